"""The boundary and interface conditions become linear equations for φ about an estimate û of u.

`Space` collocates them, as its mixed problem. φ = ∫k du / k₀ is Kirchhoff's potential, where k₀ is
the nominal value of a material's conductivity k. With s = dφ/du, the equations are

    known parts   a ∂φ/∂n + bφ = g, with the a, b and g of each `Condition`
    interfaces    k₀ ∂φ/∂n and (φ − φ(û))/s are each the same on both sides
    hidden        (k₀/k̄) ∂φ/∂n + κφ is what the prior varies; on a face of unknown shape, φ is given

Here k̄ is the geometric mean of k₀ over the hidden part, on which no condition is known.

They hold exactly once û is the solution, whatever b and s on their left-hand sides. So those can be
shared by many frames (the times of a recording) and kept for many Gauss–Newton iterations, while
the right-hand sides follow each û and any change of the uncertain parameters.

A node's *label* is the index of its condition, or HIDDEN, or on an interface SAME_U or SAME_FLUX
for the quantity that it keeps continuous.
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
    """A linearization point is the estimate û about which the conditions are linearized."""

    u: Callable[[Array], Array]
    """This maps (points, d) coordinates to the (1 or frames, points) values of û."""
    frames: Array | slice = slice(None)
    """These are the experiment's frames to which the rows of û belong."""

    @classmethod
    def uniform(cls, u: float) -> "LinearizationPoint":
        """Return the estimate that has this value everywhere."""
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
    """Terms are the functionals directions · ∇φ + of_u · φ, one at each point."""

    points: Array
    directions: Array
    of_u: Array

    def of(self, sources: Sources) -> Array:
        """Return the (points, functions) values of the functionals on a basis."""
        matrix = np.zeros((len(self.points), sources.size))
        has_derivative = self.directions.any(axis=1)
        has_value = self.of_u != 0
        matrix[has_derivative] = sources.values(
            self.points[has_derivative], self.directions[has_derivative]
        )
        matrix[has_value] += self.of_u[has_value, None] * sources.values(self.points[has_value])
        return matrix

    def select(self, chosen: Array | slice) -> "Terms":
        return Terms(*(array[chosen] for array in self))


class Equations(NamedTuple):
    """The left-hand side at each node is its `near` terms less its `far` ones.

    The far terms lie beyond an interface, and are 0 at any other node.
    """

    near: Terms
    far: Terms

    def of(self, sources: Sources) -> Array:
        """Return the (nodes, functions) collocation matrix of a basis."""
        matrix = self.near.of(sources)
        beyond = (self.far.of_u != 0) | self.far.directions.any(1)
        matrix[beyond] -= self.far.select(beyond).of(sources)
        return matrix

    def select(self, chosen: Array | slice) -> "Equations":
        return Equations(self.near.select(chosen), self.far.select(chosen))

    @property
    def of_constant(self) -> Array:
        """These are the (nodes,) left-hand sides for φ = 1."""
        return np.asarray(self.near.of_u - self.far.of_u)

    def to_units_of_u(self, reach: Array | float) -> Array:
        """Return the (nodes,) factors 1/(b + a/reach) that scale the residuals to units of u.

        Here a and b are the sizes of the coefficients of ∂φ/∂n and φ. An error in the slope is
        taken to act over the length `reach`.
        """
        of_dudn = sum(np.linalg.norm(terms.directions, axis=1) for terms in self)
        return np.asarray(1 / (np.maximum(self.near.of_u, self.far.of_u) + of_dudn / reach))


class Linearization:
    """A linearization has left-hand sides about one estimate, and right-hand sides about any."""

    def __init__(self, body: Body, kappa: float, estimate: LinearizationPoint) -> None:
        self.body = body
        self.estimate = estimate
        self.kappa = kappa
        self._hidden_u = 0.0
        self._hidden_k = 1.0
        # u on the hidden part must not jump between materials, so all share one û there, and k̄.
        if body.materials.regions:
            points = body.hidden.points[::20]
            if len(points):
                self._hidden_u = float(estimate.u(points).mean())
                self._hidden_k = np.exp(np.log(body.materials.nominal(points)).mean())

    def coefficients_of_phi(self, nodes: Quadrature) -> Array:
        """Return the coefficients of φ on the near and far side, as (2, 1 or frames, nodes)."""
        body = self.body
        materials = body.materials
        points = nodes.points
        labels = body.labels(nodes)
        hidden = labels == HIDDEN
        u = self.estimate.u(points) if body.is_nonlinear else np.zeros((1, len(points)))
        s = materials.slope(points, u)
        factors = np.zeros((2, *u.shape))
        near, far = factors  # which are views
        near[:, hidden] = self.kappa
        for index, condition in body.known.items():
            covered = labels == index
            state = _state(
                condition, nodes.select(covered), materials, u[:, covered], self.estimate
            )
            near[:, covered] = condition.b(state)
        if materials.regions:
            same_u = labels == SAME_U
            near[:, same_u] = 1 / s[:, same_u]
            far[:, same_u] = 1 / materials.slope(self._beyond(nodes)[same_u], u[:, same_u])
            hidden_u = np.full(hidden.sum(), self._hidden_u)
            near[:, hidden] /= materials.slope(points[hidden], hidden_u)
        if body.unknown_shape:
            near[:, hidden] = 1
        return factors

    def _beyond(self, nodes: Quadrature) -> Array:
        """Return the points just across the interface from the nodes."""
        return np.asarray(nodes.points + 2 * BESIDE * self.body.length * nodes.normals)

    def equations(self, nodes: Quadrature) -> Equations:
        """Return the left-hand sides, which all frames share.

        Each coefficient of φ is the middle of its range over the frames, from which each of them
        converges.
        """
        body = self.body
        labels = self.body.labels(nodes)
        factors = self.coefficients_of_phi(nodes)
        beyond = self._beyond(nodes)
        near_u, far_u = (factors.min(axis=1) + factors.max(axis=1)) / 2
        near_dudn = np.where(labels == SAME_U, 0.0, 1.0)
        for index, condition in body.known.items():
            near_dudn[labels == index] = condition.a
        far_dudn = np.zeros(len(labels))
        if body.materials.regions:
            same_flux = labels == SAME_FLUX
            hidden = labels == HIDDEN
            near_k0 = body.materials.nominal(nodes.points)
            far_k0 = body.materials.nominal(beyond)
            near_dudn[same_flux] = (near_k0 / (near_k0 + far_k0))[same_flux]
            far_dudn[same_flux] = (far_k0 / (near_k0 + far_k0))[same_flux]
            near_dudn[hidden] = near_k0[hidden] / self._hidden_k
        if body.unknown_shape:
            near_dudn[labels == HIDDEN] = 0
        return Equations(
            Terms(nodes.points, near_dudn[:, None] * nodes.normals, near_u),
            Terms(beyond, far_dudn[:, None] * nodes.normals, far_u),
        )

    def at(self, nodes: Quadrature) -> tuple[Equations, Array]:
        """Return the left-hand sides, and the right-hand sides about `self.estimate`."""
        equations = self.equations(nodes)
        return equations, self.right_sides(nodes, equations, self.body, self.estimate)

    def right_sides(
        self, nodes: Quadrature, equations: Equations, body: Body, estimate: LinearizationPoint
    ) -> Array:
        """Return the (1 or frames, nodes) right-hand sides for these left-hand sides.

        The body may have other values of the uncertain parameters than `self.body`.
        """
        materials = body.materials
        labels = body.labels(nodes)
        hidden = labels == HIDDEN
        points = nodes.points
        u = estimate.u(points)
        b = equations.near.of_u
        sides = []  # pairs of a mask of nodes and the right-hand sides there
        for index, condition in body.known.items():
            covered = labels == index
            state = _state(condition, nodes.select(covered), materials, u[:, covered], estimate)
            sides.append((covered, condition.g(state, b[covered])))
        if materials.regions:
            # On an interface, the right-hand side is the jump of φ(û)/s.
            same_u = labels == SAME_U
            far = equations.far
            far_side = far.of_u[same_u] * materials.potential(far.points[same_u], u[:, same_u])
            near_side = (b * materials.potential(points, u))[:, same_u]
            sides.append((same_u, near_side - far_side))
            hidden_u = np.full((1, hidden.sum()), self._hidden_u)
            sides.append((hidden, b[hidden] * materials.potential(points[hidden], hidden_u)))
        face = body.unknown_shape
        if face:
            state = _state(face, nodes.select(hidden), materials, u[:, hidden], estimate)
            # Where an interface meets the face, both must be linearized alike, or φ would jump.
            about = state.u if materials.regions else state.values
            s = materials.slope(points[hidden], about)
            sides.append((hidden, state.potential(about) + s * (state.values - about)))
        frames = max(len(side) for _, side in sides)
        values = np.zeros((frames, len(labels)))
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
    """Return what a condition needs at its nodes, with its values in the estimate's frames."""
    values = condition.values(nodes)
    if len(values) > 1:
        values = values[estimate.frames]
    return State(nodes, materials, u, values)
