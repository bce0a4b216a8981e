"""What the residuals say about a fit."""

import numpy as np
from scipy.spatial import KDTree

from ..arrays import Array
from ..errors import coordinates
from .rows import Rows

_ROUNDING = 1e-6
"""Residuals this small a part of the data's range are no cause for a warning."""
_CAUSES = "check the geometry, the units, the sign of the flux, and for sources in the domain"


class Diagnosis:
    def __init__(self, rows: Rows, length: float) -> None:
        self._rows, self._length = rows, length
        self._neighbours = {}
        for kind, part in rows.kinds.items():
            points = rows.points[part]
            pairs = KDTree(points).query(points, k=[1, min(2, len(points))])[1]
            itself = pairs[:, 1] == np.arange(len(points))  # where sensors coincide
            self._neighbours[kind] = np.where(itself, pairs[:, 0], pairs[:, 1])

    def warnings(self, data: Array, fitted: Array, noise: Array, stated: Array) -> list[str]:
        """The first three are (frames, rows); `stated` is the user's noise, or NaN."""
        in_u_units = np.where(self._rows.constant, 1, self._length)
        centred = data - self._rows.constant * data[:, :1]
        span = np.abs(centred * in_u_units).max()
        messages = []
        for kind, part in self._rows.kinds.items():
            residual = (data - fitted)[:, part]
            if np.abs(residual * in_u_units[part]).max() <= _ROUNDING * span:
                continue
            scaled, count = residual / noise[:, part], residual.shape[1]
            correlation = np.sum(scaled * scaled[:, self._neighbours[kind]]) / np.sum(scaled**2)
            excess = np.sqrt(np.mean((residual / stated[..., part]) ** 2))
            frame, row = np.unravel_index(np.abs(scaled).argmax(), scaled.shape)
            if excess > 1.3 + 3 / np.sqrt(2 * count):
                messages.append(
                    f"no layout fits {kind}: its residuals are {excess:.1f} times the stated "
                    f"{kind}_std; {_CAUSES}"
                )
            elif count > 2 and correlation > max(0.3, min(5 / np.sqrt(count), 0.8)):
                messages.append(
                    f"no layout fits {kind}: neighbouring residuals are alike (correlation "
                    f"{correlation:.2f}), so the band may be too narrow; {_CAUSES}"
                )
            elif abs(scaled[frame, row]) > 6.5:
                place = coordinates(self._rows.points[part][row])
                messages.append(
                    f"{kind} at {place} lies {abs(scaled[frame, row]):.0f} standard deviations "
                    "from the fit; check that sensor"
                )
        return messages
