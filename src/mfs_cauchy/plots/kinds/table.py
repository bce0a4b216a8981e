"""Medians over the noise draws, with the 5th and 95th percentiles in brackets."""

import xarray as xr
from matplotlib.figure import Figure

from ...analysis.slices import Slices
from ..style import panels, styled


def prepare(slices: Slices) -> xr.Dataset:
    return slices.curves()


@styled
def draw(data: xr.Dataset) -> Figure:
    published = dict(data.marks)
    header = [data.labels[0], *data.series.values, *(["paper"] if published else [])]
    rows = [
        [
            f"{x:g}",
            *(f"{mid:.3g}  [{low:.2g}, {high:.2g}]" for low, mid, high in data.y.values[:, index]),
            *([f"{published[x]:g}" if x in published else ""] if published else []),
        ]
        for index, x in enumerate(data.x.values)
    ]
    figure, (axes,) = panels(
        title=f"{data.labels[1]} at {data.title}", height=0.3 * len(rows) + 0.3
    )
    figure.set_figwidth(max(6, 1.9 * len(header)))
    cells = axes.table([header, *rows], cellLoc="center", edges="B", bbox=(0, 0, 1, 1))  # type: ignore[arg-type]
    cells.auto_set_font_size(False)
    for (row, _), cell in cells.get_celld().items():
        cell.set(edgecolor="0.8" if row else "black")
        cell.set_text_props(fontweight="normal" if row else "bold")
    axes.set_axis_off()
    return figure
