"""Exact data's coefficients fall with the singular values; noisy data's level off."""

import xarray as xr
from matplotlib.figure import Figure

from ..page import legend, panels
from ..series import band
from ..style import GREEN, RED, styled


@styled
def draw(data: xr.Dataset) -> Figure:
    figure, (axes,) = panels(title=data.title)
    band(axes, data["index"], data.noisy, "|uᵢᵀb|, noisy data", marker="o")
    if "exact" in data:
        axes.plot(data["index"], data.exact, "s", color=GREEN, label="|uᵢᵀb|, exact data")
    axes.semilogy(data["index"], data.sigma, color="black", label="σᵢ")
    if data.published_alpha:
        axes.axhline(data.published_alpha, color=RED, linestyle="--", label="the paper's α")
    axes.set(xlabel="i")
    legend(figure)
    return figure
