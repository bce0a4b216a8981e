"""Medians over the noise draws, with bands from the 5th to the 95th percentile."""

# The docstring is the caption. This figure draws variables, such as the error, against an axis x of
# a study's grid. A series is one variable of one criterion, at one value of the figure's axis `by`.
# `pipeline/draw.py` calls `draw` with the Dataset from `analysis/curves.py`, which has
#
#     y                 the (series, x, 3) quantiles over the noise draws: 5%, 50% and 95%
#     x_value           the (series, x) medians of another variable, if those are the abscissae
#     x_texts           the values of x if they are texts, and else an empty list
#     described         each series' names (`group`, `member`, `label`) and `published` values
#     lines             the regression lines, ours and published ones, sampled for drawing
#     is_ratio          whether y is a ratio to another criterion
#     of_axes           the variables that are the best value of an axis
#     along_alpha       whether x is the regularization parameter α
#     published_alpha   the α that the paper gives for this cell, if any

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from ...analysis.curves import Line, curves
from ...arrays import Array
from ..page import entry, legend, name_panel, panels, wrapped
from ..scales import Scale, wants_log
from ..series import band, looks, marker
from ..style import PAPER, RED, has_math, styled, width_or

prepare = curves
Styles = list[dict[str, Any]]
_LOG_RATIO = 8
"""Positive values that span more than this ratio get a logarithmic axis."""


@styled
def draw(data: xr.Dataset) -> Figure:
    """Draw all series in one panel."""
    figure, (axes,) = panels(title=data.title)
    fit_kinds = {line.kind for line in data.lines}
    has_fit_of_log_y = any(kind != "linear" for kind in fit_kinds)
    medians = data.y.values[..., 1]
    if (wants_log(data.y.values, _LOG_RATIO) or has_fit_of_log_y) and not (medians <= 0).any():
        axes.set_yscale("log", nonpositive="mask")
    styles = looks([(each.group, each.member) for each in data.described])
    if "x_value" in data:
        _draw_against_variable(axes, data, styles)
    else:
        _draw_against_axis(axes, data, styles, is_power_law=fit_kinds == {"power_law"})
    if data.is_ratio:
        axes.axhline(1, color="0.3", linewidth=0.8, zorder=1)
    if data.along_alpha and data.published_alpha:
        axes.axvline(data.published_alpha, color=RED, linestyle="--", label="the paper's α")
    name_panel(axes, "", *data.labels)
    legend(figure)
    return figure


def _draw_against_axis(axes: Axes, data: xr.Dataset, styles: Styles, is_power_law: bool) -> None:
    """Draw the series against an axis of the grid, with fitted lines and published values."""
    x = np.arange(data.sizes["x"]) if data.x_texts else data.x.values
    scale = Scale(x, is_log=is_power_law)
    if data.x_texts:
        room = 0.8 * width_or(6.0) / len(x)
        axes.set_xticks(x, [wrapped(text, room) for text in data.x_texts], parse_math=has_math())
        axes.set_xlim(-0.5, len(x) - 0.5)
    else:
        scale.apply(axes, "x")
    opacity = min(0.18, 0.7 / data.sizes["series"])
    for index, (name, style) in enumerate(zip(data.series.values, styles, strict=True)):
        if data.x_texts:  # nothing lies between texts, so the series are points side by side
            shift = 0.6 * ((index + 0.5) / len(styles) - 0.5)
            _draw_points(axes, x + shift, data.y.values[index], name, style | {"linestyle": ""})
        else:
            band(axes, *scale.spread(x, data.y.values[index]), name, opacity, **style)
    _draw_lines(axes, data.lines, styles, scale)
    _draw_published(axes, scale.placed(x), data, styles)
    if not data.of_axes:
        _mark_failures(axes, x, data.y.values[..., 1], scale)


def _mark_failures(axes: Axes, x: Array, medians: Array, scale: Scale) -> None:
    """Put a cross on the panel's top edge at each x where one of the (series, x) medians is NaN.

    A series that has no median at all does not count.
    """
    is_missing = np.isnan(medians)
    has_any_median = ~is_missing.all(axis=1)
    has_failed = is_missing[has_any_median].any(axis=0)
    if has_failed.any():
        top: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
        places = scale.placed(x[has_failed])
        axes.plot(places, np.ones(len(places)), "x", color="black", label="a median failed", **top)


def _draw_against_variable(axes: Axes, data: xr.Dataset, styles: Styles) -> None:
    """Draw the series against the medians of another variable."""
    x = data.x_value.values
    if wants_log(x, _LOG_RATIO) and not (x <= 0).any():
        axes.set_xscale("log")
    for index, (name, style) in enumerate(zip(data.series.values, styles, strict=True)):
        _draw_points(axes, x[index], data.y.values[index], name, style)


def _draw_points(axes: Axes, x: Array, quantiles: Array, name: str, style: dict[str, Any]) -> None:
    """Draw medians with bars for their bands, where x need not rise."""
    low, median, high = quantiles.T
    axes.vlines(x, low, high, color=style["color"], alpha=0.35, linewidth=1)
    if np.isfinite(x).sum() == 1:
        style = style | {"linestyle": ""}
    axes.plot(x, median, label=entry(name), **style)


def _draw_published(axes: Axes, x: Array, data: xr.Dataset, styles: Styles) -> None:
    """Draw the published values as red stars.

    If several series have them, each takes its series' marker and is filled with its colour.
    """
    indices = [i for i, each in enumerate(data.described) if not np.isnan(each.published).all()]
    for index in indices:
        series = data.described[index]
        style = PAPER
        if len(indices) > 1:
            style = PAPER | {"markerfacecolor": styles[index]["color"], "markersize": 8}
            style["marker"] = marker(index)
        name = f"paper, {series.label}" if len(styles) > 1 else "paper"
        is_there = ~np.isnan(series.published)
        axes.plot(x[is_there], series.published[is_there], label=name, **style)


def _draw_lines(axes: Axes, lines: list[Line], styles: Styles, scale: Scale) -> None:
    """Draw the fitted lines: thin, in a darker shade of their series, each with its own dashes.

    A published line is red.
    """
    for index, line in enumerate(lines):
        colour: Any = RED
        if line.series is not None:
            series_colour = to_rgb(styles[line.series]["color"])
            colour = tuple(0.55 * channel for channel in series_colour)
        # A dash is followed by 0 to 3 dots, and is longer after every fourth line.
        lengthening, dot_count = divmod(index, 4)
        dash = (4 + 2 * lengthening, 1.5)
        dashes = dash + (1, 1.5) * dot_count
        shown = (line.x > 0) | (not scale.is_log)
        axes.plot(line.x[shown], line.y[shown], color=colour, dashes=dashes, lw=1, label=line.label)
