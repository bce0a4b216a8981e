"""This module turns exact readings into boundary conditions, as an `Experiment` is made.

Users often state a condition as rows of data, such as a flux of 0 along an insulated wall. A
reading is *exact* if its stated noise is 0 or, optionally, if it is a flux that is always 0. A
*stretch* of neighbouring exact readings on the boundary becomes a Dirichlet or Neumann condition,
and leaves the data. So do readings of a flux that a known condition already gives.

A row is one kind of reading, "u" or "dudn", at one sensor. For each kind, `Readings` holds the
(frames, sensors) `values` and their `stated` standard deviations, with NaN where one is absent. A
frame is one time of a recording. The `Body` has a boundary quadrature `nodes`, and labels each node
with the index of its condition. The hidden part, which has no condition, has negative labels.
"""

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

_ALONG_THE_NORMAL = 0.9
"""A derivative counts as ∂u/∂n if the cosine between its direction and the normal exceeds this."""
_LEAST_HIDDEN = 0.01
"""The new conditions must leave this share of the hidden part, or there would be no band."""


class ExactRows(NamedTuple):
    """This records which rows have become conditions, and the body that results."""

    body: Body
    """This is the body with the conditions that the rows stand for."""
    taken: list[tuple[str, Array]]
    """These are the kind and the sensors of those rows, which leave the readings."""
    digest: bytes = b""
    """This is a digest of everything in the readings that decided the result."""


class _Marks(NamedTuple):
    """These masks over the sensors say whose readings of one kind are exact."""

    exact: Array
    """These sensors are exact in every frame."""
    declared: Array
    """These sensors are exact because their stated noise is 0."""


class _Contacts(NamedTuple):
    """This says which sensors touch the boundary, and gives its normal and condition there."""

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

    Readings of a flux that is already known are dropped too.

    Args:
        as_flux: the (sensors,) mask of those whose dudn was measured as a heat flux.
        zeros_are_exact: whether a flux that is always 0 counts as exact.
        earlier: a result for the same body, which is reused if its `digest` is the same.
    """
    marks = {kind: _marks(kind, readings, zeros_are_exact) for kind in KINDS}
    # Beside a face of unknown shape, no part is left for a further condition.
    has_exact = any(of_kind.exact.any() for of_kind in marks.values()) and not body.unknown_shape
    has_flux = not np.isnan(readings.values["dudn"]).all()
    if not has_exact and not (body.known and has_flux):
        return ExactRows(body, [])
    contacts = _contacts(body, readings)
    _drop_known_flux(body, readings, contacts.labels)
    if not has_exact:
        return ExactRows(body, [])
    digest = _digest(readings, as_flux, marks)
    if earlier is not None and earlier.digest == digest:
        exact_rows = earlier
    else:
        exact_rows = _as_conditions(body, readings, as_flux, marks, contacts)
        exact_rows = exact_rows._replace(digest=digest)
    for kind, sensors in exact_rows.taken:
        readings.values[kind][:, sensors] = np.nan
    return exact_rows


def _digest(readings: Readings, as_flux: Array, marks: dict[str, _Marks]) -> bytes:
    """Return a hash of all that `_as_conditions` takes from the readings."""
    arrays = [readings.points, readings.normals, as_flux]
    for kind, values in readings.values.items():
        exact, declared = marks[kind]
        arrays += [exact, declared, values[:, exact], np.isnan(values)]
    return sha256(b"".join(array.tobytes() for array in arrays)).digest()


def _contacts(body: Body, readings: Readings) -> _Contacts:
    """Find where the sensors touch the boundary. At a corner, a sensor's normal picks the side."""
    nearest = readings.nearest
    touching = body.is_on_boundary(nearest, readings.owner)
    normals = np.where(nearest.at_corner[:, None], readings.normals, nearest.normals)
    node_labels = body.labels(body.nodes)
    labels = node_labels[body.nearest_nodes(nearest.feet, normals)]
    return _Contacts(touching, normals, np.where(touching, labels, -1))


def _as_conditions(
    body: Body,
    readings: Readings,
    as_flux: Array,
    marks: dict[str, _Marks],
    contacts: _Contacts,
) -> ExactRows:
    """Make a condition of each stretch of exact rows that lies outside the known parts."""
    # This imports SciPy, which most of a sweep does without.
    from .stretches import BoundaryReadings, stretches

    conditions = list(body.conditions)
    taken = []
    for kind, (is_exact, declared) in marks.items():
        values = readings.values[kind]
        chosen = contacts.touching & (contacts.labels < 0) & ~np.isnan(values).all(axis=0)
        if kind == "dudn":
            chosen &= np.sum(contacts.normals * readings.normals, axis=1) > _ALONG_THE_NORMAL
        if (is_exact & chosen).sum() < 2:
            continue
        on_boundary = BoundaryReadings(
            kind,
            points=readings.nearest.feet[chosen],
            normals=contacts.normals[chosen],
            values=values[:, chosen],
            exact=is_exact[chosen],
            declared=declared[chosen],
        )
        for condition, members in stretches(body, on_boundary):
            sensors = np.flatnonzero(chosen)[members]
            is_flux = kind == "dudn" and as_flux[sensors].all()
            conditions.append(_as_flux(condition, body) if is_flux else condition)
            # Where u is exact too, it is the condition, and the flux stays a measurement.
            if kind == "u" or not marks["u"].exact[sensors].all():
                taken.append((kind, sensors))
    if not taken:
        return ExactRows(body, [])
    extended = body.with_conditions(conditions)
    if len(extended.hidden.points) < _LEAST_HIDDEN * len(body.hidden.points):
        return ExactRows(body, [])
    # A new condition is dropped if others cover all of its stretch.
    in_force = {*range(len(body.conditions)), *extended.labels(extended.nodes)}
    kept = [condition for index, condition in enumerate(conditions) if index in in_force]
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
    stated = readings.stated[kind]
    declared = (stated == 0).all(axis=0)
    is_constant = np.fmax.reduce(values, axis=0) == np.fmin.reduce(values, axis=0)
    is_exact_where_read = ((stated == 0) == ~np.isnan(values)).all(axis=0)
    to_fill = is_constant & is_exact_where_read
    if to_fill.any():
        values[:, to_fill] = np.fmax.reduce(values[:, to_fill], axis=0)
        stated[:, to_fill] = 0
        declared = declared | to_fill
    if kind == "u" or not zeros_are_exact:
        return _Marks(declared, declared)
    is_zero = is_constant & (np.fmax.reduce(values, axis=0) == 0)
    return _Marks(declared | is_zero, declared)


def _drop_known_flux(body: Body, readings: Readings, labels: Array) -> None:
    """Drop the readings of a known flux, which tell nothing. Warn if they differ from it."""
    u = readings.values["u"]
    dudn = readings.values["dudn"]
    for index, condition in body.known.items():
        if condition.fixes_constant:  # a Dirichlet or Robin condition leaves the flux open
            continue
        there = labels == index
        if not there.any():
            continue
        nearest = body.nearest_nodes(readings.points[there], readings.normals[there])
        nodes = body.nodes.select(nearest)
        flux = -body.materials.nominal(nodes.points) * dudn[:, there]
        read = condition.values_for(nodes, u[:, there], dudn[:, there], flux)
        agrees = np.isclose(read, condition.values(nodes), atol=0)
        # Those that agree go first, so that the warning counts only the others.
        dudn[:, there] = np.where(agrees, np.nan, dudn[:, there])
        readings.drop_flux(there, f"where it is known ({condition.wording})")
