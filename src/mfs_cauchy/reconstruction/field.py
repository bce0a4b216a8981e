"""This module evaluates the reconstructed field and its standard deviation at any points.

`reconstruct.solve` makes a `Field` from the last Gauss–Newton iteration. Results, figures and
checks all read from it.

The solutions give a posterior of Kirchhoff's potential φ = ∫k du / k₀, which is u if the
conductivity k is the constant k₀. With s = dφ/du, a `Conversion` turns that into

    u = u(φ),    ∂u/∂n = (∂φ/∂n) / s,    flux = −k₀ ∂φ/∂n.

Each such quantity q has, to first order,

    Var q = (∂q/∂φ)² Var φ + (∂q/∂p)ᵀ Cov(p) (∂q/∂p),

where p are the uncertain parameters as standard normal deviates, and Var φ is for fixed p. The
derivatives by p are called *shifts*. A frame is one time of a recording.
"""

import logging
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, spans
from ..body.functions import Functionals
from ..errors import InputError
from ..experiment.experiment import Experiment
from ..experiment.observations import KINDS, Observations
from .checks.diagnosis import name_suspects
from .iteration import Outcome
from .posterior.mixture import merged_concerns
from .tolerances.first_order import Conversion, FirstOrder

POINTS_AT_ONCE = 1024
"""Fields are evaluated at this many points at a time, which bounds the memory."""
_log = logging.getLogger(__name__)


class Moments(NamedTuple):
    """This is the posterior of some linear functionals of φ."""

    mean: Array
    """These are the (frames, functionals) means, with the parameters held at their estimates."""
    std: Array
    """These are the standard deviations, likewise."""
    shifts: Array
    """These are the (parameters, frames, functionals) derivatives by each parameter's deviate."""

    def halves(self) -> tuple["Moments", "Moments"]:
        """Return the moments of the first half of the functionals, and of the second."""
        half = self.mean.shape[-1] // 2
        first = Moments(*(array[..., :half] for array in self))
        second = Moments(*(array[..., half:] for array in self))
        return first, second


class Field:
    """A field is the posterior of one experiment. Users get a subclass, from `commands/field.py`.

    Attributes:
        solutions: the posteriors of φ, each for some of the frames.
        parameter_posterior: the posterior of the uncertain parameters.
        is_settled: whether the Gauss–Newton iteration converged.
        alpha: each frame's regularization parameter.
        noise: for "u" and "dudn", the (frames, sensors) standard deviations of the readings.
        residuals: the readings less the fit, in the same form.
        suspect: the mask of the readings that seem faulty, in the same form.
        concerns: the warning for each doubt about the fit itself.
        warnings: all reasons to distrust the result.

    If the data had no axis of frames, these arrays have none either.
    """

    def __init__(
        self,
        experiment: Experiment,
        outcome: Outcome,
        functionals_at: Callable[..., Functionals] = Functionals.at,
    ) -> None:
        self.functionals_at = functionals_at
        """This is `Functionals.at`, or a version of it that caches."""
        self.domain = experiment.body.domain
        self.sensors = experiment.sensors
        self.experiment = experiment
        self.solutions = outcome.solutions
        self.parameter_posterior = outcome.parameter_posterior
        self.is_settled = outcome.is_settled
        self.body = self.solutions[0].body
        """This is the body with its uncertain parameters at their estimates."""
        self._frames = len(experiment.values)
        self._shown = slice(None) if experiment.has_frames else 0
        """This indexes the axis of frames, so as to drop it if the data had none."""
        alpha, noise, residuals, suspect = self._gather_fits()
        self.alpha = alpha[self._shown]
        self.noise = self._by_kind(noise)
        self.residuals = self._by_kind(residuals)
        self.suspect = self._by_kind(suspect)
        mixtures = [part.mixture for solution in self.solutions for part in solution.parts]
        self.concerns = merged_concerns(mixtures)
        self.iteration_warnings = outcome.warnings
        self.mean_h: dict[int, Array] = {}
        """These are the bands of `convection.mean_h`, which `solve` fills in with its warnings."""
        self.warnings = [
            *experiment.warnings,
            *name_suspects(experiment, suspect),
            *self.concerns.values(),
            *outcome.warnings,
        ]

    def _gather_fits(self) -> tuple[Array, Array, Array, Array]:
        """Return all frames' α, and their (frames, rows) noise, residuals and suspect readings.

        Dividing by `slopes`, which is s, takes the noise and the residuals from φ back to u.
        """
        values = self.experiment.values
        alpha = np.empty(self._frames)
        noise = np.full(values.shape, np.nan)
        residuals = np.full(values.shape, np.nan)
        suspect = np.zeros(values.shape, bool)
        for solution in self.solutions:
            suspect[solution.frames] = solution.suspect
            noise[solution.frames] = solution.noise / solution.data.slopes
            for local_frames, rows, mixture in solution.parts:
                frames = solution.frames[local_frames]
                alpha[frames] = mixture.alpha
                cells = np.ix_(frames, rows)
                slopes = solution.data.slopes[np.ix_(local_frames, rows)]
                residuals[cells] = (values[cells] - mixture.fitted) / slopes
        noise[np.isnan(values)] = np.nan
        return alpha, noise, residuals, suspect

    def _by_kind(self, array: Array) -> dict[str, Array]:
        """Split a (frames, rows) array into the sensors' values for "u" and for "dudn"."""
        halves = np.split(array[self._shown], 2, axis=-1)
        return dict(zip(KINDS, halves, strict=True))

    def checked(self, points: ArrayLike) -> Array:
        """Return the points as an (n, d) array, if the field has values there."""
        return self.domain.checked(points)

    def u(self, points: ArrayLike) -> Array:
        """The potential.

        Args:
            points: (n, d) points of the domain.

        Returns:
            (n,) or (frames, n) values, in the unit of u.
        """
        return self.evaluate(points)[0]

    def u_std(self, points: ArrayLike) -> Array:
        """The potential's standard deviation. The 95% band is u ± 1.96 u_std.

        Args:
            points: (n, d) points of the domain.

        Returns:
            (n,) or (frames, n) values, in the unit of u.
        """
        return self.evaluate(points)[1]

    def gradient(self, points: ArrayLike) -> Array:
        """The gradient of u.

        Args:
            points: (n, d) points of the domain.

        Returns:
            (n, d) or (frames, n, d) components, in units of u per length.
        """
        return self._gradient(points)[0]

    def gradient_std(self, points: ArrayLike) -> Array:
        """The standard deviation of each component of the gradient.

        Args:
            points: (n, d) points of the domain.

        Returns:
            An array like that of `gradient`.
        """
        return self._gradient(points)[1]

    def flux(self, points: ArrayLike) -> Array:
        """−k ∂u/∂n: positive where heat leaves the domain, with the conductivity at each point.

        Args:
            points: (n, d) points of the boundary.

        Returns:
            (n,) or (frames, n) values, in units of k × u per length; NaN off the boundary.
        """
        return self._flux_and_std(points)[0]

    def flux_std(self, points: ArrayLike) -> Array:
        """The standard deviation of the flux.

        Args:
            points: (n, d) points of the boundary.

        Returns:
            An array like that of `flux`.
        """
        return self._flux_and_std(points)[1]

    def _flux_and_std(self, points: ArrayLike) -> Array:
        """Return the flux and its standard deviation, stacked along a first axis."""
        _, flux = self.traces(*self.with_normals(points))
        return flux

    def with_normals(self, points: ArrayLike) -> tuple[Array, Array]:
        """Check the points at which a flux is wanted, and return them with their normals."""
        if not self.body.materials.is_stated:
            raise InputError("the flux needs the conductivity; pass it to `reconstruct`")
        array = self.checked(points)
        return array, self.body.normals(array)

    def evaluate(self, points: ArrayLike, along: ArrayLike | None = None) -> tuple[Array, Array]:
        """u, or a derivative of it, together with its standard deviation.

        Args:
            points: (n, d) points of the domain.
            along: (d,) or (n, d) unit vectors, for the derivative in their directions.

        Returns:
            Two (n,) or (frames, n) arrays, in the unit of u, or that per length.
        """
        mean, std = self.traces(self.checked(points), along)[0]
        return mean, std

    def traces(self, points: Array, along: ArrayLike | None) -> Array:
        """Return u or, given directions, the derivative along them and the flux.

        The shape is (1 or 2, 2, frames, n), where the second axis has the mean and the standard
        deviation. Data without frames give no axis of frames.
        """
        points = self.moved_onto_boundary(points)
        directions = None if along is None else np.broadcast_to(along, points.shape)
        quantities = 1 if along is None else 2
        result = np.empty((quantities, 2, self._frames, len(points)))
        for part in spans(len(points), POINTS_AT_ONCE):
            _log.info("evaluating: %d of %d points done", part.start, len(points))
            if directions is None:
                result[0, ..., part] = self._u(points[part])
            else:
                result[..., part] = self._derivatives(points[part], directions[part])
        return result[:, :, self._shown]

    def all_traces(self, points: Array, directions: Array) -> Array:
        """Return u, its derivative and the flux, from one evaluation of the posterior.

        The shape is that of `traces`, with these three along the first axis.
        """
        points = self.moved_onto_boundary(points)
        result = np.empty((3, 2, self._frames, len(points)))
        for part in spans(len(points), POINTS_AT_ONCE // 2):
            _log.info("evaluating: %d of %d points done", part.start, len(points))
            functionals = Observations(points[part], points[part], directions[part]).functionals()
            potential, slope = self.evaluated(functionals).halves()
            conversion = self.conversion(points[part])
            u = conversion.u(potential.mean, potential.shifts)
            result[0, ..., part] = self._with_std(u, potential)
            result[1:, ..., part] = self._derivative_and_flux(conversion, slope, u)
        return result[:, :, self._shown]

    def mean_flux(self, points: Array, normals: Array) -> Array:
        """Return the (frames, n) flux −k₀ ∂φ/∂n alone, which is much quicker than with its band."""
        points = self.moved_onto_boundary(points)
        slopes = [
            self.evaluated_means(self.functionals_at(points[part], normals[part]))
            for part in spans(len(points), POINTS_AT_ONCE)
        ]
        return np.asarray(-self.body.materials.nominal(points) * np.hstack(slopes))

    def moved_onto_boundary(self, points: Array) -> Array:
        """Return the points, with any outside the body moved onto its boundary if need be.

        The need arises under known conditions or interfaces, whose sources lie just outside.
        """
        if not self.body.is_constrained:
            return points
        nearest, _ = self.domain.nearest(points)
        return self.body.moved_onto_boundary(points, nearest)

    def conversion(self, points: Array) -> Conversion:
        """Return the conversion from Kirchhoff's potential φ to u and the flux at the points."""
        stepped = [body.materials for body in self.parameter_posterior.stepped]
        return Conversion(points, self.body.materials, stepped)

    def _u(self, points: Array) -> list[Array]:
        """Return u and its standard deviation."""
        potential = self.evaluated(self.functionals_at(points))
        u = self.conversion(points).u(potential.mean, potential.shifts)
        return self._with_std(u, potential)

    def _derivatives(self, points: Array, directions: Array) -> list[list[Array]]:
        """Return `_derivative_and_flux` at the points. u is evaluated only if k depends on it."""
        conversion = self.conversion(points)
        u = None
        if not self.body.materials.is_linear:
            potential = self.evaluated(self.functionals_at(points))
            u = conversion.u(potential.mean, potential.shifts)
        slope = self.evaluated(self.functionals_at(points, directions))
        return self._derivative_and_flux(conversion, slope, u)

    def _derivative_and_flux(
        self, conversion: Conversion, slope: Moments, u: FirstOrder | None
    ) -> list[list[Array]]:
        """Return ∂u/∂n and the flux, each with its standard deviation. `slope` is ∂φ/∂n."""
        derivative = conversion.derivative(slope.mean, slope.shifts, u)
        flux = conversion.flux(slope.mean, slope.shifts)
        return [self._with_std(derivative, slope), self._with_std(flux, slope)]

    def _with_std(self, quantity: FirstOrder, converted_from: Moments) -> list[Array]:
        """Return a quantity's mean, and its standard deviation by the module's formula."""
        return [quantity.mean, quantity.std(converted_from.std, self.parameter_posterior)]

    def evaluated(self, functionals: Functionals) -> Moments:
        """Return the means, standard deviations and shifts of linear functionals of φ."""
        result = np.empty((2, self._frames, functionals.count))
        for solution in self.solutions:
            result[:, solution.frames] = solution.evaluate(functionals)
        mean, std = result
        return Moments(mean, std, self.parameter_posterior.shifts(functionals))

    def evaluated_means(self, functionals: Functionals) -> Array:
        """Return the means of `evaluated` alone, which is much quicker."""
        means = np.empty((self._frames, functionals.count))
        for solution in self.solutions:
            means[solution.frames] = solution.means(functionals)
        return means

    def _gradient(self, points: ArrayLike) -> Array:
        """Return the gradient and its standard deviation, stacked along a first axis."""
        components = [self.evaluate(points, axis) for axis in np.eye(self.domain.dimension)]
        return np.stack(components, axis=-1)
