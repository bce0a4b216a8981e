"""This module derives the `Facts` of a study's problem or measurement from its built bodies."""

from ..body.tolerances import uncertain_inputs
from ..errors import InputError
from ..experiment.experiment import Experiment
from ..reconstruction.recipe.choices import states_noise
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
            len(given_sensors(at_cell(problem, {**first_cell, **cell}), surface.domain).points)
            for cell, surface in (bodies if "paths" in problem else bodies[:1])
        )
    return facts


def measurement_facts(experiments: list[Experiment], bodies: Bodies) -> Facts:
    """Return a measurement's facts, given one experiment for each of its sets of files."""
    facts = _of_bodies(bodies)
    facts["has_conditions"] |= any(experiment.surface.is_constrained for experiment in experiments)
    facts["is_uncertain"] |= any(
        experiment.position_std.any() or experiment.inputs for experiment in experiments
    )
    facts["sensor_count"] = max(len(experiment.sensors) for experiment in experiments)
    facts["frames"] = max(len(experiment.values) for experiment in experiments)
    facts["knows_noise"] = all(map(states_noise, experiments))
    return facts


def _of_bodies(bodies: Bodies) -> Facts:
    """Return the facts that follow from the bodies alone, with defaults for the others."""
    surfaces = [surface for _, surface in bodies]
    regions = [surface.materials.regions for surface in surfaces]
    if len({(own.domain.dimension, len(own.domain.holes)) for own in surfaces}) > 1:
        raise InputError("the bodies of one study must have the same dimension and number of holes")
    return Facts(
        dimension=surfaces[0].domain.dimension,
        boundary_count=len(surfaces[0].domain.boundaries),
        pieces=max(len(own.pieces) if own else 1 for own in regions),
        has_conditions=surfaces[0].is_constrained,
        is_nonlinear=any(surface.is_nonlinear for surface in surfaces),
        is_uncertain=any(uncertain_inputs(surface) for surface in surfaces),
        shares_svd=False,
        sensor_count=0,
        frames=1,
        knows_noise=True,
    )
