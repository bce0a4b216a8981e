"""Problems. The models of shapes and terms come from the signatures of their definitions."""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, create_model, model_validator

from ...geometry.boundary import SHAPES
from ...geometry.sources import Placement
from ...harmonics import TERMS
from .base import Integer, Model, Number, listed, tagged_union


class Reading(Model):
    """How to read tables that leave something open."""

    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    sheet: str | None = None
    """The sheet, of workbooks that have several tables."""


class Outline(Reading):
    """A table of x, y vertices, or a closed surface mesh."""

    shape: Literal["file"]
    path: str


def _union(tag: str, makers: Mapping[str, Callable[..., Any]], *more: Any, **shared: Any) -> Any:
    models = list(more)
    for name, maker in makers.items():
        fields: dict[str, Any] = {tag: Literal[name], **shared}
        for key, argument in inspect.signature(maker).parameters.items():
            default = ... if argument.default is argument.empty else argument.default
            if key != "p":  # a term's points
                fields[key] = (argument.annotation, default)
        models.append(create_model(name, __base__=Model, __doc__=maker.__doc__, **fields))
    return tagged_union(tag, models)


Shape: Any = _union("shape", SHAPES, Outline)
Term: Any = _union("term", TERMS, scale=(float, 1.0))


class Part(Model):
    """A measured part, between two fractions of a boundary."""

    boundary: Annotated[Integer, Field(ge=0)] = 0
    """0 is the outer boundary, 1 the first hole, and so on."""
    start: float = 0.0
    stop: float = 1.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 0 < self.stop - self.start <= 1 + 1e-12:
            raise ValueError("stop must exceed start by at most 1: they are fractions of a turn")
        return self


class Noise(Model):
    kind: Literal["multiplicative", "additive"] = "multiplicative"
    """δ is relative to each value, or to the largest potential and the largest flux."""
    distribution: Literal["uniform", "gaussian"] = "uniform"
    """Uniform on [−δ, δ], or Gaussian with the standard deviation δ."""


def _one_or_more(item: Any) -> Any:
    accepted = BeforeValidator(listed, json_schema_input_type=item | list[item])
    return Annotated[list[item], Field(min_length=1), accepted]


_Parts: Any = _one_or_more(Part)
_Terms: Any = _one_or_more(Term)
Solution = Annotated[
    Annotated[_Terms, Tag("terms")] | Annotated[str, Tag("function")],
    Discriminator(lambda value: "function" if isinstance(value, str) else "terms"),
]


class Problem(Model):
    outer: Shape
    holes: list[Shape] = []
    measured: _Parts
    solution: Solution
    """A sum of harmonic terms, or module:function."""
    noise: Noise = Noise()
    sources: Placement = "circles"
    """On circles (spheres) of radius R and R_in, or offset from the boundaries by as much."""


class Measurement(Reading):
    """The arguments of `mfs-cauchy solve`."""

    description: str = ""
    data: str
    boundaries: Annotated[
        list[str],
        Field(min_length=1),
        BeforeValidator(listed, json_schema_input_type=str | list[str]),
    ]
    """The outer boundary, then the holes."""
    at: str | None = None
    insulated: bool = False
    conductivity: Annotated[Number, Field(gt=0)] | None = None
    criterion: str | None = None
    alpha: Annotated[Number, Field(ge=0)] | None = None
    N: Annotated[Integer, Field(ge=2)] | None = None
    R: Annotated[Number, Field(gt=0)] | None = None
    R_in: Annotated[Number, Field(gt=0)] | None = None
