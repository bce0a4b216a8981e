"""This module converts text cells to numbers, whatever their decimal and grouping marks.

The readers of text files and workbooks call it. "1,234.5", "1.234,5" and "1 234,5" are all read,
but one file has one decimal mark. A cell at fault raises a `PointError` with the cell's index,
which the reader replaces by the row's number in the file.
"""

import re
from collections.abc import Container, Iterable, Mapping

import numpy as np

from ...arrays import Array
from ...errors import PointError

_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"}
"""These cells, in lower case, say that there is no value."""
_FAILED = re.compile(
    r"""(?ix) [-+]{2,} | [<>*\#]{2,} | [<>]\s*[-+]?[\d.,]+ | [-+]?\s*(
        o\.?[lcfr]\.? | ovr | ovl?d? | ovf | (over|under)[ _-]?(range|load|flow)?
        | (out\ of\ )?range | hi(gh)? | low? | off | err(or)? | fault | fail(ed)? | bad
        | break | broken | burn[ _-]?out | open([ _-]?(t/?c|circuit|sensor))? | t/?c[ _-]?open
        | otd | no\ (sensor|probe)
    )"""
)
"""This matches an instrument's mark for a failed reading: "+++", ">1370", "-OL" or "Open TC"."""
_TO_ASCII = str.maketrans("dD−–", "ee--", "\u00a0\u202f\u2009'’")
"""This makes e of Fortran's exponent D, and a minus of dashes. It drops apostrophes and special
spaces, which separate thousands."""
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(\,\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\,\d{3})+(\.\d*)?"),
}
"""For each mark, this matches the numbers in which it may separate thousands.

For the point those are "1.234" and "1.234.567,8", but not "0.234" or "1.23".
"""
_OTHER_MARK = {".": ",", ",": "."}
_WORKBOOK_NUMBER = re.compile(r"-?\d\.\d{17}e[-+]\d+")
"""This matches "1.01000000000000000e+02", the form in which a workbook's numeric cells arrive.

Their point says nothing of how the workbook's text cells are written.
"""
_SPACED = re.compile(r"[-+]?\d{1,3}( \d{3})+([.,]\d*)?")
"""This matches a number with spaces between its thousands, such as "1 234,5"."""
_NUMERIC = re.compile(r"\s*(?:[-+−] *)?[.,]?\d([\d.,]|[\s'’](?=\d{3}\b))*([eEdD][-+−]?\d+)?\s*")
"""This matches a number in any convention, such as "-1.5e3", "+ 0,5", "1'234.5" or "1.0D-3"."""
_DIGITS_AND_MARKS = re.compile(r"[-+\d.,eE]*\d[-+\d.,eE]*")
"""This matches a cell such as "1,5", which would be a number under another decimal mark."""


def is_numeric(cell: str) -> bool:
    """Tell whether a cell looks like a number, under either decimal mark."""
    return _NUMERIC.fullmatch(cell) is not None


def count_numeric(cells: Iterable[str]) -> int:
    """Count the cells that look like numbers."""
    return sum(map(is_numeric, cells))


def has_two_numbers(cells: Iterable[str]) -> bool:
    """Tell whether at least two cells look like numbers, as they do in a row of data."""
    return count_numeric(cells) >= 2


def count_filled(cells: Iterable[str]) -> int:
    """Count the cells that are not empty."""
    return sum(cell != "" for cell in cells)


def is_gap(cell: str) -> bool:
    """Tell whether a cell says that there is no reading, or that the reading failed."""
    return cell.strip().lower() in _MISSING or _FAILED.fullmatch(cell.strip()) is not None


def as_written(cell: str) -> str:
    """Return a cell as its user sees it, so that a workbook's number 101 is the label "101"."""
    return f"{float(cell):.12g}" if _WORKBOOK_NUMBER.fullmatch(cell) else cell


def to_columns(
    texts: dict[str, list[str]],
    decimal: str | None,
    semicolons: bool,
    labels: Mapping[str, str] | None = None,
    readings: Container[str] = (),
) -> dict[str, Array]:
    """Convert each column of text to an array of floats, with NaN for empty cells.

    Args:
        texts: the cells of each column, by name.
        decimal: the decimal mark, or None to infer it from the cells.
        semicolons: whether the cells were separated by semicolons.
        labels: what messages call a column, if not by its name.
        readings: the names of the columns in which a mark for a failed reading becomes ∞.
    """
    if not decimal:
        # Semicolons go with decimal commas, so between them even a point needs a second look.
        is_in_doubt = semicolons or any("," in "".join(cells) for cells in texts.values())
        decimal = _decimal_mark(texts) if is_in_doubt else "."
    labels = labels or {}
    return {
        name: _parse_column(labels.get(name, name), cells, decimal, name in readings)
        for name, cells in texts.items()
    }


def to_readings(cells: list[str], decimal: str | None, semicolons: bool) -> Array:
    """Convert the cells of a matrix to a flat array, as one column of readings without a name."""
    columns = to_columns({"": cells}, decimal, semicolons, readings=[""])
    return columns[""]


def _decimal_mark(texts: dict[str, list[str]]) -> str:
    """Return the file's decimal mark, from the first cell that can be read in only one way."""
    first_ambiguous = None
    for row, cells in enumerate(zip(*texts.values(), strict=True)):
        for written in cells:
            cell = written.strip().translate(_TO_ASCII)
            marks = re.findall("[.,]", cell)
            if not marks or _WORKBOOK_NUMBER.fullmatch(cell):
                continue
            if not re.fullmatch(r"[-+\d.,eE ]+", cell):  # a word such as "O.L."
                continue
            last_mark = marks[-1]
            if not _GROUPED[last_mark].fullmatch(cell):  # as in "1,5" or "1.234,567"
                return last_mark
            if len(marks) > 1:  # as in "1,234,567"
                return _OTHER_MARK[last_mark]
            if first_ambiguous is None:  # as in "1,234"
                first_ambiguous = (row, cell)
    if first_ambiguous is None:
        return "."
    row, cell = first_ambiguous
    raise PointError(
        row,
        f"the mark in '{cell}' may be a decimal mark or may separate thousands; "
        "say which the decimal mark is with --decimal",
    )


def _parse_column(label: str, cells: list[str], decimal: str, is_reading: bool) -> Array:
    """Convert one column to floats: all at once if NumPy can, and otherwise cell by cell."""
    if decimal == "." and "_" not in "".join(cells):  # Python would read "1_0" as 10
        try:
            return np.array([cell or "nan" for cell in cells], float)
        except ValueError:
            pass
    values = np.empty(len(cells))
    for row, cell in enumerate(cells):
        try:
            values[row] = _parse_cell(cell.strip(), decimal)
        except ValueError:
            if not (is_reading and is_gap(cell)):
                raise PointError(row, _not_a_number(cell, label, decimal, is_reading)) from None
            values[row] = np.inf
    return values


def _not_a_number(cell: str, label: str, decimal: str, is_reading: bool) -> str:
    """Return the message for a cell that is not a number, with a hint at the likely cause."""
    shown = cell.strip()[:40]
    if shown.startswith("="):
        hint = "; open and save the workbook, so that the formula has a value"
    elif _DIGITS_AND_MARKS.fullmatch(shown):
        hint = f" in a file whose decimal mark is '{decimal}'"
    elif is_reading:
        hint = "; leave a cell empty for what is not measured"
    else:
        hint = ""
    column = f" in the column {label}" if label else ""
    return f"{shown!r}{column} is not a number{hint}"


def _parse_cell(cell: str, decimal: str) -> float:
    """Return a cell's value, or NaN if it has none. Raise `ValueError` if it is not a number."""
    if cell.lower() in _MISSING:
        return np.nan
    cell = cell.translate(_TO_ASCII)
    grouping = "," if decimal == "." else "."
    cell = re.sub(r"^([-+]) +", r"\1", cell)  # some loggers set the sign apart, as in "-  1.5"
    if _SPACED.fullmatch(cell):
        cell = cell.replace(" ", "")
    if _GROUPED[grouping].fullmatch(cell):
        cell = cell.replace(grouping, "")
    if "_" in cell or (grouping in cell and not _WORKBOOK_NUMBER.fullmatch(cell)):
        raise ValueError(cell)
    return float(cell.replace(",", "."))
