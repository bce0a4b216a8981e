"""Points at which a field is wanted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array


@dataclass(frozen=True, eq=False)
class Places:
    """(n, d) points and their normals. Values that are cached for them go by this object.

    Attributes:
        weights: their (n,) lengths, areas or volumes, if they are the nodes of a quadrature.
        hidden: which of them lie on the hidden part, if they cover the boundary.
    """

    points: Array
    normals: Array
    weights: Array | None = None
    hidden: Array | None = None

    @classmethod
    def inside(cls, points: Array, weights: Array | None = None) -> "Places":
        """Inside the domain, the direction of x stands for the normal."""
        return cls(points, np.eye(points.shape[1])[np.zeros(len(points), int)], weights)


def joined_places(places: Sequence[Places]) -> dict[str, Array]:
    """Return new arrays of all their attributes, by name, with 0 and False for those left out."""
    none = [np.zeros(len(own.points)) for own in places]
    pairs = list(zip(places, none, strict=True))
    return {
        "points": np.vstack([own.points for own in places]),
        "normals": np.vstack([own.normals for own in places]),
        "weights": np.concatenate([zero if x.weights is None else x.weights for x, zero in pairs]),
        "hidden": np.concatenate([zero > 0 if x.hidden is None else x.hidden for x, zero in pairs]),
    }
