"""This module finds a criterion's α by a scan of the grid and then a refinement in ln α."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..arrays import Array, spans
from .criteria import CRITERIA, Criterion, Minimum
from .path import RegularizationPath

_CACHED_ENTRIES = 2**14
"""A batch's scores stay in the CPU's cache up to this many draws times singular values."""


class Status(IntEnum):
    """A status says whether a draw's solution is to be trusted, and if not, why."""

    OK = 0
    AT_LOWER_END = 1
    AT_UPPER_END = 2
    NO_OPTIMUM = 3
    """There is no corner or interior minimum. α is the lower end, as noise-free data need."""
    POOR_FIT = 4
    FAILED = 5
    RUNAWAY = 6
    """The optimum is a proper one, but its solution is far from any that the data support."""
    UNRESOLVED = 7
    """The field grows away from the sensors faster than the data can follow, whatever the α."""


class Choice(NamedTuple):
    alpha: Array
    status: Array


def choose(name: str, path: RegularizationPath) -> Choice:
    """Return the α that the named criterion picks for each draw, and its `Status`."""
    blocks = spans(len(path), min(_CACHED_ENTRIES // len(path.svd.sigma), 512))
    with np.errstate(all="ignore"):
        parts = [_choose(CRITERIA[name], path[block]) for block in blocks]
    return Choice(*map(np.concatenate, zip(*parts, strict=True)))


def _choose(criterion: Criterion, path: RegularizationPath) -> Choice:
    grid = path.svd.grid
    scores = criterion.score(path, grid)
    best, has_minimum = _scan(scores, criterion.minimum)
    last = len(grid.alpha) - 1
    status = np.full(len(path), Status.OK, np.int8)
    status[best == 0], status[best == last] = Status.AT_LOWER_END, Status.AT_UPPER_END
    status[~has_minimum] = Status.NO_OPTIMUM
    status[~np.isfinite(path.outside)] = Status.FAILED

    middle = np.clip(best, 1, last - 1)
    bracket = np.take_along_axis(scores, middle[:, None] + (-1, 0, 1), axis=1)
    step = np.log(grid.alpha[1] / grid.alpha[0])
    refined = _refine(criterion, path, np.log(grid.alpha[middle]), step, bracket)
    alpha = np.where(status == Status.OK, np.exp(refined), grid.alpha[best * has_minimum])
    return Choice(np.where(status == Status.FAILED, np.nan, alpha), status)


def _scan(scores: Array, minimum: Minimum) -> tuple[Array, Array]:
    """Return the index of each draw's minimum, and whether it has one. NaN never wins."""
    draws = np.arange(len(scores))
    if minimum in ("lowest_interior", "first_interior"):
        inner = scores[:, 1:-1]
        dips = (inner < scores[:, :-2]) & (inner <= scores[:, 2:])
        first = minimum == "first_interior"
        best = dips.argmax(axis=1) if first else np.where(dips, inner, np.inf).argmin(axis=1)
        return best + 1, dips[draws, best]
    best = scores.argmin(axis=1)
    if np.isnan(scores[draws, best]).any():
        best = np.where(np.isnan(scores), np.inf, scores).argmin(axis=1)
    lowest = scores[draws, best]
    return best, np.isfinite(lowest) & ((lowest < 0) | (minimum != "negative"))


def _refine(
    criterion: Criterion, path: RegularizationPath, x: Array, step: float, scores: Array
) -> Array:
    """Return the (draws,) ln α of the minimum, from (draws, 3) scores at x − step, x and x + step.

    The bracket about x = ln α is halved several times, and the vertex of its parabola is taken.
    """
    for _ in range(2 if criterion.smooth else 16):
        step /= 2
        new = criterion.score(path, path.filters(np.exp(x[:, None] + (-step, step))))
        five = np.column_stack([scores[:, 0], new[:, 0], scores[:, 1], new[:, 1], scores[:, 2]])
        best = five[:, 1:4].argmin(axis=1)
        scores = np.take_along_axis(five, best[:, None] + (0, 1, 2), axis=1)
        x = x + (best - 1) * step
    left, centre, right = scores.T
    shift = (left - right) / (2 * (left - 2 * centre + right))
    return x + step * np.clip(np.nan_to_num(shift), -1, 1)
