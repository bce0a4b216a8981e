"""This module derives the `Facts` of a study's problem or measurement from its built bodies.

The facts are such as the dimension, the number of sensors and whether the body is nonlinear.
`check.py` stores them with the study, so that the solver can be chosen and the jobs' costs
estimated without building a body again. `Bodies` lists each combination of values of the `$name`
variables as a (cell, body) pair.
"""

from ..body.tolerances import uncertain_parameters
from ..errors import InputError
from ..experiment.experiment import Experiment
from ..reconstruction.tikhonov.settings import states_noise
from .checks.problem import Bodies
from .records import Facts, Problem, hidden_conditions, true_face
from .sensors import given_sensors, has_points
from .variables import at_cell


def problem_facts(problem: Problem, bodies: Bodies, first_cell: dict[str, float]) -> Facts:
    """Return a problem's facts. `first_cell` holds the first value of each of the study's axes."""
    facts = _facts_of_bodies(bodies)
    facts["is_uncertain"] |= bool(problem["position_std"])
    facts["is_nonlinear"] |= bool(true_face(problem))
    facts["shares_svd"] = not facts["is_uncertain"] and not facts["is_nonlinear"]
    # The solver never sees the hidden conditions, so they have no bearing on `shares_svd`.
    facts["is_nonlinear"] |= _has_nonlinear_hidden_condition(problem)
    if has_points(problem):
        facts["sensor_count"] = _most_given_sensors(problem, bodies, first_cell)
    return facts


def _has_nonlinear_hidden_condition(problem: Problem) -> bool:
    """Tell whether a condition of the forward problem has a value that is a table against u."""
    return any(
        isinstance(value, dict) and "u" in value
        for entry in hidden_conditions(problem)
        for value in entry.values()
    )


def _most_given_sensors(problem: Problem, bodies: Bodies, first_cell: dict[str, float]) -> int:
    """Return the largest number of sensors in any cell, for a problem that gives their points."""
    if "paths" not in problem:  # only an axis of files can change the number
        bodies = bodies[:1]
    counts = []
    for cell, body in bodies:
        problem_in_cell = at_cell(problem, {**first_cell, **cell})
        sensors = given_sensors(problem_in_cell, body.domain)
        counts.append(len(sensors.points))
    return max(counts)


def measurement_facts(experiments: list[Experiment], bodies: Bodies) -> Facts:
    """Return a measurement's facts, given one experiment for each of its sets of files."""
    facts = _facts_of_bodies(bodies)
    facts["has_conditions"] |= any(experiment.body.is_constrained for experiment in experiments)
    facts["is_uncertain"] |= any(
        experiment.position_std.any() or experiment.parameters for experiment in experiments
    )
    facts["sensor_count"] = max(len(experiment.sensors) for experiment in experiments)
    facts["frames"] = max(len(experiment.values) for experiment in experiments)
    facts["knows_noise"] = all(map(states_noise, experiments))
    return facts


def _facts_of_bodies(cells_and_bodies: Bodies) -> Facts:
    """Return the facts that follow from the bodies alone, with defaults for the others."""
    bodies = [body for _, body in cells_and_bodies]
    all_regions = [body.materials.regions for body in bodies]
    topologies = {(body.domain.dimension, len(body.domain.holes)) for body in bodies}
    if len(topologies) > 1:
        raise InputError("the bodies of one study must have the same dimension and number of holes")
    return Facts(
        dimension=bodies[0].domain.dimension,
        boundary_count=len(bodies[0].domain.boundaries),
        pieces=max(len(regions.pieces) if regions else 1 for regions in all_regions),
        has_conditions=bodies[0].is_constrained,
        is_nonlinear=any(body.is_nonlinear for body in bodies),
        is_uncertain=any(uncertain_parameters(body) for body in bodies),
        shares_svd=False,
        sensor_count=0,
        frames=1,
        knows_noise=True,
    )
