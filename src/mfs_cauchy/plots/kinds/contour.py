"""The median over the noise draws; blank where most solves failed."""

# The docstring is the caption. This figure maps a variable z, such as the error, over two axes x
# and y of a study's grid, with a panel for each criterion. `pipeline/draw.py` calls `prepare` and
# then `draw`. `slices` selects from the study's results: `slices.figure` is the figure's entry in
# the config, and `slices.free` names the axes y and x, in that order.

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...analysis.slices import Slices
from ..page import legend, name_panel, panels
from ..scales import Scale, Shades
from ..style import PAPER, label, styled


def prepare(slices: Slices) -> xr.Dataset:
    """Return the maps over (y, x), with their labels and the published points.

    `z` is the first criterion's map. If there are several criteria, `z_by_criterion` has them all.
    """
    figure = slices.figure
    name = slices.figure["z"]
    z = slices.variable(name)
    text = slices.label(name)
    if "quantile" in z.dims:
        z = z.sel(quantile=0.5)
        text = f"median {text}"
    criteria = z.criterion.values.tolist() if "criterion" in z.dims else []
    maps = z.transpose(..., *slices.free).values
    coords = {"y": z[figure["y"]].values, "x": z[figure["x"]].values}
    first_map = maps[0] if criteria else maps
    data = xr.Dataset({"z": (("y", "x"), first_map)}, coords)
    if len(criteria) > 1:
        data["z_by_criterion"] = xr.DataArray(maps, {"criterion": criteria, **coords})
    elif criteria:
        text += f", {slices.label(criteria[0])}"
    # A published value is marked if it is no ratio ("over") and its cell names both x and y.
    cells = [claim["of"]["at"] for claim in slices.published if not claim["over"]]
    marks = [(at[figure["x"]], at[figure["y"]]) for at in cells if at.keys() >= set(slices.free)]
    return data.assign_attrs(
        title=slices.title([name], criteria),
        labels=[slices.label(figure["x"]), slices.label(figure["y"]), text],
        marks=marks,
    )


@styled
def draw(data: xr.Dataset) -> Figure:
    """Draw each criterion's map, all with one colour bar."""
    maps = data.get("z_by_criterion", data.z.expand_dims(criterion=[""]))
    x_label, y_label, z_label = data.labels
    figure, grid = panels(len(maps), data.title, height=4.0 if len(maps) == 1 else 3.7)
    shades = Shades(maps.values)
    x_scale = Scale(data.x.values)
    y_scale = Scale(data.y.values)
    for axes, z in zip(grid, maps, strict=True):
        x_scale.apply(axes, "x")
        y_scale.apply(axes, "y")
        _paint(axes, z, x_scale, y_scale, shades)
        if data.marks:
            marks_x, marks_y = np.transpose(data.marks)
            x = x_scale.placed(marks_x)
            y = y_scale.placed(marks_y)
            axes.plot(x, y, label="the paper's choice", mec="white", clip_on=False, **PAPER)
        name_panel(axes, label(z.criterion.item()), x_label, y_label)
        axes.grid(False)
    shades.bar(figure, grid, z_label, below=len(grid) > 1)
    legend(figure)
    return figure


def _paint(axes: Axes, z: xr.DataArray, x_scale: Scale, y_scale: Scale, shades: Shades) -> None:
    """Draw filled contours, interpolated between cells in the scales of the axes and colours.

    A map with a single row or column is drawn as coloured squares.
    """
    values = shades.of(z.values)
    if min(z.shape) == 1:
        x, y = np.meshgrid(x_scale.placed(z.x.values), y_scale.placed(z.y.values))
        axes.scatter(x, y, s=200, c=values.ravel(), marker="s", **shades.style)
        return
    # On a logarithmic axis, the value 0 becomes a strip that a gap parts from the rest.
    x, values_by_x = x_scale.spread(z.x.values, values.T, width=0.25)
    y, values = y_scale.spread(z.y.values, values_by_x.T, width=0.25)
    axes.set(xlim=x[[0, -1]], ylim=y[[0, -1]])
    # The contours are found in the logarithms, so their transform skips the axes' own logarithm.
    if x_scale.is_log:
        x = np.log10(x)
    if y_scale.is_log:
        y = np.log10(y)
    shared: dict[str, Any] = {
        "levels": shades.levels,
        "transform": axes.transLimits + axes.transAxes,
    }
    if np.isfinite(values).any():
        masked = np.ma.masked_invalid(values)
        axes.contourf(x, y, masked, **shared, **shades.style)
        axes.contour(x, y, masked, **shared, colors="white", linewidths=0.3, linestyles="-")
