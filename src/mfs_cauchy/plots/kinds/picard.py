"""Exact data's coefficients fall with the singular values; noisy data's level off."""

# The docstring is the caption. This is the Picard plot of the collocation system Aw = b, with the
# SVD A = Σᵢ σᵢ uᵢ vᵢᵀ. `pipeline/draw.py` calls `draw` with the Dataset from
# `analysis/cells/picard.py`. Over the `index` i, it has `sigma`, the 5%, 50% and 95% quantiles
# `noisy` of |uᵢᵀb| over the noise draws and, unless the data are measured, |uᵢᵀb| of `exact` data.

import xarray as xr
from matplotlib.figure import Figure

from ..page import legend, panels
from ..series import band
from ..style import GREEN, RED, styled


@styled
def draw(data: xr.Dataset) -> Figure:
    """Draw σᵢ and |uᵢᵀb| against i, and a line at the published α if there is one."""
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
