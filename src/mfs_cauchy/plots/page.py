"""This module lays out a figure's panels, title and legend to fit its width."""

import re
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from ..files.mathematics import split_formulas
from .style import NARROW, has_math, width_or

_ONE_PANEL, _TWO_PANELS = 6.0, 8.4
"""These are the default widths of a figure, in inches."""


def inches(text: str, size: Any = None) -> float:
    """Return the width of the text's longest line, in inches."""
    font = FontProperties(size=size)
    measure = text_to_path.get_text_width_height_descent
    widths = [
        measure(line, font, ismath=has_math() and len(split_formulas(line)) > 1)[0] if line else 0
        for line in text.split("\n")
    ]
    return 1.04 * max(widths) / 72


def line_height(size: Any = None) -> float:
    """Return the height of a line of text, in inches."""
    return 1.25 * FontProperties(size=size).get_size_in_points() / 72


def wrapped(text: str, width: float, size: Any = None) -> str:
    """Break text into lines of at most `width` inches, at spaces but not within "δ = 0.1"."""
    lines = []
    for paragraph in text.split("\n"):
        first, *words = _words(paragraph)
        lines.append(first)
        for word in words:
            if inches(f"{lines[-1]} {word}", size) > width:
                lines.append(word)
            else:
                lines[-1] += f" {word}"
    return "\n".join(lines)


def _words(text: str) -> list[str]:
    """Split text at the spaces where a line may break: not beside "=", nor within a formula."""
    words: list[str] = []
    for word in re.split(r"(?<! =) (?!= )", text):
        if words and has_math() and len(split_formulas(words[-1])) % 2 == 0:
            words[-1] += f" {word}"
        else:
            words.append(word)
    return words


def page(usual_width: float, height: float, title: str = "") -> Figure:
    """Return an empty figure with room for panels `height` inches high, and for the title above."""
    width = width_or(usual_width)
    size = mpl.rcParams["figure.titlesize"]
    title = wrapped(title, width - 0.1, size)
    figure = Figure((width, height + len(title.splitlines()) * line_height(size)))
    if title:
        figure.suptitle(title)
    return figure


def panels(
    count: int = 1, title: str = "", height: float = 4.0, margin: float = 0.0
) -> tuple[Figure, list[Axes]]:
    """Return a figure and its `count` panels, in one or two columns.

    `height` is that of one row at the default width, in inches. `margin` is further height for
    labels, which does not shrink with the width.
    """
    usual = _ONE_PANEL if count == 1 else _TWO_PANELS
    columns = 1 if width_or(usual) < NARROW else min(count, 2)
    rows = -(-count // columns)
    shrinking = width_or(usual) / columns / (usual / min(count, 2))
    figure = page(usual, rows * (height * shrinking**0.8 + margin), title)
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def name_panel(axes: Axes, title: str = "", x: str = "", y: str = "") -> None:
    """Set a panel's title and axis labels, broken into lines that fit its share of the page."""
    figure = axes.get_figure()
    place = axes.get_subplotspec()
    assert isinstance(figure, Figure) and place is not None
    width, height = place.get_position(figure).size * figure.get_size_inches()
    axes.set_title(wrapped(title, 0.95 * width, mpl.rcParams["axes.titlesize"]))
    size = mpl.rcParams["axes.labelsize"]
    axes.set(xlabel=wrapped(x, width, size), ylabel=wrapped(y, height, size))


def entry(text: str) -> str:
    """Return text as a legend label. Matplotlib would drop one that starts with an underscore."""
    return f" {text}" if text.startswith("_") else text


def legend(figure: Figure) -> None:
    """Add one legend below the panels, where it hides nothing, and enlarge the figure for it."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if not entries:
        return
    size = mpl.rcParams["legend.fontsize"]
    room = figure.get_figwidth() - 0.1
    handle = 3.3 * line_height(size)  # with the gaps on both of its sides
    labels = [wrapped(text, room - handle, size) for text in entries]
    widths = [inches(text, size) + handle for text in labels]
    columns = max(
        count
        for count in range(1, len(labels) + 1)
        if count == 1 or sum(map(max, np.array_split(widths, count))) < room
    )
    lines = [text.count("\n") + 1.3 for text in labels]
    height = max(map(sum, np.array_split(lines, columns))) * line_height(size)
    figure.legend(list(entries.values()), labels, loc="outside lower center", ncols=columns)
    figure.set_figheight(figure.get_figheight() + height + 0.1)
