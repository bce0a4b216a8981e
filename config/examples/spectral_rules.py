"""Two spectral methods as rules of one's own. Both stop by the discrepancy principle."""

import numpy as np

SAFETY = 1.01
"""The residual may exceed the noise's norm by this factor."""


def truncated(sigma, beta, outside, noise_norm, **others):
    """Truncated SVD: the fewest singular values that bring the residual down to the noise."""
    left_out = np.cumsum(beta[:, ::-1] ** 2, axis=1)[:, ::-1] + outside[:, None]
    return left_out > (SAFETY * noise_norm[:, None]) ** 2


def landweber(sigma, beta, outside, noise_norm, **others):
    """After k steps of length 1/(2σ₁²), the filter factors are 1 − (1 − σ²/(2σ₁²))ᵏ."""
    steps = np.unique(np.geomspace(1, 1e24, 500).round())
    factors = -np.expm1(np.outer(steps, np.log1p(-((sigma / sigma[0]) ** 2) / 2)))
    residuals = beta**2 @ ((1 - factors) ** 2).T + outside[:, None]
    too_early = np.sum(residuals > (SAFETY * noise_norm[:, None]) ** 2, axis=1)
    return factors[np.minimum(too_early, len(steps) - 1)]
