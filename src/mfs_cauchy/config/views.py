"""This module says which of a study's results a fit or a figure selects."""

from collections.abc import Iterator, Mapping, Sequence
from math import inf
from typing import Any, NamedTuple, cast

from .dependence import problem_axes
from .names import BY_ALPHA, has_texts
from .records import Axes, Cell, Figure, Fit, Selection, Study, Sweep

FLATTERY = "The best cell is chosen on the draws that also judge it, which flatters its error."
PLOTS = ("curve", "contour", "table")
"""These kinds of figure run along the study's axes. The others show one cell."""
SOLVED_FIGURES = ("solution", "error_map", "lcurve", "picard", "error_split")
"""These kinds of figure solve one cell afresh, each by a module in `analysis/cells/`."""
FIGURES_OF_CRITERIA = ("solution", "error_map")
"""Among the `SOLVED_FIGURES`, these show criteria's solutions. The others show the SVD."""
FIGURES_OF_TRUTH = ("error_map", "error_split")
MOST_DRAWS_IN_CELL = 200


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
    keys = ("y", "x") if "z" in view else ("along" if view.get("along") else "x", "by")
    return [axis for key in keys for axis in names_in(view, key)]


def ruler_of(view: Selection, dimensions: Mapping[str, Sequence[str]]) -> str:
    """Return the variable that the `best` cell minimizes, given stored variables' dimensions."""
    if view.get("best_by") not in (None, "error"):
        return str(view["best_by"])
    shows_alpha = set(names_in(view, variable_key(view))) & BY_ALPHA.keys()
    varies_alpha = "alpha" in {*free_axes(view), *view["best"], *view["at"]} - {
        *dimensions.get("error", ())
    }
    is_wanted = shows_alpha or varies_alpha or "error" not in dimensions
    return "error_at_alpha" if is_wanted and "error_at_alpha" in dimensions else "error"


def fitted_values(axes: Axes, fit: Fit, axis: str) -> list[float]:
    """Return the values of `axis` that are in the fit's range and, for a power law, positive."""
    ends = fit["range"].get(axis) if isinstance(fit["range"], Mapping) else fit["range"]
    low, high = sorted(ends or (-inf, inf))
    return [x for x in axes[axis] if low <= x <= high and (x > 0 or fit["kind"] != "power_law")]


def places_by(axes: Axes, by: str | None) -> list[tuple[Cell, str]]:
    """Return each value of the axis `by` as a cell and as a text.

    Numbers get 6 significant digits, or 12 if those are needed to tell them apart. Without an axis,
    the result is one empty cell.
    """
    if by is None:
        return [({}, "")]
    if has_texts(axes, by):
        return [({by: text}, text) for text in axes[by]]
    digits = 6 if len({f"{value:g}" for value in axes[by]}) == len(axes[by]) else 12
    return [({by: value}, f"{value:.{digits}g}") for value in axes[by]]


class Regression(NamedTuple):
    """This is one line or plane of a fit."""

    at: Cell
    labels: dict[str, str]
    """This maps each x to the label of the slope along it, on the dimension `fit`."""


def regressions(name: str, fit: Fit, axes: Axes) -> Iterator[Regression]:
    """Yield the fit's regressions, one for each value of its axis `by`.

    For a fit named rate, the labels are such as rate, rate[R=4], rate[delta] or rate[delta,R=4].
    """
    xs = names_in(fit, "x")
    by = fit.get("by")
    for by_cell, place in places_by(axes, by):
        words = {x: ",".join([x] * (len(xs) > 1) + [f"{by}={place}"] * bool(by)) for x in xs}
        labels = {x: f"{name}[{text}]" if text else name for x, text in words.items()}
        yield Regression({**fit["at"], **by_cell}, labels)


def criteria_in_cell(study: Sweep, figure: Figure) -> list[str]:
    """Return the criteria that a figure of one cell shows."""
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


def without_looks(figure: Figure) -> Figure:
    """Return a figure of one cell without the keys that only decide how it is drawn."""
    looks = ("caption", "title", "part", "x", "together")
    return cast(Figure, {key: value for key, value in figure.items() if key not in looks})


def sweep_of_inputs(study: Study) -> Sweep:
    """Return the part of the study on which its draws depend."""
    axes = ("delta", *problem_axes(study))
    grid = {axis: values for axis, values in study["grid"].items() if axis in axes}
    return _unscored(study, grid, [], [], study["draws"])


def sweep_of_cell(study: Study, figure: Figure) -> Sweep:
    """Return the part of the study on which the numbers in a figure of one cell depend."""
    shows_criteria = figure["kind"] in FIGURES_OF_CRITERIA
    criteria = criteria_in_cell(study, figure) if shows_criteria else ["evidence"]
    grid = {axis: [value] for axis, value in cell_of(study, figure["at"]).items()}
    grid |= {axis: study["grid"][axis] for axis in names_in(figure, "by")}
    draws = min(study["draws"], MOST_DRAWS_IN_CELL)
    return _unscored(study, grid, criteria, study["own_axes"], draws)


def _unscored(
    study: Study, grid: dict[str, list[Any]], criteria: list[str], own_axes: list[str], draws: int
) -> Sweep:
    """Return a part of the study that stores no errors and no times."""
    return Sweep(
        problem=study["problem"],
        facts=study["facts"],
        grid=grid,
        criteria=criteria,
        rules={name: function for name, function in study["rules"].items() if name in criteria},
        methods={name: function for name, function in study["methods"].items() if name in criteria},
        own_axes=own_axes,
        at_alpha=False,
        errors=[],
        own_errors={},
        timed=False,
        seed=study["seed"],
        first_draw=0,
        draws=draws,
    )
