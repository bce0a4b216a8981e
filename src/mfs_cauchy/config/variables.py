"""This module handles variables: numbers and files written `$name`, which a study's axes set.

A problem with `radius: $r`, in a study with the axis `r: [1, 2]`, stands for two problems. A
variable may have a minus sign or a unit, as in "-$h" and "$h mm". The config's checks list the
variables, and both they and the jobs call `at_cell` to put in one cell's values.

An entry is the record of a problem or a measurement, and a cell maps axes to one value each. A
`Key` is the sequence of names and indices that leads to a value within the entry.
"""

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
_PREFIXES = ("$", "-$")
_MAX_INTEGER = 1e9
"""A whole value below this size is put in as an integer, as a key such as `degree` needs."""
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
    return _occurrences_within(_swept_part(entry))


def at_cell(entry: _Entry, cell: Cell) -> _Entry:
    """Return a copy of the entry with the cell's values in place of its variables."""
    paths: Any = entry.get("paths", {})  # the file for which each text on an axis stands
    values = {
        axis: paths.get(value, value) if isinstance(value, str) else value
        for axis, value in cell.items()
    }
    copy: Any = {**entry, **_substituted(_swept_part(entry), values)}
    return copy


def with_implied_variables(problem: Problem, axes: Axes) -> Problem:
    """Return a copy of the problem with `$share` and `$frequency` wherever the axes imply them."""
    implied = axes.keys() - variables(problem).keys()
    problem = problem.copy()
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


def _is_literal(key: str | int, value: Any) -> bool:
    """Tell whether the value is a user's literal text, in which a dollar sign marks no variable."""
    if key in _FILE_KEYS and isinstance(value, str):
        return not is_variable(value)
    return key in ("modules", "paths", "sheet") or is_file_name(value)


def _name(text: str) -> str:
    """Return the variable's name from a text such as "$h", "-$h" or "$h mm"."""
    _, _, after_dollar = text.partition("$")
    name, _, _ = after_dollar.partition(" ")
    return name


def _occurrences_within(node: Any, key: Key = ()) -> Iterator[tuple[str, Key, str]]:
    """Yield the name, the key and the text of each variable at any depth within `node`."""
    if isinstance(node, str) and node.startswith(_PREFIXES):
        yield _name(node), key, node
    elif isinstance(node, Mapping | list):
        children = node.items() if isinstance(node, Mapping) else enumerate(node)
        for step, child in children:
            if not _is_literal(step, child):
                yield from _occurrences_within(child, (*key, step))


def _substituted(node: Any, cell: Cell) -> Any:
    """Return a copy of `node` with each variable at any depth replaced by its value."""
    if isinstance(node, str) and node.startswith(_PREFIXES):
        return _value_of(node, cell)
    if isinstance(node, Mapping):
        return {
            key: child if _is_literal(key, child) else _substituted(child, cell)
            for key, child in node.items()
        }
    if isinstance(node, list):
        return [
            child if _is_literal(index, child) else _substituted(child, cell)
            for index, child in enumerate(node)
        ]
    return node


def _value_of(variable: str, cell: Cell) -> float | str:
    """Return the value in the cell of a text such as "-$h mm", keeping any minus sign and unit."""
    value = cell[_name(variable)]
    if isinstance(value, str):
        return value
    number = float(value)
    if variable.startswith("-"):
        number = -number
    _, _, unit = variable.partition(" ")
    if unit:
        return f"{number!r} {unit}"
    if number.is_integer() and abs(number) < _MAX_INTEGER:
        return int(number)
    return number
