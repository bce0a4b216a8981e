"""This module whitens the least-squares problem, and gives the marginal likelihood of a fit.

`noise/` sets up a `WhitenedSystem` problem for each model of the noise, and every `Fit` is to one.

A frame, which is one time of a recording, has the readings b = Aw + ε. The weights W whiten the
noise, so that Wε ~ N(0, s²I) with an unknown scale s for each frame. W is diag(1/std), or
L⁻¹ diag(1/std) if the divided rows still have the covariance LLᵀ.

A `Reduction` has a (rows, K) orthonormal basis Q that spans the columns of every A. Its first
column is parallel to the data of the intercept, the one function whose weight has a flat prior.
With the Cholesky factorization RᵀR = QᵀWᵀWQ, the columns of WQR⁻¹ are orthonormal, and

    ‖W(Aw − b)‖² = ‖matrix · w − data‖² + outside,
    matrix = R QᵀA        data = R⁻ᵀQᵀWᵀW b        outside = ‖Wb‖² − ‖data‖².

A Tikhonov fit has the misfit ‖W(Aw − b)‖² + α²‖w‖², and with its filter factors γ the Occam term
Σ ln(1 − γ). With n readings besides one for the intercept, its marginal likelihood, or evidence, is

    ln p(b) = occam/2 − misfit/(2s²) − (n/2) ln s² + constant        s² = misfit/n.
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
"""Over √n, this gives the prior odds that misplaced sensors add to the stated noise."""


class NoiseScale(NamedTuple):
    """This is what is known beforehand of s², the factor on a frame's noise variances."""

    least: float
    """This is the lower bound on s²."""
    prior_count: float = 0.0
    """The prior value s² = 1 counts as much as this many residuals of size 1."""
    misplaced: float = 0.0
    """This is the largest s² that misplaced sensors could cause.

    If it exceeds `least`, a second hypothesis is weighed: s² is free between the two.
    """


class WhitenedSystem:
    """This is the least-squares problem in the reduced basis, with its rows divided by the noise.

    Attributes:
        values: the (frames, rows) readings b.
        data: their (frames, K) whitened coordinates. The intercept has a part only in the first.
        outside: the (frames,) squared norm of the whitened readings outside the basis.
        counts: the (frames,) numbers n of readings, less one for the intercept.
        intercept_norm: the norm of the intercept's whitened data, up to its sign.
        gaps: the missing readings, as unknowns that each fit has to eliminate, or None.
        signal_to_noise: a rough signal-to-noise ratio of the clearest frame, of at least 1.
    """

    def __init__(
        self,
        reduction: Reduction,
        values: Array,
        missing: Array,
        std: Array,
        scale: NoiseScale,
        decorrelation: Array | None = None,
    ) -> None:
        """Whiten the (frames, rows) `values` by the (rows,) standard deviations `std`.

        Where `missing`, the values hold a guess, which is then treated as an unknown. For
        correlated noise, `decorrelation` is the (rows, rows) matrix L⁻¹.
        """
        self.reduction = reduction
        self.std = std
        self.scale = scale
        self._decorrelation = decorrelation
        self.missing = missing
        self.counts = np.count_nonzero(~missing, axis=1) - 1
        if decorrelation is None:
            gram = reduction.gram(1 / std)
        else:
            WQ = decorrelation @ (reduction.at(np.arange(len(std))) / std[:, None])
            gram = WQ.T @ WQ
        # R is upper triangular, so the intercept stays in the first coordinate alone.
        self._R = cholesky(gram, check_finite=False)
        self.intercept_norm = self._R[0, 0] * reduction.intercept_norm
        self._matrices: dict[Basis, Array] = {}
        self._strengths: dict[Basis, Array] = {}
        self._load(values)

    def _load(self, values: Array) -> None:
        """Set all that depends on the (frames, rows) readings b.

        With the remainder r = W(b − QQᵀb),

            correction = R⁻ᵀQᵀWᵀr
            data = R Qᵀb + correction        outside = ‖r‖² − ‖correction‖².

        The normal equations thus see only what the basis leaves over, and lose few digits.
        """
        reduction = self.reduction
        self.values = values
        coordinates = reduction.from_rows(values.T).T
        remainder = (values - reduction.to_rows(coordinates.T).T) / self.std
        if self._decorrelation is None:
            reweighted = remainder  # Wᵀr, but for the division by std
        else:
            remainder = remainder @ self._decorrelation.T
            reweighted = remainder @ self._decorrelation
        correction = self._solve_transposed(reduction.from_rows((reweighted / self.std).T)).T
        self.data = coordinates @ self._R.T + correction
        self.outside = np.maximum(np.sum(remainder**2, axis=1) - np.sum(correction**2, axis=1), 0)
        self.gaps: Gaps | None = None
        if self.missing.any():
            self._load_gaps(remainder, correction)
        self.signal_to_noise = _signal_to_noise(self.data)

    def _load_gaps(self, remainder: Array, correction: Array) -> None:
        """Set `gaps`, and fill those that hardly affect any fit. The arguments are `_load`'s."""
        decorrelation = self._decorrelation
        if decorrelation is None:
            rows = np.flatnonzero(self.missing.any(axis=0))
        else:  # L⁻¹ spreads a gap over the other rows
            rows = np.arange(len(self.std))
        # These rows of WQR⁻¹, and of the whitened readings' part that is orthogonal to it.
        basis = self._solve_transposed((self.reduction.at(rows) / self.std[rows, None]).T).T
        if decorrelation is not None:
            basis = decorrelation @ basis
        residuals = remainder[:, rows] - correction @ basis.T
        self.gaps, data_change, explained = find_gaps(
            self.missing[:, rows], basis, residuals, decorrelation
        )
        self.data += data_change
        self.outside = np.maximum(self.outside - explained, 0)

    def _solve_transposed(self, columns: Array) -> Array:
        """Return R⁻ᵀ · columns, for (K, n) columns."""
        return np.asarray(solve_triangular(self._R, columns, trans="T", check_finite=False))

    def with_values(self, values: Array) -> "WhitenedSystem":
        """Return the problem of other (frames, rows) readings, with the same noise and basis."""
        other = copy(self)
        other._load(values)
        return other

    def in_basis(self, reduction: Reduction, values: Array) -> "WhitenedSystem":
        """Return the problem of other readings under the same noise, in another basis Q."""
        return WhitenedSystem(
            reduction, values, self.missing, self.std, self.scale, self._decorrelation
        )

    def with_scale(self, scale: NoiseScale) -> "WhitenedSystem":
        """Return the same problem under another prior on s²."""
        other = copy(self)
        other.scale = scale
        return other

    def matrix(self, basis: Basis) -> Array:
        """Return R QᵀA, the whitened (K, functions) matrix of a basis."""
        if basis not in self._matrices:
            reduced = self.reduction.bases[basis].matrix
            self._matrices[basis] = dtrmm(1.0, self._R, reduced)  # a triangular product
        return self._matrices[basis]

    def strengths(self, basis: Basis) -> Array:
        """Return, for each function, the largest norm of its column or of a later function's.

        They decrease, so a threshold on them truncates the basis. The norms leave out the
        intercept's coordinate.
        """
        if basis not in self._strengths:
            norms = np.linalg.norm(self.matrix(basis)[1:], axis=0)
            self._strengths[basis] = np.maximum.accumulate(norms[::-1])[::-1]
        return self._strengths[basis]

    def on_rows(self, vectors: Array) -> Array:
        """Return diag(1/std) QR⁻¹ · vectors: the (rows, n) values of (K, n) whitened columns."""
        coordinates = solve_triangular(self._R, vectors, check_finite=False)
        return self.reduction.to_rows(coordinates) / self.std[:, None]

    def log_evidence(
        self, misfit: Array, occam: Array, frames: slice = slice(None)
    ) -> tuple[Array, Array]:
        """Return ln p(b) by the module's formula, and the posterior mean of s².

        Both have the shape of `misfit`, with these `frames` along the first axis. The prior on s²
        adds its `prior_count` to both the misfit and n. If sensors may be misplaced, both results
        are averaged with those of the hypothesis that has no such prior.
        """
        least, prior_count, misplaced = self.scale
        other_axes = tuple(range(1, misfit.ndim))
        n = np.expand_dims(self.counts[frames], other_axes)
        log_likelihood, variance = _profile_likelihood(misfit + prior_count, n + prior_count, least)
        if misplaced > least:
            # Against a flat prior on ln s, n residuals leave a share of about 1/√n of its range.
            # At s = 1, the prior's residuals lower the first hypothesis by prior_count / 2.
            log_odds = np.log(_ODDS_OF_MISPLACING / np.sqrt(n)) - prior_count / 2
            if_misplaced, variance_if_misplaced = _profile_likelihood(misfit, n, least, misplaced)
            log_likelihood = np.logaddexp(log_likelihood, if_misplaced + log_odds)
            probability = np.exp(if_misplaced + log_odds - log_likelihood)
            variance += probability * (variance_if_misplaced - variance)
        return occam / 2 + log_likelihood, variance


def _signal_to_noise(data: Array) -> float:
    """Return the largest ratio of a frame's norm to its noise, or 1, for (frames, K) coordinates.

    The last third of the coordinates are the roughest, and hold little but noise.
    """
    tail = data[:, data.shape[1] * 2 // 3 :]
    noise = np.sqrt(np.mean(tail**2, axis=1)) + 1e-150
    signal = np.linalg.norm(data[:, 1:], axis=1)
    return max(float(np.max(signal / noise)), 1)


def _profile_likelihood(
    misfit: Array, n: Array, least: float, most: float | None = None
) -> tuple[Array, Array]:
    """Return −misfit/(2s²) − (n/2) ln s² at its maximum s² = misfit/n, and the mean of s².

    That posterior mean is misfit/(n − 2). Both values of s² are clipped to [least, most].
    """
    variance = np.clip(misfit / n, least, most)
    log_likelihood = -(misfit / variance + n * np.log(variance)) / 2
    return log_likelihood, np.clip(misfit / np.maximum(n - 2, 1), least, most)
