"""This module reads the matrix of pixels in a file, without the lines and labels around it."""

from collections import Counter
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import InputError, PointError
from ..formats import format_of, read_bytes, unsupported
from ..tables.columns import MAX_VALUES, Request, listing
from ..tables.headings import add_units_in_lines, states_only_a_unit
from ..tables.labels import split_unit
from ..tables.matrices import delimiter_of
from ..tables.numbers import is_gap, is_numeric, to_columns
from ..tables.reshaping import Row
from ..tables.table import Table, check_count
from ..tables.text import decode, split

_LEAST_COUNT = 4
"""It takes this many consecutive whole numbers to be read as a numbering of rows or columns."""


def read_pixels(path: Path, reading: Request) -> Table:
    """Return a table whose column `u` is the (rows, columns) matrix."""
    content = read_bytes(path)
    match format_of(path, content):
        case "text":
            return _from_text(path, decode(path, content), reading.decimal)
        case "workbook":
            from ..tables.workbook import sheet_cells

            cells = sheet_cells(path, content, reading.sheet)
            return _from_cells(path, list(enumerate(cells, 1)), reading.decimal, False)
        case "matlab":
            from ..tables.matlab import read_structs, unit_of

            structs = read_structs(path).values()
            arrays = {
                name: (array, unit_of(struct))
                for struct in structs
                for name, array in struct.items()
            }
            shapes = {
                name: array.shape
                for name, (array, _) in arrays.items()
                if array.dtype.kind in "iuf"
            }
            name = _the_matrix(path, shapes, reading)
            return _from_array(path, name, *arrays[name])
        case "netcdf":
            from ..tables.variables import netcdf_variables

            with netcdf_variables(path) as variables:
                shapes = {name: tuple(array.sizes.values()) for name, array in variables.items()}
                name = _the_matrix(path, shapes, reading)
                return _from_array(path, name, variables[name].load(), variables[name].unit)
    raise unsupported(path, "a mesh where an image is needed")


def _the_matrix(path: Path, shapes: dict[str, tuple[int, ...]], reading: Request) -> str:
    """Return the name of the file's only matrix, or of the one that `--column u=NAME` picks."""
    names = [name for name, shape in shapes.items() if sum(size > 1 for size in shape) == 2]
    wanted = [name for name in names if name == reading.headers.get("u", name)]
    if len(wanted) != 1:
        available = listing([f"{name} {shape}" for name, shape in shapes.items()])
        raise InputError(
            f"{path}: an image is one matrix, and it has {available}; name it with --column u=NAME"
        )
    check_count(path, float(np.prod(shapes[wanted[0]])), MAX_VALUES, "pixels")
    return wanted[0]


def _from_array(path: Path, name: str, array: Array, unit: str) -> Table:
    matrix = np.squeeze(np.array(array, float))
    units = {"u": unit} if unit else {}
    return Table(path, {"u": matrix}, np.arange(len(matrix)) + 1, units, labels={"u": name})


def _from_text(path: Path, text: str, decimal: str | None) -> Table:
    lines = text.split("\n")
    delimiter = delimiter_of(max(lines, key=len), decimal)
    check_count(path, text.count(delimiter or " "), 4 * MAX_VALUES, "delimiters")
    rows = [
        (number, split(line, delimiter) if delimiter else line.split())
        for number, line in enumerate(lines, 1)
    ]
    return _from_cells(path, rows, decimal, delimiter == ";")


def _from_cells(path: Path, rows: list[Row], decimal: str | None, semicolons: bool) -> Table:
    rows = [(number, [cell.strip() for cell in cells]) for number, cells in rows if any(cells)]
    inside = _matrix_rows(path, rows)
    others = [row for row in rows if not inside[0][0] <= row[0] <= inside[-1][0]]
    for number, labels in others:
        if {"x", "y"} <= {split_unit(label)[0].lower() for label in labels}:
            raise InputError(
                f"{path}, row {number}: it names the columns of a table; leave --image out"
            )
    numbers = np.array([row[0] for row in inside])
    cells = [row[1] for row in inside]
    if not any(line[-1] for line in cells):  # each line ends in a delimiter
        cells = [line[:-1] for line in cells]
    if not any(is_numeric(line[0]) or (line[0] and is_gap(line[0])) for line in cells):
        _check_one_frame(path, inside)
        cells = [line[1:] for line in cells]
    width = len(cells[0])
    check_count(path, width * len(cells), MAX_VALUES, "pixels")
    flat = {"": [cell for line in cells for cell in line]}
    try:
        matrix = to_columns(flat, decimal, semicolons, readings=[""])[""].reshape(-1, width)
    except PointError as error:
        place = f"row {numbers[error.index // width]}, pixel {error.index % width + 1}"
        raise InputError(f"{path}, {place}: {error.cause}") from None
    table = Table(path, {"u": matrix}, numbers)
    _drop_counts(table)
    if "" in flat[""]:  # then an empty edge may be pixels too, or only a delimiter
        height, width = table.columns["u"].shape
        table.warn(
            f"it has empty cells, and is taken as {height} rows of {width} pixels; if wholly empty "
            "rows or columns at its edges are pixels too, write nan in them"
        )
    add_units_in_lines(table, ["u"], others)
    others = [row for row in others if not states_only_a_unit(row[1])]
    if others:
        table.warn(f"{len(others)} line(s), from row {others[0][0]}, are no rows of pixels")
    return table


def _matrix_rows(path: Path, rows: list[Row]) -> list[Row]:
    """Return the rows from the first to the last that is nearly all numbers."""
    numeric = [row for row in rows if _is_of_pixels(row[1])]
    if len(numeric) < 2:
        raise InputError(f"{path}: with --image it must hold a matrix of numbers, and it has none")
    width = Counter(len(cells) for _, cells in numeric).most_common(1)[0][0]
    # A line of settings has far fewer numbers, and a row that was cut short need not.
    numbers = [number for number, cells in numeric if 2 * sum(map(bool, cells)) > min(width, 8)]
    inside = [row for row in rows if numbers and numbers[0] <= row[0] <= numbers[-1]]
    for number, cells in inside or numeric:
        if len(cells) != width or not inside:
            raise InputError(
                f"{path}, row {number}: {len(cells)} values, where others have {width}"
            )
    steps = np.diff([number for number, _ in inside])
    if len(steps) and steps.max() > steps.min():
        raise InputError(
            f"{path}, row {inside[steps.argmax()][0] + 1}: an empty row cuts the matrix. Give one "
            "frame, and write nan for pixels that have no reading"
        )
    return inside


def _is_of_pixels(cells: list[str]) -> bool:
    """Tell from a few cells whether a row holds pixels. Its first cell may be a label."""
    sample = cells[1 :: max(len(cells) // 8, 1)]
    return any(sample) and all(is_numeric(cell) or is_gap(cell) for cell in sample)


def _check_one_frame(path: Path, rows: list[Row]) -> None:
    labelled = [(number, cells[0]) for number, cells in rows if cells[0]]
    if 1 < len(labelled) < len(rows):
        number, label = labelled[1]
        raise InputError(f"{path}, row {number}: '{label}' starts a second frame; give only one")


def _drop_counts(table: Table) -> None:
    """Drop a first row or column that only numbers the others, as pandas writes them."""
    matrix = table.columns["u"]
    has_row = _is_count(matrix[0, 1:])
    has_column = _is_count(matrix[1:, 0])
    table.columns["u"] = matrix[int(has_row) :, int(has_column) :]
    table.rows = table.rows[int(has_row) :]
    for what in ["row"] * has_row + ["column"] * has_column:
        table.warn(f"its first {what} counts up, and is taken for labels and not for pixels")


def _is_count(values: Array) -> bool:
    """Tell whether there are enough values, and they count up in ones from 0, 1 or 2."""
    is_long = len(values) >= _LEAST_COUNT
    return bool(is_long and values[0] in (0, 1, 2) and (np.diff(values) == 1).all())
