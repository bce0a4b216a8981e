"""All blocks' matrices in one small orthonormal basis, so that each SVD is cheap.

However many sensors there are, the data of harmonic fields span few dimensions.
"""

import logging
from dataclasses import replace

import numpy as np
from scipy.linalg import cholesky, qr, solve_triangular

from ...arrays import Array, spans
from ...experiment.functions import Block
from ...experiment.rows import Rows
from .catalogue import Catalogue

_SAMPLED_POINTS = 600
_ROWS_AT_ONCE = 4096
_STATED_WORTH = 20
"""Stated noise counts as much as this many residuals, so a few sensors cannot overrule it."""
_log = logging.getLogger(__name__)


class Reduction:
    """`basis` (rows × K), whose first column is the constant field, and each block in it."""

    def __init__(self, rows: Rows, catalogue: Catalogue) -> None:
        self.rows = rows
        shells = [*catalogue.outer[::-1], *catalogue.inner[::-1], *catalogue.net]
        blocks = [*shells, *catalogue.sites]
        pivots = _skeleton(rows.select(_thinned(rows)), blocks)
        columns = np.empty((len(rows.constant), 1 + sum(map(len, pivots))), order="F")
        columns[:, 0], start = rows.constant, 1
        for block, chosen in zip(blocks, pivots, strict=True):
            if len(chosen):
                columns[:, start : start + len(chosen)] = _matrix(rows, block, chosen)
                start += len(chosen)
        self.basis, triangle = qr(columns, mode="economic", overwrite_a=True, check_finite=False)
        self.constant = float(triangle[0, 0])
        self.blocks: dict[Block, tuple[Block, Array]] = {}
        for done, block in enumerate(blocks):
            _log.debug("factorizing: %d of %d sets of sources done", done, len(blocks))
            matrix = self._reduced(block)
            self.blocks[block] = _turned(block, matrix) if block in shells else (block, matrix)

    def _reduced(self, block: Block) -> Array:
        parts = spans(len(self.basis), _ROWS_AT_ONCE)
        reduced = sum(self.basis[p].T @ self.rows.select(p).matrix(block.sources) for p in parts)
        return reduced @ block.mixing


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
        for rows in spans(len(std), _ROWS_AT_ONCE if mix is None else len(std)):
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


def _matrix(rows: Rows, block: Block, columns: Array | slice = slice(None)) -> Array:
    mixing = block.mixing[:, columns]
    used = mixing.any(axis=1)
    return rows.matrix(block.sources[used]) @ mixing[used]


def _turned(block: Block, matrix: Array) -> tuple[Block, Array]:
    """The block with its unseen functions last, and the matrix of the others."""
    _, sigma, Vt = np.linalg.svd(matrix, full_matrices=len(matrix) < matrix.shape[1])
    seen = int(np.sum(sigma > block.tolerance * sigma[0]))
    return replace(block, mixing=block.mixing @ Vt.T, unseen=len(Vt) - seen), matrix @ Vt[:seen].T


def _thinned(rows: Rows) -> Array:
    """A mask of rows spread over space: dense sensors are thinned, and lone ones all kept."""
    mask = np.zeros(len(rows.constant), bool)
    for kind in rows.kinds.values():
        points, cell = rows.points[kind], 1e-3
        kept = np.arange(len(points))
        while len(kept) > _SAMPLED_POINTS * (points.shape[1] - 1) ** 2:
            kept = kept[np.unique(points[kept] // cell, axis=0, return_index=True)[1]]
            cell *= 1.2
        mask[kind.start + kept] = True
    return mask


def _skeleton(rows: Rows, blocks: list[Block]) -> list[Array]:
    """For each block, the functions that add to the span of those before them."""
    count = len(rows.constant)
    store, size = np.empty((count, count), order="F"), 1
    store[:, 0] = rows.constant / np.linalg.norm(rows.constant)
    pivots = []
    for block in blocks:
        basis, matrix = store[:, :size], _matrix(rows, block)
        threshold = block.tolerance * np.linalg.norm(matrix)
        matrix -= basis @ (basis.T @ matrix)
        q, r, order = qr(matrix, mode="economic", pivoting=True, check_finite=False)
        rank = min(int(np.sum(np.abs(np.diag(r)) > threshold)), count - size)
        new = q[:, :rank]
        store[:, size : size + rank] = np.linalg.qr(new - basis @ (basis.T @ new))[0]
        size += rank
        pivots.append(order[:rank])
    return pivots
