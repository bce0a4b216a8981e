"""Drawing all of a study's figures in one job, which pays for Matplotlib's import once."""

from collections.abc import Sequence
from importlib import import_module

import numpy as np
import xarray as xr

from ..analysis.slices import Slices
from ..config.names import Spec
from ..files import netcdf
from ..plots import style


def draw_figures(view: Spec, summary: str, fits: Sequence[str], *outputs: Sequence[str]) -> None:
    """`outputs` are the figures' PNG, PDF and NetCDF files."""
    lines = xr.load_dataset(fits[0]) if fits else None
    with xr.open_dataset(summary) as quantiles:
        for figure, png, pdf, numbers in zip(view["figures"].values(), *outputs, strict=True):
            kind = import_module(f"..plots.kinds.{figure['kind']}", __package__)
            slices = Slices(figure, view, quantiles, lines)
            with np.errstate(all="ignore"):
                data = kind.prepare(slices)
            shown = data.assign_attrs(published_alpha=slices.published_alpha())
            style.save(kind.draw(shown), png, pdf)
            caption = figure["caption"] or kind.__doc__
            netcdf.save(_storable(data, caption, {**slices.study, "figure": figure}), numbers)


def _storable(data: xr.Dataset, caption: str | None, config: Spec) -> xr.Dataset:
    """With what a reader needs to know of it, and without the hints for drawing."""
    stored = data.copy()
    stored.attrs = netcdf.provenance(data.title, config) | {"caption": caption}
    names = ("x", "y", "z")[: len(labels := data.attrs.get("labels", ()))]
    meanings = dict(zip(names, labels, strict=True))
    for name, variable in stored.variables.items():
        variable.attrs["long_name"] = meanings.get(str(name), str(name).replace("_", " "))
    return stored
