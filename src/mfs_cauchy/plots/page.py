"""This module lays out a figure's panels, title and legend to fit its width.

Every figure starts with `page` or `panels` and most end with `legend`. A figure's width is fixed,
by the user's style or else by a default (`width_or`), so text is wrapped and the height grows.
Lengths are in inches. A font `size` is in points, a name such as "small", or None for the default.
"""

import math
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

_ONE_PANEL_WIDTH = 6.0
_TWO_PANELS_WIDTH = 8.4
"""These are the default widths of a figure with one and with two columns of panels."""
_POINTS_PER_INCH = 72
_WIDTH_ALLOWANCE = 1.04
"""A text's measured width is enlarged by this factor, since it may be rendered a little wider."""
_LINE_SPACING = 1.25
"""This is the height of a line of text over its font size."""
_PADDING = 0.1
"""This much space is left free around a title or a legend."""
_HEIGHT_EXPONENT = 0.8
"""A panel's height goes with this power of its width, so a narrow panel is relatively taller."""


def inches(text: str, size: Any = None) -> float:
    """Return the width of the text's longest line, in inches."""
    font = FontProperties(size=size)
    points = max(_width_in_points(line, font) for line in text.split("\n"))
    return _WIDTH_ALLOWANCE * points / _POINTS_PER_INCH


def _width_in_points(line: str, font: FontProperties) -> float:
    if not line:
        return 0
    has_formula = has_math() and len(split_formulas(line)) > 1
    width, _, _ = text_to_path.get_text_width_height_descent(line, font, ismath=has_formula)
    return width


def line_height(size: Any = None) -> float:
    """Return the height of a line of text, in inches."""
    return _LINE_SPACING * FontProperties(size=size).get_size_in_points() / _POINTS_PER_INCH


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
        if words and has_math() and _ends_within_formula(words[-1]):
            words[-1] += f" {word}"
        else:
            words.append(word)
    return words


def _ends_within_formula(text: str) -> bool:
    """Tell whether the text has an odd number of dollar signs, and so an even number of pieces."""
    return len(split_formulas(text)) % 2 == 0


def page(usual_width: float, height: float, title: str = "") -> Figure:
    """Return an empty figure with room for panels `height` inches high, and for the title above."""
    width = width_or(usual_width)
    size = mpl.rcParams["figure.titlesize"]
    title = wrapped(title, width - _PADDING, size)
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
    usual_width = _ONE_PANEL_WIDTH if count == 1 else _TWO_PANELS_WIDTH
    usual_columns = min(count, 2)
    width = width_or(usual_width)
    columns = 1 if width < NARROW else usual_columns
    rows = math.ceil(count / columns)
    relative_panel_width = width / columns / (usual_width / usual_columns)
    row_height = height * relative_panel_width**_HEIGHT_EXPONENT + margin
    figure = page(usual_width, rows * row_height, title)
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
    room = figure.get_figwidth() - _PADDING
    handle_width = 3.3 * line_height(size)  # the sample of the line, with the gaps on both sides
    labels = [wrapped(text, room - handle_width, size) for text in entries]
    widths = [inches(text, size) + handle_width for text in labels]
    columns = _most_columns(widths, room)
    lines = [text.count("\n") + 1.3 for text in labels]  # 0.3 lines lie between entries
    lines_by_column = [sum(column) for column in np.array_split(lines, columns)]
    height = max(lines_by_column) * line_height(size)
    figure.legend(list(entries.values()), labels, loc="outside lower center", ncols=columns)
    figure.set_figheight(figure.get_figheight() + height + _PADDING)


def _most_columns(widths: list[float], room: float) -> int:
    """Return the greatest number of columns in which entries of these widths fit, at least 1."""
    for count in range(len(widths), 1, -1):
        total_width = sum(max(column) for column in np.array_split(widths, count))
        if total_width < room:
            return count
    return 1
