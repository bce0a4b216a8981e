"""This module finds the files and the Python modules that a config names.

`check.py` makes one `Folders` for the whole config, and the readers of its entries look up each
name in it. A user's function is named as module:function. Its source files are those of its module
and of the user's modules that it imports, and an edit of any of them reruns the jobs that use it.
"""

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
                return _portable(path)
        if is_variable(name):
            raise InputError(
                f"{name} cannot stand for this file; give each such file its own study"
            )
        raise InputError(f"no file '{name}' in {' or '.join(map(str, self._folders))}")

    def module(self, reference: str) -> tuple[str | None, list[str]]:
        """Return the folder of a module:function, or None if installed, and its source files."""
        if not re.fullmatch(REFERENCE, reference):
            raise InputError(f"'{reference}' is neither a list of terms nor module:function")
        name, _, _ = reference.partition(":")
        for folder in self._folders:
            if module_files([folder], [name]):
                # It may import from the working folder too, which is always on Python's path.
                roots = list(dict.fromkeys([folder, Path.cwd()]))
                files = module_files(roots, [name])
                return _portable(folder), list(map(_portable, files))
        return None, self._installed_files(name)

    def _installed_files(self, name: str) -> list[str]:
        """Return the source files of an installed module, and of what it imports of its package."""
        package, _, _ = name.partition(".")
        spec = find_spec(package)
        if spec is None or not (spec.has_location or spec.submodule_search_locations):
            raise InputError(f"no module '{name}' in {' or '.join(map(str, self._folders))}")
        # A package has a folder, and a module outside any package has only its file.
        locations = list(spec.submodule_search_locations or [str(spec.origin)])
        root = Path(locations[0]).parent
        files = module_files([root], [name], within=package)
        return list(map(_portable, files))


def _portable(path: Path) -> str:
    """Return the path, relative to the working directory if it lies within it.

    Moving the working directory then reruns nothing.
    """
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
