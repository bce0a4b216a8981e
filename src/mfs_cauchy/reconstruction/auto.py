"""`auto`: scaling, row weights, source layouts and α from the domain and the data alone."""

import numpy as np

from ..arrays import Array
from .catalogue import Catalogue
from .diagnosis import Diagnosis
from .fit import Fit
from .layouts import LayoutSearch, flexible_layouts
from .mixture import Mixture
from .noise import noise_variance, sharpened
from .reduction import Reduction, Whitened
from .rows import Rows

_NOISE_ROUNDS = 8
_SETTLED = 0.15
"""The root mean square change in the log of the noise at which its estimate is final."""
_NOISE_RANGE = 1e5
"""Rows' weights differ by at most this factor, which the normal equations can bear."""


class Auto:
    """Everything that depends on where the sensors are, ready for any data from them."""

    def __init__(self, catalogue: Catalogue, rows: Rows) -> None:
        self._catalogue, self._rows = catalogue, rows
        self._reduction = Reduction(rows.rescaled(catalogue.origin, catalogue.length), catalogue)
        self._diagnosis = Diagnosis(rows, catalogue.length)
        self._in_u_units = np.where(rows.constant, 1, catalogue.length)

    def fit(self, measured: Array, stated: Array | None = None) -> Mixture:
        """Fit (frames, rows) data. `stated` is each row's noise, NaN for a kind with none."""
        stated = np.full(measured.shape[1], np.nan) if stated is None else stated
        level = measured @ self._rows.constant / self._rows.constant.sum()
        data = (measured - np.outer(level, self._rows.constant)) * self._in_u_units
        known = stated * self._in_u_units
        rounding = 1e-15 * np.abs(measured * self._in_u_units).max(axis=1) + 1e-100

        system, pilot = self._weigh(data, known, rounding)
        noise = np.sqrt(pilot.noise_variance)[:, None] * system.std / self._in_u_units
        if len(data) == 1 and np.isnan(known).all() and pilot.noise_variance > system.least:
            self._sharpen(system, pilot, data)
        size = np.sqrt(np.mean(data**2, axis=1)) + rounding
        components, best = LayoutSearch(self._catalogue, system).components(size)
        for posterior, _ in components:
            posterior.constant += level[posterior.frames]
        fitted = best.fitted / self._in_u_units + np.outer(level, self._rows.constant)
        warnings = self._diagnosis.warnings(measured, fitted, noise, stated)
        return Mixture(components, best.alpha, fitted, noise, warnings)

    def _weigh(self, data: Array, known: Array, rounding: Array) -> tuple[Whitened, Fit]:
        """Alternate between fitting a flexible layout and estimating the noise from it."""
        unknown = np.isnan(known)
        std = np.where(
            unknown, rounding.max() * 1e13 if unknown.all() else np.nanmean(known), known
        )
        for _ in range(_NOISE_ROUNDS):
            std = np.maximum(std, std.max() / _NOISE_RANGE)
            # Stated noise may prove too low, but is never taken to be too high.
            least = np.maximum((rounding / std.max()) ** 2, 0 if unknown.all() else 1)
            system = Whitened(self._reduction, data, std, least)
            pilot = LayoutSearch(self._catalogue, system).descend(flexible_layouts(self._catalogue))
            if not unknown.any():
                break
            estimate = np.where(unknown, self._estimate(data, pilot, rounding.max()), known)
            change = np.log(np.maximum(estimate, estimate.max() / _NOISE_RANGE) / std)
            if np.sqrt(np.mean((change - unknown.all() * change.mean()) ** 2)) < _SETTLED:
                break
            std = estimate
        return system, pilot

    def _estimate(self, data: Array, pilot: Fit, least: float) -> Array:
        fitted = pilot.fitted
        modes, passed = pilot.patterns
        freedom = np.maximum(1 - passed @ modes.T**2, 1e-3)
        variances = [
            noise_variance((data - fitted)[:, part], fitted[:, part], freedom[:, part])
            for part in self._rows.kinds.values()
        ]
        return np.maximum(np.sqrt(np.concatenate(variances)), least)

    @staticmethod
    def _sharpen(system: Whitened, pilot: Fit, data: Array) -> None:
        modes, passed = pilot.patterns
        fitted = pilot.fitted[0] / system.std
        change = sharpened(data[0] / system.std - fitted, modes, passed[0], fitted @ modes)
        if change is not None:
            system.load(data + change * system.std)
