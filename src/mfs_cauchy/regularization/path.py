"""One SVD gives the Tikhonov solutions for every α and for many right-hand sides.

With A = UΣVᵀ, β = Uᵀb and the filter factors γ = σ²/(σ² + α²):

    w = argmin ‖Aw − b‖² + α²‖w‖² = V (γβ/σ)

A solution's coordinates are Vᵀw. A draw is one right-hand side b.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array

GRID_POINTS = 200
MAX_SOURCES = 2000
MAX_ENTRIES = 50_000_000
"""This is the most entries that a matrix may have. Its SVD then needs about 2 GB."""
EPSILON = float(np.finfo(float).eps)


class Filters:
    """The filter factors γ = σ²/(σ² + α²) are `factors`, and 1 − γ is `complements`.

    α has the shape (n,), shared by all right-hand sides, or (draws, n). The factors have α's
    shape, with σ along a further, last axis.
    """

    def __init__(self, sigma: Array, alpha: Array) -> None:
        self.sigma = sigma
        self.alpha = alpha
        squared = alpha[..., None] ** 2
        inverse = 1 / (sigma**2 + squared + np.finfo(float).tiny)
        self.factors = sigma**2 * inverse
        self.complements = squared * inverse  # not 1 − passed, which cancels

    @cached_property
    def gain(self) -> Array:
        """The gain γ/σ turns β into the solution's coordinates. It is 0 where σ is 0."""
        return self.factors / np.where(self.sigma > 0, self.sigma, 1)


class Decomposition:
    """This is the thin SVD of a matrix, A = U diag(sigma) Vᵀ."""

    def __init__(self, matrix: Array, complete: bool = False) -> None:
        """Factorize the matrix. With `complete`, V spans the null space of a wide matrix too."""
        wide = matrix.shape[0] < matrix.shape[1]
        self.U, self.sigma, Vt = np.linalg.svd(matrix, full_matrices=complete and wide)
        self.V = Vt.T

    @cached_property
    def grid(self) -> Filters:
        """These are the filter factors on the ascending grid of α that criteria search."""
        lowest = max(self.sigma[-1], 16 * EPSILON * self.sigma[0])
        return Filters(self.sigma, np.geomspace(lowest, self.sigma[0], GRID_POINTS))

    def project(self, b: Array) -> "RegularizationPath":
        """Return the regularization path of the right-hand sides b, of shape (draws, rows)."""
        return self.path(b, b @ self.U, np.einsum("ij,ij->i", b, b))

    def path(self, b: Array, beta: Array, squared_norms: Array) -> "RegularizationPath":
        """Return the regularization path of b, given β = Uᵀb and each draw's ‖b‖²."""
        # Pythagoras saves a matrix product, but cancels where b lies almost in the range.
        outside = squared_norms - np.einsum("ij,ij->i", beta, beta)
        cancelled = outside < 1e-4 * squared_norms
        if cancelled.any():
            rest = b[cancelled] - beta[cancelled] @ self.U.T
            tall = self.U.shape[0] > self.U.shape[1]
            outside[cancelled] = tall * np.einsum("ij,ij->i", rest, rest)
        return RegularizationPath(self, beta, outside, b.shape[1])


@dataclass
class RegularizationPath:
    """This holds the Tikhonov solutions for all α. Results have the draws on their first axis."""

    svd: Decomposition
    beta: Array
    """This is β = Uᵀb, of shape (draws, singular values)."""
    outside: Array
    """This is each draw's ‖b − Uβ‖², the squared residual that no solution can reduce."""
    rows: int
    noise_norm: Array | None = None
    """This is each draw's ‖noise‖, where it is known."""
    error_of: Callable[[Array], Array] | None = None
    """This maps solutions' coordinates to their true errors. No criterion but `oracle` gets it."""
    intercept: Array | None = None
    """This is each draw's weight of the unpenalized unknown, if any. It is the last coordinate."""

    def __len__(self) -> int:
        return len(self.beta)

    def __getitem__(self, draws: slice | Array) -> "RegularizationPath":
        noise, intercept = (
            None if array is None else array[draws] for array in (self.noise_norm, self.intercept)
        )
        beta = self.beta[draws]
        outside = self.outside[draws]
        return replace(self, beta=beta, outside=outside, noise_norm=noise, intercept=intercept)

    @cached_property
    def _power(self) -> Array:
        return self.beta**2

    def filters(self, alpha: Array) -> Filters:
        return Filters(self.svd.sigma, alpha)

    def total(self, factors: Array) -> Array:
        """Return Σ factors · β² over the singular values, of shape (draws, α).

        If all draws share α, that is one matrix product.
        """
        if factors.ndim == 2:
            return self._power @ factors.T
        return np.einsum("dak,dk->da", factors, self._power)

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
        """Append the unknown that is not penalized. Draws run along the first axis."""
        if self.intercept is None:
            return coordinates
        intercept = self.intercept.reshape(-1, *[1] * (coordinates.ndim - 1))
        return np.concatenate(
            [coordinates, np.broadcast_to(intercept, coordinates[..., :1].shape)], -1
        )

    def coordinates_at(self, alpha: Array) -> Array:
        """Return the (draws, coordinates) solutions Vᵀw, given one α for each draw."""
        return self.coordinates(self.filters(alpha[:, None]))[:, 0]
