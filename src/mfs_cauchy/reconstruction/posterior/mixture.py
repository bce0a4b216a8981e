"""A mixture is a weighted average of Gaussian posteriors of the field.

It is what a solver returns for some frames, which are the times of a recording. `auto` has a
component for each prior that matters, and Tikhonov MFS has a single one. `Solution` evaluates it
under linear functionals, such as values at points, and adds the particular solution.

With weights wᵢ that sum to 1, and the components' means mᵢ and variances vᵢ, a functional has

    mean = Σ wᵢ mᵢ,
    variance = widening² · Σ wᵢ (vᵢ + (mᵢ − mean)²) + the variance of `unidentified`.

A `Posterior` is Gaussian in the weights of its `modes`: basis functions, rotated to the right
singular vectors of their matrix. Rows are the measured values of a frame.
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
class RefittedComponents:
    """These components are fitted anew whenever they are asked for, since they take much memory."""

    fit: Callable[[], list[Component]]

    def __iter__(self) -> Iterator[Component]:
        return iter(self.fit())


class LinearFit(NamedTuple):
    """This is the fit by the likeliest layout of sources alone, which is linear in the data.

    It predicts what a change of the data would do.
    """

    posterior: Posterior
    std: Array
    """These are the (frames, rows) standard deviations by which the fit weights the data."""
    space: Space
    """This is the mixed problem that built the known conditions into the fit's functions."""


@dataclass
class Mixture:
    """This is the posterior for frames that share their rows and their pattern of noise."""

    components: Iterable[Component]
    linear: LinearFit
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
    unidentified: Posterior | None = None
    """This is the posterior of the fields that the sensors cannot see. It adds only variance."""
    frames_concerned: dict[Concern, int] = field(default_factory=dict)
    """This counts the frames that have each concern whose text has a place for `{frames}`."""
    system: System | None = None
    """This is the Tikhonov problem, if the fit is by Tikhonov MFS."""

    def evaluate(self, functionals: Functionals) -> tuple[Array, Array]:
        """Return the (frames, functionals) means and standard deviations.

        Disagreement between the components' means adds to the standard deviations.
        """
        mean = np.zeros((len(self.alpha), functionals.count))
        scatter = np.zeros(mean.shape)  # Σ wᵢ (vᵢ + (mᵢ − mean)²) over the components so far
        total = np.zeros((len(self.alpha), 1))  # Σ wᵢ
        for posterior, weight, mode_values in self._with_mode_values(functionals):
            component_mean, component_variance = posterior.moments(functionals, mode_values)
            # West's running update: a difference of sums of squares would cancel.
            frames = posterior.frames
            before = total[frames]
            after = before + weight
            total[frames] = after
            deviation = component_mean - mean[frames]
            mean[frames] += weight / after * deviation
            scatter[frames] += weight * (component_variance + before / after * deviation**2)
        variance = self.widening**2 * scatter / total
        if self.unidentified:
            _, unidentified_variance = self.unidentified.moments(
                functionals, self.unidentified.modes.at(functionals)
            )
            variance += unidentified_variance
        return mean, np.sqrt(variance)

    def mean(self, functionals: Functionals) -> Array:
        """Return the means alone, Σ wᵢmᵢ / Σ wᵢ, at a small part of the cost of `evaluate`."""
        summed = np.zeros((len(self.alpha), functionals.count))
        total = np.zeros((len(self.alpha), 1))
        for posterior, weight, mode_values in self._with_mode_values(functionals):
            summed[posterior.frames] += weight * posterior.mean_at(functionals, mode_values.seen)
            total[posterior.frames] += weight
        return summed / total

    def _with_mode_values(
        self, functionals: Functionals
    ) -> Iterator[tuple[Posterior, Array, ModeValues]]:
        """Yield each posterior, its (frames, 1) weights, and the functionals' values on its modes.

        Consecutive components often share their modes, which are then evaluated once.
        """
        for modes, sharing in groupby(self.components, lambda component: component.posterior.modes):
            mode_values = modes.at(functionals)
            for posterior, weight in sharing:
                yield posterior, weight[:, None], mode_values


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
