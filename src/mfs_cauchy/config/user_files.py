"""This module finds the files and the Python modules that a config names."""

import re
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from ..body.placeholders import is_variable
from ..errors import InputError
from ..files.formats import check_size
from ..fingerprint import module_files
from ..user_code import REFERENCE


class Folders:
    """These are the folders in which relative paths are looked for, in order."""

    def __init__(self, folders: Sequence[Path]) -> None:
        self._folders = list(dict.fromkeys(folder.absolute() for folder in folders))

    def file(self, name: str) -> str:
        """Return the path of the file in the first folder that has it, after checking its size."""
        for folder in self._folders:
            path = folder / Path(name).expanduser()
            if path.is_file():
                check_size(path, path.stat().st_size)
                return _shown(path)
        if is_variable(name):
            raise InputError(
                f"{name} cannot stand for this file; give each such file its own study"
            )
        raise InputError(f"no file '{name}' in {' or '.join(map(str, self._folders))}")

    def module(self, reference: str) -> tuple[str | None, list[str]]:
        """Return the folder of a module:function, or None if installed, and its source files."""
        if not re.fullmatch(REFERENCE, reference):
            raise InputError(f"'{reference}' is neither a list of terms nor module:function")
        name = reference.split(":")[0]
        for folder in self._folders:
            if module_files([folder], [name]):
                # It may import from the working folder too, which is always on Python's path.
                files = module_files(list(dict.fromkeys([folder, Path.cwd()])), [name])
                return _shown(folder), list(map(_shown, files))
        top = name.split(".")[0]
        spec = find_spec(top)
        if spec is None or not (spec.has_location or spec.submodule_search_locations):
            raise InputError(f"no module '{name}' in {' or '.join(map(str, self._folders))}")
        root = Path(next(iter(spec.submodule_search_locations or [str(spec.origin)]))).parent
        return None, list(map(_shown, module_files([root], [name], within=top)))


def _shown(path: Path) -> str:
    """Return the path, relative to the working directory if it lies within it.

    Moving the working directory then reruns nothing.
    """
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
