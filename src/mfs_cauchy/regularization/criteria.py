"""The criteria for α are scores of shape (draws, α), whose minimum `search.choose` finds.

For an m-row matrix A = UΣVᵀ, with β = Uᵀb and the filter factors γ = σ²/(σ² + α²):

    ‖Aw − b‖² = Σ(1−γ)²β² + ‖b − Uβ‖²        ‖w‖² = Σ(γβ/σ)²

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
    """This says which minimum counts. "negative" is the global one, if it is below zero."""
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

    With ρ the squared residual, p = Σγ(1−γ)β² and q = Σγ(1−γ)²β², it is
    ρp (ρp/q − 2ρ − 2p) / (ρ² + p²)^(3/2). If `projected`, ρ leaves out ‖b − Uβ‖².
    """
    both = filters.factors * filters.complements
    p = path.total(both)
    q = path.total(both * filters.complements)
    rho = path.total(filters.complements**2)
    if not projected:
        rho += path.outside[:, None]
    # With s = ρ/p this is s (ρ/q − 2s − 2) / (1 + s²)^(3/2); in place, as it is the hot loop.
    s = np.divide(rho, p, out=p)
    result = np.divide(rho, q, out=q)
    result -= np.multiply(s, 2, out=rho)
    result -= 2
    result *= s
    s *= s
    s += 1
    s *= np.sqrt(s, out=rho)
    result /= s
    return result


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
    freedom = path.rows - len(filters.sigma) + filters.complements.sum(axis=-1)
    return path.squared_residual(filters) / freedom**2


@_criterion()
def robust_gcv(path: RegularizationPath, filters: Filters) -> Array:
    """Return the GCV score times 0.1 + 0.9 Σγ²/m, which penalizes influential data."""
    return gcv(path, filters) * (0.1 + 0.9 * np.sum(filters.factors**2, axis=-1) / path.rows)


@_criterion(smooth=False)
def discrepancy(path: RegularizationPath, filters: Filters) -> Array:
    """Return |‖Aw − b‖² − ‖noise‖²|, which is zero where the discrepancy principle holds."""
    assert path.noise_norm is not None
    return np.abs(path.squared_residual(filters) - path.noise_norm[:, None] ** 2)


@_criterion("lowest_interior")
def quasi_optimality(path: RegularizationPath, filters: Filters) -> Array:
    """Return ‖α dw/dα‖², up to a factor. It vanishes at both ends of the range of α."""
    return path.total((filters.gain * filters.complements) ** 2)


@_criterion("first_interior")
def creso(path: RegularizationPath, filters: Filters) -> Array:
    """Return −(‖w‖² + 2λ d‖w‖²/dλ) with λ = α². CRESO takes its first local minimum."""
    return path.total(filters.gain**2 * (4 * filters.complements - 1))


@_criterion()
def evidence(path: RegularizationPath, filters: Filters) -> Array:
    """Return minus the log marginal likelihood for a Gaussian prior on w, up to a constant.

    The noise variance is profiled out: it is (‖b − Uβ‖² + Σ(1−γ)β²) / m.
    """
    misfit = path.total(filters.complements) + path.outside[:, None]
    return (path.rows * np.log(misfit) - np.log(filters.complements).sum(axis=-1)) / 2


@_criterion(smooth=False)
def oracle(path: RegularizationPath, filters: Filters) -> Array:
    """Return the true error, whose minimum is the reference for the other criteria."""
    assert path.error_of is not None
    return path.error_of(path.coordinates(filters))
