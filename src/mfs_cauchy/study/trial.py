"""The paper's recipe on a synthetic problem: one layout of sources, any number of noise draws."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, spans
from ..basis import cauchy_matrix, kernel
from ..regularization.family import Decomposition, Family
from ..regularization.search import Choice, choose
from .problem import Problem

_CACHED_ENTRIES = 2**16


class Trial:
    """One SVD, and what turns its solutions into values and errors on the boundary."""

    def __init__(self, problem: Problem, sources: Array) -> None:
        self.problem = problem
        self.svd = Decomposition(cauchy_matrix(*problem.collocation, sources))
        self.modes = self.svd.V.T @ kernel(problem.test_points, sources).T
        U = self.svd.U
        self._beta = problem.data @ U
        rest = problem.data - U @ self._beta
        self._rest = (rest - U @ (rest @ U)) * (U.shape[0] > U.shape[1])

    def project(self, noise: Array, squared_norms: Array | None = None) -> tuple[Family, Array]:
        """What (draws, rows) noise at δ = 1 contributes, for `family` to scale to any δ."""
        return self.svd.project(noise, squared_norms), noise @ self._rest

    def family(self, delta: float, noise: Family, overlap: Array) -> Family:
        """Data and noise are projected apart, so rounding cannot depend on the chunk's draws."""
        outside = self._rest @ self._rest + delta * (2 * overlap + delta * noise.outside)
        return Family(self.svd, self._beta + delta * noise.beta, np.abs(outside), noise.rows)

    def choose(self, criterion: str, family: Family, noise_norm: Array) -> Choice:
        """Each criterion is told no more than it is entitled to know."""
        if criterion == "oracle":
            family = replace(family, error_of=self.error)
        if criterion == "discrepancy":
            family = replace(family, noise_norm=noise_norm)
        return choose(criterion, family)

    def error(self, coordinates: Array, truth: Array | float | None = None) -> Array:
        """The relative maximum error of solutions whose coordinates lie along the last axis."""
        flat = coordinates.reshape(-1, coordinates.shape[-1])
        errors = np.empty(len(flat))
        for part in spans(len(flat), _CACHED_ENTRIES // self.modes.shape[1]):
            gap = flat[part] @ self.modes
            gap -= self.problem.truth if truth is None else truth
            errors[part] = np.abs(gap, out=gap).max(axis=1)
        return errors.reshape(coordinates.shape[:-1]) / self.problem.size
