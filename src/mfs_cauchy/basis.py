"""Fundamental solutions of the Laplace equation and their directional derivatives."""

import numpy as np

from .arrays import Array, spans

_CACHED_ENTRIES = 2**15


def kernel(points: Array, sources: Array, directions: Array | None = None) -> Array:
    """The (point, source) matrix of −ln(r)/2π in 2D or 1/(4πr) in 3D.

    With `directions`, one to a point, the derivative along them instead.
    """
    matrix = np.empty((len(points), len(sources)))
    for rows in spans(len(points), _CACHED_ENTRIES // len(sources)):
        offsets = [p[:, None] - s for p, s in zip(points[rows].T, sources.T, strict=True)]
        r2 = sum(offset * offset for offset in offsets)
        planar = len(offsets) == 2
        if directions is None:
            matrix[rows] = np.log(r2) / (-4 * np.pi) if planar else 1 / (4 * np.pi * np.sqrt(r2))
        else:
            along = sum(o * d[:, None] for o, d in zip(offsets, directions[rows].T, strict=True))
            matrix[rows] = along / (-2 * np.pi * r2 if planar else -4 * np.pi * r2 * np.sqrt(r2))
    return matrix


def cauchy_matrix(points: Array, normals: Array, sources: Array) -> Array:
    """The paper's matrix A: the potentials at the points, then the normal derivatives."""
    return np.vstack([kernel(points, sources), kernel(points, sources, normals)])
