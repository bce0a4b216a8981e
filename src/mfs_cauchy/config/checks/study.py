"""This module checks a study across its keys, and enforces the limits on its size."""

from typing import Any

import numpy as np

from ...body.conditions import UnknownH
from ...errors import InputError, KeyedError, suggestion
from ...geometry.sources import check_inner_sources, check_outer_sources
from ...regularization.path import MAX_ENTRIES, MAX_SOURCES
from ...scoring.errors import ERRORS, errors_stored
from ..build import columns_per_source, equation_name, placement_of
from ..dependence import count_cells, dimensions, has_layout, solvers_of
from ..models.base import under
from ..names import AXES, LAYOUT_AXES, RESERVED, VARIABLES, ordered, sensor_counts
from ..records import Axes, Measurement, Problem, Study, Sweep, is_measurement, true_face
from ..sensors import has_points
from ..solvers import METHOD, SHARED_SVD, kind_of
from ..variables import IMPLIED_AXES, at_cell, variables
from .functions import Found
from .problem import Bodies, at_values
from .sensors import check_readings

NO_TRUTH = "needs a truth, which a measurement lacks"
MAX_CELLS = 1_000_000
MAX_RESULTS = 2_000_000_000
_ONLY_AUTO = "only `auto` can find a face of unknown shape; write `criteria: auto`, and no others"
MAX_M, MAX_CORRELATED_M = 200_000, 6000


def own_axes(
    grid: Axes, problem: Problem | Measurement, functions: list[Found], errors: list[str]
) -> list[str]:
    """Return the axes that only users' functions take: their rules, methods and errors.

    Refuse an axis that nothing uses, and an axis or a variable whose name is taken.
    """
    used = set(variables(problem))
    # An error that is not stored leaves its name free, so that a new one breaks no config.
    optional = errors_stored("on request") + errors_stored("with a face") * (not true_face(problem))
    taken = {*RESERVED, *VARIABLES} - (set(optional) - set(errors))
    named = {axis for func in functions for axis in func.axes}
    with under("grid"):
        for name in used & (taken | AXES.keys() - set(IMPLIED_AXES)):
            raise InputError(f"the problem's ${name} needs another name, as {name} has a meaning")
        if "frequency" in grid.keys() - used and not is_measurement(problem):
            raise KeyedError(("frequency",), "no term of the problem's solution has a frequency")
        for name in sorted(grid.keys() - AXES.keys() - used):
            is_keyword = (
                any(name in func.function.named for func in functions) and name not in named
            )
            if is_keyword or name in taken & named:
                raise KeyedError((name,), f"the axis needs another name, as {name} has a meaning")
            if name not in named:
                hint = suggestion(name, [*AXES, *used, *named])
                cause = f"the problem has no ${name}, and no rule or method names it"
                raise KeyedError((name,), f"unknown key; {hint} ({cause})")
    return ordered((grid.keys() & named) - used - (AXES.keys() - {"alpha"}))


def check_study(study: Study, bodies: Bodies) -> None:
    """Check a study, and set its `grid`, `first` and `at_alpha` in place.

    An axis of the sources (N, R, R_in) that is unused and left out gets the single value 0.
    """
    grid = study["grid"]
    domain = bodies[0][1].domain
    if not study["criteria"] and "alpha" not in grid:
        raise KeyedError(("criteria",), "with no criterion and no alpha axis, nothing is computed")
    if (study["errors"] or study["own_errors"]) and is_measurement(study["problem"]):
        raise KeyedError(("errors",), f"each of these {NO_TRUTH}")
    if true_face(study["problem"]):
        _check_face_study(study)
    has_unknown_h = any(isinstance(condition, UnknownH) for condition in bodies[0][1].conditions)
    for name in study["errors"]:
        if ERRORS[name].needs_h and not has_unknown_h:
            cause = f"{name} needs a part with `h: unknown` and its ambient, under `known`"
            raise KeyedError(("errors",), cause)
    for key in ("errors", "timed") if not study["criteria"] else ():
        if study["timed"] if key == "timed" else study["own_errors"]:
            raise KeyedError((key,), "this is stored for each criterion, and the study has none")
    check_criteria(study, study["criteria"])
    layout_axes = LAYOUT_AXES[: 3 if domain.holes else 2]
    # The axis alpha may be a method's argument alone, with no sources for Tikhonov's solutions.
    is_tikhonov_alpha = "alpha" not in study["own_axes"] or grid.keys() >= set(layout_axes)
    study["at_alpha"] = "alpha" in grid and is_tikhonov_alpha
    with under("grid"):
        if "R_in" in grid and not domain.holes:
            raise KeyedError(("R_in",), "the problem has no hole to put sources in")
        for name in layout_axes:
            if name not in grid and has_layout(study):
                cause = "this axis is required, unless only `auto` and methods run"
                raise KeyedError((name,), cause)
            grid.setdefault(name, [0])
        check_M(grid, study)
        if has_layout(study):
            check_layouts(grid, study, bodies)
    _check_size(study)
    _check_experiments(study, bodies)
    for name in study["chunks"].keys() - {"draw", *grid}:
        raise KeyedError(("chunks", name), "the grid has no such axis")
    study["first"] = {name: grid[name][0] for name in ordered(grid)}
    study["grid"] = {name: _monotonic(grid[name]) for name in ordered(grid)}


def _check_face_study(study: Study) -> None:
    """Refuse the methods, α axis and errors that a face of unknown shape rules out."""
    if study["methods"] or "alpha" in study["grid"]:
        raise KeyedError(("methods",) if study["methods"] else ("grid", "alpha"), _ONLY_AUTO)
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
    needs_counts = any(
        kind_of(study, criterion) not in (METHOD, SHARED_SVD) for criterion in solvers_of(study)
    )
    first = {axis: values[0] for axis, values in grid.items()}
    for cell, body in bodies:
        with under("problem"), at_values(cell):
            M = max(grid.get("M", [0]))
            check_readings(at_cell(problem, {**first, **cell}), body, M, needs_counts)


def _check_size(study: Sweep) -> None:
    """Refuse a study with more than `MAX_CELLS` cells or `MAX_RESULTS` solutions."""
    axes = [axis for axis in study["grid"] if axis != "alpha" or axis in study["own_axes"]]
    cells = count_cells(study, axes)
    if cells > MAX_CELLS:
        raise KeyedError(("grid",), f"{cells:,} cells are past the limit of {MAX_CELLS:,}")
    at_alpha = count_cells(study, dimensions(study)["error_at_alpha"]) if study["at_alpha"] else 0
    results = study["draws"] * (cells * len(study["criteria"]) + at_alpha)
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
    domain = bodies[0][1].domain
    problem = study["problem"]
    columns = columns_per_source(problem)
    if not len(domain.boundaries) <= min(grid["N"]) <= max(grid["N"]) <= MAX_SOURCES // columns:
        cause = f"must lie between {len(domain.boundaries)} and the limit of"
        raise KeyedError(("N",), f"{cause} {MAX_SOURCES // columns:,}")
    entries = 2 * max(sensor_counts(grid, study)) * columns * max(grid["N"])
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
        for name in grid.keys() & {"delta", "M", "share", "frequency"}:
            raise KeyedError((name,), "a measurement has its own sensors and noise: no such axis")
        return
    if has_points(problem) and "M" in grid:
        raise KeyedError(("M",), "the problem's sensors are at given points, so M is no axis")
    if not has_points(problem) and "M" not in grid:
        raise KeyedError(("M",), "this key is required")
    is_correlated = problem["noise"]["correlation"]
    most = max(sensor_counts(grid, study))
    if most > (limit := MAX_CORRELATED_M if is_correlated else MAX_M):
        cause = f"{most:,} sensors are past the limit of {limit:,}"
        raise KeyedError(("M",), cause + " for correlated noise" * bool(is_correlated))
