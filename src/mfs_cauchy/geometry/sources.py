"""This module places the sources of Tikhonov MFS outside the domain, and checks their distances.

As in the paper, there are N sources: R places those beyond the outer boundary, and R_in those in
the holes. A boundary's `radius` is its greatest distance from its centroid, and its `core` is a
point deep inside it, with that point's depth.
"""

from typing import Literal

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .boundary import apportion
from .curves import Circle
from .domain import Domain
from .sphere import Sphere

Placement = Literal["circles", "offset"]


def round_sources(centre: Array, radius: float, count: int) -> Array:
    """Return (count, d) evenly spread points on a circle or a sphere."""
    shape = Circle(radius) if len(centre) == 2 else Sphere(radius)
    return centre + shape.sample(count).points


def place_sources(
    domain: Domain, N: int, R: float, R_in: float | None, placement: Placement = "circles"
) -> list[Array]:
    """Share N sources equally among the boundaries, and return an (n, d) array for each.

    R is for the outer boundary and R_in for the holes. They are the radii of circles or spheres
    about the boundaries' centres or, for the placement "offset", distances from the boundaries.
    """
    groups = []
    counts = apportion(N, np.ones(len(domain.boundaries)))
    for index, (boundary, count) in enumerate(zip(domain.boundaries, counts, strict=True)):
        is_hole = index > 0
        length = R_in if is_hole else R
        assert length is not None
        if placement == "offset":
            groups.append(boundary.offset(-length if is_hole else length, count))
        else:
            centre = boundary.core[0] if is_hole else boundary.centroid
            groups.append(round_sources(centre, length, count))
    return groups


def check_outer_sources(domain: Domain, R: float, placement: Placement = "circles") -> None:
    """Refuse an R that does not keep the sources beyond the outer boundary."""
    least = domain.outer.radius if placement == "circles" else 0.0
    if not least < R < np.inf:
        raise InputError(f"R = {R:g} puts sources inside the domain; it must exceed {least:.6g}")


def check_inner_sources(domain: Domain, R_in: float) -> None:
    """Refuse an R_in that does not keep the sources within every hole."""
    for hole, name in zip(domain.holes, domain.names[1:], strict=True):
        _, depth = hole.core
        if not 0 < R_in < depth:
            raise InputError(
                f"R_in = {R_in:g} puts sources inside the domain; to keep them in {name} "
                f"it must lie between 0 and {depth:.4g}"
            )
