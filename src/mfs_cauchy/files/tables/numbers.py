"""This module converts text cells to numbers, whatever their decimal and grouping marks."""

import re
from collections.abc import Container, Mapping

import numpy as np

from ...arrays import Array
from ...errors import PointError

_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"}
_FAILED = re.compile(
    r"""(?ix) [-+]{2,} | [<>*\#]{2,} | [<>]\s*[-+]?[\d.,]+ | [-+]?\s*(
        o\.?[lcfr]\.? | ovr | ovl?d? | ovf | (over|under)[ _-]?(range|load|flow)?
        | (out\ of\ )?range | hi(gh)? | low? | off | err(or)? | fault | fail(ed)? | bad
        | break | broken | burn[ _-]?out | open([ _-]?(t/?c|circuit|sensor))? | t/?c[ _-]?open
        | otd | no\ (sensor|probe)
    )"""
)
"""This matches instruments' words and signs for over-range, an open circuit and the like."""
_PLAIN = str.maketrans("dD−–", "ee--", "\u00a0\u202f\u2009'’")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?")
    for mark, other in (".,", ",.")
}
"""For each mark, this matches the numbers in which it may separate thousands."""
_STORED = re.compile(r"-?\d\.\d{17}e[-+]\d+")
"""This matches a workbook's numeric cell, which says nothing of how its text cells are written."""
_SPACED = re.compile(r"[-+]?\d{1,3}( \d{3})+([.,]\d*)?")
_NUMERIC = re.compile(r"\s*(?:[-+−] *)?[.,]?\d([\d.,]|[\s'’](?=\d{3}\b))*([eEdD][-+−]?\d+)?\s*")


def is_numeric(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell) is not None


def is_gap(cell: str) -> bool:
    """Tell whether a cell says that there is no reading, or that the reading failed."""
    return cell.strip().lower() in _MISSING or _FAILED.fullmatch(cell.strip()) is not None


def as_written(cell: str) -> str:
    """Return a cell as its user sees it, so that a workbook's number 101 is the label "101"."""
    return f"{float(cell):.12g}" if _STORED.fullmatch(cell) else cell


def to_columns(
    texts: dict[str, list[str]],
    decimal: str | None,
    semicolons: bool,
    labels: Mapping[str, str] | None = None,
    readings: Container[str] = (),
) -> dict[str, Array]:
    """Convert each column of text to an array of floats.

    Empty cells become NaN, and in the columns named in `readings` a mark of failure becomes ∞.
    Messages call a column by its label, if it has one.
    """
    # Semicolons go with decimal commas, so between them even a point needs a second look.
    doubt = semicolons or any("," in "".join(cells) for cells in texts.values())
    decimal = decimal or (_decimal_mark(texts) if doubt else ".")
    labels = labels or {}
    return {
        name: _numbers(labels.get(name, name), cells, decimal, name in readings)
        for name, cells in texts.items()
    }


def _decimal_mark(texts: dict[str, list[str]]) -> str:
    """Return the file's decimal mark, from the first cell that can be read in only one way."""
    doubtful = None
    for row, cells in enumerate(zip(*texts.values(), strict=True)):
        for cell in (cell.strip().translate(_PLAIN) for cell in cells):
            marks = re.findall("[.,]", cell)
            if not marks or _STORED.fullmatch(cell) or not re.fullmatch(r"[-+\d.,eE ]+", cell):
                continue
            if not _GROUPED[marks[-1]].fullmatch(cell):
                return marks[-1]
            if len(marks) > 1:
                return "." if marks[-1] == "," else ","
            doubtful = doubtful or (row, cell)
    if doubtful is None:
        return "."
    raise PointError(
        doubtful[0],
        f"the mark in '{doubtful[1]}' may be a decimal mark or may separate thousands; "
        "say which the decimal mark is with --decimal",
    )


def _numbers(name: str, cells: list[str], decimal: str, is_reading: bool) -> Array:
    if decimal == "." and "_" not in "".join(cells):
        try:
            return np.array([cell or "nan" for cell in cells], float)
        except ValueError:
            pass
    values = np.empty(len(cells))
    for row, cell in enumerate(cells):
        try:
            values[row] = _number(cell.strip(), decimal)
        except ValueError:
            if is_reading and is_gap(cell):
                values[row] = np.inf
                continue
            shown = cell.strip()[:40]
            if shown.startswith("="):
                hint = "; open and save the workbook, so that the formula has a value"
            elif re.fullmatch(r"[-+\d.,eE]*\d[-+\d.,eE]*", shown):
                hint = f" in a file whose decimal mark is '{decimal}'"
            else:
                hint = "; leave a cell empty for what is not measured" * is_reading
            column = f" in the column {name}" if name else ""
            raise PointError(row, f"{shown!r}{column} is not a number{hint}") from None
    return values


def _number(cell: str, decimal: str) -> float:
    if cell.lower() in _MISSING:
        return np.nan
    cell = cell.translate(_PLAIN)
    grouping = "," if decimal == "." else "."
    cell = re.sub(r"^([-+]) +", r"\1", cell)  # some loggers keep the sign in a column of its own
    if _SPACED.fullmatch(cell):
        cell = cell.replace(" ", "")
    if _GROUPED[grouping].fullmatch(cell):
        cell = cell.replace(grouping, "")
    if "_" in cell or (grouping in cell and not _STORED.fullmatch(cell)):
        raise ValueError(cell)
    return float(cell.replace(",", "."))
