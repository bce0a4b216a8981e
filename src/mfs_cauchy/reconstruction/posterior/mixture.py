"""A mixture is a weighted average of Gaussian posteriors.

With weights wᵢ that sum to 1, and the components' means mᵢ and variances vᵢ, it has

    mean = Σ wᵢ mᵢ,
    variance = widening² · Σ wᵢ (vᵢ + (mᵢ − mean)²) + the variance of `blind`.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...body.functions import Functionals
from ...body.space import Space
from ..checks.diagnosis import Concern
from ..tikhonov.system import System
from .gaussian import ModeValues, Posterior


class Component(NamedTuple):
    """This is one posterior of a mixture, with its weight in each of its frames."""

    posterior: Posterior
    weight: Array


@dataclass
class Refitted:
    """These components are fitted anew whenever they are asked for, since they take much memory."""

    fit: Callable[[], list[Component]]

    def __iter__(self) -> Iterator[Component]:
        return iter(self.fit())


class Linear(NamedTuple):
    """This is the fit by the likeliest layout of sources alone, which is linear in the data.

    It predicts what a change of the data would do.
    """

    posterior: Posterior
    std: Array
    """These are the (frames, rows) standard deviations by which the fit weights the data."""
    space: Space


@dataclass
class Mixture:
    """This is the posterior for frames that share their rows and their pattern of noise."""

    components: Iterable[Component]
    linear: Linear
    alpha: Array
    """This is each frame's regularization parameter in the best layout."""
    fitted: Array
    """These are the (frames, rows) fitted values, in the data's units."""
    noise: Array
    """These are the (frames, rows) standard deviations of the data."""
    concerns: dict[Concern, str] = field(default_factory=dict)
    """This maps each concern about the fit to the text of its warning."""
    widening: float = 1.0
    """This factor multiplies the components' standard deviation."""
    blind: Posterior | None = None
    """This is the posterior of the fields that the sensors cannot see. It adds only variance."""
    frames_concerned: dict[Concern, int] = field(default_factory=dict)
    """This counts the frames that have each concern whose text has a place for `{frames}`."""
    system: System | None = None
    """This is the Tikhonov problem, if the fit is by the paper's recipe."""

    def evaluate(self, functionals: Functionals) -> tuple[Array, Array]:
        """Return the (frames, functionals) means and standard deviations.

        Disagreement between the components' means adds to the standard deviations.
        """
        mean, scatter = np.zeros((2, len(self.alpha), functionals.count))
        total = np.zeros((len(self.alpha), 1))
        for posterior, share, modes in self._under(functionals):
            component_mean, variance = posterior.moments(functionals, modes)
            # West's running update: a difference of sums of squares would cancel.
            frames = posterior.frames
            before = total[frames]
            deviation = component_mean - mean[frames]
            after = total[frames] = before + share
            mean[frames] += share / after * deviation
            scatter[frames] += share * (variance + before / after * deviation**2)
        variance = self.widening**2 * scatter / total
        if self.blind:
            variance += self.blind.moments(functionals, self.blind.modes.at(functionals))[1]
        return mean, np.sqrt(variance)

    def mean(self, functionals: Functionals) -> Array:
        """Return the means alone, Σ wᵢmᵢ / Σ wᵢ, at a small part of the cost of `evaluate`."""
        summed = np.zeros((len(self.alpha), functionals.count))
        total = np.zeros((len(self.alpha), 1))
        for posterior, share, modes in self._under(functionals):
            summed[posterior.frames] += share * posterior.mean_at(functionals, modes.seen)
            total[posterior.frames] += share
        return summed / total

    def _under(self, functionals: Functionals) -> Iterator[tuple[Posterior, Array, ModeValues]]:
        """Yield each posterior, its (frames, 1) weights, and its modes' values under the probe."""
        for modes, components in groupby(self.components, lambda part: part.posterior.modes):
            values = modes.at(functionals)
            for posterior, weight in components:
                yield posterior, weight[:, None], values


def merged_concerns(mixtures: Sequence[Mixture]) -> dict[Concern, str]:
    """Return one warning for each concern, as the first mixture to have it words it.

    The frames concerned are counted over all the mixtures.
    """
    merged: dict[Concern, str] = {}
    total = sum(len(mixture.alpha) for mixture in mixtures)
    for mixture in mixtures:
        for concern, wording in mixture.concerns.items():
            count = sum(other.frames_concerned.get(concern, 0) for other in mixtures)
            merged.setdefault(concern, wording.replace("{frames}", f"{count} of {total} frame(s)"))
    return merged
