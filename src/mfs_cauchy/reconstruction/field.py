"""The reconstructed field."""

import logging
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, spans
from ..body.functions import Probe
from ..errors import InputError
from ..experiment.experiment import Experiment
from ..experiment.rows import KINDS
from .diagnosis import name_suspects
from .mixture import merged_concerns
from .passes import Outcome
from .response import STEP

_POINTS_AT_ONCE = 1024
_log = logging.getLogger(__name__)


class Field:
    """What `reconstruct` returns. If the data had time frames, they are every result's first axis.

    Points are (n, d) arrays, and all results are in the units of the data.

    Attributes:
        domain: the domain.
        sensors: the (n, d) points of the data.
        alpha: the regularization parameter; for `auto`, that of its likeliest layout.
        noise: for "u" and "dudn", the (n,) standard deviations of the data; NaN if not measured.
        residuals: data minus fit, in the same form.
        suspect: whether each value is that of a dead or stuck sensor, in the same form.
        warnings: reasons to distrust the result, as sentences.

    Example:
        >>> from mfs_cauchy import CauchyData, Circle, Domain, reconstruct
        >>> points, normals = Circle().sample(40, stop=0.5)
        >>> data = CauchyData(points, u=points[:, 0], dudn=normals[:, 0])
        >>> field = reconstruct(Domain(Circle()), data, conductivity=5)
        >>> field.u([(0.5, 0)]).round(2), field.gradient([(0.5, 0)]).shape, field.warnings
        (array([0.5]), (1, 2), [])
        >>> field.flux([(-1, 0)]).round(1), field.flux_std([(-1, 0)]) < 0.1
        (array([5.]), array([ True]))
    """

    def __init__(
        self, experiment: Experiment, outcome: Outcome, probe_at: Callable[..., Probe] = Probe.at
    ) -> None:
        self.probe_at = probe_at
        """`Probe.at`, or one that remembers."""
        self.domain, self.sensors = experiment.surface.domain, experiment.sensors
        self.experiment, (self.solutions, self.belief, warnings) = experiment, outcome
        self.surface = self.solutions[0].surface
        """With the inputs at their estimates."""
        self._frames, self._shown = (
            len(experiment.values),
            slice(None) if experiment.has_frames else 0,
        )
        alpha, suspect = np.empty(self._frames), np.zeros(experiment.values.shape, bool)
        noise, residuals = np.full((2, *experiment.values.shape), np.nan)
        for solution in self.solutions:
            suspect[solution.frames] = solution.suspect
            noise[solution.frames] = solution.noise / solution.data.slopes
            for own, rows, mixture in solution.parts:
                cells = np.ix_(frames := solution.frames[own], rows)
                alpha[frames], slopes = mixture.alpha, solution.data.slopes[np.ix_(own, rows)]
                residuals[cells] = (experiment.values[cells] - mixture.fitted) / slopes
        noise[np.isnan(experiment.values)] = np.nan
        self.alpha = alpha[self._shown]
        self.noise, self.residuals, self.suspect = (
            dict(zip(KINDS, np.split(array[self._shown], 2, axis=-1), strict=True))
            for array in (noise, residuals, suspect)
        )
        worded = merged_concerns([part.mixture for own in self.solutions for part in own.parts])
        self.concerns, self.iteration_warnings = worded, warnings
        self.warnings = [
            *experiment.warnings,
            *name_suspects(experiment, suspect),
            *worded.values(),
            *warnings,
        ]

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
        if not self.surface.materials.is_stated:
            raise InputError("the flux needs the conductivity; pass it to `reconstruct`")
        array = self.domain.checked(points)
        return self.traces(array, self.surface.normals(array))[1]

    def evaluate(self, points: ArrayLike, along: ArrayLike | None = None) -> tuple[Array, Array]:
        """u, or a derivative of it, together with its standard deviation.

        Args:
            points: (n, d) points of the domain.
            along: (d,) or (n, d) unit vectors, for the derivative in their directions.

        Returns:
            Two (n,) or (frames, n) arrays, in the unit of u, or that per length.
        """
        mean, std = self.traces(self.domain.checked(points), along)[0]
        return mean, std

    def traces(self, points: Array, along: ArrayLike | None) -> Array:
        """u alone; or its derivative, and the flux. Each has its values and their deviations."""
        points = self._pulled_in(points)
        directions = None if along is None else np.broadcast_to(along, points.shape)
        result = np.empty((1 if along is None else 2, 2, self._frames, len(points)))
        for part in spans(len(points), _POINTS_AT_ONCE):
            _log.info("evaluating: %d of %d points done", part.start, len(points))
            if directions is None:
                result[0, 0, :, part], result[0, 1, :, part] = self._u(points[part])
            else:
                self._put_slopes(result[..., part], points[part], directions[part])
        return result[:, :, self._shown]

    def mean_flux(self, points: Array, normals: Array) -> Array:
        """Return the (frames, n) flux −k₀ ∂φ/∂n without its deviation, which is much quicker."""
        points = self._pulled_in(points)
        slopes = [
            self.probed_means(self.probe_at(points[part], normals[part]))
            for part in spans(len(points), _POINTS_AT_ONCE)
        ]
        return np.asarray(-self.surface.materials.nominal(points) * np.hstack(slopes))

    def _pulled_in(self, points: Array) -> Array:
        if not self.surface.is_constrained:
            return points
        return self.surface.pulled_in(points, self.domain.nearest(points)[0])

    def _u(self, points: Array) -> list[Array]:
        potential, std, shifts = self.probed(self.probe_at(points))
        u, shifts = self._temperature(points, potential, shifts)
        return [u, self._deviation(std / self.surface.materials.slope(points, u), shifts)]

    def _temperature(self, points: Array, potential: Array, shifts: Array) -> tuple[Array, Array]:
        """u and its shifts, from φ and its."""
        u = self.surface.materials.temperature(points, potential)
        moved = [
            surface.materials.temperature(points, potential + STEP * shift)
            for surface, shift in zip(self.belief.stepped, shifts, strict=True)
        ]
        return u, (np.reshape(moved, shifts.shape) - u) / STEP

    def _put_slopes(self, result: Array, points: Array, directions: Array) -> None:
        """Fill in ∂u/∂n, which is ∂φ/∂n over dφ/du, and the flux −k₀ ∂φ/∂n, with deviations."""
        materials, stepped = self.surface.materials, self.belief.stepped
        mean, std, shifts = self.probed(self.probe_at(points, directions))
        u, of_u = np.zeros(mean.shape), np.zeros(shifts.shape)
        if not materials.is_linear:
            u, of_u = self._temperature(points, *self.probed(self.probe_at(points))[::2])
        slope, k = materials.slope(points, u), materials.nominal(points)
        moved = [
            (mean + STEP * shift) / surface.materials.slope(points, u + STEP * other)
            for surface, shift, other in zip(stepped, shifts, of_u, strict=True)
        ]
        of_dudn = (np.reshape(moved, shifts.shape) - mean / slope) / STEP
        result[0, 0] = mean / slope
        result[0, 1] = self._deviation(std / slope, of_dudn)
        result[1, 0] = -k * mean
        result[1, 1] = k * self._deviation(std, shifts)

    def _deviation(self, std: Array, shifts: Array) -> Array:
        return np.asarray(np.hypot(std, np.sqrt(self.belief.variances(shifts).sum(axis=0))))

    def probed(self, probe: Probe) -> tuple[Array, Array, Array]:
        """Of φ: the (frames, functionals) means, their standard deviations at the inputs'
        estimates, and their (inputs, frames, functionals) shifts with each input's deviate."""
        mean, std = result = np.empty((2, self._frames, probe.count))
        for solution in self.solutions:
            result[:, solution.frames] = solution.evaluate(probe)
        return mean, std, self.belief.shifts(probe)

    def probed_means(self, probe: Probe) -> Array:
        """Return those means alone, which is much quicker."""
        means = np.empty((self._frames, probe.count))
        for solution in self.solutions:
            means[solution.frames] = solution.means(probe)
        return means

    def _gradient(self, points: ArrayLike) -> Array:
        return np.stack([self.evaluate(points, axis) for axis in np.eye(self.domain.dimension)], -1)
