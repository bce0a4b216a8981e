"""This module estimates a chunk's run time and memory from its size.

M is the number of sensors, so a matrix has up to 2M rows. N is the number of sources, or of the
matrix's columns. An entry is one float of 8 bytes.
"""

from ..config.build import columns_per_source
from ..config.dependence import count_cells, fixed_criteria, has_layout, problem_axes, solver_axes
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
_FLOPS = 2e10
_SLOWEST = 10
"""Time limits allow for a core that is this many times slower."""
_METHOD_SECONDS, _METHOD_CALL_SECONDS = 0.05, 0.2
"""A user's method is assumed to take these seconds per draw and per call, about as `auto` does."""
_METHOD_LIMIT_SECONDS, _METHOD_LIMIT_MINUTES = 2, 240
"""A method may be far slower, so a time limit adds these seconds per draw, up to these minutes."""
_METHOD_MB = 500
_READING_ENTRIES = 10**7
"""The file readers, with pandas and xarray, take as much memory as this many entries."""


def seconds(chunk: Sweep) -> float:
    """Estimate the seconds on one core of an ordinary machine, to within a factor of about 3."""
    grid = chunk["grid"]
    facts = chunk["facts"]
    has_forward = is_forward(chunk["problem"])
    cells = count_cells(chunk, [name for name in problem_axes(chunk) if name != "M"])
    setting = _mixed_seconds(facts) if facts["has_conditions"] else 0.01
    if has_forward:  # the forward problem is solved on a coarser and on a finer layout
        setting += (3 + 6 * facts["is_nonlinear"]) * _mixed_seconds(facts)
    solving = sum(
        _in_passes(chunk, 2 * M)
        if not facts["shares_svd"]
        else _drawing(chunk, M) + _fixed_layouts(chunk, 2 * M) + _auto(chunk, 2 * M)
        for M in sensor_counts(grid, chunk)
    )
    per_call = _METHOD_CALL_SECONDS + _METHOD_SECONDS * chunk["draws"]
    if chunk["timed"]:  # then each criterion has its own factorizations at each noise level
        each = count_cells(chunk, ["delta", "M", *LAYOUT_AXES]) * len(fixed_criteria(chunk))
        solving += each * (0.02 + _mixed_seconds(facts) / 4 * facts["has_conditions"])
    return cells * (setting + solving) + _method_cells(chunk) * per_call


def _mixed_sources(facts: Facts) -> int:
    """Estimate the number of sources of the mixed problem, which imposes the known conditions."""
    pieces = facts["pieces"]
    return int(min(360 * pieces, 900) + 160 * pieces) if facts["dimension"] == 2 else 1600


def _mixed_seconds(facts: Facts) -> float:
    """Estimate the seconds that one solve of the mixed problem takes."""
    return (_mixed_sources(facts) / 1000) ** 2 * {2: 1.0, 3: 3.0}[facts["dimension"]]


def _in_passes(chunk: Sweep, rows: int) -> float:
    """Estimate the seconds for one case whose draws do not share one SVD.

    Every solve computes its own factorizations, in one or more Gauss–Newton iterations. The draws
    of a measurement share the first factorization.
    """
    problem = chunk["problem"]
    facts = chunk["facts"]
    frames = chunk["facts"]["frames"]
    mixed = _mixed_seconds(facts) * facts["has_conditions"]
    passes = 1 + 3 * facts["is_nonlinear"] + facts["is_uncertain"]
    refreshed = mixed * (2 * facts["is_nonlinear"] + (not is_measurement(problem)))
    by_auto = refreshed + 2 * mixed + (5 + passes) * _auto_draw(facts, rows) * (1 + frames / 30)
    by_recipe = refreshed + mixed / 4 + passes * (0.03 + 2e-5 * rows * (1 + frames / 30))
    fixed = [*fixed_criteria(chunk), *[None] * chunk["at_alpha"]]
    recipes = sum(count_cells(chunk, solver_axes(chunk, name)) for name in fixed)
    per_draw = by_auto * _has_auto(chunk) + recipes * by_recipe
    return float(
        by_auto * is_measurement(problem)
        + by_recipe * has_layout(chunk) * count_cells(chunk, LAYOUT_AXES)
        + count_cells(chunk, ["delta"]) * chunk["draws"] * per_draw
    )


def _method_cells(chunk: Sweep) -> int:
    """Count the cells in which users' methods are called, summed over the methods."""
    each = sum(count_cells(chunk, solver_axes(chunk, name)) for name in chunk["methods"])
    return each * count_cells(chunk, ["delta", *problem_axes(chunk)])


def _drawing(chunk: Sweep, M: int) -> float:
    """Estimate the seconds to draw correlated noise and the readings of misplaced sensors."""
    problem = chunk["problem"]
    facts = chunk["facts"]
    draws = chunk["draws"]
    total = 0.0
    assert not is_measurement(problem)
    has_forward = is_forward(problem)
    if problem["noise"]["correlation"]:
        total += 1e-7 * M**2 + M**3 / _FLOPS + draws * (3e-7 * M + 4 * M**2 / _FLOPS)
    if problem["noise"]["position"]:
        total += draws * (1e-3 + M * (1e-5 + 1e-7 * _mixed_sources(facts) * has_forward))
    return total


def _test_points(facts: Facts) -> int:
    return TEST_POINTS[facts["dimension"]] * facts["boundary_count"]


def _columns(chunk: Sweep) -> list[int]:
    """Return the number of the matrix's columns for each N, or nothing if there is no layout."""
    return (
        [N * columns_per_source(chunk["problem"]) for N in chunk["grid"]["N"]]
        if has_layout(chunk)
        else []
    )


def _fixed_layouts(chunk: Sweep, rows: int) -> float:
    """Estimate the seconds for one case's fixed layouts, whose draws share one SVD each."""
    grid = chunk["grid"]
    draws = chunk["draws"]
    points = _test_points(chunk["facts"])
    if not has_layout(chunk):
        return 0.0
    criteria = sum(
        count_cells(chunk, [axis for axis in solver_axes(chunk, name) if axis not in LAYOUT_AXES])
        for name in fixed_criteria(chunk)
    )
    traces = criteria * (2 + len(chunk["errors"])) + chunk["at_alpha"] * count_cells(
        chunk, ["alpha"]
    )
    traces += 240 * ("oracle" in chunk["criteria"])
    total = 0.0
    for N in _columns(chunk):
        factorizing = 2e-3 + 2e-8 * (rows + points) * N + (12 * rows + 40 * N) * N**2 / _FLOPS
        per_draw = 2e-6 * criteria + 2 * N * (points * traces + 600 * criteria) / _FLOPS
        per_delta = 1e-3 * (1 + criteria) + draws * per_draw
        total += factorizing + draws * 2 * rows * N / _FLOPS + len(grid["delta"]) * per_delta
    return count_cells(chunk, LAYOUT_AXES[1:]) * total + 1e-8 * rows * draws


def _has_auto(chunk: Sweep) -> bool:
    """Tell whether the chunk runs `auto`, or another built-in solver without fixed sources.

    Any such solver is assumed to cost what `auto` does.
    """
    return not WITHOUT_SOURCES.keys().isdisjoint(chunk["criteria"])


def _auto(chunk: Sweep, rows: int) -> float:
    """Estimate the seconds that `auto` takes for one case, at all noise levels."""
    if not _has_auto(chunk):
        return 0.0
    return _auto_draw(chunk["facts"], rows) * (10 + len(chunk["grid"]["delta"]) * chunk["draws"])


def _auto_draw(facts: Facts, rows: int) -> float:
    """Estimate `auto`'s seconds for one draw. Known conditions add further families of priors."""
    families = 1 + facts["has_conditions"]
    return float(
        {2: 0.05, 3: 0.5}[facts["dimension"]] * facts["boundary_count"] * families + 5e-6 * rows
    )


def minutes(chunk: Sweep) -> int:
    """Return the time limit of the chunk's job, in minutes."""
    unknown = _METHOD_LIMIT_SECONDS * _method_cells(chunk) * chunk["draws"] / 60
    return round(5 + _SLOWEST * seconds(chunk) / 60 + min(unknown, _METHOD_LIMIT_MINUTES))


def memory_mb(chunk: Sweep) -> int:
    """Estimate the peak memory of the chunk's job, in MB.

    The main terms are the shared factorizations, a slab of noise, the workspace of one SVD, and
    what `auto` holds.
    """
    problem = chunk["problem"]
    N = max(_columns(chunk), default=0)
    facts = chunk["facts"]
    has_forward = is_forward(problem)
    rows = 2 * max(sensor_counts(chunk["grid"], chunk))
    entries = 2 * SHARED_ENTRIES + 3 * SLAB_ENTRIES + 6 * (rows + _test_points(facts)) * N
    entries += 8 * N**2 + round(4e5 * N**0.5)
    looks_inside = [ERRORS[name].looks_inside for name in chunk["errors"]]
    if any([*looks_inside, *(error["looks_inside"] for error in chunk["own_errors"].values())]):
        entries += 6 * INTERIOR_POINTS * N
    if is_measurement(problem):
        entries += _READING_ENTRIES + 60 * rows * facts["frames"] + 40_000 * facts["frames"]
    elif problem["noise"]["correlation"]:
        entries += 2 * rows**2
    if facts["has_conditions"] or has_forward:
        copies = 40 + 25 * has_forward + 15 * facts["is_nonlinear"]
        entries += copies * _mixed_sources(facts) ** 2
    if _has_auto(chunk) or is_measurement(problem):
        boundaries = facts["boundary_count"]
        if facts["dimension"] == 2:
            entries += boundaries * (10**7 + 250 * rows)
        else:
            entries += boundaries * (5 * 10**7 + 4000 * rows)
    return round(BASE_MB + 8e-6 * entries + _METHOD_MB * bool(chunk["methods"]))


def cell_mb(cell: Sweep) -> int:
    """Estimate the MB to solve a figure's cell, which may be evaluated at thousands of points."""
    return _DRAWING_MB + memory_mb(cell)


def check_inputs_size(sweep: Sweep) -> None:
    """Refuse an inputs.nc that would be too large."""
    sensors = max(sensor_counts(sweep["grid"], sweep))
    rows = sweep["draws"] + sweep["facts"]["frames"]
    count = 2 * sensors * rows * count_cells(sweep, list(sweep["grid"]))
    if count > MAX_READINGS:
        raise InputError(f"inputs.nc: {count:,} readings are past the limit of {MAX_READINGS:,}")


def drawing_mb(study: Sweep) -> int:
    """Estimate the MB to draw a study's figures.

    The figure of the layout builds the case, and so reads a measurement's data.
    """
    facts = study["facts"]
    entries = _READING_ENTRIES + 120 * facts["sensor_count"] * facts["frames"]
    return round(BASE_MB + _DRAWING_MB + 8e-6 * entries)
