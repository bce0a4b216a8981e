"""This module reads a boundary condition's values at points, and a material's outline, from files.

The `Resolver` of `named.py` calls it for an entry such as {u: wall.csv}, and passes itself for the
domain and the unit of length. The values are interpolated along the boundary.

A file may be the export of a whole field, of which only the outermost points are wanted. Let d be a
point's distance from the boundary, its foot the nearest point of the boundary, and R the radius of
the outer boundary. Points with d ≥ 0.1 R are dropped. The others are taken in layers

    δ ≤ d < 2δ,    for δ = 0.001 R, 0.002 R, 0.004 R, …

A point of a layer is dropped if some point with d < δ/2 has its foot within 5 d of this one's.
"""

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
from ..units.given import ValuesWithUnit

if TYPE_CHECKING:
    from .named import Resolver

MAX_POINTS = 100_000
_NEAR = 0.1
"""A point within this distance of a boundary is near it, in radii of the outer boundary."""
_BESIDE = 5
"""A point is dropped if one much nearer to the boundary lies beside it, within this distance.

The unit is the dropped point's distance from the boundary.
"""
_FIRST_LAYER = 1e-3
"""This is the least δ, in radii of the outer boundary. No nearer point is dropped."""
_LEAST_NEAR_SHARE = 0.1
"""A file is refused if a smaller share of its points is near a boundary."""


class PointValues:
    """This function of x, y (and z) on the boundaries interpolates the points of a file.

    Attributes:
        origin: the file's name, for messages.
        given: the (n,) values at those points, with their unit.
        mean_value: the mean of those values.
    """

    def __init__(self, path: Path, points: Array, given: ValuesWithUnit, domain: Domain) -> None:
        self.origin = str(path)
        self.given = given
        self.mean_value = float(given.values.mean())
        self._span = (
            f"{coordinates(points.min(axis=0), 4)} and {coordinates(points.max(axis=0), 4)}"
        )
        extent = np.ptp(points, axis=0).max()
        self._is_tiny = bool(extent < _NEAR * domain.outer.radius)
        self._interpolate = interpolant_on(domain, points, given.values)

    def __call__(self, *axes: Array) -> Array:
        """Interpolate at the (m,) arrays x, y (and z). Refuse places that the file leaves out."""
        points = np.column_stack(axes)
        values = self._interpolate(points)
        uncovered = points[np.isnan(values)]
        if len(uncovered):
            example = uncovered[len(uncovered) // 2]
            hint = ". Are the units mixed?" if self._is_tiny else ""
            raise InputError(
                f"{self.origin}: its points do not cover the condition's part: they lie between "
                f"{self._span}, and none is near {coordinates(example, 4)}{hint}"
            )
        return values


def read_point_values(
    path: Path, key: str, reading: Request, resolver: "Resolver"
) -> tuple[PointValues, list[str]]:
    """Return the interpolant of the column named `key`, and the file's warnings.

    The column of a Robin condition's ambient temperature may also be named u.
    """
    names = (key, "u") if key == "ambient" else (key,)
    required = ("x", "y")
    optional = ("z", *names)
    table = read_table(path, reading.for_columns(required, optional, MAX_POINTS))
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
    distinct = _distinct_rows(table, name, points)
    is_on_boundary = _on_boundaries(path, points[distinct], resolver.domain)
    used = distinct[is_on_boundary]
    if len(used) < len(distinct):
        others = f"; {len(distinct) - len(used):,} more lie off the boundaries"
        given = given._replace(place=given.place + others)
    if resolver.settings is None and given.unit and not given.unit.is_si:
        table.warn(
            f"{name} is in {given.unit}, and is taken as it stands: only `mfs-cauchy solve` and "
            "measurements convert units, so all other numbers must fit that one"
        )
    given = given._replace(values=values[used])
    return PointValues(path, points[used], given, resolver.domain), table.warnings


def _distinct_rows(table: Table, name: str, points: Array) -> Array:
    """Return the first row of each distinct point. Refuse a point with two values of `name`."""
    _, first_rows, point_of_row = np.unique(points, axis=0, return_index=True, return_inverse=True)
    values = table.columns[name]
    first_values = values[first_rows]
    differs = values != first_values[point_of_row.ravel()]
    if differs.any():
        raise table.fault(differs.argmax(), f"this point has another value of {name} above")
    return first_rows


def _on_boundaries(path: Path, points: Array, domain: Domain) -> Array:
    """Tell which (n, dimension) points are near a boundary, with none much nearer beside them."""
    nearest, _ = domain.nearest(points)
    d = np.abs(nearest.distance)
    R = domain.outer.radius
    is_kept = d < _NEAR * R
    if is_kept.sum() < max(2, _LEAST_NEAR_SHARE * len(points)):
        raise InputError(
            f"{path}: only {is_kept.sum()} of {len(points)} points lie on the body's surface, and "
            "at least two must. Are the units mixed?"
        )
    delta = _FIRST_LAYER * R
    while delta < _NEAR * R:
        layer = np.flatnonzero((delta <= d) & (d < 2 * delta))
        feet_of_nearer = KDTree(nearest.feet[d < delta / 2])
        gaps, _ = feet_of_nearer.query(nearest.feet[layer])
        is_covered = gaps < _BESIDE * d[layer]
        is_kept[layer[is_covered]] = False
        delta *= 2
    return np.asarray(is_kept)


def read_region(path: Path, reading: Request, resolver: "Resolver") -> tuple[Boundary, list[str]]:
    """Return a material's outline, and the file's warnings."""
    file = open_boundary(path, reading)
    _convert_lengths(file.table, resolver)
    outline, *others = file.boundaries()
    if others or outline.dimension != 2:
        raise InputError(f"{path}: a region is one outline in 2D")
    return outline, file.table.warnings


def _convert_lengths(table: Table, resolver: "Resolver") -> None:
    """Apply `--unit` to the table, and bring its coordinates to the domain's unit, in place."""
    if resolver.settings:
        table.apply(resolver.settings, is_data=False)
    table.convert_lengths(resolver.length)
