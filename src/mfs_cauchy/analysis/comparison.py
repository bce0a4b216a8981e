"""This module compares criteria across studies, for the keys `comparisons` and `compare`."""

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
_HELD_OUT = "at held-out sensors"
"""These words mark a measurement's error, which is a cross-validation error and not a true one."""


def stacked_tables(comparison: Comparison, each: Mapping[str, Slices]) -> xr.Dataset:
    """Return one table with a section of rows for each study, as `curves` does for a single one."""
    label = next(iter(each.values())).label
    series_by_study = [
        {
            (of_study.variable, of_study.criterion): of_study
            for y in slices.figure["y"]
            for of_study in series_of(slices, y)
        }
        for slices in each.values()
    ]
    counts = [len(x_values(slices)) for slices in each.values()]
    series = []
    for name in comparison["y"]:
        for criterion in [*comparison["criteria"], None]:
            parts = [of_study.get((name, criterion)) for of_study in series_by_study]
            words = [
                label(name) * (len(comparison["y"]) > 1),
                label(criterion) if criterion else "",
            ]
            if any(parts):
                series.append(
                    _stacked(parts, counts)._replace(group=", ".join(filter(None, words)))
                )
    sections = [
        ", ".join([label(study), *[_HELD_OUT] * is_measurement(slices.study["problem"])])
        for study, slices in each.items()
    ]
    labels = [
        label(comparison["x"]) if comparison["x"] else "",
        ", ".join(map(label, comparison["y"])),
    ]
    x = [value for slices in each.values() for value in x_values(slices)]
    data = as_dataset(next(iter(each.values())), x, series, labels, title="")
    data.attrs["of_axes"] = [axis for of_study in each.values() for axis in of_study.figure["best"]]
    return data.assign_coords(study=("x", np.repeat(sections, counts)))


def _stacked(parts: Sequence[Series | None], counts: Sequence[int]) -> Series:
    """Join the studies' parts of one series, with NaN in the rows of the studies that lack it."""
    present = [part for part in parts if part]

    def joined(arrays: Sequence[Array | None], *shape: int) -> Array:
        pairs = zip(arrays, counts, strict=True)
        return np.concatenate(
            [np.full((n, *shape), np.nan) if array is None else array for array, n in pairs]
        )

    series = present[0]._replace(
        values=joined([part.values if part else None for part in parts], 3),
        published=np.full(sum(counts), np.nan),
    )
    if series.paired:
        pairs = [part.paired if part else None for part in parts]
        fields = [
            joined(
                [of_study[index] if of_study else None for of_study in pairs],
                *field.shape[1:],
            )
            for index, field in enumerate(series.paired)
        ]
        series = series._replace(paired=Paired(*fields))
    if series.orders is not None:
        series = series._replace(orders=joined([part.orders if part else None for part in parts]))
    if series.texts is not None:
        texts = [
            part.texts if part and part.texts else [""] * n
            for part, n in zip(parts, counts, strict=True)
        ]
        series = series._replace(texts=[text for of_study in texts for text in of_study])
    return series


def sentences(each: Mapping[str, Slices]) -> Iterator[str]:
    """Yield the sentences of a comparison's caption: each study's cell, then the tables' notes."""
    for study, slices in each.items():
        figure = slices.figure
        cell = slices.title(figure["y"], figure["criteria"]).replace("\n", "; ")
        draws = f"{slices.study['draws']} draws"
        yield f"{slices.label(study)}: {', '.join(filter(None, [cell, draws]))}."
    yield from dict.fromkeys(text for slices in each.values() for text in slices.method_notes())
    for study, slices in each.items():
        yield from (f"{slices.label(study)}: {text}" for text in slices.ends_of_ranges())


def compare_criteria(group: str, name: str, summary: xr.Dataset) -> Iterator[dict[str, Any]]:
    """Yield a row for each cell and criterion, for the overview that `compare` asks for."""
    study = study_of(summary)
    axes = summary.error.sizes if "error" in summary else {}
    swept = [axis for axis in ordered(study["grid"]) if axes.get(axis, 1) > 1]
    view = Figure(kind="table", at={}, best=[], caption="", criteria=[])
    names = ["error", "error_above_1", "flagged", "failed"]
    names += ["mean_coverage", "band_half_width", "hidden_error"] * ("coverage" in summary)
    table = xr.Dataset(
        {variable: shown(summary, variable, view, swept) for variable in names if study["criteria"]}
    )
    for place, cell in cells(study["grid"], swept):
        words = [describe(cell), _HELD_OUT * is_measurement(study["problem"])]
        for criterion in study["criteria"]:
            here = table.isel(place).sel(criterion=criterion)
            median = here.sel(quantile=0.5)
            row: dict[str, Any] = {
                "group": group,
                "study": name,
                "cell": ", ".join(filter(None, words)),
                "criterion": criterion,
            }
            row |= {"draws": study["draws"], "median_error": median.error.item()}
            row["q95_error"] = here.error.sel(quantile=0.95).item()
            row |= {count: here[count].item() for count in ("error_above_1", "flagged", "failed")}
            if "coverage" in summary and not has_sources(study, criterion):
                row["coverage"] = here.mean_coverage.item()
                row |= {key: median[key].item() for key in ("band_half_width", "hidden_error")}
                row["width_over_error"] = (median.band_half_width / median.hidden_error).item()
            yield row
