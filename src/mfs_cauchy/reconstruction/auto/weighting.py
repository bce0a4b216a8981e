"""Weighting the rows by their noise, which pilot fits of flexible layouts reveal."""

import logging
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...experiment.rows import Rows
from .catalogue import Catalogue
from .fit import Fit
from .layouts import LayoutSearch, flexible_layouts
from .noise import decorrelators, noise_variance, sharpened
from .reduction import Reduction, Whitened

_NOISE_ROUNDS = 8
_SETTLED = 0.15
"""The root mean square change in the log of the noise at which its estimate is final."""
NOISE_RANGE = 1e5
"""Rows' weights differ by at most this factor, which the normal equations can bear."""
_LEAST_SHARE = {"u": 0.01, "dudn": 0.3}
"""Of the other kind's noise. Less would add little, since the errors of both add up inside."""
_CORRELATED_ROWS = 2500
"""Beyond this, a dense covariance costs too much, and correlated residuals only warn."""

_log = logging.getLogger(__name__)


class Weighted(NamedTuple):
    """A pilot fit, and how each row's weight departs from that of its kind's usual noise."""

    pilot: Fit
    outliers: Array
    """Factors on the variance, for bad sensors."""
    raised: Array
    """Factors on the standard deviation, for a kind that is far more precise than the other."""


class Weighting:
    """Data are (frames, rows), in units of u: a flux is multiplied by the domain's radius."""

    def __init__(self, catalogue: Catalogue, rows: Rows) -> None:
        self._catalogue, self._rows = catalogue, rows
        self._reduction = Reduction(rows.scaled(catalogue.length), catalogue)

    def pilot(self, data: Array, std: Array, least: Array, stated: bool) -> Fit:
        system = Whitened(self._reduction, data, std, least, stated)
        return LayoutSearch(self._catalogue, system).descend(flexible_layouts(self._catalogue))

    def estimated(self, data: Array, known: Array, rounding: Array) -> Weighted:
        """Alternate between fitting a flexible layout and estimating the noise from it."""
        unknown, outliers = np.isnan(known), np.ones(len(known))
        start = rounding.max() * 1e13 if unknown.all() else np.nanmean(known)
        std, raised = self._balanced(np.where(unknown, start, known))
        # Stated noise may prove too low, but is never taken to be too high.
        least = np.full(len(data), 0.0 if unknown.all() else 1.0)
        for _ in range(_NOISE_ROUNDS):
            _log.debug("estimating the noise")
            least = np.maximum((rounding / std.max()) ** 2, least)
            pilot = self.pilot(data, std, least, stated=not unknown.any())
            result = Weighted(pilot, outliers, raised)
            if not unknown.any():
                break
            variance, factors = self._estimate(data, pilot)
            estimate = np.where(unknown, np.sqrt(variance * factors) + rounding.max(), known)
            estimate, raised = self._balanced(estimate)
            change = np.log(estimate / std)
            if unknown.all():
                # A raised kind's small residuals would pass for less noise in the other.
                power = np.mean(((data - pilot.fitted) / estimate)[:, raised == 1] ** 2, axis=1)
                least = (raised > 1).any() * power / (power.mean() + 1e-300)
                change -= (raised == 1).all() * change.mean()
            if np.sqrt(np.mean(change**2)) < _SETTLED and np.ptp(factors / outliers) < 1:
                break
            std, outliers = estimate, np.where(unknown, factors, 1)
        return result

    def _balanced(self, std: Array) -> tuple[Array, Array]:
        """The noise within the bounds on its range, and the factor by which a kind's was raised.

        Without them, a flux of exactly zero would make a constant field infinitely likely,
        and all of the potential noise. A constant potential would do the same to the flux.
        """
        std = np.maximum(std, std.max() / NOISE_RANGE)
        levels = {kind: np.quantile(std[part], 0.75) for kind, part in self._rows.kinds.items()}
        balanced = std.copy()
        for kind, part in self._rows.kinds.items():
            if levels[kind] < (floor := _LEAST_SHARE[kind] * max(levels.values())):
                balanced[part] = np.maximum(std[part], floor)
        return balanced, balanced / std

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
            system = Whitened(self._reduction, data, plain.std, plain.least, plain.stated, mix)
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
