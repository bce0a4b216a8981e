"""This module says which of a study's results a fit or a figure selects.

`analysis/`, the report and the config's checks all read a fit or a figure through it. Here either
is called a view, and these of its keys select results:

    x, y, z    the axes along which it runs, and the stored variable that it shows
    along      the axes that give a curve's points, if x is a stored variable too
    by         an axis with a curve or a column for each value
    at         the values at which other axes are held; by default the first of each
    best       the axes over which the cell with the least median of `best_by` is taken

A cell is one value of each axis. A `Sweep` is the record of a study, or of a part of one. A job
depends only on the part that it needs, so that an edit of the rest does not rerun it. A study's
`grid` has the sorted values of each axis, and `first` the value that the user wrote first. Its
`own_axes` are those that only users' functions take, and `own_errors` are users' error measures.
"""

from collections.abc import Iterator, Mapping, Sequence
from math import inf
from typing import Any, NamedTuple, cast

from .dependence import problem_axes
from .names import BY_ALPHA, has_texts
from .records import Axes, Cell, Figure, Fit, Selection, Study, Sweep

SELECTION_BIAS_NOTE = (
    "The best cell is chosen on the draws that also judge it, which flatters its error."
)
"""This note on selection bias goes with every result that uses `best`."""
PLOTS = ("curve", "contour", "table")
"""These kinds of figure run along the study's axes. The others show one cell."""
SOLVED_FIGURES = ("solution", "error_map", "lcurve", "picard", "error_split")
"""These kinds of figure solve one cell afresh, each by a module in `analysis/cells/`."""
FIGURES_OF_CRITERIA = ("solution", "error_map")
"""Among the `SOLVED_FIGURES`, these show criteria's solutions. The others show the SVD."""
FIGURES_OF_TRUTH = ("error_map", "error_split")
"""These kinds of figure need the exact solution, which a measurement lacks."""
MOST_DRAWS_IN_CELL = 200
"""A figure of one cell solves at most this many draws of the noise."""


def names_in(view: Selection, key: str) -> list[str]:
    """Return the names under a key of the view as a list, whether it holds none, one or several."""
    value: Any = view.get(key) or []
    return [value] if isinstance(value, str) else list(value)


def variable_key(view: Selection) -> str:
    """Return the key that names the variable shown: "z" for a contour map, and otherwise "y"."""
    return "z" if "z" in view else "y"


def free_axes(view: Selection) -> list[str]:
    """Return the axes along which a fit or a figure runs."""
    if view["kind"] == "solution":
        return []
    if "z" in view:
        keys = ("y", "x")
    elif view.get("along"):
        keys = ("along", "by")
    else:
        keys = ("x", "by")
    return [axis for key in keys for axis in names_in(view, key)]


def objective_of(view: Selection, dimensions: Mapping[str, Sequence[str]]) -> str:
    """Return the variable that the `best` cell minimizes, given stored variables' dimensions.

    It is `best_by`, or else the error. That is `error_at_alpha` if the view is about fixed values
    of α, and otherwise `error`, which is taken at the α that a criterion chose.
    """
    if view.get("best_by") not in (None, "error"):
        return str(view["best_by"])
    if "error_at_alpha" not in dimensions:
        return "error"
    if "error" not in dimensions:
        return "error_at_alpha"
    shown = names_in(view, variable_key(view))
    if any(name in BY_ALPHA for name in shown):
        return "error_at_alpha"
    # `error` depends on the axis alpha only if a user's function takes it.
    named_axes = {*free_axes(view), *view["best"], *view["at"]}
    if "alpha" in named_axes and "alpha" not in dimensions["error"]:
        return "error_at_alpha"
    return "error"


def fitted_values(axes: Axes, fit: Fit, axis: str) -> list[float]:
    """Return the values of `axis` that are in the fit's range and, for a power law, positive."""
    ends = fit["range"].get(axis) if isinstance(fit["range"], Mapping) else fit["range"]
    low, high = sorted(ends or (-inf, inf))
    return [x for x in axes[axis] if low <= x <= high and (x > 0 or fit["kind"] != "power_law")]


def cells_by(axes: Axes, by: str | None) -> list[tuple[Cell, str]]:
    """Return each value of the axis `by` as a cell and as a text.

    Numbers get 6 significant digits, or 12 if those are needed to tell them apart. Without an axis,
    the result is one empty cell.
    """
    if by is None:
        return [({}, "")]
    if has_texts(axes, by):
        return [({by: text}, text) for text in axes[by]]
    short_texts = {f"{value:g}" for value in axes[by]}
    digits = 6 if len(short_texts) == len(axes[by]) else 12
    return [({by: value}, f"{value:.{digits}g}") for value in axes[by]]


class Regression(NamedTuple):
    """A regression is one line or plane of a fit, with the other axes held at the values `at`."""

    at: Cell
    labels: dict[str, str]
    """This maps each x to the label of the slope along it, on the dimension `fit`."""


def regressions(name: str, fit: Fit, axes: Axes) -> Iterator[Regression]:
    """Yield the fit's regressions, one for each value of its axis `by`.

    For a fit named rate, the labels are such as rate, rate[R=4], rate[delta] or rate[delta,R=4].
    """
    x_axes = names_in(fit, "x")
    by = fit.get("by")
    for by_cell, by_text in cells_by(axes, by):
        labels = {}
        for x in x_axes:
            qualifiers = []
            if len(x_axes) > 1:
                qualifiers.append(x)
            if by:
                qualifiers.append(f"{by}={by_text}")
            qualifier = ",".join(qualifiers)
            labels[x] = f"{name}[{qualifier}]" if qualifier else name
        yield Regression({**fit["at"], **by_cell}, labels)


def criteria_in_cell(study: Sweep, figure: Figure) -> list[str]:
    """Return the criteria that a figure of one cell shows: by default, the study's first."""
    return figure["criteria"] or study["criteria"][:1] or ["lcurve_projected"]


def cell_of(study: Study, at: Cell) -> dict[str, Any]:
    """Return the cell that has the values in `at`, and the first value of every other axis.

    The axis alpha is left out unless a user's function takes it.
    """
    cell = {}
    for axis, first in study["first"].items():
        value = at.get(axis, first)
        # A method gets the values of a whole-numbered axis as integers.
        cell[axis] = int(value) if isinstance(first, int) and value == int(value) else value
    if "alpha" not in study["own_axes"]:
        cell.pop("alpha", None)
    return cell


def without_drawing_keys(figure: Figure) -> Figure:
    """Return a figure of one cell without the keys that only decide how it is drawn."""
    looks = ("caption", "title", "part", "x", "together")
    return cast(Figure, {key: value for key, value in figure.items() if key not in looks})


def sweep_of_inputs(study: Study) -> Sweep:
    """Return the part of the study on which its draws, the solvers' noisy data, depend."""
    axes = ("delta", *problem_axes(study))
    grid = {axis: values for axis, values in study["grid"].items() if axis in axes}
    return _unscored(study, grid, criteria=[], function_axes=[], draws=study["draws"])


def sweep_of_cell(study: Study, figure: Figure) -> Sweep:
    """Return the part of the study on which the numbers in a figure of one cell depend."""
    shows_criteria = figure["kind"] in FIGURES_OF_CRITERIA
    # A figure of the SVD needs the sources, so it gets one criterion that uses them.
    criteria = criteria_in_cell(study, figure) if shows_criteria else ["evidence"]
    grid = {axis: [value] for axis, value in cell_of(study, figure["at"]).items()}
    grid |= {axis: study["grid"][axis] for axis in names_in(figure, "by")}
    draws = min(study["draws"], MOST_DRAWS_IN_CELL)
    return _unscored(study, grid, criteria, study["own_axes"], draws)


def _unscored(
    study: Study,
    grid: dict[str, list[Any]],
    criteria: list[str],
    function_axes: list[str],
    draws: int,
) -> Sweep:
    """Return a part of the study that stores no errors and no times."""
    return Sweep(
        problem=study["problem"],
        facts=study["facts"],
        grid=grid,
        criteria=criteria,
        rules={name: function for name, function in study["rules"].items() if name in criteria},
        methods={name: function for name, function in study["methods"].items() if name in criteria},
        own_axes=function_axes,
        at_alpha=False,
        errors=[],
        own_errors={},
        timed=False,
        seed=study["seed"],
        first_draw=0,
        draws=draws,
    )
