"""Criteria for α. Each is a score over (draws, α) whose minimum `search.choose` finds.

docs/method.md names their sources.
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
    score: Score
    minimum: Minimum
    """Which minimum counts. "negative" is the global one, and only if it is below zero."""
    smooth: bool
    """A parabola fits the minimum, so few evaluations find it."""


CRITERIA: dict[str, Criterion] = {}


def _criterion(minimum: Minimum = "global", smooth: bool = True) -> Callable[[Score], Score]:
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
    """The curvature of (ln ‖Aw − b‖, ln ‖w‖), positive at the corner.

    With ρ the squared residual, p = Σγ(1−γ)β² and q = Σγ(1−γ)²β², it is
    ρp (ρp/q − 2ρ − 2p) / (ρ² + p²)^(3/2).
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
    """The corner of the L-curve."""
    return -curvature(family, filters)


@_criterion("negative")
def lcurve_projected(family: RegularizationPath, filters: Filters) -> Array:
    """The corner when the residual leaves out ‖b − Uβ‖, which gives the paper's α."""
    return -curvature(family, filters, projected=True)


@_criterion()
def gcv(family: RegularizationPath, filters: Filters) -> Array:
    """‖Aw − b‖² / (m − Σγ)²."""
    freedom = family.rows - len(filters.sigma) + filters.stopped.sum(axis=-1)
    return family.squared_residual(filters) / freedom**2


@_criterion()
def robust_gcv(family: RegularizationPath, filters: Filters) -> Array:
    """GCV times 0.1 + 0.9 Σγ²/m, which penalizes influential data."""
    return gcv(family, filters) * (0.1 + 0.9 * np.sum(filters.passed**2, axis=-1) / family.rows)


@_criterion(smooth=False)
def discrepancy(family: RegularizationPath, filters: Filters) -> Array:
    """‖Aw − b‖ = ‖noise‖."""
    assert family.noise_norm is not None
    return np.abs(family.squared_residual(filters) - family.noise_norm[:, None] ** 2)


@_criterion("lowest_interior")
def quasi_optimality(family: RegularizationPath, filters: Filters) -> Array:
    """‖α dw/dα‖², up to a factor. It vanishes at both ends."""
    return family.total((filters.gain * filters.stopped) ** 2)


@_criterion("first_interior")
def creso(family: RegularizationPath, filters: Filters) -> Array:
    """The first local maximum of ‖w‖² + 2λ d‖w‖²/dλ, λ = α²."""
    return family.total(filters.gain**2 * (4 * filters.stopped - 1))


@_criterion()
def evidence(family: RegularizationPath, filters: Filters) -> Array:
    """Minus the log marginal likelihood for a Gaussian prior on w.

    The noise variance is profiled out: it is (‖b − Uβ‖² + Σ(1−γ)β²) / m.
    """
    misfit = family.total(filters.stopped) + family.outside[:, None]
    return (family.rows * np.log(misfit) - np.log(filters.stopped).sum(axis=-1)) / 2


@_criterion(smooth=False)
def oracle(family: RegularizationPath, filters: Filters) -> Array:
    """The true error: a yardstick for the others."""
    assert family.error_of is not None
    return family.error_of(family.coordinates(filters))
