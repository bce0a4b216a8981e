"""Telling from the data alone that a solution is not to be trusted.

`evidence` is seldom the best choice of α, but it hardly ever runs away. So its solution is the
yardstick: for the others' α, and for whether the data resolve the field at all.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .criteria import evidence
from .family import RegularizationPath
from .search import Status

_LIMIT = 0.6
"""Of a solution's difference from the yardstick on the boundary, over the size of the field."""
_MISFIT = 0.01
"""Of the data's size."""
POINTS = 120
"""On the boundary, that are enough to see it."""
_STRIDE = 4
"""So large a difference needs only every so many α of the grid, and no refinement."""
_GROWTH = 30.0
"""From the sensors to the boundary. A field that grows more must show that it has levelled off:"""
_STEP, _DRIFT = 30.0, 0.3
"""an α so many times larger may change it by this share of its amplitude."""


class Traces(NamedTuple):
    """What a layout's coordinates mean, at a few places."""

    on_boundary: Array
    """(coordinates, points) values of u."""
    known_mean: Array
    """What the known conditions add at those points."""
    at_sensors: Array
    """(coordinates, rows) data in the units of u, without an offset."""


class ReferenceSolution:
    """Each draw's solution at about the α of `evidence`."""

    def __init__(self, family: RegularizationPath, traces: Traces) -> None:
        self._traces = traces
        coarse = family.filters(family.svd.grid.alpha[::_STRIDE])
        with np.errstate(all="ignore"):
            best = np.nan_to_num(evidence(family, coarse), nan=np.inf).argmin(axis=1)
        alpha = coarse.alpha[best]
        self._is_lowest = best == 0
        self._coordinates = family.with_free(coarse.gain[best] * family.beta)
        self._data_size = _largest(self._coordinates, traces.at_sensors)
        amplitude, self._size = self._sizes(self._coordinates)
        self.is_unresolved = np.zeros(len(family), bool)
        """Whether the field outgrows its data, and is still changing where the noise cuts it off.

        The Picard condition fails then, and no α is right.
        """
        grown = np.flatnonzero(amplitude > self._data_size)
        if not len(grown):
            return
        smoother = family[grown].coordinates_at(_STEP * alpha[grown])
        drift = _largest(smoother - self._coordinates[grown], traces.on_boundary) / amplitude[grown]
        has_outgrown = amplitude[grown] > _GROWTH * self._data_size[grown]
        self.is_unresolved[grown] = has_outgrown & (drift > _DRIFT)
        # Where the sources are too few for precise data, `evidence` fits their own error. All of
        # its growth then goes at the larger α, whose solution is the better yardstick.
        is_spurious = ~has_outgrown & (drift > 1)
        if is_spurious.any():
            own = grown[is_spurious]
            self._coordinates[own], self._is_lowest[own] = smoother[is_spurious], False
            self._size[own] = self._sizes(smoother[is_spurious])[1]

    def _sizes(self, coordinates: Array) -> tuple[Array, Array]:
        """Half the range of each solution on the boundary, and its size there."""
        u = self._traces.on_boundary.T @ coordinates.T + self._traces.known_mean[:, None]
        highest = u.max(axis=0)
        lowest = u.min(axis=0)
        largest = np.maximum(highest, -lowest)
        # An offset in u is no part of the field's size, so its range counts if that is less.
        return (highest - lowest) / 2, np.minimum(largest, highest - lowest + 1e-6 * largest)

    def judged(self, coordinates: Array, status: Array) -> Array:
        """The status of each draw's solution, given that of the search for its α."""
        own = np.where(self.is_unresolved, Status.UNRESOLVED, Status.OK)
        own[self.is_runaway(coordinates)] = Status.RUNAWAY
        return np.where(status == Status.OK, own, status)

    def is_runaway(self, coordinates: Array) -> Array:
        """Whether max |u − u_evidence| on the boundary exceeds 0.6 of the latter's size.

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
    values = modes.T @ coordinates.T
    return np.asarray(np.abs(values, out=values).max(axis=0))
