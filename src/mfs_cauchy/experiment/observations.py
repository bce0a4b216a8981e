"""Each measured quantity at each sensor is one row of the linear system."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, spans
from ..body.functions import Basis, Functionals, Sources

KINDS = ("u", "dudn")
ROWS_AT_ONCE = 4096


class Observations(NamedTuple):
    """These are the observations: first the rows of u, then those of the normal derivative."""

    u_points: Array
    dudn_points: Array
    normals: Array

    @property
    def size(self) -> int:
        return len(self.u_points) + len(self.dudn_points)

    @property
    def points(self) -> Array:
        return np.vstack([self.u_points, self.dudn_points])

    @property
    def kinds(self) -> dict[str, slice]:
        """This maps each kind, "u" or "dudn", that has any rows to their slice."""
        split = len(self.u_points)
        both = zip(KINDS, (slice(0, split), slice(split, self.size)), strict=True)
        return {kind: rows for kind, rows in both if rows.stop > rows.start}

    @property
    def is_u(self) -> Array:
        return np.arange(self.size) < len(self.u_points)

    def in_u_units(self, length: float) -> Array:
        """Return the (rows,) factors that give each row the units of u: 1, or the length."""
        return np.where(self.is_u, 1, length)

    def matrix(self, sources: Sources) -> Array:
        """Return the (rows, sources) values and normal derivatives of the sources."""
        return np.vstack(
            [sources.values(self.u_points), sources.values(self.dudn_points, self.normals)]
        )

    def functionals(self) -> Functionals:
        """Return the rows as linear functionals."""
        return Functionals(self.matrix, self.size)

    def data_of(self, basis: Basis) -> Array:
        """Return the (rows, functions) data of a block's functions, computed in bounded memory."""
        parts = spans(self.size, ROWS_AT_ONCE)
        return np.vstack([self.select(part).functionals().of(basis) for part in parts])

    def select(self, chosen: Array | slice) -> "Observations":
        """Return the rows that a mask or a slice selects."""
        split = len(self.u_points)
        if isinstance(chosen, slice):
            u: Array | slice = chosen
            dudn: Array | slice = slice(max(chosen.start - split, 0), max(chosen.stop - split, 0))
        else:
            u, dudn = np.split(chosen, [split])
        return Observations(self.u_points[u], self.dudn_points[dudn], self.normals[dudn])

    def thinned(self, most: int) -> Array:
        """Return a mask of rows spread over space. It thins dense sensors and keeps lone ones.

        Each kind keeps at most `most` in 2D, and four times as many in 3D.
        """
        mask = np.zeros(self.size, bool)
        for kind in self.kinds.values():
            points = self.points[kind] - self.points[kind].min(axis=0)
            kept = np.arange(len(points))
            cell = 5e-4 * points.max() + 1e-300
            while len(kept) > most * (points.shape[1] - 1) ** 2:
                kept = kept[np.unique(points[kept] // cell, axis=0, return_index=True)[1]]
                cell *= 1.2
            mask[kind.start + kept] = True
        return mask

    def scaled(self, length: float) -> "Observations":
        """Return rows whose derivatives are multiplied by the length, to have the units of u."""
        return self._replace(normals=self.normals * length)
