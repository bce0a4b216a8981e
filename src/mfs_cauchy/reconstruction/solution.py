"""A solution is the result of one Gauss–Newton pass for the frames that share a linearization.

It gives Kirchhoff's potential φ as a particular solution, which meets the known conditions, plus
the posterior of a sum of homogeneous basis functions.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from ..arrays import Array, spans
from ..body.body import Body
from ..body.functions import Basis, Functionals
from ..body.linearization import LinearizationPoint
from ..body.space import Space
from ..experiment.experiment import Experiment
from ..experiment.observations import ROWS_AT_ONCE, Observations
from .data import Data
from .posterior.mixture import Refitted
from .solver import Fitted

_STEP = 1e-5
"""This is the least step of a finite difference, in radii of the domain."""


def as_potential(
    experiment: Experiment, body: Body, readings: Array, estimate: LinearizationPoint
) -> tuple[Array, Array]:
    """Return the readings' excess over the data of φ, and the factor dφ/du on their noise.

    All three are (frames, rows) arrays. A fit sees the readings as they are, so that a dead sensor
    still reads 0, and the excess counts among what is expected of them.
    """
    materials = body.materials
    points = experiment.observations.u_points
    if materials.is_certain and not body.u_offset:
        return np.zeros(readings.shape), np.ones(readings.shape)
    u, dudn = np.split(readings, 2, axis=1)
    read = u
    u = u - body.u_offset
    of_dudn = np.ones(dudn.shape)
    is_slope = ~experiment.as_flux & experiment.used[len(points) :]
    if is_slope.any():
        of_dudn[:, is_slope] = materials.slope(points[is_slope], estimate.u(points[is_slope]))
    excess = np.hstack([read - materials.potential(points, u), dudn * (1 - of_dudn)])
    slopes = np.hstack([materials.slope(points, u), of_dudn])
    return np.nan_to_num(excess), np.nan_to_num(slopes, nan=1)


@dataclass
class Solution:
    """This is one pass's posterior for some frames.

    Its arrays run over those frames alone. Its functions and `data` are those of the potential φ.
    """

    experiment: Experiment
    body: Body
    """This is the body with the values of the inputs that this pass took."""
    space: Space
    frames: Array
    """These are the indices of its frames among the experiment's."""
    mean: Basis
    """This is the particular solution, which meets the known conditions."""
    data: Data
    excess: Array
    """This is the readings' excess over the data of φ, from `as_potential`."""
    parts: list[Fitted]
    suspect: Array
    has_modes: bool = True
    """If this is false, `likeliest` keeps only the particular solution and the level."""

    def evaluate(self, functionals: Functionals) -> Array:
        """Return the (frames, functionals) means and standard deviations, with the inputs held."""
        result = np.empty((2, len(self.frames), functionals.count))
        for frames, _, mixture in self.parts:
            result[:, frames] = mixture.evaluate(functionals)
        result[0] += functionals[self.mean][0].T
        return result

    def means(self, functionals: Functionals, at_hand: bool = False) -> Array:
        """Return the means alone, at a small part of the cost of `evaluate`.

        With `at_hand`, the likeliest layout stands in for a mixture that would have to be refitted.
        """
        values = np.empty((len(self.frames), functionals.count))
        for frames, _, mixture in self.parts:
            if at_hand and isinstance(mixture.components, Refitted):
                posterior = mixture.linear.posterior
                values[frames] = posterior.mean_at(
                    functionals, posterior.modes.at(functionals).seen
                )
            else:
                values[frames] = mixture.mean(functionals)
        return values + functionals[self.mean][0].T

    def likeliest(self, functionals: Functionals) -> Array:
        """Return the means by the likeliest layouts alone, which is much quicker than `means`."""
        values = np.empty((len(self.frames), functionals.count))
        for frames, _, mixture in self.parts:
            posterior = mixture.linear.posterior
            if not self.has_modes:
                weights = posterior.mean * (np.arange(posterior.mean.shape[1]) == 0)
                posterior = replace(posterior, mean=weights)
            values[frames] = posterior.mean_at(
                functionals, functionals.of(posterior.modes.seen_functions())
            )
        return values + functionals[self.mean][0].T

    def likeliest_data(self, rows: Observations) -> Array:
        """Return the (frames, rows) values of φ and ∂φ/∂n that the likeliest layouts give."""
        chunks = spans(rows.size, ROWS_AT_ONCE)
        return np.hstack([self.likeliest(rows.select(chunk).functionals()) for chunk in chunks])

    @cached_property
    def estimate(self) -> LinearizationPoint:
        """This is the estimate of u about which the next pass is linearized.

        It caches its values, since the same points are asked for many times.
        """
        known: dict[bytes, Array] = {}

        def u(points: Array) -> Array:
            key = points.tobytes()
            if key not in known:
                if self.body.unknown_shape:  # the next pass has another body
                    points = self.body.pulled_in(points, self.body.domain.nearest(points)[0])
                potential = self.likeliest_data(Observations(points, points[:0], points[:0]))
                known[key] = self.body.materials.temperature(points, potential)
            return known[key]

        return LinearizationPoint(u, self.frames)

    @cached_property
    def noise(self) -> Array:
        """This is the data's (frames, rows) standard deviation; NaN where a fit lacks a row."""
        noise = np.full(self.data.measured.shape, np.nan)
        for frames, rows, mixture in self.parts:
            noise[np.ix_(frames, rows)] = mixture.noise
        return noise

    def misplacing(self) -> Array:
        """Return the (frames, rows) noise of sensors that are off by σ along each axis.

        It is σ‖∇ reading‖. The gradient jumps at an interface, so its square is the mean over steps
        of √3 σ to either side. A step that would leave the body gives way to a tiny one inwards.
        """
        experiment = self.experiment
        squares = np.zeros(self.data.measured.shape)
        tolerances = np.tile(experiment.position_std, 2)
        domain = self.body.domain
        chosen = experiment.used & (tolerances > 0)
        if not chosen.any():
            return squares
        rows = experiment.observations.select(chosen)
        tiny = _STEP * self.body.length
        here = self._readings_at(rows, rows.points)
        outward = domain.nearest(rows.points)[0].normals
        for axis, side in product(np.eye(domain.dimension), (-1, 1)):
            step = side * np.maximum(np.sqrt(3) * tolerances[chosen], tiny)
            is_inside = domain.nearest(rows.points + step[:, None] * axis)[0].distance < 0
            step = np.where(is_inside, step, np.where(outward @ axis > 0, -tiny, tiny))
            moved = self._readings_at(rows, rows.points + step[:, None] * axis)
            squares[:, chosen] += ((moved - here) / step) ** 2 / 2
        return np.asarray(tolerances * np.sqrt(squares))

    def _readings_at(self, rows: Observations, points: Array) -> Array:
        """Return the rows' data of φ with their sensors moved, in each one's own material.

        φ itself may jump at an interface, where u does not.
        """
        u_points, dudn_points = np.split(points, [len(rows.u_points)])
        data = self.likeliest_data(Observations(u_points, dudn_points, rows.normals))
        materials = self.body.materials
        u = materials.temperature(u_points, data[:, rows.is_u])
        data[:, rows.is_u] = materials.potential(rows.u_points, u)
        return data
