"""This module defines the pydantic model of a study's grid, and expands the ranges on its axes.

The model of a study, in `models/studies.py`, has a `Grid`. Once validated, each axis is a list of
distinct values. A range with a `step` has the values

    start + i · step,    i = 0, …, ⌊(stop − start) / step⌋,

and one with `num` has that many, equally spaced. On a logarithmic scale, the same holds for log₁₀
of the start, the stop and the values. The models' docstrings are shown to users, in the schema.
"""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from ..arrays import Array
from .models.base import Distinct, Integer, Model, Number, as_number, as_value, either, is_a, listed

MAX_AXIS = 10_000
"""An axis may have at most this many values."""
_STEP_SLACK = 1e-9
"""A range may overshoot its stop by this share of a step, so that rounding does not drop it."""
_ROUNDING = 1e-14
"""A value of a range that is smaller than this share of its start is a rounding error of 0."""


class Range(Model):
    """A range runs from start to stop, both included, by `step` or in `num` values."""

    start: Number
    stop: Number
    step: Number | None = None
    """Space the values logarithmically. `step` is then in decades."""
    num: Annotated[Integer, Field(ge=1, le=MAX_AXIS)] | None = None
    scale: Literal["linear", "log"] = "linear"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.step is None) == (self.num is None):
            raise ValueError("a range needs either `step` or `num`")
        if self.step == 0:
            raise ValueError("the step cannot be 0")
        if self.scale == "log" and min(self.start, self.stop) <= 0:
            raise ValueError("a logarithmic range needs a positive start and stop")
        return self

    def values(self) -> list[float]:
        """Return the range's values. There are none if the step leads away from the stop."""
        if self.scale == "log":
            start, stop = np.log10([self.start, self.stop])
            return list(10 ** self._equally_spaced(start, stop))
        return list(self._equally_spaced(self.start, self.stop))

    def _equally_spaced(self, start: float, stop: float) -> Array:
        """Return the values from `start` to `stop`, by the range's `step` or `num`."""
        if self.step is None:
            values = np.linspace(start, stop, self.num or 0)
        else:
            steps = (stop - start) / self.step + _STEP_SLACK
            if steps >= MAX_AXIS:
                raise ValueError(
                    f"the range has {steps:.3g} values, past the limit of {MAX_AXIS:,}"
                )
            count = math.floor(max(steps, -1)) + 1
            values = start + self.step * np.arange(count)
        values[np.abs(values) < _ROUNDING * abs(start)] = 0
        return values


def _axis(whole: bool = False, takes_texts: bool = False) -> BeforeValidator:
    """Return a validator that expands an axis's numbers and ranges into a list of values.

    With `whole`, a logarithmic range is rounded to distinct integers. With `takes_texts`, the
    values may be texts, provided that all of them are.
    """

    def expand(axis: Any) -> list[Any]:
        items = [] if axis is None else listed(axis)
        values: list[Any] = []
        for item in items:
            if isinstance(item, dict):
                values += _range_values(Range.model_validate(item), whole)
            elif takes_texts:
                values.append(as_value(item))
            else:
                values.append(as_number(item))
            if len(values) > MAX_AXIS:
                raise ValueError(f"the axis has more values than the limit of {MAX_AXIS:,}")
        if not values:
            raise ValueError("the axis is empty")
        texts = [value for value in values if isinstance(value, str)]
        if 0 < len(texts) < len(values):
            raise ValueError(f"{texts[0]!r} is not a finite number, as the axis's other values are")
        return values

    item_type: Any = float | str | Range if takes_texts else float | Range
    return BeforeValidator(expand, json_schema_input_type=item_type | list[item_type])


def _range_values(span: Range, whole: bool) -> list[float]:
    """Return a range's values. With `whole`, logarithmic ones are rounded to distinct integers."""
    if whole and span.scale == "log":
        rounded = [round(value) for value in span.values()]
        return list(dict.fromkeys(rounded))
    return span.values()


# Each type of axis is expanded, then checked value by value, and then checked for repeats.
_Counts = Annotated[list[Annotated[Integer, Field(ge=1)]], _axis(whole=True), Distinct]
_Levels = Annotated[list[Annotated[Number, Field(ge=0, le=1e100)]], _axis(), Distinct]
_Lengths = Annotated[list[Annotated[Number, Field(gt=0, le=1e100)]], _axis(), Distinct]
_Value: Any = either(Annotated[Number, Field(ge=-1e100, le=1e100)], str, is_a(str))
_Values = Annotated[list[_Value], _axis(takes_texts=True), Distinct]
_Shares = Annotated[list[Annotated[Number, Field(gt=0, le=1)]], _axis(), Distinct]


class Grid(Model):
    """Each axis is a number, a range, or a list of numbers and ranges.

    Any further axis gives the values of `$name` in the problem, or of a rule's or a method's
    argument. Its values may be texts.
    """

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, _Values] = Field(init=False)

    delta: _Levels = []
    """This is the relative noise level. A measurement has its own noise, and no such axis."""
    M: _Counts = []
    """There are this many collocation points, unless the problem gives the points themselves."""
    N: _Counts = []
    """There are this many sources, shared equally among the boundaries."""
    R: _Lengths = []
    """The outer sources are at this radius, or at this distance with `sources: offset`."""
    R_in: _Lengths = []
    """This is the radius or the distance of the sources in holes."""
    share: _Shares = []
    """This share of the outer boundary is measured."""
    frequency: _Lengths = []
    """This replaces the frequency of every term that has one."""
    alpha: _Levels = []
    """These fixed values of α give error_at_alpha, residual_norm and solution_norm."""
