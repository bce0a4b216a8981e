"""A detail is the hypothesis that the hidden side has a feature which a smooth prior lacks.

A layout of sources makes a field equally rough all round, so smooth data rule out a singular point
or a step on the hidden side, which they cannot in fact see. Details keep that possibility in the
band, and find it where the data do hint at it. `LayoutSearch` runs a `DetailScan` for each `Detail`
of its catalogue, which has one hypothesis or one for each of many sites.

A layout's `Fit` models the whitened data of each frame, or time of a recording, as b = Aw + ε with
ε ~ N(0, s²I). It has the SVD A = UΣVᵀ, β = Uᵀb, and on a grid of α the filter factors γ. Its modes
are the columns of V and an unpenalized intercept. The marginal likelihood, or evidence, follows
from the misfit bᵀ(I − UγUᵀ)b and the Occam term Σ ln(1 − γ).

A hypothesis adds a term Bv to b, with v ~ N(0, a²I) and a log-normal amplitude a. That is a
low-rank update. With μ = s²/a², and the eigenvectors X as the detail's *axes*,

    Bᵀ(I − UγUᵀ)B = X diag(λ) Xᵀ        g = XᵀBᵀ(I − UγUᵀ)b,

Woodbury's identity and the matrix determinant lemma give

    misfit → misfit − Σ g²/(λ + μ)        occam → occam − Σ ln(1 + λ/μ).

Along the axes, v has the posterior mean g/(λ + μ) and variance s²/(λ + μ). The layout has that much
less to explain, so the weights of its modes fall by (γ/σ) UᵀBv.
"""

from collections.abc import Iterator

import numpy as np

from ....arrays import Array, logsumexp_and_softmax, spans
from ...posterior.gaussian import Members, Posterior
from ...posterior.mixture import Component
from ..fit import ALPHA_STEP, TEMPERATURE, Fit
from ..gaps import LEAST_MISFIT_SHARE
from .catalogue import Detail
from .detail_posterior import BATCH_ENTRIES, DetailPosterior

_AMPLITUDE_SPREAD = 1.0
"""This is the prior standard deviation of ln a, where a is a detail's size on the boundary."""
_AMPLITUDE_STEP = 1.0
"""This is the step of the grid in ln a."""
_AMPLITUDE_RANGE = 3
"""That grid reaches this many prior standard deviations to either side."""
_STRIDE = 3
"""A scan takes one node in this many of the layout's grid of α."""
_RISES = 6
"""It goes this many strides above the layout's likeliest α.

A detail that explains part of the data leaves less to the layout, whose α then rises.
"""
_WEAKEST = 0.05
"""A function cannot show above the noise if its column's squared norm is below this share of μ."""
_LEAST_EIGENVALUE = 1e-14
"""Each λ is raised to this share of the largest, below which it is rounding error."""
NEGLIGIBLE = 5e-4
"""A posterior whose weight is below this is left out of the average."""


class DetailScan:
    """A scan finds the evidence of each hypothesis beside one layout, over α and the amplitude.

    Attributes:
        log_evidence: the (frames, α, hypothesis) log of prior · evidence, integrated over the
            amplitude. The evidence is tempered by the power 1 / `TEMPERATURE`.
    """

    def __init__(self, fit: Fit, detail: Detail, median: Array) -> None:
        """Scan the hypotheses. `median` is each frame's prior median of the amplitude."""
        self._fit = fit
        self._detail = detail
        self._nodes = _alpha_nodes(fit)
        self._mu, log_prior = _amplitudes(median / np.sqrt(fit.noise_variance))
        self._factorize()
        batches = [self._scan(frames, log_prior[frames]) for frames in self._batches()]
        log_evidence, weights, weighted_variances = zip(*batches, strict=True)
        self.log_evidence = np.concatenate(log_evidence)
        self._weights = np.concatenate(weights)
        self._weighted_variances = np.concatenate(weighted_variances)

    def _batches(self) -> list[slice]:
        """Return slices of the frames, which keep a scan's arrays within `BATCH_ENTRIES`."""
        alpha_count, hypothesis_count, axis_count = self._lambda.shape
        entries_per_frame = alpha_count * hypothesis_count * max(len(self._mu), axis_count)
        return spans(len(self._fit.misfit), BATCH_ENTRIES // entries_per_frame)

    def _factorize(self) -> None:
        """Store X, λ and g for each α and hypothesis.

        `_X` is over (α, hypothesis, function, axis), `_lambda` over (α, hypothesis, axis), and `_g`
        over (α, hypothesis, axis, frames). With B⊥ = B − UUᵀB, no term cancels in

            Bᵀ(I − UγUᵀ) = BᵀU (1 − γ) Uᵀ + B⊥ᵀ.
        """
        fit = self._fit
        count = self._detail.hypotheses
        B = fit.system.matrix(self._detail.basis)  # all hypotheses, side by side
        width = B.shape[1] // count
        if count == 1:  # its functions are ordered, and the last cannot reach the noise
            is_strong = np.sum(B**2, axis=0) > _WEAKEST * self._mu.min()
            width = 1 + int(np.flatnonzero(is_strong).max(initial=0))
        self._columns = np.arange(count * width).reshape(count, width)
        B = B[:, : count * width]
        UtB = fit.U.T @ B
        B_perp = B - fit.U @ UtB

        # From here on, arrays have an axis for the hypothesis, and then one for its functions.
        self._BtU = UtB.T.reshape(count, width, -1)
        Bt_perp = B_perp.T.reshape(count, width, -1)
        complements = fit.grid_complements[self._nodes]
        damped = complements[:, None, None] * self._BtU  # BᵀU (1 − γ), with α in front
        eigenvalues, self._X = np.linalg.eigh(damped @ self._BtU.mT + Bt_perp @ Bt_perp.mT)
        self._lambda = np.maximum(eigenvalues, _LEAST_EIGENVALUE * eigenvalues[..., -1:])
        self._g = self._X.mT @ (damped @ fit.beta.T + Bt_perp @ fit.filled_data.T)

    def _scan(self, frames: slice, log_prior: Array) -> tuple[Array, Array, Array]:
        """Return the log evidence, the amplitudes' posterior weights p, and p·s².

        The misfit falls by Σ g² / (λ + μ), and the Occam term by Σ ln(1 + λ/μ). The first result is
        over (frames, α, hypothesis), and the others have a further axis for the amplitude.
        `log_prior` is the amplitudes' (frames, amplitude) log prior.
        """
        fit = self._fit
        lam = self._lambda[..., None]
        mu = self._mu
        layout_misfit, layout_occam = fit.as_filled
        misfit = layout_misfit[frames, self._nodes, None, None]
        occam = layout_occam[frames, self._nodes, None, None]

        g = self._g[..., frames].mT  # (α, hypothesis, frames, axis)
        explained = np.moveaxis(g**2 @ (1 / (lam + mu)), 2, 0)
        occam = occam - np.log1p(lam / mu).sum(axis=2)
        misfit = np.maximum(misfit - explained, LEAST_MISFIT_SHARE * misfit)
        log_evidence, variances = fit.system.log_evidence(misfit, occam, frames)
        total, weights = logsumexp_and_softmax(
            log_evidence / TEMPERATURE + log_prior[:, None, None], axis=3
        )
        # This is the quadrature weight in ln α, times one hypothesis's prior probability.
        total += np.log(_STRIDE * ALPHA_STEP * self._detail.prior / self._detail.hypotheses)
        return total, weights, weights * variances

    def adopted(self, weights: Array) -> tuple[Members, Array]:
        """Return the layout's bases plus the likeliest detail's, and its (frames,) amplitudes a.

        `weights` are the posterior probabilities, of shape (frames, α, hypothesis). The layout's
        weights have the prior standard deviation s/α, so the detail's functions get the gain α/√μ.
        """
        fit = self._fit
        detail = self._detail
        step, hypothesis = np.unravel_index(weights.sum(axis=0).argmax(), weights.shape[1:])
        amplitude_weights = self._weights[:, step, hypothesis]  # (frames, amplitude)
        over_all_frames = weights[:, step, hypothesis] @ amplitude_weights
        likeliest_mu = self._mu[over_all_frames.argmax()]
        alpha = fit.grid.alpha[self._nodes[step]]
        gain = alpha / np.sqrt(likeliest_mu)
        basis = fit.system.reduction.part(detail.basis, int(hypothesis), detail.hypotheses)
        mu_by_frame = np.exp(amplitude_weights @ np.log(self._mu))
        return [*fit.members, (basis, gain)], np.sqrt(fit.noise_variance / mu_by_frame)

    def components(self, weights: Array) -> Iterator[Component]:
        """Yield a component for each α that matters, given the (frames, α, hypothesis) weights."""
        weights = np.where(weights > NEGLIGIBLE / self._detail.hypotheses**0.5, weights, 0)
        for step in np.flatnonzero(weights.any(axis=(0, 2))):
            at_alpha = weights[:, step]
            frames = np.flatnonzero(at_alpha.any(axis=1))
            chosen = np.flatnonzero(at_alpha.any(axis=0))
            chosen_weights = weights[frames, step][:, chosen]
            total = chosen_weights.sum(axis=1)
            shares = chosen_weights.T / total
            yield Component(self._posterior(step, frames, chosen, shares), total)

    def _posterior(self, step: np.intp, frames: Array, chosen: Array, shares: Array) -> Posterior:
        """Return the posterior at one α of the scan, for the `chosen` hypotheses.

        Along each axis, a weight has the mean g/(λ + μ) and the variance s²/(λ + μ). Both are
        averaged over the amplitudes, whose disagreement adds to the variance. `shares` are the
        hypotheses' (chosen, frames) probabilities.
        """
        fit = self._fit
        node = self._nodes[step]
        # The amplitudes' weights p, and p·s², are over (chosen, frames, amplitude).
        p = self._weights[frames, step][:, chosen].swapaxes(0, 1)
        ps2 = self._weighted_variances[frames, step][:, chosen].swapaxes(0, 1)
        g = self._g[step, chosen][..., frames].mT  # (chosen, frames, axis)
        inverse = 1 / (self._lambda[step, chosen, None] + self._mu[:, None])
        mean_inverse = p @ inverse
        between_amplitudes = np.maximum(p @ inverse**2 - mean_inverse**2, 0) * g**2
        if self._detail.hypotheses == 1:
            prior_variance = ps2[0] @ (1 / self._mu)
        else:
            prior_variance = np.zeros(len(frames))

        noise_variance = np.sum(shares * ps2.sum(axis=2), axis=0)
        certain = np.ones((len(frames), 1))
        of_layout = fit.averaged(frames, certain, noise_variance[:, None], slice(node, node + 1))
        Xt = self._X[step, chosen].mT
        gamma = np.append(1, fit.grid.factors[node])  # the intercept is not filtered
        return DetailPosterior(
            **vars(of_layout),
            basis=fit.system.reduction.bases[self._detail.basis].functions,
            columns=self._columns[chosen],
            coefficients=Xt,
            coupling=Xt @ self._BtU[chosen] * (gamma / fit.sigma),
            shares=shares,
            means=mean_inverse * g,
            variances=ps2 @ inverse + between_amplitudes,
            prior_variance=prior_variance,
        )


def _alpha_nodes(fit: Fit) -> Array:
    """Return the indices in the fit's grid of the α to scan.

    They start one stride below the lowest of the frames' likeliest α, if the grid has room. The top
    of the grid is always among them: there the detail alone explains the data.
    """
    lowest = fit.likeliest.min()
    first = lowest - _STRIDE if lowest >= _STRIDE else lowest
    top = len(fit.grid.alpha) - 1
    stop = min(fit.likeliest.max() + _STRIDE * _RISES, top)
    return np.append(np.arange(first, stop, _STRIDE), top)


def _amplitudes(signal_to_noise: Array) -> tuple[Array, Array]:
    """Return a grid of μ = (s/a)², and the (frames, grid) log prior on it.

    The prior of ln(a/s) is Gaussian, about the logarithm of each frame's `signal_to_noise`.
    """
    centres = np.log(signal_to_noise)
    reach = _AMPLITUDE_RANGE * _AMPLITUDE_SPREAD
    grid = np.arange(centres.min() - reach, centres.max() + reach + 0.5, _AMPLITUDE_STEP)
    z = (grid - centres[:, None]) / _AMPLITUDE_SPREAD
    log_prior = -(z**2) / 2
    log_total, _ = logsumexp_and_softmax(log_prior, axis=1)
    return np.exp(-2 * grid), log_prior - log_total[:, None]
