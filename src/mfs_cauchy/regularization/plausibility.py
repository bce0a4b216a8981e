"""This module tells from the data alone that a Tikhonov solution is not to be trusted.

The criterion `evidence` maximizes the marginal likelihood. It is seldom the best choice of α, but
it hardly ever runs away. So its solution u_ref is the reference for two tests, in which maxima and
ranges are taken over the boundary:

    runaway       max |u − u_ref| > 0.6 size
    unresolved    amplitude > 30 max |fitted data|  and  drift > 0.3

    amplitude = (max u_ref − min u_ref) / 2
    size = min(max |u_ref|, max u_ref − min u_ref)
    drift = max |u_30α − u_ref| / amplitude,  where u_30α is the solution at 30 times u_ref's α

The first test judges another criterion's solution u, and the second whether the data resolve the
field at all. `reconstruction/tikhonov/` applies both to give each right-hand side (draw) a status.
A solution w is given by its coordinates Vᵀw, in the right singular vectors V of the matrix.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .criteria import evidence
from .path import RegularizationPath
from .search import Status

_RUNAWAY_LIMIT = 0.6
"""A solution may differ from the reference on the boundary by this share of the field's size."""
_MISFIT_LIMIT = 0.01
"""A solution misses the data if it is off the reference's fit by this share of the data's size."""
POINTS = 120
"""This many points on the boundary are enough to see such a difference."""
_STRIDE = 4
"""The reference tries one α in this many, unrefined: so large a difference needs no more."""
_GROWTH_LIMIT = 30.0
"""A field that grows by more than this factor from sensors to boundary must have levelled off."""
_ALPHA_FACTOR = 30.0
"""The drift is the field's change, relative to its amplitude, as α grows by this factor."""
_DRIFT_LIMIT = 0.3
"""A field has levelled off if its drift is at most this."""
_LEAST_SIZE = 1e-6
"""This share of max |u| is added to a field's range, so that a constant field has a size."""


class Traces(NamedTuple):
    """These matrices map a solution's coordinates to its values at a few places."""

    on_boundary: Array
    """These are the (coordinates, points) values of u on the boundary."""
    particular: Array
    """This is the (points,) particular solution of the known conditions, which is added to u."""
    at_sensors: Array
    """These are the (coordinates, rows) data in the units of u, without an offset."""


class ReferenceSolution:
    """The reference is each draw's solution at about the α that `evidence` chooses.

    Attributes:
        is_unresolved: the (draws,) mask of the fields that outgrow their data, and still change
            where the noise cuts them off. The Picard condition fails then, and no α is right.
    """

    def __init__(self, path: RegularizationPath, traces: Traces) -> None:
        self._traces = traces
        coarse = path.filters(path.svd.grid.alpha[::_STRIDE])
        with np.errstate(all="ignore"):
            best = np.nan_to_num(evidence(path, coarse), nan=np.inf).argmin(axis=1)
        self._is_at_lowest_alpha = best == 0
        self._coordinates = path.with_intercept(coarse.gain[best] * path.beta)
        self._data_size = _max_abs(self._coordinates, traces.at_sensors)
        amplitude, self._size = self._amplitude_and_size(self._coordinates)
        self.is_unresolved = np.zeros(len(path), bool)
        self._check_drift(path, coarse.alpha[best], amplitude)

    def _check_drift(self, path: RegularizationPath, alpha: Array, amplitude: Array) -> None:
        """Solve again at a larger α wherever the field is larger than its data.

        This marks the unresolved draws, and replaces the references whose growth is spurious.
        `alpha` and `amplitude` are the (draws,) values of the reference.
        """
        grown = np.flatnonzero(amplitude > self._data_size)
        if not len(grown):
            return
        smoother = path[grown].coordinates_at(_ALPHA_FACTOR * alpha[grown])
        change = _max_abs(smoother - self._coordinates[grown], self._traces.on_boundary)
        drift = change / amplitude[grown]
        has_outgrown = amplitude[grown] > _GROWTH_LIMIT * self._data_size[grown]
        self.is_unresolved[grown] = has_outgrown & (drift > _DRIFT_LIMIT)

        # Where the sources are too few for precise data, `evidence` fits the discretization error.
        # All of its growth then goes at the larger α, whose solution is the better reference.
        is_spurious = ~has_outgrown & (drift > 1)
        if is_spurious.any():
            replaced = grown[is_spurious]
            self._coordinates[replaced] = smoother[is_spurious]
            self._is_at_lowest_alpha[replaced] = False
            _, size = self._amplitude_and_size(smoother[is_spurious])
            self._size[replaced] = size

    def _amplitude_and_size(self, coordinates: Array) -> tuple[Array, Array]:
        """Return the (draws,) amplitudes and sizes of solutions, from their u on the boundary."""
        u = self._traces.on_boundary.T @ coordinates.T + self._traces.particular[:, None]
        highest = u.max(axis=0)
        lowest = u.min(axis=0)
        u_range = highest - lowest
        largest = np.maximum(highest, -lowest)
        # An offset in u is no part of the field's size, so its range counts if that is less.
        size = np.minimum(largest, u_range + _LEAST_SIZE * largest)
        return u_range / 2, size

    def judged(self, coordinates: Array, status: Array) -> Array:
        """Return the status of each draw's solution, given the status of the search for its α."""
        verdict = np.where(self.is_unresolved, Status.UNRESOLVED, Status.OK)
        verdict[self.is_runaway(coordinates)] = Status.RUNAWAY
        return np.where(status == Status.OK, verdict, status)

    def is_runaway(self, coordinates: Array) -> Array:
        """Return whether max |u − u_ref| on the boundary exceeds 0.6 of u_ref's size, by draw.

        Where `evidence` ends at the lowest α, as for exact data, it may be the wrong one itself.
        It then counts only against a solution that misses the data which it fits.
        """
        difference = coordinates - self._coordinates
        runaway = _max_abs(difference, self._traces.on_boundary) > _RUNAWAY_LIMIT * self._size
        unsure = np.flatnonzero(runaway & self._is_at_lowest_alpha)
        if len(unsure):
            misfit = _max_abs(difference[unsure], self._traces.at_sensors)
            runaway[unsure] = misfit > _MISFIT_LIMIT * self._data_size[unsure]
        return runaway


def _max_abs(coordinates: Array, modes: Array) -> Array:
    """Return each draw's max |coordinates · modes|, for (coordinates, points) modes."""
    values = modes.T @ coordinates.T
    return np.asarray(np.abs(values, out=values).max(axis=0))
