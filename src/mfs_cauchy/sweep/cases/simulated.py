"""A simulated case adds noise to a problem's exact data, and scores answers against its solution.

The readings of a draw at the noise level δ are exact + δ · noise, plus the error due to any
misplaced sensors. The rows hold all values of u first, and then those of ∂u/∂n.

The sweep and the figures build one `Simulated` for each cell of a study, which sets the problem's
variables. Its true solution is a formula, or the numerical solution of a forward problem. Either
maps (n, d) points to u and its gradient. An `Experiment` is a body with one set of readings, which
is what a reconstruction takes.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from ...arrays import Array
from ...body.body import Body
from ...body.build import build_body
from ...body.conditions import UnknownH
from ...body.description import BodyDescription
from ...body.forward import Forward
from ...body.tolerances import moved_description, uncertain_parameters
from ...config.build import (
    BuiltBody,
    build_domain,
    build_draft,
    build_solution,
    file_warnings,
    with_exact_conditions,
)
from ...config.measured_parts import measured_parts
from ...config.records import Cell, Problem, Sweep
from ...config.sensors import has_points, nodes_near_sensors, sensors_of
from ...config.variables import at_cell
from ...equations.solutions import ExactSolution
from ...experiment.experiment import Experiment
from ...experiment.observations import Observations
from ...experiment.parts import parts_with_unknown_h
from ...experiment.readings import CauchyData
from ...geometry.places import Places
from ...scoring.answer import Answer
from ...scoring.errors import Error, measured_errors, places_for
from ...scoring.truth import Truth
from ..costs import SLAB_ENTRIES
from .case import Case, Experiments
from .noise import PARAMETER_STREAM, POSITION_STREAM, Errors, Noise, unit_noise

_WELL_BELOW = 0.1
"""A note is given if the forward problem's error at the sensors exceeds this share of the noise."""
_SENSOR_KEYS = ("measured", "share", "noise")
"""These keys of a problem concern only its sensors, so a `_Setting` does not depend on them."""


class _Setting:
    """A setting holds a problem's body and true solution, which do not depend on its sensors.

    Consecutive cells mostly differ only in their sensors, and then share one setting.
    """

    def __init__(self, problem: Problem) -> None:
        draft = build_draft(problem, build_domain(problem))
        self.solution = build_solution(problem, draft.body)
        self.built = with_exact_conditions(draft, self.solution)
        self.warnings = file_warnings(problem, draft.body.domain)
        self.latest: Experiment | None = None
        """This is the last experiment that was built, whose work the next one reuses."""


@lru_cache(maxsize=1)
def _setting(problem_json: str) -> _Setting:
    """Return the setting of a problem, which is given as JSON so that it can key the cache."""
    return _Setting(json.loads(problem_json))


class Simulated(Case):
    """This case is a problem from the config, whose true solution is known.

    If the body has uncertain parameters, each draw gives the solver values that are perturbed at
    random by their standard uncertainties. That is equivalent to manufacturing the body anew for
    each draw, but lets all draws share one true solution.
    """

    def __init__(self, sweep: Sweep, template: Problem, cell: Cell) -> None:
        self._seed = sweep["seed"]
        self._deltas = sweep["grid"]["delta"]
        problem = at_cell(template, cell)
        self.problem = problem
        self.equation = problem["equation"]
        self.placement = problem["sources"]
        without_sensors = problem | dict.fromkeys(_SENSOR_KEYS)
        self._setting = _setting(json.dumps(without_sensors))
        self.solution = self._setting.solution
        self.body = self._setting.built.body
        self.sensors = sensors_of(problem, self.body, int(cell.get("M", 0)))
        has_u, has_dudn = self.sensors.measures.T
        points = self.sensors.points
        normals = self.sensors.normals
        self.observations = Observations(points[has_u], points[has_dudn], normals[has_dudn])
        self.parameters = uncertain_parameters(self.body)
        if self.parameters:  # each draw has a different body
            self.batch = 1
        else:  # one batch is still held while the next is drawn, so two must fit
            self.batch = max(SLAB_ENTRIES // (2 * self.observations.size), 1)

    @cached_property
    def exact(self) -> Array:
        """These are the (rows,) data without noise."""
        return self._readings(self.solution, self.sensors.points)

    def _readings(self, solution: ExactSolution, points: Array) -> Array:
        """Return the (rows,) data of sensors that sit at these points."""
        u, gradient = solution(points)
        dudn = np.sum(gradient * self.sensors.normals, axis=1)
        has_u, has_dudn = self.sensors.measures.T
        return np.concatenate([u[has_u], dudn[has_dudn]])

    @cached_property
    def noise(self) -> Noise:
        return Noise(self.problem["noise"], self.observations, self.exact)

    def errors(self, draws: range) -> Errors:
        """Return the errors of the data in these draws: noise, and that of misplaced sensors.

        A sensor that is displaced out of the body is moved to the nearest point of the boundary.
        """
        noise = self.noise.draw(self._seed, draws)
        stated = self.problem["noise"]["position"]
        std = self.problem["position_std"] if stated is None else stated
        if not std:
            return Errors(noise, None)
        points = self.sensors.points
        misplaced = np.empty(noise.shape)
        offsets = std * unit_noise(self._seed, draws, points.size, "gaussian", POSITION_STREAM)
        for index, offset in enumerate(offsets):
            moved = points + offset.reshape(points.shape)
            nearest = self.body.domain.nearest(moved)[0]
            is_outside = nearest.distance > 0
            moved = np.where(is_outside[:, None], nearest.feet, moved)
            misplaced[index] = self._readings(self.solution, moved) - self.exact
        return Errors(noise, misplaced)

    def experiments(self, draws: range, levels: Sequence[Cell]) -> Iterator["NoisyDraws"]:
        errors = self.errors(draws)
        description, body = self._assumed_body(draws)
        for level in levels:
            yield NoisyDraws(self, draws, level, errors, description, body)

    def _assumed_body(self, draws: range) -> BuiltBody:
        """Return the body that the solver is given, with this draw's parameters, if uncertain."""
        if not self.parameters:
            return self._setting.built
        (deviates,) = self.deviates(draws)
        description = moved_description(self._setting.built.description, self.parameters, deviates)
        return BuiltBody(description, build_body(self.body.domain, description))

    def deviates(self, draws: range) -> Array:
        """Return the (draws, parameters) standard normal numbers that perturb the parameters."""
        return unit_noise(self._seed, draws, len(self.parameters), "gaussian", PARAMETER_STREAM)

    def reference(self) -> "NoisyDraws":
        errors = Errors(np.zeros((1, self.observations.size)), None)
        description, body = self._setting.built
        return NoisyDraws(self, range(1), {"delta": 0.0}, errors, description, body)

    def as_data(self, values: Array) -> CauchyData:
        """Arrange (…, rows) values as (…, sensors) arrays of u and ∂u/∂n, NaN if unmeasured."""
        sensors = self.sensors
        padded = np.full((*values.shape[:-1], sensors.measures.size), np.nan)
        padded[..., sensors.measures.T.ravel()] = values
        u, dudn = np.split(padded, 2, axis=-1)
        points = sensors.points.copy()
        normals = sensors.normals.copy()
        return CauchyData(
            points, u, dudn, normals=normals, position_std=self.problem["position_std"]
        )

    def as_experiment(
        self, body: Body, values: Array, zeros_are_exact: bool, delta: float = 0.0
    ) -> Experiment:
        """Return the experiment with these (rows,) values.

        The solver is given the noise's standard deviations at the level δ only if it seeks the
        shape of a face, as it would be in a plant.
        """
        data = self.as_data(values)
        if body.unknown_shape and delta:
            stated = self.as_data(delta * self.noise.std)
            data = replace(data, u_std=stated.u, dudn_std=stated.dudn)
        self._setting.latest = Experiment(
            body,
            data,
            trusted=True,
            zeros_are_exact=zeros_are_exact,
            earlier=self._setting.latest,
        )
        return self._setting.latest

    def rows_used(self, experiment: Experiment) -> Array:
        """Return the (rows,) mask of the rows that the experiment fits; a known flux is not one."""
        return np.asarray(experiment.used[self.sensors.measures.T.ravel()])

    @cached_property
    def typical(self) -> Experiment:
        """This experiment has the basis and the rows that Tikhonov's method uses in every draw.

        Its data are the exact ones plus half the noise's amplitude, which stand for noisy data.
        """
        noisy = self.exact + np.abs(self.noise.amplitude) / 2
        return self.as_experiment(self.body, noisy, zeros_are_exact=False)

    @cached_property
    def is_measured(self) -> Array:
        if has_points(self.problem):
            return nodes_near_sensors(self.sensors, self.nodes, self.body.length)
        mask = np.zeros(len(self.nodes.points), bool)
        for part in measured_parts(self.problem, self.body):
            mask |= part.covers(self.nodes) & (part.depth == 0)
        return mask

    @cached_property
    def truth(self) -> Truth:
        with_unknown_h = {}
        if any(isinstance(condition, UnknownH) for condition in self.body.conditions):
            with_unknown_h = parts_with_unknown_h(self.typical, self.nodes)
        return Truth(self.solution, self.body, self.nodes, self.is_hidden, with_unknown_h)

    @property
    def boundary(self) -> Places:
        return self.truth.boundary

    def places(self, experiments: Experiments, errors: Mapping[str, Error]) -> list[Places]:
        return places_for(errors, self.truth)

    def scores(
        self, answer: Answer, experiments: Experiments, errors: Mapping[str, Error]
    ) -> dict[str, Array]:
        return measured_errors(errors, answer, self.truth)

    def constants(self) -> dict[str, float]:
        truth = self.truth
        if not (np.isfinite(self.exact).all() and 0 < truth.size < np.inf):
            raise ValueError("the exact solution is zero or not finite")
        constants = {"data_max": np.abs(self.exact).max(), "solution_max": truth.size}
        if isinstance(self.solution, Forward):
            # The forward problem's error is estimated by solving it with fewer sources.
            coarser_u, _ = self.solution.coarser(truth.boundary.points)
            constants["solution_error"] = np.abs(coarser_u - truth.u).max() / truth.size
        return constants

    def notes(self) -> list[str]:
        notes = [
            *self._setting.warnings,
            *self.sensors.notes,
            *self.typical.warnings,
            *self.truth.notes,
        ]
        if isinstance(self.solution, Forward):
            notes += self._forward_error_notes(self.solution)
        return notes

    def _forward_error_notes(self, forward: Forward) -> list[str]:
        """Return a note for each δ at which the forward problem's error rivals the noise.

        Both are 2-norms over the rows, in the units of u. The noise is that of the first draw.
        """
        to_u_units = self.observations.in_u_units(self.body.length)
        forward_error = self._readings(forward.coarser, self.sensors.points) - self.exact
        forward_norm = np.linalg.norm(to_u_units * forward_error)
        errors = self.errors(range(1))
        notes = []
        for delta in self._deltas:
            noise_norm = np.linalg.norm(to_u_units * errors.at(delta))
            if forward_norm > _WELL_BELOW * noise_norm:
                notes.append(
                    f"at δ = {delta:g}, the error of the truth at the sensors is not well below "
                    "the noise, and so acts as further noise; see solution_error"
                )
        return notes


@dataclass(eq=False)
class NoisyDraws(Experiments):
    """The readings of these draws are the exact data plus `errors` at the noise level δ."""

    case: Simulated
    draws: range
    level: Cell
    errors: Errors
    description: BodyDescription
    body: Body

    @cached_property
    def noise(self) -> Array:
        """These are the (draws, rows) errors of the readings."""
        return self.errors.at(self.level["delta"])

    def data(self) -> CauchyData:
        return self.case.as_data(self.case.exact + self.noise)

    def noise_norm(self) -> Array:
        return np.asarray(np.linalg.norm(self.noise, axis=1))

    def experiment(self, zeros_are_exact: bool) -> Experiment:
        (noise,) = self.noise
        values = self.case.exact + noise
        delta = self.level["delta"]
        return self.case.as_experiment(self.body, values, zeros_are_exact, delta)

    def noise_std(self, experiment: Experiment) -> float:
        fitted_noise = self.noise[:, self.case.rows_used(experiment)]
        return float(np.sqrt(np.mean(fitted_noise**2)))
