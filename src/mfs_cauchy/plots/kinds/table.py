"""Medians over the noise draws. The picture has the 5th and 95th percentiles in brackets."""

# The docstring is the caption. This module draws a table as a picture, and `EXPORTS` has the
# functions that write it in other formats. `pipeline/draw.py` calls them with the Dataset from
# `analysis/curves.py`, of which `tabular.py` makes the columns. A section is the rows of one study,
# and a block is a set of columns that fits the width. Widths are in inches, and heights in lines.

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
"""Unless the style sets a width, the table takes what it needs between these two."""
_GAP = 0.14
"""This is the space between columns, in inches."""
_SECTION = 1.5
"""This is the height of a section's heading, in lines."""
_PADDING = 0.3
"""This many lines are left free above the table, and below a section."""


class _Typeset(NamedTuple):
    """A `_Typeset` holds a column's texts and its width. A range is "[5th, 95th percentile]"."""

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
    needed_width = sum(column.width for column in columns) + _GAP
    width = width_or(np.clip(needed_width, *_USUAL_WIDTHS))

    def fits(indices: list[int]) -> bool:
        return sum(columns[index].width for index in indices) <= width - _GAP + 1e-9

    column_blocks = [[columns[index] for index in indices] for indices in blocks(described, fits)]
    has_ranges = any(any(column.ranges) for column in columns)
    row_height = 2.3 if has_ranges else 1.4
    heading_heights = [
        max(column.heading.count("\n") for column in block) + 1.6 for block in column_blocks
    ]
    section_headings = [heading for heading, _ in sections if heading]
    rows_height = data.sizes["x"] * row_height + (_SECTION + _PADDING) * len(section_headings)
    height = sum(heading_heights) + len(column_blocks) * (rows_height + 1)
    title = data.title if data.attrs.get("has_own_title") else f"{data.labels[1]}: {data.title}"
    figure = page(width, height * line_height() + 0.15, title.removesuffix(": "))
    axes = figure.add_subplot(xlim=(0, 1), ylim=(height, 0))
    top = _PADDING
    for block, heading_height in zip(column_blocks, heading_heights, strict=True):
        bottom = _draw_block(axes, block, sections, top, heading_height, row_height)
        top = bottom + 0.7
    axes.set_axis_off()
    return figure


def _typeset(column: Column) -> _Typeset:
    """Return a column's texts, with its heading wrapped to about the width of its numbers."""
    medians = ["–" if np.isnan(median) else column.format(median) for median in column.values[:, 1]]
    if column.texts is not None:
        medians = list(column.texts)
    has_exponent = "e" in column.format(1)
    rough = "{:.1e}".format if has_exponent else column.format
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
    heading_height: float,
    row_height: float,
) -> float:
    """Draw one block of columns from `top` down, and return the position of its bottom.

    Heights and positions are in lines of text, and positions count from above.
    """
    widths = np.array([column.width for column in block])
    centres = (np.cumsum(widths) - widths / 2) / widths.sum()
    y = top + heading_height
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
            y += row_height
        if heading:
            y += _PADDING
    last_heading, _ = sections[-1]
    bottom = y if last_heading else y + _PADDING
    axes.hlines([top, bottom], 0, 1, "black", linewidth=0.9, clip_on=False)
    return float(bottom)
