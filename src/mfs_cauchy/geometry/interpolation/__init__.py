"""This package interpolates values that are given at points of a domain's boundaries."""

from collections.abc import Callable

import numpy as np

from ...arrays import Array
from ..domain import Domain
from .along_curves import AlongCurve
from .on_surfaces import OnSurface


def interpolant_on(domain: Domain, points: Array, values: Array) -> Callable[[Array], Array]:
    """Return the interpolant of (n,) values at (n, d) points of the boundaries.

    It maps (m, d) points of the boundaries to (m,) values. Each boundary is interpolated from its
    own points alone, and the result is NaN where those do not cover it.
    """
    kind = AlongCurve if domain.dimension == 2 else OnSurface
    owner = domain.nearest(points)[1]
    interpolants = {
        index: kind(domain.boundaries[index], points[owner == index], values[owner == index])
        for index in np.unique(owner).tolist()
        if np.sum(owner == index) > 1
    }

    def interpolate(at: Array) -> Array:
        interpolated = np.full(len(at), np.nan)
        owner_at = domain.nearest(at)[1] if domain.holes and len(at) else np.zeros(len(at), int)
        for index in interpolants.keys() & set(owner_at.tolist()):
            interpolated[owner_at == index] = interpolants[index](at[owner_at == index])
        return interpolated

    return interpolate
