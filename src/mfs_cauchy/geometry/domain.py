"""A domain is the region inside one boundary and outside any number of others, its holes.

Every problem is posed on one. It numbers its boundaries, with 0 for the outer one, and turns their
normals and signed distances so that both point out of the domain. A boundary's `radius` is its
greatest distance from its centroid, and a *fraction* is its parameter, from 0 to 1.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..errors import InputError, PointError, coordinates
from .boundary import Boundary, Nearest, Samples

_SLACK = 0.02
"""A point may lie this far beyond a boundary, in its radii, as outlines cut curves' corners."""


class Domain:
    """The region inside one boundary and outside any number of holes, in 2D or 3D.

    Args:
        outer: a `Circle`, `Ellipse`, `CassiniOval`, `Polygon`, `Sphere` or `Mesh`.
        holes: more of those, inside it and apart from each other, in the same unit of length.
        names: what messages call each boundary.

    Example:
        >>> from mfs_cauchy import Circle
        >>> ring = Domain(Circle(2), holes=[Circle(1)])
        >>> ring.dimension, len(ring.holes)
        (2, 1)
    """

    def __init__(
        self, outer: Boundary, holes: Sequence[Boundary] = (), names: Sequence[str] | None = None
    ) -> None:
        self.outer = outer
        self.holes = tuple(holes)
        self.boundaries = (outer, *holes)
        self.dimension = outer.dimension
        self.radii = np.array([boundary.radius for boundary in self.boundaries])
        self.names = names or ["the outer boundary", *(f"hole {i + 1}" for i in range(len(holes)))]
        self._check_holes()

    def _check_holes(self) -> None:
        """Refuse holes that reach beyond the outer boundary, or that overlap."""
        named = list(zip(self.holes, self.names[1:], strict=True))
        for hole, name in named:
            if hole.dimension != self.dimension:
                raise InputError(f"{name} is {hole.dimension}D, but {self.names[0]} is not")
            if _depths(self.outer, hole).min() <= 0 or _depths(hole, self.outer).max() >= 0:
                swapped = _depths(hole, self.outer).min() > 0
                hint = "; the outer boundary comes first" if swapped else ""
                raise InputError(f"{name} does not lie inside {self.names[0]}{hint}")
        for (first, first_name), (second, second_name) in combinations(named, 2):
            if np.linalg.norm(first.centroid - second.centroid) > first.radius + second.radius:
                continue
            if max(_depths(first, second).max(), _depths(second, first).max()) >= 0:
                raise InputError(f"{first_name} and {second_name} overlap")

    def sample(self, boundary: int, count: int, start: float = 0.0, stop: float = 1.0) -> Samples:
        """Return the midpoints of equal steps between two fractions of a boundary.

        Args:
            boundary: 0 for the outer one, 1 for the first hole, and so on.
            count: how many.
            start: the fraction at which the first step starts.
            stop: that at which the last one ends.

        Returns:
            (count, d) `points`, and unit `normals` that point out of the domain: into a hole.

        Example:
            >>> from mfs_cauchy import Circle
            >>> Domain(Circle(2), [Circle(1)]).sample(1, count=1, stop=0.5).normals[0, 1].item()
            -1.0
        """
        points, normals = self.boundaries[boundary].sample(count, start, stop)
        return Samples(points, -normals if boundary else normals)

    def nearest(self, points: Array) -> tuple[Nearest, Array]:
        """Project (n, d) points onto the nearest boundary, and return its (n,) indices too.

        The distances are negative inside the domain, and the normals point out of it.
        """
        distance, normals, at_corner, feet = self.outer.nearest(points)
        owner = np.zeros(len(points), int)
        for index, hole in enumerate(self.holes, start=1):
            on_hole = hole.nearest(points)
            closer = -on_hole.distance > distance
            distance[closer] = -on_hole.distance[closer]
            normals[closer] = -on_hole.normals[closer]
            at_corner[closer] = on_hole.at_corner[closer]
            feet[closer] = on_hole.feet[closer]
            owner[closer] = index
        return Nearest(distance, normals, at_corner, feet), owner

    def checked(self, points: ArrayLike) -> Array:
        """Return the points as an (n, d) array, and refuse any that is clearly outside."""
        array = self.as_points(points)
        nearest, owner = self.nearest(array)
        outside = nearest.distance > _SLACK * self.radii[owner]
        if outside.any():
            first = outside.argmax()
            side = "inside" if owner[first] else "outside"
            raise PointError(
                first,
                f"{coordinates(array[first])} is not in the domain: it lies "
                f"{nearest.distance[first]:.3g} {side} {self.names[owner[first]]} "
                f"({outside.sum()} of {len(array)} points are outside the domain)",
            )
        return array

    def as_points(self, points: ArrayLike) -> Array:
        """Return the points as an (n, d) array of finite numbers, wherever they lie."""
        array = np.atleast_2d(np.asarray(points, float))
        if not array.size:
            raise InputError("there are no points")
        if array.ndim != 2 or array.shape[1] != self.dimension:
            raise InputError(
                f"the boundaries are {self.dimension}D, so each point needs "
                f"{'x and y alone' if self.dimension == 2 else 'x, y and z'}"
            )
        bad = ~(np.abs(array) < 1e100).all(axis=1)
        if bad.any():
            raise PointError(bad.argmax(), "a coordinate is missing or not finite")
        return array


def _depths(region: Boundary, other: Boundary) -> Array:
    """Return the depths of points of `other` inside `region`, negative for those outside it."""
    return -region.nearest(np.vstack([other.nodes, other.sample(500).points])).distance
