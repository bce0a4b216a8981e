"""Blocks: sets of harmonic functions whose weights are independent standard normals a priori."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..basis import kernel


@dataclass(frozen=True, eq=False)
class Block:
    """The functions kernel(·, sources) @ mixing. Lengths are in units of `length` from `origin`."""

    sources: Array
    mixing: Array
    origin: Array
    length: float
    tolerance: float = 0.0
    """The relative accuracy to which its data are worth keeping."""
    unseen: int = 0
    """This many of the last functions vanish in the data, and so add to the uncertainty only."""

    def values(self, points: Array, directions: Array | None = None) -> tuple[Array, Array]:
        """The seen functions at the points, and the sum of squares of the unseen ones."""
        values = kernel((points - self.origin) / self.length, self.sources, directions)
        values = values @ self.mixing / (1 if directions is None else self.length)
        seen, unseen = np.hsplit(values, [values.shape[1] - self.unseen])
        return seen, np.sum(unseen**2, axis=1)


class BlockValues(dict[Block, tuple[Array, Array]]):
    """Blocks' values at some points, each computed when first asked for."""

    def __init__(self, points: Array, directions: Array | None = None) -> None:
        self.points, self.directions, self.potential = points, directions, directions is None

    def __missing__(self, block: Block) -> tuple[Array, Array]:
        return self.setdefault(block, block.values(self.points, self.directions))
