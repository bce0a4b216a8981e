"""This module compares criteria across studies, for the config's `comparisons` and `compare`.

An entry of `comparisons` sets the tables of several studies below one another. The job that draws
it takes its numbers from `stacked_tables` and its caption from `sentences`. A `Slices` holds one
study's table and its summary, and a `Series` is one column: a variable of one criterion.

A study with `compare` joins an overview of all criteria, whose rows come from `compare_criteria`.
A cell is one value of each of the study's axes, and a draw is one sample of the noise.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..arrays import Array
from ..config.names import cells, describe, ordered
from ..config.records import Comparison, Figure, is_measurement
from ..config.solvers import has_sources
from .curves import as_dataset
from .pairs import Paired
from .selection import shown, study_of
from .series import Series, series_of, x_values
from .slices import Slices

COLUMNS = [
    "group",
    "study",
    "cell",
    "criterion",
    "draws",
    "median_error",
    "q95_error",
    "error_above_1",
    "flagged",
    "failed",
    "coverage",
    "band_half_width",
    "hidden_error",
    "width_over_error",
]
"""These are the columns of the overview."""
_HELD_OUT = "at held-out sensors"
"""These words mark a measurement's error, which is a cross-validation error and not a true one."""


def stacked_tables(comparison: Comparison, by_study: Mapping[str, Slices]) -> xr.Dataset:
    """Return one table with a section of rows for each study, as `curves` does for a single one."""
    first = next(iter(by_study.values()))
    x = []
    row_counts = []
    sections = []
    best_axes = []
    for study, slices in by_study.items():
        rows = x_values(slices)
        x += rows
        row_counts.append(len(rows))
        section = first.label(study)
        if is_measurement(slices.study["problem"]):
            section += f", {_HELD_OUT}"
        sections.append(section)
        best_axes += slices.figure["best"]

    columns = _columns(comparison, list(by_study.values()), row_counts)
    x_label = first.label(comparison["x"]) if comparison["x"] else ""
    y_label = ", ".join(map(first.label, comparison["y"]))
    data = as_dataset(first, x, columns, [x_label, y_label], title="")
    data.attrs["of_axes"] = best_axes
    return data.assign_coords(study=("x", np.repeat(sections, row_counts)))


def _columns(
    comparison: Comparison, tables: Sequence[Slices], row_counts: Sequence[int]
) -> list[Series]:
    """Return a series through all tables for each variable and criterion that any of them has."""
    label = tables[0].label
    series_by_table = [_series_by_key(slices) for slices in tables]
    columns = []
    for name in comparison["y"]:
        for criterion in [*comparison["criteria"], None]:
            parts = [series.get((name, criterion)) for series in series_by_table]
            if not any(parts):
                continue
            variable_label = label(name) if len(comparison["y"]) > 1 else ""
            criterion_label = label(criterion) if criterion else ""
            group = ", ".join(filter(None, [variable_label, criterion_label]))
            columns.append(_stacked(parts, row_counts)._replace(group=group))
    return columns


def _series_by_key(slices: Slices) -> dict[tuple[str, str | None], Series]:
    """Return the series of one study's table, by variable and criterion."""
    return {
        (series.variable, series.criterion): series
        for name in slices.figure["y"]
        for series in series_of(slices, name)
    }


def _stacked(parts: Sequence[Series | None], row_counts: Sequence[int]) -> Series:
    """Join the studies' parts of one series, with NaN in the rows of the studies that lack it."""

    def joined(arrays: Sequence[Array | None], *row_shape: int) -> Array:
        blocks = []
        for array, count in zip(arrays, row_counts, strict=True):
            blocks.append(np.full((count, *row_shape), np.nan) if array is None else array)
        return np.concatenate(blocks)

    first_present = next(part for part in parts if part)
    series = first_present._replace(
        values=joined([part.values if part else None for part in parts], 3),
        published=np.full(sum(row_counts), np.nan),
    )
    if series.paired:
        pairs = [part.paired if part else None for part in parts]
        paired = Paired(
            ratio=joined([pair.ratio if pair else None for pair in pairs], 3),
            interval=joined([pair.interval if pair else None for pair in pairs], 2),
            won=joined([pair.won if pair else None for pair in pairs]),
        )
        series = series._replace(paired=paired)
    if series.orders is not None:
        series = series._replace(orders=joined([part.orders if part else None for part in parts]))
    if series.texts is not None:
        texts: list[str] = []
        for part, count in zip(parts, row_counts, strict=True):
            texts += part.texts if part and part.texts else [""] * count
        series = series._replace(texts=texts)
    return series


def sentences(by_study: Mapping[str, Slices]) -> Iterator[str]:
    """Yield the sentences of a comparison's caption: each study's cell, then the tables' notes."""
    for study, slices in by_study.items():
        figure = slices.figure
        cell = slices.title(figure["y"], figure["criteria"]).replace("\n", "; ")
        draws = f"{slices.study['draws']} draws"
        setting = ", ".join(filter(None, [cell, draws]))
        yield f"{slices.label(study)}: {setting}."
    notes = [text for slices in by_study.values() for text in slices.method_notes()]
    yield from dict.fromkeys(notes)  # each only once
    for study, slices in by_study.items():
        for text in slices.ends_of_ranges():
            yield f"{slices.label(study)}: {text}"


def compare_criteria(group: str, name: str, summary: xr.Dataset) -> Iterator[dict[str, Any]]:
    """Yield a row for each cell and criterion of the study `name`, in the overview's `group`."""
    study = study_of(summary)
    if not study["criteria"]:
        return
    sizes = summary.error.sizes
    swept = [axis for axis in ordered(study["grid"]) if sizes.get(axis, 1) > 1]
    view = Figure(kind="table", at={}, best=[], caption="", criteria=[])
    names = ["error", "error_above_1", "flagged", "failed"]
    if "coverage" in summary:
        names += ["mean_coverage", "band_half_width", "hidden_error"]
    table = xr.Dataset({variable: shown(summary, variable, view, swept) for variable in names})
    caveat = _HELD_OUT if is_measurement(study["problem"]) else ""
    for indices, cell in cells(study["grid"], swept):
        for criterion in study["criteria"]:
            results = table.isel(indices).sel(criterion=criterion)
            # Only `auto` and users' methods, which have no fixed sources, may give a band.
            has_band = "coverage" in summary and not has_sources(study, criterion)
            yield {
                "group": group,
                "study": name,
                "cell": ", ".join(filter(None, [describe(cell), caveat])),
                "criterion": criterion,
                "draws": study["draws"],
                **_statistics(results, has_band),
            }


def _statistics(results: xr.Dataset, has_band: bool) -> dict[str, Any]:
    """Return the overview's numbers, from the summary of one criterion in one cell."""
    median = results.sel(quantile=0.5)
    row = {
        "median_error": median.error.item(),
        "q95_error": results.error.sel(quantile=0.95).item(),
        "error_above_1": results.error_above_1.item(),
        "flagged": results.flagged.item(),
        "failed": results.failed.item(),
    }
    if has_band:
        row["coverage"] = results.mean_coverage.item()
        row["band_half_width"] = median.band_half_width.item()
        row["hidden_error"] = median.hidden_error.item()
        row["width_over_error"] = (median.band_half_width / median.hidden_error).item()
    return row
