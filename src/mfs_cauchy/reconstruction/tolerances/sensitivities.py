"""This module finds what the readings say of the uncertain parameters, and how the fit follows.

`ParameterPosterior` calls it in each Gauss–Newton iteration. The field is Kirchhoff's potential,

    φ = particular solution + Φw,

where the columns of Φ are the *modes*, the intercept first, and the weights w have independent
Gaussian priors. Each parameter is moved by a standard normal deviate. Let the deviates p move the
particular solution by Dp and the readings by Sp, while w stays. The fit then takes up GSp, where
the gain G turns data into weights. So

    the field moves by (D − ΦGS) p,    and p has the precision I + Sᵀ C⁻¹ S,

where C is the data's covariance under the prior and the noise.

G is that of the layout of sources with the highest marginal likelihood. Its prior is often very
smooth, so any parameter that made the hidden side smoother would seem to be measured. C therefore
has *rough* fields too, from sources just outside the boundary, and the data count only where no
plausible hidden field could mimic them. docs/real-bodies.md has more.

The tiny numbers that are added here and there only keep zeros out of denominators.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array, spans
from ...body.body import Body
from ...body.functions import Basis, Functionals
from ...body.space import Space
from ...experiment.experiment import Experiment
from ...experiment.observations import ROWS_AT_ONCE, Observations
from ..auto.priors.catalogue import INNER_DEPTHS, OUTER_DISTANCES
from ..posterior.gaussian import Posterior
from ..shells import Shells
from ..solution import Solution, as_potential
from ..solver import Fitted

STEP = 0.01
"""This is the step of a deviate in finite differences, in standard uncertainties."""
_FAINT = 0.01
"""A mode whose data are below this part of the noise is left out of G."""
_ROUGH = 3.0
"""The rough fields in C have this many times the readings' standard deviation."""


class Sensitivities:
    """This holds the sensitivities to the deviates of one group of a solution's frames.

    Attributes:
        frames: the indices of those frames among the solution's.
        information: Sᵀ C⁻¹ S, as (frames, parameters, parameters).
        gradient: Sᵀ C⁻¹ (readings − their prior mean), as (frames, parameters).
    """

    def __init__(self, solution: Solution, part: Fitted, jacobians: "Jacobians") -> None:
        self.frames = part.frames
        self._posterior = part.mixture.linear.posterior
        self._widening = part.mixture.widening  # the factor by which the fit widens its band
        self._D = [basis.in_frames(part.frames) for basis in jacobians.D]
        posterior = self._posterior
        used = solution.experiment.used
        observations = solution.experiment.observations.select(used)
        modes = _data_of_modes(posterior, observations)
        fitted = jacobians.fitted[part.frames]
        residuals, std = _residuals_and_noise(solution, part, fitted)

        # Only those modes and rough fields are kept whose data show above the noise.
        prior = _prior_std(posterior, modes.shape[1])
        strength = prior**2 * (std**-2.0 @ modes**2 + 1e-300)
        self._kept = np.append(True, strength.max(axis=0)[1:] > _FAINT**2)
        rough_prior = _ROUGH * _spreads(observations, fitted, solution.body.length) + 1e-150
        rough_strength = rough_prior[:, None] ** 2 * (std**-2.0 @ jacobians.rough**2)
        rough = jacobians.rough[:, rough_strength.max(axis=0) > _FAINT**2]

        GS = []
        position_covariance = []
        information = []
        gradient = []
        for index, frame in enumerate(part.frames):
            S = jacobians.S[:, frame].T
            kept_modes = modes[:, self._kept]
            kept_prior = prior[index, self._kept]
            G = _LinearFit(kept_modes, kept_prior, std[index]).gain
            GS.append(G @ S)
            of_positions = G * solution.data.misplacing[frame, used]
            position_covariance.append(of_positions @ of_positions.T)

            with_rough = _LinearFit(
                np.hstack([kept_modes, rough]),
                np.append(kept_prior, np.full(rough.shape[1], rough_prior[index])),
                std[index],
            )
            signal = modes[:, 1:] @ posterior.mean[index, 1:]
            S_of_signal = jacobians.S_of_signal[:, frame].T
            projected = _projected_jacobian(with_rough, S, S_of_signal, signal)
            data = np.nan_to_num(residuals[index]) + signal
            whitened_data = with_rough.whitened(data[:, None])[:, 0]
            information.append(projected.T @ projected)
            gradient.append(whitened_data @ projected)

        self._GS = np.array(GS)
        """This is GS, as (frames, modes, parameters)."""
        self._position_covariance = np.array(position_covariance)
        """This is the (frames, modes, modes) covariance of w that uncertain positions cause."""
        self.information = np.array(information) / self._widening**2
        self.gradient = np.array(gradient) / self._widening**2

    def _modes(self, functionals: Functionals) -> Array:
        """Return Φ, as (functionals, modes), for the modes that are kept."""
        return self._posterior.modes.at(functionals).seen[:, self._kept]

    def shifts(self, functionals: Functionals) -> Array:
        """Return the (parameters, frames, functionals) values of D − ΦGS."""
        shifts = -np.einsum("fmi,pm->ifp", self._GS, self._modes(functionals), optimize=True)
        for shift, basis in zip(shifts, self._D, strict=True):
            shift += functionals.of(basis).T
        return shifts

    def of_positions(self, functionals: Functionals) -> Array:
        """Return the (frames, functionals) variance that the sensors' uncertain positions cause."""
        modes = self._widening * self._modes(functionals)
        return np.asarray(np.sum(modes @ self._position_covariance * modes, axis=2))


def _data_of_modes(posterior: Posterior, observations: Observations) -> Array:
    """Return the (rows, modes) observations of the modes, computed in bounded memory."""
    blocks = []
    for chunk in spans(observations.size, ROWS_AT_ONCE):
        functionals = observations.select(chunk).functionals()
        blocks.append(posterior.modes.at(functionals).seen)
    return np.vstack(blocks)


def _residuals_and_noise(solution: Solution, part: Fitted, fitted: Array) -> tuple[Array, Array]:
    """Return the residuals in φ and their standard deviations, as (frames, rows in use).

    A gap, or a row that the fit leaves out, has an infinite standard deviation.
    """
    used = solution.experiment.used
    cells = np.ix_(part.frames, used)
    residuals = (solution.data.measured - solution.excess)[cells] - fitted
    std = np.full(residuals.shape, np.inf)
    std[:, part.rows[used]] = part.mixture.linear.std
    # A suspect reading may be sound under other parameters. So weighted, it counts only if it is.
    std = np.where(solution.suspect[cells], np.abs(residuals) + 1e-100, std)
    std[np.isnan(residuals)] = np.inf
    return residuals, std


def _prior_std(posterior: Posterior, modes: int) -> Array:
    """Return the (frames, modes) prior standard deviations of w.

    The prior variance is that of the weights which the data do not reach. The intercept's is
    infinite, or 0 if the fit has no intercept.
    """
    prior = np.outer(np.sqrt(posterior.unseen), np.ones(modes)) + 1e-150
    has_intercept = posterior.variance[:, 0] > 0
    prior[:, 0] = np.where(has_intercept, np.inf, 1e-150)
    return prior


def _projected_jacobian(fit: "_LinearFit", S: Array, S_of_signal: Array, signal: Array) -> Array:
    """Return the whitened Jacobian, less what merely rescales the signal.

    The signal is the (rows,) data of the fitted modes. Its size is unknown, so a change of that
    tells nothing. With W = `fit.whitened` and v = W signal, the result is WS − vvᵀ W S_of_signal /
    vᵀv.
    """
    v = fit.whitened(signal[:, None])
    rescaling = v @ (v.T @ fit.whitened(S_of_signal)) / (np.sum(v**2) + 1e-300)
    return np.asarray(fit.whitened(S) - rescaling)


def _spreads(observations: Observations, readings: Array, length: float) -> Array:
    """Return each frame's root mean square of u about its mean and of the fluxes, in units of u."""
    scaled = readings * observations.in_u_units(length)
    is_u = observations.is_u
    if is_u.any():
        scaled[:, is_u] -= scaled[:, is_u].mean(axis=1, keepdims=True)
    return np.asarray(np.sqrt(np.mean(scaled**2, axis=1)))


class _LinearFit:
    """This finds the weights w that minimize ‖(modes w − data)/std‖² + ‖w/prior‖² in one frame.

    They are w = gain · data, where `gain` has the shape (modes, rows).
    """

    def __init__(self, modes: Array, prior: Array, std: Array) -> None:
        self._stacked = np.vstack([modes / std[:, None], np.diag(1 / prior)])
        self._std = std
        norms = np.linalg.norm(self._stacked, axis=0) + 1e-300
        inverse = np.linalg.pinv(self._stacked / norms)  # with columns scaled to norm 1
        self.gain = inverse[:, : len(std)] / norms[:, None] / std

    def whitened(self, data: Array) -> Array:
        """Return the residuals r of both terms, as (rows + modes, n), for (rows, n) data.

        They are the data whitened: by Woodbury's identity, rᵀr = dataᵀ C⁻¹ data.
        """
        residuals = -self._stacked @ (self.gain @ data)
        residuals[: len(data)] += data / self._std[:, None]
        return residuals


class Jacobians(NamedTuple):
    """This holds the derivatives by each deviate of the field and of the rows in use."""

    D: list[Basis]
    """These are the derivatives of the particular solution, as one basis for each parameter."""
    S: Array
    """This is the Jacobian of the readings, as (parameters, frames, rows)."""
    S_of_signal: Array
    """This is the part of S that comes from the modes other than the intercept."""
    fitted: Array
    """These are the (frames, rows) data of φ by the likeliest layouts."""
    rough: Array
    """These are the (rows, functions) data of the rough fields, which vary by 1 on the boundary."""


def sensitivities(solution: Solution, stepped: Sequence[Body]) -> list[Sensitivities]:
    """Return the sensitivities of each group of a solution's frames.

    They are finite differences to the `stepped` bodies, in each of which one deviate is a `STEP`
    higher. Each group takes D from the space of its prior, so that D is smooth in the same way.
    """
    without_modes = replace(solution, has_modes=False)
    by_space = {}
    for space in {part.mixture.linear.space for part in solution.parts}:
        D, S, fitted = _finite_differences(solution, space, stepped)
        _, S_without_modes, _ = _finite_differences(without_modes, space, stepped)
        rough = _rough_data(solution.experiment, space) if stepped else fitted.T[:, :0]
        by_space[space] = Jacobians(D, S, S - S_without_modes, fitted, rough)
    return [
        Sensitivities(solution, part, by_space[part.mixture.linear.space])
        for part in solution.parts
    ]


def _rough_data(experiment: Experiment, space: Space) -> Array:
    """Return the (rows, functions) data of the layers of sources nearest to the boundaries.

    The functions are combined so that their data are orthogonal, and no more than the rows.
    """
    shells = Shells(space, experiment.resolution)
    observations = experiment.observations.select(experiment.used)
    least_distance = shells.ladder([0], OUTER_DISTANCES)[0]
    least_depth = shells.ladder(shells.holes, INNER_DEPTHS)[0]
    bases = [*shells.outer(least_distance), *shells.inner(least_depth)]
    matrix = np.hstack([observations.data_of(basis) for basis in bases])
    U, sigma, _ = np.linalg.svd(matrix, full_matrices=False)
    return np.asarray(U * sigma)


def _finite_differences(
    solution: Solution, space: Space, stepped: Sequence[Body]
) -> tuple[list[Basis], Array, Array]:
    """Return D, S and the fitted data of φ.

    A reading is the data of φ plus an *excess*, which turns φ into u. A parameter moves both the
    particular solution and that excess. S is taken at the fit, lest it share the readings' noise.
    """
    experiment = solution.experiment
    about = solution.linearization_point
    observations = experiment.observations.select(experiment.used)
    fitted = solution.likeliest_data(observations)
    readings = _as_readings(solution, fitted)
    D: list[Basis] = []
    S = np.empty((len(stepped), *fitted.shape))
    if not stepped:
        return D, S, fitted

    def particular_and_excess(body: Body) -> tuple[Basis, Array]:
        excess, _ = as_potential(experiment, body, readings, about)
        return space.particular_solution(body, about), excess[:, experiment.used]

    particular, excess = particular_and_excess(solution.body)
    for index, body in enumerate(stepped):
        moved, moved_excess = particular_and_excess(body)
        derivative = Basis(
            particular.sources, (moved.coefficients - particular.coefficients) / STEP
        )
        D.append(derivative)
        S[index] = observations.data_of(derivative).T + (moved_excess - excess) / STEP
    return D, S, fitted


def _as_readings(solution: Solution, fitted: Array) -> Array:
    """Return what the sensors would read, as (frames, rows), for data of φ in the rows in use."""
    experiment = solution.experiment
    body = solution.body
    readings = np.full(solution.data.measured.shape, np.nan)
    readings[:, experiment.used] = fitted
    u, dudn = np.split(readings, 2, axis=1)  # these are views
    u[:] = body.materials.temperature(experiment.observations.u_points, u) + body.u_offset
    _, slopes = np.split(solution.data.slopes, 2, axis=1)
    dudn /= slopes
    return readings
