"""Heat that is generated in the body adds a particular solution to the field.

With the source q per volume, Kirchhoff's potential obeys Poisson's equation k₀ Δφ = −q. So
φ = −(q/k₀) P + a harmonic function, where P is any function with ΔP = 1.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..equations.equation import Paraboloid
from .functions import Block, Sources
from .materials import Materials
from .regions import Regions
from .surface import Surface

_OUTLINE_POINTS = 400


@dataclass(frozen=True, eq=False)
class Paraboloids(Sources):
    """This basis has one function P for each piece of the body, which is 0 in the other pieces."""

    each: tuple[Paraboloid, ...] = ()
    regions: Regions | None = None

    @property
    def size(self) -> int:
        return len(self.each)

    def values(self, points: Array, directions: Array | None = None) -> Array:
        matrix = np.column_stack(
            [paraboloid.values(points, directions) for paraboloid in self.each]
        )
        if self.regions is None:
            return matrix
        return matrix * (self.regions.piece_at(points)[:, None] == np.arange(self.size))

    def particular_solution(self, materials: Materials) -> Block:
        """Return −(q/k₀) P as one function, with the heat sources q of these materials."""
        k0 = np.array([material.nominal for material in materials.each])
        weights = -(materials.generation / k0)[_materials_of_pieces(materials)]
        return Block((self,), weights[:, None])


def paraboloids(surface: Surface) -> Paraboloids:
    outlines = [piece.domain.outer.sample(_OUTLINE_POINTS).points for piece in _pieces(surface)]
    each = tuple(map(surface.equation.paraboloid, outlines))
    no_points = outlines[0][:0]
    return Paraboloids(no_points, surface.equation, each=each, regions=surface.materials.regions)


def volumes(surface: Surface) -> Array:
    """Return the volume of each material, per unit depth in the plane: ∫ ΔP dV = ∮ ∂P/∂n dA."""
    of_pieces = []
    for piece, paraboloid in zip(_pieces(surface), paraboloids(surface).each, strict=True):
        patches = piece.patches
        slopes = paraboloid.values(patches.points, patches.normals)
        of_pieces.append(slopes @ surface.equation.areas(patches))
    return np.bincount(
        _materials_of_pieces(surface.materials), of_pieces, len(surface.materials.each)
    )


def _pieces(surface: Surface) -> list[Surface]:
    """Return each connected piece of one material as a body without conditions."""
    regions = surface.materials.regions
    if regions is None:
        return [surface]
    domains = map(regions.as_domain, range(len(regions.pieces)))
    return [Surface(domain, (), surface.equation) for domain in domains]


def _materials_of_pieces(materials: Materials) -> Array:
    return np.zeros(1, int) if materials.regions is None else materials.regions.material
