"""This module sets one style for all figures, and applies users' changes to it.

A job enters `using` with the config's `style`: a width, a Matplotlib style sheet, labels, and
whether texts have formulas. Within it, the functions marked `@styled` draw in that style, and
`save` writes their figures. Outside it, the default style holds.

The colours are based on Okabe and Ito's colour-blind-safe palette.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from functools import wraps
from pathlib import Path
from typing import Any, NamedTuple, ParamSpec

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.text import Text

from ..config.names import label_of
from ..config.records import Labels, Style
from ..files.outputs.atomic import replacing
from .scales import tidy_log_axes

BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
PINK = "#CC79A7"
SKY = "#56B4E9"
RED = "#D55E00"
BROWN = "#8c510a"
PAPER: dict[str, Any] = {
    "color": RED,
    "marker": "*",
    "markersize": 11,
    "linestyle": "",
    "zorder": 5,
}
"""This is the style of published values in every figure. Red is reserved for them."""
NARROW = 5.0
"""A figure narrower than this many inches has smaller type, and its panels below one another."""

_USUAL: dict[Any, Any] = {
    "font.size": 9,
    "figure.titlesize": "medium",
    "axes.titlesize": "medium",
    "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, PINK, SKY, BROWN]),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "0.92",
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "savefig.dpi": 170,
    "pdf.fonttype": 42,  # journals refuse Type 3
}
_IF_NARROW = {"font.size": 8, "lines.linewidth": 1.1, "lines.markersize": 3.2, "savefig.dpi": 300}
_ALWAYS = {
    "figure.constrained_layout.use": True,
    "figure.autolayout": False,
    "savefig.bbox": "standard",
}
"""A user's sheet must not change these, or the width would not be exact."""


class _Style(NamedTuple):
    """A `_Style` is a style ready for use. Its `settings` are Matplotlib's rcParams."""

    width: float | None = None
    settings: dict[Any, Any] = _USUAL | _ALWAYS
    labels: Labels = {}
    has_math: bool = False


_current = ContextVar("style", default=_Style())  # noqa: B039 (it is never changed in place)
P = ParamSpec("P")


@contextmanager
def using(style: Style) -> Iterator[None]:
    """Draw and save with the config's `style`."""
    settings = dict(_USUAL)
    if style["width"] and style["width"] < NARROW:
        settings |= _IF_NARROW
    if style["sheet"]:
        from ..files.sheets import read_sheet

        settings |= read_sheet(style["sheet"])
        with mpl.rc_context(settings):  # dashes and markers have meanings here, so none may cycle
            settings["axes.prop_cycle"] = cycler(color=colours())
    token = _current.set(
        _Style(style["width"], settings | _ALWAYS, style["labels"], style.get("math", False))
    )
    try:
        yield
    finally:
        _current.reset(token)


def width_or(usual: float) -> float:
    """Return the width that the user's style sets, or else `usual`, in inches."""
    return _current.get().width or usual


def label(name: str) -> str:
    """Return the label of a name in the current style."""
    return label_of(name, _current.get().labels)


def has_math() -> bool:
    """Tell whether what stands between dollar signs in users' text is mathematics."""
    return _current.get().has_math


def colours() -> list[Any]:
    """Return the palette of the Matplotlib settings that are in force."""
    return list(mpl.rcParams["axes.prop_cycle"].by_key().get("color", ["black"]))


def styled(draw: Callable[P, Figure]) -> Callable[P, Figure]:
    """Make a function that draws a figure do so in the current style.

    The figure's logarithmic axes are tidied, and dollar signs stay literal unless the style asks
    for mathematics.
    """

    @wraps(draw)
    def in_style(*args: P.args, **kwargs: P.kwargs) -> Figure:
        with mpl.rc_context(_current.get().settings):
            figure = draw(*args, **kwargs)
            tidy_log_axes(figure)
            for text in figure.findobj(Text):
                # Only users' text has dollar signs yet: the ticks are labelled later.
                if not has_math() and "$" in text.get_text():
                    text.set_parse_math(False)
            return figure

    return in_style


def save(figure: Figure, *paths: str | Path) -> None:
    """Save the figure to each path, atomically and in the current style."""
    # With this setting on, Matplotlib would give the figure a new layout engine after each file.
    settings: dict[Any, Any] = _current.get().settings | {"figure.constrained_layout.use": False}
    with mpl.rc_context(settings):
        _lay_out_once(figure)
        for path in paths:
            is_pdf = Path(path).suffix == ".pdf"  # no other file needs fontTools to be imported
            fonts = _without_typesetting_tables() if is_pdf else nullcontext()
            with fonts, replacing(path) as partial:
                figure.savefig(partial)


def _lay_out_once(figure: Figure) -> None:
    """Lay the figure out once, at the resolution of its PNG file, and remove its layout engine.

    With any engine, even an idle one, `savefig` draws the figure twice for each file.
    """
    engine = figure.get_layout_engine()
    if engine is None:
        return
    if mpl.rcParams["savefig.dpi"] != "figure":
        figure.set_dpi(mpl.rcParams["savefig.dpi"])
    engine.execute(figure)
    figure.set_layout_engine(None)


@contextmanager
def _without_typesetting_tables() -> Iterator[None]:
    """Leave the tables of ligatures, kerning and mathematics out of the fonts in a PDF file.

    The file already places every glyph, so no viewer reads them, and cutting them down to the
    figure's glyphs takes most of the time of embedding a font. Matplotlib has no setting for this,
    so the default of fontTools is changed meanwhile.
    """
    from fontTools.subset import Options

    usual = Options().drop_tables
    Options._drop_tables_default = [*usual, "GSUB", "GPOS", "GDEF", "MATH"]
    try:
        yield
    finally:
        Options._drop_tables_default = usual
