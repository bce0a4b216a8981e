"""A detail is the hypothesis that the hidden side has a feature which a smooth layout lacks.

Shells make a field equally rough all round, so smooth data rule out a singular point or a step on
the hidden side, which they cannot in fact see. Details keep that possibility in the band, and find
it where the data do hint at it.

Each adds a term Bv to the data b, with v ~ N(0, a²I), as a low-rank update of the layout's SVD. Let
λ be the eigenvalues of Bᵀ(I − UγUᵀ)B, whose eigenvectors are the detail's axes, g the components of
Bᵀ(I − UγUᵀ)b along them, and μ = s²/a² for the noise's scale s. Then:

    misfit → misfit − Σ g²/(λ + μ)        occam → occam − Σ ln(1 + λ/μ)
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....arrays import Array, log_shares, spans
from ....body.functions import Basis, Functionals
from ...posterior.gaussian import Draw, Members, ModeValues, Posterior, random_fields, reused
from ...posterior.mixture import Component
from ..fit import ALPHA_STEP, TEMPERATURE, Fit
from .catalogue import Detail

_AMPLITUDE_SPREAD = 1.0
"""This is the prior standard deviation of ln a, where a is a detail's size on the boundary."""
_AMPLITUDE_STEP, _AMPLITUDE_RANGE = 1.0, 3
"""These are the step of the grid in ln a, and its reach in prior standard deviations."""
_STRIDE, _RISES = 3, 6
"""A scan raises α by `_STRIDE` nodes of the layout's grid at a time, `_RISES` times.

A detail that explains part of the data leaves less to the layout, whose α then rises.
"""
_ENTRIES = 2**19
NEGLIGIBLE = 5e-4
"""A posterior whose weight is below this is left out of the average."""


@dataclass(kw_only=True)
class DetailPosterior(Posterior):
    """This is the posterior of a layout at one α, together with any one of several details.

    `shares` are the details' (details, frames) probabilities. `means` and `variances` are those of
    their weights, of shape (details, frames, axes).
    """

    basis: Basis
    columns: Array
    """These are the (details, functions) indices in the block."""
    coefficients: Array
    """These are the (details, axes, functions) axes, along which the weights are independent."""
    coupling: Array
    """This (details, axes, modes) array is what the layout gives up for a unit along an axis."""
    shares: Array
    means: Array
    variances: Array
    prior_variance: Array

    def moments(self, functionals: Functionals, modes: ModeValues) -> tuple[Array, Array]:
        """Return the (frames, functionals) means and variances, over details with shares p.

        Along a detail's axis the field moves by f = its functions − what the layout gives up. With
        its weight's mean m and variance v, and c = Σ m f over the axes:

            mean += Σ p c        variance += Σ p (Σ v f² + c²) − (Σ p c)²
        """
        mean, variance = super().moments(functionals, modes)
        values, unseen = functionals[self.basis]
        count, axes = self.columns.shape
        net = self.coefficients @ values.T[self.columns]
        net -= (self.coupling.reshape(count * axes, -1) @ modes.seen.T).reshape(net.shape)
        shift, square = np.zeros((2, *mean.shape))
        for part in spans(count, _ENTRIES // mean.size):
            contributions = self.means[part] @ net[part]
            weighted = self.shares[part, :, None] * contributions
            shift += weighted.sum(axis=0)
            square += np.einsum("dfp,dfp->fp", weighted, contributions)
        weights = (self.shares[..., None] * self.variances).swapaxes(0, 1).reshape(len(mean), -1)
        variance += weights @ np.square(net, out=net).reshape(count * axes, -1)
        variance += np.maximum(square - shift**2, 0)
        if self.prior_variance.any():
            rest = values[:, axes:]
            variance += np.outer(self.prior_variance, unseen + np.einsum("ij,ij->i", rest, rest))
        return mean + shift, variance

    def mean_at(self, functionals: Functionals, seen: Array) -> Array:
        """Return the (frames, functionals) means.

        The details' weights are summed first, so no function is evaluated for each of them.
        """
        amounts = self.shares[..., None] * self.means
        values = functionals[self.basis][0]
        weights = np.zeros((len(self.frames), values.shape[1]))
        weights[:, self.columns] = (amounts @ self.coefficients).swapaxes(0, 1)
        given_up = (amounts @ self.coupling).sum(axis=0)
        return super().mean_at(functionals, seen) + weights @ values.T - given_up @ seen.T

    def sampler(
        self, functionals: Functionals, seen: Array, count: int, random: np.random.Generator
    ) -> Draw:
        """Return a function that draws fields, each with one detail picked by the shares."""
        of_layout = super().sampler(functionals, seen, count, random)
        values = functionals[self.basis][0]
        idle = self.basis.coefficients[:, self.columns.shape[1] :]

        def of_idle_functions(n: int) -> Basis:
            return Basis(self.basis.sources, idle @ random.standard_normal((idle.shape[1], n)))

        rest = (
            random_fields(functionals, of_idle_functions, count)
            if self.prior_variance.any()
            else None
        )

        def draw(rows: Array, random: np.random.Generator) -> Array:
            fields = of_layout(rows, random)
            ends = np.cumsum(self.shares[:, rows], axis=0)
            picks = np.sum(ends < random.random(len(rows)) * ends[-1], axis=0)
            weights = random.normal(self.means[picks, rows], np.sqrt(self.variances[picks, rows]))
            for pick in np.unique(picks):
                picked_weights = weights[picks == pick]
                added = picked_weights @ self.coefficients[pick] @ values[:, self.columns[pick]].T
                fields[picks == pick] += added - picked_weights @ self.coupling[pick] @ seen.T
            if rest is not None:
                fields += reused(rest, self.prior_variance[rows], random)
            return fields

        return draw


class DetailScan:
    """A scan finds the evidence of each hypothesis beside one layout, over α and the amplitude."""

    def __init__(self, fit: Fit, detail: Detail, median: Array) -> None:
        """Scan the hypotheses. `median` is each frame's prior median of the amplitude."""
        self._fit = fit
        self._detail = detail
        first = max(fit.likeliest.min() - _STRIDE, fit.likeliest.min() % _STRIDE)
        last = fit.likeliest.max()
        top = len(fit.grid.alpha) - 1
        self._nodes = np.append(np.arange(first, min(last + _STRIDE * _RISES, top), _STRIDE), top)
        self._precisions, log_prior = _amplitudes(median / np.sqrt(fit.noise_variance))
        self._factorize()
        parts = [self._scan(frames, log_prior[frames]) for frames in self._batches()]
        self.log_evidence, self._weights, self._variances = map(
            np.concatenate, zip(*parts, strict=True)
        )
        """The tempered log evidence is (frames, α, hypothesis), and includes each one's prior."""

    def _batches(self) -> list[slice]:
        size = self._power[..., 0].size * max(len(self._precisions), self._power.shape[-1])
        return spans(len(self._fit.misfit), _ENTRIES // size)

    def _factorize(self) -> None:
        """Store the eigenvalues λ of Bᵀ(I − UγUᵀ)B as `_power`, for each α and hypothesis B.

        `_match` has the components g of Bᵀ(I − UγUᵀ)b along their vectors, over (α, hypothesis,
        axis, frames).
        """
        fit = self._fit
        count = self._detail.hypotheses
        matrix = fit.system.matrix(self._detail.basis)
        width = matrix.shape[1] // count
        if count == 1:  # its functions are ordered, and the last cannot reach the noise
            strong = np.sum(matrix**2, axis=0) > 0.05 * self._precisions.min()
            width = 1 + int(np.flatnonzero(strong).max(initial=0))
        self._columns = np.arange(count * width).reshape(count, width)
        matrix = matrix[:, : count * width]
        inside = fit.U.T @ matrix
        outside = matrix - fit.U @ inside
        data = fit.filled[0]
        complements = fit.grid_complements[self._nodes]
        self._inside, outside = (
            columns.T.reshape(count, width, -1) for columns in (inside, outside)
        )
        # (α, hypothesis, function, mode): what the layout at each α leaves unexplained.
        left_over = complements[:, None, None] * self._inside
        power, self._axes = np.linalg.eigh(left_over @ self._inside.mT + outside @ outside.mT)
        self._power = np.maximum(power, 1e-14 * power[..., -1:])
        self._match = self._axes.mT @ (left_over @ fit.beta.T + outside @ data.T)

    def _scan(self, frames: slice, log_prior: Array) -> tuple[Array, Array, Array]:
        """Return the log evidence, and the amplitudes' weights without and with the factor s².

        With μ = (noise / amplitude)², the misfit falls by Σ g² / (λ + μ), and the Occam term by Σ
        ln(1 + λ/μ). Arrays are over (frames, α, hypothesis, amplitude), before the last is summed.
        """
        fit = self._fit
        power = self._power[..., None]
        explained = self._match[..., frames].mT ** 2 @ (1 / (power + self._precisions))
        misfit, occam = (table[frames, self._nodes, None, None] for table in fit.as_filled)
        occam = occam - np.log1p(power / self._precisions).sum(axis=2)
        # The floor is where the difference loses its digits.
        misfit = np.maximum(misfit - np.moveaxis(explained, 2, 0), 1e-9 * misfit)
        log_evidence, variances = fit.system.log_evidence(misfit, occam, frames)
        total, weights = log_shares(log_evidence / TEMPERATURE + log_prior[:, None, None], axis=3)
        total += np.log(_STRIDE * ALPHA_STEP * self._detail.prior / self._detail.hypotheses)
        return total, weights, weights * variances

    def adopted(self, weights: Array) -> tuple[Members, Array]:
        """Return the layout's members plus the likeliest detail, and its (frames,) amplitudes.

        `weights` are the posterior probabilities, of shape (frames, α, hypothesis).
        """
        fit = self._fit
        detail = self._detail
        step, index = np.unravel_index(weights.sum(axis=0).argmax(), weights.shape[1:])
        by_amplitude = weights[:, step, index] @ self._weights[:, step, index]
        gain = fit.grid.alpha[self._nodes[step]] / np.sqrt(self._precisions[by_amplitude.argmax()])
        basis = fit.system.reduction.part(detail.basis, int(index), detail.hypotheses)
        precision = np.exp(self._weights[:, step, index] @ np.log(self._precisions))
        return [*fit.members, (basis, gain)], np.sqrt(fit.noise_variance / precision)

    def components(self, weights: Array) -> Iterator[Component]:
        """Yield a component for each α that matters, given the (frames, α, hypothesis) weights."""
        weights = np.where(weights > NEGLIGIBLE / self._detail.hypotheses**0.5, weights, 0)
        for step in np.flatnonzero(weights.any(axis=(0, 2))):
            frames = np.flatnonzero(weights[:, step].any(axis=1))
            chosen = np.flatnonzero(weights[:, step].any(axis=0))
            chosen_weights = weights[frames, step][:, chosen]
            total = chosen_weights.sum(axis=1)
            yield Component(self._posterior(step, frames, chosen, chosen_weights.T / total), total)

    def _posterior(self, step: np.intp, frames: Array, chosen: Array, shares: Array) -> Posterior:
        """Return the posterior at one α, for the `chosen` hypotheses.

        Along each axis, a weight has the mean g/(λ + μ) and the variance s²/(λ + μ). Both are
        averaged over the amplitudes, whose disagreement adds to the variance.
        """
        fit = self._fit
        node = self._nodes[step]
        weights, variances = (
            table[frames, step][:, chosen].swapaxes(0, 1)
            for table in (self._weights, self._variances)
        )
        inverse = 1 / (self._power[step, chosen, None] + self._precisions[:, None])
        match = self._match[step, chosen][..., frames].mT
        gain = weights @ inverse
        between_amplitudes = np.maximum(weights @ inverse**2 - gain**2, 0) * match**2
        noise = np.sum(shares * variances.sum(axis=2), axis=0)
        base = fit.averaged(
            frames, np.ones((len(frames), 1)), noise[:, None], slice(node, node + 1)
        )
        coefficients = self._axes[step, chosen].mT
        filter_factors = np.append(1, fit.grid.factors[node])
        return DetailPosterior(
            **vars(base),
            basis=fit.system.reduction.bases[self._detail.basis][0],
            columns=self._columns[chosen],
            coefficients=coefficients,
            coupling=coefficients @ self._inside[chosen] * (filter_factors / fit.sigma),
            shares=shares,
            means=gain * match,
            variances=variances @ inverse + between_amplitudes,
            prior_variance=(self._detail.hypotheses == 1) * (variances[0] @ (1 / self._precisions)),
        )


def _amplitudes(signal_to_noise: Array) -> tuple[Array, Array]:
    """Return a grid of μ = (noise / amplitude)², and the (frames, grid) log prior on it."""
    centres = np.log(signal_to_noise)
    reach = _AMPLITUDE_RANGE * _AMPLITUDE_SPREAD
    grid = np.arange(centres.min() - reach, centres.max() + reach + 0.5, _AMPLITUDE_STEP)
    log_prior = -(((grid - centres[:, None]) / _AMPLITUDE_SPREAD) ** 2) / 2
    return np.exp(-2 * grid), log_prior - log_shares(log_prior, axis=1)[0][:, None]
