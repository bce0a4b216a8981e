"""A checked config as typed records.

They are dictionaries of plain data. So they go into a job's parameters and a file's attributes as
JSON, and a job reads them without pydantic. The models of the same names say what users may write.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NotRequired, TypedDict

from ..body.description import Body, Entry

if TYPE_CHECKING:
    from typing_extensions import TypeIs

Axes = Mapping[str, Sequence[Any]]
Cell = Mapping[str, Any]
"""One value for each of some axes."""
Labels = Mapping[str, str]
"""Users' texts in place of names."""
Arguments = dict[str, Any]
"""The name of a shape or a term, and the arguments of its definition."""
Number = Any
"""A float, or "$name" until a cell's value is put in."""


class Equation(TypedDict):
    kind: str
    k: Number


class Noise(TypedDict):
    kind: str
    distribution: str
    only: str | None
    correlation: Number
    position: Number


class Part(TypedDict):
    """A measured part. Under `where`, the next three keys may be None."""

    where: dict[str, Any] | None
    boundary: Any
    start: Number
    stop: Number
    depth: Number
    measures: list[str]


class Points(TypedDict):
    points: list[list[Number]] | str
    measures: list[str] | None
    decimal: str | None
    sheet: str | None


class FromConditions(TypedDict):
    conditions: list[Entry]
    face: NotRequired[list[list[Number]] | str]
    """The true place of a face of unknown shape. There are no conditions then."""


class Facts(TypedDict):
    """What decides how a case is solved and at what cost, and its entry does not say outright."""

    dimension: int
    boundary_count: int
    pieces: int
    """Of one material each."""
    has_conditions: bool
    """Whether functions must meet conditions or interfaces, and so take a mixed problem."""
    is_nonlinear: bool
    """Whether the body or its truth has a table against u, or a face of unknown shape."""
    is_uncertain: bool
    """Whether the body or the sensors' places have a tolerance."""
    shares_svd: bool
    """Whether all draws have one matrix."""
    sensor_count: int
    """0 where M is an axis."""
    frames: int
    knows_noise: bool


class Problem(Body):
    equation: Equation
    outer: Arguments
    holes: list[Arguments]
    measured: list[Any]
    """Either each a `Part`, or each `Points`."""
    share: Number
    solution: list[Arguments] | FromConditions | str
    noise: Noise
    sources: Literal["circles", "offset"]
    modules: dict[str, str | None]
    """The folder of each module:function that it names; None if the module is installed."""
    digest: str
    """Of the content of its files."""
    paths: NotRequired[dict[str, str]]
    """The file for which each text of a `$name` stands."""


class Measurement(TypedDict):
    """The arguments of `mfs-cauchy solve`. It has a body's keys, with files in place of lists."""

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
    """A user's rule, method or error."""

    reference: str
    """Its module:function."""
    folder: str | None
    files: list[str]
    code: str
    """The fingerprint of those."""
    axes: list[str]
    """Those that it is given."""
    is_generator: bool
    looks_inside: bool
    """Whether it is an error that names `inside`."""


class Sweep(TypedDict):
    """What decides some numbers: those of a whole study, or of one chunk of it."""

    problem: Problem | Measurement
    facts: Facts
    grid: dict[str, list[Any]]
    criteria: list[str]
    """Users' rules and methods are among them."""
    rules: dict[str, Function]
    methods: dict[str, Function]
    own_axes: list[str]
    """Those that only users' functions take, which may include alpha."""
    at_alpha: bool
    """Whether Tikhonov's solutions are stored along the axis alpha."""
    errors: list[str]
    own_errors: dict[str, Function]
    """By the names under which they are stored."""
    timed: bool
    seed: int
    first_draw: int
    draws: int
    best_cells: NotRequired[list[tuple[str, Cell, Cell]]]
    """Of a figure: for each criterion and value of its `by`, the values of its `best` axes."""


class Study(Sweep):
    chunks: dict[str, int]
    first: dict[str, Any]
    """Each axis's first value as it was written, which stands wherever `at` has none."""


class Selection(TypedDict):
    """What a fit or a figure takes of a study's results. Each kind has only some of the keys."""

    kind: str
    at: dict[str, Any]
    best: list[str]
    best_by: NotRequired[str | None]
    x: NotRequired[Any]
    y: NotRequired[Any]
    z: NotRequired[str]
    by: NotRequired[str | None]
    along: NotRequired[list[str]]


class Fit(Selection):
    range: list[float] | dict[str, list[float]] | None


class Figure(Selection):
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
    """Tables of several studies, below one another."""

    tables: dict[str, Figure]
    """By study."""
    x: str | None
    y: list[str]
    criteria: list[str]
    caption: str
    title: str | None
    width: float | None


class Quantity(TypedDict):
    at: dict[str, Any]
    variable: str | None
    fit: str | None
    coefficient: str
    criterion: str | None


class Claim(TypedDict):
    claim: str
    of: Quantity
    over: Quantity | None
    value: float | None
    at_least: float | None
    at_most: float | None


class View(TypedDict):
    """What is shown of a study."""

    description: str
    problem_name: str
    compare: str | None
    fits: dict[str, Fit]
    figures: dict[str, Figure]
    published: list[Claim]


class Style(TypedDict):
    width: float | None
    sheet: str | None
    labels: dict[str, str]
    math: bool


@dataclass
class Checked:
    """A whole config, in slices small enough that an edit reruns only what it touches."""

    only: list[str]
    style: Style
    studies: dict[str, Study] = field(default_factory=dict)
    views: dict[str, View] = field(default_factory=dict)
    comparisons: dict[str, Comparison] = field(default_factory=dict)
    measurements: dict[str, Measurement] = field(default_factory=dict)
    """Those that are solved on their own, and so have no variables."""
    descriptions: dict[str, str] = field(default_factory=dict)
    """Of the measurements."""
    files: dict[str, list[str]] = field(default_factory=dict)
    """The user's files that each "measurements/NAME" reads, and the case of each "studies/NAME"."""
    warnings: list[str] = field(default_factory=list)


def is_measurement(problem: Problem | Measurement) -> "TypeIs[Measurement]":
    """Tell which kind of entry a study's `problem` is."""
    return "data" in problem


def is_forward(problem: Problem | Measurement) -> bool:
    """Tell whether its truth is the solution of a forward problem, and no formula."""
    return not is_measurement(problem) and isinstance(problem["solution"], dict)


def true_face(problem: Problem | Measurement) -> list[list[Number]] | str | None:
    solution = None if is_measurement(problem) else problem["solution"]
    return solution.get("face") if isinstance(solution, dict) else None


def hidden_conditions(problem: Problem | Measurement) -> list[Entry]:
    """Return those that determine a problem's solution; none if it is a formula."""
    solution = None if is_measurement(problem) else problem["solution"]
    return solution["conditions"] if isinstance(solution, dict) else []
