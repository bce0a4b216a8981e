"""This module exploits noise with sharp bounds, such as rounding, which least squares does not.

The residuals r are given the generalized normal density exp(−|r/a|^p), which is Gaussian for the
power p = 2, and tends to a uniform one of half-width a as p grows.
"""

from math import lgamma, log

import numpy as np

from ....arrays import Array
from ..fit import Fit
from ..whitening import Whitened

_POWERS = (2, 3, 4, 6, 8, 12, 16, 24, 32)
_ROWS_PER_MODE_AND_POWER = 6
_SETTLED = 0.05
_GAUSSIAN_HEAD_START = 5.0
"""Another distribution must beat the Gaussian by this much log likelihood."""


def sharpened(pilot: Fit, values: Array) -> Whitened:
    """Return the system of a single frame, with less noise in its data if that noise is bounded."""
    system = pilot.system
    patterns, used = pilot.patterns
    residual = (values - pilot.fitted)[0] / system.std
    filter_factors = pilot.filter_factors[0, used]
    change = _pseudo_observations(
        residual, patterns, filter_factors, filter_factors * pilot.beta[0, used]
    )
    return system if change is None else system.with_values(values + change * system.std)


def _pseudo_observations(
    residual: Array, modes: Array, filter_factors: Array, solution: Array
) -> Array | None:
    """Return a (rows,) change to whitened data that lowers bounded noise, or None for other noise.

    For noise of density exp(−|r/a|^p) the fit is redone with that likelihood. The data become the
    fit plus ψ(r)/mean(ψ′), for which least squares gives the same fit: Huber's pseudo-values.
    Here ψ is the derivative of |r/a|^p. `modes` are the fit's (rows, modes) orthonormal columns,
    `filter_factors` their filter factors, and `solution` their coefficients.
    """
    highest = len(residual) / (_ROWS_PER_MODE_AND_POWER * filter_factors.sum())
    unit = np.sqrt(np.mean(residual**2))
    if not unit:
        return None
    r = residual / unit
    amounts = solution / unit
    stiffness = 1 / filter_factors - 1
    power = 2
    for _ in range(3):
        power, width = _likeliest_power(r, [p for p in _POWERS if p <= max(highest, 2)])
        if power == 2:
            return None
        for _ in range(4):  # Newton steps; so steep a cost is approached from above, and safely
            curvature = power * (power - 1) * _power(np.abs(r / width), power - 2) / width**2
            gradient = modes.T @ (curvature * r / (power - 1)) - stiffness * amounts
            step = np.linalg.solve((modes.T * curvature) @ modes + np.diag(stiffness), gradient)
            change = modes @ step
            damping = min(1, 2 * width / power / np.abs(change).max())
            r = r - damping * change
            amounts = amounts + damping * step
            if np.abs(change).max() < _SETTLED * width / power:
                break
    influence = _power(np.abs(r / width), power - 2)
    return unit * (influence * r / ((power - 1) * influence.mean()) - r)


def _likeliest_power(r: Array, powers: list[int]) -> tuple[int, float]:
    """Return the likeliest p and a of the density exp(−|r/a|^p). The Gaussian has a head start."""
    best = (-np.inf, 2, 1.0)
    magnitude = np.abs(r)
    for p in powers:
        width = (p * _power(magnitude, p).mean()) ** (1 / p)
        likelihood = -len(r) * (log(width) + lgamma(1 + 1 / p) + 1 / p) + _GAUSSIAN_HEAD_START * (
            p == 2
        )
        best = max(best, (likelihood, p, width))
    return best[1:]


def _power(base: Array, exponent: int) -> Array:
    """Return base**exponent by repeated squaring, which is ten times as fast as `**`."""
    if exponent == 1:
        return base
    half = _power(base * base, exponent // 2)
    return half * base if exponent % 2 else half
