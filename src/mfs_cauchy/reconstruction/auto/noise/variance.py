"""This module estimates the noise's size and pattern from the residuals of a fit.

`Weighting` calls it for the readings of u, and for those of ∂u/∂n, if their noise is not stated.

Let t be a reading's fitted value, scaled to run from 0 to 1 in its frame, or time of a recording.
The variance is s² v(t), with a shape v that is constant, or grows like a "per cent of reading":

    v(t) = 1        or        v(t) = (t − zero)² + floor².

The zero is free, so an offset in the readings changes nothing. With the residuals r, and their
degrees of freedom f = 1 − leverage, each candidate shape has

    s² = Σ (r²/v) / Σ f        ln likelihood = −(Σ f · ln s² + Σ f ln v) / 2.

The estimate is the posterior mean of s² v(t) over the candidates. There are over a thousand, so
each is tabulated at knots in t, and the sums are taken with piecewise linear interpolation.
"""

from functools import cache
from math import ceil

import numpy as np

from ....arrays import Array, logsumexp_and_softmax

_KNOTS = 129
"""The shapes are tabulated at this many equally spaced values of t."""
_MOST_FRAMES = 100
"""A longer recording is thinned to at most this many frames."""


def noise_variance(residual: Array, fitted: Array, freedom: Array) -> Array:
    """Return the (rows,) variance of the noise in one kind of row.

    All arguments are (frames, rows). `freedom` is one minus the leverage, and 0 in a gap. The
    candidate patterns are averaged by their likelihood and prior.
    """
    frames = np.flatnonzero(freedom.any(axis=1))
    frames = frames[:: ceil(len(frames) / _MOST_FRAMES)]
    residual = residual[frames]
    fitted = fitted[frames]
    freedom = freedom[frames]

    # Each reading lies a `fraction` of the way from its `knot` to the next one.
    lowest = fitted.min(axis=1, keepdims=True)
    span = np.ptp(fitted, axis=1, keepdims=True)
    position = (fitted - lowest) / np.maximum(span, 1e-300) * (_KNOTS - 1)
    knot = np.minimum(position.astype(int), _KNOTS - 2)
    fraction = position - knot
    knot += _KNOTS * np.arange(len(fitted))[:, None]  # an index into (frames, knots), flattened

    def binned(values: Array) -> Array:
        """Share each of (frames, rows) values between its two knots, as (frames, knots) sums."""
        size = _KNOTS * len(fitted)
        below = np.bincount(knot.ravel(), (values * (1 - fraction)).ravel(), size)
        above = np.bincount(knot.ravel() + 1, (values * fraction).ravel(), size)
        return (below + above).reshape(-1, _KNOTS)

    # s², the likelihood and the weights are (frames, shapes).
    v, inverse_v, log_v, log_prior = _variance_shapes()
    total_freedom = freedom.sum(axis=1, keepdims=True)
    s2 = np.maximum(binned(residual**2) @ inverse_v.T / total_freedom, 1e-300)
    log_likelihood = -(total_freedom * np.log(s2) + binned(freedom) @ log_v.T) / 2
    _, weights = logsumexp_and_softmax(log_prior + log_likelihood, axis=1)

    at_knots = ((weights * s2) @ v).ravel()
    variance = at_knots[knot] * (1 - fraction) + at_knots[knot + 1] * fraction
    # One pattern serves all frames, and each has an equal say in it.
    frame_means = variance.mean(axis=1, keepdims=True)
    return np.mean(variance / frame_means, axis=0) * frame_means.mean()


@cache
def _variance_shapes() -> tuple[Array, Array, Array, Array]:
    """Return the (shapes, knots) candidates v, their inverses and logarithms, and their log prior.

    Along the range t of the fitted values, from 0 to 1, the first is 1 and has half of the prior.
    The others are (t − zero)² + floor², with zeros both within that range and beyond either end.
    """
    beyond = np.geomspace(1 / 256, 4, 16)
    zeros = np.concatenate([-beyond, np.linspace(0, 1, 257), 1 + beyond])
    floors = np.geomspace(1 / 128, 1 / 2, 5)
    squares = (np.linspace(0, 1, _KNOTS) - zeros[:, None]) ** 2
    shapes = np.vstack([np.ones(_KNOTS), *(squares + floor**2 for floor in floors)])
    log_prior = np.full(len(shapes), -np.log(len(shapes)))
    log_prior[0] = 0
    return shapes, 1 / shapes, np.log(shapes), log_prior
