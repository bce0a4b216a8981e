"""The paper's recipe on a synthetic problem: one layout of sources, any number of noise draws."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array, spans
from ..basis import cauchy_matrix, kernel
from ..regularization.family import Decomposition, Family
from ..regularization.search import Choice, choose
from .problem import Problem

_CACHED_ENTRIES = 2**16
_SHARED_COLUMNS = 400


class Trial:
    """One SVD, and what turns its solutions into values and errors on the boundary."""

    def __init__(self, problem: Problem, sources: Array) -> None:
        self.problem = problem
        self.svd = Decomposition(cauchy_matrix(*problem.collocation, sources))
        self.modes = self.svd.V.T @ kernel(problem.test_points, sources).T
        U = self.svd.U
        self._beta = problem.data @ U
        rest = problem.data - U @ self._beta
        self.rest = (rest - U @ (rest @ U)) * (U.shape[0] > U.shape[1])

    def family(self, delta: float, noise: Family, overlap: Array) -> Family:
        """Data and noise are projected apart, so rounding cannot depend on the chunk's draws."""
        outside = self.rest @ self.rest + delta * (2 * overlap + delta * noise.outside)
        return Family(self.svd, self._beta + delta * noise.beta, np.abs(outside), noise.rows)

    def choose(self, criterion: str, family: Family, noise_norm: Array) -> Choice:
        """Each criterion is told no more than it is entitled to know."""
        if criterion == "oracle":
            family = replace(family, error_of=self.error)
        if criterion == "discrepancy":
            family = replace(family, noise_norm=noise_norm)
        return choose(criterion, family)

    def error(self, coordinates: Array, truth: Array | None = None) -> Array:
        """The relative maximum error of solutions whose coordinates lie along the last axis."""
        flat = coordinates.reshape(-1, coordinates.shape[-1])
        errors = np.empty(len(flat))
        # The truth joins the product as one more mode, which saves a pass over the result.
        modes = np.vstack([self.modes, self.problem.truth if truth is None else truth])
        for part in spans(len(flat), _CACHED_ENTRIES // modes.shape[1]):
            gap = np.column_stack([flat[part], np.full(part.stop - part.start, -1.0)]) @ modes
            errors[part] = np.abs(gap, out=gap).max(axis=1)
        return errors.reshape(coordinates.shape[:-1]) / self.problem.size


def project_noise(trials: Sequence[Trial], noise: Array) -> Iterator[tuple[Family, Array]]:
    """What (draws, rows) noise at δ = 1 contributes in each trial, for `family` to scale.

    Several trials share a matrix product, since a narrow one runs at half the speed.
    """
    squared_norms = np.einsum("ij,ij->i", noise, noise)
    widest = max((len(trial.svd.sigma) for trial in trials), default=1)
    for batch in spans(len(trials), _SHARED_COLUMNS // widest):
        product = noise @ np.column_stack([x for t in trials[batch] for x in (t.rest, t.svd.U)])
        for trial in trials[batch]:
            overlap, beta, product = np.split(product, [1, 1 + len(trial.svd.sigma)], axis=1)
            yield trial.svd.family(noise, beta, squared_norms), overlap[:, 0]
