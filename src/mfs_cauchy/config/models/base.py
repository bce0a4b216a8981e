"""This module defines the strict base class of the config's models, and their shared types.

The other modules of `models/` and `config/grid.py` build their fields from these. Pydantic runs a
`BeforeValidator` on a value as it was written, and an `AfterValidator` once it has its type.

A `KeyedError` is a fault together with its key: the names and indices that lead to the value at
fault. All of the config's checks build up such keys with `under`.
"""

import math
import operator
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import reduce
from typing import Annotated, Any, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    PlainSerializer,
    PlainValidator,
    Tag,
    WithJsonSchema,
    WrapValidator,
    model_validator,
)

from ...body.placeholders import VARIABLE, not_a_variable
from ...errors import InputError, KeyedError, suggestion

_MISTYPED_NUMBER = r"[-+\d.,:eE\s]*\d[-+\d.,:eE\s]*|\s*"
"""This matches a blank, and a digit among only the characters of numbers, as in 1,5 or 1:10."""
_MAX_TEXT_LENGTH = 200
_SAFE_NAME = r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}"
"""The name of a study, a figure and the like must match this, as it becomes part of a path."""


@contextmanager
def under(*key: str | int) -> Iterator[None]:
    """Prefix `key` to the config key of any `InputError` that is raised in the block."""
    try:
        yield
    except InputError as error:
        raise KeyedError((*key, *getattr(error, "key", ())), str(error)) from None


def without_nulls(data: Any) -> Any:
    """Return a mapping without its null values, so that an override can drop a key with null."""
    if not isinstance(data, dict):
        return data
    return {key: value for key, value in data.items() if value is not None}


# Every model of the config derives from this one.
class Model(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, data: Any) -> Any:
        """Drop null values, and refuse unknown keys and booleans where none belongs."""
        if not isinstance(data, dict):
            return data
        data = without_nulls(data)
        for key, value in data.items():
            if key not in cls.model_fields:
                if cls.model_config.get("extra") == "allow":
                    continue
                raise KeyedError((key,), f"unknown key; {suggestion(key, cls.model_fields)}")
            if _has_boolean(value) and cls.model_fields[key].annotation is not bool:
                raise KeyedError((key,), "YAML reads this as true or false, which is not allowed")
        return data


def _has_boolean(value: Any) -> bool:
    """Tell whether the value is a boolean, or a list that holds one at any depth."""
    return any(map(_has_boolean, value)) if isinstance(value, list) else isinstance(value, bool)


def as_number(value: Any) -> float:
    """Return the value as a finite float, rounded to 12 significant digits.

    Text is accepted, because YAML reads 1e-3 as text and `--config` does so with all nested
    numbers.
    """
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{value!r} is not a finite number")
    rounded = float(f"{number:.12g}")  # so that 0.1 + 0.2 is 0.3, and .sel(R=3.2) works
    return rounded + 0.0  # turns -0.0 into 0.0


def as_value(value: Any) -> float | str:
    """Return a value of an axis: a number, or else a text that is not a mistyped number."""
    try:
        return as_number(value)
    except ValueError:
        if not isinstance(value, str) or re.fullmatch(_MISTYPED_NUMBER, value):
            raise
    if len(value) > _MAX_TEXT_LENGTH or not value.isprintable():
        raise ValueError(f"a text must be one line of at most {_MAX_TEXT_LENGTH} characters")
    return value


def as_integer(value: Any) -> int:
    """Return the value as an integer. It may be written as a float or a text, such as 1e3."""
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    number = as_number(value)
    if not number.is_integer():
        raise ValueError(f"{value} is not a whole number")
    return int(number)


def listed(value: Any) -> Any:
    """Return a list or tuple unchanged, and any other value as a list of one item."""
    return value if isinstance(value, list | tuple) else [value]


def distinct(values: list[Any]) -> list[Any]:
    """Return the list unchanged, or raise `ValueError` if it repeats a value."""
    seen = set()
    for value in values:
        if value in seen:
            raise ValueError(f"{value} is repeated")
        seen.add(value)
    return values


def with_safe_names(entries: Any) -> Any:
    """Return the entries of a section, after checking that their names are safe in paths.

    Null entries are left out, so that an override can drop one.
    """
    if not isinstance(entries, dict):
        return {} if entries is None else entries
    kept = {str(name): entry for name, entry in entries.items() if entry is not None}
    lowered = [name.lower() for name in kept]
    for name in kept:
        if not re.fullmatch(_SAFE_NAME, name):
            rule = "up to 64 ASCII letters, digits, _ and -, starting with a letter or digit"
            raise KeyedError((name,), f"the name is not safe in a path; use {rule}")
        if lowered.count(name.lower()) > 1:
            raise KeyedError((name,), "another name differs only in case, as paths may not")
    return kept


def tagged_union(tag: str, models: list[type[Model]]) -> Any:
    """Return the union of the models, discriminated by the key `tag`.

    A missing or unknown tag gets a friendlier message than pydantic's.
    """
    choices: list[str] = []
    for model in models:
        literal = model.model_fields[tag].annotation  # such as Literal["curve"]
        choices += get_args(literal)

    def check(data: Any) -> Any:
        if not isinstance(data, dict) or tag not in data:
            raise ValueError(f"needs the key '{tag}', with one of {', '.join(choices)}")
        if data[tag] not in choices:
            raise KeyedError(
                (tag,), f"unknown {tag} '{data[tag]}'; {suggestion(data[tag], choices)}"
            )
        return data

    union = reduce(operator.or_, models)
    return Annotated[union, Field(discriminator=tag), BeforeValidator(check)]


def either(usual: Any, other: Any, is_other: Callable[[Any], bool]) -> Any:
    """Return a union that validates a value as `other` if `is_other(value)`, else as `usual`.

    Only one member is tried, so a fault gets one message.
    """
    choice = Discriminator(lambda value: "other" if is_other(value) else "usual")
    return Annotated[Annotated[usual, Tag("usual")] | Annotated[other, Tag("other")], choice]


def is_a(*types: type) -> Callable[[Any], bool]:
    """Return a predicate that tells whether a value is an instance of one of the types."""
    return lambda value: isinstance(value, types)


def swept(kind: Any) -> Any:
    """Return a variant of the type `kind` in which `$name` may stand for each number.

    A study's axis of that name gives the values later, and the number is validated then.
    """
    container = get_origin(kind)
    if container in (tuple, Sequence):
        item_types = tuple(item if item is ... else swept(item) for item in get_args(kind))
        return container[item_types]

    def keep_variable(value: Any, validate: Callable[[Any], Any]) -> Any:
        if isinstance(value, str) and "$" in value:
            if not re.fullmatch(VARIABLE, value):
                raise ValueError(not_a_variable(value))
            return value
        if isinstance(value, list | dict):
            raise ValueError(
                "should be one number; to sweep it, write $name here and give the values as the "
                "axis `name` in the study's grid"
            )
        return validate(value)

    return Annotated[
        kind,
        WrapValidator(keep_variable),
        PlainSerializer(lambda value: value),
        WithJsonSchema({"anyOf": [{"type": "number"}, {"type": "string", "pattern": VARIABLE}]}),
    ]


Number = Annotated[float, BeforeValidator(as_number)]
Value = Annotated[Any, PlainValidator(as_value, json_schema_input_type=float | str)]
"""A value on an axis is a number or a text."""
Integer = Annotated[int, BeforeValidator(as_integer)]
WithoutNulls = BeforeValidator(without_nulls)
"""A mapping with this annotation drops its null values."""
SafeNames = BeforeValidator(with_safe_names)
"""A mapping with this annotation drops its null values, and has keys that are safe in paths."""
Distinct = AfterValidator(distinct)
"""A list with this annotation may not repeat a value."""
