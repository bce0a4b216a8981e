"""The first draw's L-curve with the whole residual, and with only its part in A's range."""

# The docstring is the caption. With w the Tikhonov solution of Aw = b for each α, and U the left
# singular vectors of A, the two curves are ‖w‖ against ‖Aw − b‖ and against ‖Uᵀ(Aw − b)‖.
# `pipeline/draw.py` calls `draw` with the Dataset from `analysis/cells/lcurve.py`. It has the
# (alpha,) `solution_norm`, the (2, alpha) `residual_norm`, and the α at each curve's `corner`.

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ..page import entry, legend, name_panel, panels
from ..style import BLUE, ORANGE, PAPER, label, styled

_CORNER_STYLES: list[dict[str, Any]] = [
    {"color": colour, "marker": marker, "markersize": 9, "linestyle": ""}
    for colour, marker in ((ORANGE, "s"), (BLUE, "o"))
]


@styled
def draw(data: xr.Dataset) -> Figure:
    """Draw the two curves side by side, and mark both corners and any published α on each."""
    figure, grid = panels(2, data.title, height=3.4)
    residual_labels = ("‖Aw − b‖", "‖Uᵀ(Aw − b)‖")
    criteria = data.criterion.values
    # The ends of the range would squeeze the corners into one dot.
    near_corners = data.sel(alpha=slice(data.corner.min() / 100, data.corner.max() * 30))
    marks = [
        (alpha, f"{label(name)}: α = {alpha:.3g}", style)
        for alpha, name, style in zip(data.corner.values, criteria, _CORNER_STYLES, strict=True)
    ]
    if data.published_alpha:
        marks.append((data.published_alpha, f"paper: α = {data.published_alpha:.3g}", PAPER))
    for axes, name, residual_label in zip(grid, criteria, residual_labels, strict=True):
        curve = near_corners.sel(criterion=name)
        axes.loglog(curve.residual_norm, curve.solution_norm, color="0.3")
        if curve.alpha.size:
            for alpha, text, style in marks:
                x = np.interp(alpha, curve.alpha, curve.residual_norm)
                y = np.interp(alpha, curve.alpha, curve.solution_norm)
                axes.plot(x, y, label=entry(text), **style)
        name_panel(axes, label(name), residual_label, "‖w‖")
    legend(figure)
    return figure
