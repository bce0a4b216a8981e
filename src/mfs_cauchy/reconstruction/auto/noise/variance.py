"""This module estimates the noise's size and pattern from the residuals of a fit.

The variance is constant, or grows like an error in "per cent of reading":

    variance ∝ (fitted − zero)² + floor²

The zero is free, so an offset in the readings changes nothing.
"""

from functools import cache

import numpy as np

from ....arrays import Array, log_shares

_KNOTS = 129
_MOST_FRAMES = 100


def noise_variance(residual: Array, fitted: Array, freedom: Array) -> Array:
    """Return the (rows,) variance of the noise in one kind of row.

    All arguments are (frames, rows). `freedom` is one minus the leverage, and 0 in a gap. The
    candidate patterns are averaged by their likelihood and prior.
    """
    frames = np.flatnonzero(freedom.any(axis=1))
    frames = frames[:: -(-len(frames) // _MOST_FRAMES)]
    residual = residual[frames]
    fitted = fitted[frames]
    freedom = freedom[frames]
    low = fitted.min(axis=1, keepdims=True)
    span = np.ptp(fitted, axis=1, keepdims=True)
    position = (fitted - low) / np.maximum(span, 1e-300) * (_KNOTS - 1)
    knot = np.minimum(position.astype(int), _KNOTS - 2)
    upper = position - knot
    knot += _KNOTS * np.arange(len(fitted))[:, None]

    def binned(values: Array) -> Array:
        size = _KNOTS * len(fitted)
        below = np.bincount(knot.ravel(), (values * (1 - upper)).ravel(), size)
        above = np.bincount(knot.ravel() + 1, (values * upper).ravel(), size)
        return (below + above).reshape(-1, _KNOTS)

    shapes, inverses, logs, log_prior = _variance_shapes()
    counts = binned(freedom)
    total = freedom.sum(axis=1, keepdims=True)
    scales = np.maximum(binned(residual**2) @ inverses.T / total, 1e-300)
    weights = log_shares(log_prior - (total * np.log(scales) + counts @ logs.T) / 2, axis=1)[1]
    at_knots = ((weights * scales) @ shapes).ravel()
    variance = at_knots[knot] * (1 - upper) + at_knots[knot + 1] * upper
    # One pattern serves all frames, and each has an equal say in it.
    levels = variance.mean(axis=1, keepdims=True)
    return np.mean(variance / levels, axis=0) * levels.mean()


@cache
def _variance_shapes() -> tuple[Array, Array, Array, Array]:
    """Return the (shapes, knots) candidates, their inverses and logarithms, and their log prior.

    Along the range t of the fitted values, from 0 to 1, the first is 1 and has half of the prior.
    The others are (t − zero)² + floor².
    """
    beyond = np.geomspace(1 / 256, 4, 16)
    zeros = np.concatenate([-beyond, np.linspace(0, 1, 257), 1 + beyond])
    floors = np.geomspace(1 / 128, 1 / 2, 5)
    squares = (np.linspace(0, 1, _KNOTS) - zeros[:, None]) ** 2
    shapes = np.vstack([np.ones(_KNOTS), *(squares + floor**2 for floor in floors)])
    log_prior = np.where(np.arange(len(shapes)) == 0, 0, -np.log(len(shapes)))
    return shapes, 1 / shapes, np.log(shapes), log_prior
