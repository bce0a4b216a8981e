"""This module builds the known conditions into fields that stay smooth across the conditions' ends.

One family of `auto`'s priors uses them, since a textbook's solutions are like that. A field is
Σ wⱼ Gⱼ + c, with fundamental solutions Gⱼ about sources all round the domain, and a constant c.
Collocated and scaled to units of u, the conditions are

    A w + e c = b.

The constant c = e⁺(b − A w) is eliminated first, so that an offset in u changes nothing. That
leaves E w = g, where (E, g) = (I − e e⁺)(A, b). By the truncated SVD of E, the particular solution
has the least ‖w‖, and the homogeneous basis has orthonormal w that span the numerical null space.
No mixed boundary value problem is solved, so these fields have none of its discretization error.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .conditions import HIDDEN
from .functions import Basis, Sources
from .space import Space

_NULL = 1e-9
"""Singular values below this fraction of the largest belong to the null space."""
_MET = 1e-4
"""A field may miss the conditions by at most this fraction of its size."""
_NODES = {2: 500, 3: 1500}
"""The conditions are collocated at up to this many nodes, by dimension."""


class Conditioned(NamedTuple):
    """The result is a particular solution and a homogeneous basis, both made of given sources."""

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

    The space gives the body and its linearized conditions. b and g are (nodes, 1 or frames).
    """
    sources = space.sources(points, with_constant=True)
    A_and_b, e = _collocated(space, sources)
    intercepts = e @ A_and_b / (e @ e or 1)  # e⁺A, followed by e⁺b
    count = sources.size - 1
    E, g = np.hsplit(A_and_b - np.outer(e, intercepts), [count])

    U, sigma, Vt = np.linalg.svd(E, full_matrices=len(E) < E.shape[1])
    rank = int(np.sum(sigma > _NULL * sigma[0]))
    least_norm = Vt[:rank].T @ (U[:, :rank].T @ g / sigma[:rank, None])
    residual = np.linalg.norm(E @ least_norm - g)
    allowed = _MET * np.linalg.norm(g) + 1e-12 * np.abs(intercepts).max()

    def basis(w: Array, intercept_of_b: Array | float) -> Basis:
        """Return the fields with the weights w and the constant c = e⁺b − e⁺A w."""
        c = intercept_of_b - intercepts[:count] @ w
        return Basis((sources,), np.vstack([w, c]))

    particular = None
    if residual <= allowed:
        particular = space.with_generation(basis(least_norm, intercepts[count:]), space.body)
    return Conditioned(particular, basis(Vt[rank:].T, 0.0), _NULL * sigma[0])


def _collocated(space: Space, sources: Sources) -> tuple[Array, Array]:
    """Return the matrix (A, b) and the vector e, at randomly picked nodes of the known parts.

    The particular solution for any heat sources is subtracted from b.
    """
    body = space.body
    known = body.nodes.select(body.labels(body.nodes) != HIDDEN)
    order = np.random.default_rng(0).permutation(len(known.points))
    known = known.select(order[: _NODES[body.domain.dimension]])
    equations, values = space.linearization.at(known)
    values = space.less_generation(values, equations, body)
    weights = equations.to_units_of_u(body.length) / np.sqrt(len(known.points))
    without_constant = equations.of(sources)[:, :-1]
    A_and_b = weights[:, None] * np.hstack([without_constant, values.T])
    return A_and_b, weights * equations.of_constant
