"""This module weights the rows by their noise, which it estimates from pilot fits.

A pilot fit is that of the best flexible layout, with no details.
"""

import logging
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....body.resolution import THIN
from ....experiment.observations import Observations
from ..fit import TEMPERATURE, Fit
from ..priors.catalogue import Catalogue
from ..priors.layouts import LayoutSearch, flexible_layouts
from ..reduction import Reduction
from ..whitening import NoiseScale, Whitened
from .variance import noise_variance

_ROUNDS = 8
_SAMPLED_FRAMES = 6
_SETTLED = 0.15
"""One frame's estimate is final once the root mean square change of ln noise is below this."""
_FLOORS = np.logspace(-2, -6, 5)
"""These are the floors under the noise to try, relative to the size of the data."""
_NOISE_RANGE = 1e5
"""Rows' weights differ by at most this factor, which the normal equations can bear."""
_LEAST_SHARE = {"u": 0.01, "dudn": 0.3}
"""Each kind's noise is taken to be at least this share of the other kind's.

Less would add little, since the errors of both add up inside the domain.
"""
_FEW_ROWS = 4
"""Fewer rows of a kind cannot show their noise, and are taken to be no better than the others."""
AS_STATED = NoiseScale(least=1, worth=20)
"""Stated noise is a floor. It is most likely all there is, but misplaced sensors may add much."""

_log = logging.getLogger(__name__)


class Frames(NamedTuple):
    """These are (frames, rows) data, ready to be fitted.

    They are in units of u, less the particular solution and most of the level.
    """

    values: Array
    """These are the readings, with a guess where they are missing."""
    missing: Array
    stated: Array
    """This is each row's stated noise. It is NaN for a kind with none."""
    floor: Array
    """This is each row's least noise, from rounding, the mixed problem and uncertain positions."""
    misplacing: float
    """This is the most noise that sensors away from their places may add."""
    has_peak: bool = False
    """If true, the noise is constant: one that grows with the reading would swallow the peak."""

    @property
    def least(self) -> float:
        return float(self.floor.min())

    @property
    def size(self) -> Array:
        """This is each frame's root mean square, plus the least noise."""
        return np.sqrt(np.mean(self.values**2, axis=1)) + self.least

    def refilled(self, fit: Fit) -> "Frames":
        """Return the frames with the fit's values in their gaps."""
        return self._replace(values=np.where(self.missing, fit.fitted, self.values))


class Weighted(NamedTuple):
    """These are frames together with their pilot fit, whose system holds the rows' weights."""

    frames: Frames
    pilot: Fit
    raised: Array
    """This is each row's standard deviation in the weights, divided by its noise."""

    @property
    def std(self) -> Array:
        """This is the (frames, rows) standard deviation that the weights stand for."""
        return np.sqrt(self.pilot.noise_variance)[:, None] * self.pilot.system.std


class Weighting:
    def __init__(self, catalogue: Catalogue, reduction: Reduction, rows: Observations) -> None:
        self._catalogue = catalogue
        self._kinds = rows.kinds
        self._reduction = reduction

    def pilot(self, frames: Frames, std: Array, scale: NoiseScale) -> Fit:
        """Return the fit of the best flexible layout, with the rows divided by `std`."""
        system = Whitened(self._reduction, frames.values, frames.missing, std, scale)
        return LayoutSearch(self._catalogue, system).descend(flexible_layouts(self._catalogue))

    def gains_without(self, weighted: Weighted, neighbourhoods: Array) -> Array:
        """Return the gain in tempered log evidence from leaving out each of (masks, rows) masks.

        A gain is measured from the median of all the masks. The layout, α and the noise's scale all
        adapt, so a fault cannot hide behind them.
        """
        frames = weighted.frames
        system = weighted.pilot.system
        step = -(-len(frames.values) // _SAMPLED_FRAMES)
        count = len(neighbourhoods)
        values, gaps = (
            array[::step].repeat(count, axis=0) for array in (frames.values, frames.missing)
        )
        missing = gaps | np.tile(neighbourhoods, (len(gaps) // count, 1))
        trials = Whitened(self._reduction, values, missing, system.std, system.scale)
        ladder = flexible_layouts(self._catalogue)
        evidence = [Fit(trials, layout.members(self._catalogue)).log_evidence for layout in ladder]
        in_data_units = np.max(evidence, axis=0) + missing @ np.log(system.std) / TEMPERATURE
        by_frame = in_data_units.reshape(-1, count)
        return np.asarray(np.mean(by_frame - np.median(by_frame, axis=1, keepdims=True), axis=0))

    def estimated(self, frames: Frames) -> Weighted:
        """Alternate between fitting a flexible layout and estimating the (rows,) noise from it.

        That ends once the root mean square change of ln noise is below 0.15 / √min(frames, 25).
        """
        unknown = np.isnan(frames.stated)
        guess = frames.size.max() if unknown.all() else np.nanmean(frames.stated)
        noise = np.maximum(np.where(unknown, guess, frames.stated), frames.floor)
        std = self._balanced(noise)
        settled = _SETTLED / np.sqrt(min(len(frames.values), 25))
        for round_ in range(_ROUNDS):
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
            has_guesses = round_ == 0 and frames.missing.any()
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
        lowest = min(np.median(noise[part]) for part in self._kinds.values()) / size
        for floor in _FLOORS[3 * lowest < _FLOORS]:
            std = np.maximum(noise, max(floor * size, noise.max() / _NOISE_RANGE))
            misplaced = scale.misplaced * (np.quantile(noise, 0.75) / np.quantile(std, 0.75)) ** 2
            pilot = self.pilot(frames, std, NoiseScale(1, scale.worth, misplaced))
            yield Weighted(frames, pilot, weighted.raised * std / noise)
        if 3 * lowest >= _FLOORS[-1]:
            yield weighted

    @staticmethod
    def _scale(frames: Frames, std: Array, noise: Array) -> NoiseScale:
        """Return what is known beforehand of the factor s² on the variances std²."""
        if not np.isnan(frames.stated).all():
            return AS_STATED._replace(
                misplaced=1 + (frames.misplacing / np.quantile(std, 0.75)) ** 2
            )
        if np.mean(std > noise) > 0.1:  # their small residuals would pass for less noise elsewhere
            return NoiseScale(least=1)
        return NoiseScale(least=min((frames.floor.max() / std.max()) ** 2, 0.99))

    def _balanced(self, noise: Array) -> Array:
        """Return the (rows,) noise, raised to lie within the bounds on its range.

        Without them, a flux that is nearly exact would make a constant field infinitely likely,
        and turn all of the potential into noise. A constant potential would do so to the flux.
        """
        std = np.maximum(noise, noise.max() / _NOISE_RANGE)
        levels = {kind: np.quantile(std[part], 0.75) for kind, part in self._kinds.items()}
        for kind, part in self._kinds.items():
            if levels[kind] < (floor := _LEAST_SHARE[kind] * max(levels.values())):
                std[part] = np.maximum(std[part], floor)
        return std

    def _noise(self, frames: Frames, pilot: Fit) -> Array:
        """Return each row's standard deviation: as stated, or else from the residuals."""
        freedom = np.where(frames.missing, 0, np.maximum(1 - pilot.leverage, 1e-3))
        residual = frames.values - pilot.fitted
        noise = np.nan_to_num(frames.stated)
        scarce = []
        for part in self._kinds.values():
            if np.isnan(frames.stated[part]).all():
                free = freedom[:, part]
                scarce += [part] * int(free.any(axis=0).sum() < _FEW_ROWS)
                if free.any():
                    variance = noise_variance(residual[:, part], pilot.fitted[:, part], free)
                    if frames.has_peak:
                        variance = np.sum(residual[:, part] ** 2) / free.sum()
                    noise[part] = np.sqrt(variance)
        for part in scarce:
            noise[part] = noise.max()
        return np.maximum(noise, frames.floor)
