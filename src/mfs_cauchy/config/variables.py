"""Numbers and files that are written `$name`, and take their values from a study's axes."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from ..body.description import CONSTANTS
from ..body.placeholders import is_file_name, is_variable
from ..errors import Key
from .records import Axes, Cell, Measurement, Problem, is_measurement

BODY_KEYS = ("known", "materials", *CONSTANTS, "u_offset_std")
"""Those of a measurement in which `$name` may stand."""
MEASUREMENT_FILES = ("data", "sensors", "boundaries")
"""The same for its files."""
IMPLIED_AXES = ("share", "frequency")
"""These need no `$`: they stand wherever those keys do."""
_MARKS = ("$", "-$")
_FILE_KEYS = ("path", "points", "face", *MEASUREMENT_FILES)
_Entry = TypeVar("_Entry", bound=Problem | Measurement)


def variables(entry: Problem | Measurement) -> dict[str, Key]:
    """Return each name, with the first place where it stands."""
    places: dict[str, Key] = {}
    for name, key, _ in occurrences(entry):
        places.setdefault(name, key)
    return places


def occurrences(entry: Problem | Measurement) -> Iterator[tuple[str, Key, str]]:
    """Yield each name wherever it stands, with that place and the text there."""
    return _within(_swept_part(entry))


def at_cell(entry: _Entry, cell: Cell) -> _Entry:
    """Return a copy with the cell's values in place of their names."""
    paths: Any = entry.get("paths", {})
    values = {axis: paths.get(x, x) if isinstance(x, str) else x for axis, x in cell.items()}
    copy: Any = {**entry, **_substituted(_swept_part(entry), values)}
    return copy


def with_implied_variables(problem: Problem, axes: Axes) -> Problem:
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
    if is_measurement(entry):
        return {
            key: value for key, value in entry.items() if key in (*BODY_KEYS, *MEASUREMENT_FILES)
        }
    return entry


def _is_text(key: str | int, value: Any) -> bool:
    """Tell users' text, in which a dollar sign is just that."""
    if key in _FILE_KEYS and isinstance(value, str):
        return not is_variable(value)
    return key in ("modules", "paths", "sheet") or is_file_name(value)


def _name(text: str) -> str:
    return text.partition("$")[2].partition(" ")[0]


def _within(node: Any, key: Key = ()) -> Iterator[tuple[str, Key, str]]:
    if isinstance(node, str) and node.startswith(_MARKS):
        yield _name(node), key, node
    elif isinstance(node, Mapping | list):
        for step, child in node.items() if isinstance(node, Mapping) else enumerate(node):
            if not _is_text(step, child):
                yield from _within(child, (*key, step))


def _substituted(node: Any, cell: Cell) -> Any:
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
