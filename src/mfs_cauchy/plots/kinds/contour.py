"""The median over the noise draws; blank where most solves failed."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...analysis.slices import Slices
from ...arrays import Array
from ..style import PAPER, legend, panels, styled, wants_log


def prepare(slices: Slices) -> xr.Dataset:
    return slices.surface()


@styled
def draw(data: xr.Dataset) -> Figure:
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
