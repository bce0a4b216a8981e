"""A body's quantities are given as numbers, tables, or functions of position.

This module lets conditions and materials treat those three forms alike: it checks them, evaluates
them at boundary nodes, converts their units and describes them for messages. A table is written as
{axis: [[knot, value], …]}, where the axis is a coordinate or u. A *frame* is one time of a
recording.
"""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError, coordinates
from ..geometry.quadrature import Quadrature

Profile = Callable[[Quadrature], Array]
"""A profile maps nodes to (1, nodes) values, or (frames, nodes) if they change with time."""


class Dimension(NamedTuple):
    """A dimension has the powers of the units of flux, of length and of u in a quantity's unit."""

    flux: int = 0
    length: int = 0
    u: int = 0


POTENTIAL = Dimension(u=1)
GRADIENT = Dimension(length=-1, u=1)
FLUX = Dimension(flux=1)
HEAT_TRANSFER = Dimension(flux=1, u=-1)
CONDUCTIVITY = Dimension(flux=1, length=1, u=-1)
HEAT_SOURCE = Dimension(flux=1, length=-1)
LENGTH = Dimension(length=1)


class Scale(NamedTuple):
    """A scale is the unit conversion v → factor · v + offset, kept to report values as given."""

    factor: float = 1.0
    offset: float = 0.0
    unit: str = ""
    """This is the name of the unit of v."""

    def into(self, given: Any) -> Any:
        """Convert a value from the user's unit to the solver's."""
        return self.factor * given + self.offset

    def back(self, value: Any) -> Any:
        """Convert a value from the solver's unit to the user's."""
        return (value - self.offset) / self.factor


class Lookup(NamedTuple):
    """This table is interpolated linearly between its rows, and is constant beyond them."""

    knots: Array
    values: Array

    @classmethod
    def constant(cls, value: float) -> "Lookup":
        return cls(np.zeros(1), np.array([value], float))

    @property
    def varies(self) -> bool:
        return bool(np.ptp(self.values))

    @property
    def wording(self) -> str:
        """This names the least and the largest value, in their order in the table."""
        extremes = sorted([self.values.argmin(), self.values.argmax()])
        first, last = self.values[extremes]
        return f"{first:g} to {last:g}" if self.varies else f"{first:g}"

    def __call__(self, at: Array) -> Array:
        return np.interp(at, self.knots, self.values)

    def integral(self, upper: Array) -> Array:
        """Return the integral from 0 to `upper` by the trapezoidal rule, which is exact here."""
        row = np.maximum(np.searchsorted(self.knots, upper, side="right") - 1, 0)
        return self._sums[row] + (upper - self.knots[row]) * (self.values[row] + self(upper)) / 2

    def upper_limit(self, integral: Array) -> Array:
        """Return the upper limit at which the integral from 0 has this value.

        Its distance d from the knot before it solves value · d + slope · d²/2 = rest.
        """
        row = np.maximum(np.searchsorted(self._sums, integral, side="right") - 1, 0)
        rest = integral - self._sums[row]
        value = self.values[row]
        # The table is constant after its last knot, and before its first, where the rest is < 0.
        slopes = np.append(np.diff(self.values) / np.diff(self.knots), 0)
        slope = np.where(rest > 0, slopes[row], 0.0)
        return self.knots[row] + 2 * rest / (value + np.sqrt(value**2 + 2 * slope * rest))

    @property
    def _sums(self) -> Array:
        """These are the integrals from 0 to each knot."""
        steps = np.diff(self.knots) * (self.values[1:] + self.values[:-1]) / 2
        return np.cumsum(np.append(self.knots[0] * self.values[0], steps))


@dataclass(frozen=True)
class BoundaryFunction:
    """These values depend on more than the position: on the normal there, or on the frame.

    A condition evaluates `on_nodes`. Users' code calls it with x, y (and z), like any function.
    """

    on_nodes: Profile
    at_coordinates: Callable[..., Array] | None = None

    def __call__(self, *coordinates: Array) -> Array:
        assert self.at_coordinates is not None
        return self.at_coordinates(*coordinates)


def number(value: Any, key: str) -> float:
    """Return the value as a finite float, or refuse it under the name of its key."""
    try:
        parsed = math.nan if isinstance(value, bool) else float(value)  # YAML reads 1e3 as text
    except (TypeError, ValueError, OverflowError):
        parsed = math.nan
    if not abs(parsed) < 1e100:
        raise InputError(f"{key} must be a finite number, not {value!r:.60}")
    return parsed


def table_of(given: Mapping[str, Any], key: str, axes: Collection[str]) -> tuple[str, Lookup]:
    """Return the axis of a table such as {x: [[0, 290], [0.15, 330]]}, and its function."""
    if len(given) != 1 or not given.keys() <= set(axes):
        named = " and ".join(map(str, given)) or "nothing"
        raise InputError(
            f"a table of {key} runs against {' or '.join(axes)}, as in "
            f"{{{next(iter(axes))}: [[0, 10], [100, 20]]}}, and not against {named:.60}"
        )
    axis, rows = next(iter(given.items()))
    table = np.array([[number(knot, axis), number(value, key)] for knot, value in rows])
    if table[0, 0] > table[-1, 0]:
        table = table[::-1]
    knots, values = table.T
    unordered = np.diff(knots) <= 0
    if unordered.any():
        raise InputError(
            f"in the table of {key}, {axis} = {knots[1:][unordered][0]:g} is repeated or out of "
            "order; for a step, give two rows close together"
        )
    return axis, Lookup(knots, values)


def profile(given: Any, key: str, axes: Mapping[str, int]) -> Profile:
    """Return the `Profile` of a number, a table against a coordinate, or a function."""
    if isinstance(given, BoundaryFunction):
        return given.on_nodes
    if isinstance(given, Mapping):
        axis, table = table_of(given, key, axes)
        return lambda nodes: table(nodes.points[:, axes[axis]])[None]
    if not callable(given):
        value = number(given, key)
        return lambda nodes: np.full((1, len(nodes.points)), value)

    def values(nodes: Quadrature) -> Array:
        evaluated = np.full((1, len(nodes.points)), given(*nodes.points.T.copy()), float)
        undefined = ~np.isfinite(evaluated[0])
        if undefined.any():
            place = coordinates(nodes.points[undefined][0], 4)
            raise InputError(f"the function of a known condition is not finite at {place}")
        return evaluated

    return values


def worded(given: Any, key: str, scale: Scale) -> str:
    """Describe a value as its user gave it, as in "h = 20 to 75 with u"."""
    given = affine(given, 1 / scale.factor, -scale.offset / scale.factor)
    if isinstance(given, Mapping):
        axis, table = table_of(given, key, given)
        return f"{key} = {table.wording} {'with' if axis == 'u' else 'along'} {axis}"
    if callable(given):
        return f"{key} from {_origin(given)}"
    if scale.offset:
        given = round(given, 12)  # or a 0 could come back as a rounding error
    return f"{key} = {given:g}"


def _origin(function: Callable[..., Any]) -> str:
    """Return what messages call a function: the file that it interpolates, if there is one."""
    return getattr(function, "origin", "a function")


def affine(given: Any, factor: float, offset: float) -> Any:
    """Return factor · given + offset, in the form of what is given."""
    if isinstance(given, BoundaryFunction):
        return BoundaryFunction(
            affine(given.on_nodes, factor, offset), affine(given.__call__, factor, offset)
        )
    if isinstance(given, Mapping):
        return {
            axis: [[knot, factor * value + offset] for knot, value in rows]
            for axis, rows in given.items()
        }
    if not callable(given):
        return factor * given + offset

    def changed(*arguments: Any) -> Array:
        return factor * np.asarray(given(*arguments)) + offset

    # Messages and percentages read these attributes of a function that comes from a file.
    vars(changed)["origin"] = _origin(given)
    if hasattr(given, "mean_value"):
        vars(changed)["mean_value"] = factor * given.mean_value + offset
    return changed
