"""This module finds the frames in a table with one row for each sensor and time.

A frame is the set of readings at one time. `measurements.py` calls `find_time` to find a column of
times that is not called "time", and `arrange` to sort the rows into a (frames, sensors) array.

A `Table` has the columns that were recognized in `columns`, under our names, and the rest in
`others`, under the file's labels.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import InputError
from ..tables.columns import MAX_VALUES, VALUES
from ..tables.labels import is_count, is_time
from ..tables.table import Table

_FEWEST_REPEATS = 3
_REPEATED_SHARE = 0.15
"""Repeated positions suggest frames only if they reach this number and this share of the rows.

Fewer may be twin sensors, or an outline's closing point.
"""
_FEWEST_ROWS_PER_FRAME = 3
"""A column can mark the frames only if they would have this many rows on average."""


class Arrangement(NamedTuple):
    """An arrangement says which row of a table belongs to each frame and sensor."""

    times: Array | None
    """These are the (frames,) times in ascending order, or None if the table has no time."""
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
    separating = [label for label, cells in table.others.items() if _separates(table, cells)]
    timelike = [
        label for label in table.others if is_time(label) and len(set(table.others[label])) > 1
    ]
    certain = [label for label in separating if label in timelike]
    if certain and "time" not in table.columns:
        return min(certain, key=is_count)  # a real time wins over a mere count of the frames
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


def _separates(table: Table, cells: Array) -> bool:
    """Tell whether a column's values split the rows into frames, within which few repeat."""
    frame_labels = _filled(cells).tolist()
    frame_count = len(set(frame_labels))
    if not 1 < frame_count <= len(cells) / _FEWEST_ROWS_PER_FRAME:
        return False
    return not _repeats(table, frame_labels)


def _repeats(table: Table, frame_labels: list[Any] | None = None) -> int:
    """Count the rows that give a position another value in their frame; return 0 if few do.

    Rows are in the same frame if they agree in the table's time and in `frame_labels`, as far as
    there are any. A position includes its normal.
    """
    key_columns: dict[str, Any] = {
        name: column
        for name, column in table.columns.items()
        if name[-1] in "xyz" and name != "flux"  # x, y, z, nx, ny and nz
    }
    if "time" in table.columns:
        key_columns["time"] = _filled(table.columns["time"])
    if frame_labels is not None:
        key_columns["label"] = frame_labels
    keys = pd.DataFrame(key_columns)
    for name in table.columns.keys() & VALUES:  # u, dudn and flux
        readings = keys.assign(value=table.columns[name]).dropna(subset="value")
        distinct = readings.drop_duplicates()
        count = int(distinct.duplicated(list(keys.columns)).sum())
        if count >= max(_FEWEST_REPEATS, _REPEATED_SHARE * len(distinct)):
            return count
    return 0


def _filled(cells: Array) -> Array:
    """Fill empty cells from above, if each time stands only once, at the top of its block.

    So the column 0, –, –, 5, –, – becomes 0, 0, 0, 5, 5, 5. Any other is returned as it is.
    """
    empty = pd.isna(cells)
    if cells.dtype == object:
        empty = empty | (cells == "")
    if not empty.any() or empty[0]:
        return cells
    written = cells[~empty].tolist()
    if len(set(written)) < len(written) or len(written) > len(cells) / _FEWEST_ROWS_PER_FRAME:
        return cells
    row_if_written = np.where(empty, 0, np.arange(len(cells)))
    last_written_row = np.maximum.accumulate(row_if_written)
    return cells[last_written_row]


def arrange(table: Table, places: Array) -> Arrangement:
    """Group the rows into frames by their time, and into sensors by their (rows, k) `places`.

    A place is a position, perhaps followed by a normal. Without times, each row is a sensor.
    """
    rows = np.arange(len(places))
    if "time" not in table.columns:
        return Arrangement(None, rows[None], np.ones((1, len(rows)), bool))
    time_of_row = _filled(table.columns["time"])
    empty = pd.isna(time_of_row)
    if empty.any():
        raise table.fault(empty.argmax(), "time is empty")
    times, frame_of_row = np.unique(time_of_row, return_inverse=True)
    sensor_of_row = _number_sensors(places, frame_of_row)
    _, first_rows = np.unique(sensor_of_row, return_index=True)
    if len(times) * len(first_rows) > MAX_VALUES:
        raise InputError(
            f"{table.path}: {len(times):,} times of {len(first_rows):,} sensors are past the limit "
            f"of {MAX_VALUES:,} values; rows of one frame need the very same time"
        )
    indices = np.tile(first_rows, (len(times), 1))
    indices[frame_of_row, sensor_of_row] = rows
    present = np.zeros(indices.shape, bool)
    present[frame_of_row, sensor_of_row] = True
    return Arrangement(times, indices, present)


def _number_sensors(places: Array, frame_of_row: Array) -> Array:
    """Return the index of each row's sensor. Sensors are numbered as they first appear.

    A place may occur twice in a frame: with u in one row and the flux in another, say. Its second
    occurrence in each frame then belongs to a second sensor.
    """
    keys = pd.DataFrame(np.nan_to_num(places))
    keys["occurrence"] = keys.groupby([frame_of_row, *keys.columns]).cumcount()
    by_sensor = keys.groupby(list(keys.columns), sort=False)
    return by_sensor.ngroup().to_numpy()
