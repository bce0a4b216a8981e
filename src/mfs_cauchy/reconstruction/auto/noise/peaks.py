"""This module tells a local peak of the field from faulty sensors.

`Screen` asks it about the readings that a fit to the other sensors cannot predict, before they are
finally left out as faults.

Once its readings are set aside, the others predict a hot spot no better than they predict a fault.
But a field's peak fades towards its rim, and is no narrower than the sensors resolve, while
neighbours that fail end abruptly.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ....arrays import Array

_LEAST_SENSORS = 3
"""A peak covers at least this many adjacent sensors."""
_RIM_SHARE = 0.4
"""A peak's rim may have at most this share of its height."""
_FAINT_RIM = 8.0
"""A rim below this many standard deviations has faded into the noise, however low the peak."""
_LEAST_WIDTH = 1.7
"""This is a peak's least width, in the lengths that the data resolve.

A peak takes about one of them to fade on either side.
"""
_ADJACENT = 1.6
"""Sensors are adjacent within this many times the distance to the nearest one.

On a grid that takes in the diagonals.
"""
_MOST_ADJACENT = 8
"""Only this many of a sensor's nearest others are considered."""


class Peaks:
    """This finds peaks among the sensors of one quantity, u or ∂u/∂n."""

    def __init__(self, points: Array, resolution: float) -> None:
        """Take the (sensors, d) points, and the finest length that their data resolve."""
        self._points = points
        self._least_width = _LEAST_WIDTH * resolution

    @cached_property
    def _adjacency(self) -> csr_array:
        """This symmetric (sensors, sensors) matrix is positive where two sensors are adjacent."""
        count = len(self._points)
        ranks = range(2, min(count, 1 + _MOST_ADJACENT) + 1)  # the nearest is the sensor itself
        distances, others = KDTree(self._points).query(self._points, k=ranks)
        sensors, columns = np.nonzero(distances <= _ADJACENT * distances[:, :1])
        pairs = (sensors, others[sensors, columns])
        near = csr_array((np.ones(len(sensors)), pairs), (count, count))
        return near + near.T

    def among(self, suspects: Array, aside: Array, excess: Array) -> Array:
        """Return the mask of the suspects that form peaks, at one time.

        Args:
            suspects: the (sensors,) mask of the readings in question.
            aside: the (sensors,) mask of all the readings that the fit left out.
            excess: each reading less that fit's prediction, in standard deviations of its noise.
        """
        is_peak = np.zeros(len(suspects), bool)
        if suspects.sum() < _LEAST_SENSORS:
            return is_peak
        fitted_neighbours = self._adjacency @ ~aside
        is_on_rim = fitted_neighbours > 0
        for sign in (1, -1):
            for group in self._connected_groups(suspects & (sign * excess > 0)):
                width = np.linalg.norm(np.ptp(self._points[group], axis=0))
                if width < self._least_width:
                    continue
                heights = np.abs(excess[group])
                rim = heights[is_on_rim[group]]
                highest_rim = max(_RIM_SHARE * heights.max(), _FAINT_RIM)
                is_peak[group] = len(rim) > 0 and rim.max() < highest_rim
        return is_peak

    def _connected_groups(self, mask: Array) -> list[Array]:
        """Return the indices of each connected group in a mask that is large enough for a peak."""
        members = np.flatnonzero(mask)
        among_members = self._adjacency[members][:, members]
        _, labels = connected_components(among_members, directed=False)
        large = np.flatnonzero(np.bincount(labels) >= _LEAST_SENSORS)
        return [members[labels == label] for label in large]
