"""This module reads the YAML files that list known boundary conditions or materials.

These are the files of `--known` and `--materials`. A config may name such a file too, or hold the
list itself. An entry of the list is a dictionary such as {where: {x: 0}, u: 20}. Code that checks
the entries later raises a `PartError` with an entry's index, which becomes a line number here.
"""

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
"""For each key, these are the words of messages for one entry and for the whole list."""


class YamlList:
    """A `YamlList` holds the entries for `known` or `materials`, from a file or given directly.

    Attributes:
        written: the entries as the user wrote them.
        what: the name of one entry in messages.
    """

    def __init__(self, source: str | list[Entry] | None, key: str) -> None:
        """Take a file's name, a list or None as the `source`. `key` is "known" or "materials"."""
        self.written: Any = source
        self.what, self._list_wording = _KINDS[key]
        self._key = key
        self._path = source
        self._folders = [Path.cwd()]  # where to look for the files that entries name
        self._lines: list[int] = []  # empty unless the entries come from a file
        if isinstance(source, str):
            self._lines = self._read(Path(source), key)
            self._folders.insert(0, Path(source).parent)

    def _read(self, path: Path, key: str) -> list[int]:
        """Read the file into `written`, and return the line number of each entry."""
        text = decode(path, read_bytes(path))
        # Pasted text may have tabs, no-break spaces and typographic minus signs.
        text = text.expandtabs(4).replace("\xa0", " ").replace("−", "-")
        tree = parse_tree(path, text)  # its nodes know their lines
        try:
            self.written = yaml.safe_load(text)
        except yaml.YAMLError as error:
            raise not_yaml(path, error) from None
        if tree and isinstance(self.written, dict) and list(self.written) == [key]:
            # The list stands under its key, as in a config.
            self.written = self.written[key]
            _, tree = tree.value[0]  # the nodes of that key and of its value
        if not tree or not self.written or not isinstance(self.written, list | dict):
            raise InputError(f"{path}: needs a list of {self._list_wording}")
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
            if self._lines:
                self._refuse_functions(entries)
        return entries

    def _refuse_functions(self, entries: list[Entry]) -> None:
        """Refuse the first value of the form module:function, which would run the user's code."""
        for index, key, _ in named_within(entries, is_reference):
            raise PartError(index, f"{key} may be a function only in the config", self.what)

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
