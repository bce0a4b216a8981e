"""What the residuals say about a fit."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..arrays import Array
from ..errors import coordinates
from ..experiment.rows import Rows

_NEGLIGIBLE = 1e-3
"""Residuals this small a part of the data's range are no cause for a warning."""
_HARMLESS = 0.3
"""Nor are residuals this small a part of the noise that the band allows for."""
_FEW_VALUES = 30
"""With fewer, neighbouring residuals cannot tell a signal that was missed from noise."""
_CAUSES = (
    "check the geometry, the units, the known conditions, the sign of the flux, "
    "and for sources in the domain"
)


class Cause(Enum):
    MISFIT = auto()
    DOUBTFUL_NOISE = auto()
    SUSPECT_SENSOR = auto()
    UNDETERMINED = auto()
    NO_OPTIMUM = auto()


class Concern(NamedTuple):
    """What a warning is about. Frames that share a concern share one warning."""

    cause: Cause
    subject: str = ""


class Diagnosis:
    """Methods take the data, the fit and the noise as (frames, rows) arrays."""

    def __init__(self, rows: Rows, length: float) -> None:
        self._rows, self._in_u_units = rows, rows.in_u_units(length)
        self._neighbours: dict[str, Array] = {}
        self.gaps: dict[str, float] = {}
        """The usual distance between neighbouring sensors of each kind."""
        for kind, part in rows.kinds.items():
            points = rows.points[part]
            gaps, pairs = KDTree(points).query(points, k=[1, 2])
            itself = pairs[:, 1] == np.arange(len(points))  # where sensors coincide
            self._neighbours[kind] = np.where(itself, pairs[:, 0], pairs[:, 1]) % len(points)
            self.gaps[kind] = float(np.clip(np.median(gaps[:, 1]), 1e-3 * length, length))

    def _span(self, data: Array) -> float:
        """The range of the potential, or the largest flux in its units."""
        return float(np.abs((data - self._rows.is_u * data[:, :1]) * self._in_u_units).max())

    def _noticeable(self, data: Array, fitted: Array) -> dict[str, slice]:
        in_u_units, span = self._in_u_units, self._span(data)
        large = (np.abs(data - fitted) * in_u_units).max(axis=0) > _NEGLIGIBLE * span
        large &= np.abs(data - fitted).max(axis=0) > 1e-13 * np.abs(data).max() / in_u_units
        return {kind: part for kind, part in self._rows.kinds.items() if large[part].any()}

    def correlations(self, data: Array, fitted: Array, noise: Array) -> dict[str, float]:
        """The kinds whose residuals resemble their neighbours' beyond chance, and how much."""
        found = {}
        for kind, part in self._rows.kinds.items():
            scaled = (data - fitted)[:, part] / noise[:, part]
            power, shared = np.mean(scaled**2), np.mean(scaled * scaled[:, self._neighbours[kind]])
            chance = np.clip(4 / np.sqrt(scaled.shape[1]), 0.2, 0.8)
            if shared > chance * power and power > _HARMLESS**2:
                found[kind] = float(shared / power)
        return found

    def concerns(
        self, data: Array, fitted: Array, noise: Array, stated: Array
    ) -> dict[Concern, str]:
        """`stated` is the user's noise for each row, or NaN."""
        messages, correlations = {}, self.correlations(data, fitted, noise)
        for kind, part in self._noticeable(data, fitted).items():
            residual = (data - fitted)[:, part]
            scaled = np.abs(residual / noise[:, part]).max(axis=0)
            bound = np.maximum(stated[part], 1e-2 * stated[part].max())
            excess = np.sqrt(np.mean((residual / bound) ** 2))
            share = np.sqrt(np.mean((residual * self._in_u_units[part]) ** 2)) / self._span(data)
            if excess > 1.3 + 3 / np.sqrt(2 * len(scaled)):
                messages[Concern(Cause.MISFIT, kind)] = (
                    f"no layout fits {kind}: its residuals are {excess:.1f} times the stated "
                    f"{kind}_std; {_CAUSES}"
                )
            elif kind in correlations:
                messages[Concern(Cause.MISFIT, kind)] = (
                    f"no layout fits {kind}: neighbouring residuals are alike (correlation "
                    f"{correlations[kind]:.2f}), so the band may be too narrow; {_CAUSES}"
                )
            elif len(scaled) < _FEW_VALUES and np.isnan(excess) and share > 0.05:
                messages[Concern(Cause.DOUBTFUL_NOISE, kind)] = (
                    f"the noise of {kind} is in doubt: from only {len(scaled)} values it is "
                    f"estimated at {share:.0%} of the data's range, which may be signal that the "
                    f"band misses; state {kind}_std"
                )
            if scaled.max() > 6.5 and kind not in correlations:
                messages[Concern(Cause.SUSPECT_SENSOR, kind)] = (
                    f"{kind} at {coordinates(self._rows.points[part][scaled.argmax()])} lies "
                    f"{scaled.max():.0f} standard deviations from the fit; check that sensor"
                )
        return messages
