"""This module computes the error against α, and splits it in two.

With u_α from noisy data and ū_α from exact data,

    u_α − u = (u_α − ū_α) + (ū_α − u).

The first term is the perturbation error and the second the regularization error. Each is measured
like `error`: by its greatest magnitude on the boundary, over max |u|.
"""

import numpy as np

from ...arrays import Array
from ...reconstruction.tikhonov.system import System
from ..summary import QUANTILES, quantiles
from .cell import Cell, Variables


def numbers(cell: Cell) -> Variables:
    truth = cell.case.truth
    exact_system = cell.exact_system()
    systems = list(cell.systems())
    alphas = exact_system.layout.svd.grid.alpha[::3]

    def u(system: System, alpha: float) -> Array:
        coordinates = system.path.coordinates_at(np.full(len(system.path), alpha))
        return system.u(coordinates, truth.boundary)

    errors: dict[str, list[Array]] = {"total": [], "perturbation": [], "regularization": []}
    for alpha in alphas:
        smoothed = u(exact_system, alpha)
        noisy = np.concatenate([u(system, alpha) for system in systems])
        misses = (noisy - truth.u, noisy - smoothed, smoothed - truth.u)
        for part_errors, miss in zip(errors.values(), misses, strict=True):
            part_errors.append(quantiles(np.abs(miss).max(axis=1) / truth.size, QUANTILES))
    return {
        **{name: (("alpha", "quantile"), part_errors) for name, part_errors in errors.items()},
        "alpha": (("alpha",), alphas),
    }
