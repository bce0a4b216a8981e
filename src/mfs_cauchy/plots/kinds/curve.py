"""Medians over the noise draws, with bands from the 5th to the 95th percentile."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ...analysis.slices import Slices
from ..style import PAPER, RED, band, legend, panels, styled, wants_log


def prepare(slices: Slices) -> xr.Dataset:
    return slices.curves().assign_attrs(lines=list(slices.lines()))


@styled
def draw(data: xr.Dataset) -> Figure:
    figure, (axes,) = panels(title=data.title)
    if wants_log(data.x.values):
        data = data.isel(x=data.x.values > 0)
        axes.set_xscale("log")
    if wants_log(data.y.values, 8):
        axes.set_yscale("log", nonpositive="mask")
    for index, series in enumerate(data.series.values):
        band(axes, data.x, data.y[index], series, index)
    for line in data.lines:
        colour, dashes = (RED, "--") if line["published"] else ("black", ":")
        axes.plot(line["x"], line["y"], dashes, color=colour, label=line["label"])
    if data.marks:
        axes.plot(*np.transpose(data.marks), label="paper", **PAPER)
    if data.along_alpha and data.published_alpha:
        axes.axvline(data.published_alpha, color=RED, linestyle="--", label="the paper's α")
    axes.set(xlabel=data.labels[0], ylabel=data.labels[1])
    legend(figure)
    return figure
