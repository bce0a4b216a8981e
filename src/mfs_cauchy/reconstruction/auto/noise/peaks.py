"""This module tells a local peak of the field from faulty sensors.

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


class Peaks:
    """This finds peaks among the sensors of one kind."""

    def __init__(self, points: Array, resolution: float) -> None:
        self._points = points
        self._least_width = _LEAST_WIDTH * resolution

    @cached_property
    def _adjacency(self) -> csr_array:
        count = len(self._points)
        distances, others = KDTree(self._points).query(self._points, k=range(2, min(count, 9) + 1))
        sensors, rank = np.nonzero(distances <= _ADJACENT * distances[:, :1])
        near = csr_array((np.ones(len(sensors)), (sensors, others[sensors, rank])), (count, count))
        return near + near.T

    def among(self, suspects: Array, aside: Array, excess: Array) -> Array:
        """Return the mask of the suspects that form peaks, in one frame.

        Args:
            suspects: the (sensors,) mask of the readings in question.
            aside: the (sensors,) mask of all the readings that the fit left out.
            excess: each reading less that fit's prediction, in standard deviations of its noise.
        """
        is_peak = np.zeros(len(suspects), bool)
        if suspects.sum() < _LEAST_SENSORS:
            return is_peak
        is_on_rim = self._adjacency @ ~aside > 0
        for sign in (1, -1):
            members = np.flatnonzero(suspects & (sign * excess > 0))
            labels = connected_components(self._adjacency[members][:, members], directed=False)[1]
            for label in np.flatnonzero(np.bincount(labels) >= _LEAST_SENSORS):
                group = members[labels == label]
                if np.linalg.norm(np.ptp(self._points[group], axis=0)) < self._least_width:
                    continue
                heights = np.abs(excess[group])
                rim = heights[is_on_rim[group]]
                highest_rim = _RIM_SHARE * heights.max()
                is_peak[group] = len(rim) > 0 and rim.max() < max(highest_rim, _FAINT_RIM)
        return is_peak
