"""This module finds dead and stuck sensors, whether or not the noise is stated.

A few bad readings hide each other by passing for noise. So any reading that looks odd is set aside,
the rest are fitted, and it stays out only if that fit cannot predict it and it is no part of a
peak. Masks are (frames, rows).
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ....arrays import Array
from ...data import Data
from .grouping import Group
from .screen import Screen, Verdict

_STEPS = 5
_TRIAL_FRAMES = 10
"""A neighbourhood is tried on at most this many frames before it is tried on all."""
Candidates = Callable[[list[Group], Array, bool], Iterable[Array]]
"""Such a function gives masks of the rows that may hide a fault.

It takes the fitted groups, the known faults and whether any reading is odd.
"""


@dataclass
class Judge:
    """A judge fits the data without the readings of a mask, and remembers each fit."""

    screen: Screen
    find_noise: Callable[[Data], list[Group]]
    in_u_units: Array
    data: Data

    def __post_init__(self) -> None:
        screen = self.screen
        measured = self.data.measured
        self.measured = measured
        self._runs = screen.runs(measured)
        self._unvarying = screen.plateaus(measured) | self._runs
        self.odd_at_sight = screen.gross(measured) | self._unvarying
        self._seen: dict[bytes, tuple[list[Group], Verdict]] = {}

    def groups(self, aside: Array) -> list[Group]:
        return self._judged(aside)[0]

    def __call__(self, aside: Array) -> Verdict:
        return self._judged(aside)[1]

    def peaks(self, aside: Array) -> Array:
        """Return the readings set aside that form a peak. A zero or a repeated value never does."""
        excess = np.zeros(aside.shape)
        for indices, weighted, _, offset in self.groups(aside):
            values = (self.measured[indices] - offset) * self.in_u_units
            excess[indices] = np.nan_to_num(values - weighted.pilot.fitted) / weighted.std
        suspects = aside & ~self._unvarying & (self.measured != 0)
        return self.screen.peaks(suspects, aside | np.isnan(self.measured), excess)

    def _judged(self, aside: Array) -> tuple[list[Group], Verdict]:
        key = aside.tobytes()
        if key not in self._seen:
            groups = self.find_noise(self.data.without(aside))
            cells = int(np.sum(~np.isnan(self.measured)))
            masks = np.zeros((len(Verdict._fields), *aside.shape), bool)
            noise = np.empty(aside.shape)
            for indices, weighted, _, offset in groups:
                values = (self.measured[indices] - offset) * self.in_u_units
                masks[:, indices] = self.screen.judge(values, weighted, cells)
                noise[indices] = weighted.std / weighted.raised / self.in_u_units
            verdict = Verdict(*masks)
            stuck = self.screen.runs(self.measured, noise) & self._runs
            self._seen[key] = groups, verdict._replace(wrong=verdict.wrong | stuck)
        return self._seen[key]


def find_faults(judge: Judge, neighbourhoods: Candidates) -> tuple[Array, bool]:
    """Return the faulty readings, and whether others that looked so are a peak of the field."""
    faulty = _confirmed(_suspects(judge.odd_at_sight, judge), judge)
    if faulty.any():  # they may have hidden others
        faulty = _confirmed(faulty | _suspects(faulty, judge), judge)
    for _ in range(_STEPS):
        with_new_faults = next(_unmasked(faulty, judge, neighbourhoods), None)
        if with_new_faults is None:
            break
        faulty = with_new_faults
    peaks = judge.peaks(faulty) if faulty.any() else faulty
    return _bridged(faulty & ~peaks) & ~np.isnan(judge.measured), bool(peaks.any())


def _bridged(faulty: Array) -> Array:
    """Mark a sensor from its first faulty frame to its last, if it fails in most of them.

    It is not sound in the frames where the field happens to cross its reading.
    """
    span = np.logical_or.accumulate(faulty) & np.logical_or.accumulate(faulty[::-1])[::-1]
    return np.where(2 * faulty.sum(axis=0) > span.sum(axis=0), span, faulty)


def _suspects(aside: Array, judge: Judge) -> Array:
    """Return the mask `aside` plus the readings that look odd in repeated fits without it."""
    for step in range(_STEPS):
        verdict = judge(aside)
        is_fruitless = step >= 2 and not verdict.wrong.any()
        if is_fruitless or not (verdict.odd & ~aside).any():
            break
        aside = aside | verdict.odd
    return aside


def _confirmed(suspects: Array, judge: Judge) -> Array:
    """Return the suspects that a fit to the other readings cannot predict.

    The likeliest readings return to the fit first, and sharpen the prediction of the others.
    """
    verdict = judge(suspects)
    suspects = verdict.wrong | verdict.unusual
    for _ in range(_STEPS):
        suspects = judge(suspects).wrong
    return suspects


def _unmasked(faulty: Array, judge: Judge, neighbourhoods: Candidates) -> Iterator[Array]:
    """Yield masks with new faults, which pass for noise or detail until they are left out."""
    odd = judge.odd_at_sight | judge(judge.odd_at_sight).odd
    has_odd = bool(
        odd.mean(axis=0).max() >= 1 / _TRIAL_FRAMES
    )  # a neighbourhood outlasts a stray reading
    sample = slice(None, None, -(-len(faulty) // _TRIAL_FRAMES))
    judge_of_sample = replace(judge, data=judge.data.select(sample)) if sample.step > 1 else judge
    for neighbourhood in neighbourhoods(judge.groups(faulty), faulty, has_odd):
        aside = faulty | (neighbourhood & ~np.isnan(judge.measured))
        aside &= faulty | ~judge.screen.stranded(aside, judge.measured)
        if (_confirmed(aside[sample], judge_of_sample) & ~faulty[sample]).any():
            confirmed = _confirmed(aside, judge)
            if (confirmed & ~faulty).any():
                yield confirmed
