"""Telling a runaway α from the data alone.

`evidence` is seldom the best choice, but it never fails badly. So a solution that differs from its
solution by most of the field's size is not to be trusted.
"""

import numpy as np

from ..arrays import Array
from .criteria import evidence
from .family import Family

LIMIT = 0.6
"""Of the difference on the boundary, over the size of the field."""
POINTS = 120
"""On the boundary, that are enough to see it."""
_STRIDE = 4
"""So large a difference needs only every so many α of the grid, and no refinement."""


def steady_coordinates(family: Family) -> Array:
    """Those of each draw's solution at about the α of `evidence`.

    They are NaN where that is the lowest α, as for exact data: then it is no yardstick.
    """
    coarse = family.filters(family.svd.grid.alpha[::_STRIDE])
    with np.errstate(all="ignore"):
        best = np.nan_to_num(evidence(family, coarse), nan=np.inf).argmin(axis=1)
    gain = np.where(best[:, None] > 0, coarse.gain[best], np.nan)
    return family.with_free(gain * family.beta)


def departure(coordinates: Array, steady: Array, modes: Array) -> Array:
    """Each draw's largest difference at the points of the (coordinates, points) modes."""
    difference = modes.T @ (coordinates - steady).T
    return np.asarray(np.abs(difference, out=difference).max(axis=0))
