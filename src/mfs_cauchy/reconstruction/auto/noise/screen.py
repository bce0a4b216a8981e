"""This module finds readings that look odd, and those that a fit to the others cannot predict."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.special import ndtri, stdtrit

from ....arrays import Array
from ....experiment.observations import Observations
from .peaks import Peaks
from .weighting import Weighted

_FALSE_ALARM = 0.001
"""This is the chance that sound Gaussian data have a reading that stays out."""
_SECOND_LOOK = 0.1
"""This is the chance that they have a reading that is set aside for a second look."""
_UNUSUAL = 2.5
"""A reading this many standard deviations off stays aside while the others return."""
_MOST_FAULTY = 0.2
"""At most this share of a frame's readings of one kind may be left out."""
_LEAST_KEPT = 4
_NEIGHBOURS = 8
_LINKED = 4
"""Two sensors are in one cluster if each is among so many nearest of the other."""
_GROSS = 12.0
"""Before any fit, a reading is odd if it is this many typical differences off its neighbours."""
_NEGLIGIBLE = 1e-3
"""An error below this share of the data's size is not a fault, however small the noise."""
_PREDICTION_FACTOR = 5.0
"""This multiplies a prediction's variance, whose prior may be too smooth for a peak there."""
_LEAST_RUN = 4
_MAD = 1.4826
"""This factor turns the median magnitude of Gaussian noise into its standard deviation."""


class Verdict(NamedTuple):
    """A verdict has (frames, rows) masks, from a fit without the readings that are set aside."""

    wrong: Array
    """These readings are set aside, and far from what the fit predicts."""
    odd: Array
    """These readings are to be set aside for a second look."""
    unusual: Array
    """These readings are set aside, and not close to what the fit predicts."""


class Screen:
    """A screen tests readings for faults.

    Its methods take and return (frames, rows) arrays, in which NaN is a missing reading.
    """

    def __init__(self, rows: Observations, resolution: float = np.inf) -> None:
        self._kinds = list(rows.kinds.values())
        self._neighbours = []
        for part in self._kinds:
            points = rows.points[part]
            count = min(_NEIGHBOURS + 1, len(points))
            self._neighbours.append(KDTree(points).query(points, k=range(1, count + 1))[1])
        self._peaks = [Peaks(rows.points[part], resolution) for part in self._kinds]
        self._clusters = [_clusters(neighbours) for neighbours in self._neighbours]

    def peaks(self, suspects: Array, aside: Array, excess: Array) -> Array:
        """Return the suspects that `Peaks.among` takes for peaks of the field."""
        is_peak = np.zeros(suspects.shape, bool)
        for frame in np.flatnonzero(suspects.any(axis=1)):
            for part, peaks in zip(self._kinds, self._peaks, strict=True):
                is_peak[frame, part] = peaks.among(
                    *(array[frame, part] for array in (suspects, aside, excess))
                )
        return is_peak

    def stranded(self, aside: Array, values: Array) -> Array:
        """Return the readings set aside with their whole cluster, which others can only guess."""
        stranded = aside.copy()
        kept = ~aside & ~np.isnan(values)
        for part, clusters in zip(self._kinds, self._clusters, strict=True):
            stranded[:, part] &= kept[:, part] @ clusters @ clusters.T == 0
        return stranded

    def local_medians(self, values: Array) -> Array:
        """Return the median of each reading and its neighbours, which a few faults cannot spoil."""
        medians = np.empty(values.shape)
        for part, neighbours in zip(self._kinds, self._neighbours, strict=True):
            of_kind = values[:, part]
            of_kind = np.where(np.isnan(of_kind), np.nan_to_num(_median(of_kind)), of_kind)
            for frame, readings in enumerate(of_kind):
                medians[frame, part] = np.sort(readings[neighbours])[:, neighbours.shape[1] // 2]
        return medians

    def gross(self, values: Array) -> Array:
        """Return the mask of readings that are exactly 0, where few are, or far from neighbours'.

        With d = |reading − its local median|, far is d > 12 (median d + ¼ of the readings' median
        absolute deviation).
        """
        oddness = np.zeros(values.shape)
        local = np.abs(values - self.local_medians(values))
        for part in self._kinds:
            of_kind = values[:, part]
            spread = _median(np.abs(of_kind - _median(of_kind))) + 1e-300
            oddness[:, part] = local[:, part] / (_median(local[:, part]) + spread / 4)
            zero = of_kind == 0
            oddness[:, part][zero & (zero.mean(axis=1, keepdims=True) <= _MOST_FAULTY)] = np.inf
        return self._worst(np.nan_to_num(oddness), _GROSS, values)

    def runs(self, values: Array, noise: Array | float = np.inf) -> Array:
        """Return the mask of readings that stay the same for too many frames to be chance.

        A run of n ≥ 4 counts if pⁿ⁻¹ ≤ 0.1 / cells, where p is how often the median sensor repeats
        a reading. With the `noise`, p is at least resolution / (2 · noise), for a steady sensor
        whose noise the logger rounds away.
        """
        stuck = np.zeros(values.shape, bool)
        for part in self._kinds if len(values) >= _LEAST_RUN else ():
            held = _held(values[:, part])
            same = held[1:] == held[:-1]
            usual = np.median((same.sum(axis=0) + 0.5) / len(held))
            steps = np.nan_to_num(np.abs(np.diff(held, axis=0)))
            resolution = steps.min(where=steps > 0, initial=steps.max())
            rounded_away = np.broadcast_to(resolution / (2 * noise), values.shape)[:, part]
            chance = np.clip(rounded_away, usual, 1)
            starts = np.vstack([np.ones(held.shape[1], bool), ~same])
            run = np.cumsum(starts.T).reshape(held.shape[::-1]).T
            readings = np.bincount(run.ravel(), ~np.isnan(values[:, part]).ravel())[run]
            long = (readings >= _LEAST_RUN) & (chance ** (readings - 1) <= 0.1 / held.size)
            if long.any(axis=0).mean() <= _MOST_FAULTY:
                stuck[:, part] = long
        return np.asarray(stuck & ~np.isnan(values))

    def plateaus(self, values: Array) -> Array:
        """Return the mask of three or more neighbours that read exactly the same, where few do."""
        flat = np.zeros(values.shape, bool)
        for part, neighbours in zip(self._kinds, self._neighbours, strict=True):
            of_kind = values[:, part]
            nearest = neighbours[:, :3]
            equal = of_kind[:, nearest] == of_kind[..., None]
            inside = equal.sum(axis=2) == 3
            on_plateau = (equal & inside[:, nearest]).any(axis=2)
            flat[:, part] = on_plateau & (on_plateau.mean(axis=1, keepdims=True) <= _MOST_FAULTY)
        return flat

    def judge(self, values: Array, weighted: Weighted, cells: int) -> Verdict:
        """Return the verdict of the pilot fit. `cells` counts the whole recording's readings."""
        system = weighted.pilot.system
        aside = weighted.frames.missing
        z = self._standardized(values, weighted)
        freedom = system.counts[:, None] + system.scale.worth
        wrong = aside & (z > -stdtrit(freedom, _FALSE_ALARM / cells / 2))
        oddness = self._oddness(np.where(aside, np.nan, z))
        oddness[aside & ~np.isnan(values)] = np.inf  # they count against the share to be spared
        threshold = -ndtri(_SECOND_LOOK / cells / 2)
        return Verdict(wrong, self._worst(oddness, threshold, values), aside & (z > _UNUSUAL))

    def _standardized(self, values: Array, weighted: Weighted) -> Array:
        """Return each reading's distance z from what the others predict, in standard deviations.

        With its residual r, its noise s and its leverage h, z = |r| / (s √(1 − h)) if it is in the
        fit, and |r| / (s √(1 + 5h)) if it is set aside.
        """
        pilot = weighted.pilot
        aside = weighted.frames.missing
        std = weighted.std
        for part in self._kinds:
            if np.isnan(weighted.frames.stated[part]).all():  # an estimate may dip too low
                std[:, part] = np.maximum(std[:, part], _median(std[:, part]))
        residual = np.abs(values - pilot.fitted)
        freedom = np.maximum(1 - pilot.leverage, 1e-9)
        distance = np.where(aside, residual, residual / freedom)
        variance = np.where(aside, 1 + _PREDICTION_FACTOR * pilot.leverage, 1 / freedom)
        is_negligible = distance <= _NEGLIGIBLE * weighted.frames.size[:, None]
        return np.where(is_negligible, 0, distance / (std * np.sqrt(variance)))

    def _oddness(self, z: Array) -> Array:
        """Return z over a robust estimate of its scale, or 0 where other readings are far worse.

        The scale comes from the median, since the faults may have inflated the noise.
        """
        oddness = np.zeros(z.shape)
        for part, neighbours in zip(self._kinds, self._neighbours, strict=True):
            rescaled = np.nan_to_num(z[:, part] / np.clip(_MAD * _median(z[:, part]), 0.05, 1))
            # A fault drags the fit at other sensors too, so the worst are dealt with first.
            around = rescaled[:, neighbours[:, :3]].max(axis=2)
            leading = (rescaled > 0.7 * around) & (
                rescaled > 0.25 * rescaled.max(axis=1, keepdims=True)
            )
            oddness[:, part] = np.where(leading, rescaled, 0)
        return oddness

    def _worst(self, oddness: Array, threshold: float, values: Array) -> Array:
        """Return the oddest readings past the threshold, but no more than a frame can spare."""
        chosen = oddness > threshold
        for frame in np.flatnonzero(chosen.any(axis=1)):
            for part in self._kinds:
                most = spare(int(np.sum(~np.isnan(values[frame, part]))))
                chosen[frame, part.start + np.argsort(-oddness[frame, part])[most:]] = False
        return chosen


def spare(count: int) -> int:
    """Return how many of `count` readings may be left out."""
    return max(min(int(np.ceil(_MOST_FAULTY * count)), count - _LEAST_KEPT), 0)


def _clusters(neighbours: Array) -> csr_array:
    """Return the (sensors, clusters) indicator matrix of the groups that wide spaces separate."""
    count = len(neighbours)
    nearest = neighbours[:, : _LINKED + 1]
    sensors = np.arange(count)
    near = csr_array(
        (np.ones(nearest.size), (sensors.repeat(nearest.shape[1]), nearest.ravel())), (count, count)
    )
    labels = connected_components(near * near.T, directed=False)[1]
    return csr_array((np.ones(count), (sensors, labels)))


def _median(values: Array) -> Array:
    """Return the (frames, 1) medians, ignoring NaN, without NumPy's warning where all are NaN."""
    ordered = np.sort(values, axis=1)
    counts = np.count_nonzero(~np.isnan(values), axis=1)
    middle = np.column_stack([np.maximum(counts - 1, 0) // 2, counts // 2])
    return np.take_along_axis(ordered, middle, axis=1).mean(axis=1, keepdims=True)


def _held(values: Array) -> Array:
    """Return the (frames, rows) values with each gap filled by the last reading before it."""
    frames = np.where(np.isnan(values), 0, np.arange(len(values))[:, None])
    return np.take_along_axis(values, np.maximum.accumulate(frames, axis=0), axis=0)
