"""This module computes the Picard plot: the singular values σᵢ and the coefficients |uᵢᵀb|.

The uᵢ are the left singular vectors. The data b are the noisy draws and, unless the problem is a
measurement, also the exact data.

`solve_cell` calls `numbers` for a figure of the kind `picard`, with a `Cell` that solves the
study's problem at one value of each axis. Each of its systems holds an SVD, and `path.beta` = Uᵀb
for a batch of draws.
"""

import numpy as np

from ...config.records import is_measurement
from ..summary import QUANTILES, quantiles
from .cell import Cell, Variables


def numbers(cell: Cell) -> Variables:
    """Return σᵢ, the quantiles of |uᵢᵀb| over the draws, and |uᵢᵀb| for any exact data."""
    systems = list(cell.systems())
    # A draw that holds out more rows may have fewer singular values.
    count = min(len(system.layout.svd.sigma) for system in systems)
    noisy = np.concatenate([np.abs(system.path.beta[:, :count]) for system in systems])
    variables = {
        "sigma": (("index",), systems[0].layout.svd.sigma[:count]),
        "noisy": (("index", "quantile"), quantiles(noisy.T, QUANTILES)),
        "index": (("index",), np.arange(1, count + 1)),
    }
    if not is_measurement(cell.sweep["problem"]):
        (exact_beta,) = cell.exact_system().path.beta
        variables["exact"] = (("index",), np.abs(exact_beta[:count]))
    return variables
