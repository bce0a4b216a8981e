"""`auto`: scaling, row weights, source layouts and α from the domain and the data alone."""

import logging

import numpy as np

from ..arrays import Array
from .catalogue import Catalogue
from .diagnosis import Diagnosis
from .fit import Fit
from .layouts import LayoutSearch, flexible_layouts
from .mixture import Mixture
from .noise import decorrelators, noise_variance, sharpened
from .reduction import Reduction, Whitened
from .rows import Rows

_NOISE_ROUNDS = 8
_SETTLED = 0.15
"""The root mean square change in the log of the noise at which its estimate is final."""
_NOISE_RANGE = 1e5
"""Rows' weights differ by at most this factor, which the normal equations can bear."""
_CORRELATED_ROWS = 2500
"""Beyond this, a dense covariance costs too much, and correlated residuals only warn."""

_log = logging.getLogger(__name__)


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
        offset = np.outer(level, self._rows.constant)
        data, known = (measured - offset) * self._in_u_units, stated * self._in_u_units
        rounding = 1e-15 * np.abs(measured * self._in_u_units).max(axis=1) + 1e-100

        pilot, outliers = self._weigh(data, known, rounding)
        system, fitted = pilot.system, pilot.fitted / self._in_u_units + offset
        noise = np.sqrt(pilot.noise_variance)[:, None] * system.std / self._in_u_units
        if alike := self._diagnosis.correlations(measured, fitted, noise):
            system = self._decorrelated(pilot, data, list(alike))
        elif len(data) == 1 and np.isnan(known).all() and pilot.noise_variance > system.least:
            self._sharpen(pilot, data)

        size = np.sqrt(np.mean(data**2, axis=1)) + rounding
        components, best = LayoutSearch(self._catalogue, system).components(size)
        for posterior, _ in components:
            posterior.constant += level[posterior.frames]
        fitted, noise = best.fitted / self._in_u_units + offset, noise / np.sqrt(outliers)
        warnings = self._diagnosis.warnings(measured, fitted, noise, stated)
        return Mixture(components, best.alpha, fitted, noise, warnings)

    def _weigh(self, data: Array, known: Array, rounding: Array) -> tuple[Fit, Array]:
        """Alternate between fitting a flexible layout and estimating the noise from it."""
        unknown, outliers = np.isnan(known), np.ones(len(known))
        start = rounding.max() * 1e13 if unknown.all() else np.nanmean(known)
        std = np.where(unknown, start, known)
        for _ in range(_NOISE_ROUNDS):
            _log.debug("estimating the noise")
            std = np.maximum(std, std.max() / _NOISE_RANGE)
            # Stated noise may prove too low, but is never taken to be too high.
            least = np.maximum((rounding / std.max()) ** 2, 0 if unknown.all() else 1)
            system = Whitened(self._reduction, data, std, least)
            pilot = LayoutSearch(self._catalogue, system).descend(flexible_layouts(self._catalogue))
            if not unknown.any():
                break
            variance, factors = self._estimate(data, pilot)
            estimate = np.where(unknown, np.sqrt(variance * factors) + rounding.max(), known)
            change = np.log(np.maximum(estimate, estimate.max() / _NOISE_RANGE) / std)
            change -= unknown.all() * change.mean()
            if np.sqrt(np.mean(change**2)) < _SETTLED and np.ptp(factors / outliers) < 1:
                break
            std, outliers = estimate, np.where(unknown, factors, 1)
        return pilot, outliers

    def _estimate(self, data: Array, pilot: Fit) -> tuple[Array, Array]:
        """Each row's variance, and the factor by which an outlier's is larger."""
        modes, passed = pilot.patterns
        freedom = np.maximum(1 - passed @ modes.T**2, 1e-3)
        variance, factors = np.empty((2, data.shape[1]))
        for part in self._rows.kinds.values():
            fitted = pilot.fitted[:, part]
            residual = data[:, part] - fitted
            variance[part], factors[part] = noise_variance(residual, fitted, freedom[:, part])
        return variance, factors

    def _decorrelated(self, pilot: Fit, data: Array, kinds: list[str]) -> Whitened:
        """The likeliest system in which neighbours share errors, as a wrong geometry makes them."""
        best, plain = pilot.system, pilot.system
        if len(plain.std) > _CORRELATED_ROWS:
            return best
        groups = [self._rows.points[part] for part in self._rows.kinds.values()]
        gaps = [gap if kind in kinds else None for kind, gap in self._diagnosis.gaps.items()]
        highest = pilot.log_evidence.mean() - np.log(abs(plain.constant))
        for mix in decorrelators(groups, gaps):
            system = Whitened(self._reduction, data, plain.std, plain.least, mix)
            evidence = Fit(system, pilot.members).log_evidence.mean()
            evidence += np.log(np.diag(mix)).sum() - np.log(abs(system.constant))
            if evidence > highest:
                best, highest = system, evidence
        return best

    @staticmethod
    def _sharpen(pilot: Fit, data: Array) -> None:
        system, (modes, passed) = pilot.system, pilot.patterns
        fitted = pilot.fitted[0] / system.std
        change = sharpened(data[0] / system.std - fitted, modes, passed[0], fitted @ modes)
        if change is not None:
            system.load(data + change * system.std)
