"""This module finds fill values: the numbers that a logger writes in place of a failed reading.

The readers of users' files call it, and so does the solver, which leaves such readings out.
"""

import numpy as np

from ..arrays import Array

_MARKS = (999, 999.9, 999.99, 6999, 7999, 9999, 9999.9, 9999.99, 99999, 999999, 32767, 32768, 65535)
"""These are the customary fill values, which may have either sign."""
_HUGE = 1e30
"""Any number of at least this size counts as a customary fill value too."""
_REMOTE = 10.0
"""Any other fill value must lie beyond the readings by this many times their size."""


def fill_values(values: Array, is_continuous: bool) -> Array:
    """Return the mask of fill values, however many, among one kind's (frames, sensors) readings.

    A customary mark is a fill value if it lies beyond all other readings by more than their range,
    and by half their size. If the quantity `is_continuous`, which a flux need not be, so is any
    number far beyond them that several sensors of a frame share, though not all.
    """
    is_mark = np.isin(np.round(np.abs(values), 2), _MARKS) | (np.abs(values) >= _HUGE)
    is_shared = _shared_extremes(values) if is_continuous else np.zeros(values.shape, bool)
    others = values[~np.isnan(values) & ~is_mark & ~is_shared]
    if not others.any():
        return np.zeros(values.shape, bool)
    beyond = np.maximum(values - others.max(), others.min() - values)
    size = np.abs(others).max()
    is_remote_mark = is_mark & (beyond > max(np.ptp(others), size / 2))
    is_remote_shared = is_shared & (beyond > _REMOTE * size)
    return is_remote_mark | is_remote_shared


def _shared_extremes(values: Array) -> Array:
    """Mark each frame's least and greatest reading, if several sensors have it but not all."""
    is_shared = np.zeros(values.shape, bool)
    readings_in_frame = (~np.isnan(values)).sum(axis=1, keepdims=True)
    for extreme in (np.fmin, np.fmax):
        is_extreme = values == extreme.reduce(values, axis=1, keepdims=True)
        counts = is_extreme.sum(axis=1, keepdims=True)
        is_shared |= is_extreme & (counts > 1) & (counts < readings_in_frame)
    return is_shared
