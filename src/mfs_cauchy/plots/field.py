"""A reconstruction: the field, its uncertainty, its trace on the boundary, and the residuals."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from ..reconstruction.datasets import view_dataset
from ..reconstruction.field import Field
from ..reconstruction.mixture import BAND
from .style import COLOURS, band, legend, styled


def plot_field(field: Field, frame: int | None = None) -> Figure:
    """A Matplotlib figure of one time frame: by default the one whose field varies most."""
    return plot_view(view_dataset(field, frame))


@styled
def plot_view(view: xr.Dataset) -> Figure:
    """The field, the half-width of its 95% band, its trace on the boundary, and the residuals."""
    figure = Figure((9.5, 7.4))
    figure.suptitle(view.attrs["title"])
    planar = view.sizes["axis"] == 2
    for index, (values, title, colours) in enumerate(
        [(view.u, "u", "cividis"), (BAND * view.u_std, "half-width of the 95% band", "magma_r")]
    ):
        axes = figure.add_subplot(2, 2, index + 1, projection=None if planar else "3d", title=title)
        painted = (_paint_region if planar else _paint_surface)(axes, view, values.values, colours)
        figure.colorbar(painted, shrink=0.85, pad=0.04 if planar else 0.12)
        axes.set(aspect="equal", xlabel="x", ylabel="y")
        axes.locator_params(nbins=4)
    _trace(figure.add_subplot(2, 2, 3), view)
    _residuals(figure.add_subplot(2, 2, 4), view)
    legend(figure)
    return figure


def _paint_region(axes: Axes, view: xr.Dataset, values: Any, colours: str) -> Any:
    x, y = view.points.values.T
    painted = axes.tricontourf(Triangulation(x, y, view.triangles.values), values, 16, cmap=colours)
    sensors = view.sensors.values[:: -(-view.sizes["sensor"] // 2000)]
    axes.plot(*sensors.T, ".", color="black", markersize=2.5, clip_on=False)
    axes.grid(False)
    return painted


def _paint_surface(axes: Any, view: xr.Dataset, values: Any, colours: str) -> Any:
    triangles = view.triangles.values
    corners = view.points.values[triangles]
    surface = Poly3DCollection(corners, cmap=colours, linewidth=0, antialiased=False)
    surface.set_array(values[triangles].mean(axis=1))
    axes.add_collection3d(surface)
    axes.auto_scale_xyz(*corners.reshape(-1, 3).T, had_data=False)
    axes.set_zlabel("z")
    return surface


def _trace(axes: Axes, view: xr.Dataset) -> None:
    planar = view.sizes["axis"] == 2
    for boundary in np.unique(view.boundary[view.boundary >= 0]):
        trace = view[["u", "u_std"]].isel(point=(view.boundary == boundary).values)
        trace = trace if planar else trace.sortby("u")
        bounds = trace.u.values[:, None] + np.outer(trace.u_std, (-BAND, 0, BAND))
        label = f"hole {boundary}" if boundary else "outer boundary"
        band(axes, (np.arange(len(bounds)) + 0.5) / len(bounds), bounds, label, boundary)
    along = "fraction of the boundary, anticlockwise" if planar else "vertices in order of u"
    axes.set(title="u on the boundary, with its 95% band", xlabel=along, ylabel="u", xlim=(0, 1))


def _residuals(axes: Axes, view: xr.Dataset) -> None:
    axes.axhspan(-BAND, BAND, color="0.92", zorder=0)
    for residual, colour, marker in zip(view.residual, COLOURS, ".+", strict=False):
        if residual.notnull().any():
            label = f"residual of {residual.kind.item()}"
            axes.plot(residual.values, marker, color=colour, ms=4, rasterized=True, label=label)
    axes.set(title="residuals", xlabel="sensor", ylabel="(data − fit) / noise")
