"""Gaussian posteriors of the field, and their mean and variance under any probe."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, spans
from ..body.functions import Block, Probe

_FIELDS_AT_ONCE = 256
Members = Sequence[tuple[Block, float]]
"""Blocks, each with the gain that multiplies its functions."""
Draw = Callable[[Array, np.random.Generator], Array]
"""Draws a field for each of some sorted rows of a posterior, as (fields, functionals) values."""


class ModeValues(NamedTuple):
    seen: Array
    """(functionals, modes). The level comes first."""
    squared: Array
    unseen: Array
    """The sum of squares of the functions that vanish in the data."""


@dataclass(eq=False)
class Modes:
    """A layout's functions combined by V, so that their weights are independent a posteriori."""

    members: Members
    level: Block
    """The one function whose weight is free of the penalty."""
    V: Array
    sigma: Array
    shift: Array | float = 0.0
    """How much of the level each function's data hold."""
    counts: Sequence[int] = ()
    """How many of each member's functions V combines, if not all. The others count as unseen."""

    def at(self, probe: Probe) -> ModeValues:
        """Their values, ΦV − level · (shift V), for the members' (functionals, functions) values Φ.

        V's columns beyond the singular values span the null space, and count as unseen.
        """
        columns = [probe[self.level][0]]
        gains = []
        unseen = np.zeros(probe.count)
        for index, (block, gain) in enumerate(self.members):
            functions, rest = probe[block]
            count = self.counts[index] if self.counts else functions.shape[1]
            columns.append(functions[:, :count])
            gains += [gain] * count
            unseen += gain**2 * (rest + probe.squares_from(block, count))
        weights = np.zeros(np.add(self.V.shape, 1))
        weights[0, 0], weights[0, 1:] = 1, -np.broadcast_to(self.shift, len(self.V)) @ self.V
        weights[1:, 1:] = np.array(gains)[:, None] * self.V
        values = np.hstack(columns) @ weights
        seen = values[:, : 1 + len(self.sigma)]
        null = values[:, 1 + len(self.sigma) :]
        return ModeValues(seen, seen**2, unseen + np.einsum("ij,ij->i", null, null))

    def seen_functions(self) -> Block:
        """Return the level and the modes as a block, which spares a probe the unseen functions."""
        seen = self.V[:, : len(self.sigma)]
        block = self._combined(np.column_stack([np.zeros(len(seen)), seen]), None)
        block.mixing[: len(self.level.mixing), :1] = self.level.mixing
        return block

    def unseen_fields(self, count: int, random: np.random.Generator) -> Block:
        """Return sums of the functions that the data do not reach, with standard normal weights."""
        null = self.V[:, len(self.sigma) :]
        return self._combined(null @ random.standard_normal((null.shape[1], count)), random)

    def _combined(self, weights: Array, random: np.random.Generator | None) -> Block:
        """Return Φw − level · (shift w). With a generator, the functions outside V are added."""
        shifts = np.broadcast_to(self.shift, len(self.V)) @ weights
        sources = self.level.sources
        mixings = [-self.level.mixing * shifts]
        start = 0
        for index, (block, gain) in enumerate(self.members):
            count = self.counts[index] if self.counts else block.mixing.shape[1] - block.unseen
            inside, outside = np.hsplit(block.mixing, [count])
            mixing = inside @ weights[start : start + count]
            if random is not None:
                mixing += outside @ random.standard_normal((outside.shape[1], weights.shape[1]))
            sources += block.sources
            mixings.append(gain * mixing)
            start += count
        return Block(sources, np.vstack(mixings))


@dataclass
class Posterior:
    """The weights of the modes in some time frames, which run along each array's first axis."""

    modes: Modes
    frames: Array
    mean: Array
    variance: Array
    unseen: Array
    """The variance of the weights that the data do not reach."""
    directions: Array | None = None
    """(frames, count, modes) further standard deviations, which move several weights at once."""
    departure: Block | None = None
    """Its own mean less the experiment's: one function, or one for each frame of the mixture."""

    @classmethod
    def at_alpha(
        cls, modes: Modes, mean: Array, alpha: Array, noise_variance: Array, level_variance: float
    ) -> "Posterior":
        """Tikhonov's, for all frames. `level_variance` is relative to the noise's."""
        damping = np.maximum(alpha, 1e-16 * modes.sigma[0]) ** 2
        variance = np.insert(1 / (modes.sigma**2 + damping[:, None]), 0, level_variance, axis=1)
        variance *= noise_variance[:, None]
        return cls(modes, np.arange(len(alpha)), mean, variance, noise_variance / damping)

    def moments(self, probe: Probe, modes: ModeValues) -> tuple[Array, Array]:
        """(frames, functionals) means and variances.

        With the modes' values φ: mean = Σ m φ, and variance = Σ v φ² + unseen + Σ (direction · φ)².
        """
        variance = self.variance @ modes.squared.T + np.outer(self.unseen, modes.unseen)
        if self.directions is not None:
            for direction in self.directions.swapaxes(0, 1):
                moved = np.flatnonzero(direction.any(axis=1))
                variance[moved] += (direction[moved] @ modes.seen.T) ** 2
        return Posterior.mean_at(self, probe, modes.seen), variance

    def mean_at(self, probe: Probe, seen: Array) -> Array:
        """Return the means alone, from the (functionals, modes) values of the modes."""
        mean = self.mean @ seen.T
        if self.departure:
            departure = probe[self.departure][0].T
            mean += departure[self.frames if len(departure) > 1 else 0]
        return mean

    def sampler(self, probe: Probe, seen: Array, count: int, random: np.random.Generator) -> Draw:
        """Prepare to draw at most `count` fields a frame. `seen` is as for `mean_at`.

        A field is mean + Σⱼ (√vⱼ zⱼ + Σₖ dₖⱼ z′ₖ) φⱼ + √unseen · ψ, with the directions d, standard
        normal z, and a random sum ψ of the functions that the data do not reach.
        """
        mean = Posterior.mean_at(self, probe, seen)
        unseen = random_fields(probe, lambda n: self.modes.unseen_fields(n, random), count)
        directions = () if self.directions is None else self.directions.swapaxes(0, 1)

        def draw(rows: Array, random: np.random.Generator) -> Array:
            weights = random.standard_normal((len(rows), seen.shape[1]))
            weights *= np.sqrt(self.variance[rows])
            for direction in directions:
                weights += random.standard_normal((len(rows), 1)) * direction[rows]
            return weights @ seen.T + mean[rows] + reused(unseen, self.unseen[rows], random)

        return draw


def random_fields(probe: Probe, make: Callable[[int], Block], count: int) -> Array:
    """Return the (count, functionals) values of fields, of which `make` draws a few at a time."""
    parts = spans(count, _FIELDS_AT_ONCE)
    return np.vstack([probe.of(make(part.stop - part.start)).T for part in parts])


def reused(fields: Array, variances: Array, random: np.random.Generator) -> Array:
    """Return one of some random (fields, functionals) values for each variance, scaled to it.

    Fields of many functions are too costly to draw anew in each frame. So they are taken in turn,
    in a random order and with random signs, which leaves frames uncorrelated.
    """
    chosen = np.resize(random.permutation(len(fields)), len(variances))
    sizes = random.choice((-1, 1), len(variances)) * np.sqrt(variances)
    return np.asarray(sizes[:, None] * fields[chosen])
