"""Drawing all of a study's figures in one job, which pays for Matplotlib's import once."""

from collections.abc import Sequence

import xarray as xr

from ..analysis.slices import figure_data
from ..config.names import Spec
from ..files import netcdf  # noqa: F401 (turns file locking off)
from ..plots.kinds import KINDS
from ..plots.style import save


def draw_figures(
    view: Spec, summary: str, fits: Sequence[str], pngs: Sequence[str], pdfs: Sequence[str]
) -> None:
    lines = xr.load_dataset(fits[0]) if fits else None
    with xr.open_dataset(summary) as quantiles:
        for figure, *paths in zip(view["figures"].values(), pngs, pdfs, strict=True):
            save(KINDS[figure["kind"]](figure_data(figure, view, quantiles, lines)), *paths)
