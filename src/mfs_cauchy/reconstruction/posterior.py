"""Gaussian posteriors of the field, and their mean and variance at any points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..experiment.functions import Block, Probe

Members = Sequence[tuple[Block, float]]
"""Blocks, each with the gain that multiplies its functions."""


class ModeValues(NamedTuple):
    seen: Array
    squared: Array
    unseen: Array
    level: Array


@dataclass(eq=False)
class Modes:
    """A layout's functions combined by V, so that their weights are independent a posteriori."""

    members: Members
    level: Block
    """The one function whose weight, `constant`, is free of the penalty."""
    V: Array
    sigma: Array
    shift: Array | float = 0.0
    """The functions' shares of the level in the data."""
    constant_variance: float = 0.0
    """Relative to the noise's."""

    def at(self, values: Probe) -> ModeValues:
        level = values[self.level][0]
        functions = np.hstack([gain * values[block][0] for block, gain in self.members])
        modes = (functions - level * self.shift) @ self.V
        seen, null = np.hsplit(modes, [len(self.sigma)])
        unseen = sum(gain**2 * values[block][1] for block, gain in self.members)
        return ModeValues(seen, seen**2, unseen + np.sum(null**2, axis=1), level)


@dataclass
class Site:
    """A ring of sources beside a layout. Its weights are independent along `axes`."""

    block: Block
    shift: Array
    axes: Array
    coupling: Array
    """What the layout's modes give up for each unit along an axis."""
    mean: Array
    variance: Array
    """(frames, axes), relative to the noise's."""


@dataclass
class Posterior:
    """The posterior in some time frames, which run along the first axis of each array."""

    modes: Modes
    frames: Array
    alpha: Array
    coordinates: Array
    """The mean weights of the modes."""
    noise_variance: Array
    constant: Array
    site: Site | None = None

    def moments(self, values: Probe, modes: ModeValues) -> tuple[Array, Array]:
        """(frames, points) mean and variance of u, or of a derivative."""
        sigma = self.modes.sigma
        damping = np.maximum(self.alpha[:, None], 1e-16 * sigma[0]) ** 2
        mean = self.coordinates @ modes.seen.T
        variance = (1 / (sigma**2 + damping)) @ modes.squared.T + modes.unseen / damping
        if site := self.site:
            ring = values[site.block][0] - modes.level * site.shift
            net = ring @ site.axes - modes.seen @ site.coupling
            mean += site.mean @ net.T
            variance += site.variance @ (net**2).T
        mean += self.constant[:, None] * modes.level.T
        variance += self.modes.constant_variance * modes.level.T**2
        return mean, variance * self.noise_variance[:, None]
