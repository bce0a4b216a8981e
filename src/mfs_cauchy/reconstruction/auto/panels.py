"""This module compresses the rows of many sensors in the plane, a panel of neighbours at a time.

`Reduction` uses it to factorize the data of thousands of sensors without evaluating every source at
each of them. A row is the value of u, or of ∂u/∂n, at one sensor.

On a small panel, the data b of any harmonic field whose sources lie elsewhere span a few dozen
dimensions, however many sensors it has. With a (rows, rank) orthonormal basis B of that span,

    b = Bc        c = Bᵀb = B[J]⁻¹ b[J],

to rounding. J is the panel's skeleton: `rank` of its rows, which pivoted QR picks, as in an
interpolative decomposition. The coordinates c of all panels together stand for the data.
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
_RING_RADIUS = 3.0
"""A ring of proxy sources at this many of a panel's radii stands for all sources beyond it."""
_RING_SOURCES = 64
"""The ring has this many sources, so its error is 3⁻³²."""
_ROUNDING = 2e-15
"""A panel's basis ends where the pivots fall below this share of the first."""
_LEAST_RADIUS = 1e-3
"""A panel's radius counts as at least this share of the distance to the nearest source."""


class Panels:
    """This holds an orthonormal basis for each panel's rows. Together they give `size` coordinates.

    Attributes:
        skeleton: the rows whose values determine the coordinates, one for each.
    """

    def __init__(self, observations: Observations, sources: Array) -> None:
        """Prepare for fields whose sources are among these (n, 2) points."""
        points = observations.points
        u_count = len(observations.u_points)  # the rows of u come first, and then those of ∂u/∂n
        panels = _split_into_panels(observations)
        bases = []
        for rows in panels:
            normals = observations.normals[rows - u_count] if rows[0] >= u_count else None
            bases.append(_local_basis(points[rows], normals, sources))

        # All panels are padded with zeros to one shape, so each operation is one batched product.
        height, width = np.max([basis.shape for basis in bases], axis=0)
        ranks = np.array([basis.shape[1] for basis in bases])
        self._bases = np.zeros((len(bases), height, width))
        self._from_skeleton = np.zeros((len(bases), width, width))
        """These are the matrices B[J]⁻¹."""
        self._slots = np.empty(observations.size, int)
        """This is each row's index among the panels · height padded rows."""
        self._is_coordinate = np.arange(width) < ranks[:, None]
        """This (panels, width) mask is false in the padding."""
        skeletons = []
        for panel, (rows, basis) in enumerate(zip(panels, bases, strict=True)):
            rank = basis.shape[1]
            _, pivots = qr(basis.T, mode="r", pivoting=True, check_finite=False)
            J = pivots[:rank]
            self._bases[panel, : len(rows), :rank] = basis
            self._from_skeleton[panel, :rank, :rank] = np.linalg.inv(basis[J])
            self._slots[rows] = panel * height + np.arange(len(rows))
            skeletons.append(rows[J])

        skeleton_rows = np.concatenate(skeletons)
        u_rows = skeleton_rows[skeleton_rows < u_count]
        dudn_rows = skeleton_rows[skeleton_rows >= u_count]
        normals = observations.normals[dudn_rows - u_count]
        self.skeleton = Observations(points[u_rows], points[dudn_rows], normals)
        self.size = len(skeleton_rows)

    def _padded(self, coordinates: Array) -> Array:
        """Return (size, n) coordinates as (panels, largest rank, n), padded with zeros."""
        padded = np.zeros((*self._is_coordinate.shape, coordinates.shape[1]))
        padded[self._is_coordinate] = coordinates
        return padded

    def _by_panel(self, values: Array) -> Array:
        """Return (rows, n) values as (panels, most rows, n), padded with zeros."""
        panel_count, height, _ = self._bases.shape
        padded = np.zeros((panel_count * height, values.shape[1]))
        padded[self._slots] = values
        return padded.reshape(panel_count, height, -1)

    def from_skeleton(self, values: Array) -> Array:
        """Return the (size, n) coordinates of harmonic fields, from their data in the skeleton."""
        return (self._from_skeleton @ self._padded(values))[self._is_coordinate]

    def to_rows(self, coordinates: Array) -> Array:
        """Return the (rows, n) values that have these (size, n) coordinates."""
        values = self._bases @ self._padded(coordinates)
        panel_count, height, _ = values.shape
        return values.reshape(panel_count * height, -1)[self._slots]

    def from_rows(self, values: Array) -> Array:
        """Return the (size, n) coordinates of the projection of (rows, n) values."""
        return (self._bases.mT @ self._by_panel(values))[self._is_coordinate]

    def gram(self, coordinates: Array, weights: Array) -> Array:
        """Return the (n, n) Gram matrix of diag(weights) · `to_rows(coordinates)`."""
        weighted = self._bases * self._by_panel(weights[:, None])
        products = weighted.mT @ weighted @ self._padded(coordinates)
        return coordinates.T @ products[self._is_coordinate]

    def at(self, coordinates: Array, rows: Array) -> Array:
        """Return `to_rows(coordinates)[rows]`, without computing the other rows."""
        panels, places = np.divmod(self._slots[rows], self._bases.shape[1])
        padded = self._padded(coordinates)
        values = np.empty((len(rows), coordinates.shape[1]))
        for panel in np.unique(panels):
            in_panel = panels == panel
            values[in_panel] = self._bases[panel, places[in_panel]] @ padded[panel]
        return values


def _split_into_panels(observations: Observations) -> list[Array]:
    """Return the rows of each panel, which are all of u or all of ∂u/∂n.

    A panel has at most 4√rows of them, within limits, so panels grow in both size and number.
    """
    points = observations.points
    most = int(np.clip(4 * np.sqrt(observations.size), 256, 2048))
    panels: list[Array] = []
    for rows in observations.kinds.values():
        panels.extend(_halved(points, np.arange(rows.start, rows.stop), most))
    return panels


def _halved(points: Array, indices: Array, most: int) -> Iterator[Array]:
    """Yield panels of at most `most` indices, by halving the points along their longest axis."""
    if len(indices) <= most:
        yield indices
        return
    longest_axis = np.ptp(points[indices], axis=0).argmax()
    order = np.argsort(points[indices, longest_axis], kind="stable")
    for half in np.array_split(indices[order], 2):
        yield from _halved(points, half, most)


def _local_basis(points: Array, normals: Array | None, sources: Array) -> Array:
    """Return (points, rank) orthonormal columns that span any source's data on one panel.

    They come from a pivoted QR of the kernel of the near sources, and of a ring for all others.
    The data are the derivatives along the `normals`, or without those the values.
    """
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    distances = np.linalg.norm(sources - centre, axis=1)
    radius = max(np.linalg.norm(points - centre, axis=1).max(), _LEAST_RADIUS * distances.min())
    near = (sources[distances < _RING_RADIUS * radius] - centre) / radius
    ring = round_sources(np.zeros(2), _RING_RADIUS, _RING_SOURCES)
    matrix = LAPLACE.kernel((points - centre) / radius, np.vstack([ring, near]), normals)
    if normals is None:
        matrix = np.column_stack([np.ones(len(points)), matrix])
    q, r, _ = qr(matrix, mode="economic", pivoting=True, check_finite=False)
    is_above_rounding = np.abs(np.diag(r)) > _ROUNDING * abs(r[0, 0])
    return np.array(q[:, is_above_rounding])
