"""Finding the files and modules that a config names."""

import ast
import re
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from ..errors import InputError
from ..files.reader import check_size


class Folders:
    """Where relative paths are looked for, in order. The first is the working directory."""

    def __init__(self, folders: Sequence[Path]) -> None:
        self._folders = list(dict.fromkeys(folder.absolute() for folder in folders))

    def _shown(self, path: Path) -> str:
        """Relative where possible, so that moving the working directory reruns nothing."""
        inside = path.is_relative_to(self._folders[0])
        return str(path.relative_to(self._folders[0]) if inside else path)

    def file(self, name: str) -> str:
        for folder in self._folders:
            if (path := folder / Path(name).expanduser()).is_file():
                check_size(path, path.stat().st_size)
                return self._shown(path)
        raise InputError(f"no file '{name}' in {' or '.join(map(str, self._folders))}")

    def module(self, reference: str) -> tuple[str | None, list[Path]]:
        """The folder of "module:function", unless it is installed, and the files of its code."""
        if not re.fullmatch(r"\w+(\.\w+)*:\w+", reference):
            raise InputError(f"'{reference}' is neither a list of terms nor module:function")
        name = reference.split(":")[0]
        for folder in self._folders:
            if files := _local_files(folder, name):
                return self._shown(folder), files
        try:
            spec = find_spec(name)
        except ImportError:
            spec = None
        if spec is None or not spec.has_location:
            raise InputError(f"no module '{name}' in {' or '.join(map(str, self._folders))}")
        return None, _local_files(Path(str(spec.origin)).parent, Path(str(spec.origin)).stem)


def _local_files(folder: Path, name: str) -> list[Path]:
    """The module's file, and the files in the folder that it imports."""
    found: list[Path] = []
    waiting = [folder.joinpath(*name.split("."))]
    while waiting:
        stem = waiting.pop()
        for path in (stem.with_name(f"{stem.name}.py"), stem / "__init__.py"):
            if path.is_file() and path not in found:
                found.append(path)
                waiting += _imports(path, folder)
    return found


def _imports(path: Path, folder: Path) -> list[Path]:
    try:
        tree = ast.parse(path.read_bytes())
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}") from None
    stems = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            stems += [folder.joinpath(*alias.name.split(".")) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = path.parents[node.level - 1] if node.level else folder
            base = base.joinpath(*(node.module or "").split("."))
            stems += [base, *(base / alias.name for alias in node.names)]
    return stems
