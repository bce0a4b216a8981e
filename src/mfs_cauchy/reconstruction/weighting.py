"""Weighting the rows by their noise, which pilot fits of flexible layouts reveal."""

import logging

import numpy as np

from ..arrays import Array
from .catalogue import Catalogue
from .fit import Fit
from .layouts import LayoutSearch, flexible_layouts
from .noise import decorrelators, noise_variance, sharpened
from .reduction import Reduction, Whitened
from .rows import Rows

_NOISE_ROUNDS = 8
_SETTLED = 0.15
"""The root mean square change in the log of the noise at which its estimate is final."""
NOISE_RANGE = 1e5
"""Rows' weights differ by at most this factor, which the normal equations can bear."""
_CORRELATED_ROWS = 2500
"""Beyond this, a dense covariance costs too much, and correlated residuals only warn."""

_log = logging.getLogger(__name__)


class Weighting:
    """Data are (frames, rows), in units of u: a flux is multiplied by the domain's radius."""

    def __init__(self, catalogue: Catalogue, rows: Rows) -> None:
        self._catalogue, self._rows = catalogue, rows
        self._reduction = Reduction(rows.rescaled(catalogue.origin, catalogue.length), catalogue)

    def pilot(self, data: Array, std: Array, least: Array) -> Fit:
        system = Whitened(self._reduction, data, std, least)
        return LayoutSearch(self._catalogue, system).descend(flexible_layouts(self._catalogue))

    def estimated(self, data: Array, known: Array, rounding: Array) -> tuple[Fit, Array]:
        """Alternate between fitting a flexible layout and estimating the noise from it."""
        unknown, outliers = np.isnan(known), np.ones(len(known))
        start = rounding.max() * 1e13 if unknown.all() else np.nanmean(known)
        std = np.where(unknown, start, known)
        for _ in range(_NOISE_ROUNDS):
            _log.debug("estimating the noise")
            std = np.maximum(std, std.max() / NOISE_RANGE)
            # Stated noise may prove too low, but is never taken to be too high.
            least = np.maximum((rounding / std.max()) ** 2, 0 if unknown.all() else 1)
            pilot = self.pilot(data, std, least)
            if not unknown.any():
                break
            variance, factors = self._estimate(data, pilot)
            estimate = np.where(unknown, np.sqrt(variance * factors) + rounding.max(), known)
            change = np.log(np.maximum(estimate, estimate.max() / NOISE_RANGE) / std)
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

    def decorrelated(self, pilot: Fit, data: Array, gaps: list[float | None]) -> Whitened:
        """The likeliest system in which neighbours share errors, as a wrong geometry makes them."""
        best, plain = pilot.system, pilot.system
        if len(plain.std) > _CORRELATED_ROWS:
            return best
        groups = [self._rows.points[part] for part in self._rows.kinds.values()]
        highest = pilot.log_evidence.mean() - np.log(abs(plain.constant))
        for mix in decorrelators(groups, gaps):
            system = Whitened(self._reduction, data, plain.std, plain.least, mix)
            evidence = Fit(system, pilot.members).log_evidence.mean()
            evidence += np.log(np.diag(mix)).sum() - np.log(abs(system.constant))
            if evidence > highest:
                best, highest = system, evidence
        return best

    @staticmethod
    def sharpen(pilot: Fit, data: Array) -> None:
        """Make the most of bounded noise, by changing the data in the pilot's system."""
        system, (modes, passed) = pilot.system, pilot.patterns
        fitted = pilot.fitted[0] / system.std
        change = sharpened(data[0] / system.std - fitted, modes, passed[0], fitted @ modes)
        if change is not None:
            system.load(data + change * system.std)
