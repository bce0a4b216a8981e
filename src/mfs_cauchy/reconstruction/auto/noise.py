"""The noise's size and shape, estimated from the residuals of a fit."""

from collections.abc import Iterator
from functools import cache
from itertools import product
from math import lgamma, log

import numpy as np
from scipy.linalg import block_diag
from scipy.linalg.lapack import dtrtri
from scipy.spatial.distance import cdist

from ...arrays import Array

_KNOTS = 129
_POWERS = (2, 3, 4, 6, 8, 12, 16, 24, 32)
_ROWS_PER_MODE_AND_POWER = 6
_ROWS_FOR_OUTLIERS = 20
_DOUBT = 5.0
"""The log likelihood by which another distribution must beat the Gaussian."""


def noise_variance(residual: Array, fitted: Array, freedom: Array) -> tuple[Array, Array]:
    """The variance of each row of one kind, and the factor by which a bad sensor's is larger.

    All arguments are (frames, rows). `freedom` is one minus the row's leverage.
    """
    variance = _shaped_variance(residual, fitted, freedom)
    likelihood, factors = _outlier_factors(residual, variance * freedom)
    even_likelihood, even_factors = _outlier_factors(residual, freedom)
    # A few bad sensors can pass for noise that grows with the reading.
    if np.ptp(even_factors) and even_likelihood > likelihood - _DOUBT:
        even = np.sum(residual**2 / even_factors) / freedom.sum()
        return np.full(len(factors), even), even_factors
    if np.ptp(factors):
        variance = _shaped_variance(residual / np.sqrt(factors), fitted, freedom)
    return variance, factors


def _shaped_variance(residual: Array, fitted: Array, freedom: Array) -> Array:
    """Constant, or growing as (fitted − zero)² + floor², like "per cent of reading".

    The zero is free, so an offset changes nothing. Candidates are averaged by their likelihood.
    """
    low, span = fitted.min(axis=1, keepdims=True), np.ptp(fitted, axis=1, keepdims=True)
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
    counts, total = binned(freedom), freedom.sum(axis=1, keepdims=True)
    scales = np.maximum(binned(residual**2) @ inverses.T / total, 1e-300)
    log_weights = log_prior - (total * np.log(scales) + counts @ logs.T) / 2
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    at_knots = ((weights * scales) @ shapes / weights.sum(axis=1, keepdims=True)).ravel()
    variance = at_knots[knot] * (1 - upper) + at_knots[knot + 1] * upper
    # One pattern serves all frames, and each has an equal say in it.
    levels = variance.mean(axis=1, keepdims=True)
    return np.mean(variance / levels, axis=0) * levels.mean()


@cache
def _variance_shapes() -> tuple[Array, Array, Array, Array]:
    beyond = np.geomspace(1 / 256, 4, 16)
    zeros = np.concatenate([-beyond, np.linspace(0, 1, 257), 1 + beyond])
    floors = np.geomspace(1 / 128, 1 / 2, 5)
    squares = (np.linspace(0, 1, _KNOTS) - zeros[:, None]) ** 2
    shapes = np.vstack([np.ones(_KNOTS), *(squares + floor**2 for floor in floors)])
    log_prior = np.where(np.arange(len(shapes)) == 0, 0, -np.log(len(shapes)))
    return shapes, 1 / shapes, np.log(shapes), log_prior


def _outlier_factors(residual: Array, variance: Array) -> tuple[float, Array]:
    """The log likelihood and inverse weights of a Student-t fit, or of a Gaussian if it will do.

    Frames share their sensors' faults, so together they count as one.
    """
    squares = residual**2 / variance + 1e-300
    levels = squares.mean(axis=1, keepdims=True)
    squares, count = np.mean(squares / levels, axis=0), squares.shape[1]
    best, factors = _DOUBT - count * log(2 * np.pi * np.e) / 2, np.ones(count)
    for nu in (2, 4, 8) if count >= _ROWS_FOR_OUTLIERS else ():
        scale = 1.0
        for _ in range(20):
            scale = np.mean(squares * (nu + 1) / (nu + squares / scale))
        constant = lgamma((nu + 1) / 2) - lgamma(nu / 2) - log(nu * np.pi * scale) / 2
        likelihood = np.sum(constant - (nu + 1) / 2 * np.log1p(squares / (nu * scale)))
        if likelihood > best:
            best, factors = likelihood, (nu + squares / scale) / (nu + 1)
    return best - count * (np.log(variance).mean() + np.log(levels).mean()) / 2, factors


def decorrelators(groups: list[Array], gaps: list[float | None]) -> Iterator[Array]:
    """Whitening matrices for noise with a share that neighbouring sensors have in common.

    Each group of points is one kind of row. Its gap is that between its sensors, or None if its
    noise is independent.
    """
    for reach, share in product((2, 8, 32), (1, 4, 16)):
        roots = []
        for points, gap in zip(groups, gaps, strict=True):
            shared = 0 if gap is None else share * np.exp(-cdist(points, points) / (reach * gap))
            roots.append(dtrtri(np.linalg.cholesky(np.eye(len(points)) + shared), lower=1)[0])
        yield block_diag(*roots)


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
        likelihood = -len(r) * (log(width) + lgamma(1 + 1 / p) + 1 / p) + _DOUBT * (p == 2)
        best = max(best, (likelihood, p, width))
    return best[1:]
