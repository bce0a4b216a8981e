"""This module holds a body's conductivities and heat sources, and Kirchhoff's transformation.

With the conductivity k(u) and its nominal value k₀, Kirchhoff's potential is

    φ(u) = ∫k du / k₀, from 0 to u.

So φ has the unit of u, equals u where k is k₀, and is harmonic but for the heat sources. The flux
is −k₀ ∂φ/∂n however k varies. The solvers work with φ, and convert to and from u here. A `Lookup`
is a piecewise linear table, and a `Scale` is the unit conversion that a value went through.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .quantities import Lookup, Scale
from .regions import Regions


class Material(NamedTuple):
    """A material has a conductivity k(u)."""

    conductivity: Lookup
    """This is the table of k against u."""
    std: float = 0.0
    """This is the standard uncertainty of k."""
    factor: float = 1.0
    """This multiplies k, to move it within its uncertainty."""
    scale: Scale = Scale()
    """This is the unit conversion that k went through."""

    @property
    def nominal(self) -> float:
        """This is k₀, the mean of the table's values."""
        return float(self.conductivity.values.mean())

    @property
    def wording(self) -> str:
        """This describes k for messages, in the unit that the user gave."""
        shown = self.conductivity._replace(values=self.scale.back(self.conductivity.values))
        if self.conductivity.varies:
            return f"k = {shown.wording} with u"
        return f"k = {shown.wording}"

    def potential(self, u: Array) -> Array:
        """Return φ(u) = factor · ∫k du / k₀."""
        if self.conductivity.varies:
            u = self.conductivity.integral(u) / self.nominal
        return self.factor * u

    def temperature(self, potential: Array) -> Array:
        """Return u(φ), the inverse of `potential`."""
        if self.conductivity.varies:
            return self.conductivity.upper_limit(potential * self.nominal / self.factor)
        return potential / self.factor

    def slope(self, u: Array) -> Array:
        """Return dφ/du = factor · k(u) / k₀."""
        return self.factor * self.conductivity(u) / self.nominal


class HeatSource(NamedTuple):
    """A heat source generates the same heat per volume throughout some materials."""

    value: float
    std: float
    materials: tuple[int, ...]
    """These are the indices of the materials that it fills."""
    scale: Scale = Scale()


@dataclass(frozen=True)
class Materials:
    """A body has one or more materials. Methods take (n, d) points, and (…, n) values at them."""

    each: Sequence[Material] = (Material(Lookup.constant(1)),)
    regions: Regions | None = None
    """This tells where each material is. It is None if one material fills the body."""
    is_stated: bool = False
    """This tells whether the user gave a conductivity. If not, k is 1."""
    heat_sources: Mapping[int, HeatSource] = field(default_factory=dict)
    """Each is under the index of the material that states it. The whole body's comes last."""

    @property
    def generation(self) -> Array:
        """This is the (materials,) heat that is generated per volume."""
        values = np.zeros(len(self.each))
        for source in self.heat_sources.values():
            values[list(source.materials)] = source.value
        return values

    def wordings(self) -> list[str]:
        """Describe each material by the values that its user gave."""
        texts = [material.wording for material in self.each]
        for source in self.heat_sources.values():
            for index in source.materials:
                texts[index] += f", heat source = {source.scale.back(source.value):g}"
        return texts

    @property
    def is_linear(self) -> bool:
        """This tells whether no k depends on u."""
        return not any(material.conductivity.varies for material in self.each)

    @property
    def is_certain(self) -> bool:
        """This tells whether every k is constant and has no uncertainty, so that φ is u."""
        return self.is_linear and not any(material.std for material in self.each)

    def index_at(self, points: Array) -> Array:
        """Return the (n,) index of the material at each point."""
        if self.regions is None:
            return np.zeros(len(points), int)
        return np.asarray(self.regions.material[self.regions.piece_at(points)])

    def nominal(self, points: Array) -> Array:
        """Return the (n,) nominal conductivity k₀."""
        return np.array([material.nominal for material in self.each])[self.index_at(points)]

    def potential(self, points: Array, u: Array) -> Array:
        """Return Kirchhoff's potential φ(u)."""
        return self._by_material(Material.potential, points, u)

    def temperature(self, points: Array, potential: Array) -> Array:
        """Return u(φ), the inverse of `potential`."""
        return self._by_material(Material.temperature, points, potential)

    def slope(self, points: Array, u: Array) -> Array:
        """Return dφ/du = k/k₀."""
        return self._by_material(Material.slope, points, u)

    def conductivity(self, points: Array, u: Array) -> Array:
        """Return k(u)."""
        return self.nominal(points) * self.slope(points, u)

    def _by_material(
        self, method: Callable[[Material, Array], Array], points: Array, values: Array
    ) -> Array:
        """Apply a method of `Material` to the values, each with the material at its point."""
        result = np.empty(values.shape)
        indices = self.index_at(points)
        for index, material in enumerate(self.each):
            in_material = indices == index
            result[..., in_material] = method(material, values[..., in_material])
        return result

    def scaled(self, index: int, factor: float) -> "Materials":
        """Multiply one material's conductivity by the factor, while its k₀ stays."""
        each = list(self.each)
        each[index] = each[index]._replace(factor=each[index].factor * factor)
        return replace(self, each=each)

    def with_more_heat(self, index: int, amount: float) -> "Materials":
        """Add the amount to one of the `heat_sources`."""
        source = self.heat_sources[index]
        raised = source._replace(value=source.value + amount)
        return replace(self, heat_sources={**self.heat_sources, index: raised})
