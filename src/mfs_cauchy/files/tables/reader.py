"""Every table that a user supplies is read through `read_table`, whatever its format.

`files/inputs` calls it for measurements, sensors and points, and `files/shapes` for outlines. The
`Request` lists the wanted columns by our names for them: "x", "u" and so on, or "0", "1", … for the
sensors of a data logger. The `Table` has an array for each name that was found. A gap is a missing
reading, and is stored as NaN.
"""

import gc
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import InputError, coordinates
from ...experiment.fills import fill_values
from ..formats import check_suffix, format_of, read_bytes, unsupported
from .columns import NoHeaderError, Request
from .table import FAILED_ABOVE, Table
from .text import decode, read_text

_MOST_NAMED = 20
"""At most this many sensors get a separate warning of their failed readings."""


def read_table(path: Path, request: Request) -> Table:
    """Return the table of the columns that `request` asks for.

    If they are missing, the file is read again with `axisymmetric` reversed. A body of revolution
    may then use x and y; for any other body, the error suggests `--axisymmetric`.
    """
    content = read_bytes(path)
    try:
        return _read(path, content, request)
    except NoHeaderError:
        reversed_request = replace(request, axisymmetric=not request.axisymmetric)
        try:
            table = _read(path, content, reversed_request)
        except InputError:
            table = None
        if table is None:
            check_suffix(path)
            raise
    if request.axisymmetric:  # the file has x and y, and any z beside them must be constant
        return table
    raise InputError(
        f"{path}: it has a column r, or z and no y, as for a body of revolution; add "
        "--axisymmetric, or if the body is a prism say which are x and y with --column"
    )


def _read(path: Path, content: bytes, request: Request) -> Table:
    """Read the table, and turn failed readings into gaps.

    A magnitude above 1e30 marks a failed reading. In a column of anything else it is refused.
    """
    was_collecting = gc.isenabled()
    gc.disable()  # millions of rows, none of them garbage, would be searched again and again
    try:
        table = _by_format(path, content, request)
    finally:
        if was_collecting:
            gc.enable()
    if not len(table.rows):
        raise InputError(f"{path}: there are no rows of numbers")
    for name, column in table.columns.items():
        if column.dtype != float:
            continue
        label = request.sensors[int(name)] if name.isdigit() else name
        huge = np.abs(column) > FAILED_ABOVE
        if request.is_reading(name):
            failed = huge
            if name == "flux":
                # A fill value, such as −9999, also marks a failed reading. The solver finds those
                # of u, but gets a flux only after it has been divided by the conductivity.
                as_one_frame = column[np.newaxis]
                failed = huge | fill_values(as_one_frame, is_continuous=False)[0]
            _make_gaps(table, label, column, failed)
        elif huge.any():
            raise table.fault(huge.argmax(), f"{label} is {column[huge][0]:g}, which is too large")
    return table


def _make_gaps(table: Table, label: str, column: Array, failed: Array) -> None:
    """Set the failed readings to NaN, with a warning for each sensor.

    In a table with a row for each sensor and time, the warning names a sensor by its position.
    """
    if "x" not in table.columns or not failed.any():
        table.make_gaps(label, column, failed)
        return
    points = np.column_stack([table.columns[axis] for axis in table.axes])
    failed_points = np.unique(points[failed], axis=0)
    for point in failed_points[:_MOST_NAMED]:
        failed_here = failed & (points == point).all(axis=1)
        table.make_gaps(f"{label} at {coordinates(point)}", column, failed_here)
    remaining = failed & ~np.isnan(column)
    table.make_gaps(f"{label} at other places", column, remaining)


def _by_format(path: Path, content: bytes, request: Request) -> Table:
    """Read the table with the reader for the file's format."""
    match format_of(path, content):
        case "netcdf":
            from .variables import netcdf_table

            return netcdf_table(path, request)
        case "matlab":
            from .matlab import matlab_table

            return matlab_table(path, request)
        case "workbook":
            from .workbook import read_sheet

            return read_sheet(path, content, request)
        case "mesh":
            raise unsupported(path, "a mesh where a table is needed")
    return read_text(path, decode(path, content), request)
