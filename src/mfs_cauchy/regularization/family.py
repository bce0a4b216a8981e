"""Every Tikhonov solution, argmin ‖Aw − b‖² + α²‖w‖², of many right-hand sides from one SVD."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array

GRID_POINTS = 200
MAX_SOURCES = 2000
MAX_ENTRIES = 50_000_000
"""Of a matrix; its SVD then needs about 2 GB."""
EPSILON = float(np.finfo(float).eps)


class Filters:
    """The factors γ = σ²/(σ² + α²) and 1 − γ, with σ along the last axis.

    α has the shape (n,), shared by all right-hand sides, or (draws, n).
    """

    def __init__(self, sigma: Array, alpha: Array) -> None:
        self.sigma = sigma
        self.alpha = alpha
        squared = alpha[..., None] ** 2
        inverse = 1 / (sigma**2 + squared + np.finfo(float).tiny)
        self.passed = sigma**2 * inverse
        self.stopped = squared * inverse  # not 1 − passed, which cancels

    @cached_property
    def gain(self) -> Array:
        """γ/σ, which turns β into the solution's coordinates; 0 where σ is."""
        return self.passed / np.where(self.sigma > 0, self.sigma, 1)


class Decomposition:
    """The thin SVD of a matrix."""

    def __init__(self, matrix: Array, complete: bool = False) -> None:
        """With `complete`, V spans the null space of a wide matrix too."""
        wide = matrix.shape[0] < matrix.shape[1]
        self.U, self.sigma, Vt = np.linalg.svd(matrix, full_matrices=complete and wide)
        self.V = Vt.T

    @cached_property
    def grid(self) -> Filters:
        """The values of α that criteria search, ascending."""
        lowest = max(self.sigma[-1], 16 * EPSILON * self.sigma[0])
        return Filters(self.sigma, np.geomspace(lowest, self.sigma[0], GRID_POINTS))

    def project(self, b: Array) -> "RegularizationPath":
        """The solutions for the right-hand sides b, of shape (draws, rows)."""
        return self.family(b, b @ self.U, np.einsum("ij,ij->i", b, b))

    def family(self, b: Array, beta: Array, squared_norms: Array) -> "RegularizationPath":
        """The same, for a caller that has Uᵀb and ‖b‖² already."""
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
    """The solutions for all α. Results have the right-hand sides ("draws") on the first axis."""

    svd: Decomposition
    beta: Array
    """Uᵀb."""
    outside: Array
    """‖b − Uβ‖²."""
    rows: int
    noise_norm: Array | None = None
    """‖noise‖ of each draw, where it is known."""
    error_of: Callable[[Array], Array] | None = None
    """The true error of solutions' coordinates. Given to `oracle` and to no other criterion."""
    free: Array | None = None
    """The weight of an unknown that is not penalized, if any. It is the last coordinate."""

    def __len__(self) -> int:
        return len(self.beta)

    def __getitem__(self, draws: slice | Array) -> "RegularizationPath":
        noise, free = (None if x is None else x[draws] for x in (self.noise_norm, self.free))
        beta = self.beta[draws]
        outside = self.outside[draws]
        return replace(self, beta=beta, outside=outside, noise_norm=noise, free=free)

    @cached_property
    def _power(self) -> Array:
        return self.beta**2

    def filters(self, alpha: Array) -> Filters:
        return Filters(self.svd.sigma, alpha)

    def total(self, factors: Array) -> Array:
        """Σ factors · β² over the singular values: one matrix product if α is shared."""
        if factors.ndim == 2:
            return self._power @ factors.T
        return np.einsum("dak,dk->da", factors, self._power)

    def squared_residual(self, filters: Filters) -> Array:
        return self.total(filters.stopped**2) + self.outside[:, None]

    def squared_norm(self, filters: Filters) -> Array:
        return self.total(filters.gain**2)

    def coordinates(self, filters: Filters) -> Array:
        """Vᵀw, of shape (draws, α, singular values)."""
        return self.with_free(filters.gain * self.beta[:, None])

    def with_free(self, coordinates: Array) -> Array:
        """Append the unknown that is not penalized. Draws run along the first axis."""
        if self.free is None:
            return coordinates
        free = self.free.reshape(-1, *[1] * (coordinates.ndim - 1))
        return np.concatenate([coordinates, np.broadcast_to(free, coordinates[..., :1].shape)], -1)

    def coordinates_at(self, alpha: Array) -> Array:
        """Vᵀw for one α a draw."""
        return self.coordinates(self.filters(alpha[:, None]))[:, 0]
