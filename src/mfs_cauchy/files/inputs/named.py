"""This module loads the files and the functions that conditions and materials name."""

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


def named_within(
    entries: Sequence[Entry], is_name: Callable[[Any], bool] = is_file_name
) -> Iterator[tuple[int, str, str]]:
    """Yield (index of the entry, key, name) for each value that is a name, by default a file's."""
    for index, entry in enumerate(entries):
        for key, value in entry.items():
            if key in _KEYS and isinstance(value, str | PathLike) and is_name(value):
                yield index, key, str(value)


def find_file(name: str, folders: Sequence[Path]) -> Path:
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
        settings: those of `--unit`. Without them nothing is converted later, as in a problem.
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
        """Return the body with the names in its conditions and materials resolved."""
        known = self.entries(description["known"], CONDITION)
        return {
            **description,
            "known": known,
            "materials": self.entries(description["materials"], MATERIAL),
        }

    def entries(self, entries: list[Entry], what: str) -> list[Entry]:
        """Return copies of the entries with names resolved. Messages call an entry `what`."""
        resolved = [dict(entry) for entry in entries]
        for index, key, name in named_within(
            entries, lambda x: is_file_name(x) or x in self.modules
        ):
            with in_entry(index, what):
                if name in self.modules:
                    resolved[index][key] = _function(name, self.modules[name])
                else:
                    resolved[index][key] = self._content(find_file(name, [Path()]), key)
        return resolved

    def _content(self, path: Path, key: str) -> Any:
        # The readers take long to import, and most lists name no file.
        from .point_values import Request, read_point_values, read_region

        reading = replace(self.reading or Request((), axisymmetric=self.axisymmetric), sheet=None)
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
            returned = load_function(reference, folder)(*coordinates)
            return np.full(np.broadcast(*coordinates).shape, returned, float)
        except (Exception, SystemExit) as error:  # the user's own code
            raise InputError(f"cannot evaluate {reference}: {error!r}") from None

    return values
