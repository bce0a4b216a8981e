"""Problems and measurements from what the config wrote, with every file that they name found."""

from typing import Any, cast

from ..body.description import Entry, checked_body, checked_conditions, checked_where
from ..body.placeholders import is_reference
from ..errors import InputError
from ..files.formats import split_part, with_companion
from ..files.known import Listing
from ..files.named import named_within
from ..files.tables.columns import parse_headers
from ..files.units.given import parse_settings
from ..regularization.criteria import check_criterion
from .base import under
from .check_problem import by_entry
from .records import Measurement, Problem, hidden_conditions
from .user_files import Folders

_LISTS = ("known", "materials")


class EntryReader:
    """It turns one entry's validated keys into a record.

    Attributes:
        files: all that the entry reads, users' modules too.
    """

    def __init__(self, folders: Folders) -> None:
        self._folders = folders
        self.files: list[str] = []
        self._modules: dict[str, str | None] = {}

    def problem(self, written: dict[str, Any]) -> Problem:
        """Its lists stand in the record, even if the config names their files."""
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
        if isinstance(problem["solution"], str):
            self._module(problem["solution"])
        elif isinstance(problem["solution"], dict):
            with by_entry("conditions"):
                entries = checked_conditions(hidden_conditions(problem), has_tolerances=False)
            with under("conditions"):
                if not entries:
                    raise InputError("needs at least one condition")
                problem["solution"] = {"conditions": self._with_paths(entries)}

    def measurement(self, written: dict[str, Any]) -> Measurement:
        """The files of its lists stay in the record, so that a job can name their lines."""
        written, lists = dict(written), {}
        for key in ("data", "sensors", "at"):
            with under(key):
                written[key] = written[key] and self._part(written[key])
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
        body = self._body(written | dict.fromkeys(lists))
        return cast(Measurement, {**written, **body, **lists, "columns": headers})

    def _body(self, written: dict[str, Any]) -> dict[str, Any]:
        with by_entry():
            body = checked_body(written)
        with under("known"):
            body["known"] = self._with_paths(body["known"])
        with under("materials"):
            body["materials"] = self._with_paths(body["materials"])
        return {**body, "modules": self._modules}

    def _listing(self, path: str, key: str) -> Listing:
        self.files.append(path)
        return Listing(path, key)

    def _with_paths(self, entries: list[Entry]) -> list[Entry]:
        for index, key, name in list(named_within(entries)):
            with under(index, key):
                entries[index][key] = self._file(name)
        for index, key, name in named_within(entries, is_reference):
            with under(index, key):
                self._module(name)
        return entries

    def _file(self, name: str) -> str:
        path = self._folders.file(name)
        self.files += with_companion(path)
        return path

    def _part(self, name: str) -> str:
        """Return FILE or FILE:NAME, with the file found."""
        path, part = split_part(name)
        return self._file(path) + f":{part}" * bool(part)

    def _module(self, reference: str) -> None:
        self._modules[reference], files = self._folders.module(reference)
        self.files += files
