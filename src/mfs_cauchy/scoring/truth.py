"""This module samples the true solution at the points where errors are measured.

With the quadrature weights w, the conductivity k and the outward normal n:

    rms(v) = √(Σ w v² / Σ w)
    relative L² error = rms(values − exact) / size,  where usually size = rms(exact)
    flux = −k ∂u/∂n

A simulated case builds one `Truth`, and the error measures compare every answer with it. The true
solution is a function from (n, d) points to u, (n,), and its gradient, (n, d). `Places` are points
with their normals, and a `Quadrature` also has each node's weight (`sizes`) and boundary.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..body.body import Body
from ..body.wear.forward import WornForward
from ..equations.solutions import ExactSolution
from ..geometry.boundary import Loop, midpoints
from ..geometry.domain import Domain
from ..geometry.filling import fill
from ..geometry.places import Places
from ..geometry.polygon import along, arc_lengths
from ..geometry.quadrature import Quadrature, joined

TEST_POINTS = {2: 720, 3: 1500}
"""This is the number of test points on each boundary, by the dimension of the domain."""
INTERIOR_POINTS = 2000
"""About this many test points fill the domain."""
_COARSE_POINTS = 200
"""About this many points inside the domain are enough to tell the size of u there."""
_CONSTANT_FIELD = 1e-10
"""A field is constant if its rms of k |∇u| is below this fraction of k max |u| / length."""
_VANISHING = 1e-4
"""A quantity below this fraction of its usual size is too small to divide an error by."""
_POLE = 100.0
"""An exact h above this multiple of its median is taken to have a pole."""
_STEP = 1e-6
"""This is the finite-difference step in a curve's parameter, which runs from 0 to 1."""


def boundary_points(domain: Domain) -> Quadrature:
    """Return the points at which errors are taken, with the weights of the midpoint rule.

    On a curve x(t) with t in [0, 1], a weight is |x′(t)| / count. On a surface, all are equal.
    """
    count = TEST_POINTS[domain.dimension]
    t = midpoints(count)
    parts = []
    for index, boundary in enumerate(domain.boundaries):
        points, normals = domain.sample(index, count)
        jacobian = np.full(count, boundary.measure)
        if isinstance(boundary, Loop):
            ahead = boundary.at(t + _STEP).points
            jacobian = np.linalg.norm(ahead - points, axis=1) / _STEP
        owner = np.full(count, index)
        parts.append(Quadrature(points, normals, jacobian / count, owner, t))
    return joined(parts)


def rms(values: Array, weights: Array) -> Array:
    """Return √(Σ w v² / Σ w) along the last axis."""
    return np.asarray(np.sqrt(values**2 @ weights / weights.sum()))


class Target(NamedTuple):
    """A target holds (points,) exact values, their weights, and the divisor of their L² error."""

    exact: Array
    weights: Array
    size: float

    def relative_error(self, values: Array) -> Array:
        """Return rms(values − exact) / size, for (draws, points) values."""
        return rms(values - self.exact, self.weights) / self.size


class Truth:
    """A `Truth` holds the true solution, with the values and norms that the error measures need.

    Arrays run over the points of `boundary`, unless their docstrings say otherwise.

    Attributes:
        hidden: the mask of the points that have neither measurements nor a known condition.
        weights: the points' quadrature weights, as lengths or areas. In a body of revolution, each
            point stands for its ring.
        with_unknown_h: the mask of each part whose heat transfer coefficient h is unknown, by the
            index of its condition.
        notes: caveats about the errors that have been measured so far.
    """

    def __init__(
        self,
        solution: ExactSolution,
        body: Body,
        nodes: Quadrature,
        hidden: Array,
        with_unknown_h: Mapping[int, Array],
    ) -> None:
        self.solution = solution
        self.hidden = hidden
        self.with_unknown_h = with_unknown_h
        self._body = body
        self._nodes = nodes
        self.weights = np.abs(body.equation.areas(nodes))
        self.boundary = Places(nodes.points, nodes.normals, self.weights, hidden)
        self.u, self.gradient = solution(nodes.points)
        self.notes: list[str] = []

    @property
    def dudn(self) -> Array:
        """This is the true derivative ∂u/∂n along the outward normal."""
        return np.asarray(np.sum(self.gradient * self.boundary.normals, axis=1))

    @cached_property
    def interior(self) -> Places:
        """These points fill the domain evenly, and their weights are areas or volumes.

        In a body of revolution, each point stands for its ring.
        """
        points = fill(self._body.domain, INTERIOR_POINTS)
        nodes = self._nodes
        count, d = points.shape
        # By the divergence theorem, the domain's measure is ∮ x·n ds / d. The points share it.
        x_dot_n = np.sum((nodes.points - points.mean(axis=0)) * nodes.normals, axis=1)
        sizes = np.full(count, x_dot_n @ nodes.sizes / (count * d))
        # `areas` reads only the points and the sizes, so the other fields are placeholders.
        interior_nodes = Quadrature(points, points, sizes, sizes, sizes)
        return Places.inside(points, self._body.equation.areas(interior_nodes))

    @cached_property
    def at_interior(self) -> tuple[Array, Array]:
        """This pair is the true u, (points,), and its gradient, (points, d), at `interior`."""
        return self.solution(self.interior.points)

    @cached_property
    def size(self) -> float:
        """This is max |u| on the boundary, by which maximum errors are divided.

        If u nearly vanishes on the boundary, it is max |u| inside. That can happen only for the
        Helmholtz equation, Δu + cu = 0 with c > 0, which has no maximum principle.
        """
        largest = float(np.abs(self.u).max())
        if self._body.equation.c <= 0:
            return largest
        coarse_u, _ = self.solution(fill(self._body.domain, _COARSE_POINTS))
        largest_inside = float(np.abs(coarse_u).max())
        if largest >= _VANISHING * largest_inside:
            return largest
        self.notes.append(
            "the exact u is all but zero on the whole boundary, so its errors there and "
            "solution_max refer to its largest value inside"
        )
        interior_u, _ = self.at_interior
        return float(np.abs(interior_u).max())

    @cached_property
    def _usual_u(self) -> float:
        """This is the rms of u on the boundary, or `size` if u nearly vanishes there."""
        is_vanishing = np.abs(self.u).max() < self.size
        return self.size if is_vanishing else float(rms(self.u, self.weights))

    @cached_property
    def hidden_u(self) -> Target:
        """This is the target for u on the hidden boundary."""
        exact = self.u[self.hidden]
        weights = self.weights[self.hidden]
        return self._target(exact, weights, self._usual_u, "u", "rms_error")

    @cached_property
    def hidden_flux(self) -> Target:
        """This is the target for the flux on the hidden boundary."""
        k = self._body.materials.conductivity(self.boundary.points, self.u)
        usual = float(rms(k * np.linalg.norm(self.gradient, axis=1), self.weights))
        flux_scale = k.max() * self.size / self._body.length
        if usual < _CONSTANT_FIELD * flux_scale:
            usual = flux_scale
        exact = self.flux[self.hidden]
        weights = self.weights[self.hidden]
        return self._target(exact, weights, usual, "flux", "flux_error")

    @cached_property
    def face(self) -> Array | None:
        """These (points, 2) points lie evenly on the true face; None if no shape is sought."""
        if not isinstance(self.solution, WornForward):
            return None
        lengths = arc_lengths(self.solution.face)
        even_lengths = lengths[-1] * midpoints(TEST_POINTS[2])
        return along(self.solution.face, lengths, even_lengths)

    @cached_property
    def flux(self) -> Array:
        """This is the true outward flux −k ∂u/∂n."""
        return -self._body.materials.conductivity(self.boundary.points, self.u) * self.dudn

    def h_of(self, u: Array, flux: Array, body: Body) -> Array:
        """Return h = (flux − heater) / (u − ambient) on all parts whose h is unknown.

        `u` and `flux` are (draws, points) on the whole boundary, and the result is (draws,
        len(h_points)). The heater's flux and the ambient come from `body`.
        """
        parts = []
        for index, chosen in self.with_unknown_h.items():
            condition = body.conditions[index]
            nodes = self._nodes.select(chosen)
            heater = condition.added_flux(nodes)
            ambient = condition.values(nodes)
            parts.append((flux[:, chosen] - heater) / (u[:, chosen] - ambient))
        return np.hstack(parts)

    @cached_property
    def h_points(self) -> Array:
        """These are the indices of the boundary points at which h is unknown."""
        return np.concatenate([np.flatnonzero(mask) for mask in self.with_unknown_h.values()])

    @cached_property
    def h(self) -> Target:
        """This is the target for the heat transfer coefficient at `h_points`."""
        (exact,) = self.h_of(self.u[None], self.flux[None], self._body)
        weights = self.weights[self.h_points]
        if not (exact > 0).all() or exact.max() > _POLE * np.median(exact):
            self.notes.append(
                "the exact h is negative or all but unbounded somewhere, so its errors say little; "
                "the truth's u may reach the ambient, or have another ambient than `known` has"
            )
        return Target(exact, weights, float(rms(exact, weights)))

    @cached_property
    def interior_u(self) -> Target:
        """This is the target for u at the points of `interior`."""
        exact, _ = self.at_interior
        volumes = self.interior.weights
        assert volumes is not None
        return self._target(exact, volumes, self._usual_u, "u", "interior_error")

    def _target(self, exact: Array, weights: Array, usual: float, what: str, error: str) -> Target:
        """Return a target whose size is rms(exact), or `usual` if that nearly vanishes.

        `usual` is the size of the quantity on the whole boundary. If it is used, a note says so, in
        which `what` names the quantity and `error` the measure.
        """
        size = float(rms(exact, weights))
        if size >= _VANISHING * usual:
            return Target(exact, weights, size)
        self.notes.append(
            f"the exact {what} is all but zero where {error} is taken, so that error is relative "
            "to the field's size on the whole boundary"
        )
        return Target(exact, weights, usual)
