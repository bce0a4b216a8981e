"""This module solves the linear problem of one Gauss–Newton iteration, for all its frames.

A frame is one time of a recording, and a row is one measured quantity at one sensor. `Solver.fit`

1. leaves out fill values, such as a logger's −999;
2. groups the frames that have nearly the same rows, and factorizes once for each group;
3. fits each group by Tikhonov MFS, the paper's method, or by `auto`, which first screens out faulty
   readings and then averages over many priors by their marginal likelihoods;
4. widens the bands by the fields that those rows cannot see.

Each posterior is a `Mixture` of Gaussians over the weights of the homogeneous basis in a `Space`. A
`WornSpace` is that of a body with a face of unknown shape, whose priors are on the wear.
"""

import logging
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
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
from .tikhonov.solver import TikhonovMfs, TikhonovStep
from .wear.priors import UnseenWear, wear_families

KEPT_FRAMES = 1000
"""The posteriors of a recording's further frames are fitted again for each evaluation."""
_SCATTERED = 0.15
"""A frame is fitted apart if its gaps differ in more than this share of one kind's sensors."""
_FEW_GAPS = 3
"""This many differences are allowed anyway, up to a third of the sensors."""
_log = logging.getLogger(__name__)

_Method = Auto | TikhonovMfs
_Unseen = Identifiability | UnseenWear
"""Either of these models the fields that the sensors cannot see, and adds them to a band."""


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
        """Prepare Tikhonov MFS with these `sources`, or `auto` without any.

        A pilot is a quick `auto`, which has the first family of priors alone.
        """
        self._experiment = experiment
        self._space = space
        self._basis = None if sources is None else sources.basis(space)
        self._is_pilot = is_pilot
        _log.info("placing sources")
        self._shells = Shells(space, experiment.resolution)
        self._frames_fitted = 0
        self._prepared: dict[bytes, tuple[_Method, _Unseen]] = {}

    @cached_property
    def _families(self) -> list[Catalogue]:
        """These are the families of priors that `auto` compares, each with its basis functions."""
        if isinstance(self._space, WornSpace):
            return wear_families(self._space, self._experiment.resolution, self._is_pilot)
        sensors = self._experiment.observations.select(self._experiment.used).points
        if self._is_pilot:
            return [catalogue(self._shells, sensors)]
        return families(self._shells, sensors)

    def _prepare(self, chosen: Array) -> tuple[_Method, _Unseen]:
        """Return the method factorized for a mask of rows, and the model of what they cannot see.

        Those for the first mask and for the latest are kept.
        """
        key = chosen.tobytes()
        if key not in self._prepared:
            _log.info("factorizing for %d values a frame", chosen.sum())
            observations = self._experiment.observations.select(chosen)
            method: _Method
            if self._basis:
                method = TikhonovMfs(self._space, self._basis, observations)
            else:
                method = Auto(self._space, self._families, observations)
            unseen = self._unseen(observations)
            self._prepared = dict(islice(self._prepared.items(), 1))
            self._prepared[key] = (method, unseen)
        return self._prepared[key]

    def _unseen(self, observations: Observations) -> _Unseen:
        if isinstance(self._space, WornSpace):
            return UnseenWear(self._space, self._experiment.resolution, observations)
        return Identifiability(self._shells, observations)

    def fit(self, data: Data, step: TikhonovStep | None = None) -> tuple[list[Fitted], Array]:
        """Return each group of frames' fit, and the (frames, rows) mask of suspect readings.

        `step` has what Tikhonov MFS needs in this iteration, such as the rule for α.
        """
        parts = []
        suspect = np.zeros(data.measured.shape, bool)
        self._frames_fitted = 0
        values, fills = self._without_fills(data.measured)
        for frames, chosen in self._sharing_rows(np.isnan(values)):
            cells = np.ix_(frames, chosen)
            selected = data._replace(measured=values).select(cells)
            fits, suspect_in_group = self._fit_group(selected, frames, chosen, step)
            suspect[cells] = suspect_in_group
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
        can_spare_them = has_enough(~np.isnan(values) & ~fills, self._experiment.body)
        is_left_out = fills & can_spare_them[:, None]
        return np.where(is_left_out, np.nan, values), fills

    def _fit_group(
        self, data: Data, frames: Array, chosen: Array, step: TikhonovStep | None
    ) -> tuple[list[Fitted], Array]:
        """Fit the frames with these indices. Their `data` have only the rows that are `chosen`."""
        method, unseen = self._prepare(chosen)
        if isinstance(method, TikhonovMfs):
            assert step is not None
            answers, suspect = method.fit(data, step)
            suspect &= not self._experiment.keep_all
        else:
            # Each of the noise groups holds the frames that share one model of the noise.
            suspect, noise_groups = method.screen(data, self._experiment.keep_all)
            data = data.without(suspect)
            # A sensor that is faulty throughout leaves the rows, as if it had never been there.
            dead = np.isnan(data.measured).all(axis=0)
            if dead.any():
                chosen = chosen.copy()
                chosen[chosen] = ~dead
                method, unseen = self._prepare(chosen)
                assert isinstance(method, Auto)
                data = data.select(np.s_[:, ~dead])
                noise_groups = method.find_noise(data, noise_groups[0].weighted.frames.has_peak)
            answers = []
            for group in noise_groups:
                for batch in method.batches(group):
                    _log.info("fitting: %d frames done", self._frames_fitted)
                    self._frames_fitted += len(batch.indices)
                    is_kept = self._frames_fitted <= KEPT_FRAMES
                    mixture = method.average(batch, frames[batch.indices], is_kept)
                    answers.append((batch.indices, mixture))
            _clear_doubts([mixture for _, mixture in answers])
        for indices, mixture in answers:
            unseen.widen(mixture, (data.measured - data.expected)[indices])
        return [Fitted(frames[indices], chosen, mixture) for indices, mixture in answers], suspect

    def _sharing_rows(self, missing: Array) -> Iterator[tuple[Array, Array]]:
        """Yield groups of frames with like gaps, each with the mask of rows that any of them has.

        `missing` is the (frames, rows) mask of gaps. Each group forms about the fullest frame that
        is left. Only `auto` can bridge gaps, so under Tikhonov MFS its frames have the same rows.
        """
        waiting = np.arange(len(missing))
        while len(waiting):
            gaps = missing[waiting]
            gaps_of_fullest = gaps[gaps.sum(axis=1).argmin()]
            differs = gaps != gaps_of_fullest
            near = np.ones(len(waiting), bool)
            for rows in self._experiment.observations.kinds.values():
                count = (~gaps_of_fullest[rows]).sum()
                allowed = 0 if self._basis else max(_SCATTERED * count, min(_FEW_GAPS, count / 3))
                near &= differs[:, rows].sum(axis=1) <= allowed
            frames = waiting[near]
            waiting = waiting[~near]
            yield frames, np.asarray(~missing[frames].all(axis=0))


def _clear_doubts(strongest_first: list[Mixture]) -> None:
    """Drop doubts about the noise in frames of weak signal, unless the strongest have them too.

    Weak frames are mostly noise. That is no missed signal if the strongest frames show at least
    half as much.
    """
    strongest, *others = strongest_first
    for mixture in others:
        noise_ratio = np.median(mixture.noise.mean(axis=0) / strongest.noise.mean(axis=0))
        if noise_ratio < 2:
            for concern in mixture.concerns.keys() - strongest.concerns.keys():
                if concern.cause is Cause.DOUBTFUL_NOISE:
                    del mixture.concerns[concern]
