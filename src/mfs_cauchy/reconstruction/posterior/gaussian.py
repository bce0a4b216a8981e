"""This module gives Gaussian posteriors of the field, and their moments under linear functionals.

`auto` and Tikhonov MFS both return their fits in this form, as the components of a `Mixture`.

Less its particular solution, the field is a weighted sum of the intercept φ₀, whose weight has a
flat prior, and of basis functions Φ, whose weights have a Gaussian one. Let V hold the right
singular vectors of Φ's matrix at the sensors. Then the *modes*

    φ₀ and φⱼ = (Φ − φ₀ · shift) Vⱼ

have independent weights. With those weights' posterior means mⱼ and variances vⱼ, the field has

    mean = Σ mⱼ φⱼ,
    variance = Σ vⱼ φⱼ² + unseen · Σ ψᵢ² + Σₖ (dₖ · φ)².

The ψᵢ are the *unseen* functions, which vanish at the sensors, so that their weights keep the
prior variance `unseen`. The dₖ are further `directions` of uncertainty, of rank one each.

A frame is one time of a recording. A `Basis` is a set of functions, given by their `coefficients`
on fundamental solutions. `Functionals` are linear functionals, such as values at points:
`functionals.of(basis)` applies them, and `functionals[basis]` caches the values of the seen
functions and the sum of squares of the unseen ones.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Array, spans
from ...body.functions import Basis, Functionals

_FIELDS_AT_ONCE = 256
"""The coefficients of at most this many random fields are held at a time."""
_LEAST_ALPHA = 1e-16
"""A variance takes α to be at least this share of the largest σ, and so stays finite."""
Members = Sequence[tuple[Basis, float]]
"""Members are the bases that make up Φ, each with the gain that multiplies its functions."""
Draw = Callable[[Array, np.random.Generator], Array]
"""Such a function takes sorted indices into a posterior's frames, and draws a field for each.

It returns their (fields, functionals) values.
"""


class ModeValues(NamedTuple):
    """This holds the values of some linear functionals on the modes."""

    seen: Array
    """These are the (functionals, modes) values φⱼ. The intercept comes first."""
    squared: Array
    """These are the φⱼ², which all posteriors with these modes share."""
    unseen: Array
    """This is each functional's Σ ψᵢ², over the functions that vanish at the sensors."""


@dataclass(eq=False)
class Modes:
    """Modes are the members' functions combined by V, to have independent posterior weights."""

    members: Members
    intercept: Basis
    """This is φ₀, the one function whose weight is free of the penalty."""
    V: Array
    """These are the (functions, n) right singular vectors. Any beyond `sigma` have σ = 0."""
    sigma: Array
    shift: Array | float = 0.0
    """This is the multiple of the intercept that is projected out of each function's data."""
    counts: Sequence[int] = ()
    """V combines this many of each member's functions, if not all. The others count as unseen."""

    def at(self, functionals: Functionals) -> ModeValues:
        """Apply the functionals to the modes.

        With the (functionals, functions) values Φ of the members, and the diagonal G of their
        gains, that is one product:

            [φ₀ Φ] ⎡1  −shift · V⎤
                   ⎣0      GV    ⎦

        V's columns beyond the singular values span the null space, and count as unseen.
        """
        intercept_values, _ = functionals[self.intercept]
        columns = [intercept_values]
        gains = []
        unseen = np.zeros(functionals.count)
        for index, (basis, gain) in enumerate(self.members):
            member_values, unseen_squares = functionals[basis]
            count = self.counts[index] if self.counts else member_values.shape[1]
            columns.append(member_values[:, :count])
            gains += [gain] * count
            unseen += gain**2 * (unseen_squares + functionals.squares_from(basis, count))

        function_count, vector_count = self.V.shape
        transform = np.zeros((1 + function_count, 1 + vector_count))
        transform[0, 0] = 1
        transform[0, 1:] = -np.broadcast_to(self.shift, function_count) @ self.V
        transform[1:, 1:] = np.array(gains)[:, None] * self.V
        values = np.hstack(columns) @ transform

        mode_count = 1 + len(self.sigma)
        seen = values[:, :mode_count]
        null = values[:, mode_count:]
        return ModeValues(seen, seen**2, unseen + np.einsum("ij,ij->i", null, null))

    def seen_functions(self) -> Basis:
        """Return the modes as a basis, which is cheaper to evaluate than all the members."""
        seen = self.V[:, : len(self.sigma)]
        # A zero function comes first, and is then overwritten by the intercept.
        basis = self._combined(np.column_stack([np.zeros(len(seen)), seen]), None)
        basis.coefficients[: len(self.intercept.coefficients), :1] = self.intercept.coefficients
        return basis

    def unseen_fields(self, count: int, random: np.random.Generator) -> Basis:
        """Return `count` random sums Σ zᵢψᵢ of the unseen functions, with standard normal zᵢ."""
        null = self.V[:, len(self.sigma) :]
        return self._combined(null @ random.standard_normal((null.shape[1], count)), random)

    def _combined(self, weights: Array, random: np.random.Generator | None) -> Basis:
        """Return the fields (Φ − φ₀ · shift) w, for (functions, fields) weights w.

        With a generator, the functions that V leaves out are added, with standard normal weights.
        """
        field_count = weights.shape[1]
        shifts = np.broadcast_to(self.shift, len(self.V)) @ weights
        sources = self.intercept.sources
        coefficient_sets = [-self.intercept.coefficients * shifts]
        start = 0
        for index, (basis, gain) in enumerate(self.members):
            seen_count = basis.coefficients.shape[1] - basis.unseen
            count = self.counts[index] if self.counts else seen_count
            combined, left_out = np.hsplit(basis.coefficients, [count])
            coefficients = combined @ weights[start : start + count]
            if random is not None:
                coefficients += left_out @ random.standard_normal((left_out.shape[1], field_count))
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
    """These are the indices of its frames among those of the mixture."""
    mean: Array
    variance: Array
    unseen: Array
    """This is each frame's prior variance of the weights of the unseen functions."""
    directions: Array | None = None
    """These are the (frames, count, modes) dₖ. Each adds dₖdₖᵀ to the weights' covariance."""
    departure: Basis | None = None
    """This is the prior's particular solution less the experiment's. It adds to the mean.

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
        weight s² / α², and the intercept's s² · `intercept_variance`. α and s² are (frames,).
        """
        damping = np.maximum(alpha, _LEAST_ALPHA * modes.sigma[0]) ** 2
        variance = 1 / (modes.sigma**2 + damping[:, None])
        variance = np.insert(variance, 0, intercept_variance, axis=1)
        variance *= noise_variance[:, None]
        return cls(modes, np.arange(len(alpha)), mean, variance, noise_variance / damping)

    def moments(self, functionals: Functionals, modes: ModeValues) -> tuple[Array, Array]:
        """Return the (frames, functionals) means and variances, by the module's formulas."""
        variance = self.variance @ modes.squared.T + np.outer(self.unseen, modes.unseen)
        if self.directions is not None:
            for direction in self.directions.swapaxes(0, 1):
                moved = np.flatnonzero(direction.any(axis=1))
                variance[moved] += (direction[moved] @ modes.seen.T) ** 2
        # A subclass adds its terms to both moments, so its `mean_at` would count them twice.
        return Posterior.mean_at(self, functionals, modes.seen), variance

    def mean_at(self, functionals: Functionals, seen: Array) -> Array:
        """Return the (frames, functionals) means, from the modes' (functionals, modes) values."""
        mean = self.mean @ seen.T
        if self.departure:
            departure, _ = functionals[self.departure]
            is_by_frame = departure.shape[1] > 1
            mean += departure.T[self.frames if is_by_frame else 0]
        return mean

    def sampler(
        self, functionals: Functionals, seen: Array, count: int, random: np.random.Generator
    ) -> Draw:
        """Return a function that draws at most `count` fields a frame. `seen` is as for `mean_at`.

        A field is mean + Σⱼ (√vⱼ zⱼ + Σₖ dₖⱼ z′ₖ) φⱼ + √unseen · ψ, with the directions d, standard
        normal z, and a random sum ψ of the unseen functions.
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
    batch_sizes = [batch.stop - batch.start for batch in spans(count, _FIELDS_AT_ONCE)]
    return np.vstack([functionals.of(make(size)).T for size in batch_sizes])


def reused(fields: Array, variances: Array, random: np.random.Generator) -> Array:
    """Pick one of the (fields, functionals) random `fields` for each variance, and scale it so.

    Fields of many functions are too costly to draw anew in each frame. So they are taken in turn,
    in a random order and with random signs, which leaves frames uncorrelated.
    """
    chosen = np.resize(random.permutation(len(fields)), len(variances))
    sizes = random.choice((-1, 1), len(variances)) * np.sqrt(variances)
    return np.asarray(sizes[:, None] * fields[chosen])
