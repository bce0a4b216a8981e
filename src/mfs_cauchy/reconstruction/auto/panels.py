"""This module compresses the rows of many sensors in the plane, a panel of neighbours at a time.

On a small panel, the data of any field whose sources lie elsewhere span a few dozen dimensions,
however many sensors it has. So a few of its rows determine the others, to rounding.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import qr

from ...arrays import Array
from ...equations.laplace import LAPLACE
from ...experiment.observations import Observations
from ...geometry.sources import round_sources

LEAST_ROWS = 3000
"""Panels are used for more rows than this. Fewer are as fast without them."""
_RING_RADIUS, _RING_SOURCES = 3.0, 64
"""A ring of this radius, in a panel's radii, and of so many sources stands for all beyond it.

Its error is 3⁻³².
"""
_ROUNDING = 2e-15


class Panels:
    """This holds an orthonormal basis for each panel's rows. Together they give `size` coordinates.

    Attributes:
        skeleton: the rows whose values determine the coordinates, one for each.
    """

    def __init__(self, rows: Observations, sources: Array) -> None:
        points = rows.points
        split = len(rows.u_points)
        most = int(np.clip(4 * np.sqrt(rows.size), 256, 2048))
        members = [
            panel
            for kind in rows.kinds.values()
            for panel in _halved(points, np.arange(kind.start, kind.stop), most)
        ]
        bases = [
            _local_basis(
                points[indices],
                rows.normals[indices - split] if indices[0] >= split else None,
                sources,
            )
            for indices in members
        ]
        # Padded with zeros to one shape, so that each operation is one batched product.
        height, width = np.max([basis.shape for basis in bases], axis=0)
        self._bases = np.zeros((len(bases), height, width))
        self._from_skeleton = np.zeros((len(bases), width, width))
        self._slots = np.empty(rows.size, int)
        self._is_real = np.arange(width) < np.array([[basis.shape[1]] for basis in bases])
        chosen = []
        for panel, (indices, basis) in enumerate(zip(members, bases, strict=True)):
            rank = basis.shape[1]
            pivots = qr(basis.T, mode="r", pivoting=True, check_finite=False)[1][:rank]
            self._bases[panel, : len(indices), :rank] = basis
            self._from_skeleton[panel, :rank, :rank] = np.linalg.inv(basis[pivots])
            self._slots[indices] = panel * height + np.arange(len(indices))
            chosen.append(indices[pivots])
        index = np.concatenate(chosen)
        u = index[index < split]
        dudn = index[index >= split]
        self.skeleton = Observations(points[u], points[dudn], rows.normals[dudn - split])
        self.size = len(index)

    def _padded(self, coordinates: Array) -> Array:
        """Return (size, n) coordinates as (panels, largest rank, n), padded with zeros."""
        padded = np.zeros((*self._is_real.shape, coordinates.shape[1]))
        padded[self._is_real] = coordinates
        return padded

    def _by_panel(self, values: Array) -> Array:
        """Return (rows, n) values as (panels, most rows, n), padded with zeros."""
        padded = np.zeros((self._bases[..., 0].size, values.shape[1]))
        padded[self._slots] = values
        return padded.reshape(*self._bases.shape[:2], -1)

    def from_skeleton(self, values: Array) -> Array:
        """Return the (size, n) coordinates of harmonic fields, from their data in the skeleton."""
        return (self._from_skeleton @ self._padded(values))[self._is_real]

    def to_rows(self, coordinates: Array) -> Array:
        """Return the (rows, n) values that have these (size, n) coordinates."""
        values = self._bases @ self._padded(coordinates)
        return values.reshape(self._bases[..., 0].size, -1)[self._slots]

    def from_rows(self, values: Array) -> Array:
        """Return the (size, n) coordinates of the projection of (rows, n) values."""
        return (self._bases.mT @ self._by_panel(values))[self._is_real]

    def gram(self, coordinates: Array, weights: Array) -> Array:
        """Return the (n, n) Gram matrix of diag(weights) · `to_rows(coordinates)`."""
        weighted = self._bases * self._by_panel(weights[:, None])
        return coordinates.T @ (weighted.mT @ weighted @ self._padded(coordinates))[self._is_real]

    def at(self, coordinates: Array, rows: Array) -> Array:
        """Return `to_rows(coordinates)[rows]`, without computing the other rows."""
        panels, places = np.divmod(self._slots[rows], self._bases.shape[1])
        padded = self._padded(coordinates)
        values = np.empty((len(rows), coordinates.shape[1]))
        for panel in np.unique(panels):
            values[panels == panel] = self._bases[panel, places[panels == panel]] @ padded[panel]
        return values


def _halved(points: Array, indices: Array, most: int) -> Iterator[Array]:
    """Yield panels of at most `most` indices, by halving the points along their longest axis."""
    if len(indices) <= most:
        yield indices
        return
    along = points[indices, np.ptp(points[indices], axis=0).argmax()]
    for half in np.array_split(indices[np.argsort(along, kind="stable")], 2):
        yield from _halved(points, half, most)


def _local_basis(points: Array, normals: Array | None, sources: Array) -> Array:
    """Return (points, rank) orthonormal columns that span any source's data on one panel.

    They come from a pivoted QR of the kernel of the near sources, and of a ring for all others.
    """
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    distances = np.linalg.norm(sources - centre, axis=1)
    radius = max(np.linalg.norm(points - centre, axis=1).max(), 1e-3 * distances.min())
    near = (sources[distances < _RING_RADIUS * radius] - centre) / radius
    ring = round_sources(np.zeros(2), _RING_RADIUS, _RING_SOURCES)
    matrix = LAPLACE.kernel((points - centre) / radius, np.vstack([ring, near]), normals)
    if normals is None:
        matrix = np.column_stack([np.ones(len(points)), matrix])
    q, r, _ = qr(matrix, mode="economic", pivoting=True, check_finite=False)
    return np.array(q[:, np.abs(np.diag(r)) > _ROUNDING * abs(r[0, 0])])
