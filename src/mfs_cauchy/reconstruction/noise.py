"""The noise's size and shape, estimated from the residuals of a fit."""

from functools import cache
from math import lgamma, log

import numpy as np

from ..arrays import Array

_KNOTS = 129
_POWERS = (2, 3, 4, 6, 8, 12, 16, 24, 32)
_ROWS_PER_MODE_AND_POWER = 6


def noise_variance(residual: Array, fitted: Array, freedom: Array) -> Array:
    """The variance of each row of one kind. All arguments are (frames, rows).

    It is constant, or grows as (fitted − zero)² + floor², like an instrument's "per cent of
    reading". The zero is free, so an offset changes nothing. Candidates are averaged by their
    likelihood. `freedom` is one minus the row's leverage.
    """
    position = (fitted - fitted.min()) / max(np.ptp(fitted), 1e-300) * (_KNOTS - 1)
    knot = np.minimum(position.astype(int), _KNOTS - 2)
    upper = position - knot

    def binned(values: Array) -> Array:
        below = np.bincount(knot.ravel(), (values * (1 - upper)).ravel(), _KNOTS)
        return below + np.bincount(knot.ravel() + 1, (values * upper).ravel(), _KNOTS)

    shapes, inverses, logs, log_prior = _variance_shapes()
    counts = binned(freedom)
    scales = np.maximum(inverses @ binned(residual**2) / counts.sum(), 1e-300)
    # Frames share their sensors' faults, so together they count as one.
    log_weights = log_prior - (counts.sum() * np.log(scales) + logs @ counts) / (2 * len(fitted))
    weights = np.exp(log_weights - log_weights.max())
    at_knots = (weights * scales) @ shapes / weights.sum()
    return np.interp(position, np.arange(_KNOTS), at_knots).mean(axis=0)


@cache
def _variance_shapes() -> tuple[Array, Array, Array, Array]:
    beyond = np.geomspace(1 / 256, 4, 16)
    zeros = np.concatenate([-beyond, np.linspace(0, 1, 257), 1 + beyond])
    floors = np.geomspace(1 / 128, 1 / 2, 5)
    squares = (np.linspace(0, 1, _KNOTS) - zeros[:, None]) ** 2
    shapes = np.vstack([np.ones(_KNOTS), *(squares + floor**2 for floor in floors)])
    log_prior = np.where(np.arange(len(shapes)) == 0, 0, -np.log(len(shapes)))
    return shapes, 1 / shapes, np.log(shapes), log_prior


def sharpened(residual: Array, modes: Array, passed: Array, solution: Array) -> Array | None:
    """A change to whitened data that lowers their noise if it is bounded; None if it is not.

    Least squares wastes noise with sharp edges, such as rounding. For noise of density
    exp(−|r/a|^p) the fit is redone with that likelihood, and the data are replaced by the fit
    plus ψ(r)/mean(ψ′), for which least squares gives the same fit (Huber's pseudo-observations).
    `modes` are the fit's orthonormal patterns, `passed` their filters, `solution` their amounts.
    """
    highest = len(residual) / (_ROWS_PER_MODE_AND_POWER * passed.sum())
    unit = np.sqrt(np.mean(residual**2))
    r, amounts = residual / unit, solution / unit
    stiffness = 1 / passed - 1
    power = 2
    for _ in range(3):
        power, width = _likeliest_power(r, [p for p in _POWERS if p <= max(highest, 2)])
        if power == 2:
            return None
        for _ in range(4):  # Newton steps; so steep a cost is approached from above, and safely
            curvature = power * (power - 1) * np.abs(r / width) ** (power - 2) / width**2
            gradient = modes.T @ (curvature * r / (power - 1)) - stiffness * amounts
            step = np.linalg.solve((modes.T * curvature) @ modes + np.diag(stiffness), gradient)
            change = modes @ step
            damping = min(1, 2 * width / power / np.abs(change).max())
            r, amounts = r - damping * change, amounts + damping * step
    influence = np.abs(r / width) ** (power - 2)
    return unit * (influence * r / ((power - 1) * influence.mean()) - r)


def _likeliest_power(r: Array, powers: list[int]) -> tuple[int, float]:
    """p and a of the density exp(−|r/a|^p). Gaussian noise keeps the benefit of the doubt."""
    best = (-np.inf, 2, 1.0)
    for p in powers:
        width = (p * np.mean(np.abs(r) ** p)) ** (1 / p)
        likelihood = -len(r) * (log(width) + lgamma(1 + 1 / p) + 1 / p) + 5 * (p == 2)
        best = max(best, (likelihood, p, width))
    return best[1:]
