"""The reduced problem with each row divided by its noise, and the evidence of a fit to it."""

from copy import copy
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.linalg.blas import dtrmm

from ...arrays import Array
from ...body.functions import Block
from .gaps import Gaps, find_gaps
from .reduction import Reduction

_ODDS_OF_MISPLACING = 0.1


class NoiseScale(NamedTuple):
    """What is known beforehand of s², the factor on a frame's noise variances."""

    least: float
    worth: float = 0.0
    """The value 1 counts as much as this many residuals."""
    misplaced: float = 0.0
    """If this is given, that value may be worth nothing, and s² anything up to this."""


class Whitened:
    """`data` are (frames, K) coordinates, of which the first is the level's alone."""

    def __init__(
        self,
        reduction: Reduction,
        values: Array,
        missing: Array,
        std: Array,
        scale: NoiseScale,
        mix: Array | None = None,
    ) -> None:
        """Where `missing`, the (frames, rows) `values` hold a guess, which is then set free.

        For correlated noise, `mix` is the matrix that makes the divided rows independent.
        """
        self.reduction = reduction
        self.std = std
        self.scale = scale
        self._mix = mix
        self.missing = missing
        self.counts = np.count_nonzero(~missing, axis=1) - 1  # the level takes one
        if mix is None:
            gram = reduction.gram(1 / std)
        else:
            weighted = mix @ (reduction.at(np.arange(len(std))) / std[:, None])
            gram = weighted.T @ weighted
        # Upper triangular, so the level stays in the first coordinate alone.
        self._root = cholesky(gram, check_finite=False)
        self.level_norm = self._root[0, 0] * reduction.level_norm
        self._matrices: dict[Block, Array] = {}
        self._strengths: dict[Block, Array] = {}
        self._load(values)

    def _load(self, values: Array) -> None:
        """Reduce (frames, rows) values b to K coordinates each, and the squared norm outside them.

        With the basis Q, the weights W and RᵀR = QᵀWᵀWQ, those are R·Qᵀb + R⁻ᵀQᵀWᵀW(b − QQᵀb). The
        normal equations thus see only what the basis leaves over, and lose few digits.
        """
        reduction = self.reduction
        mix = self._mix
        self.values = values
        plain = reduction.from_rows(values.T).T
        rest = back = (values - reduction.to_rows(plain.T).T) / self.std
        if mix is not None:
            rest = rest @ mix.T
            back = rest @ mix
        correction = self._whitened(reduction.from_rows((back / self.std).T)).T
        self.data = plain @ self._root.T + correction
        self.outside = np.maximum(np.sum(rest**2, axis=1) - np.sum(correction**2, axis=1), 0)
        self.gaps: Gaps | None = None
        if self.missing.any():
            rows = np.flatnonzero(self.missing.any(axis=0) | (mix is not None))
            axes = self._whitened((reduction.at(rows) / self.std[rows, None]).T).T
            axes = axes if mix is None else mix @ axes
            left = rest[:, rows] - correction @ axes.T
            self.gaps, moved, explained = find_gaps(self.missing[:, rows], axes, left, mix)
            self.data += moved
            self.outside = np.maximum(self.outside - explained, 0)
        # The last coordinates are the roughest, and hold little but noise.
        tail = self.data[:, self.data.shape[1] * 2 // 3 :]
        noise = np.sqrt(np.mean(tail**2, axis=1)) + 1e-150
        self.signal_to_noise = max(
            float(np.max(np.linalg.norm(self.data[:, 1:], axis=1) / noise)), 1
        )
        """Roughly, in the clearest frame."""

    def _whitened(self, columns: Array) -> Array:
        return np.asarray(solve_triangular(self._root, columns, trans="T", check_finite=False))

    def with_values(self, values: Array) -> "Whitened":
        other = copy(self)
        other._load(values)
        return other

    def in_basis(self, reduction: Reduction, values: Array) -> "Whitened":
        """Other values under the same noise, for the functions of another family."""
        return Whitened(reduction, values, self.missing, self.std, self.scale, self._mix)

    def with_scale(self, scale: NoiseScale) -> "Whitened":
        other = copy(self)
        other.scale = scale
        return other

    def matrix(self, block: Block) -> Array:
        if block not in self._matrices:
            self._matrices[block] = dtrmm(1.0, self._root, self.reduction.blocks[block][1])
        return self._matrices[block]

    def strengths(self, block: Block) -> Array:
        """For each function, the largest norm of its data or a later one's, without the level."""
        if block not in self._strengths:
            norms = np.linalg.norm(self.matrix(block)[1:], axis=0)
            self._strengths[block] = np.maximum.accumulate(norms[::-1])[::-1]
        return self._strengths[block]

    def on_rows(self, vectors: Array) -> Array:
        """Columns of the reduced problem as values at the rows, over their noise."""
        plain = solve_triangular(self._root, vectors, check_finite=False)
        return self.reduction.to_rows(plain) / self.std[:, None]

    def log_evidence(
        self, misfit: Array, occam: Array, frames: slice = slice(None)
    ) -> tuple[Array, Array]:
        """ln p(data) up to a constant, and the mean of s². Frames run along the first axis."""
        least, worth, misplaced = self.scale
        count = self.counts[frames].reshape(-1, *[1] * (misfit.ndim - 1))
        log_likelihood, variance = _profiled(misfit + worth, count + worth, least)
        if misplaced > least:
            # Against a flat prior on ln s, n residuals leave a share of about 1/√n of its range.
            odds = np.log(_ODDS_OF_MISPLACING / np.sqrt(count)) - worth / 2
            doubting, larger = _profiled(misfit, count, least, misplaced)
            log_likelihood = np.logaddexp(log_likelihood, doubting + odds)
            variance += np.exp(doubting + odds - log_likelihood) * (larger - variance)
        return occam / 2 + log_likelihood, variance


def _profiled(
    misfit: Array, count: Array, least: float, most: float | None = None
) -> tuple[Array, Array]:
    """−Q/2s² − (n/2) ln s² at s² = Q/n, and the mean s² = Q/(n − 2), both within the limits."""
    variance = np.clip(misfit / count, least, most)
    log_likelihood = -(misfit / variance + count * np.log(variance)) / 2
    return log_likelihood, np.clip(misfit / np.maximum(count - 2, 1), least, most)
