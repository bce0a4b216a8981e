"""An exact solution, sampled where errors are taken."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..body.surface import Surface
from ..body.wear.drawing import along, arc_lengths
from ..body.wear.forward import WornForward
from ..equations.solutions import ExactSolution
from ..geometry.boundary import Loop, midpoints
from ..geometry.domain import Domain
from ..geometry.filling import fill
from ..geometry.patches import Patches, joined
from ..geometry.places import Places

TEST_POINTS = {2: 720, 3: 1500}
"""On each boundary, by dimension."""
INTERIOR_POINTS = 2000
_VANISHING = 1e-4
"""Of a quantity's usual size. Relative to less than that, an error means nothing."""
_POLE = 100.0
"""Times the median h."""
_STEP = 1e-6
"""Of the fraction of a curve, in a finite difference."""


def boundary_points(domain: Domain) -> Patches:
    """Return the points at which errors are taken, with the weights of the midpoint rule."""
    count = TEST_POINTS[domain.dimension]
    fractions = midpoints(count)
    parts = []
    for index, boundary in enumerate(domain.boundaries):
        points, normals = domain.sample(index, count)
        speed = np.full(count, boundary.measure)
        if isinstance(boundary, Loop):
            speed = np.linalg.norm(boundary.at(fractions + _STEP).points - points, axis=1) / _STEP
        parts.append(Patches(points, normals, speed / count, np.full(count, index), fractions))
    return joined(parts)


def rms(values: Array, weights: Array) -> Array:
    """Return √(Σ w v² / Σ w) along the last axis."""
    return np.asarray(np.sqrt(values**2 @ weights / weights.sum()))


class Target(NamedTuple):
    """Exact values with quadrature weights, and the size by which their L² error is divided."""

    exact: Array
    weights: Array
    size: float

    def relative_error(self, values: Array) -> Array:
        """Return rms(values − exact) / size, for (draws, points) values."""
        return rms(values - self.exact, self.weights) / self.size


class Truth:
    """Arrays run over the points of the `boundary`, unless they say otherwise.

    Attributes:
        hidden: which of them are neither measured nor known.
        weights: their lengths or areas on the real surface.
        with_unknown_h: for each such condition, by its index, which of them its part has.
        notes: what a reader of the errors taken so far must be told.
    """

    def __init__(
        self,
        solution: ExactSolution,
        surface: Surface,
        patches: Patches,
        hidden: Array,
        with_unknown_h: Mapping[int, Array],
    ) -> None:
        self.solution = solution
        self.hidden = hidden
        self.with_unknown_h = with_unknown_h
        self._surface = surface
        self._patches = patches
        self.weights = np.abs(surface.equation.areas(patches))
        self.boundary = Places(patches.points, patches.normals, self.weights, hidden)
        self.u, self.gradient = solution(patches.points)
        self.notes: list[str] = []

    @property
    def dudn(self) -> Array:
        return np.asarray(np.sum(self.gradient * self.boundary.normals, axis=1))

    @cached_property
    def interior(self) -> Places:
        """Points that fill the domain evenly. In a body of revolution, each stands for its ring."""
        points = fill(self._surface.domain, INTERIOR_POINTS)
        patches = self._patches
        # By the divergence theorem, the domain's measure is ∮ x·n ds / d.
        heights = np.sum((patches.points - points.mean(axis=0)) * patches.normals, axis=1)
        sizes = np.full(len(points), heights @ patches.sizes / points.size)
        volumes = self._surface.equation.areas(Patches(points, points, sizes, sizes, sizes))
        return Places.inside(points, volumes)

    @cached_property
    def at_interior(self) -> tuple[Array, Array]:
        """u and its gradient at those."""
        return self.solution(self.interior.points)

    @cached_property
    def size(self) -> float:
        """max |u| on the boundary, by which maximum errors are divided.

        Only Helmholtz's equation has no maximum principle, and so can have a field that vanishes
        there and not inside.
        """
        largest = float(np.abs(self.u).max())
        if self._surface.equation.c <= 0:
            return largest
        inside = float(np.abs(self.solution(fill(self._surface.domain, 200))[0]).max())
        if largest >= _VANISHING * inside:
            return largest
        self.notes.append(
            "the exact u is all but zero on the whole boundary, so its errors there and "
            "solution_max refer to its largest value inside"
        )
        return float(np.abs(self.at_interior[0]).max())

    @cached_property
    def _usual_u(self) -> float:
        is_vanishing = np.abs(self.u).max() < self.size
        return self.size if is_vanishing else float(rms(self.u, self.weights))

    @cached_property
    def hidden_u(self) -> Target:
        exact = self.u[self.hidden]
        weights = self.weights[self.hidden]
        return self._target(exact, weights, self._usual_u, "u", "rms_error")

    @cached_property
    def hidden_flux(self) -> Target:
        k = self._surface.materials.conductivity(self.boundary.points, self.u)
        usual = float(rms(k * np.linalg.norm(self.gradient, axis=1), self.weights))
        if_it_varied = k.max() * self.size / self._surface.length
        if usual < 1e-10 * if_it_varied:  # the field is constant
            usual = if_it_varied
        exact = self.flux[self.hidden]
        weights = self.weights[self.hidden]
        return self._target(exact, weights, usual, "flux", "flux_error")

    @cached_property
    def face(self) -> Array | None:
        """Evenly spaced points of the true face, if its shape is sought."""
        if not isinstance(self.solution, WornForward):
            return None
        lengths = arc_lengths(self.solution.face)
        return along(self.solution.face, lengths, lengths[-1] * midpoints(TEST_POINTS[2]))

    @cached_property
    def flux(self) -> Array:
        return -self._surface.materials.conductivity(self.boundary.points, self.u) * self.dudn

    def h_of(self, u: Array, flux: Array, surface: Surface) -> Array:
        """Return (flux − heater) / (u − ambient), at the points of all parts whose h is unknown.

        u and the flux are (draws, points) on the whole boundary. The surface has the ambient.
        """
        parts = []
        for index, chosen in self.with_unknown_h.items():
            condition = surface.conditions[index]
            patches = self._patches.select(chosen)
            convected = flux[:, chosen] - condition.further_flux(patches)
            parts.append(convected / (u[:, chosen] - condition.values(patches)))
        return np.hstack(parts)

    @cached_property
    def h_points(self) -> Array:
        """The indices of those points."""
        return np.concatenate([np.flatnonzero(own) for own in self.with_unknown_h.values()])

    @cached_property
    def h(self) -> Target:
        (exact,) = self.h_of(self.u[None], self.flux[None], self._surface)
        weights = self.weights[self.h_points]
        if not (exact > 0).all() or exact.max() > _POLE * np.median(exact):
            self.notes.append(
                "the exact h is negative or all but unbounded somewhere, so its errors say little; "
                "the truth's u may reach the ambient, or have another ambient than `known` has"
            )
        return Target(exact, weights, float(rms(exact, weights)))

    @cached_property
    def interior_u(self) -> Target:
        exact = self.at_interior[0]
        volumes = self.interior.weights
        assert volumes is not None
        return self._target(exact, volumes, self._usual_u, "u", "interior_error")

    def _target(self, exact: Array, weights: Array, usual: float, what: str, error: str) -> Target:
        """`usual` is the size of such values on the whole boundary."""
        size = float(rms(exact, weights))
        if size >= _VANISHING * usual:
            return Target(exact, weights, size)
        self.notes.append(
            f"the exact {what} is all but zero where {error} is taken, so that error is relative "
            "to the field's size on the whole boundary"
        )
        return Target(exact, weights, usual)
