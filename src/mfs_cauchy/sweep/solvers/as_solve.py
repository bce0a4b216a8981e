"""This module solves one draw as `mfs-cauchy solve` would, with all its warnings."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...experiment.experiment import Experiment
from ...geometry.places import Places
from ...reconstruction.checks.diagnosis import Cause
from ...reconstruction.factorizations import Factorizations
from ...reconstruction.reconstruct import solve
from ...reconstruction.tikhonov.rules import GivenAlpha
from ...reconstruction.tikhonov.settings import TikhonovSettings
from ...reconstruction.tikhonov.system import System
from ...reconstruction.wear.wall import WornWall
from ...regularization.search import Status
from ...scoring.answer import Answer

_STATUSES = {Cause.RUNAWAY: Status.RUNAWAY, Cause.UNRESOLVED: Status.UNRESOLVED}


class FieldAnswer(Answer):
    """This answer is the field by `tikhonov` (Tikhonov with fixed sources), or by `auto` if None.

    The first axis of its arrays runs over the experiment's frames.
    """

    def __init__(
        self, experiment: Experiment, tikhonov: TikhonovSettings | None, shared: Factorizations
    ) -> None:
        experiment.check_counts()
        self._tikhonov = tikhonov
        field = solve(experiment, tikhonov, shared)
        if isinstance(field, WornWall):
            ((field, face),) = field.frames
            assert field.experiment.face is not None
            order = field.experiment.face.vertices
            self.face = (face.points[order], face.std[order])
        self.field = self._field = field
        self.body = self._field.body
        self._mixtures = [
            part.mixture for solution in self._field.solutions for part in solution.parts
        ]
        self._traces: dict[tuple[Places, bool], Array] = {}

    def _at(self, places: Places, is_normal: bool) -> Array:
        """Return u or ∂u/∂n and its standard deviation, stacked as (2, frames, points)."""
        if (places, is_normal) not in self._traces:
            traces = self._field.traces(places.points, places.normals if is_normal else None)[0]
            if not np.isfinite(traces).all():
                raise ValueError("the reconstruction is not finite")
            self._traces[places, is_normal] = traces.reshape(2, -1, len(places.points))
        return self._traces[places, is_normal]

    def u(self, places: Places) -> Array:
        return self._at(places, False)[0]

    def u_std(self, places: Places) -> Array:
        return self._at(places, False)[1]

    def dudn(self, places: Places) -> Array:
        return self._at(places, True)[0]

    def dudn_std(self, places: Places) -> Array:
        return self._at(places, True)[1]

    def flux(self, places: Places) -> Array:
        return self._field.mean_flux(places.points, places.normals)

    def system(self, frame: int) -> System:
        """Return the Tikhonov problem of one frame, in the last Gauss–Newton iteration."""
        for solution in self._field.solutions:
            for frames, _, mixture in solution.parts:
                is_it = solution.frames[frames] == frame
                if mixture.system is not None and is_it.any():
                    return replace(mixture.system, path=mixture.system.path[is_it])
        raise ValueError(f"the recipe did not solve the frame {frame}")

    def status(self) -> Status:
        """Return the lowest-numbered status that applies, or `OK` if there is none."""
        field = self._field
        statuses = [
            Status(int(doubt.subject))
            for doubt in field.concerns
            if doubt.cause is Cause.NO_OPTIMUM
        ]
        statuses += [_STATUSES[doubt.cause] for doubt in field.concerns if doubt.cause in _STATUSES]
        is_odd = field.concerns or any(flags.any() for flags in field.suspect.values())
        has_no_face = self.face is not None and np.isnan(self.face[1]).any()
        if field.iteration_warnings or has_no_face or (is_odd and self._tikhonov is None):
            statuses.append(Status.POOR_FIT)
        return min(statuses, default=Status.OK)

    def numbers(self) -> dict[str, Array]:
        """Return the chosen α, or the residual and solution norms if α was given."""
        if self._tikhonov is None or not isinstance(self._tikhonov.rule, GivenAlpha):
            return {"alpha_chosen": np.atleast_1d(self._field.alpha)}
        norms = [piece.system.norms(piece.alpha) for piece in self._mixtures if piece.system]
        return {name: np.concatenate([piece[name] for piece in norms]) for name in norms[0]}

    def warnings(self, scores: Mapping[str, Array]) -> dict[str, int]:
        """Return the field's warnings, except those that are reported elsewhere.

        The status covers those about α, and the case's notes cover those about the experiment.
        """
        field = self._field
        of_alpha = (Cause.NO_OPTIMUM, *_STATUSES)
        told = [text for concern, text in field.concerns.items() if concern.cause in of_alpha]
        told += field.experiment.warnings
        return {text: 1 for text in field.warnings if text not in told}
