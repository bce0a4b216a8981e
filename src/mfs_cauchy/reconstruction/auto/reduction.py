"""This module puts the matrices of all priors in one small orthonormal basis, for cheap SVDs.

However many sensors there are, the data of harmonic fields span few dimensions. So a (rows, K)
matrix Q with orthonormal columns serves for every `Basis` of functions in a `Catalogue`:

    A ≈ Q (QᵀA),

where A is that basis's (rows, functions) matrix at the sensors. Only Q and the QᵀA are kept. Each
`PriorFamily` makes one `Reduction`, and `WhitenedSystem` poses its least-squares problems in it.

1. On a sample of the sensors, pivoted QR picks a skeleton: functions whose data span all others'.
2. A QR factorization of the skeleton's data at all the sensors gives Q. The first column is that of
   the intercept, the one function whose weight has a flat prior.
3. Each QᵀA is computed, and its functions are rotated to its right singular vectors, so that a fit
   can truncate them.

For thousands of sensors in the plane, `Panels` first compress the rows by another matrix with
orthonormal columns. Q is then the product of the two, and is never formed.
"""

import logging
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from ...arrays import Array, spans
from ...body.functions import Basis, Functionals, Sources
from ...equations.laplace import LAPLACE
from ...experiment.observations import ROWS_AT_ONCE, Observations
from .panels import LEAST_ROWS, Panels
from .priors.catalogue import Catalogue

_SAMPLED_POINTS = 600
"""The skeleton is picked on up to this many sensors of a kind, unless the resolution needs more."""
_log = logging.getLogger(__name__)


class ReducedBasis(NamedTuple):
    """This holds the functions of a basis, which may be rotated, and their matrix."""

    functions: Basis
    matrix: Array
    """This is QᵀA, of shape (K, functions). It omits the functions that vanish at the sensors."""


class Reduction:
    """A reduction holds Q, and the matrix QᵀA of each basis in a catalogue.

    Attributes:
        bases: the reduced form of each of the catalogue's bases.
        intercept_norm: the norm of the intercept's data, up to its sign.
    """

    def __init__(self, observations: Observations, catalogue: Catalogue) -> None:
        self.intercept = catalogue.intercept
        # The catalogue lists shells of sources from rough to smooth. Here the smooth come first.
        details = catalogue.details
        shells = [*catalogue.outer[::-1], *catalogue.inner[::-1], *catalogue.net]
        shells += [detail.basis for detail in details[::-1] if detail.hypotheses == 1]
        # These have a run of functions for each of several sites, which a rotation would mix.
        sites = [detail.basis for detail in details if detail.hypotheses > 1]
        bases = [*shells, *sites]

        skeleton = _skeleton(_sample(observations, catalogue), self.intercept, bases)
        self._panels = _panels_for(observations, catalogue, bases)
        projection = self._factorize(observations, [self.intercept, *skeleton])
        self._parts: dict[tuple[Basis, int], Basis] = {}
        self.bases: dict[Basis, ReducedBasis] = {}
        for basis in shells:
            self.bases[basis] = _rotated(basis, projection.of(basis))
        for basis in sites:
            self.bases[basis] = ReducedBasis(basis, projection.of(basis))

    def _factorize(self, observations: Observations, skeleton: list[Basis]) -> Functionals:
        """Find Q from the skeleton's data, and return the linear functionals that give QᵀA."""
        panels = self._panels
        if panels:
            on_panels = Functionals(
                lambda sources: panels.from_skeleton(panels.skeleton.matrix(sources)), panels.size
            )
            columns = np.hstack([on_panels.of(basis) for basis in skeleton])
        else:
            batches = spans(observations.size, ROWS_AT_ONCE // 4)
            column_count = sum(basis.coefficients.shape[1] for basis in skeleton)
            columns = np.empty((observations.size, column_count), order="F")
            for rows in batches:
                functionals = observations.select(rows).functionals()
                columns[rows] = np.hstack([functionals.of(basis) for basis in skeleton])
        # With panels, `_Q` is in their coordinates.
        self._Q, R = qr(columns, mode="economic", overwrite_a=True, check_finite=False)
        self.intercept_norm = float(R[0, 0])

        def projected(sources: Sources) -> Array:
            _log.debug("factorizing")
            if panels:
                return self._Q.T @ on_panels.kernel(sources)
            terms = (
                self._Q[rows].T @ observations.select(rows).matrix(sources) for rows in batches
            )
            return reduce(np.add, terms)

        return Functionals(projected, self._Q.shape[1])

    def to_rows(self, coordinates: Array) -> Array:
        """Return the (rows, n) values Q · coordinates, for (K, n) coordinates."""
        values = self._Q @ coordinates
        return self._panels.to_rows(values) if self._panels else values

    def from_rows(self, values: Array) -> Array:
        """Return the (K, n) coordinates Qᵀ · values, for (rows, n) values."""
        return self._Q.T @ (self._panels.from_rows(values) if self._panels else values)

    def at(self, rows: Array) -> Array:
        """Return the rows of Q that have these indices."""
        return self._panels.at(self._Q, rows) if self._panels else self._Q[rows]

    def gram(self, weights: Array) -> Array:
        """Return the (K, K) Gram matrix QᵀW²Q, where the diagonal W has the (rows,) weights."""
        if (weights == weights[0]).all():
            return weights[0] ** 2 * np.eye(self._Q.shape[1])
        if self._panels:
            return self._panels.gram(self._Q, weights)
        gram = np.zeros((self._Q.shape[1],) * 2)
        for part in spans(len(weights), ROWS_AT_ONCE):
            weighted = self._Q[part] * weights[part, None]
            gram += weighted.T @ weighted
        return gram

    def part(self, basis: Basis, index: int, count: int) -> Basis:
        """Return one of `count` equal runs of a basis's functions, and enter it in `bases`."""
        if count == 1:
            return basis
        if (basis, index) not in self._parts:
            width = basis.coefficients.shape[1] // count
            columns = slice(index * width, (index + 1) * width)
            part = replace(basis, coefficients=basis.coefficients[:, columns])
            self._parts[basis, index] = part
            self.bases[part] = ReducedBasis(part, self.bases[basis].matrix[:, columns])
        return self._parts[basis, index]


def _sample(observations: Observations, catalogue: Catalogue) -> Observations:
    """Thin out dense sensors, but allow two for each source that the hidden boundary needs."""
    body = catalogue.space.body
    dimension = body.domain.dimension
    source_count = catalogue.resolution.sources(body.hidden.sizes.sum(), dimension)
    # `thinned` keeps (dimension − 1)² times as many as it is asked for.
    most = max(_SAMPLED_POINTS, round(2 * source_count / (dimension - 1) ** 2))
    return observations.select(observations.thinned(most))


def _panels_for(
    observations: Observations, catalogue: Catalogue, bases: list[Basis]
) -> Panels | None:
    """Return panels if the rows are many, and the fields are harmonic throughout a plane body."""
    body = catalogue.space.body
    is_plane = body.domain.dimension == 2 and body.equation == LAPLACE
    if observations.size <= LEAST_ROWS or not is_plane or body.materials.regions:
        return None
    distinct = dict.fromkeys(sources for basis in bases for sources in basis.sources)
    return Panels(observations, np.vstack([sources.points for sources in distinct]))


def _rotated(basis: Basis, matrix: Array) -> ReducedBasis:
    """Rotate a basis's functions to the right singular vectors of its (K, functions) matrix.

    That leaves a prior of independent, standard normal weights as it is. The functions whose
    singular values are below the basis's relative `tolerance` come last, and count as `unseen`.
    """
    is_wide = len(matrix) < matrix.shape[1]
    _, sigma, Vt = np.linalg.svd(matrix, full_matrices=is_wide)
    rank = int(np.sum(sigma > basis.tolerance * sigma[0]))
    functions = replace(basis, coefficients=basis.coefficients @ Vt.T, unseen=len(Vt) - rank)
    return ReducedBasis(functions, matrix @ Vt[:rank].T)


def _skeleton(observations: Observations, intercept: Basis, bases: list[Basis]) -> list[Basis]:
    """Return, of each basis, the functions whose data add to the span of all earlier ones.

    This is block Gram–Schmidt, which starts with the intercept. What it leaves of each basis's
    matrix is truncated by a pivoted QR, at the basis's relative `tolerance`.
    """
    row_count = observations.size
    intercept_data = observations.data_of(intercept)
    span = np.empty((row_count, row_count), order="F")  # its first `size` columns are in use
    span[:, :1] = intercept_data / np.linalg.norm(intercept_data)
    size = 1
    skeleton = []
    functionals = observations.functionals()
    for basis in bases:
        earlier = span[:, :size]
        matrix = functionals.of(basis)
        threshold = basis.tolerance * np.linalg.norm(matrix)
        matrix -= earlier @ (earlier.T @ matrix)
        q, r, pivots = qr(matrix, mode="economic", pivoting=True, check_finite=False)
        rank = int(np.sum(np.abs(np.diag(r)) > threshold))
        rank = min(rank, row_count - size)
        new = q[:, :rank]
        # Orthogonalizing twice restores what the first subtraction lost to cancellation.
        span[:, size : size + rank] = np.linalg.qr(new - earlier @ (earlier.T @ new)).Q
        size += rank
        skeleton.append(replace(basis, coefficients=basis.coefficients[:, pivots[:rank]]))
    return skeleton
