"""This package interpolates values that are given at points of a domain's boundaries.

It turns a user's file of points into a function for a boundary condition: piecewise linear along a
curve, and a thin-plate spline on a surface.
"""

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
    _, owner = domain.nearest(points)
    interpolants = {}
    for index in np.unique(owner).tolist():
        on_boundary = owner == index
        if on_boundary.sum() > 1:
            boundary = domain.boundaries[index]
            interpolants[index] = kind(boundary, points[on_boundary], values[on_boundary])

    def interpolate(at: Array) -> Array:
        interpolated = np.full(len(at), np.nan)
        if domain.holes and len(at):
            _, owner_at = domain.nearest(at)
        else:
            owner_at = np.zeros(len(at), int)
        for index in interpolants.keys() & set(owner_at.tolist()):
            on_boundary = owner_at == index
            interpolated[on_boundary] = interpolants[index](at[on_boundary])
        return interpolated

    return interpolate
