"""The boundary and interface conditions become linear equations for φ about an estimate û of u.

Each of the `conditions` is a ∂φ/∂n + bφ = g. With s = dφ/du, the other equations are

    interfaces    k₀ ∂φ/∂n and (φ − φ(û))/s are each the same on both sides
    hidden        (k₀/k̄) ∂φ/∂n + κφ is what the prior varies; on a face of unknown shape, φ is given

They hold exactly once û is the solution, whatever b and s on their left-hand sides. So those can be
shared by many frames and kept for many passes, while the right-hand sides follow each û and any
change of the inputs.

Here k₀ is a material's nominal conductivity, and k̄ its geometric mean over the hidden part.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..geometry.quadrature import Quadrature
from .body import Body
from .collocation import BESIDE
from .conditions import HIDDEN, SAME_FLUX, SAME_U, Condition, State
from .functions import Sources
from .materials import Materials


class LinearizationPoint(NamedTuple):
    """An estimate û is the field about which the conditions are linearized."""

    u: Callable[[Array], Array]
    """This maps (points, d) coordinates to the (1 or frames, points) values of û."""
    frames: Array | slice = slice(None)
    """These are the experiment's frames to which the rows of û belong."""

    @classmethod
    def uniform(cls, u: float) -> "LinearizationPoint":
        return cls(lambda points: np.full((1, len(points)), u))

    def towards(self, other: "LinearizationPoint", shares: Array) -> "LinearizationPoint":
        """Return this one, moved by the (frames,) shares of the way to the other."""
        if (shares == 1).all():
            return other
        weights = shares[:, None]
        return LinearizationPoint(
            lambda x: (1 - weights) * self.u(x) + weights * other.u(x), other.frames
        )

    def of(self, chosen: Array) -> "LinearizationPoint":
        """Return the estimate in those of its frames that the mask picks."""
        assert not isinstance(self.frames, slice)
        return LinearizationPoint(lambda points: self.u(points)[chosen], self.frames[chosen])


class Terms(NamedTuple):
    """These are the functionals directions · ∇φ + of_u · φ, one at each point."""

    points: Array
    directions: Array
    of_u: Array

    def of(self, sources: Sources) -> Array:
        """Return the (points, functions) values of the functionals on a basis."""
        matrix = np.zeros((len(self.points), sources.size))
        sloped = self.directions.any(axis=1)
        valued = self.of_u != 0
        matrix[sloped] = sources.values(self.points[sloped], self.directions[sloped])
        matrix[valued] += self.of_u[valued, None] * sources.values(self.points[valued])
        return matrix

    def select(self, chosen: Array | slice) -> "Terms":
        return Terms(*(array[chosen] for array in self))


class Equations(NamedTuple):
    """The left-hand side at each patch is its `near` terms less its `far` ones.

    The far terms lie beyond an interface, and are 0 at any other patch.
    """

    near: Terms
    far: Terms

    def of(self, sources: Sources) -> Array:
        """Return the (patches, functions) collocation matrix of a basis."""
        matrix = self.near.of(sources)
        beyond = (self.far.of_u != 0) | self.far.directions.any(1)
        matrix[beyond] -= self.far.select(beyond).of(sources)
        return matrix

    def select(self, chosen: Array | slice) -> "Equations":
        return Equations(self.near.select(chosen), self.far.select(chosen))

    @property
    def of_constant(self) -> Array:
        """These are the (patches,) left-hand sides for φ = 1."""
        return np.asarray(self.near.of_u - self.far.of_u)

    def to_units_of_u(self, reach: Array | float) -> Array:
        """Return the (patches,) factors that scale each equation's residual to units of u.

        An error in the slope is taken to act over the length `reach`.
        """
        of_dudn = sum(np.linalg.norm(terms.directions, axis=1) for terms in self)
        return np.asarray(1 / (np.maximum(self.near.of_u, self.far.of_u) + of_dudn / reach))


class Linearization:
    """This gives the left-hand sides about one estimate, and the right-hand sides about any."""

    def __init__(self, body: Body, kappa: float, estimate: LinearizationPoint) -> None:
        self.body = body
        self.estimate = estimate
        self.kappa = kappa
        self._hidden_u = 0.0
        self._hidden_k = 1.0
        # u on the hidden part must not jump between materials.
        if body.materials.regions and len(points := body.hidden.points[::20]):
            self._hidden_u = float(estimate.u(points).mean())
            self._hidden_k = np.exp(np.log(body.materials.nominal(points)).mean())

    def factors_of_u(self, nodes: Quadrature) -> Array:
        """Return the coefficients of φ on the near and far side, as (2, 1 or frames, patches)."""
        body = self.body
        labels = self.body.labels(nodes)
        materials = body.materials
        points = nodes.points
        u = self.estimate.u(points) if body.is_nonlinear else np.zeros((1, len(points)))
        near, far = factors = np.zeros((2, *u.shape))
        slope = materials.slope(points, u)
        near[:, labels == HIDDEN] = self.kappa
        for index, condition in body.known.items():
            covered = labels == index
            state = _state(
                condition, nodes.select(covered), materials, u[:, covered], self.estimate
            )
            near[:, covered] = condition.b(state)
        if materials.regions:
            joined = labels == SAME_U
            hidden = labels == HIDDEN
            near[:, joined] = 1 / slope[:, joined]
            far[:, joined] = 1 / materials.slope(self._beyond(nodes)[joined], u[:, joined])
            near[:, hidden] /= materials.slope(
                points[hidden], np.full(hidden.sum(), self._hidden_u)
            )
        if body.unknown_shape:
            near[:, labels == HIDDEN] = 1
        return factors

    def _beyond(self, nodes: Quadrature) -> Array:
        """Return the points just across the interface from the patches."""
        return np.asarray(nodes.points + 2 * BESIDE * self.body.length * nodes.normals)

    def equations(self, nodes: Quadrature) -> Equations:
        """Return the left-hand sides, which all frames share.

        Each coefficient of φ is the middle of its range over the frames, from which each of them
        converges.
        """
        body = self.body
        labels = self.body.labels(nodes)
        factors = self.factors_of_u(nodes)
        beyond = self._beyond(nodes)
        near_u, far_u = (factors.min(axis=1) + factors.max(axis=1)) / 2
        near_dudn = 1.0 * (labels != SAME_U)
        for index, condition in body.known.items():
            near_dudn[labels == index] = condition.a
        far_dudn = np.zeros(len(labels))
        if body.materials.regions:
            joined = labels == SAME_FLUX
            hidden = labels == HIDDEN
            k = body.materials.nominal(nodes.points)
            other = body.materials.nominal(beyond)
            near_dudn[joined], far_dudn[joined] = (
                (k_side / (k + other))[joined] for k_side in (k, other)
            )
            near_dudn[hidden] = k[hidden] / self._hidden_k
        if body.unknown_shape:
            near_dudn[labels == HIDDEN] = 0
        return Equations(
            Terms(nodes.points, near_dudn[:, None] * nodes.normals, near_u),
            Terms(beyond, far_dudn[:, None] * nodes.normals, far_u),
        )

    def at(self, nodes: Quadrature) -> tuple[Equations, Array]:
        """Return the left-hand sides, and the right-hand sides about this object's own estimate."""
        equations = self.equations(nodes)
        return equations, self.right_sides(nodes, equations, self.body, self.estimate)

    def right_sides(
        self, nodes: Quadrature, equations: Equations, body: Body, estimate: LinearizationPoint
    ) -> Array:
        """Return the (1 or frames, patches) right-hand sides for a surface and an estimate."""
        materials = body.materials
        labels = body.labels(nodes)
        points = nodes.points
        u = estimate.u(points)
        of_u = equations.near.of_u
        sides = []
        for index, condition in body.known.items():
            covered = labels == index
            state = _state(condition, nodes.select(covered), materials, u[:, covered], estimate)
            sides.append((covered, condition.g(state, of_u[covered])))
        if materials.regions:
            joined = labels == SAME_U
            hidden = labels == HIDDEN
            far = equations.far
            beyond = far.of_u[joined] * materials.potential(far.points[joined], u[:, joined])
            potential = materials.potential(
                points[hidden], np.full((1, hidden.sum()), self._hidden_u)
            )
            sides += [
                (joined, (of_u * materials.potential(points, u))[:, joined] - beyond),
                (hidden, of_u[hidden] * potential),
            ]
        melt = body.unknown_shape
        if melt:
            covered = labels == HIDDEN
            state = _state(melt, nodes.select(covered), materials, u[:, covered], estimate)
            # Where an interface meets the face, both must be linearized alike, or φ would jump.
            about = state.u if materials.regions else state.values
            s = materials.slope(points[covered], about)
            sides.append((covered, state.potential(about) + s * (state.values - about)))
        values = np.zeros((max(len(side) for _, side in sides), len(labels)))
        for covered, side in sides:
            values[:, covered] = side
        return values


def _state(
    condition: Condition,
    nodes: Quadrature,
    materials: Materials,
    u: Array,
    estimate: LinearizationPoint,
) -> State:
    values = condition.values(nodes)
    return State(nodes, materials, u, values[estimate.frames] if len(values) > 1 else values)
