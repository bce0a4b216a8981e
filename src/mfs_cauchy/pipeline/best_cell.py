"""This module moves a figure's cell to where the study found its least errors.

A cell is one value of each axis of a study's grid, and a `Sweep` is the description of what a job
solves. The rule `solve_cell` calls this for a figure whose key `best` names axes to minimize over.
"""

import xarray as xr

from ..analysis.selection import best_cells
from ..config.records import Figure, Sweep
from ..files.outputs import netcdf  # noqa: F401 (turns file locking off)


def in_best_cell(sweep: Sweep, figure: Figure, summary_path: str) -> Sweep:
    """Return the sweep with its grid set to the first criterion's best cell.

    The best cells of all the figure's criteria are listed under the key `best_cells`, each as
    (criterion, value of the figure's axis `by`, best cell).
    """
    with xr.open_dataset(summary_path) as summary:
        best = list(best_cells(summary, figure))
    _, _, first_cell = best[0]
    best_axes = {axis: [value] for axis, value in first_cell.items()}
    return {**sweep, "grid": sweep["grid"] | best_axes, "best_cells": best}
