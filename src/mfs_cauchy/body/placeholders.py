"""Texts that may stand for a value in a body's description, until each is replaced by it."""

import re
from os import PathLike
from typing import Any

from ..user_code import REFERENCE

EXACT = "exact"
"""In a known condition of a problem, it stands for the values of the exact solution."""
UNKNOWN = "unknown"
"""It stands for what is sought, as in h: unknown."""
VARIABLE = r"-?\$[A-Za-z][A-Za-z0-9_]{0,63}"
_SUFFIX = re.compile(r"\.[a-zA-Z]{2}\w*$")
_QUANTITY = re.compile(
    r"\s*([-+−]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?![eE][-+]?\d)\s*[\[*]?\s*((?:[^\W\d_]|[°℃℉%\"])[^\]]*)\]?\s*"
)


def is_file_name(value: Any) -> bool:
    """Tell whether it has a suffix, unlike a mistyped number. YAML leaves 1.e3 as text too."""
    return isinstance(value, str | PathLike) and bool(_SUFFIX.search(str(value)))


def is_reference(value: Any) -> bool:
    """Tell whether it is module:function."""
    return isinstance(value, str) and bool(re.fullmatch(REFERENCE, value))


def is_exact(value: Any) -> bool:
    return isinstance(value, str) and value == EXACT


def is_unknown(value: Any) -> bool:
    return isinstance(value, str) and value.lower() == UNKNOWN


def is_quantity(value: Any) -> bool:
    """Tell whether it is a text such as "20 W/(m K)"."""
    return isinstance(value, str) and _QUANTITY.fullmatch(value) is not None


def is_percentage(value: Any) -> bool:
    return is_quantity(value) and split_quantity(value)[1] == "%"


def split_quantity(text: str) -> tuple[float, str]:
    found = _QUANTITY.fullmatch(text)
    assert found
    return float(found[1].replace("−", "-")), found[2].strip()


def is_variable(value: Any) -> bool:
    """Tell whether it is $name or -$name, perhaps with a unit as in "$h W/(m2 K)"."""
    if not isinstance(value, str):
        return False
    name, _, unit = value.partition(" ")
    return bool(re.fullmatch(VARIABLE, name)) and (not unit or is_quantity(f"1 {unit}"))


def not_a_variable(text: str) -> str:
    """Word the refusal of a text that has a dollar sign in another way."""
    return f"'{text}' is no variable: write $name or -$name, with no formula around it"
