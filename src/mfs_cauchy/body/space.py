"""A `Space` holds the fields that satisfy a body's known boundary conditions.

Every solver takes its functions from one, so the conditions are built in and never fitted as data:

    u = particular solution + c · intercept + Σⱼ wⱼ · homogeneous solution j

The *intercept* is one more homogeneous solution, whose weight c is not penalized. All of them solve
one well-posed mixed problem by the method of fundamental solutions, and share its factorization:

    on the known parts    a ∂u/∂n + bu = g for the particular solution, and 0 for the others
    on the hidden rest    ∂u/∂n + κu = the Robin data, which tell the functions apart

A small κ gives the functions a smooth hidden flux, and a large one a smooth hidden value. A hole on
which nothing is known stays *open*: functions pass through its wall, and only their average of
∂u/∂n + κu on it is given.

Strictly, the functions are Kirchhoff's potential φ = ∫k du / k₀, which is u where the conductivity
k is constant. Conditions that are nonlinear in φ are linearized about an estimate of u. Where heat
is generated, the particular solution includes a paraboloid that satisfies Poisson's equation.

`Sources` are fundamental solutions, and a `Basis` is the functions [sources] @ coefficients. A
*frame* is one time of a recording.
"""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from ..geometry.quadrature import Quadrature
from .accuracy import Accuracy
from .body import Body
from .collocation import Collocation, collocate
from .conditions import HIDDEN
from .functions import Basis, Sources
from .heat_sources import paraboloids
from .linearization import Equations, Linearization, LinearizationPoint, Terms

SMOOTH_FLUX = 0.1
"""This Biot number, κ times the domain's radius, is small. With 0, c could be undetermined."""
SMOOTH_VALUE = 3000.0
"""This Biot number is large. With ∞, a heat flow could be infinite."""
_FINEST = {2: 1.5, 3: 2.5}
"""This is `Space.finest` in units of the boundary elements' width, by dimension."""
_RIDGE = {2: 1e-10, 3: 1e-7}
"""This is the Tikhonov parameter of the mixed problem with columns of norm 1, by dimension."""
_log = logging.getLogger(__name__)


class Space:
    """A space factorizes a body's mixed problem, and makes functions that satisfy its conditions.

    With no condition or interface, the intercept is 1, and any harmonic function is homogeneous.

    Attributes:
        linearization: the equations that the functions satisfy.
        particular: the particular solution; one function, or one for each frame.
        intercept: the homogeneous solution that has the same ∂u/∂n + κu all over the hidden part.
        finest: for each boundary, the least distance at which a source keeps its detail.
        nodes: cover the boundary finely enough for integrals of these functions.
    """

    def __init__(
        self,
        body: Body,
        estimate: LinearizationPoint | None = None,
        biot: float = SMOOTH_FLUX,
        collocation: Collocation | None = None,
    ) -> None:
        """Solve the mixed problem. The `collocation` of another space of the body may be reused."""
        self.body = body
        estimate = estimate or LinearizationPoint.uniform(0)
        self.linearization = Linearization(body, biot / body.length, estimate)
        self.finest = np.zeros(len(body.domain.boundaries))
        self._paraboloids = paraboloids(body) if body.materials.heat_sources else None
        if body.is_constrained:
            _log.info("building in the known conditions")
            self.collocation = collocation or collocate(body)
            self._factorize()
        else:
            no_points = np.empty((0, body.domain.dimension))
            self._sources = self.sources(no_points, with_constant=True)
            self.intercept = Basis((self._sources,), np.ones((1, 1)))
        self.particular = self.particular_solution(body, estimate)

    @property
    def nodes(self) -> Quadrature:
        if not self.body.is_constrained:
            return self.body.nodes
        return self.collocation.finer.select(self.collocation.finer.owner >= 0)

    @property
    def extent(self) -> float:
        """This is the length against which a sensor's error of position is small or large."""
        return self.body.length

    @cached_property
    def accuracy(self) -> Accuracy:
        return Accuracy(self)

    def discretization_error(self, intercept: Array, size: Array) -> Array:
        """Estimate by how much a field misses the known conditions, as an RMS in units of u.

        The field has the weight c = `intercept`, and a homogeneous part of this size. All arrays
        are (frames,). Without a mixed problem, the error is 0.
        """
        return self.accuracy.error(intercept, size) if self.body.is_constrained else 0 * size

    def release(self) -> None:
        """Free the factorization and the earlier estimates. No further functions can be made."""
        self._from_hidden = self._from_known = np.empty((0, 0))
        self.linearization.estimate = LinearizationPoint.uniform(np.nan)

    def sources(self, points: Array, with_constant: bool = False) -> Sources:
        """Return the basis of fundamental solutions about these (n, d) points."""
        return Sources(points, self.body.equation, self.body.length, with_constant)

    def homogeneous(self, sources: Sources, coefficients: Array) -> Basis:
        """Return homogeneous solutions that are like the functions [sources] @ coefficients.

        They have the same ∂u/∂n + κu on the hidden part. A source in an open hole stays as it is,
        and gains what cancels it on the known parts. `coefficients` is (sources, functions).
        """
        if not self.body.is_constrained:
            return Basis((sources,), coefficients)
        stays = np.zeros(len(coefficients), bool)
        if self.body.open_holes:
            _, owner = self.body.domain.nearest(sources.points)
            stays = np.isin(owner, self.body.open_holes)
        staying = replace(sources, points=sources.points[stays])
        others = replace(sources, points=sources.points[~stays])
        weights = self._from_hidden @ (self._hidden.of(others) @ coefficients[~stays])
        if not stays.any():
            return Basis((self._sources,), weights)
        weights -= self._from_known @ (self._known.of(staying) @ coefficients[stays])
        return Basis((staying, self._sources), np.vstack([coefficients[stays], weights]))

    def with_hidden_data(self, data: Callable[[Array], Array]) -> Basis:
        """Return the homogeneous solutions that have these ∂u/∂n + κu on the hidden part.

        `data` maps points to a (points, functions) array.
        """
        return Basis((self._sources,), self._from_hidden @ data(self._hidden.points))

    def particular_solution(self, body: Body, estimate: LinearizationPoint) -> Basis:
        """Return the particular solution of the conditions, linearized about an estimate.

        The body is this space's, with any values of its uncertain parameters. The result is one
        function, or one for each frame.
        """
        if not body.is_constrained:
            return self.with_generation(Basis((self._sources,), np.zeros((1, 1))), body)
        equations = self._equations
        hidden = self._is_hidden
        g = self.linearization.right_sides(self.collocation.nodes, equations, body, estimate)
        g = self.less_generation(g, equations, body)

        # Solving for the departure from a constant keeps an offset in u exact. The constant is the
        # mean of g/b over the Dirichlet and Robin nodes.
        fixing = self._fixes_u
        b = equations.near.of_u
        constant = (g[:, fixing] / b[fixing]).sum(axis=1) / max(fixing.sum(), 1)
        g -= np.outer(constant, equations.of_constant)

        weights = self._from_known @ g[:, ~hidden].T
        if body.materials.regions or body.unknown_shape:
            weights += self._from_hidden @ g[:, hidden].T
        elif self._paraboloids:
            weights += self._from_hidden @ self.less_generation(0.0, equations, body)[hidden, None]
        weights[-1] += constant  # the last basis function is 1
        return self.with_generation(Basis((self._sources,), weights), body)

    def with_generation(self, harmonic: Basis, body: Body) -> Basis:
        """Add the particular solution of the body's heat sources to harmonic functions."""
        if self._paraboloids is None:
            return harmonic
        return harmonic.plus(self._paraboloids.particular_solution(body.materials))

    def less_generation(self, values: Any, equations: Equations, body: Body) -> Array:
        """Return the (…, nodes) right-hand sides, less the heat sources' particular solution.

        The harmonic functions must satisfy what is left.
        """
        if self._paraboloids is None:
            return np.asarray(values)
        particular = self._paraboloids.particular_solution(body.materials)
        return np.asarray(values - equations.of(self._paraboloids) @ particular.coefficients[:, 0])

    def _factorize(self) -> None:
        """Invert the collocation matrix, and solve for the intercept.

        `_from_hidden` and `_from_known` map the right-hand sides at the hidden nodes and at all
        others to the sources' weights. `_hidden` and `_known` are the left-hand sides there.
        """
        body = self.body
        nodes = self.collocation.nodes
        self._sources = self.collocation.sources
        self._set_finest(nodes)

        labels = body.labels(nodes)
        equations = self.linearization.equations(nodes)
        hidden = labels == HIDDEN
        has_condition = labels >= 0
        self._equations = equations
        self._is_hidden = hidden
        self._fixes_u = has_condition & (equations.near.of_u > 0)
        kappa = np.full(hidden.sum(), self.linearization.kappa)
        self._hidden = Terms(nodes.points[hidden], nodes.normals[hidden], kappa)
        self._known = equations.select(~hidden)

        row_scales = equations.to_units_of_u(self.collocation.reach)
        matrix = row_scales[:, None] * equations.of(self._sources)
        for hole in body.open_holes:
            on_hole = nodes.owner == hole
            matrix[on_hole] = matrix[on_hole].mean(axis=0)
        inverse = _pseudoinverse(matrix, _RIDGE[body.domain.dimension]) * row_scales
        self._from_hidden = inverse[:, hidden]
        self._from_known = inverse[:, ~hidden]
        self.intercept = self._intercept()

    def _set_finest(self, nodes: Quadrature) -> None:
        """Fill in `finest` from the widths of each boundary's larger elements."""
        dimension = self.body.domain.dimension
        for index in set(nodes.owner[nodes.owner >= 0]) - set(self.body.open_holes):
            size = np.quantile(nodes.sizes[nodes.owner == index], 0.9)
            self.finest[index] = _FINEST[dimension] * size ** (1 / (dimension - 1))

    def _intercept(self) -> Basis:
        """Return the homogeneous solution with uniform Robin data, of size 1 on the hidden part.

        In one material with Neumann conditions alone, that is the constant 1.
        """
        weights = np.eye(len(self._from_hidden))[:, -1:]
        if self._is_hidden.any() and (self._fixes_u.any() or self.body.materials.regions):
            weights = self._from_hidden.sum(axis=1, keepdims=True)
            weights /= np.abs(self._sources.values(self._hidden.points) @ weights).max()
        return Basis((self._sources,), weights)


def _pseudoinverse(matrix: Array, ridge: float) -> Array:
    """Return the (columns, rows) least-squares inverse, by QR with columns scaled to norm 1.

    The penalty ridge² ‖w‖² acts on the weights w of all scaled columns but the last, which is the
    constant's.
    """
    from scipy.linalg import qr, solve_triangular

    norms = np.linalg.norm(matrix, axis=0)
    stacked = np.vstack([matrix / norms, ridge * np.eye(len(norms) - 1, len(norms))])
    Q, R = qr(stacked, mode="economic", overwrite_a=True, check_finite=False)
    return solve_triangular(R, Q[: len(matrix)].T, check_finite=False) / norms[:, None]
