"""This module checks a study across its keys, and enforces the limits on its size.

`config/check.py` calls it once the study's problem or measurement is checked, and `checks/views.py`
reuses some checks for a figure's cell. A study solves in every cell of its grid, by each of its
criteria: rules that choose α for Tikhonov MFS, the solver `auto`, and users' methods. The built-in
axes are the noise level delta, the number of sensors M, fixed values of alpha, and the layout of
the sources: their number N, and their radii R outside the body and R_in within its holes.

`Bodies` lists each combination of the problem's `$name` variables as a (cell, body) pair. A fault
is a `KeyedError` with its config key. `with under(*key)` prefixes that key, and
`with at_values(cell)` adds the cell to the message.
"""

from typing import Any

import numpy as np

from ...body.body import Body
from ...body.conditions import UnknownH
from ...errors import InputError, KeyedError, suggestion
from ...geometry.sources import check_inner_sources, check_outer_sources
from ...regularization.path import MAX_ENTRIES, MAX_SOURCES
from ...scoring.errors import ERRORS, errors_stored
from ..build import columns_per_source, equation_name, placement_of
from ..dependence import count_cells, dimensions, has_layout, solvers_of
from ..models.base import under
from ..names import AXES, RESERVED, VARIABLES, ordered, sensor_counts
from ..records import Axes, Measurement, Problem, Study, Sweep, is_measurement, true_face
from ..sensors import has_points
from ..solvers import METHOD, SHARED_SVD, kind_of
from ..variables import IMPLIED_AXES, at_cell, variables
from .functions import LoadedFunction
from .problem import Bodies, at_values
from .sensors import check_readings

NO_TRUTH = "needs a truth, which a measurement lacks"
MAX_CELLS = 1_000_000
MAX_RESULTS = 2_000_000_000
_ONLY_AUTO = "only `auto` can find a face of unknown shape; write `criteria: auto`, and no others"
MAX_M = 200_000
MAX_CORRELATED_M = 6000
"""Correlated noise has a lower limit on the sensors, as it needs an M × M covariance matrix."""


def function_only_axes(
    grid: Axes, problem: Problem | Measurement, functions: list[LoadedFunction], errors: list[str]
) -> list[str]:
    """Return the axes that only users' functions take: their rules, methods and errors.

    Refuse an axis that nothing uses, and an axis or a variable whose name is taken.
    """
    problem_variables = set(variables(problem))
    taken = _taken_names(problem, errors)
    # These arguments of the functions are not keywords that the program fills.
    open_arguments = {axis for loaded in functions for axis in loaded.axes}
    all_arguments = {name for loaded in functions for name in loaded.function.named}
    with under("grid"):
        # Of the built-in axes, only `share` and `frequency` may also be written as variables.
        forbidden = taken | (AXES.keys() - set(IMPLIED_AXES))
        for name in problem_variables & forbidden:
            raise InputError(f"the problem's ${name} needs another name, as {name} has a meaning")
        if "frequency" in grid.keys() - problem_variables and not is_measurement(problem):
            raise KeyedError(("frequency",), "no term of the problem's solution has a frequency")
        for name in sorted(grid.keys() - AXES.keys() - problem_variables):
            is_keyword = name in all_arguments and name not in open_arguments
            if is_keyword or name in taken & open_arguments:
                raise KeyedError((name,), f"the axis needs another name, as {name} has a meaning")
            if name not in open_arguments:
                hint = suggestion(name, [*AXES, *problem_variables, *open_arguments])
                cause = f"the problem has no ${name}, and no rule or method names it"
                raise KeyedError((name,), f"unknown key; {hint} ({cause})")
    built_in = AXES.keys() - {"alpha"}  # a method may take alpha for a parameter of its choosing
    return ordered((grid.keys() & open_arguments) - problem_variables - built_in)


def _taken_names(problem: Problem | Measurement, errors: list[str]) -> set[str]:
    """Return the names that the study's NetCDF files use for something other than an axis."""
    # An error that is not stored leaves its name free, so that a new one breaks no config.
    optional = errors_stored("on request")
    if not true_face(problem):
        optional = optional + errors_stored("with a face")
    not_stored = set(optional) - set(errors)
    return {*RESERVED, *VARIABLES} - not_stored


def check_study(study: Study, bodies: Bodies) -> None:
    """Check a study, and set its `grid`, `first` and `at_alpha` in place."""
    grid = study["grid"]
    _, first_body = bodies[0]
    _check_requested_results(study, first_body)
    check_criteria(study, study["criteria"])

    layout_axes = ("N", "R", "R_in") if first_body.domain.holes else ("N", "R")
    # The axis alpha may be a method's argument alone, with no sources for Tikhonov's solutions.
    is_tikhonov_alpha = "alpha" not in study["own_axes"] or grid.keys() >= set(layout_axes)
    study["at_alpha"] = "alpha" in grid and is_tikhonov_alpha
    with under("grid"):
        _complete_layout_axes(study, layout_axes)
        check_M(grid, study)
        if has_layout(study):
            check_layouts(grid, study, bodies)

    _check_size(study)
    _check_experiments(study, bodies)
    for name in sorted(study["chunks"].keys() - {"draw", *grid}):
        raise KeyedError(("chunks", name), "the grid has no such axis")
    study["first"] = {name: grid[name][0] for name in ordered(grid)}
    study["grid"] = {name: _monotonic(grid[name]) for name in ordered(grid)}


def _check_requested_results(study: Study, body: Body) -> None:
    """Refuse a study that computes nothing, or asks for errors or times that it cannot have."""
    if not study["criteria"] and "alpha" not in study["grid"]:
        raise KeyedError(("criteria",), "with no criterion and no alpha axis, nothing is computed")
    if (study["errors"] or study["own_errors"]) and is_measurement(study["problem"]):
        raise KeyedError(("errors",), f"each of these {NO_TRUTH}")
    if true_face(study["problem"]):
        _check_face_study(study)
    # h is the heat transfer coefficient of a Robin condition.
    has_unknown_h = any(isinstance(condition, UnknownH) for condition in body.conditions)
    for name in study["errors"]:
        if ERRORS[name].needs_h and not has_unknown_h:
            cause = f"{name} needs a part with `h: unknown` and its ambient, under `known`"
            raise KeyedError(("errors",), cause)
    if not study["criteria"]:
        cause = "this is stored for each criterion, and the study has none"
        if study["own_errors"]:
            raise KeyedError(("errors",), cause)
        if study["timed"]:
            raise KeyedError(("timed",), cause)


def _complete_layout_axes(study: Study, layout_axes: tuple[str, ...]) -> None:
    """Require the axes of the sources if a solver uses them, or else give missing ones the value 0.

    `layout_axes` holds N and R, and R_in if the body has a hole.
    """
    grid = study["grid"]
    if "R_in" in grid and "R_in" not in layout_axes:
        raise KeyedError(("R_in",), "the problem has no hole to put sources in")
    for name in layout_axes:
        if name not in grid and has_layout(study):
            cause = "this axis is required, unless only `auto` and methods run"
            raise KeyedError((name,), cause)
        grid.setdefault(name, [0])


def _check_face_study(study: Study) -> None:
    """Refuse the methods, α axis and errors that a face of unknown shape rules out.

    Such a face is a part of the boundary that has worn away from where the drawing has it.
    """
    if study["methods"]:
        raise KeyedError(("methods",), _ONLY_AUTO)
    if "alpha" in study["grid"]:
        raise KeyedError(("grid", "alpha"), _ONLY_AUTO)
    for name in study["errors"]:
        if not ERRORS[name].looks_inside:
            cause = f"{name} is taken on the drawing's face, which is gone; face_error is stored"
            raise KeyedError(("errors",), cause)


def _monotonic(values: list[Any]) -> list[Any]:
    """Return numbers sorted, unless they strictly descend, and texts in their given order.

    The CF conventions require monotonic coordinates, and so does `.sel` with a slice.
    """
    if isinstance(values[0], str):
        return values
    return values if (np.diff(values) < 0).all() else sorted(values)


def _check_experiments(study: Study, bodies: Bodies) -> None:
    """Refuse a problem's sensors wherever `mfs-cauchy solve` would refuse their readings."""
    problem = study["problem"]
    grid = study["grid"]
    if is_measurement(problem):
        return
    # Only the solvers that run the code of `mfs-cauchy solve` need its least number of readings.
    needs_counts = any(
        kind_of(study, criterion) not in (METHOD, SHARED_SVD) for criterion in solvers_of(study)
    )
    first = {axis: values[0] for axis, values in grid.items()}
    M = max(grid.get("M", [0]))
    for cell, body in bodies:
        with under("problem"), at_values(cell):
            check_readings(at_cell(problem, {**first, **cell}), body, M, needs_counts)


def _check_size(study: Sweep) -> None:
    """Refuse a study with more than `MAX_CELLS` cells or `MAX_RESULTS` solutions."""
    axes = [axis for axis in study["grid"] if axis != "alpha" or axis in study["own_axes"]]
    cells = count_cells(study, axes)
    if cells > MAX_CELLS:
        raise KeyedError(("grid",), f"{cells:,} cells are past the limit of {MAX_CELLS:,}")
    per_draw = cells * len(study["criteria"])
    if study["at_alpha"]:
        per_draw += count_cells(study, dimensions(study)["error_at_alpha"])
    results = study["draws"] * per_draw
    if results > MAX_RESULTS:
        cause = f"{results:,} solutions are past the limit of {MAX_RESULTS:,}"
        raise KeyedError(("draws",), cause)


def check_criteria(study: Sweep, criteria: list[str]) -> None:
    """Refuse the criteria that have no meaning for the study's problem or measurement."""
    equation = equation_name(study["problem"])
    if true_face(study["problem"]) and set(criteria) - {"auto"}:
        raise KeyedError(("criteria",), _ONLY_AUTO)
    if "auto" in criteria and equation != "laplace":
        cause = f"`auto` is for Laplace's equation; for {equation}, give N and R and try `evidence`"
        raise KeyedError(("criteria",), cause)
    if "oracle" in criteria and is_measurement(study["problem"]):
        raise KeyedError(("criteria",), f"'oracle' {NO_TRUTH}")
    if "discrepancy" in criteria and not study["facts"]["knows_noise"]:
        raise KeyedError(("criteria",), "'discrepancy' needs the measurement's u_std and dudn_std")


def check_layouts(grid: Axes, study: Sweep, bodies: Bodies) -> None:
    """Check N, R and R_in against the limits on the matrix's size and against every body."""
    _, first_body = bodies[0]
    problem = study["problem"]
    columns = columns_per_source(problem)
    least_N = len(first_body.domain.boundaries)  # each boundary needs a source
    most_N = MAX_SOURCES // columns
    if not least_N <= min(grid["N"]) <= max(grid["N"]) <= most_N:
        raise KeyedError(("N",), f"must lie between {least_N} and the limit of {most_N:,}")
    rows = 2 * max(sensor_counts(grid, study))  # u and ∂u/∂n at each sensor
    entries = rows * columns * max(grid["N"])
    if entries > MAX_ENTRIES:
        shape = "2M × N" if columns == 1 else f"2M × {columns}N"
        cause = f"a matrix of {shape} = {entries:,} entries is past the limit of {MAX_ENTRIES:,}"
        raise KeyedError(("M",), cause)
    for cell, body in bodies:
        with under("R"), at_values(cell):
            check_outer_sources(body.domain, min(grid["R"]), placement_of(problem))
        with under("R_in"), at_values(cell):
            check_inner_sources(body.domain, max(grid.get("R_in", [0])))


def check_M(grid: Axes, study: Sweep) -> None:
    """Check that M is an axis exactly where sensors are spread over parts, and limit their number.

    For a measurement, also refuse the axes delta, share and frequency.
    """
    problem = study["problem"]
    if is_measurement(problem):
        for name in sorted(grid.keys() & {"delta", "M", "share", "frequency"}):
            raise KeyedError((name,), "a measurement has its own sensors and noise: no such axis")
        return
    if has_points(problem) and "M" in grid:
        raise KeyedError(("M",), "the problem's sensors are at given points, so M is no axis")
    if not has_points(problem) and "M" not in grid:
        raise KeyedError(("M",), "this key is required")
    is_correlated = problem["noise"]["correlation"]
    most = max(sensor_counts(grid, study))
    limit = MAX_CORRELATED_M if is_correlated else MAX_M
    if most > limit:
        cause = f"{most:,} sensors are past the limit of {limit:,}"
        if is_correlated:
            cause += " for correlated noise"
        raise KeyedError(("M",), cause)
