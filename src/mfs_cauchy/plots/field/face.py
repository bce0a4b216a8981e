"""This module draws the panels of a worn wall, whose face of unknown shape has been estimated.

`picture.py` calls `rows` with a view, the Dataset of one time frame from `analysis/view.py`. It has

    drawing               the (points, 2) outline of the wall as it was built
    face, face_std        the (points, 2) estimated face, and each point's standard deviation
    thickness, thinnest   the wall's thickness at those points, and the point where it is least
    is_passed             the mask of the sensors that the face has moved past
    least_thickness       the (frame, 3) least thickness, and the lower and upper end of its band

A 95% band reaches `BAND` = 1.96 standard deviations to each side of the estimate.
"""

from functools import partial

import numpy as np
import shapely
import xarray as xr
from matplotlib.figure import SubFigure
from shapely.plotting import patch_from_polygon

from ...arrays import Array
from ...geometry.boundary import unit
from ...reconstruction.band import BAND
from ..series import band
from ..style import ORANGE
from . import plane
from .panels import Panel, axis_labels, fitted, residuals, sensors, with_unit

_NO_THICKNESS = "no thickness: see the warnings"
_MOST_MARKED_FRAMES = 30


def rows(view: xr.Dataset) -> list[list[Panel]]:
    """Return the panels by rows: the wall and the map of u, then thicknesses and residuals."""

    def height(width: float) -> float:
        return float(np.clip(0.55 * width, 2.1, 3))

    u_map, _ = plane.maps(view)
    drawing = Panel(partial(_draw_wall, view), lambda width: 1.2 * u_map.height(width))
    traces = [Panel(partial(_draw_thickness, view), height)]
    if view.sizes["frame"] > 1:
        traces.append(Panel(partial(_draw_history, view), height))
    return [[drawing, u_map], [*traces, residuals(view)]]


def _closed(view: xr.Dataset, values: Array) -> Array:
    """Return values along the face, with the first repeated at the end if the face is closed."""
    return np.concatenate([values, values[:1]]) if view.attrs["is_closed"] else values


def _draw_wall(view: xr.Dataset, subfigure: SubFigure) -> None:
    """Draw the wall's original outline, the estimated face with its 95% band, and the sensors."""
    axes = subfigure.subplots()
    face = _closed(view, view.face.values)
    axes.plot(*view.drawing.values.T, color="0.45", linewidth=1, label="the drawing")
    tangents = unit(np.gradient(face, axis=0))
    normals = tangents[:, ::-1] * (1, -1)
    reach = BAND * _closed(view, view.face_std.values)[:, None] * normals
    if not np.isnan(reach).any():
        region = _band_region(face, reach)
        axes.add_patch(
            patch_from_polygon(region, color=ORANGE, alpha=0.35, lw=0, label="its 95% band")
        )
        axes.plot(*face.T, color=ORANGE, linewidth=1.5, label="the face")
        axes.plot(*view.thinnest.values, "kv", markersize=6, label="least thickness")
    else:
        axes.plot(*face.T, ":", color=ORANGE, label="the last face tried, which does not fit")
    box = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "edgecolor": ORANGE}
    axes.annotate("A", face[0], ha="center", va="center", size="small", bbox=box)
    places, style = sensors(view)
    axes.plot(*places, **style)
    if view.is_passed.any():
        passed = view.sensors.values[view.is_passed.values].T
        axes.plot(*passed, "x", color="crimson", label="passed by the face")
    spans = np.nanmax(view.drawing, axis=0) - np.nanmin(view.drawing, axis=0)
    aspect = plane.drawn_aspect(spans)
    stretching = spans[0] / spans[1] / aspect
    title = "the face" if np.isclose(stretching, 1) else "the face, not to scale"
    x_label, y_label = axis_labels(view)
    axes.set(
        title=fitted(title, subfigure),
        xlabel=x_label,
        ylabel=y_label,
        aspect=stretching,
        anchor="C",
    )
    plane.set_few_ticks(axes, view.drawing.values[:, 0], aspect)


def _band_region(face: Array, reach: Array) -> shapely.Geometry:
    """Return the region between face + reach and face − reach, which are both (points, 2).

    In a tight bend the normals cross, so it is the union of one convex piece for each segment.
    """
    edges = np.stack([face + reach, face - reach], axis=1)  # (points, 2, 2)
    corners = np.hstack([edges[:-1], edges[1:]])  # (segments, 4, 2)
    pieces = shapely.convex_hull(shapely.multipoints(corners))
    return shapely.union_all(pieces[shapely.area(pieces) > 0])


def _draw_thickness(view: xr.Dataset, subfigure: SubFigure) -> None:
    """Draw the wall's thickness against the arc length of the face, with its 95% band."""
    axes = subfigure.subplots()
    face = view.face.values
    segment_lengths = np.linalg.norm(np.diff(face, axis=0), axis=1)
    lengths = np.append(0, np.cumsum(segment_lengths))
    bounds = view.thickness.values[:, None] + np.outer(view.face_std, (-BAND, 0, BAND))
    band(axes, lengths, np.maximum(bounds, 0), "", opacity=0.3, color=ORANGE)
    if np.isnan(bounds).all():
        axes.text(0.5, 0.5, _NO_THICKNESS, ha="center", transform=axes.transAxes)
        axes.set_axis_off()
    axes.set(
        title=fitted("the wall that is left, with its 95% band", subfigure),
        xlabel=with_unit("length along the face from A", view.points),
        ylabel=with_unit("thickness", view.points),
    )
    axes.set_ylim(bottom=0)


def _draw_history(view: xr.Dataset, subfigure: SubFigure) -> None:
    """Draw the least thickness against time, with its 95% band."""
    axes = subfigure.subplots()
    times = view.frame_time
    marker = "o" if len(times) <= _MOST_MARKED_FRAMES else ""
    least = view.least_thickness.values[:, [1, 0, 2]]  # `band` takes the estimate in the middle
    band(axes, times.values, least, "", opacity=0.3, color=ORANGE, marker=marker, markevery=1)
    axes.set(
        title=fitted("the least thickness, with its 95% band", subfigure),
        xlabel=times.attrs["label"],
        ylabel=with_unit("thickness", view.points),
    )
    axes.set_ylim(bottom=0)
    if times.dtype.kind == "M":  # dates
        from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

        locator = AutoDateLocator(minticks=2, maxticks=6)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
