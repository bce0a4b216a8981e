"""This module loads the files and the functions that boundary conditions and materials name.

An entry of such a list is a dictionary. In place of a number, it may name a file of values at
points, as in {u: wall.csv}, or a user's function, as in {u: module:function}. A material's outline
may be a file too. `reconstruct`, `rig.py` and the config's problems use a `Resolver` to replace the
names before they build the body. The pipeline uses `named_within` to learn what a job depends on.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...arrays import Array
from ...body.conditions import DIMENSIONS
from ...body.description import CONDITION, MATERIAL, BodyDescription, Entry, in_entry
from ...body.placeholders import is_file_name
from ...errors import InputError
from ...geometry.domain import Domain
from ...user_code import load_function

if TYPE_CHECKING:
    from ..tables.columns import Request
    from ..units.settings import Settings
    from ..units.unit import Unit

_KEYS = (*DIMENSIONS, "outline")
"""These keys may hold a name: the values of conditions, such as u, flux and h, and an outline."""


def named_within(
    entries: Sequence[Entry], is_name: Callable[[Any], bool] = is_file_name
) -> Iterator[tuple[int, str, str]]:
    """Yield (index of the entry, key, name) for each value that is a name, by default a file's."""
    for index, entry in enumerate(entries):
        for key, value in entry.items():
            if key in _KEYS and isinstance(value, str | PathLike) and is_name(value):
                yield index, key, str(value)


def find_file(name: str, folders: Sequence[Path]) -> Path:
    """Return the path of a file in the first folder that has it, relative where it can be."""
    for folder in folders:
        path = folder / Path(name).expanduser()
        if path.is_file():
            return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
    places = dict.fromkeys(str(folder.absolute()) for folder in folders)
    raise InputError(f"no file '{name}' in {' or '.join(places)}")


@dataclass
class Resolver:
    """A resolver replaces a file's name by its content, and module:function by the function.

    Attributes:
        reading: how to read tables, if more is known of them than `axisymmetric`.
        length: the unit to which coordinates are brought, where a file states theirs.
        settings: those of `--unit`. None means that the caller converts no units.
        modules: the folder of each module:function that may be run. Only a config names any.
        warnings: those of the files that were read.
    """

    domain: Domain
    axisymmetric: bool
    reading: "Request | None" = None
    length: "Unit | None" = None
    settings: "Settings | None" = None
    modules: Mapping[str, str | None] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def resolved_body(self, description: BodyDescription) -> BodyDescription:
        """Return the description with the names in its conditions and materials resolved."""
        known = self.entries(description["known"], CONDITION)
        materials = self.entries(description["materials"], MATERIAL)
        return {**description, "known": known, "materials": materials}

    def entries(self, entries: list[Entry], what: str) -> list[Entry]:
        """Return copies of the entries with names resolved. Messages call an entry `what`."""
        resolved = [dict(entry) for entry in entries]
        for index, key, name in named_within(entries, self._is_name):
            with in_entry(index, what):  # an error then names the entry
                if name in self.modules:
                    resolved[index][key] = _function(name, self.modules[name])
                else:
                    resolved[index][key] = self._content(find_file(name, [Path()]), key)
        return resolved

    def _is_name(self, value: Any) -> bool:
        return is_file_name(value) or value in self.modules

    def _content(self, path: Path, key: str) -> Any:
        """Read a file as an outline, or as a function of position, and record its warnings."""
        # The readers take long to import, and most lists name no file.
        from .point_values import Request, read_point_values, read_region

        reading = self.reading or Request((), axisymmetric=self.axisymmetric)
        reading = replace(reading, sheet=None)  # `--sheet` does not apply to these files
        content: Any
        if key == "outline":
            content, warnings = read_region(path, reading, self)
        else:
            content, warnings = read_point_values(path, key, reading, self)
        self.warnings += [text for text in warnings if text not in self.warnings]
        return content


def _function(reference: str, folder: str | None) -> Callable[..., Array]:
    """Wrap a user's module:function, to broadcast its result and raise InputError if it fails."""

    def values(*coordinates: Array) -> Array:
        try:
            function = load_function(reference, folder)
            returned = function(*coordinates)
            shape = np.broadcast(*coordinates).shape
            return np.full(shape, returned, float)
        except (Exception, SystemExit) as error:  # the user's code may raise anything
            raise InputError(f"cannot evaluate {reference}: {error!r}") from None

    return values
