"""This module finds the α that minimizes a criterion, for many right-hand sides (draws) at once.

The score f is first scanned on a geometric grid of α. With x = ln α at the best point and the
grid's step h in ln α, the bracket (x − h, x, x + h) is then halved several times about its lowest
point. The result is the vertex of the parabola through the last bracket:

    ln α = x + h (f₋ − f₊) / (2 (f₋ − 2f₀ + f₊)),  where f₋, f₀, f₊ = f(x − h), f(x), f(x + h).

`reconstruction/tikhonov/` calls `choose` with a regularization path, which holds the SVD of the
matrix and the projected right-hand sides. Studies store each draw's `Status`.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..arrays import Array, spans
from .criteria import CRITERIA, Criterion, Minimum
from .path import RegularizationPath

_CACHED_ENTRIES = 2**14
"""A batch's scores stay in the CPU's cache up to this many draws times singular values."""
_MOST_DRAWS = 512
"""A batch has at most this many draws, however few the singular values are."""
_SMOOTH_HALVINGS = 2
"""The bracket is halved this many times if a parabola fits the score's minimum."""
_KINKED_HALVINGS = 16
"""The bracket is halved this many times if the score may have a kink at its minimum."""


class Status(IntEnum):
    """A status says whether a draw's solution is to be trusted, and if not, why."""

    OK = 0
    AT_LOWER_END = 1
    """The score is least at the grid's lowest α."""
    AT_UPPER_END = 2
    NO_OPTIMUM = 3
    """There is no corner or interior minimum. α is the lower end, as noise-free data need."""
    POOR_FIT = 4
    """The reconstruction's checks doubt the fit. The search for α never gives this status."""
    FAILED = 5
    """The solve raised an error, or its data or its solution are not finite."""
    RUNAWAY = 6
    """The optimum is a proper one, but its solution is far from any that the data support."""
    UNRESOLVED = 7
    """The field grows away from the sensors faster than the data can follow, whatever the α."""


class Choice(NamedTuple):
    """A choice holds each draw's α and `Status`, both of shape (draws,)."""

    alpha: Array
    status: Array


def choose(name: str, path: RegularizationPath) -> Choice:
    """Return the α that the named criterion picks for each draw, and its `Status`."""
    batch_size = min(_CACHED_ENTRIES // len(path.svd.sigma), _MOST_DRAWS)
    batches = spans(len(path), batch_size)
    with np.errstate(all="ignore"):
        choices = [_choose(CRITERIA[name], path[batch]) for batch in batches]
    alpha = np.concatenate([choice.alpha for choice in choices])
    status = np.concatenate([choice.status for choice in choices])
    return Choice(alpha, status)


def _choose(criterion: Criterion, path: RegularizationPath) -> Choice:
    """Scan the grid for one batch of draws, and refine each minimum that lies inside it."""
    grid = path.svd.grid
    scores = criterion.score(path, grid)
    best, has_minimum = _scan(scores, criterion.minimum)
    last = len(grid.alpha) - 1

    status = np.full(len(path), Status.OK, np.int8)
    status[best == 0] = Status.AT_LOWER_END
    status[best == last] = Status.AT_UPPER_END
    status[~has_minimum] = Status.NO_OPTIMUM
    status[~np.isfinite(path.outside)] = Status.FAILED

    middle = np.clip(best, 1, last - 1)
    bracket = np.take_along_axis(scores, middle[:, None] + (-1, 0, 1), axis=1)
    h = np.log(grid.alpha[1] / grid.alpha[0])
    log_alpha = _refine(criterion, path, np.log(grid.alpha[middle]), h, bracket)

    on_grid = grid.alpha[np.where(has_minimum, best, 0)]
    alpha = np.where(status == Status.OK, np.exp(log_alpha), on_grid)
    alpha[status == Status.FAILED] = np.nan
    return Choice(alpha, status)


def _scan(scores: Array, minimum: Minimum) -> tuple[Array, Array]:
    """Return the index of each draw's minimum in (draws, α) scores, and whether it has one.

    `minimum` says which one counts: the global one, the global one only if it is negative, or the
    lowest or the first of the local minima inside the grid. NaN never wins.
    """
    draws = np.arange(len(scores))
    if minimum in ("lowest_interior", "first_interior"):
        inner = scores[:, 1:-1]
        is_local_minimum = (inner < scores[:, :-2]) & (inner <= scores[:, 2:])
        if minimum == "first_interior":
            best = is_local_minimum.argmax(axis=1)
        else:
            best = np.where(is_local_minimum, inner, np.inf).argmin(axis=1)
        return best + 1, is_local_minimum[draws, best]

    best = scores.argmin(axis=1)
    if np.isnan(scores[draws, best]).any():  # argmin stops at a NaN
        best = np.where(np.isnan(scores), np.inf, scores).argmin(axis=1)
    lowest = scores[draws, best]
    has_minimum = np.isfinite(lowest)
    if minimum == "negative":
        has_minimum &= lowest < 0
    return best, has_minimum


def _refine(
    criterion: Criterion, path: RegularizationPath, x: Array, h: float, bracket: Array
) -> Array:
    """Return the (draws,) ln α of the minimum, from the (draws, 3) scores at x − h, x and x + h.

    The bracket about x = ln α is halved several times, and the vertex of its parabola is taken.
    """
    halvings = _SMOOTH_HALVINGS if criterion.smooth else _KINKED_HALVINGS
    for _ in range(halvings):
        h /= 2
        filters = path.filters(np.exp(x[:, None] + (-h, h)))
        halfway = criterion.score(path, filters)
        # These are the scores at x − 2h, x − h, x, x + h and x + 2h.
        scores = np.column_stack(
            [bracket[:, 0], halfway[:, 0], bracket[:, 1], halfway[:, 1], bracket[:, 2]]
        )
        best = scores[:, 1:4].argmin(axis=1)
        bracket = np.take_along_axis(scores, best[:, None] + (0, 1, 2), axis=1)
        x = x + (best - 1) * h
    f_minus, f_0, f_plus = bracket.T
    vertex = (f_minus - f_plus) / (2 * (f_minus - 2 * f_0 + f_plus))
    return x + h * np.clip(np.nan_to_num(vertex), -1, 1)
