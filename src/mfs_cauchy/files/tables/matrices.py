"""This module reads text files that hold nothing but a matrix of numbers.

It serves signals without a header, lists of vertices' numbers, and meshes in .pts and .fac files.
`decimal` is the decimal mark if the user has stated it. A gap is a cell that is empty or that marks
a failed reading, and `to_readings` reads those as NaN and ∞.
"""

import re
from pathlib import Path

from ...arrays import Array
from ...errors import InputError, PointError
from .columns import MAX_VALUES
from .numbers import is_gap, is_numeric, to_readings
from .table import check_count
from .text import COMMENT, decode

_DECIMAL_COMMA_THEN_SPACE = re.compile(r"\d,\d+ +-?\d")
"""This finds "1,5 2" in "1,5 2,5", where spaces are the delimiter and the comma is not."""


def delimiter_of(line: str, decimal: str | None) -> str | None:
    """Return the delimiter of a row of numbers; None for spaces."""
    for delimiter in (";", "\t"):
        if delimiter in line.strip():
            return delimiter
    if "," in line and decimal != "," and not _DECIMAL_COMMA_THEN_SPACE.search(line):
        return ","
    return None


def read_matrix(path: Path, content: bytes, decimal: str | None) -> Array | None:
    """Return the (rows, columns) matrix; None if the file starts otherwise, as with a header."""
    text = decode(path, content)
    first_line = _first_line(text)
    delimiter = delimiter_of(first_line, decimal)
    first_cells = [cell.strip() for cell in first_line.split(delimiter)]
    if not any(first_cells) or not all(map(_is_entry, first_cells)):
        return None
    check_count(path, len(first_cells) * text.count("\n"), MAX_VALUES, "values")

    rows = {
        number: line.split(delimiter)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip() and not COMMENT.match(line)
    }
    row_numbers = list(rows)
    # Some programs write the number of rows on a line above them.
    has_several_columns = len(rows[row_numbers[-1]]) > 1
    if has_several_columns and first_cells == [str(len(rows) - 1)]:
        del rows[row_numbers[0]]
        del row_numbers[0]
    width = len(rows[row_numbers[0]])
    for number, row in rows.items():
        if len(row) != width:
            raise InputError(f"{path}, row {number}: {len(row)} values, where others have {width}")

    cells = [cell for row in rows.values() for cell in row]
    try:
        values = to_readings(cells, decimal, semicolons=delimiter == ";")
    except PointError as error:
        number = row_numbers[error.index // width]
        raise InputError(f"{path}, row {number}: {error.cause}") from None
    return values.reshape(-1, width)


def _first_line(text: str) -> str:
    """Return the first line that is neither blank nor a comment, without splitting all the text."""
    for match in re.finditer(r".*\S.*", text):
        if not COMMENT.match(match[0]):
            return match[0]
    return ""


def _is_entry(cell: str) -> bool:
    """Tell whether a cell may be an entry of a matrix: a number, a gap or an infinity."""
    return is_numeric(cell) or is_gap(cell) or cell.lower().endswith("inf")
