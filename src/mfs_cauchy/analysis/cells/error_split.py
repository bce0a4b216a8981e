"""The error against α, and its two parts.

With u_α from noisy data and ū_α from exact ones, u_α − u is the perturbation error u_α − ū_α plus
the regularization error ū_α − u. Each is measured like `error`.
"""

import numpy as np

from ...arrays import Array
from ...reconstruction.recipe.system import System
from ..summary import QUANTILES, quantiles
from .cell import Cell, Variables


def numbers(cell: Cell) -> Variables:
    truth = cell.case.truth
    exact_system = cell.exact_system()
    systems = list(cell.systems())
    alphas = exact_system.layout.svd.grid.alpha[::3]

    def u(system: System, alpha: float) -> Array:
        coordinates = system.family.coordinates_at(np.full(len(system.family), alpha))
        return system.u(coordinates, truth.boundary)

    errors: dict[str, list[Array]] = {"total": [], "perturbation": [], "regularization": []}
    for alpha in alphas:
        smoothed = u(exact_system, alpha)
        noisy = np.concatenate([u(system, alpha) for system in systems])
        misses = (noisy - truth.u, noisy - smoothed, smoothed - truth.u)
        for own, miss in zip(errors.values(), misses, strict=True):
            own.append(quantiles(np.abs(miss).max(axis=1) / truth.size, QUANTILES))
    return {
        **{name: (("alpha", "quantile"), own) for name, own in errors.items()},
        "alpha": (("alpha",), alphas),
    }
