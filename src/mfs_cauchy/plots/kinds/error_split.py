"""The error from the noise falls with α, and the error from regularizing rises."""

# The docstring is the caption. With u_α the Tikhonov solution from noisy data, ū_α that from exact
# data, and u the exact solution,
#
#     u_α − u = (u_α − ū_α) + (ū_α − u),   or   total = perturbation + regularization.
#
# `pipeline/draw.py` calls `draw` with the Dataset from `analysis/cells/error_split.py`. It has the
# norm of each of the three as (alpha, 3) quantiles over the noise draws: 5%, 50% and 95%.

import xarray as xr
from matplotlib.figure import Figure

from ..page import legend, name_panel, panels
from ..series import band, look
from ..style import RED, label, styled


@styled
def draw(data: xr.Dataset) -> Figure:
    """Draw the three errors against α, where the total is within 100 times its least value."""
    figure, (axes,) = panels(title=data.title)
    axes.set(xscale="log", yscale="log")
    name_panel(axes, "", label("alpha"), label("error"))
    median_total = data.total[:, 1]
    is_shown = median_total <= 100 * median_total.min()
    shown = data.isel(alpha=is_shown.values)
    for index, name in enumerate(shown.data_vars):
        band(axes, shown.alpha, shown[name], str(name), **look(index, count=3))
    axes.lines[0].set(zorder=3, linewidth=2.2, alpha=0.7)  # the total lies on one of its parts
    if data.published_alpha:
        axes.axvline(data.published_alpha, color=RED, linestyle="--", label="the paper's α")
    legend(figure)
    return figure
