"""This module fits one family of priors at the sensors, and averages the families' answers.

A family is one sense in which the field may be smooth. Its `Catalogue` has a particular solution,
an intercept whose weight c has a flat prior, and the homogeneous bases from which `LayoutSearch`
builds the priors:

    u = particular + c · intercept + Σ wⱼ φⱼ

`Auto` finds the noise with the first family, and then has every family answer under that noise.
The families are equally likely beforehand. So in each frame, which is one time of a recording,

    a posterior's weight = its weight in its family · the family's evidence / Σ evidence.

The evidence is the marginal likelihood, tempered by the power 1 / `TEMPERATURE`.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Array, logsumexp_and_softmax
from ...body.functions import Basis
from ...body.space import Space
from ...experiment.observations import Observations
from ..posterior.gaussian import Posterior
from ..posterior.mixture import Component
from .fit import TEMPERATURE, Fit
from .priors.catalogue import Catalogue
from .priors.details import NEGLIGIBLE
from .priors.layouts import LayoutSearch
from .reduction import Reduction
from .whitening import WhitenedSystem


class Answer(NamedTuple):
    """An answer is one family's weighted posteriors, with its evidence and its best layout."""

    components: list[Component]
    log_evidence: Array
    """This is each frame's tempered log evidence. It can be compared between families."""
    best: Fit
    """This is the fit of the likeliest layout of sources, without any added local feature."""
    posterior: Posterior
    """This is that layout's posterior."""
    space: Space


class PriorFamily:
    """This is one family of priors, prepared for the sensors' rows.

    Values are (frames, rows) in the units of u, less the first family's particular solution. The
    departure is this family's particular solution minus that one.

    Attributes:
        intercept: the intercept's (rows,) data.
        reduction: the family's matrices at the sensors, in a small orthonormal basis.
    """

    def __init__(
        self, catalogue: Catalogue, observations: Observations, first_particular: Basis
    ) -> None:
        self.catalogue = catalogue
        self._observations = observations.scaled(catalogue.space.body.length)
        self.intercept = self._observations.data_of(catalogue.intercept)[:, 0]
        self.reduction = Reduction(self._observations, catalogue)
        self._departure = None
        if catalogue.particular is not first_particular:
            self._departure = catalogue.particular.minus(first_particular)

    @cached_property
    def _departure_data(self) -> Array:
        """These are the departure's data: (1, rows), or (frames, rows) if it changes with time."""
        assert self._departure
        return self._observations.data_of(self._departure).T

    def without_intercept(self, values: Array) -> tuple[Array, Array]:
        """Return the values b less their least-squares multiple of the intercept's data e.

        The (frames,) multiples c = b·e / e·e are returned too. Both sums skip the rows with NaN.
        """
        products = np.nan_to_num(values) @ self.intercept
        squared_norms = ~np.isnan(values) @ self.intercept**2
        c = products / (squared_norms + 1e-300)
        return values - np.outer(c, self.intercept), c

    def answer(
        self, system: WhitenedSystem, removed: Array, frames: Array, least_noise: float
    ) -> Answer:
        """Fit the family to the values `system.values + removed`.

        Args:
            system: the whitened least-squares problem, as the first family poses it.
            removed: the (frames, rows) multiples of that family's intercept that its values lack.
            frames: the frames' indices in the experiment.
            least_noise: this is added to the size of the data, which thus is never 0.
        """
        departure = self._departure
        if departure:
            is_by_frame = len(self._departure_data) > 1
            departure = departure.in_frames(frames)
            removed = removed - self._departure_data[frames if is_by_frame else [0]]
        # What this family's intercept can hold of that is kept out of the fit, and added after it.
        remainder, c = self.without_intercept(removed)
        if self.reduction is not system.reduction:
            system = system.in_basis(self.reduction, system.values + remainder)

        size = self._size(system.values) + least_noise
        components, best, log_evidence = LayoutSearch(self.catalogue, system).components(size)
        best_posterior = best.posterior(np.arange(len(c)))
        for posterior in [best_posterior, *(component.posterior for component in components)]:
            posterior.mean[:, 0] += c[posterior.frames]
            posterior.departure = departure
        # The intercept's flat prior leaves a factor of one over the norm of its data.
        log_evidence -= np.log(abs(system.intercept_norm)) / TEMPERATURE
        return Answer(components, log_evidence, best, best_posterior, self.catalogue.space)

    def _size(self, values: Array) -> Array:
        """Return each frame's root mean square, once the intercept is projected out."""
        centred, _ = self.without_intercept(values)
        return np.sqrt(np.mean(centred**2, axis=1))


def averaged(answers: list[Answer]) -> tuple[list[Component], Answer]:
    """Return the posteriors that matter, weighted by their families' evidence, and the best answer.

    The best has the largest share of the evidence, summed over the frames.
    """
    _, shares = logsumexp_and_softmax(np.array([answer.log_evidence for answer in answers]), axis=0)
    components = []
    for answer, share in zip(answers, shares, strict=True):
        for posterior, weight_in_family in answer.components:
            weight = weight_in_family * share[posterior.frames]
            if weight.max() > NEGLIGIBLE / len(answers):
                components.append(Component(posterior, weight + 1e-300))
    return components, answers[shares.sum(axis=1).argmax()]
