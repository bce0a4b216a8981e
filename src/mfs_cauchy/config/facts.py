"""This module derives the `Facts` of a study's problem or measurement from its built bodies."""

from ..body.tolerances import uncertain_parameters
from ..errors import InputError
from ..experiment.experiment import Experiment
from ..reconstruction.tikhonov.settings import states_noise
from .checks.problem import Bodies
from .records import Facts, Problem, hidden_conditions, true_face
from .sensors import given_sensors, has_points
from .variables import at_cell


def problem_facts(problem: Problem, bodies: Bodies, first_cell: dict[str, float]) -> Facts:
    facts = _of_bodies(bodies)
    facts["is_uncertain"] |= bool(problem["position_std"])
    facts["is_nonlinear"] |= bool(true_face(problem))
    facts["shares_svd"] = not facts["is_uncertain"] and not facts["is_nonlinear"]
    tables = [
        value
        for entry in hidden_conditions(problem)
        for value in entry.values()
        if isinstance(value, dict)
    ]
    facts["is_nonlinear"] |= any("u" in table for table in tables)
    if has_points(problem):
        facts["sensor_count"] = max(
            len(given_sensors(at_cell(problem, {**first_cell, **cell}), body.domain).points)
            for cell, body in (bodies if "paths" in problem else bodies[:1])
        )
    return facts


def measurement_facts(experiments: list[Experiment], bodies: Bodies) -> Facts:
    """Return a measurement's facts, given one experiment for each of its sets of files."""
    facts = _of_bodies(bodies)
    facts["has_conditions"] |= any(experiment.body.is_constrained for experiment in experiments)
    facts["is_uncertain"] |= any(
        experiment.position_std.any() or experiment.parameters for experiment in experiments
    )
    facts["sensor_count"] = max(len(experiment.sensors) for experiment in experiments)
    facts["frames"] = max(len(experiment.values) for experiment in experiments)
    facts["knows_noise"] = all(map(states_noise, experiments))
    return facts


def _of_bodies(of_cells: Bodies) -> Facts:
    """Return the facts that follow from the bodies alone, with defaults for the others."""
    bodies = [body for _, body in of_cells]
    regions = [body.materials.regions for body in bodies]
    if len({(own.domain.dimension, len(own.domain.holes)) for own in bodies}) > 1:
        raise InputError("the bodies of one study must have the same dimension and number of holes")
    return Facts(
        dimension=bodies[0].domain.dimension,
        boundary_count=len(bodies[0].domain.boundaries),
        pieces=max(len(own.pieces) if own else 1 for own in regions),
        has_conditions=bodies[0].is_constrained,
        is_nonlinear=any(body.is_nonlinear for body in bodies),
        is_uncertain=any(uncertain_parameters(body) for body in bodies),
        shares_svd=False,
        sensor_count=0,
        frames=1,
        knows_noise=True,
    )
