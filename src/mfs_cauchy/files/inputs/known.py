"""This module reads the YAML files that list known conditions or materials."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from ...body.description import CONDITION, MATERIAL, Entry, checked_body, in_entry
from ...body.placeholders import is_reference
from ...errors import InputError, PartError
from ..formats import read_bytes
from ..tables.text import decode
from ..trees import not_yaml, parse_tree
from .named import find_file, named_within

_KINDS = {
    "known": (CONDITION, "conditions, such as '- {boundary: 0, u: 20}'"),
    "materials": (MATERIAL, "materials, such as '- {where: {y: [0, 1]}, conductivity: 20}'"),
}


class YamlList:
    """This holds the entries for `known` or `materials`, read from a file or given directly.

    Attributes:
        written: the entries as the user wrote them.
    """

    def __init__(self, source: str | list[Entry] | None, key: str) -> None:
        self.written: Any = source
        self.what = _KINDS[key][0]
        self._key = key
        self._path = source
        self._folders = [Path.cwd()]
        self._lines: list[int] = []
        if isinstance(source, str):
            self._lines = self._read(Path(source), key)
            self._folders.insert(0, Path(source).parent)

    def _read(self, path: Path, key: str) -> list[int]:
        """Read the file into `written`, and return the line number of each entry."""
        text = decode(path, read_bytes(path)).expandtabs(4).replace("\xa0", " ").replace("−", "-")
        tree = parse_tree(path, text)
        try:
            self.written = yaml.safe_load(text)
        except yaml.YAMLError as error:
            raise not_yaml(path, error) from None
        if tree and isinstance(self.written, dict) and list(self.written) == [key]:
            self.written, tree = self.written[key], tree.value[0][1]  # as it stands in a config
        if not tree or not self.written or not isinstance(self.written, list | dict):
            raise InputError(f"{path}: needs a list of {_KINDS[key][1]}")
        nodes = tree.value if isinstance(self.written, list) else [tree]
        return [node.start_mark.line + 1 for node in nodes]

    @cached_property
    def entries(self) -> list[Entry]:
        """These are the checked entries, with the path of each file that they name."""
        with self.error_context():
            description = checked_body({self._key: self.written})
            entries = description["known"] or description["materials"]
            for index, key, name in named_within(entries):
                with in_entry(index, self.what):
                    entries[index][key] = str(find_file(name, self._folders))
            for index, key, _ in named_within(entries, is_reference) if self._lines else ():
                raise PartError(index, f"{key} may be a function only in the config", self.what)
        return entries

    def files(self) -> list[Path]:
        """Return the paths of the files that the entries name."""
        return [Path(name) for _, _, name in named_within(self.entries)]

    @contextmanager
    def error_context(self) -> Iterator[None]:
        """Add the file and the line number to an error in one of the file's entries."""
        try:
            yield
        except PartError as error:
            if error.what != self.what or not self._lines:
                raise
            raise InputError(
                f"{self._path}, line {self._lines[error.index]}: {error.cause}"
            ) from None
