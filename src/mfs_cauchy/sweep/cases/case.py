"""This module defines the interface of a study's cases, for `sweep/solve.py` and the solvers.

A case is a simulated problem or a measurement. It gives its draws in batches, and scores the
answers to them. A draw is one sample of the noise, or one choice of sensors to hold out for
cross-validation. A frame is one time of a recording. A cell maps axes of the study to values, and
`Places` are points with their normals.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from ...arrays import Array
from ...body.body import Body
from ...body.conditions import HIDDEN
from ...body.description import BodyDescription
from ...config.records import Cell, Equation
from ...config.sensors import Sensors
from ...experiment.experiment import Experiment
from ...experiment.readings import CauchyData
from ...geometry.places import Places
from ...geometry.quadrature import Quadrature
from ...geometry.sources import Placement
from ...scoring.answer import Answer
from ...scoring.errors import Error
from ...scoring.truth import Truth, boundary_points


class Experiments(ABC):
    """A batch holds consecutive draws at one noise level, which share a body and sensors.

    Attributes:
        draws: the indices of the draws.
        level: the noise level δ under the key "delta", if the case has such an axis.
        description: the body as plain data, as the solver is given it. Its uncertain parameters may
            differ from the true ones.
        body: the `Body` built from that description.
    """

    draws: range
    level: Cell
    description: BodyDescription
    body: Body

    @abstractmethod
    def data(self) -> CauchyData:
        """Return a copy of the readings. Their first axis is the draws, or one draw's frames."""

    @abstractmethod
    def noise_norm(self) -> Array:
        """Return the noise's 2-norm for each draw or frame of `data`, or NaN if it is unknown."""

    @abstractmethod
    def experiment(self, zeros_are_exact: bool) -> Experiment:
        """Return a batch of one draw as the experiment that `mfs-cauchy solve` would take.

        With `zeros_are_exact`, a stretch of fluxes of exactly 0 is a Neumann condition, not data.
        """

    def noise_std(self, experiment: Experiment) -> float | None:
        """Return the rms error of that experiment's readings, or None unless it is simulated."""
        return None

    def identities(self) -> list[tuple[int, ...]]:
        """Return a key for each draw or frame of `data`, distinct across the study's draws."""
        return [(draw,) for draw in self.draws]

    def per_draw(self, values: Array) -> Array:
        """Reduce values along the readings' first axis to one for each draw."""
        return values


class Case(ABC):
    """A case is a simulated problem or a measurement, at one value of each of its variables.

    Attributes:
        body: the body as the config states it.
        sensors: their points and normals, and which of u and ∂u/∂n each measures.
        equation: the kind of equation, and any wavenumber.
        placement: how fixed sources are placed: on circles, or offset from the boundary.
        batch: the most draws that `experiments` takes at once.
        shown_frame: the frame of a recording that figures and condition numbers refer to.
    """

    body: Body
    sensors: Sensors
    equation: Equation
    placement: Placement
    batch: int
    shown_frame: int | None = None

    @property
    def truth(self) -> Truth:
        """This is the true solution, which only `oracle`, error measures and figures may use."""
        raise ValueError("a measurement has no truth")

    @abstractmethod
    def experiments(self, draws: range, levels: Sequence[Cell]) -> Iterator[Experiments]:
        """Yield these draws at each noise level."""

    @abstractmethod
    def reference(self) -> Experiments:
        """Return the case's unperturbed data, with no noise added and no sensor held out."""

    @property
    @abstractmethod
    def boundary(self) -> Places:
        """These are quadrature nodes on the whole boundary, at which every answer has values."""

    @abstractmethod
    def places(self, experiments: Experiments, errors: Mapping[str, Error]) -> list[Places]:
        """Return the points at which `scores` evaluates an answer, the whole boundary first."""

    @abstractmethod
    def scores(
        self, answer: Answer, experiments: Experiments, errors: Mapping[str, Error]
    ) -> dict[str, Array]:
        """Return the (draws,) values of `error` and of the case's other scores, by name."""

    def constants(self) -> dict[str, float]:
        """Return the stored values that depend on the case alone. Raise if it is unscorable."""
        return {}

    @abstractmethod
    def notes(self) -> list[str]:
        """Return the caveats about the case and the scores computed so far."""

    @cached_property
    def nodes(self) -> Quadrature:
        """These are the boundary points at which errors are measured and figures are drawn."""
        return boundary_points(self.body.domain)

    @cached_property
    def is_known(self) -> Array:
        """This mask marks the `nodes` that have a known condition or lie on the axis."""
        return self.body.labels(self.nodes) != HIDDEN

    @property
    @abstractmethod
    def is_measured(self) -> Array:
        """This mask marks the `nodes` on a measured part. Buried sensors measure none."""

    @cached_property
    def is_hidden(self) -> Array:
        """This mask marks the `nodes` that are neither measured nor known.

        If there are none, it marks all that are not known.
        """
        hidden = ~self.is_measured & ~self.is_known
        return np.asarray(hidden if hidden.any() else ~self.is_known)
