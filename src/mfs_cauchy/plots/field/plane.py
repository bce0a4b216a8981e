"""This module draws the panels of a reconstruction in 2D.

`picture.py` calls `rows` with a view, the Dataset of one time frame from `analysis/view.py`. It has
u and its standard deviation `u_std` at `points` that cover the domain, with `triangles` between
them. Its facets are the boundary's segments, in order, each with a `facet_point`, a length
`facet_size` and the index `facet_boundary` of its curve. A trace is a quantity along the sought
part: the hidden part of the boundary or, if there is none, the measured part.

A 95% band reaches `BAND` = 1.96 standard deviations to each side of the estimate.
"""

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

_WIDE = 2.2
"""A body whose width exceeds its height by more than this ratio has its colour bar below."""
_THINNEST = 8
"""A body whose sides have a greater ratio than this is drawn stretched."""


def rows(view: xr.Dataset) -> list[list[Panel]]:
    """Return the panels by rows: the traces on the sought part, the maps and the residuals."""

    def height(width: float) -> float:
        return float(np.clip(0.55 * width, 2.1, 3))

    traces = [Panel(partial(_draw_trace, view, _Path(view), name), height) for name in traced(view)]
    if drawn_aspect(np.ptp(view.points.values, axis=0)) > _WIDE:
        return [traces, maps(view), [residuals(view)]]
    return [traces, [*maps(view), residuals(view)]]


def drawn_aspect(spans: Array) -> float:
    """Return the width over the height with which a body of these extents is drawn."""
    return float(np.clip(spans[0] / spans[1], 1 / _THINNEST, _THINNEST))


def maps(view: xr.Dataset) -> list[Panel]:
    """Return the two panels that map u and the half-width of its 95% band."""
    path = _Path(view)
    aspect = drawn_aspect(np.ptp(view.points.values, axis=0))

    def map_height(width: float) -> float:
        """Return the map's height plus that of its labels and colour bar, all in inches."""
        if aspect > _WIDE:
            return (width - 0.7) / aspect + 1.45
        return min((width - 1.5) / aspect, 3.4) + 0.8

    return [
        Panel(partial(_draw_map, view, path, aspect, name), map_height) for name in ("u", "u_std")
    ]


class _Path:
    """A `_Path` orders the sought facets in anticlockwise stretches, and gives their abscissae.

    A single stretch that runs along x or y is drawn against that coordinate. Otherwise the abscissa
    is the arc length, and a letter marks the start of each stretch.

    `stretches` has each stretch's indices of facets, `positions` their abscissae, and `x_label` the
    label of the abscissa.
    """

    def __init__(self, view: xr.Dataset) -> None:
        sizes = view.facet_size.values
        self.stretches = [
            stretch
            for boundary in np.unique(view.facet_boundary)
            for stretch in _stretches(view, boundary)
        ]
        pause = 0.03 * sizes[view.facet_is_sought].sum()
        pause /= max(len(self.stretches) / 4, 1)  # many stretches lie closer together
        start = 0.0
        self.positions = []
        for stretch in self.stretches:
            self.positions.append(start + np.cumsum(sizes[stretch]) - sizes[stretch] / 2)
            start += sizes[stretch].sum() + pause
        self.letters = ascii_uppercase[: len(self.stretches)]
        self.x_label = with_unit("length from A, anticlockwise", view.points)
        if len(self.stretches) == 1:
            self._prefer_a_coordinate(view)

    def _prefer_a_coordinate(self, view: xr.Dataset) -> None:
        """Make x or y the abscissa, if it is monotonic and spans most of the stretch's length."""
        (stretch,) = self.stretches
        (arc_lengths,) = self.positions
        for axis, values in enumerate(view.facet_point.values[stretch].T):
            steps = np.diff(values)
            is_monotonic = (steps > 0).all() or (steps < 0).all()
            if is_monotonic and np.ptp(values) > 0.8 * arc_lengths[-1]:
                self.positions = [values]
                self.letters = ""
                self.x_label = axis_labels(view)[axis]
                return


def _stretches(view: xr.Dataset, boundary: int) -> list[Array]:
    """Return the indices of each unbroken run of sought facets on one boundary.

    An axis of revolution also breaks a run.
    """
    sought = np.flatnonzero(view.facet_is_sought & (view.facet_boundary == boundary))
    points = view.facet_point.values[sought]
    sizes = view.facet_size.values[sought]
    steps = np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1)
    # Neighbours are half the sum of their sizes apart, so a step well beyond that starts a run.
    starts = np.flatnonzero(steps > 0.75 * (sizes + np.roll(sizes, 1)))
    if not len(starts):
        return [sought] if len(sought) else []
    return np.split(np.roll(sought, -starts[0]), starts[1:] - starts[0])


def _draw_trace(view: xr.Dataset, path: _Path, name: str, subfigure: SubFigure) -> None:
    """Draw one quantity along the sought part, with its 95% band."""
    axes = subfigure.subplots()
    bounds = bounds_of(view, name)
    for stretch, x in zip(path.stretches, path.positions, strict=True):
        band(axes, x, bounds[stretch], "", opacity=0.3, color=ORANGE)
    for letter, x in zip(path.letters, path.positions, strict=False):
        axes.axvline(x[0], color="0.5", linewidth=0.6)
        axes.annotate(
            letter,
            xy=(x[0], 1),
            xytext=(2, -2),
            xycoords=("data", "axes fraction"),
            textcoords="offset points",
            va="top",
        )
    if np.isnan(bounds).all():
        axes.text(0.5, 0.5, TOO_NEAR, ha="center", transform=axes.transAxes)
        axes.set_yticks([])
    elif name != "u":  # a flux may be unbounded at a corner
        axes.set_ylim(*_limits_without_peaks(bounds))
    title = f"{quantity(name)} on the {sought_name(view)}, with its 95% band"
    axes.set(title=fitted(title, subfigure), xlabel=path.x_label, ylabel=trace_label(view, name))
    axes.margins(x=0.01)


def _limits_without_peaks(values: Array) -> tuple[float, float]:
    """Return the limits of an axis that reaches little beyond the 1st and 99th percentiles."""
    least, low, high, most = np.nanquantile(values, [0, 0.01, 0.99, 1])
    margin = 0.15 * (high - low) + 1e-9 * abs(high) + 1e-300  # positive even for a constant
    bottom = max(least - margin / 3, low - margin)
    top = min(most + margin / 3, high + margin)
    return bottom, top


def _draw_map(
    view: xr.Dataset, path: _Path, aspect: float, name: str, subfigure: SubFigure
) -> None:
    """Draw contours over the domain: of u if `name` is "u", or of its band's half-width."""
    axes = subfigure.subplots()
    x, y = view.points.values.T
    if name == "u":
        values = view.u.values
        colours = "cividis"
        title = label("u")
    else:
        values = BAND * view.u_std.values
        colours = "Purples"
        title = "half-width of its 95% band"
    mesh = Triangulation(x, y, view.triangles.values)
    contours = axes.tricontourf(mesh, values, levels=16, cmap=colours)
    bar_options: dict[str, Any] = {}
    if aspect > _WIDE:
        bar_options = {"location": "bottom", "aspect": 40, "fraction": 0.3}
    bar = subfigure.colorbar(contours, ax=axes, **bar_options)
    bar.ax.locator_params(nbins=5)
    _mark_parts(axes, view, path)
    if "interface" in view:
        _mark_materials(axes, view, is_labelled=name == "u")
    stretching = np.ptp(x) / np.ptp(y) / aspect
    title = with_unit(title, view.u)
    if not np.isclose(stretching, 1):
        title += ", not to scale"
    across, up = axis_labels(view)
    axes.set(
        title=fitted(title, subfigure), xlabel=across, ylabel=up, aspect=stretching, anchor="C"
    )
    axes.use_sticky_edges = False
    axes.margins(0.02 / min(aspect, 1), 0.02 * max(aspect, 1))
    axes.autoscale_view()
    set_few_ticks(axes, x, aspect)


def set_few_ticks(axes: Axes, x: Array, aspect: float) -> None:
    """Set few ticks and no grid. A narrow body gets an x tick at each side, labelled outwards."""
    axes.locator_params(nbins=4)
    if aspect < 0.4:
        ends = [np.nanmin(x), np.nanmax(x)]
        rounded_ends = [float(f"{end:.3g}") for end in ends]
        axes.set_xticks(ends, [f"{end:g}" for end in rounded_ends])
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
    if is_labelled:
        for point, index in zip(view.piece_place.values, view.piece_material.values, strict=True):
            axes.annotate(f"{index + 1}", point, ha="center", va="center", size="x-small", bbox=box)
    for number, wording in enumerate(view.material.values, start=1):
        axes.plot([], [], "k", marker=f"${number}$", linestyle="", label=wording)


def _mark_parts(axes: Axes, view: xr.Dataset, path: _Path) -> None:
    """Draw the boundary's parts in their colours, the sensors, and the stretches' letters."""
    points = view.facet_point.values
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    sizes = view.facet_size.values
    jumps = np.flatnonzero(steps > sizes[1:] + sizes[:-1]) + 1
    for text, colour, is_in_part in parts(view):
        # A NaN breaks the line: outside the part, and where it would jump to another curve.
        part_points = np.where(is_in_part[:, None], points, np.nan)
        line = np.insert(part_points, jumps, np.nan, axis=0)
        axes.plot(*line.T, color=colour, linewidth=3, solid_capstyle="butt", label=text)
    places, style = sensors(view)
    axes.plot(*places, **style)
    for letter, stretch in zip(path.letters, path.stretches, strict=False):
        box = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "edgecolor": ORANGE}
        axes.annotate(letter, points[stretch[0]], ha="center", va="center", size="small", bbox=box)
