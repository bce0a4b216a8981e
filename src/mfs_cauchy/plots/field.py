"""A reconstruction: the field, its uncertainty, its trace on the boundary, and the residuals."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.tri import Triangulation
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from ..arrays import Array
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
    grid = figure.add_gridspec(2, 2)
    paint = _paint_region if view.sizes["axis"] == 2 else _paint_surface
    paint(figure, grid[0, 0], view, view.u.values, "u", "cividis")
    paint(
        figure, grid[0, 1], view, BAND * view.u_std.values, "half-width of the 95% band", "magma_r"
    )
    _trace(figure.add_subplot(grid[1, 0]), view)
    _residuals(figure.add_subplot(grid[1, 1]), view)
    legend(figure)
    return figure


def _paint_region(
    figure: Figure, place: SubplotSpec, view: xr.Dataset, values: Array, label: str, colours: str
) -> None:
    axes = figure.add_subplot(place, aspect="equal", xlabel="x", ylabel="y")
    x, y = view.points.values.T
    painted = axes.tricontourf(Triangulation(x, y, view.triangles.values), values, 16, cmap=colours)
    figure.colorbar(painted, label=label, shrink=0.85)
    sensors = view.sensors.values[:: -(-view.sizes["sensor"] // 2000)]
    axes.plot(*sensors.T, ".", color="black", markersize=2.5, clip_on=False)
    axes.locator_params(nbins=4)
    axes.grid(False)


def _paint_surface(
    figure: Figure, place: SubplotSpec, view: xr.Dataset, values: Array, label: str, colours: str
) -> None:
    """From two opposite sides, so that no part is hidden."""
    triangles, halves = view.triangles.values, place.subgridspec(1, 2)
    corners, sides = view.points.values[triangles], []
    limits = np.column_stack([corners.min(axis=(0, 1)), corners.max(axis=(0, 1))])
    for index, (name, elevation, azimuth) in enumerate([("−y", 15, -90), ("+y", -15, 90)]):
        axes: Any = figure.add_subplot(halves[index], projection="3d", elev=elevation, azim=azimuth)
        surface = Poly3DCollection(corners, cmap=colours, linewidth=0, antialiased=False)
        surface.set_array(values[triangles].mean(axis=1))
        axes.add_collection3d(surface)
        axes.set(xlim=limits[0], ylim=limits[1], zlim=limits[2], proj_type="ortho")
        axes.set_box_aspect(np.ptp(limits, axis=1), zoom=1.2)
        axes.text2D(0.5, -0.06, f"from {name}, z up", transform=axes.transAxes, ha="center")
        axes.set_axis_off()
        sides.append(axes)
    figure.colorbar(surface, ax=sides, label=label, location="bottom", shrink=0.7)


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
