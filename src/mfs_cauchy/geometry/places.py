"""`Places` are the points at which a study evaluates a solver's answer and the truth.

The *hidden* part of the boundary is that on which the field is to be recovered.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array


@dataclass(frozen=True, eq=False)
class Places:
    """Places are (n, d) points with their normals. Values cached for them are keyed by this object.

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
        """Return places inside the domain, where the direction of x stands for the normal."""
        normals = np.zeros(points.shape)
        normals[:, 0] = 1
        return cls(points, normals, weights)


def joined_places(places: Sequence[Places]) -> dict[str, Array]:
    """Concatenate each attribute, by name, with 0 for missing weights and False for `hidden`."""
    weights = []
    hidden = []
    for group in places:
        count = len(group.points)
        weights.append(np.zeros(count) if group.weights is None else group.weights)
        hidden.append(np.zeros(count, bool) if group.hidden is None else group.hidden)
    return {
        "points": np.vstack([group.points for group in places]),
        "normals": np.vstack([group.normals for group in places]),
        "weights": np.concatenate(weights),
        "hidden": np.concatenate(hidden),
    }
