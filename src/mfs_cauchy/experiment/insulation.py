"""Zero flux through the outer boundary, built into the functions instead of fitted as data."""

import numpy as np

from ..arrays import Array
from ..basis import kernel
from ..geometry.domain import Domain

_SOURCES = {2: 400, 3: 800}
_SPACINGS = (1.5, 3, 6, 12)
"""Distances of the wall's sources to try, in units of the gap between them."""


class Wall:
    """Sources beyond the outer boundary that cancel the flux of those in the holes."""

    def __init__(self, domain: Domain, origin: Array, length: float) -> None:
        outer, count = domain.outer, _SOURCES[domain.dimension]
        points, self._normals = outer.sample(3 * count)
        self._points = (points - origin) / length
        gap = (outer.measure / count) ** (1 / (domain.dimension - 1))
        inside = np.vstack([hole.offset(-0.3 * hole.core[1], 12) for hole in domain.holes])
        trial = self._flux((inside - origin) / length) @ _balanced(len(inside))
        least = np.inf
        for spacing in _SPACINGS:
            sources = (outer.offset(spacing * gap, count) - origin) / length
            U, sigma, Vt = np.linalg.svd(self._flux(sources), full_matrices=False)
            # Corners leave a flux that no sources can cancel; chasing it would cost all digits.
            kept = sigma > 1e-7 * sigma[0]
            leak = float(np.linalg.norm(trial - U[:, kept] @ (U[:, kept].T @ trial)))
            if leak < least:
                least, self._sources = leak, sources
                self._range, self._inverse = U[:, kept], Vt[kept].T / sigma[kept]

    def _flux(self, sources: Array) -> Array:
        return kernel(self._points, sources, self._normals)

    def insulate(self, sources: Array, mixing: Array) -> tuple[Array, Array]:
        """The sources and mixing of the given functions, made free of flux through the wall."""
        net = mixing.sum(axis=0)
        mixing = mixing - np.outer(mixing @ net, net) / (net @ net)  # what flows in must flow out
        cancelling = self._inverse @ (self._range.T @ (self._flux(sources) @ mixing))
        return np.vstack([sources, self._sources]), np.vstack([mixing, -cancelling])


def _balanced(count: int) -> Array:
    return np.eye(count) - 1 / count
