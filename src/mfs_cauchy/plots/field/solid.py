"""This module draws the panels of a reconstruction in 3D.

`picture.py` calls `rows` with a view, the Dataset of one time frame from `analysis/view.py`. Its
facets are the `triangles` that cover the boundary, given as indices into `points`. u, the flux and
the heat transfer coefficient h are painted on the sought part: the hidden part of the boundary or,
if there is none, the measured part.
"""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import SubFigure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from ...arrays import Array
from .panels import (
    TOO_NEAR,
    Panel,
    axis_labels,
    bounds_of,
    fitted,
    parts,
    quantity,
    residuals,
    sensors,
    sought_name,
    trace_label,
    traced,
)

_VIEWPOINTS = (("above and −y", 30, -70), ("below and +y", -30, 110))
"""Each viewpoint has a name, and an elevation and an azimuth in degrees."""
_GREY = (0.88, 0.88, 0.88, 1)


def rows(view: xr.Dataset) -> list[list[Panel]]:
    """Return the panels by rows: the sought part's maps, their bands, and body and residuals."""

    def height(width: float) -> float:
        return min(0.42 * width + 0.8, 3.0)

    maps = [
        [Panel(partial(_draw_map, view, name, is_band), height) for name in traced(view)]
        for is_band in (False, True)
    ]
    body = Panel(partial(_draw_body, view), lambda width: min(0.85 * width, 3.2))
    return [*maps, [body, residuals(view)]]


def _draw_map(view: xr.Dataset, name: str, is_band: bool, subfigure: SubFigure) -> None:
    """Draw a quantity, or the half-width of its band, on the sought facets.

    They are drawn flat if they lie in a plane parallel to two axes, and otherwise from two sides.
    """
    sought = view.facet_is_sought.values
    title = f"{quantity(name)} on the {sought_name(view)}"
    lower, values, upper = bounds_of(view, name)[sought].T
    if is_band:
        values = (upper - lower) / 2
        title = f"half-width of the 95% band of {quantity(name)}"
    if np.isnan(values).all():
        subfigure.text(0.5, 0.5, TOO_NEAR, ha="center")
        return
    # Peaks at the edges would otherwise take up the range of colours.
    levels = (0, 1) if name == "u" else (0.005, 0.995)
    low, high = np.nanquantile(values, levels)
    shades = ScalarMappable(Normalize(low, high), "Purples" if is_band else "cividis")
    corners = view.points.values[view.triangles.values[sought]]
    spans = np.ptp(corners, axis=(0, 1))
    if spans.min() < 1e-6 * spans.max():
        plane = np.flatnonzero(spans > spans.min())
        panels = _paint_flat(view, plane, values, shades, subfigure)
    else:
        panels = _paint_from_two_sides(view, shades.to_rgba(values), subfigure)
    subfigure.suptitle(fitted(trace_label(view, name, title), subfigure))
    bar = subfigure.colorbar(shades, ax=panels, shrink=0.85)
    bar.ax.locator_params(nbins=5)


def _paint_flat(
    view: xr.Dataset, plane: Array, values: Array, shades: ScalarMappable, subfigure: SubFigure
) -> list[Any]:
    """Paint the sought facets in the plane of the two axes whose indices are in `plane`."""
    axes = subfigure.subplots()
    triangles = view.triangles.values[view.facet_is_sought]
    corners = view.points.values[triangles][..., plane]
    colours = shades.to_rgba(values)
    axes.add_collection(
        PolyCollection(list(corners), color=colours, linewidth=0.3, rasterized=True)
    )
    left, bottom = corners.min(axis=(0, 1))
    right, top = corners.max(axis=(0, 1))
    across, up = np.array(axis_labels(view))[plane]
    axes.set(
        xlim=(left, right), ylim=(bottom, top), xlabel=across, ylabel=up, aspect="equal", anchor="C"
    )
    axes.locator_params(nbins=4)
    axes.grid(False)
    return [axes]


def _paint_from_two_sides(view: xr.Dataset, colours: Array, subfigure: SubFigure) -> list[Any]:
    """Paint the sought facets from two opposite sides, so that no part is hidden.

    The rest of the boundaries on which they lie is grey.
    """
    painted = np.tile(_GREY, (view.sizes["facet"], 1))
    painted[view.facet_is_sought] = colours
    shown = np.isin(view.facet_boundary, view.facet_boundary[view.facet_is_sought])
    corners = view.points.values[view.triangles.values[shown]]
    sides = []
    for index, (name, elevation, azimuth) in enumerate(_VIEWPOINTS):
        axes: Any = subfigure.add_subplot(
            1, 2, index + 1, projection="3d", elev=elevation, azim=azimuth
        )
        _add_triangles(axes, corners, facecolors=painted[shown], antialiased=False)
        _fit_limits(axes, corners, zoom=1.25)
        axes.set_title(f"from {name}", y=-0.15, size="small")
        axes.set_axis_off()
        sides.append(axes)
    return sides


def _draw_body(view: xr.Dataset, subfigure: SubFigure) -> None:
    """Draw the whole boundary, translucent and coloured by part, and the sensors."""
    _, elevation, azimuth = _VIEWPOINTS[0]
    axes: Any = subfigure.add_subplot(
        projection="3d", elev=elevation, azim=azimuth, computed_zorder=False
    )
    corners = view.points.values[view.triangles.values]
    for text, colour, facets in parts(view):
        is_sought = view.facet_is_sought.values[facets].any()
        style = {"alpha": 0.5 if is_sought else 0.2, "zorder": 2 if is_sought else 1}
        _add_triangles(axes, corners[facets], facecolors=colour, antialiased=False, **style)
        axes.plot([], [], [], color=colour, linewidth=3, label=text)
    places, style = sensors(view)
    axes.plot(*places, **style, zorder=3)
    _fit_limits(axes, corners, zoom=0.8)
    x_label, y_label, z_label = axis_labels(view)
    axes.set(xlabel=x_label, ylabel=y_label, zlabel=z_label)
    axes.locator_params(nbins=2)
    spans = np.ptp(corners, axis=(0, 1))
    for index, axis in enumerate((axes.xaxis, axes.yaxis, axes.zaxis)):
        if spans[index] < 0.2 * spans.max():  # several ticks would overlap
            axis.set_ticks([corners[..., index].max()])
    axes.tick_params(pad=0)
    axes.grid(False)
    subfigure.suptitle("the body and its sensors")


def _add_triangles(axes: Any, corners: Array, **style: Any) -> None:
    axes.add_collection3d(Poly3DCollection(corners, linewidth=0, rasterized=True, **style))


def _fit_limits(axes: Any, corners: Array, zoom: float) -> None:
    """Fit orthographic 3D axes to the (triangles, 3, 3) corners, with equal scales."""
    limits = np.column_stack([corners.min(axis=(0, 1)), corners.max(axis=(0, 1))])
    axes.set(xlim=limits[0], ylim=limits[1], zlim=limits[2], proj_type="ortho")
    axes.set_box_aspect(np.ptp(limits, axis=1), zoom=zoom)
