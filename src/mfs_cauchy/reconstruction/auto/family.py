"""This module fits one family of priors at the sensors, and averages the families' answers."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Array, log_shares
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
from .whitening import Whitened


class Answer(NamedTuple):
    """An answer is one family's weighted posteriors, with its evidence and its best layout."""

    components: list[Component]
    log_evidence: Array
    """This is each frame's tempered log evidence. It can be compared between families."""
    best: Fit
    """This is the fit of the likeliest layout, without a detail."""
    posterior: Posterior
    """This is that layout's posterior."""
    space: Space


class PriorFamily:
    """This is one family of priors, prepared for the sensors' rows.

    Values are (frames, rows) in the units of u, less the first family's particular solution,
    `first_mean`. The departure is this family's particular solution minus that one.
    """

    def __init__(self, catalogue: Catalogue, rows: Observations, first_mean: Basis) -> None:
        self.catalogue = catalogue
        self._rows = rows.scaled(catalogue.space.body.length)
        self.intercept = self._rows.data_of(catalogue.intercept)[:, 0]
        self.reduction = Reduction(self._rows, catalogue)
        self._departure = None if catalogue.mean is first_mean else catalogue.mean.minus(first_mean)

    @cached_property
    def _departure_data(self) -> Array:
        assert self._departure
        return self._rows.data_of(self._departure).T

    def without_intercept(self, values: Array) -> tuple[Array, Array]:
        """Return the values less their least-squares multiple of the level, and that multiple.

        The multiples have the shape (frames,).
        """
        weights = (
            np.nan_to_num(values)
            @ self.intercept
            / (~np.isnan(values) @ self.intercept**2 + 1e-300)
        )
        return values - np.outer(weights, self.intercept), weights

    def answer(self, system: Whitened, taken: Array, frames: Array, least: float) -> Answer:
        """Return the answer for the system's values plus what was `taken` out of them.

        `frames` are their indices in the experiment. `least` is added to the size of their data.
        """
        departure = self._departure
        if departure:
            columns = frames if len(self._departure_data) > 1 else [0]
            departure = departure.in_frames(frames)
            taken = taken - self._departure_data[columns]
        rest, intercept = self.without_intercept(taken)
        if self.reduction is not system.reduction:
            system = system.in_basis(self.reduction, system.values + rest)
        size = np.sqrt(np.mean(self.without_intercept(system.values)[0] ** 2, axis=1)) + least
        components, best, log_evidence = LayoutSearch(self.catalogue, system).components(size)
        likeliest = best.posterior(np.arange(len(intercept)))
        for posterior in [likeliest, *(component.posterior for component in components)]:
            posterior.mean[:, 0] += intercept[posterior.frames]
            posterior.departure = departure
        # The level's flat prior leaves a factor of one over the norm of its data.
        log_evidence -= np.log(abs(system.intercept_norm)) / TEMPERATURE
        return Answer(components, log_evidence, best, likeliest, self.catalogue.space)


def averaged(answers: list[Answer]) -> tuple[list[Component], Answer]:
    """Return all the posteriors, weighted by their families' evidence, and the best answer."""
    shares = log_shares(np.array([answer.log_evidence for answer in answers]), axis=0)[1]
    components = [
        Component(posterior, weight * share[posterior.frames] + 1e-300)
        for answer, share in zip(answers, shares, strict=True)
        for posterior, weight in answer.components
        if (weight * share[posterior.frames]).max() > NEGLIGIBLE / len(answers)
    ]
    return components, answers[shares.sum(axis=1).argmax()]
