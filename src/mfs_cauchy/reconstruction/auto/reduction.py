"""All blocks' matrices in one small orthonormal basis, so that each SVD is cheap.

However many sensors there are, the data of harmonic fields span few dimensions.
"""

import logging
from dataclasses import replace
from functools import reduce

import numpy as np
from scipy.linalg import cholesky, qr, solve_triangular

from ...arrays import Array, spans
from ...experiment.functions import Block, Probe, Sources
from ...experiment.rows import ROWS_AT_ONCE, Rows
from .catalogue import Catalogue

_SAMPLED_POINTS = 600
_STATED_WORTH = 20
"""Stated noise counts as much as this many residuals, so a few sensors cannot overrule it."""
_log = logging.getLogger(__name__)


class Reduction:
    """`basis` (rows × K), whose first column is the level, and each block in it."""

    def __init__(self, rows: Rows, catalogue: Catalogue) -> None:
        self.rows, self.level = rows, catalogue.space.level
        shells = [*catalogue.outer[::-1], *catalogue.inner[::-1], *catalogue.net]
        shells += [*catalogue.rough_outer[::-1], *catalogue.rough_inner[::-1]]
        blocks = [*shells, *catalogue.sites]
        pivots = _skeleton(rows.select(rows.thinned(_SAMPLED_POINTS)), self.level, blocks)
        columns = np.empty((rows.size, 1 + sum(map(len, pivots))), order="F")
        columns[:, :1] = rows.data_of(self.level)
        skeleton = [replace(b, mixing=b.mixing[:, p]) for b, p in zip(blocks, pivots, strict=True)]
        parts = spans(rows.size, ROWS_AT_ONCE // 4)
        for part in parts:
            probe = rows.select(part).probe()
            columns[part, 1:] = np.hstack([probe.of(block) for block in skeleton])
        self.basis, triangle = qr(columns, mode="economic", overwrite_a=True, check_finite=False)
        self.constant = float(triangle[0, 0])

        def reduced(sources: Sources) -> Array:
            _log.debug("factorizing")
            return reduce(np.add, (self.basis[p].T @ rows.select(p).matrix(sources) for p in parts))

        probe = Probe(reduced, self.basis.shape[1])
        self.blocks: dict[Block, tuple[Block, Array]] = {}
        for block in blocks:
            matrix = probe.of(block)
            self.blocks[block] = _turned(block, matrix) if block in shells else (block, matrix)


class Whitened:
    """The reduced problem with each row divided by its noise."""

    def __init__(
        self,
        reduction: Reduction,
        data: Array,
        std: Array,
        least: Array,
        stated: bool,
        mix: Array | None = None,
    ) -> None:
        """`least` bounds each frame's whitened noise variance, which is otherwise profiled out.

        If the user `stated` the noise, exceeding the bound has a price.
        For correlated noise, `mix` is the matrix that makes the divided rows independent.
        """
        self.reduction, self.std, self.least, self._mix = reduction, std, least, mix
        self.stated = stated
        basis = reduction.basis
        gram = np.zeros((basis.shape[1],) * 2)
        for rows in spans(len(std), ROWS_AT_ONCE if mix is None else len(std)):
            weighted = basis[rows] / std[rows, None]
            weighted = weighted if mix is None else mix @ weighted
            gram += weighted.T @ weighted
        # Upper triangular, so the constant stays in the first coordinate alone.
        self._root = cholesky(gram, check_finite=False)
        self.constant = self._root[0, 0] * reduction.constant
        self._matrices: dict[Block, Array] = {}
        self.load(data)

    def load(self, data: Array) -> None:
        """Take (frames, rows) data. The normal equations see only what the basis leaves over."""
        basis = self.reduction.basis
        plain = data @ basis
        rest = back = (data - plain @ basis.T) / self.std
        if self._mix is not None:
            rest = rest @ self._mix.T
            back = rest @ self._mix
        correction = solve_triangular(self._root, ((back / self.std) @ basis).T, trans="T").T
        self.data = plain @ self._root.T + correction
        self.outside = np.maximum(np.sum(rest**2, axis=1) - np.sum(correction**2, axis=1), 0)

    def matrix(self, block: Block) -> Array:
        if block not in self._matrices:
            self._matrices[block] = self._root @ self.reduction.blocks[block][1]
        return self._matrices[block]

    def on_rows(self, vectors: Array) -> Array:
        """Columns of the reduced problem as whitened values at the rows."""
        return self.reduction.basis @ solve_triangular(self._root, vectors) / self.std[:, None]

    def log_evidence(
        self, misfit: Array, occam: Array, frames: slice = slice(None)
    ) -> tuple[Array, Array]:
        """The log evidence and the noise variance. Frames run along the first axis."""
        count = len(self.std) - 1  # the constant takes one
        least = self.least[frames].reshape(-1, *[1] * (misfit.ndim - 1))
        variance = np.maximum(misfit / count, least)
        price = _STATED_WORTH * np.log(variance / least) if self.stated else 0
        return (occam - misfit / variance - count * np.log(variance) - price) / 2, variance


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
