"""This module draws the panels of a reconstruction in 2D."""

from functools import partial
from string import ascii_uppercase
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.tri import Triangulation

from ...arrays import Array
from ...reconstruction.band import BAND
from ..series import band
from ..style import ORANGE, label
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
    with_unit,
)

_WIDE, _THINNEST = 2.2, 8
"""These are ratios of a body's sides.

A body wider than the first has its colour bar below. One thinner than the second is stretched.
"""


def rows(view: xr.Dataset) -> list[list[Panel]]:
    """Return the panels by rows: the traces on the sought part, the maps and the residuals."""

    def height(width: float) -> float:
        return float(np.clip(0.55 * width, 2.1, 3))

    traces = [Panel(partial(_draw_trace, view, _Path(view), name), height) for name in traced(view)]
    if shape_of(np.ptp(view.points.values, axis=0)) > _WIDE:
        return [traces, maps(view), [residuals(view)]]
    return [traces, [*maps(view), residuals(view)]]


def shape_of(spans: Array) -> float:
    """Return the width over the height with which a body of these extents is drawn."""
    return float(np.clip(spans[0] / spans[1], 1 / _THINNEST, _THINNEST))


def maps(view: xr.Dataset) -> list[Panel]:
    """Return the two panels that map u and the half-width of its 95% band."""
    path = _Path(view)
    shape = shape_of(np.ptp(view.points.values, axis=0))

    def map_height(width: float) -> float:
        if shape > _WIDE:
            return (width - 0.7) / shape + 1.45
        return min((width - 1.5) / shape, 3.4) + 0.8

    return [
        Panel(partial(_draw_map, view, path, shape, name), map_height) for name in ("u", "u_std")
    ]


class _Path:
    """A `_Path` orders the sought facets in anticlockwise stretches, and gives their abscissae.

    A single stretch that runs along x or y is drawn against that coordinate. Otherwise the abscissa
    is the arc length, and a letter marks the start of each stretch.
    """

    def __init__(self, view: xr.Dataset) -> None:
        points = view.facet_point.values
        sizes = view.facet_size.values
        self.stretches = [
            stretch
            for boundary in np.unique(view.facet_boundary)
            for stretch in _stretches(view, boundary)
        ]
        pause = 0.03 * sizes[view.facet_is_sought].sum()
        start = 0.0
        self.positions = []
        for stretch in self.stretches:
            self.positions.append(start + np.cumsum(sizes[stretch]) - sizes[stretch] / 2)
            start += sizes[stretch].sum() + pause / max(len(self.stretches) / 4, 1)
        self.letters = ascii_uppercase[: len(self.stretches)]
        self.text = with_unit("length from A, anticlockwise", view.points)
        for axis, values in enumerate(
            points[self.stretches[0]].T if len(self.stretches) == 1 else ()
        ):
            is_monotonic = abs(np.sign(np.diff(values)).sum()) == len(values) - 1
            if is_monotonic and np.ptp(values) > 0.8 * self.positions[0][-1]:
                self.positions = [values]
                self.letters = ""
                self.text = axis_labels(view)[axis]
                break


def _stretches(view: xr.Dataset, boundary: int) -> list[Array]:
    """Return the indices of each unbroken run of sought facets on one boundary.

    An axis of revolution also breaks a run.
    """
    sought = np.flatnonzero(view.facet_is_sought & (view.facet_boundary == boundary))
    points = view.facet_point.values[sought]
    sizes = view.facet_size.values[sought]
    steps = np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1)
    starts = np.flatnonzero(steps > 0.75 * (sizes + np.roll(sizes, 1)))
    if not len(starts):
        return [sought] if len(sought) else []
    return np.split(np.roll(sought, -starts[0]), starts[1:] - starts[0])


def _draw_trace(view: xr.Dataset, path: _Path, name: str, place: SubFigure) -> None:
    """Draw one quantity along the sought part, with its 95% band."""
    axes = place.subplots()
    bounds = bounds_of(view, name)
    for stretch, x in zip(path.stretches, path.positions, strict=True):
        band(axes, x, bounds[stretch], "", opacity=0.3, color=ORANGE)
    for letter, x in zip(path.letters, path.positions, strict=False):
        axes.axvline(x[0], color="0.5", linewidth=0.6)
        axes.annotate(
            letter, (x[0], 1), (2, -2), ("data", "axes fraction"), "offset points", va="top"
        )
    if np.isnan(bounds).all():
        axes.text(0.5, 0.5, TOO_NEAR, ha="center", transform=axes.transAxes)
        axes.set_yticks([])
    elif name != "u":  # a flux may be unbounded at a corner
        (least, low), (high, most) = np.nanquantile(bounds, [(0, 0.01), (0.99, 1)])
        margin = 0.15 * (high - low) + 1e-9 * abs(high) + 1e-300
        axes.set_ylim(max(least - margin / 3, low - margin), min(most + margin / 3, high + margin))
    title = f"{quantity(name)} on the {sought_name(view)}, with its 95% band"
    axes.set(title=fitted(title, place), xlabel=path.text, ylabel=trace_label(view, name))
    axes.margins(x=0.01)


def _draw_map(view: xr.Dataset, path: _Path, shape: float, name: str, place: SubFigure) -> None:
    axes = place.subplots()
    x, y = view.points.values.T
    values = view.u.values
    colours = "cividis"
    title = label("u")
    if name == "u_std":
        values = BAND * view.u_std.values
        colours = "Purples"
        title = "half-width of its 95% band"
    painted = axes.tricontourf(Triangulation(x, y, view.triangles.values), values, 16, cmap=colours)
    side: dict[str, Any] = (
        {"location": "bottom", "aspect": 40, "fraction": 0.3} if shape > _WIDE else {}
    )
    place.colorbar(painted, ax=axes, **side).ax.locator_params(nbins=5)
    _mark_parts(axes, view, path)
    if "interface" in view:
        _mark_materials(axes, view, is_labelled=name == "u")
    stretching = np.ptp(x) / np.ptp(y) / shape
    title = with_unit(title, view.u) + ", not to scale" * (not np.isclose(stretching, 1))
    across, up = axis_labels(view)
    axes.set(title=fitted(title, place), xlabel=across, ylabel=up, aspect=stretching, anchor="C")
    axes.use_sticky_edges = False
    axes.margins(0.02 / min(shape, 1), 0.02 * max(shape, 1))
    axes.autoscale_view()
    set_few_ticks(axes, x, shape)


def set_few_ticks(axes: Axes, x: Array, shape: float) -> None:
    """Set few ticks and no grid. A narrow body gets an x tick at each side, labelled outwards."""
    axes.locator_params(nbins=4)
    if shape < 0.4:
        ends = [np.nanmin(x), np.nanmax(x)]
        axes.set_xticks(ends, [f"{float(f'{end:.3g}'):g}" for end in ends])
        for text, side in zip(axes.get_xticklabels(), ("right", "left"), strict=True):
            text.set(horizontalalignment=side)
    axes.grid(False)


def _mark_materials(axes: Axes, view: xr.Dataset, is_labelled: bool) -> None:
    """Draw the interfaces, and number each piece by its material if `is_labelled`.

    The legend explains the numbers.
    """
    axes.plot(*view.interface.values.T, color="white", linewidth=1.8)
    axes.plot(*view.interface.values.T, color="black", linewidth=0.7)
    box = {"boxstyle": "square,pad=0.12", "facecolor": "white", "linewidth": 0.5}
    for place, index in zip(view.piece_place.values, view.piece_material.values, strict=True):
        if is_labelled:
            axes.annotate(f"{index + 1}", place, ha="center", va="center", size="x-small", bbox=box)
    for number, wording in enumerate(view.material.values, start=1):
        axes.plot([], [], "k", marker=f"${number}$", linestyle="", label=wording)


def _mark_parts(axes: Axes, view: xr.Dataset, path: _Path) -> None:
    """Draw the boundary's parts in their colours, the sensors, and the stretches' letters."""
    points = view.facet_point.values
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    jumps = np.flatnonzero(steps > view.facet_size.values[1:] + view.facet_size.values[:-1]) + 1
    for text, colour, facets in parts(view):
        line = np.insert(np.where(facets[:, None], points, np.nan), jumps, np.nan, axis=0)
        axes.plot(*line.T, color=colour, linewidth=3, solid_capstyle="butt", label=text)
    places, style = sensors(view)
    axes.plot(*places, **style)
    for letter, stretch in zip(path.letters, path.stretches, strict=False):
        box = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "edgecolor": ORANGE}
        axes.annotate(letter, points[stretch[0]], ha="center", va="center", size="small", bbox=box)
