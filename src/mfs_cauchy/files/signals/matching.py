"""This module matches a matrix's signals with the sensors, by their labels or by their order.

A signal is one sensor's readings over the frames, which are the times of a recording. The readers
of text, NetCDF and MATLAB files call this module once they have loaded their matrix.

`Request.sensors` lists the names in the file of `--sensors`, and is empty if that has none. The
request's `matches` and `resolve` find them among a file's labels, and key each by its index as a
text: "0", "1" and so on.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..tables.columns import MAX_VALUES, Request, listing
from ..tables.table import FAILED_ABOVE, Table, check_count


class Signals(NamedTuple):
    """Signals are the readings of all sensors, in the sensors' order."""

    values: Array
    """These are the (frames, sensors) readings, with NaN in gaps."""
    table: Table
    """This table has a row for each frame, and holds the time if there is one."""
    units: Sequence[str]
    """These are the sensors' units as written. The table's units serve those that have none."""


def in_order(path: Path, values: Array, unit: str = "", names: Sequence[str] = ()) -> Signals:
    """Return the signals for (frames, sensors) values that are already in the sensors' order.

    A magnitude above 1e30 marks a failed reading, and is set to NaN in place.
    """
    check_count(path, values.size, MAX_VALUES, "values")
    table = Table(path, {}, np.arange(len(values)) + 1, row_word="frame")
    failed = np.abs(values) > FAILED_ABOVE
    for sensor in np.flatnonzero(failed.any(axis=0)):
        name = names[int(sensor)] if names else f"signal {sensor + 1}"
        table.make_gaps(name, values[:, sensor], failed[:, sensor])
    return Signals(values, table, [unit] * values.shape[1])


def by_name(path: Path, values: Array, labels: list[str], request: Request, unit: str) -> Signals:
    """Return the signals for (frames, labels) values, matching labels as in a table's header."""
    try:
        columns = request.resolve(labels)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    # A sensor without a signal takes a last column of NaN.
    padded = np.column_stack([values, np.full(len(values), np.nan)])
    positions = []
    absent = []
    for index, sensor in enumerate(request.sensors):
        column = columns.get(str(index))
        if column is None:
            positions.append(-1)
            absent.append(sensor)
        else:
            positions.append(column.position)
    signals = in_order(path, padded[:, positions], unit, request.sensors)
    if absent:
        signals.table.warn(f"the sensor(s) {listing(absent)} have no signal")
    unused = [label for position, label in enumerate(labels) if position not in positions]
    if unused:
        signals.table.warn(f"the signal(s) {listing(unused)} are no sensors, and not used")
    return signals


def are_sensors(labels: list[str], request: Request) -> bool:
    """Tell whether the labels name at least half of the sensors."""
    return bool(request.sensors) and request.accepts(request.matches(labels))


def unmatched_names(path: Path, where: str, labels: Sequence[str], request: Request) -> InputError:
    """Return the error for a file whose names for the signals are not those of the sensors."""
    return InputError(
        f"{path}: the names in {where} are not those of --sensors: it has "
        f"{listing(labels[:3])}, …, and the sensors are {listing(request.sensors[:3])}, …"
    )


def warn_of_order(signals: Signals, where: str) -> None:
    """Warn that the signals are taken in order, although their file has names for them."""
    signals.table.warn(
        f"the names in {where} are not used, since the file of --sensors has no column `name`; the "
        "signals are taken in the sensors' order"
    )


def by_frames(path: Path, matrix: Array, count: int, rows_are_sensors: bool = False) -> Array:
    """Return the matrix as (frames, sensors) for `count` sensors, transposing it if needed.

    A square matrix is refused, unless the caller knows that its `rows_are_sensors`.
    """
    matrix = np.atleast_2d(matrix).astype(float)
    if matrix.ndim != 2 or count not in matrix.shape:
        shape = " × ".join(map(str, matrix.shape))
        raise InputError(f"{path}: the signals are {shape}, but --sensors has {count} sensors")
    if matrix.shape == (count, count) and not rows_are_sensors:
        raise InputError(
            f"{path}: the matrix is square, so its rows may be sensors or times; add a header "
            "with the sensors' names, or save it as potvals"
        )
    return matrix.T if len(matrix) == count else matrix
