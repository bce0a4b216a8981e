"""This module weights the rows by their noise, which it estimates from pilot fits.

`Auto` uses it for each group of frames that share a pattern of noise. A frame is one time of a
recording. A row is one sensor's reading of one *kind*: u, or ∂u/∂n scaled to the units of u. In a
frame, the rows have the standard deviations

    s · std,

where std is common to the group, and each fit finds the frame's scale s under a `NoiseScale` prior.
std comes from iteratively reweighted least squares:

    fit with the weights 1/std → noise = stated, or from the residuals → std = noise, within bounds.

A *pilot* fit is a quick Tikhonov fit, by the likeliest of a few layouts of sources that run from
smooth to rough. Its evidence is the marginal likelihood, tempered by the power 1 / `TEMPERATURE`.
"""

import logging
from collections.abc import Iterator
from math import ceil
from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....body.resolution import THIN
from ....experiment.observations import Observations
from ..fit import TEMPERATURE, Fit
from ..priors.catalogue import Catalogue
from ..priors.layouts import LayoutSearch, flexible_layouts
from ..reduction import Reduction
from ..whitening import NoiseScale, WhitenedSystem
from .variance import noise_variance

_MOST_ITERATIONS = 8
_SAMPLED_FRAMES = 6
"""The gain from leaving out some rows is measured on at most this many frames."""
_SETTLED = 0.15
"""One frame's estimate is final once the root mean square change of ln noise is below this."""
_MOST_SETTLING_FRAMES = 25
"""With n frames that bound is divided by √n, for n up to this."""
_FLOORS = np.logspace(-2, -6, 5)
"""These are the floors under the noise to try, relative to the size of the data."""
_FLOOR_MARGIN = 3
"""A floor is worth trying only if it exceeds the estimated noise by this factor."""
_NOISE_RANGE = 1e5
"""Rows' weights differ by at most this factor, which the normal equations can bear."""
_LEAST_SHARE = {"u": 0.01, "dudn": 0.3}
"""Each kind's noise is taken to be at least this share of the other kind's.

Less would add little, since the errors of both add up inside the domain.
"""
_FEW_ROWS = 4
"""Fewer rows of a kind cannot show their noise, and are taken to be no better than the others."""
_LEAST_FREEDOM = 1e-3
"""A residual has at least this many degrees of freedom, however closely its row is fitted."""
_MOST_RAISED = 0.1
"""If the bounds have raised more than this share of the rows above their noise, s stays ≥ 1."""
_HIGHEST_FLOOR = 0.99
"""Otherwise the lower bound on s² is at most this, since a bound of 1 means that std is a floor."""
AS_STATED = NoiseScale(least=1, prior_count=20)
"""Stated noise is a floor. It is most likely all there is, but misplaced sensors may add much."""

_log = logging.getLogger(__name__)


class Frames(NamedTuple):
    """These are (frames, rows) data, ready to be fitted.

    They are in units of u, less the particular solution and most of the intercept.
    """

    values: Array
    """These are the readings, with a guess where they are missing."""
    missing: Array
    stated: Array
    """This is each row's stated noise. It is NaN for a kind with none."""
    floor: Array
    """This is each row's least noise, from rounding, discretization and uncertain positions."""
    misplacing: float
    """This is the most noise that sensors away from their places may add."""
    has_peak: bool = False
    """If true, the noise is constant: one that grows with the reading would swallow the peak."""

    @property
    def least_noise(self) -> float:
        """This is the lowest floor of any row."""
        return float(self.floor.min())

    @property
    def size(self) -> Array:
        """This is each frame's root mean square, plus the least noise."""
        return np.sqrt(np.mean(self.values**2, axis=1)) + self.least_noise

    def refilled(self, fit: Fit) -> "Frames":
        """Return the frames with the fit's values in their gaps."""
        return self._replace(values=np.where(self.missing, fit.fitted, self.values))


class Weighted(NamedTuple):
    """These are frames together with their pilot fit, whose system holds the rows' weights."""

    frames: Frames
    pilot: Fit
    inflation: Array
    """This is each row's std over its noise. It exceeds 1 where a bound has raised std."""

    @property
    def std(self) -> Array:
        """This is the (frames, rows) standard deviation s · std that the weights stand for."""
        return np.sqrt(self.pilot.noise_variance)[:, None] * self.pilot.system.std


class Weighting:
    """This makes pilot fits to data from one set of sensors, and estimates their noise."""

    def __init__(
        self, catalogue: Catalogue, reduction: Reduction, observations: Observations
    ) -> None:
        """Take the `catalogue` of basis functions, and its matrices at the sensors, `reduction`."""
        self._catalogue = catalogue
        self._kinds = observations.kinds
        self._reduction = reduction

    def pilot(self, frames: Frames, std: Array, scale: NoiseScale) -> Fit:
        """Return the pilot fit, with the rows divided by the (rows,) `std`."""
        system = WhitenedSystem(self._reduction, frames.values, frames.missing, std, scale)
        return LayoutSearch(self._catalogue, system).descend(flexible_layouts(self._catalogue))

    def gains_without(self, weighted: Weighted, neighbourhoods: Array) -> Array:
        """Return the gain in tempered log evidence from leaving out each of (masks, rows) masks.

        A gain is measured from the median of all the masks. The layout, α and the noise's scale all
        adapt, so a fault cannot hide behind them.
        """
        frames = weighted.frames
        system = weighted.pilot.system
        stride = ceil(len(frames.values) / _SAMPLED_FRAMES)
        sampled = frames.values[::stride]
        mask_count = len(neighbourhoods)
        # Each pair of a sampled frame and a mask becomes a frame, so one SVD serves them all.
        values = sampled.repeat(mask_count, axis=0)
        gaps = frames.missing[::stride].repeat(mask_count, axis=0)
        missing = gaps | np.tile(neighbourhoods, (len(sampled), 1))
        trials = WhitenedSystem(self._reduction, values, missing, system.std, system.scale)
        by_layout = [
            Fit(trials, layout.members(self._catalogue)).log_evidence
            for layout in flexible_layouts(self._catalogue)
        ]
        # The Jacobian of the whitening lacks the factors 1/std of the rows that are left out.
        log_jacobian = missing @ np.log(system.std) / TEMPERATURE
        log_evidence = np.max(by_layout, axis=0) + log_jacobian
        by_frame = log_evidence.reshape(-1, mask_count)
        gains = by_frame - np.median(by_frame, axis=1, keepdims=True)
        return np.asarray(np.mean(gains, axis=0))

    def estimated(self, frames: Frames) -> Weighted:
        """Alternate between a pilot fit and estimating the (rows,) noise from it.

        That ends once the root mean square change of ln noise is below 0.15 / √min(frames, 25).
        """
        unknown = np.isnan(frames.stated)
        guess = frames.size.max() if unknown.all() else np.nanmean(frames.stated)
        noise = np.maximum(np.where(unknown, guess, frames.stated), frames.floor)
        std = self._balanced(noise)
        settled = _SETTLED / np.sqrt(min(len(frames.values), _MOST_SETTLING_FRAMES))
        for iteration in range(_MOST_ITERATIONS):
            _log.debug("estimating the noise")
            scale = self._scale(frames, std, noise)
            pilot = self.pilot(frames, std, scale)
            frames = frames.refilled(pilot)
            result = Weighted(frames, pilot, std / np.maximum(noise, 1e-300))
            noise = self._noise(frames, pilot)
            previous = std
            std = self._balanced(noise)
            change = np.log(std / previous)
            if scale.least < 1 and self._scale(frames, std, noise).least < 1:
                change -= change.mean()  # the fit finds the overall scale itself
            has_guesses = iteration == 0 and frames.missing.any()
            if np.sqrt(np.mean(change**2)) < settled and not has_guesses:
                break
        return result

    def floored(self, weighted: Weighted) -> Iterator[Weighted]:
        """Yield pilot fits with std = max(noise, floor · size), for floors from 1e-2 to 1e-6.

        `size` is the data's root mean square. The last has no floor, if the noise's estimate is
        above the lowest. `Auto.average` picks among them.

        Along a thin wall, a flux moves u by the square of its wavelength. So where the data resolve
        a length ℓ below 0.05 radii, `size` is scaled down by the square of that ratio.
        """
        frames = weighted.frames
        noise = np.sqrt(np.mean(weighted.std**2, axis=0))
        size = np.sqrt(np.mean(frames.size**2))
        scale = weighted.pilot.system.scale
        thin = THIN * self._catalogue.space.body.length
        size *= min(self._catalogue.resolution.of_solver / thin, 1) ** 2
        relative_noise = min(np.median(noise[rows]) for rows in self._kinds.values()) / size
        lowest_useful = _FLOOR_MARGIN * relative_noise
        for floor in _FLOORS[lowest_useful < _FLOORS]:
            std = np.maximum(noise, max(floor * size, noise.max() / _NOISE_RANGE))
            misplaced = scale.misplaced * (_typical(noise) / _typical(std)) ** 2
            pilot = self.pilot(frames, std, NoiseScale(1, scale.prior_count, misplaced))
            yield Weighted(frames, pilot, weighted.inflation * std / noise)
        if lowest_useful >= _FLOORS[-1]:
            yield weighted

    @staticmethod
    def _scale(frames: Frames, std: Array, noise: Array) -> NoiseScale:
        """Return what is known beforehand of the factor s² on the variances std²."""
        if not np.isnan(frames.stated).all():
            return AS_STATED._replace(misplaced=1 + (frames.misplacing / _typical(std)) ** 2)
        if np.mean(std > noise) > _MOST_RAISED:
            # The small residuals of the raised rows would pass for less noise in the others.
            return NoiseScale(least=1)
        at_floor = (frames.floor.max() / std.max()) ** 2
        return NoiseScale(least=min(at_floor, _HIGHEST_FLOOR))

    def _balanced(self, noise: Array) -> Array:
        """Return the (rows,) noise, raised to lie within the bounds on its range.

        Without them, a flux that is nearly exact would make a constant field infinitely likely,
        and turn all of the potential into noise. A constant potential would do so to the flux.
        """
        std = np.maximum(noise, noise.max() / _NOISE_RANGE)
        typical = {kind: _typical(std[rows]) for kind, rows in self._kinds.items()}
        for kind, rows in self._kinds.items():
            floor = _LEAST_SHARE[kind] * max(typical.values())
            if typical[kind] < floor:
                std[rows] = np.maximum(std[rows], floor)
        return std

    def _noise(self, frames: Frames, pilot: Fit) -> Array:
        """Return each row's standard deviation: as stated, or else from the residuals.

        A residual has 1 − leverage degrees of freedom, where the leverage is the diagonal of the
        fit's hat matrix.
        """
        freedom = np.where(frames.missing, 0, np.maximum(1 - pilot.leverage, _LEAST_FREEDOM))
        residual = frames.values - pilot.fitted
        noise = np.nan_to_num(frames.stated)
        scarce_kinds = []
        for rows in self._kinds.values():
            is_stated = not np.isnan(frames.stated[rows]).all()
            if is_stated:
                continue
            kind_freedom = freedom[:, rows]
            has_readings = kind_freedom.any(axis=0)
            if has_readings.sum() < _FEW_ROWS:
                scarce_kinds.append(rows)
            if not has_readings.any():
                continue
            if frames.has_peak:
                variance = np.sum(residual[:, rows] ** 2) / kind_freedom.sum()
            else:
                variance = noise_variance(residual[:, rows], pilot.fitted[:, rows], kind_freedom)
            noise[rows] = np.sqrt(variance)
        for rows in scarce_kinds:
            noise[rows] = noise.max()
        return np.maximum(noise, frames.floor)


def _typical(std: Array) -> float:
    """Return the upper quartile, which stands for the size of some rows' noise."""
    return np.quantile(std, 0.75)
