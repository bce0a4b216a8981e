"""This module reads text files that hold nothing but a matrix of numbers."""

import re
from pathlib import Path

from ...arrays import Array
from ...errors import InputError, PointError
from .columns import MAX_VALUES
from .numbers import is_gap, is_numeric, to_columns
from .table import check_count
from .text import COMMENT, decode


def delimiter_of(line: str, decimal: str | None) -> str | None:
    """Return the delimiter of a row of numbers; None for spaces."""
    delimiter = next((d for d in ";\t" if d in line.strip()), None)
    if not delimiter and "," in line and decimal != "," and not re.search(r"\d,\d+ +-?\d", line):
        delimiter = ","
    return delimiter


def read_matrix(path: Path, content: bytes, decimal: str | None) -> Array | None:
    """Return the (rows, columns) matrix; None if the file starts otherwise, as with a header."""
    text = decode(path, content)
    lines = (match[0] for match in re.finditer(r".*\S.*", text) if not COMMENT.match(match[0]))
    first = next(lines, "")
    delimiter = delimiter_of(first, decimal)
    cells = [cell.strip() for cell in first.split(delimiter)]
    if not any(cells) or not all(
        is_numeric(c) or is_gap(c) or c.lower().endswith("inf") for c in cells
    ):
        return None
    check_count(path, len(cells) * text.count("\n"), MAX_VALUES, "values")
    rows = {
        number: line.split(delimiter)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip() and not COMMENT.match(line)
    }
    numbers = list(rows)
    if len(cells) == 1 and cells[0] == str(len(rows) - 1) and len(rows[numbers[-1]]) > 1:
        del rows[numbers.pop(0)]  # a count of the rows
    width = len(rows[numbers[0]])
    for number, row in rows.items():
        if len(row) != width:
            raise InputError(f"{path}, row {number}: {len(row)} values, where others have {width}")
    flat = [cell for row in rows.values() for cell in row]
    try:
        values = to_columns({"": flat}, decimal, delimiter == ";", readings=[""])[""]
    except PointError as error:
        raise InputError(f"{path}, row {numbers[error.index // width]}: {error.cause}") from None
    return values.reshape(-1, width)
