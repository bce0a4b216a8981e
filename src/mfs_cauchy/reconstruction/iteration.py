"""This module runs the Gauss–Newton iteration, from which `reconstruct.solve` makes its field.

A reconstruction is a linear problem but for four things. Each iteration holds them fixed, solves
the linear problem, and updates them:

    û ← û + θ (u − û)    the linearization point, where k or h depends on u; θ ≤ 1 damps the step,
    p ← p + Δp           the uncertain parameters, as standard normal deviates p,
    σₓ ‖∇ reading‖       the noise of a sensor whose position has the standard uncertainty σₓ,
    the face             if the body has one of unknown shape.

An experiment with none of these takes one iteration. Otherwise the early ones may be *pilots*, in
which `auto` tries one family of priors alone, to be quick. The last is never a pilot.

The linear problem is posed in a `Space`: a particular solution of the known conditions, plus a
homogeneous basis. Its matrix is costly to factorize. So frames, the times of a recording, share
one in *batches*, and keep it while its coefficients change little. Only the right-hand sides follow
û exactly, which is enough for the right limit, as in a chord method.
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
from ..geometry.quadrature import Quadrature
from .data import Data
from .factorizations import Factorizations
from .solution import Solution, as_potential
from .solver import Solver
from .tikhonov.settings import TikhonovSettings
from .tikhonov.solver import TikhonovStep
from .tolerances.parameter_posterior import ParameterPosterior
from .wear.steps import FaceSteps, linearization_noise

MAX_ITERATIONS = 16
_SETTLED = 0.15
"""The iteration stops once another would change less than this, in standard deviations.

If the last iteration leaves more than 1, that gets a warning.
"""
_STALE = 0.1
"""A matrix is factorized anew once the logarithms of its coefficients have moved this far."""
_SHARED = np.log(2)
"""Frames that share a matrix differ in those logarithms by about this much at most."""
_WITHOUT_EXTREMES = 0.98
"""This quantile over the nodes stands for the maximum, since many crowd about singular points."""
_STRIDE = 20
"""Changes of u on the boundary are measured at one node in this many."""
_PRECISION = 1e-4
"""A change is measured against a noise of at least this share of the range of u."""
_log = logging.getLogger(__name__)


class Outcome(NamedTuple):
    """This is the result of the last iteration, which has one solution for each batch."""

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
    """Fit by Tikhonov MFS, or else by `auto`, again and again until the solution settles.

    With `face`, each iteration also moves a face of unknown shape, starting from the experiment's.
    """
    body = experiment.body
    parameters = [*uncertain_parameters(body), *experiment.parameters]
    deviates = np.zeros(len(parameters))
    position_noise = np.zeros(experiment.values.shape)
    first = _Batch(experiment, experiment.space, tikhonov, shared)
    batches = [(first, experiment.space.linearization.estimate)]
    has_uncertain_positions = bool(experiment.position_std.any())
    is_pilot = body.is_nonlinear or has_uncertain_positions or face is not None
    points = body.nodes.points[::_STRIDE]
    damping = Damping(len(experiment.values), len(points))

    for iteration in range(1, MAX_ITERATIONS + 1):
        # Solve the linear problem, and see how much another iteration would change.
        solutions = [batch.fit(body, about, position_noise, is_pilot) for batch, about in batches]
        parameter_posterior = ParameterPosterior(solutions, parameters, deviates)
        change = 0.0
        if body.is_nonlinear or deviates.any():
            change = max(map(_change, solutions))
        if face:
            change = max(change, face.remaining(solutions[0]))
        remaining = max(change, parameter_posterior.distance)
        if (remaining < _SETTLED and not is_pilot) or iteration == MAX_ITERATIONS:
            break
        _log.info("iteration %d is done, and the next starts from its estimate", iteration)

        # Move the parameters. A first pilot knows neither û nor the positions' noise, so it waits.
        is_first_pilot = is_pilot and iteration == 1
        if parameter_posterior.distance >= _SETTLED and not is_first_pilot:
            deviates = deviates + parameter_posterior.step
            body = with_deviates(experiment.body, parameters, deviates)
        if face:
            face.advance(solutions[0])
            experiment = face.experiment
            body = with_deviates(experiment.body, parameters, deviates)

        # Update the positions' noise and û, and regroup the frames where û calls for it.
        earlier = [batch for batch, _ in batches]
        successors: list[tuple[_Batch, LinearizationPoint]] = []
        for (batch, about), solution in zip(batches, solutions, strict=True):
            position_noise[solution.frames] = solution.position_noise()
            target = solution.linearization_point
            if body.is_nonlinear:
                steps = target.u(points) - about.u(points)
                theta = damping.shares(steps, solution.frames)
                target = about.towards(target, theta)
            successors += batch.successors(experiment, body, target)
        batches = successors

        # A moving face makes new batches every time, so they tell nothing of its progress.
        has_new_batch = not face and any(batch not in earlier for batch, _ in batches)
        is_far_off = change > 1 or has_new_batch
        is_pilot = is_pilot and is_far_off and iteration < MAX_ITERATIONS // 2

    warnings = parameter_posterior.warnings()
    if remaining > 1 and not face:  # a face that has not settled is warned of elsewhere
        warnings.append(
            f"the iteration has not settled after {MAX_ITERATIONS} steps: another would move the "
            f"result by {remaining:.2g} standard deviations, which the band leaves out. A steep "
            "table of k or h, wide tolerances, or data that disagree with them can cause this"
        )
    return Outcome(solutions, parameter_posterior, warnings, is_settled=remaining <= 1)


def _change(solution: Solution) -> float:
    """Return the most that linearizing about this solution would change its particular solution.

    The change is taken at the sound sensors and on the hidden part. It is in units of the noise,
    which the band on the hidden part exceeds.
    """
    experiment = solution.experiment
    body = solution.body
    data = solution.data
    about = solution.linearization_point
    particular = solution.space.particular_solution(body, about)

    excess, _ = as_potential(experiment, body, data.measured, about)
    expected = experiment.observations.data_of(particular).T + excess
    to_u = experiment.observations.in_u_units(body.length)
    to_u_if_sound = np.where(np.isnan(data.measured) | solution.suspect, np.nan, to_u)
    at_sensors = (expected - data.expected) * to_u_if_sound

    hidden = Functionals.at(body.hidden.points[::_STRIDE])
    on_hidden_part = (hidden.of(particular) - hidden.of(solution.particular)).T

    precision = _PRECISION * np.ptp(about.u(body.nodes.points[::_STRIDE])) + 1e-100
    rounding = 1e-9 * np.nanmax(np.abs(data.measured * to_u_if_sound))
    noise = np.fmax(solution.noise * to_u, precision + rounding)
    typical_noise = np.median(noise[:, experiment.used], axis=1)
    ratios = np.hstack([at_sensors / noise, on_hidden_part / typical_noise[:, None]])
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
        """Return the pilot or the full solver. Unless they are shared, only the latest is kept."""
        if self._shared is not None:
            return self._shared.solver(is_pilot)
        if is_pilot not in self._solvers:
            sources = self._tikhonov.sources if self._tikhonov else None
            self._solvers = {is_pilot: Solver(self._experiment, self._space, sources, is_pilot)}
        return self._solvers[is_pilot]

    def fit(
        self, body: Body, about: LinearizationPoint, position_noise: Array, is_pilot: bool
    ) -> Solution:
        """Return the solution for the frames of `about`, linearized about it.

        `position_noise` is (frames, rows), for all the experiment's frames.
        """
        experiment = self._experiment
        space = self._space
        solver = self._solver(is_pilot)
        frames = np.arange(len(experiment.values))[about.frames]
        is_first = body is space.body and about is space.linearization.estimate
        particular = space.particular if is_first else space.particular_solution(body, about)

        measured = experiment.values[frames]
        excess, slopes = as_potential(experiment, body, measured, about)
        expected = experiment.observations.data_of(particular).T + excess
        stated = experiment.stated[frames] * slopes
        further_noise = position_noise[frames]
        if isinstance(space, WornSpace):
            of_face = linearization_noise(experiment, space, measured - expected)
            further_noise = np.hypot(further_noise, of_face)
        data = Data(measured, expected, stated, further_noise, slopes)

        step = TikhonovStep(self._tikhonov, body, particular) if self._tikhonov else None
        fits, suspect = solver.fit(data, step)
        return Solution(experiment, body, space, frames, particular, data, excess, fits, suspect)

    def successors(
        self, experiment: Experiment, body: Body, about: LinearizationPoint
    ) -> Iterator[tuple["_Batch", LinearizationPoint]]:
        """Yield the next iteration's batches: this one while its matrix serves, or new ones."""
        if experiment is not self._experiment:  # the face has moved
            yield _Batch(experiment, experiment.space_about(body, about), self._tikhonov), about
            return
        old = self._space.linearization
        if not body.is_constrained or (body is old.body and not body.is_nonlinear):
            yield self, about
            return
        nodes = self._space.collocation.nodes
        before = _log_coefficients(old, nodes)
        now = _log_coefficients(Linearization(body, old.kappa, about), nodes)
        groups = _similar_frames(now)
        is_split = groups.any()
        if not is_split and _drift(before, now) < _STALE:
            yield self, about
            return
        for group in np.unique(groups):
            about_group = about.of(groups == group) if is_split else about
            space = Space(body, about_group, collocation=self._space.collocation)
            yield _Batch(self._experiment, space, self._tikhonov), about_group


def _log_coefficients(linearization: Linearization, nodes: Quadrature) -> Array:
    """Return ln b in the linearized conditions a ∂φ/∂n + bφ = g, as (1 or frames, 2 · nodes).

    Each node has one b for either side, since it may lie on an interface.
    """
    near, far = linearization.coefficients_of_phi(nodes)
    return np.log(np.hstack([near, far]) + 1e-300)


def _drift(before: Array, now: Array) -> float:
    """Return how far the `_log_coefficients`, at their largest over the frames, have moved."""
    changes = np.abs(now.max(axis=0) - before.max(axis=0))
    return float(np.quantile(changes, _WITHOUT_EXTREMES))


def _similar_frames(log_coefficients: Array) -> Array:
    """Return a label from 0 up for each frame, which frames that can share a matrix have in common.

    The frames are binned by the coefficient that differs most among them, extremes aside.
    """
    spreads = np.ptp(log_coefficients, axis=0)
    column = np.argsort(spreads)[int(_WITHOUT_EXTREMES * len(spreads))]
    values = log_coefficients[:, column]
    bins = round(np.ptp(values) / _SHARED)
    edges = np.linspace(values.min(), values.max(), bins + 1)
    return np.digitize(values, edges[1:-1])
