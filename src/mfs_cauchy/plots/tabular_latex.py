"""A table as LaTeX for booktabs. One that is wider than the style's width is split."""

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
"""Of the document's type, in points."""
_GAP = 12 / 72.27
"""Around each column, in inches."""
_POINTS = {".": 2.8, ",": 4.5, "-": 7.8, "[": 2.8, "]": 2.8, "%": 8.4, "×": 12.3, "∞": 10, " ": 3.4}
"""The widths of characters in Computer Modern. A digit has 5."""
_SCRIPT = 0.81
"""The width of 7-point digits, over that of 10-point ones."""
_NARROW_HEADING = 0.75
"""In inches."""


class _Typeset(NamedTuple):
    column: Column
    cells: list[str]
    group: str
    member: str
    """Those headings as text, with their line breaks."""
    width: float


def table_as_latex(data: xr.Dataset) -> str:
    """Return the medians. What they are stands in a comment, for the user's own caption."""
    room = width_or(np.inf)
    columns = columns_of(data)
    typeset = [_typeset(column, np.inf) for column in columns]
    if _width(typeset) > room:
        typeset = [_typeset(column, _NARROW_HEADING) for column in columns]
    tables = [
        "\\noindent\n" * bool(np.isfinite(room)) + _tabular([typeset[i] for i in block], data, room)
        for block in blocks(columns, lambda block: _width([typeset[i] for i in block]) <= room)
    ]
    body = "\\par\\medskip\n".join(tables)
    about = [f"{data.labels[1]}: {data.about}".rstrip(": "), data.caption]
    return "\n".join([*(f"% {as_latex(text)}" for text in about), *preamble(body), body])


def _typeset(column: Column, narrowest: float) -> _Typeset:
    """Headings are broken so as to be no wider than the numbers, or than `narrowest` inches."""
    if column.texts is not None:
        cells = [as_latex(text) for text in column.texts]
        width = max(_inches(text) for text in column.texts)
    else:
        typeset = [_cell(column, row) for row in column.values]
        cells = [latex for latex, _ in typeset]
        width = max(points for _, points in typeset) / 72.27
    member = wrapped(column.member, max(width, narrowest), _SIZE)
    group = wrapped(column.group, max(width, 2 * narrowest), _SIZE)
    return _Typeset(column, cells, group, member, max(width, _inches(member)) + _GAP)


def _inches(text: str) -> float:
    """Return at least its width. Computer Modern is a little narrower than the figures' font."""
    return inches(text, _SIZE)


def _cell(column: Column, row: np.ndarray) -> tuple[str, float]:
    """Return its LaTeX, and its width in points."""
    low, median, high = row
    latex, width = _number(median, column)
    if not np.isnan(median):
        latex = f"${latex}$"
    if column.is_interval and not np.isnan(low):
        low, low_width = _number(low, column)
        high, high_width = _number(high, column)
        latex += rf" {{\scriptsize$[{low}, {high}]$}}"
        width += _points(" ") + _SCRIPT * (_points("[,]") + low_width + high_width)
    return latex, width


def _number(value: float, column: Column) -> tuple[str, float]:
    if not np.isfinite(value):
        return "--" if np.isnan(value) else "-" * (value < 0) + r"\infty", _points("-∞")
    digits, _, exponent = column.format(value).partition("e")
    if not exponent:
        return digits.replace("%", r"\%"), _points(digits)
    width = _points(f"{digits}×10") + _SCRIPT * _points(str(int(exponent))) + 0.5
    return rf"{digits} \times 10^{{{int(exponent)}}}", width


def _points(text: str) -> float:
    return sum(_POINTS.get(letter, 5.0) for letter in text)


def _width(block: Sequence[_Typeset]) -> float:
    """Return it in inches. A heading widens the columns that it spans."""
    return sum(
        max(sum(own.width for own in members), _inches(group) + _GAP)
        for group, members in groupby(block, lambda own: own.group)
    )


def _tabular(block: Sequence[_Typeset], data: xr.Dataset, room: float) -> str:
    alignment = "".join("r" if own.column.texts is None else "l" for own in block)
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule"]
    if any(own.group for own in block):
        lines += _group_headings(block)
    lines.append(_row([_stacked(own.member) for own in block]))
    for heading, rows in sections_of(data):
        lines.append(r"\midrule")
        if heading:
            text = _stacked(wrapped(heading, room / 1.05 - _GAP, _SIZE), "l")
            lines.append(_row([rf"\multicolumn{{{len(block)}}}{{l}}{{\emph{{{text}}}}}"]))
        lines += [_row([own.cells[index] for own in block]) for index in rows]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _group_headings(block: Sequence[_Typeset]) -> list[str]:
    cells = []
    rules = ""
    last = 0
    for group, members in groupby(own.group for own in block):
        first = last + 1
        last += len(list(members))
        cells.append(rf"\multicolumn{{{last - first + 1}}}{{c}}{{{_stacked(group, 'c')}}}")
        rules += rf"\cmidrule(lr){{{first}-{last}}}" * bool(group)
    return [_row(cells), rules]


def _stacked(text: str, alignment: str = "r") -> str:
    lines = [as_latex(line) for line in text.split("\n")]
    return lines[0] if len(lines) == 1 else rf"\shortstack[{alignment}]{{" + r"\\".join(lines) + "}"


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
