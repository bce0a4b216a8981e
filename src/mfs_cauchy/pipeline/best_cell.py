"""Moving a figure's cell to where the study found its least error."""

import xarray as xr

from ..analysis.selection import best_cell, study_of
from ..config.records import Figure, Sweep
from ..config.views import sweep_of_cell
from ..files import netcdf  # noqa: F401 (turns file locking off)


def in_best_cell(sweep: Sweep, figure: Figure, summary_path: str) -> Sweep:
    with xr.open_dataset(summary_path) as summary:
        at = figure["at"] | best_cell(summary, figure)
        return {**sweep, "grid": sweep_of_cell(study_of(summary), {**figure, "at": at})["grid"]}
