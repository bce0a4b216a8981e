"""The reconstruction along the boundary, as the median and 5–95% band over the draws."""

# The docstring is the caption. This figure draws u or ∂u/∂n along each boundary. A trace is one
# reconstruction: that of one criterion, with one factor on its α, at one value of the figure's axis
# `by`. Those values are the members, and each may have a geometry of its own. `pipeline/draw.py`
# calls `prepare` and then `draw`. The Dataset comes from `analysis/cells/solution.py`, and has
#
#     u or dudn                 the (case, 3, boundary, position) lower edge, middle and upper edge
#                               of the band, where `case` runs over the traces
#     position                  each node's place along its boundary, as a fraction from 0 to 1
#     exact                     the exact values, unless the data are measured
#     measured, known, hidden   whether a node has Cauchy data, a known condition, or neither
#     point_x, point_y          the node's coordinates
#     point_angle, point_size   its polar angle about the centroid, and its element's length
#
# The last four rows are over (boundary, position) or, with `by`, over (member, boundary, position).

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...analysis.slices import Slices
from ...arrays import Array
from ...config.views import cells_by
from ..page import legend, name_panel, panels
from ..series import band, looks
from ..style import GREEN, label, styled

_OF_TRACES = ("criterion", "factor", "alpha", "has_own_band", "member_index")
"""These variables describe each trace, and `prepare` turns them into names.

`has_own_band` marks one draw with the solver's 95% band, in place of quantiles over the draws.
`member_index` is −1 if the trace does not depend on `by`.
"""
_MOST_MARKERS = 9


class _Curve(NamedTuple):
    """A `_Curve` says where one trace is drawn, and how the legend names it."""

    panel: str
    """This is the title of the panels in which it is drawn, one for each boundary."""
    group: str
    member: str
    """This names the value of `by` in the legend, as `group` names the criterion."""
    geometry: int
    """This is the index of the curve's geometry along the dimension `member`."""


def prepare(slices: Slices) -> xr.Dataset:
    """Load the solved cell, and give each trace its panel and its legend entry."""
    data = slices.solved()
    figure = slices.figure
    by = figure.get("by")
    is_together = figure.get("together", False)
    has_short_names = bool(by) or is_together
    members = [
        f"{slices.label(by)} = {slices.labels.get(text, text)}" if by else ""
        for _, text in cells_by(slices.study["grid"], by)
    ]
    curves = []
    names = []
    for index in range(data.sizes["case"]):
        trace = data.isel(case=index)
        member = int(data.member_index[index])
        name = _name(trace, figure["of"], slices, is_short=has_short_names)
        member_name = members[member] if member >= 0 else ""
        geometry = max(member, 0)
        if is_together:
            curve = _Curve(panel="", group=name, member=member_name, geometry=geometry)
        else:
            legend_name = member_name or "reconstruction"
            curve = _Curve(panel=name, group="", member=legend_name, geometry=geometry)
        curves.append(curve)
        names.append(", ".join(filter(None, [name, member_name])))
    notes = []
    if has_short_names:  # the caption then says what the names leave out
        with_solver_band = data.criterion.values[data.has_own_band.values]
        notes = [
            f"For {slices.label(name)}, it is the first draw with its own 95% band."
            for name in dict.fromkeys(with_solver_band)
        ]
    data = data.drop_vars(_OF_TRACES).assign_coords(case=names)
    if by:
        data = data.assign_coords(member=members)
    return data.assign_attrs(
        curves=curves,
        notes=notes,
        is_hidden_only=figure.get("part") == "hidden",
        abscissa=figure.get("x"),
    )


def _name(trace: xr.Dataset, kind: str, slices: Slices, is_short: bool) -> str:
    """Return a trace's name. With `is_short`, it omits what differs between the values of `by`."""
    name = slices.label(trace["criterion"].item())
    factor = trace["factor"].item()
    alpha = trace["alpha"].item()
    if trace[kind].isnull().all():
        return f"{name} gave no {kind}"
    if trace["has_own_band"].item() and not is_short:
        return f"{name}: the first draw and its own 95% band"
    if np.isnan(alpha):
        return name
    if factor == 0:
        return "α = 0"
    name = name if factor == 1 else f"{factor:g} × {name}"
    return name if is_short else f"{name}: α ≈ {alpha:.2g}"


@styled
def draw(data: xr.Dataset) -> Figure:
    """Draw a panel for each title and each boundary that is shown."""
    kind = "u" if "u" in data else "dudn"
    curves = data.curves
    titles = list(dict.fromkeys(curve.panel for curve in curves))
    boundaries = [
        index
        for index in range(data.sizes["boundary"])
        if not data.is_hidden_only or data.hidden.isel(boundary=index).any()
    ]
    count = len(titles) * len(boundaries)
    figure, grid = panels(count, data.title, 3.5 if count == 1 else 2.7)
    names = list(dict.fromkeys((curve.group, curve.member) for curve in curves))
    styles = dict(zip(names, looks(names), strict=True))
    is_untitled = data.attrs.get("has_own_title") and len(titles) == 1
    for axes, (title, boundary) in zip(grid, product(titles, boundaries), strict=True):
        panel_curves = {case: curve for case, curve in enumerate(curves) if curve.panel == title}
        _draw_panel(axes, data.isel(boundary=boundary), kind, panel_curves, styles)
        name_panel(axes, "" if is_untitled else title, _x_label(data, boundary), label(kind))
    legend(figure)
    return figure


def _draw_panel(
    axes: Axes,
    data: xr.Dataset,
    kind: str,
    curves: dict[int, _Curve],
    styles: dict[tuple[str, str], dict[str, Any]],
) -> None:
    """Draw traces and the exact solution along one boundary. `curves` is keyed by `case`."""
    geometries = [
        data.isel(member=index, missing_dims="ignore")
        for index in range(data.sizes.get("member", 1))
    ]
    paths = [_Path(geometry) for geometry in geometries]
    if not data.is_hidden_only and data.abscissa not in ("x", "y"):
        _shade_parts(axes, geometries, paths)
    for order, (case, curve) in enumerate(curves.items()):
        path = paths[curve.geometry]
        style = {}
        if len(styles) > 1:
            # Markers of different curves take turns, since the curves often coincide.
            step = max(len(path.x) // _MOST_MARKERS, 1)
            first_marker = step * order // len(curves)
            style = styles[curve.group, curve.member] | {"markevery": (first_marker, step)}
        name = ", ".join(filter(None, [curve.group, curve.member]))
        quantiles = data[kind].isel(case=case).values.T
        opacity = min(0.18, 0.45 / len(curves))
        band(axes, path.x, path.of(quantiles), name, opacity, **style)
    for x, exact in _distinct_truths(geometries, paths):
        axes.plot(x, exact, "--", color="black", linewidth=1, label="exact")
    axes.margins(x=0)
    if data.abscissa == "fraction" and not data.is_hidden_only:
        axes.set_xlim(0, 1)


class _Path:
    """A `_Path` orders the drawn points of one boundary, with a gap after each stretch.

    Its attribute `x` holds their abscissae, which are NaN in the gaps.
    """

    def __init__(self, data: xr.Dataset) -> None:
        count = data.sizes["position"]
        is_drawn = data.hidden.values | (not data.is_hidden_only)
        # A stretch may run on past the point where the boundary starts.
        starts = np.flatnonzero(is_drawn & ~np.roll(is_drawn, 1))
        first = starts[0] if len(starts) else 0
        order = np.roll(np.arange(count), -first)
        drawn = np.flatnonzero(is_drawn[order])
        self._order = order[: drawn.max(initial=0) + 1]
        self._is_drawn = is_drawn[self._order]
        sizes = data.point_size.values[self._order]
        angles = np.unwrap(data.point_angle.values[self._order])
        # Whole turns are removed, so that the least angle lies in [0, 2π) or just below 0.
        turns = np.floor(angles.min() / (2 * np.pi) + 1e-3)
        fractions = data.position.values[self._order]
        is_past_start = self._order < first
        abscissae = {
            "fraction": np.where(is_past_start, fractions + 1, fractions),
            "x": data.point_x.values[self._order],
            "y": data.point_y.values[self._order],
            "angle": angles - 2 * np.pi * turns,
            "length": np.cumsum(sizes) - sizes / 2,
        }
        self.x: Array = np.where(self._is_drawn, abscissae[data.abscissa], np.nan)

    def of(self, values: Array) -> Array:
        """Return (points, …) values in the path's order, with NaN in its gaps."""
        return np.where(self._is_drawn, values[self._order].T, np.nan).T


def _distinct_truths(geometries: list[xr.Dataset], paths: list[_Path]) -> Iterator[Array]:
    """Yield each distinct exact solution once, as a (2, points) array of abscissae and values."""
    if "exact" not in geometries[0]:
        return
    drawn: list[Array] = []
    for geometry, path in zip(geometries, paths, strict=True):
        curve = np.array([path.x, path.of(geometry.exact.values)])
        if not any(np.array_equal(curve, other, equal_nan=True) for other in drawn):
            drawn.append(curve)
            yield curve


def _shade_parts(axes: Axes, geometries: list[xr.Dataset], paths: list[_Path]) -> None:
    """Shade the parts of the boundary that are measured, or known, for all the curves."""
    whole_height: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "linewidth": 0}
    for part, colour, opacity in (("measured", "black", 0.1), ("known", GREEN, 0.12)):
        is_in = np.all([geometry[part].values for geometry in geometries], axis=0)
        if is_in.any():
            axes.fill_between(
                paths[0].x, 0, 1, is_in, color=colour, alpha=opacity, label=part, **whole_height
            )


def _x_label(data: xr.Dataset, boundary: int) -> str:
    name = f"hole {boundary}" if boundary else "the outer boundary"
    if data.abscissa == "fraction":
        return f"fraction of {name}"
    if data.sizes["boundary"] > 1:
        return f"{label(data.abscissa)} on {name}"
    return label(data.abscissa)
