"""This module defines the pydantic models of the whole config, and of studies and what they show.

`config/check.py` validates the merged config by `Config`, the last model here. A study solves a
problem or a measurement in every cell of its grid, where a cell is one value of each axis. It does
so for several draws of the noise, and by each of its criteria: rules that choose α, the solver
`auto`, and users' methods. Its fits and figures show medians, over the draws, of stored variables
such as the error.

The docstrings of the models and of their fields are shown to users, in the JSON schema.
`REFERENCE` is the pattern of a user's module:function, and `RETURNED` that of a name under which a
method returns further numbers. `either(usual, other, is_other)` is a union of two types.
"""

import re
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ...errors import KeyedError, suggestion
from ...regularization.criteria import CRITERIA
from ...scoring.errors import errors_stored
from ...user_code import REFERENCE
from ..grid import Grid
from ..names import RETURNED, VARIABLES
from ..solvers import WITHOUT_SOURCES
from .base import (
    Distinct,
    Integer,
    Model,
    Number,
    SafeNames,
    Value,
    WithoutNulls,
    either,
    is_a,
    listed,
    tagged_union,
)
from .problems import Kind, Measurement, Problem

MAX_DRAWS = 10_000_000


def _one_of(what: str, choices: Iterable[str], or_else: str | None = None) -> Any:
    """Return the type of a name that is among the choices, or matches the pattern `or_else`."""
    known = list(choices)
    schema: Any = {"enum": known}
    if or_else:
        schema = {"anyOf": [schema, {"pattern": f"^{or_else}$"}]}

    def check(name: str) -> str:
        if name in known or (or_else and re.fullmatch(or_else, name)):
            return name
        raise ValueError(f"unknown {what} '{name}'; {suggestion(name, known)}")

    return Annotated[str, AfterValidator(check), Field(json_schema_extra=schema)]


def _reference(text: str) -> str:
    """Return the text unchanged, or raise `ValueError` unless it has the form module:function."""
    if not re.fullmatch(REFERENCE, text):
        raise ValueError(f"'{text}' is not module:function; built-in ones go under `criteria`")
    return text


def _several(item: Any) -> Any:
    """Return the type of a list of distinct items that also accepts a single item."""
    accepted = BeforeValidator(listed, json_schema_input_type=item | list[item])
    return Annotated[list[item], accepted, Distinct]


Axis = str
"""This is the name of an axis, which is checked once the grid is known."""
Criterion: Any = _one_of("criterion", [*CRITERIA, *WITHOUT_SOURCES], or_else=REFERENCE)
Variable: Any = _one_of(
    "variable", [name for name in VARIABLES if name != "status"], or_else=RETURNED
)
Methods: Any = _several(Annotated[str, AfterValidator(_reference)])
Criteria: Any = _several(Criterion)
Variables: Any = _several(Variable)
Errors: Any = _several(_one_of("error", errors_stored("on request"), or_else=REFERENCE))
Numbers: Any = _several(Number)
Values: Any = _several(Value)
Width: Any = Annotated[Number, Field(ge=2, le=30)] | None
"""This is a figure's width in inches."""
Names: Any = _several(str)
_OneOrTwoAxes: Any = either(
    Axis, Annotated[list[Axis], Field(min_length=1, max_length=2)], is_a(list)
)
_Ends = tuple[Number, Number]
_Range: Any = either(_Ends, dict[Axis, _Ends], is_a(dict)) | None
"""A fit's range is the two ends of its x, or a mapping from each of its axes to their ends."""


# The private models only hold keys that several others share.
class _Slice(Model):
    at: Annotated[dict[Axis, Value], WithoutNulls] = {}
    """The other axes are held at these values; by default at the first of each."""


class _View(_Slice):
    best: Names = []
    """At each point, take the cell with the least median `best_by` over these axes."""
    best_by: Variable | None = None
    """The best cell minimizes this variable; by default the error."""


class Fit(_View):
    """A fit is a line through the medians of y against x, for each criterion."""

    kind: Literal["power_law", "exponential", "linear"] = "power_law"
    """The line is in log y and log x, in log y and x, or in y and x."""
    x: _OneOrTwoAxes
    """The line runs along this axis. Two axes give a plane."""
    y: Variable = "error"
    by: Axis | None = None
    """Fit a line for each value of this axis."""
    range: _Range = None
    """Only the values of x in this range are used, ends included. A plane has one for each axis."""


class _Figure(_View):
    caption: str = ""
    """The report shows this caption; by default a sentence on the kind of figure."""
    title: str | None = None
    """The title names the cell that is shown, unless this replaces it. "" gives no title."""
    criteria: Criteria = []
    """Show these criteria; by default all in curves, contours and tables, and else the first."""


class Curve(_Figure):
    """A curve shows medians and 5–95% bands, with the fits and published values that match."""

    kind: Literal["curve"]
    x: Axis
    """The abscissa is this axis or, with `along`, this variable."""
    y: Variables = ["error"]
    by: Axis | None = None
    """Draw a curve for each value of this axis."""
    along: Names = []
    """Give each value of this axis a point. Of several, each criterion takes its own."""
    against: Criterion | None = None
    """Show the ratio to this criterion on the same draw."""


class Contour(_Figure):
    """A contour map shows the median over two axes."""

    kind: Literal["contour"]
    x: Axis
    y: Axis
    z: Variable = "error"


class _Tabular(_Figure):
    y: Variables = ["error"]
    values: Values = []
    """Show these values of x; by default all."""
    against: Criterion | None = None
    """Add the ratio to this criterion on the same draw, and the share of draws won."""
    orders: bool = False
    """Add the local order of convergence between each row and the one above."""


class Table(_Tabular):
    """A table has medians and ranges along an axis, and is written as CSV and LaTeX too."""

    kind: Literal["table"]
    x: Axis
    by: Axis | None = None
    """Give a column to each value of this axis."""


class Comparison(_Tabular):
    """A comparison is a table with rows for each study, and a column for each criterion.

    `at` and `best` apply wherever a study has those axes.
    """

    studies: Annotated[Names, Field(min_length=1)]
    x: Axis | None = None
    """Give a row to each value of this axis; by default each study has one row."""
    width: Width = None
    """This width, in inches, replaces the style's."""


class Solution(_Figure):
    """This figure shows the reconstruction and the exact solution along each boundary."""

    kind: Literal["solution"]
    of: Kind = "u"
    factors: Numbers = [1.0]
    """Give a panel to each of these multiples of the chosen α."""
    part: Literal["all", "hidden"] = "all"
    x: Literal["fraction", "x", "y", "angle", "length"] = "fraction"
    by: Axis | None = None
    """Draw a curve for each value of this axis."""
    together: bool = False
    """Draw all criteria in one panel."""


class Detail(_Figure):
    """This figure shows one cell, and takes no further keys."""

    kind: Literal["layout", "lcurve", "picard", "error_split", "error_map"]


Figure: Any = tagged_union("kind", [Curve, Contour, Table, Solution, Detail])


class Quantity(_Slice):
    """A quantity has a number for each draw: a variable in one cell, or a coefficient of a fit."""

    variable: Variable | None = None
    fit: str | None = None
    coefficient: Literal["slope", "intercept"] = "slope"
    criterion: Criterion | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.variable is None) == (self.fit is None):
            raise ValueError("give either `variable` or `fit`")
        return self


class Claim(Model):
    """A claim is a published number, or a statement that has been turned into bounds."""

    claim: str
    of: Quantity
    over: Quantity | None = None
    """Divide `of` by this quantity, draw by draw."""
    value: Number | None = None
    at_least: Number | None = None
    at_most: Number | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        has_value = self.value is not None
        has_bound = self.at_least is not None or self.at_most is not None
        if has_value == has_bound:
            raise ValueError("give either `value`, or `at_least`, `at_most` or both")
        return self


class Study(Model):
    description: str = ""
    problem: str | None = None
    """The study solves this entry of `problems`."""
    measurement: str | None = None
    """The study solves this entry of `measurements`, in place of a problem."""
    grid: Grid = Grid()
    draws: Annotated[Integer, Field(ge=1, le=MAX_DRAWS)] = 200
    criteria: Criteria = ["lcurve_projected"]
    """Run these criteria, `auto` or your rules (module:function); with methods, none by default."""
    methods: Methods = []
    """Run these methods of yours, each named as module:function."""
    errors: Errors = []
    """Store these errors beside `error`: built-in ones, or yours as module:function."""
    timed: bool = False
    """Store the processor time of a draw, as `seconds`."""
    chunks: Annotated[dict[Axis, Annotated[Integer, Field(ge=1)]], WithoutNulls] = {}
    """A job takes this many values of an axis or of `draw`; by default half a minute's worth."""
    compare: str | None = None
    """The study joins the comparison of criteria under this heading."""
    fits: Annotated[dict[str, Fit], SafeNames] = {}
    figures: Annotated[dict[str, Figure], SafeNames] = {}
    published: list[Claim] = []

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.problem is None and self.measurement is None:
            raise KeyedError(("problem",), "this key is required, or else `measurement`")
        if self.problem is not None and self.measurement is not None:
            raise KeyedError(("measurement",), "give a `problem` or a `measurement`, not both")
        if self.problem is not None and not self.grid.delta:
            key = ("grid", "delta") if "grid" in self.model_fields_set else ("grid",)
            raise KeyedError(key, "this key is required")
        if self.methods and "criteria" not in self.model_fields_set:
            self.criteria = []
        for name in sorted(set(self.methods) & set(self.criteria)):
            raise ValueError(f"{name} is among both `criteria` and `methods`")
        return self


class Style(Model):
    """The style applies to all figures."""

    width: Width = None
    """Figures are this wide, in inches. By default it depends on the figure."""
    sheet: str | None = None
    """This names a Matplotlib style file."""
    labels: Annotated[
        dict[str, Annotated[str, Field(min_length=1, max_length=200)]], WithoutNulls
    ] = {}
    """These texts replace the names of axes, variables and criteria."""
    math: bool = False
    """Take what stands between dollar signs in labels, titles and captions for mathematics."""


class Config(Model):
    """This is the config of the mfs-cauchy pipeline."""

    include: Names = []
    """These config files are merged beneath all others."""
    seed: Annotated[Integer, Field(ge=0, lt=2**63)] = 0
    only: Names = []
    """Run just these studies, comparisons and measurements; by default all."""
    style: Style = Style()
    problems: Annotated[dict[str, Problem], SafeNames] = {}
    studies: Annotated[dict[str, Study], SafeNames] = {}
    comparisons: Annotated[dict[str, Comparison], SafeNames] = {}
    measurements: Annotated[dict[str, Measurement], SafeNames] = {}
