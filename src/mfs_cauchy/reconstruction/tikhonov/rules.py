"""This module holds the rules that choose the regularization parameter of Tikhonov MFS.

A `System` is min ‖Aw − b‖² + α²‖w‖² for several right-hand sides b. With A = U diag(σ) Vᵀ and
β = Uᵀb, its regularization `path` has the solutions

    Vᵀw = γβ/σ,    with the filter factors γ = σ² / (σ² + α²).

A rule picks one of them for each b, or else gives other filter factors. The solvers of measurements
and of studies call the same rules, so their answers agree.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np

from ...arrays import Array
from ...regularization.search import Status
from ...regularization.user_rules import UserRule
from .system import Regularized, System


class Rule(Protocol):
    """A rule is called with a system, and returns its solutions. Messages use its name."""

    @property
    def name(self) -> str: ...

    def __call__(self, system: System) -> Regularized: ...


def _at(system: System, alpha: Array) -> Regularized:
    """Return Tikhonov's solutions for one α a right-hand side, with the status OK."""
    status = np.full(len(alpha), Status.OK, np.int8)
    return Regularized(system.path.coordinates_at(alpha), alpha, status)


@dataclass
class GivenAlpha:
    """This rule takes one given α for all right-hand sides."""

    alpha: float
    name: str = "a fixed alpha"

    def __call__(self, system: System) -> Regularized:
        return _at(system, np.full(len(system.path), float(self.alpha)))


@dataclass
class ByCriterion:
    """This rule takes the α of the built-in criterion with this name, such as the L-curve's."""

    name: str

    def __call__(self, system: System) -> Regularized:
        alpha, status = system.layout.choose(self.name, system.path)
        return _at(system, alpha)._replace(status=status)


@dataclass
class Oracle:
    """This rule picks the α of least error. It alone sees the exact solution, through `error`."""

    error: Callable[[System, Array], Array]
    name: str = "oracle"

    def __call__(self, system: System) -> Regularized:
        path = replace(system.path, error_of=partial(self.error, system))
        alpha, status = system.layout.choose(self.name, path)
        return _at(system, alpha)._replace(status=status, is_judged=False)


@dataclass
class ByUser:
    """The user's rule gives α, or else filter factors γ for w = V (γβ/σ)."""

    name: str
    rule: UserRule

    def __call__(self, system: System) -> Regularized:
        path = system.path
        sigma = system.layout.svd.sigma
        answer = self.rule.apply(path)
        if answer.ndim == 1:  # one α for each right-hand side
            return _at(system, answer)
        gamma = answer
        gain = np.divide(gamma, sigma, out=np.zeros(gamma.shape), where=sigma > 0)
        coordinates = path.with_intercept(gain * path.beta)
        alpha = np.full(len(path), np.nan)
        status = np.full(len(path), Status.OK, np.int8)
        return Regularized(coordinates, alpha, status, filter_factors=gamma)


@dataclass
class Multiple:
    """This rule multiplies another rule's α. Filter factors have no α, and stay as they are."""

    rule: Rule
    factor: float

    @property
    def name(self) -> str:
        return self.rule.name

    def __call__(self, system: System) -> Regularized:
        chosen = self.rule(system)
        if chosen.filter_factors is not None:
            return chosen
        return _at(system, self.factor * chosen.alpha)
