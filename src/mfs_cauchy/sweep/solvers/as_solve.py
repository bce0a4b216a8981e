"""This module solves one draw of a study as `mfs-cauchy solve` would, with all its warnings.

The solvers `Auto` and `Tikhonov` both return its `FieldAnswer`, which adapts the resulting `Field`
to the interface by which a study scores answers. A draw is one sample of the noise, or one choice
of held-out sensors. It has several frames if it is a recording in time. A field's `concerns` map
each doubt about the fit, which has a `cause`, to the text of its warning.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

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
"""These causes of a concern each have a status of the same meaning."""


class _Trace(NamedTuple):
    """A trace holds u or ∂u/∂n, and its standard deviation, both as (frames, points)."""

    mean: Array
    std: Array


class FieldAnswer(Answer):
    """This answer is the field by Tikhonov MFS with the settings `tikhonov`, or by `auto` if None.

    The first axis of its arrays runs over the experiment's frames. `shared` caches factorizations
    from one draw to the next.
    """

    def __init__(
        self, experiment: Experiment, tikhonov: TikhonovSettings | None, shared: Factorizations
    ) -> None:
        experiment.check_counts()
        self._tikhonov = tikhonov
        field = solve(experiment, tikhonov, shared)
        if isinstance(field, WornWall):
            (only_frame,) = field.frames
            field, face = only_frame
            assert field.experiment.face is not None
            order = field.experiment.face.vertices
            self.face = (face.points[order], face.std[order])
        self.field = field
        self._field = field  # the same, but typed as never None
        self.body = self._field.body
        self._mixtures = [
            part.mixture for solution in self._field.solutions for part in solution.parts
        ]
        """These are the posteriors of the groups of frames that were solved together."""
        self._traces: dict[tuple[Places, bool], _Trace] = {}

    def _trace(self, places: Places, is_normal: bool) -> _Trace:
        """Return the trace of ∂u/∂n if `is_normal`, and else of u. Each is computed once."""
        key = (places, is_normal)
        if key not in self._traces:
            normals = places.normals if is_normal else None
            traces = self._field.traces(places.points, normals)[0]
            if not np.isfinite(traces).all():
                raise ValueError("the reconstruction is not finite")
            mean, std = traces.reshape(2, -1, len(places.points))
            self._traces[key] = _Trace(mean, std)
        return self._traces[key]

    def u(self, places: Places) -> Array:
        return self._trace(places, is_normal=False).mean

    def u_std(self, places: Places) -> Array:
        return self._trace(places, is_normal=False).std

    def dudn(self, places: Places) -> Array:
        return self._trace(places, is_normal=True).mean

    def dudn_std(self, places: Places) -> Array:
        return self._trace(places, is_normal=True).std

    def flux(self, places: Places) -> Array:
        return self._field.mean_flux(places.points, places.normals)

    def system(self, frame: int) -> System:
        """Return the Tikhonov problem of one frame, in the last Gauss–Newton iteration."""
        for solution in self._field.solutions:
            for frames, _, mixture in solution.parts:
                is_frame = solution.frames[frames] == frame
                if mixture.system is not None and is_frame.any():
                    return replace(mixture.system, path=mixture.system.path[is_frame])
        raise ValueError(f"Tikhonov MFS did not solve the frame {frame}")

    def status(self) -> Status:
        """Return the lowest-numbered status that applies, or `OK` if there is none."""
        statuses = []
        for concern in self._field.concerns:
            if concern.cause is Cause.NO_OPTIMUM:  # its subject is the status of the search for α
                statuses.append(Status(int(concern.subject)))
            elif concern.cause in _STATUSES:
                statuses.append(_STATUSES[concern.cause])
        if self._is_poor_fit():
            statuses.append(Status.POOR_FIT)
        return min(statuses, default=Status.OK)

    def _is_poor_fit(self) -> bool:
        """Tell whether the iteration warned, a face was not found, or `auto` has any doubt."""
        field = self._field
        has_doubts = field.concerns or any(flags.any() for flags in field.suspect.values())
        if self.face is not None:
            _, face_std = self.face
            if np.isnan(face_std).any():
                return True
        is_auto = self._tikhonov is None
        return bool(field.iteration_warnings or (is_auto and has_doubts))

    def numbers(self) -> dict[str, Array]:
        """Return the chosen α, or the residual and solution norms if α was given."""
        if self._tikhonov is None or not isinstance(self._tikhonov.rule, GivenAlpha):
            return {"alpha_chosen": np.atleast_1d(self._field.alpha)}
        by_group = [
            mixture.system.norms(mixture.alpha) for mixture in self._mixtures if mixture.system
        ]
        return {name: np.concatenate([norms[name] for norms in by_group]) for name in by_group[0]}

    def warnings(self, scores: Mapping[str, Array]) -> dict[str, int]:
        """Return the field's warnings, except those that are reported elsewhere.

        The status covers those about α, and the case's notes cover those about the experiment.
        """
        field = self._field
        of_alpha = (Cause.NO_OPTIMUM, *_STATUSES)
        reported = [text for concern, text in field.concerns.items() if concern.cause in of_alpha]
        reported += field.experiment.warnings
        return {text: 1 for text in field.warnings if text not in reported}
