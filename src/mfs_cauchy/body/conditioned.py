"""These fields stay smooth across the ends of the known parts, as a textbook's solutions do.

They come from sources all round the domain, whose weights are confined to the numerical null space
of the conditions' equations. No mixed problem is solved, so they have none of its error.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .conditions import HIDDEN
from .functions import Basis
from .space import Space

_NULL = 1e-9
"""Singular values below this fraction of the largest belong to the null space."""
_MET = 1e-4
"""A field may miss the conditions by at most this fraction of its size."""
_NODES = {2: 500, 3: 1500}
"""The conditions are collocated at up to this many patches, by dimension."""


class Conditioned(NamedTuple):
    """This holds a particular solution and a homogeneous basis, both made of given sources."""

    mean: Basis | None
    """This is the particular solution, or None if these sources cannot meet the conditions."""
    homogeneous: Basis
    """This is the homogeneous basis, which satisfies the conditions with zero right-hand sides."""
    miss: float
    """This bounds the residual of a combination of that basis with weights of norm 1."""

    def is_accurate(self, size: float) -> bool:
        """Tell whether homogeneous fields of this size meet the conditions, rather than vanish."""
        return self.miss < _MET * size


def conditioned(space: Space, points: Array) -> Conditioned:
    """Return the fields of sources at these (n, d) points that satisfy the known conditions.

    In units of u the conditions are E w + e c = g, where w holds the sources' weights and c is a
    constant. c = e⁺(g − E w) is eliminated first, so an offset in u changes nothing. The particular
    solution has the least ‖w‖, and the homogeneous basis has orthonormal w.
    """
    body = space.body
    sources = space.sources(points, with_constant=True)
    known = body.nodes.select(body.labels(body.nodes) != HIDDEN)
    order = np.random.default_rng(0).permutation(len(known.points))
    known = known.select(order[: _NODES[points.shape[1]]])
    equations, values = space.linearization.at(known)
    values = space.less_generation(values, equations, body)
    weights = equations.to_units_of_u(body.length) / np.sqrt(len(known.points))
    matrix = equations.of(sources)
    both = weights[:, None] * np.hstack([matrix[:, :-1], values.T])
    constant = weights * equations.of_constant
    intercepts = constant @ both / (constant @ constant or 1)
    E, g = np.hsplit(both - np.outer(constant, intercepts), [sources.size - 1])
    U, sigma, Vt = np.linalg.svd(E, full_matrices=len(E) < E.shape[1])
    rank = int(np.sum(sigma > _NULL * sigma[0]))
    mean = Vt[:rank].T @ (U[:, :rank].T @ g / sigma[:rank, None])
    is_met = (
        np.linalg.norm(E @ mean - g) <= _MET * np.linalg.norm(g) + 1e-12 * np.abs(intercepts).max()
    )

    def basis(w: Array, intercept: Array | float) -> Basis:
        return Basis((sources,), np.vstack([w, intercept - intercepts[: len(w)] @ w]))

    particular = (
        space.with_generation(basis(mean, intercepts[len(mean) :]), body) if is_met else None
    )
    return Conditioned(particular, basis(Vt[rank:].T, 0.0), _NULL * sigma[0])
