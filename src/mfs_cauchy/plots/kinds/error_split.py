"""The error from the noise falls with α, and the error from regularizing rises."""

import xarray as xr
from matplotlib.figure import Figure

from ..page import legend, name_panel, panels
from ..series import band, look
from ..style import RED, label, styled


@styled
def draw(data: xr.Dataset) -> Figure:
    figure, (axes,) = panels(title=data.title)
    axes.set(xscale="log", yscale="log")
    name_panel(axes, "", label("alpha"), label("error"))
    shown = data.isel(alpha=(data.total[:, 1] <= 100 * data.total[:, 1].min()).values)
    for index, name in enumerate(shown.data_vars):
        band(axes, shown.alpha, shown[name], str(name), **look(index, 3))
    axes.lines[0].set(zorder=3, linewidth=2.2, alpha=0.7)  # the total lies on one of its parts
    if data.published_alpha:
        axes.axvline(data.published_alpha, color=RED, linestyle="--", label="the paper's α")
    legend(figure)
    return figure
