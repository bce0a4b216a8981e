"""All blocks' matrices in one small orthonormal basis, so that each SVD is cheap.

However many sensors there are, the data of harmonic fields span few dimensions.
"""

import logging
from dataclasses import replace
from functools import reduce

import numpy as np
from scipy.linalg import qr

from ...arrays import Array, spans
from ...experiment.functions import Block, Probe, Sources
from ...experiment.rows import ROWS_AT_ONCE, Rows
from .catalogue import Catalogue

_SAMPLED_POINTS = 600
_log = logging.getLogger(__name__)


class Reduction:
    """`basis` (rows × K), whose first column is the level, and each block in it."""

    def __init__(self, rows: Rows, catalogue: Catalogue) -> None:
        self.rows, self.level = rows, catalogue.space.level
        shells = [*catalogue.outer[::-1], *catalogue.inner[::-1], *catalogue.net]
        shells += [detail.block for detail in catalogue.details[::-1] if detail.hypotheses == 1]
        blocks = [*shells, *(detail.block for detail in catalogue.details if detail.hypotheses > 1)]
        pivots = _skeleton(rows.select(rows.thinned(_SAMPLED_POINTS)), self.level, blocks)
        columns = np.empty((rows.size, 1 + sum(map(len, pivots))), order="F")
        columns[:, :1] = rows.data_of(self.level)
        skeleton = [replace(b, mixing=b.mixing[:, p]) for b, p in zip(blocks, pivots, strict=True)]
        parts = spans(rows.size, ROWS_AT_ONCE // 4)
        for part in parts:
            probe = rows.select(part).probe()
            columns[part, 1:] = np.hstack([probe.of(block) for block in skeleton])
        self.basis, triangle = qr(columns, mode="economic", overwrite_a=True, check_finite=False)
        self.level_norm = float(triangle[0, 0])

        def reduced(sources: Sources) -> Array:
            _log.debug("factorizing")
            return reduce(np.add, (self.basis[p].T @ rows.select(p).matrix(sources) for p in parts))

        probe = Probe(reduced, self.basis.shape[1])
        self._parts: dict[tuple[Block, int], Block] = {}
        self.blocks: dict[Block, tuple[Block, Array]] = {}
        for block in blocks:
            matrix = probe.of(block)
            self.blocks[block] = _turned(block, matrix) if block in shells else (block, matrix)

    def part(self, block: Block, index: int, count: int) -> Block:
        """One of `count` equal runs of a block's functions, as a block of its own."""
        if count == 1:
            return block
        if (block, index) not in self._parts:
            width = block.mixing.shape[1] // count
            columns = slice(index * width, (index + 1) * width)
            part = self._parts[block, index] = replace(block, mixing=block.mixing[:, columns])
            self.blocks[part] = part, self.blocks[block][1][:, columns]
        return self._parts[block, index]


def _turned(block: Block, matrix: Array) -> tuple[Block, Array]:
    """The block with its unseen functions last, and the matrix of the others."""
    _, sigma, Vt = np.linalg.svd(matrix, full_matrices=len(matrix) < matrix.shape[1])
    seen = int(np.sum(sigma > block.tolerance * sigma[0]))
    return replace(block, mixing=block.mixing @ Vt.T, unseen=len(Vt) - seen), matrix @ Vt[:seen].T


def _skeleton(rows: Rows, level: Block, blocks: list[Block]) -> list[Array]:
    """For each block, the functions that add to the span of those before them."""
    count, first = rows.size, rows.data_of(level)
    store, size = np.empty((count, count), order="F"), 1
    store[:, :1] = first / np.linalg.norm(first)
    pivots, probe = [], rows.probe()
    for block in blocks:
        basis, matrix = store[:, :size], probe.of(block)
        threshold = block.tolerance * np.linalg.norm(matrix)
        matrix -= basis @ (basis.T @ matrix)
        q, r, order = qr(matrix, mode="economic", pivoting=True, check_finite=False)
        rank = min(int(np.sum(np.abs(np.diag(r)) > threshold)), count - size)
        new = q[:, :rank]
        store[:, size : size + rank] = np.linalg.qr(new - basis @ (basis.T @ new))[0]
        size += rank
        pivots.append(order[:rank])
    return pivots
