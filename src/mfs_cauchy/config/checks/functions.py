"""This module checks users' rules, methods and errors, and finds the axes that each is given.

A study names a user's function as module:function, in one of three roles. A rule chooses α for
Tikhonov MFS, a method solves the whole Cauchy problem, and an error scores a solution. Each is
called with keywords: those of its role, and the values of the grid's axes that it names.

`config/check.py` calls these checks for each study. Each fault is a `KeyedError` with the config
key at fault, and `with under(*key)` prefixes that key. A `UserFunction` wraps the function: `named`
lists the arguments that it takes by keyword, and `required` those that have no default.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ...errors import InputError, Key, KeyedError, suggestion
from ...user_code import UserFunction
from ..models.base import under
from ..names import AXES, LAYOUT_AXES, RESERVED, SECONDS, STEPS, VARIABLES, has_texts
from ..records import Axes, Facts, Measurement, Problem
from ..user_files import Folders
from ..variables import variables

_STUDY_KEYS = {"rule": "criteria", "method": "methods", "error": "errors"}
"""A study lists the functions of each role under this key."""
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
_KEYWORDS_UNLESS_AXES = ("rngs", "hidden", "weights", "heat_source", "heat_source_std")
"""A method gets these keywords too, unless the grid has an axis of that name."""


class LoadedFunction(NamedTuple):
    """This is a user's rule, method or error, loaded from the module that a study names."""

    role: str
    """This is "rule", "method" or "error"."""
    reference: str
    """This names the function as module:function."""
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


def find_functions(study: dict[str, Any], folders: Folders) -> Iterator[LoadedFunction]:
    """Load and yield each module:function among the study's criteria, methods and errors."""
    for role, key in _STUDY_KEYS.items():
        for index, reference in enumerate(study[key]):
            if ":" in reference:
                with under(key, index):
                    folder, files = folders.module(reference)
                    function = UserFunction(role, reference, folder)
                yield LoadedFunction(role, reference, (key, index), folder, files, function)


def given_axes(loaded: LoadedFunction, grid: Axes, function_axes: list[str]) -> list[str]:
    """Return the axes that a function is given, and check that it gets all that it requires.

    It is given the axes that it names. With `**others`, it is also given all those that cost it no
    further solves. `function_axes` lists the axes that only users' functions take.
    """
    keywords = KEYWORDS[loaded.role]
    wanted = list(loaded.axes)
    if loaded.function.takes_others:
        wanted += _axes_at_no_cost(loaded.role, grid, function_axes)
    axes = [axis for axis in grid if axis in wanted and axis not in keywords]
    offered = [*keywords, *axes]
    if loaded.role == "method":
        offered += _KEYWORDS_UNLESS_AXES
    with under(*loaded.key):
        if loaded.function.is_generator:
            _check_generator(loaded, grid)
        _check_arguments(loaded, offered, grid)
    return axes


def _axes_at_no_cost(role: str, grid: Axes, function_axes: list[str]) -> list[str]:
    """Return the axes, other than alpha, that a function can be given without further solves.

    It runs for each value of δ and of the problem's axes anyway, and a rule also for each choice of
    sources (N, R, R_in). Any other axis costs nothing only if it has a single value.
    """
    ignorable = list(function_axes)
    if role != "rule":
        ignorable += LAYOUT_AXES
    return [
        axis for axis in grid if axis != "alpha" and (axis not in ignorable or len(grid[axis]) == 1)
    ]


def _check_generator(loaded: LoadedFunction, grid: Axes) -> None:
    """Refuse a generator unless it is a method that takes the numerical axis `steps`."""
    title = loaded.function.title
    if loaded.role != "method":
        raise InputError(f"{title} is a generator, which only a method may be")
    if STEPS not in loaded.axes or STEPS not in grid or has_texts(grid, STEPS):
        raise InputError(
            f"{title} is a generator, so it needs the argument '{STEPS}' and an axis of numbers "
            f"with that name, and yields an answer for each of its values"
        )


def check_names(functions: list[LoadedFunction], grid: Axes, is_timed: bool) -> None:
    """Refuse an error or a time that would be stored under a name which is taken."""
    if is_timed and SECONDS in grid:
        raise KeyedError(("grid", SECONDS), "the axis needs another name in a study that is timed")
    taken = {*RESERVED, *VARIABLES, *AXES, *grid}
    if is_timed:
        taken.add(SECONDS)
    for loaded in functions:
        if loaded.role == "error" and loaded.name in taken:
            cause = f"it is stored under its function's name, and {loaded.name} has a meaning here"
            raise KeyedError(loaded.key, f"{loaded.function.title} needs another name: {cause}")
        taken.add(loaded.name)


def _check_arguments(loaded: LoadedFunction, offered: list[str], grid: Axes) -> None:
    """Refuse a function that requires an argument which is not offered, or is positional-only."""
    for name in loaded.function.required:
        if name in offered and name in loaded.function.named:
            continue
        # The user may have listed a method as a rule, or a rule as a method.
        other_role = "method" if loaded.role == "rule" else "rule"
        other_key = _STUDY_KEYS[other_role]
        if name in offered:
            hint = "it must take it by keyword"
        elif name in KEYWORDS[other_role] and loaded.role != "error":
            hint = (
                f"only a {other_role} gets that, and a {other_role} is listed under `{other_key}`"
            )
        else:
            hint = suggestion(name, [*KEYWORDS[loaded.role], *grid])
            hint = f"give it a default, or an axis in the grid; or {hint}"
        raise InputError(f"{loaded.function.title} needs '{name}': {hint}")


def check_noise_is_known(functions: list[LoadedFunction], facts: Facts) -> None:
    """Refuse a function that requires `noise_norm` if the measurement does not state its noise."""
    for loaded in functions:
        if "noise_norm" in loaded.function.required and not facts["knows_noise"]:
            cause = "needs 'noise_norm', which takes the measurement's u_std and dudn_std"
            raise KeyedError(loaded.key, f"{loaded.function.title} {cause}")


def shared_axis_warnings(
    study: str,
    written: Problem | Measurement,
    template: Problem | Measurement,
    functions: list[LoadedFunction],
) -> Iterator[str]:
    """Yield a warning for each axis that a function names and that also sets the problem.

    Only axes that change the problem without a `$`, as `share` and `frequency` do, are meant.
    `written` is the problem as the user wrote it, and `template` has a `$` for those axes too.
    """
    implied = variables(template).keys() - variables(written).keys()
    for loaded in functions:
        for axis in sorted(implied & set(loaded.axes)):
            yield (
                f"in the study {study}, {loaded.function.title} takes the axis {axis}, which also "
                f"sets the problem's {axis}. If the argument is its own, give it another name; if "
                f"not, write ${axis} in the problem"
            )
