"""This module handles variables: numbers and files written `$name`, which a study's axes set."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from ..body.description import CONSTANTS
from ..body.placeholders import is_file_name, is_variable
from ..errors import Key
from .records import Axes, Cell, Measurement, Problem, is_measurement

BODY_KEYS = ("known", "materials", *CONSTANTS, "u_offset_std")
"""These are the keys of a measurement's body in which `$name` may stand."""
MEASUREMENT_FILES = ("data", "sensors", "boundaries")
"""These are the keys of a measurement's files in which `$name` may stand."""
IMPLIED_AXES = ("share", "frequency")
"""These axes need no `$`: each sets the problem's keys of the same name."""
_MARKS = ("$", "-$")
_FILE_KEYS = ("path", "points", "face", *MEASUREMENT_FILES)
_Entry = TypeVar("_Entry", bound=Problem | Measurement)


def variables(entry: Problem | Measurement) -> dict[str, Key]:
    """Return the name of each variable in the entry, with the first key at which it stands."""
    places: dict[str, Key] = {}
    for name, key, _ in occurrences(entry):
        places.setdefault(name, key)
    return places


def occurrences(entry: Problem | Measurement) -> Iterator[tuple[str, Key, str]]:
    """Yield the name, the key and the whole text of each occurrence of a variable in the entry."""
    return _within(_swept_part(entry))


def at_cell(entry: _Entry, cell: Cell) -> _Entry:
    """Return a copy of the entry with the cell's values in place of its variables."""
    paths: Any = entry.get("paths", {})
    values = {
        axis: paths.get(value, value) if isinstance(value, str) else value
        for axis, value in cell.items()
    }
    copy: Any = {**entry, **_substituted(_swept_part(entry), values)}
    return copy


def with_implied_variables(problem: Problem, axes: Axes) -> Problem:
    """Return a copy of the problem with `$share` and `$frequency` wherever the axes imply them."""
    problem, implied = problem.copy(), axes.keys() - variables(problem).keys()
    if "share" in implied:
        problem["share"] = "$share"
    if "frequency" in implied and isinstance(problem["solution"], list):
        problem["solution"] = [
            term | {"frequency": "$frequency"} if "frequency" in term else term
            for term in problem["solution"]
        ]
    return problem


def _swept_part(entry: Problem | Measurement) -> Mapping[str, Any]:
    """Return the part of the entry in which `$name` may stand, which for a problem is all of it."""
    if is_measurement(entry):
        return {
            key: value for key, value in entry.items() if key in (*BODY_KEYS, *MEASUREMENT_FILES)
        }
    return entry


def _is_text(key: str | int, value: Any) -> bool:
    """Tell whether the value is a user's literal text, in which a dollar sign marks no variable."""
    if key in _FILE_KEYS and isinstance(value, str):
        return not is_variable(value)
    return key in ("modules", "paths", "sheet") or is_file_name(value)


def _name(text: str) -> str:
    """Return the variable's name from a text such as "$h", "-$h" or "$h mm"."""
    return text.partition("$")[2].partition(" ")[0]


def _within(node: Any, key: Key = ()) -> Iterator[tuple[str, Key, str]]:
    """Yield the name, the key and the text of each variable at any depth within `node`."""
    if isinstance(node, str) and node.startswith(_MARKS):
        yield _name(node), key, node
    elif isinstance(node, Mapping | list):
        for step, child in node.items() if isinstance(node, Mapping) else enumerate(node):
            if not _is_text(step, child):
                yield from _within(child, (*key, step))


def _substituted(node: Any, cell: Cell) -> Any:
    """Return `node` with each variable replaced by its value, keeping any minus sign and unit."""
    if isinstance(node, str) and node.startswith(_MARKS):
        if isinstance(cell[_name(node)], str):
            return cell[_name(node)]
        value = float(cell[_name(node)]) * (-1 if node.startswith("-") else 1)
        unit = node.partition(" ")[2]
        if unit:
            return f"{value!r} {unit}"
        return int(value) if value.is_integer() and abs(value) < 1e9 else value
    if isinstance(node, Mapping):
        return {k: v if _is_text(k, v) else _substituted(v, cell) for k, v in node.items()}
    if isinstance(node, list):
        return [child if _is_text(0, child) else _substituted(child, cell) for child in node]
    return node
