"""This module checks users' rules, methods and errors, and finds the axes that each is given."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ...errors import InputError, Key, KeyedError, suggestion
from ...user_code import UserFunction
from ..models.base import under
from ..names import AXES, LAYOUT_AXES, RESERVED, SECONDS, STEPS, VARIABLES, has_texts
from ..records import Axes, Facts, Measurement, Problem
from ..user_files import Folders
from ..variables import variables

KEYWORDS = {
    "rule": ("sigma", "beta", "outside", "rows", "noise_norm"),
    "method": (
        "domain",
        "known",
        "conductivity",
        "conductivity_std",
        "materials",
        "axisymmetric",
        "equation",
        "data",
        "noise_norm",
        "points",
        "normals",
    ),
    "error": (
        "u",
        "exact",
        "weights",
        "hidden",
        "dudn",
        "exact_dudn",
        "points",
        "normals",
        "inside",
    ),
}
"""These are the keyword arguments that a user's function is offered, for each role."""
YIELDING = ("rngs", "hidden", "weights", "heat_source", "heat_source_std")
"""A method gets these keywords too, unless the grid has an axis of that name."""


class Found(NamedTuple):
    """This is a user's rule, method or error, loaded from the module that a study names."""

    role: str
    reference: str
    key: Key
    """This is the key within the study at which the function is named."""
    folder: str | None
    files: list[str]
    """These files hold the function's code."""
    function: UserFunction

    @property
    def name(self) -> str:
        """This is the name under which the function's results are stored."""
        return self.reference.partition(":")[2] if self.role == "error" else self.reference

    @property
    def axes(self) -> list[str]:
        """These are the function's arguments that an axis may fill."""
        return [name for name in self.function.named if name not in KEYWORDS[self.role]]


def find_functions(study: dict[str, Any], folders: Folders) -> Iterator[Found]:
    """Load and yield each module:function among the study's criteria, methods and errors."""
    for role, key in (("rule", "criteria"), ("method", "methods"), ("error", "errors")):
        for index, reference in enumerate(study[key]):
            if ":" in reference:
                with under(key, index):
                    folder, files = folders.module(reference)
                    function = UserFunction(role, reference, folder)
                yield Found(role, reference, (key, index), folder, files, function)


def given_axes(found: Found, grid: Axes, own_axes: list[str]) -> list[str]:
    """Return the axes that a function is given, and check that it gets all that it requires.

    It is given the axes that it names. With `**others`, it is also given all those that cost it no
    further solves.
    """
    optional = [*own_axes, *(LAYOUT_AXES if found.role != "rule" else ())]
    free = [
        axis for axis in grid if axis != "alpha" and (axis not in optional or len(grid[axis]) == 1)
    ]
    given = [*found.axes, *(free if found.function.takes_others else ())]
    axes = [axis for axis in grid if axis in given and axis not in KEYWORDS[found.role]]
    with under(*found.key):
        if found.function.is_generator:
            _check_generator(found, grid)
        yielding = YIELDING if found.role == "method" else ()
        _check_arguments(found, [*KEYWORDS[found.role], *yielding, *axes], grid)
    return axes


def _check_generator(found: Found, grid: Axes) -> None:
    """Refuse a generator unless it is a method that takes the numerical axis `steps`."""
    title = found.function.title
    if found.role != "method":
        raise InputError(f"{title} is a generator, which only a method may be")
    if STEPS not in found.axes or STEPS not in grid or has_texts(grid, STEPS):
        raise InputError(
            f"{title} is a generator, so it needs the argument '{STEPS}' and an axis of numbers "
            f"with that name, and yields an answer for each of its values"
        )


def check_names(functions: list[Found], grid: Axes, is_timed: bool) -> None:
    """Refuse an error or a time that would be stored under a name which is taken."""
    if is_timed and SECONDS in grid:
        raise KeyedError(("grid", SECONDS), "the axis needs another name in a study that is timed")
    taken = {*RESERVED, *VARIABLES, *AXES, *grid, *([SECONDS] if is_timed else [])}
    for func in functions:
        if func.role == "error" and func.name in taken:
            cause = f"it is stored under its function's name, and {func.name} has a meaning here"
            raise KeyedError(func.key, f"{func.function.title} needs another name: {cause}")
        taken.add(func.name)


def _check_arguments(found: Found, offered: list[str], grid: Axes) -> None:
    """Refuse a function that requires an argument which is not offered, or is positional-only."""
    for name in found.function.required:
        if name in offered and name in found.function.named:
            continue
        other, key = ("method", "methods") if found.role == "rule" else ("rule", "criteria")
        if name in offered:
            hint = "it must take it by keyword"
        elif name in KEYWORDS[other] and found.role != "error":
            hint = f"only a {other} gets that, and a {other} is listed under `{key}`"
        else:
            hint = suggestion(name, [*KEYWORDS[found.role], *grid])
            hint = f"give it a default, or an axis in the grid; or {hint}"
        raise InputError(f"{found.function.title} needs '{name}': {hint}")


def check_noise_is_known(functions: list[Found], facts: Facts) -> None:
    """Refuse a function that requires `noise_norm` if the measurement does not state its noise."""
    for func in functions:
        if "noise_norm" in func.function.required and not facts["knows_noise"]:
            cause = "needs 'noise_norm', which takes the measurement's u_std and dudn_std"
            raise KeyedError(func.key, f"{func.function.title} {cause}")


def shared_axes(
    study: str, written: Problem | Measurement, swept: Problem | Measurement, functions: list[Found]
) -> Iterator[str]:
    """Yield a warning for each axis that a function names and that also sets the problem.

    Only axes that change the problem without a `$`, as `share` and `frequency` do, are meant.
    """
    implied = variables(swept).keys() - variables(written).keys()
    for func in functions:
        for axis in sorted(implied & set(func.axes)):
            yield (
                f"in the study {study}, {func.function.title} takes the axis {axis}, which also "
                f"sets the problem's {axis}. If the argument is its own, give it another name; if "
                f"not, write ${axis} in the problem"
            )
