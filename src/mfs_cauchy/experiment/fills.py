"""Fill values are the numbers that a logger writes in place of a reading that failed."""

import numpy as np

from ..arrays import Array

_MARKS = (999, 999.9, 999.99, 6999, 7999, 9999, 9999.9, 9999.99, 99999, 999999, 32767, 32768, 65535)
"""These are the customary fill values, which may have either sign."""
_HUGE = 1e30
_REMOTE = 10.0
"""Any other fill value must lie beyond the readings by this many times their size."""


def fill_values(values: Array, is_continuous: bool) -> Array:
    """Return the mask of fill values, however many, among one kind's (frames, sensors) readings.

    A customary mark is a fill value if it lies beyond all other readings by more than their range,
    and by half their size. If the quantity `is_continuous`, which a flux need not be, so is any
    number far beyond them that several sensors of a frame share, though not all.
    """
    is_mark = np.isin(np.round(np.abs(values), 2), _MARKS) | (np.abs(values) >= _HUGE)
    is_shared = np.zeros(values.shape, bool)
    present = ~np.isnan(values)
    for extreme in (np.fmin, np.fmax) if is_continuous else ():
        alike = values == extreme.reduce(values, axis=1, keepdims=True)
        counts = alike.sum(axis=1, keepdims=True)
        is_shared |= alike & (counts > 1) & (counts < present.sum(axis=1, keepdims=True))
    others = values[present & ~is_mark & ~is_shared]
    if not others.any():
        return np.zeros(values.shape, bool)
    beyond = np.maximum(values - others.max(), others.min() - values)
    size = np.abs(others).max()
    return (is_mark & (beyond > max(np.ptp(others), size / 2))) | (
        is_shared & (beyond > _REMOTE * size)
    )
