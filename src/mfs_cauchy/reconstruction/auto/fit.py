"""This module fits one layout of sources to the data, and averages over α by the evidence.

The whitened data are b = Aw + ε, with ε ~ N(0, s²I) and the prior w ~ N(0, (s/α)² I). With A =
UΣVᵀ, β = Uᵀb and the filter factors γ = σ²/(σ² + α²):

    misfit = Σ(1 − γ)β² + ‖b − Uβ‖²        occam = Σ ln(1 − γ)

`Whitened.log_evidence` turns these into ln p(b | α). A mode is a column of V, or the level: the one
function whose weight has a flat prior, like an intercept.
"""

from functools import cached_property

import numpy as np

from ...arrays import Array, log_shares
from ...regularization.path import Decomposition, Filters
from ..posterior.gaussian import Members, Modes, Posterior
from .gaps import Filling
from .whitening import Whitened

TEMPERATURE = 1.5
"""This divides the log evidence: no prior is the truth, so none earns all the trust it claims."""
ALPHA_STEP = 0.3
"""This is the step of the grid, in ln α."""
_REACH = 1000.0
"""Each try extends the grid of α down by this factor, and adds the functions that then matter."""
_CLEARANCE = 6
"""A try is final if every frame's likeliest α is at least this many nodes above the lowest."""


class Fit:
    """This is one layout's fit to all frames.

    Arrays over the modes begin with the level, which is never filtered.
    """

    def __init__(self, system: Whitened, members: Members) -> None:
        self.system = system
        self.members = members
        strengths = [gain * system.strengths(basis) for basis, gain in members]
        # Functions far weaker than α change nothing, and leaving them out halves the work.
        strongest = max(norms[0] for norms in strengths)
        lowest = strongest / system.signal_to_noise
        while True:
            lowest /= _REACH
            self._solve([int(np.sum(norms > lowest / 3)) for norms in strengths], lowest)
            if self.likeliest.min() >= _CLEARANCE or lowest < 1e-14 * strongest:
                break

    def _solve(self, counts: list[int], lowest_alpha: float) -> None:
        """Fit the first `counts` functions of each member, on a grid down to `lowest_alpha`."""
        system = self.system
        self._counts = counts
        members = zip(self.members, counts, strict=True)
        self._matrix = np.hstack([gain * system.matrix(b)[:, :n] for (b, gain), n in members])
        self.svd = svd = Decomposition(self._matrix[1:], complete=True)
        path = svd.project(system.data[:, 1:])
        self.grid = Filters(svd.sigma, self._alphas(lowest_alpha))
        self.misfit = path.total(self.grid.complements) + (path.outside + system.outside)[:, None]
        """These are the (frames, α) values of ‖Aw − b‖² + α²‖w‖²."""
        self.occam = np.log(self.grid.complements).sum(axis=1)[None].repeat(len(self.misfit), 0)
        """This is the (frames, α) Occam term Σ ln(1 − γ), the evidence's penalty on complexity."""
        if system.gaps:
            for name in ("U", "grid_complements"):  # those of an earlier try
                vars(self).pop(name, None)
            self._filling = Filling(system.gaps, system.data, self.U)
            corrected = self._filling.corrected(self.misfit, self.occam, self.grid_complements)
            self.misfit, self.occam = corrected
        log_evidence, self._variances = system.log_evidence(self.misfit, self.occam)
        log_total, self._weights = log_shares(log_evidence / TEMPERATURE, axis=1)
        self.log_evidence = log_total + np.log(ALPHA_STEP)
        """This is each frame's log evidence, tempered and integrated over ln α."""
        self.likeliest = log_evidence.argmax(axis=1)
        """This is the index in the grid of each frame's likeliest α."""

    def _alphas(self, lowest: float) -> Array:
        """Return the ascending grid of α, from about `lowest` to 100 times the largest σ.

        A layout that can match every datum is as likely with no noise at all as with little. Unless
        something else bounds the noise, α must then stay near the least singular value.
        """
        sigma = self.svd.sigma
        system = self.system
        lowest = min(max(lowest, 1e-14 * sigma[0]), sigma[0])
        is_unbounded = system.scale.least < 1e-6 and not system.scale.worth
        if is_unbounded and len(sigma) >= system.counts.min():
            lowest = max(lowest, sigma[system.counts.min() - 1] / 3)
        count = int(np.log(100 * sigma[0] / lowest) / ALPHA_STEP) + 1
        return 100 * sigma[0] * np.exp(-ALPHA_STEP * np.arange(count)[::-1])

    @cached_property
    def U(self) -> Array:
        """These are the (K, modes) left singular vectors, beginning with the level's."""
        vectors = np.zeros((len(self._matrix), 1 + len(self.svd.sigma)))
        vectors[0, 0], vectors[1:, 1:] = 1, self.svd.U
        return vectors

    @cached_property
    def sigma(self) -> Array:
        return np.append(self.system.intercept_norm, np.maximum(self.svd.sigma, 1e-300))

    @cached_property
    def _grid_factors(self) -> Array:
        return np.column_stack([np.ones(len(self.grid.alpha)), self.grid.factors])

    @cached_property
    def grid_complements(self) -> Array:
        return np.column_stack([np.zeros(len(self.grid.alpha)), self.grid.complements])

    @cached_property
    def alpha(self) -> Array:
        """This is each frame's geometric mean of α under the posterior."""
        return np.exp(self._weights @ np.log(self.grid.alpha))

    @cached_property
    def noise_variance(self) -> Array:
        """This is each frame's posterior mean of s²."""
        return np.sum(self._weights * self._variances, axis=1)

    @cached_property
    def filter_factors(self) -> Array:
        """These are the (frames, modes) filter factors γ, averaged over α."""
        return self._weights @ self._grid_factors

    @cached_property
    def filled(self) -> tuple[Array, Array]:
        """These are the reduced data with the gaps filled, and the deviations of β that gaps allow.

        Their shapes are (frames, K) and (frames, gaps, modes).
        """
        if not self.system.gaps:
            return self.system.data, np.empty((len(self.misfit), 0, len(self.sigma)))
        change, deviations = self._filling.filled(self._weights @ self.grid_complements)
        return self.system.data + change, deviations

    @cached_property
    def beta(self) -> Array:
        return self.filled[0] @ self.U

    @cached_property
    def as_filled(self) -> tuple[Array, Array]:
        """These are the (frames, α) misfit and Occam term with the gaps held at their filling."""
        if not self.system.gaps:
            return self.misfit, self.occam
        at_best = np.arange(len(self.misfit)), self.likeliest
        misfit = self.beta**2 @ self.grid_complements.T
        occam = np.log(self.grid.complements).sum(axis=1)
        misfit += np.maximum(self.misfit[at_best] - misfit[at_best], 0)[:, None]
        return misfit, occam + (self.occam[at_best] - occam[self.likeliest])[:, None]

    @cached_property
    def fitted(self) -> Array:
        """These are the (frames, rows) fitted values at the sensors."""
        return self.system.on_rows(self.U @ (self.filter_factors * self.beta).T).T * self.system.std

    @cached_property
    def patterns(self) -> tuple[Array, Array]:
        """These are the (rows, used) whitened data of the modes in use, and the modes' mask.

        A mode is in use if its filter factor exceeds 1e-3 in some frame. The columns are
        orthonormal, unless the noise is correlated.
        """
        used = self.filter_factors.max(axis=0) > 1e-3
        return self.system.on_rows(self.U[:, used]), used

    @cached_property
    def leverage(self) -> Array:
        """This is the (frames, rows) variance of the fit over that of the noise."""
        patterns, used = self.patterns
        leverage = self.filter_factors[:, used] @ patterns.T**2
        for deviation in self.filled[1].swapaxes(0, 1):
            leverage += ((self.filter_factors * deviation)[:, used] @ patterns.T) ** 2
        return leverage

    @cached_property
    def modes(self) -> Modes:
        reduction = self.system.reduction
        members = [(reduction.bases[basis][0], gain) for basis, gain in self.members]
        shift = self._matrix[0] / self.system.intercept_norm
        return Modes(members, reduction.intercept, self.svd.V, self.svd.sigma, shift, self._counts)

    def posterior(self, frames: Array) -> Posterior:
        """Return the posterior of these frames, averaged over the grid of α.

        The mean moves with α, which is itself uncertain. So it gets one further direction: its
        covariance with ln α over the standard deviation of ln α, of shape (frames, modes).
        """
        weights = self._weights[frames]
        log_alpha = np.log(self.grid.alpha)
        posterior = self.averaged(frames, weights, weights * self._variances[frames])
        centred = log_alpha - (weights @ log_alpha)[:, None]
        spread = np.sqrt(np.sum(weights * centred**2, axis=1, keepdims=True)) + 1e-9
        drift = (weights * centred / spread) @ self._grid_factors * self.beta[frames] / self.sigma
        assert posterior.directions is not None
        posterior.directions = np.concatenate([drift[:, None], posterior.directions], axis=1)
        return posterior

    def averaged(
        self, frames: Array, weights: Array, variances: Array, nodes: slice = slice(None)
    ) -> Posterior:
        """Return the average over some `nodes` of α, with (frames, α) weights p.

            mean = Σ p γ β / σ        variance = Σ p s² / (σ² + α²)        unseen = Σ p s² / α²

        The argument `variances` is p·s². The mean and the variance are (frames, modes), and
        `unseen` is the variance of the functions that the data do not reach.
        """
        filter_factors = self._grid_factors[nodes]
        alpha = self.grid.alpha[nodes]
        gain = weights @ filter_factors / self.sigma
        precision = self.sigma**2 + np.outer(alpha**2, np.arange(len(self.sigma)) > 0)
        noise = np.sqrt(variances.sum(axis=1))[:, None, None]
        of_gaps = (
            noise * self.filled[1][frames] * (self.filter_factors[frames] / self.sigma)[:, None]
        )
        mean = gain * self.beta[frames]
        unseen = variances @ alpha**-2.0
        return Posterior(self.modes, frames, mean, variances @ (1 / precision), unseen, of_gaps)
