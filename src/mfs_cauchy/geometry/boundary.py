"""What the solver asks of a closed curve or surface."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError

SHAPES: dict[str, type["Boundary"]] = {}
"""The shapes that a config can name. The arguments of each class are its config keys."""


class Samples(NamedTuple):
    points: Array
    normals: Array


class Nearest(NamedTuple):
    distance: Array
    """Signed: negative in the enclosed region."""
    normals: Array
    at_corner: Array
    """Where the boundary has no single normal."""
    feet: Array
    """The nearest points of the boundary."""


class Boundary(ABC):
    """A closed curve or surface. Normals point out of the region that it encloses."""

    dimension: ClassVar[int]

    def __init_subclass__(cls, name: str | None = None) -> None:
        if name:
            SHAPES[name] = cls

    @property
    @abstractmethod
    def centroid(self) -> Array:
        """The centre of the enclosed region."""

    @property
    @abstractmethod
    def nodes(self) -> Array:
        """Points that trace the whole boundary, corners included."""

    @property
    @abstractmethod
    def measure(self) -> float:
        """Length or area."""

    @property
    def triangles(self) -> Array:
        """Triples of indices into `nodes`. A curve has none."""
        return np.empty((0, 3), int)

    @abstractmethod
    def sample(self, count: int, start: float = 0.0, stop: float = 1.0) -> Samples:
        """The midpoints of equal steps between two fractions of the boundary.

        Args:
            count: how many.
            start: the fraction at which the first step starts; it may be negative.
            stop: that at which the last one ends; it may exceed 1.

        Returns:
            (count, d) `points`, and unit `normals` that point out of the enclosed region.
        """

    def facets(self, count: int) -> Samples:
        """The same points for the whole boundary, with no smoothing of a plane face's normal."""
        return self.sample(count)

    @abstractmethod
    def nearest(self, points: Array) -> Nearest:
        """How far the points are from the boundary, and its normals there."""

    @abstractmethod
    def offset(self, distance: float, count: int) -> Array:
        """Evenly spread points at a signed distance; none if nothing lies that deep inside."""

    @cached_property
    def radius(self) -> float:
        """The largest distance from the centroid."""
        return float(np.linalg.norm(self.nodes - self.centroid, axis=1).max())

    @property
    @abstractmethod
    def core(self) -> tuple[Array, float]:
        """A point deep inside, the centroid if that will do, and its distance to the boundary."""

    def _core_given(self, deepest: Array) -> tuple[Array, float]:
        depth, greatest = -self.nearest(np.array([self.centroid, deepest])).distance
        return (self.centroid, depth) if depth > 0.7 * greatest else (deepest, greatest)


class Loop(Boundary):
    """A boundary in 2D."""

    dimension = 2

    @abstractmethod
    def at(self, fractions: Array) -> Samples:
        """The points at some fractions of the way round."""

    @property
    def bends(self) -> tuple[Array, Array]:
        """The fractions at which it turns abruptly, and by what angle; positive where convex."""
        return np.empty(0), np.empty(0)

    def sample(self, count: int, start: float = 0.0, stop: float = 1.0) -> Samples:
        return self.at(midpoints(count, start, stop))


def midpoints(count: int, start: float = 0.0, stop: float = 1.0) -> Array:
    return start + (stop - start) * (np.arange(count) + 0.5) / count


def unit(vectors: Array) -> Array:
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(lengths > 0, lengths, 1)


def nearest_on_round(centre: Array, radius: float, points: Array) -> Nearest:
    """On a circle or a sphere."""
    distance = np.linalg.norm(points - centre, axis=1) - radius
    normals = unit(points - centre)
    return Nearest(distance, normals, np.zeros(len(points), bool), centre + radius * normals)


def apportion(count: int, weights: Array) -> Array:
    """Whole numbers that add up to `count`, in proportion to the weights."""
    edges = np.floor(count * np.cumsum(weights) / np.sum(weights) + 0.5 + 1e-9)
    return np.diff(edges, prepend=0).astype(int)


def require_positive(**lengths: float) -> None:
    for name, length in lengths.items():
        if not 0 < length < np.inf:
            raise InputError(f"{name} must be positive, not {length:g}")
