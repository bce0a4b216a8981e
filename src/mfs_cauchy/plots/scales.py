"""This module chooses the scales of axes and colours, and ticks that do not collide.

The figures in `kinds/` use a `Scale` for an axis of a study's grid, such as the noise level δ, and
`Shades` for the colours of a map. Every finished figure passes through `tidy_log_axes`.
"""

import math
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.ticker import (
    FixedFormatter,
    Formatter,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    NullLocator,
)

from ..arrays import Array

_STEPS = {(1, 1.5, 2, 3, 4, 6, 8): 10, (1, 2, 5): 60, (1, 3): 95}
"""This maps each set of ticks within a decade to the greatest ratio of axis limits it suits."""
_LEVELS = {(1, 1.25, 1.6, 2, 2.5, 3.2, 4, 5, 6.3, 8): 1.5, (1, 2, 5): 4, (1, 3): 7}
"""This maps each set of colour levels within a decade to the most decades that it suits."""
_TINY = 1e-300
"""This keeps a logarithm finite, or a range from being empty, where a value is 0."""


def wants_log(values: Array, ratio: float) -> bool:
    """Tell whether the finite, positive values span more than this ratio."""
    positive = values[np.isfinite(values) & (values > 0)]
    return len(positive) > 1 and positive.max() > ratio * positive.min()


class Scale:
    """A `Scale` places a grid axis's values, logarithmically if that spreads them more evenly.

    On a logarithmic axis, 0 gets a place of its own to the left of the rest.
    """

    def __init__(self, values: Array, is_log: bool = False) -> None:
        values = np.unique(values)
        positive = values[values > 0]
        logs = np.log(positive)
        self._is_whole = bool((values == np.round(values)).all())
        self.is_log = values[0] >= 0 and (
            is_log or (wants_log(values, 4.5) and _unevenness(logs) <= _unevenness(values))
        )
        self.zero: float | None = None
        """This is the coordinate at which 0 is drawn on a logarithmic axis, or else None."""
        if self.is_log and values[0] == 0:
            # 0 lies to the left of the least positive value by a quarter of their whole range.
            self.zero = positive[0] / np.exp(0.25 * np.ptp(logs))
            self._least = positive[0]

    def placed(self, values: Any) -> Array:
        """Return the coordinates at which these values are drawn."""
        return np.where(np.equal(values, 0), self.zero or 0, values)

    def spread(self, x: Array, y: Array, width: float = 0) -> tuple[Array, Array]:
        """Return x and y for drawing, with a gap after x = 0 if that has a place of its own.

        x ascends, and y runs along it on its first axis. The gap is a row of NaN, since no values
        lie there. `width` is the half-width of a strip about 0, as a share of the logarithmic
        distance to the next value.
        """
        if self.zero is None:
            return x, y
        shares = np.array([-width, width, 0.7])  # the strip's two edges, and a point in the gap
        x_near_zero = self.zero * (self._least / self.zero) ** shares
        y_at_zero = y[:1]
        gap = np.nan * y_at_zero
        return np.append(x_near_zero, x[1:]), np.concatenate([y_at_zero, y_at_zero, gap, y[1:]])

    def apply(self, axes: Axes, name: str) -> None:
        """Set the scale and the ticks of the panel's axis `name`, which is "x" or "y"."""
        axis = getattr(axes, f"{name}axis")
        if self.is_log:
            axes.set(**{f"{name}scale": "log"})
        elif self._is_whole:
            axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
        if self.zero is not None:
            _set_log_ticks(axis, _LogTicks(self.zero, self._least))
            axis.set_minor_locator(NullLocator())


def _unevenness(values: Array) -> float:
    """Return the coefficient of variation of the steps between sorted values."""
    steps = np.diff(values)
    return float(steps.std() / steps.mean())


def tidy_log_axes(figure: Figure) -> None:
    """Give each logarithmic axis round major ticks, and no labels on its minor ticks.

    Within a decade or two, Matplotlib would label the minor ticks too, and they would run together.
    """
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log" and not isinstance(axis.get_major_locator(), _LogTicks):
                _set_log_ticks(axis, _LogTicks())


def _set_log_ticks(axis: Axis, ticks: "_LogTicks") -> None:
    axis.set_major_locator(ticks)
    axis.set_major_formatter(_LogLabels(ticks.zero))
    axis.set_minor_formatter(NullFormatter())


class _LogTicks(LogLocator):
    """This locator puts ticks at the finest round numbers that have room on a logarithmic axis."""

    def __init__(self, zero: float | None = None, least: float = 0) -> None:
        """Keep the coordinate at which 0 is drawn, if it is, and the least positive value."""
        super().__init__()
        self.zero = zero
        self._least = least

    def __call__(self) -> Sequence[float]:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        room = axis.get_tick_space()
        if axis.axis_name == "x":  # labels side by side need more space
            room *= 0.75
        most_ticks = min(max(room, 2), 9)
        low = max(low, 0.99 * self._least, _TINY)  # no tick lies in the gap after 0
        options = _round_ticks(low, high, int(most_ticks))
        visible = (ticks[(low <= ticks) & (ticks <= high)] for ticks in options)
        finest = next(ticks for ticks in visible if len(ticks) <= most_ticks)
        return [self.zero, *finest] if self.zero else list(finest)


def _round_ticks(low: float, high: float, most_ticks: int) -> list[Any]:
    """Return sets of round ticks for a logarithmic axis with these limits, the finest first."""
    exponents = np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    decades = 10.0**exponents
    options: list[Any] = []
    if high < 3 * low:  # so short an axis is nearly linear
        options.append(MaxNLocator(most_ticks, steps=[1, 2, 5, 10]).tick_values(low, high))
    for multiples, greatest_ratio in _STEPS.items():
        if high < greatest_ratio * low:
            options.append(np.outer(decades, multiples).ravel())
    for step in range(1, len(decades) + 1):
        options.append(decades[exponents % step == 0])
    return options


class _LogLabels(Formatter):
    """This formatter writes plain numbers if all are short, and otherwise powers of ten."""

    def __init__(self, zero: float | None) -> None:
        self._zero = zero

    def format_ticks(self, values: list[float]) -> list[str]:
        plain_texts = [f"{x:g}" for x in values if x != self._zero]
        are_short = all(len(text) <= 6 and "e" not in text for text in plain_texts)
        write = "{:g}".format if are_short else _power
        return ["0" if x == self._zero else write(x) for x in values]

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]


def _power(value: float) -> str:
    """Return the value as mathtext, in the form 10⁻³ or 2×10⁻³."""
    digits, exponent = f"{value:e}".split("e")
    factor = "" if float(digits) == 1 else rf"{float(digits):g}{{\times}}"
    return rf"$\mathdefault{{{factor}10^{{{int(exponent)}}}}}$"


class Shades:
    """A `Shades` divides values into bands of colour between round numbers.

    If the values vary widely, the bands are spaced by ratios. A map is then drawn of the
    logarithms, so that it interpolates as its scale suggests. `levels` has the edges of the bands
    on the scale that is drawn, and `style` the keywords that make Matplotlib use them.
    """

    def __init__(self, values: Array) -> None:
        values = values[np.isfinite(values)]
        self._is_log = wants_log(values, 6) and values.min() > 0
        self._round_levels = _logarithmic_levels(values) if self._is_log else _linear_levels(values)
        self.levels = self.of(self._round_levels)
        self.style = {"cmap": mpl.rcParams["image.cmap"], "norm": BoundaryNorm(self.levels, 256)}

    def of(self, values: Array) -> Array:
        """Return the values to be drawn: their log₁₀ on a logarithmic scale, or else themselves."""
        return np.log10(values) if self._is_log else values

    def bar(self, figure: Figure, panels: list[Axes], label: str, below: bool) -> None:
        """Add a colour bar beside or below the panels, labelled with the round numbers."""
        drawn = ScalarMappable(**self.style)
        if below:
            bar = figure.colorbar(drawn, ax=panels, label=label, location="bottom", aspect=35)
        else:
            bar = figure.colorbar(drawn, ax=panels, label=label)
        most_ticks = int(1.3 * figure.get_figwidth()) if below else 9
        step = math.ceil(len(self.levels) / most_ticks)
        shown = self._round_levels[::step].tolist()
        if self._is_log:
            texts = _LogLabels(None).format_ticks(shown)
        else:
            texts = [f"{level:.6g}" for level in shown]
        bar.set_ticks(list(self.levels[::step]))
        bar.formatter = FixedFormatter(texts)
        bar.minorticks_off()


def _linear_levels(values: Array) -> Array:
    """Return evenly spaced round levels that enclose the values."""
    low = values.min() if len(values) else 0
    high = values.max() if len(values) else 1
    above_high = high + 1e-4 * abs(high) + _TINY  # so that even equal values span a range
    return np.asarray(MaxNLocator(12).tick_values(low, above_high))


def _logarithmic_levels(values: Array) -> Array:
    """Return round levels, spaced about evenly in the logarithm, that enclose the values."""
    low, high = np.log10([values.min(), values.max()])
    suitable = [multiples for multiples, most in _LEVELS.items() if high - low < most]
    finest = suitable[0] if suitable else (1,)
    decades = 10.0 ** np.arange(np.floor(low), np.ceil(high) + 1)
    levels = np.outer(decades, finest).ravel()
    first, last = np.searchsorted(levels, [values.min(), values.max()], side="right")
    return levels[max(first - 1, 0) : last + 1]
