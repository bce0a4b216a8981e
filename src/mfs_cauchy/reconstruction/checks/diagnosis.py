"""This module judges a fit by its residuals, and words the warnings."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Array
from ...body.resolution import COARSE, THIN, Resolution
from ...errors import coordinates
from ...experiment.experiment import Experiment, has_enough
from ...experiment.observations import KINDS, Observations

_NEGLIGIBLE = 1e-3
"""Residuals this small a part of the data's range are no cause for a warning."""
_HARMLESS = 0.3
"""Residuals below this part of the band's noise get no warning for their correlation."""
FEW_VALUES = 30
"""With fewer values than this, neighbouring residuals cannot tell missed signal from noise."""
_FEWEST_FOR_PATTERN = 4
_MOST_FRAMES = 9
"""Frames make a pattern plainer, up to this many."""
_FAR = 8.0
"""A reading is an outlier beyond this many standard deviations, as most residuals give them."""
_MOST_NAMED = 100
_CAUSES = (
    "check the geometry, the units, the known conditions, the sign of the flux, "
    "and for sources in the domain"
)


class Cause(Enum):
    MISFIT = auto()
    DOUBTFUL_NOISE = auto()
    UNDETERMINED = auto()
    NO_OPTIMUM = auto()
    RUNAWAY = auto()
    UNRESOLVED = auto()


class Concern(NamedTuple):
    """A concern is what a warning is about. Frames that share a concern share one warning."""

    cause: Cause
    subject: str = ""


class Diagnosis:
    """This tests the residuals of a fit to some rows.

    Its methods take the data, the fit and the noise as (frames, rows) arrays, with NaN in gaps.
    """

    def __init__(self, rows: Observations, length: float, resolution: Resolution = COARSE) -> None:
        self._causes = _CAUSES
        if resolution.of_solver > resolution.of_data or resolution.of_solver < THIN * length:
            self._causes = (
                f"the solver lacks the resolution for detail below {resolution.of_solver:.2g}, "
                f"which the sensors may show. If there is none, {_CAUSES}"
            )
        self._rows = rows
        self._in_u_units = rows.in_u_units(length)
        self._neighbours: dict[str, Array] = {}
        self.spacings: dict[str, float] = {}
        """This is the median distance between neighbouring sensors of each kind."""
        for kind, part in rows.kinds.items():
            points = rows.points[part]
            spacings, pairs = KDTree(points).query(points, k=[1, 2])
            itself = pairs[:, 1] == np.arange(len(points))  # where sensors coincide
            self._neighbours[kind] = np.where(itself, pairs[:, 0], pairs[:, 1]) % len(points)
            self.spacings[kind] = float(np.clip(np.median(spacings[:, 1]), 1e-3 * length, length))

    def _span(self, data: Array) -> float:
        """Return the range of the potential or, if more, the largest flux in its units."""
        middle = np.fmax.reduce(np.where(self._rows.is_u, data, np.nan), axis=1, keepdims=True)
        offsets = np.where(self._rows.is_u, np.nan_to_num(middle), 0)
        return float(np.nanmax(np.abs((data - offsets) * self._in_u_units)))

    def _noticeable(self, data: Array, fitted: Array) -> Array:
        """Tell which residuals exceed both rounding and a trace of the data's range."""
        residual = np.abs(data - fitted) * self._in_u_units
        return residual > max(_NEGLIGIBLE * self._span(data), 1e-13 * np.nanmax(np.abs(data)))

    def correlations(self, data: Array, fitted: Array, noise: Array) -> dict[str, float]:
        """Return the correlation of neighbouring residuals, for each kind where it exceeds chance.

        With z = residual / noise, that is mean(z · the nearest sensor's z) / mean(z²). Chance is
        4/√sensors, within 0.2 and 0.8, over the root of the number of frames up to 9.
        """
        by_kind = {}
        for kind, part in self._rows.kinds.items():
            scaled = np.nan_to_num((data - fitted)[:, part] / noise[:, part])
            if scaled.shape[1] < _FEWEST_FOR_PATTERN:
                continue
            power = np.mean(scaled**2)
            shared = np.mean(scaled * scaled[:, self._neighbours[kind]])
            chance = np.clip(4 / np.sqrt(scaled.shape[1]), 0.2, 0.8)
            chance /= np.sqrt(min(len(scaled), _MOST_FRAMES))
            if shared > chance * power and power > _HARMLESS**2:
                by_kind[kind] = float(shared / power)
        return by_kind

    def concerns(
        self, data: Array, fitted: Array, noise: Array, stated: Array
    ) -> dict[Concern, str]:
        """Return the warnings for residuals that are too large, correlated, or too few to judge.

        `stated` is the noise that the user stated, or NaN.
        """
        messages = {}
        correlations = self.correlations(data, fitted, noise)
        noticeable = self._noticeable(data, fitted)
        for kind, part in self._rows.kinds.items():
            if not noticeable[:, part].any():
                continue
            residual = (data - fitted)[:, part]
            count = part.stop - part.start
            bound = np.maximum(stated[..., part], 1e-2 * stated[..., part].max())
            excess = _root_mean_square(residual / bound)
            span = self._span(data) or np.inf  # where all sensors read alike, no signal is missed
            share = _root_mean_square(residual * self._in_u_units[part]) / span
            if excess > 1.3 + 3 / np.sqrt(2 * count):
                messages[Concern(Cause.MISFIT, kind)] = (
                    f"no layout fits {kind}: its residuals are {excess:.1f} times the stated "
                    f"{kind}_std; {self._causes}"
                )
            elif kind in correlations:
                messages[Concern(Cause.MISFIT, kind)] = (
                    f"no layout fits {kind}: neighbouring residuals are alike (correlation "
                    f"{correlations[kind]:.2f}), so the band may be too narrow; "
                    f"{self._causes}"
                )
            elif count < FEW_VALUES and np.isnan(excess) and share > 0.05:
                messages[Concern(Cause.DOUBTFUL_NOISE, kind)] = (
                    f"the noise of {kind} is in doubt: from only {count} values it is "
                    f"estimated at {share:.0%} of the data's range, which may be signal that the "
                    f"band misses; state {kind}_std"
                )
        return messages

    def outliers(self, data: Array, fitted: Array) -> Array:
        """Return the mask of readings that lie far from the fit, by the measure of most others."""
        far = self._noticeable(data, fitted)
        for part in self._rows.kinds.values():
            residual = (data - fitted)[:, part]
            residual = np.abs(residual - np.median(residual, axis=1, keepdims=True))
            far[:, part] &= residual > _FAR * np.quantile(residual, 0.68, axis=1, keepdims=True)
        return far


def _root_mean_square(values: Array) -> float:
    """Return the root mean square of the values that are not NaN, or NaN if all are."""
    present = values[~np.isnan(values)]
    return float(np.sqrt(np.mean(present**2))) if len(present) else np.nan


def name_suspects(experiment: Experiment, suspect: Array) -> list[str]:
    """Return a warning for each sensor that has a reading in the (frames, rows) mask `suspect`."""
    rows = np.flatnonzero(suspect.any(axis=0))
    count = len(experiment.sensors)
    warnings = []
    for row in rows[:_MOST_NAMED]:
        frames = np.flatnonzero(suspect[:, row])
        readings = experiment.values[frames, row]
        if len(frames) > 1 and np.ptp(readings) == 0:
            fault = f"is stuck at {readings[0]:.6g}"
        else:
            fault = f"reads {readings[0]:.6g}, far from what the others imply"
        when = f" in {len(frames)} frame(s) from frame {frames[0] + 1}" * experiment.has_frames
        sensor = f"{KINDS[row // count]} at {coordinates(experiment.sensors[row % count])}"
        if experiment.names is not None:
            sensor = f"{experiment.names[row % count]}, {sensor},"
        warnings.append(f"{sensor} {fault}{when}; check that sensor")
    if len(rows) > _MOST_NAMED:
        warnings.append(
            f"{len(rows) - _MOST_NAMED} more sensors are suspect; the result flags each"
        )
    lost = ~has_enough(~np.isnan(experiment.values) & ~suspect, experiment.body)
    if lost.any():
        when = f" in {lost.sum()} frame(s) from frame {lost.argmax() + 1}" * experiment.has_frames
        warnings.append(f"too few sound readings are left{when}, so that result means nothing")
    return warnings
