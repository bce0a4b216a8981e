"""This module factorizes the matrix A of Tikhonov MFS, for one fixed layout of sources.

Aᵢⱼ is the i-th observation, a value or a normal derivative, of the j-th basis function. The solver
of measurements and that of studies each make one `FixedLayout`, and fit many right-hand sides b.

Without known conditions, the functions are fundamental solutions. With them, each satisfies the
conditions' homogeneous form, b is the data less those of a particular solution, and there is one
more function, the *intercept*, whose weight c is not penalized. With its data l, the problem is

    min ‖Aw + cl − b‖² + α²‖w‖².

Projecting out l leaves a standard Tikhonov problem:

    A − l · shift = U diag(σ) Vᵀ, with shift = lᵀA / lᵀl.

A solution is then given by its *coordinates*: Vᵀw, followed by lᵀb / lᵀl if there is an intercept.
The function that goes with each coordinate is a *mode*.
"""

from dataclasses import replace
from functools import cached_property
from math import ceil

import numpy as np

from ...arrays import Array
from ...body.functions import Basis, Functionals, Sources
from ...body.space import Space
from ...experiment.observations import Observations
from ...geometry.places import Places
from ...regularization.path import Decomposition, RegularizationPath
from ...regularization.plausibility import POINTS, ReferenceSolution, Traces
from ...regularization.search import Choice, choose
from ..posterior.gaussian import Modes

_SAMPLED_ROWS = 16
"""About this many rows of each kind are sampled, which is enough to tell the size of the data."""
_CLEARANCE = 0.2
"""A source that is moved onto the axis must lie this many radii from the body."""


def fixed_basis(space: Space, groups: list[Array]) -> Basis:
    """Return the homogeneous basis for the sources in `groups`, which has those of each boundary.

    The sources of a boundary that is all known are left out.
    """
    body = space.body
    if body.is_constrained:
        groups = [groups[index] for index in np.unique(body.hidden.owner)]
    points = np.vstack(groups)
    # In a body of revolution, sources beyond the axis move onto it, unless the body is there.
    is_beyond_axis = body.equation.from_axis(points) <= 0
    points = body.equation.clipped(points)
    if is_beyond_axis.any() and not body.bore:
        nearest, _ = body.domain.nearest(points)
        is_clear = nearest.distance > _CLEARANCE * body.length
        points = points[~is_beyond_axis | is_clear]
    sources = Sources(points, body.equation)
    return space.homogeneous(sources, np.eye(sources.size))


class FixedLayout:
    """This holds the SVD of A, and turns a solution's coordinates into values of the field."""

    def __init__(
        self, space: Space, basis: Basis, observations: Observations, complete: bool = False
    ) -> None:
        """Factorize A. `complete` keeps the null space of a wide A, which a band needs."""
        self._space = space
        self._observations = observations
        self.has_intercept = space.body.is_constrained
        A = observations.data_of(basis)
        self._intercept_data = observations.data_of(space.intercept)[:, 0]
        """This is l."""
        self.intercept_weights = np.zeros(observations.size)
        """This is l / lᵀl, which turns data into the intercept's weight. It is 0 without one."""
        if self.has_intercept:
            squared_norm = self._intercept_data @ self._intercept_data
            self.intercept_weights = self._intercept_data / squared_norm
        shift = self.intercept_weights @ A
        self.svd = Decomposition(A - np.outer(self._intercept_data, shift), complete)
        self.modes = Modes([(basis, 1.0)], space.intercept, self.svd.V, self.svd.sigma, shift)
        self._traces: dict[tuple[Places, bool], tuple[Basis, Array, Array]] = {}

    def without_intercept(self, b: Array) -> tuple[Array, Array]:
        """Return (draws, rows) data with l projected out, and the (draws,) weights lᵀb / lᵀl."""
        weights = b @ self.intercept_weights
        return b - np.outer(weights, self._intercept_data), weights

    def project(self, b: Array) -> RegularizationPath:
        """Return the regularization path for (draws, rows) data less the particular solution's."""
        rest, weights = self.without_intercept(b)
        return replace(self.svd.project(rest), intercept=weights if self.has_intercept else None)

    def discretization_error(self, path: RegularizationPath) -> Array:
        """Return, for each draw, the error ε with which the basis meets the known conditions.

        No reading can be fitted better than that. It grows with the intercept's weight, and with
        the root mean square of the rest of the data.
        """
        size = np.linalg.norm(path.beta, axis=1) / np.sqrt(path.rows)
        if path.intercept is None:
            return 0 * size
        return self._space.discretization_error(path.intercept, size)

    def choose(self, criterion: str, path: RegularizationPath) -> Choice:
        """Return the criterion's α, or if more the least that leaves the basis's error ε unfitted.

        That error is smooth, so a criterion takes it for signal. The least α is the first of the
        grid with Σ (1 − γ)² β² ≥ ε², which white noise of that size puts into one mode. Here γ are
        the filter factors, and β = Uᵀb.
        """
        alpha, status = choose(criterion, path)
        if path.intercept is None or criterion == "oracle":
            return Choice(alpha, status)
        grid = self.svd.grid
        squared_residuals = path.total(grid.complements**2)
        epsilon = self.discretization_error(path)
        # The last α is left out of the count, so that it is taken if no other will do.
        too_close = squared_residuals[:, :-1] < epsilon[:, None] ** 2
        least = grid.alpha[too_close.sum(axis=1)]
        return Choice(np.maximum(alpha, least), status)

    def traces_at(self, places: Places, is_normal: bool, particular: Basis) -> tuple[Array, Array]:
        """Return `traces` of the values or the normal derivatives, and cache them."""
        key = (places, is_normal)
        if key in self._traces:
            cached_for, modes, of_particular = self._traces[key]
            if cached_for is particular:
                return modes, of_particular
        functionals = Functionals.at(places.points, places.normals if is_normal else None)
        modes, of_particular = self.traces(functionals, particular)
        self._traces[key] = (particular, modes, of_particular)
        return modes, of_particular

    def traces(self, functionals: Functionals, particular: Basis) -> tuple[Array, Array]:
        """Return the modes' (coordinates, functionals) values, and those of `particular`.

        The latter are averaged over the frames.
        """
        values = self.modes.at(functionals).seen
        # `Modes` has the intercept first. Among the coordinates it is last, or absent.
        modes = np.roll(values, -1, axis=1) if self.has_intercept else values[:, 1:]
        of_particular, _ = functionals[particular]
        return modes.T, of_particular.mean(axis=1)

    def reference_solution(self, path: RegularizationPath) -> ReferenceSolution:
        """Return the solution of highest marginal likelihood, by which other α are judged."""
        return ReferenceSolution(path, self._sampled)

    @cached_property
    def _sampled(self) -> Traces:
        """These are the modes' values at a few boundary points and sensors, to judge fits by."""
        body = self._space.body
        step = ceil(len(body.nodes.points) / (POINTS * (body.domain.dimension - 1)))
        on_boundary = Functionals.at(body.nodes.points[::step])
        modes, of_particular = self.traces(on_boundary, self._space.particular)
        by_kind = []
        for kind, rows in self._observations.kinds.items():
            step = max((rows.stop - rows.start) // _SAMPLED_ROWS, 1)
            data = self.svd.U[rows][::step] * self.svd.sigma
            # u loses its offset, and a derivative gets the units of u.
            by_kind.append(data - data.mean(axis=0) if kind == "u" else data * body.length)
        intercept_rows = 1 if self.has_intercept else 0  # a row of zeros for its coordinate
        at_sensors = np.pad(np.vstack(by_kind).T, [(0, intercept_rows), (0, 0)])
        return Traces(np.ascontiguousarray(modes), of_particular, at_sensors)
