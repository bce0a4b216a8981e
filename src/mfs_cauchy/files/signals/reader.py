"""This module reads signals from a file of any format, and itself handles a logger's table."""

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
from ..tables.text import COMMENT, decode
from .matching import Signals, by_frames, in_order
from .matlab import matlab_signals
from .netcdf import netcdf_signals


def read_signals(
    path: Path, reading: Request, names: Sequence[str] | None, count: int, leads: Array | None
) -> Signals:
    """Return the signals of `count` sensors.

    Sensors are matched by their `names` in a table, and by their order or their `leads` in a matrix
    without names.
    """
    content = read_bytes(path)
    request = replace(reading.asking((), ("time",)), sensors=names or ())
    kind = format_of(path, content)
    matrix = None
    if kind == "matlab" and (signals := matlab_signals(path, request, count, leads)):
        return signals
    if kind == "netcdf" and (signals := netcdf_signals(path, request, count)):
        return signals
    try:
        if names:
            return _from_columns(path, request)
        fault = InputError(
            f"{path}: it has a header, so the file of --sensors needs a column `name` that says "
            "which of its columns is which sensor"
        )
    except NoHeaderError as error:
        fault = error
    if kind == "text":
        matrix = read_matrix(path, content, reading.decimal)
    if matrix is None:
        raise fault
    comments = _comments(path, content)
    if _has_names(matrix, comments, count):
        raise fault
    signals = in_order(path, by_frames(path, matrix, count), names=names or ())
    add_units_in_lines(signals.table, [], [(number, [line]) for number, line in comments.items()])
    return signals


def _comments(path: Path, content: bytes) -> dict[int, str]:
    """Return the comments near the top of a text file, without their marks, by line number."""
    top = decode(path, content).split("\n", HEADER_DEPTH)[:HEADER_DEPTH]
    return {n: COMMENT.sub("", line, 1) for n, line in enumerate(top, 1) if COMMENT.match(line)}


def _has_names(matrix: Array, comments: dict[int, str], count: int) -> bool:
    """Tell whether a matrix has a header after all: numbers of channels, or names as a comment."""
    first = matrix[0]
    rest = matrix[1:]
    is_whole = (first % 1 == 0).all() and len(set(first)) == count == len(first)
    if is_whole and np.ptp(first) == count - 1 and (rest % 1 > 0).any():
        return True
    for line in comments.values():
        words = re.split(r"[\s,;]+", line.strip())
        if len(set(words)) == count and all(re.search(r"\d", word) for word in words):
            return True
    return False


def _from_columns(path: Path, request: Request) -> Signals:
    """Return the signals of a logger's table, which has a column for each sensor."""
    table = read_table(path, request)
    if "time" not in table.columns and request.headers.get("time") != "":
        # Among several, such as a date and a running time, take the one that tells most rows apart.
        timelike = [
            label
            for label, cells in table.others.items()
            if is_time(label) or is_date(str(cells[0]))
        ]
        timelike.sort(key=lambda label: (-len(set(table.others[label])), is_count(label)))
        for label in timelike[:1]:
            table = read_table(path, replace(request, headers={**request.headers, "time": label}))
    if "time" in table.columns:
        times = pd.Series(table.columns["time"])
        for faulty, cause in ((times.isna(), "is empty"), (times.duplicated(), "is repeated")):
            if faulty.any():
                raise table.fault(
                    faulty.argmax(), f"the time {cause}; each row needs one of its own"
                )
    keys = [str(index) for index in range(len(request.sensors))]
    absent = [request.sensors[int(key)] for key in keys if key not in table.columns]
    if absent:
        table.warn(f"the sensor(s) {listing(absent)} have no column")
    empty = [key for key in keys if key in table.columns and np.isnan(table.columns[key]).all()]
    if empty:
        names = [request.sensors[int(key)] for key in empty]
        table.warn(f"the sensor(s) {listing(names)} have no reading")
    is_counted = "time" not in table.columns or is_count(table.labels["time"])
    is_counted &= len(table.rows) > 1 and "time" not in request.headers
    unused = [label for label in table.others if is_counted or not is_time(label)]
    if unused:
        counted = "; the frames are counted, unless --column time=HEADER names one" * is_counted
        table.warn(f"the column(s) {listing(unused)} are no sensors, and not used{counted}")
    nothing = np.full(len(table.rows), np.nan)
    values = np.column_stack([table.columns.get(key, nothing) for key in keys])
    return Signals(values, table, [table.units.get(key, "") for key in keys])
