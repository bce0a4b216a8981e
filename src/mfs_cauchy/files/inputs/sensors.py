"""This module makes Cauchy data from signals, and from a file that says where each sensor is."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...body.body import Body
from ...errors import InputError
from ...experiment.fills import fill_values
from ...experiment.readings import MAX_SENSORS, CauchyData
from ..formats import format_of, read_bytes
from ..shapes.boundaries import open_boundary
from ..shapes.meshes import vertex_indices
from ..signals.matching import Signals
from ..signals.reader import read_signals
from ..tables.columns import STDS, VALUES, Request, listing
from ..tables.headings import UNIT_WORD
from ..tables.labels import as_unit, is_field
from ..tables.matrices import read_matrix
from ..tables.reader import read_table
from ..tables.table import Table, points_table
from ..units.given import Given, remedy_for, unit_at
from ..units.settings import Settings
from ..units.unit import Unit
from .measurements import Measured, columns_of, with_dudn
from .times import time_axis

_NORMALS = ("z", "nx", "ny", "nz")


def read_points(path: Path, request: Request) -> Table:
    """Read positions from a table, from the vertices of a mesh, or from a .pts file alone."""
    content = read_bytes(path)
    kind = format_of(path, content)
    if kind == "mesh":
        return open_boundary(path, request).table
    if kind == "text" and path.suffix.lower() == ".pts":
        matrix = read_matrix(path, content, request.decimal)
        if matrix is not None and matrix.shape[1] > 1:
            return points_table(path, matrix[:, :3], "row")
    return read_table(path, request)


def read_sensors(path: Path, reading: Request, outer: Table) -> Table:
    """Read the sensors' table. A single column of numbers picks vertices of the outer boundary."""
    content = read_bytes(path)
    if format_of(path, content) == "text" and content.count(b",") + content.count(b";") == 0:
        words = content.split()
        if (
            len(words) <= content.count(b"\n") + 1
            and (column := read_matrix(path, content, None)) is not None
        ):
            chosen = vertex_indices(path, column[:, 0], len(outer.rows))
            columns = {axis: values[chosen] for axis, values in outer.columns.items()}
            return Table(path, columns, np.arange(len(chosen)) + 1, dict(outer.units))
    optional = ("name", "kind", "std", *STDS, "position_std", *_NORMALS)
    return read_points(path, reading.asking(("x", "y"), optional, MAX_SENSORS))


def signals_of(path: Path, sensors: Table, reading: Request) -> Signals:
    """Read the sensors' signals, and turn fill values in those of a flux into gaps."""
    leads = sensors.others.get("channels") if sensors.row_word == "point" else None
    signals = read_signals(path, reading, _names(sensors), len(sensors.rows), leads)
    of_flux = sensor_kinds(sensors) == "flux"
    if of_flux.any():  # after division by k, a fill value could not be recognized
        fills = np.zeros(signals.values.shape, bool)
        fills[:, of_flux] = fill_values(signals.values[:, of_flux], is_continuous=False)
        names = _names(sensors)
        for sensor in np.flatnonzero(fills.any(axis=0)).tolist():
            name = names[sensor] if names else f"signal {sensor + 1}"
            signals.table.make_gaps(name, signals.values[:, sensor], fills[:, sensor])
    return signals


def signal_columns(signals: Signals, sensors: Table, settings: Settings) -> dict[str, Given]:
    """Return the (frames, sensors) readings of each kind, and their (sensors,) uncertainties."""
    kinds = sensor_kinds(sensors)
    columns = {}
    for kind in VALUES:
        if kind == "u" or (kind in kinds and not np.isnan(signals.values[:, kinds == kind]).all()):
            columns[kind] = _readings(kind, signals, sensors, settings)
    for kind in list(columns):
        name = f"{kind}_std"
        std_column = name if name in sensors.columns else "std"
        noise = np.where(kinds == kind, sensors.columns.get(std_column, np.nan), np.nan)
        if not np.isnan(noise).all():
            text = settings.unit_text(name, sensors.units.get(std_column, ""), is_data=True)
            columns[name] = Given(
                noise, unit_at(sensors.place(std_column), name, text), sensors.place(std_column)
            )
    return columns | {
        key: given for key, given in columns_of(sensors).items() if key == "position_std"
    }


def _readings(kind: str, signals: Signals, sensors: Table, settings: Settings) -> Given:
    """Return the (frames, sensors) readings of one kind, all in the first unit that is stated.

    They are NaN for the sensors of other kinds.
    """
    table = signals.table
    chosen = np.flatnonzero(sensor_kinds(sensors) == kind).tolist()
    listed = next(
        (entry for label, entry in sensors.others.items() if UNIT_WORD.fullmatch(label)), None
    )
    for_all = table.units.get(kind) or sensors.units.get(kind, "")
    by_text: dict[str, list[int]] = {}
    for sensor in chosen:
        in_list = "" if listed is None or len(set(listed)) == 1 else as_unit(listed[sensor].strip())
        text = signals.units[sensor] or for_all or in_list
        by_text.setdefault(settings.unit_text(kind, text, is_data=True), []).append(sensor)
    has_bare = any(str(entry) in table.columns for entry in by_text.pop("", []))
    values = np.full(signals.values.shape, np.nan)
    values[:, chosen] = signals.values[:, chosen]
    labels = [table.labels[str(sensor)] for sensor in chosen if str(sensor) in table.labels]
    place = str(table.path) + (f", '{labels[0]}' to '{labels[-1]}'" if labels else "")
    units = {
        text: unit_at(table.place(str(members[0])), kind, text) for text, members in by_text.items()
    }
    if len(units) > 1 and not any(unit and unit.is_understood for unit in units.values()):
        table.warn(f"{listing(list(units))} are taken for remarks, and not for units of {kind}")
        return Given(values, None, place)
    first = next(iter(units.values()), None)
    for text, unit in units.items():
        if unit and first and unit != first:
            _check_convertible(table, kind, first, unit, has_bare)
            values[:, by_text[text]] = unit.level_in(first, values[:, by_text[text]])
    return Given(values, first, place)


def _check_convertible(table: Table, kind: str, first: Unit, other: Unit, has_bare: bool) -> None:
    if other.factor_to(first) is None or has_bare:
        bare = ", and some have no unit" * has_bare
        raise InputError(
            f"{table.path}: the sensors of {kind} are in {first} and in {other}{bare}; bring them "
            f"to one unit, or if they are, {remedy_for(kind)}"
        )


def with_signals(
    signals: Signals, sensors: Table, columns: Mapping[str, Array], body: Body
) -> Measured:
    """Return the data, from the `columns` of `signal_columns` in the units of the solve."""
    names = _names(sensors)
    kinds = sensor_kinds(sensors)
    dimension = body.domain.dimension
    frames, times = _frames(signals)
    values = signals.values[frames]
    given = {
        name: column[frames] if column.ndim == 2 else column for name, column in columns.items()
    }
    data = CauchyData(
        sensors.points(dimension),
        normals=sensors.normals(dimension),
        position_std=columns.get("position_std", np.full(len(kinds), np.nan)),
        u_offset_std=None,
        **with_dudn(sensors, given, body),
    )
    warnings = [*signals.table.warnings, *sensors.warnings]
    warnings += [
        f"{sensors.path}: the column '{label}' is not used; every sensor measures u unless a "
        "column `kind` says dudn or flux"
        for label in sensors.others
        if label.lower() in ("type", "quantity") and "kind" not in sensors.columns
    ]
    indices = np.broadcast_to(np.arange(len(kinds)), np.atleast_2d(values).shape)
    labels = None if names is None else np.array(names, object)
    time = time_axis(times, signals.table)
    return Measured(data, time, sensors, indices, warnings, kinds == "flux", labels)


def _names(sensors: Table) -> list[str] | None:
    """Return the sensors' names, if the table has any. Refuse an empty or a repeated one."""
    if "name" not in sensors.columns:
        return None
    rows: dict[str, int] = {}
    for row, name in enumerate(map(str, sensors.columns["name"])):
        if not name or rows.setdefault(name, row) != row:
            raise sensors.fault(row, f"the name '{name}' is repeated" if name else "name is empty")
    return list(rows)


def sensor_kinds(sensors: Table) -> Array:
    """Return what each sensor measures: "u", which is the default, "dudn" or "flux"."""
    written = sensors.columns.get("kind", [""] * len(sensors.rows))
    kinds = ["u" if not kind or is_field(kind, "") else kind.lower() for kind in written]
    for row, kind in enumerate(kinds):
        if kind not in VALUES:
            raise sensors.fault(row, f"the kind '{written[row]}' is none of {', '.join(VALUES)}")
    return np.array(kinds)


def _frames(signals: Signals) -> tuple[Array | int, Array | None]:
    """Return the indices of the frames that have a reading, in order of time, and their times.

    For a single frame without a time, return 0 and None.
    """
    table = signals.table
    values = signals.values
    if "time" not in table.columns and len(values) == 1:
        return 0, None
    times = table.columns.get("time", np.arange(len(values)))
    empty = np.asarray(np.isnan(values).all(axis=1))
    if empty.all():
        raise InputError(f"{table.path}: there are no readings")
    if empty.any():
        first = f"{table.row_word} {table.rows[empty.argmax()]}"
        table.warn(f"{empty.sum()} time(s) have no reading, from {first}, and are left out")
    order = np.argsort(times, kind="stable")
    order = order[~empty[order]]
    return order, times[order]
