"""Exact rows of data are not measurements: they state a condition, or repeat a known one."""

from hashlib import sha256
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..body.body import Body
from ..body.conditions import Condition, NeumannFlux
from ..body.quantities import BoundaryFunction
from ..geometry.quadrature import Quadrature
from .observations import KINDS
from .readings import Readings


class ExactRows(NamedTuple):
    """This records which rows have become conditions, and the surface that results."""

    body: Body
    """This is the surface with the conditions that the rows stand for."""
    taken: list[tuple[str, Array]]
    """These are the kind and the sensors of those rows, which leave the readings."""
    grounds: bytes = b""
    """This is a digest of everything in the readings that decided the result."""


class _Marks(NamedTuple):
    """These masks over the sensors say whose readings of one kind are exact."""

    exact: Array
    """These sensors are exact in every frame."""
    declared: Array
    """These sensors are exact because their stated noise is 0."""


class _OnSurface(NamedTuple):
    """This says which sensors touch the surface, and gives its normal and condition there."""

    touching: Array
    normals: Array
    labels: Array
    """This is the index of each sensor's condition. It is negative if the sensor has none."""


def find_exact_rows(
    body: Body,
    readings: Readings,
    as_flux: Array,
    zeros_are_exact: bool,
    earlier: ExactRows | None,
) -> ExactRows:
    """Turn exact rows into conditions, and set them to NaN in the readings.

    Readings of a flux that is already known are dropped too. The `earlier` result for this surface
    is reused if its `grounds` are the same.
    """
    marks = {kind: _marks(kind, readings, zeros_are_exact) for kind in KINDS}
    # Beside a face of unknown shape, no part is left for a further condition.
    has_exact = any(of_kind.exact.any() for of_kind in marks.values()) and not body.unknown_shape
    has_flux = not np.isnan(readings.values["dudn"]).all()
    if not has_exact and not (body.known and has_flux):
        return ExactRows(body, [])
    where = _on_surface(body, readings)
    _drop_known_flux(body, readings, where.labels)
    if not has_exact:
        return ExactRows(body, [])
    arrays = [readings.points, readings.normals, as_flux]
    for kind, values in readings.values.items():
        arrays += [*marks[kind], values[:, marks[kind].exact], np.isnan(values)]
    grounds = sha256(b"".join(array.tobytes() for array in arrays)).digest()
    exact_rows = earlier
    if exact_rows is None or exact_rows.grounds != grounds:
        exact_rows = _as_conditions(body, readings, as_flux, marks, where)._replace(grounds=grounds)
    for kind, sensors in exact_rows.taken:
        readings.values[kind][:, sensors] = np.nan
    return exact_rows


def _on_surface(body: Body, readings: Readings) -> _OnSurface:
    nearest = readings.nearest
    touching = body.is_touched(nearest, readings.owner)
    normals = np.where(nearest.at_corner[:, None], readings.normals, nearest.normals)
    labels = body.labels(body.nodes)[body.nearest_nodes(nearest.feet, normals)]
    return _OnSurface(touching, normals, np.where(touching, labels, -1))


def _as_conditions(
    body: Body,
    readings: Readings,
    as_flux: Array,
    marks: dict[str, _Marks],
    where: _OnSurface,
) -> ExactRows:
    """Make a condition of each stretch of exact rows that lies outside the known parts."""
    from .stretches import Marked, stretches  # with SciPy, which most of a sweep does without

    conditions = list(body.conditions)
    taken = []
    for kind, (is_exact, declared) in marks.items():
        values = readings.values[kind]
        chosen = where.touching & (where.labels < 0) & ~np.isnan(values).all(axis=0)
        if kind == "dudn":
            chosen &= np.sum(where.normals * readings.normals, axis=1) > 0.9
        if (is_exact & chosen).sum() < 2:
            continue
        points = readings.nearest.feet[chosen]
        normals = where.normals[chosen]
        rows = Marked(kind, points, normals, values[:, chosen], is_exact[chosen], declared[chosen])
        for condition, members in stretches(body, rows):
            sensors = np.flatnonzero(chosen)[members]
            is_flux = kind == "dudn" and as_flux[sensors].all()
            conditions.append(_as_flux(condition, body) if is_flux else condition)
            # Where u is exact too, it is the condition, and the flux stays a measurement.
            if kind == "u" or not marks["u"].exact[sensors].all():
                taken.append((kind, sensors))
    if not taken:
        return ExactRows(body, [])
    extended = body.with_conditions(conditions)
    if len(extended.hidden.points) < 0.01 * len(body.hidden.points):
        return ExactRows(body, [])  # with nothing left hidden there would be no band
    alive = {*range(len(body.conditions)), *extended.labels(extended.nodes)}
    kept = [condition for index, condition in enumerate(conditions) if index in alive]
    return ExactRows(body.with_conditions(kept), taken)


def _as_flux(condition: Condition, body: Body) -> Condition:
    """Return a Neumann condition on dudn as one on the flux, −k·dudn with the nominal k."""

    def values(nodes: Quadrature) -> Array:
        return -body.materials.nominal(nodes.points) * condition.values(nodes)

    given = {"flux": BoundaryFunction(values)}
    return NeumannFlux(condition.covers, given, origin=condition.origin)


def _marks(kind: str, readings: Readings, zeros_are_exact: bool) -> _Marks:
    """Return which sensors' readings of one kind are exact.

    If a sensor is declared exact and never changes, its gaps in the readings are filled too.
    """
    values = readings.values[kind]
    measured = ~np.isnan(readings.values[kind])
    declared = (readings.stated[kind] == 0).all(axis=0)
    constant = np.fmax.reduce(values, axis=0) == np.fmin.reduce(values, axis=0)
    gapped = constant & ((readings.stated[kind] == 0) == measured).all(axis=0)
    if gapped.any():
        values[:, gapped] = np.fmax.reduce(values[:, gapped], axis=0)
        readings.stated[kind][:, gapped], declared = 0, declared | gapped
    if kind == "u" or not zeros_are_exact:
        return _Marks(declared, declared)
    zero = constant & (np.fmax.reduce(values, axis=0) == 0)
    return _Marks(declared | zero, declared)


def _drop_known_flux(body: Body, readings: Readings, labels: Array) -> None:
    """Drop the readings of a known flux, which tell nothing. Warn if they differ from it."""
    u = readings.values["u"]
    dudn = readings.values["dudn"]
    for index, condition in body.known.items():
        if not condition.fixes_level and (there := labels == index).any():
            nodes = body.nodes.select(
                body.nearest_nodes(readings.points[there], readings.normals[there])
            )
            flux = -body.materials.nominal(nodes.points) * dudn[:, there]
            read = condition.values_for(nodes, u[:, there], dudn[:, there], flux)
            agrees = np.isclose(read, condition.values(nodes), atol=0)
            dudn[:, there] = np.where(agrees, np.nan, dudn[:, there])
            readings.drop_flux(there, f"where it is known ({condition.wording})")
