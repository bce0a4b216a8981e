"""This module turns problems and measurements into records, and finds the files they name.

`check.py` makes one `EntryReader` for each such entry of the config, once pydantic has validated
it. The record has paths in place of file names, and its body's keys are checked. Variables, which
are values written `$name`, stay as they are until a study's axes set them.

`with under(*key)` prefixes the config key of any fault in its block, and `with by_entry()` gives
the fault of a condition or a material the key of its place in the list.
"""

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
from .records import Arguments, Axes, Measurement, Problem, hidden_conditions, true_face
from .user_files import Folders
from .variables import occurrences

_LIST_KEYS = ("known", "materials")
"""Each of these keys holds a list, or the name of a YAML file that holds the list."""
_FILE_KEYS = ("face", "path", "points", "outline", "data", "sensors")
"""At these keys, a `$name` must stand for a file. At a condition's keys, it may do so."""


class EntryReader:
    """A reader turns the validated keys of one problem or measurement into a record.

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
        for key in _LIST_KEYS:
            if isinstance(written[key], str):
                with under(key):
                    path = self._folders.file(written[key])
                    lists[key] = self._yaml_list(path, key).entries
        description = self._body_description(written | lists)
        problem = cast(Problem, {**written, **description, "digest": ""})
        with under("outer"):
            self._resolve_shape(problem["outer"])
        for index, hole in enumerate(problem["holes"]):
            with under("holes", index):
                self._resolve_shape(hole)
        for index, entry in enumerate(problem["measured"]):
            with under("measured", index):
                self._resolve_measured(entry)
        with under("solution"):
            self._resolve_solution(problem)
        return problem

    def _resolve_shape(self, shape: Arguments) -> None:
        """Replace the name of a shape's file, if it has one, by its path."""
        if shape["shape"] == "file":
            with under("path"):
                shape["path"] = self._file(shape["path"])

    def _resolve_measured(self, entry: dict[str, Any]) -> None:
        """Find the file of points of an entry under `measured`, or check its `where`, in place."""
        if isinstance(entry.get("points"), str):
            with under("points"):
                entry["points"] = self._file(entry["points"])
        if entry.get("where") is not None:
            with under("where"):
                entry["where"] = checked_where(entry["where"])

    def _resolve_solution(self, problem: Problem) -> None:
        """Check the problem's `solution` in place, and find the files and modules that it names.

        It is a module:function, a forward problem with a true `face` or with `conditions` on the
        hidden boundary, or else a list of terms, which needs nothing here.
        """
        face = true_face(problem)
        if isinstance(problem["solution"], str):
            self._add_module(problem["solution"])
        elif face:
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
        self._resolve_data_files(written)
        list_paths = {}
        for key in _LIST_KEYS:
            if isinstance(written[key], str):
                with under(key):
                    list_paths[key] = self._folders.file(written[key])
                    yaml_list = self._yaml_list(list_paths[key], key)
                    self.files += map(str, yaml_list.files())
        if written["criterion"]:
            with under("criterion"):
                check_criterion(written["criterion"])
        headers = _pop_headers(written)
        with under("units"):
            written["units"] = parse_settings(written["units"])
        # The lists in files are left out here, and are checked when the measurement is read.
        description = self._body_description(written | dict.fromkeys(list_paths))
        return cast(Measurement, {**written, **description, **list_paths, "columns": headers})

    def _resolve_data_files(self, written: dict[str, Any]) -> None:
        """Replace the names of a measurement's tables and boundaries by their paths, in place."""
        for key in ("data", "sensors", "at"):
            name = written[key]
            with under(key):
                if key == "at" and is_variable(name):
                    # No study sets `at`, so this is refused unless a file has that very name.
                    written[key] = self._folders.file(name)
                elif name:
                    written[key] = self._file_with_part(name)
        with under("boundaries"):
            written["boundaries"] = list(map(self._file_with_part, written["boundaries"]))

    def paths(self, entry: Problem | Measurement, grid: Axes) -> dict[str, str]:
        """Return the file for each text that a study's axes put into the entry.

        Refuse an axis of texts where a number is needed, and one of numbers where a file is.
        """
        paths: dict[str, str] = {}
        for name, key, written in occurrences(entry):
            needs_file = key[-1] in _FILE_KEYS or key[0] == "boundaries"
            # A condition's value may be a file, unless it is written with a sign or a unit.
            allows_file = written == f"${name}" and key[-1] in DIMENSIONS
            if has_texts(grid, name) and not (needs_file or allows_file):
                raise KeyedError(key, f"${name} must be a number here, not '{grid[name][0]}'")
            if name in grid and needs_file and not has_texts(grid, name):
                raise KeyedError(key, f"${name} must be a file's name here, not {grid[name][0]:g}")
            with under(*key):
                for value in grid.get(name, ()):
                    if isinstance(value, str):
                        paths[value] = self._file_with_part(value)
        return paths

    def _body_description(self, written: dict[str, Any]) -> dict[str, Any]:
        """Return the body's checked keys with their files found, and the folders of its modules."""
        with by_entry():
            description = checked_body(written)
        with under("known"):
            description["known"] = self._with_paths(description["known"])
        with under("materials"):
            description["materials"] = self._with_paths(description["materials"])
        return {**description, "modules": self._modules}

    def _yaml_list(self, path: str, key: str) -> YamlList:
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
                self._add_module(name)
        return entries

    def _file(self, name: str) -> str:
        """Return a file's path, and add it to `files`. A `$name` is returned as it is.

        If the file is one half of a mesh (.pts and .fac), the other half is added too.
        """
        if is_variable(name):
            return name
        path = self._folders.file(name)
        self.files += with_companion(path)
        return path

    def _file_with_part(self, name: str) -> str:
        """Return FILE or FILE:NAME, with FILE replaced by its path. NAME is a part of the file."""
        file_name, part = split_part(name)
        path = self._file(file_name)
        return f"{path}:{part}" if part else path

    def _add_module(self, reference: str) -> None:
        """Record the folder and the source files of a module:function."""
        folder, files = self._folders.module(reference)
        self._modules[reference] = folder
        self.files += files


def _pop_headers(written: dict[str, Any]) -> dict[str, str]:
    """Remove the synonyms `column` and `columns`, and return the header for each name in them."""
    headers: dict[str, str] = {}
    for key in ("column", "columns"):
        with under(key):
            entries = written.pop(key)
            if isinstance(entries, str):
                entries = [entries]
            headers |= parse_headers(entries, written["axisymmetric"])
    return headers
