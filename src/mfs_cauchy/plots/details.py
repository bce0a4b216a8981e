"""Figures of one cell of a study."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from .style import BLUE, GREEN, ORANGE, PAPER, RED, band, legend, panels, styled

_CORNERS: list[dict[str, Any]] = [
    {"color": colour, "marker": marker, "markersize": 9, "linestyle": ""}
    for colour, marker in ((ORANGE, "s"), (BLUE, "o"))
]


@styled
def layout(data: xr.Dataset) -> Figure:
    """The boundary, the collocation points with their outward normals, and the sources."""
    figure, (axes,) = panels(title=data.title, height=4.8)
    if data.sizes["axis"] == 3:
        axes.remove()
        axes = figure.add_subplot(projection="3d")
        axes.plot(*data.outline.values.reshape(-1, 3).T, ",", color="0.4")
    else:
        for outline, known in zip(data.outline.values, data.known.values, strict=True):
            axes.plot(*np.vstack([outline, outline[0]]).T, color="0.3", linewidth=1)
            if known.any():
                marked = np.where(known[:, None], outline, np.nan)
                axes.plot(*marked.T, color=GREEN, linewidth=3, label="known condition")
        few = data.isel(point=slice(None, None, -(-data.sizes["point"] // 40)))
        few = few.isel(point=few.measures[:, 1].values)
        arrows = few.normals.values * 0.09 * np.ptp(data.outline.values[0], axis=0).max()
        options: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "width": 0.002}
        if len(arrows):
            axes.quiver(*few.points.values.T, *arrows.T, color=BLUE, alpha=0.6, **options)
    for name, marker, colour, label in [
        ("points", ".", BLUE, "collocation points"),
        ("sources", "o", ORANGE, "sources"),
        ("poles", "x", "black", "singular points of u"),
    ]:
        if data[name].size:
            axes.plot(*data[name].values.T, marker, color=colour, markersize=4, label=label)
    axes.set(aspect="equal", xlabel="x", ylabel="y")
    legend(figure)
    return figure


@styled
def solution(data: xr.Dataset) -> Figure:
    """The reconstruction along the boundary, as the median and 5–95% band over the draws."""
    cases, boundaries = data.sizes["case"], data.sizes["boundary"]
    figure, grid = panels(cases * boundaries, data.title, 3.6 if cases * boundaries == 1 else 2.7)
    for axes, (case, boundary) in zip(grid, np.ndindex(cases, boundaries), strict=True):
        here, x = data.isel(case=case, boundary=boundary), data.position
        whole_height = axes.get_xaxis_transform()
        axes.fill_between(
            x, 0, 1, here.measured, color="0.9", transform=whole_height, label="measured"
        )
        band(axes, x, here.u.T, "reconstruction")
        axes.plot(x, here.exact, "--", color="black", linewidth=1, label="exact")
        name = f"hole {boundary}" if boundary else "the outer boundary"
        axes.set(title=here.case.item(), xlabel=f"fraction of {name}", ylabel="u", xlim=(0, 1))
    legend(figure)
    return figure


@styled
def lcurve(data: xr.Dataset) -> Figure:
    """The first draw's L-curve with the whole residual, and with only its part in A's range."""
    figure, grid = panels(2, data.title, 3.6)
    labels = ("‖Aw − b‖", "‖Uᵀ(Aw − b)‖")
    # The ends of the range would squeeze the corners into one dot.
    near = data.sel(alpha=slice(data.corner.min() / 100, data.corner.max() * 30))
    marks = [
        (alpha, f"{name}: α = {alpha:.3g}", style)
        for alpha, name, style in zip(
            data.corner.values, data.criterion.values, _CORNERS, strict=True
        )
    ]
    if data.published_alpha:
        marks.append((data.published_alpha, f"paper: α = {data.published_alpha:.3g}", PAPER))
    for axes, name, label in zip(grid, data.criterion.values, labels, strict=True):
        curve = near.sel(criterion=name)
        axes.loglog(curve.residual_norm, curve.solution_norm, color="0.3")
        for alpha, text, style in marks if curve.alpha.size else ():
            x, y = (
                np.interp(alpha, curve.alpha, v) for v in (curve.residual_norm, curve.solution_norm)
            )
            axes.plot(x, y, label=text, **style)
        axes.set(title=name, xlabel=label, ylabel="‖w‖")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
    legend(figure)
    return figure


@styled
def picard(data: xr.Dataset) -> Figure:
    """Exact data's coefficients fall with the singular values; noisy data's level off."""
    figure, (axes,) = panels(title=data.title)
    band(axes, data["index"], data.noisy, "|uᵢᵀb|, noisy data")
    axes.plot(data["index"], data.exact, "s", color=GREEN, markersize=3, label="|uᵢᵀb|, exact data")
    axes.semilogy(data["index"], data.sigma, color="black", label="σᵢ")
    if data.published_alpha:
        axes.axhline(data.published_alpha, color=RED, linestyle="--", label="the paper's α")
    axes.set(xlabel="i")
    legend(figure)
    return figure


@styled
def error_split(data: xr.Dataset) -> Figure:
    """The error from the noise falls with α, and the error from regularizing rises."""
    figure, (axes,) = panels(title=data.title)
    axes.set(xscale="log", yscale="log", xlabel="α", ylabel="error")
    shown = data.isel(alpha=(data.total[:, 1] <= 100 * data.total[:, 1].min()).values)
    for index, name in enumerate(shown.data_vars):
        band(axes, shown.alpha, shown[name], str(name), index)
    axes.lines[0].set(zorder=3, linewidth=2.2, alpha=0.7)  # the total lies on one of its parts
    if data.published_alpha:
        axes.axvline(data.published_alpha, color=RED, linestyle="--", label="the paper's α")
    legend(figure)
    return figure
