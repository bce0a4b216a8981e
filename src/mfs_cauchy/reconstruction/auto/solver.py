"""`auto`: scaling, row weights, source layouts and α from the domain and the data alone."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...experiment.functions import Probe
from ...experiment.rows import Rows
from ..diagnosis import Diagnosis
from ..mixture import Mixture
from .catalogue import Catalogue
from .layouts import LayoutSearch
from .weighting import NOISE_RANGE, Weighted, Weighting

_FLOORS = np.logspace(-2, -6, 5)
"""Least noise levels to try, relative to the size of the data."""
_WIDENING = 6.0
"""A lower floor is taken unless its band is this many times the narrowest."""


class _Data(NamedTuple):
    """(frames, rows) data without their mean potential, in units of u."""

    values: Array
    level: Array
    size: Array
    measured: Array
    expected: Array
    stated: Array


class Auto:
    """Everything that depends on where the sensors are, ready for any data from them."""

    def __init__(self, catalogue: Catalogue, rows: Rows) -> None:
        self._catalogue, self._rows = catalogue, rows
        self._weighting = Weighting(catalogue, rows)
        self._diagnosis = Diagnosis(rows, catalogue.length)
        self._in_u_units = rows.in_u_units(catalogue.length)
        self._probes = Probe.at(catalogue.probes)
        self._level = rows.data_of(catalogue.space.level)[:, 0]

    def fit(self, measured: Array, expected: Array, stated: Array) -> Mixture:
        """Fit (frames, rows) data, of which the known conditions account for `expected`.

        `stated` is each row's noise, NaN for a kind with none.
        """
        values, pattern = (measured - expected) * self._in_u_units, self._level * self._in_u_units
        level = values @ pattern / (pattern @ pattern)
        values -= np.outer(level, pattern)
        rounding = 1e-15 * np.abs(measured * self._in_u_units).max(axis=1) + 1e-100
        size = np.sqrt(np.mean(values**2, axis=1)) + rounding
        data = _Data(values, level, size, measured, expected, stated)

        weighted = self._weighting.estimated(values, stated * self._in_u_units, rounding)
        return self._steadiest(self._floored(weighted, data))

    def _floored(self, weighted: Weighted, data: _Data) -> Iterator[Mixture]:
        """Answers for ever lower floors under the noise, down to its estimate."""
        pilot, outliers, raised = weighted
        noise = pilot.system.std * np.sqrt(pilot.noise_variance.mean())
        size = np.sqrt(np.mean(data.size**2))
        lowest = min(np.median(noise[part]) for part in self._rows.kinds.values()) / size
        for floor in _FLOORS[3 * lowest < _FLOORS]:
            std = np.maximum(noise, max(floor * size, noise.max() / NOISE_RANGE))
            least, factors = (data.size / size) ** 2, np.where(std > noise, 1, outliers)
            floored = self._weighting.pilot(data.values, std, least, pilot.system.stated)
            yield self._average(Weighted(floored, factors, raised * std / noise), data)
        if 3 * lowest >= _FLOORS[-1]:
            yield self._average(weighted, data)

    def _steadiest(self, mixtures: Iterator[Mixture]) -> Mixture:
        """Lower the floor until the residuals turn systematic or the band widens sharply.

        Data with almost no noise still have smooth errors, of a mesh or an outline. Fitted as
        signal, these blow the field and its band up, whereas true signal narrows the band.
        """
        chosen, narrowest = next(mixtures), None
        for mixture in mixtures:
            if narrowest is None:  # noisy data have one answer, whose band is not needed here
                narrowest = self._relative_band(chosen)
            if mixture.systematic or (band := self._relative_band(mixture)) > _WIDENING * narrowest:
                chosen.concerns = chosen.concerns or mixture.concerns
                break
            chosen, narrowest = mixture, min(narrowest, band)
        return chosen

    def _relative_band(self, mixture: Mixture) -> float:
        u, std = mixture.evaluate(self._probes)
        return float(np.median(std.max(axis=1) / (np.ptp(u, axis=1) + 1e-100)))

    def _average(self, weighted: Weighted, data: _Data) -> Mixture:
        """The layouts' average under the pilot's weights."""
        pilot, outliers, raised = weighted
        system, offset = pilot.system, np.outer(data.level, self._level) + data.expected
        fitted = pilot.fitted / self._in_u_units + offset
        noise = np.sqrt(pilot.noise_variance)[:, None] * system.std / self._in_u_units
        estimated = np.isnan(data.stated).all() and (pilot.noise_variance > system.least).all()
        if alike := self._diagnosis.correlations(data.measured, fitted, noise):
            gaps = [gap if kind in alike else None for kind, gap in self._diagnosis.gaps.items()]
            system = self._weighting.decorrelated(pilot, data.values, gaps)
        elif estimated and len(noise) == 1:
            self._weighting.sharpen(pilot, data.values)

        components, best = LayoutSearch(self._catalogue, system).components(data.size)
        for posterior, _ in components:
            posterior.constant += data.level[posterior.frames]
        fitted, noise = best.fitted / self._in_u_units + offset, noise / np.sqrt(outliers)
        concerns = self._diagnosis.concerns(data.measured, fitted, noise, data.stated * raised)
        return Mixture(components, best.alpha, fitted, noise / raised, concerns, bool(alike))
