"""This module finds what the readings say of the uncertain inputs, and how the field follows them.

Let the inputs' deviates p move the field by D p and the readings by S p, while the prior's weights
stay. The fit then takes up G S p, where G turns data into the field, so the field moves by
(D − G S) p. With C the data's covariance under prior and noise, p has the precision I + Sᵀ C⁻¹ S.
G is that of the likeliest layout. Its prior is often very smooth, so any input that made the hidden
side smoother would seem to be measured. C therefore has the roughest shells too, and the data count
only where no plausible hidden field could mimic them. docs/real-bodies.md has more.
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
    """This holds the sensitivities of one part of a solution to the inputs' deviates.

    They are finite differences to the surfaces in which one deviate each is a `STEP` higher.

    Attributes:
        information: Sᵀ C⁻¹ S, as (frames, inputs, inputs).
        gradient: Sᵀ C⁻¹ (readings − mean), as (frames, inputs).
    """

    def __init__(self, solution: Solution, part: Fitted, effects: "Effects") -> None:
        self.frames = part.frames
        self._linear = part.mixture.linear
        self._widening, posterior = part.mixture.widening, self._linear.posterior
        used = solution.experiment.used
        cells = np.ix_(part.frames, solution.experiment.used)
        rows = solution.experiment.observations.select(used)
        chunks = (rows.select(chunk).functionals() for chunk in spans(rows.size, ROWS_AT_ONCE))
        modes = np.vstack([posterior.modes.at(functionals).seen for functionals in chunks])
        residuals = (solution.data.measured - solution.excess)[cells] - effects.fitted[part.frames]
        std = np.full(residuals.shape, np.inf)
        std[:, part.rows[used]] = self._linear.std
        # A suspect reading may be sound under other inputs. So weighted, it counts only if it is.
        std = np.where(solution.suspect[cells], np.abs(residuals) + 1e-100, std)
        std[np.isnan(residuals)] = np.inf

        prior = np.outer(np.sqrt(posterior.unseen), np.ones(modes.shape[1])) + 1e-150
        prior[:, 0] = np.where(posterior.variance[:, 0] > 0, np.inf, 1e-150)
        strength = prior**2 * (std**-2.0 @ modes**2 + 1e-300)
        self._used = np.append(True, strength.max(axis=0)[1:] > _FAINT**2)
        amplitudes = _ROUGH * _spreads(rows, effects.fitted[part.frames], solution.body.length)
        amplitudes += 1e-150
        rough_strength = amplitudes[:, None] ** 2 * (std**-2.0 @ effects.rough**2)
        rough = effects.rough[:, rough_strength.max(axis=0) > _FAINT**2]
        self._moved = [basis.in_frames(part.frames) for basis in effects.bases]
        by_frame = []
        for index, frame in enumerate(part.frames):
            fit = _LinearFit(modes[:, self._used], prior[index, self._used], std[index])
            wary = _LinearFit(
                np.hstack([modes[:, self._used], rough]),
                np.append(prior[index, self._used], np.full(rough.shape[1], amplitudes[index])),
                std[index],
            )
            signal = modes[:, 1:] @ posterior.mean[index, 1:]
            effect = effects.data[:, frame].T
            of_signal = effects.of_signal[:, frame].T
            misplaced = fit.gain * solution.data.misplacing[frame, used]
            # Whatever merely rescales the signal tells nothing, since its size is unknown.
            signal_left = wary.left(signal[:, None])
            rescaling = wary.left(of_signal)
            projected = wary.left(effect) - signal_left @ (signal_left.T @ rescaling) / (
                np.sum(signal_left**2) + 1e-300
            )
            data = wary.left((np.nan_to_num(residuals[index]) + signal)[:, None])[:, 0]
            by_frame.append(
                (
                    fit.gain @ effect,
                    misplaced @ misplaced.T,
                    projected.T @ projected,
                    data @ projected,
                )
            )
        self._taken, self._misplaced, information, gradient = map(
            np.array, zip(*by_frame, strict=True)
        )
        self.information, self.gradient = (
            term / self._widening**2 for term in (information, gradient)
        )

    def _modes(self, functionals: Functionals) -> Array:
        return self._linear.posterior.modes.at(functionals).seen[:, self._used]

    def shifts(self, functionals: Functionals) -> Array:
        """Return the (inputs, frames, functionals) values of D − G S."""
        shifts = -np.einsum("fmi,pm->ifp", self._taken, self._modes(functionals), optimize=True)
        for shift, basis in zip(shifts, self._moved, strict=True):
            shift += functionals.of(basis).T
        return shifts

    def of_positions(self, functionals: Functionals) -> Array:
        """Return the (frames, functionals) variance that comes from the positions' tolerance."""
        modes = self._widening * self._modes(functionals)
        return np.asarray(np.sum(modes @ self._misplaced * modes, axis=2))


def _spreads(rows: Observations, readings: Array, length: float) -> Array:
    """Return each frame's root mean square of u about its mean and of the fluxes, in units of u."""
    scaled = readings * rows.in_u_units(length)
    if rows.is_u.any():
        scaled[:, rows.is_u] -= scaled[:, rows.is_u].mean(axis=1, keepdims=True)
    return np.asarray(np.sqrt(np.mean(scaled**2, axis=1)))


class _LinearFit:
    """This finds the weights w that minimize ‖(modes w − data)/std‖² + ‖w/prior‖² in one frame.

    They are w = gain · data, where `gain` has the shape (modes, rows).
    """

    def __init__(self, modes: Array, prior: Array, std: Array) -> None:
        self._stacked = np.vstack([modes / std[:, None], np.diag(1 / prior)])
        self._std = std
        norms = np.linalg.norm(self._stacked, axis=0) + 1e-300
        self.gain = np.linalg.pinv(self._stacked / norms)[:, : len(std)] / norms[:, None] / std

    def left(self, data: Array) -> Array:
        """Return the residuals r of both terms, as (rows + modes, n), for (rows, n) data.

        They satisfy rᵀr = dataᵀ C⁻¹ data.
        """
        left = -self._stacked @ (self.gain @ data)
        left[: len(data)] += data / self._std[:, None]
        return left


class Effects(NamedTuple):
    """This holds the derivatives by each deviate of the field and of the rows in use."""

    bases: list[Basis]
    """These are D, the derivatives of the particular solution, as one block for each input."""
    data: Array
    """This is the Jacobian S of the readings, as (inputs, frames, rows)."""
    of_signal: Array
    """This is the part of S that comes from the modes, and not the particular solution or level."""
    fitted: Array
    """These are the (frames, rows) data of φ by the likeliest layouts."""
    rough: Array
    """These are the (rows, functions) data of the roughest shells, whose fields vary by 1."""


def sensitivities(solution: Solution, stepped: Sequence[Body]) -> list[Sensitivities]:
    """Return the sensitivities of each part of a solution.

    Each part takes D from its own space, so that D is smooth in the way that its prior is.
    """
    smooth = replace(solution, has_modes=False)
    effects = {}
    for space in {part.mixture.linear.space for part in solution.parts}:
        bases, data, fitted = _effects(solution, space, stepped)
        of_signal = data - _effects(smooth, space, stepped)[1]
        rough = _rough_data(solution.experiment, space) if stepped else fitted.T[:, :0]
        effects[space] = Effects(bases, data, of_signal, fitted, rough)
    return [
        Sensitivities(solution, part, effects[part.mixture.linear.space]) for part in solution.parts
    ]


def _rough_data(experiment: Experiment, space: Space) -> Array:
    """Return the (rows, functions) data of the shells nearest to the boundaries.

    The functions are combined so that their data are orthogonal, and no more than the rows.
    """
    shells = Shells(space, experiment.resolution)
    rows = experiment.observations.select(experiment.used)
    bases = shells.outer(shells.ladder([0], OUTER_DISTANCES)[0])
    bases += shells.inner(shells.ladder(shells.holes, INNER_DEPTHS)[0])
    U, sigma, _ = np.linalg.svd(np.hstack(list(map(rows.data_of, bases))), full_matrices=False)
    return np.asarray(U * sigma)


def _effects(
    solution: Solution, space: Space, stepped: Sequence[Body]
) -> tuple[list[Basis], Array, Array]:
    """Return D, S and the fitted data. S is taken at the fit, lest it share the readings' noise."""
    experiment = solution.experiment
    estimate = solution.estimate
    used = solution.experiment.used
    rows = experiment.observations.select(used)
    materials = solution.body.materials
    readings = np.full(solution.data.measured.shape, np.nan)
    readings[:, used] = fitted = solution.likeliest_data(rows)
    u, dudn = np.split(readings, 2, axis=1)
    u[:] = materials.temperature(experiment.observations.u_points, u) + solution.body.u_offset
    dudn /= np.split(solution.data.slopes, 2, axis=1)[1]

    def state(body: Body) -> tuple[Basis, Array]:
        excess = as_potential(experiment, body, readings, estimate)[0]
        return space.particular_solution(body, estimate), excess[:, used]

    bases = []
    data = np.empty((len(stepped), *fitted.shape))
    mean, excess = state(solution.body) if stepped else (solution.mean, 0)
    for index, (other, other_excess) in enumerate(map(state, stepped)):
        bases.append(Basis(mean.sources, (other.coefficients - mean.coefficients) / STEP))
        data[index] = rows.data_of(bases[-1]).T + (other_excess - excess) / STEP
    return bases, data, fitted
