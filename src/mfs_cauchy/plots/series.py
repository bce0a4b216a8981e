"""This module draws medians with their bands, and gives each series a distinct style.

A series is one curve of a figure, with one entry in the legend. The figures in `kinds/` and
`field/` call these functions. A style is a dict of keywords for Matplotlib's `plot`.
"""

import math
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes

from .page import entry
from .style import colours

_MARKERS = "os^Dv<>pP*Xh"
_MOST_MARKERS = 25
"""A line with more points than this has markers on only some of them."""
_FEW_SERIES = 6
"""Up to this many series take the palette's colours, even if those must then repeat."""
_SIMPLE_DASHES = ("-", (0, (3, 1.2)), (0, (1, 1)))
"""These are solid, dashed and dotted. A pattern is an offset, and the lengths on and off."""


def marker(index: int) -> str:
    """Return the marker of the series `index`: a shape or, once those run out, its number."""
    return _MARKERS[index] if index < len(_MARKERS) else f"${index + 1}$"


def dashes(index: int) -> Any:
    """Return a line style. The first is solid, and the others have ever more dots to a dash."""
    if index < len(_SIMPLE_DASHES):
        return _SIMPLE_DASHES[index]
    dash = (3, 1)
    dots = (1, 1) * (index - 2)
    return (0, dash + dots)


def look(index: int, count: int) -> dict[str, Any]:
    """Return the colour and marker of one of `count` series. Many get shades in their order."""
    palette = colours()
    if count > max(len(palette), _FEW_SERIES):
        colour_map = mpl.colormaps[mpl.rcParams["image.cmap"]]
        palette = list(colour_map(np.linspace(0, 0.9, count)))  # without its palest end
    return {"color": palette[index % len(palette)], "marker": marker(index)}


def looks(names: Sequence[tuple[str, str]]) -> list[dict[str, Any]]:
    """Return the styles of series that are each named by a pair (group, member).

    The group is usually a criterion, and the member a value of the figure's axis `by`. If both
    vary, colour and marker tell the member and the dashes the group. So no two series differ in
    colour alone.
    """
    groups = list(dict.fromkeys(group for group, _ in names))
    members = list(dict.fromkeys(member for _, member in names))
    if len(members) in (1, len(names)) or len(groups) == 1:
        return [look(index, len(names)) for index in range(len(names))]
    return [
        look(members.index(member), len(members)) | {"linestyle": dashes(groups.index(group))}
        for group, member in names
    ]


def band(
    axes: Axes, x: Any, quantiles: Any, label: str, opacity: float = 0.18, **style: Any
) -> None:
    """Draw a line within a shaded band.

    `quantiles` is (points, 3): the band's lower edge, the line and the upper edge. For a study,
    those are the 5% quantile, the median and the 95% quantile.
    """
    low, median, high = np.asarray(quantiles).T
    marker_step = math.ceil(len(median) / _MOST_MARKERS)
    usual = {"color": colours()[0], "linestyle": "-", "markevery": marker_step}
    style = usual | style
    axes.fill_between(x, low, high, color=style["color"], alpha=opacity, linewidth=0)
    axes.plot(x, median, label=entry(label), **style)
