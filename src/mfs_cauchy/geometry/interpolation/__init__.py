"""Interpolation of values that are given at points of a domain's boundaries."""

from collections.abc import Callable

import numpy as np

from ...arrays import Array
from ..domain import Domain
from .along_curves import AlongCurve
from .on_surfaces import OnSurface


def interpolant_on(domain: Domain, points: Array, values: Array) -> Callable[[Array], Array]:
    """Return a function of (m, d) points of the boundaries, through (n,) values at (n, d) others.

    Each boundary has only its own points. The function is NaN where those do not cover it.
    """
    kind = AlongCurve if domain.dimension == 2 else OnSurface
    owner = domain.nearest(points)[1]
    each = {
        index: kind(domain.boundaries[index], points[owner == index], values[owner == index])
        for index in np.unique(owner).tolist()
        if np.sum(owner == index) > 1
    }

    def interpolate(at: Array) -> Array:
        found = np.full(len(at), np.nan)
        own = domain.nearest(at)[1] if domain.holes and len(at) else np.zeros(len(at), int)
        for index in each.keys() & set(own.tolist()):
            found[own == index] = each[index](at[own == index])
        return found

    return interpolate
