"""This module holds the points at which a field is evaluated."""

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
        return cls(points, np.eye(points.shape[1])[np.zeros(len(points), int)], weights)


def joined_places(places: Sequence[Places]) -> dict[str, Array]:
    """Concatenate each attribute, by name, with 0 for missing weights and False for `hidden`."""
    zeros = [np.zeros(len(group.points)) for group in places]
    pairs = list(zip(places, zeros, strict=True))
    return {
        "points": np.vstack([group.points for group in places]),
        "normals": np.vstack([group.normals for group in places]),
        "weights": np.concatenate(
            [zero if part.weights is None else part.weights for part, zero in pairs]
        ),
        "hidden": np.concatenate(
            [zero > 0 if part.hidden is None else part.hidden for part, zero in pairs]
        ),
    }
