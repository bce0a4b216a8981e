"""This module writes a table as LaTeX for booktabs, split if it exceeds the style's width.

It makes the .tex file of `kinds/table.py`, from the columns that `tabular.py` builds. A column has
a heading of its own, `member`, and may share one above it, `group`, with its neighbours. A block is
a set of columns that fits the width, and becomes one `tabular`. LaTeX is not run, so all widths
are estimates.
"""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
import xarray as xr

from .latex import as_latex, preamble
from .page import inches, wrapped
from .style import width_or
from .tabular import Column, blocks, columns_of, sections_of

_SIZE = 10
"""This is the document's font size, in points."""
_TEX_POINTS_PER_INCH = 72.27
_GAP = 12 / _TEX_POINTS_PER_INCH
"""This is the padding of each column, on both sides together, in inches."""
_CHARACTER_WIDTHS = {
    ".": 2.8,
    ",": 4.5,
    "-": 7.8,
    "[": 2.8,
    "]": 2.8,
    "%": 8.4,
    "×": 12.3,
    "∞": 10,
    " ": 3.4,
}
"""These are the widths of characters in Computer Modern, in points. A digit has 5."""
_SCRIPT = 0.81
"""This is the ratio of the width of 7-point digits to that of 10-point ones."""
_NARROW_HEADING = 0.75
"""A table that is too wide wraps its narrow columns' headings to this width, in inches."""


class _Typeset(NamedTuple):
    """A `_Typeset` holds a column's cells as LaTeX, its headings, and its width in inches."""

    column: Column
    cells: list[str]
    group: str
    member: str
    """This and `group` are the column's headings as plain text, with their line breaks."""
    width: float


def table_as_latex(data: xr.Dataset) -> str:
    """Return the table of medians as LaTeX. A comment describes them, for the user's caption."""
    room = width_or(np.inf)
    columns = columns_of(data)
    typeset = [_typeset(column, np.inf) for column in columns]
    if _width(typeset) > room:
        typeset = [_typeset(column, _NARROW_HEADING) for column in columns]

    def fits(indices: list[int]) -> bool:
        return _width([typeset[index] for index in indices]) <= room

    opening = "\\noindent\n" if np.isfinite(room) else ""
    tables = []
    for indices in blocks(columns, fits):
        block = [typeset[index] for index in indices]
        tables.append(opening + _tabular(block, data, room))
    body = "\\par\\medskip\n".join(tables)
    about = [f"{data.labels[1]}: {data.about}".rstrip(": "), data.caption]
    comments = [f"% {as_latex(text)}" for text in about]
    return "\n".join([*comments, *preamble(body), body])


def _typeset(column: Column, narrowest: float) -> _Typeset:
    """Typeset a column, wrapping its heading to its cells' width or at least `narrowest` inches."""
    if column.texts is not None:
        cells = [as_latex(text) for text in column.texts]
        width = max(_inches(text) for text in column.texts)
    else:
        typeset = [_cell(column, row) for row in column.values]
        cells = [latex for latex, _ in typeset]
        width = max(points for _, points in typeset) / _TEX_POINTS_PER_INCH
    member = wrapped(column.member, max(width, narrowest), _SIZE)
    group = wrapped(column.group, max(width, 2 * narrowest), _SIZE)
    return _Typeset(column, cells, group, member, max(width, _inches(member)) + _GAP)


def _inches(text: str) -> float:
    """Return an upper bound on the text's width in inches.

    It is measured in the figures' font, and Computer Modern is a little narrower.
    """
    return inches(text, _SIZE)


def _cell(column: Column, row: np.ndarray) -> tuple[str, float]:
    """Return the LaTeX of one cell, and its width in points."""
    low, median, high = row
    latex, width = _number(median, column)
    if not np.isnan(median):
        latex = f"${latex}$"
    if column.is_interval and not np.isnan(low):
        low_latex, low_width = _number(low, column)
        high_latex, high_width = _number(high, column)
        latex += rf" {{\scriptsize$[{low_latex}, {high_latex}]$}}"
        width += _points(" ") + _SCRIPT * (_points("[,]") + low_width + high_width)
    return latex, width


def _number(value: float, column: Column) -> tuple[str, float]:
    """Return the LaTeX of a number in the column's format, and its width in points."""
    if np.isnan(value):
        return "--", _points("-∞")
    if np.isinf(value):
        sign = "-" if value < 0 else ""
        return rf"{sign}\infty", _points("-∞")
    digits, _, exponent = column.format(value).partition("e")
    if not exponent:
        return digits.replace("%", r"\%"), _points(digits)
    width = _points(f"{digits}×10") + _SCRIPT * _points(str(int(exponent))) + 0.5
    return rf"{digits} \times 10^{{{int(exponent)}}}", width


def _points(text: str) -> float:
    """Return the width of a number's text, in points."""
    return sum(_CHARACTER_WIDTHS.get(letter, 5.0) for letter in text)


def _width(block: Sequence[_Typeset]) -> float:
    """Return the width of a block in inches. A long heading widens the columns that it spans."""
    group_widths = []
    for group, members in groupby(block, lambda typeset: typeset.group):
        columns_width = sum(typeset.width for typeset in members)
        group_widths.append(max(columns_width, _inches(group) + _GAP))
    return sum(group_widths)


def _tabular(block: Sequence[_Typeset], data: xr.Dataset, room: float) -> str:
    """Return one block as a `tabular`. The sections' headings are wrapped to `room` inches."""
    alignment = "".join("r" if typeset.column.texts is None else "l" for typeset in block)
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule"]
    if any(typeset.group for typeset in block):
        lines += _group_headings(block)
    lines.append(_row([_stacked(typeset.member) for typeset in block]))
    for heading, rows in sections_of(data):
        lines.append(r"\midrule")
        if heading:
            text = _stacked(wrapped(heading, room / 1.05 - _GAP, _SIZE), "l")
            lines.append(_row([rf"\multicolumn{{{len(block)}}}{{l}}{{\emph{{{text}}}}}"]))
        lines += [_row([typeset.cells[index] for typeset in block]) for index in rows]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _group_headings(block: Sequence[_Typeset]) -> list[str]:
    """Return the row of the headings that span columns, and the rules below them."""
    cells = []
    rules = ""
    last = 0
    for group, members in groupby(typeset.group for typeset in block):
        first = last + 1
        last += len(list(members))
        cells.append(rf"\multicolumn{{{last - first + 1}}}{{c}}{{{_stacked(group, 'c')}}}")
        if group:
            rules += rf"\cmidrule(lr){{{first}-{last}}}"
    return [_row(cells), rules]


def _stacked(text: str, alignment: str = "r") -> str:
    """Return text as LaTeX, in a short stack if it has several lines."""
    lines = [as_latex(line) for line in text.split("\n")]
    return lines[0] if len(lines) == 1 else rf"\shortstack[{alignment}]{{" + r"\\".join(lines) + "}"


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
