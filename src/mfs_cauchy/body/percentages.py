"""A tolerance, which is a standard uncertainty, may be written as a percentage of its value.

This module turns such a tolerance, as in {h: 20, h_std: "10 %"}, into a number before the body is
built. An *entry* is the dictionary of one known condition or one material, and `CONSTANTS` are the
keys that hold for the whole body.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from .description import CONDITION, CONSTANTS, MATERIAL, BodyDescription, Entry, in_entry
from .placeholders import is_percentage, split_quantity


def absolute_tolerance(key: str, entry: Entry, zero: float = 0.0) -> float:
    """Return p/100 · |value − zero| for the tolerance "p %" under a key such as h_std.

    A table or a file of points has the mean of its values. `zero` is that of the scale on which
    the value was written, if it has been converted since.
    """
    name = key.removesuffix("_std")
    percent, _ = split_quantity(entry[key])
    value: Any = entry.get(name)
    if isinstance(value, Mapping):
        value = np.mean([cell for rows in value.values() for _, cell in rows])
    value = getattr(value, "mean_value", value)  # which a file of points has
    if not isinstance(value, float):
        raise InputError(f"{key} cannot be a percentage, since {name} has no stated size here")
    return percent / 100 * abs(value - zero)


def with_absolute_tolerances(description: BodyDescription) -> BodyDescription:
    """Return a description without percentages. Its other values must be plain numbers already."""
    constants = {key: value for key, value in description.items() if key in CONSTANTS}
    changed: Any = {**description, **_entry(constants)}
    for key, what in (("known", CONDITION), ("materials", MATERIAL)):
        changed[key] = list(changed[key])
        for index, entry in enumerate(changed[key]):
            with in_entry(index, what):
                changed[key][index] = _entry(entry)
    return changed


def _entry(entry: Entry) -> Entry:
    """Return the entry with its percentages turned into absolute tolerances."""
    return {
        key: absolute_tolerance(key, entry) if is_percentage(value) else value
        for key, value in entry.items()
    }
