"""This module reduces a study's draws to quantiles and counts of failures.

It reads one tile of an array at a time, which bounds the memory.
"""

import json
import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array, tiles
from ..files.outputs.netcdf import Dataset
from ..regularization.search import Status
from ..sweep.store import TILE, add_coordinates, add_variable, create, read

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
QUANTILES = (0.05, 0.5, 0.95)
"""These are the quantile levels that figures show."""


def _mean_coverage(coverage: Array) -> Array:
    """Return the mean coverage over the draws, which lie along the last axis.

    A failed draw counts as 0. If no draw has a band, the mean is NaN.
    """
    return np.where(np.isnan(coverage).all(axis=-1), np.nan, np.nan_to_num(coverage).mean(axis=-1))


def _count_statuses(statuses: Array) -> Array:
    return np.stack([np.sum(statuses == status, axis=-1) for status in Status], axis=-1)


_TOTALS: dict[str, tuple[str, str, Callable[[Array], Array]]] = {
    "failed": ("status", "draws whose solve failed", lambda s: np.sum(s == Status.FAILED, -1)),
    "flagged": ("status", "draws whose status is not ok", lambda s: np.sum(s != Status.OK, -1)),
    "error_above_1": (
        "error",
        "draws that failed or erred by over 1",
        lambda e: np.sum(~(e <= 1), -1),
    ),
    "mean_coverage": ("coverage", "mean coverage over the draws", _mean_coverage),
}
"""This maps each total's name to the variable that it reduces, its long name and the reduction."""
_log = logging.getLogger(__name__)


def quantiles(values: Array, levels: Sequence[float] = LEVELS) -> Array:
    """Return the linearly interpolated quantiles of (…, draws) values, as (…, levels).

    A failed draw (NaN) counts as the largest value, so it cannot lower a median.
    """
    ordered = np.sort(values, axis=-1)  # NaN sorts last
    position = np.array(levels) * (values.shape[-1] - 1)
    below, above = (ordered[..., edge(position).astype(int)] for edge in (np.floor, np.ceil))
    with np.errstate(invalid="ignore"):
        return np.where(below == above, below, below + position % 1 * (above - below))


def summarize(data_path: str | Path, path: str | Path) -> None:
    """Write to `path` the quantiles and totals over the draws that are stored at `data_path`."""
    with read(data_path) as data:
        study = json.loads(data.config)
        with create(path, f"{data.title}: quantiles over its draws", study) as file:
            add_coordinates(file, study)
            file.createDimension("quantile", len(LEVELS))
            add_variable(file, "quantile", "f8", ["quantile"], "share of draws below")[:] = LEVELS
            if "notes" in data.ncattrs():
                file.notes = data.notes
            for name, variable in data.variables.items():
                if name not in data.dimensions:
                    _reduce(variable, file)
            if "failed" in file.variables and (failed := int(file["failed"][:].sum())):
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
    reducers = [
        (add_variable(file, total, "f8" if of == "coverage" else "i4", dims, meaning), reduce)
        for total, (of, meaning, reduce) in _TOTALS.items()
        if of == name
    ]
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
