"""The conditions and the interfaces as linear equations for φ, about an estimate û of u.

Each of the `conditions` is a ∂φ/∂n + bφ = g. With s = dφ/du, the other equations are

    interfaces    k₀ ∂φ/∂n and (φ − φ(û))/s are each the same on both sides
    hidden        (k₀/k̄) ∂φ/∂n + κφ is what the prior varies; on a face of unknown shape, φ is given

They hold exactly once û is the solution, whatever b and s on their left-hand sides. So those can be
shared by many frames and kept for many passes, while the right-hand sides follow each û and any
change of the inputs.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..geometry.patches import Patches
from .collocation import BESIDE
from .conditions import HIDDEN, SAME_FLUX, SAME_U, Condition, State
from .functions import Sources
from .materials import Materials
from .surface import Surface


class Estimate(NamedTuple):
    u: Callable[[Array], Array]
    """Turns points into (1 or frames, points) values."""
    frames: Array | slice = slice(None)
    """Which of the experiment's frames those are."""

    @classmethod
    def uniform(cls, u: float) -> "Estimate":
        return cls(lambda points: np.full((1, len(points)), u))

    def towards(self, other: "Estimate", shares: Array) -> "Estimate":
        """Return this one, moved by the (frames,) shares of the way to the other."""
        if (shares == 1).all():
            return other
        weights = shares[:, None]
        return Estimate(lambda x: (1 - weights) * self.u(x) + weights * other.u(x), other.frames)

    def of(self, chosen: Array) -> "Estimate":
        """For a mask of its frames."""
        assert not isinstance(self.frames, slice)
        return Estimate(lambda points: self.u(points)[chosen], self.frames[chosen])


class Terms(NamedTuple):
    """At each point, the derivative along `directions` plus `of_u` times the value."""

    points: Array
    directions: Array
    of_u: Array

    def of(self, sources: Sources) -> Array:
        matrix = np.zeros((len(self.points), sources.size))
        sloped = self.directions.any(axis=1)
        valued = self.of_u != 0
        matrix[sloped] = sources.values(self.points[sloped], self.directions[sloped])
        matrix[valued] += self.of_u[valued, None] * sources.values(self.points[valued])
        return matrix

    def select(self, chosen: Array | slice) -> "Terms":
        return Terms(*(array[chosen] for array in self))


class Equations(NamedTuple):
    """The left-hand side at each patch: the terms on its own side, less those beyond it."""

    near: Terms
    far: Terms

    def of(self, sources: Sources) -> Array:
        """(patches, functions)."""
        matrix = self.near.of(sources)
        beyond = (self.far.of_u != 0) | self.far.directions.any(1)
        matrix[beyond] -= self.far.select(beyond).of(sources)
        return matrix

    def select(self, chosen: Array | slice) -> "Equations":
        return Equations(self.near.select(chosen), self.far.select(chosen))

    @property
    def of_constant(self) -> Array:
        return np.asarray(self.near.of_u - self.far.of_u)

    def to_units_of_u(self, reach: Array | float) -> Array:
        """Each equation's factor, if an error of the slope acts over this length."""
        of_dudn = sum(np.linalg.norm(terms.directions, axis=1) for terms in self)
        return np.asarray(1 / (np.maximum(self.near.of_u, self.far.of_u) + of_dudn / reach))


class Linearization:
    """The left-hand sides about one estimate, and the right-hand sides about any."""

    def __init__(self, surface: Surface, kappa: float, estimate: Estimate) -> None:
        self.surface = surface
        self.estimate = estimate
        self.kappa = kappa
        self._hidden_u = 0.0
        self._hidden_k = 1.0
        # u on the hidden part must not jump between materials.
        if surface.materials.regions and len(points := surface.hidden.points[::20]):
            self._hidden_u = float(estimate.u(points).mean())
            self._hidden_k = np.exp(np.log(surface.materials.nominal(points)).mean())

    def factors_of_u(self, patches: Patches) -> Array:
        """Each frame's own, on the near and the far side: (2, 1 or frames, patches)."""
        surface = self.surface
        labels = self.surface.labels(patches)
        materials = surface.materials
        points = patches.points
        u = self.estimate.u(points) if surface.is_nonlinear else np.zeros((1, len(points)))
        near, far = factors = np.zeros((2, *u.shape))
        slope = materials.slope(points, u)
        near[:, labels == HIDDEN] = self.kappa
        for index, condition in surface.known.items():
            own = labels == index
            state = _state(condition, patches.select(own), materials, u[:, own], self.estimate)
            near[:, own] = condition.b(state)
        if materials.regions:
            joined = labels == SAME_U
            hidden = labels == HIDDEN
            near[:, joined] = 1 / slope[:, joined]
            far[:, joined] = 1 / materials.slope(self._beyond(patches)[joined], u[:, joined])
            near[:, hidden] /= materials.slope(
                points[hidden], np.full(hidden.sum(), self._hidden_u)
            )
        if surface.unknown_shape:
            near[:, labels == HIDDEN] = 1
        return factors

    def _beyond(self, patches: Patches) -> Array:
        return np.asarray(patches.points + 2 * BESIDE * self.surface.length * patches.normals)

    def equations(self, patches: Patches) -> Equations:
        """Frames share the middle of their factors' range, from which each of them converges."""
        surface = self.surface
        labels = self.surface.labels(patches)
        factors = self.factors_of_u(patches)
        beyond = self._beyond(patches)
        near_u, far_u = (factors.min(axis=1) + factors.max(axis=1)) / 2
        near_dudn = 1.0 * (labels != SAME_U)
        for index, condition in surface.known.items():
            near_dudn[labels == index] = condition.a
        far_dudn = np.zeros(len(labels))
        if surface.materials.regions:
            joined = labels == SAME_FLUX
            hidden = labels == HIDDEN
            k = surface.materials.nominal(patches.points)
            other = surface.materials.nominal(beyond)
            near_dudn[joined], far_dudn[joined] = ((x / (k + other))[joined] for x in (k, other))
            near_dudn[hidden] = k[hidden] / self._hidden_k
        if surface.unknown_shape:
            near_dudn[labels == HIDDEN] = 0
        return Equations(
            Terms(patches.points, near_dudn[:, None] * patches.normals, near_u),
            Terms(beyond, far_dudn[:, None] * patches.normals, far_u),
        )

    def at(self, patches: Patches) -> tuple[Equations, Array]:
        """The equations, and their right-hand sides about this estimate."""
        equations = self.equations(patches)
        return equations, self.right_sides(patches, equations, self.surface, self.estimate)

    def right_sides(
        self, patches: Patches, equations: Equations, surface: Surface, estimate: Estimate
    ) -> Array:
        """(1 or frames, patches), under a surface's inputs and about an estimate."""
        materials = surface.materials
        labels = surface.labels(patches)
        points = patches.points
        u = estimate.u(points)
        of_u = equations.near.of_u
        sides = []
        for index, condition in surface.known.items():
            own = labels == index
            state = _state(condition, patches.select(own), materials, u[:, own], estimate)
            sides.append((own, condition.g(state, of_u[own])))
        if materials.regions:
            joined = labels == SAME_U
            hidden = labels == HIDDEN
            far = equations.far
            beyond = far.of_u[joined] * materials.potential(far.points[joined], u[:, joined])
            level = materials.potential(points[hidden], np.full((1, hidden.sum()), self._hidden_u))
            sides += [
                (joined, (of_u * materials.potential(points, u))[:, joined] - beyond),
                (hidden, of_u[hidden] * level),
            ]
        melt = surface.unknown_shape
        if melt:
            own = labels == HIDDEN
            state = _state(melt, patches.select(own), materials, u[:, own], estimate)
            # Where an interface meets the face, both must be linearized alike, or φ would jump.
            about = state.u if materials.regions else state.values
            s = materials.slope(points[own], about)
            sides.append((own, state.potential(about) + s * (state.values - about)))
        values = np.zeros((max(len(side) for _, side in sides), len(labels)))
        for own, side in sides:
            values[:, own] = side
        return values


def _state(
    condition: Condition, patches: Patches, materials: Materials, u: Array, estimate: Estimate
) -> State:
    values = condition.values(patches)
    return State(patches, materials, u, values[estimate.frames] if len(values) > 1 else values)
