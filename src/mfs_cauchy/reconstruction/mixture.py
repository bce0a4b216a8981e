"""A weighted average of Gaussian posteriors."""

from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..experiment.functions import Probe
from .diagnosis import Concern
from .posterior import Posterior

BAND = 1.96
"""The half-width of the 95% band, in standard deviations."""


class Component(NamedTuple):
    posterior: Posterior
    weight: Array


@dataclass
class Mixture:
    """The answer for frames that share their rows and their pattern of noise."""

    components: list[Component]
    alpha: Array
    """Of each frame, in the best layout."""
    fitted: Array
    """(frames, rows), in the data's units."""
    noise: Array
    """(frames, rows) standard deviations of the data."""
    concerns: dict[Concern, str] = field(default_factory=dict)
    """The wording of each."""
    systematic: bool = False
    """Whether neighbouring residuals are alike."""
    blind: Posterior | None = None
    """Of the fields that the sensors cannot see. It adds to the variance alone."""

    def evaluate(self, values: Probe) -> tuple[Array, Array]:
        """(frames, points) mean and standard deviation; disagreement adds to the latter."""
        mean, scatter = np.zeros((2, len(self.alpha), values.count))
        total = np.zeros((len(self.alpha), 1))
        for modes, components in groupby(self.components, lambda part: part.posterior.modes):
            mode_values = modes.at(values)
            for posterior, weight in components:
                own_mean, variance = posterior.moments(values, mode_values)
                # West's running update: a difference of sums of squares would cancel.
                frames, share = posterior.frames, weight[:, None]
                before, gap = total[frames], own_mean - mean[frames]
                after = total[frames] = before + share
                mean[frames] += share / after * gap
                scatter[frames] += share * (variance + before / after * gap**2)
        variance = scatter / total
        if self.blind:
            variance += self.blind.moments(values, self.blind.modes.at(values))[1]
        return mean, np.sqrt(variance)
