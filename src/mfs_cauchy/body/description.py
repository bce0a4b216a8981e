"""A `BodyDescription` is a body as plain data. This module checks its form.

Files, flags, the config and Python calls all pass through `checked_body`. A value may still be a
placeholder: a file's name, a number with a unit, a study's $variable, `exact` or `unknown`. Finding
files, converting units, putting in variables and moving uncertain parameters each turn one
description into another. What can be checked only against the domain is left to `build_body`.

A key such as h_std is a *tolerance*: the standard uncertainty of h. `DIMENSIONS` has the keys that
give a condition's values, such as u, flux and h, and `PART_KEYS` those that say where it holds.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypedDict

import numpy as np

from ..errors import InputError, KeyedError, PartError, suggestion
from .conditions import DIMENSIONS, kind_of
from .parts import PART_KEYS
from .placeholders import (
    UNKNOWN,
    is_exact,
    is_file_name,
    is_percentage,
    is_quantity,
    is_reference,
    is_unknown,
    is_variable,
    not_a_variable,
    split_quantity,
)
from .quantities import number

Entry = dict[str, Any]
"""An entry is one known condition or one material, with the keys that its user gave."""
# Messages call the two kinds of entry by these names.
CONDITION = "known condition"
MATERIAL = "material"

TOLERANCES = tuple(f"{key}_std" for key in DIMENSIONS)
"""These keys give the standard uncertainties of a condition's values."""
_PROPERTIES = ("conductivity", "conductivity_std", "heat_source", "heat_source_std")
MATERIAL_KEYS = ("where", "outline", *_PROPERTIES)
CONSTANTS = (*_PROPERTIES, "position_std")
"""These keys give values for the body as a whole."""


class BodyDescription(TypedDict):
    """The keys mean what they do in docs/config.md. None stands for a value that is not given."""

    known: list[Entry]
    materials: list[Entry]
    conductivity: Any
    conductivity_std: Any
    heat_source: Any
    heat_source_std: Any
    position_std: Any
    insulated: bool
    axisymmetric: bool


def checked_body(written: Mapping[str, Any]) -> BodyDescription:
    """Return the description that these keys give, with floats for numbers and without nulls."""
    constants = _checked_values({key: written.get(key) for key in CONSTANTS})
    for key in ("conductivity", "heat_source"):
        flag = f"--{key.replace('_', '-')}"
        if f"{key}_std" in constants and key not in constants:
            raise KeyedError(
                (f"{key}_std",),
                f"{flag}-std is the tolerance of {flag}, which is not given; a material has its "
                f"own {key}_std",
            )
    return BodyDescription(
        known=checked_conditions(written.get("known")),
        materials=_checked_entries(
            written.get("materials"), MATERIAL, MATERIAL_KEYS, _check_material
        ),
        conductivity=constants.get("conductivity"),
        conductivity_std=constants.get("conductivity_std"),
        heat_source=constants.get("heat_source"),
        heat_source_std=constants.get("heat_source_std"),
        position_std=constants.get("position_std"),
        insulated=bool(written.get("insulated")),
        axisymmetric=bool(written.get("axisymmetric")),
    )


def checked_conditions(entries: Any, has_tolerances: bool = True) -> list[Entry]:
    """Return the checked entries of conditions, which may have tolerances only if that is said."""
    keys = [*PART_KEYS, *DIMENSIONS, "shape"]
    if has_tolerances:
        keys += TOLERANCES
    return _checked_entries(entries, CONDITION, keys, _check_condition)


@contextmanager
def in_entry(index: int, what: str) -> Iterator[None]:
    """Attribute bad input to one entry of a list."""
    try:
        yield
    except InputError as error:
        raise PartError(index, str(error), what, getattr(error, "key", ())) from None


def _checked_entries(
    entries: Any, what: str, keys: Collection[str], check: Callable[[Entry], None]
) -> list[Entry]:
    """Return a list of checked entries. A single entry counts as a list of one."""
    example = "{conductivity: 20}" if what == MATERIAL else "{flux: 0}"
    if entries is None:
        return []
    if isinstance(entries, Mapping):
        entries = [entries]
    if isinstance(entries, str) or not isinstance(entries, Sequence):
        key = "materials" if what == MATERIAL else "known"
        raise KeyedError((key,), f"the {what}s must be a list, of entries such as {example}")
    checked = []
    for index, entry in enumerate(entries):
        with in_entry(index, what):
            if not isinstance(entry, Mapping):
                raise InputError(
                    f"should be keys with values, such as {example}, not {entry!r:.60}"
                )
            for key in entry:
                if key not in keys:
                    raise KeyedError((key,), f"unknown key '{key}'; {suggestion(key, keys)}")
            checked.append(_checked_values(entry))
            check(checked[-1])
    return checked


def _check_condition(entry: Entry) -> None:
    """Refuse keys and values that do not go together in one condition."""
    kind = kind_of(entry)
    _check_tolerances(entry, DIMENSIONS)
    if "shape" in entry and not _is_constant(entry["u"]):
        raise InputError("on a part of unknown shape, u must be one number")
    if not kind.is_known and "h_std" in entry:
        raise InputError("an unknown h has no tolerance; leave h_std out")
    values_key = list(kind.dimensions)[-1]
    for key, value in entry.items():
        if is_exact(value) and not kind.is_known:
            raise InputError(f"beside an unknown h, {key} cannot be `exact`")
        if is_exact(value) and key != values_key:
            raise InputError(f"{key} cannot be `exact` here; only {values_key} can")


def _check_tolerances(entry: Entry, keys: Collection[str]) -> None:
    """Refuse a standard uncertainty of any of these keys whose value the entry lacks."""
    for key in keys:
        if f"{key}_std" in entry and key not in entry:
            raise InputError(f"{key}_std is the tolerance of {key}, which this entry does not have")


def _check_material(entry: Entry) -> None:
    if "conductivity" not in entry:
        raise InputError("it needs a conductivity")
    _check_tolerances(entry, ["heat_source"])
    if "where" in entry and "outline" in entry:
        raise InputError("give its region by `where` or by `outline`, not both")


def _checked_values(entry: Mapping[str, Any]) -> Entry:
    """Return the entry with each value checked, and without the keys whose value is None."""
    checked = {}
    for key, value in entry.items():
        try:
            if value is not None:
                checked[key] = _checked_value(value, key)
        except InputError as error:
            raise KeyedError((key,), str(error)) from None
    return checked


def _checked_value(value: Any, key: str) -> Any:
    """Return the value in its standard form, if it is of a kind that its key takes."""
    if key == "where":
        return checked_where(value)
    if key == "outline":
        return _checked_rows(value, "x", "y") if _are_rows(value) else value
    if isinstance(value, Mapping) and key in (*DIMENSIONS, "conductivity"):
        return _checked_table(value, key)
    if key in DIMENSIONS and (callable(value) or is_file_name(value) or is_reference(value)):
        return value
    if key == "shape" and not is_unknown(value):
        raise InputError(f"shape can only be `unknown`, not {value!r:.60}")
    if is_unknown(value) and key not in ("h", "shape"):
        advice = (
            "leave its part out" if key in ("u", "dudn", "flux") else "give it a wide tolerance"
        )
        raise InputError(f"only h and shape can be `unknown`; to estimate {key}, {advice}")
    if is_unknown(value):
        return UNKNOWN
    if key in DIMENSIONS and is_exact(value):
        return value
    return _checked_number(value, key)


def checked_where(where: Any) -> dict[str, Any]:
    """Return each coordinate's one value, or its two ends as a list."""
    if not isinstance(where, Mapping) or not where:
        raise InputError("`where` needs coordinates, as in {x: 0} or {y: 0, x: [0, 0.8]}")
    checked: dict[str, Any] = {}
    for axis, value in where.items():
        if not _is_list(value):
            checked[axis] = _checked_number(value, axis)
        elif len(value) == 2:
            checked[axis] = [_checked_number(end, axis) for end in value]
        else:
            raise InputError(f"`where` takes one number or one [low, high] for {axis}")
    return checked


def _checked_table(table: Mapping[str, Any], key: str) -> dict[str, Any]:
    for axis, rows in table.items():
        if not _are_rows(rows):
            raise InputError(f"the table of {key} needs two or more rows, each [{axis}, {key}]")
    return {axis: _checked_rows(rows, axis, key) for axis, rows in table.items()}


def _is_constant(value: Any) -> bool:
    """Tell whether a checked value is one number, perhaps with a unit or as a study's variable."""
    return isinstance(value, float) or is_quantity(value) or is_variable(value)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _are_rows(rows: Any) -> bool:
    """Tell whether this is a list of two or more pairs."""
    return _is_list(rows) and len(rows) > 1 and all(_is_list(row) and len(row) == 2 for row in rows)


def _checked_rows(rows: Any, first: str, second: str) -> list[list[Any]]:
    return [[_checked_number(a, first), _checked_number(b, second)] for a, b in rows]


def _checked_number(value: Any, key: str) -> float | str:
    """Return the value as a float, or as text if it has a unit or is a study's variable."""
    if is_percentage(value):
        if not str(key).endswith("_std"):
            raise InputError(f"{key} cannot be a percentage, as {value} is; only a tolerance can")
        _checked_number(split_quantity(value)[0], key)
    if is_quantity(value) or is_variable(value):
        return str(value)
    if isinstance(value, str) and "$" in value:
        raise InputError(not_a_variable(value))
    parsed = number(value, key)
    if str(key).endswith("_std") and parsed < 0:
        raise InputError(f"{key} must not be negative, as {parsed:g} is")
    if key == "conductivity" and parsed <= 0:
        raise InputError(f"the conductivity must be positive, not {parsed:g}")
    return parsed
