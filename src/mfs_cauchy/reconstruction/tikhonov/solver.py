"""This module fits by Tikhonov MFS, the paper's method: fixed sources, no row weights, and one α.

The `Solver` calls it in each Gauss–Newton iteration. A holds the observations of the basis
functions, and b is the readings less those of the particular solution, for each frame of a
recording. With A = U diag(σ) Vᵀ and β = Uᵀb, the minimum of ‖Aw − b‖² + α²‖w‖² is at

    w = V (γβ/σ),    with the filter factors γ = σ² / (σ² + α²).

α is given, or comes from a rule. The band is that of the Bayesian reading of this, in which the
noise has the variance s² and each weight the prior variance s²/α²:

    Cov(Vᵀw) = s² diag(1 / (σ² + α²)),    with s² = ‖Aw − b‖² / (rows − Σγ).

Under known conditions there is also an unpenalized intercept, which `FixedLayout` projects out
first.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...body.body import Body
from ...body.functions import Basis
from ...body.space import Space
from ...experiment.observations import Observations
from ...regularization.path import RegularizationPath
from ...regularization.search import Status
from ..checks.diagnosis import Cause, Concern, Diagnosis
from ..data import Data
from ..posterior.gaussian import Posterior
from ..posterior.mixture import Component, LinearFit, Mixture
from .layout import FixedLayout
from .settings import TikhonovSettings, needs_no_noise
from .system import Regularized, System

_RUNAWAY = (
    "alpha has run away in {frames}: on the boundary, the field differs by most of its size, or "
    "more, from the one that the data support. Use auto, or else evidence with enough sources"
)
_UNRESOLVED = (
    "the data do not resolve the field in {frames}: it grows steeply away from the sensors and "
    "does not level off at any alpha, so it may lie far outside the band. Check the geometry and "
    "the sources' radii, or measure nearer to the hidden side"
)


class TikhonovStep(NamedTuple):
    """This holds the settings, with the body and particular solution of one iteration."""

    tikhonov: TikhonovSettings
    body: Body
    particular: Basis


class TikhonovMfs:
    """This holds one SVD, and fits any data from the same sensors with it."""

    def __init__(self, space: Space, basis: Basis, observations: Observations) -> None:
        self._space = space
        self._observations = observations
        self._layout = FixedLayout(space, basis, observations, complete=True)
        self._diagnosis = Diagnosis(observations, space.body.length)

    def fit(self, data: Data, step: TikhonovStep) -> tuple[list[tuple[Array, Mixture]], Array]:
        """Return the frames with their posterior, and the (frames, rows) mask of outliers.

        The result has the form of `auto`'s, as a list of one mixture of one Gaussian. Outliers stay
        in the fit. s² is raised to the variance of the discretization and of the positions, if that
        is more.
        """
        layout = self._layout
        measured = data.measured
        b = measured - data.expected
        path = layout.project(b)
        projected_b, intercept = layout.without_intercept(b)
        path.noise_norm = self._noise_norm(data, step.tikhonov)
        system = System(layout, path, step.body, step.particular)
        solved = step.tikhonov.rule(system)

        gamma, alpha = _filters(path, solved)
        fitted = (gamma * path.beta) @ layout.svd.U.T + (measured - projected_b)
        squares = (measured - fitted) ** 2
        variance = squares.sum(axis=1) / np.maximum(path.rows - gamma.sum(axis=1), 1)
        least = layout.discretization_error(path) ** 2 + np.mean(data.misplacing**2, axis=1)
        variance = np.maximum(variance, least)

        mean = np.column_stack([intercept, solved.coordinates[:, : len(layout.svd.sigma)]])
        intercept_variance = float(layout.intercept_weights @ layout.intercept_weights)
        posterior = Posterior.at_alpha(layout.modes, mean, alpha, variance, intercept_variance)
        std = np.broadcast_to(np.sqrt(variance)[:, None] + 1e-100, measured.shape)
        linear = LinearFit(posterior, std, self._space)
        component = Component(posterior, np.ones(len(alpha)))
        noise = self._noise_by_kind(squares)
        mixture = Mixture([component], linear, solved.alpha, fitted, noise)
        mixture.system = system

        for concern, wording, frames in _doubts(system, solved, step.tikhonov.rule.name):
            if frames.any():
                mixture.concerns[concern] = wording
                mixture.frames_concerned[concern] = frames.sum()
        mixture.concerns |= self._diagnosis.concerns(measured, fitted, noise, data.noise)
        return [(posterior.frames, mixture)], self._diagnosis.outliers(measured, fitted)

    def _noise_by_kind(self, squares: Array) -> Array:
        """Return the (frames, rows) noise to report: the rms residual of u, and that of dudn."""
        noise = np.empty(squares.shape)
        for rows in self._observations.kinds.values():
            noise[:, rows] = np.sqrt(squares[:, rows].mean(axis=1, keepdims=True)) + 1e-100
        return noise

    def _noise_norm(self, data: Data, tikhonov: TikhonovSettings) -> Array:
        """Return ‖noise‖ in each frame, for the discrepancy principle, or NaN if it is unknown."""
        if tikhonov.noise_std is not None:
            return np.asarray(tikhonov.noise_std * np.linalg.norm(data.slopes, axis=1))
        is_exact = needs_no_noise(self._observations, data.measured, data.stated)
        noise = np.where(is_exact, 0, data.noise)
        return np.asarray(np.linalg.norm(noise, axis=1))


def _filters(path: RegularizationPath, solved: Regularized) -> tuple[Array, Array]:
    """Return the filter factors γ, and the α for the band.

    Where a rule gave γ, that is the α of the grid whose Σγ comes nearest.
    """
    if solved.filter_factors is None:
        return path.filters(solved.alpha).factors, solved.alpha
    grid = path.svd.grid
    distances = np.abs(grid.factors.sum(axis=1) - solved.filter_factors.sum(axis=1)[:, None])
    return solved.filter_factors, grid.alpha[distances.argmin(axis=1)]


def _doubts(system: System, solved: Regularized, name: str) -> Iterator[tuple[Concern, str, Array]]:
    """Yield each concern about α, its wording, and which frames have it."""
    status = solved.status
    for code in np.unique(status[status != Status.OK]):
        wording = (
            f"{name} found no optimum inside its range "
            f"({Status(code).name.lower()}) in {{frames}}; do not trust its alpha"
        )
        yield Concern(Cause.NO_OPTIMUM, str(code)), wording, status == code
    if solved.is_judged:
        reference = system.reference_solution  # that of the highest marginal likelihood
        yield Concern(Cause.RUNAWAY), _RUNAWAY, reference.is_runaway(solved.coordinates)
        yield Concern(Cause.UNRESOLVED), _UNRESOLVED, reference.is_unresolved
