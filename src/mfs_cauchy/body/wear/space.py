"""The mixed problem of a worn body is linearized in the depths of its face.

The face holds u at the melt's value. If it moves by δx, the field therefore changes by the solution
of the conditions with zero values that has

    δφ = −(∂φ/∂n) n · δx

on the face. Let ψⱼ be that change for a unit of depth on the line j, and let the face have the
depths τ₀ and the field φ₀. Then the face τ has φ ≈ (φ₀ − Σ τ₀ⱼ ψⱼ) + Σ τⱼ ψⱼ. The first term is
this space's particular solution. So the unknown is the whole wear τ, and a prior on it stays
centred on the drawing, which is the body as built.

Each Gauss–Newton iteration for a worn wall makes a `WornSpace` about its current `Face`. The face
moves along n `FieldLines`, and its *depth* on each is 0 as built and 1 at the wall's cold side. φ
is Kirchhoff's potential, which is u where the conductivity is constant. A *fraction* is a share of
the boundary's length, from the face's start.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...geometry.polygon import arc_lengths
from ...geometry.quadrature import Quadrature
from ..body import Body
from ..collocation import NODES_PER_SOURCE, Collocation
from ..functions import Basis, Functionals, Sources
from ..linearization import LinearizationPoint
from ..space import Space
from .lines import MOST_DEPTH, FieldLines

_SHORTEST_EDGE = 2e-3
"""This is the shortest edge of a face's polygon, in units of the wall's thickness.

Behind a corner, lines run so close that shorter edges would lose their direction.
"""
_STEP = 0.005
"""This is the step of the depth in the central difference for ∂x/∂τ."""
_SMOOTHING = 1.5
"""The change δφ is smoothed along the face over this width, in units of the sources' spacing."""


class Face:
    """A face is one position of the face of unknown shape.

    Attributes:
        depths: (n,) on the lines.
        vertices: the indices of the lines on which its polygon has a vertex, in order.
        body: the body with this face.
    """

    def __init__(self, lines: FieldLines, depths: Array) -> None:
        self.lines = lines
        self.depths = depths
        points = lines.face(depths)
        order = np.arange(lines.count)
        if lines.drawing.is_closed:
            order = np.append(order, 0)
        shortest = _SHORTEST_EDGE * lines.thickness
        kept = [0]
        for index in order[1:-1]:
            neighbours = points[[kept[-1], order[-1]]]
            if np.linalg.norm(points[index] - neighbours, axis=1).min() > shortest:
                kept.append(index)
        self.vertices = np.array([*kept, order[-1]])
        self.points = points[self.vertices]
        self.body = lines.drawing.with_face(self.points)

    def displacements(self, fractions: Array, normals: Array) -> Array:
        """Return n · ∂x/∂τⱼ as (places, n), at places with these fractions of the boundary."""
        steps = _STEP * np.eye(self.lines.count)
        depths = np.minimum(self.depths, MOST_DEPTH - _STEP)
        moves = (self.lines.face(depths + steps) - self.lines.face(depths - steps)) / (2 * _STEP)
        moves = moves[:, self.vertices]  # ∂x/∂τⱼ as (n, vertices, 2), to be interpolated
        loop = self.body.domain.boundaries[self.lines.drawing.boundary]
        indices = np.arange(len(self.points))
        places = np.interp(fractions * loop.measure, arc_lengths(self.points), indices)
        before = np.minimum(places.astype(int), len(indices) - 2)
        share = (places - before)[:, None]
        between = (1 - share) * moves[:, before] + share * moves[:, before + 1]
        return np.asarray(np.sum(between * normals, axis=2).T)


@dataclass(frozen=True, eq=False)
class Depths(Sources):
    """These sources carry the depths that go with a basis's functions, and add nothing to u."""

    count: int = 0

    @property
    def size(self) -> int:
        return self.count

    def values(self, points: Array, directions: Array | None = None) -> Array:
        return np.zeros((len(points), self.count))


def depth_functionals(count: int) -> Functionals:
    """Return the functionals that give the depth on each of so many lines."""

    def apply(sources: Sources) -> Array:
        return np.eye(count) if isinstance(sources, Depths) else np.zeros((count, sources.size))

    return Functionals(apply, count)


class WornSpace(Space):
    """This space is linearized about one face. Its intercept is the change under a uniform depth.

    Attributes:
        unit: the mean size of that change on the face, for a depth of 1.
        current: Σ τ₀ⱼ ψⱼ.
    """

    current: Basis | None = None

    def __init__(
        self, body: Body, estimate: LinearizationPoint, collocation: Collocation, face: Face
    ) -> None:
        """Linearize about a face. The body is the face's, with any values of its parameters."""
        super().__init__(body, estimate, collocation=collocation)
        self.face = face
        nodes = collocation.nodes.select(self._is_hidden)
        slopes = Functionals.at(nodes.points, nodes.normals).of(self.particular)
        changes = -slopes * face.displacements(nodes.fractions, nodes.normals)
        changes = self._smoothed(changes, nodes, estimate)
        self.unit = float(np.average(np.abs(changes.sum(axis=1)), weights=nodes.sizes))
        field_size = np.abs(Functionals.at(nodes.points).of(self.particular)).max()
        if self.unit < 1e-6 * field_size + 1e-100:
            raise InputError(
                "under these conditions no heat flows through the face of unknown shape, so its "
                "place does not show in u"
            )
        self._psi = self._from_hidden @ changes
        self._depths = Depths(nodes.points[:0], body.equation, count=face.lines.count)
        self.current = Basis((self._sources,), self._psi @ face.depths[:, None])
        self.particular = self.particular.minus(self.current)
        self.intercept = self.of_depths(np.ones((face.lines.count, 1)) / self.unit)

    @property
    def extent(self) -> float:
        """This is the wall's thickness, as a larger error of position could pass for any wear."""
        return self.face.lines.thickness

    def _smoothed(self, changes: Array, nodes: Quadrature, estimate: LinearizationPoint) -> Array:
        """Return (nodes, n) changes of φ whose changes of u are averaged along the face.

        They are unbounded at some corners and jump between materials, which no sources can follow.
        """
        measure = self.body.domain.boundaries[nodes.owner[0]].measure
        apart = nodes.fractions[:, None] - nodes.fractions
        distances = np.abs((apart + 0.5) % 1 - 0.5) * measure  # the shorter way round
        width = _SMOOTHING * NODES_PER_SOURCE * np.quantile(nodes.sizes, 0.9)
        weights = np.exp(-((distances / width) ** 2) / 2) * nodes.sizes
        weights /= weights.sum(axis=1, keepdims=True)
        materials = self.body.materials
        points = nodes.points
        s = materials.slope(points, estimate.u(points)).T if materials.regions else 1.0  # dφ/du
        return np.asarray(s * (weights @ (changes / s)))

    def of_depths(self, depths: Array) -> Basis:
        """Return Σ τⱼ ψⱼ for each column τ of an (n, functions) array."""
        coefficients = np.vstack([self._psi @ depths, depths])
        return Basis((self._sources, self._depths), coefficients, tolerance=1e-8)

    def particular_solution(self, body: Body, estimate: LinearizationPoint) -> Basis:
        """Return φ₀ − Σ τ₀ⱼ ψⱼ, or φ₀ alone while the ψⱼ are yet to be found."""
        field = super().particular_solution(body, estimate)
        return field if self.current is None else field.minus(self.current)
