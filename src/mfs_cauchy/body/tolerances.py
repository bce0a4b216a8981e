"""An *input* is a parameter of the body that has a tolerance, which is its standard uncertainty.

This module lists the inputs, and gives the body with other values of them.
"""

from copy import copy
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from .body import Body
from .description import MATERIAL_KEYS, BodyDescription
from .quantities import Scale, affine


class Parameter(NamedTuple):
    """A standard normal deviate p moves an input by p · std, or by the factor exp(p · log_std)."""

    key: str
    place: int
    """This is the index of the input's material or condition."""
    name: str
    stated: float
    """This is the value that the user stated, or its mean if it varies."""
    std: float
    is_positive: bool
    """This tells whether the input is log-normal, as a conductivity or an h is."""
    scale: Scale = Scale()
    """This converts values back to the unit in which the input was given."""

    @property
    def log_std(self) -> float:
        """This is its logarithm's standard deviation √ln(1 + (std/stated)²); 0 if it is normal."""
        if not self.is_positive:
            return 0.0
        return float(np.sqrt(np.log1p((self.std / self.stated) ** 2)))

    def as_given(self, value: float, std: float) -> tuple[float, float]:
        """Convert a value and a standard deviation to the unit in which the input was given."""
        return float(self.scale.back(value)), float(std / self.scale.factor)

    def change(self, deviate: float) -> tuple[float, float]:
        """Return the factor and the offset by which the deviate moves the input."""
        if self.is_positive:
            return float(np.exp(deviate * self.log_std)), 0.0
        return 1.0, float(deviate * self.std)

    def value(self, deviate: float) -> float:
        factor, offset = self.change(deviate)
        return factor * self.stated + offset


def calibration(std: float) -> list[Parameter]:
    """Return the offset that all readings of u share as an input, if it has a tolerance."""
    return [Parameter("u_offset", 0, "offset of u", 0.0, std, False)] if std else []


def uncertain_parameters(body: Body) -> list[Parameter]:
    parameters = []
    materials = body.materials.each
    for index, material in enumerate(materials):
        if material.std:
            name = f"k of material {index + 1}" if len(materials) > 1 else "k"
            stated = material.nominal * material.factor
            parameters.append(
                Parameter("conductivity", index, name, stated, material.std, True, material.scale)
            )
    for index, source in body.materials.heat_sources.items():
        if source.std:
            is_one_of_several = len(materials) > 1 and len(source.materials) == 1
            name = "heat source" + f" of material {source.materials[0] + 1}" * is_one_of_several
            parameters.append(
                Parameter("heat_source", index, name, source.value, source.std, False, source.scale)
            )
    for index, condition in enumerate(body.conditions):
        for key, std in condition.tolerances.items():
            nodes = body.nodes.select(condition.covers(body.nodes))
            stated = float(condition.all_values(key, nodes).mean())
            name = f"{key} of known part {index + 1}"
            is_positive = key in condition.coefficients
            parameters.append(
                Parameter(key, index, name, stated, std, is_positive, condition.scale(key))
            )
    return parameters


def moved_description(
    description: BodyDescription, parameters: list[Parameter], deviates: Array
) -> BodyDescription:
    """Return the description with each input moved by its deviate."""
    moved = description.copy()
    moved["known"] = [dict(entry) for entry in description["known"]]
    moved["materials"] = [dict(entry) for entry in description["materials"]]
    for parameter, deviate in zip(parameters, deviates, strict=True):
        # The body's own values are the last material's.
        is_of_material = parameter.key in MATERIAL_KEYS
        entries: list[Any] = [*moved["materials"], moved] if is_of_material else moved["known"]
        entry = entries[parameter.place]
        entry[parameter.key] = affine(entry[parameter.key], *parameter.change(deviate))
    return moved


def with_deviates(body: Body, parameters: list[Parameter], deviates: Array) -> Body:
    """Return the surface with each input moved by its deviate.

    Each k₀ is kept, so that the left-hand sides of its equations still serve.
    """
    moved = copy(body)  # which keeps its patches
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
