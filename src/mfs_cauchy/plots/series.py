"""This module draws medians with their bands, and gives each series a distinct style."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes

from .page import entry
from .style import colours

_MARKERS = "os^Dv<>pP*Xh"
_MOST_MARKERS, _FEW = 25, 6


def marker(index: int) -> str:
    return _MARKERS[index] if index < len(_MARKERS) else f"${index + 1}$"


def dashes(index: int) -> Any:
    """Return a line style. The first is solid, and the others have ever more dots to a dash."""
    return (
        ("-", (0, (3, 1.2)), (0, (1, 1)))[index]
        if index < 3
        else (0, (3, 1, *(1, 1) * (index - 2)))
    )


def look(index: int, count: int) -> dict[str, Any]:
    """Return the colour and marker of one of `count` series. Many get shades in their order."""
    palette = colours()
    if count > max(len(palette), _FEW):
        palette = list(mpl.colormaps[mpl.rcParams["image.cmap"]](np.linspace(0, 0.9, count)))
    return {"color": palette[index % len(palette)], "marker": marker(index)}


def looks(words: Sequence[tuple[str, str]]) -> list[dict[str, Any]]:
    """Return the styles of series that each have a group and a member, such as a value of `by`.

    If both vary, colour and marker tell the member and the dashes the group. So no two series
    differ in colour alone.
    """
    groups, members = (list(dict.fromkeys(column)) for column in zip(*words, strict=True))
    if len(members) in (1, len(words)) or len(groups) == 1:
        return [look(index, len(words)) for index in range(len(words))]
    return [
        look(members.index(member), len(members)) | {"linestyle": dashes(groups.index(group))}
        for group, member in words
    ]


def band(
    axes: Axes, x: Any, quantiles: Any, label: str, opacity: float = 0.18, **style: Any
) -> None:
    """Draw a line within a shaded band.

    `quantiles` is (points, 3): the band's lower edge, the line and the upper edge. For a study,
    those are the 5% quantile, the median and the 95% quantile.
    """
    low, median, high = np.asarray(quantiles).T
    usual = {"color": colours()[0], "linestyle": "-", "markevery": -(-len(median) // _MOST_MARKERS)}
    style = usual | style
    axes.fill_between(x, low, high, color=style["color"], alpha=opacity, linewidth=0)
    axes.plot(x, median, label=entry(label), **style)
