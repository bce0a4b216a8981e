"""This module has the tests by which `find_faults` tells faulty readings from sound ones.

Arrays are (frames, rows). A frame is one time of a recording, and a row is one sensor's reading of
one *kind*, u or ∂u/∂n. Each kind is tested apart.

`gross`, `runs` and `plateaus` look at the readings alone. `judge` uses a quick Tikhonov fit, the
*pilot*, from which the suspect readings are *set aside*. With a reading's residual r, its noise s
and its leverage h, which is the fit's variance there over s², the studentized residual is

    z = |r| / (s √(1 − h))     for a reading in the fit,
    z = |r| / (s √(1 + 5h))    for one that is set aside.

The thresholds on z are two-sided, with Bonferroni's correction for the number of readings.
"""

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
"""At least this many of them must stay."""
_NEIGHBOURS = 8
"""A local median is that of a sensor and this many nearest others."""
_LINKED = 4
"""Two sensors are in one cluster if each is among so many nearest of the other."""
_GROSS = 12.0
"""Before any fit, a reading is odd if it is this many typical differences off its neighbours."""
_NEGLIGIBLE = 1e-3
"""An error below this share of the data's size is not a fault, however small the noise."""
_PREDICTION_FACTOR = 5.0
"""This multiplies a prediction's variance, whose prior may be too smooth for a peak there."""
_LEAST_RUN = 4
"""A stuck sensor repeats a reading in at least this many frames."""
_CHANCE_OF_RUN = 0.1
"""This bounds the chance that sound sensors have a run that counts as too long."""
_LEAST_PLATEAU = 3
"""A plateau has at least this many neighbours with equal readings."""
_LEAST_SCALE = 0.05
"""The robust estimate of the scale of z is kept between this and 1."""
_SHARE_OF_NEIGHBOURS = 0.7
"""A reading is odd only if its z exceeds this share of that of its two nearest neighbours."""
_SHARE_OF_WORST = 0.25
"""Its z must also exceed this share of the largest in its frame."""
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

    def __init__(self, observations: Observations, resolution: float = np.inf) -> None:
        """Prepare for these sensors, whose data resolve no length below `resolution`."""
        self._kinds = list(observations.kinds.values())
        """These are the slices of each kind's rows. The other lists have an entry for each."""
        self._neighbours = []
        """These are (sensors, count) indices of the nearest sensors, starting with each itself."""
        for rows in self._kinds:
            points = observations.points[rows]
            count = min(_NEIGHBOURS + 1, len(points))
            _, nearest = KDTree(points).query(points, k=range(1, count + 1))
            self._neighbours.append(nearest)
        self._peaks = [Peaks(observations.points[rows], resolution) for rows in self._kinds]
        self._clusters = [_clusters(neighbours) for neighbours in self._neighbours]

    def peaks(self, suspects: Array, aside: Array, excess: Array) -> Array:
        """Return the suspects that fade towards their rim, as a peak of the field does.

        `excess` is each reading less the prediction of a fit without the readings `aside`, in
        standard deviations of its noise.
        """
        is_peak = np.zeros(suspects.shape, bool)
        for frame in np.flatnonzero(suspects.any(axis=1)):
            for rows, peaks in zip(self._kinds, self._peaks, strict=True):
                is_peak[frame, rows] = peaks.among(
                    suspects[frame, rows], aside[frame, rows], excess[frame, rows]
                )
        return is_peak

    def stranded(self, aside: Array, values: Array) -> Array:
        """Return the readings set aside with their whole cluster, which others can only guess."""
        stranded = aside.copy()
        kept = ~aside & ~np.isnan(values)
        for rows, clusters in zip(self._kinds, self._clusters, strict=True):
            kept_by_cluster = kept[:, rows] @ clusters
            kept_in_same_cluster = kept_by_cluster @ clusters.T
            stranded[:, rows] &= kept_in_same_cluster == 0
        return stranded

    def local_medians(self, values: Array) -> Array:
        """Return the median of each reading and its neighbours, which a few faults cannot spoil.

        A missing reading counts as its frame's median.
        """
        medians = np.empty(values.shape)
        for rows, neighbours in zip(self._kinds, self._neighbours, strict=True):
            of_kind = values[:, rows]
            of_kind = np.where(np.isnan(of_kind), np.nan_to_num(_median(of_kind)), of_kind)
            middle = neighbours.shape[1] // 2
            for frame, readings in enumerate(of_kind):
                ordered = np.sort(readings[neighbours])
                medians[frame, rows] = ordered[:, middle]
        return medians

    def gross(self, values: Array) -> Array:
        """Return the mask of readings that are exactly 0, where few are, or far from neighbours'.

        With d = |reading − its local median|, far is d > 12 (median d + ¼ of the readings' median
        absolute deviation).
        """
        oddness = np.zeros(values.shape)
        d = np.abs(values - self.local_medians(values))
        for rows in self._kinds:
            of_kind = values[:, rows]
            spread = _median(np.abs(of_kind - _median(of_kind))) + 1e-300
            ratio = d[:, rows] / (_median(d[:, rows]) + spread / 4)
            is_dead = _where_few(of_kind == 0)
            oddness[:, rows] = np.where(is_dead, np.inf, ratio)
        return self._worst(np.nan_to_num(oddness), _GROSS, values)

    def runs(self, values: Array, noise: Array | float = np.inf) -> Array:
        """Return the mask of readings that stay the same for too many frames to be chance.

        A run of n ≥ 4 counts if pⁿ⁻¹ ≤ 0.1 / (frames · sensors), where p is how often the median
        sensor repeats a reading. With the `noise`, p is at least the logger's least step over
        2 · noise, for a steady sensor whose noise is rounded away. If many sensors have such runs,
        none counts.
        """
        stuck = np.zeros(values.shape, bool)
        if len(values) < _LEAST_RUN:
            return stuck
        for rows in self._kinds:
            held = _forward_filled(values[:, rows])
            repeats = held[1:] == held[:-1]
            usual_rate = np.median((repeats.sum(axis=0) + 0.5) / len(held))
            steps = np.nan_to_num(np.abs(np.diff(held, axis=0)))
            least_step = steps.min(where=steps > 0, initial=steps.max())
            rounded_away = np.broadcast_to(least_step / (2 * noise), values.shape)
            p = np.clip(rounded_away[:, rows], usual_rate, 1)
            n = _run_lengths(repeats, ~np.isnan(values[:, rows]))
            is_too_long = (n >= _LEAST_RUN) & (p ** (n - 1) <= _CHANCE_OF_RUN / held.size)
            if is_too_long.any(axis=0).mean() <= _MOST_FAULTY:
                stuck[:, rows] = is_too_long
        return np.asarray(stuck & ~np.isnan(values))

    def plateaus(self, values: Array) -> Array:
        """Return the mask of three or more neighbours that read exactly the same, where few do."""
        flat = np.zeros(values.shape, bool)
        for rows, neighbours in zip(self._kinds, self._neighbours, strict=True):
            of_kind = values[:, rows]
            nearest = neighbours[:, :_LEAST_PLATEAU]
            is_equal = of_kind[:, nearest] == of_kind[..., None]  # (frames, sensors, nearest)
            is_inside = is_equal.sum(axis=2) == _LEAST_PLATEAU
            # A sensor on the edge of a plateau equals a neighbour that is inside it.
            is_on_plateau = (is_equal & is_inside[:, nearest]).any(axis=2)
            flat[:, rows] = _where_few(is_on_plateau)
        return flat

    def judge(self, values: Array, weighted: Weighted, reading_count: int) -> Verdict:
        """Return the verdict of the pilot fit in `weighted`, whose gaps are the readings set aside.

        `values` has those readings too, and `reading_count` counts the whole recording's. A reading
        is wrong by Student's t distribution, since the fit has estimated the noise's scale.
        """
        system = weighted.pilot.system
        aside = weighted.frames.missing
        z = self._studentized(values, weighted)
        degrees_of_freedom = system.counts[:, None] + system.scale.prior_count
        wrong_above = -stdtrit(degrees_of_freedom, _FALSE_ALARM / reading_count / 2)
        odd_above = -ndtri(_SECOND_LOOK / reading_count / 2)
        oddness = self._oddness(np.where(aside, np.nan, z))
        # What is already aside counts against the share that may be left out.
        oddness[aside & ~np.isnan(values)] = np.inf
        return Verdict(
            wrong=aside & (z > wrong_above),
            odd=self._worst(oddness, odd_above, values),
            unusual=aside & (z > _UNUSUAL),
        )

    def _studentized(self, values: Array, weighted: Weighted) -> Array:
        """Return each reading's distance z from what the others predict, in standard deviations.

        For a reading in the fit, the leave-one-out error is r / (1 − h), with the variance
        s² / (1 − h). For one that is set aside it is r, with the variance s² (1 + 5h). z is 0 where
        that error is negligible beside the size of the data.
        """
        pilot = weighted.pilot
        aside = weighted.frames.missing
        s = weighted.std
        for rows in self._kinds:
            if np.isnan(weighted.frames.stated[rows]).all():  # an estimate may dip too low
                s[:, rows] = np.maximum(s[:, rows], _median(s[:, rows]))
        r = np.abs(values - pilot.fitted)
        h = pilot.leverage
        freedom = np.maximum(1 - h, 1e-9)
        error = np.where(aside, r, r / freedom)
        relative_variance = np.where(aside, 1 + _PREDICTION_FACTOR * h, 1 / freedom)
        is_negligible = error <= _NEGLIGIBLE * weighted.frames.size[:, None]
        return np.where(is_negligible, 0, error / (s * np.sqrt(relative_variance)))

    def _oddness(self, z: Array) -> Array:
        """Return z over a robust estimate of its scale, or 0 where other readings are far worse.

        The scale comes from the median, since the faults may have inflated the noise.
        """
        oddness = np.zeros(z.shape)
        for rows, neighbours in zip(self._kinds, self._neighbours, strict=True):
            scale = np.clip(_MAD * _median(z[:, rows]), _LEAST_SCALE, 1)
            rescaled = np.nan_to_num(z[:, rows] / scale)
            # A fault drags the fit at other sensors too, so the worst are dealt with first.
            worst_nearby = rescaled[:, neighbours[:, :3]].max(axis=2)
            worst_of_frame = rescaled.max(axis=1, keepdims=True)
            leads_nearby = rescaled > _SHARE_OF_NEIGHBOURS * worst_nearby
            leads_in_frame = rescaled > _SHARE_OF_WORST * worst_of_frame
            oddness[:, rows] = np.where(leads_nearby & leads_in_frame, rescaled, 0)
        return oddness

    def _worst(self, oddness: Array, threshold: float, values: Array) -> Array:
        """Return the oddest readings past the threshold, but no more than a frame can spare."""
        chosen = oddness > threshold
        for frame in np.flatnonzero(chosen.any(axis=1)):
            for rows in self._kinds:
                count = int(np.sum(~np.isnan(values[frame, rows])))
                oddest_first = rows.start + np.argsort(-oddness[frame, rows])
                chosen[frame, oddest_first[most_left_out(count) :]] = False
        return chosen


def most_left_out(count: int) -> int:
    """Return how many of `count` readings may be left out."""
    by_share = int(np.ceil(_MOST_FAULTY * count))
    return max(min(by_share, count - _LEAST_KEPT), 0)


def _where_few(mask: Array) -> Array:
    """Return a (frames, sensors) mask, cleared in the frames where it has too many to be faults."""
    return np.asarray(mask & (mask.mean(axis=1, keepdims=True) <= _MOST_FAULTY))


def _run_lengths(repeats: Array, is_measured: Array) -> Array:
    """Return the (frames, sensors) number of readings in the run that each belongs to.

    `repeats` tells, from the second frame on, whether a value equals the one before it.
    """
    frame_count, sensor_count = is_measured.shape
    starts_run = np.vstack([np.ones(sensor_count, bool), ~repeats])
    # Counting the starts, one sensor after another, gives every run a number.
    run = np.cumsum(starts_run.T).reshape(sensor_count, frame_count).T
    lengths = np.bincount(run.ravel(), weights=is_measured.ravel())
    return lengths[run]


def _clusters(neighbours: Array) -> csr_array:
    """Return the (sensors, clusters) indicator matrix of the groups that wide spaces separate."""
    count = len(neighbours)
    nearest = neighbours[:, : _LINKED + 1]
    sensors = np.arange(count)
    pairs = (sensors.repeat(nearest.shape[1]), nearest.ravel())
    near = csr_array((np.ones(nearest.size), pairs), (count, count))
    mutual = near * near.T  # an elementwise product
    _, labels = connected_components(mutual, directed=False)
    return csr_array((np.ones(count), (sensors, labels)))


def _median(values: Array) -> Array:
    """Return the (frames, 1) medians, ignoring NaN, without NumPy's warning where all are NaN."""
    ordered = np.sort(values, axis=1)  # NaN comes last
    counts = np.count_nonzero(~np.isnan(values), axis=1)
    middle = np.column_stack([np.maximum(counts - 1, 0) // 2, counts // 2])
    return np.take_along_axis(ordered, middle, axis=1).mean(axis=1, keepdims=True)


def _forward_filled(values: Array) -> Array:
    """Return the (frames, rows) values with each gap filled by the last reading before it."""
    frames = np.where(np.isnan(values), 0, np.arange(len(values))[:, None])
    last_measured = np.maximum.accumulate(frames, axis=0)
    return np.take_along_axis(values, last_measured, axis=0)
