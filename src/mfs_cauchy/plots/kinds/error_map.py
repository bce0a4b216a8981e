"""The median over the draws of |u_N − u| / max |u| in the domain; in 3D, on a cut through it."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from ..page import legend, name_panel, panels
from ..scales import Shades
from ..style import label, styled

_FLOOR = 0.02
"""Errors below this quantile share one colour, since the error vanishes where its sign changes."""


@styled
def draw(data: xr.Dataset) -> Figure:
    x, *between, y = data.points.values.T
    title = data.title
    if between and not data.attrs.get("has_own_title"):
        title += f"; the cut y = {round(between[0][-1], 12) + 0:.3g}"
    count = data.sizes["criterion"]
    shape = np.clip(np.ptp(y) / np.ptp(x), 0.25, 1)
    is_bar_below = count > 1 or shape < 0.6
    margin = 0.75 + 0.6 * is_bar_below / -(-count // 2)
    panel_width = 3.1 if count > 1 else 5.2 if is_bar_below else 3.6
    figure, grid = panels(count, title, shape * panel_width, margin)
    positive = data.error.values[data.error.values > 0]
    errors = np.maximum(data.error.values, np.quantile(positive, _FLOOR) if positive.size else 0)
    shades = Shades(errors)
    for axes, name, error in zip(grid, data.criterion.values, errors, strict=True):
        mesh = Triangulation(x, y, data.triangles.values)
        mesh.set_mask(~np.isfinite(error[mesh.triangles]).all(axis=1))
        if np.isfinite(error).any():
            axes.tricontourf(mesh, shades.of(error), shades.levels, **shades.style)
        if not between:
            sensors = data.sensors.values[:: -(-data.sizes["sensor"] // 60)].T
            axes.plot(
                *sensors, "o", color="white", mec="black", mew=0.5, clip_on=False, label="sensors"
            )
        name_panel(axes, label(name), "x", "z" if between else "y")
        axes.set_aspect("equal")
        axes.grid(False)
    shades.bar(figure, grid, f"median {label('error')}", below=is_bar_below)
    legend(figure)
    return figure
