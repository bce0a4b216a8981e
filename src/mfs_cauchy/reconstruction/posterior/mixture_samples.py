"""This module draws fields from a mixture of Gaussian posteriors, as deviations from its mean m.

The samples give the uncertainty of what is not linear in the field, such as a peak or a worn face.

In each frame, which is one time of a recording, a sample picks a component with the probability p,
and takes a field f from it. With the component's weight w, the sample's deviation is

    widening · (√(w/p) (f − m) − bias) + a field of `Mixture.unidentified`,
    bias = Σ p √(w/p) (the component's mean − m).

`widening` is the mixture's factor on its standard deviation, and `unidentified` is the posterior of
the fields that no sensor sees. The bias gives the deviations a mean of 0.

Mostly p is w. But a component with a tiny weight can be so wide that its few fields would decide
the samples' spread, so it is picked more often and scaled down, which keeps the covariance.

The fields' coefficients are not kept. They are drawn again from the seed, and so are the same under
all linear functionals.
"""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from ...arrays import Array, spans
from ...body.functions import Functionals
from .gaussian import Draw
from .mixture import Component, Mixture

_FIELDS_AT_ONCE = 4096
"""About this many fields, counted as samples times frames, are drawn at a time."""
_LEAST_PROBABILITY = 0.25
"""Each of n components has its weight raised to at least this over n, to give its p."""


class MixtureSamples:
    """This draws samples of one mixture, as the values of some linear functionals.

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
        w = _normalized_weights(components, len(mixture.alpha))
        p = _probabilities(w)
        self._scales = np.sqrt(w / (p + 1e-300))
        scaled_p = p * self._scales
        self._picks = _stratified_picks(p, count, random)
        times_picked = np.bincount(self._picks.ravel(), minlength=len(components))
        fields_needed = np.minimum(times_picked, count)

        self.mean = np.zeros((len(w), functionals.count))
        scaled_mean = np.zeros(self.mean.shape)
        self._samplers: dict[int, tuple[Array, Draw]] = {}
        """Each component that is ever picked has its frames here, and a function that draws."""
        posteriors = [component.posterior for component in components]
        # Consecutive components often share their basis functions, which are then evaluated once.
        for modes, indices in groupby(range(len(posteriors)), lambda i: posteriors[i].modes):
            seen = functionals.of(modes.seen_functions())
            for index in indices:
                posterior = posteriors[index]
                frames = posterior.frames
                mean = posterior.mean_at(functionals, seen)
                self.mean[frames] += w[frames, index, None] * mean
                scaled_mean[frames] += scaled_p[frames, index, None] * mean
                if fields_needed[index]:
                    draw = posterior.sampler(functionals, seen, fields_needed[index], random)
                    self._samplers[index] = (frames, draw)
        self._bias = scaled_mean - scaled_p.sum(axis=1, keepdims=True) * self.mean

        self._draw_unidentified = None
        if mixture.unidentified:
            seen = functionals.of(mixture.unidentified.modes.seen_functions())
            self._draw_unidentified = mixture.unidentified.sampler(functionals, seen, count, random)

    def deviations(self) -> Iterator[tuple[slice, Array]]:
        """Yield a few of the frames at a time, with their (samples, frames, functionals) values."""
        for span in spans(len(self.mean), _FIELDS_AT_ONCE // self._count):
            random = np.random.default_rng([*self._seed, 1 + span.start])
            picks = self._picks[span].ravel()
            frames = np.repeat(np.arange(span.start, span.stop), self._count)
            fields = np.empty((len(picks), self.mean.shape[1]))
            for index in np.unique(picks):
                is_picked = picks == index
                component_frames, draw = self._samplers[index]
                positions = np.searchsorted(component_frames, frames[is_picked])
                fields[is_picked] = draw(positions, random)
            by_frame = fields.reshape(-1, self._count, fields.shape[1])  # a view of `fields`
            by_frame -= self.mean[span, None]
            fields *= self._widening * self._scales[frames, picks, None]
            by_frame -= self._widening * self._bias[span, None]
            if self._draw_unidentified:
                fields += self._draw_unidentified(frames, random)
            yield span, by_frame.swapaxes(0, 1)


def _normalized_weights(components: list[Component], frame_count: int) -> Array:
    """Return the (frames, components) weights w, which sum to 1 in each frame."""
    w = np.zeros((frame_count, len(components)))
    for index, (posterior, weight) in enumerate(components):
        w[posterior.frames, index] = weight
    w /= w.sum(axis=1, keepdims=True)
    return w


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
    for frame, p in enumerate(probabilities):
        quantiles = (random.permutation(count) + random.random()) / count
        cumulative = np.cumsum(p)
        picks[frame] = np.searchsorted(cumulative, quantiles * cumulative[-1], side="right")
    return picks
