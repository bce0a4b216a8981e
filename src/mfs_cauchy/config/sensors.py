"""This module places a problem's sensors, either spread over parts or at given points."""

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
    groups = []
    sizes = np.array([part.size(body) for part in parts])
    for part, number in zip(parts, apportion(count, sizes), strict=True):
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
    points, normals, measures, on_boundary, notes = zip(*groups, strict=True)
    return Sensors(
        np.vstack(points),
        np.vstack(normals),
        np.vstack(measures),
        np.concatenate(on_boundary),
        sum(notes, ()),
    )


def sensors_at(entry: Points, domain: Domain, problem: Problem) -> Sensors:
    """Return the sensors of one entry under `measured` that has `points`."""
    if isinstance(entry["points"], str):
        return _from_file(json.dumps(entry), domain, problem["axisymmetric"], problem["digest"])
    for index, point in enumerate(entry["points"]):
        if len(point) != domain.dimension:
            raise PointError(index, f"needs {domain.dimension} numbers, as the domain's points do")
    return _placed(domain, np.array(entry["points"], float), None, _stated(entry))


@lru_cache(maxsize=16)
def _from_file(description: str, domain: Domain, axisymmetric: bool, digest: str) -> Sensors:
    """Read the sensors from the table that an entry names. `description` is the entry as JSON.

    `digest` is that of the problem's files. It is an argument so that the cache notices an edit.
    """
    # The readers import pandas, which most jobs do not need.
    from ..files.inputs.sensors import Request, read_points, sensor_kinds

    entry = json.loads(description)
    optional = ("z", "nx", "ny", "nz", "kind")
    request = Request(
        ("x", "y"), optional, entry["decimal"], entry["sheet"], axisymmetric, most_rows=MAX_POINTS
    )
    table = read_points(Path(entry["points"]), request)
    points = table.points(domain.dimension)
    normals = table.normals(domain.dimension)
    stated = _stated(entry)
    if stated is None and "kind" in table.columns:
        stated = (sensor_kinds(table) == "u")[:, None] == [True, False]
    with table.error_context():
        sensors = _placed(domain, points, normals, stated)
    return sensors._replace(notes=(*table.warnings, *sensors.notes))


def _stated(entry: Points) -> Array | None:
    """Return the entry's `measures` as a (2,) mask over u and ∂u/∂n, or None if it has none."""
    return np.isin(KINDS, entry["measures"]) if entry["measures"] else None


def _placed(domain: Domain, points: Array, normals: Array | None, stated: Array | None) -> Sensors:
    """Return sensors at (n, d) points, with any that lie just outside moved onto the boundary.

    `stated` is a (2,) or (n, 2) mask of what they measure. Without it, each measures u, and those
    on the boundary measure the flux too.
    """
    if len(points) > MAX_POINTS:
        raise InputError(f"{len(points):,} points are past the limit of {MAX_POINTS:,}")
    nearest, owner = domain.nearest(domain.checked(points))
    depth = -nearest.distance / domain.radii[owner]
    on_boundary = depth < CONTACT
    measures = np.column_stack([np.ones(len(points), bool), on_boundary])
    measures = measures if stated is None else np.broadcast_to(stated, measures.shape)
    points = np.where(depth[:, None] < 0, nearest.feet, points)  # u may have no value outside
    # The checks of measured data hold here too: of units, normals and corners.
    readings = Readings(
        domain, CauchyData(points, *np.where(measures, 1, np.nan).T, normals=normals)
    )
    readings.check_units(domain)
    measures = ~np.isnan(np.vstack([readings.values[kind] for kind in KINDS]).T)
    notes = readings.warnings
    if stated is None and (doubtful := on_boundary & (depth > _ROUNDING)).any():
        notes.append(
            f"{doubtful.sum()} sensor(s) up to {-nearest.distance[doubtful].min():.2g} deep count "
            "as on the boundary, and measure the flux too; say what they measure with `measures`"
        )
    return Sensors(points, readings.normals, measures, on_boundary, tuple(notes))


def among_sensors(sensors: Sensors, nodes: Quadrature, radius: float) -> Array:
    """Return a (patches,) mask of the patches near a boundary sensor on their side of the body.

    On a curve, near means within half the sensors' median spacing. On a surface it is a whole
    spacing, which reaches the middle of each mesh between the sensors. It is never more than 0.2 ·
    `radius`.
    """
    touching, first = np.unique(sensors.points[sensors.on_boundary], axis=0, return_index=True)
    mask = np.zeros(len(nodes.points), bool)
    if len(touching) < 2:
        return mask
    normals = sensors.normals[sensors.on_boundary][first]
    sample = touching[:: len(first) // 300 + 1]
    spacings = np.sqrt(np.partition(separations(sample, touching, None)[0], 1)[:, 1])
    reach = min(0.51 * (touching.shape[1] - 1) * np.median(spacings), 0.2 * radius)
    for part in spans(len(mask), 200):
        is_near = separations(nodes.points[part], touching, None)[0] < reach**2
        mask[part] = (is_near & (nodes.normals[part] @ normals.T > 0.1)).any(axis=1)
    return mask
