"""This module fits one layout of sources to the data, and averages over α by the evidence.

`LayoutSearch` makes a `Fit` for each layout that it tries. A layout's `members` are bases, each
with a gain on its functions. A frame is one time of a recording, and all frames share the SVD.

A `WhitenedSystem` has each frame's data in K coordinates, as b = Aw + ε with ε ~ N(0, s²I). The
prior is w ~ N(0, (s/α)² I), so the posterior mean is Tikhonov's solution. With A = UΣVᵀ, β = Uᵀb
and the filter factors γ = σ²/(σ² + α²):

    misfit = Σ(1 − γ)β² + ‖b − Uβ‖²        occam = Σ ln(1 − γ)

`WhitenedSystem.log_evidence` turns these into the evidence p(b | α), which is the marginal
likelihood. It is tempered, and ln α has a flat prior, so the nodes of a grid of α have the weights

    p ∝ p(b | α)^(1 / TEMPERATURE).

One further function, the intercept, has a weight with a flat prior. It alone fits the first of the
K coordinates, so the SVD is that of the other rows. The *modes* are the intercept and the columns
of V. A gap is a missing reading, which a `Filling` eliminates as a further unknown.
"""

from functools import cached_property

import numpy as np

from ...arrays import Array, logsumexp_and_softmax
from ...regularization.path import Decomposition, Filters
from ..posterior.gaussian import Members, Modes, Posterior
from .gaps import Filling
from .whitening import WhitenedSystem

TEMPERATURE = 1.5
"""This divides the log evidence: no prior is the truth, so none earns all the trust it claims."""
ALPHA_STEP = 0.3
"""This is the step of the grid, in ln α."""
_REACH = 1000.0
"""Each try extends the grid of α down by this factor, and adds the functions that then matter."""
_CLEARANCE = 6
"""A try is final if every frame's likeliest α is at least this many nodes above the lowest."""
_LOWEST_ALPHA = 1e-14
"""Below this share of the matrix's norm, α is lost in rounding."""
_HIGHEST_ALPHA = 100
"""The grid ends at this multiple of the largest σ, where only the intercept is fitted."""
_BELOW_ALPHA = 3
"""A function is left out if its column's norm is below the lowest α by this factor."""
_NO_FLOOR = 1e-6
"""A lower bound on s² that is less than this does not count as a bound."""
_LEAST_FACTOR = 1e-3
"""A mode is in use if its filter factor exceeds this in some frame."""


class Fit:
    """This is one layout's fit to all frames.

    Arrays over the modes begin with the intercept, which is never filtered.

    Attributes:
        svd: the SVD of A, without the intercept's row.
        grid: the ascending α, with their (α, singular values) filter factors and complements.
        misfit: the (frames, α) values of ‖Aw − b‖² + α²‖w‖².
        occam: the (frames, α) Occam term, which is the evidence's penalty on complexity.
        log_evidence: each frame's log evidence, tempered and integrated over ln α.
        likeliest: the index in the grid of each frame's likeliest α.
    """

    def __init__(self, system: WhitenedSystem, members: Members) -> None:
        """Fit with ever lower α and more functions, until the grid holds each frame's best α."""
        self.system = system
        self.members = members
        strengths = [gain * system.strengths(basis) for basis, gain in members]
        strongest = max(norms[0] for norms in strengths)
        lowest_alpha = strongest / system.signal_to_noise
        while True:
            lowest_alpha /= _REACH
            # Functions far weaker than α change nothing, and leaving them out halves the work.
            counts = [int(np.sum(norms > lowest_alpha / _BELOW_ALPHA)) for norms in strengths]
            self._solve(counts, lowest_alpha)
            if self.likeliest.min() >= _CLEARANCE or lowest_alpha < _LOWEST_ALPHA * strongest:
                break

    def _solve(self, counts: list[int], lowest_alpha: float) -> None:
        """Fit the first `counts` functions of each member, on a grid down to `lowest_alpha`."""
        system = self.system
        self._counts = counts
        self._matrix = np.hstack(
            [
                gain * system.matrix(basis)[:, :count]
                for (basis, gain), count in zip(self.members, counts, strict=True)
            ]
        )
        self.svd = Decomposition(self._matrix[1:], complete=True)
        self.grid = Filters(self.svd.sigma, self._alphas(lowest_alpha))

        path = self.svd.project(system.data[:, 1:])
        outside = path.outside + system.outside  # ‖b − Uβ‖², in the K coordinates and beyond them
        self.misfit = path.total(self.grid.complements) + outside[:, None]
        occam = np.log(self.grid.complements).sum(axis=1)
        self.occam = occam[None].repeat(len(self.misfit), axis=0)
        if system.gaps:
            for name in ("U", "grid_complements"):  # an earlier try has cached these
                vars(self).pop(name, None)
            self._filling = Filling(system.gaps, system.data, self.U)
            corrected = self._filling.corrected(self.misfit, self.occam, self.grid_complements)
            self.misfit, self.occam = corrected

        # These three are (frames, α): ln p(b | α), the posterior mean of s², and the weights p.
        log_evidence, self._variances = system.log_evidence(self.misfit, self.occam)
        log_total, self._weights = logsumexp_and_softmax(log_evidence / TEMPERATURE, axis=1)
        self.log_evidence = log_total + np.log(ALPHA_STEP)
        self.likeliest = log_evidence.argmax(axis=1)

    def _alphas(self, lowest: float) -> Array:
        """Return the ascending, geometric grid of α, which starts at about `lowest`.

        A layout that can match every datum is as likely with no noise at all as with little. Unless
        something else bounds the noise, α must then stay above a third of the least singular value.
        """
        sigma = self.svd.sigma
        scale = self.system.scale
        lowest = min(max(lowest, _LOWEST_ALPHA * sigma[0]), sigma[0])
        is_unbounded = scale.least < _NO_FLOOR and not scale.prior_count
        fewest_readings = self.system.counts.min()
        if is_unbounded and len(sigma) >= fewest_readings:
            lowest = max(lowest, sigma[fewest_readings - 1] / 3)
        highest = _HIGHEST_ALPHA * sigma[0]
        count = int(np.log(highest / lowest) / ALPHA_STEP) + 1
        return highest * np.exp(-ALPHA_STEP * np.arange(count)[::-1])

    @cached_property
    def U(self) -> Array:
        """These are the (K, modes) left singular vectors, beginning with the intercept's."""
        vectors = np.zeros((len(self._matrix), 1 + len(self.svd.sigma)))
        vectors[0, 0] = 1
        vectors[1:, 1:] = self.svd.U
        return vectors

    @cached_property
    def sigma(self) -> Array:
        """These are the (modes,) singular values, none of which is 0."""
        return np.append(self.system.intercept_norm, np.maximum(self.svd.sigma, 1e-300))

    @cached_property
    def _grid_factors(self) -> Array:
        """These are the (α, modes) filter factors γ."""
        return np.column_stack([np.ones(len(self.grid.alpha)), self.grid.factors])

    @cached_property
    def grid_complements(self) -> Array:
        """These are the (α, modes) complements 1 − γ."""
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
    def _filled(self) -> tuple[Array, Array]:
        """This pair is `filled_data` and `_gap_deviations`, which are computed together."""
        if not self.system.gaps:
            return self.system.data, np.empty((len(self.misfit), 0, len(self.sigma)))
        change, deviations = self._filling.filled(self._weights @ self.grid_complements)
        return self.system.data + change, deviations

    @property
    def filled_data(self) -> Array:
        """These are the (frames, K) data b, with the gaps at their likeliest values."""
        return self._filled[0]

    @property
    def _gap_deviations(self) -> Array:
        """One standard deviation of a gap's value changes β by these (frames, gaps, modes) · s."""
        return self._filled[1]

    @cached_property
    def beta(self) -> Array:
        """This is β = Uᵀb, of shape (frames, modes)."""
        return self.filled_data @ self.U

    @cached_property
    def as_filled(self) -> tuple[Array, Array]:
        """These are the (frames, α) misfit and Occam term with the gaps held at their filling.

        Each is shifted to agree with the exact one at the frame's likeliest α.
        """
        if not self.system.gaps:
            return self.misfit, self.occam
        at_best = (np.arange(len(self.misfit)), self.likeliest)
        misfit = self.beta**2 @ self.grid_complements.T
        misfit_shift = np.maximum(self.misfit[at_best] - misfit[at_best], 0)
        misfit += misfit_shift[:, None]
        occam = np.log(self.grid.complements).sum(axis=1)
        occam_shift = self.occam[at_best] - occam[self.likeliest]
        return misfit, occam + occam_shift[:, None]

    @cached_property
    def fitted(self) -> Array:
        """These are the fitted values Uγβ, as (frames, rows) at the sensors and not whitened."""
        coordinates = self.U @ (self.filter_factors * self.beta).T
        return self.system.on_rows(coordinates).T * self.system.std

    @cached_property
    def U_on_rows(self) -> tuple[Array, Array]:
        """These are the (rows, used) columns of U at the sensors, and the mask of the used modes.

        The columns are orthonormal, unless the noise is correlated.
        """
        used = self.filter_factors.max(axis=0) > _LEAST_FACTOR
        return self.system.on_rows(self.U[:, used]), used

    @cached_property
    def leverage(self) -> Array:
        """This is the (frames, rows) variance of the fit over that of the noise.

        It is the diagonal of the hat matrix UγUᵀ, plus what the gaps' uncertain values add.
        """
        U, used = self.U_on_rows
        leverage = self.filter_factors[:, used] @ U.T**2
        for deviation in self._gap_deviations.swapaxes(0, 1):
            filtered = self.filter_factors * deviation
            leverage += (filtered[:, used] @ U.T) ** 2
        return leverage

    @cached_property
    def modes(self) -> Modes:
        """These are the modes as functions, which can be evaluated away from the sensors."""
        reduction = self.system.reduction
        members = [(reduction.bases[basis].functions, gain) for basis, gain in self.members]
        shift = self._matrix[0] / self.system.intercept_norm
        return Modes(members, reduction.intercept, self.svd.V, self.svd.sigma, shift, self._counts)

    def posterior(self, frames: Array) -> Posterior:
        """Return the posterior of these frames, averaged over the grid of α.

        The mean moves with α, which is itself uncertain. So the covariance gets one further term
        ddᵀ. The (frames, modes) drift d is the mean's covariance with ln α, over the standard
        deviation of ln α.
        """
        weights = self._weights[frames]
        posterior = self.averaged(frames, weights, weights * self._variances[frames])
        log_alpha = np.log(self.grid.alpha)
        centred = log_alpha - (weights @ log_alpha)[:, None]
        spread = np.sqrt(np.sum(weights * centred**2, axis=1, keepdims=True)) + 1e-9
        drift_of_factors = (weights * centred / spread) @ self._grid_factors
        drift = drift_of_factors * self.beta[frames] / self.sigma
        assert posterior.directions is not None
        posterior.directions = np.concatenate([drift[:, None], posterior.directions], axis=1)
        return posterior

    def averaged(
        self, frames: Array, weights: Array, weighted_variances: Array, nodes: slice = slice(None)
    ) -> Posterior:
        """Return the average over some `nodes` of α, given the (frames, α) weights p and p·s².

            mean = Σ p γ β / σ        variance = Σ p s² / (σ² + α²)        unseen = Σ p s² / α²

        The mean and the variance are those of the modes' weights, of shape (frames, modes).
        `unseen` is the variance of the weights of functions that vanish at the sensors. Each gap
        adds a direction of uncertainty: γ/σ times the change that it may make to β.
        """
        alpha = self.grid.alpha[nodes]
        gain = weights @ self._grid_factors[nodes] / self.sigma
        mean = gain * self.beta[frames]

        is_penalized = np.arange(len(self.sigma)) > 0
        penalty = np.where(is_penalized, alpha[:, None] ** 2, 0.0)
        variance = weighted_variances @ (1 / (self.sigma**2 + penalty))
        unseen = weighted_variances @ alpha**-2.0

        s = np.sqrt(weighted_variances.sum(axis=1))
        gain_of_gaps = self.filter_factors[frames] / self.sigma
        directions = s[:, None, None] * self._gap_deviations[frames] * gain_of_gaps[:, None]
        return Posterior(self.modes, frames, mean, variance, unseen, directions)
