"""This module says which results of a study, or of a chunk of it, depend on which axes.

A result is computed once for all values of the axes that it ignores, and is repeated along them in
the files. A criterion of None stands for Tikhonov's solutions at the fixed values of the axis alpha
(`at_alpha`).
"""

from collections.abc import Iterator, Mapping, Sequence
from math import prod

from ..scoring.errors import errors_stored
from .names import (
    BY_ALPHA,
    BY_CRITERION,
    BY_LAYOUT,
    BY_PROBLEM,
    LAYOUT_AXES,
    OF_FORWARD,
    OF_MEASUREMENTS,
    SECONDS,
    STEPS,
    ordered,
)
from .records import Axes, Sweep, is_forward, is_measurement, true_face
from .solvers import has_sources


def problem_axes(study: Sweep) -> list[str]:
    """Return the axes that set the exact data. M is last, since its cells share the most work."""
    others = ("delta", "alpha", *LAYOUT_AXES, *study["own_axes"])
    return sorted((axis for axis in ordered(study["grid"]) if axis not in others), key="M".__eq__)


def fixed_criteria(study: Sweep) -> list[str]:
    """Return the criteria that use the SVD for fixed sources: all but `auto` and methods."""
    return [name for name in study["criteria"] if has_sources(study, name)]


def has_layout(study: Sweep) -> bool:
    """Tell whether any of the study's solvers uses the sources that N, R and R_in set."""
    return bool(study["at_alpha"] or fixed_criteria(study))


def shows_sources(study: Sweep, cell: Axes) -> bool:
    """Tell whether N and R place sources in a figure's cell.

    To a user's method, those axes may mean something else.
    """
    is_given = all(cell[axis][0] for axis in LAYOUT_AXES if axis in cell)
    return has_layout(study) or (is_given and not study["methods"])


def solver_axes(study: Sweep, criterion: str | None) -> list[str]:
    """Return the axes on which a criterion depends, other than δ and the problem's axes."""
    if criterion is None:
        used = [*LAYOUT_AXES, "alpha"]
    elif criterion in study["methods"]:
        used = study["methods"][criterion]["axes"]
    elif criterion in study["rules"]:
        used = [*LAYOUT_AXES, *study["rules"][criterion]["axes"]]
    else:
        used = [*LAYOUT_AXES] if has_sources(study, criterion) else []
    if criterion is not None:
        used = [
            *used,
            *(axis for error in study.get("own_errors", {}).values() for axis in error["axes"]),
        ]
    return [axis for axis in _optional_axes(study) if axis in used]


def is_iterated(study: Sweep, criterion: str | None) -> bool:
    """Tell whether the criterion is a method that runs once for all values of the axis `steps`."""
    return criterion in study["methods"] and study["methods"][str(criterion)]["is_generator"]


def ignored_axes(study: Sweep, criterion: str | None) -> list[str]:
    """Return the axes of the grid that have no effect on the criterion's results."""
    return [axis for axis in _optional_axes(study) if axis not in solver_axes(study, criterion)]


def ignored_by_all(study: Sweep, criteria: Sequence[str]) -> set[str]:
    """Return the axes of the grid that have no effect on any of the criteria."""
    return set.intersection(*(set(ignored_axes(study, name)) for name in criteria))


def _optional_axes(study: Sweep) -> list[str]:
    """Return the axes that a solver may ignore: N, R, R_in, alpha and those of users' functions."""
    optional = (*LAYOUT_AXES, "alpha", *study["own_axes"])
    return [axis for axis in ordered(study["grid"]) if axis in optional]


def count_cells(study: Sweep, axes: Sequence[str]) -> int:
    """Count the combinations of values of these axes, skipping any that the grid lacks."""
    return prod(len(study["grid"][axis]) for axis in axes if axis in study["grid"])


def solvers_of(study: Sweep) -> list[str | None]:
    """Return the study's criteria, followed by None if it has solutions `at_alpha`."""
    return [*study["criteria"], None] if study["at_alpha"] else [*study["criteria"]]


def count_solves(study: Sweep, solvers: Sequence[str | None] | None = None) -> int:
    """Count the solutions that these solvers compute over all cells and draws.

    By default, all the study's solvers are counted.
    """
    per_data_set = sum(
        count_cells(study, solver_axes(study, solver)) for solver in solvers or solvers_of(study)
    )
    return int(study["draws"] * count_cells(study, ["delta", *problem_axes(study)]) * per_data_set)


def errors_of(study: Sweep, criterion: str | None) -> list[str]:
    """Return the names of the errors that are stored for a criterion, where there is a truth."""
    if criterion is None:
        return ["error"]
    of_band = [] if has_sources(study, criterion) else errors_stored("with a band")
    of_face = errors_stored("with a face") if true_face(study["problem"]) else []
    return [*errors_stored("always"), *study["errors"], *study["own_errors"], *of_band, *of_face]


def dimensions(study: Sweep) -> dict[str, tuple[str, ...]]:
    """Return the dimensions of each stored variable, other than those that methods return."""
    criteria = study["criteria"]
    function_axes = study["own_axes"]
    of_problem = problem_axes(study)

    def axes(*names: str) -> tuple[str, ...]:
        return tuple(axis for axis in ordered(study["grid"]) if axis in (*of_problem, *names))

    if is_measurement(study["problem"]):
        scores = ["error", *OF_MEASUREMENTS]
        by_problem = []
    else:
        scores = [name for criterion in criteria for name in errors_of(study, criterion)]
        by_problem = [*BY_PROBLEM, *(OF_FORWARD if is_forward(study["problem"]) else ())]
    chosen = ["error", *BY_CRITERION, *scores, *[SECONDS] * study["timed"]] if criteria else []
    by_alpha = [*BY_ALPHA] if study["at_alpha"] else []
    return (
        dict.fromkeys(chosen, (*axes("delta", *LAYOUT_AXES, *function_axes), "criterion", "draw"))
        | dict.fromkeys(by_alpha, (*axes("delta", *LAYOUT_AXES, "alpha"), "draw"))
        | dict.fromkeys(BY_LAYOUT if has_layout(study) else (), axes(*LAYOUT_AXES))
        | dict.fromkeys(by_problem, axes())
    )


def substudies(study: Sweep) -> Iterator[Sweep]:
    """Yield the study's strands, which are sub-studies that share no work.

    Each method has one, and all other solvers share one. A strand lacks the users' axes that it
    ignores, so that an edit reruns no other strand.
    """
    shared = [name for name in study["criteria"] if name not in study["methods"]]
    if shared or study["at_alpha"]:
        yield _substudy(
            study, shared, study["at_alpha"], [*LAYOUT_AXES, *["alpha"] * study["at_alpha"]]
        )
    for name in study["methods"]:
        yield _substudy(study, [name], False, [])


def _substudy(study: Sweep, criteria: list[str], at_alpha: bool, kept: list[str]) -> Sweep:
    """Return the sub-study of these criteria, without the axes that they ignore unless `kept`."""
    used = {axis for name in criteria for axis in solver_axes(study, name)}
    dropped = set(_optional_axes(study)) - used - set(kept)
    return {
        **study,
        "grid": {axis: values for axis, values in study["grid"].items() if axis not in dropped},
        "criteria": criteria,
        "at_alpha": at_alpha,
        "own_axes": [axis for axis in study["own_axes"] if axis in used],
        "rules": {name: function for name, function in study["rules"].items() if name in criteria},
        "methods": {
            name: function for name, function in study["methods"].items() if name in criteria
        },
    }


def axis_lengths(study: Sweep) -> dict[str, int]:
    return {name: len(values) for name, values in study["grid"].items()} | {"draw": study["draws"]}


def chunk_sizes(substudy: Sweep, sizes: Mapping[str, int]) -> dict[str, int]:
    """Return the most values that one chunk has of each axis, and of `draw`.

    An axis that `sizes` leaves out stays whole. So does `steps` for a method that is a generator.
    """
    lengths = axis_lengths(substudy)
    whole = [STEPS] * any(is_iterated(substudy, name) for name in substudy["criteria"])
    return {name: n if name in whole else sizes.get(name, n) for name, n in lengths.items()}


def count_chunks(substudy: Sweep, sizes: Mapping[str, int]) -> int:
    """Count the strand's chunks, if each has at most `sizes[axis]` values of an axis."""
    sizes = chunk_sizes(substudy, sizes)
    return prod(-(-length // sizes[name]) for name, length in axis_lengths(substudy).items())
