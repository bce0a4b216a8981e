"""Drawing all of a study's figures in one job, which pays for Matplotlib's import once."""

from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..analysis.slices import Slices
from ..config.records import Claim, Figure, Fit, Style, is_measurement
from ..config.views import SOLVED_FIGURES
from ..files import netcdf
from ..files.atomic import replacing
from ..plots.style import save, using


def draw_figures(
    figures: Mapping[str, Figure],
    fitted: Mapping[str, Fit],
    published: Sequence[Claim],
    style: Style,
    summary: str,
    fits: Sequence[str],
    outputs: Iterable[str],
) -> None:
    """`outputs` are the paths of all figures' files. Solved cells lie beside the summary."""
    lines = xr.load_dataset(fits[0]) if fits else None
    paths = {Path(path).name: path for path in outputs}
    with xr.open_dataset(summary) as quantiles, using(style):
        for name, figure in figures.items():
            kind = import_module(f"..plots.kinds.{figure['kind']}", __package__)
            is_solved = figure["kind"] in SOLVED_FIGURES
            cell = Path(summary).with_name(f"{name}.cell.nc") if is_solved else None
            slices = Slices(figure, fitted, published, style["labels"], quantiles, lines, cell)
            with np.errstate(all="ignore"):
                data = getattr(kind, "prepare", Slices.solved)(slices)
                usual = kind.__doc__ or ""
                if is_measurement(slices.study["problem"]):
                    usual = usual.replace("noise draws", "draws of held-out sensors")
                caption = " ".join([figure["caption"] or usual, *slices.caveats()])
            shown = data.assign_attrs(published_alpha=slices.published_alpha(), caption=caption)
            save(kind.draw(shown), paths[f"{name}.png"], paths[f"{name}.pdf"])
            for suffix, export in getattr(kind, "EXPORTS", {}).items():
                with replacing(paths[f"{name}.{suffix}"]) as partial:
                    partial.write_text(export(shown), "utf-8", newline="")
            config = {**slices.study, "figure": slices.figure}
            netcdf.save(_storable(data, caption, config), paths[f"{name}.figure.nc"])


def _storable(data: xr.Dataset, caption: str, config: Mapping[str, Any]) -> xr.Dataset:
    """With what a reader needs to know of it, and without the hints for drawing."""
    stored = data.copy()
    stored.attrs = netcdf.provenance(data.title, config) | {"caption": caption}
    names = ("x", "y", "z")[: len(labels := data.attrs.get("labels", ()))]
    meanings = dict(zip(names, labels, strict=True))
    for name, variable in stored.variables.items():
        variable.attrs["long_name"] = meanings.get(str(name), str(name).replace("_", " "))
    return stored
