"""This module draws whole fields from the posterior, from which any quantity gets its band.

Peaks and h are not linear in the field, so their bands are quantiles over samples. Users get
samples too, from `Field.samples`. A sample of u, of its derivative or of the flux is

    mean + gain · δφ + Σᵢ pᵢ · shiftᵢ.

Here δφ is a draw of Kirchhoff's potential φ, or of ∂φ/∂n, about its posterior mean. The pᵢ are a
draw of the uncertain parameters' deviates about their estimates. A `Conversion` gives the mean, the
gain and the shifts, which are the quantity's derivatives by φ and by the pᵢ.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array, spans
from ...body.functions import Functionals
from ...errors import InputError
from ...experiment.observations import Observations
from ..field import POINTS_AT_ONCE, Field
from ..posterior.mixture_samples import MixtureSamples
from ..tolerances.first_order import Conversion, FirstOrder

MAX_SAMPLES = 100_000
MAX_VALUES = 200_000_000
"""One call returns at most this many values, counted as samples times frames times points."""
_SAMPLES_FOR_BANDS = (120, 1000)
"""These are the least and the most samples from which a result takes its bands."""
_FIELDS_FOR_BANDS = 20_000
"""Within those limits, the bands take this many fields, counted as samples times frames."""


class Sampled(NamedTuple):
    """This holds one quantity's posterior mean and its samples."""

    mean: Array
    """The mean has the shape (frames, points)."""
    values: Array
    """The samples have the shape (samples, frames, points)."""


@dataclass
class SampledTraces:
    """This gives the samples of u, its derivative and the flux at some points, in some frames.

    Attributes:
        frames: the indices of those frames.
        mean: the (frames, 2 · points) posterior mean of φ at all points, and then of ∂φ/∂n. Without
            directions, this and the next two have only φ.
        shifts: its (parameters, frames, 2 · points) derivatives by each pᵢ.
        deviations: the (samples, frames, 2 · points) draws δφ.
        deviates: the (samples, parameters) draws p.
    """

    frames: Array
    conversion: Conversion
    mean: Array
    shifts: Array
    deviations: Array
    deviates: Array

    @property
    def u(self) -> Sampled:
        return self._sampled(self._u(), self._value_columns)

    @property
    def derivative(self) -> Sampled:
        columns = self._slope_columns
        mean = self.mean[..., columns]
        shifts = self.shifts[..., columns]
        return self._sampled(self.conversion.derivative(mean, shifts, self._u()), columns)

    @property
    def flux(self) -> Sampled:
        columns = self._slope_columns
        mean = self.mean[..., columns]
        shifts = self.shifts[..., columns]
        return self._sampled(self.conversion.flux(mean, shifts), columns)

    @property
    def _value_columns(self) -> slice:
        return slice(len(self.conversion.points))

    @property
    def _slope_columns(self) -> slice:
        return slice(len(self.conversion.points), None)

    def _u(self) -> FirstOrder:
        columns = self._value_columns
        return self.conversion.u(self.mean[..., columns], self.shifts[..., columns])

    def _sampled(self, quantity: FirstOrder, columns: slice) -> Sampled:
        """Apply the module's formula to a quantity, with the draws δφ in these columns."""
        values = quantity.sampled(self.deviations[..., columns], self.deviates)
        return Sampled(quantity.mean, values)


class FieldSamples:
    """`Field.samples` returns these random fields. Each result has the samples as its first axis.

    The rest of its shape is that of the field's own method. The i-th sample is the same field in
    every call, at any points.
    """

    def __init__(self, field: Field, count: int, seed: int = 0) -> None:
        if not isinstance(count, int | np.integer) or not 1 <= count <= MAX_SAMPLES:
            raise InputError(
                f"count must be a whole number from 1 to {MAX_SAMPLES:,}, not {count!r}"
            )
        if not isinstance(seed, int | np.integer) or seed < 0:
            raise InputError(f"seed must be a whole number that is not negative, not {seed!r}")
        self._field = field
        self.count = count
        self._seed = seed
        self.deviates = field.parameter_posterior.draw(count, seed)
        """These are the (samples, parameters) draws of the deviates, less their estimates."""

    def u(self, points: ArrayLike) -> Array:
        """Return u at (n, d) points of the domain, as (samples, n) or (samples, frames, n)."""
        return self._gathered("u", self._field.domain.checked(points), None)

    def gradient(self, points: ArrayLike) -> Array:
        """Return the gradient of u likewise, with its d components along a further axis."""
        array = self._field.domain.checked(points)
        count, dimension = array.shape
        axes = np.tile(np.eye(dimension), (count, 1))
        values = self._gathered("derivative", np.repeat(array, dimension, axis=0), axes)
        return values.reshape(*values.shape[:-1], count, dimension)

    def flux(self, points: ArrayLike) -> Array:
        """Return −k ∂u/∂n at (n, d) points of the boundary, like `u`; NaN off the boundary."""
        return self._gathered("flux", *self._field.with_normals(points))

    def _gathered(self, quantity: str, points: Array, directions: Array | None) -> Array:
        """Return the samples of one property of `SampledTraces`, at all points and frames."""
        experiment = self._field.experiment
        shape = (self.count, len(experiment.values), len(points))
        if np.prod(shape) > MAX_VALUES:
            raise InputError(
                f"{np.prod(shape):,} samples × frames × points are past the limit of "
                f"{MAX_VALUES:,}; ask for some of the points at a time"
            )
        values = np.empty(shape)
        for part in spans(len(points), POINTS_AT_ONCE):
            along = None if directions is None else directions[part]
            for traces in self.traces(points[part], along):
                values[:, traces.frames, part] = getattr(traces, quantity).values
        return values if experiment.has_frames else values[:, 0]

    def traces(self, points: Array, directions: Array | None) -> Iterator[SampledTraces]:
        """Yield the samples for a few frames at a time. Without directions, they have only u."""
        field = self._field
        points = field.moved_onto_boundary(points)
        if directions is None:
            functionals = Functionals.at(points)
        else:
            functionals = Observations(points, points, directions).functionals()
        conversion = field.conversion(points)
        shifts = field.parameter_posterior.shifts(functionals)
        for solution in field.solutions:
            for local_frames, _, mixture in solution.parts:
                frames = solution.frames[local_frames]
                seed = (self._seed, 1 + frames[0])  # each group of frames draws independently
                samples = MixtureSamples(mixture, functionals, self.count, seed)
                particular = solution.particular.in_frames(local_frames)
                mean = samples.mean + functionals.of(particular).T
                for span, deviations in samples.deviations():
                    some = frames[span]
                    yield SampledTraces(
                        some, conversion, mean[span], shifts[:, some], deviations, self.deviates
                    )


def samples_for_bands(field: Field) -> FieldSamples:
    """Return the samples from which a result takes its bands. A long recording gets fewer."""
    count = np.clip(_FIELDS_FOR_BANDS // len(field.experiment.values), *_SAMPLES_FOR_BANDS)
    return FieldSamples(field, int(count))
