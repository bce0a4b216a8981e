"""This module says which results of a study, or of a chunk of it, depend on which axes.

A result is computed once for all values of the axes that it ignores, and is repeated along them in
the files. `sweep/` takes from here the stored variables' dimensions, the cut of a study into chunks
(one for each job) and their costs. The checks and the figures ask which axes have any effect.

A `Sweep` is the record of a study or of a part of one. The axes of its grid are of five kinds:

    delta            the noise level δ
    problem axes     M and the problem's variables, which set the exact data
    `LAYOUT_AXES`    N, R and R_in, which set the sources of Tikhonov MFS
    alpha            fixed values of the regularization parameter α
    "own_axes"       those that only users' rules, methods and errors take

A criterion is one way of solving: a rule that chooses α, the solver `auto`, or a user's method. A
criterion of None stands for Tikhonov MFS at the fixed values of the axis alpha (`at_alpha`).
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
    axes = [axis for axis in ordered(study["grid"]) if axis not in others]
    if "M" in axes:
        axes.remove("M")
        axes.append("M")
    return axes


def tikhonov_criteria(study: Sweep) -> list[str]:
    """Return the criteria that use the grid's sources: all but `auto` and users' methods."""
    return [name for name in study["criteria"] if has_sources(study, name)]


def has_layout(study: Sweep) -> bool:
    """Tell whether any of the study's solvers uses the sources that N, R and R_in set."""
    return bool(study["at_alpha"] or tikhonov_criteria(study))


def shows_sources(study: Sweep, cell: Axes) -> bool:
    """Tell whether N and R place sources in a figure's cell.

    To a user's method, those axes may mean something else.
    """
    is_given = all(cell[axis][0] for axis in LAYOUT_AXES if axis in cell)
    return has_layout(study) or (is_given and not study["methods"])


def solver_axes(study: Sweep, criterion: str | None) -> list[str]:
    """Return the axes on which a criterion depends, other than δ and the problem's axes."""
    used: set[str] = set()
    if has_sources(study, criterion):
        used.update(LAYOUT_AXES)
    if criterion is None:
        used.add("alpha")
    else:
        if criterion in study["methods"]:
            used.update(study["methods"][criterion]["axes"])
        elif criterion in study["rules"]:
            used.update(study["rules"][criterion]["axes"])
        # The user's errors score every criterion, so their axes count for each.
        for error in study.get("own_errors", {}).values():
            used.update(error["axes"])
    return [axis for axis in _optional_axes(study) if axis in used]


def is_generator_method(study: Sweep, criterion: str | None) -> bool:
    """Tell whether the criterion is a method that runs once for all values of the axis `steps`."""
    if criterion is None or criterion not in study["methods"]:
        return False
    method = study["methods"][criterion]
    return method["is_generator"]


def ignored_axes(study: Sweep, criterion: str | None) -> list[str]:
    """Return the axes of the grid that have no effect on the criterion's results."""
    return [axis for axis in _optional_axes(study) if axis not in solver_axes(study, criterion)]


def ignored_by_all(study: Sweep, criteria: Sequence[str]) -> set[str]:
    """Return the axes of the grid that have no effect on any of the criteria."""
    ignored_by_each = [set(ignored_axes(study, name)) for name in criteria]
    return set.intersection(*ignored_by_each)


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
    data_sets = study["draws"] * count_cells(study, ["delta", *problem_axes(study)])
    return int(data_sets * per_data_set)


def errors_of(study: Sweep, criterion: str | None) -> list[str]:
    """Return the names of the errors that are stored for a criterion, given an exact solution."""
    if criterion is None:
        return ["error"]
    names = [*errors_stored("always"), *study["errors"], *study["own_errors"]]
    if not has_sources(study, criterion):  # `auto` and methods can give an error band
        names += errors_stored("with a band")
    if true_face(study["problem"]):  # the solver also has to find a face of unknown shape
        names += errors_stored("with a face")
    return names


def dimensions(study: Sweep) -> dict[str, tuple[str, ...]]:
    """Return the dimensions of each stored variable, other than those that methods return."""
    stored: dict[str, tuple[str, ...]] = {}
    if study["criteria"]:
        axes = _with_problem_axes(study, "delta", *LAYOUT_AXES, *study["own_axes"])
        stored |= dict.fromkeys(_variables_by_criterion(study), (*axes, "criterion", "draw"))
    if study["at_alpha"]:
        axes = _with_problem_axes(study, "delta", *LAYOUT_AXES, "alpha")
        stored |= dict.fromkeys(BY_ALPHA, (*axes, "draw"))
    if has_layout(study):
        stored |= dict.fromkeys(BY_LAYOUT, _with_problem_axes(study, *LAYOUT_AXES))
    if not is_measurement(study["problem"]):
        stored |= dict.fromkeys(BY_PROBLEM, _with_problem_axes(study))
    if is_forward(study["problem"]):
        stored |= dict.fromkeys(OF_FORWARD, _with_problem_axes(study))
    return stored


def _with_problem_axes(study: Sweep, *names: str) -> tuple[str, ...]:
    """Return the problem's axes and those of `names` that the grid has, in standard order."""
    wanted = (*problem_axes(study), *names)
    return tuple(axis for axis in ordered(study["grid"]) if axis in wanted)


def _variables_by_criterion(study: Sweep) -> list[str]:
    """Return the variables that are stored for each criterion and draw. A name may be repeated."""
    names = ["error", *BY_CRITERION]
    if is_measurement(study["problem"]):
        names += OF_MEASUREMENTS
    else:
        for criterion in study["criteria"]:
            names += errors_of(study, criterion)
    if study["timed"]:
        names.append(SECONDS)
    return names


def substudies(study: Sweep) -> Iterator[Sweep]:
    """Yield the parts of the study that share no work.

    Each method has a sub-study, and all other solvers share one. A sub-study lacks the users' axes
    that it ignores, so that an edit of one reruns no other sub-study.
    """
    shared = [name for name in study["criteria"] if name not in study["methods"]]
    if shared or study["at_alpha"]:
        kept = list(LAYOUT_AXES)
        if study["at_alpha"]:
            kept.append("alpha")
        yield _substudy(study, shared, at_alpha=study["at_alpha"], kept=kept)
    for name in study["methods"]:
        yield _substudy(study, [name], at_alpha=False, kept=[])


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
    """Return the number of values of each axis, and the number of draws under `draw`."""
    lengths = {name: len(values) for name, values in study["grid"].items()}
    lengths["draw"] = study["draws"]
    return lengths


def chunk_sizes(substudy: Sweep, sizes: Mapping[str, int]) -> dict[str, int]:
    """Return the most values that one chunk has of each axis, and of `draw`.

    An axis that `sizes` leaves out stays whole. So does `steps` for a method that is a generator.
    """
    has_generator = any(is_generator_method(substudy, name) for name in substudy["criteria"])
    most = {}
    for name, length in axis_lengths(substudy).items():
        stays_whole = has_generator and name == STEPS
        most[name] = length if stays_whole else sizes.get(name, length)
    return most


def count_chunks(substudy: Sweep, sizes: Mapping[str, int]) -> int:
    """Count the sub-study's chunks, if each has at most `sizes[axis]` values of an axis."""
    sizes = chunk_sizes(substudy, sizes)
    count = 1
    for name, length in axis_lengths(substudy).items():
        count *= (length + sizes[name] - 1) // sizes[name]  # the quotient, rounded up
    return count
