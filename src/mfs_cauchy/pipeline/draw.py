"""This module draws all of a study's figures in one job, so Matplotlib is imported only once.

Each kind of figure is a module in `plots/kinds/`. Its `prepare` makes a Dataset, its `draw` makes
the figure of that, and its docstring is the default caption. `prepare` gets a `Slices`, which
selects one figure's numbers from the study's files: summary.nc has the quantiles over the noise
draws, data.nc every draw, fits.nc the regression lines, and FIGURE.cell.nc whatever was solved for
that figure alone. The rules `draw_STUDY` and `tabulate_comparison` call this module.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr

from ..analysis.comparison import sentences, stacked_tables
from ..analysis.slices import Slices
from ..config.records import Claim, Comparison, Figure, Fit, Style, is_measurement
from ..config.views import SOLVED_FIGURES
from ..files.outputs import netcdf
from ..files.outputs.atomic import replacing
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
    """Draw a study's figures, and write them to `outputs`, the paths of all their files.

    `fits` holds the path of fits.nc, if there is one. The files of draws and of solved cells are
    read from the folder of `summary`.
    """
    lines = xr.load_dataset(fits[0]) if fits else None
    paths = {Path(path).name: path for path in outputs}
    with ExitStack() as stack, using(style):
        quantiles, draws = _opened(stack, Path(summary), figures.values())
        for name, figure in figures.items():
            kind = import_module(f"..plots.kinds.{figure['kind']}", __package__)
            is_solved = figure["kind"] in SOLVED_FIGURES
            cell = Path(summary).with_name(f"{name}.cell.nc") if is_solved else None
            slices = Slices(
                figure, fitted, published, style["labels"], quantiles, lines, cell, draws
            )
            with np.errstate(all="ignore"):
                prepare = getattr(kind, "prepare", Slices.solved)
                data = prepare(slices)
                caption_parts = [
                    figure["caption"] or _default_caption(kind, slices),
                    *data.attrs.get("notes", ()),
                    *slices.caveats(),
                ]
            data.attrs["published_alpha"] = slices.published_alpha()
            config = {**slices.study, "figure": slices.figure}
            _write(kind, data, figure.get("title"), caption_parts, config, name, paths)


def _default_caption(kind: ModuleType, slices: Slices) -> str:
    """Return the kind's caption. A study of measured data draws cross-validation splits."""
    caption = kind.__doc__ or ""
    if is_measurement(slices.study["problem"]):
        return caption.replace("noise draws", "draws of held-out sensors")
    return caption


def draw_comparison(
    comparison: Comparison, style: Style, summaries: Sequence[str], outputs: Sequence[str]
) -> None:
    """Draw one table of several studies. `summaries` has their summaries' paths, in order."""
    from ..plots.kinds import table

    style = {**style, "width": comparison["width"] or style["width"]}
    with ExitStack() as stack, using(style), np.errstate(all="ignore"):
        slices_by_study = {}
        for (study, figure), path in zip(comparison["tables"].items(), summaries, strict=True):
            quantiles, draws = _opened(stack, Path(path), [figure])
            slices_by_study[study] = Slices(
                figure,
                fitted={},
                published=[],
                labels=style["labels"],
                summary=quantiles,
                fits=None,
                data=draws,
            )
        data = stacked_tables(comparison, slices_by_study)
        caption_parts = [comparison["caption"] or table.__doc__ or "", *sentences(slices_by_study)]
        paths = {Path(path).name: path for path in outputs}
        name = Path(outputs[0]).stem
        _write(
            table, data, comparison["title"], caption_parts, {"comparison": comparison}, name, paths
        )


def _opened(
    stack: ExitStack, summary: Path, figures: Iterable[Figure]
) -> tuple[xr.Dataset, xr.Dataset | None]:
    """Open the summary, and also data.nc if a figure compares criteria draw by draw."""
    quantiles = stack.enter_context(xr.open_dataset(summary))
    if not any(figure.get("against") for figure in figures):
        return quantiles, None
    return quantiles, stack.enter_context(xr.open_dataset(summary.with_name("data.nc")))


def _write(
    kind: ModuleType,
    data: xr.Dataset,
    title: str | None,
    caption_parts: list[str],
    config: Mapping[str, Any],
    name: str,
    paths: Mapping[str, str],
) -> None:
    """Write one figure's PNG, PDF, exports and NetCDF file.

    If the user's `title` replaces the default one, the warnings on the default title's later lines
    move to the end of the caption.
    """
    warnings = [] if title is None else [f"{line}." for line in data.title.splitlines()[1:]]
    caption = " ".join([*caption_parts, *warnings])
    shown = data.assign_attrs(
        caption=caption,
        about=data.title,
        title=data.title if title is None else title,
        has_own_title=title is not None,
    )
    save(kind.draw(shown), paths[f"{name}.png"], paths[f"{name}.pdf"])
    for suffix, export in getattr(kind, "EXPORTS", {}).items():
        with replacing(paths[f"{name}.{suffix}"]) as partial:
            partial.write_text(export(shown), "utf-8", newline="")
    netcdf.save(_storable(data, caption, config), paths[f"{name}.figure.nc"])


def _storable(data: xr.Dataset, caption: str, config: Mapping[str, Any]) -> xr.Dataset:
    """Return a copy of a figure's data with provenance and long names, and no drawing hints."""
    stored = data.copy()
    stored.attrs = netcdf.provenance(data.title, config) | {"caption": caption}
    labels = data.attrs.get("labels", ())
    names = ("x", "y", "z")[: len(labels)]
    meanings = dict(zip(names, labels, strict=True))
    for name, variable in stored.variables.items():
        variable.attrs["long_name"] = meanings.get(str(name)) or str(name).replace("_", " ")
    return stored
