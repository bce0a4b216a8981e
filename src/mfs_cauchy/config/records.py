"""This module defines the typed records that hold a checked config.

`check.py` makes them, and every job reads them. They are dictionaries of plain data. So they go
into a job's parameters and a file's attributes as JSON, and a job reads them without pydantic. The
models of the same names in `models/` say what users may write; a key without a note here means what
it does in the config (docs/config.md).

A study solves a case, which is a problem (simulated) or a measurement, in every cell of its grid.
It does so for several draws, which are samples of the noise or, for a measurement, choices of the
sensors that cross-validation holds out. `Checked`, at the end, holds all the other records.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NotRequired, TypedDict

from ..body.description import BodyDescription, Entry

if TYPE_CHECKING:
    from typing_extensions import TypeIs

Axes = Mapping[str, Sequence[Any]]
"""This maps the name of each axis of a grid to its values."""
Cell = Mapping[str, Any]
"""A cell holds one value for each of some axes."""
Labels = Mapping[str, str]
"""These are users' texts to show in place of names."""
Arguments = dict[str, Any]
"""This holds the name and the arguments of a shape, or of one term of an exact solution."""
Number = Any
"""A number is a float, or "$name" until a cell's value is put in."""


class Equation(TypedDict):
    """The equation is Δu = 0, Δu + k²u = 0 or Δu − k²u = 0, according to its `kind`."""

    kind: str
    k: Number


class Noise(TypedDict):
    """This describes the noise that is added to a problem's exact Cauchy data."""

    kind: str
    distribution: str
    only: str | None
    """If this is "u" or "dudn", the other quantity is exact."""
    correlation: Number
    """This is the noise's correlation length."""
    position: Number
    """This is the size of the errors in the sensors' positions, or None for `position_std`."""


class Part(TypedDict):
    """Sensors are spread over this part of a boundary.

    It is the arc between the fractions `start` and `stop`, or else what the ranges of coordinates
    in `where` pick. With `where`, its `boundary`, `start` and `stop` may be None.
    """

    where: dict[str, Any] | None
    boundary: Any
    start: Number
    stop: Number
    depth: Number
    measures: list[str]


class Points(TypedDict):
    """These sensors lie at given points, which are listed or are in a table with that path."""

    points: list[list[Number]] | str
    measures: list[str] | None
    decimal: str | None
    sheet: str | None


class FromConditions(TypedDict):
    """This describes an exact solution that is the solution of a forward problem."""

    conditions: list[Entry]
    face: NotRequired[list[list[Number]] | str]
    """This is the true position of a face of unknown shape. With it, `conditions` is empty."""


class Facts(TypedDict):
    """These derived properties of a case decide how it is solved, and at what cost.

    A case is a problem or a measurement. Its entry in the config does not state them outright.
    """

    dimension: int
    boundary_count: int
    pieces: int
    """This is the most pieces that a body has, where each piece is of one material."""
    has_conditions: bool
    """This is true if boundary or interface conditions must hold, which takes a mixed problem."""
    is_nonlinear: bool
    """This is true if the body or its truth has a table against u, or a face of unknown shape."""
    is_uncertain: bool
    """This is true if the body or the sensors' positions have a standard uncertainty."""
    shares_svd: bool
    """This is true if all draws have the same matrix."""
    sensor_count: int
    """This is the largest number of sensors, or 0 where M is an axis."""
    frames: int
    """This is the largest number of times at which the sensors are read."""
    knows_noise: bool
    """This is true for a problem, and for a measurement that states its readings' noise."""


class Problem(BodyDescription):
    """A problem is a body with an exact solution, from which sensors' readings are simulated.

    It inherits the keys of the body's known conditions, materials and heat source.
    """

    equation: Equation
    outer: Arguments
    holes: list[Arguments]
    measured: list[Any]
    """The entries are either all `Part` or all `Points`."""
    share: Number
    """Unless this is None, the measured parts stretch to this share of the outer boundary."""
    solution: list[Arguments] | FromConditions | str
    """The exact solution is a sum of terms, a forward problem's, or a user's module:function."""
    noise: Noise
    sources: Literal["circles", "offset"]
    modules: dict[str, str | None]
    """This maps each module:function to its folder, or to None if the module is installed."""
    digest: str
    """This is the fingerprint of the contents of the problem's files."""
    paths: NotRequired[dict[str, str]]
    """This maps each text that a `$name` takes to the file for which it stands."""


class Measurement(TypedDict):
    """This holds the arguments of `mfs-cauchy solve`.

    It has the keys of a body, but `known` and `materials` may be files in place of lists.
    """

    data: str
    boundaries: list[str]
    sensors: str | None
    columns: Any
    units: dict[str, str]
    decimal: str | None
    sheet: str | None
    date_order: str | None
    known: list[Entry] | str
    materials: list[Entry] | str
    conductivity: Any
    conductivity_std: Any
    heat_source: Any
    heat_source_std: Any
    position_std: Any
    insulated: bool
    axisymmetric: bool
    image: str | list[list[float]] | None
    u_offset_std: Any
    keep_all: bool
    modules: dict[str, str | None]
    digest: NotRequired[str]
    paths: NotRequired[dict[str, str]]
    description: NotRequired[str]
    at: NotRequired[str | None]
    criterion: NotRequired[str | None]
    alpha: NotRequired[float | None]
    N: NotRequired[int | None]
    R: NotRequired[float | None]
    R_in: NotRequired[float | None]


class Function(TypedDict):
    """This describes a user's rule, method or error."""

    reference: str
    """This names the function as module:function."""
    folder: str | None
    files: list[str]
    code: str
    """This is the fingerprint of `files`."""
    axes: list[str]
    """The function is given the values of these axes."""
    is_generator: bool
    looks_inside: bool
    """This is true if the function is an error that has the argument `inside`."""


class Sweep(TypedDict):
    """A sweep holds all that determines the results of a whole study, or of a part of one."""

    problem: Problem | Measurement
    facts: Facts
    grid: dict[str, list[Any]]
    criteria: list[str]
    """The criteria include users' rules and methods."""
    rules: dict[str, Function]
    methods: dict[str, Function]
    own_axes: list[str]
    """Only users' functions take these axes, which may include alpha."""
    at_alpha: bool
    """This is true if Tikhonov's solutions are stored along the axis alpha."""
    errors: list[str]
    own_errors: dict[str, Function]
    """These are the user's errors, by the names under which they are stored."""
    timed: bool
    seed: int
    first_draw: int
    draws: int
    best_cells: NotRequired[list[tuple[str, Cell, Cell]]]
    """For a figure, this lists each criterion and value of `by` with its `best` axes' values."""


class Study(Sweep):
    """A study is a whole sweep, before it is cut into the chunks that jobs solve."""

    chunks: dict[str, int]
    """One job takes at most this many values of an axis, or of `draw`."""
    first: dict[str, Any]
    """This holds each axis's first value as written, which applies wherever `at` gives none."""


class Selection(TypedDict):
    """This says which results a fit or a figure takes. Each kind has only some of the keys."""

    kind: str
    at: dict[str, Any]
    """These axes are held at the given values."""
    best: list[str]
    """Over these axes, the cell with the least median of `best_by` is taken."""
    best_by: NotRequired[str | None]
    x: NotRequired[Any]
    y: NotRequired[Any]
    z: NotRequired[str]
    by: NotRequired[str | None]
    """Each value of this axis gets a curve or a column."""
    along: NotRequired[list[str]]
    """If x is a stored variable, each value of these axes gives a point of the curve."""


class Fit(Selection):
    """A fit is a regression of y on x, over the values of x within `range`."""

    range: list[float] | dict[str, list[float]] | None


class Figure(Selection):
    """This describes a figure or a table of a study."""

    caption: str
    criteria: list[str]
    title: NotRequired[str | None]
    against: NotRequired[str | None]
    orders: NotRequired[bool]
    values: NotRequired[list[Any]]
    of: NotRequired[str]
    factors: NotRequired[list[float]]
    part: NotRequired[str]
    together: NotRequired[bool]


class Comparison(TypedDict):
    """A comparison sets the tables of several studies below one another."""

    tables: dict[str, Figure]
    """This maps each study's name to its table."""
    x: str | None
    y: list[str]
    criteria: list[str]
    caption: str
    title: str | None
    width: float | None


class Quantity(TypedDict):
    """A quantity is one number for each draw: a stored variable, or a coefficient of a fit."""

    at: dict[str, Any]
    variable: str | None
    fit: str | None
    coefficient: str
    criterion: str | None


class Claim(TypedDict):
    """A claim is a published value of, or bounds on, the quantity `of` divided by any `over`."""

    claim: str
    of: Quantity
    over: Quantity | None
    value: float | None
    at_least: float | None
    at_most: float | None


class View(TypedDict):
    """A view says what is shown of a study."""

    description: str
    problem_name: str
    compare: str | None
    fits: dict[str, Fit]
    figures: dict[str, Figure]
    published: list[Claim]


class Style(TypedDict):
    """The style applies to all figures. `sheet` is the path of a Matplotlib style file."""

    width: float | None
    sheet: str | None
    labels: dict[str, str]
    math: bool


@dataclass
class Checked:
    """This holds a whole config, in slices so small that an edit reruns only what it touches."""

    only: list[str]
    """Only these studies, comparisons and measurements are run. If it is empty, all are."""
    style: Style
    studies: dict[str, Study] = field(default_factory=dict)
    views: dict[str, View] = field(default_factory=dict)
    comparisons: dict[str, Comparison] = field(default_factory=dict)
    measurements: dict[str, Measurement] = field(default_factory=dict)
    """These measurements have no variables, and so can be solved outside any study."""
    descriptions: dict[str, str] = field(default_factory=dict)
    """These are the descriptions of the `measurements`, by name."""
    files: dict[str, list[str]] = field(default_factory=dict)
    """This maps "problems/NAME", "measurements/NAME" and "studies/NAME" to the user's files.

    They are the files that the entry reads or, for a study, that its problem or measurement reads.
    """
    warnings: list[str] = field(default_factory=list)


def is_measurement(problem: Problem | Measurement) -> "TypeIs[Measurement]":
    """Tell whether a study's `problem` is a measurement."""
    return "data" in problem


def is_forward(problem: Problem | Measurement) -> bool:
    """Tell whether the truth is the solution of a forward problem, rather than a formula."""
    return not is_measurement(problem) and isinstance(problem["solution"], dict)


def true_face(problem: Problem | Measurement) -> list[list[Number]] | str | None:
    """Return the vertices or the file of the true face of unknown shape, or None without one."""
    solution = None if is_measurement(problem) else problem["solution"]
    return solution.get("face") if isinstance(solution, dict) else None


def hidden_conditions(problem: Problem | Measurement) -> list[Entry]:
    """Return the forward problem's conditions on the hidden boundary. A formula has none."""
    solution = None if is_measurement(problem) else problem["solution"]
    return solution["conditions"] if isinstance(solution, dict) else []
