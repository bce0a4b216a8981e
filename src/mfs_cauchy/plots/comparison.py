"""This module draws the overview that compares criteria across studies."""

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
_COLOURS, _MARKERS = (SKY, "0.45", BROWN), "x+1v<>ph"
_LARGEST = 10.0
_TALLEST = 195
"""This is the panels' greatest height, in inches. A PDF page has at most 200."""
_USUAL_WIDTH, _LEAST_FOR_A_ROW = 9.5, 6.5
"""These are widths in inches. In a figure narrower than the second, the panels are stacked."""


@styled
def comparison(table: pd.DataFrame) -> Figure:
    """Draw each criterion's errors and how well its bands hold, with a row for each cell."""
    rows, places = pd.factorize(pd.MultiIndex.from_frame(table[["study", "cell"]]))
    room = 0.48 * width_or(_USUAL_WIDTH)  # for the rows' names, and so at least that for the panels
    names = [wrapped(_row_label(*place), room) for place in places]
    figure, grid = _panels(names, has_bands=bool(table.coverage.notna().any()))
    for axes, column, title in zip(
        grid, ("median_error", "q95_error"), ("median", "95th percentile of the"), strict=False
    ):
        errors = table[column].fillna(_LARGEST).clip(upper=_LARGEST)
        _mark(axes, table, errors, rows)
        cap = f", capped at {_LARGEST:g}" * bool((errors == _LARGEST).any())
        axes.set_xscale("log" if 0 < 3 * errors.min() < errors.max() else "linear")
        name_panel(axes, x=wrapped(f"{title} {label('error')}{cap}", room))
    if len(grid) > 2:
        _draw_bands(grid[2], grid[3], table, rows)
    groups = table.group.groupby(rows).first()
    for axes in grid:
        for row in np.flatnonzero(groups != groups.shift())[1:]:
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
    axes = {meaning.label: name for name, meaning in AXES.items()}
    cell = re.sub(r"\w+(?= = )", lambda word: label(axes.get(word[0], word[0])), cell)
    return ", ".join(filter(None, [label(study), cell]))


def _panels(names: list[str], has_bands: bool) -> tuple[Figure, list[Axes]]:
    """Return a figure with two panels for the errors and, if there are bands, two for those.

    All panels share their rows.
    """
    lines = max(name.count("\n") for name in names) + 1.4
    height = 0.7 + lines * line_height() * len(names)
    if width_or(_USUAL_WIDTH) >= _LEAST_FOR_A_ROW:
        mosaic = ["mmqq" + "cw" * has_bands]
    else:
        mosaic = ["mm", "qq"] + ["cw"] * has_bands
    figure = page(_USUAL_WIDTH, min(len(mosaic) * height, _TALLEST))
    grid = figure.subplot_mosaic(";".join(mosaic), sharey=True)
    return figure, list(grid.values())


def _styles(criteria: Sequence[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each criterion with its style. Those in `_MARKED` come last, and so lie on top."""
    for index, name in enumerate(name for name in criteria if name not in _MARKED):
        colour = _COLOURS[index % len(_COLOURS)]
        marker = _MARKERS[index % len(_MARKERS)]
        yield name, {"color": colour, "marker": marker, "markersize": 5}
    for name, style in _MARKED.items():
        if name in criteria:
            yield name, style


def _mark(axes: Axes, table: pd.DataFrame, values: pd.Series, rows: Array) -> None:
    for name, style in _styles(list(table.criterion.unique())):
        chosen = table.criterion == name
        axes.plot(
            values[chosen], rows[chosen], **style, ls="", label=entry(label(name)), clip_on=False
        )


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
