"""The criteria for Tikhonov's α are scores of shape (draws, α), which `search.choose` minimizes.

For an m-row matrix A = UΣVᵀ, with β = Uᵀb and the filter factors γ = σ²/(σ² + α²), the solution
w = argmin ‖Aw − b‖² + α²‖w‖² has

    ‖Aw − b‖² = Σ(1−γ)²β² + ‖b − Uβ‖²        ‖w‖² = Σ(γβ/σ)²

A draw is one right-hand side b. Each score takes the regularization `path` of all draws, and the
`filters` at the values of α to be scored:

    filters.factors = γ        filters.complements = 1 − γ        filters.gain = γ/σ
    path.total(f) = Σ f β²     path.outside = ‖b − Uβ‖²           path.rows = m

docs/method.md names the criteria's sources.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Array
from ..errors import InputError, suggestion
from .path import Filters, RegularizationPath

Score = Callable[[RegularizationPath, Filters], Array]
Minimum = Literal["global", "negative", "lowest_interior", "first_interior"]


@dataclass(frozen=True)
class Criterion:
    """A criterion is a score and the way to pick its minimum."""

    score: Score
    minimum: Minimum
    """This says which minimum counts.

    "negative" is the global one, if it is below zero. "lowest_interior" is the lowest local minimum
    inside the range of α, and "first_interior" is the one at the least α.
    """
    smooth: bool
    """This is true if a parabola fits the minimum, so that few evaluations find it."""


CRITERIA: dict[str, Criterion] = {}


def _criterion(minimum: Minimum = "global", smooth: bool = True) -> Callable[[Score], Score]:
    """Return a decorator that enters a score in `CRITERIA` under its function's name."""

    def register(score: Score) -> Score:
        CRITERIA[score.__name__] = Criterion(score, minimum, smooth)
        return score

    return register


def check_criterion(name: str) -> None:
    """Refuse a name that cannot be used on measured data."""
    known = ["auto", *(criterion for criterion in CRITERIA if criterion != "oracle")]
    if name == "oracle":
        raise InputError("the criterion 'oracle' needs the exact solution; use it in a study")
    if name not in known:
        raise InputError(f"unknown criterion '{name}'; {suggestion(name, known)}")


def curvature(path: RegularizationPath, filters: Filters, projected: bool = False) -> Array:
    """Return the (draws, α) curvature of (ln ‖Aw − b‖, ln ‖w‖), positive at the corner.

    With ρ the squared residual, p = Σγ(1−γ)β², q = Σγ(1−γ)²β² and s = ρ/p, it is

        ρp (ρp/q − 2ρ − 2p) / (ρ² + p²)^(3/2) = s (ρ/q − 2s − 2) / (1 + s²)^(3/2).

    If `projected`, ρ leaves out ‖b − Uβ‖².
    """
    p_terms = filters.factors * filters.complements
    p = path.total(p_terms)
    q = path.total(p_terms * filters.complements)
    rho = path.total(filters.complements**2)
    if not projected:
        rho += path.outside[:, None]

    # This is the sweep's innermost loop, so each step overwrites an array that is done with.
    s = np.divide(rho, p, out=p)
    numerator = np.divide(rho, q, out=q)
    numerator -= np.multiply(s, 2, out=rho)
    numerator -= 2
    numerator *= s

    denominator = np.multiply(s, s, out=s)
    denominator += 1
    denominator *= np.sqrt(denominator, out=rho)
    return np.divide(numerator, denominator, out=numerator)


@_criterion("negative")
def lcurve(path: RegularizationPath, filters: Filters) -> Array:
    """Return minus the L-curve's curvature, which is least at the corner."""
    return -curvature(path, filters)


@_criterion("negative")
def lcurve_projected(path: RegularizationPath, filters: Filters) -> Array:
    """Return `lcurve` for the residual without ‖b − Uβ‖, which gives the paper's α."""
    return -curvature(path, filters, projected=True)


@_criterion()
def gcv(path: RegularizationPath, filters: Filters) -> Array:
    """Return the generalized cross-validation score ‖Aw − b‖² / (m − Σγ)²."""
    # For n singular values, m − Σγ = m − n + Σ(1−γ), which does not cancel.
    degrees_of_freedom = path.rows - len(filters.sigma) + filters.complements.sum(axis=-1)
    return path.squared_residual(filters) / degrees_of_freedom**2


@_criterion()
def robust_gcv(path: RegularizationPath, filters: Filters) -> Array:
    """Return the GCV score times 0.1 + 0.9 Σγ²/m, which penalizes influential data."""
    penalty = 0.1 + 0.9 * np.sum(filters.factors**2, axis=-1) / path.rows
    return gcv(path, filters) * penalty


@_criterion(smooth=False)
def discrepancy(path: RegularizationPath, filters: Filters) -> Array:
    """Return |‖Aw − b‖² − ‖noise‖²|, which is zero where the discrepancy principle holds."""
    assert path.noise_norm is not None
    return np.abs(path.squared_residual(filters) - path.noise_norm[:, None] ** 2)


@_criterion("lowest_interior")
def quasi_optimality(path: RegularizationPath, filters: Filters) -> Array:
    """Return ‖α dw/dα‖² / 4 = Σ(γ(1−γ)β/σ)², which vanishes at both ends of the range of α."""
    return path.total((filters.gain * filters.complements) ** 2)


@_criterion("first_interior")
def creso(path: RegularizationPath, filters: Filters) -> Array:
    """Return −(‖w‖² + 2λ d‖w‖²/dλ) = Σ(γβ/σ)² (4(1−γ) − 1), where λ = α².

    CRESO (composite residual and smoothing operator) takes its first local minimum.
    """
    return path.total(filters.gain**2 * (4 * filters.complements - 1))


@_criterion()
def evidence(path: RegularizationPath, filters: Filters) -> Array:
    """Return minus the log marginal likelihood for a Gaussian prior on w, up to a constant:

        (m ln(misfit) − Σ ln(1−γ)) / 2,  where misfit = Σ(1−γ)β² + ‖b − Uβ‖².

    The noise variance is profiled out: its most likely value is misfit / m.
    """
    misfit = path.total(filters.complements) + path.outside[:, None]
    return (path.rows * np.log(misfit) - np.log(filters.complements).sum(axis=-1)) / 2


@_criterion(smooth=False)
def oracle(path: RegularizationPath, filters: Filters) -> Array:
    """Return the true error, whose minimum is the reference for the other criteria."""
    assert path.error_of is not None
    return path.error_of(path.coordinates(filters))
