"""This module checks that fits, figures and published values ask only for what a study has.

`config/check.py` calls `check_views` for each study, so that a mistake shows before anything is
solved. A fit or a figure, here called a view, selects stored results by these keys:

    x, y, z    the axes along which it runs, and the stored variable that it shows
    along      the axes that give a curve's points, if x is a stored variable too
    by         an axis with a curve or a column for each value
    at         the values at which other axes are held
    best       the axes over which the cell with the least median of `best_by` is taken
    against    a criterion by whose results the others' are divided, draw by draw

The variable that the best cell minimizes is its objective. Curves, contour maps and tables (the
`PLOTS`) run along axes, and all other figures show one cell, which is one value of each axis.
`dimensions(study)` maps each stored variable to its dimensions, and `names_in(view, key)` lists the
names under a key. A fault is a `KeyedError`, and `with under(*key)` prefixes its config key.
"""

from math import prod
from typing import Any

from ...body.body import Body
from ...errors import InputError, Key, KeyedError, suggestion
from ...scoring.errors import ERRORS, errors_stored
from ..dependence import (
    count_cells,
    dimensions,
    has_layout,
    ignored_axes,
    ignored_by_all,
    problem_axes,
    shows_sources,
)
from ..models.base import under
from ..names import AXES, RESERVED, SECONDS, VARIABLES, has_texts, value_text
from ..records import Figure, Fit, Selection, Study, View, is_measurement
from ..views import (
    FIGURES_OF_CRITERIA,
    FIGURES_OF_TRUTH,
    PLOTS,
    criteria_in_cell,
    fitted_values,
    names_in,
    objective_of,
    regressions,
    sweep_of_cell,
    variable_key,
)
from .problem import Bodies, checked_cells
from .study import NO_TRUTH, check_criteria, check_layouts, check_M

NO_BEST = "it says what `best` minimizes, which is not given"
MAX_LINES = 60
"""A table may have at most this many rows, and a figure or a fit this many curves."""
MAX_FITTED_CELLS = 50_000
"""A fit may span at most this many cells. Resampling so many takes a minute or two."""


def check_views(study: Study, view: View, body: Body) -> None:
    """Check all that is shown of a study. `body` is that of the study's first cell."""
    for name, fit in view["fits"].items():
        with under("fits", name):
            _check_fit(study, fit)
    for name, figure in view["figures"].items():
        with under("figures", name):
            if figure["best_by"] and not figure["best"]:
                raise KeyedError(("best_by",), NO_BEST)
            if figure["kind"] in PLOTS:
                check_plot(study, figure)
            else:
                _check_cell_figure(study, figure, body)
    _check_published(study, view)


def _check_published(study: Study, view: View) -> None:
    """Refuse a published value that is compared with an unknown variable or fit."""
    fit_labels: list[str] = []
    for name, fit in view["fits"].items():
        for regression in regressions(name, fit, study["grid"]):
            fit_labels += regression.labels.values()
    for index, claim in enumerate(view["published"]):
        for key, quantity in {"of": claim["of"], "over": claim["over"]}.items():
            if not quantity:
                continue
            variable = quantity["variable"]
            if variable and variable not in VARIABLES:
                with under("published", index, key, "variable"):
                    _dimensions_of(study, variable)  # refuses one that is not stored
            label = quantity["fit"]
            if label and label not in fit_labels:
                cause = f"unknown fit '{label}'; {suggestion(label, fit_labels)}"
                raise KeyedError(("published", index, key, "fit"), cause)


def _check_fit(study: Study, fit: Fit) -> None:
    """Check a regression on one axis (a line) or on two (a plane), and limit its size."""
    if fit["best_by"] and not fit["best"]:
        raise KeyedError(("best_by",), NO_BEST)
    _check_slice(study, fit)
    _check_numbers(study, fit, ["x", "y"], "a fit")

    x_axes = names_in(fit, "x")
    is_plane = len(x_axes) > 1
    if isinstance(fit["range"], list) and is_plane:
        cause = f"a plane needs it by axis, as in {{{x_axes[0]}: {fit['range']}}}"
        raise KeyedError(("range",), cause)
    if isinstance(fit["range"], dict):
        for axis in sorted(fit["range"].keys() - set(x_axes)):
            raise KeyedError(("range", axis), "the fit has no such x")
    counts = [len(fitted_values(study["grid"], fit, axis)) for axis in x_axes]
    if min(counts) < 2:
        shortest = x_axes[counts.index(min(counts))]
        cause = f"a line needs two values of {shortest} in range"
        raise KeyedError(("x",), f"{cause} (positive for a log)")

    lines = count_cells(study, names_in(fit, "by"))
    if lines > MAX_LINES:
        raise KeyedError(("by",), f"{lines:,} lines are past the limit of {MAX_LINES}")
    cells = lines * prod(counts) * count_cells(study, fit["best"]) * max(len(study["criteria"]), 1)
    if (fit["best"] or fit["by"] or is_plane) and cells > MAX_FITTED_CELLS:
        cause = f"{cells:,} cells, of all criteria together, are past the limit of"
        raise InputError(f"{cause} {MAX_FITTED_CELLS:,} for a fit")


def check_plot(study: Study, figure: Figure) -> None:
    """Check a curve, a contour map or a table."""
    if figure.get("along"):
        _check_along(study, figure)
    else:
        if figure["kind"] == "curve" and figure["x"] in dimensions(study):
            cause = f"{figure['x']} is a variable; say with `along` which axis gives the points"
            raise KeyedError(("x",), cause)
        _check_slice(study, figure)
    for name in sorted(set(figure["criteria"]) - set(study["criteria"])):
        raise KeyedError(("criteria",), f"the study does not run '{name}'")
    for value in sorted(
        set(figure.get("values", ())) - set(study["grid"].get(figure["x"], ())), key=str
    ):
        raise KeyedError(("values",), f"{value_text(value)} is not on the axis {figure['x']}")
    has_row_for_each_x = figure["kind"] == "table" and not figure["values"]
    line_keys = ["x", "by"] if has_row_for_each_x else ["by"]
    for key in line_keys:
        if count_cells(study, names_in(figure, key)) > MAX_LINES:
            raise KeyedError((key,), f"a figure has room for {MAX_LINES} lines at most")
    if figure["kind"] == "curve":
        _check_numbers(study, figure, ["y"], "this figure")
    elif figure["kind"] == "contour":
        _check_numbers(study, figure, ["x", "y", "z"], "this figure")
    if figure.get("orders"):
        _check_orders(study, figure)
    if figure.get("against"):
        with under("against"):
            _check_against(study, figure)


def _check_numbers(study: Study, view: Selection, keys: list[str], what: str) -> None:
    """Refuse an axis of texts under any of these keys. `what` names the view in the message."""
    for key in keys:
        for name in names_in(view, key):
            if has_texts(study["grid"], name):
                raise KeyedError((key,), f"{what} needs numbers here, and {name} has texts")


def _check_along(study: Study, figure: Figure) -> None:
    """Check a curve of one stored variable against another, such as the error against the time.

    Each of the two is checked as if it were drawn against an axis under `along`.
    """
    along = figure["along"]
    shown = figure["criteria"] or study["criteria"]
    if figure["x"] in study["grid"]:
        raise KeyedError(
            ("along",), f"this is for an x that is a variable, and {figure['x']} is an axis"
        )
    for axis in along:
        curve_of_x: Figure = {**figure, "x": axis, "y": [figure["x"]]}
        curve_of_y: Figure = {**figure, "x": axis}
        try:
            _check_slice(study, curve_of_x)
        except KeyedError as error:
            written_keys: dict[Key, Key] = {("x",): ("along",), ("y",): ("x",)}
            raise KeyedError(written_keys.get(error.key, error.key), str(error)) from None
        _check_slice(study, curve_of_y)
    for criterion in sorted(set(shown) & set(study["criteria"])):
        used = [axis for axis in along if axis not in ignored_axes(study, criterion)]
        if len(used) > 1:
            cause = (
                f"{criterion} depends on both {used[0]} and {used[1]}; put one under `at` or `best`"
            )
            raise KeyedError(("along",), cause)


def _check_orders(study: Study, figure: Figure) -> None:
    """Refuse orders of convergence unless at least two rows have a positive x."""
    x = figure["values"] or study["grid"].get(figure["x"], [])
    if has_texts(study["grid"], figure["x"]) or len([value for value in x if value > 0]) < 2:
        raise KeyedError(("orders",), "an order needs two rows whose x is a positive number")


def _check_against(study: Study, figure: Figure) -> None:
    """Check that the ratio to the criterion under `against` can be taken, draw by draw."""
    reference = figure["against"]
    shown = figure["criteria"] or study["criteria"]
    if reference not in study["criteria"]:
        hint = suggestion(reference, study["criteria"])
        raise InputError(f"the study does not run '{reference}'; {hint}")
    is_curve = figure["kind"] == "curve"
    if (is_curve and set(shown) == {reference}) or len(study["criteria"]) < 2:
        raise InputError(f"there is no other criterion than {reference} to compare with it")
    unpaired = [
        name
        for name in figure["y"]
        if name in figure["best"] or "criterion" not in _dimensions_of(study, name)
    ]
    # A table needs a ratio for one of its variables, and a curve for all of them.
    if unpaired == figure["y"] or (unpaired and is_curve):
        raise InputError(f"{unpaired[0]} has no value for each criterion and draw, and so no ratio")


def _dimensions_of(study: Study, variable: str) -> tuple[str, ...]:
    """Return the dimensions of a variable, or raise `InputError` if the study does not store it."""
    stored = dimensions(study)
    on_request = errors_stored("on request")
    stored.pop("status", None)  # it is a code, of which no median can be shown
    if variable in stored:
        return stored[variable]
    if study["methods"] and variable not in (*RESERVED, *on_request, *study["grid"], "status"):
        return stored["error"]  # what a method returns shows only when it runs
    if variable == SECONDS:
        raise InputError(f"the study stores {SECONDS} only with `timed: true`")
    if variable not in VARIABLES:
        raise InputError(f"unknown variable '{variable}'; {suggestion(variable, stored)}")
    if variable in ERRORS and is_measurement(study["problem"]) and variable != "error":
        raise InputError(f"{variable} {NO_TRUTH}; the study stores only {', '.join(stored)}")
    hint = f"; add {variable} to `errors`" if variable in on_request else ""
    raise InputError(f"the study stores only {', '.join(stored)}{hint}")


def _check_slice(study: Study, view: Selection) -> None:
    """Check that a view's variables are stored, and depend on the axes that it names."""
    key = variable_key(view)
    variables = names_in(view, key)
    named_axes = _named_axes(view)
    distinct_axes = {axis for _, axis in named_axes}
    if not variables or len(distinct_axes) < len(named_axes):
        raise InputError("needs a variable, and axes that differ")
    for axis_key, axis in named_axes:
        if axis not in (*AXES, *study["grid"]):
            cause = f"unknown axis '{axis}'; {suggestion(axis, study['grid'])}"
            raise KeyedError((axis_key,), cause)

    objective = _checked_objective(study, view) if view["best"] else None
    for variable in variables:
        with under(key):
            _check_variable(study, view, variable, objective)
        # With `best`, the objective chooses a cell at each point, so it must have all the axes.
        _check_depends_on(study, objective or variable, named_axes)
    _check_on_grid(study, view)


def _named_axes(view: Selection) -> list[tuple[str, str]]:
    """Return a (key, axis) pair for each axis that a view runs along or takes the best of."""
    axis_keys = [key for key in ("x", "y", "by", "best") if key != variable_key(view)]
    return [(key, axis) for key in axis_keys for axis in names_in(view, key)]


def _check_variable(study: Study, view: Selection, variable: str, objective: str | None) -> None:
    """Check one variable that a view shows. `objective` is None unless the view has `best`.

    In place of a stored variable, a view may show the best value of an axis under `best`.
    """
    best = view["best"]
    if variable in study["grid"] and variable not in best:
        raise InputError(f"{variable} is an axis; for its best value, list it under `best`")
    dims = (variable,) if variable in best else _dimensions_of(study, variable)
    if objective is None:
        return
    if set(dims).isdisjoint(best):
        hint = "; error_at_alpha does" if "alpha" in best else ""
        raise InputError(f"{variable} depends on no axis under `best`{hint}")
    if "criterion" in dims and not _has_criteria(study, objective):
        raise InputError(f"{variable} has no best cell by {objective}, which has no criterion")


def _check_depends_on(study: Study, variable: str, named_axes: list[tuple[str, str]]) -> None:
    """Refuse an axis, given as a (key, axis) pair, that is not a dimension of the variable."""
    for key, axis in named_axes:
        dims = _dimensions_of(study, variable)
        if axis not in dims:
            known = ", ".join(dims) or "nothing"
            raise KeyedError((key,), f"{variable} does not depend on {axis}, only on {known}")


def _checked_objective(study: Study, view: Selection) -> str:
    """Check `best` and `best_by`, and return the variable that the best cell minimizes."""
    for axis in view["best"]:
        if axis in view["at"]:
            raise KeyedError(("at", axis), "this axis is under `best`, which chooses its value")
        if study["grid"].get(axis, [0]) == [0]:  # an unused axis of the sources holds only 0
            cause = f"the grid has no axis '{axis}'; {suggestion(axis, study['grid'])}"
            raise KeyedError(("best",), cause)
    objective = objective_of(view, dimensions(study))
    with under("best_by"):
        dims = _dimensions_of(study, objective)
        if objective == SECONDS and study["timed"]:
            raise InputError("times differ from run to run, so they must not choose a cell")
    criteria = names_in(view, "criteria") or study["criteria"]
    if "criterion" in dims:
        for axis in sorted(set(view["best"]) & set(dims)):
            if axis in ignored_by_all(study, criteria):
                raise KeyedError(("best",), f"{axis} has no effect on {' or '.join(criteria)}")
    return objective


def _has_criteria(study: Study, variable: str) -> bool:
    """Tell whether the variable is stored for each criterion."""
    return "criterion" in _dimensions_of(study, variable)


def _check_on_grid(study: Study, view: Selection) -> None:
    """Refuse a value under `at` for which the study stores no results."""
    for axis, value in view["at"].items():
        if value not in study["grid"].get(axis, ()):
            raise KeyedError(("at", axis), f"{value_text(value)} is not on the grid")


def _check_best_cell(study: Study, figure: Figure, criteria: list[str]) -> None:
    """Check `best` in a figure of one cell.

    The best cell is chosen from the stored errors of each criterion that is shown.
    """
    objective = _checked_objective(study, figure)
    # A figure of the SVD has one cell for all its criteria, so it can be the best for only one.
    has_cell_for_each = len(criteria) == 1 or figure["kind"] in FIGURES_OF_CRITERIA
    are_all_run = set(criteria) <= set(study["criteria"])
    if not (_has_criteria(study, objective) and has_cell_for_each and are_all_run):
        raise KeyedError(
            ("best",), "this figure shows the best cell of one of the study's criteria"
        )
    if len(criteria) > 1 or figure.get("by"):
        changes_problem = set(problem_axes(study)) - {"M"}
        for axis in sorted(set(figure["best"]) & changes_problem):
            cause = f"{axis} changes the problem, so each curve's best needs a figure of its own"
            raise KeyedError(("best",), cause)
    for axis in sorted(set(figure["best"]) - set(_dimensions_of(study, objective))):
        raise KeyedError(("best",), f"{objective} does not depend on {axis}")
    _check_on_grid(study, figure)


def _check_by(study: Study, figure: Figure, criteria: list[str]) -> None:
    """Check the axis along which a figure of one cell has a curve for each value."""
    axis = str(figure["by"])
    if axis not in study["grid"]:
        raise InputError(f"unknown axis '{axis}'; {suggestion(axis, study['grid'])}")
    if axis in (*figure["at"], *figure["best"]):
        raise InputError(f"{axis} is under `at` or `best` too, which leaves it one value")
    if axis in ignored_by_all(sweep_of_cell(study, figure), criteria):
        raise InputError(f"{axis} has no effect on {' or '.join(criteria)}")
    if len(study["grid"][axis]) * len(criteria) * len(figure["factors"]) > MAX_LINES:
        raise InputError(f"a figure has room for {MAX_LINES} lines at most")


def _check_cell_figure(study: Study, figure: Figure, body: Body) -> None:
    """Check a figure of one cell. The cell is solved afresh, so it need not lie on the grid."""
    domain = body.domain
    if figure["kind"] in FIGURES_OF_TRUTH and is_measurement(study["problem"]):
        raise KeyedError(("kind",), f"this figure {NO_TRUTH}")
    criteria = criteria_in_cell(study, figure)
    for name in criteria:
        is_users = ":" in name  # as in module:function
        if is_users and name not in study["criteria"]:
            raise KeyedError(("criteria",), f"the study does not run '{name}'")
    check_criteria(study, criteria)
    if figure["best"]:
        _check_best_cell(study, figure, criteria)
    if figure.get("by"):
        with under("by"):
            _check_by(study, figure, criteria)
    if figure["kind"] == "solution" and domain.dimension == 3:
        raise KeyedError(("kind",), "a surface has no trace to draw; use `error_map`")
    panels = len(figure.get("factors", [1])) * len(criteria) * len(domain.boundaries)
    if not 0 < panels <= MAX_LINES:
        raise InputError(f"a figure needs between 1 and {MAX_LINES} panels")
    with under("at"):
        _check_cell(study, figure, body)


def _check_cell(study: Study, figure: Figure, body: Body) -> None:
    """Apply to a figure's cell the checks of a study's sensors, body and sources."""
    problem = study["problem"]
    cell = _cell_as_grid(study, figure)
    check_M(cell, study)
    bodies: Bodies
    if not figure["at"]:
        bodies = [({}, body)]
    elif is_measurement(problem):
        from .measurement import checked_measurement  # slow: imports the file readers

        bodies, _ = checked_measurement(problem, cell)
    else:
        bodies = checked_cells(problem, cell)
    solves_with_sources = figure["kind"] != "layout" and has_layout(sweep_of_cell(study, figure))
    if solves_with_sources or shows_sources(study, cell):
        check_layouts(cell, study, bodies)


def _cell_as_grid(study: Study, figure: Figure) -> dict[str, list[Any]]:
    """Check a figure's `at`, and return its cell as a grid with one value on each axis.

    A text must be on the study's grid, but a number need only be in its axis's range.
    """
    cell = {name: [value] for name, value in study["first"].items()}
    for axis, value in figure["at"].items():
        if has_texts(cell, axis) or isinstance(value, str):
            if value not in study["grid"].get(axis, ()):
                raise KeyedError((axis,), f"{value_text(value)} is not on the grid")
        elif axis not in cell or (axis in AXES and value < 0) or (axis == "M" and value < 1):
            raise KeyedError((axis,), "not an axis of the grid, or out of its range")
        is_users_integer = isinstance(study["first"][axis], int) and axis not in AXES
        if is_users_integer and not value.is_integer():
            raise KeyedError((axis,), "must be a whole number, as the axis has no others")
        cell[axis] = [value]
    return cell
