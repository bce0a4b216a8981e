"""The forward problem has conditions on the whole boundary. Its solution is a study's truth.

It is solved by the method of fundamental solutions for Kirchhoff's potential φ = ∫k du / k₀, as the
particular solution of a `Space` with no hidden part. Where the conductivity k or a heat transfer
coefficient h depends on u, a damped Newton iteration takes

    φ ← φ + θ (φ_new − φ),

where φ_new solves the conditions linearized about u(φ), and θ ≤ 1 comes from a trust region.
"""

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
_MOST_STEPS = 60
_SETTLED = 1e-7
"""Newton's method ends when a step changes φ by less than this share of its range."""
_STALE = 0.03
"""The matrix is factorized anew after a step that changes φ by more than this share."""


def closed(body: Body, conditions: Sequence[Condition], is_general: Sequence[bool]) -> Body:
    """Return the body with further conditions that cover its hidden part.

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
    if not any(condition.fixes_constant for condition in whole.conditions):
        raise InputError("fluxes alone leave the level of u open; give u or h on some part")
    return whole


class Forward:
    """An instance maps (n, d) points to u and its (n, d) gradient. It solves when first called."""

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
        """Return u(φ) and ∇u = ∇φ / (dφ/du) at a batch of points."""
        materials = self.body.materials
        u = materials.temperature(points, Functionals.at(points).of(self._potential)[:, 0])
        slopes = Functionals.of_gradients(points).of(self._potential).reshape(-1, len(points))
        return u, (slopes / materials.slope(points, u)).T

    @cached_property
    def _potential(self) -> Basis:
        """This is the solution φ, as one function."""
        body = self.body
        collocation = collocate(body, resolution_of_walls(body), self._fineness)
        uniform = LinearizationPoint.uniform(body.typical_u())
        space = Space(body, uniform, collocation=collocation)
        phi = space.particular
        if not body.is_nonlinear:
            return phi

        at_nodes = Functionals.at(collocation.nodes.points)

        def u(potential: Basis, points: Array) -> Array:
            """Return the (1, points) u of a potential, by the cached kernel at the nodes."""
            at_points = at_nodes if points is collocation.nodes.points else Functionals.at(points)
            return body.materials.temperature(points, at_points.of(potential).T)

        damping = Damping(1, at_nodes.count)
        change = np.inf
        for _ in range(_MOST_STEPS):
            estimate = LinearizationPoint(partial(u, phi))
            if change > _STALE:
                space = Space(body, estimate, collocation=collocation)
            step = space.particular_solution(body, estimate).coefficients - phi.coefficients
            values = at_nodes.of(phi)
            step_values = at_nodes.of(replace(phi, coefficients=step))
            # The small terms keep the range of a uniform field above 0.
            value_range = np.ptp(values) + 1e-6 * np.abs(values).max() + 1e-300
            change = np.abs(step_values).max() / value_range
            theta = damping.shares(step_values.T)
            phi = replace(phi, coefficients=phi.coefficients + step * theta)
            if change < _SETTLED:
                return phi
        raise InputError("the truth does not settle under these tables of k and h")
