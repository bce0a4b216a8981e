"""This module fits by the paper's recipe: one layout of sources, no row weights, and one α.

With A = U diag(σ) Vᵀ and β = Uᵀb, the solution is w = V (γβ/σ), where the filter factors are γ = σ²
/ (σ² + α²). α is given, or comes from a criterion.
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
from ..posterior.mixture import Component, Linear, Mixture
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


class Step(NamedTuple):
    """This holds the recipe for one pass, with that pass's body and particular solution."""

    tikhonov: TikhonovSettings
    body: Body
    particular: Basis


class TikhonovMfs:
    """This holds one SVD, and fits any data from the same sensors with it."""

    def __init__(self, space: Space, basis: Basis, rows: Observations) -> None:
        self._space = space
        self._rows = rows
        self._layout = FixedLayout(space, basis, rows, complete=True)
        self._diagnosis = Diagnosis(rows, space.body.length)

    def fit(self, data: Data, step: Step) -> tuple[list[tuple[Array, Mixture]], Array]:
        """Return one fit for all frames, and the (frames, rows) mask of outliers, which stay in.

        The fit is w = V (γβ/σ). Its band is Tikhonov's posterior, with s² = ‖Aw − b‖² / (rows −
        Σγ), or the mixed problem's and the positions' own variance if that is more.
        """
        layout = self._layout
        measured = data.measured
        expected = data.expected
        stated = data.noise
        path = layout.project(measured - expected)
        rest, intercept = layout.without_intercept(measured - expected)
        path.noise_norm = self._noise_norm(data, step.tikhonov)
        system = System(layout, path, step.body, step.particular)
        solved = step.tikhonov.rule(system)
        filter_factors, alpha = _filters(path, solved)
        fitted = (filter_factors * path.beta) @ layout.svd.U.T + (measured - rest)
        squares = (measured - fitted) ** 2
        variance = squares.sum(axis=1) / np.maximum(path.rows - filter_factors.sum(axis=1), 1)
        least = layout.discretization_error(path) ** 2 + np.mean(data.misplacing**2, axis=1)
        variance = np.maximum(variance, least)
        noise = np.empty(measured.shape)
        for part in self._rows.kinds.values():
            noise[:, part] = np.sqrt(squares[:, part].mean(axis=1, keepdims=True)) + 1e-100
        mean = np.column_stack([intercept, solved.coordinates[:, : len(layout.svd.sigma)]])
        intercept_variance = float(layout.intercept_weights @ layout.intercept_weights)
        posterior = Posterior.at_alpha(layout.modes, mean, alpha, variance, intercept_variance)
        std = np.broadcast_to(np.sqrt(variance)[:, None] + 1e-100, measured.shape)
        linear = Linear(posterior, std, self._space)
        mixture = Mixture(
            [Component(posterior, np.ones(len(alpha)))], linear, solved.alpha, fitted, noise
        )
        mixture.system = system
        for concern, wording, frames in _doubts(system, solved, step.tikhonov.rule.name):
            if frames.any():
                mixture.concerns[concern], mixture.frames_concerned[concern] = wording, frames.sum()
        mixture.concerns |= self._diagnosis.concerns(measured, fitted, noise, stated)
        return [(posterior.frames, mixture)], self._diagnosis.outliers(measured, fitted)

    def _noise_norm(self, data: Data, tikhonov: TikhonovSettings) -> Array:
        """Return ‖noise‖ in each frame, or NaN."""
        if tikhonov.noise_std is not None:
            return np.asarray(tikhonov.noise_std * np.linalg.norm(data.slopes, axis=1))
        noise = np.where(needs_no_noise(self._rows, data.measured, data.stated), 0, data.noise)
        return np.asarray(np.linalg.norm(noise, axis=1))


def _filters(path: RegularizationPath, solved: Regularized) -> tuple[Array, Array]:
    """Return the filter factors γ, and the α for the band.

    Where a rule gave γ, that is the α of the grid whose own Σγ comes nearest.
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
        yield (
            Concern(Cause.RUNAWAY),
            _RUNAWAY,
            system.reference_solution.is_runaway(solved.coordinates),
        )
        yield Concern(Cause.UNRESOLVED), _UNRESOLVED, system.reference_solution.is_unresolved
