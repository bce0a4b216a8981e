"""The conductivity and the heat sources throughout a body, and Kirchhoff's potential.

That is φ = ∫k du / k₀, where k₀ is the material's nominal conductivity. So φ has the unit of u,
equals u where k is k₀, and is harmonic but for the sources. The flux is −k₀ ∂φ/∂n however k varies.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .quantities import Lookup, Scale
from .regions import Regions


class Material(NamedTuple):
    conductivity: Lookup
    """Against u."""
    std: float = 0.0
    factor: float = 1.0
    """On the conductivity, once it has been moved within its tolerance."""
    scale: Scale = Scale()
    """How the conductivity was converted."""

    @property
    def nominal(self) -> float:
        return float(self.conductivity.values.mean())

    @property
    def wording(self) -> str:
        shown = self.conductivity._replace(values=self.scale.back(self.conductivity.values))
        return f"k = {shown.wording}" + " with u" * self.conductivity.varies

    def potential(self, u: Array) -> Array:
        if self.conductivity.varies:
            u = self.conductivity.integral(u) / self.nominal
        return self.factor * u

    def temperature(self, potential: Array) -> Array:
        if self.conductivity.varies:
            return self.conductivity.upper_limit(potential * self.nominal / self.factor)
        return potential / self.factor

    def slope(self, u: Array) -> Array:
        return self.factor * self.conductivity(u) / self.nominal


class HeatSource(NamedTuple):
    """Heat that is generated evenly in some materials, per volume."""

    value: float
    std: float
    materials: tuple[int, ...]
    """Their indices."""
    scale: Scale = Scale()


@dataclass(frozen=True)
class Materials:
    """Methods take (n, d) points, and values at them along the last axis."""

    each: Sequence[Material] = (Material(Lookup.constant(1)),)
    regions: Regions | None = None
    """None if one material fills the body."""
    is_stated: bool = False
    heat_sources: Mapping[int, HeatSource] = field(default_factory=dict)
    """By the index of the material that states each. The body's own follows those listed."""

    @property
    def generation(self) -> Array:
        """The heat that is generated in each material, per volume."""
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
        return not any(material.conductivity.varies for material in self.each)

    @property
    def is_certain(self) -> bool:
        """Whether φ is u."""
        return self.is_linear and not any(material.std for material in self.each)

    def index_at(self, points: Array) -> Array:
        if self.regions is None:
            return np.zeros(len(points), int)
        return np.asarray(self.regions.material[self.regions.piece_at(points)])

    def nominal(self, points: Array) -> Array:
        """k₀."""
        return np.array([material.nominal for material in self.each])[self.index_at(points)]

    def potential(self, points: Array, u: Array) -> Array:
        return self._by_material(Material.potential, points, u)

    def temperature(self, points: Array, potential: Array) -> Array:
        """u."""
        return self._by_material(Material.temperature, points, potential)

    def slope(self, points: Array, u: Array) -> Array:
        """dφ/du = k/k₀."""
        return self._by_material(Material.slope, points, u)

    def conductivity(self, points: Array, u: Array) -> Array:
        """Return k."""
        return self.nominal(points) * self.slope(points, u)

    def _by_material(
        self, method: Callable[[Material, Array], Array], points: Array, values: Array
    ) -> Array:
        result = np.empty(values.shape)
        indices = self.index_at(points)
        for index, material in enumerate(self.each):
            result[..., indices == index] = method(material, values[..., indices == index])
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
