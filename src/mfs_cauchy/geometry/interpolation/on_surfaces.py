"""This module interpolates on a closed surface, by thin-plate splines through points nearby.

At x, v(x) = Σ wᵢ φ(|x − xᵢ|) + c₀ + c·x with φ(r) = r² ln r, where v(xᵢ) = vᵢ, Σ wᵢ = 0 and
Σ wᵢxᵢ = 0. Between points that all lie in one row, the interpolation is linear.

Up to `_AT_ONCE` points make one spline. With more, each x has a local spline. The nearest points of
a grid that is much finer one way all lie in a row, so its xᵢ are the nearest few from each of
several ever coarser selections. Points that face the other way are never among the xᵢ, however thin
the body is.

`interpolant_on` uses this for boundary values that users give at points in 3D. A surface's `radius`
is its greatest distance from its centroid.
"""

from functools import cached_property

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree
from scipy.special import xlogy

from ...arrays import Array, spans
from ..boundary import Boundary, unit

_AT_ONCE = 2000
"""Up to this many points are interpolated by a single spline."""
_NEIGHBOURS = 12
"""A local spline takes this many points from each selection."""
_COARSENING = 3
"""This is the ratio of the spacings of successive selections."""
_DIRECTIONS = np.vstack([np.eye(3), -np.eye(3)])
_FLAT = 1e-4
"""A principal axis is dropped if the points' spread along it is below this share of the most."""
_LEAST_REACH = 0.02
"""The data cover at least this distance around each point, in the surface's radii."""
_REACH = 1.25
"""The data cover this distance around each point, in units of their greatest spacing."""
_MARGIN = 0.75
"""The data cover this distance beyond their bounding box, in units of their spacing."""
_FACING_AWAY = -0.5
"""A point faces away from a direction if its normal's component along that is below this."""
_EDGE_FACING_AWAY = -0.3
"""This is the same limit for a point on an edge, and applies to the mean of its two sides."""


class OnSurface:
    """An instance interpolates (n,) values at (n, 3) points of one closed surface.

    It has a *sheet* for each of the directions ±x, ±y and ±z, and evaluates each point on the sheet
    whose direction is nearest to the normal there.
    """

    def __init__(self, surface: Boundary, points: Array, values: Array) -> None:
        self._surface = surface
        self._points = points
        self._values = values
        self._nearest = surface.nearest(points)
        self._sheets: dict[int, _Sheet | None] = {}

    def __call__(self, points: Array) -> Array:
        """Return the (m,) values v at (m, 3) points of the surface."""
        facing = np.argmax(self._surface.nearest(points).normals @ _DIRECTIONS.T, axis=1)
        values = np.full(len(points), np.nan)
        for direction in np.unique(facing).tolist():
            sheet = self._sheet(direction)
            if sheet is not None:
                values[facing == direction] = sheet(points[facing == direction])
        return values

    def _sheet(self, direction: int) -> "_Sheet | None":
        """Return the sheet for one of the `_DIRECTIONS`, which is built on first use."""
        if direction not in self._sheets:
            self._sheets[direction] = self._new_sheet(_DIRECTIONS[direction])
        return self._sheets[direction]

    def _new_sheet(self, towards: Array) -> "_Sheet | None":
        """Return the interpolant of the points that do not face away, or None if too few do."""
        _, normals, on_edge, feet = self._nearest
        radius = self._surface.radius
        chosen = normals @ towards > _FACING_AWAY
        if on_edge.any():  # an edge has two normals; the signed distance gives a mean slope
            step = 1e-4 * radius
            ahead = self._surface.nearest(feet[on_edge] + step * towards).distance
            behind = self._surface.nearest(feet[on_edge] - step * towards).distance
            chosen[on_edge] = (ahead - behind) / (2 * step) > _EDGE_FACING_AWAY
        if chosen.sum() < 2:
            return None
        normals = np.where(on_edge[:, None], towards, normals)
        return _Sheet(self._points[chosen], normals[chosen], self._values[chosen], radius)


class _Sheet:
    """A sheet interpolates points on one side of a surface. It is NaN where they do not reach."""

    def __init__(self, points: Array, normals: Array, values: Array, radius: float) -> None:
        self._points = points
        self._values = values
        self._tree = KDTree(points)
        self._centre = points.mean(axis=0)
        _, extents, axes = np.linalg.svd(points - self._centre, full_matrices=False)
        self._axes = axes[extents > _FLAT * extents[0]].T / extents[0]
        self._spacings, _ = self._tree.query(points, k=[2])  # to the nearest other point
        least = _LEAST_REACH * radius
        even = _thinned(points, np.arange(len(points)), least)
        spacing = max(_coarser_spacing(points[even], normals[even]), self._spacings.max())
        self._reach = max(_REACH * spacing, least)
        # Centres of cells end half a spacing short of the part, on each axis by its own spacing.
        steps = [np.diff(np.unique(axis)).max(initial=0) for axis in points.T]
        margins = np.maximum(np.minimum(steps, spacing), self._spacings.max())
        self._margin = np.maximum(_MARGIN * margins, least)

    def __call__(self, points: Array) -> Array:
        low = self._points.min(axis=0)
        high = self._points.max(axis=0)
        is_covered = (np.maximum(low - points, points - high) <= self._margin).all(axis=1)
        is_covered &= self._tree.query(points)[0] <= self._reach
        values = np.full(len(points), np.nan)
        at = self._scaled(points[is_covered])
        if self._axes.shape[1] == 1:
            along = self._scaled(self._points)[:, 0]
            order = np.argsort(along)
            values[is_covered] = np.interp(at[:, 0], along[order], self._values[order])
        elif len(self._points) <= _AT_ONCE:
            values[is_covered] = self._spline(at)
        elif len(at):
            values[is_covered] = np.concatenate(
                [self._local(at[span]) for span in spans(len(at), 500)]
            )
        return values

    def _scaled(self, points: Array) -> Array:
        """Return coordinates along the principal axes in which the points spread."""
        return np.asarray((points - self._centre) @ self._axes)

    @cached_property
    def _spline(self) -> RBFInterpolator:
        return RBFInterpolator(self._scaled(self._points), self._values)

    @cached_property
    def _selections(self) -> list[tuple[Array, KDTree]]:
        """These are the indices and the k-d tree of each selection. No two share a point."""
        scaled = self._scaled(self._points)
        selections = []
        left = np.arange(len(scaled))
        width = float(np.median(self._spacings) * np.linalg.norm(self._axes[:, 0]))
        while len(left) > _NEIGHBOURS:
            width *= _COARSENING
            coarser = _thinned(scaled, left, width)
            selections.append(np.setdiff1d(left, coarser))
            left = coarser
        selections.append(left)
        return [(indices, KDTree(scaled[indices])) for indices in selections if len(indices)]

    def _local(self, at: Array) -> Array:
        """Return the (m,) values of the local splines centred on (m, d) scaled points.

        Each point is the origin of its spline's coordinates, so v = Σ wᵢ φ(|xᵢ|) + c₀ there. With
        Φᵢⱼ = φ(|xᵢ − xⱼ|) and the rows (1, xᵢ) of P, the coefficients solve

            Φ w + P (c₀, c) = (vᵢ),    Pᵀ w = 0.
        """
        near = self._neighbours(at)
        x = self._scaled(self._points)[near] - at[:, None]
        x /= np.abs(x).max(axis=(1, 2), keepdims=True)
        _, count, dimension = x.shape
        size = count + 1 + dimension
        matrix = np.zeros((len(at), size, size))
        matrix[:, :count, :count] = _thin_plate(x[:, :, None] - x[:, None])
        matrix[:, :count, count] = 1
        matrix[:, :count, count + 1 :] = x
        matrix[:, count:, :count] = matrix[:, :count, count:].swapaxes(1, 2)
        # This keeps the matrix regular if the xᵢ lie in a plane.
        matrix[:, count + 1 :, count + 1 :] = -1e-12 * np.eye(dimension)
        right_side = np.pad(self._values[near], ((0, 0), (0, 1 + dimension)))
        coefficients = np.linalg.solve(matrix, right_side[..., None])[..., 0]
        w = coefficients[:, :count]
        c0 = coefficients[:, count]
        return np.asarray(np.sum(w * _thin_plate(x), axis=1) + c0)

    def _neighbours(self, at: Array) -> Array:
        """Return the (m, count) indices of the xᵢ for (m, d) scaled points."""
        near = []
        for indices, tree in self._selections:
            ranks = np.arange(min(_NEIGHBOURS, len(indices))) + 1
            _, nearest = tree.query(at, ranks)
            near.append(indices[nearest])
        return np.hstack(near)


def _thin_plate(offsets: Array) -> Array:
    """Return φ(r) = r² ln r, where r is the length of the offsets along their last axis."""
    squares = np.einsum("...i,...i", offsets, offsets)
    return np.asarray(xlogy(squares, squares) / 2)


def _thinned(points: Array, indices: Array, width: float) -> Array:
    """Return one of the indices for each cube of this width that has any of their points."""
    cubes = np.floor((points[indices] - points.min(axis=0)) / width).astype(int)
    _, first_in_cube = np.unique(cubes, axis=0, return_index=True)
    return np.asarray(indices[first_in_cube])


def _coarser_spacing(points: Array, normals: Array) -> float:
    """Return the greatest distance from a point to its nearest neighbour off its own row."""
    spacing = 0.0
    if len(points) <= 2:
        return spacing
    stride = len(points) // 500 + 1  # at most 500 points are looked at
    for index in range(0, len(points), stride):
        offsets = np.delete(points - points[index], index, axis=0)
        distances = np.linalg.norm(offsets, axis=1)
        along_row = offsets[distances.argmin()]
        across = unit(np.cross(normals[index], along_row))
        is_off_row = np.abs(offsets @ across) > 0.5 * distances
        if is_off_row.any():
            spacing = max(spacing, distances[is_off_row].min())
    return spacing
