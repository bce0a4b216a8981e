"""This module factorizes the paper's matrix A, which holds its basis functions' data in some rows.

Under known conditions, the level's data l are first projected out:

    A − l · shift = U diag(σ) Vᵀ, with shift = lᵀA / lᵀl.

A solution with the weights w is then given by its coordinates Vᵀw.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...arrays import Array
from ...body.functions import Block, Probe, Sources
from ...body.space import Space
from ...experiment.rows import Rows
from ...geometry.places import Places
from ...regularization.family import Decomposition, RegularizationPath
from ...regularization.plausibility import POINTS, ReferenceSolution, Traces
from ...regularization.search import Choice, choose
from ..posterior.gaussian import Modes

_SAMPLED_ROWS = 16
"""About this many rows of each kind are sampled, which is enough to tell the size of the data."""


def fixed_block(space: Space, groups: list[Array]) -> Block:
    """Return the homogeneous basis for the sources in `groups`, which has those of each boundary.

    The sources of a boundary that is all known are left out.
    """
    surface = space.surface
    if surface.is_constrained:
        groups = [groups[index] for index in np.unique(surface.hidden.owner)]
    points = np.vstack(groups)
    beyond = surface.equation.from_axis(points) <= 0
    points = surface.equation.clipped(points)
    if beyond.any() and not surface.bore:  # they move onto the axis, unless the body is there
        points = points[
            ~beyond | (surface.domain.nearest(points)[0].distance > 0.2 * surface.length)
        ]
    sources = Sources(points, surface.equation)
    return space.free(sources, np.eye(sources.size))


class FixedLayout:
    """This holds the SVD of A, and turns its coordinates Vᵀw into values of the field.

    Under known conditions the functions cannot make the level of u. It is then a further unknown,
    free of the penalty: it is projected out of A and b, and is the last coordinate.
    """

    def __init__(self, space: Space, block: Block, rows: Rows, complete: bool = False) -> None:
        """Factorize A. `complete` keeps the null space of a wide A, which a band needs."""
        self._space = space
        self._rows = rows
        self.has_level = space.surface.is_constrained
        matrix = rows.data_of(block)
        self._level = rows.data_of(space.level)[:, 0]
        self.level_weights = np.zeros(rows.size)
        """This (rows,) vector turns data into the level's weight. It is 0 without a level."""
        if self.has_level:
            self.level_weights = self._level / (self._level @ self._level)
        shift = self.level_weights @ matrix
        self.svd = Decomposition(matrix - np.outer(self._level, shift), complete)
        self.modes = Modes([(block, 1.0)], space.level, self.svd.V, self.svd.sigma, shift)
        self._traces: dict[tuple[Places, bool], tuple[Block, Array, Array]] = {}

    def without_level(self, b: Array) -> tuple[Array, Array]:
        """Return the (draws, rows) data less their level, and the level's (draws,) weights."""
        weights = b @ self.level_weights
        return b - np.outer(weights, self._level), weights

    def project(self, b: Array) -> RegularizationPath:
        """Return the regularization path for (draws, rows) data less the particular solution's."""
        rest, weights = self.without_level(b)
        return replace(self.svd.project(rest), free=weights if self.has_level else None)

    def own_error(self, family: RegularizationPath) -> Array:
        """Return the mixed problem's error for each draw, which is the least noise of a reading."""
        size = np.linalg.norm(family.beta, axis=1) / np.sqrt(family.rows)
        return 0 * size if family.free is None else self._space.own_error(family.free, size)

    def choose(self, criterion: str, family: RegularizationPath) -> Choice:
        """Return the criterion's α, or if more the least that leaves `own_error` ε unfitted.

        That error is smooth, so a criterion takes it for signal. The least α is the first of the
        grid with Σ (1 − γ)² β² ≥ ε², which white noise of that size puts into one mode.
        """
        alpha, status = choose(criterion, family)
        if family.free is None or criterion == "oracle":
            return Choice(alpha, status)
        grid = self.svd.grid
        too_close = family.total(grid.stopped**2)[:, :-1] < self.own_error(family)[:, None] ** 2
        least = grid.alpha[too_close.sum(axis=1)]
        return Choice(np.maximum(alpha, least), status)

    def traces_at(self, places: Places, is_normal: bool, particular: Block) -> tuple[Array, Array]:
        """Return `traces` of the values or the normal derivatives, and cache them."""
        kept = self._traces.get((places, is_normal))
        if kept is None or kept[0] is not particular:
            probe = Probe.at(places.points, places.normals if is_normal else None)
            kept = self._traces[places, is_normal] = (particular, *self.traces(probe, particular))
        return kept[1:]

    def traces(self, probe: Probe, particular: Block) -> tuple[Array, Array]:
        """Return the modes' (coordinates, functionals) values, and those of `particular`.

        The latter are averaged over the frames.
        """
        seen = self.modes.at(probe).seen
        modes = np.roll(seen, -1, axis=1) if self.has_level else seen[:, 1:]
        return modes.T, probe[particular][0].mean(axis=1)

    def reference_solution(self, family: RegularizationPath) -> ReferenceSolution:
        return ReferenceSolution(family, self._sampled)

    @cached_property
    def _sampled(self) -> Traces:
        """These are the modes' values at a few boundary points and sensors, to judge fits by."""
        surface = self._space.surface
        at_sensors = []
        step = -(-len(surface.patches.points) // (POINTS * (surface.domain.dimension - 1)))
        modes, mean = self.traces(Probe.at(surface.patches.points[::step]), self._space.mean)
        for kind, part in self._rows.kinds.items():
            step = max((part.stop - part.start) // _SAMPLED_ROWS, 1)
            data = self.svd.U[part][::step] * self.svd.sigma
            at_sensors.append(data - data.mean(axis=0) if kind == "u" else data * surface.length)
        padded = np.pad(np.vstack(at_sensors).T, [(0, int(self.has_level)), (0, 0)])
        return Traces(np.ascontiguousarray(modes), mean, padded)
