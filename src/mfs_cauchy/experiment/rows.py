"""Where data are measured: one row of the linear system for each number."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..basis import kernel

KINDS = ("u", "dudn")


class Rows(NamedTuple):
    """The rows of the potential come first, then those of the normal derivative."""

    u_points: Array
    dudn_points: Array
    normals: Array

    @property
    def points(self) -> Array:
        return np.vstack([self.u_points, self.dudn_points])

    @property
    def kinds(self) -> dict[str, slice]:
        """The rows of each kind that has any."""
        split, end = len(self.u_points), len(self.u_points) + len(self.dudn_points)
        both = zip(KINDS, (slice(0, split), slice(split, end)), strict=True)
        return {kind: rows for kind, rows in both if rows.stop > rows.start}

    @property
    def constant(self) -> Array:
        """The data of the field u = 1."""
        return np.repeat([1.0, 0.0], [len(self.u_points), len(self.dudn_points)])

    def in_u_units(self, length: float) -> Array:
        """The factor that gives each row the units of the potential."""
        return np.where(self.constant, 1, length)

    def matrix(self, sources: Array) -> Array:
        return np.vstack(
            [kernel(self.u_points, sources), kernel(self.dudn_points, sources, self.normals)]
        )

    def select(self, chosen: Array | slice) -> "Rows":
        """The rows in a mask or a span."""
        split = len(self.u_points)
        if isinstance(chosen, slice):
            u: Array | slice = chosen
            dudn: Array | slice = slice(max(chosen.start - split, 0), max(chosen.stop - split, 0))
        else:
            u, dudn = np.split(chosen, [split])
        return Rows(self.u_points[u], self.dudn_points[dudn], self.normals[dudn])

    def rescaled(self, origin: Array, length: float) -> "Rows":
        u_points, dudn_points = ((points - origin) / length for points in self[:2])
        return Rows(u_points, dudn_points, self.normals)
