"""This module moves a figure's cell to where the study found its least errors."""

import xarray as xr

from ..analysis.selection import best_cells
from ..config.records import Figure, Sweep
from ..files.outputs import netcdf  # noqa: F401 (turns file locking off)


def in_best_cell(sweep: Sweep, figure: Figure, summary_path: str) -> Sweep:
    """Return the sweep with its grid set to the first criterion's best cell.

    The best cells of all the figure's criteria are listed under the key `best_cells`.
    """
    with xr.open_dataset(summary_path) as summary:
        best = list(best_cells(summary, figure))
    first = {axis: [value] for axis, value in best[0][2].items()}
    return {**sweep, "grid": sweep["grid"] | first, "best_cells": best}
