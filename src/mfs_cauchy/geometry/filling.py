"""This module fills a domain evenly with points, for errors in its interior and for pictures.

`Domain.nearest` gives each point's signed distance, which is negative inside, and its foot and the
normal on the nearest boundary.
"""

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .domain import Domain

_PHI = {2: 1.324717957244746, 3: 1.2207440846057596}
"""This is the root φ of φ^(d+1) = φ + 1, for each dimension d."""
_BATCH = 2000
"""This many points of the sequence are tried at a time."""
_MOST_BATCHES = 100
_LATTICE = 6000
"""The lattice of a section has about this many points in its bounding box."""


def fill(domain: Domain, count: int) -> Array:
    """Return (count, d) points strictly inside, or fewer if the domain is a sliver of its box.

    They are the first points of the sequence n·(1/φ, 1/φ², …) mod 1, scaled to the bounding box,
    that lie in the domain. Unlike the points of a grid, they cannot all fall on a field's nodal
    lines, or all miss a thin wall.
    """
    low = domain.outer.nodes.min(axis=0)
    high = domain.outer.nodes.max(axis=0)
    steps = _PHI[domain.dimension] ** -np.arange(1.0, domain.dimension + 1)
    inside = np.empty((0, domain.dimension))
    for batch in range(_MOST_BATCHES):
        indices = np.arange(batch * _BATCH, (batch + 1) * _BATCH) + 1
        points = low + (high - low) * (np.outer(indices, steps) % 1)
        nearest, _ = domain.nearest(points)
        inside = np.vstack([inside, points[nearest.distance < 0]])
        if len(inside) >= count:
            break
    if not len(inside):
        raise InputError("the domain is too thin to find a point inside it")
    return inside[:count]


def section(domain: Domain, outline: Array) -> tuple[Array, Array]:
    """Return (n, d) points and the (m, 3) triangles between them, for a picture of the domain.

    In 2D they are the points of the `outline`, followed by a lattice inside. In 3D they are a
    lattice in the plane of x and z through the centroid, whose rim is moved onto the boundary.
    """
    from scipy.spatial import Delaunay

    plane = [0, domain.dimension - 1]
    low = outline[:, plane].min(axis=0)
    span = np.ptp(outline[:, plane], axis=0)
    step = np.sqrt(span.prod() / _LATTICE)
    grid = np.mgrid[-step : span[0] + step : step, -step : span[1] + step : step]
    in_plane = low + grid.reshape(2, -1).T
    lattice = np.tile(domain.outer.centroid, (len(in_plane), 1))
    lattice[:, plane] = in_plane
    nearest, _ = domain.nearest(lattice)
    if domain.dimension == 3:
        crosses_plane = np.abs(nearest.normals[:, 1]) < 0.5
        is_on_rim = (np.abs(nearest.distance) < step / 2) & crosses_plane
        outline = np.unique(nearest.feet[is_on_rim], axis=0)
    points = np.vstack([outline, lattice[nearest.distance < -step / 2]])
    if len(points) < 3:
        raise InputError("the plane of x and z through the centroid misses the domain")
    triangles = Delaunay((points[:, plane] - low) / span.max()).simplices
    of_centres, _ = domain.nearest(points[triangles].mean(axis=1))
    is_inside = of_centres.distance < -1e-6 * step
    return points, triangles[is_inside]
