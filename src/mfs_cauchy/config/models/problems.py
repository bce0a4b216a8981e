"""This module defines the pydantic models of problems and measurements, for the model `Config`.

A problem is a body with an exact solution and simulated sensors, and a measurement is a body with
files of readings. Both inherit the keys for conditions and materials from `Body`. The models of
shapes (`SHAPES`) and of the terms of an exact solution (`TERMS`) are made from the signatures of
their definitions. The docstrings of the models and of their fields are shown to users.

Three helpers make the fields' types. `swept(kind)` also accepts `$name`, which a study's axis sets.
`either(usual, other, is_other)` is a union that tries just one member. `described(kind)` accepts
anything, for a later check, and only shows `kind` in the JSON schema.
"""

import inspect
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    create_model,
    model_validator,
)

from ...equations.solutions import TERMS
from ...errors import KeyedError
from ...geometry.boundary import SHAPES
from ...geometry.sources import Placement
from .base import Integer, Model, Number, either, is_a, listed, swept, tagged_union
from .bodies import Amount, Body, Condition, Where, described


class Reading(Model):
    """These keys say how to read tables that leave something open."""

    decimal: Literal[".", ","] | None = None
    """Numbers are written with this decimal mark."""
    sheet: str | None = None
    """Read this sheet, of workbooks that have several tables."""


class Outline(Reading):
    """An outline is a table of x, y vertices, or a closed surface mesh."""

    shape: Literal["file"]
    path: str


def _summary(maker: Callable[..., Any]) -> str:
    """Return the first line of the docstring of a shape or a term."""
    return (maker.__doc__ or "").partition("\n")[0]


def _model_from_signature(
    tag: str, name: str, maker: Callable[..., Any], shared_fields: dict[str, Any]
) -> type[Model]:
    """Return a model with the key `tag` set to `name`, and a field for each of a maker's arguments.

    A maker is the class of a shape or the function of a term. The model also has `shared_fields`,
    each of which is a (type, default) pair.
    """
    fields: dict[str, Any] = {tag: Literal[name], **shared_fields}
    for key, argument in inspect.signature(maker).parameters.items():
        if key in ("p", "equation"):  # the program passes the points and the equation to a term
            continue
        # To pydantic, a default of ... means that the field is required.
        default = ... if argument.default is argument.empty else argument.default
        fields[key] = (swept(argument.annotation), default)
    # The model has no source, and pydantic would search the whole stack for its docstrings.
    fields["__cls_kwargs__"] = {"use_attribute_docstrings": False}
    return create_model(name, __base__=Model, __doc__=_summary(maker), **fields)


Swept: Any = swept(float)
_Positive: Any = swept(Annotated[float, Field(gt=0)])
_NotNegative: Any = swept(Annotated[float, Field(ge=0)])
_Share: Any = swept(Annotated[float, Field(gt=0, le=1)])
_Boundary = Annotated[Integer, Field(ge=0)]
_SHAPE_MODELS = [_model_from_signature("shape", name, maker, {}) for name, maker in SHAPES.items()]
_TERM_MODELS = [
    _model_from_signature("term", name, maker, {"scale": (Swept, 1.0)})
    for name, maker in TERMS.items()
]
Shape: Any = tagged_union("shape", [Outline, *_SHAPE_MODELS])
Term: Any = tagged_union("term", _TERM_MODELS)


def _one_or_more(item: Any) -> Any:
    """Return the type of a non-empty list of `item` that also accepts a single item."""
    accepted = BeforeValidator(listed, json_schema_input_type=item | list[item])
    return Annotated[list[item], Field(min_length=1), accepted]


Kind = Annotated[
    Literal["u", "dudn", "flux"], AfterValidator(lambda kind: "dudn" if kind == "flux" else kind)
]
"""A sensor measures u or ∂u/∂n, and "flux" is read as "dudn"."""
_Kinds: Any = _one_or_more(Kind)


_Where: Any = described(Where | None)


class Part(Model):
    """A measured part is picked in the same way as that of a known condition."""

    where: _Where = None
    """The part has these values or [low, high] ranges of the coordinates."""
    boundary: _Boundary | None = None
    """0 is the outer boundary, 1 the first hole, and so on."""
    start: Swept | None = None
    stop: Swept | None = None
    depth: _NotNegative = 0.0
    """The sensors lie this deep below the boundary."""
    measures: _Kinds = []
    """The sensors measure this; by default u and dudn on the boundary, and u alone below it."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        """Fill in the defaults that depend on other keys: by default, the whole outer boundary."""
        if self.where is None:
            self.boundary = self.boundary or 0
            self.start = self.start or 0.0
            self.stop = 1.0 if self.stop is None else self.stop
        if not self.measures:
            self.measures = ["u", "dudn"] if self.depth == 0 else ["u"]
        return self


_Places: Any = either(Annotated[list[list[Swept]], Field(min_length=1)], str, is_a(str))


class Points(Reading):
    """These sensors are at given places."""

    points: _Places
    """Give their coordinates, or a table with columns x, y and perhaps z, nx, ny, nz and kind."""
    measures: _Kinds | None = None
    """The sensors measure this; by default u, and on the boundary dudn too."""


def _has_points(entry: Any) -> bool:
    """Tell whether an entry under `measured` gives its sensors' points, rather than a part."""
    if isinstance(entry, dict):
        return entry.get("points") is not None
    return isinstance(entry, Points)


class Equation(Model):
    """The equation is Δu = 0, Δu + k²u = 0, or Δu − k²u = 0."""

    kind: Literal["laplace", "helmholtz", "modified_helmholtz"]
    k: _Positive | None = None
    """This is the wavenumber."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.kind == "laplace" and self.k is not None:
            raise KeyedError(("k",), "Laplace's equation has no k; set the `kind`, or k to null")
        if self.kind != "laplace" and self.k is None:
            raise ValueError(f"needs its wavenumber, as in {{kind: {self.kind}, k: 2}}")
        return self


_Equation = Annotated[
    Equation,
    BeforeValidator(
        lambda value: {"kind": value} if isinstance(value, str) else value,
        json_schema_input_type=Equation | Literal["laplace"],
    ),
]
"""An equation may also be written as its kind alone."""


class Noise(Model):
    kind: Literal["multiplicative", "additive", "absolute"] = "multiplicative"
    """δ is relative to each value, to the largest potential and the largest flux, or to 1."""
    distribution: Literal["uniform", "gaussian"] = "uniform"
    """The noise is uniform on [−δ, δ], or Gaussian with the standard deviation δ."""
    only: Kind | None = None
    """Only this datum has noise; the other is exact."""
    correlation: _NotNegative = 0.0
    """Neighbours' errors are correlated over this length."""
    position: _NotNegative | None = None
    """Sensors are this far from their places, on each axis; by default `position_std`."""


_Parts: Any = _one_or_more(either(Part, Points, _has_points))
_Terms: Any = _one_or_more(Term)
_Conditions: Any = described(Condition | list[Condition])


_Face: Any = either(Annotated[list[tuple[Swept, Swept]], Field(min_length=2)], str, is_a(str))


class FromConditions(Model):
    """A forward problem has `known`, and either conditions on the hidden part or a true face."""

    conditions: _Conditions = []
    face: _Face | None = None
    """A face of unknown shape really has these vertices, given in order or as a table."""


def _is_forward(value: Any) -> bool:
    """Tell whether a `solution` describes a forward problem, rather than a sum of terms."""
    if isinstance(value, dict):
        return ("conditions" in value or "face" in value) and "term" not in value
    return isinstance(value, FromConditions)


_TermsOrForward: Any = either(_Terms, FromConditions, _is_forward)
Solution: Any = either(_TermsOrForward, str, is_a(str))
"""An exact solution is a sum of terms, a forward problem's, or a user's module:function."""


class Problem(Body):
    equation: _Equation = Equation(kind="laplace")
    outer: Shape
    holes: list[Shape] = []
    measured: _Parts
    share: _Share | None = None
    """The measured parts of the outer boundary stretch to this share of it."""
    solution: Solution
    """The true solution is a sum of terms, module:function, or `conditions`."""
    noise: Noise = Noise()
    sources: Placement = "circles"
    """Sources lie on circles (spheres) of radius R and R_in, or that far from the boundaries."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        """Take the conductivity as 1 if neither it nor any material is given."""
        if self.conductivity is None and not self.materials:
            self.conductivity = 1.0
        return self


class Measurement(Reading, Body):
    """A measurement has the arguments of `mfs-cauchy solve`."""

    description: str = ""
    data: str
    boundaries: Annotated[
        list[str],
        Field(min_length=1),
        BeforeValidator(listed, json_schema_input_type=str | list[str]),
    ]
    """These files give the outer boundary, and then the holes."""
    sensors: str | None = None
    """This file has the sensors' positions, if the data have a column for each sensor."""
    columns: dict[str, str | None] | list[str] | str = {}
    """This says which column is which: {NAME: HEADER}, or NAME=HEADER as for the flag."""
    column: dict[str, str | None] | list[str] | str = {}
    """This is `columns`, under the flag's name."""
    units: dict[str, str | None] | list[str] | str = {}
    """These units of x, u, dudn, flux or time replace what the files say: {NAME: UNIT}."""
    image: str | list[list[Number]] | None = None
    """The data are a camera's matrix, with its first pixel, its first row's last and its first
    column's last at these points."""
    u_offset_std: described(Amount | None) = None  # type: ignore[valid-type]
    """This is the standard uncertainty of one error that all readings of u share."""
    keep_all: bool = False
    """Judge no reading faulty, but for fill values."""
    at: str | None = None
    insulated: bool = False
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """Dates have day, month and year in this order, where the data leave it open."""
    criterion: str | None = None
    alpha: Annotated[Number, Field(ge=0)] | None = None
    N: Annotated[Integer, Field(ge=2)] | None = None
    R: Annotated[Number, Field(gt=0)] | None = None
    R_in: Annotated[Number, Field(gt=0)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _refuse_equation(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("equation") is not None:
            cause = "measurements are solved with Laplace's equation; only problems take another"
            raise KeyedError(("equation",), cause)
        return data
