"""One style for all figures, in Okabe and Ito's colour-blind-safe palette."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..arrays import Array
from ..files.atomic import replacing

BLUE, ORANGE, GREEN, PINK, SKY, RED = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
)
COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY)
PAPER: dict[str, Any] = {
    "color": RED,
    "marker": "*",
    "markersize": 11,
    "linestyle": "",
    "zorder": 5,
}
"""Published values look the same everywhere, and nothing else is red."""

_STYLE: dict[Any, Any] = {
    "figure.constrained_layout.use": True,
    "font.size": 9,
    "figure.titlesize": 10,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "0.92",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "savefig.dpi": 170,
    "pdf.fonttype": 42,  # journals refuse Type 3
}
P = ParamSpec("P")


def styled(draw: Callable[P, Figure]) -> Callable[P, Figure]:
    @wraps(draw)
    def in_style(*args: P.args, **kwargs: P.kwargs) -> Figure:
        with mpl.rc_context(_STYLE):
            return draw(*args, **kwargs)

    return in_style


def panels(count: int = 1, title: str = "", height: float = 4.2) -> tuple[Figure, list[Axes]]:
    """Panels in up to two columns. `height` is that of one row, in inches."""
    columns = min(count, 2)
    rows = -(-count // columns)
    figure = Figure((6.0 if columns == 1 else 8.4, height * rows + 0.5))
    figure.suptitle(title)
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def legend(figure: Figure) -> None:
    """Below the panels, where it hides nothing."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        widths = sorted((0.6 + 0.072 * len(label) for label in entries), reverse=True)  # inches
        columns = max(int(np.searchsorted(np.cumsum(widths), figure.get_figwidth())), 1)
        figure.legend(
            list(entries.values()), list(entries), loc="outside lower center", ncols=columns
        )


def band(axes: Axes, x: Any, quantiles: Any, label: str, index: int = 0) -> None:
    """A median between its 5% and 95% quantiles, which lie along the last axis."""
    low, median, high = np.asarray(quantiles).T
    colour, dashes = COLOURS[index % len(COLOURS)], ("-", "--", ":")[index // len(COLOURS) % 3]
    axes.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0)
    marker = "o" if len(median) <= 30 else ""
    axes.plot(x, median, dashes, color=colour, marker=marker, markersize=3, label=label)


def wants_log(values: Array, ratio: float = 20) -> bool:
    positive = values[np.isfinite(values) & (values > 0)]
    return len(positive) > 1 and positive.max() > ratio * positive.min()


def save(figure: Figure, *paths: str | Path) -> None:
    with mpl.rc_context(_STYLE):
        for path in paths:
            with replacing(path) as partial:
                figure.savefig(partial)
            figure.set_layout_engine("none")  # laying out is half the cost, and once will do
