"""Users may write a study's exact solution in Python. This module loads it and adds its gradient.

An `ExactSolution` maps (n, d) points to (n,) values and (n, d) gradients. If the user's function
gives no gradient, that comes from finite differences along a direction d, with the step h:

    central    d·∇u ≈ Σₖ wₖ (u(x + khd) − u(x − khd)) / h
    forward    d·∇u ≈ Σₖ wₖ u(x + khd) / h
"""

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
_CENTRAL_STEP = 5e-4
"""This is h for the central differences, in units of the domain's radius."""
_FORWARD_STEP = 1e-5
"""This is h for the forward differences, in units of the domain's radius."""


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
            columns = [np.full(len(points), part, float) for part in result]
            u, *slopes = columns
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
    central = _central(u, points, _CENTRAL_STEP * size)
    inward = _inward(u, points, normals, _FORWARD_STEP * size)
    coarser = _inward(u, points, normals, 2 * _FORWARD_STEP * size)
    # A clear disagreement is ten times the inward differences' estimated error, plus rounding.
    error = np.abs(inward - coarser).max(axis=1)
    allowed = 10 * np.maximum(error, np.quantile(error, 0.9)) + 1e-7 * np.abs(inward).max()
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
