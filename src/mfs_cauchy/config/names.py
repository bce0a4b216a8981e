"""This module names the axes and the stored variables of a study, and says what each means.

A study solves its problem in every cell of a grid, and a cell is one value of each axis. The
config's checks take from here which names exist, the NetCDF files their descriptions, and the
figures their labels. In the descriptions, Aw = b is the collocation system of the MFS, w holds the
sources' weights, u_N is the reconstruction and u is the exact solution.

The groups BY_… hold the variables that are stored for each criterion, for each fixed α, for each
layout (a choice of sources), and for each set of exact data. `ERRORS` holds the error measures.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

from ..scoring.errors import ERRORS
from .records import Axes, Cell, Labels, Sweep, is_measurement


class Meaning(NamedTuple):
    """This holds the short label of an axis or a variable, and its NetCDF `long_name`."""

    label: str
    long_name: str


AXES = {
    "delta": Meaning("δ", "relative noise level"),
    "M": Meaning("M", "number of collocation points"),
    "N": Meaning("N", "number of sources in all; 0 where unused"),
    "R": Meaning("R", "radius or offset of the outer sources; 0 where unused"),
    "R_in": Meaning("R_in", "radius or offset of the sources in holes; 0 where unused"),
    "share": Meaning("share", "measured share of the outer boundary"),
    "frequency": Meaning("frequency", "frequency of the exact solution's terms"),
    "alpha": Meaning("α", "regularization parameter; the penalty is alpha^2 |w|^2"),
}
"""These are the built-in axes. Any other is a `$name`, or an argument of a user's function."""
LAYOUT_AXES = ("N", "R", "R_in")
"""These axes set the sources of Tikhonov MFS. The solver `auto` ignores them."""

BY_CRITERION = {
    "alpha_chosen": Meaning("chosen α", "regularization parameter that the criterion chose"),
    "status": Meaning("status", "whether the criterion found an optimum that can be trusted"),
}
BY_ALPHA = {
    "error_at_alpha": Meaning("error", "max |u_N - u| / max |u| on the whole boundary, at alpha"),
    "residual_norm": Meaning("residual norm", "|Aw - b| at alpha"),
    "solution_norm": Meaning("solution norm", "|w| at alpha"),
}
BY_LAYOUT = {
    "condition_number": Meaning("condition number", "largest singular value of A over the least"),
    "effective_condition_number": Meaning(
        "effective condition number", "|b| / (least singular value * |w|), exact data, alpha = 0"
    ),
}
BY_PROBLEM = {
    "data_max": Meaning("largest datum", "largest magnitude in the exact Cauchy data"),
    "solution_max": Meaning("largest |u|", "max |u| on the whole boundary"),
}
OF_FORWARD = {
    "solution_error": Meaning("truth's error", "estimated max error of the truth / max |u|"),
}
"""This variable is stored only where the truth is the solution of a forward problem."""
OF_MEASUREMENTS = {
    "hidden_heat_flow": Meaning(
        "hidden heat flow", "outward heat flow through the hidden part; the mean over frames"
    ),
    "hidden_heat_flow_std": Meaning("its standard deviation", "of hidden_heat_flow, in one frame"),
}
"""These variables are stored only for a measurement."""
VARIABLES = {name: Meaning(error.label, error.long_name) for name, error in ERRORS.items()}
VARIABLES |= BY_CRITERION | BY_ALPHA | BY_LAYOUT | BY_PROBLEM | OF_FORWARD | OF_MEASUREMENTS
HELD_OUT_SHARE = 1 / 5
"""Each draw holds out this share of a measurement's sensors, for cross-validation."""
_IF_MEASURED = {
    "error": "root mean square miss at held-out sensors / the readings' spread",
    "error_at_alpha": "root mean square miss at held-out sensors / the readings' spread",
    "effective_condition_number": "|b| / (least singular value * |w|), all readings, alpha = 0",
}
"""A measurement has no exact solution, so these variables have other descriptions for it."""

SECONDS = "seconds"
"""A `timed` study stores this variable. In any other, the name is free for methods and axes."""
STEPS = "steps"
"""A method that is a generator gets all values of this axis at once."""
NOT_AXES = ("criterion", "draw", "quantile")
"""These are the dimensions of stored variables that are not axes of the grid."""
RETURNED = r"[^\W\d]\w{0,63}"
"""The names under which a method returns further numbers must match this pattern."""
RESERVED = (
    *NOT_AXES,
    "fit",
    "bound",
    "failed",
    "flagged",
    "error_above_1",
    "mean_coverage",
    "status_count",
)
"""The NetCDF files use these names, besides those of axes and variables."""


def long_name(name: str, sweep: Sweep) -> str:
    """Return the description of an axis or a built-in variable in this study's files."""
    problem = sweep["problem"]
    if is_measurement(problem):
        if name in _IF_MEASURED:
            return _IF_MEASURED[name]
    elif name == "delta" and problem["noise"]["kind"] == "absolute":
        return "absolute noise level"
    if name in sweep.get("own_errors", {}):
        return f"the error {sweep['own_errors'][name]['reference']}"
    if name == SECONDS and sweep.get("timed"):
        return "processor time of a draw, with its share of the set-up"
    if name in AXES or name in VARIABLES:
        return (AXES | VARIABLES)[name].long_name
    return f"the value of {name} in the problem, a rule or a method"


def label_of(name: str, labels: Labels | None = None) -> str:
    """Return the label of an axis, a variable or a criterion.

    It is the user's label, or else the built-in one, or else the name itself.
    """
    built_in = {key: meaning.label for key, meaning in (AXES | VARIABLES).items()}
    built_in["dudn"] = "∂u/∂n"
    return (labels or {}).get(name) or built_in.get(name, name)


def ordered(axes: Iterable[str]) -> list[str]:
    """Return the axes in standard order: the built-in ones, the others by name, then alpha."""
    names = set(axes)
    built_in = [name for name in AXES if name in names and name != "alpha"]
    user_defined = sorted(names - AXES.keys())
    last = ["alpha"] if "alpha" in names else []
    return [*built_in, *user_defined, *last]


def sensor_counts(axes: Axes, sweep: Sweep) -> Sequence[int]:
    """Return the values of the axis M or, if there is none, the fixed number of sensors."""
    return axes["M"] if "M" in axes else [sweep["facts"]["sensor_count"]]


def cells(axes: Axes, names: Sequence[str]) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Yield the indices and the values of every combination of the named axes that exist."""
    names = [name for name in names if name in axes]
    index_ranges = [range(len(axes[name])) for name in names]
    for place in product(*index_ranges):
        indices = dict(zip(names, place, strict=True))
        values = {name: axes[name][index] for name, index in indices.items()}
        yield indices, values


def describe(cell: Cell, labels: Labels | None = None) -> str:
    """Return a cell as text, such as "δ = 0.05, M = 600", without N, R or R_in if they are 0."""
    used = {name: value for name, value in cell.items() if value or name not in LAYOUT_AXES}
    return ", ".join(
        f"{label_of(name, labels)} = {value_text(used[name], labels)}" for name in ordered(used)
    )


def value_text(value: float | str, labels: Labels | None = None) -> str:
    """Return a value of an axis as text. A text is replaced by its label, if it has one."""
    return (labels or {}).get(value, value) if isinstance(value, str) else f"{value:g}"


def has_texts(axes: Axes, name: str | None) -> bool:
    """Tell whether the axis `name` exists and its values are texts."""
    return name in axes and isinstance(axes[str(name)][0], str)
