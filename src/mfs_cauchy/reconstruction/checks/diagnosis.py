"""This module judges a fit by its residuals, and words the warnings.

Both solvers, Tikhonov MFS and `auto`, call `Diagnosis` on each fit. With the residuals r = data −
fit of one kind of reading, u or ∂u/∂n, at n sensors, it reports the first of these that holds:

    rms(r / stated noise) > 1.3 + 3/√(2n)            the residuals are too large,
    r is correlated between neighbouring sensors     the fit misses some signal,
    n is small, no noise is stated, and r is large   the noise may be signal.

1/√(2n) is the standard deviation of the rms of n standard normal values. `Field` calls
`name_suspects` for the faulty sensors. A frame is one time of a recording.
"""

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
"""A correlation is computed only from at least this many sensors."""
_MOST_FRAMES = 9
"""Frames make a pattern plainer, up to this many."""
_FAR = 8.0
"""A reading is an outlier beyond this many standard deviations, as most residuals give them."""
_DOUBTFUL_SHARE = 0.05
"""Noise that is estimated from few values is in doubt above this share of the data's range."""
_MOST_NAMED = 100
"""At most this many suspect sensors get a warning each."""
_CAUSES = (
    "check the geometry, the units, the known conditions, the sign of the flux, "
    "and for sources in the domain"
)


class Cause(Enum):
    """These are the causes of concern about a fit."""

    MISFIT = auto()
    """The residuals are too large, or correlated."""
    DOUBTFUL_NOISE = auto()
    """The readings are too few to tell their noise from signal."""
    UNDETERMINED = auto()
    """The sensors could not determine the hidden side, even without noise."""
    NO_OPTIMUM = auto()
    """The criterion for α has no optimum inside its range."""
    RUNAWAY = auto()
    """α gives a field far from the one that the data support."""
    UNRESOLVED = auto()
    """The field grows steeply away from the sensors, whatever α."""


class Concern(NamedTuple):
    """A concern is what a warning is about. Frames that share a concern share one warning."""

    cause: Cause
    subject: str = ""


class Diagnosis:
    """This tests the residuals of a fit to some rows.

    Its methods take the data, the fit and the noise as (frames, rows) arrays, with NaN in gaps.
    """

    def __init__(
        self, observations: Observations, length: float, resolution: Resolution = COARSE
    ) -> None:
        """Find each sensor's nearest neighbour.

        `length` is the domain's radius, which gives a derivative the units of u. `resolution` has
        the least lengths that the sensors and the solver resolve.
        """
        self._causes = _CAUSES
        if resolution.of_solver > resolution.of_data or resolution.of_solver < THIN * length:
            self._causes = (
                f"the solver lacks the resolution for detail below {resolution.of_solver:.2g}, "
                f"which the sensors may show. If there is none, {_CAUSES}"
            )
        self._observations = observations
        self._in_u_units = observations.in_u_units(length)
        self._neighbours: dict[str, Array] = {}
        self.spacings: dict[str, float] = {}
        """This is the median distance between neighbouring sensors of each kind."""
        for kind, part in observations.kinds.items():
            points = observations.points[part]
            spacings, pairs = KDTree(points).query(points, k=[1, 2])
            itself = pairs[:, 1] == np.arange(len(points))  # where sensors coincide
            neighbours = np.where(itself, pairs[:, 0], pairs[:, 1])
            # A lone sensor gets an index past the end, which this turns into itself.
            self._neighbours[kind] = neighbours % len(points)
            self.spacings[kind] = float(np.clip(np.median(spacings[:, 1]), 1e-3 * length, length))

    def _span(self, data: Array) -> float:
        """Return the range of the potential or, if more, the largest flux in its units."""
        is_u = self._observations.is_u
        highest_u = np.fmax.reduce(np.where(is_u, data, np.nan), axis=1, keepdims=True)
        offsets = np.where(is_u, np.nan_to_num(highest_u), 0)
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
        for kind, part in self._observations.kinds.items():
            z = np.nan_to_num((data - fitted)[:, part] / noise[:, part])
            frames, sensors = z.shape
            if sensors < _FEWEST_FOR_PATTERN:
                continue
            variance = np.mean(z**2)
            covariance = np.mean(z * z[:, self._neighbours[kind]])
            chance = np.clip(4 / np.sqrt(sensors), 0.2, 0.8)
            chance /= np.sqrt(min(frames, _MOST_FRAMES))
            if covariance > chance * variance and variance > _HARMLESS**2:
                by_kind[kind] = float(covariance / variance)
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
        for kind, part in self._observations.kinds.items():
            if not noticeable[:, part].any():
                continue
            residual = (data - fitted)[:, part]
            count = part.stop - part.start
            # No reading is held to less than a hundredth of the largest stated noise.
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
            elif count < FEW_VALUES and np.isnan(excess) and share > _DOUBTFUL_SHARE:
                messages[Concern(Cause.DOUBTFUL_NOISE, kind)] = (
                    f"the noise of {kind} is in doubt: from only {count} values it is "
                    f"estimated at {share:.0%} of the data's range, which may be signal that the "
                    f"band misses; state {kind}_std"
                )
        return messages

    def outliers(self, data: Array, fitted: Array) -> Array:
        """Return the mask of readings that lie far from the fit, by the measure of most others."""
        far = self._noticeable(data, fitted)
        for part in self._observations.kinds.values():
            residual = (data - fitted)[:, part]
            residual = np.abs(residual - np.median(residual, axis=1, keepdims=True))
            robust_std = np.quantile(residual, 0.68, axis=1, keepdims=True)
            far[:, part] &= residual > _FAR * robust_std
        return far


def _root_mean_square(values: Array) -> float:
    """Return the root mean square of the values that are not NaN, or NaN if all are."""
    present = values[~np.isnan(values)]
    return float(np.sqrt(np.mean(present**2))) if len(present) else np.nan


def name_suspects(experiment: Experiment, suspect: Array) -> list[str]:
    """Return a warning for each sensor that has a reading in the (frames, rows) mask `suspect`."""
    rows = np.flatnonzero(suspect.any(axis=0))
    warnings = []
    for row in rows[:_MOST_NAMED]:
        frames = np.flatnonzero(suspect[:, row])
        readings = experiment.values[frames, row]
        if len(frames) > 1 and np.ptp(readings) == 0:
            fault = f"is stuck at {readings[0]:.6g}"
        else:
            fault = f"reads {readings[0]:.6g}, far from what the others imply"
        kind, index = divmod(row, len(experiment.sensors))
        sensor = f"{KINDS[kind]} at {coordinates(experiment.sensors[index])}"
        if experiment.names is not None:
            sensor = f"{experiment.names[index]}, {sensor},"
        warnings.append(f"{sensor} {fault}{_when(experiment, frames)}; check that sensor")
    if len(rows) > _MOST_NAMED:
        warnings.append(
            f"{len(rows) - _MOST_NAMED} more sensors are suspect; the result flags each"
        )
    lost = ~has_enough(~np.isnan(experiment.values) & ~suspect, experiment.body)
    if lost.any():
        when = _when(experiment, np.flatnonzero(lost))
        warnings.append(f"too few sound readings are left{when}, so that result means nothing")
    return warnings


def _when(experiment: Experiment, frames: Array) -> str:
    """Return the words that name some frames in a warning, or none if the data had no frames."""
    if not experiment.has_frames:
        return ""
    return f" in {len(frames)} frame(s) from frame {frames[0] + 1}"
