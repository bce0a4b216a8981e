"""A weighted average of Gaussian posteriors."""

from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..experiment.functions import BlockValues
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
    warnings: list[str] = field(default_factory=list)
    systematic: bool = False
    """Whether neighbouring residuals are alike."""

    def evaluate(self, values: BlockValues) -> tuple[Array, Array]:
        """(frames, points) mean and standard deviation; disagreement adds to the latter."""
        mean, scatter = np.zeros((2, len(self.alpha), len(values.points)))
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
        return mean, np.sqrt(scatter / total)
