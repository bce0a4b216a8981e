"""The hypotheses that a concentrated source sits at one site, beside a smooth layout.

Shells make a field equally rough all round, so smooth data rule out a singularity just beyond
the hidden boundary, which they cannot in fact see. Sites keep that possibility in the band, and
find the singularity where the data do hint at it. Each is a low-rank update of the layout's SVD.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ...arrays import Array, spans
from ...experiment.functions import Block
from ..posterior import Posterior, Site
from .fit import Fit

AMPLITUDES = np.array([0.1, 0.3, 1.0, 3.0])
"""Of a site's field on the boundary, relative to the size of the data."""
_ALPHA_STEP, _ALPHA_STEPS = 2.5, 7
"""A site that explains part of the data leaves less to the layout, whose α then rises."""
_FRAMES_AT_ONCE = 32


class SiteScan:
    """The (frames, sites) evidence of every site, at its best α and averaged over amplitudes."""

    def __init__(self, fit: Fit, blocks: Sequence[Block], size: Array) -> None:
        self._fit, self._blocks = fit, blocks
        system, U = fit.system, fit.svd.U
        rings = np.array([system.matrix(block) for block in blocks])
        self._shifts = rings[:, 0] / system.constant
        self._inside = U.T @ rings[:, 1:]
        outside = rings[:, 1:] - U @ self._inside

        steps = np.log(fit.alpha.max() / fit.alpha.min()) / np.log(_ALPHA_STEP) + _ALPHA_STEPS
        ladder = fit.alpha.min() * _ALPHA_STEP ** np.arange(round(steps))
        self._filters = fit.family.filters(np.append(ladder, 1e3 * fit.svd.sigma[0]))
        # (α, site, mode, ring): what the layout at each α leaves unexplained of each ring.
        left_over = self._filters.stopped[:, None, :, None] * self._inside
        power, self._axes = np.linalg.eigh(self._inside.mT @ left_over + outside.mT @ outside)
        self._power = np.maximum(power, 1e-14 * power[..., -1:])
        match = fit.family.beta @ left_over + system.data[:, 1:] @ outside
        self._match = np.moveaxis(match @ self._axes, 2, 0)
        self._precisions = fit.noise_variance[:, None] / (size[:, None] * AMPLITUDES) ** 2
        self._base = fit.misfit_and_occam(self._filters)

        parts = [self._scan(frames) for frames in spans(len(size), _FRAMES_AT_ONCE)]
        self.log_evidence, self._step, self._amplitude, self._noise_variance = (
            np.concatenate(part) for part in zip(*parts, strict=True)
        )

    def _scan(self, frames: slice) -> tuple[Array, Array, Array, Array]:
        precision = self._precisions[frames, None, None, :, None]
        power, match = self._power[:, :, None], self._match[frames, :, :, None]
        misfit = self._base[0][frames, :, None, None]
        explained = np.sum(match**2 / (power + precision), axis=-1)
        occam = self._base[1][:, None, None] - np.log1p(power / precision).sum(axis=-1)
        # Over (frame, α, site, amplitude). The floor is where the difference loses its digits.
        misfit = np.maximum(misfit - explained, 1e-9 * misfit)
        evidence, variance = self._fit.system.log_evidence(misfit, occam, frames)
        step = evidence.argmax(axis=1)[:, None]
        evidence, variance = (np.take_along_axis(x, step, 1)[:, 0] for x in (evidence, variance))
        # The variance that an amplitude brings grows with it, so lean to the larger of equals.
        best = (evidence + np.log(AMPLITUDES) / 2).argmax(axis=2)[..., None]
        step, variance = (np.take_along_axis(x, best, 2)[..., 0] for x in (step[:, 0], variance))
        mean = np.logaddexp.reduce(evidence, axis=2) - np.log(len(AMPLITUDES))
        return mean, step, best[..., 0], variance

    def posteriors(self, site: int, frames: Array) -> Iterator[Posterior]:
        """The site's posteriors in the given frames: one for each α that occurs."""
        block = self._fit.system.reduction.blocks[self._blocks[site]][0]
        for step in np.unique(self._step[frames, site]):
            some = frames[self._step[frames, site] == step]
            precision = self._precisions[some, self._amplitude[some, site]]
            variance = 1 / (self._power[step, site] + precision[:, None])
            axes = self._axes[step, site]
            coupling = self._filters.gain[step][:, None] * self._inside[site] @ axes
            alpha = np.full(len(some), self._filters.alpha[step])
            posterior = self._fit.posterior(some, alpha, self._noise_variance[some, site])
            mean = variance * self._match[some, step, site]
            posterior.site = Site(block, self._shifts[site], axes, coupling, mean, variance)
            yield posterior
