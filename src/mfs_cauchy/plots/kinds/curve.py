"""Medians over the noise draws, with bands from the 5th to the 95th percentile."""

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


@styled
def draw(data: xr.Dataset) -> Figure:
    figure, (axes,) = panels(title=data.title)
    kinds = {line.kind for line in data.lines}
    medians = data.y.values[..., 1]
    if (wants_log(data.y.values, 8) or kinds - {"linear"}) and not (medians <= 0).any():
        axes.set_yscale("log", nonpositive="mask")
    styles = looks([(each.group, each.member) for each in data.described])
    if "x_value" in data:
        _draw_against_variable(axes, data, styles)
    else:
        _draw_against_axis(axes, data, styles, is_power_law=kinds == {"power_law"})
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
    for index, (words, style) in enumerate(zip(data.series.values, styles, strict=True)):
        if data.x_texts:  # nothing lies between texts
            shift = 0.6 * ((index + 0.5) / len(styles) - 0.5)
            _draw_points(axes, x + shift, data.y.values[index], words, style | {"linestyle": ""})
        else:
            band(axes, *scale.spread(x, data.y.values[index]), words, opacity, **style)
    _draw_lines(axes, data.lines, styles, scale)
    _draw_published(axes, scale.placed(x), data, styles)
    has_failed = np.isnan(data.y.values[..., 1])
    has_failed = has_failed[~has_failed.all(axis=1)].any(axis=0)
    if has_failed.any() and not data.of_axes:
        top: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
        places = scale.placed(x[has_failed])
        axes.plot(places, np.ones(len(places)), "x", color="black", label="a median failed", **top)


def _draw_against_variable(axes: Axes, data: xr.Dataset, styles: Styles) -> None:
    """Draw the series against the medians of another variable."""
    x = data.x_value.values
    if wants_log(x, 8) and not (x <= 0).any():
        axes.set_xscale("log")
    for index, (words, style) in enumerate(zip(data.series.values, styles, strict=True)):
        _draw_points(axes, x[index], data.y.values[index], words, style)


def _draw_points(axes: Axes, x: Array, quantiles: Array, words: str, style: dict[str, Any]) -> None:
    """Draw medians with bars for their bands, where x need not rise."""
    low, median, high = quantiles.T
    axes.vlines(x, low, high, color=style["color"], alpha=0.35, linewidth=1)
    if np.isfinite(x).sum() == 1:
        style = style | {"linestyle": ""}
    axes.plot(x, median, label=entry(words), **style)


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
        words = ", ".join(["paper", *[series.label] * (len(styles) > 1)])
        is_there = ~np.isnan(series.published)
        axes.plot(x[is_there], series.published[is_there], label=words, **style)


def _draw_lines(axes: Axes, lines: list[Line], styles: Styles, scale: Scale) -> None:
    """Draw the fitted lines: thin, in a darker shade of their series, each with its own dashes.

    A published line is red.
    """
    for index, line in enumerate(lines):
        colour: Any = RED
        if line.series is not None:
            colour = tuple(0.55 * part for part in to_rgb(styles[line.series]["color"]))
        dashes = (4 + 2 * (index // 4), 1.5, *(1, 1.5) * (index % 4))
        shown = (line.x > 0) | (not scale.is_log)
        axes.plot(line.x[shown], line.y[shown], color=colour, dashes=dashes, lw=1, label=line.label)
