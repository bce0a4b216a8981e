"""Users may write exact solutions in Python. A missing gradient comes from finite differences."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array
from ..geometry.domain import Domain
from ..user_code import load_function
from .solutions import ExactSolution

Values = Callable[[Array], Array]
"""Such a function maps (n, d) points to the (n,) values of u."""
_CENTRAL = {1: 45 / 60, 2: -9 / 60, 3: 1 / 60}
"""This maps steps to weights in a central difference of sixth order, whose error is near 1e-12."""
_FORWARD = {0: -25 / 12, 1: 4, 2: -3, 3: 4 / 3, 4: -1 / 4}
"""This maps steps to weights in a forward difference of fourth order."""
_TILT = 0.4
"""This is τ in the directions τeᵢ − n, which tilt from the inward normal −n towards each axis."""


def user_function(reference: str, folder: str | None, domain: Domain) -> ExactSolution:
    """Load the function "module:name" as an exact solution.

    It takes (x, y[, z]), and returns u or (u, ∂u/∂x, ∂u/∂y, …).
    """
    function = load_function(reference, folder)

    def values(points: Array) -> Array:
        return np.full(len(points), function(*points.T), float)

    def solution(points: Array) -> tuple[Array, Array]:
        result = function(*points.T)
        if isinstance(result, tuple):
            u, *slopes = (np.full(len(points), part, float) for part in result)
            return u, np.column_stack(slopes)
        return np.full(len(points), result, float), _gradient(values, points, domain)

    return solution


def _gradient(u: Values, points: Array, domain: Domain) -> Array:
    """Return the (n, d) gradient by central differences, unless inward ones clearly disagree.

    Central ones are the more accurate, but reach beyond the boundary, where u may have a branch
    cut or no value.
    """
    size = domain.outer.radius
    normals = domain.nearest(points)[0].normals
    central = _central(u, points, 5e-4 * size)
    inward, coarser = (_inward(u, points, normals, step * size) for step in (1e-5, 2e-5))
    doubt = np.abs(inward - coarser).max(axis=1)
    allowed = 10 * np.maximum(doubt, np.quantile(doubt, 0.9)) + 1e-7 * np.abs(inward).max()
    is_broken = np.isnan(central).any(axis=1) | (np.abs(central - inward).max(axis=1) > allowed)
    return np.where(is_broken[:, None], inward, central)


def _central(u: Values, points: Array, step: float) -> Array:
    """Return the (n, d) gradient by central differences."""
    slopes = [
        sum(weight * (u(points + k * h) - u(points - k * h)) for k, weight in _CENTRAL.items())
        for h in step * np.eye(points.shape[1])
    ]
    return np.column_stack(slopes) / step


def _inward(u: Values, points: Array, normals: Array, step: float) -> Array:
    """Return the (n, d) gradient by one-sided differences that point into the domain.

    It is ∂u/∂xᵢ = (D(τeᵢ − n) − D(−n)) / τ, where D is a forward difference along a direction.
    """

    def along(directions: Array) -> Array:
        terms = [weight * u(points + k * step * directions) for k, weight in _FORWARD.items()]
        return np.sum(terms, axis=0) / step

    tilted = np.column_stack([along(_TILT * axis - normals) for axis in np.eye(points.shape[1])])
    return (tilted - along(-normals)[:, None]) / _TILT
