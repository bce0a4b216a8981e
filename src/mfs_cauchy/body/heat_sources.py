"""Heat that is generated in the body adds a particular solution to the field.

With the source q per volume, Kirchhoff's potential obeys Poisson's equation k₀ Δφ = −q. So
φ = −(q/k₀) P + a harmonic function, where P is any function with ΔP = 1.

Here φ = ∫k du / k₀, where k₀ is the nominal value of the conductivity k. P is a paraboloid, and
each *piece*, or connected region of one material, has one. `Space` adds −(q/k₀) P to its particular
solution, and the balance of heat flows takes the materials' `volumes` from here.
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
"""Each paraboloid is shaped by this many points of its piece's outline."""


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
        is_in_piece = self.regions.piece_at(points)[:, None] == np.arange(self.size)
        return matrix * is_in_piece

    def particular_solution(self, materials: Materials) -> Basis:
        """Return −(q/k₀) P as one function, with the heat sources q of these materials."""
        k0 = np.array([material.nominal for material in materials.each])
        weights = -(materials.generation / k0)[_materials_of_pieces(materials)]
        return Basis((self,), weights[:, None])


def paraboloids(body: Body) -> Paraboloids:
    """Return for each piece of the body a P that varies little within it."""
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
    materials = _materials_of_pieces(body.materials)
    return np.bincount(materials, weights=of_pieces, minlength=len(body.materials.each))


def _pieces(body: Body) -> list[Body]:
    """Return each connected piece of one material as a body without conditions."""
    regions = body.materials.regions
    if regions is None:
        return [body]
    domains = map(regions.as_domain, range(len(regions.pieces)))
    return [Body(domain, (), body.equation) for domain in domains]


def _materials_of_pieces(materials: Materials) -> Array:
    """Return the index of each piece's material."""
    return np.zeros(1, int) if materials.regions is None else materials.regions.material
