"""This module factorizes the paper's matrix A, which holds its basis functions' data in some rows.

Under known conditions, the level's data l are first projected out:

    A − l · shift = U diag(σ) Vᵀ, with shift = lᵀA / lᵀl.

A solution with the weights w is then given by its coordinates Vᵀw.
"""

from dataclasses import replace
from functools import cached_property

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


def fixed_basis(space: Space, groups: list[Array]) -> Basis:
    """Return the homogeneous basis for the sources in `groups`, which has those of each boundary.

    The sources of a boundary that is all known are left out.
    """
    body = space.body
    if body.is_constrained:
        groups = [groups[index] for index in np.unique(body.hidden.owner)]
    points = np.vstack(groups)
    beyond = body.equation.from_axis(points) <= 0
    points = body.equation.clipped(points)
    if beyond.any() and not body.bore:  # they move onto the axis, unless the body is there
        points = points[~beyond | (body.domain.nearest(points)[0].distance > 0.2 * body.length)]
    sources = Sources(points, body.equation)
    return space.homogeneous(sources, np.eye(sources.size))


class FixedLayout:
    """This holds the SVD of A, and turns its coordinates Vᵀw into values of the field.

    Under known conditions the functions cannot make the level of u. It is then a further unknown,
    free of the penalty: it is projected out of A and b, and is the last coordinate.
    """

    def __init__(
        self, space: Space, basis: Basis, rows: Observations, complete: bool = False
    ) -> None:
        """Factorize A. `complete` keeps the null space of a wide A, which a band needs."""
        self._space = space
        self._rows = rows
        self.has_intercept = space.body.is_constrained
        matrix = rows.data_of(basis)
        self._intercept = rows.data_of(space.intercept)[:, 0]
        self.intercept_weights = np.zeros(rows.size)
        """This (rows,) vector turns data into the level's weight. It is 0 without a level."""
        if self.has_intercept:
            self.intercept_weights = self._intercept / (self._intercept @ self._intercept)
        shift = self.intercept_weights @ matrix
        self.svd = Decomposition(matrix - np.outer(self._intercept, shift), complete)
        self.modes = Modes([(basis, 1.0)], space.intercept, self.svd.V, self.svd.sigma, shift)
        self._traces: dict[tuple[Places, bool], tuple[Basis, Array, Array]] = {}

    def without_intercept(self, b: Array) -> tuple[Array, Array]:
        """Return the (draws, rows) data less their level, and the level's (draws,) weights."""
        weights = b @ self.intercept_weights
        return b - np.outer(weights, self._intercept), weights

    def project(self, b: Array) -> RegularizationPath:
        """Return the regularization path for (draws, rows) data less the particular solution's."""
        rest, weights = self.without_intercept(b)
        return replace(self.svd.project(rest), intercept=weights if self.has_intercept else None)

    def discretization_error(self, path: RegularizationPath) -> Array:
        """Return the mixed problem's error for each draw, which is the least noise of a reading."""
        size = np.linalg.norm(path.beta, axis=1) / np.sqrt(path.rows)
        return (
            0 * size
            if path.intercept is None
            else self._space.discretization_error(path.intercept, size)
        )

    def choose(self, criterion: str, path: RegularizationPath) -> Choice:
        """Return the criterion's α, or if more the least that leaves the basis's error ε unfitted.

        That error is smooth, so a criterion takes it for signal. The least α is the first of the
        grid with Σ (1 − γ)² β² ≥ ε², which white noise of that size puts into one mode.
        """
        alpha, status = choose(criterion, path)
        if path.intercept is None or criterion == "oracle":
            return Choice(alpha, status)
        grid = self.svd.grid
        too_close = (
            path.total(grid.complements**2)[:, :-1] < self.discretization_error(path)[:, None] ** 2
        )
        least = grid.alpha[too_close.sum(axis=1)]
        return Choice(np.maximum(alpha, least), status)

    def traces_at(self, places: Places, is_normal: bool, particular: Basis) -> tuple[Array, Array]:
        """Return `traces` of the values or the normal derivatives, and cache them."""
        kept = self._traces.get((places, is_normal))
        if kept is None or kept[0] is not particular:
            functionals = Functionals.at(places.points, places.normals if is_normal else None)
            kept = self._traces[places, is_normal] = (
                particular,
                *self.traces(functionals, particular),
            )
        return kept[1:]

    def traces(self, functionals: Functionals, particular: Basis) -> tuple[Array, Array]:
        """Return the modes' (coordinates, functionals) values, and those of `particular`.

        The latter are averaged over the frames.
        """
        seen = self.modes.at(functionals).seen
        modes = np.roll(seen, -1, axis=1) if self.has_intercept else seen[:, 1:]
        return modes.T, functionals[particular][0].mean(axis=1)

    def reference_solution(self, path: RegularizationPath) -> ReferenceSolution:
        return ReferenceSolution(path, self._sampled)

    @cached_property
    def _sampled(self) -> Traces:
        """These are the modes' values at a few boundary points and sensors, to judge fits by."""
        body = self._space.body
        at_sensors = []
        step = -(-len(body.nodes.points) // (POINTS * (body.domain.dimension - 1)))
        modes, mean = self.traces(Functionals.at(body.nodes.points[::step]), self._space.particular)
        for kind, part in self._rows.kinds.items():
            step = max((part.stop - part.start) // _SAMPLED_ROWS, 1)
            data = self.svd.U[part][::step] * self.svd.sigma
            at_sensors.append(data - data.mean(axis=0) if kind == "u" else data * body.length)
        padded = np.pad(np.vstack(at_sensors).T, [(0, int(self.has_intercept)), (0, 0)])
        return Traces(np.ascontiguousarray(modes), mean, padded)
