"""This module computes the first draw's two L-curves, and the α at the corner of each.

They are ‖w‖ against the residual ‖Aw − b‖, and against the projected residual ‖Uᵀ(Aw − b)‖. Here w
is the Tikhonov solution of Aw = b for each α, and U holds the left singular vectors of A.
"""

import numpy as np

from .cell import Cell, Variables

_CRITERIA = ["lcurve", "lcurve_projected"]


def numbers(cell: Cell) -> Variables:
    (system,) = cell.systems(most=1)
    path = system.path
    grid = system.layout.svd.grid
    squared_residuals = [path.squared_residual(grid)[0], path.total(grid.complements**2)[0]]
    corners = [system.layout.choose(name, path).alpha[0] for name in _CRITERIA]
    return {
        "residual_norm": (("criterion", "alpha"), np.sqrt(squared_residuals)),
        "solution_norm": (("alpha",), np.sqrt(path.squared_norm(grid)[0])),
        "corner": (("criterion",), corners),
        "criterion": (("criterion",), _CRITERIA),
        "alpha": (("alpha",), grid.alpha),
    }
