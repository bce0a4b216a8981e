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
from ..body.damping import Damping
from ..body.functions import Probe
from ..body.linearization import Estimate, Linearization
from ..body.space import Space
from ..body.surface import Surface
from ..body.tolerances import uncertain_inputs, with_deviates
from ..body.wear.space import WornSpace
from ..experiment.experiment import Experiment
from .data import Data
from .factorizations import Factorizations
from .recipe.choices import Recipe
from .recipe.tikhonov import Step
from .solution import Solution, as_potential
from .solver import Solver
from .tolerances.input_posterior import InputPosterior
from .wear.steps import FaceSteps, linearization_noise

MOST_PASSES = 16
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
    input_posterior: InputPosterior
    warnings: list[str]
    is_settled: bool


def fit_in_passes(
    experiment: Experiment,
    recipe: Recipe | None,
    shared: Factorizations | None = None,
    face: FaceSteps | None = None,
) -> Outcome:
    """Fit by the recipe, or else by `auto`, in passes until the estimate settles.

    With `face`, each pass also moves a face of unknown shape, starting from the experiment's own.
    """
    surface = experiment.surface
    has_positions = bool(experiment.position_std.any())
    inputs = [*uncertain_inputs(surface), *experiment.inputs]
    deviates = np.zeros(len(inputs))
    misplacing = np.zeros(experiment.values.shape)
    first = _Batch(experiment, experiment.space, recipe, shared)
    batches = [(first, experiment.space.linearization.estimate)]
    is_pilot = surface.is_nonlinear or has_positions or face is not None
    sample = surface.patches.points[::20]
    damping = Damping(len(experiment.values), len(sample))
    for done in range(1, MOST_PASSES + 1):
        solutions = [batch.fit(surface, about, misplacing, is_pilot) for batch, about in batches]
        input_posterior = InputPosterior(solutions, inputs, deviates)
        change = 0.0
        if surface.is_nonlinear or deviates.any():
            change = max(map(_change, solutions))
        if face:
            change = max(change, face.remaining(solutions[0]))
        if (
            max(change, input_posterior.distance) < _SETTLED and not is_pilot
        ) or done == MOST_PASSES:
            break
        _log.info("pass %d is done, and the next starts from its estimate", done)
        # The first pass knows neither the positions' noise nor where to linearize.
        if input_posterior.distance >= _SETTLED and not (is_pilot and done == 1):
            deviates = deviates + input_posterior.step
            surface = with_deviates(experiment.surface, inputs, deviates)
        if face:
            face.advance(solutions[0])
            experiment = face.experiment
            surface = with_deviates(experiment.surface, inputs, deviates)
        earlier = [batch for batch, _ in batches]
        followers: list[tuple[_Batch, Estimate]] = []
        for (batch, about), solution in zip(batches, solutions, strict=True):
            misplacing[solution.frames] = solution.misplacing()
            estimate = solution.estimate
            if surface.is_nonlinear:
                steps = estimate.u(sample) - about.u(sample)
                estimate = about.towards(estimate, damping.shares(steps, solution.frames))
            followers += batch.followers(experiment, surface, estimate)
        batches = followers
        is_rough = change > 1 or (not face and any(batch not in earlier for batch, _ in batches))
        is_pilot = is_pilot and is_rough and done < MOST_PASSES // 2
    warnings = input_posterior.warnings()
    left = max(change, input_posterior.distance)
    if left > 1 and not face:  # a face that has not settled has its own warning
        warnings.append(
            f"the iteration has not settled after {MOST_PASSES} passes: another would move the "
            f"result by {left:.2g} standard deviations, which the band leaves out. A steep "
            "table of k or h, wide tolerances, or data that disagree with them can cause this"
        )
    return Outcome(solutions, input_posterior, warnings, left <= 1)


def _change(solution: Solution) -> float:
    """Return the most that a pass about this solution would change at sensors or the hidden part.

    The change is in units of the noise, which the band on the hidden part exceeds.
    """
    experiment = solution.experiment
    surface = solution.surface
    data = solution.data
    mean = solution.space.particular(surface, solution.estimate)
    excess = as_potential(experiment, surface, data.measured, solution.estimate)[0]
    units = experiment.rows.in_u_units(surface.length)
    sound = np.where(np.isnan(data.measured) | solution.suspect, np.nan, units)
    at_sensors = (experiment.rows.data_of(mean).T + excess - data.expected) * sound
    probe = Probe.at(surface.hidden.points[::20])
    hidden = (probe.of(mean) - probe.of(solution.mean)).T
    least = _PRECISION * np.ptp(solution.estimate.u(surface.patches.points[::20])) + 1e-100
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
        recipe: Recipe | None,
        shared: Factorizations | None = None,
    ) -> None:
        self._experiment = experiment
        self._space = space
        self._recipe = recipe
        self._shared = shared
        self._solvers: dict[bool, Solver] = {}

    def _solver(self, is_pilot: bool) -> Solver:
        if self._shared is not None:
            return self._shared.solver(is_pilot)
        if is_pilot not in self._solvers:
            sources = self._recipe.sources if self._recipe else None
            self._solvers = {is_pilot: Solver(self._experiment, self._space, sources, is_pilot)}
        return self._solvers[is_pilot]

    def fit(self, surface: Surface, about: Estimate, misplacing: Array, is_pilot: bool) -> Solution:
        """Return the solution for the batch's frames, linearized about the estimate `about`."""
        experiment = self._experiment
        space = self._space
        solver = self._solver(is_pilot)
        frames = np.arange(len(experiment.values))[about.frames]
        is_first = surface is space.surface and about is space.linearization.estimate
        mean = space.mean if is_first else space.particular(surface, about)
        measured = experiment.values[frames]
        excess, slopes = as_potential(experiment, surface, measured, about)
        expected = experiment.rows.data_of(mean).T + excess
        stated = experiment.stated[frames] * slopes
        further = misplacing[frames]
        if isinstance(space, WornSpace):
            further = np.hypot(further, linearization_noise(experiment, space, measured - expected))
        data = Data(measured, expected, stated, further, slopes)
        fits_and_suspects = solver.fit(
            data, Step(self._recipe, surface, mean) if self._recipe else None
        )
        return Solution(experiment, surface, space, frames, mean, data, excess, *fits_and_suspects)

    def followers(
        self, experiment: Experiment, surface: Surface, about: Estimate
    ) -> Iterator[tuple["_Batch", Estimate]]:
        """Yield the next pass's batches: this one while its equations serve, or else new ones."""
        if experiment is not self._experiment:  # the face has moved
            yield _Batch(experiment, experiment.space_about(surface, about), self._recipe), about
            return
        old = self._space.linearization
        if not surface.is_constrained or (surface is old.surface and not surface.is_nonlinear):
            yield self, about
            return
        patches = self._space.collocation.patches
        before, now = (
            linearization.factors_of_u(patches)
            for linearization in (old, Linearization(surface, old.kappa, about))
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
            space = Space(surface, group_estimate, collocation=self._space.collocation)
            yield _Batch(self._experiment, space, self._recipe), group_estimate
