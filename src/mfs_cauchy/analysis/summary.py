"""This module reduces a study's draws (samples of the noise) to quantiles and counts of failures.

For n sorted values v₀ … vₙ₋₁, the quantile at the level p interpolates linearly:

    v⌊t⌋ + (t − ⌊t⌋) (v⌈t⌉ − v⌊t⌋),  where t = p (n − 1).

The workflow calls `summarize` to make summary.nc, which figures read, from data.nc. It reads one
tile of an array at a time, which bounds the memory. Fits and figures use `quantiles` too.
"""

import json
import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, tiles
from ..files.outputs.netcdf import Dataset
from ..regularization.search import Status
from ..sweep.store import TILE, add_coordinates, add_variable, create, read

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
"""These are the quantile levels that the summary stores."""
QUANTILES = (0.05, 0.5, 0.95)
"""These are the quantile levels that figures show."""


def _mean_coverage(coverage: Array) -> Array:
    """Return the mean coverage over the draws, which lie along the last axis.

    A failed draw counts as 0. If no draw has a band, the mean is NaN.
    """
    has_no_band = np.isnan(coverage).all(axis=-1)
    return np.where(has_no_band, np.nan, np.nan_to_num(coverage).mean(axis=-1))


def _count_statuses(statuses: Array) -> Array:
    """Return the (…, statuses) numbers of draws with each `Status`, from (…, draws) statuses."""
    return np.stack([np.sum(statuses == status, axis=-1) for status in Status], axis=-1)


def _count_failed(statuses: Array) -> Array:
    return np.sum(statuses == Status.FAILED, axis=-1)


def _count_flagged(statuses: Array) -> Array:
    return np.sum(statuses != Status.OK, axis=-1)


def _count_above_1(errors: Array) -> Array:
    """Count the draws whose error exceeds 1 or is NaN."""
    return np.sum(~(errors <= 1), axis=-1)


class _Total(NamedTuple):
    """A total reduces the draws of the variable `source` to one number, of the type `kind`."""

    source: str
    kind: str
    long_name: str
    reduce: Callable[[Array], Array]


_TOTALS = {
    "failed": _Total("status", "i4", "draws whose solve failed", _count_failed),
    "flagged": _Total("status", "i4", "draws whose status is not ok", _count_flagged),
    "error_above_1": _Total("error", "i4", "draws that failed or erred by over 1", _count_above_1),
    "mean_coverage": _Total("coverage", "f8", "mean coverage over the draws", _mean_coverage),
}
_log = logging.getLogger(__name__)


def quantiles(values: Array, levels: Sequence[float] = LEVELS) -> Array:
    """Return the linearly interpolated quantiles of (…, draws) values, as (…, levels).

    A failed draw (NaN) counts as the largest value, so it cannot lower a median.
    """
    ordered = np.sort(values, axis=-1)  # NaN sorts last
    t = np.array(levels) * (values.shape[-1] - 1)
    below = ordered[..., np.floor(t).astype(int)]
    above = ordered[..., np.ceil(t).astype(int)]
    with np.errstate(invalid="ignore"):
        interpolated = below + (t % 1) * (above - below)
    return np.where(below == above, below, interpolated)  # two infinite values would give NaN


def summarize(data_path: str | Path, path: str | Path) -> None:
    """Write to `path` the quantiles and totals over the draws that are stored at `data_path`."""
    with read(data_path) as data:
        study = json.loads(data.config)
        with create(path, f"{data.title}: quantiles over its draws", study) as file:
            add_coordinates(file, study)
            file.createDimension("quantile", len(LEVELS))
            levels = add_variable(file, "quantile", "f8", ["quantile"], "share of draws below")
            levels[:] = LEVELS
            if "notes" in data.ncattrs():
                file.notes = data.notes
            for name, variable in data.variables.items():
                if name not in data.dimensions:
                    _reduce(variable, file)
            failed = int(file["failed"][:].sum()) if "failed" in file.variables else 0
            if failed:
                _log.warning("%s has %d failed solves; see its status", data_path, failed)


def _reduce(source: Any, file: Dataset) -> None:
    """Write one variable's quantiles and totals to the file, or copy it if it has no draws.

    The variable `status` gets a count of each status in place of quantiles.
    """
    name = source.name
    dims = source.dimensions[:-1]
    if "draw" not in source.dimensions:
        add_variable(file, name, "f8", source.dimensions, source.long_name)[...] = source[...]
        return
    reducers: list[tuple[Any, Callable[[Array], Array]]] = []
    for total_name, total in _TOTALS.items():
        if total.source == name:
            target = add_variable(file, total_name, total.kind, dims, total.long_name)
            reducers.append((target, total.reduce))
    if name == "status":
        file.createDimension(name, len(Status))
        words = np.array([status.name.lower() for status in Status], object)
        add_variable(file, name, str, [name], source.long_name)[:] = words
        target = add_variable(file, "status_count", "i4", (*dims, name), "draws with this status")
        reducers.append((target, _count_statuses))
    else:
        target = add_variable(file, name, "f8", (*dims, "quantile"), source.long_name)
        reducers.append((target, quantiles))
    for tile in tiles(source.shape[:-1], TILE // source.shape[-1]):
        values = source[tile]
        for target, reduce in reducers:
            target[tile] = reduce(values)
