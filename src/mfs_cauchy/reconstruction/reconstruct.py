"""From an experiment to a field."""

from threadpoolctl import threadpool_limits

from ..body.functions import Probe
from ..experiment.experiment import Experiment
from .convection import mean_h
from .diagnosis import Cause
from .factorizations import Factorizations
from .field import Field
from .limits import lacking_resolution, unresolved_layer, vague_band
from .passes import fit_in_passes
from .recipe.choices import Recipe, check_recipe
from .residual import (
    ambiguous_convection,
    beyond_tables,
    contradicted_conditions,
    shared_heat_source,
    unmet_conditions,
)
from .scatter import excess_scatter


# NumPy and SciPy each bring a pool of threads, and on these small matrices the two fight.
@threadpool_limits.wrap(limits=1)
def solve(
    experiment: Experiment, recipe: Recipe | None, shared: Factorizations | None = None
) -> Field:
    """Return the field by the paper's recipe, or else by `auto`, with all its warnings."""
    if recipe is not None:
        check_recipe(recipe, experiment)
    if shared is not None:
        shared.prepare(experiment, recipe.sources if recipe else None)
    outcome = fit_in_passes(experiment, recipe, shared)
    field = Field(experiment, outcome, shared.probe if shared else Probe.at)
    for check in (unmet_conditions, beyond_tables, ambiguous_convection, excess_scatter):
        field.warnings += check(field)
    for check in (shared_heat_source, lacking_resolution, unresolved_layer, vague_band):
        field.warnings += check(field)
    if not any(concern.cause is Cause.MISFIT for concern in field.concerns):
        field.warnings += contradicted_conditions(field)
    for index, (bands, warnings) in mean_h(field).items():
        field.mean_h[index] = bands
        field.warnings += warnings
    return field
