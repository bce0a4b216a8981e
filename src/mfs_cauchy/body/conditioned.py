"""Fields that stay smooth across the ends of the known parts, as a textbook's do.

They come from sources all round the domain, whose weights are confined to the numerical null space
of the conditions' equations. No mixed problem is solved, so they have none of its error.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .conditions import HIDDEN
from .functions import Block
from .space import Space

_NULL = 1e-9
"""Of the largest singular value."""
_MET = 1e-4
"""Of a field's size: the most by which it may miss the conditions."""
_PATCHES = {2: 500, 3: 1500}


class Conditioned(NamedTuple):
    mean: Block | None
    """Meets the conditions; None if no field of these sources does."""
    free: Block
    """Meets them with zero values."""
    miss: float
    """The most that a combination of the free functions with weights of norm 1 misses them by."""

    def is_accurate(self, size: float) -> bool:
        """Whether free functions of this size meet the conditions, and are not just too small."""
        return self.miss < _MET * size


def conditioned(space: Space, points: Array) -> Conditioned:
    """With the conditions as E w + e c = g in units of u, where c is a constant.

    c = e⁺(g − E w) is eliminated first, so an offset in u changes nothing. The mean has the least
    ‖w‖, and the free functions have orthonormal w.
    """
    surface = space.surface
    sources = space.sources(points, with_constant=True)
    known = surface.patches.select(surface.labels(surface.patches) != HIDDEN)
    order = np.random.default_rng(0).permutation(len(known.points))
    known = known.select(order[: _PATCHES[points.shape[1]]])
    equations, values = space.linearization.at(known)
    values = space.less_generation(values, equations, surface)
    weights = equations.to_units_of_u(surface.length) / np.sqrt(len(known.points))
    matrix = equations.of(sources)
    both = weights[:, None] * np.hstack([matrix[:, :-1], values.T])
    constant = weights * equations.of_constant
    levels = constant @ both / (constant @ constant or 1)
    E, g = np.hsplit(both - np.outer(constant, levels), [sources.size - 1])
    U, sigma, Vt = np.linalg.svd(E, full_matrices=len(E) < E.shape[1])
    rank = int(np.sum(sigma > _NULL * sigma[0]))
    mean = Vt[:rank].T @ (U[:, :rank].T @ g / sigma[:rank, None])
    is_met = np.linalg.norm(E @ mean - g) <= _MET * np.linalg.norm(g) + 1e-12 * np.abs(levels).max()

    def block(w: Array, level: Array | float) -> Block:
        return Block((sources,), np.vstack([w, level - levels[: len(w)] @ w]))

    own = space.with_generation(block(mean, levels[len(mean) :]), surface) if is_met else None
    return Conditioned(own, block(Vt[rank:].T, 0.0), _NULL * sigma[0])
