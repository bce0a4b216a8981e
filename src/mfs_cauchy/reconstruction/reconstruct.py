"""This module solves an experiment, and checks the field that results.

`solve` is the one way into this package, for the commands and for studies. It runs the Gauss–Newton
iteration, makes a `Field` of the outcome, and adds the warnings. The method is Tikhonov MFS, the
paper's, which has fixed sources and one α; or `auto`, which averages over many priors by their
marginal likelihoods.

A *worn wall* is a body with a face of unknown shape, such as a furnace's lining. Each frame, or
time of the recording, then has a different body, and is solved by itself.
"""

import logging

from threadpoolctl import threadpool_limits

from ..body.functions import Functionals
from ..body.wear.drawing import Drawing
from ..body.wear.lines import FieldLines
from ..experiment.experiment import Experiment
from .checks.diagnosis import Cause
from .checks.limits import lacking_resolution, unresolved_layer, vague_band
from .checks.residual import (
    ambiguous_convection,
    beyond_tables,
    contradicted_conditions,
    shared_heat_source,
    unmet_conditions,
)
from .checks.scatter import excess_scatter
from .factorizations import Factorizations
from .field import Field
from .iteration import gauss_newton
from .quantities.convection import mean_h
from .tikhonov.settings import TikhonovSettings, check_tikhonov_settings
from .wear.estimate import estimate_face
from .wear.steps import FaceSteps
from .wear.wall import WornFrame, WornWall

_log = logging.getLogger(__name__)


# NumPy and SciPy each bring a pool of threads, and on these small matrices the two fight.
@threadpool_limits.wrap(limits=1)
def solve(
    experiment: Experiment, tikhonov: TikhonovSettings | None, shared: Factorizations | None = None
) -> Field:
    """Return the field by Tikhonov MFS if it has settings, or else by `auto`, with all warnings.

    `shared` caches the factorizations for further experiments with the same body and sensors.
    """
    if tikhonov is not None:
        check_tikhonov_settings(tikhonov, experiment)
    if experiment.body.unknown_shape:
        return _solve_worn_wall(experiment)
    if shared is not None:
        shared.prepare(experiment, tikhonov.sources if tikhonov else None)
    outcome = gauss_newton(experiment, tikhonov, shared)
    field = Field(experiment, outcome, shared.functionals if shared else Functionals.at)
    _check(field)
    for index, (bands, warnings) in mean_h(field).items():
        field.mean_h[index] = bands
        field.warnings += warnings
    return field


def _solve_worn_wall(experiment: Experiment) -> WornWall:
    """Find the face in each frame, starting from the last one that could be trusted.

    A face is given by its depths on `lines` that run across the wall as it was drawn.
    """
    lines = FieldLines(Drawing(experiment.body), experiment.resolution.of_data)
    frames = []
    start = None
    for index in range(len(experiment.values)):
        _log.info("finding the face: %d of %d frames done", index, len(experiment.values))
        as_built = experiment.in_frame(index)
        frame_number = index + 1 if experiment.has_frames else None
        steps = FaceSteps(as_built, lines, start, frame_number)
        outcome = gauss_newton(steps.experiment, None, face=steps)
        field = Field(steps.experiment, outcome)
        _check(field)
        face = estimate_face(field, steps, as_built)
        field.warnings = [*face.warnings, *field.warnings]
        field.solutions[0].space.release()  # or each frame would keep its factorization
        frames.append(WornFrame(field, face))
        if face.is_trusted:
            start = steps.face.depths
    return WornWall(experiment, frames)


def _check(field: Field) -> None:
    """Add the warnings of those checks that need the whole field."""
    checks = [unmet_conditions, beyond_tables, ambiguous_convection, excess_scatter]
    checks += [shared_heat_source, lacking_resolution]
    if not field.body.unknown_shape:
        checks += [unresolved_layer, vague_band]
    if not any(concern.cause is Cause.MISFIT for concern in field.concerns):
        checks.append(contradicted_conditions)
    for check in checks:
        field.warnings += check(field)
