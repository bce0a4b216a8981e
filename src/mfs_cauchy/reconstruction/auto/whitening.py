"""This module divides the reduced problem's rows by their noise, and gives a fit's evidence.

The noise of a frame is s · std. With the fit's misfit Q, its Occam term Σ ln(1 − γ), and the number
n of readings less one for the level:

    ln p(data) = occam/2 − Q/(2s²) − (n/2) ln s² + constant        s² = Q/n
"""

from copy import copy
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.linalg.blas import dtrmm

from ...arrays import Array
from ...body.functions import Basis
from .gaps import Gaps, find_gaps
from .reduction import Reduction

_ODDS_OF_MISPLACING = 0.1


class NoiseScale(NamedTuple):
    """This is what is known beforehand of s², the factor on a frame's noise variances."""

    least: float
    """This is the lower bound on s²."""
    worth: float = 0.0
    """The prior value s² = 1 counts as much as this many residuals."""
    misplaced: float = 0.0
    """If this exceeds `least`, that value may count for nothing, and s² be anything up to this."""


class Whitened:
    """This is the least-squares problem in the reduced basis, with its rows divided by the noise.

    `data` are (frames, K) coordinates, and the level has a part only in the first of them.
    """

    def __init__(
        self,
        reduction: Reduction,
        values: Array,
        missing: Array,
        std: Array,
        scale: NoiseScale,
        mix: Array | None = None,
    ) -> None:
        """Whiten the (frames, rows) `values` by the (rows,) standard deviations `std`.

        Where `missing`, the values hold a guess, which is then treated as an unknown. For
        correlated noise, `mix` is the matrix that makes the divided rows independent.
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
        self.intercept_norm = self._root[0, 0] * reduction.intercept_norm
        self._matrices: dict[Basis, Array] = {}
        self._strengths: dict[Basis, Array] = {}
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
        """This is a rough signal-to-noise ratio of the clearest frame."""

    def _whitened(self, columns: Array) -> Array:
        """Return R⁻ᵀ · columns, where R is the Cholesky factor of the weighted Gram matrix."""
        return np.asarray(solve_triangular(self._root, columns, trans="T", check_finite=False))

    def with_values(self, values: Array) -> "Whitened":
        other = copy(self)
        other._load(values)
        return other

    def in_basis(self, reduction: Reduction, values: Array) -> "Whitened":
        """Return the problem of other values under the same noise, in another family's basis."""
        return Whitened(reduction, values, self.missing, self.std, self.scale, self._mix)

    def with_scale(self, scale: NoiseScale) -> "Whitened":
        other = copy(self)
        other.scale = scale
        return other

    def matrix(self, basis: Basis) -> Array:
        """Return the block's whitened (K, functions) matrix."""
        if basis not in self._matrices:
            self._matrices[basis] = dtrmm(1.0, self._root, self.reduction.bases[basis][1])
        return self._matrices[basis]

    def strengths(self, basis: Basis) -> Array:
        """Return, for each function, the largest norm of its data or of a later function's.

        The norms leave out the level's coordinate.
        """
        if basis not in self._strengths:
            norms = np.linalg.norm(self.matrix(basis)[1:], axis=0)
            self._strengths[basis] = np.maximum.accumulate(norms[::-1])[::-1]
        return self._strengths[basis]

    def on_rows(self, vectors: Array) -> Array:
        """Return (K, n) columns of the reduced problem as (rows, n) values, divided by `std`."""
        plain = solve_triangular(self._root, vectors, check_finite=False)
        return self.reduction.to_rows(plain) / self.std[:, None]

    def log_evidence(
        self, misfit: Array, occam: Array, frames: slice = slice(None)
    ) -> tuple[Array, Array]:
        """Return ln p(data) up to a constant, and the posterior mean of s².

        Both have the shape of `misfit`, with the frames along the first axis.
        """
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
    """Return −Q/(2s²) − (n/2) ln s² at s² = Q/n, and the mean s² = Q/(n − 2).

    Q is the `misfit` and n the `count`. Both values of s² are clipped to [least, most].
    """
    variance = np.clip(misfit / count, least, most)
    log_likelihood = -(misfit / variance + count * np.log(variance)) / 2
    return log_likelihood, np.clip(misfit / np.maximum(count - 2, 1), least, most)
