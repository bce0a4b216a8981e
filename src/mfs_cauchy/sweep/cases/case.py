"""What the loop over draws asks of a case, and what a solver learns of it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from ...arrays import Array
from ...body.conditions import HIDDEN
from ...body.description import Body
from ...body.surface import Surface
from ...config.records import Cell, Equation
from ...config.sensors import Sensors
from ...experiment.experiment import Experiment
from ...experiment.readings import CauchyData
from ...geometry.patches import Patches
from ...geometry.places import Places
from ...geometry.sources import Placement
from ...scoring.answer import Answer
from ...scoring.errors import Error
from ...scoring.truth import Truth, boundary_points


class Experiments(ABC):
    """Consecutive draws at one noise level, which share their body and their sensors.

    Attributes:
        level: δ, if the case has such an axis.
        body: as the solver is told it, which may be off by its tolerances.
        surface: the same, built.
    """

    draws: range
    level: Cell
    body: Body
    surface: Surface

    @abstractmethod
    def data(self) -> CauchyData:
        """Return a copy of the readings. Their first axis is the draws, or one draw's frames."""

    @abstractmethod
    def noise_norm(self) -> Array:
        """Return the norm of their noise along that axis; NaN if it is not known."""

    @abstractmethod
    def experiment(self, zeros_are_exact: bool) -> Experiment:
        """Return the one draw as `mfs-cauchy solve` would take it."""

    def noise_std(self, experiment: Experiment) -> float | None:
        """Return the root mean square error of that experiment's readings, if it is simulated."""
        return None

    def identities(self) -> list[tuple[int, ...]]:
        """Return what tells each entry of the readings' first axis from all others in the study."""
        return [(draw,) for draw in self.draws]

    def per_draw(self, values: Array) -> Array:
        """Turn numbers along the readings' first axis into one for each draw."""
        return values


class Case(ABC):
    """A problem or a measurement, at one value of each of its variables.

    Attributes:
        surface: the body as the config states it.
        batch: the most draws that `experiments` takes at once.
        shown_frame: of a recording, the one that figures show and condition numbers are of.
    """

    surface: Surface
    sensors: Sensors
    equation: Equation
    placement: Placement
    batch: int
    shown_frame: int | None = None

    @property
    def truth(self) -> Truth:
        """The exact solution, which only `oracle`, errors and figures may look at."""
        raise ValueError("a measurement has no truth")

    @abstractmethod
    def experiments(self, draws: range, levels: Sequence[Cell]) -> Iterator[Experiments]:
        """Yield these draws at each noise level."""

    @abstractmethod
    def reference(self) -> Experiments:
        """Return the case without what draws do to it: no noise added, and no sensor held out."""

    @property
    @abstractmethod
    def boundary(self) -> Places:
        """The nodes of a quadrature over the whole boundary, at which every answer has values."""

    @abstractmethod
    def places(self, experiments: Experiments, errors: Mapping[str, Error]) -> list[Places]:
        """Return where `scores` asks for an answer's values. The whole boundary comes first."""

    @abstractmethod
    def scores(
        self, answer: Answer, experiments: Experiments, errors: Mapping[str, Error]
    ) -> dict[str, Array]:
        """Return the (draws,) values of `error` and more."""

    def constants(self) -> dict[str, float]:
        """Return what is stored of the case itself. A case that cannot be scored fails here."""
        return {}

    @abstractmethod
    def notes(self) -> list[str]:
        """Return what a reader of the scores so far must be told."""

    @cached_property
    def patches(self) -> Patches:
        """The points of the boundary at which errors are taken and figures are drawn."""
        return boundary_points(self.surface.domain)

    @cached_property
    def is_known(self) -> Array:
        """Which of those points have a known condition, or lie on the axis."""
        return self.surface.labels(self.patches) != HIDDEN

    @property
    @abstractmethod
    def is_measured(self) -> Array:
        """Which of them lie on a measured part. Buried sensors measure none."""

    @cached_property
    def is_hidden(self) -> Array:
        """Which are neither. If there is no such point, all that are not known count."""
        hidden = ~self.is_measured & ~self.is_known
        return np.asarray(hidden if hidden.any() else ~self.is_known)
