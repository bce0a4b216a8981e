"""This module draws fields from a mixture of Gaussian posteriors, as deviations from its mean m.

In each frame, a sample picks a component with the probability p, and takes a field f from it. Its
deviation is

    widening · (√(w/p) (f − m) − the mean of that) + a field of `Mixture.blind`,

where w is the component's weight. Mostly p is w. But a component with a tiny weight can be so wide
that its few fields would decide the samples' spread, so it is picked more often and scaled down,
which keeps the covariance.

The fields' coefficients are not kept. They are drawn again from the seed, and so are the same under
every probe.
"""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from ...arrays import Array, spans
from ...body.functions import Functionals
from .gaussian import Draw
from .mixture import Mixture

_FIELDS_AT_ONCE = 4096
"""About this many fields, counted as samples times frames, are drawn at a time."""
_LEAST_PROBABILITY = 0.25
"""Each of n components has its weight raised to at least this over n, to give its p."""


class MixtureSamples:
    """This draws samples of one mixture, as values of one probe's linear functionals.

    Attributes:
        mean: the mixture's (frames, functionals) mean m.
    """

    def __init__(
        self, mixture: Mixture, functionals: Functionals, count: int, seed: tuple[int, ...]
    ) -> None:
        self._seed = seed
        self._count = count
        self._widening = mixture.widening
        random = np.random.default_rng([*seed, 0])
        components = list(mixture.components)
        w = np.zeros((len(mixture.alpha), len(components)))
        for index, (posterior, weight) in enumerate(components):
            w[posterior.frames, index] = weight
        w /= w.sum(axis=1, keepdims=True)
        p = _probabilities(w)
        self._scales = np.sqrt(w / (p + 1e-300))
        scaled_p = p * self._scales
        self._picks = _stratified_picks(p, count, random)
        needed = np.minimum(np.bincount(self._picks.ravel(), minlength=len(components)), count)

        self.mean = np.zeros((len(w), functionals.count))
        scaled_mean = np.zeros(self.mean.shape)
        self._samplers: dict[int, tuple[Array, Draw]] = {}
        for modes, sharing in groupby(enumerate(components), lambda own: own[1].posterior.modes):
            seen = functionals.of(modes.seen_functions())
            for index, (posterior, _) in sharing:
                frames = posterior.frames
                mean = posterior.mean_at(functionals, seen)
                self.mean[frames] += w[frames, index, None] * mean
                scaled_mean[frames] += scaled_p[frames, index, None] * mean
                if needed[index]:
                    draw = posterior.sampler(functionals, seen, needed[index], random)
                    self._samplers[index] = (frames, draw)
        self._bias = scaled_mean - scaled_p.sum(axis=1, keepdims=True) * self.mean

        self._draw_blind = None
        if mixture.blind:
            seen = functionals.of(mixture.blind.modes.seen_functions())
            self._draw_blind = mixture.blind.sampler(functionals, seen, count, random)

    def deviations(self) -> Iterator[tuple[slice, Array]]:
        """Yield a few of the frames at a time, with their (samples, frames, functionals) values."""
        for span in spans(len(self.mean), _FIELDS_AT_ONCE // self._count):
            random = np.random.default_rng([*self._seed, 1 + span.start])
            picks = self._picks[span].ravel()
            frames = np.repeat(np.arange(span.start, span.stop), self._count)
            fields = np.empty((len(picks), self.mean.shape[1]))
            for index in np.unique(picks):
                is_picked = picks == index
                its_frames, draw = self._samplers[index]
                fields[is_picked] = draw(np.searchsorted(its_frames, frames[is_picked]), random)
            by_frame = fields.reshape(-1, self._count, fields.shape[1])
            by_frame -= self.mean[span, None]
            fields *= self._widening * self._scales[frames, picks, None]
            by_frame -= self._widening * self._bias[span, None]
            if self._draw_blind:
                fields += self._draw_blind(frames, random)
            yield span, by_frame.swapaxes(0, 1)


def _probabilities(weights: Array) -> Array:
    """Return the probabilities p of picking each component, for (frames, components) weights."""
    is_present = weights > 0
    least = _LEAST_PROBABILITY / is_present.sum(axis=1, keepdims=True)
    raised = np.maximum(weights, least) * is_present
    return np.asarray(raised / raised.sum(axis=1, keepdims=True))


def _stratified_picks(probabilities: Array, count: int, random: np.random.Generator) -> Array:
    """Return (frames, count) indices of components.

    Each component gets its share of a frame's samples to within one, in a random order.
    """
    picks = np.empty((len(probabilities), count), np.int32)
    for row, in_frame in zip(picks, probabilities, strict=True):
        quantiles = (random.permutation(count) + random.random()) / count
        ends = np.cumsum(in_frame)
        row[:] = np.searchsorted(ends, quantiles * ends[-1], side="right")
    return picks
