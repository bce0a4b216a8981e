"""The median over the noise draws; blank where most solves failed."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...analysis.slices import Slices
from ...arrays import Array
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
    data = xr.Dataset({"z": (("y", "x"), maps[0] if criteria else maps)}, coords)
    if len(criteria) > 1:
        data["z_by_criterion"] = xr.DataArray(maps, {"criterion": criteria, **coords})
    elif criteria:
        text += f", {slices.label(criteria[0])}"
    cells = [claim["of"]["at"] for claim in slices.published if not claim["over"]]
    return data.assign_attrs(
        title=slices.title([name], criteria),
        labels=[slices.label(figure["x"]), slices.label(figure["y"]), text],
        marks=[(at[figure["x"]], at[figure["y"]]) for at in cells if at.keys() >= {*slices.free}],
    )


@styled
def draw(data: xr.Dataset) -> Figure:
    maps = data.get("z_by_criterion", data.z.expand_dims(criterion=[""]))
    figure, grid = panels(len(maps), data.title, 4.0 if len(maps) == 1 else 3.7)
    shades = Shades(maps.values)
    scales = [Scale(data[name].values) for name in "xy"]
    for axes, z in zip(grid, maps, strict=True):
        for name, scale in zip("xy", scales, strict=True):
            scale.apply(axes, name)
        _paint(axes, z, scales, shades)
        if data.marks:
            x, y = (s.placed(v) for s, v in zip(scales, np.transpose(data.marks), strict=True))
            axes.plot(x, y, label="the paper's choice", mec="white", clip_on=False, **PAPER)
        name_panel(axes, label(z.criterion.item()), *data.labels[:2])
        axes.grid(False)
    shades.bar(figure, grid, data.labels[2], below=len(grid) > 1)
    legend(figure)
    return figure


def _paint(axes: Axes, z: xr.DataArray, scales: list[Scale], shades: Shades) -> None:
    """Draw filled contours, interpolated between cells in the scales of the axes and colours.

    A map with a single row or column is drawn as coloured squares.
    """
    if min(z.shape) == 1:
        places = np.meshgrid(scales[0].placed(z.x.values), scales[1].placed(z.y.values))
        axes.scatter(*places, 200, shades.of(z.values).ravel(), marker="s", **shades.style)
        return
    x, by_x = scales[0].spread(z.x.values, shades.of(z.values).T, width=0.25)
    y, values = scales[1].spread(z.y.values, by_x.T, width=0.25)
    scaled: list[Array] = [
        np.log10(v) if s.is_log else v for s, v in zip(scales, (x, y), strict=True)
    ]
    axes.set(xlim=x[[0, -1]], ylim=y[[0, -1]])
    shared: dict[str, Any] = {
        "levels": shades.levels,
        "transform": axes.transLimits + axes.transAxes,
    }
    if np.isfinite(values).any():
        axes.contourf(*scaled, np.ma.masked_invalid(values), **shared, **shades.style)
        axes.contour(
            *scaled,
            np.ma.masked_invalid(values),
            **shared,
            colors="white",
            linewidths=0.3,
            linestyles="-",
        )
