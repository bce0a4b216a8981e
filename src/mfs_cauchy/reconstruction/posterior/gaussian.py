"""This module gives Gaussian posteriors of the field, and their moments under linear functionals.

The field is a sum of modes φⱼ: the level, and the basis functions combined by the right singular
vectors V of their data. With the weights' posterior means m and variances v,

    mean = Σ mⱼ φⱼ,
    variance = Σ vⱼ φⱼ² + unseen · Σ ψᵢ² + Σₖ (dₖ · φ)²,

where the ψᵢ are the functions that vanish in the data, and the dₖ are further `directions` of
uncertainty.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Array, spans
from ...body.functions import Basis, Functionals

_FIELDS_AT_ONCE = 256
Members = Sequence[tuple[Basis, float]]
"""These are blocks of basis functions, each with the gain that multiplies its functions."""
Draw = Callable[[Array, np.random.Generator], Array]
"""This draws a field for each of some sorted rows of a posterior, as (fields, functionals)."""


class ModeValues(NamedTuple):
    """This holds the values of a probe's functionals on the modes."""

    seen: Array
    """These are the (functionals, modes) values. The level comes first."""
    squared: Array
    unseen: Array
    """This is each functional's sum of squares over the functions that vanish in the data."""


@dataclass(eq=False)
class Modes:
    """Modes are a layout's functions combined by V, to have independent posterior weights."""

    members: Members
    intercept: Basis
    """The level is the intercept: the one function whose weight is free of the penalty."""
    V: Array
    sigma: Array
    shift: Array | float = 0.0
    """This is the multiple of the level that each function's data hold."""
    counts: Sequence[int] = ()
    """V combines this many of each member's functions, if not all. The others count as unseen."""

    def at(self, functionals: Functionals) -> ModeValues:
        """Return the modes' values, ΦV − level · (shift V).

        Φ holds the members' (functionals, functions) values. V's columns beyond the singular values
        span the null space, and count as unseen.
        """
        columns = [functionals[self.intercept][0]]
        gains = []
        unseen = np.zeros(functionals.count)
        for index, (basis, gain) in enumerate(self.members):
            functions, rest = functionals[basis]
            count = self.counts[index] if self.counts else functions.shape[1]
            columns.append(functions[:, :count])
            gains += [gain] * count
            unseen += gain**2 * (rest + functionals.squares_from(basis, count))
        weights = np.zeros(np.add(self.V.shape, 1))
        weights[0, 0], weights[0, 1:] = 1, -np.broadcast_to(self.shift, len(self.V)) @ self.V
        weights[1:, 1:] = np.array(gains)[:, None] * self.V
        values = np.hstack(columns) @ weights
        seen = values[:, : 1 + len(self.sigma)]
        null = values[:, 1 + len(self.sigma) :]
        return ModeValues(seen, seen**2, unseen + np.einsum("ij,ij->i", null, null))

    def seen_functions(self) -> Basis:
        """Return the level and the modes as a block, which spares a probe the unseen functions."""
        seen = self.V[:, : len(self.sigma)]
        basis = self._combined(np.column_stack([np.zeros(len(seen)), seen]), None)
        basis.coefficients[: len(self.intercept.coefficients), :1] = self.intercept.coefficients
        return basis

    def unseen_fields(self, count: int, random: np.random.Generator) -> Basis:
        """Return sums of the functions that the data do not reach, with standard normal weights."""
        null = self.V[:, len(self.sigma) :]
        return self._combined(null @ random.standard_normal((null.shape[1], count)), random)

    def _combined(self, weights: Array, random: np.random.Generator | None) -> Basis:
        """Return Φw − level · (shift w). With a generator, the functions outside V are added."""
        shifts = np.broadcast_to(self.shift, len(self.V)) @ weights
        sources = self.intercept.sources
        coefficient_sets = [-self.intercept.coefficients * shifts]
        start = 0
        for index, (basis, gain) in enumerate(self.members):
            count = (
                self.counts[index] if self.counts else basis.coefficients.shape[1] - basis.unseen
            )
            inside, outside = np.hsplit(basis.coefficients, [count])
            coefficients = inside @ weights[start : start + count]
            if random is not None:
                coefficients += outside @ random.standard_normal(
                    (outside.shape[1], weights.shape[1])
                )
            sources += basis.sources
            coefficient_sets.append(gain * coefficients)
            start += count
        return Basis(sources, np.vstack(coefficient_sets))


@dataclass
class Posterior:
    """This is the Gaussian posterior of the modes' weights in some frames.

    The frames run along each array's first axis. `mean` and `variance` are (frames, modes).
    """

    modes: Modes
    frames: Array
    mean: Array
    variance: Array
    unseen: Array
    """This is each frame's variance of the weights that the data do not reach."""
    directions: Array | None = None
    """These (frames, count, modes) standard deviations each move several weights at once."""
    departure: Basis | None = None
    """This is its own particular solution less the experiment's.

    It has one function, or one for each frame of the mixture.
    """

    @classmethod
    def at_alpha(
        cls,
        modes: Modes,
        mean: Array,
        alpha: Array,
        noise_variance: Array,
        intercept_variance: float,
    ) -> "Posterior":
        """Return Tikhonov's posterior for all frames, given its (frames, modes) mean.

        With the noise's variance s², a mode's weight has the variance s² / (σ² + α²), an unseen
        weight s² / α², and the level's s² · `intercept_variance`.
        """
        damping = np.maximum(alpha, 1e-16 * modes.sigma[0]) ** 2
        variance = np.insert(1 / (modes.sigma**2 + damping[:, None]), 0, intercept_variance, axis=1)
        variance *= noise_variance[:, None]
        return cls(modes, np.arange(len(alpha)), mean, variance, noise_variance / damping)

    def moments(self, functionals: Functionals, modes: ModeValues) -> tuple[Array, Array]:
        """Return the (frames, functionals) means and variances, by the module's formulas."""
        variance = self.variance @ modes.squared.T + np.outer(self.unseen, modes.unseen)
        if self.directions is not None:
            for direction in self.directions.swapaxes(0, 1):
                moved = np.flatnonzero(direction.any(axis=1))
                variance[moved] += (direction[moved] @ modes.seen.T) ** 2
        return Posterior.mean_at(self, functionals, modes.seen), variance

    def mean_at(self, functionals: Functionals, seen: Array) -> Array:
        """Return the means alone, from the (functionals, modes) values of the modes."""
        mean = self.mean @ seen.T
        if self.departure:
            departure = functionals[self.departure][0].T
            mean += departure[self.frames if len(departure) > 1 else 0]
        return mean

    def sampler(
        self, functionals: Functionals, seen: Array, count: int, random: np.random.Generator
    ) -> Draw:
        """Prepare to draw at most `count` fields a frame. `seen` is as for `mean_at`.

        A field is mean + Σⱼ (√vⱼ zⱼ + Σₖ dₖⱼ z′ₖ) φⱼ + √unseen · ψ, with the directions d, standard
        normal z, and a random sum ψ of the functions that the data do not reach.
        """
        mean = Posterior.mean_at(self, functionals, seen)
        unseen = random_fields(functionals, lambda n: self.modes.unseen_fields(n, random), count)
        directions = () if self.directions is None else self.directions.swapaxes(0, 1)

        def draw(rows: Array, random: np.random.Generator) -> Array:
            weights = random.standard_normal((len(rows), seen.shape[1]))
            weights *= np.sqrt(self.variance[rows])
            for direction in directions:
                weights += random.standard_normal((len(rows), 1)) * direction[rows]
            return weights @ seen.T + mean[rows] + reused(unseen, self.unseen[rows], random)

        return draw


def random_fields(functionals: Functionals, make: Callable[[int], Basis], count: int) -> Array:
    """Return the (count, functionals) values of fields, of which `make` draws a few at a time."""
    parts = spans(count, _FIELDS_AT_ONCE)
    return np.vstack([functionals.of(make(part.stop - part.start)).T for part in parts])


def reused(fields: Array, variances: Array, random: np.random.Generator) -> Array:
    """Return one of some random (fields, functionals) values for each variance, scaled to it.

    Fields of many functions are too costly to draw anew in each frame. So they are taken in turn,
    in a random order and with random signs, which leaves frames uncorrelated.
    """
    chosen = np.resize(random.permutation(len(fields)), len(variances))
    sizes = random.choice((-1, 1), len(variances)) * np.sqrt(variances)
    return np.asarray(sizes[:, None] * fields[chosen])
