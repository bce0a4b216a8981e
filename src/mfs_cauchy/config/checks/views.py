"""This module checks that fits, figures and published values ask only for what a study has."""

from math import prod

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
    regressions,
    ruler_of,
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
                _check_detail(study, figure, body)
    labels = [
        label
        for name, fit in view["fits"].items()
        for regression in regressions(name, fit, study["grid"])
        for label in regression.labels.values()
    ]
    for index, claim in enumerate(view["published"]):
        for key, quantity in {"of": claim["of"], "over": claim["over"]}.items():
            if quantity and quantity["variable"] and quantity["variable"] not in VARIABLES:
                with under("published", index, key, "variable"):
                    _dimensions_of(study, quantity["variable"])
            if quantity and quantity["fit"] and quantity["fit"] not in labels:
                cause = f"unknown fit '{quantity['fit']}'; {suggestion(quantity['fit'], labels)}"
                raise KeyedError(("published", index, key, "fit"), cause)


def _check_fit(study: Study, fit: Fit) -> None:
    if fit["best_by"] and not fit["best"]:
        raise KeyedError(("best_by",), NO_BEST)
    _check_slice(study, fit)
    _check_numbers(study, fit, ["x", "y"], "a fit")
    grid = study["grid"]
    xs = names_in(fit, "x")
    if isinstance(fit["range"], list) and len(xs) > 1:
        raise KeyedError(("range",), f"a plane needs it by axis, as in {{{xs[0]}: {fit['range']}}}")
    for axis in fit["range"].keys() - set(xs) if isinstance(fit["range"], dict) else ():
        raise KeyedError(("range", axis), "the fit has no such x")
    counts = [len(fitted_values(grid, fit, axis)) for axis in xs]
    if min(counts) < 2:
        cause = f"a line needs two values of {xs[counts.index(min(counts))]} in range"
        raise KeyedError(("x",), f"{cause} (positive for a log)")
    lines = count_cells(study, names_in(fit, "by"))
    if lines > MAX_LINES:
        raise KeyedError(("by",), f"{lines:,} lines are past the limit of {MAX_LINES}")
    cells = lines * prod(counts) * count_cells(study, fit["best"]) * max(len(study["criteria"]), 1)
    if (fit["best"] or fit["by"] or len(xs) > 1) and cells > MAX_FITTED_CELLS:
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
    for name in set(figure["criteria"]) - set(study["criteria"]):
        raise KeyedError(("criteria",), f"the study does not run '{name}'")
    for value in set(figure.get("values", ())) - set(study["grid"].get(figure["x"], ())):
        raise KeyedError(("values",), f"{value_text(value)} is not on the axis {figure['x']}")
    for key in ("x", "by") if figure["kind"] == "table" and not figure["values"] else ("by",):
        if count_cells(study, names_in(figure, key)) > MAX_LINES:
            raise KeyedError((key,), f"a figure has room for {MAX_LINES} lines at most")
    of_numbers = {"curve": ["y"], "contour": ["x", "y", "z"]}.get(figure["kind"], [])
    _check_numbers(study, figure, of_numbers, "this figure")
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
    """Check a curve of one variable against another."""
    along = figure["along"]
    shown = figure["criteria"] or study["criteria"]
    if figure["x"] in study["grid"]:
        raise KeyedError(
            ("along",), f"this is for an x that is a variable, and {figure['x']} is an axis"
        )
    for axis in along:
        of_x: Figure = {**figure, "x": axis, "y": [figure["x"]]}
        of_y: Figure = {**figure, "x": axis}
        try:
            _check_slice(study, of_x)
        except KeyedError as error:
            keys: dict[Key, Key] = {("x",): ("along",), ("y",): ("x",)}
            raise KeyedError(keys.get(error.key, error.key), str(error)) from None
        _check_slice(study, of_y)
    for criterion in set(shown) & set(study["criteria"]):
        used = [axis for axis in along if axis not in ignored_axes(study, criterion)]
        if len(used) > 1:
            cause = (
                f"{criterion} depends on both {used[0]} and {used[1]}; put one under `at` or `best`"
            )
            raise KeyedError(("along",), cause)


def _check_orders(study: Study, figure: Figure) -> None:
    """Refuse orders of convergence unless at least two rows have a positive x."""
    x = figure["values"] or study["grid"].get(figure["x"], [])
    if has_texts(study["grid"], figure["x"]) or sum(value > 0 for value in x) < 2:
        raise KeyedError(("orders",), "an order needs two rows whose x is a positive number")


def _check_against(study: Study, figure: Figure) -> None:
    """Check that the ratio to the criterion under `against` can be taken, draw by draw."""
    reference = figure["against"]
    shown = figure["criteria"] or study["criteria"]
    if reference not in study["criteria"]:
        hint = suggestion(reference, study["criteria"])
        raise InputError(f"the study does not run '{reference}'; {hint}")
    if set(shown) == {reference} and figure["kind"] == "curve" or len(study["criteria"]) < 2:
        raise InputError(f"there is no other criterion than {reference} to compare with it")
    unpaired = [
        name
        for name in figure["y"]
        if name in figure["best"] or "criterion" not in _dimensions_of(study, name)
    ]
    if unpaired == figure["y"] or (unpaired and figure["kind"] == "curve"):
        raise InputError(f"{unpaired[0]} has no value for each criterion and draw, and so no ratio")


def _dimensions_of(study: Study, variable: str) -> tuple[str, ...]:
    """Return the dimensions of a variable, or raise `InputError` if the study does not store it."""
    stored = dimensions(study)
    on_request = errors_stored("on request")
    stored.pop("status", None)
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
    axes = [
        (axis_key, axis)
        for axis_key in ("x", "y", "by", "best")
        if axis_key != key
        for axis in names_in(view, axis_key)
    ]
    if not names_in(view, key) or len({axis for _, axis in axes}) < len(axes):
        raise InputError("needs a variable, and axes that differ")
    for axis_key, axis in axes:
        if axis not in (*AXES, *study["grid"]):
            raise KeyedError(
                (axis_key,), f"unknown axis '{axis}'; {suggestion(axis, study['grid'])}"
            )
    if view["best"]:
        ruler = _checked_ruler(study, view)
    for variable in names_in(view, key):
        with under(key):
            if variable in study["grid"] and variable not in view["best"]:
                raise InputError(f"{variable} is an axis; for its best value, list it under `best`")
            dims = (variable,) if variable in view["best"] else _dimensions_of(study, variable)
            if view["best"] and not set(dims) & set(view["best"]):
                hint = "; error_at_alpha does" * ("alpha" in view["best"])
                raise InputError(f"{variable} depends on no axis under `best`{hint}")
            if view["best"] and "criterion" in dims and not _has_criteria(study, ruler):
                raise InputError(f"{variable} has no best cell by {ruler}, which has no criterion")
        for axis_key, axis in axes:
            name = ruler if view["best"] else variable
            if axis not in (dims := _dimensions_of(study, name)):
                known = ", ".join(dims) or "nothing"
                raise KeyedError((axis_key,), f"{name} does not depend on {axis}, only on {known}")
    _check_on_grid(study, view)


def _checked_ruler(study: Study, view: Selection) -> str:
    """Check `best` and `best_by`, and return the variable that the best cell minimizes."""
    for axis in view["best"]:
        if axis in view["at"]:
            raise KeyedError(("at", axis), "this axis is under `best`, which chooses its value")
        if study["grid"].get(axis, [0]) == [0]:
            cause = f"the grid has no axis '{axis}'; {suggestion(axis, study['grid'])}"
            raise KeyedError(("best",), cause)
    ruler = ruler_of(view, dimensions(study))
    with under("best_by"):
        dims = _dimensions_of(study, ruler)
        if ruler == SECONDS and study["timed"]:
            raise InputError("times differ from run to run, so they must not choose a cell")
    criteria = names_in(view, "criteria") or study["criteria"]
    for axis in set(view["best"]) & set(dims) if "criterion" in dims else ():
        if axis in ignored_by_all(study, criteria):
            raise KeyedError(("best",), f"{axis} has no effect on {' or '.join(criteria)}")
    return ruler


def _has_criteria(study: Study, variable: str) -> bool:
    """Tell whether the variable is stored for each criterion."""
    return "criterion" in _dimensions_of(study, variable)


def _check_on_grid(study: Study, view: Selection) -> None:
    for axis, value in view["at"].items():
        if value not in study["grid"].get(axis, ()):
            raise KeyedError(("at", axis), f"{value_text(value)} is not on the grid")


def _check_best_cell(study: Study, figure: Figure, criteria: list[str]) -> None:
    """Check `best` in a figure of one cell.

    The best cell is chosen from the stored errors of each criterion that is shown.
    """
    ruler = _checked_ruler(study, figure)
    is_of_one = len(criteria) == 1 or figure["kind"] in FIGURES_OF_CRITERIA
    if not _has_criteria(study, ruler) or not is_of_one or set(criteria) - set(study["criteria"]):
        raise KeyedError(
            ("best",), "this figure shows the best cell of one of the study's criteria"
        )
    if len(criteria) > 1 or figure.get("by"):
        for axis in set(figure["best"]) & set(problem_axes(study)) - {"M"}:
            cause = f"{axis} changes the problem, so each curve's best needs a figure of its own"
            raise KeyedError(("best",), cause)
    for axis in set(figure["best"]) - set(_dimensions_of(study, ruler)):
        raise KeyedError(("best",), f"{ruler} does not depend on {axis}")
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


def _check_detail(study: Study, figure: Figure, body: Body) -> None:
    """Check a figure of one cell. The cell is solved afresh, so it need not lie on the grid."""
    problem = study["problem"]
    domain = body.domain
    if figure["kind"] in FIGURES_OF_TRUTH and is_measurement(problem):
        raise KeyedError(("kind",), f"this figure {NO_TRUTH}")
    criteria = criteria_in_cell(study, figure)
    for name in criteria:
        if ":" in name and name not in study["criteria"]:
            raise KeyedError(("criteria",), f"the study does not run '{name}'")
    check_criteria(study, criteria)
    if figure["best"]:
        _check_best_cell(study, figure, criteria)
    if figure.get("by"):
        with under("by"):
            _check_by(study, figure, criteria)
    if figure["kind"] == "solution" and domain.dimension == 3:
        raise KeyedError(("kind",), "a surface has no trace to draw; use `error_map`")
    if (
        not 0
        < len(figure.get("factors", [1])) * len(criteria) * len(domain.boundaries)
        <= MAX_LINES
    ):
        raise InputError(f"a figure needs between 1 and {MAX_LINES} panels")
    cell = {name: [value] for name, value in study["first"].items()}
    with under("at"):
        for axis, value in figure["at"].items():
            if has_texts(cell, axis) or isinstance(value, str):
                if value not in study["grid"].get(axis, ()):
                    raise KeyedError((axis,), f"{value_text(value)} is not on the grid")
            elif axis not in cell or (axis in AXES and value < 0) or (axis == "M" and value < 1):
                raise KeyedError((axis,), "not an axis of the grid, or out of its range")
            if isinstance(cell[axis][0], int) and axis not in AXES and not value.is_integer():
                raise KeyedError((axis,), "must be a whole number, as the axis has no others")
            cell[axis] = [value]
        check_M(cell, study)
        bodies: Bodies = [({}, body)]
        if figure["at"] and is_measurement(problem):
            from .measurement import checked_measurement  # slow: imports the file readers

            bodies = checked_measurement(problem, cell)[0]
        elif figure["at"] and not is_measurement(problem):
            bodies = checked_cells(problem, cell)
        is_solved = figure["kind"] != "layout" and has_layout(sweep_of_cell(study, figure))
        if is_solved or shows_sources(study, cell):
            check_layouts(cell, study, bodies)
