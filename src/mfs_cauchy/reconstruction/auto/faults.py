"""Finding dead and stuck sensors, whether or not the noise is stated.

A few bad readings hide each other by passing for noise. So any reading that looks odd is set aside,
the rest are fitted, and it stays out only if that fit cannot predict it.
"""

from collections.abc import Callable, Iterable

import numpy as np

from ...arrays import Array
from .screen import Verdict

_STEPS = 5
Judge = Callable[[Array], Verdict]
"""Fits the readings that are not in a (frames, rows) mask."""
Candidates = Callable[[Array], Iterable[Array]]
"""Given the known faults, the masks of the sensors that most likely hide another."""


def find_faults(aside: Array, judge: Judge, candidates: Candidates) -> Array:
    """The faulty readings, starting from a guess."""
    faulty = _confirmed(_suspects(aside, judge), judge)
    if faulty.any():  # they may have hidden others
        faulty = _confirmed(faulty | _suspects(faulty, judge), judge)
    return _unmasked(faulty, judge, candidates)


def _suspects(aside: Array, judge: Judge) -> Array:
    for step in range(_STEPS):
        verdict = judge(aside)
        is_fruitless = step >= 2 and not verdict.wrong.any()
        if is_fruitless or not (verdict.odd & ~aside).any():
            break
        aside = aside | verdict.odd
    # A fault makes its neighbours look odd too, and without them nothing can be predicted there.
    return np.asarray(verdict.wrong | verdict.leading)


def _confirmed(suspects: Array, judge: Judge) -> Array:
    """The likeliest readings return first, and sharpen the prediction of the others."""
    verdict = judge(suspects)
    suspects = verdict.wrong | verdict.unusual
    for _ in range(_STEPS):
        suspects = judge(suspects).wrong
    return suspects


def _unmasked(faulty: Array, judge: Judge, candidates: Candidates) -> Array:
    """Among few sensors a fault passes for noise or detail, and looks odd only once it is out."""
    for _ in range(_STEPS):
        trials = (_confirmed(faulty | sensor, judge) for sensor in candidates(faulty))
        found = next((trial for trial in trials if (trial & ~faulty).any()), None)
        if found is None:
            break
        faulty = found
    return faulty
