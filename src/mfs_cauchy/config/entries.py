"""This module turns problems and measurements into records, and finds the files they name."""

from typing import Any, cast

from ..body.conditions import DIMENSIONS
from ..body.description import Entry, checked_body, checked_conditions, checked_where
from ..body.placeholders import is_reference, is_variable
from ..errors import InputError, KeyedError
from ..files.formats import split_part, with_companion
from ..files.inputs.known import YamlList
from ..files.inputs.named import named_within
from ..files.tables.columns import parse_headers
from ..files.units.given import parse_settings
from ..regularization.criteria import check_criterion
from .checks.problem import by_entry
from .models.base import under
from .names import has_texts
from .records import Axes, Measurement, Problem, hidden_conditions, true_face
from .user_files import Folders
from .variables import occurrences

_LISTS = ("known", "materials")
_FILES = ("face", "path", "points", "outline", "data", "sensors")
"""At these keys, a `$name` must stand for a file. At a condition's keys, it may do so."""


class EntryReader:
    """This turns the validated keys of one problem or measurement into a record.

    Attributes:
        files: the paths of all files that the entry reads, including users' modules.
    """

    def __init__(self, folders: Folders) -> None:
        self._folders = folders
        self.files: list[str] = []
        self._modules: dict[str, str | None] = {}

    def problem(self, written: dict[str, Any]) -> Problem:
        """Return a problem's record.

        It holds the lists of conditions and materials themselves, even if the config names files.
        """
        lists = {}
        for key in _LISTS:
            if isinstance(written[key], str):
                with under(key):
                    lists[key] = self._listing(self._folders.file(written[key]), key).entries
        problem = cast(Problem, {**written, **self._body(written | lists), "digest": ""})
        holes = [(("holes", index), hole) for index, hole in enumerate(problem["holes"])]
        for place, shape in [(("outer",), problem["outer"]), *holes]:
            if shape["shape"] == "file":
                with under(*place, "path"):
                    shape["path"] = self._file(shape["path"])
        for index, entry in enumerate(problem["measured"]):
            if isinstance(entry.get("points"), str):
                with under("measured", index, "points"):
                    entry["points"] = self._file(entry["points"])
            if entry.get("where") is not None:
                with under("measured", index, "where"):
                    entry["where"] = checked_where(entry["where"])
        with under("solution"):
            self._solution(problem)
        return problem

    def _solution(self, problem: Problem) -> None:
        """Check the problem's `solution` in place, and find the files and modules that it names."""
        if isinstance(problem["solution"], str):
            self._module(problem["solution"])
        elif face := true_face(problem):
            if hidden_conditions(problem):
                raise InputError("give `conditions` or a `face`, not both; the melt is in `known`")
            with under("face"):
                face = self._file(face) if isinstance(face, str) else [list(row) for row in face]
            problem["solution"] = {"conditions": [], "face": face}
        elif isinstance(problem["solution"], dict):
            with by_entry("conditions"):
                entries = checked_conditions(hidden_conditions(problem), has_tolerances=False)
            with under("conditions"):
                if not entries:
                    raise InputError("needs at least one condition")
                problem["solution"] = {"conditions": self._with_paths(entries)}

    def measurement(self, written: dict[str, Any]) -> Measurement:
        """Return a measurement's record.

        Files of conditions and materials stay in it as paths, so that a job can cite their lines.
        """
        written = dict(written)
        lists = {}
        for key in ("data", "sensors", "at"):
            with under(key):
                is_literal = key == "at" and is_variable(written[key])
                find = self._folders.file if is_literal else self._part
                written[key] = written[key] and find(written[key])
        with under("boundaries"):
            written["boundaries"] = list(map(self._part, written["boundaries"]))
        for key in _LISTS:
            if isinstance(written[key], str):
                with under(key):
                    lists[key] = self._folders.file(written[key])
                    self.files += map(str, self._listing(lists[key], key).files())
        if written["criterion"]:
            with under("criterion"):
                check_criterion(written["criterion"])
        headers: dict[str, str] = {}
        for key in ("column", "columns"):
            with under(key):
                entries = written.pop(key)
                entries = [entries] if isinstance(entries, str) else entries
                headers |= parse_headers(entries, written["axisymmetric"])
        with under("units"):
            written["units"] = parse_settings(written["units"])
        description = self._body(written | dict.fromkeys(lists))
        return cast(Measurement, {**written, **description, **lists, "columns": headers})

    def paths(self, entry: Problem | Measurement, grid: Axes) -> dict[str, str]:
        """Return the file for each text that a study's axes put into the entry."""
        paths: dict[str, str] = {}
        for name, key, written in occurrences(entry):
            is_file = key[-1] in _FILES or key[0] == "boundaries"
            is_plain = written == f"${name}" and key[-1] in DIMENSIONS
            if has_texts(grid, name) and not (is_file or is_plain):
                raise KeyedError(key, f"${name} must be a number here, not '{grid[name][0]}'")
            if name in grid and is_file and not has_texts(grid, name):
                raise KeyedError(key, f"${name} must be a file's name here, not {grid[name][0]:g}")
            with under(*key):
                paths |= {
                    text: self._part(text) for text in grid.get(name, ()) if isinstance(text, str)
                }
        return paths

    def _body(self, written: dict[str, Any]) -> dict[str, Any]:
        """Return the body's checked keys with their files found, and the folders of its modules."""
        with by_entry():
            description = checked_body(written)
        with under("known"):
            description["known"] = self._with_paths(description["known"])
        with under("materials"):
            description["materials"] = self._with_paths(description["materials"])
        return {**description, "modules": self._modules}

    def _listing(self, path: str, key: str) -> YamlList:
        """Read a YAML list of conditions or materials, and add its path to `files`."""
        self.files.append(path)
        return YamlList(path, key)

    def _with_paths(self, entries: list[Entry]) -> list[Entry]:
        """Replace the entries' file names by paths, in place, and find the modules they name."""
        for index, key, name in list(named_within(entries)):
            with under(index, key):
                entries[index][key] = self._file(name)
        for index, key, name in named_within(entries, is_reference):
            with under(index, key):
                self._module(name)
        return entries

    def _file(self, name: str) -> str:
        """Return a file's path, and add it and any companion to `files`. A `$name` is kept."""
        if is_variable(name):
            return name
        path = self._folders.file(name)
        self.files += with_companion(path)
        return path

    def _part(self, name: str) -> str:
        """Return FILE or FILE:NAME, with FILE replaced by its path."""
        path, part = split_part(name)
        return self._file(path) + f":{part}" * bool(part)

    def _module(self, reference: str) -> None:
        """Record the folder and the source files of a module:function."""
        self._modules[reference], files = self._folders.module(reference)
        self.files += files
