"""A `Boundary` is a closed curve or surface. This module defines what every shape must provide.

The shapes are in `curves`, `polygon`, `sphere` and `mesh`, and a `Domain` is bounded by one or more
of them. A *fraction* is the parameter of a boundary. It runs from 0 to 1 over the whole of it, and
each shape says whether it measures angle, length or area. Arrays of n points in d dimensions are
(n, d).
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError

SHAPES: dict[str, type["Boundary"]] = {}
"""These are the shapes that a config can name. Each class's arguments are its config keys."""
CURVE_VERTICES = 1024
"""Where a polygon has to stand in for a smooth curve, it has this many vertices."""
_CENTROID_DEPTH = 0.7
"""The centroid serves as the `core` if its depth exceeds this share of the greatest depth."""


class Samples(NamedTuple):
    """Samples are (n, d) points of a boundary, with their (n, d) unit normals."""

    points: Array
    normals: Array


class Nearest(NamedTuple):
    """The projection of n points onto a boundary gives a distance, a foot and a normal for each."""

    distance: Array
    """This is the (n,) signed distance, which is negative in the enclosed region."""
    normals: Array
    """These are the (n, d) unit normals at the feet."""
    at_corner: Array
    """This (n,) mask is true where the boundary has no single normal."""
    feet: Array
    """These are the (n, d) nearest points of the boundary."""


class Boundary(ABC):
    """A boundary is a closed curve or surface. Its normals point out of the enclosed region."""

    dimension: ClassVar[int]

    def __init_subclass__(cls, name: str | None = None) -> None:
        """Register a subclass in `SHAPES` if it is declared with a name."""
        if name:
            SHAPES[name] = cls

    @property
    @abstractmethod
    def centroid(self) -> Array:
        """This is the (d,) centroid of the enclosed region."""

    @property
    @abstractmethod
    def nodes(self) -> Array:
        """These (n, d) points trace the whole boundary, corners included."""

    @property
    @abstractmethod
    def measure(self) -> float:
        """This is the length of a curve, or the area of a surface."""

    @property
    def triangles(self) -> Array:
        """These are the (m, 3) indices into `nodes` of the triangles. A curve has none."""
        return np.empty((0, 3), int)

    @abstractmethod
    def sample(self, count: int, start: float = 0.0, stop: float = 1.0) -> Samples:
        """Return the midpoints of equal steps between two fractions of the boundary.

        Args:
            count: how many.
            start: the fraction at which the first step starts; it may be negative.
            stop: that at which the last one ends; it may exceed 1.

        Returns:
            (count, d) `points`, and unit `normals` that point out of the enclosed region.
        """

    def facets(self, count: int) -> Samples:
        """Return `sample(count)`, but with no smoothing of the normals of plane faces."""
        return self.sample(count)

    @abstractmethod
    def nearest(self, points: Array) -> Nearest:
        """Project (n, d) points onto the boundary, and return the distances and normals too."""

    @abstractmethod
    def offset(self, distance: float, count: int) -> Array:
        """Return up to `count` evenly spread points at a signed distance, positive outside.

        There are none if nothing lies that deep inside.
        """

    @cached_property
    def radius(self) -> float:
        """This is the largest distance from the centroid to the boundary."""
        return float(np.linalg.norm(self.nodes - self.centroid, axis=1).max())

    @property
    @abstractmethod
    def core(self) -> tuple[Array, float]:
        """This is a point deep inside, the centroid if that will do, and the point's depth."""

    def _core_given(self, deepest: Array) -> tuple[Array, float]:
        """Return the centroid and its depth, or `deepest` and its depth if that is much deeper."""
        depth, greatest = -self.nearest(np.array([self.centroid, deepest])).distance
        if depth > _CENTROID_DEPTH * greatest:
            return self.centroid, depth
        return deepest, greatest


class Loop(Boundary):
    """A loop is a closed curve in 2D."""

    dimension = 2

    @abstractmethod
    def at(self, fractions: Array) -> Samples:
        """Return the points and normals at (n,) fractions of the way round."""

    @property
    def bends(self) -> tuple[Array, Array]:
        """These are the vertices' fractions and turning angles. A smooth curve has none.

        The angles are in radians, and positive at convex vertices.
        """
        return np.empty(0), np.empty(0)

    def sample(self, count: int, start: float = 0.0, stop: float = 1.0) -> Samples:
        return self.at(midpoints(count, start, stop))


def vertex_fractions(loop: Loop) -> Array:
    """Return the fractions of a polygon's vertices, or `CURVE_VERTICES` even ones of a curve."""
    fractions, _ = loop.bends
    if len(fractions):
        return fractions
    return np.arange(CURVE_VERTICES) / CURVE_VERTICES


def midpoints(count: int, start: float = 0.0, stop: float = 1.0) -> Array:
    """Return the midpoints of `count` equal steps from `start` to `stop`."""
    return start + (stop - start) * (np.arange(count) + 0.5) / count


def unit(vectors: Array) -> Array:
    """Return the vectors scaled to length 1 along the last axis. Zero vectors stay zero."""
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(lengths > 0, lengths, 1)


def nearest_on_round(centre: Array, radius: float, points: Array) -> Nearest:
    """Project (n, d) points onto a circle or a sphere."""
    distance = np.linalg.norm(points - centre, axis=1) - radius
    normals = unit(points - centre)
    return Nearest(distance, normals, np.zeros(len(points), bool), centre + radius * normals)


def apportion(count: int, weights: Array) -> Array:
    """Return whole numbers that add up to `count`, in proportion to the weights."""
    # The running totals are rounded half up. The 1e-9 keeps rounding errors from deciding a tie.
    totals = np.floor(count * np.cumsum(weights) / np.sum(weights) + 0.5 + 1e-9)
    return np.diff(totals, prepend=0).astype(int)


def require_positive(**lengths: float) -> None:
    """Refuse any of the lengths that is not positive and finite, under its keyword's name."""
    for name, length in lengths.items():
        if not 0 < length < np.inf:
            raise InputError(f"{name} must be positive, not {length:g}")
