"""The forward problem has conditions on the whole surface. Its solution is a study's truth."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ..arrays import Array, spans
from ..errors import InputError, PartError, coordinates
from .body import Body
from .collocation import collocate
from .conditions import Condition
from .damping import Damping
from .functions import Basis, Functionals
from .linearization import LinearizationPoint
from .resolution import resolution_of_walls
from .space import Space

FINENESS = 1.5
"""The truth's sources are this much denser than a reconstruction's, to avoid an inverse crime."""
_MOST_STEPS, _SETTLED, _STALE = 60, 1e-7, 0.03
"""These limit Newton's method. The last two are changes in a step, relative to the range of u.

The iteration ends below `_SETTLED`, and the matrix is factorized anew above `_STALE`.
"""


def closed(body: Body, conditions: Sequence[Condition], is_general: Sequence[bool]) -> Body:
    """Return the surface with further conditions that cover its hidden part.

    A condition that is marked in `is_general` names no part, and so covers all that is hidden.
    """
    for index, condition in enumerate(conditions):
        if not condition.is_known:
            raise PartError(index, "the truth has nothing `unknown`; that belongs under `known`")
    conditions = [
        replace(condition, covers=lambda nodes: nodes.owner >= 0) if general else condition
        for condition, general in zip(conditions, is_general, strict=True)
    ]
    body.check_parts(conditions, body.hidden, "the boundary that `known` leaves open")
    whole = body.with_conditions([*body.conditions, *conditions])
    bare = whole.hidden.points
    if len(bare):
        raise InputError(
            f"the boundary has no condition at {coordinates(bare[len(bare) // 2], 4)}; together "
            "with `known`, these must cover all of it"
        )
    if not any(condition.fixes_level for condition in whole.conditions):
        raise InputError("fluxes alone leave the level of u open; give u or h on some part")
    return whole


class Forward:
    """This maps (n, d) points to u and its (n, d) gradient. It solves when it is first called."""

    def __init__(self, body: Body, fineness: float = FINENESS) -> None:
        self.body = body
        self._fineness = fineness

    @cached_property
    def coarser(self) -> "Forward":
        """This is a coarser solution, whose difference from this one bounds this one's error."""
        return Forward(self.body, 1.0)

    def __call__(self, points: Array) -> tuple[Array, Array]:
        parts = [self._at(points[part]) for part in spans(len(points), 1024)]
        return np.concatenate([u for u, _ in parts]), np.vstack([slopes for _, slopes in parts])

    def _at(self, points: Array) -> tuple[Array, Array]:
        materials = self.body.materials
        u = materials.temperature(points, Functionals.at(points).of(self._potential)[:, 0])
        slopes = Functionals.of_gradients(points).of(self._potential).reshape(-1, len(points))
        return u, (slopes / materials.slope(points, u)).T

    @cached_property
    def _potential(self) -> Basis:
        """This is φ. Where k or h depends on u, it comes from Newton's method with damping."""
        body = self.body
        collocation = collocate(self.body, resolution_of_walls(self.body), self._fineness)
        space = Space(
            body, LinearizationPoint.uniform(body.typical_level()), collocation=collocation
        )
        if not body.is_nonlinear:
            return space.particular
        functionals = Functionals.at(collocation.nodes.points)
        basis = space.particular
        before = np.inf

        def u(basis: Basis, points: Array) -> Array:
            at_points = (
                functionals if points is collocation.nodes.points else Functionals.at(points)
            )
            return body.materials.temperature(points, at_points.of(basis).T)

        damping = Damping(1, functionals.count)
        for _ in range(_MOST_STEPS):
            estimate = LinearizationPoint(partial(u, basis))
            if before > _STALE:
                space = Space(body, estimate, collocation=collocation)
            step = space.particular_solution(body, estimate).coefficients - basis.coefficients
            values, moved = (
                functionals.of(replace(basis, coefficients=coefficients))
                for coefficients in (basis.coefficients, step)
            )
            change = np.abs(moved).max() / (np.ptp(values) + 1e-6 * np.abs(values).max() + 1e-300)
            basis = replace(basis, coefficients=basis.coefficients + step * damping.shares(moved.T))
            before = change
            if before < _SETTLED:
                return basis
        raise InputError("the truth does not settle under these tables of k and h")
