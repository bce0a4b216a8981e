"""Heat that is generated in the body adds a particular solution to the field.

With the source q per volume, Kirchhoff's potential obeys Poisson's equation k₀ Δφ = −q. So
φ = −(q/k₀) P + a harmonic function, where P is any function with ΔP = 1.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..equations.equation import Paraboloid
from .body import Body
from .functions import Basis, Sources
from .materials import Materials
from .regions import Regions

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

    def particular_solution(self, materials: Materials) -> Basis:
        """Return −(q/k₀) P as one function, with the heat sources q of these materials."""
        k0 = np.array([material.nominal for material in materials.each])
        weights = -(materials.generation / k0)[_materials_of_pieces(materials)]
        return Basis((self,), weights[:, None])


def paraboloids(body: Body) -> Paraboloids:
    outlines = [piece.domain.outer.sample(_OUTLINE_POINTS).points for piece in _pieces(body)]
    each = tuple(map(body.equation.paraboloid, outlines))
    no_points = outlines[0][:0]
    return Paraboloids(no_points, body.equation, each=each, regions=body.materials.regions)


def volumes(body: Body) -> Array:
    """Return the volume of each material, per unit depth in the plane: ∫ ΔP dV = ∮ ∂P/∂n dA."""
    of_pieces = []
    for piece, paraboloid in zip(_pieces(body), paraboloids(body).each, strict=True):
        nodes = piece.nodes
        slopes = paraboloid.values(nodes.points, nodes.normals)
        of_pieces.append(slopes @ body.equation.areas(nodes))
    return np.bincount(_materials_of_pieces(body.materials), of_pieces, len(body.materials.each))


def _pieces(body: Body) -> list[Body]:
    """Return each connected piece of one material as a body without conditions."""
    regions = body.materials.regions
    if regions is None:
        return [body]
    domains = map(regions.as_domain, range(len(regions.pieces)))
    return [Body(domain, (), body.equation) for domain in domains]


def _materials_of_pieces(materials: Materials) -> Array:
    return np.zeros(1, int) if materials.regions is None else materials.regions.material
