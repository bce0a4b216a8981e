"""This module interpolates piecewise linearly in the arc length s of a closed curve.

Between neighbouring points at s₀ and s₁, v(s) = v₀ + (v₁ − v₀)(s − s₀)/(s₁ − s₀). A gap between two
points is *bridged* in this way unless they are the ends of the data. The value at an end is
continued as a constant for a short way, its *reach*, and beyond that v is NaN.

`interpolant_on` uses this for boundary values that users give at points in 2D. A curve's `nodes`
are the vertices of a polygon that traces it, and its `radius` is their greatest distance from its
centroid.
"""

import numpy as np
import shapely

from ...arrays import Array
from ..boundary import Boundary

_GENTLE_TURN = np.radians(60)
"""A gap in which the curve turns by more is bridged only if it is about as long as the others."""
_USUAL_GAP = 1.5
"""A gap is about as long as the others if it is at most this multiple of their mean."""
_GREATEST_TURN = np.radians(125)
"""A gap in which the curve turns by more is never bridged."""
_LONGEST_GAP = 10
"""A bridged gap is shorter than this multiple of the longest of its four neighbouring gaps."""
_SHORT_GAP = 0.1
"""A gap below this share of the curve's radius is exempt from `_LONGEST_GAP`."""
_REACH = 0.75
"""This is the reach beyond an end of the data, in units of the points' spacing there."""
_LEAST_REACH = 0.02
"""The reach is at least this share of the curve's radius, even round a corner."""


class AlongCurve:
    """An instance interpolates (n,) values at (n, 2) points of one closed curve."""

    def __init__(self, curve: Boundary, points: Array, values: Array) -> None:
        self._vertices = curve.nodes
        self._edges = np.roll(self._vertices, -1, axis=0) - self._vertices
        self._lengths = np.linalg.norm(self._edges, axis=1)
        self._starts = np.cumsum(self._lengths) - self._lengths
        self._period = self._lengths.sum()
        ends = np.stack([self._vertices, self._vertices + self._edges], axis=1)
        self._tree = shapely.STRtree(shapely.linestrings(ends))

        self._s, first = np.unique(self._arc_length(points), return_index=True)
        self._values = values[first]
        self._gaps = np.diff(self._s, append=self._s[0] + self._period)
        self._margin = 1e-3 * curve.radius  # so near a corner, a point is at it
        self._is_bridged = self._bridged(curve.radius)
        spacing = np.where(self._is_bridged, self._gaps, 0)
        spacing = np.maximum(spacing, np.roll(spacing, 1))
        self._reach = _REACH * spacing
        self._least_reach = _LEAST_REACH * curve.radius

    def __call__(self, points: Array) -> Array:
        """Return the (m,) values v at (m, 2) points of the curve."""
        s = self._arc_length(points)
        before = np.searchsorted(self._s, s, side="right") - 1
        after = (before + 1) % len(self._s)
        behind = (s - self._s[before]) % self._period
        ahead = self._gaps[before] - behind
        nearer = np.where(behind < ahead, before, after)
        distance = np.minimum(behind, ahead)
        # The arc between each point and its nearer datum starts here.
        start = np.where(behind < ahead, s - distance - self._margin, s + self._margin)
        turning = self._turning(start, distance)
        reach = np.where(turning < _GENTLE_TURN, self._reach[nearer], 0)
        is_reached = distance <= np.maximum(reach, self._least_reach)
        return np.where(
            self._is_bridged[before],
            np.interp(s, self._s, self._values, period=self._period),
            np.where(is_reached, self._values[nearer], np.nan),
        )

    def _arc_length(self, points: Array) -> Array:
        """Return the arc length s at the projection of each point onto the curve."""
        edge = self._tree.query_nearest(shapely.points(points), all_matches=False)[1]
        along = np.sum((points - self._vertices[edge]) * self._edges[edge], axis=1)
        along = np.clip(along / self._lengths[edge], 0, self._lengths[edge])
        return np.asarray((self._starts[edge] + along) % self._period)

    def _bridged(self, radius: float) -> Array:
        """Tell for the gap after each point whether it lies within what the points cover."""
        gaps = self._gaps
        turning = self._turning(self._s + self._margin, gaps - 2 * self._margin)
        is_open = turning > _GREATEST_TURN
        count = np.maximum(np.sum(~is_open) - 1, 1)
        mean_of_others = (gaps[~is_open].sum() - gaps) / count
        is_open |= (turning > _GENTLE_TURN) & (gaps > _USUAL_GAP * mean_of_others)
        neighbours = np.max([np.roll(gaps, shift) for shift in (-2, -1, 1, 2)], axis=0)
        return ~is_open & (gaps < np.maximum(_LONGEST_GAP * neighbours, _SHORT_GAP * radius))

    def _turning(self, starts: Array, lengths: Array) -> Array:
        """Return Σ |turning angle| over the vertices in each arc from start to start + length."""
        directions = np.angle(self._edges @ (1, 1j))  # of the edges as complex numbers
        turns = np.abs((directions - np.roll(directions, 1) + np.pi) % (2 * np.pi) - np.pi)
        # An arc may run past the first vertex, so the vertices are listed for several laps.
        places = np.concatenate([self._starts + lap * self._period for lap in range(3)])
        sums = np.append(0, np.cumsum(np.tile(turns, 3)))
        first = np.searchsorted(places, starts % self._period)
        last = np.searchsorted(places, starts % self._period + lengths)
        return np.asarray(np.maximum(sums[last] - sums[first], 0))
