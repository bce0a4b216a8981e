"""Matching a matrix's signals with the sensors, by their labels or by their order."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..tables.columns import MAX_VALUES, Request, listing
from ..tables.table import Table, check_count


class Signals(NamedTuple):
    values: Array
    """(frames, sensors), with NaN in gaps."""
    table: Table
    """With a row for each frame, and its time if it has one."""
    units: Sequence[str]
    """Of each sensor, as they are written. The table's own serve those that have none."""


def in_order(path: Path, values: Array, unit: str = "", names: Sequence[str] = ()) -> Signals:
    check_count(path, values.size, MAX_VALUES, "values")
    table = Table(path, {}, np.arange(len(values)) + 1, row_word="frame")
    for sensor in np.flatnonzero((huge := np.abs(values) > 1e30).any(axis=0)):
        name = names[int(sensor)] if names else f"signal {sensor + 1}"
        table.make_gaps(name, values[:, sensor], huge[:, sensor])
    return Signals(values, table, [unit] * values.shape[1])


def by_name(path: Path, values: Array, labels: list[str], request: Request, unit: str) -> Signals:
    """From (frames, labels) values. The labels are matched as a table's header is."""
    try:
        found = request.resolve(labels)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    places = [
        found[key].position if (key := str(i)) in found else -1 for i in range(len(request.sensors))
    ]
    padded = np.column_stack([values, np.full(len(values), np.nan)])
    signals = in_order(path, padded[:, places], unit, request.sensors)
    absent = [name for name, place in zip(request.sensors, places, strict=True) if place < 0]
    if absent:
        signals.table.warn(f"the sensor(s) {listing(absent)} have no signal")
    unused = [label for place, label in enumerate(labels) if place not in places]
    if unused:
        signals.table.warn(f"the signal(s) {listing(unused)} are no sensors, and not used")
    return signals


def are_sensors(labels: list[str], request: Request) -> bool:
    return bool(request.sensors) and request.accepts(request.matches(labels))


def unmatched_names(path: Path, where: str, labels: Sequence[str], request: Request) -> InputError:
    return InputError(
        f"{path}: the names in {where} are not those of --sensors: it has "
        f"{listing(labels[:3])}, …, and the sensors are {listing(request.sensors[:3])}, …"
    )


def warn_of_order(signals: Signals, where: str) -> None:
    signals.table.warn(
        f"the names in {where} are not used, since the file of --sensors has no column `name`; the "
        "signals are taken in the sensors' order"
    )


def by_frames(path: Path, matrix: Array, count: int, leads_first: bool = False) -> Array:
    """(frames, sensors), whichever way round the matrix is."""
    matrix = np.atleast_2d(matrix).astype(float)
    if matrix.ndim != 2 or count not in matrix.shape:
        shape = " × ".join(map(str, matrix.shape))
        raise InputError(f"{path}: the signals are {shape}, but --sensors has {count} sensors")
    if matrix.shape == (count, count) and not leads_first:
        raise InputError(
            f"{path}: the matrix is square, so its rows may be sensors or times; add a header "
            "with the sensors' names, or save it as potvals"
        )
    return matrix.T if len(matrix) == count else matrix
