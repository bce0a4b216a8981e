"""This module puts all blocks' matrices in one small orthonormal basis, so each SVD is cheap.

However many sensors there are, the data of harmonic fields span few dimensions. A block is a set of
basis functions. With the (rows, K) basis Q, its (rows, functions) matrix A is kept as QᵀA.
"""

import logging
from dataclasses import replace
from functools import reduce

import numpy as np
from scipy.linalg import qr

from ...arrays import Array, spans
from ...body.functions import Basis, Functionals, Sources
from ...equations.laplace import LAPLACE
from ...experiment.observations import ROWS_AT_ONCE, Observations
from .panels import LEAST_ROWS, Panels
from .priors.catalogue import Catalogue

_SAMPLED_POINTS = 600
_log = logging.getLogger(__name__)


class Reduction:
    """This is the basis Q, whose first column is the level's, with each block's matrix in it."""

    def __init__(self, rows: Observations, catalogue: Catalogue) -> None:
        self.intercept = catalogue.intercept
        body = catalogue.space.body
        shells = [*catalogue.outer[::-1], *catalogue.inner[::-1], *catalogue.net]
        shells += [detail.basis for detail in catalogue.details[::-1] if detail.hypotheses == 1]
        bases = [*shells, *(detail.basis for detail in catalogue.details if detail.hypotheses > 1)]
        dimension = body.domain.dimension
        needed = catalogue.resolution.sources(body.hidden.sizes.sum(), dimension)
        most = max(_SAMPLED_POINTS, round(2 * needed / (dimension - 1) ** 2))
        pivots = _skeleton(rows.select(rows.thinned(most)), self.intercept, bases)
        skeleton = [
            replace(b, coefficients=b.coefficients[:, p])
            for b, p in zip(bases, pivots, strict=True)
        ]
        self._panels = None
        is_plane = dimension == 2 and body.equation == LAPLACE
        if rows.size > LEAST_ROWS and is_plane and not body.materials.regions:
            sources = dict.fromkeys(group for basis in bases for group in basis.sources)
            self._panels = Panels(rows, np.vstack([group.points for group in sources]))
        functionals = self._factorize(rows, [self.intercept, *skeleton])
        self._parts: dict[tuple[Basis, int], Basis] = {}
        self.bases: dict[Basis, tuple[Basis, Array]] = {}
        for basis in bases:
            matrix = functionals.of(basis)
            self.bases[basis] = _turned(basis, matrix) if basis in shells else (basis, matrix)

    def _factorize(self, rows: Observations, spanning: list[Basis]) -> Functionals:
        """Find Q by a QR factorization, and return the linear functionals that give QᵀA."""
        panels = self._panels
        if panels:
            on_panels = Functionals(
                lambda s: panels.from_skeleton(panels.skeleton.matrix(s)), panels.size
            )
            columns = np.hstack([on_panels.of(basis) for basis in spanning])
        else:
            parts = spans(rows.size, ROWS_AT_ONCE // 4)
            columns = np.empty(
                (rows.size, sum(b.coefficients.shape[1] for b in spanning)), order="F"
            )
            for part in parts:
                functionals = rows.select(part).functionals()
                columns[part] = np.hstack([functionals.of(basis) for basis in spanning])
        self._basis, triangle = qr(columns, mode="economic", overwrite_a=True, check_finite=False)
        self.intercept_norm = float(triangle[0, 0])

        def reduced(sources: Sources) -> Array:
            _log.debug("factorizing")
            if panels:
                return self._basis.T @ on_panels.kernel(sources)
            return reduce(
                np.add, (self._basis[p].T @ rows.select(p).matrix(sources) for p in parts)
            )

        return Functionals(reduced, self._basis.shape[1])

    def to_rows(self, coordinates: Array) -> Array:
        """Return the (rows, n) values Q · coordinates, for (K, n) coordinates."""
        values = self._basis @ coordinates
        return self._panels.to_rows(values) if self._panels else values

    def from_rows(self, values: Array) -> Array:
        """Return the (K, n) coordinates Qᵀ · values, for (rows, n) values."""
        return self._basis.T @ (self._panels.from_rows(values) if self._panels else values)

    def at(self, rows: Array) -> Array:
        """Return the rows of Q that have these indices."""
        return self._panels.at(self._basis, rows) if self._panels else self._basis[rows]

    def gram(self, weights: Array) -> Array:
        """Return the (K, K) Gram matrix QᵀW²Q, where the diagonal W has the (rows,) weights."""
        if (weights == weights[0]).all():
            return weights[0] ** 2 * np.eye(self._basis.shape[1])
        if self._panels:
            return self._panels.gram(self._basis, weights)
        gram = np.zeros((self._basis.shape[1],) * 2)
        for part in spans(len(weights), ROWS_AT_ONCE):
            weighted = self._basis[part] * weights[part, None]
            gram += weighted.T @ weighted
        return gram

    def part(self, basis: Basis, index: int, count: int) -> Basis:
        """Return one of `count` equal runs of a block's functions, as a block of its own."""
        if count == 1:
            return basis
        if (basis, index) not in self._parts:
            width = basis.coefficients.shape[1] // count
            columns = slice(index * width, (index + 1) * width)
            part = self._parts[basis, index] = replace(
                basis, coefficients=basis.coefficients[:, columns]
            )
            self.bases[part] = part, self.bases[basis][1][:, columns]
        return self._parts[basis, index]


def _turned(basis: Basis, matrix: Array) -> tuple[Basis, Array]:
    """Rotate a block's functions to its matrix's right singular vectors.

    Return that block, in which the functions that the data do not see come last, and the matrix of
    the others.
    """
    _, sigma, Vt = np.linalg.svd(matrix, full_matrices=len(matrix) < matrix.shape[1])
    seen = int(np.sum(sigma > basis.tolerance * sigma[0]))
    return replace(
        basis, coefficients=basis.coefficients @ Vt.T, unseen=len(Vt) - seen
    ), matrix @ Vt[:seen].T


def _skeleton(rows: Observations, intercept: Basis, bases: list[Basis]) -> list[Array]:
    """Return, for each block, the indices of the functions that add to the span so far.

    They come from a pivoted QR of what the level and the earlier blocks leave of its data.
    """
    count = rows.size
    first = rows.data_of(intercept)
    store = np.empty((count, count), order="F")
    size = 1
    store[:, :1] = first / np.linalg.norm(first)
    pivots = []
    functionals = rows.functionals()
    for basis in bases:
        orthonormal = store[:, :size]
        matrix = functionals.of(basis)
        threshold = basis.tolerance * np.linalg.norm(matrix)
        matrix -= orthonormal @ (orthonormal.T @ matrix)
        q, r, order = qr(matrix, mode="economic", pivoting=True, check_finite=False)
        rank = min(int(np.sum(np.abs(np.diag(r)) > threshold)), count - size)
        new = q[:, :rank]
        store[:, size : size + rank] = np.linalg.qr(new - orthonormal @ (orthonormal.T @ new))[0]
        size += rank
        pivots.append(order[:rank])
    return pivots
