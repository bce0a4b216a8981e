"""Medians over the noise draws. The picture has the 5th and 95th percentiles in brackets."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...analysis.curves import curves
from ..page import inches, line_height, page, wrapped
from ..style import styled, width_or
from ..tabular import Column, as_csv, blocks, columns_of, sections_of
from ..tabular_latex import table_as_latex

prepare = curves
EXPORTS = {"csv": as_csv, "tex": table_as_latex}
_USUAL_WIDTHS = (4.0, 11.0)
_GAP = 0.14
"""This is the space between columns, in inches."""
_SECTION = 1.5
"""This is the height of a section's heading, in lines."""


class _Typeset(NamedTuple):
    heading: str
    medians: list[str]
    ranges: list[str]
    width: float


@styled
def draw(data: xr.Dataset) -> Figure:
    """Draw the table. Columns that do not fit the width continue in further blocks below."""
    described = columns_of(data)
    sections = sections_of(data)
    columns = [_typeset(column) for column in described]
    width = width_or(np.clip(sum(column.width for column in columns) + _GAP, *_USUAL_WIDTHS))

    def fits(block: list[int]) -> bool:
        return sum(columns[index].width for index in block) <= width - _GAP + 1e-9

    parts = [[columns[index] for index in block] for block in blocks(described, fits)]
    row_lines = 2.3 if any(any(column.ranges) for column in columns) else 1.4
    heads = [max(column.heading.count("\n") for column in block) + 1.6 for block in parts]
    body = data.sizes["x"] * row_lines + (_SECTION + 0.3) * sum(bool(text) for text, _ in sections)
    lines = sum(heads) + len(parts) * (body + 1)
    title = data.title if data.attrs.get("has_own_title") else f"{data.labels[1]}: {data.title}"
    figure = page(width, lines * line_height() + 0.15, title.removesuffix(": "))
    axes = figure.add_subplot(xlim=(0, 1), ylim=(lines, 0))
    top = 0.3
    for block, head in zip(parts, heads, strict=True):
        top = _draw_block(axes, block, sections, top, head, row_lines) + 0.7
    axes.set_axis_off()
    return figure


def _typeset(column: Column) -> _Typeset:
    medians = ["–" if np.isnan(median) else column.format(median) for median in column.values[:, 1]]
    medians = medians if column.texts is None else list(column.texts)
    rough = "{:.1e}".format if "e" in column.format(1) else column.format
    ranges = [
        "" if np.isnan(low) else f"[{rough(low)}, {rough(high)}]" for low, _, high in column.values
    ]
    width = max(inches("\n".join(medians)), inches("\n".join(ranges), "small"))
    words = filter(None, [column.group, column.member])
    heading = "\n".join(wrapped(text, max(width, 0.9)) for text in words)
    return _Typeset(heading, medians, ranges, max(width, inches(heading)) + _GAP)


def _draw_block(
    axes: Axes,
    block: list[_Typeset],
    sections: list[tuple[str, range]],
    top: float,
    head: float,
    row: float,
) -> float:
    """Draw one block of columns from `top` down, and return the position of its bottom.

    `head` is the height of the headings and `row` that of a row. All are in lines of text, and
    positions count from above.
    """
    widths = np.array([column.width for column in block])
    centres = (np.cumsum(widths) - widths / 2) / widths.sum()
    y = top + head
    for x, column in zip(centres, block, strict=True):
        axes.text(x, y - 0.25, column.heading, ha="center", va="bottom")
    for heading, rows in sections:
        axes.hlines(y, 0, 1, "black", linewidth=0.5, clip_on=False)
        if heading:
            axes.text(0, y + 1.1, heading, style="italic")
            y += _SECTION
        for index in rows:
            for x, column in zip(centres, block, strict=True):
                axes.text(x, y + 1.1, column.medians[index], ha="center")
                axes.text(
                    x, y + 2.05, column.ranges[index], ha="center", size="small", color="0.35"
                )
            y += row
        y += 0.3 * bool(heading)
    bottom = y + 0.3 * (not sections[-1][0])
    axes.hlines([top, bottom], 0, 1, "black", linewidth=0.9, clip_on=False)
    return float(bottom)
