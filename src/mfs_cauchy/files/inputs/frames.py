"""This module finds the frames in a table with one row for each sensor and time."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import InputError
from ..tables.columns import MAX_VALUES, VALUES
from ..tables.labels import is_count, is_time
from ..tables.table import Table

_FEWEST_REPEATS, _REPEATED_SHARE = 3, 0.15
"""Repeated positions suggest frames only if they reach this number and this share of the rows.

Fewer may be twin sensors, or an outline's closing point.
"""


class Arrangement(NamedTuple):
    """An arrangement says which row of a table belongs to each frame and sensor."""

    times: Array | None
    indices: Array
    """These are the (frames, sensors) rows. A sensor's first row stands in for a missing one."""
    present: Array
    """This (frames, sensors) mask is true where the table has such a row."""


def find_time(table: Table) -> str | None:
    """Return the label of an unused column that is plainly the time, if positions repeat.

    If it is in doubt whether a column is the time, raise an error that asks the user to say. If
    none can be, warn that all rows are fitted as one field.
    """
    repeats = _repeats(table)
    if not repeats:
        return None
    separating = [
        label
        for label, cells in table.others.items()
        if 1 < len(set(filled := _filled(cells).tolist())) <= len(cells) / 3
        and not _repeats(table, filled)
    ]
    timelike = [
        label for label in table.others if is_time(label) and len(set(table.others[label])) > 1
    ]
    if "time" not in table.columns and (plain := [name for name in separating if name in timelike]):
        return min(plain, key=is_count)
    doubtful = [*separating, *timelike]
    if doubtful:
        raise InputError(
            f"{table.path}: {repeats} rows repeat an earlier position with another value, and the "
            f"column '{doubtful[0]}' may tell frames apart. If so, give each frame one value there "
            f"and add --column 'time={doubtful[0]}'; to fit one field to all rows, add "
            "--column time="
        )
    table.warn(
        f"{repeats} rows repeat an earlier position with another value, and are fitted as one "
        "field; if they are from different times, add a column `time`"
    )
    return None


def _repeats(table: Table, labels: Array | None = None) -> int:
    """Count the rows that give a position another value in their frame; return 0 if few do."""
    places = {
        name: column
        for name, column in table.columns.items()
        if name[-1] in "xyz" and name != "flux"
    }
    if "time" in table.columns:
        places["time"] = _filled(table.columns["time"])
    keys = pd.DataFrame(places | ({} if labels is None else {"label": labels}))
    for name in table.columns.keys() & VALUES:
        distinct = keys.assign(value=table.columns[name]).dropna(subset="value").drop_duplicates()
        count = int(distinct.duplicated(list(keys.columns)).sum())
        if count >= max(_FEWEST_REPEATS, _REPEATED_SHARE * len(distinct)):
            return count
    return 0


def _filled(cells: Array) -> Array:
    """Fill empty cells from above, if each time stands only once, at the top of its block."""
    empty = pd.isna(cells) | (cells == "" if cells.dtype == object else False)
    if not empty.any() or empty[0] or len(set(cells[~empty].tolist())) < np.sum(~empty):
        return cells
    if np.sum(~empty) > len(cells) / 3:
        return cells
    return cells[np.maximum.accumulate(np.where(empty, 0, np.arange(len(cells))))]


def arrange(table: Table, places: Array) -> Arrangement:
    """Group the rows into frames by their time, and into sensors by their (rows, k) `places`."""
    if "time" not in table.columns:
        return Arrangement(None, np.arange(len(places))[None], np.ones((1, len(places)), bool))
    empty = pd.isna(filled := _filled(table.columns["time"]))
    if empty.any():
        raise table.fault(empty.argmax(), "time is empty")
    times, frame = np.unique(filled, return_inverse=True)
    keys = pd.DataFrame(np.nan_to_num(places))
    # A place may occur twice in a frame: with u in one row and the flux in another, say.
    keys["repeat"] = keys.groupby([frame, *keys.columns]).cumcount()
    sensor = keys.groupby(list(keys.columns), sort=False).ngroup().to_numpy()
    first = np.unique(sensor, return_index=True)[1]
    if len(times) * len(first) > MAX_VALUES:
        raise InputError(
            f"{table.path}: {len(times):,} times of {len(first):,} sensors are past the limit of "
            f"{MAX_VALUES:,} values; rows of one frame need the very same time"
        )
    indices = np.tile(first, (len(times), 1))
    present = np.zeros((len(times), len(first)), bool)
    indices[frame, sensor], present[frame, sensor] = np.arange(len(frame)), True
    return Arrangement(times, indices, present)
