"""This module joins the frames of a worn wall, each with its own face, into one field."""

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


class WornFrame(NamedTuple):
    """This holds the field and the face of one frame."""

    field: Field
    """This is the field on the body of the last pass, whose face is very near the estimate."""
    face: FaceEstimate

    def has(self, points: Array) -> Array:
        """Tell which of some (n, 2) points have not been worn away."""
        solved = self.field.experiment.face
        assert solved is not None
        last_step = np.linalg.norm(self.face.points - solved.lines.face(solved.depths), axis=1)
        slack = last_step.max() + 1e-3 * solved.lines.thickness
        distances = self.field.domain.nearest(points)[0].distance
        from_face = shapely.distance(shapely.points(points), shapely.LineString(solved.points))
        return np.asarray((distances < slack) | (from_face > distances + slack))


class WornWall(Field):
    """This is the field of a worn wall, in which each frame has a body of its own.

    Values are NaN where that body has worn away.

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
        self.noise, self.residuals, self.suspect = (
            {
                kind: self.stacked([getattr(worn.field, name)[kind] for worn in frames])
                for kind in KINDS
            }
            for name in ("noise", "residuals", "suspect")
        )
        self.warnings = [*experiment.warnings, *self._merged_warnings()]

    def stacked(self, values: Sequence[ArrayLike], axis: int = 0) -> Array:
        """Join the frames' values along an axis, which they lack if the data had no frames."""
        return np.stack(values, axis) if self.experiment.has_frames else np.asarray(values[0])

    def in_each_frame(
        self, points: ArrayLike, values: Callable[[int, Array], Array], axis: int
    ) -> Array:
        """Stack values(frame, points), whose `axis` runs over the points, along that axis."""
        array = self.checked(points)
        stack = []
        for index, frame in enumerate(self.frames):
            in_frame = np.array(values(index, frame.field.pulled_in(array)))
            np.moveaxis(in_frame, axis, 0)[~frame.has(array)] = np.nan
            stack.append(in_frame)
        return self.stacked(stack, axis)

    def checked(self, points: ArrayLike) -> Array:
        """Return points that lie in the drawing, or in what has grown on it."""
        array = self.domain.as_points(points)
        distances = [frame.field.domain.nearest(array)[0].distance for frame in self.frames]
        is_in_some = np.min(distances, axis=0) < 0.01 * self.body.length
        self.domain.checked(np.where(is_in_some[:, None], self.domain.outer.nodes[0], array))
        return array

    def evaluate(self, points: ArrayLike, along: ArrayLike | None = None) -> tuple[Array, Array]:
        mean, std = self.in_each_frame(
            points, lambda i, x: self.frames[i].field.traces(x, along)[0], 1
        )
        return mean, std

    def _conducted(self, points: ArrayLike) -> Array:
        return self.in_each_frame(points, lambda i, x: self.frames[i].field._conducted(x), 1)

    def _merged_warnings(self) -> list[str]:
        """Give each warning once, as the last frame to have it words it, with all its frames."""
        merged: dict[str, tuple[str, list[int]]] = {}
        for number, frame in enumerate(self.frames, start=1):
            for text in frame.field.warnings:
                if text not in self.experiment.warnings:
                    key = _NUMBER.sub(r"\1", text)
                    merged[key] = text, [*merged.get(key, ("", []))[1], number]
        if not self.experiment.has_frames:
            return [text for text, _ in merged.values()]
        return [f"in {_listed(numbers)}: {text}" for text, numbers in merged.values()]


def _listed(numbers: list[int]) -> str:
    if len(numbers) > _MOST_LISTED:
        return f"{len(numbers)} frames from {numbers[0]} to {numbers[-1]}"
    return f"frame{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"


class WornSamples(FieldSamples):
    """These are samples of each frame's own field, which are independent between frames."""

    def __init__(self, wall: WornWall, count: int, seed: int = 0) -> None:
        first = FieldSamples(wall.frames[0].field, count, seed)
        seeds = np.random.SeedSequence(seed).generate_state(len(wall.frames))
        later = zip(wall.frames[1:], seeds, strict=False)
        self._each = [
            first,
            *(FieldSamples(frame.field, count, its_seed) for frame, its_seed in later),
        ]
        self._wall = wall

    def u(self, points: ArrayLike) -> Array:
        return self._wall.in_each_frame(points, lambda i, x: self._each[i].u(x), 1)

    def gradient(self, points: ArrayLike) -> Array:
        return self._wall.in_each_frame(points, lambda i, x: self._each[i].gradient(x), 1)

    def flux(self, points: ArrayLike) -> Array:
        return self._wall.in_each_frame(points, lambda i, x: self._each[i].flux(x), 1)
