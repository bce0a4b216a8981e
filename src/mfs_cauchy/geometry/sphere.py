"""The sphere is a boundary of a domain in 3D, and the surface on which sources in 3D may lie.

Its parameter, the fraction f, measures area from the top down: z = 1 − 2f on the unit sphere.
"""

from functools import cached_property

import numpy as np

from ..arrays import Array
from .boundary import Boundary, Nearest, Samples, midpoints, nearest_on_round, require_positive


class Sphere(Boundary, name="sphere"):
    """This is a sphere. Its fractions are shares of its area, from the top down.

    Args:
        radius: in the unit of length that all points share.
        centre: (x, y, z).

    Example:
        >>> Sphere(radius=2).sample(2).points[:, 2]
        array([ 1., -1.])
    """

    dimension = 3

    def __init__(
        self, radius: float = 1.0, centre: tuple[float, float, float] = (0.0, 0.0, 0.0)
    ) -> None:
        require_positive(radius=radius)
        self.radius = radius
        self.centre = centre

    @property
    def centroid(self) -> Array:
        return np.array(self.centre, float)

    @cached_property
    def nodes(self) -> Array:
        return self.sample(1000).points

    @cached_property
    def triangles(self) -> Array:
        from scipy.spatial import ConvexHull

        return ConvexHull(self.nodes).simplices

    @property
    def measure(self) -> float:
        return 4 * np.pi * self.radius**2

    @property
    def core(self) -> tuple[Array, float]:
        return self.centroid, self.radius

    def sample(self, count: int, start: float = 0.0, stop: float = 1.0) -> Samples:
        """Return a Fibonacci lattice: equal steps in z, and golden angles in longitude."""
        z = 1 - 2 * (midpoints(count, start, stop) % 1)
        golden_angle = np.pi * (3 - np.sqrt(5))
        longitude = golden_angle * np.arange(count)
        ring = np.sqrt(1 - z**2)
        normals = np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), z])
        return Samples(self.centroid + self.radius * normals, normals)

    def nearest(self, points: Array) -> Nearest:
        return nearest_on_round(self.centroid, self.radius, points)

    def offset(self, distance: float, count: int) -> Array:
        if self.radius + distance <= 0:
            return np.empty((0, 3))
        return Sphere(self.radius + distance, self.centre).sample(count).points
