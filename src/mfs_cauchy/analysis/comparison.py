"""Criteria side by side: one row for each problem, cell and criterion."""

from collections.abc import Iterator
from typing import Any

import xarray as xr

from ..config.names import cells, describe, ordered
from ..config.records import is_measurement
from ..config.solvers import has_sources
from .selection import study_of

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


def compare_criteria(group: str, name: str, summary: xr.Dataset) -> Iterator[dict[str, Any]]:
    study = study_of(summary)
    axes = summary.error.sizes if "error" in summary else {}
    swept = [axis for axis in ordered(study["grid"]) if axes.get(axis, 1) > 1]
    for place, cell in cells(study["grid"], swept):
        text = describe(cell)
        if is_measurement(study["problem"]):  # whose error is of another kind
            text = ", ".join(filter(None, [text, "at held-out sensors"]))
        for criterion in study["criteria"]:
            here = summary.isel(place).sel(criterion=criterion)
            median = here.sel(quantile=0.5)
            row: dict[str, Any] = {
                "group": group,
                "study": name,
                "cell": text,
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
