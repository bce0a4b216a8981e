"""This module estimates the run time and the memory of a study's jobs from their size.

The workflow takes its jobs' resources from these estimates, and `chunks.py` cuts a study by them. A
chunk is one job's part of a study: a block of the grid of its axes, and a range of draws (samples
of the noise). Its `facts` are derived properties of its problem, such as the dimension. A case is
the problem at one value of each of its variables, and a layout is one choice of fixed sources. The
mixed problem is the boundary value problem that builds the known conditions into the basis.

M is the number of sensors, so a matrix has up to 2M rows. N is the number of sources, or of the
matrix's columns. An entry is one float of 8 bytes. A term over `_FLOPS` counts floating-point
operations. All other coefficients are empirical, in seconds or in entries, and are rough.
"""

from ..config.build import columns_per_source
from ..config.dependence import (
    count_cells,
    has_layout,
    problem_axes,
    solver_axes,
    tikhonov_criteria,
)
from ..config.names import LAYOUT_AXES, sensor_counts
from ..config.records import Facts, Sweep, is_forward, is_measurement
from ..config.solvers import WITHOUT_SOURCES
from ..errors import InputError
from ..scoring.errors import ERRORS
from ..scoring.truth import INTERIOR_POINTS, TEST_POINTS

SLAB_ENTRIES = 2**22
"""A job holds this many entries of noise at once, in one array that is called a slab."""
SHARED_ENTRIES = 2**23
"""A job holds this many entries of factorizations at once, which share each slab of noise."""
BASE_MB = 550
"""This many MB cover a cluster job's two Snakemake processes, and Python with its libraries."""
MAX_READINGS = 500_000_000
"""A study's inputs.nc may hold at most this many readings."""
_DRAWING_MB = 400
"""A figure's job needs this many further MB."""
_MB_PER_ENTRY = 8e-6
_FLOPS = 2e10
"""One core does this many floating-point operations per second in matrix products."""
_ORACLE_EVALUATIONS = 240
"""The criterion `oracle` evaluates about this many solutions on the boundary for each draw."""
_SPARE_MINUTES = 5
"""Every time limit has these minutes to spare."""
_SLOWEST = 10
"""Time limits allow for a core that is this many times slower."""
_METHOD_SECONDS = 0.05
"""A user's method is assumed to take these seconds per draw, about as `auto` does."""
_METHOD_CALL_SECONDS = 0.2
"""It is assumed to take these further seconds in each cell in which it is called."""
_METHOD_LIMIT_SECONDS = 2
"""A method may be far slower, so a time limit adds these seconds per draw."""
_METHOD_LIMIT_MINUTES = 240
"""That addition is at most these minutes."""
_METHOD_MB = 500
"""A user's method is assumed to need this many MB."""
_READING_ENTRIES = 10**7
"""The file readers, with pandas and xarray, take as much memory as this many entries."""


def seconds(chunk: Sweep) -> float:
    """Estimate the seconds on one core of an ordinary machine, to within a factor of about 3."""
    # Cases that differ only in M share their set-up.
    setups = count_cells(chunk, [name for name in problem_axes(chunk) if name != "M"])
    solving = sum(_case_seconds(chunk, M) for M in sensor_counts(chunk["grid"], chunk))
    if chunk["timed"]:
        solving += _timing_seconds(chunk)
    per_call = _METHOD_CALL_SECONDS + _METHOD_SECONDS * chunk["draws"]
    return setups * (_setup_seconds(chunk) + solving) + _method_cells(chunk) * per_call


def _setup_seconds(chunk: Sweep) -> float:
    """Estimate the seconds to build one body and its true solution."""
    facts = chunk["facts"]
    total = _mixed_seconds(facts) if facts["has_conditions"] else 0.01
    if is_forward(chunk["problem"]):  # which is solved on a coarser and on a finer layout
        mixed_solves = 9 if facts["is_nonlinear"] else 3
        total += mixed_solves * _mixed_seconds(facts)
    return total


def _case_seconds(chunk: Sweep, M: int) -> float:
    """Estimate the seconds that the built-in solvers take for one case with M sensors."""
    rows = 2 * M
    if not chunk["facts"]["shares_svd"]:
        return _draw_by_draw_seconds(chunk, rows)
    return _noise_seconds(chunk, M) + _shared_svd_seconds(chunk, rows) + _auto_seconds(chunk, rows)


def _timing_seconds(chunk: Sweep) -> float:
    """Estimate what timing adds: each criterion then factorizes anew at each noise level."""
    facts = chunk["facts"]
    factorizations = count_cells(chunk, ["delta", "M", *LAYOUT_AXES]) * len(
        tikhonov_criteria(chunk)
    )
    each = 0.02
    if facts["has_conditions"]:
        each += _mixed_seconds(facts) / 4
    return factorizations * each


def _mixed_sources(facts: Facts) -> int:
    """Estimate the number of sources of the mixed problem, which imposes the known conditions."""
    if facts["dimension"] != 2:
        return 1600
    pieces = facts["pieces"]  # each is of one material
    return int(min(360 * pieces, 900) + 160 * pieces)


def _mixed_seconds(facts: Facts) -> float:
    """Estimate the seconds that one solve of the mixed problem takes."""
    at_1000_sources = 1.0 if facts["dimension"] == 2 else 3.0
    return (_mixed_sources(facts) / 1000) ** 2 * at_1000_sources


def _draw_by_draw_seconds(chunk: Sweep, rows: int) -> float:
    """Estimate the seconds for one case whose draws do not share one SVD.

    Every solve factorizes anew, in one or more Gauss–Newton iterations. The draws of a measurement
    share the first factorization.
    """
    facts = chunk["facts"]
    is_measured = is_measurement(chunk["problem"])
    iterations = 1
    rebuilds = 0 if is_measured else 1  # of the mixed problem, in each solve
    if facts["is_nonlinear"]:
        iterations += 3
        rebuilds += 2
    if facts["is_uncertain"]:
        iterations += 1

    mixed = _mixed_seconds(facts) if facts["has_conditions"] else 0.0
    rebuilding = mixed * rebuilds
    frames_factor = 1 + facts["frames"] / 30
    auto_fits = (5 + iterations) * _auto_draw_seconds(facts, rows) * frames_factor
    by_auto = rebuilding + 2 * mixed + auto_fits
    by_tikhonov = rebuilding + mixed / 4 + iterations * (0.03 + 2e-5 * rows * frames_factor)

    criteria: list[str | None] = [*tikhonov_criteria(chunk)]
    if chunk["at_alpha"]:  # None stands for the solutions at the values of the axis alpha
        criteria.append(None)
    tikhonov_solves = sum(count_cells(chunk, solver_axes(chunk, name)) for name in criteria)
    per_draw = tikhonov_solves * by_tikhonov
    if _has_auto(chunk):
        per_draw += by_auto

    total = 0.0
    if is_measured:  # `auto` looks for faulty readings
        total += by_auto
    if has_layout(chunk):  # each layout's condition numbers take a solve
        total += by_tikhonov * count_cells(chunk, LAYOUT_AXES)
    return float(total + count_cells(chunk, ["delta"]) * chunk["draws"] * per_draw)


def _method_cells(chunk: Sweep) -> int:
    """Count the cells in which users' methods are called, summed over the methods."""
    each = sum(count_cells(chunk, solver_axes(chunk, name)) for name in chunk["methods"])
    return each * count_cells(chunk, ["delta", *problem_axes(chunk)])


def _noise_seconds(chunk: Sweep, M: int) -> float:
    """Estimate the seconds to draw correlated noise and the readings of misplaced sensors."""
    problem = chunk["problem"]
    assert not is_measurement(problem)
    draws = chunk["draws"]
    total = 0.0
    if problem["noise"]["correlation"]:
        cholesky = 1e-7 * M**2 + M**3 / _FLOPS
        total += cholesky + draws * (3e-7 * M + 4 * M**2 / _FLOPS)
    if problem["noise"]["position"]:
        per_sensor = 1e-5
        if is_forward(problem):
            per_sensor += 1e-7 * _mixed_sources(chunk["facts"])
        total += draws * (1e-3 + M * per_sensor)
    return total


def _test_points(facts: Facts) -> int:
    """Count the boundary points at which errors are measured."""
    return TEST_POINTS[facts["dimension"]] * facts["boundary_count"]


def _columns(chunk: Sweep) -> list[int]:
    """Return the number of the matrix's columns for each N, or nothing if there is no layout."""
    if not has_layout(chunk):
        return []
    return [N * columns_per_source(chunk["problem"]) for N in chunk["grid"]["N"]]


def _shared_svd_seconds(chunk: Sweep, rows: int) -> float:
    """Estimate the seconds for one case's fixed layouts, whose draws share one SVD each."""
    if not has_layout(chunk):
        return 0.0
    draws = chunk["draws"]
    points = _test_points(chunk["facts"])

    # For each layout and draw, count the searches for α and the evaluations at the test points.
    searches = 0
    for name in tikhonov_criteria(chunk):
        further_axes = [axis for axis in solver_axes(chunk, name) if axis not in LAYOUT_AXES]
        searches += count_cells(chunk, further_axes)
    evaluations = searches * (2 + len(chunk["errors"]))
    if chunk["at_alpha"]:
        evaluations += count_cells(chunk, ["alpha"])
    if "oracle" in chunk["criteria"]:
        evaluations += _ORACLE_EVALUATIONS

    over_all_N = 0.0
    for N in _columns(chunk):
        factorizing = 2e-3 + 2e-8 * (rows + points) * N + (12 * rows + 40 * N) * N**2 / _FLOPS
        projecting = draws * 2 * rows * N / _FLOPS
        per_draw = 2e-6 * searches + 2 * N * (points * evaluations + 600 * searches) / _FLOPS
        per_delta = 1e-3 * (1 + searches) + draws * per_draw
        over_all_N += factorizing + projecting + len(chunk["grid"]["delta"]) * per_delta
    radii = count_cells(chunk, [axis for axis in LAYOUT_AXES if axis != "N"])
    drawing_noise = 1e-8 * rows * draws
    return radii * over_all_N + drawing_noise


def _has_auto(chunk: Sweep) -> bool:
    """Tell whether the chunk runs `auto`, or another built-in solver without fixed sources.

    Any such solver is assumed to cost what `auto` does.
    """
    return not WITHOUT_SOURCES.keys().isdisjoint(chunk["criteria"])


def _auto_seconds(chunk: Sweep, rows: int) -> float:
    """Estimate the seconds that `auto` takes for one case, at all noise levels.

    Its set-up takes as long as 10 draws.
    """
    if not _has_auto(chunk):
        return 0.0
    solves = len(chunk["grid"]["delta"]) * chunk["draws"]
    return _auto_draw_seconds(chunk["facts"], rows) * (10 + solves)


def _auto_draw_seconds(facts: Facts, rows: int) -> float:
    """Estimate `auto`'s seconds for one draw. Known conditions add further families of priors."""
    families = 2 if facts["has_conditions"] else 1
    per_boundary = 0.05 if facts["dimension"] == 2 else 0.5
    return float(per_boundary * facts["boundary_count"] * families + 5e-6 * rows)


def minutes(chunk: Sweep) -> int:
    """Return the time limit of the chunk's job, in minutes."""
    for_methods = _METHOD_LIMIT_SECONDS * _method_cells(chunk) * chunk["draws"] / 60
    for_methods = min(for_methods, _METHOD_LIMIT_MINUTES)
    return round(_SPARE_MINUTES + _SLOWEST * seconds(chunk) / 60 + for_methods)


def memory_mb(chunk: Sweep) -> int:
    """Estimate the peak memory of the chunk's job, in MB.

    The main terms are the shared factorizations, a slab of noise, the workspace of one SVD, and
    what `auto` holds.
    """
    rows = 2 * max(sensor_counts(chunk["grid"], chunk))
    entries = 2 * SHARED_ENTRIES + 3 * SLAB_ENTRIES
    entries += _layout_entries(chunk, rows)
    entries += _data_entries(chunk, rows)
    entries += _mixed_entries(chunk)
    entries += _auto_entries(chunk, rows)
    for_methods = _METHOD_MB if chunk["methods"] else 0
    return round(BASE_MB + _MB_PER_ENTRY * entries + for_methods)


def _layout_entries(chunk: Sweep, rows: int) -> int:
    """Estimate the entries for the largest layout: its matrices, and the workspace of its SVD."""
    N = max(_columns(chunk), default=0)
    points = _test_points(chunk["facts"])
    looks_inside = [ERRORS[name].looks_inside for name in chunk["errors"]]
    looks_inside += [error["looks_inside"] for error in chunk["own_errors"].values()]
    if any(looks_inside):
        points += INTERIOR_POINTS
    return 6 * (rows + points) * N + 8 * N**2 + round(4e5 * N**0.5)


def _data_entries(chunk: Sweep, rows: int) -> int:
    """Estimate the entries for a measurement's readings, or for the noise's correlation matrix."""
    problem = chunk["problem"]
    if is_measurement(problem):
        per_frame = 60 * rows + 40_000
        return _READING_ENTRIES + per_frame * chunk["facts"]["frames"]
    if problem["noise"]["correlation"]:
        return 2 * rows**2
    return 0


def _mixed_entries(chunk: Sweep) -> int:
    """Estimate the entries for the mixed problem, as a number of copies of its square matrix."""
    facts = chunk["facts"]
    has_forward = is_forward(chunk["problem"])
    if not (facts["has_conditions"] or has_forward):
        return 0
    copies = 40
    if has_forward:
        copies += 25
    if facts["is_nonlinear"]:
        copies += 15
    return copies * _mixed_sources(facts) ** 2


def _auto_entries(chunk: Sweep, rows: int) -> int:
    """Estimate the entries that `auto` holds. It runs for every measurement."""
    if not (_has_auto(chunk) or is_measurement(chunk["problem"])):
        return 0
    facts = chunk["facts"]
    if facts["dimension"] == 2:
        return facts["boundary_count"] * (10**7 + 250 * rows)
    return facts["boundary_count"] * (5 * 10**7 + 4000 * rows)


def cell_mb(cell: Sweep) -> int:
    """Estimate the MB to solve a figure's cell, which may be evaluated at thousands of points."""
    return _DRAWING_MB + memory_mb(cell)


def check_inputs_size(sweep: Sweep) -> None:
    """Refuse an inputs.nc that would be too large."""
    sensors = max(sensor_counts(sweep["grid"], sweep))
    data_sets = sweep["draws"] + sweep["facts"]["frames"]
    count = 2 * sensors * data_sets * count_cells(sweep, list(sweep["grid"]))
    if count > MAX_READINGS:
        raise InputError(f"inputs.nc: {count:,} readings are past the limit of {MAX_READINGS:,}")


def drawing_mb(study: Sweep) -> int:
    """Estimate the MB to draw a study's figures.

    The figure of the layout builds the case, and so reads a measurement's data.
    """
    facts = study["facts"]
    entries = _READING_ENTRIES + 120 * facts["sensor_count"] * facts["frames"]
    return round(BASE_MB + _DRAWING_MB + _MB_PER_ENTRY * entries)
