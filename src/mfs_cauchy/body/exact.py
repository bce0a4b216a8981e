"""A known condition that says `exact` takes its values from the problem's exact solution."""

from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from ..equations.solutions import ExactSolution
from ..geometry.patches import Patches
from .conditions import Condition
from .description import Body
from .placeholders import is_exact
from .quantities import BoundaryFunction
from .surface import Surface


def with_ones_for_exact(body: Body) -> Body:
    """Return the body with 1 in place of `exact`, so that it can be built before its solution."""
    known = [
        {key: 1.0 if is_exact(value) else value for key, value in entry.items()}
        for entry in body["known"]
    ]
    return {**body, "known": known}


def with_exact_values(body: Body, surface: Surface, solution: ExactSolution) -> Body:
    """Put functions in place of `exact`. The surface is that of `with_ones_for_exact`."""
    known = []
    for entry, condition in zip(body["known"], surface.conditions, strict=True):
        exact = ExactValues(condition, surface, solution)
        function = BoundaryFunction(exact.on_patches, lambda *x, own=exact: own.at_coordinates(*x))
        known.append({key: function if is_exact(x) else x for key, x in entry.items()})
    return {**body, "known": known}


class ExactValues:
    """This gives the values with which the exact solution satisfies a condition."""

    def __init__(self, condition: Condition, surface: Surface, solution: ExactSolution) -> None:
        self._condition = condition
        self._surface = surface
        self._solution = solution

    def on_patches(self, patches: Patches) -> Array:
        """Return the (1, patches) values."""
        u, gradient = self._solution(patches.points)
        dudn = np.sum(gradient * patches.normals, axis=1)
        flux = -self._surface.materials.nominal(patches.points) * dudn
        return np.atleast_2d(self._condition.values_for(patches, u, dudn, flux))

    def at_coordinates(self, *coordinates: Array) -> Array:
        """Return the values at the nearest boundary points, or NaN away from the condition's part.

        A user's method gets this function, and must learn nothing of the hidden part from it.
        """
        grid = np.stack(np.broadcast_arrays(*coordinates), axis=-1)
        points = grid.reshape(-1, grid.shape[-1]).astype(float)
        nearest, owner = self._surface.domain.nearest(points)
        exact = self.on_patches(Patches(nearest.feet, nearest.normals, 0 * owner, owner, 0 * owner))
        tree, reach = self._part
        return np.where(tree.query(points)[0] < reach, exact, np.nan).reshape(grid.shape[:-1])

    @cached_property
    def _part(self) -> tuple[Any, float]:
        """This is a k-d tree of the part's patches, and twice the width of the largest."""
        from scipy.spatial import KDTree  # known conditions need SciPy anyway

        surface = self._surface
        covered = surface.patches.select(self._condition.covers(surface.patches))
        return KDTree(covered.points), 2 * covered.sizes.max() ** (
            1 / (surface.domain.dimension - 1)
        )
