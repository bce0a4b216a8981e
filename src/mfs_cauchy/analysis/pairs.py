"""This module compares two criteria on the same draws, by each draw's r = value / reference.

A draw is one sample of the noise, and a value is a result such as its error. Both criteria see the
same draws, so the ratio is free of much of the noise's scatter. `series.py` calls `paired` for the
figures that name a reference criterion under `against`.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .summary import QUANTILES, quantiles

_RESAMPLES = 20_000


class Paired(NamedTuple):
    """A `Paired` holds the statistics of the ratio r at each point of a series."""

    ratio: Array
    """These are the 5th percentile, the median and the 95th percentile of r, as (points, 3)."""
    interval: Array
    """This is the 95% bootstrap interval of that median, as (points, 2)."""
    won: Array
    """This is the share of draws in which the value is less than the reference, as (points,)."""


def paired(values: Array, reference: Array, seed: int) -> Paired:
    """Compare (points, draws) values with a reference of the same shape, draw by draw.

    A failed draw (NaN) counts as infinite, and two failed draws as a tie. A point at which either
    side failed in every draw gets NaN.
    """
    is_missing = np.isnan(values).all(axis=1) | np.isnan(reference).all(axis=1)
    values = np.where(np.isnan(values), np.inf, values)
    reference = np.where(np.isnan(reference), np.inf, reference)
    with np.errstate(all="ignore"):
        ratios = np.where(values == reference, 1.0, values / reference)
    ratios[is_missing] = np.nan
    won = np.where(is_missing, np.nan, np.mean(values < reference, axis=1))
    intervals = [median_interval(row, seed) for row in ratios]
    return Paired(quantiles(ratios, QUANTILES), np.array(intervals), won)


def median_interval(sample: Array, seed: int) -> Array:
    """Return the percentile bootstrap's 95% interval of the median; NaN for a single value.

    A resample of n values is the sorted sample at ⌊nU⌋, for n uniform numbers U. Its median needs
    only the middle one or two of those, and the k-th least of them is Beta(k, n + 1 − k). So the
    cost does not grow with n.
    """
    n = len(sample)
    random = np.random.default_rng(seed)
    if n < 2:
        return np.full(2, np.nan)
    k = (n + 1) // 2
    lower = random.beta(k, n + 1 - k, _RESAMPLES)
    upper = lower
    if n % 2 == 0:  # the next is the least of n − k numbers that are uniform above the k-th
        upper = lower + (1 - lower) * random.beta(1, n - k, _RESAMPLES)
    indices = np.minimum(n * np.array([lower, upper]), n - 1).astype(int)
    middle_values = np.sort(sample)[indices]
    return quantiles(middle_values.mean(axis=0), [0.025, 0.975])
