"""This module reads signals from a file of any format, and itself handles a logger's table.

A signal is one sensor's readings over the frames, which are the times of a recording.
`files/inputs/sensors.py` calls `read_signals` when `--sensors` gives the positions separately.

A data logger's table has a row for each frame and a column for each sensor. `read_table` keys those
columns by the sensor's index as a text, "0", "1" and so on, and puts the columns that it does not
recognize in `Table.others`, by label. `Request.headers` holds the labels that `--column` picks.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import InputError
from ..formats import format_of, read_bytes
from ..tables.cells import HEADER_DEPTH
from ..tables.columns import NoHeaderError, Request, listing
from ..tables.dates import is_date
from ..tables.headings import add_units_in_lines
from ..tables.labels import is_count, is_time
from ..tables.matrices import read_matrix
from ..tables.reader import read_table
from ..tables.table import Table
from ..tables.text import COMMENT, decode
from .matching import Signals, by_frames, in_order
from .matlab import matlab_signals
from .netcdf import netcdf_signals


def read_signals(
    path: Path, options: Request, names: Sequence[str] | None, count: int, leads: Array | None
) -> Signals:
    """Return the signals of `count` sensors, in the sensors' order.

    Args:
        options: the user's options for reading files, such as the decimal mark.
        names: the sensors' names, if they have any, which are sought among the file's labels.
        leads: each sensor's channel in a MATLAB file's matrix, from 1, if known. Without names or
            leads, the signals are taken in order.
    """
    content = read_bytes(path)
    request = replace(options.for_columns((), ("time",)), sensors=names or ())
    file_format = format_of(path, content)

    signals = None
    if file_format == "matlab":
        signals = matlab_signals(path, request, count, leads)
    elif file_format == "netcdf":
        signals = netcdf_signals(path, request, count)
    if signals is not None:
        return signals

    # The file is a logger's table or a bare matrix. If it is neither, `fault` is raised.
    fault: InputError
    if names:
        try:
            return _from_logger_table(path, request)
        except NoHeaderError as error:
            fault = error
    else:
        fault = InputError(
            f"{path}: it has a header, so the file of --sensors needs a column `name` that says "
            "which of its columns is which sensor"
        )
    if file_format == "text":
        signals = _from_bare_matrix(path, content, request, count)
    if signals is None:
        raise fault
    return signals


def _from_bare_matrix(path: Path, content: bytes, request: Request, count: int) -> Signals | None:
    """Return the signals of a text file that holds only numbers; None if it has a header."""
    matrix = read_matrix(path, content, request.decimal)
    if matrix is None:
        return None
    comments = _comments(path, content)
    if _starts_with_channel_numbers(matrix, count):
        return None
    if any(_lists_sensors(comment, count) for comment in comments.values()):
        return None
    signals = in_order(path, by_frames(path, matrix, count), names=request.sensors)
    comment_rows = [(number, [comment]) for number, comment in comments.items()]
    add_units_in_lines(signals.table, [], comment_rows)
    return signals


def _comments(path: Path, content: bytes) -> dict[int, str]:
    """Return the comments near the top of a text file, without their marks, by line number."""
    top = decode(path, content).split("\n", HEADER_DEPTH)[:HEADER_DEPTH]
    return {
        number: COMMENT.sub("", line, count=1)
        for number, line in enumerate(top, 1)
        if COMMENT.match(line)
    }


def _starts_with_channel_numbers(matrix: Array, count: int) -> bool:
    """Tell whether the first row is `count` consecutive integers, over rows that have fractions."""
    first = matrix[0]
    rest = matrix[1:]
    are_distinct_integers = (first % 1 == 0).all() and len(set(first)) == count == len(first)
    are_consecutive = are_distinct_integers and np.ptp(first) == count - 1
    return bool(are_consecutive and (rest % 1 > 0).any())


def _lists_sensors(comment: str, count: int) -> bool:
    """Tell whether a comment is `count` different words with digits, as "TC1, TC2, TC3" is."""
    words = re.split(r"[\s,;]+", comment.strip())
    return len(set(words)) == count and all(re.search(r"\d", word) for word in words)


def _from_logger_table(path: Path, request: Request) -> Signals:
    """Return the signals of a logger's table, which has a column for each sensor."""
    table = read_table(path, request)
    is_time_declined = request.headers.get("time") == ""
    if "time" not in table.columns and not is_time_declined:
        label = _likeliest_time(table)
        if label is not None:
            table = read_table(path, replace(request, headers={**request.headers, "time": label}))
    if "time" in table.columns:
        _check_times(table)

    keys = [str(index) for index in range(len(request.sensors))]
    _warn_of_missing_sensors(table, dict(zip(keys, request.sensors, strict=True)))
    _warn_of_unused_columns(table, request)
    no_readings = np.full(len(table.rows), np.nan)
    values = np.column_stack([table.columns.get(key, no_readings) for key in keys])
    return Signals(values, table, [table.units.get(key, "") for key in keys])


def _likeliest_time(table: Table) -> str | None:
    """Return the label of the unrecognized column that serves best as the time, or None.

    Among several, such as a date and a running time, it is the one that tells most rows apart. In
    a tie, a mere count of the frames comes last.
    """
    timelike = [
        label for label, cells in table.others.items() if is_time(label) or is_date(str(cells[0]))
    ]

    def rank(label: str) -> tuple[int, bool]:
        distinct_count = len(set(table.others[label]))
        return -distinct_count, is_count(label)

    return min(timelike, key=rank, default=None)


def _check_times(table: Table) -> None:
    """Refuse a time that is empty or repeated."""
    times = pd.Series(table.columns["time"])
    for faulty, cause in ((times.isna(), "is empty"), (times.duplicated(), "is repeated")):
        if faulty.any():
            raise table.fault(faulty.argmax(), f"the time {cause}; each row needs one of its own")


def _warn_of_missing_sensors(table: Table, sensors: dict[str, str]) -> None:
    """Warn of sensors with no column or an empty one. `sensors` maps columns' keys to names."""
    absent = []
    empty = []
    for key, sensor in sensors.items():
        if key not in table.columns:
            absent.append(sensor)
        elif np.isnan(table.columns[key]).all():
            empty.append(sensor)
    if absent:
        table.warn(f"the sensor(s) {listing(absent)} have no column")
    if empty:
        table.warn(f"the sensor(s) {listing(empty)} have no reading")


def _warn_of_unused_columns(table: Table, request: Request) -> None:
    """Warn of columns that are no sensors. Further times are named only if none is in use."""
    lacks_time = "time" not in table.columns or is_count(table.labels["time"])
    needs_time = lacks_time and len(table.rows) > 1 and "time" not in request.headers
    unused = [label for label in table.others if needs_time or not is_time(label)]
    if unused:
        warning = f"the column(s) {listing(unused)} are no sensors, and not used"
        if needs_time:
            warning += "; the frames are counted, unless --column time=HEADER names one"
        table.warn(warning)
