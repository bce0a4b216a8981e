"""This module finds dead and stuck sensors, whether or not the noise is stated.

`Auto.screen` calls `find_faults` before the final fit. Masks are (frames, rows): a frame is one
time of a recording, and a row is one sensor's reading of u or of ∂u/∂n.

A few bad readings hide each other by passing for noise, which is known as masking. So:

1. Any reading that looks odd is set aside, and the rest are fitted.
2. It stays out only if that fit cannot predict it.
3. Whole neighbourhoods of sensors are set aside in turn, and tested likewise.
4. Readings that together look like a peak of the field return.

`Screen` has the statistical tests. Its `Verdict` on a fit has three masks. Of the readings that are
set aside, the `wrong` ones are far from the prediction, and the `unusual` ones are not close to it.
The `odd` ones should be set aside for a second look.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from ....arrays import Array
from ...data import Data
from .grouping import Group
from .screen import Screen, Verdict

_STEPS = 5
"""Each loop that sets readings aside, or lets them return, runs at most this many times."""
_TRIAL_FRAMES = 10
"""A neighbourhood is tried on at most this many frames before it is tried on all."""
Candidates = Callable[[list[Group], Array, bool], Iterable[Array]]
"""Such a function gives masks of the rows that may hide a fault.

It takes the fitted groups, the known faults and whether any reading is odd.
"""


@dataclass
class FaultTest:
    """This fits the data without the readings of a mask, tests those, and remembers each fit.

    Attributes:
        screen: the statistical tests.
        find_noise: this fits data, and returns their frames in groups with the fit and the noise.
        in_u_units: the (rows,) factors that turn the data's units into those of the fits.
        odd_at_sight: the mask of readings that look odd before any fit.
    """

    screen: Screen
    find_noise: Callable[[Data], list[Group]]
    in_u_units: Array
    data: Data

    def __post_init__(self) -> None:
        self.measured = self.data.measured
        self._runs = self.screen.runs(self.measured)
        self._unvarying = self.screen.plateaus(self.measured) | self._runs
        self.odd_at_sight = self.screen.gross(self.measured) | self._unvarying
        self._results: dict[bytes, tuple[list[Group], Verdict]] = {}

    def groups(self, aside: Array) -> list[Group]:
        """Return the groups of frames, fitted without the readings that are set aside."""
        groups, _ = self._result(aside)
        return groups

    def verdict(self, aside: Array) -> Verdict:
        """Return the verdict of the fit without the readings that are set aside."""
        _, verdict = self._result(aside)
        return verdict

    def peaks(self, aside: Array) -> Array:
        """Return the readings set aside that form a peak. A zero or a repeated value never does."""
        excess = np.zeros(aside.shape)
        for group in self.groups(aside):
            weighted = group.weighted
            residuals = np.nan_to_num(self._values(group) - weighted.pilot.fitted)
            excess[group.indices] = residuals / weighted.std
        suspects = aside & ~self._unvarying & (self.measured != 0)
        return self.screen.peaks(suspects, aside | np.isnan(self.measured), excess)

    def _values(self, group: Group) -> Array:
        """Return all of a group's readings, even those set aside, in the terms of its fit."""
        return (self.measured[group.indices] - group.offset) * self.in_u_units

    def _result(self, aside: Array) -> tuple[list[Group], Verdict]:
        key = aside.tobytes()
        if key not in self._results:
            groups = self.find_noise(self.data.without(aside))
            self._results[key] = (groups, self._judge(groups))
        return self._results[key]

    def _judge(self, groups: list[Group]) -> Verdict:
        """Join the groups' verdicts. Equal readings that the noise rules out are wrong too."""
        shape = self.measured.shape
        reading_count = int(np.sum(~np.isnan(self.measured)))
        masks = np.zeros((len(Verdict._fields), *shape), bool)
        noise = np.empty(shape)
        for group in groups:
            weighted = group.weighted
            values = self._values(group)
            masks[:, group.indices] = self.screen.judge(values, weighted, reading_count)
            noise[group.indices] = weighted.std / weighted.inflation / self.in_u_units
        verdict = Verdict(*masks)
        stuck = self.screen.runs(self.measured, noise) & self._runs
        return verdict._replace(wrong=verdict.wrong | stuck)


def find_faults(test: FaultTest, neighbourhoods: Candidates) -> tuple[Array, bool]:
    """Return the faulty readings, and whether others that looked so are a peak of the field."""
    faulty = _confirmed(_suspects(test.odd_at_sight, test), test)
    if faulty.any():  # they may have hidden others
        faulty = _confirmed(faulty | _suspects(faulty, test), test)
    for _ in range(_STEPS):
        with_new_faults = _unmasked(faulty, test, neighbourhoods)
        if with_new_faults is None:
            break
        faulty = with_new_faults
    peaks = test.peaks(faulty) if faulty.any() else np.zeros_like(faulty)
    faulty = _bridged(faulty & ~peaks) & ~np.isnan(test.measured)
    return faulty, bool(peaks.any())


def _bridged(faulty: Array) -> Array:
    """Mark a sensor from its first faulty frame to its last, if it fails in most of them.

    It is not sound in the frames where the field happens to cross its reading.
    """
    since_first = np.logical_or.accumulate(faulty)
    until_last = np.logical_or.accumulate(faulty[::-1])[::-1]
    span = since_first & until_last
    fails_mostly = 2 * faulty.sum(axis=0) > span.sum(axis=0)
    return np.where(fails_mostly, span, faulty)


def _suspects(aside: Array, test: FaultTest) -> Array:
    """Return the mask `aside` plus the readings that look odd in repeated fits without it.

    That ends early if, from the third fit on, nothing that is set aside proves wrong.
    """
    for step in range(_STEPS):
        verdict = test.verdict(aside)
        is_fruitless = step >= 2 and not verdict.wrong.any()
        newly_odd = verdict.odd & ~aside
        if is_fruitless or not newly_odd.any():
            break
        aside = aside | verdict.odd
    return aside


def _confirmed(suspects: Array, test: FaultTest) -> Array:
    """Return the suspects that a fit to the other readings cannot predict.

    The likeliest readings return to the fit first, and sharpen the prediction of the others.
    """
    verdict = test.verdict(suspects)
    suspects = verdict.wrong | verdict.unusual
    for _ in range(_STEPS):
        suspects = test.verdict(suspects).wrong
    return suspects


def _unmasked(faulty: Array, test: FaultTest, neighbourhoods: Candidates) -> Array | None:
    """Return the faults after leaving out the first neighbourhood that shows new ones, or None.

    Such faults pass for noise or detail until they are left out.
    """
    odd = test.odd_at_sight | test.verdict(test.odd_at_sight).odd
    # A stray reading does not count: a sensor must be odd often enough to show in the sample.
    has_odd = bool(odd.mean(axis=0).max() >= 1 / _TRIAL_FRAMES)
    stride = ceil(len(faulty) / _TRIAL_FRAMES)
    sample = slice(None, None, stride)
    test_of_sample = replace(test, data=test.data.select(sample)) if stride > 1 else test
    for neighbourhood in neighbourhoods(test.groups(faulty), faulty, has_odd):
        aside = faulty | (neighbourhood & ~np.isnan(test.measured))
        # Sensors that stand apart are not all set aside, since the others could only guess them.
        aside &= faulty | ~test.screen.stranded(aside, test.measured)
        new_in_sample = _confirmed(aside[sample], test_of_sample) & ~faulty[sample]
        if not new_in_sample.any():
            continue
        confirmed = _confirmed(aside, test)
        if (confirmed & ~faulty).any():
            return confirmed
    return None
