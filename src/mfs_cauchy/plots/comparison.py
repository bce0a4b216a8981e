"""This module draws the overview that compares criteria across studies.

The rule `draw_comparison` calls it with the table comparison.csv. That has a row for each study,
cell (one point of the study's grid) and criterion (a way to choose α, or another solver), with

    group                     the heading under which the study is compared
    median_error, q95_error   the median and the 95th percentile of the error over the noise draws
    coverage                  the share of the hidden boundary within the 95% band, if there is one
    width_over_error          the band's half-width over the error

The figure has a panel for each of the last four, a row for each cell, and a marker per criterion.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..arrays import Array
from ..config.names import AXES
from .page import entry, legend, line_height, name_panel, page, wrapped
from .style import BLUE, BROWN, GREEN, ORANGE, PINK, SKY, has_math, label, styled, width_or

_MARKED: dict[str, dict[str, Any]] = {
    "oracle": {"color": "black", "marker": "|", "markersize": 10},
    "lcurve_projected": {"color": ORANGE, "marker": "s"},
    "evidence": {"color": GREEN, "marker": "^"},
    "lcurve": {"color": PINK, "marker": "D"},
    "auto": {"color": BLUE, "marker": "o", "markersize": 6},
}
"""These criteria always have the same style. The others take the following ones in turn."""
_COLOURS = (SKY, "0.45", BROWN)
_MARKERS = "x+1v<>ph"
_LARGEST_ERROR = 10.0
"""A larger error is drawn at this value, and so is that of a failed solve."""
_TALLEST = 195
"""This is the panels' greatest height, in inches. A PDF page has at most 200."""
_USUAL_WIDTH = 9.5
_LEAST_FOR_A_ROW = 6.5


@styled
def comparison(table: pd.DataFrame) -> Figure:
    """Draw each criterion's errors and how well its bands hold, with a row for each cell."""
    # `rows` has the figure's row for each of the table's, and `cells` the distinct (study, cell).
    rows, cells = pd.factorize(pd.MultiIndex.from_frame(table[["study", "cell"]]))
    room = 0.48 * width_or(_USUAL_WIDTH)  # for the rows' names, and so at least that for the panels
    names = [wrapped(_row_label(study, cell), room) for study, cell in cells]
    figure, grid = _panels(names, has_bands=bool(table.coverage.notna().any()))
    _draw_errors(grid[0], table, table.median_error, rows, "median", room)
    _draw_errors(grid[1], table, table.q95_error, rows, "95th percentile of the", room)
    if len(grid) > 2:
        _draw_bands(grid[2], grid[3], table, rows)
    groups = table.group.groupby(rows).first()
    group_starts = np.flatnonzero(groups != groups.shift())
    for axes in grid:
        for row in group_starts[1:]:
            axes.axhline(row - 0.5, color="0.4", linewidth=0.6)
        if axes.get_xscale() == "linear":
            axes.locator_params("x", nbins=max(axes.xaxis.get_tick_space() // 2, 2))
    grid[0].set_ylim(len(names) - 0.5, -0.5)
    for axes in grid:
        axes.set_yticks(range(len(names)), names, parse_math=has_math())
    legend(figure)
    return figure


def _row_label(study: str, cell: str) -> str:
    """Return a row's label, with the user's labels of the axes in place of the table's defaults."""
    axis_by_default_label = {meaning.label: name for name, meaning in AXES.items()}

    def relabelled(match: re.Match[str]) -> str:
        word = match.group()
        return label(axis_by_default_label.get(word, word))

    cell = re.sub(r"\w+(?= = )", relabelled, cell)  # the δ of "δ = 0.1"
    return ", ".join(filter(None, [label(study), cell]))


def _panels(names: list[str], has_bands: bool) -> tuple[Figure, list[Axes]]:
    """Return a figure with two panels for the errors and, if there are bands, two for those.

    All panels share their rows.
    """
    lines = max(name.count("\n") for name in names) + 1.4
    height = 0.7 + lines * line_height() * len(names)
    # Each letter is a share of a strip's width: median, quantile, coverage and width of the band.
    mosaic = ["mm", "qq", "cw"] if has_bands else ["mm", "qq"]
    if width_or(_USUAL_WIDTH) >= _LEAST_FOR_A_ROW:
        mosaic = ["".join(mosaic)]
    figure = page(_USUAL_WIDTH, min(len(mosaic) * height, _TALLEST))
    grid = figure.subplot_mosaic(";".join(mosaic), sharey=True)
    return figure, list(grid.values())


def _styles(criteria: Sequence[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each criterion with its style. Those in `_MARKED` come last, and so lie on top."""
    others = [name for name in criteria if name not in _MARKED]
    for index, name in enumerate(others):
        colour = _COLOURS[index % len(_COLOURS)]
        marker = _MARKERS[index % len(_MARKERS)]
        yield name, {"color": colour, "marker": marker, "markersize": 5}
    for name, style in _MARKED.items():
        if name in criteria:
            yield name, style


def _mark(axes: Axes, table: pd.DataFrame, values: pd.Series, rows: Array) -> None:
    """Mark each criterion's values. `values` and `rows` have an entry for each row of the table."""
    for name, style in _styles(list(table.criterion.unique())):
        chosen = table.criterion == name
        axes.plot(
            values[chosen], rows[chosen], **style, ls="", label=entry(label(name)), clip_on=False
        )


def _draw_errors(
    axes: Axes, table: pd.DataFrame, errors: pd.Series, rows: Array, statistic: str, room: float
) -> None:
    """Draw one statistic of the errors, with a label that is at most `room` inches wide."""
    errors = errors.fillna(_LARGEST_ERROR).clip(upper=_LARGEST_ERROR)
    _mark(axes, table, errors, rows)
    text = f"{statistic} {label('error')}"
    if (errors == _LARGEST_ERROR).any():
        text += f", capped at {_LARGEST_ERROR:g}"
    axes.set_xscale("log" if 0 < 3 * errors.min() < errors.max() else "linear")
    name_panel(axes, x=wrapped(text, room))


def _draw_bands(coverage: Axes, width: Axes, table: pd.DataFrame, rows: Array) -> None:
    """Draw the bands' coverage in one panel, and their half-width over the error in the other."""
    ratios = table.width_over_error.clip(upper=1e3)
    for axes, values, title, limit in [
        (coverage, table.coverage, label("coverage"), 1.05),
        (width, ratios, "band / error", 1.1 * np.nanmax([5, *ratios])),
    ]:
        _mark(axes, table, values, rows)
        name_panel(axes, x=title)
        axes.set_xlim(0, limit)
    coverage.axvline(0.95, color="0.4", linestyle=":")
