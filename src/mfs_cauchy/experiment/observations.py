"""This module turns sensors into the rows of a linear system.

Each measured quantity at each sensor is one observation, which is a linear functional of u:

    u(xᵢ)           for a sensor of u at xᵢ,
    nⱼ · ∇u(xⱼ)     for a sensor of the derivative along nⱼ, which is called "dudn".

`Experiment` builds the observations, and the solvers apply them to their functions to get a matrix.
`Sources` are fundamental solutions, and a `Basis` is a set of linear combinations of them.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, spans
from ..body.functions import Basis, Functionals, Sources

KINDS = ("u", "dudn")
ROWS_AT_ONCE = 4096
"""Matrices are built this many rows at a time, which bounds the memory."""
_FIRST_CELL = 5e-4
"""Thinning starts with cells whose width is this share of the sensors' extent."""
_CELL_GROWTH = 1.2
"""The cells grow by this factor in each round."""


class Observations(NamedTuple):
    """Observations are the rows of a system: first those of u, then those of the derivative.

    Attributes:
        u_points: the (rows of u, d) points at which u is observed.
        dudn_points: the (rows of dudn, d) points at which a derivative is observed.
        normals: the directions of those derivatives, of the same shape.
    """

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
        slices = {"u": slice(0, split), "dudn": slice(split, self.size)}
        return {kind: rows for kind, rows in slices.items() if rows.stop > rows.start}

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
        """Return the (rows, functions) observations of a basis, computed in bounded memory."""
        chunks = spans(self.size, ROWS_AT_ONCE)
        return np.vstack([self.select(chunk).functionals().of(basis) for chunk in chunks])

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

        One sensor is kept in each cell of a grid, which is coarsened until each kind has at most
        `most` rows in 2D, or four times as many in 3D.
        """
        mask = np.zeros(self.size, bool)
        for rows in self.kinds.values():
            points = self.points[rows] - self.points[rows].min(axis=0)
            dimension = points.shape[1]
            kept = np.arange(len(points))
            cell_width = _FIRST_CELL * points.max() + 1e-300
            while len(kept) > most * (dimension - 1) ** 2:
                cells = points[kept] // cell_width
                _, first_in_cell = np.unique(cells, axis=0, return_index=True)
                kept = kept[first_in_cell]
                cell_width *= _CELL_GROWTH
            mask[rows.start + kept] = True
        return mask

    def scaled(self, length: float) -> "Observations":
        """Return rows whose derivatives are multiplied by the length, to have the units of u."""
        return self._replace(normals=self.normals * length)
