"""This module tells from the data alone that a solution is not to be trusted.

`evidence` is seldom the best choice of α, but it hardly ever runs away. So its solution is the
reference by which to judge the other criteria's α, and whether the data resolve the field at all.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .criteria import evidence
from .path import RegularizationPath
from .search import Status

_LIMIT = 0.6
"""A solution may differ from the reference on the boundary by this share of the field's size."""
_MISFIT = 0.01
"""A solution misses the data if it is off the reference's fit by this share of the data's size."""
POINTS = 120
"""This many points on the boundary are enough to see such a difference."""
_STRIDE = 4
"""The reference tries one α in this many, unrefined: so large a difference needs no more."""
_GROWTH = 30.0
"""A field that grows by more than this factor from sensors to boundary must have levelled off."""
_STEP, _DRIFT = 30.0, 0.3
"""It has done so if an α `_STEP` times larger changes it by at most `_DRIFT` of its amplitude."""


class Traces(NamedTuple):
    """These matrices map a solution's coordinates to its values at a few places."""

    on_boundary: Array
    """These are the (coordinates, points) values of u on the boundary."""
    known_mean: Array
    """This is the particular solution of the known conditions at those points."""
    at_sensors: Array
    """These are the (coordinates, rows) data in the units of u, without an offset."""


class ReferenceSolution:
    """This is each draw's solution at about the α that `evidence` chooses."""

    def __init__(self, path: RegularizationPath, traces: Traces) -> None:
        self._traces = traces
        coarse = path.filters(path.svd.grid.alpha[::_STRIDE])
        with np.errstate(all="ignore"):
            best = np.nan_to_num(evidence(path, coarse), nan=np.inf).argmin(axis=1)
        alpha = coarse.alpha[best]
        self._is_lowest = best == 0
        self._coordinates = path.with_intercept(coarse.gain[best] * path.beta)
        self._data_size = _largest(self._coordinates, traces.at_sensors)
        amplitude, self._size = self._sizes(self._coordinates)
        self.is_unresolved = np.zeros(len(path), bool)
        """This marks fields that outgrow their data and still change where noise cuts them off.

        The Picard condition fails then, and no α is right.
        """
        grown = np.flatnonzero(amplitude > self._data_size)
        if not len(grown):
            return
        smoother = path[grown].coordinates_at(_STEP * alpha[grown])
        drift = _largest(smoother - self._coordinates[grown], traces.on_boundary) / amplitude[grown]
        has_outgrown = amplitude[grown] > _GROWTH * self._data_size[grown]
        self.is_unresolved[grown] = has_outgrown & (drift > _DRIFT)
        # Where the sources are too few for precise data, `evidence` fits their own error. All of
        # its growth then goes at the larger α, whose solution is the better reference.
        is_spurious = ~has_outgrown & (drift > 1)
        if is_spurious.any():
            replaced = grown[is_spurious]
            self._coordinates[replaced], self._is_lowest[replaced] = smoother[is_spurious], False
            self._size[replaced] = self._sizes(smoother[is_spurious])[1]

    def _sizes(self, coordinates: Array) -> tuple[Array, Array]:
        """Return half the range of each solution on the boundary, and its size there."""
        u = self._traces.on_boundary.T @ coordinates.T + self._traces.known_mean[:, None]
        highest = u.max(axis=0)
        lowest = u.min(axis=0)
        largest = np.maximum(highest, -lowest)
        # An offset in u is no part of the field's size, so its range counts if that is less.
        return (highest - lowest) / 2, np.minimum(largest, highest - lowest + 1e-6 * largest)

    def judged(self, coordinates: Array, status: Array) -> Array:
        """Return the status of each draw's solution, given the status of the search for its α."""
        verdict = np.where(self.is_unresolved, Status.UNRESOLVED, Status.OK)
        verdict[self.is_runaway(coordinates)] = Status.RUNAWAY
        return np.where(status == Status.OK, verdict, status)

    def is_runaway(self, coordinates: Array) -> Array:
        """Return whether max |u − u_evidence| on the boundary exceeds 0.6 of the latter's size.

        Where `evidence` ends at the lowest α, as for exact data, it may be the wrong one itself.
        It then counts only against a solution that misses the data which it fits.
        """
        difference = coordinates - self._coordinates
        runaway = _largest(difference, self._traces.on_boundary) > _LIMIT * self._size
        unsure = np.flatnonzero(runaway & self._is_lowest)
        if len(unsure):
            misfit = _largest(difference[unsure], self._traces.at_sensors)
            runaway[unsure] = misfit > _MISFIT * self._data_size[unsure]
        return runaway


def _largest(coordinates: Array, modes: Array) -> Array:
    """Return each draw's max |coordinates · modes|, for (coordinates, points) modes."""
    values = modes.T @ coordinates.T
    return np.asarray(np.abs(values, out=values).max(axis=0))
