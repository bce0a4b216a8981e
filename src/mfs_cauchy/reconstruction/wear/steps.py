"""This module moves a face of unknown shape from one Gauss–Newton iteration to the next.

The face is the hot side of a wall, at the temperature of the melt. It is given by its *depth* τ on
each of n lines across the wall: 0 as built, and 1 at the cold side. Each iteration of
`gauss_newton` linearizes about the present face τ₀, for a single frame, and finds depths τ. The
next face is

    τ₀ + θ (τ − τ₀),

where θ ≤ 1 damps overshooting, bounds the step, and keeps the face short of every sound sensor.
"""

from contextlib import suppress

import numpy as np

from ...arrays import Array
from ...body.damping import Damping
from ...body.wear.lines import LEAST_DEPTH, MOST_DEPTH, FieldLines
from ...body.wear.space import Face, WornSpace, depth_functionals
from ...errors import InputError
from ...experiment.experiment import LEAST_VALUES, Experiment, has_enough
from ..checks.diagnosis import FEW_VALUES
from ..solution import Solution

_LONGEST_STEP = 0.2
"""One step changes the depth, which is 1 at the cold side, by at most this much."""
_TO_A_SENSOR = 0.8
"""One step may go this share of the way to a sound sensor."""
_HALVINGS = 6
"""A step that gives no valid body is tried this many times, each half as long as the last."""
_NONLINEARITY = 0.1
"""A linear step is taken to get this share of the misfit wrong."""
_USUAL_NOISE = 0.005
"""The usual noise is this share of the median difference between a reading and the melt."""


class FaceSteps:
    """This holds the face as the iterations move it.

    Attributes:
        experiment: the experiment on the body with the present face.
        face: the present face.
        in_the_melt: which sensors read the melt's value, and so say nothing of the wall.
        warnings: the warnings of what has been assumed.
    """

    def __init__(
        self, built: Experiment, lines: FieldLines, start: Array | None, frame: int | None = None
    ) -> None:
        """Start from the depths `start`, or else from the drawing.

        `built` is one frame's experiment on the drawing, and `frame` is its number for messages.
        """
        self.in_the_melt = _reads_the_melt(built)
        self._built = built.without(self.in_the_melt)
        if not has_enough(self._built.used[None], built.body)[0]:
            when = f" in time frame {frame}" if frame else ""
            raise InputError(
                f"{self.in_the_melt.sum()} sensor(s) read the melt's own value{when}, which leaves "
                f"fewer than {LEAST_VALUES} to find the face with"
            )
        self.warnings: list[str] = []
        self._assume_noise()
        self._lines = lines
        self._damping = Damping(1, lines.count)
        # These are each sensor's depth, and the index of the line that is nearest to it.
        self._sensor_depths, self._sensor_lines = lines.locate(built.observations.u_points)
        self.face = Face(lines, np.zeros(lines.count))
        self._move(self.face.depths if start is None else start, self._built.used, most=np.inf)

    def _assume_noise(self) -> None:
        """Assume a noise of u if none is stated and the readings are few.

        A few readings cannot tell their noise from wear, but the melt gives it a scale.
        """
        built = self._built
        is_read = built.used & built.observations.is_u
        if 0 < is_read.sum() < FEW_VALUES and np.isnan(built.stated[0, is_read]).all():
            noise = _USUAL_NOISE * np.nanmedian(distances_from_melt(built))
            self._built = built.with_noise_of_u(noise)
            self.warnings.append(
                f"the noise of u is not stated, and {is_read.sum()} readings cannot tell it from "
                f"wear, so it is taken as {noise:.2g}; state u_std"
            )

    def remaining(self, solution: Solution) -> float:
        """Return the size of the step that a solution asks for, where 1 is a clear change.

        That is two standard deviations of the depth, or five times the noise at the sensors.
        """
        depths, std = solution.evaluate(depth_functionals(self._lines.count))[:, 0]
        step = self._step_to(depths)
        in_depth = np.max(np.abs(step) / (2 * std + 1e-4))
        assert isinstance(solution.space, WornSpace)
        is_sound = _sound_rows(solution)
        observations = solution.experiment.observations.select(is_sound)
        at_sensors = observations.data_of(solution.space.of_depths(step[:, None]))[:, 0]
        in_noise = np.sqrt(np.mean((at_sensors / solution.noise[0, is_sound]) ** 2))
        return float(max(in_depth, in_noise / 5))

    def advance(self, solution: Solution) -> None:
        """Move towards the face that an iteration has found."""
        (depths,) = solution.means(depth_functionals(self._lines.count))
        step = self._step_to(depths)
        # The damping judges the step as it will be taken, which is cut to the longest.
        too_long_by = max(np.abs(step).max() / _LONGEST_STEP, 1)
        step *= self._damping.shares(step[None] / too_long_by)
        self._move(self.face.depths + step, _sound_rows(solution))

    def _step_to(self, depths: Array) -> Array:
        """Return τ − τ₀, with τ kept within the range of the lines."""
        return np.clip(depths, LEAST_DEPTH, MOST_DEPTH) - self.face.depths

    def _move(self, target: Array, sound_rows: Array, most: float = _LONGEST_STEP) -> None:
        """Move towards the target depths, by at most `most` on any line.

        The face stays short of the sensors of the sound rows, and crosses nothing.
        """
        depths = self.face.depths
        step = target - depths
        sound = sound_rows.reshape(2, -1).any(axis=0)  # a sensor is sound by its u or its dudn
        lines = self._sensor_lines[sound]
        room = _TO_A_SENSOR * np.maximum(self._sensor_depths[sound] - depths[lines], 1e-3)
        too_long_by = np.abs(step).max() / most
        too_near_by = (step[lines] / room).max(initial=1)
        step = step / max(too_long_by, too_near_by)
        for halving in range(_HALVINGS):
            with suppress(InputError):  # raised if the outline crosses itself
                moved = self._built.with_face(Face(self._lines, depths + step / 2**halving))
                can_be_fitted = has_enough(moved.used[None], moved.body)[0]
                if moved.face and can_be_fitted and not (moved.is_passed & sound).any():
                    self.experiment = moved
                    self.face = moved.face
                    return
        self.experiment = self._built.with_face(self.face)

    def overtaken(self, depths: Array, std: Array) -> Array:
        """Tell which sensors a face with these depths is clearly beyond."""
        least_depths = depths - 3 * std
        return np.asarray(least_depths[self._sensor_lines] > self._sensor_depths + 0.01)


def _sound_rows(solution: Solution) -> Array:
    """Return the mask of the rows that have a reading which does not seem faulty."""
    return np.asarray(solution.experiment.used & ~solution.suspect[0])


def distances_from_melt(experiment: Experiment) -> Array:
    """Return how far each sensor's u is from the melt's value."""
    melt = experiment.body.unknown_shape
    assert melt is not None
    return np.asarray(np.abs(experiment.values[0, experiment.observations.is_u] - melt.given["u"]))


def _reads_the_melt(experiment: Experiment) -> Array:
    """Return the (sensors,) mask of readings of u that do not differ from the melt's value."""
    melt = experiment.body.unknown_shape
    distances = distances_from_melt(experiment)
    if melt is None or np.isnan(distances).all():
        return np.zeros(len(distances), bool)
    noise = np.nan_to_num(experiment.stated[0, experiment.observations.is_u])
    std = np.hypot(noise, melt.tolerances.get("u", 0.0))
    return np.asarray(distances < 3 * std + _USUAL_NOISE * np.nanmedian(distances))


def linearization_noise(experiment: Experiment, space: WornSpace, excess: Array) -> Array:
    """Return the (1, rows) linearization error that is allowed to a step far from the answer.

    `excess` is the readings less the particular solution's data, and `space.current` is what the
    present depths add to that solution. Their difference is the present face's misfit. The error is
    a share of its upper quartile for each kind of reading, so that faulty sensors do not raise it.
    """
    assert space.current is not None
    misfits = np.abs(excess - experiment.observations.data_of(space.current).T)
    noise = np.zeros(misfits.shape)
    for kind in experiment.observations.kinds.values():
        if experiment.used[kind].any():
            noise[:, kind] = _NONLINEARITY * np.nanquantile(misfits[:, kind], 0.75)
    return noise
