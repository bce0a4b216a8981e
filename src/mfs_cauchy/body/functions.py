"""Sets of functions that solve the equation, and their values under any linear probe."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, spans
from ..equations.equation import Equation


@dataclass(frozen=True, eq=False)
class Sources:
    """Fundamental solutions about some points, followed by the constant 1 if it is asked for."""

    points: Array
    equation: Equation
    length: float = 1.0
    """The unit of length within the kernel."""
    with_constant: bool = False

    @property
    def size(self) -> int:
        """The number of functions."""
        return self.equation.columns * len(self.points) + self.with_constant

    def values(self, points: Array, directions: Array | None = None) -> Array:
        """(points, functions) values, or derivatives along the directions."""
        kernel = self.equation.in_units_of(self.length).kernel
        if directions is not None:
            directions = directions / self.length
        matrix = kernel(points / self.length, self.points / self.length, directions)
        if self.with_constant:
            return np.column_stack([matrix, np.full(len(points), float(directions is None))])
        return matrix


@dataclass(frozen=True, eq=False)
class PiecewiseSources(Sources):
    """Each of the `parts` within a piece of the body alone, followed by the constant 1."""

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
            own = pieces == index
            along = None if directions is None else directions[own]
            matrix[own, start : start + part.size] = part.values(points[own], along)
            start += part.size
        matrix[:, -1] = directions is None
        return matrix


@dataclass(frozen=True, eq=False)
class Block:
    """The functions [sources] @ mixing. In a prior, their weights are standard normals."""

    sources: tuple[Sources, ...]
    mixing: Array
    tolerance: float = 0.0
    """The relative accuracy to which its data are worth keeping."""
    unseen: int = 0
    """This many of the last functions vanish in the data, and so add to the uncertainty only."""

    def in_frames(self, frames: Array) -> "Block":
        """Of a block with one function for each frame, or one for all."""
        return self if self.mixing.shape[1] == 1 else Block(self.sources, self.mixing[:, frames])

    def plus(self, other: "Block") -> "Block":
        """Add the other's one function to each of these."""
        added = np.repeat(other.mixing, self.mixing.shape[1], axis=1)
        return Block(self.sources + other.sources, np.vstack([self.mixing, added]))

    def minus(self, other: "Block") -> "Block":
        return Block(self.sources + other.sources, np.vstack([self.mixing, -other.mixing]))


class Probe(dict[Block, tuple[Array, Array]]):
    """Some linear functionals, such as the values at points, applied to blocks when first asked.

    For each block it holds the values of the seen functions, and the sum of squares of the rest.
    """

    def __init__(self, apply: Callable[[Sources], Array], count: int) -> None:
        self._apply = apply
        self.count = count
        self._kernels: dict[Sources, Array] = {}
        self._squares: dict[Block, Array] = {}

    @classmethod
    def at(cls, points: Array, directions: Array | None = None) -> "Probe":
        """The potential at the points, or its derivative along the directions."""
        return cls(lambda sources: sources.values(points, directions), len(points))

    @classmethod
    def of_gradients(cls, points: Array) -> "Probe":
        """The derivative along x at each of the points, then along y, and so on."""
        count, dimension = points.shape
        return cls.at(np.tile(points, (dimension, 1)), np.repeat(np.eye(dimension), count, axis=0))

    @classmethod
    def of_flows(cls, points: Array, normals: Array, weights: Array) -> "Probe":
        """Sums over the points of ∂u/∂n, with (sums, points) weights."""

        def apply(sources: Sources) -> Array:
            total = np.zeros((len(weights), sources.size))
            for part in spans(len(points), 2048):
                total += weights[:, part] @ sources.values(points[part], normals[part])
            return total

        return cls(apply, len(weights))

    def kernel(self, sources: Sources) -> Array:
        """Blocks share sources, so these are kept."""
        if sources not in self._kernels:
            self._kernels[sources] = self._apply(sources)
        return self._kernels[sources]

    def of(self, block: Block) -> Array:
        """The (functionals, functions) values."""
        values = np.zeros((self.count, block.mixing.shape[1]))
        start = 0
        for sources in block.sources if block.mixing.size else ():
            stop = start + self.kernel(sources).shape[1]
            values += self.kernel(sources) @ block.mixing[start:stop]
            start = stop
        return values

    def squares_from(self, block: Block, start: int) -> Array | float:
        """The sum of squares of the seen functions from this one on."""
        seen = self[block][0]
        if start == seen.shape[1]:
            return 0.0
        if block not in self._squares:
            self._squares[block] = np.cumsum(seen.T[::-1] ** 2, axis=0)[::-1]
        return np.asarray(self._squares[block][start])

    def __missing__(self, block: Block) -> tuple[Array, Array]:
        values = self.of(block)
        seen, unseen = np.hsplit(values, [values.shape[1] - block.unseen])
        return self.setdefault(block, (seen, np.sum(unseen**2, axis=1)))
