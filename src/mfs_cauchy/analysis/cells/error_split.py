"""This module computes the error against α, and splits it in two.

With u_α from noisy data and ū_α from exact data,

    u_α − u = (u_α − ū_α) + (ū_α − u).

The first term is the perturbation error and the second the regularization error. Each is measured
like `error`: by its greatest magnitude on the boundary, over max |u|.

`solve_cell` calls `numbers` for a figure of the kind `error_split`, with a `Cell` that solves the
study's problem at one value of each axis. A `System` is Tikhonov's problem for a batch of draws.
"""

import numpy as np

from ...arrays import Array
from ...reconstruction.tikhonov.system import System
from ..summary import QUANTILES, quantiles
from .cell import Cell, Variables

_STRIDE = 3
"""The figure takes one α in this many from the grid that the criteria search."""


def numbers(cell: Cell) -> Variables:
    """Return the quantiles over the draws of the total error and of its two parts, by α."""
    truth = cell.case.truth
    exact_system = cell.exact_system()
    systems = list(cell.systems())
    alphas = exact_system.layout.svd.grid.alpha[::_STRIDE]

    def solution(system: System, alpha: float) -> Array:
        """Return the (draws, points) values of the Tikhonov solutions on the boundary."""
        coordinates = system.path.coordinates_at(np.full(len(system.path), alpha))
        return system.u(coordinates, truth.boundary)

    def error_quantiles(difference: Array) -> Array:
        return quantiles(np.abs(difference).max(axis=1) / truth.size, QUANTILES)

    total = []
    perturbation = []
    regularization = []
    for alpha in alphas:
        u_bar_alpha = solution(exact_system, alpha)
        u_alpha = np.concatenate([solution(system, alpha) for system in systems])
        total.append(error_quantiles(u_alpha - truth.u))
        perturbation.append(error_quantiles(u_alpha - u_bar_alpha))
        regularization.append(error_quantiles(u_bar_alpha - truth.u))
    return {
        "total": (("alpha", "quantile"), total),
        "perturbation": (("alpha", "quantile"), perturbation),
        "regularization": (("alpha", "quantile"), regularization),
        "alpha": (("alpha",), alphas),
    }
