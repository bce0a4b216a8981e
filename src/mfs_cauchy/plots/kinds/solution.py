"""The reconstruction along the boundary, as the median and 5–95% band over the draws."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...analysis.slices import Slices
from ...arrays import Array
from ...config.views import places_by
from ..page import legend, name_panel, panels
from ..series import band, looks
from ..style import GREEN, label, styled

_OF_TRACES = ("criterion", "factor", "alpha", "has_own_band", "member_index")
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
    members = [
        f"{slices.label(by)} = {slices.labels.get(text, text)}" if by else ""
        for _, text in places_by(slices.study["grid"], by)
    ]
    curves = []
    names = []
    for index in range(data.sizes["case"]):
        trace = data.isel(case=index)
        member = int(data.member_index[index])
        name = _name(trace, figure["of"], slices, is_brief=bool(by) or is_together)
        words = members[member] if member >= 0 else ""
        if is_together:
            curves.append(_Curve("", name, words, max(member, 0)))
        else:
            curves.append(_Curve(name, "", words or "reconstruction", max(member, 0)))
        names.append(", ".join(filter(None, [name, words])))
    notes = [
        f"For {slices.label(name)}, it is the first draw with its own 95% band."
        for name in dict.fromkeys(data.criterion.values[data.has_own_band.values])
        if by or is_together
    ]
    data = data.drop_vars(_OF_TRACES).assign_coords(case=names)
    if by:
        data = data.assign_coords(member=members)
    looks = {"is_hidden_only": figure.get("part") == "hidden", "abscissa": figure.get("x")}
    return data.assign_attrs(curves=curves, notes=notes, **looks)


def _name(trace: xr.Dataset, kind: str, slices: Slices, is_brief: bool) -> str:
    """Return a trace's name. With `is_brief`, it omits what differs between the values of `by`."""
    criterion, factor, alpha, has_own_band, _ = (trace[name].item() for name in _OF_TRACES)
    name = slices.label(criterion)
    if trace[kind].isnull().all():
        return f"{name} gave no {kind}"
    if has_own_band and not is_brief:
        return f"{name}: the first draw and its own 95% band"
    if np.isnan(alpha):
        return name
    if factor == 0:
        return "α = 0"
    name = name if factor == 1 else f"{factor:g} × {name}"
    return name if is_brief else f"{name}: α ≈ {alpha:.2g}"


@styled
def draw(data: xr.Dataset) -> Figure:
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
    words = list(dict.fromkeys((curve.group, curve.member) for curve in curves))
    styles = dict(zip(words, looks(words), strict=True))
    for axes, (title, index) in zip(grid, np.ndindex(len(titles), len(boundaries)), strict=True):
        here = data.isel(boundary=boundaries[index])
        panel_curves = {
            case: curve for case, curve in enumerate(curves) if curve.panel == titles[title]
        }
        _draw_panel(axes, here, kind, panel_curves, styles)
        is_untitled = data.attrs.get("has_own_title") and len(titles) == 1
        x = _x_label(data, boundaries[index])
        name_panel(axes, "" if is_untitled else titles[title], x, label(kind))
    legend(figure)
    return figure


def _draw_panel(
    axes: Axes,
    data: xr.Dataset,
    kind: str,
    curves: dict[int, _Curve],
    styles: dict[tuple[str, str], dict[str, Any]],
) -> None:
    geometries = [
        data.isel(member=index, missing_dims="ignore")
        for index in range(data.sizes.get("member", 1))
    ]
    paths = [_Path(geometry) for geometry in geometries]
    if not data.is_hidden_only and data.abscissa not in ("x", "y"):
        _shade_parts(axes, geometries, paths)
    for order, (case, curve) in enumerate(curves.items()):
        path = paths[curve.geometry]
        style = styles[curve.group, curve.member]
        step = max(len(path.x) // _MOST_MARKERS, 1)
        # Markers of different curves take turns, since the curves often coincide.
        style = (
            style | {"markevery": (step * order // len(curves), step)} if len(styles) > 1 else {}
        )
        words = ", ".join(filter(None, [curve.group, curve.member]))
        values = path.of(data[kind].isel(case=case).values.T)
        band(axes, path.x, values, words, min(0.18, 0.45 / len(curves)), **style)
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
        turns = np.floor(angles.min() / (2 * np.pi) + 1e-3)
        abscissae = {
            "fraction": data.position.values[self._order] + (self._order < first),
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
    drawn: list[Array] = []
    for geometry, path in zip(geometries, paths, strict=True) if "exact" in geometries[0] else ():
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
    return label(data.abscissa) + f" on {name}" * (data.sizes["boundary"] > 1)
