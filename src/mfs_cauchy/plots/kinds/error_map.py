"""The median over the draws of |u_N − u| / max |u| in the domain; in 3D, on a cut through it."""

# The docstring is the caption. u_N is the reconstruction and u the exact solution.
# `pipeline/draw.py` calls `draw` with the Dataset from `analysis/cells/error_map.py`. It has the
# (criterion, point) `error`, the (point, d) `points` with the `triangles` between them, and the
# (sensor, d) `sensors`. In 3D the points lie in a plane of constant y.

import math

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from ..page import legend, name_panel, panels
from ..scales import Shades
from ..style import label, styled

_FLOOR = 0.02
"""Errors below this quantile share one colour, since the error vanishes where its sign changes."""
_MOST_SENSORS = 60
"""Of more sensors than this, only some are marked."""


@styled
def draw(data: xr.Dataset) -> Figure:
    """Draw each criterion's map of the error, all with one colour bar."""
    points = data.points.values
    is_cut = points.shape[1] == 3
    across = points[:, 0]
    up = points[:, -1]
    title = data.title
    if is_cut and not data.attrs.get("has_own_title"):
        cut_y = round(points[-1, 1], 12) + 0  # adding 0 turns −0 into 0
        title += f"; the cut y = {cut_y:.3g}"
    count = data.sizes["criterion"]
    height_over_width = np.clip(np.ptp(up) / np.ptp(across), 0.25, 1)
    is_bar_below = count > 1 or height_over_width < 0.6
    panel_width, margin = _width_and_margin(count, is_bar_below)
    figure, grid = panels(count, title, height_over_width * panel_width, margin)
    positive = data.error.values[data.error.values > 0]
    floor = np.quantile(positive, _FLOOR) if positive.size else 0
    errors = np.maximum(data.error.values, floor)
    shades = Shades(errors)
    for axes, name, error in zip(grid, data.criterion.values, errors, strict=True):
        mesh = Triangulation(across, up, data.triangles.values)
        mesh.set_mask(~np.isfinite(error[mesh.triangles]).all(axis=1))
        if np.isfinite(error).any():
            axes.tricontourf(mesh, shades.of(error), shades.levels, **shades.style)
        if not is_cut:
            step = math.ceil(data.sizes["sensor"] / _MOST_SENSORS)
            sensors = data.sensors.values[::step].T
            axes.plot(
                *sensors, "o", color="white", mec="black", mew=0.5, clip_on=False, label="sensors"
            )
        name_panel(axes, label(name), "x", "z" if is_cut else "y")
        axes.set_aspect("equal")
        axes.grid(False)
    shades.bar(figure, grid, f"median {label('error')}", below=is_bar_below)
    legend(figure)
    return figure


def _width_and_margin(count: int, is_bar_below: bool) -> tuple[float, float]:
    """Return the width of each of `count` maps, and the further height of a row, in inches."""
    labels_height = 0.75
    if not is_bar_below:
        return 3.6, labels_height
    bar_height = 0.6
    rows = math.ceil(count / 2)
    width = 3.1 if count > 1 else 5.2
    return width, labels_height + bar_height / rows
