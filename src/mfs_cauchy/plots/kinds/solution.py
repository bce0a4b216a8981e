"""The reconstruction along the boundary, as the median and 5–95% band over the draws."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ...analysis.slices import Slices
from ..page import legend, name_panel, panels
from ..series import band
from ..style import GREEN, label, styled

_OF_PANELS = ("criterion", "factor", "alpha", "has_own_band")


def prepare(slices: Slices) -> xr.Dataset:
    """Give each panel its title."""
    data, kind = slices.solved(), slices.figure["of"]
    titles = [_title(data.isel(case=index), kind, slices) for index in range(data.sizes["case"])]
    return data.drop_vars(_OF_PANELS).assign_coords(case=titles)


def _title(panel: xr.Dataset, kind: str, slices: Slices) -> str:
    criterion, factor, alpha, has_own_band = (panel[name].item() for name in _OF_PANELS)
    name = slices.label(criterion)
    if panel[kind].isnull().all():
        return f"{name} gave no {kind}"
    if has_own_band:
        return f"{name}: the first draw and its own 95% band"
    if np.isnan(alpha):
        return name
    if factor == 0:
        return "α = 0"
    return f"{name if factor == 1 else f'{factor:g} × {name}'}: α ≈ {alpha:.2g}"


@styled
def draw(data: xr.Dataset) -> Figure:
    cases, boundaries, kind = (
        data.sizes["case"],
        data.sizes["boundary"],
        "u" if "u" in data else "dudn",
    )
    figure, grid = panels(cases * boundaries, data.title, 3.5 if cases * boundaries == 1 else 2.7)
    for axes, (case, boundary) in zip(grid, np.ndindex(cases, boundaries), strict=True):
        here, x = data.isel(case=case, boundary=boundary), data.position
        whole_height: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "linewidth": 0}
        for part, colour, opacity in (("measured", "black", 0.1), ("known", GREEN, 0.12)):
            if here[part].any():
                axes.fill_between(
                    x, 0, 1, here[part], color=colour, alpha=opacity, label=part, **whole_height
                )
        band(axes, x, here[kind].T, "reconstruction")
        if "exact" in here:
            axes.plot(x, here.exact, "--", color="black", linewidth=1, label="exact")
        name = f"hole {boundary}" if boundary else "the outer boundary"
        name_panel(axes, here.case.item(), f"fraction of {name}", label(kind))
        axes.set_xlim(0, 1)
    legend(figure)
    return figure
