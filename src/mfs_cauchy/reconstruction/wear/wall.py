"""This module joins the frames of a worn wall into one field.

A worn wall has a face of unknown shape, so each frame, or time of the recording, has a different
body. `reconstruct.solve` finds a `Field` for each. `WornWall` evaluates them all as if they were
one field on the *drawing*, which is the body as built, and `WornSamples` does so for their samples.
"""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ...arrays import Array
from ...experiment.experiment import Experiment
from ...experiment.observations import KINDS
from ..field import Field
from ..quantities.samples import FieldSamples
from .estimate import FaceEstimate

_NUMBER = re.compile(r"(\([^()]*\))|(?<![\w.])[-+]?\d[\d.]*(?:e[-+]?\d+)?")
"""This matches numbers. Those in brackets are coordinates, and its group keeps them."""
_MOST_LISTED = 6
"""A warning lists its frames if it has at most this many."""


class WornFrame(NamedTuple):
    """This holds the field and the face of one frame."""

    field: Field
    """This is the field on the body of the last iteration, whose face is very near the estimate."""
    face: FaceEstimate

    def has(self, points: Array) -> Array:
        """Tell which of some (n, 2) points have not been worn away.

        A point has if it lies outside the body by way of the face. The slack allows for the last
        step, between the face that the field was solved with and the estimate.
        """
        solved = self.field.experiment.face
        assert solved is not None
        last_step = np.linalg.norm(self.face.points - solved.lines.face(solved.depths), axis=1)
        slack = last_step.max() + 1e-3 * solved.lines.thickness
        nearest, _ = self.field.domain.nearest(points)
        from_face = shapely.distance(shapely.points(points), shapely.LineString(solved.points))
        is_inside = nearest.distance < slack
        is_beside_another_side = from_face > nearest.distance + slack
        return np.asarray(is_inside | is_beside_another_side)


class WornWall(Field):
    """This is the field of a worn wall, in which each frame has a different body.

    Values are NaN where that body has worn away.

    It is a `Field` for the sake of u, the gradient and the flux, which all go through the three
    methods that it overrides. It does not call `Field.__init__`, since it has no single posterior:
    `solutions`, `traces` and all else that needs one must be taken from each frame's field.

    Attributes:
        experiment: the experiment on the drawing, whose `domain` this field has.
    """

    def __init__(self, experiment: Experiment, frames: Sequence[WornFrame]) -> None:
        self.experiment = experiment
        self.frames = frames
        self.domain = experiment.body.domain
        self.sensors = experiment.sensors
        self.body = experiment.body
        self.alpha = self.stacked([frame.field.alpha for frame in frames])
        self.noise = self._stacked_by_kind([frame.field.noise for frame in frames])
        self.residuals = self._stacked_by_kind([frame.field.residuals for frame in frames])
        self.suspect = self._stacked_by_kind([frame.field.suspect for frame in frames])
        self.warnings = [*experiment.warnings, *self._merged_warnings()]

    def _stacked_by_kind(self, by_frame: list[dict[str, Array]]) -> dict[str, Array]:
        return {kind: self.stacked([arrays[kind] for arrays in by_frame]) for kind in KINDS}

    def stacked(self, values: Sequence[ArrayLike], axis: int = 0) -> Array:
        """Join the frames' values along an axis, which they lack if the data had no frames."""
        return np.stack(values, axis) if self.experiment.has_frames else np.asarray(values[0])

    def in_each_frame(self, points: ArrayLike, values: Callable[[int, Array], Array]) -> Array:
        """Evaluate values(index of a frame, points) in each frame, with NaN where it is worn away.

        Each call gives an (m, points, …) array, and the result is (m, frames, points, …).
        """
        array = self.checked(points)
        stack = []
        for index, frame in enumerate(self.frames):
            in_frame = np.array(values(index, frame.field.moved_onto_boundary(array)))
            in_frame[:, ~frame.has(array)] = np.nan
            stack.append(in_frame)
        return self.stacked(stack, axis=1)

    def checked(self, points: ArrayLike) -> Array:
        """Return points that lie in the drawing, or in what has grown on it."""
        array = self.domain.as_points(points)
        distances = [frame.field.domain.nearest(array)[0].distance for frame in self.frames]
        is_in_some = np.min(distances, axis=0) < 0.01 * self.body.length
        # A vertex stands in for those, so that the drawing checks the others under their indices.
        vertex = self.domain.outer.nodes[0]
        self.domain.checked(np.where(is_in_some[:, None], vertex, array))
        return array

    def evaluate(self, points: ArrayLike, along: ArrayLike | None = None) -> tuple[Array, Array]:
        def mean_and_std(index: int, array: Array) -> Array:
            return self.frames[index].field.traces(array, along)[0]

        mean, std = self.in_each_frame(points, mean_and_std)
        return mean, std

    def _flux_and_std(self, points: ArrayLike) -> Array:
        return self.in_each_frame(points, lambda i, x: self.frames[i].field._flux_and_std(x))

    def _merged_warnings(self) -> list[str]:
        """Give each warning once, as the last frame to have it words it, with all its frames.

        Warnings count as the same if they differ only in numbers other than coordinates.
        """
        texts: dict[str, str] = {}
        frame_numbers: dict[str, list[int]] = {}
        for number, frame in enumerate(self.frames, start=1):
            for text in frame.field.warnings:
                if text not in self.experiment.warnings:
                    key = _NUMBER.sub(r"\1", text)
                    texts[key] = text
                    frame_numbers.setdefault(key, []).append(number)
        if not self.experiment.has_frames:
            return list(texts.values())
        return [f"in {_listed(frame_numbers[key])}: {text}" for key, text in texts.items()]


def _listed(numbers: list[int]) -> str:
    """Return the words that name the frames with these numbers."""
    if len(numbers) > _MOST_LISTED:
        return f"{len(numbers)} frames from {numbers[0]} to {numbers[-1]}"
    noun = "frames" if len(numbers) > 1 else "frame"
    return f"{noun} {', '.join(map(str, numbers))}"


class WornSamples(FieldSamples):
    """These are samples of each frame's field, which are independent between frames.

    The class replaces all three methods that users call. It does not call `FieldSamples.__init__`,
    which draws from a single posterior, but holds one `FieldSamples` for each frame.
    """

    def __init__(self, wall: WornWall, count: int, seed: int = 0) -> None:
        first, *later = wall.frames
        self._each = [FieldSamples(first.field, count, seed)]  # this also checks count and seed
        later_seeds = np.random.SeedSequence(seed).generate_state(len(wall.frames))
        for frame, later_seed in zip(later, later_seeds, strict=False):
            self._each.append(FieldSamples(frame.field, count, later_seed))
        self._wall = wall

    def u(self, points: ArrayLike) -> Array:
        return self._wall.in_each_frame(points, lambda i, x: self._each[i].u(x))

    def gradient(self, points: ArrayLike) -> Array:
        return self._wall.in_each_frame(points, lambda i, x: self._each[i].gradient(x))

    def flux(self, points: ArrayLike) -> Array:
        return self._wall.in_each_frame(points, lambda i, x: self._each[i].flux(x))
