"""From a domain and data to a field."""

from collections.abc import Mapping, Sequence
from typing import Any

from threadpoolctl import threadpool_limits

from ..errors import InputError
from ..experiment.experiment import Experiment, known_surface
from ..experiment.readings import CauchyData
from ..geometry.domain import Domain
from .diagnosis import Cause
from .field import Field
from .plain import Recipe
from .residual import contradicted_conditions, unmet_conditions
from .solver import Solver


def reconstruct(
    domain: Domain,
    data: CauchyData,
    *,
    known: Sequence[Mapping[str, Any]] | None = None,
    insulated: bool = False,
    conductivity: float | None = None,
    axisymmetric: bool = False,
    criterion: str | None = None,
    alpha: float | None = None,
    N: int | None = None,
    R: float | None = None,
    R_in: float | None = None,
) -> Field:
    """The harmonic field in the domain that explains the data, with its uncertainty.

    `known` lists conditions on parts of the boundary, and `insulated` stands for [{"flux": 0}].
    With no further argument the method is `auto`. Any of the last five selects the paper's recipe:
    N sources on circles of radius R and, in holes, R_in, with `alpha` given or from `criterion`.
    """
    experiment = Experiment(
        known_surface(domain, known, insulated, conductivity, axisymmetric), data
    )
    return solve(experiment, conductivity, criterion, alpha=alpha, N=N, R=R, R_in=R_in)


# NumPy and SciPy each bring a pool of threads, and on these small matrices the two fight.
@threadpool_limits.wrap(limits=1)
def solve(
    experiment: Experiment, conductivity: float | None, criterion: str | None, **by_hand: Any
) -> Field:
    """The field, by `auto` unless the options ask for the paper's recipe."""
    solver = Solver(experiment, _recipe(experiment, criterion, by_hand))
    field = Field(experiment, *solver.fit(experiment.values), conductivity)
    field.warnings += unmet_conditions(field)
    if not any(concern.cause is Cause.MISFIT for concern in field.concerns):
        field.warnings += contradicted_conditions(field)
    return field


def _recipe(
    experiment: Experiment, criterion: str | None, by_hand: Mapping[str, Any]
) -> Recipe | None:
    """The paper's recipe, if the options ask for it."""
    given = any(option is not None for option in by_hand.values())
    if criterion == "auto" and given:
        raise InputError("`auto` picks alpha, N, R and R_in itself; name another criterion")
    if given or criterion not in (None, "auto"):
        return Recipe(experiment.space, criterion, **by_hand)
    return None
