"""An equation Δu + c·u = 0 gives the solver its *kernel*, which is its fundamental solution G.

The method of fundamental solutions takes u(p) = Σⱼ wⱼ G(p, qⱼ), with sources qⱼ outside the domain.
Every solver gets its matrices G(pᵢ, qⱼ) from `Equation.kernel`. The kernels themselves are in
`laplace` and `helmholtz`. A `Quadrature` holds boundary nodes, with their normals and weights.
"""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ..arrays import Array, spans
from ..geometry.domain import Domain
from ..geometry.quadrature import Quadrature

_CACHED_ENTRIES = 2**15
"""The kernel is evaluated for this many pairs of a point and a source at a time."""


class Paraboloid(NamedTuple):
    """A paraboloid is the function P = ½ (x − centre)ᵀ H (x − centre), where H is the `hessian`.

    With ΔP = 1, it gives the particular solution for a uniform heat source.
    """

    centre: Array
    hessian: Array

    def values(self, points: Array, directions: Array | None = None) -> Array:
        """Return P at (n, d) points, or its derivatives along the directions."""
        offsets = points - self.centre
        gradients = offsets @ self.hessian
        if directions is None:
            return np.sum(gradients * (offsets / 2), axis=1)
        return np.sum(gradients * directions, axis=1)


class Equation(ABC):
    """An equation Δu + c·u = 0 carries its fundamental solutions and its coordinate system.

    The methods after `in_units_of` are those of Cartesian coordinates, which have no axis.
    """

    columns: ClassVar[int] = 1
    """Each source contributes this many real basis functions."""
    coordinates: ClassVar[str] = "xyz"
    """Each letter is the name of one coordinate."""

    @property
    def c(self) -> float:
        """This is the coefficient of u in Δu + c·u = 0."""
        return 0.0

    def kernel(self, points: Array, sources: Array, directions: Array | None = None) -> Array:
        """Return the (points, columns × sources) values of the fundamental solutions.

        With (points, d) `directions`, return the derivatives along them instead.
        """
        matrix = np.empty((len(points), self.columns * len(sources)))
        for rows in spans(len(points), _CACHED_ENTRIES // max(len(sources), 1)):
            along = None if directions is None else directions[rows]
            matrix[rows] = self._kernel(points[rows], sources, along)
        return matrix

    @abstractmethod
    def _kernel(self, points: Array, sources: Array, directions: Array | None) -> Array:
        """Return the values of `kernel` for so few points that all arrays stay in the cache."""

    def in_units_of(self, length: float) -> Self:
        """Return the equation that holds once all coordinates are divided by the length."""
        return self

    def check(self, domain: Domain) -> None:  # noqa: B027 (most equations take any domain)
        """Refuse a domain in which the equation cannot be posed."""

    def areas(self, nodes: Quadrature) -> Array:
        """Return the area of the boundary that each node stands for; per unit depth in 2D."""
        return nodes.sizes

    def paraboloid(self, outline: Array) -> Paraboloid:
        """Return a P with ΔP = 1 that varies little within the (n, d) points of an outline.

        H is the inverse of their covariance, scaled. So P curves across a thin wall, not along it.
        """
        inverse = np.linalg.inv(np.cov(outline.T))
        return Paraboloid(outline.mean(axis=0), inverse / np.trace(inverse))

    def on_axis(self, domain: Domain, nodes: Quadrature) -> Array:
        """Return a mask of the nodes that lie on the axis, and so on no boundary of the body."""
        return np.zeros(len(nodes.points), bool)

    def from_axis(self, points: Array) -> Array:
        """Return the (n,) distances from the axis: negative beyond it, and ∞ if there is none."""
        return np.full(len(points), np.inf)

    def clipped(self, points: Array) -> Array:
        """Return the points, with those beyond the axis moved onto it."""
        return points

    def mirrored(self, points: Array) -> Array:
        """Return the points, with those beyond the axis reflected in it."""
        return points


def separations(points: Array, sources: Array, directions: Array | None) -> tuple[Array, Array]:
    """Return r² = ‖p − q‖² and direction · (p − q) for all points p and sources q.

    Both are (points, sources) arrays, but without directions the second is the scalar 0.
    """
    offsets = [p[:, None] - q for p, q in zip(points.T, sources.T, strict=True)]
    r2 = np.asarray(sum(offset * offset for offset in offsets))
    if directions is None:
        return r2, np.asarray(0)
    components = zip(offsets, directions.T, strict=True)
    along = sum(offset * direction[:, None] for offset, direction in components)
    return r2, np.asarray(along)
