"""Every table that a user supplies is read through `read_table`, whatever its format."""

import gc
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import InputError, coordinates
from ...experiment.fills import fill_values
from ..formats import check_suffix, format_of, read_bytes, unsupported
from .columns import NoHeaderError, Request
from .table import Table
from .text import decode, read_text

_MOST_NAMED = 20


def read_table(path: Path, request: Request) -> Table:
    """Return the table of the columns that `request` asks for.

    If they are missing, the file is read again with `axisymmetric` reversed. A body of revolution
    may then use x and y; for any other body, the error suggests `--axisymmetric`.
    """
    content = read_bytes(path)
    try:
        return _read(path, content, request)
    except NoHeaderError:
        other = replace(request, axisymmetric=not request.axisymmetric)
        try:
            table = _read(path, content, other)
        except InputError:
            table = None
        if table is None:
            check_suffix(path)
            raise
    if request.axisymmetric:  # x and y beside a z, which then must be constant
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
        huge = np.abs(column) > 1e30
        if request.is_reading(name):
            # A flux is divided by k before the solver could tell its fill values.
            failed = huge | (name == "flux" and fill_values(column[None], is_continuous=False)[0])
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
    places = np.column_stack([table.columns[axis] for axis in "xyz" if axis in table.columns])
    for place in np.unique(places[failed], axis=0)[:_MOST_NAMED]:
        failed_here = failed & (places == place).all(axis=1)
        table.make_gaps(f"{label} at {coordinates(place)}", column, failed_here)
    table.make_gaps(f"{label} at other places", column, failed & ~np.isnan(column))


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
