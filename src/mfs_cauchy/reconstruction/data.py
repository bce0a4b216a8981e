"""This module holds the readings that a solver fits, and their noise.

Each Gauss–Newton iteration makes one `Data`, and the solver fits the homogeneous basis to

    b = measured − expected,    whose errors have the standard deviation √(stated² + misplacing²).

b is in terms of Kirchhoff's potential φ, which is u where the conductivity is constant. A frame is
one time of a recording, and a row is one measured quantity at one sensor.
"""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array


class Data(NamedTuple):
    """This holds the readings and what is known of them, each as a (frames, rows) array."""

    measured: Array
    """These are the readings, with NaN in gaps."""
    expected: Array
    """This is the part of each reading that the particular solution and u − φ account for."""
    stated: Array
    """This is the standard deviation of the instruments' noise, or NaN where none is stated."""
    misplacing: Array
    """This is the standard deviation that uncertain positions add, with any linearization error."""
    slopes: Array
    """This factor, dφ/du, turns a reading's noise into the potential's. `stated` includes it."""

    @property
    def noise(self) -> Array:
        """The total noise is √(stated² + misplacing²), and NaN where none is stated."""
        return np.asarray(np.hypot(self.stated, self.misplacing))

    def select(self, index: Any) -> "Data":
        """Return the data with each array indexed by `index`."""
        return Data(*(array[index] for array in self))

    def without(self, mask: Array) -> "Data":
        """Return the data with gaps in place of the readings in a (frames, rows) mask."""
        return self._replace(measured=np.where(mask, np.nan, self.measured))
