"""The first draw's L-curve with the whole residual, and with only its part in A's range."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ..page import entry, legend, name_panel, panels
from ..style import BLUE, ORANGE, PAPER, label, styled

_CORNERS: list[dict[str, Any]] = [
    {"color": colour, "marker": marker, "markersize": 9, "linestyle": ""}
    for colour, marker in ((ORANGE, "s"), (BLUE, "o"))
]


@styled
def draw(data: xr.Dataset) -> Figure:
    figure, grid = panels(2, data.title, 3.4)
    labels = ("‖Aw − b‖", "‖Uᵀ(Aw − b)‖")
    # The ends of the range would squeeze the corners into one dot.
    near = data.sel(alpha=slice(data.corner.min() / 100, data.corner.max() * 30))
    marks = [
        (alpha, f"{label(name)}: α = {alpha:.3g}", style)
        for alpha, name, style in zip(
            data.corner.values, data.criterion.values, _CORNERS, strict=True
        )
    ]
    if data.published_alpha:
        marks.append((data.published_alpha, f"paper: α = {data.published_alpha:.3g}", PAPER))
    for axes, name, norm in zip(grid, data.criterion.values, labels, strict=True):
        curve = near.sel(criterion=name)
        axes.loglog(curve.residual_norm, curve.solution_norm, color="0.3")
        for alpha, text, style in marks if curve.alpha.size else ():
            x, y = (
                np.interp(alpha, curve.alpha, v) for v in (curve.residual_norm, curve.solution_norm)
            )
            axes.plot(x, y, label=entry(text), **style)
        name_panel(axes, label(name), norm, "‖w‖")
    legend(figure)
    return figure
