"""A weighted average of posteriors."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..body.functions import Probe
from ..body.space import Space
from .diagnosis import Concern
from .posterior import ModeValues, Posterior
from .recipe.system import System


class Component(NamedTuple):
    posterior: Posterior
    weight: Array


@dataclass
class Refitted:
    """Components that are fitted anew whenever they are asked for, since they take much memory."""

    fit: Callable[[], list[Component]]

    def __iter__(self) -> Iterator[Component]:
        return iter(self.fit())


class Linear(NamedTuple):
    """The likeliest layout alone, which is linear in the data. It tells what a change would do."""

    posterior: Posterior
    std: Array
    """(frames, rows): the data's noise as it stands in the weights."""
    space: Space


@dataclass
class Mixture:
    """The answer for frames that share their rows and their pattern of noise."""

    components: Iterable[Component]
    linear: Linear
    alpha: Array
    """Of each frame, in the best layout."""
    fitted: Array
    """(frames, rows), in the data's units."""
    noise: Array
    """(frames, rows) standard deviations of the data."""
    concerns: dict[Concern, str] = field(default_factory=dict)
    """The wording of each."""
    widening: float = 1.0
    """A factor on the standard deviation."""
    blind: Posterior | None = None
    """Of the fields that the sensors cannot see. It adds to the variance alone."""
    frames_concerned: dict[Concern, int] = field(default_factory=dict)
    """For the concerns whose wording leaves a place for `{frames}`."""
    system: System | None = None
    """Tikhonov's problem, if this is the paper's recipe."""

    def evaluate(self, probe: Probe) -> tuple[Array, Array]:
        """(frames, functionals) means and standard deviations; disagreement adds to the latter."""
        mean, scatter = np.zeros((2, len(self.alpha), probe.count))
        total = np.zeros((len(self.alpha), 1))
        for posterior, share, modes in self._under(probe):
            own_mean, variance = posterior.moments(probe, modes)
            # West's running update: a difference of sums of squares would cancel.
            frames = posterior.frames
            before = total[frames]
            deviation = own_mean - mean[frames]
            after = total[frames] = before + share
            mean[frames] += share / after * deviation
            scatter[frames] += share * (variance + before / after * deviation**2)
        variance = self.widening**2 * scatter / total
        if self.blind:
            variance += self.blind.moments(probe, self.blind.modes.at(probe))[1]
        return mean, np.sqrt(variance)

    def mean(self, probe: Probe) -> Array:
        """The means alone, Σ wᵢmᵢ / Σ wᵢ, which cost a small part of that."""
        summed = np.zeros((len(self.alpha), probe.count))
        total = np.zeros((len(self.alpha), 1))
        for posterior, share, modes in self._under(probe):
            summed[posterior.frames] += share * posterior.mean_at(probe, modes.seen)
            total[posterior.frames] += share
        return summed / total

    def _under(self, probe: Probe) -> Iterator[tuple[Posterior, Array, ModeValues]]:
        """Each posterior, its (frames, 1) weights, and the values of its modes."""
        for modes, components in groupby(self.components, lambda part: part.posterior.modes):
            values = modes.at(probe)
            for posterior, weight in components:
                yield posterior, weight[:, None], values


def merged_concerns(mixtures: Sequence[Mixture]) -> dict[Concern, str]:
    """One wording for each, from the first mixture to have it. Frames are counted over all."""
    merged: dict[Concern, str] = {}
    total = sum(len(mixture.alpha) for mixture in mixtures)
    for mixture in mixtures:
        for concern, wording in mixture.concerns.items():
            count = sum(other.frames_concerned.get(concern, 0) for other in mixtures)
            merged.setdefault(concern, wording.replace("{frames}", f"{count} of {total} frame(s)"))
    return merged
