"""This module computes the first draw's two L-curves, and the α at the corner of each.

They are ‖w‖ against the residual ‖Aw − b‖, and against the projected residual ‖Uᵀ(Aw − b)‖. Here w
is the Tikhonov solution of Aw = b for each α, and U holds the left singular vectors of A. With
β = Uᵀb and the filter factors γ = σ²/(σ² + α²),

    ‖Uᵀ(Aw − b)‖² = Σ(1−γ)²β²,        ‖Aw − b‖² = Σ(1−γ)²β² + ‖b − Uβ‖².

`solve_cell` calls `numbers` for a figure of the kind `lcurve`, with a `Cell` that solves the
study's problem at one value of each axis. A draw is one sample of the noise in b.
"""

import numpy as np

from .cell import Cell, Variables

_CRITERIA = ["lcurve", "lcurve_projected"]


def numbers(cell: Cell) -> Variables:
    """Return both residual norms and ‖w‖ on the grid of α, and the α of each corner."""
    (system,) = cell.systems(most=1)
    path = system.path
    grid = system.layout.svd.grid
    # Each of these has one row, that of the only draw.
    (squared_residual,) = path.squared_residual(grid)
    (squared_projected_residual,) = path.total(grid.complements**2)
    (squared_norm,) = path.squared_norm(grid)
    squared_residuals = [squared_residual, squared_projected_residual]
    corners = [system.layout.choose(name, path).alpha[0] for name in _CRITERIA]
    return {
        "residual_norm": (("criterion", "alpha"), np.sqrt(squared_residuals)),
        "solution_norm": (("alpha",), np.sqrt(squared_norm)),
        "corner": (("criterion",), corners),
        "criterion": (("criterion",), _CRITERIA),
        "alpha": (("alpha",), grid.alpha),
    }
