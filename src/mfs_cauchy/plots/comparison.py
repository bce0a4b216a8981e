"""The comparison of criteria."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .style import BLUE, GREEN, ORANGE, PINK, legend, styled

_MARKED: dict[str, dict[str, Any]] = {
    "oracle": {"color": "black", "marker": "|", "markersize": 10},
    "lcurve_projected": {"color": ORANGE, "marker": "s"},
    "evidence": {"color": GREEN, "marker": "^"},
    "lcurve": {"color": PINK, "marker": "D"},
    "auto": {"color": BLUE, "marker": "o", "markersize": 6},
}
_LARGEST = 10.0


@styled
def comparison(table: pd.DataFrame) -> Figure:
    """Errors of all criteria, and how well the band of `auto` holds, problem by problem."""
    labels = (table.study + ", " + table.cell).str.rstrip(", ")
    rows, names = pd.factorize(labels)
    figure = Figure((9.5, min(1.4 + 0.27 * len(names), 60)))
    grid = figure.subplots(1, 4, sharey=True, width_ratios=(3, 3, 1.4, 1.4))
    for axes, column, title in zip(
        grid, ("median_error", "q95_error"), ("median error", "95th percentile"), strict=False
    ):
        errors = table[column].fillna(_LARGEST).clip(upper=_LARGEST)
        others = ~table.criterion.isin(list(_MARKED))
        axes.semilogx(errors[others], rows[others], ".", color="0.65", label="other criteria")
        for name, style in _MARKED.items():
            if (chosen := table.criterion == name).any():
                axes.plot(
                    errors[chosen], rows[chosen], **{"markersize": 4, **style}, ls="", label=name
                )
        axes.set_xlabel(f"{title}, capped at {_LARGEST:g}")
    widest = np.nanmax([5, *table.width_over_error.clip(upper=1e3)])
    for axes, column, title, limits in [
        (grid[2], "coverage", "coverage", (0, 1.05)),
        (grid[3], "width_over_error", "band / error", (0, 1.1 * widest)),
    ]:
        axes.plot(table[column], rows, "o", color=BLUE, clip_on=False)
        axes.set(xlabel=title, xlim=limits)
    grid[2].axvline(0.95, color="0.4", linestyle=":")
    groups = table.group.groupby(rows).first()
    for axes in grid:
        for row in np.flatnonzero(groups != groups.shift())[1:]:
            axes.axhline(row - 0.5, color="0.4", linewidth=0.6)
    grid[0].set(yticks=range(len(names)), yticklabels=names, ylim=(len(names) - 0.5, -0.5))
    legend(figure)
    return figure
