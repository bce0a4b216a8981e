"""The numbers that a solver fits."""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array


class Data(NamedTuple):
    """(frames, rows) arrays."""

    measured: Array
    """NaN in gaps."""
    expected: Array
    """What the known conditions account for."""
    stated: Array
    """The instruments' noise; NaN for a kind that has none."""
    misplacing: Array
    """The noise that the stated tolerance of the positions adds."""
    slopes: Array
    """The factor on a reading's noise that turns it into the potential's, as in `stated`."""

    @property
    def noise(self) -> Array:
        """Both together, or NaN."""
        return np.asarray(np.hypot(self.stated, self.misplacing))

    def select(self, index: Any) -> "Data":
        return Data(*(array[index] for array in self))

    def without(self, mask: Array) -> "Data":
        return self._replace(measured=np.where(mask, np.nan, self.measured))
