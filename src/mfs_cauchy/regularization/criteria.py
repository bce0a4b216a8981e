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
from .family import Filters, RegularizationPath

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


def curvature(family: RegularizationPath, filters: Filters, projected: bool = False) -> Array:
    """Return the (draws, α) curvature of (ln ‖Aw − b‖, ln ‖w‖), positive at the corner.

    With ρ the squared residual, p = Σγ(1−γ)β² and q = Σγ(1−γ)²β², it is
    ρp (ρp/q − 2ρ − 2p) / (ρ² + p²)^(3/2). If `projected`, ρ leaves out ‖b − Uβ‖².
    """
    both = filters.passed * filters.stopped
    p = family.total(both)
    q = family.total(both * filters.stopped)
    rho = family.total(filters.stopped**2)
    if not projected:
        rho += family.outside[:, None]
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
def lcurve(family: RegularizationPath, filters: Filters) -> Array:
    """Return minus the L-curve's curvature, which is least at the corner."""
    return -curvature(family, filters)


@_criterion("negative")
def lcurve_projected(family: RegularizationPath, filters: Filters) -> Array:
    """Return `lcurve` for the residual without ‖b − Uβ‖, which gives the paper's α."""
    return -curvature(family, filters, projected=True)


@_criterion()
def gcv(family: RegularizationPath, filters: Filters) -> Array:
    """Return the generalized cross-validation score ‖Aw − b‖² / (m − Σγ)²."""
    freedom = family.rows - len(filters.sigma) + filters.stopped.sum(axis=-1)
    return family.squared_residual(filters) / freedom**2


@_criterion()
def robust_gcv(family: RegularizationPath, filters: Filters) -> Array:
    """Return the GCV score times 0.1 + 0.9 Σγ²/m, which penalizes influential data."""
    return gcv(family, filters) * (0.1 + 0.9 * np.sum(filters.passed**2, axis=-1) / family.rows)


@_criterion(smooth=False)
def discrepancy(family: RegularizationPath, filters: Filters) -> Array:
    """Return |‖Aw − b‖² − ‖noise‖²|, which is zero where the discrepancy principle holds."""
    assert family.noise_norm is not None
    return np.abs(family.squared_residual(filters) - family.noise_norm[:, None] ** 2)


@_criterion("lowest_interior")
def quasi_optimality(family: RegularizationPath, filters: Filters) -> Array:
    """Return ‖α dw/dα‖², up to a factor. It vanishes at both ends of the range of α."""
    return family.total((filters.gain * filters.stopped) ** 2)


@_criterion("first_interior")
def creso(family: RegularizationPath, filters: Filters) -> Array:
    """Return −(‖w‖² + 2λ d‖w‖²/dλ) with λ = α². CRESO takes its first local minimum."""
    return family.total(filters.gain**2 * (4 * filters.stopped - 1))


@_criterion()
def evidence(family: RegularizationPath, filters: Filters) -> Array:
    """Return minus the log marginal likelihood for a Gaussian prior on w, up to a constant.

    The noise variance is profiled out: it is (‖b − Uβ‖² + Σ(1−γ)β²) / m.
    """
    misfit = family.total(filters.stopped) + family.outside[:, None]
    return (family.rows * np.log(misfit) - np.log(filters.stopped).sum(axis=-1)) / 2


@_criterion(smooth=False)
def oracle(family: RegularizationPath, filters: Filters) -> Array:
    """Return the true error, whose minimum is the reference for the other criteria."""
    assert family.error_of is not None
    return family.error_of(family.coordinates(filters))
