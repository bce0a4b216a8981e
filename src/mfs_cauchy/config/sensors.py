"""This module places a problem's sensors, either spread over parts or at given points.

M sensors are shared among the measured parts in proportion to their lengths or areas. A sensor
below the boundary point p, where the outward unit normal is n, lies at

    p − depth · n.

A simulated case (`sweep/cases/`) takes its sensors from here, and so do the config's checks.
`KINDS` is ("u", "dudn"), the two quantities that a sensor can measure. A boundary's radius is its
largest distance from its centroid, and a point within `CONTACT` radii of it counts as on it.
"""

import json
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Array, spans
from ..body.body import CONTACT, Body
from ..equations.equation import separations
from ..errors import InputError, PointError
from ..experiment.observations import KINDS
from ..experiment.readings import CauchyData, Readings
from ..geometry.boundary import apportion
from ..geometry.domain import Domain
from ..geometry.quadrature import Quadrature
from .measured_parts import MeasuredPart, measured_parts
from .records import Points, Problem

MAX_POINTS = 10_000
_ROUNDING = 1e-3
"""A point within this distance of a boundary, in units of its radius, lies on it beyond doubt."""
_SPACING_SAMPLE = 300
"""The sensors' median spacing is estimated from at most this many of them."""
_HALF_SPACING = 0.51
"""This is a little over a half, so that a node midway between two sensors is near to them."""
_MAX_REACH = 0.2
"""A node is never near a sensor that is further away than this share of the body's radius."""
_MIN_COSINE = 0.1
"""Two points are on the same side of a body if the cosine between their normals exceeds this."""
_NODES_PER_BATCH = 200
"""Distances to all sensors are computed for this many nodes at a time, to limit the memory."""


class Sensors(NamedTuple):
    """This holds n sensors. `points` and `normals` are (n, d), and `on_boundary` is (n,)."""

    points: Array
    normals: Array
    measures: Array
    """This (n, 2) mask says whether each sensor measures u, and whether it measures ∂u/∂n."""
    on_boundary: Array
    notes: tuple[str, ...] = ()
    """These are warnings about what the config left open."""


def has_points(problem: Problem) -> bool:
    """Tell whether the sensors are at given points, in which case M is not an axis."""
    return "points" in problem["measured"][0]


def spread_sensors(parts: Sequence[MeasuredPart], body: Body, count: int) -> Sensors:
    """Spread `count` sensors over the parts, in proportion to the parts' sizes."""
    sizes = np.array([part.size(body) for part in parts])
    numbers = apportion(count, sizes)
    groups = []
    for part, number in zip(parts, numbers, strict=True):
        points, normals = part.sample(body, number)
        measures = np.tile([kind in part.measures for kind in KINDS], (number, 1))
        on_boundary = np.full(number, part.depth == 0)
        groups.append(Sensors(points - part.depth * normals, normals, measures, on_boundary))
    return _joined(groups)


def sensors_of(problem: Problem, body: Body, M: int) -> Sensors:
    """Return a problem's sensors, of which there are M unless it gives their points."""
    if has_points(problem):
        return given_sensors(problem, body.domain)
    return spread_sensors(measured_parts(problem, body), body, M)


def given_sensors(problem: Problem, domain: Domain) -> Sensors:
    """Return all the sensors of a problem that gives their points."""
    return _joined([sensors_at(entry, domain, problem) for entry in problem["measured"]])


def _joined(groups: list[Sensors]) -> Sensors:
    """Return the sensors of all the groups, one group after another."""
    return Sensors(
        points=np.vstack([group.points for group in groups]),
        normals=np.vstack([group.normals for group in groups]),
        measures=np.vstack([group.measures for group in groups]),
        on_boundary=np.concatenate([group.on_boundary for group in groups]),
        notes=tuple(note for group in groups for note in group.notes),
    )


def sensors_at(entry: Points, domain: Domain, problem: Problem) -> Sensors:
    """Return the sensors of one entry under `measured` that has `points`."""
    if isinstance(entry["points"], str):
        return _from_file(json.dumps(entry), domain, problem["axisymmetric"], problem["digest"])
    for index, point in enumerate(entry["points"]):
        if len(point) != domain.dimension:
            raise PointError(index, f"needs {domain.dimension} numbers, as the domain's points do")
    return _placed(domain, np.array(entry["points"], float), None, _stated_measures(entry))


@lru_cache(maxsize=16)
def _from_file(entry_json: str, domain: Domain, axisymmetric: bool, digest: str) -> Sensors:
    """Read the sensors from the table that an entry names. `entry_json` is the entry as JSON.

    `digest` is that of the problem's files. It is an argument so that the cache notices an edit.
    """
    # The readers import pandas, which most jobs do not need.
    from ..files.inputs.sensors import Request, read_points, sensor_kinds

    entry = json.loads(entry_json)
    request = Request(
        required=("x", "y"),
        optional=("z", "nx", "ny", "nz", "kind"),
        decimal=entry["decimal"],
        sheet=entry["sheet"],
        axisymmetric=axisymmetric,
        most_rows=MAX_POINTS,
    )
    table = read_points(Path(entry["points"]), request)
    points = table.points(domain.dimension)
    normals = table.normals(domain.dimension)
    stated = _stated_measures(entry)
    if stated is None and "kind" in table.columns:
        measures_u = sensor_kinds(table) == "u"
        stated = np.column_stack([measures_u, ~measures_u])
    with table.error_context():
        sensors = _placed(domain, points, normals, stated)
    return sensors._replace(notes=(*table.warnings, *sensors.notes))


def _stated_measures(entry: Points) -> Array | None:
    """Return the entry's `measures` as a (2,) mask over u and ∂u/∂n, or None if it has none."""
    return np.isin(KINDS, entry["measures"]) if entry["measures"] else None


def _placed(domain: Domain, points: Array, normals: Array | None, stated: Array | None) -> Sensors:
    """Return sensors at (n, d) points, with any that lie just outside moved onto the boundary.

    `stated` is a (2,) or (n, 2) mask of what they measure. Without it, each measures u, and those
    on the boundary measure the flux too.
    """
    if len(points) > MAX_POINTS:
        raise InputError(f"{len(points):,} points are past the limit of {MAX_POINTS:,}")
    # The distance is negative inside, and the feet are the nearest points of the boundary.
    nearest, boundary_index = domain.nearest(domain.checked(points))
    relative_depth = -nearest.distance / domain.radii[boundary_index]
    on_boundary = relative_depth < CONTACT
    is_outside = relative_depth < 0
    points = np.where(is_outside[:, None], nearest.feet, points)  # u may have no value outside

    if stated is None:
        measures = np.column_stack([np.ones(len(points), bool), on_boundary])
    else:
        measures = np.broadcast_to(stated, (len(points), len(KINDS)))
    readings = _dummy_readings(domain, points, normals, measures)
    values = np.vstack([readings.values[kind] for kind in KINDS])
    measures = ~np.isnan(values.T)

    notes = readings.warnings
    is_doubtful = on_boundary & (relative_depth > _ROUNDING)
    if stated is None and is_doubtful.any():
        deepest = -nearest.distance[is_doubtful].min()
        notes.append(
            f"{is_doubtful.sum()} sensor(s) up to {deepest:.2g} deep count "
            "as on the boundary, and measure the flux too; say what they measure with `measures`"
        )
    return Sensors(points, readings.normals, measures, on_boundary, tuple(notes))


def _dummy_readings(
    domain: Domain, points: Array, normals: Array | None, measures: Array
) -> Readings:
    """Return readings that are 1 where the (n, 2) mask `measures` is true, and NaN elsewhere.

    They go through the checks of measured data: of units, normals and corners. Those supply
    missing normals, and drop a flux at a corner that has none.
    """
    u, dudn = np.where(measures, 1, np.nan).T
    readings = Readings(domain, CauchyData(points, u, dudn, normals=normals))
    readings.check_units(domain)
    return readings


def nodes_near_sensors(sensors: Sensors, nodes: Quadrature, radius: float) -> Array:
    """Return a (nodes,) mask of the boundary nodes near a sensor on their side of the body.

    A node p with the normal n is marked if some sensor q on the boundary, with the normal m, has

        ‖p − q‖ < reach  and  n · m > 0.1,    reach = min(0.51 (d − 1) spacing, 0.2 radius).

    So on a curve the reach is half the sensors' median spacing. On a surface it is a whole spacing,
    which reaches the middle of each mesh between the sensors. `radius` is the body's size.
    """
    points, first_indices = np.unique(
        sensors.points[sensors.on_boundary], axis=0, return_index=True
    )
    mask = np.zeros(len(nodes.points), bool)
    if len(points) < 2:
        return mask
    boundary_normals = sensors.normals[sensors.on_boundary]
    normals = boundary_normals[first_indices]
    d = points.shape[1]
    reach = min(_HALF_SPACING * (d - 1) * _median_spacing(points), _MAX_REACH * radius)
    for batch in spans(len(mask), _NODES_PER_BATCH):
        is_near = _squared_distances(nodes.points[batch], points) < reach**2
        is_same_side = nodes.normals[batch] @ normals.T > _MIN_COSINE
        mask[batch] = (is_near & is_same_side).any(axis=1)
    return mask


def _median_spacing(points: Array) -> float:
    """Estimate the median distance from each of (n, d) distinct points to its nearest neighbour."""
    stride = len(points) // _SPACING_SAMPLE + 1
    # In each row, the least distance is the point's from itself, and the next is its neighbour's.
    partly_sorted = np.partition(_squared_distances(points[::stride], points), 1)
    spacings = np.sqrt(partly_sorted[:, 1])
    return np.median(spacings)


def _squared_distances(points: Array, others: Array) -> Array:
    """Return the (m, n) array of ‖p − q‖², for (m, d) points p and (n, d) others q."""
    squared, _ = separations(points, others, None)
    return squared
