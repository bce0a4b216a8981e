"""The region inside one boundary and outside any number of others."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .boundary import Boundary, Nearest, Samples


class Domain:
    """The region inside `outer` and outside the `holes`. `names` label them in messages."""

    def __init__(
        self, outer: Boundary, holes: Sequence[Boundary] = (), names: Sequence[str] | None = None
    ) -> None:
        self.outer, self.holes = outer, tuple(holes)
        self.boundaries = (outer, *holes)
        self.dimension = outer.dimension
        self.names = names or ["the outer boundary", *(f"hole {i + 1}" for i in range(len(holes)))]
        self._check_holes()

    def _check_holes(self) -> None:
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
        """Points between two fractions of a boundary (0: the outer), with outward normals."""
        points, normals = self.boundaries[boundary].sample(count, start, stop)
        return Samples(points, -normals if boundary else normals)

    def nearest(self, points: Array) -> Nearest:
        """The distance to the nearest boundary, negative in the domain, and its outward normal."""
        distance, normals, at_corner = self.outer.nearest(points)
        for hole in self.holes:
            found = hole.nearest(points)
            closer = -found.distance > distance
            distance[closer], normals[closer] = -found.distance[closer], -found.normals[closer]
            at_corner[closer] = found.at_corner[closer]
        return Nearest(distance, normals, at_corner)


def _depths(region: Boundary, other: Boundary) -> Array:
    """How deep the points of `other` lie in the region that `region` encloses."""
    return -region.nearest(np.vstack([other.nodes, other.sample(500).points])).distance
