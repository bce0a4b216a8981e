"""This module exploits noise with sharp bounds, such as rounding, which least squares does not.

`Auto` calls it with a first, *pilot* Tikhonov fit to a single set of readings with unknown noise.

The residuals r are given the generalized normal density ∝ exp(−|r/a|^p), which is Gaussian for the
power p = 2, and tends to a uniform one of half-width a as p grows. If some p > 2 is clearly
likelier, the fit is redone. With the pilot's left singular vectors U and filter factors γ, the
fitted values are Ux, where

    x minimizes Σ |r/a|^p + ½ Σ (1/γ − 1) x²,        r = b − Ux.

The rest of `auto` knows only least squares. So the data b are replaced by Huber's
pseudo-observations, which have less noise, and for which least squares gives the same fit:

    Ux + ψ(r) / mean ψ′(r),        where ψ is the derivative of |r/a|^p.
"""

from math import lgamma, log

import numpy as np

from ....arrays import Array
from ..fit import Fit
from ..whitening import WhitenedSystem

_POWERS = (2, 3, 4, 6, 8, 12, 16, 24, 32)
"""These are the powers p to try."""
_ROWS_PER_MODE_AND_POWER = 6
"""A power p needs this many times p rows for each of the fit's Σγ effective parameters."""
_ALTERNATIONS = 3
"""The density and the fit are estimated in turn this many times."""
_NEWTON_STEPS = 4
_SETTLED = 0.05
"""Newton's method ends once no residual changes by this share of a/p.

Over a distance of a/p, the cost of a residual near the bound changes by a factor of about e.
"""
_GAUSSIAN_HEAD_START = 5.0
"""Another distribution must beat the Gaussian by this much log likelihood."""


def with_pseudo_observations(pilot: Fit, values: Array) -> WhitenedSystem:
    """Return the system of a single frame, with less noise in its data if that noise is bounded.

    `values` are the frame's (1, rows) readings. The pilot's `system` holds them divided by their
    standard deviations `std`, and U has only the `used` modes, whose γ is not negligible.
    """
    system = pilot.system
    U, used = pilot.U_on_rows
    residual = (values - pilot.fitted)[0] / system.std
    gamma = pilot.filter_factors[0, used]
    x = gamma * pilot.beta[0, used]  # β = Uᵀb
    change = _change_to_pseudo_observations(residual, U, gamma, x)
    if change is None:
        return system
    return system.with_values(values + change * system.std)


def _change_to_pseudo_observations(
    residual: Array, U: Array, gamma: Array, x: Array
) -> Array | None:
    """Return the pseudo-observations less the whitened data, or None if the noise is Gaussian.

    The result and the pilot's `residual` are (rows,), U is (rows, modes), and γ and x are (modes,).
    """
    highest_power = len(residual) / (_ROWS_PER_MODE_AND_POWER * gamma.sum())
    powers = [p for p in _POWERS if p <= max(highest_power, 2)]
    unit = np.sqrt(np.mean(residual**2))
    if not unit:
        return None
    r = residual / unit
    x = x / unit
    penalty = 1 / gamma - 1
    for _ in range(_ALTERNATIONS):
        p, a = _likeliest_density(r, powers)
        if p == 2:
            return None
        r, x = _refitted(r, x, U, penalty, p, a)
    slope = _power(np.abs(r / a), p - 2)  # ψ′ ∝ (p − 1) · slope, and ψ ∝ slope · r
    return unit * (slope * r / ((p - 1) * slope.mean()) - r)


def _refitted(
    r: Array, x: Array, U: Array, penalty: Array, p: int, a: float
) -> tuple[Array, Array]:
    """Return r and x after some damped Newton steps on Σ |r/a|^p + ½ Σ penalty · x².

    So steep a cost is approached from above, and safely. A step moves no residual by over 2a/p.
    """
    for _ in range(_NEWTON_STEPS):
        curvature = p * (p - 1) * _power(np.abs(r / a), p - 2) / a**2  # ψ′(r)
        psi = curvature * r / (p - 1)
        negative_gradient = U.T @ psi - penalty * x
        hessian = (U.T * curvature) @ U + np.diag(penalty)
        step = np.linalg.solve(hessian, negative_gradient)
        change = U @ step
        largest_change = np.abs(change).max()
        damping = min(1, 2 * a / p / largest_change)
        r = r - damping * change
        x = x + damping * step
        if largest_change < _SETTLED * a / p:
            break
    return r, x


def _likeliest_density(r: Array, powers: list[int]) -> tuple[int, float]:
    """Return the likeliest p and a for the n residuals r. The Gaussian has a head start.

    For each p, the likeliest a is (p · mean |r|^p)^(1/p). Up to a constant, the log likelihood is
    then −n (ln a + ln Γ(1 + 1/p) + 1/p).
    """
    best = (-np.inf, 2, 1.0)
    magnitude = np.abs(r)
    for p in powers:
        a = (p * _power(magnitude, p).mean()) ** (1 / p)
        log_likelihood = -len(r) * (log(a) + lgamma(1 + 1 / p) + 1 / p)
        if p == 2:
            log_likelihood += _GAUSSIAN_HEAD_START
        best = max(best, (log_likelihood, p, a))
    _, p, a = best
    return p, a


def _power(base: Array, exponent: int) -> Array:
    """Return base**exponent by repeated squaring, which is ten times as fast as `**`."""
    if exponent == 1:
        return base
    half = _power(base * base, exponent // 2)
    return half * base if exponent % 2 else half
