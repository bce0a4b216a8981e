"""The first draw's ‖w‖ against ‖Aw − b‖ and against ‖Uᵀ(Aw − b)‖, with both corners."""

import numpy as np

from .cell import Cell, Variables

_CRITERIA = ["lcurve", "lcurve_projected"]


def numbers(cell: Cell) -> Variables:
    (system,) = cell.systems(most=1)
    family = system.family
    grid = system.layout.svd.grid
    squared_residuals = [family.squared_residual(grid)[0], family.total(grid.stopped**2)[0]]
    corners = [system.layout.choose(name, family).alpha[0] for name in _CRITERIA]
    return {
        "residual_norm": (("criterion", "alpha"), np.sqrt(squared_residuals)),
        "solution_norm": (("alpha",), np.sqrt(family.squared_norm(grid)[0])),
        "corner": (("criterion",), corners),
        "criterion": (("criterion",), _CRITERIA),
        "alpha": (("alpha",), grid.alpha),
    }
