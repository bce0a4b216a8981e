"""One SVD gives the Tikhonov solutions for every α and for many right-hand sides.

With the thin SVD A = UΣVᵀ, β = Uᵀb and the filter factors γ = σ²/(σ² + α²):

    w = argmin ‖Aw − b‖² + α²‖w‖² = V (γβ/σ)
    ‖Aw − b‖² = Σ(1−γ)²β² + ‖b − Uβ‖²
    ‖w‖² = Σ(γβ/σ)²

The regularization path is w as a function of α. A solution's coordinates are Vᵀw. A draw is one
right-hand side b, such as one sample of the noise.

`reconstruction/tikhonov/` factorizes its matrix as a `Decomposition`, and projects the data to get
a `RegularizationPath`. The criteria for α evaluate their scores on that.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array

GRID_POINTS = 200
"""The criteria scan this many values of α, which are evenly spaced in ln α."""
MAX_SOURCES = 2000
"""A user may ask for at most this many sources, which make the columns of A."""
MAX_ENTRIES = 50_000_000
"""This is the most entries that a matrix may have. Its SVD then needs about 2 GB."""
EPSILON = float(np.finfo(float).eps)
_ROUNDING = 16 * EPSILON
"""Singular values below this share of the largest are rounding error, so the grid stops there."""
_CANCELLATION = 1e-4
"""If ‖b‖² − ‖β‖² is below this share of ‖b‖², the subtraction has lost too many digits."""


class Filters:
    """The filter factors γ = σ²/(σ² + α²) are `factors`, and 1 − γ is `complements`.

    α has the shape (n,), shared by all right-hand sides, or (draws, n). The factors have α's
    shape, with σ along a further, last axis.
    """

    def __init__(self, sigma: Array, alpha: Array) -> None:
        self.sigma = sigma
        self.alpha = alpha
        alpha_squared = alpha[..., None] ** 2
        inverse = 1 / (sigma**2 + alpha_squared + np.finfo(float).tiny)  # finite if σ = α = 0
        self.factors = sigma**2 * inverse
        self.complements = alpha_squared * inverse  # 1 − γ itself would cancel

    @cached_property
    def gain(self) -> Array:
        """The gain γ/σ turns β into the solution's coordinates. It is 0 where σ is 0."""
        return self.factors / np.where(self.sigma > 0, self.sigma, 1)


class Decomposition:
    """A decomposition is the thin SVD of a matrix, A = U diag(sigma) Vᵀ, with σ descending."""

    def __init__(self, matrix: Array, complete: bool = False) -> None:
        """Factorize the matrix. With `complete`, V spans the null space of a wide matrix too."""
        wide = matrix.shape[0] < matrix.shape[1]
        self.U, self.sigma, Vt = np.linalg.svd(matrix, full_matrices=complete and wide)
        self.V = Vt.T

    @cached_property
    def grid(self) -> Filters:
        """These are the filter factors on the ascending grid of α that criteria search."""
        lowest = max(self.sigma[-1], _ROUNDING * self.sigma[0])
        return Filters(self.sigma, np.geomspace(lowest, self.sigma[0], GRID_POINTS))

    def project(self, b: Array) -> "RegularizationPath":
        """Return the regularization path of the right-hand sides b, of shape (draws, rows)."""
        beta = b @ self.U
        squared_norms = np.einsum("ij,ij->i", b, b)
        return self.path(b, beta, squared_norms)

    def path(self, b: Array, beta: Array, squared_norms: Array) -> "RegularizationPath":
        """Return the regularization path of b, given β = Uᵀb and each draw's ‖b‖².

        The shapes are (draws, rows), (draws, singular values) and (draws,).
        """
        # ‖b − Uβ‖² = ‖b‖² − ‖β‖² saves a matrix product, but cancels if b is almost in A's range.
        outside = squared_norms - np.einsum("ij,ij->i", beta, beta)
        cancelled = outside < _CANCELLATION * squared_norms
        if cancelled.any():
            if self.U.shape[0] > self.U.shape[1]:
                residual = b[cancelled] - beta[cancelled] @ self.U.T
                outside[cancelled] = np.einsum("ij,ij->i", residual, residual)
            else:  # a square U spans every b
                outside[cancelled] = 0
        return RegularizationPath(self, beta, outside, b.shape[1])


@dataclass
class RegularizationPath:
    """A path holds the Tikhonov solutions for all α. Results have the draws on their first axis."""

    svd: Decomposition
    beta: Array
    """This is β = Uᵀb, of shape (draws, singular values)."""
    outside: Array
    """This is each draw's ‖b − Uβ‖², the squared residual that no solution can reduce."""
    rows: int
    """This is the number of rows of A."""
    noise_norm: Array | None = None
    """This is each draw's ‖noise‖, where it is known."""
    error_of: Callable[[Array], Array] | None = None
    """This maps solutions' coordinates to their true errors. No criterion but `oracle` gets it."""
    intercept: Array | None = None
    """This is each draw's weight of the unpenalized unknown, if any. It is the last coordinate."""

    def __len__(self) -> int:
        return len(self.beta)

    def __getitem__(self, draws: slice | Array) -> "RegularizationPath":
        """Return the path of the selected draws alone."""
        return replace(
            self,
            beta=self.beta[draws],
            outside=self.outside[draws],
            noise_norm=None if self.noise_norm is None else self.noise_norm[draws],
            intercept=None if self.intercept is None else self.intercept[draws],
        )

    @cached_property
    def _beta_squared(self) -> Array:
        return self.beta**2

    def filters(self, alpha: Array) -> Filters:
        """Return the filter factors at α, which has the shape (n,) or (draws, n)."""
        return Filters(self.svd.sigma, alpha)

    def total(self, factors: Array) -> Array:
        """Return Σ factors · β² over the singular values, of shape (draws, α).

        `factors` is (α, singular values) if all draws share α, and the sum is then one matrix
        product. Otherwise it is (draws, α, singular values).
        """
        if factors.ndim == 2:
            return self._beta_squared @ factors.T
        return np.einsum("dak,dk->da", factors, self._beta_squared)

    def squared_residual(self, filters: Filters) -> Array:
        """Return ‖Aw − b‖² = Σ(1−γ)²β² + ‖b − Uβ‖², of shape (draws, α)."""
        return self.total(filters.complements**2) + self.outside[:, None]

    def squared_norm(self, filters: Filters) -> Array:
        """Return ‖w‖² = Σ(γβ/σ)², of shape (draws, α)."""
        return self.total(filters.gain**2)

    def coordinates(self, filters: Filters) -> Array:
        """Return Vᵀw = γβ/σ, of shape (draws, α, singular values), then any `intercept`."""
        return self.with_intercept(filters.gain * self.beta[:, None])

    def with_intercept(self, coordinates: Array) -> Array:
        """Append each draw's intercept, if any, to (draws, …, singular values) coordinates."""
        if self.intercept is None:
            return coordinates
        further_axes = tuple(range(1, coordinates.ndim))
        intercept = np.expand_dims(self.intercept, further_axes)
        last_column = np.broadcast_to(intercept, (*coordinates.shape[:-1], 1))
        return np.concatenate([coordinates, last_column], axis=-1)

    def coordinates_at(self, alpha: Array) -> Array:
        """Return the (draws, coordinates) solutions Vᵀw, given one α for each draw."""
        filters = self.filters(alpha[:, None])
        return self.coordinates(filters)[:, 0]
