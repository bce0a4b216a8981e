"""What the solver asks of an equation."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ..arrays import Array, spans
from ..geometry.domain import Domain
from ..geometry.patches import Patches

_CACHED_ENTRIES = 2**15


class Paraboloid(NamedTuple):
    """The function P = ½ (x − centre)ᵀ H (x − centre)."""

    centre: Array
    hessian: Array

    def values(self, points: Array, directions: Array | None = None) -> Array:
        """Return P at (n, d) points, or its derivatives along the directions."""
        offsets = points - self.centre
        gradients = offsets @ self.hessian
        return np.sum(gradients * (offsets / 2 if directions is None else directions), axis=1)


class Equation(ABC):
    """Δu + c·u = 0 with its fundamental solutions, and the coordinates in which it is posed.

    The methods after `in_units_of` are those of Cartesian coordinates, which have no axis.
    """

    columns: ClassVar[int] = 1
    """The real functions that each source brings."""
    coordinates: ClassVar[str] = "xyz"
    """Their names."""

    @property
    def c(self) -> float:
        return 0.0

    def kernel(self, points: Array, sources: Array, directions: Array | None = None) -> Array:
        """The (points, columns × sources) values of the fundamental solutions.

        With (points, d) `directions`, the derivatives along them instead.
        """
        matrix = np.empty((len(points), self.columns * len(sources)))
        for rows in spans(len(points), _CACHED_ENTRIES // max(len(sources), 1)):
            along = None if directions is None else directions[rows]
            matrix[rows] = self._kernel(points[rows], sources, along)
        return matrix

    @abstractmethod
    def _kernel(self, points: Array, sources: Array, directions: Array | None) -> Array:
        """The same, for so few points that all arrays stay in the cache."""

    def in_units_of(self, length: float) -> Self:
        """The equation once all coordinates are divided by the length."""
        return self

    def check(self, domain: Domain) -> None:  # noqa: B027 (most equations take any domain)
        """Refuse a domain in which the equation cannot be posed."""

    def areas(self, patches: Patches) -> Array:
        """Of the real surface; per unit depth in the plane."""
        return patches.sizes

    def paraboloid(self, outline: Array) -> Paraboloid:
        """Return a P with ΔP = 1 that varies little within the (n, d) points of an outline.

        H is the inverse of their covariance, scaled. So P curves across a thin wall, not along it.
        """
        inverse = np.linalg.inv(np.cov(outline.T))
        return Paraboloid(outline.mean(axis=0), inverse / np.trace(inverse))

    def on_axis(self, domain: Domain, patches: Patches) -> Array:
        """Which patches are no part of the real surface."""
        return np.zeros(len(patches.points), bool)

    def from_axis(self, points: Array) -> Array:
        """The distance from the axis, which is negative beyond it."""
        return np.full(len(points), np.inf)

    def clipped(self, points: Array) -> Array:
        """With those beyond the axis moved onto it."""
        return points

    def mirrored(self, points: Array) -> Array:
        """With those beyond the axis reflected in it."""
        return points


def separations(points: Array, sources: Array, directions: Array | None) -> tuple[Array, Array]:
    """The (points, sources) arrays r² = ‖p − q‖² and direction · (p − q), which is 0 with none."""
    offsets = [p[:, None] - s for p, s in zip(points.T, sources.T, strict=True)]
    pairs = () if directions is None else zip(offsets, directions.T, strict=True)
    return np.asarray(sum(o * o for o in offsets)), np.asarray(
        sum(o * d[:, None] for o, d in pairs)
    )
