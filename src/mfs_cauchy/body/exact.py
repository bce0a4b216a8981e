"""A known condition that says `exact` takes its values from the problem's exact solution.

A study's config builds such a body in two steps: first with 1 in place of `exact`, and then with
functions that evaluate the solution on that first body. An `ExactSolution` maps (n, d) points to
(n,) values and (n, d) gradients.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from ..equations.solutions import ExactSolution
from ..geometry.quadrature import Quadrature
from .body import Body
from .conditions import Condition
from .description import BodyDescription
from .placeholders import is_exact
from .quantities import BoundaryFunction


def with_ones_for_exact(description: BodyDescription) -> BodyDescription:
    """Put 1 in place of `exact`, so that the body can be built before its solution is known."""
    known = [
        {key: 1.0 if is_exact(value) else value for key, value in entry.items()}
        for entry in description["known"]
    ]
    return {**description, "known": known}


def with_exact_values(
    description: BodyDescription, body: Body, solution: ExactSolution
) -> BodyDescription:
    """Put functions in place of `exact`. The body is the one built from `with_ones_for_exact`."""
    known = []
    for entry, condition in zip(description["known"], body.conditions, strict=True):
        exact = ExactValues(condition, body, solution)
        function = BoundaryFunction(exact.on_nodes, exact.at_coordinates)
        known.append({key: function if is_exact(value) else value for key, value in entry.items()})
    return {**description, "known": known}


class ExactValues:
    """An instance gives the values with which the exact solution satisfies a condition."""

    def __init__(self, condition: Condition, body: Body, solution: ExactSolution) -> None:
        self._condition = condition
        self._body = body
        self._solution = solution

    def on_nodes(self, nodes: Quadrature) -> Array:
        """Return the (1, nodes) values."""
        u, gradient = self._solution(nodes.points)
        dudn = np.sum(gradient * nodes.normals, axis=1)
        flux = -self._body.materials.nominal(nodes.points) * dudn
        return np.atleast_2d(self._condition.values_for(nodes, u, dudn, flux))

    def at_coordinates(self, *coordinates: Array) -> Array:
        """Return the values at the nearest boundary points, or NaN away from the condition's part.

        A user's method gets this function, and must learn nothing of the hidden part from it.
        """
        grid = np.stack(np.broadcast_arrays(*coordinates), axis=-1)
        points = grid.reshape(-1, grid.shape[-1]).astype(float)
        nearest, owner = self._body.domain.nearest(points)
        unused = np.zeros_like(owner)
        feet = Quadrature(
            nearest.feet, nearest.normals, sizes=unused, owner=owner, fractions=unused
        )
        exact = self.on_nodes(feet)
        tree, reach = self._part
        distances, _ = tree.query(points)
        return np.where(distances < reach, exact, np.nan).reshape(grid.shape[:-1])

    @cached_property
    def _part(self) -> tuple[Any, float]:
        """This is a k-d tree of the part's nodes, and twice the width of its largest element."""
        from scipy.spatial import KDTree  # known conditions need SciPy anyway

        body = self._body
        covered = body.nodes.select(self._condition.covers(body.nodes))
        width = covered.sizes.max() ** (1 / (body.domain.dimension - 1))
        return KDTree(covered.points), 2 * width
