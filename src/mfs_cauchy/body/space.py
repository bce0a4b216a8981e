"""The fields that satisfy the known conditions are u = mean + c · level + free functions.

The *mean* is a particular solution, and the *free* functions are a homogeneous basis. The *level*
is one more homogeneous solution, whose weight c is not penalized, like an intercept.

The conditions are built into the functions, and never fitted as data. One well-posed mixed problem
does it: the conditions on their parts, and the Robin data ∂u/∂n + κu on the hidden rest. A small κ
gives the functions a smooth hidden flux, and a large one a smooth hidden value. A hole on which
nothing is known stays *open*: functions pass through its wall, and only their average of ∂u/∂n + κu
on it is given.

Strictly, the functions make the potential φ of `materials`, which is u where k is constant. Where
heat is generated, the mean includes the particular solution of `heat_sources`.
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

SMOOTH_FLUX, SMOOTH_VALUE = 0.1, 3000.0
"""These are Biot numbers: κ times the domain's radius.

With 0 the constant in u could be undetermined, and with ∞ a heat flow could be infinite.
"""
_FINEST = {2: 1.5, 3: 2.5}
"""This is `Space.finest` in units of the patches' width, by dimension."""
_RIDGE = {2: 1e-10, 3: 1e-7}
"""This is the Tikhonov parameter of the mixed problem with columns of norm 1, by dimension."""
_log = logging.getLogger(__name__)


class Space:
    """A space factorizes a body's mixed problem, and makes functions that satisfy its conditions.

    With no condition or interface, the level is 1, and every function is free.

    Attributes:
        linearization: the equations that the functions satisfy.
        mean: the particular solution; one function, or one for each frame.
        intercept: the homogeneous solution that has the same ∂u/∂n + κu all over the hidden part.
        finest: for each boundary, the least distance at which a source keeps its detail.
        nodes: cover the surface finely enough for integrals of these functions.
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
            self._sources = self.sources(np.empty((0, body.domain.dimension)), True)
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
        """Return the discretization error `Accuracy.error`, or 0 if there is no mixed problem."""
        return self.accuracy.error(intercept, size) if self.body.is_constrained else 0 * size

    def release(self) -> None:
        """Free the factorization and the earlier estimates. No further functions can be made."""
        self._from_hidden = self._from_known = np.empty((0, 0))
        self.linearization.estimate = LinearizationPoint.uniform(np.nan)

    def sources(self, points: Array, with_constant: bool = False) -> Sources:
        """Return the basis of fundamental solutions about these (n, d) points."""
        return Sources(points, self.body.equation, self.body.length, with_constant)

    def homogeneous(self, sources: Sources, coefficients: Array) -> Basis:
        """Return homogeneous solutions that are like the functions [sources] @ mixing.

        They have the same ∂u/∂n + κu on the hidden part. A source in an open hole stays as it is,
        and gains what cancels it on the known parts.
        """
        if not self.body.is_constrained:
            return Basis((sources,), coefficients)
        kept = np.zeros(len(coefficients), bool)
        if self.body.open_holes:
            kept = np.isin(self.body.domain.nearest(sources.points)[1], self.body.open_holes)
        staying, moving = (replace(sources, points=sources.points[m]) for m in (kept, ~kept))
        weights = self._from_hidden @ (self._hidden.of(moving) @ coefficients[~kept])
        if not kept.any():
            return Basis((self._sources,), weights)
        weights -= self._from_known @ (self._known.of(staying) @ coefficients[kept])
        return Basis((staying, self._sources), np.vstack([coefficients[kept], weights]))

    def with_hidden_data(self, data: Callable[[Array], Array]) -> Basis:
        """Return the homogeneous solutions that have these ∂u/∂n + κu on the hidden part.

        `data` maps points to a (points, functions) array.
        """
        return Basis((self._sources,), self._from_hidden @ data(self._hidden.points))

    def particular_solution(self, body: Body, estimate: LinearizationPoint) -> Basis:
        """Return the particular solution for a surface's inputs, linearized about an estimate."""
        if not body.is_constrained:
            return self.with_generation(Basis((self._sources,), np.zeros((1, 1))), body)
        nodes = self.collocation.nodes
        equations = self._equations
        hidden = self._is_hidden
        values = self.linearization.right_sides(nodes, equations, body, estimate)
        values = self.less_generation(values, equations, body)
        # Solving for the departure from a constant keeps an offset in u exact.
        fixing = self._is_fixing
        reference = (values[:, fixing] / equations.near.of_u[fixing]).sum(1) / max(fixing.sum(), 1)
        values -= np.outer(reference, equations.of_constant)
        mean = self._from_known @ values[:, ~hidden].T
        if body.materials.regions or body.unknown_shape:
            mean += self._from_hidden @ values[:, hidden].T
        elif self._paraboloids:
            mean += self._from_hidden @ self.less_generation(0.0, equations, body)[hidden, None]
        mean[-1] += reference
        return self.with_generation(Basis((self._sources,), mean), body)

    def with_generation(self, harmonic: Basis, body: Body) -> Basis:
        """Add the particular solution of the surface's heat sources to harmonic functions."""
        if self._paraboloids is None:
            return harmonic
        return harmonic.plus(self._paraboloids.particular_solution(body.materials))

    def less_generation(self, values: Any, equations: Equations, body: Body) -> Array:
        """Return the (…, patches) right-hand sides, less the heat sources' particular solution.

        The harmonic functions must satisfy what is left.
        """
        if self._paraboloids is None:
            return np.asarray(values)
        particular = self._paraboloids.particular_solution(body.materials)
        return np.asarray(values - equations.of(self._paraboloids) @ particular.coefficients[:, 0])

    def _factorize(self) -> None:
        """Invert the collocation matrix, and solve for the level.

        `_from_hidden` and `_from_known` map the right-hand sides on the hidden patches and on all
        others to the sources' weights.
        """
        self._sources, nodes, reach, _ = self.collocation
        body = self.body
        dimension = self.body.domain.dimension
        for index in set(nodes.owner[nodes.owner >= 0]) - set(body.open_holes):
            size = np.quantile(nodes.sizes[nodes.owner == index], 0.9)
            self.finest[index] = _FINEST[dimension] * size ** (1 / (dimension - 1))
        labels = body.labels(nodes)
        self._equations = equations = self.linearization.equations(nodes)
        self._is_hidden = hidden = labels == HIDDEN
        self._is_fixing = (labels >= 0) & (equations.near.of_u > 0)
        kappa = np.full(hidden.sum(), self.linearization.kappa)
        self._hidden = Terms(nodes.points[hidden], nodes.normals[hidden], kappa)
        self._known = equations.select(~hidden)
        weights = equations.to_units_of_u(reach)
        matrix = weights[:, None] * equations.of(self._sources)
        for hole in body.open_holes:
            matrix[nodes.owner == hole] = matrix[nodes.owner == hole].mean(axis=0)
        inverse = _pseudoinverse(matrix, _RIDGE[dimension]) * weights
        self._from_hidden = inverse[:, hidden]
        self._from_known = inverse[:, ~hidden]
        intercept = np.eye(len(inverse))[:, -1:]
        if hidden.any() and (self._is_fixing.any() or body.materials.regions):
            intercept = self._from_hidden.sum(axis=1, keepdims=True)
            intercept /= np.abs(self._sources.values(self._hidden.points) @ intercept).max()
        self.intercept = Basis((self._sources,), intercept)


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
