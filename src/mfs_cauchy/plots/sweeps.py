"""Figures of what a sweep stores: curves, contour maps and tables."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..arrays import Array
from .style import PAPER, RED, band, legend, panels, styled, wants_log


@styled
def curve(data: xr.Dataset) -> Figure:
    """Medians over the noise draws, with bands from the 5th to the 95th percentile."""
    figure, (axes,) = panels(title=data.title)
    if wants_log(data.x.values):
        data = data.isel(x=data.x.values > 0)
        axes.set_xscale("log")
    if wants_log(data.y.values, 8):
        axes.set_yscale("log", nonpositive="mask")
    for index, series in enumerate(data.series.values):
        band(axes, data.x, data.y[index], series, index)
    for line in data.lines:
        colour, dashes = (RED, "--") if line["published"] else ("black", ":")
        axes.plot(line["x"], line["y"], dashes, color=colour, label=line["label"])
    if data.marks:
        axes.plot(*np.transpose(data.marks), label="paper", **PAPER)
    if data.along_alpha and data.published_alpha:
        axes.axvline(data.published_alpha, color=RED, linestyle="--", label="the paper's α")
    axes.set(xlabel=data.labels[0], ylabel=data.labels[1])
    legend(figure)
    return figure


@styled
def contour(data: xr.Dataset) -> Figure:
    """The median over the noise draws; blank where most solves failed."""
    figure, (axes,) = panels(title=data.title)
    z = np.ma.masked_invalid(data.z.values)
    levels = _levels(z.compressed())
    style: dict[str, Any] = {"cmap": "viridis", "norm": BoundaryNorm(levels, 256)}
    if min(z.shape) > 1:
        filled: Any = axes.contourf(data.x, data.y, z, levels, **style)
        axes.contour(data.x, data.y, z, levels, colors="white", linewidths=0.3)
    else:
        x, y = np.meshgrid(data.x, data.y)
        filled = axes.scatter(x, y, 200, z, marker="s", **style)
    figure.colorbar(filled, label=data.labels[2], format="%.3g")
    if data.marks:
        marks = np.transpose(data.marks)
        axes.plot(
            *marks, label="the paper's choice", markeredgecolor="white", clip_on=False, **PAPER
        )
    for name, label in zip("xy", data.labels, strict=False):
        values = data[name].values
        scale = "log" if wants_log(values) and values.min() > 0 else "linear"
        axes.set(**{f"{name}label": label, f"{name}scale": scale})
    axes.grid(False)
    legend(figure)
    return figure


def _levels(values: Array) -> Array:
    """Round numbers that span the values, spaced by ratios where those vary widely."""
    if not wants_log(values, 6) or values.min() <= 0:
        low, high = (values.min(), values.max()) if len(values) else (0, 1)
        return np.asarray(MaxNLocator(12).tick_values(low, high + 1e-6 * abs(high) + 1e-300))
    low, high = np.log10([values.min(), values.max()])
    series = {1.5: (1, 1.25, 1.6, 2, 2.5, 3.2, 4, 5, 6.3, 8), 4: (1, 2, 5), np.inf: (1,)}
    steps = next(steps for decades, steps in series.items() if high - low < decades)
    levels = np.outer(10.0 ** np.arange(np.floor(low), np.ceil(high) + 1), steps).ravel()
    first, last = np.searchsorted(levels, [values.min(), values.max()], side="right")
    return levels[max(first - 1, 0) : last + 1]


@styled
def table(data: xr.Dataset) -> Figure:
    """Medians over the noise draws, with the 5th and 95th percentiles in brackets."""
    published = dict(data.marks)
    header = [data.labels[0], *data.series.values, *(["paper"] if published else [])]
    rows = [
        [
            f"{x:g}",
            *(f"{mid:.3g}  [{low:.2g}, {high:.2g}]" for low, mid, high in data.y.values[:, index]),
            *([f"{published[x]:g}" if x in published else ""] if published else []),
        ]
        for index, x in enumerate(data.x.values)
    ]
    figure, (axes,) = panels(
        title=f"{data.labels[1]} at {data.title}", height=0.3 * len(rows) + 0.3
    )
    figure.set_figwidth(max(6, 1.9 * len(header)))
    cells = axes.table([header, *rows], cellLoc="center", edges="B", bbox=(0, 0, 1, 1))  # type: ignore[arg-type]
    cells.auto_set_font_size(False)
    for (row, _), cell in cells.get_celld().items():
        cell.set(edgecolor="0.8" if row else "black")
        cell.set_text_props(fontweight="normal" if row else "bold")
    axes.set_axis_off()
    return figure
