"""This module makes Cauchy data from signals, and from a file that says where each sensor is.

Signals are what a data logger writes: a (frames, sensors) matrix, with one frame for each time. The
file of `--sensors` has a row for each sensor, with its position and perhaps its name, its noise and
its kind: u, dudn or flux. `rig.py` calls, in turn:

1. `read_sensors` and `signals_of`, which read the two files.
2. `signal_columns`, which splits the signals by kind. Each is a `ValuesWithUnit`.
3. `with_signals`, which makes the Cauchy data once those units have been converted.

A `Table` has the columns that were recognized in `columns`, and the rest in `others`. The signals'
table calls the columns of the sensors "0", "1" and so on.
"""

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
from ..units.given import ValuesWithUnit, remedy_for, unit_at
from ..units.settings import Settings
from ..units.unit import Unit
from .measurements import Measured, columns_of, with_dudn
from .times import time_axis

_OPTIONAL = ("name", "kind", "std", *STDS, "position_std", "z", "nx", "ny", "nz")
"""The sensors' table may have these columns, beside x and y."""


def read_points(path: Path, request: Request) -> Table:
    """Read positions from a table, from the vertices of a mesh, or from a .pts file alone."""
    content = read_bytes(path)
    file_format = format_of(path, content)
    if file_format == "mesh":
        return open_boundary(path, request).table
    if file_format == "text" and path.suffix.lower() == ".pts":
        matrix = read_matrix(path, content, request.decimal)
        if matrix is not None and matrix.shape[1] > 1:
            return points_table(path, matrix[:, :3], "row")
    return read_table(path, request)


def read_sensors(path: Path, reading: Request, outer: Table) -> Table:
    """Read the sensors' table. A single column of numbers picks vertices of the outer boundary."""
    content = read_bytes(path)
    if format_of(path, content) == "text" and _is_one_column(content):
        numbers = read_matrix(path, content, None)
        if numbers is not None:
            chosen = vertex_indices(path, numbers[:, 0], len(outer.rows))
            columns = {axis: values[chosen] for axis, values in outer.columns.items()}
            row_numbers = np.arange(len(chosen)) + 1
            return Table(path, columns, row_numbers, dict(outer.units))
    return read_points(path, reading.for_columns(("x", "y"), _OPTIONAL, MAX_SENSORS))


def _is_one_column(content: bytes) -> bool:
    """Tell whether a text has no comma or semicolon, and no more words than lines."""
    if b"," in content or b";" in content:
        return False
    line_count = content.count(b"\n") + 1
    return len(content.split()) <= line_count


def signals_of(path: Path, sensors: Table, reading: Request) -> Signals:
    """Read the sensors' signals, and turn fill values in those of a flux into gaps (NaN).

    A fill value is a logger's mark for a failed reading, such as −9999.
    """
    # A MATLAB mesh may say which channel of the recording, or lead, each of its points has.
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


def signal_columns(
    signals: Signals, sensors: Table, settings: Settings
) -> dict[str, ValuesWithUnit]:
    """Return the (frames, sensors) readings of each kind, and their (sensors,) uncertainties.

    The keys are such as "u" and "u_std". A kind without readings is left out, except for u.
    """
    kinds = sensor_kinds(sensors)
    columns = {}
    for kind in VALUES:
        if kind == "u" or not np.isnan(signals.values[:, kinds == kind]).all():
            columns[kind] = _readings(kind, signals, sensors, settings)
    for kind in list(columns):
        name = f"{kind}_std"
        std_column = name if name in sensors.columns else "std"  # "std" serves all kinds
        noise = np.where(kinds == kind, sensors.columns.get(std_column, np.nan), np.nan)
        if not np.isnan(noise).all():
            text = settings.unit_text(name, sensors.units.get(std_column, ""), is_data=True)
            place = sensors.place(std_column)
            columns[name] = ValuesWithUnit(noise, unit_at(place, name, text), place)
    in_sensors_table = columns_of(sensors)
    if "position_std" in in_sensors_table:
        columns["position_std"] = in_sensors_table["position_std"]
    return columns


def _readings(kind: str, signals: Signals, sensors: Table, settings: Settings) -> ValuesWithUnit:
    """Return the (frames, sensors) readings of one kind, all in the first unit that is stated.

    They are NaN for the sensors of other kinds.
    """
    table = signals.table
    chosen = np.flatnonzero(sensor_kinds(sensors) == kind).tolist()
    sensors_by_text = _group_by_unit(kind, chosen, signals, sensors, settings)
    without_unit = sensors_by_text.pop("", [])
    has_bare = any(str(sensor) in table.columns for sensor in without_unit)

    values = np.full(signals.values.shape, np.nan)
    values[:, chosen] = signals.values[:, chosen]
    labels = [table.labels[str(sensor)] for sensor in chosen if str(sensor) in table.labels]
    place = str(table.path)
    if labels:
        place += f", '{labels[0]}' to '{labels[-1]}'"

    units = {}
    for text, group in sensors_by_text.items():
        first_column = str(group[0])
        units[text] = unit_at(table.place(first_column), kind, text)
    if len(units) > 1 and not any(unit and unit.is_understood for unit in units.values()):
        table.warn(f"{listing(list(units))} are taken for remarks, and not for units of {kind}")
        return ValuesWithUnit(values, None, place)
    first = next(iter(units.values()), None)
    for text, unit in units.items():
        if unit and first and unit != first:
            _check_convertible(table, kind, first, unit, has_bare)
            group = sensors_by_text[text]
            values[:, group] = unit.convert_values(
                first, values[:, group]
            )  # with offsets, as °F to °C
    return ValuesWithUnit(values, first, place)


def _group_by_unit(
    kind: str, chosen: list[int], signals: Signals, sensors: Table, settings: Settings
) -> dict[str, list[int]]:
    """Group the `chosen` sensors by the text of their unit, which is "" if they have none.

    A sensor's unit is that of its signal, or else one that a file states for the whole kind, or
    else that in a column of units in the sensors' table. `--unit` replaces any of them.
    """
    unit_column = next(
        (cells for label, cells in sensors.others.items() if UNIT_WORD.fullmatch(label)), None
    )
    for_whole_kind = signals.table.units.get(kind) or sensors.units.get(kind, "")
    groups: dict[str, list[int]] = {}
    for sensor in chosen:
        in_column = ""
        if unit_column is not None and len(set(unit_column)) != 1:
            in_column = as_unit(unit_column[sensor].strip())
        stated = signals.units[sensor] or for_whole_kind or in_column
        text = settings.unit_text(kind, stated, is_data=True)
        groups.setdefault(text, []).append(sensor)
    return groups


def _check_convertible(table: Table, kind: str, first: Unit, other: Unit, has_bare: bool) -> None:
    """Refuse two units of one kind if their dimensions differ, or if other sensors have none."""
    if other.factor_to(first) is None or has_bare:
        bare = ", and some have no unit" if has_bare else ""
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
    frames, times = _ordered_frames(signals)
    given = {
        name: column[frames] if column.ndim == 2 else column for name, column in columns.items()
    }
    data = CauchyData(
        sensors.points(dimension),
        normals=sensors.normals(dimension),
        position_std=columns.get("position_std", np.full(len(kinds), np.nan)),
        u_offset_std=None,
        **with_dudn(sensors, given, body),  # a flux q becomes dudn = −q / k
    )
    warnings = [*signals.table.warnings, *sensors.warnings]
    warnings += [
        f"{sensors.path}: the column '{label}' is not used; every sensor measures u unless a "
        "column `kind` says dudn or flux"
        for label in sensors.others
        if label.lower() in ("type", "quantity") and "kind" not in sensors.columns
    ]
    # In every frame, sensor i has row i of the sensors' table.
    frame_count = 1 if times is None else len(times)
    indices = np.broadcast_to(np.arange(len(kinds)), (frame_count, len(kinds)))
    return Measured(
        data=data,
        time=time_axis(times, signals.table),
        table=sensors,
        indices=indices,
        warnings=warnings,
        as_flux=kinds == "flux",
        names=None if names is None else np.array(names, object),
    )


def _names(sensors: Table) -> list[str] | None:
    """Return the sensors' names, if the table has any. Refuse an empty or a repeated one."""
    if "name" not in sensors.columns:
        return None
    names = [str(name) for name in sensors.columns["name"]]
    seen = set()
    for row, name in enumerate(names):
        if not name:
            raise sensors.fault(row, "name is empty")
        if name in seen:
            raise sensors.fault(row, f"the name '{name}' is repeated")
        seen.add(name)
    return names


def sensor_kinds(sensors: Table) -> Array:
    """Return what each sensor measures: "u", which is the default, "dudn" or "flux"."""
    written = sensors.columns.get("kind", [""] * len(sensors.rows))
    # `is_field` knows other names for u, such as "T".
    kinds = ["u" if not kind or is_field(kind, "") else kind.lower() for kind in written]
    for row, kind in enumerate(kinds):
        if kind not in VALUES:
            raise sensors.fault(row, f"the kind '{written[row]}' is none of {', '.join(VALUES)}")
    return np.array(kinds)


def _ordered_frames(signals: Signals) -> tuple[Array | int, Array | None]:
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
