"""This module holds the result of one Gauss–Newton iteration, for frames that share a matrix.

The unknown is Kirchhoff's potential φ = ∫k du / k₀, which is harmonic even if the conductivity k
depends on u, and is u if k is the constant k₀. A solution gives it as

    φ = particular + c · intercept + Σⱼ wⱼ φⱼ.

The particular solution satisfies the known conditions. The intercept and the modes φⱼ satisfy their
homogeneous form, and c has a flat prior. The posterior of c and w is a `Mixture` of Gaussians, one
for each layout of sources; the *likeliest* layout is that of the highest marginal likelihood.

`iteration` makes solutions and takes its next linearization point from them. `Field` evaluates the
last ones. A frame is one time of a recording, and a row is one measured quantity at one sensor.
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
from .posterior.mixture import RefittedComponents
from .solver import Fitted

_STEP = 1e-5
"""This is the least step of a finite difference, in radii of the domain."""


def as_potential(
    experiment: Experiment, body: Body, readings: Array, about: LinearizationPoint
) -> tuple[Array, Array]:
    """Return the readings' excess over the data of φ, and the factor s = dφ/du on their noise.

        excess = reading − φ(reading − offset)    for u, whose sensors may share an offset,
        excess = reading · (1 − s(û))             for ∂u/∂n, where û is the linearization point.

    A measured heat flux gives ∂φ/∂n directly, so it has the factor 1 and no excess.

    All arrays are (frames, rows). A fit sees the readings as they are, so that a dead sensor still
    reads 0, and the excess counts among what is expected of them.
    """
    materials = body.materials
    points = experiment.observations.u_points
    if materials.is_certain and not body.u_offset:
        return np.zeros(readings.shape), np.ones(readings.shape)
    u_read, dudn = np.split(readings, 2, axis=1)
    u = u_read - body.u_offset
    s_of_dudn = np.ones(dudn.shape)
    has_dudn = experiment.used[len(points) :]
    reads_derivative = has_dudn & ~experiment.as_flux
    if reads_derivative.any():
        there = points[reads_derivative]
        s_of_dudn[:, reads_derivative] = materials.slope(there, about.u(there))
    excess = np.hstack([u_read - materials.potential(points, u), dudn * (1 - s_of_dudn)])
    s = np.hstack([materials.slope(points, u), s_of_dudn])
    return np.nan_to_num(excess), np.nan_to_num(s, nan=1)


@dataclass
class Solution:
    """A solution is one iteration's posterior for some frames.

    Its arrays run over those frames alone. Its functions and `data` are those of the potential φ.
    """

    experiment: Experiment
    body: Body
    """This is the body with the values of the uncertain parameters that this iteration took."""
    space: Space
    frames: Array
    """These are the indices of its frames among the experiment's."""
    particular: Basis
    """This is the particular solution, which meets the known conditions."""
    data: Data
    excess: Array
    """This is the readings' excess over the data of φ, from `as_potential`."""
    parts: list[Fitted]
    """These are the posteriors of groups of its frames, which have like gaps and noise."""
    suspect: Array
    """This is the (frames, rows) mask of the readings that seem faulty."""
    has_modes: bool = True
    """If this is false, `likeliest` keeps only the particular solution and the intercept."""

    def _particular_values(self, functionals: Functionals) -> Array:
        """Return the particular solution's (1 or frames, functionals) values, which are cached."""
        values, _ = functionals[self.particular]
        return values.T

    def evaluate(self, functionals: Functionals) -> Array:
        """Return the means and standard deviations, as (2, frames, functionals).

        The uncertain parameters are held fixed.
        """
        result = np.empty((2, len(self.frames), functionals.count))
        for frames, _, mixture in self.parts:
            result[:, frames] = mixture.evaluate(functionals)
        result[0] += self._particular_values(functionals)
        return result

    def means(self, functionals: Functionals, without_refitting: bool = False) -> Array:
        """Return the means alone, at a small part of the cost of `evaluate`.

        A long recording does not keep all its mixtures, and fits them again when they are needed.
        With `without_refitting`, the likeliest layout stands in for such a mixture.
        """
        values = np.empty((len(self.frames), functionals.count))
        for frames, _, mixture in self.parts:
            if without_refitting and isinstance(mixture.components, RefittedComponents):
                posterior = mixture.linear.posterior
                modes = posterior.modes.at(functionals).seen
                values[frames] = posterior.mean_at(functionals, modes)
            else:
                values[frames] = mixture.mean(functionals)
        return values + self._particular_values(functionals)

    def likeliest(self, functionals: Functionals) -> Array:
        """Return the means by the likeliest layouts alone, which is much quicker than `means`."""
        values = np.empty((len(self.frames), functionals.count))
        for frames, _, mixture in self.parts:
            posterior = mixture.linear.posterior
            if not self.has_modes:
                is_intercept = np.arange(posterior.mean.shape[1]) == 0
                posterior = replace(posterior, mean=posterior.mean * is_intercept)
            modes = functionals.of(posterior.modes.seen_functions())
            values[frames] = posterior.mean_at(functionals, modes)
        return values + self._particular_values(functionals)

    def likeliest_data(self, observations: Observations) -> Array:
        """Return the (frames, rows) values of φ and ∂φ/∂n that the likeliest layouts give."""
        chunks = spans(observations.size, ROWS_AT_ONCE)
        values = [self.likeliest(observations.select(chunk).functionals()) for chunk in chunks]
        return np.hstack(values)

    @cached_property
    def linearization_point(self) -> LinearizationPoint:
        """This is u by the likeliest layouts, about which the next iteration is linearized.

        It caches its values, since the same points are asked for many times.
        """
        cache: dict[bytes, Array] = {}

        def u(points: Array) -> Array:
            key = points.tobytes()
            if key not in cache:
                if self.body.unknown_shape:  # the next iteration's body may reach beyond this one
                    nearest, _ = self.body.domain.nearest(points)
                    points = self.body.moved_onto_boundary(points, nearest)
                no_points = points[:0]
                potential = self.likeliest_data(Observations(points, no_points, no_points))
                cache[key] = self.body.materials.temperature(points, potential)
            return cache[key]

        return LinearizationPoint(u, self.frames)

    @cached_property
    def noise(self) -> Array:
        """This is the data's (frames, rows) standard deviation; NaN where a fit lacks a row."""
        noise = np.full(self.data.measured.shape, np.nan)
        for frames, rows, mixture in self.parts:
            noise[np.ix_(frames, rows)] = mixture.noise
        return noise

    def position_noise(self) -> Array:
        """Return the (frames, rows) noise of sensors that are off by σ along each axis.

        It is σ‖∇ reading‖. The gradient jumps at an interface, so its square is the mean over steps
        of √3 σ to either side. A step that would leave the body gives way to a tiny one inwards.
        """
        experiment = self.experiment
        domain = self.body.domain
        squared_gradient = np.zeros(self.data.measured.shape)
        sigma = np.tile(experiment.position_std, 2)
        chosen = experiment.used & (sigma > 0)
        if not chosen.any():
            return squared_gradient
        observations = experiment.observations.select(chosen)
        points = observations.points
        tiny = _STEP * self.body.length
        here = self._readings_at(observations, points)
        nearest, _ = domain.nearest(points)
        for axis, side in product(np.eye(domain.dimension), (-1, 1)):
            step = side * np.maximum(np.sqrt(3) * sigma[chosen], tiny)
            after_step, _ = domain.nearest(points + step[:, None] * axis)
            inwards = np.where(nearest.normals @ axis > 0, -tiny, tiny)
            step = np.where(after_step.distance < 0, step, inwards)
            moved = self._readings_at(observations, points + step[:, None] * axis)
            squared_gradient[:, chosen] += ((moved - here) / step) ** 2 / 2
        return np.asarray(sigma * np.sqrt(squared_gradient))

    def _readings_at(self, observations: Observations, points: Array) -> Array:
        """Return the (frames, rows) data of φ if the sensors were at these points instead.

        φ may jump at an interface, where u does not. So each value goes through u to the φ of the
        material in which its sensor is said to be.
        """
        is_u = observations.is_u
        u_points, dudn_points = np.split(points, [len(observations.u_points)])
        data = self.likeliest_data(Observations(u_points, dudn_points, observations.normals))
        materials = self.body.materials
        u = materials.temperature(u_points, data[:, is_u])
        data[:, is_u] = materials.potential(observations.u_points, u)
        return data
