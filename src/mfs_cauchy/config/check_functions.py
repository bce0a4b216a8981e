"""Checks of a study's rules and methods, and the axes that each is given."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ..errors import InputError, Key, KeyedError, suggestion
from ..user_code import UserFunction
from .base import under
from .names import LAYOUT_AXES
from .records import Axes, Facts, Measurement, Problem
from .user_files import Folders
from .variables import variables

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
}


class Found(NamedTuple):
    role: str
    reference: str
    key: Key
    """Its place in the study."""
    folder: str | None
    files: list[str]
    """Of its code."""
    function: UserFunction

    @property
    def axes(self) -> list[str]:
        """The arguments that an axis may fill."""
        return [name for name in self.function.named if name not in KEYWORDS[self.role]]


def find_functions(study: dict[str, Any], folders: Folders) -> Iterator[Found]:
    for role, key in (("rule", "criteria"), ("method", "methods")):
        for index, reference in enumerate(study[key]):
            if ":" in reference:
                with under(key, index):
                    folder, files = folders.module(reference)
                    function = UserFunction(role, reference, folder)
                yield Found(role, reference, (key, index), folder, files, function)


def given_axes(found: Found, grid: Axes, own_axes: list[str]) -> list[str]:
    """Those that the function names, and with `**others` all that cost it no further solves."""
    optional = [*own_axes, *(LAYOUT_AXES if found.role == "method" else ())]
    free = [
        axis for axis in grid if axis != "alpha" and (axis not in optional or len(grid[axis]) == 1)
    ]
    given = [*found.axes, *(free if found.function.takes_others else ())]
    axes = [axis for axis in grid if axis in given and axis not in KEYWORDS[found.role]]
    with under(*found.key):
        _check_arguments(found, [*KEYWORDS[found.role], *axes], grid)
    return axes


def _check_arguments(found: Found, offered: list[str], grid: Axes) -> None:
    for name in found.function.required:
        if name in offered and name in found.function.named:
            continue
        other, key = ("method", "methods") if found.role == "rule" else ("rule", "criteria")
        if name in offered:
            hint = "it must take it by keyword"
        elif name in KEYWORDS[other]:
            hint = f"only a {other} gets that, and a {other} is listed under `{key}`"
        else:
            hint = suggestion(name, [*KEYWORDS[found.role], *grid])
            hint = f"give it a default, or an axis in the grid; or {hint}"
        raise InputError(f"{found.function.title} needs '{name}': {hint}")


def check_noise_is_known(functions: list[Found], facts: Facts) -> None:
    for found in functions:
        if "noise_norm" in found.function.required and not facts["knows_noise"]:
            cause = "needs 'noise_norm', which takes the measurement's u_std and dudn_std"
            raise KeyedError(found.key, f"{found.function.title} {cause}")


def shared_axes(
    study: str, written: Problem | Measurement, swept: Problem | Measurement, functions: list[Found]
) -> Iterator[str]:
    """Warn of each axis that a function names, and that changes the problem without a `$`."""
    implied = variables(swept).keys() - variables(written).keys()
    for found in functions:
        for axis in sorted(implied & set(found.axes)):
            yield (
                f"in the study {study}, {found.function.title} takes the axis {axis}, which also "
                f"sets the problem's {axis}. If the argument is its own, give it another name; if "
                f"not, write ${axis} in the problem"
            )
