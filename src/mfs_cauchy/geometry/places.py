"""Points at which a field is wanted."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array


@dataclass(frozen=True, eq=False)
class Places:
    """(n, d) points and their normals. Values that are cached for them go by this object."""

    points: Array
    normals: Array

    @classmethod
    def inside(cls, points: Array) -> "Places":
        """Inside the domain, the direction of x stands for the normal."""
        return cls(points, np.eye(points.shape[1])[np.zeros(len(points), int)])
