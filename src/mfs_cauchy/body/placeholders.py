"""A placeholder is a text that stands for a value in a body's description until it is replaced.

It is a file's name, a user's function, a number with a unit, a percentage, a study's $variable,
`exact` or `unknown`. This module tells them apart, for the code that checks a description and for
the code that replaces each kind.
"""

import re
from os import PathLike
from typing import Any

from ..user_code import REFERENCE

EXACT = "exact"
"""In a known condition of a problem, this stands for the values of the exact solution."""
UNKNOWN = "unknown"
"""This stands for what is sought, as in h: unknown."""
VARIABLE = r"-?\$[A-Za-z][A-Za-z0-9_]{0,63}"
"""This pattern matches a study's variable, as $name or -$name."""
_SUFFIX = re.compile(r"\.[a-zA-Z]{2}\w*$")
_QUANTITY = re.compile(
    r"\s*([-+−]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"  # the number
    r"(?![eE][-+]?\d)"  # whose exponent is not to be taken for a unit
    r"\s*[\[*]?\s*"  # perhaps [ or *
    r"((?:[^\W\d_]|[°℃℉%\"])[^\]]*)"  # the unit, which starts with a letter or a symbol
    r"\]?\s*"
)


def is_file_name(value: Any) -> bool:
    """Tell whether the value has a file suffix.

    A mistyped number has none, and nor has 1.e3, which YAML also leaves as text.
    """
    return isinstance(value, str | PathLike) and bool(_SUFFIX.search(str(value)))


def is_reference(value: Any) -> bool:
    """Tell whether the value names a user's function, as module:function."""
    return isinstance(value, str) and bool(re.fullmatch(REFERENCE, value))


def is_exact(value: Any) -> bool:
    return isinstance(value, str) and value == EXACT


def is_unknown(value: Any) -> bool:
    return isinstance(value, str) and value.lower() == UNKNOWN


def is_quantity(value: Any) -> bool:
    """Tell whether the value is a number with a unit, such as "20 W/(m K)"."""
    return isinstance(value, str) and _QUANTITY.fullmatch(value) is not None


def is_percentage(value: Any) -> bool:
    return is_quantity(value) and split_quantity(value)[1] == "%"


def split_quantity(text: str) -> tuple[float, str]:
    """Return the number and the unit of a text such as "20 W/(m K)"."""
    match = _QUANTITY.fullmatch(text)
    assert match
    return float(match[1].replace("−", "-")), match[2].strip()


def is_variable(value: Any) -> bool:
    """Tell whether the value is $name or -$name, perhaps with a unit as in "$h W/(m2 K)"."""
    if not isinstance(value, str):
        return False
    name, _, unit = value.partition(" ")
    return bool(re.fullmatch(VARIABLE, name)) and (not unit or is_quantity(f"1 {unit}"))


def not_a_variable(text: str) -> str:
    """Return the error message for a text that has a dollar sign but is no variable."""
    return f"'{text}' is no variable: write $name or -$name, with no formula around it"
