"""Functions are weighted sums of fundamental solutions, and linear functionals act on them.

All solvers build their matrices from these three classes:

    Sources        the fundamental solutions Gₖ about some points, and perhaps the constant 1
    Basis          the functions fⱼ = Σₖ Gₖ Cₖⱼ, with the `coefficients` C
    Functionals    linear functionals Lᵢ, such as values at points

So the matrix Lᵢfⱼ is K C, with the `kernel` matrix Kᵢₖ = LᵢGₖ. A *frame* is one time of a
recording.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, spans
from ..equations.equation import Equation


@dataclass(frozen=True, eq=False)
class Sources:
    """Sources are the fundamental solutions about (n, d) points, and optionally the constant 1."""

    points: Array
    equation: Equation
    length: float = 1.0
    """Coordinates are divided by this length before the kernel is evaluated."""
    with_constant: bool = False

    @property
    def size(self) -> int:
        """This is the number of basis functions."""
        count = self.equation.columns * len(self.points)
        return count + 1 if self.with_constant else count

    def values(self, points: Array, directions: Array | None = None) -> Array:
        """Return the (points, functions) values, or the derivatives along the directions."""
        kernel = self.equation.in_units_of(self.length).kernel
        if directions is not None:
            directions = directions / self.length
        matrix = kernel(points / self.length, self.points / self.length, directions)
        if self.with_constant:
            of_constant = 1.0 if directions is None else 0.0
            return np.column_stack([matrix, np.full(len(points), of_constant)])
        return matrix


@dataclass(frozen=True, eq=False)
class PiecewiseSources(Sources):
    """Each of the `parts` holds in one piece of the body, and is 0 in the others.

    A piece is a connected region of one material, and `piece_at` gives its index at each point. The
    constant 1 of the whole body comes last.
    """

    parts: tuple[Sources, ...] = ()
    piece_at: Callable[[Array], Array] = np.zeros_like

    @property
    def size(self) -> int:
        return sum(part.size for part in self.parts) + 1

    def values(self, points: Array, directions: Array | None = None) -> Array:
        matrix = np.zeros((len(points), self.size))
        pieces = self.piece_at(points)
        start = 0
        for index, part in enumerate(self.parts):
            in_piece = pieces == index
            along = None if directions is None else directions[in_piece]
            matrix[in_piece, start : start + part.size] = part.values(points[in_piece], along)
            start += part.size
        matrix[:, -1] = 1.0 if directions is None else 0.0
        return matrix


@dataclass(frozen=True, eq=False)
class Basis:
    """A basis is the set of functions [sources] @ coefficients.

    `coefficients` has a column for each function, and the rows for each of the `sources` in turn.
    In a prior, the functions' weights are standard normal.
    """

    sources: tuple[Sources, ...]
    coefficients: Array
    tolerance: float = 0.0
    """The functions' values in the data are worth keeping to this relative accuracy."""
    unseen: int = 0
    """This many of the last functions vanish in the data, and so add to the uncertainty only."""

    def in_frames(self, frames: Array) -> "Basis":
        """Return the functions of these frames, if there is one a frame; else the one for all."""
        if self.coefficients.shape[1] == 1:
            return self
        return Basis(self.sources, self.coefficients[:, frames])

    def plus(self, other: "Basis") -> "Basis":
        """Add the other's one function to each of these."""
        added = np.repeat(other.coefficients, self.coefficients.shape[1], axis=1)
        return Basis(self.sources + other.sources, np.vstack([self.coefficients, added]))

    def minus(self, other: "Basis") -> "Basis":
        """Subtract each of the other's functions from its counterpart among these."""
        return Basis(
            self.sources + other.sources, np.vstack([self.coefficients, -other.coefficients])
        )


class Functionals(dict[Basis, tuple[Array, Array]]):
    """An instance is a set of linear functionals, such as the values at some points.

    `functionals[basis]` is computed on first use. It holds the (functionals, seen) values of
    the seen functions, and the (functionals,) sums of squares of the `unseen` ones.
    """

    def __init__(self, apply: Callable[[Sources], Array], count: int) -> None:
        """Take the function that maps sources to the (count, sources.size) matrix K."""
        self._apply = apply
        self.count = count
        self._kernels: dict[Sources, Array] = {}
        self._squares: dict[Basis, Array] = {}

    @classmethod
    def at(cls, points: Array, directions: Array | None = None) -> "Functionals":
        """Return the functionals for the potential at the points, or its directional derivative."""
        return cls(lambda sources: sources.values(points, directions), len(points))

    @classmethod
    def of_gradients(cls, points: Array) -> "Functionals":
        """Return the functionals for ∂/∂x at each of the points, then for ∂/∂y, and so on."""
        count, dimension = points.shape
        return cls.at(np.tile(points, (dimension, 1)), np.repeat(np.eye(dimension), count, axis=0))

    @classmethod
    def of_flows(cls, points: Array, normals: Array, weights: Array) -> "Functionals":
        """Return the functionals that sum ∂u/∂n over the points, with (sums, points) weights."""

        def apply(sources: Sources) -> Array:
            total = np.zeros((len(weights), sources.size))
            for part in spans(len(points), 2048):
                total += weights[:, part] @ sources.values(points[part], normals[part])
            return total

        return cls(apply, len(weights))

    def kernel(self, sources: Sources) -> Array:
        """Return the (functionals, sources.size) matrix K. It is cached, as bases share sources."""
        if sources not in self._kernels:
            self._kernels[sources] = self._apply(sources)
        return self._kernels[sources]

    def of(self, basis: Basis) -> Array:
        """Return the (functionals, functions) values K C of a basis."""
        values = np.zeros((self.count, basis.coefficients.shape[1]))
        if not basis.coefficients.size:
            return values
        start = 0
        for sources in basis.sources:
            K = self.kernel(sources)
            stop = start + K.shape[1]
            values += K @ basis.coefficients[start:stop]
            start = stop
        return values

    def squares_from(self, basis: Basis, start: int) -> Array | float:
        """Return the (functionals,) sums of squares of the seen functions from `start` on."""
        seen, _ = self[basis]
        if start == seen.shape[1]:
            return 0.0
        if basis not in self._squares:
            from_last = np.cumsum(seen.T[::-1] ** 2, axis=0)
            self._squares[basis] = from_last[::-1]
        return np.asarray(self._squares[basis][start])

    def __missing__(self, basis: Basis) -> tuple[Array, Array]:
        values = self.of(basis)
        seen, unseen = np.hsplit(values, [values.shape[1] - basis.unseen])
        return self.setdefault(basis, (seen, np.sum(unseen**2, axis=1)))
