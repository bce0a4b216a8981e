"""What a study's case turns out to be, once its bodies are built."""

from ..body.tolerances import uncertain_inputs
from ..experiment.experiment import Experiment
from ..reconstruction.recipe.choices import states_noise
from .check_problem import Bodies
from .records import Facts, Problem, hidden_conditions
from .sensors import given_sensors, has_points
from .variables import at_cell


def problem_facts(problem: Problem, bodies: Bodies, first_cell: dict[str, float]) -> Facts:
    facts, first = _of_bodies(bodies), at_cell(problem, first_cell)
    facts["is_uncertain"] |= bool(problem["position_std"])
    facts["shares_svd"] = not facts["is_uncertain"] and not facts["is_nonlinear"]
    tables = [
        x for entry in hidden_conditions(problem) for x in entry.values() if isinstance(x, dict)
    ]
    facts["is_nonlinear"] |= any("u" in table for table in tables)
    if has_points(problem):
        facts["sensor_count"] = len(given_sensors(first, bodies[0][1].domain).points)
    return facts


def measurement_facts(experiment: Experiment, bodies: Bodies) -> Facts:
    facts = _of_bodies(bodies)
    facts["has_conditions"] |= experiment.surface.is_constrained
    facts["is_uncertain"] |= bool(experiment.position_std.any())
    facts["sensor_count"] = len(experiment.sensors)
    facts["frames"] = len(experiment.values)
    facts["knows_noise"] = states_noise(experiment)
    return facts


def _of_bodies(bodies: Bodies) -> Facts:
    surfaces = [surface for _, surface in bodies]
    regions = [surface.materials.regions for surface in surfaces]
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
