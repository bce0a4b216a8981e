"""An *uncertain parameter* is a value of the body that has a tolerance: a standard uncertainty.

Each is a function of a standard normal deviate p:

    stated + p · std             for most, such as an ambient temperature
    stated · exp(p · log_std)    for those that must be positive: a conductivity or an h

This module lists a body's parameters, and gives the body for other deviates. A reconstruction uses
that for its sensitivities, and a study to draw a true body that differs from the stated one.
"""

from collections.abc import Iterator
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from .body import Body
from .description import MATERIAL_KEYS, BodyDescription
from .quantities import Scale, affine


class Parameter(NamedTuple):
    """A parameter is one uncertain value, which a key of a material or a condition states."""

    key: str
    place: int
    """This is the index of the parameter's material or condition."""
    name: str
    stated: float
    """This is the value that the user stated, or its mean if it varies."""
    std: float
    is_positive: bool
    """This tells whether the parameter is log-normal, as a conductivity or an h is."""
    scale: Scale = Scale()
    """This converts values back to the unit in which the parameter was given."""

    @property
    def log_std(self) -> float:
        """This is its logarithm's standard deviation √ln(1 + (std/stated)²); 0 if it is normal."""
        if not self.is_positive:
            return 0.0
        return float(np.sqrt(np.log1p((self.std / self.stated) ** 2)))

    def as_given(self, value: float, std: float) -> tuple[float, float]:
        """Convert a value and a standard deviation to the unit in which the parameter was given."""
        return float(self.scale.back(value)), float(std / self.scale.factor)

    def change(self, deviate: float) -> tuple[float, float]:
        """Return the factor and the offset by which the deviate moves the parameter."""
        if self.is_positive:
            return float(np.exp(deviate * self.log_std)), 0.0
        return 1.0, float(deviate * self.std)

    def value(self, deviate: float) -> float:
        factor, offset = self.change(deviate)
        return factor * self.stated + offset


def calibration(std: float) -> list[Parameter]:
    """Return the offset that all readings of u share as a parameter, if it has a tolerance."""
    return [Parameter("u_offset", 0, "offset of u", 0.0, std, False)] if std else []


def uncertain_parameters(body: Body) -> list[Parameter]:
    """List the body's conductivities, heat sources and conditions' values that have a tolerance."""
    return [*_conductivities(body), *_heat_sources(body), *_values_of_conditions(body)]


def _conductivities(body: Body) -> Iterator[Parameter]:
    materials = body.materials.each
    for index, material in enumerate(materials):
        if material.std:
            yield Parameter(
                key="conductivity",
                place=index,
                name=f"k of material {index + 1}" if len(materials) > 1 else "k",
                stated=material.nominal * material.factor,
                std=material.std,
                is_positive=True,
                scale=material.scale,
            )


def _heat_sources(body: Body) -> Iterator[Parameter]:
    for index, source in body.materials.heat_sources.items():
        if source.std:
            name = "heat source"
            if len(body.materials.each) > 1 and len(source.materials) == 1:
                name += f" of material {source.materials[0] + 1}"
            yield Parameter(
                key="heat_source",
                place=index,
                name=name,
                stated=source.value,
                std=source.std,
                is_positive=False,
                scale=source.scale,
            )


def _values_of_conditions(body: Body) -> Iterator[Parameter]:
    for index, condition in enumerate(body.conditions):
        for key, std in condition.tolerances.items():
            nodes = body.nodes.select(condition.covers(body.nodes))
            yield Parameter(
                key=key,
                place=index,
                name=f"{key} of known part {index + 1}",
                stated=float(condition.all_values(key, nodes).mean()),
                std=std,
                is_positive=key in condition.coefficients,
                scale=condition.scale(key),
            )


def moved_description(
    description: BodyDescription, parameters: list[Parameter], deviates: Array
) -> BodyDescription:
    """Return the description with each parameter moved by its deviate."""
    moved = description.copy()
    moved["known"] = [dict(entry) for entry in description["known"]]
    moved["materials"] = [dict(entry) for entry in description["materials"]]
    for parameter, deviate in zip(parameters, deviates, strict=True):
        entries: list[Any] = moved["known"]
        if parameter.key in MATERIAL_KEYS:
            # The values for the whole body count as those of a last material.
            entries = [*moved["materials"], moved]
        entry = entries[parameter.place]
        factor, offset = parameter.change(deviate)
        entry[parameter.key] = affine(entry[parameter.key], factor, offset)
    return moved


def with_deviates(body: Body, parameters: list[Parameter], deviates: Array) -> Body:
    """Return the body with each parameter moved by its deviate.

    Each nominal conductivity k₀ is kept, so that the factorized mixed problem still serves.
    """
    moved = copy(body)  # which keeps its cached quadrature
    moved.conditions = list(body.conditions)
    for parameter, deviate in zip(parameters, deviates, strict=True):
        factor, offset = parameter.change(deviate)
        if parameter.key == "conductivity":
            moved.materials = moved.materials.scaled(parameter.place, factor)
        elif parameter.key == "heat_source":
            moved.materials = moved.materials.with_more_heat(parameter.place, offset)
        elif parameter.key == "u_offset":
            moved.u_offset = offset
        else:
            condition = moved.conditions[parameter.place]
            moved.conditions[parameter.place] = condition.moved(parameter.key, factor, offset)
    return moved
