"""This module fits all frames of an experiment, by `auto` or by the paper's recipe."""

import logging
from collections.abc import Iterator
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..body.space import Space
from ..body.wear.space import WornSpace
from ..experiment.experiment import Experiment, has_enough
from ..experiment.fills import fill_values
from ..experiment.observations import Observations
from .auto.priors.catalogue import Catalogue, catalogue
from .auto.priors.families import families
from .auto.solver import Auto
from .checks.diagnosis import Cause
from .checks.identifiability import Identifiability
from .data import Data
from .posterior.mixture import Mixture
from .shells import Shells
from .tikhonov.settings import SourceLayout
from .tikhonov.solver import Step, TikhonovMfs
from .wear.priors import UnseenWear, wear_families

KEPT_FRAMES = 1000
"""The posteriors of a recording's further frames are fitted again for each evaluation."""
_SCATTERED, _FEW_GAPS = 0.15, 3
"""A frame is fitted apart if it differs in more than this share of one kind's sensors.

The second number is the count of differences that is allowed anyway, up to a third of the sensors.
"""
_log = logging.getLogger(__name__)


class Fitted(NamedTuple):
    """This is the posterior for some frames, with the mask of the rows that it was fitted to."""

    frames: Array
    rows: Array
    mixture: Mixture


class Solver:
    """This fits data from an experiment's sensors, and keeps its factorizations for more."""

    def __init__(
        self,
        experiment: Experiment,
        space: Space,
        sources: SourceLayout | None = None,
        is_pilot: bool = False,
    ) -> None:
        """Prepare the paper's recipe with these `sources`, or `auto` without any.

        A pilot is a quick `auto`, which has the first family of priors alone.
        """
        self._experiment = experiment
        self._space = space
        self._basis = None if sources is None else sources.basis(space)
        self._is_pilot = is_pilot
        _log.info("placing sources")
        self._shells = Shells(space, experiment.resolution)
        self._frames_fitted = 0
        self._prepared: dict[bytes, tuple[Auto | TikhonovMfs, Identifiability | UnseenWear]] = {}

    @cached_property
    def _families(self) -> list[Catalogue]:
        if isinstance(self._space, WornSpace):
            return wear_families(self._space, self._experiment.resolution, self._is_pilot)
        sensors = self._experiment.observations.select(self._experiment.used).points
        return (
            [catalogue(self._shells, sensors)]
            if self._is_pilot
            else families(self._shells, sensors)
        )

    def _prepare(self, chosen: Array) -> tuple[Auto | TikhonovMfs, Identifiability | UnseenWear]:
        """Return the method factorized for a mask of rows, and the model of what they cannot see.

        Those for the first mask and for the latest are kept.
        """
        key = chosen.tobytes()
        if key not in self._prepared:
            _log.info("factorizing for %d values a frame", chosen.sum())
            rows = self._experiment.observations.select(chosen)
            space = self._space
            basis = self._basis
            method = TikhonovMfs(space, basis, rows) if basis else Auto(space, self._families, rows)
            first = list(self._prepared.items())[:1]
            self._prepared = dict([*first, (key, (method, self._unseen(rows)))])
        return self._prepared[key]

    def _unseen(self, rows: Observations) -> Identifiability | UnseenWear:
        if isinstance(self._space, WornSpace):
            return UnseenWear(self._space, self._experiment.resolution, rows)
        return Identifiability(self._shells, rows)

    def fit(self, data: Data, step: Step | None = None) -> tuple[list[Fitted], Array]:
        """Return each group of frames' fit, and the (frames, rows) mask of suspect readings."""
        parts = []
        suspect = np.zeros(data.measured.shape, bool)
        self._frames_fitted = 0
        values, fills = self._without_fills(data.measured)
        for frames, chosen in self._sharing_rows(np.isnan(values)):
            cells = np.ix_(frames, chosen)
            selected = data._replace(measured=values).select(cells)
            fits, suspect[cells] = self._fit(selected, frames, chosen, step)
            parts += fits
        return parts, suspect | fills

    def _without_fills(self, values: Array) -> tuple[Array, Array]:
        """Return the readings with gaps for fill values, and the mask of the fill values.

        They stay in a frame that would otherwise be left with too little to fit.
        """
        u, dudn = np.split(values, 2, axis=1)
        fills = np.hstack(
            [fill_values(u, is_continuous=True), fill_values(dudn, is_continuous=False)]
        )
        is_left_out = fills & has_enough(~np.isnan(values) & ~fills, self._experiment.body)[:, None]
        return np.where(is_left_out, np.nan, values), fills

    def _fit(
        self, data: Data, frames: Array, chosen: Array, step: Step | None
    ) -> tuple[list[Fitted], Array]:
        method, identifiability = self._prepare(chosen)
        if isinstance(method, TikhonovMfs):
            assert step is not None
            answers, suspect = method.fit(data, step)
            suspect &= not self._experiment.keep_all
        else:
            suspect, groups = method.screen(data, self._experiment.keep_all)
            data = data.without(suspect)
            # A sensor that is faulty throughout leaves the rows, as if it had never been there.
            dead = np.isnan(data.measured).all(axis=0)
            if dead.any():
                chosen = chosen.copy()
                chosen[chosen] = ~dead
                method, identifiability = self._prepare(chosen)
                assert isinstance(method, Auto)
                data = data.select(np.s_[:, ~dead])
                groups = method.find_noise(data, groups[0].weighted.frames.has_peak)
            answers = []
            for batch in chain.from_iterable(map(method.batches, groups)):
                _log.info("fitting: %d frames done", self._frames_fitted)
                self._frames_fitted += len(batch.indices)
                is_kept = self._frames_fitted <= KEPT_FRAMES
                mixture = method.average(batch, frames[batch.indices], is_kept)
                answers.append((batch.indices, mixture))
            _clear_doubts([mixture for _, mixture in answers])
        for indices, mixture in answers:
            identifiability.widen(mixture, (data.measured - data.expected)[indices])
        return [Fitted(frames[indices], chosen, mixture) for indices, mixture in answers], suspect

    def _sharing_rows(self, missing: Array) -> Iterator[tuple[Array, Array]]:
        """Yield groups of frames with like gaps, each with the mask of rows that any of them has.

        Only `auto` can bridge gaps, so under the recipe a group's frames have the same rows.
        """
        waiting = np.arange(len(missing))
        while len(waiting):
            fullest = ~missing[waiting[missing[waiting].sum(axis=1).argmin()]]
            differs = missing[waiting] == fullest
            near = np.ones(len(waiting), bool)
            for part in self._experiment.observations.kinds.values():
                count = fullest[part].sum()
                allowed = 0 if self._basis else max(_SCATTERED * count, min(_FEW_GAPS, count / 3))
                near &= differs[:, part].sum(axis=1) <= allowed
            frames = waiting[near]
            waiting = waiting[~near]
            yield frames, np.asarray(~missing[frames].all(axis=0))


def _clear_doubts(loudest_first: list[Mixture]) -> None:
    """Drop doubts about the noise in frames of weak signal, unless the strongest have them too.

    Weak frames are mostly noise. That is no missed signal if the strongest frames show at least
    half as much.
    """
    loudest, *others = loudest_first
    for mixture in others:
        if np.median(mixture.noise.mean(axis=0) / loudest.noise.mean(axis=0)) < 2:
            for concern in mixture.concerns.keys() - loudest.concerns.keys():
                if concern.cause is Cause.DOUBTFUL_NOISE:
                    del mixture.concerns[concern]
