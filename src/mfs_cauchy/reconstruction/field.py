"""This module evaluates the reconstructed field and its standard deviation at any points."""

import logging
from collections.abc import Callable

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
from .tolerances.first_order import Conversion

_POINTS_AT_ONCE = 1024
_log = logging.getLogger(__name__)


class Field:
    """This is the posterior of one experiment. `commands/field.py` lists its attributes."""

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
        self.solutions, self.parameter_posterior, warnings, self.is_settled = outcome
        self.body = self.solutions[0].body
        """This is the body with its uncertain inputs at their estimates."""
        self._frames = len(experiment.values)
        self._shown = slice(None) if experiment.has_frames else 0
        alpha = np.empty(self._frames)
        suspect = np.zeros(experiment.values.shape, bool)
        noise, residuals = np.full((2, *experiment.values.shape), np.nan)
        for solution in self.solutions:
            suspect[solution.frames] = solution.suspect
            noise[solution.frames] = solution.noise / solution.data.slopes
            for member, rows, mixture in solution.parts:
                cells = np.ix_(frames := solution.frames[member], rows)
                alpha[frames], slopes = mixture.alpha, solution.data.slopes[np.ix_(member, rows)]
                residuals[cells] = (experiment.values[cells] - mixture.fitted) / slopes
        noise[np.isnan(experiment.values)] = np.nan
        self.alpha = alpha[self._shown]
        self.noise, self.residuals, self.suspect = (
            dict(zip(KINDS, np.split(array[self._shown], 2, axis=-1), strict=True))
            for array in (noise, residuals, suspect)
        )
        worded = merged_concerns(
            [part.mixture for member in self.solutions for part in member.parts]
        )
        self.concerns = worded
        self.iteration_warnings = warnings
        self.mean_h: dict[int, Array] = {}
        """These are the bands of `convection.mean_h`, which `solve` fills in with its warnings."""
        self.warnings = [
            *experiment.warnings,
            *name_suspects(experiment, suspect),
            *worded.values(),
            *warnings,
        ]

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
        return self._conducted(points)[0]

    def flux_std(self, points: ArrayLike) -> Array:
        """The standard deviation of the flux.

        Args:
            points: (n, d) points of the boundary.

        Returns:
            An array like that of `flux`.
        """
        return self._conducted(points)[1]

    def _conducted(self, points: ArrayLike) -> Array:
        """Return the flux and its standard deviation, stacked along a first axis."""
        return self.traces(*self.with_normals(points))[1]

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
        points = self.pulled_in(points)
        directions = None if along is None else np.broadcast_to(along, points.shape)
        result = np.empty((1 if along is None else 2, 2, self._frames, len(points)))
        for part in spans(len(points), _POINTS_AT_ONCE):
            _log.info("evaluating: %d of %d points done", part.start, len(points))
            if directions is None:
                result[0, ..., part] = self._u(points[part])
            else:
                result[..., part] = self._slopes(points[part], directions[part])
        return result[:, :, self._shown]

    def all_traces(self, points: Array, directions: Array) -> Array:
        """Return u, its derivative and the flux, from one pass over the posterior.

        The shape is that of `traces`, with these three along the first axis.
        """
        points = self.pulled_in(points)
        result = np.empty((3, 2, self._frames, len(points)))
        for part in spans(len(points), _POINTS_AT_ONCE // 2):
            _log.info("evaluating: %d of %d points done", part.start, len(points))
            functionals = Observations(points[part], points[part], directions[part]).functionals()
            means, stds, shifts = (
                np.split(array, 2, axis=-1) for array in self.evaluated(functionals)
            )
            conversion = self.conversion(points[part])
            u = conversion.u(means[0], shifts[0])
            result[0, ..., part] = u.mean, u.std(stds[0], self.parameter_posterior)
            derivative = conversion.derivative(means[1], shifts[1], u)
            result[1, ..., part] = (
                derivative.mean,
                derivative.std(stds[1], self.parameter_posterior),
            )
            flux = conversion.flux(means[1], shifts[1])
            result[2, ..., part] = flux.mean, flux.std(stds[1], self.parameter_posterior)
        return result[:, :, self._shown]

    def mean_flux(self, points: Array, normals: Array) -> Array:
        """Return the (frames, n) flux −k₀ ∂φ/∂n alone, which is much quicker than with its band."""
        points = self.pulled_in(points)
        slopes = [
            self.evaluated_means(self.functionals_at(points[part], normals[part]))
            for part in spans(len(points), _POINTS_AT_ONCE)
        ]
        return np.asarray(-self.body.materials.nominal(points) * np.hstack(slopes))

    def pulled_in(self, points: Array) -> Array:
        """Return the points with any outside a constrained body moved onto its boundary."""
        if not self.body.is_constrained:
            return points
        return self.body.pulled_in(points, self.domain.nearest(points)[0])

    def conversion(self, points: Array) -> Conversion:
        """Return the conversion from Kirchhoff's potential φ to u and the flux at the points."""
        stepped = [body.materials for body in self.parameter_posterior.stepped]
        return Conversion(points, self.body.materials, stepped)

    def _u(self, points: Array) -> list[Array]:
        mean, std, shifts = self.evaluated(self.functionals_at(points))
        u = self.conversion(points).u(mean, shifts)
        return [u.mean, u.std(std, self.parameter_posterior)]

    def _slopes(self, points: Array, directions: Array) -> list[list[Array]]:
        """Return ∂u/∂n and the flux, each with its standard deviation."""
        conversion = self.conversion(points)
        u = None
        if not self.body.materials.is_linear:
            potential, _, shifts = self.evaluated(self.functionals_at(points))
            u = conversion.u(potential, shifts)
        mean, std, shifts = self.evaluated(self.functionals_at(points, directions))
        both = [conversion.derivative(mean, shifts, u), conversion.flux(mean, shifts)]
        return [[quantity.mean, quantity.std(std, self.parameter_posterior)] for quantity in both]

    def evaluated(self, functionals: Functionals) -> tuple[Array, Array, Array]:
        """Return the means, standard deviations and sensitivities of linear functionals of φ.

        The first two are (frames, functionals), with the inputs held at their estimates. The
        sensitivities are the (inputs, frames, functionals) derivatives by each input's deviate.
        """
        mean, std = result = np.empty((2, self._frames, functionals.count))
        for solution in self.solutions:
            result[:, solution.frames] = solution.evaluate(functionals)
        return mean, std, self.parameter_posterior.shifts(functionals)

    def evaluated_means(self, functionals: Functionals) -> Array:
        """Return the means of `evaluated` alone, which is much quicker."""
        means = np.empty((self._frames, functionals.count))
        for solution in self.solutions:
            means[solution.frames] = solution.means(functionals)
        return means

    def _gradient(self, points: ArrayLike) -> Array:
        return np.stack([self.evaluate(points, axis) for axis in np.eye(self.domain.dimension)], -1)
