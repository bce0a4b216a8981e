"""This module reads a condition's values at points, and a material's outline, from files."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Array
from ...errors import InputError, coordinates
from ...geometry.boundary import Boundary
from ...geometry.domain import Domain
from ...geometry.interpolation import interpolant_on
from ..shapes.boundaries import open_boundary
from ..tables.columns import Request
from ..tables.reader import read_table
from ..tables.table import Table
from ..units.given import Given

if TYPE_CHECKING:
    from .named import Resolver

MAX_POINTS = 100_000
_NEAR = 0.1
"""A point within this distance of a boundary is near it, in radii of the outer boundary."""
_BESIDE = 5
"""A point is dropped if one much nearer to the boundary lies beside it, within this distance.

The unit is the dropped point's distance from the boundary.
"""


class PointValues:
    """This function of x, y (and z) on the boundaries interpolates the points of a file.

    Attributes:
        given: the (n,) values at those points, with their unit.
    """

    def __init__(self, path: Path, points: Array, given: Given, domain: Domain) -> None:
        self.origin = str(path)
        self.given = given
        self.mean_value = float(given.values.mean())
        self._span = (
            f"{coordinates(points.min(axis=0), 4)} and {coordinates(points.max(axis=0), 4)}"
        )
        self._is_tiny = bool(np.ptp(points, axis=0).max() < _NEAR * domain.outer.radius)
        self._interpolate = interpolant_on(domain, points, given.values)

    def __call__(self, *axes: Array) -> Array:
        points = np.column_stack(axes)
        values = self._interpolate(points)
        uncovered = points[np.isnan(values)]
        if len(uncovered):
            raise InputError(
                f"{self.origin}: its points do not cover the condition's part: they lie between "
                f"{self._span}, and none is near {coordinates(uncovered[len(uncovered) // 2], 4)}"
                + ". Are the units mixed?"
                * self._is_tiny
            )
        return values


def read_point_values(
    path: Path, key: str, reading: Request, resolver: "Resolver"
) -> tuple[PointValues, list[str]]:
    """Return the interpolant of the column named `key`, and the file's warnings.

    The column of an ambient may also be named u.
    """
    names = (key, "u") if key == "ambient" else (key,)
    table = read_table(path, reading.asking(("x", "y"), ("z", *names), MAX_POINTS))
    _convert_lengths(table, resolver)
    name = next((name for name in names if name in table.columns), None)
    if name is None:
        raise InputError(f"{path}: needs a column called {key}, beside the coordinates")
    points = table.points(resolver.domain.dimension)
    given = table.given(name)
    values = given.values
    bad = ~np.isfinite(values)
    if bad.any():
        raise table.fault(bad.argmax(), f"{name} is empty or not finite")
    _, first, same = np.unique(points, axis=0, return_index=True, return_inverse=True)
    differs = values != values[first][same.ravel()]
    if differs.any():
        raise table.fault(differs.argmax(), f"this point has another value of {name} above")
    used = first[_on_boundaries(path, points[first], resolver.domain)]
    if len(used) < len(first):
        others = f"; {len(first) - len(used):,} more lie off the boundaries"
        given = given._replace(place=given.place + others)
    if resolver.settings is None and given.unit and not given.unit.is_si:
        table.warn(
            f"{name} is in {given.unit}, and is taken as it stands: only `mfs-cauchy solve` and "
            "measurements convert units, so all other numbers must fit that one"
        )
    given = given._replace(values=values[used])
    return PointValues(path, points[used], given, resolver.domain), table.warnings


def _on_boundaries(path: Path, points: Array, domain: Domain) -> Array:
    """Tell which points are near a boundary, with none much nearer to it beside them."""
    nearest = domain.nearest(points)[0]
    distance = np.abs(nearest.distance)
    is_near = distance < _NEAR * domain.outer.radius
    if is_near.sum() < max(2, 0.1 * len(points)):
        raise InputError(
            f"{path}: only {is_near.sum()} of {len(points)} points lie on the body's surface, and "
            "at least two must. Are the units mixed?"
        )
    depth = 1e-3 * domain.outer.radius
    while depth < _NEAR * domain.outer.radius:  # an export of a whole field has layers of points
        layer = np.flatnonzero((depth <= distance) & (distance < 2 * depth))
        beside = KDTree(nearest.feet[distance < depth / 2]).query(nearest.feet[layer])[0]
        is_near[layer[beside < _BESIDE * distance[layer]]] = False
        depth *= 2
    return np.asarray(is_near)


def read_region(path: Path, reading: Request, resolver: "Resolver") -> tuple[Boundary, list[str]]:
    """Return a material's outline, and the file's warnings."""
    file = open_boundary(path, reading)
    _convert_lengths(file.table, resolver)
    outline, *others = file.boundaries()
    if others or outline.dimension != 2:
        raise InputError(f"{path}: a region is one outline in 2D")
    return outline, file.table.warnings


def _convert_lengths(table: Table, resolver: "Resolver") -> None:
    if resolver.settings:
        table.apply(resolver.settings, is_data=False)
    table.convert_lengths(resolver.length)
