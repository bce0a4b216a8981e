"""This module reads the matrix of pixels in a file, without the lines and labels around it.

`read_image` calls `read_pixels`. A camera's export may have settings above and below the matrix, a
label before each row, and numbers for its rows and columns. Of all that, only a unit is used.

A `Row` is the pair (its number in the file, its cells as text). A gap (`is_gap`) is a cell that is
empty or that marks a failed reading. The `Request` carries the user's options: the decimal mark,
the sheet, and in `headers` the variable that `--column u=NAME` picks.
"""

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
from ..tables.numbers import count_filled, is_gap, is_numeric, to_readings
from ..tables.reshaping import Row
from ..tables.table import Table, check_count
from ..tables.text import decode, split

_LEAST_COUNT = 4
"""It takes this many consecutive whole numbers to be read as a numbering of rows or columns."""
_SAMPLE_CELLS = 8
"""About this many cells, evenly spaced, decide whether a row holds pixels."""
_MOST_SETTINGS = 4
"""A line of the camera's settings is taken to have at most this many filled cells."""


def read_pixels(path: Path, request: Request) -> Table:
    """Return a table whose column `u` is the (rows, columns) matrix."""
    content = read_bytes(path)
    match format_of(path, content):
        case "text":
            return _from_text(path, decode(path, content), request.decimal)
        case "workbook":
            from ..tables.workbook import sheet_cells

            rows = list(enumerate(sheet_cells(path, content, request.sheet), 1))
            return _from_cells(path, rows, request.decimal, semicolons=False)
        case "matlab":
            return _from_matlab(path, request)
        case "netcdf":
            return _from_netcdf(path, request)
    raise unsupported(path, "a mesh where an image is needed")


def _from_matlab(path: Path, request: Request) -> Table:
    """Read the matrix in a MATLAB file, with the unit that its struct states."""
    from ..tables.matlab import read_structs, unit_of

    arrays = {}
    units = {}
    for struct in read_structs(path).values():
        for name, array in struct.items():
            arrays[name] = array
            units[name] = unit_of(struct)
    shapes = {name: array.shape for name, array in arrays.items() if array.dtype.kind in "iuf"}
    name = _matrix_name(path, shapes, request)
    return _from_array(path, name, arrays[name], units[name])


def _from_netcdf(path: Path, request: Request) -> Table:
    """Read the matrix in a NetCDF file, with its unit."""
    from ..tables.variables import netcdf_variables

    with netcdf_variables(path) as variables:
        shapes = {name: tuple(variable.sizes.values()) for name, variable in variables.items()}
        name = _matrix_name(path, shapes, request)
        return _from_array(path, name, variables[name].load(), variables[name].unit)


def _matrix_name(path: Path, shapes: dict[str, tuple[int, ...]], request: Request) -> str:
    """Return the name of the file's only matrix, or of the one that `--column u=NAME` picks."""
    names = [name for name, shape in shapes.items() if sum(size > 1 for size in shape) == 2]
    if "u" in request.headers:
        names = [name for name in names if name == request.headers["u"]]
    if len(names) != 1:
        available = listing([f"{name} {shape}" for name, shape in shapes.items()])
        raise InputError(
            f"{path}: an image is one matrix, and it has {available}; name it with --column u=NAME"
        )
    check_count(path, float(np.prod(shapes[names[0]])), MAX_VALUES, "pixels")
    return names[0]


def _from_array(path: Path, name: str, array: Array, unit: str) -> Table:
    """Return the table for the variable `name`, without its dimensions of length 1."""
    matrix = np.squeeze(np.array(array, float))
    units = {"u": unit} if unit else {}
    return Table(path, {"u": matrix}, np.arange(len(matrix)) + 1, units, labels={"u": name})


def _from_text(path: Path, text: str, decimal: str | None) -> Table:
    """Read the matrix in a text, whose longest line shows the delimiter."""
    lines = text.split("\n")
    delimiter = delimiter_of(max(lines, key=len), decimal)
    check_count(path, text.count(delimiter or " "), 4 * MAX_VALUES, "delimiters")
    rows = [
        (number, split(line, delimiter) if delimiter else line.split())
        for number, line in enumerate(lines, 1)
    ]
    return _from_cells(path, rows, decimal, delimiter == ";")


def _from_cells(path: Path, rows: list[Row], decimal: str | None, semicolons: bool) -> Table:
    """Read the matrix among rows of text cells. `semicolons` says that those separated them."""
    rows = [(number, [cell.strip() for cell in cells]) for number, cells in rows if any(cells)]
    matrix_rows = _matrix_rows(path, rows)
    row_numbers = [number for number, _ in matrix_rows]
    first = row_numbers[0]
    last = row_numbers[-1]
    other_rows = [(number, cells) for number, cells in rows if not first <= number <= last]
    _check_not_a_table(path, other_rows)

    pixels = _pixel_cells(path, matrix_rows)
    matrix = _parse_pixels(path, pixels, row_numbers, decimal, semicolons)
    table = Table(path, {"u": matrix}, np.array(row_numbers))
    _drop_counts(table)
    if any("" in cells for cells in pixels):  # then an empty edge may be pixels too
        height, width = table.columns["u"].shape
        table.warn(
            f"it has empty cells, and is taken as {height} rows of {width} pixels; if wholly empty "
            "rows or columns at its edges are pixels too, write nan in them"
        )

    add_units_in_lines(table, ["u"], other_rows)
    unused = [number for number, cells in other_rows if not states_only_a_unit(cells)]
    if unused:
        table.warn(f"{len(unused)} line(s), from row {unused[0]}, are no rows of pixels")
    return table


def _check_not_a_table(path: Path, other_rows: list[Row]) -> None:
    """Refuse a file in which a row outside the matrix is a header with x and y."""
    for number, labels in other_rows:
        stems = {stem.lower() for stem, _ in map(split_unit, labels)}
        if "x" in stems and "y" in stems:
            raise InputError(
                f"{path}, row {number}: it names the columns of a table; leave --image out"
            )


def _pixel_cells(path: Path, matrix_rows: list[Row]) -> list[list[str]]:
    """Return each row's cells, without an empty last column or a first column of labels."""
    pixels = [cells for _, cells in matrix_rows]
    if not any(cells[-1] for cells in pixels):  # each line ends in a delimiter
        pixels = [cells[:-1] for cells in pixels]
    first_column = (cells[0] for cells in pixels)
    if not any(is_numeric(cell) or (cell and is_gap(cell)) for cell in first_column):
        _check_one_frame(path, matrix_rows)
        pixels = [cells[1:] for cells in pixels]
    return pixels


def _parse_pixels(
    path: Path,
    pixels: list[list[str]],
    row_numbers: list[int],
    decimal: str | None,
    semicolons: bool,
) -> Array:
    """Convert the cells to a matrix, with NaN for empty cells and ∞ for failed readings."""
    width = len(pixels[0])
    check_count(path, width * len(pixels), MAX_VALUES, "pixels")
    flat = [cell for cells in pixels for cell in cells]
    try:
        values = to_readings(flat, decimal, semicolons)
    except PointError as error:
        row, column = divmod(error.index, width)
        place = f"row {row_numbers[row]}, pixel {column + 1}"
        raise InputError(f"{path}, {place}: {error.cause}") from None
    return values.reshape(-1, width)


def _matrix_rows(path: Path, rows: list[Row]) -> list[Row]:
    """Return the rows from the first to the last that is nearly all numbers.

    They must have one width, and no empty row may cut them in two.
    """
    numeric = [(number, cells) for number, cells in rows if _is_of_pixels(cells)]
    if len(numeric) < 2:
        raise InputError(f"{path}: with --image it must hold a matrix of numbers, and it has none")
    widths = Counter(len(cells) for _, cells in numeric)
    width, _ = widths.most_common(1)[0]

    # A line of settings has far fewer numbers, and a row that was cut short need not.
    most_settings = min(width / 2, _MOST_SETTINGS)
    full_rows = [number for number, cells in numeric if count_filled(cells) > most_settings]
    if not full_rows:
        raise _wrong_width(path, numeric[0], width)
    inside = [(number, cells) for number, cells in rows if full_rows[0] <= number <= full_rows[-1]]
    for number, cells in inside:
        if len(cells) != width:
            raise _wrong_width(path, (number, cells), width)

    # Even steps are allowed, since some files have a blank line after every row.
    steps = np.diff([number for number, _ in inside])
    if len(steps) and steps.max() > steps.min():
        number_before_cut, _ = inside[steps.argmax()]
        raise InputError(
            f"{path}, row {number_before_cut + 1}: an empty row cuts the matrix. Give one "
            "frame, and write nan for pixels that have no reading"
        )
    return inside


def _wrong_width(path: Path, row: Row, width: int) -> InputError:
    """Return the error for a row that does not fit a matrix of this width."""
    number, cells = row
    return InputError(f"{path}, row {number}: {len(cells)} values, where others have {width}")


def _is_of_pixels(cells: list[str]) -> bool:
    """Tell from a few cells whether a row holds pixels. Its first cell may be a label."""
    stride = max(len(cells) // _SAMPLE_CELLS, 1)
    sample = cells[1::stride]
    return any(sample) and all(is_numeric(cell) or is_gap(cell) for cell in sample)


def _check_one_frame(path: Path, rows: list[Row]) -> None:
    """Refuse labels before several rows but not all, since each such label starts an image."""
    labelled = [(number, cells[0]) for number, cells in rows if cells[0]]
    if 1 < len(labelled) < len(rows):
        number, label = labelled[1]
        raise InputError(f"{path}, row {number}: '{label}' starts a second frame; give only one")


def _drop_counts(table: Table) -> None:
    """Drop a first row or column that only numbers the others, as pandas writes them."""
    matrix = table.columns["u"]
    first_row_counts = _is_count(matrix[0, 1:])
    first_column_counts = _is_count(matrix[1:, 0])
    if first_row_counts:
        matrix = matrix[1:]
        table.rows = table.rows[1:]
        table.warn("its first row counts up, and is taken for labels and not for pixels")
    if first_column_counts:
        matrix = matrix[:, 1:]
        table.warn("its first column counts up, and is taken for labels and not for pixels")
    table.columns["u"] = matrix


def _is_count(values: Array) -> bool:
    """Tell whether there are enough values, and they count up in ones from 0, 1 or 2."""
    is_long = len(values) >= _LEAST_COUNT
    return bool(is_long and values[0] in (0, 1, 2) and (np.diff(values) == 1).all())
