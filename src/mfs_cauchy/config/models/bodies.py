"""These pydantic models describe the keys of a body in a config, for the JSON schema only.

A body's keys give its known boundary conditions, its materials and its heat source, and those that
end in `_std` give standard uncertainties. The models of problems and measurements inherit them from
`Body`. The values are checked by `body.description`, as are those from files, flags and Python.

`DIMENSIONS` has the keys of the Dirichlet, Neumann and Robin conditions, `TOLERANCES` those of
their standard uncertainties, and `VARIABLE` is the pattern of a `$name`. The docstrings of the
models and of their fields are shown to users.
"""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, create_model

from ...body.conditions import DIMENSIONS
from ...body.description import TOLERANCES
from ...body.placeholders import VARIABLE
from .base import Model


def described(kind: Any) -> Any:
    """Return a type that accepts any value, and that the schema shows as `kind`."""
    return Annotated[Any, PlainValidator(lambda value: value, json_schema_input_type=kind)]


def _text(pattern: str) -> Any:
    """Return a string type for which the schema shows a pattern. The pattern is not enforced."""
    return Annotated[str, Field(json_schema_extra={"pattern": pattern})]


_NUMBER_WITH_UNIT = r"^\s*[-+]?[\d.]+(e[-+]?\d+)?(\s+[^:]+|%)?$"
"""This matches a number as text, perhaps followed by a unit or a percent sign."""
Amount: Any = float | _text(VARIABLE) | _text(_NUMBER_WITH_UNIT)
"""An amount is a number or a `$name`. In a measurement, either may be followed by a unit."""
Where: Any = dict[str, Amount | tuple[Amount, Amount]]
"""This picks a region by giving coordinates each a value, or a [low, high] range."""
_FileOrFunction: Any = _text(r"\.[a-zA-Z]{2}\w*$|:")
"""This is the name of a file, or a module:function."""
_Pairs: Any = list[tuple[Amount, Amount]]
_Table: Any = dict[str, _Pairs]
"""A table maps the name of its argument, such as u, to (argument, value) pairs."""


# These keys name the part of a boundary on which a condition holds.
class _OnPart(Model):
    where: Where | None = None
    """The part has these values or [low, high] ranges of the coordinates."""
    boundary: int | None = None
    start: Amount | None = None
    stop: Amount | None = None


def _extended(base: type[Model], name: str, summary: str, keys: Any, kind: Any) -> Any:
    """Return a subclass of `base` with an optional field of type `kind` for each of the keys.

    `name` is the new class's name, and `summary` is its docstring.
    """
    fields: dict[str, Any] = dict.fromkeys(keys, (kind | None, None))
    # The model has no source, and pydantic would search the whole stack for its docstrings.
    fields["__cls_kwargs__"] = {"use_attribute_docstrings": False}
    return create_model(name, __base__=base, __doc__=summary, **fields)


Condition = _extended(
    _OnPart,
    "Condition",
    "A value is a number, a table, a file of points, or module:function.",
    DIMENSIONS,
    Amount | _FileOrFunction | _Table | Literal["exact", "unknown"],
)
# A condition under `known` may also lie on a face of unknown shape, and have uncertainties.
_MayBeWorn = _extended(Condition, "MayBeWorn", summary="", keys=["shape"], kind=Literal["unknown"])
Known = _extended(
    _MayBeWorn,
    "Known",
    "A condition on a part of a boundary. h may be `unknown`, and in a problem a value `exact`.",
    TOLERANCES,
    Amount,
)


class Material(Model):
    """A material fills a region of the body or, with neither `where` nor `outline`, the rest."""

    where: Where | None = None
    """The region has these [low, high] ranges of the coordinates."""
    outline: _Pairs | str | None = None
    """The region has this outline, given as a file or as vertices."""
    conductivity: Amount | _Table
    """The conductivity is a number, or a table against u."""
    conductivity_std: Amount | None = None
    heat_source: Amount | None = None
    """This much heat is generated per volume."""
    heat_source_std: Amount | None = None


_Conditions: Any = described(Known | list[Known] | str)  # type: ignore[valid-type]
_Materials: Any = described(Material | list[Material] | str)
_Conductivity: Any = described(Amount | _Table | None)
_Uncertainty: Any = described(Amount | None)


class Body(Model):
    """Problems and measurements both describe their body with these keys."""

    known: _Conditions = []
    """These are the known conditions, or the YAML file that lists them."""
    axisymmetric: bool = False
    conductivity: _Conductivity = None
    """The conductivity is a number, or a table against u. With `materials`, it is the rest's."""
    conductivity_std: _Uncertainty = None
    heat_source: described(Amount | None) = None  # type: ignore[valid-type]
    """This much heat is generated per volume, in all materials that state none."""
    heat_source_std: _Uncertainty = None
    materials: _Materials = []
    """These are regions with their conductivities, or the YAML file that lists them."""
    position_std: _Uncertainty = None
    """This is the standard uncertainty of the sensors' positions, on each axis."""
