"""One layout fitted to the data, at the α that maximizes the evidence."""

from functools import cached_property

import numpy as np

from ...arrays import Array
from ...regularization.family import Decomposition, Filters
from ..posterior import Members, Modes, Posterior
from .reduction import Whitened


class Fit:
    """A fit to every frame, with a constant that is not penalized."""

    def __init__(self, system: Whitened, members: Members) -> None:
        self.system, self.members = system, members
        self._matrix = np.hstack([gain * system.matrix(block) for block, gain in members])
        self.svd = Decomposition(self._matrix[1:], complete=True)
        self.family = self.svd.project(system.data[:, 1:])
        self.family.outside += system.outside

        alphas = self._alphas()
        scores = system.log_evidence(*self.misfit_and_occam(self.family.filters(alphas)))[0]
        peak = np.clip(scores.argmax(axis=1), 1, len(alphas) - 2)
        left, centre, right = scores[np.arange(len(peak)), peak + np.array([[-1], [0], [1]])]
        shift = (right - left) / np.maximum(4 * centre - 2 * left - 2 * right, 1e-9)
        self.alpha = alphas[peak] * (alphas[1] / alphas[0]) ** np.clip(shift, -1, 1)
        self._filters = self.family.filters(self.alpha[:, None])
        evidence, variance = system.log_evidence(*self.misfit_and_occam(self._filters))
        self.log_evidence, self.noise_variance = evidence[:, 0], variance[:, 0]

    def _alphas(self) -> Array:
        """A layout that can match every datum is as likely with no noise at all as with little.

        Unless something else bounds the noise, α must then stay near the least singular value.
        """
        sigma, system = self.svd.sigma, self.system
        matches_all = len(sigma) >= len(system.std) - 1 and system.least.max() < 1e-6
        return np.geomspace(max(1e-14 * sigma[0], matches_all * sigma[-1] / 3), 100 * sigma[0], 100)

    def misfit_and_occam(self, filters: Filters) -> tuple[Array, Array]:
        """‖Aw − b‖² + α²‖w‖², and Σ ln(1 − γ), the price of the freedom used."""
        misfit = self.family.total(filters.stopped) + self.family.outside[:, None]
        return misfit, np.log(filters.stopped).sum(axis=-1)

    @cached_property
    def patterns(self) -> tuple[Array, Array]:
        """The orthonormal whitened data patterns in use, and their (frames, patterns) filters."""
        passed = self._filters.passed[:, 0]
        used = passed.max(axis=0) > 1e-3
        vectors = np.zeros((len(self._matrix), 1 + used.sum()))
        vectors[0, 0], vectors[1:, 1:] = 1, self.svd.U[:, used]
        return self.system.on_rows(vectors), np.insert(passed[:, used], 0, 1, axis=1)

    @cached_property
    def fitted(self) -> Array:
        """(frames, rows) values of the fit at the sensors."""
        reduced = (self._filters.passed[:, 0] * self.family.beta) @ self.svd.U.T
        reduced = np.column_stack([self.system.data[:, 0], reduced])
        return self.system.on_rows(reduced.T).T * self.system.std

    @cached_property
    def modes(self) -> Modes:
        system = self.system
        members = [(system.reduction.blocks[block][0], gain) for block, gain in self.members]
        shift = self._matrix[0] / system.constant
        return Modes(
            members, system.reduction.level, self.svd.V, self.svd.sigma, shift, system.constant**-2
        )

    def posterior(self, frames: Array, alpha: Array, noise_variance: Array) -> Posterior:
        coordinates = self.family.filters(alpha).gain * self.family.beta[frames]
        constant = self.system.data[frames, 0] / self.system.constant
        return Posterior(self.modes, frames, alpha, coordinates, noise_variance, constant)
