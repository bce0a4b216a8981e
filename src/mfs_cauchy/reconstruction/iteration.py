"""This module runs the Gauss–Newton iteration. Each pass solves again about the last estimate.

A conductivity or an h that depends on u needs this, and so does a face of unknown shape. So do
tolerances: the noise of a misplaced sensor depends on the gradient, and the data may move an input.
Any other experiment takes one pass.
"""

import logging
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..body.body import Body
from ..body.damping import Damping
from ..body.functions import Functionals
from ..body.linearization import Linearization, LinearizationPoint
from ..body.space import Space
from ..body.tolerances import uncertain_parameters, with_deviates
from ..body.wear.space import WornSpace
from ..experiment.experiment import Experiment
from .data import Data
from .factorizations import Factorizations
from .solution import Solution, as_potential
from .solver import Solver
from .tikhonov.settings import TikhonovSettings
from .tikhonov.solver import Step
from .tolerances.parameter_posterior import ParameterPosterior
from .wear.steps import FaceSteps, linearization_noise

MAX_ITERATIONS = 16
_SETTLED = 0.15
"""The iteration stops once a pass would change less than this, in standard deviations.

If the last pass leaves more than 1, that gets a warning.
"""
_STALE = 0.1
"""The equations are factorized anew once the logarithms of their factors have moved this far."""
_SHARED = np.log(2)
"""Frames that share their equations differ in those logarithms by about this much at most."""
_PRECISION = 1e-4
"""A change is measured against a noise of at least this share of the range of u."""
_log = logging.getLogger(__name__)


class Outcome(NamedTuple):
    """This is the result of the last pass, with the iteration's warnings."""

    solutions: list[Solution]
    parameter_posterior: ParameterPosterior
    warnings: list[str]
    is_settled: bool


def gauss_newton(
    experiment: Experiment,
    tikhonov: TikhonovSettings | None,
    shared: Factorizations | None = None,
    face: FaceSteps | None = None,
) -> Outcome:
    """Fit by the recipe, or else by `auto`, in passes until the estimate settles.

    With `face`, each pass also moves a face of unknown shape, starting from the experiment's own.
    """
    body = experiment.body
    has_positions = bool(experiment.position_std.any())
    parameters = [*uncertain_parameters(body), *experiment.parameters]
    deviates = np.zeros(len(parameters))
    misplacing = np.zeros(experiment.values.shape)
    first = _Batch(experiment, experiment.space, tikhonov, shared)
    batches = [(first, experiment.space.linearization.estimate)]
    is_pilot = body.is_nonlinear or has_positions or face is not None
    sample = body.nodes.points[::20]
    damping = Damping(len(experiment.values), len(sample))
    for done in range(1, MAX_ITERATIONS + 1):
        solutions = [batch.fit(body, about, misplacing, is_pilot) for batch, about in batches]
        parameter_posterior = ParameterPosterior(solutions, parameters, deviates)
        change = 0.0
        if body.is_nonlinear or deviates.any():
            change = max(map(_change, solutions))
        if face:
            change = max(change, face.remaining(solutions[0]))
        if (
            max(change, parameter_posterior.distance) < _SETTLED and not is_pilot
        ) or done == MAX_ITERATIONS:
            break
        _log.info("pass %d is done, and the next starts from its estimate", done)
        # The first pass knows neither the positions' noise nor where to linearize.
        if parameter_posterior.distance >= _SETTLED and not (is_pilot and done == 1):
            deviates = deviates + parameter_posterior.step
            body = with_deviates(experiment.body, parameters, deviates)
        if face:
            face.advance(solutions[0])
            experiment = face.experiment
            body = with_deviates(experiment.body, parameters, deviates)
        earlier = [batch for batch, _ in batches]
        followers: list[tuple[_Batch, LinearizationPoint]] = []
        for (batch, about), solution in zip(batches, solutions, strict=True):
            misplacing[solution.frames] = solution.misplacing()
            estimate = solution.estimate
            if body.is_nonlinear:
                steps = estimate.u(sample) - about.u(sample)
                estimate = about.towards(estimate, damping.shares(steps, solution.frames))
            followers += batch.followers(experiment, body, estimate)
        batches = followers
        is_rough = change > 1 or (not face and any(batch not in earlier for batch, _ in batches))
        is_pilot = is_pilot and is_rough and done < MAX_ITERATIONS // 2
    warnings = parameter_posterior.warnings()
    left = max(change, parameter_posterior.distance)
    if left > 1 and not face:  # a face that has not settled has its own warning
        warnings.append(
            f"the iteration has not settled after {MAX_ITERATIONS} passes: another would move the "
            f"result by {left:.2g} standard deviations, which the band leaves out. A steep "
            "table of k or h, wide tolerances, or data that disagree with them can cause this"
        )
    return Outcome(solutions, parameter_posterior, warnings, left <= 1)


def _change(solution: Solution) -> float:
    """Return the most that a pass about this solution would change at sensors or the hidden part.

    The change is in units of the noise, which the band on the hidden part exceeds.
    """
    experiment = solution.experiment
    body = solution.body
    data = solution.data
    mean = solution.space.particular_solution(body, solution.estimate)
    excess = as_potential(experiment, body, data.measured, solution.estimate)[0]
    units = experiment.observations.in_u_units(body.length)
    sound = np.where(np.isnan(data.measured) | solution.suspect, np.nan, units)
    at_sensors = (experiment.observations.data_of(mean).T + excess - data.expected) * sound
    functionals = Functionals.at(body.hidden.points[::20])
    hidden = (functionals.of(mean) - functionals.of(solution.mean)).T
    least = _PRECISION * np.ptp(solution.estimate.u(body.nodes.points[::20])) + 1e-100
    noise = np.fmax(solution.noise * units, least + 1e-9 * np.nanmax(np.abs(data.measured * sound)))
    ratios = np.hstack(
        [at_sensors / noise, hidden / np.median(noise[:, experiment.used], axis=1)[:, None]]
    )
    return float(np.nanmax(np.abs(ratios)))


class _Batch:
    """A batch holds the frames that share the factorization of one linearization."""

    def __init__(
        self,
        experiment: Experiment,
        space: Space,
        tikhonov: TikhonovSettings | None,
        shared: Factorizations | None = None,
    ) -> None:
        self._experiment = experiment
        self._space = space
        self._tikhonov = tikhonov
        self._shared = shared
        self._solvers: dict[bool, Solver] = {}

    def _solver(self, is_pilot: bool) -> Solver:
        if self._shared is not None:
            return self._shared.solver(is_pilot)
        if is_pilot not in self._solvers:
            sources = self._tikhonov.sources if self._tikhonov else None
            self._solvers = {is_pilot: Solver(self._experiment, self._space, sources, is_pilot)}
        return self._solvers[is_pilot]

    def fit(
        self, body: Body, about: LinearizationPoint, misplacing: Array, is_pilot: bool
    ) -> Solution:
        """Return the solution for the batch's frames, linearized about the estimate `about`."""
        experiment = self._experiment
        space = self._space
        solver = self._solver(is_pilot)
        frames = np.arange(len(experiment.values))[about.frames]
        is_first = body is space.body and about is space.linearization.estimate
        mean = space.particular if is_first else space.particular_solution(body, about)
        measured = experiment.values[frames]
        excess, slopes = as_potential(experiment, body, measured, about)
        expected = experiment.observations.data_of(mean).T + excess
        stated = experiment.stated[frames] * slopes
        further = misplacing[frames]
        if isinstance(space, WornSpace):
            further = np.hypot(further, linearization_noise(experiment, space, measured - expected))
        data = Data(measured, expected, stated, further, slopes)
        fits_and_suspects = solver.fit(
            data, Step(self._tikhonov, body, mean) if self._tikhonov else None
        )
        return Solution(experiment, body, space, frames, mean, data, excess, *fits_and_suspects)

    def followers(
        self, experiment: Experiment, body: Body, about: LinearizationPoint
    ) -> Iterator[tuple["_Batch", LinearizationPoint]]:
        """Yield the next pass's batches: this one while its equations serve, or else new ones."""
        if experiment is not self._experiment:  # the face has moved
            yield _Batch(experiment, experiment.space_about(body, about), self._tikhonov), about
            return
        old = self._space.linearization
        if not body.is_constrained or (body is old.body and not body.is_nonlinear):
            yield self, about
            return
        nodes = self._space.collocation.nodes
        before, now = (
            linearization.factors_of_u(nodes)
            for linearization in (old, Linearization(body, old.kappa, about))
        )
        before, now = (np.log(np.hstack(list(factors)) + 1e-300) for factors in (before, now))
        # Singular points have many patches and little weight, so the extremes are left out.
        spreads = np.ptp(now, axis=0)
        varying_factor = now[:, np.argsort(spreads)[int(0.98 * len(spreads))]]
        count = round(np.ptp(varying_factor) / _SHARED)
        groups = np.digitize(
            varying_factor, np.linspace(varying_factor.min(), varying_factor.max(), count + 1)[1:-1]
        )
        if not groups.any() and np.quantile(np.abs(now.max(0) - before.max(0)), 0.98) < _STALE:
            yield self, about
            return
        for group in np.unique(groups):
            group_estimate = about.of(groups == group) if groups.any() else about
            space = Space(body, group_estimate, collocation=self._space.collocation)
            yield _Batch(self._experiment, space, self._tikhonov), group_estimate
