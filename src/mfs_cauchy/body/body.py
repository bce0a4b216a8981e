"""A `Body` is a domain with its equation, its materials and its known boundary conditions.

`build_body` makes one from a user's description, and every solver works on one. Its boundary is
divided among the known conditions and the *hidden* rest, on which the field is to be recovered. A
`Quadrature` holds nodes of the boundary, each with its point, outward normal, size, `owner` (the
index of its boundary, with 0 for the outer one) and fraction (that boundary's parameter, from 0
to 1). `Body.labels` tells which condition holds at each node.

The *mixed problem* is the boundary value problem by which `Space` builds the conditions into the
basis functions. A *face of unknown shape* is a hidden part on which u is known, but whose position
is sought.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from ..equations.equation import Equation
from ..equations.laplace import LAPLACE, RINGS
from ..errors import InputError, PartError, coordinates
from ..geometry.boundary import Nearest
from ..geometry.domain import Domain
from ..geometry.quadrature import TOLERANCE, Quadrature, even_quadrature, joined, nodes_at
from .conditions import AXIS, HIDDEN, Condition, UnknownShape
from .materials import Materials

_NODES_PER_BOUNDARY = {2: 2000, 3: 6000}
"""The quadrature `Body.nodes` has about this many nodes on each boundary, by dimension."""
CONTACT = 0.01
"""A point within this fraction of a boundary's radius lies on that boundary.

The margin is wide because an outline cuts a curve's corners.
"""
_OVERLAP = 1e-3
"""Two parts may share this fraction of the smaller one, since users round their limits."""
_SENSOR_REACH = 1.3
"""A sensor on the boundary covers this distance around it, in units of the sensors' spacing."""
_MOST_SENSORS = 5000
"""At most this many sensors, picked at random, decide which points are covered."""
_BISECTIONS = 30
"""A change of condition between two nodes is located by this many bisections."""


class Body:
    """A body has a domain, boundary conditions, an equation and materials.

    Attributes:
        length: the outer boundary's greatest distance from its centroid, as the scale of lengths.
    """

    def __init__(
        self,
        domain: Domain,
        conditions: Sequence[Condition] = (),
        equation: Equation = LAPLACE,
        materials: Materials | None = None,
    ) -> None:
        equation.check(domain)
        self.domain = domain
        self.conditions = list(conditions)
        self.equation = equation
        self.materials = materials or Materials()
        self.length = domain.outer.radius
        self.u_offset = 0.0
        """All sensors of u read too high by this. It may be an uncertain parameter."""

    def with_conditions(self, conditions: Sequence[Condition]) -> "Body":
        return Body(self.domain, conditions, self.equation, self.materials)

    @property
    def known(self) -> dict[int, Condition]:
        """These are the conditions that have an equation, by their indices."""
        return {
            index: condition
            for index, condition in enumerate(self.conditions)
            if condition.is_known
        }

    @property
    def unknown_shape(self) -> UnknownShape | None:
        """This is the condition on the hidden part if that is a face of unknown shape, or None."""
        for condition in self.conditions:
            if isinstance(condition, UnknownShape):
                return condition
        return None

    @property
    def is_constrained(self) -> bool:
        """This tells whether there are conditions or interfaces, which take a mixed problem."""
        return bool(self.known or self.materials.regions)

    @property
    def is_nonlinear(self) -> bool:
        """This tells whether a conductivity or a heat transfer coefficient depends on u."""
        has_table = any(condition.tables for condition in self.conditions)
        return has_table or not self.materials.is_linear

    @cached_property
    def nodes(self) -> Quadrature:
        """This fine quadrature covers the whole boundary, but not the axis of revolution."""
        domain = self.domain
        indices = range(len(domain.boundaries))
        count = _NODES_PER_BOUNDARY[domain.dimension]
        nodes = joined([even_quadrature(domain, index, count) for index in indices])
        return nodes.select(~self.equation.on_axis(domain, nodes))

    @cached_property
    def hidden(self) -> Quadrature:
        """These are the nodes at which no condition is known."""
        return self.nodes.select(self.labels(self.nodes) == HIDDEN)

    @cached_property
    def open_holes(self) -> list[int]:
        """These are the indices of the holes on which nothing is known.

        A body of several materials, or with a face of unknown shape, has none.
        """
        if self.materials.regions or self.unknown_shape:
            return []
        known = set(self.nodes.owner[self.labels(self.nodes) != HIDDEN])
        return [index for index in range(1, len(self.domain.boundaries)) if index not in known]

    def labels(self, nodes: Quadrature) -> Array:
        """Return the index of each node's condition, or HIDDEN, AXIS or an interface's label.

        Where conditions overlap, the first holds. The label of an interface is its negative owner.
        """
        labels = np.full(len(nodes.points), HIDDEN)
        for index, condition in reversed(self.known.items()):
            labels[condition.covers(nodes)] = index
        labels[self.equation.on_axis(self.domain, nodes)] = AXIS
        return np.where(nodes.owner < 0, nodes.owner, labels)

    def places(self, points: Array, normals: Array) -> Array:
        """Return (n, 2d) coordinates that keep different faces far apart, even in a thin body."""
        return np.hstack([points - self.domain.outer.centroid, self.length * normals])

    def nearest_nodes(self, points: Array, normals: Array) -> Array:
        """Return the index into `nodes` of the node nearest to each of these boundary points."""
        return np.asarray(self._tree.query(self.places(points, normals))[1])

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.places(self.nodes.points, self.nodes.normals))

    def touches(self, points: Array) -> tuple[Array, Nearest]:
        """Return a mask of the points that lie on the boundary, and what is nearest to each."""
        nearest, owner = self.domain.nearest(points)
        return self.is_on_boundary(nearest, owner), nearest

    def is_on_boundary(self, nearest: Nearest, owner: Array) -> Array:
        """Return the mask of `touches` from the result of `Domain.nearest`."""
        is_near = nearest.distance > -CONTACT * self.domain.radii[owner]
        return is_near & (self.equation.from_axis(nearest.feet) > TOLERANCE * self.length)

    def typical_u(self) -> float:
        """Return the mean u or ambient of the first condition that has one; else 0."""
        for condition in self.conditions:
            if condition.fixes_constant:
                nodes = self.nodes.select(condition.covers(self.nodes))
                return float(condition.values(nodes).mean())
        return 0.0

    def normals(self, points: Array) -> Array:
        """Return the (n, d) outward normals, with NaN at corners and off the boundary."""
        touching, nearest = self.touches(points)
        return np.where((touching & ~nearest.at_corner)[:, None], nearest.normals, np.nan)

    def moved_onto_boundary(self, points: Array, nearest: Nearest) -> Array:
        """Return the points, with those outside moved onto the boundary if `is_constrained`.

        The mixed problem has sources just beyond the boundary, so a point must not stray there.
        """
        strays = nearest.distance > TOLERANCE * self.length
        return np.where(strays[:, None], nearest.feet, points) if self.is_constrained else points

    def sensed(self, sensors: Array, points: Array, normals: Array) -> Array:
        """Return a mask of the (n, d) boundary points that a sensor on the boundary covers."""
        from scipy.spatial import KDTree

        sensors = np.unique(sensors, axis=0)
        if len(sensors) < 2:
            return np.zeros(len(points), bool)
        order = np.random.default_rng(0).permutation(len(sensors))
        sensors = sensors[order[:_MOST_SENSORS]]
        touching, nearest = self.touches(sensors)
        if touching.sum() < 2:
            return np.zeros(len(points), bool)
        tree = KDTree(self.places(sensors[touching], nearest.normals[touching]))
        to_neighbours, _ = tree.query(tree.data, k=2)  # the nearest is the sensor itself
        spacing = np.median(to_neighbours[:, 1])
        reach = np.clip(_SENSOR_REACH * spacing, 0.02 * self.length, 0.7 * self.length)
        distances, _ = tree.query(self.places(points, normals))
        return np.asarray(distances < reach)

    @cached_property
    def bore(self) -> float:
        """This is the body's least distance from its axis, or 0 if it touches it or has none."""
        least = float(self.equation.from_axis(self.domain.outer.nodes).min())
        return least if 1e-3 * self.length < least < np.inf else 0.0

    def junctions(self, boundary: int, label: Callable[[Quadrature], Array] | None = None) -> Array:
        """Find the fractions of a 2D boundary where the condition changes, or another label."""
        label = label or self.labels
        nodes = even_quadrature(self.domain, boundary, _NODES_PER_BOUNDARY[2])
        nodes = nodes.select(np.argsort(nodes.fractions))
        labels = label(nodes)
        changes = np.flatnonzero(labels != np.roll(labels, -1))
        low = nodes.fractions[changes]
        high = np.append(nodes.fractions[1:], nodes.fractions[0] + 1)[changes]
        if not len(changes):
            return high
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            same = label(nodes_at(self.domain, boundary, middle)) == labels[changes]
            low = np.where(same, middle, low)
            high = np.where(same, high, middle)
        return high % 1

    def check(self) -> None:
        """Refuse conditions that are unsound, or that leave nothing hidden."""
        if not self.conditions:
            return
        self.check_parts(self.conditions, self.nodes, "any boundary")
        if self.unknown_shape:
            self._check_unknown_shape(self.unknown_shape)
        if not len(self.hidden.points):
            raise PartError(
                len(self.conditions) - 1,
                "with it the conditions cover every boundary, so the sensors have nothing to "
                "find; leave out the part that you want to recover",
            )

    def _check_unknown_shape(self, face: UnknownShape) -> None:
        """Refuse a face of unknown shape whose position the other conditions cannot reveal."""
        index = self.conditions.index(face)
        if self.domain.dimension == 3:
            cause = "a shape can be unknown in 2D and in a body of revolution, but not in 3D"
            raise PartError(index, cause)
        others = self.hidden.points[~face.covers(self.hidden)]
        if len(others) or len(self.conditions) != len(self.known) + 1:
            cause = "beside a face of unknown shape, all the rest needs a known condition"
            if len(others):
                cause += f", and {coordinates(others[len(others) // 2], 4)} has none"
            raise PartError(index, cause)
        is_insulated = all(condition.is_insulated for condition in self.known.values())
        if is_insulated and not self.materials.heat_sources:
            cause = (
                "a face of unknown shape needs a condition on the cold side, such as h and ambient"
            )
            raise PartError(index, cause)

    def check_parts(self, conditions: Sequence[Condition], nodes: Quadrature, name: str) -> None:
        """Refuse conditions that pick none of the nodes, have unfit values, or overlap.

        `name` is what messages call these nodes.
        """
        earlier_parts: list[Array] = []
        for index, condition in enumerate(conditions):
            part = condition.covers(nodes)
            if not part.any() and condition.takes_the_rest:
                raise PartError(index, "it names no part, and the other conditions leave none")
            if not part.any():
                raise PartError(index, self.nothing_picked(name))
            try:
                condition.check(nodes.select(part))
            except InputError as error:
                raise PartError(index, str(error)) from None
            for earlier, other in enumerate(earlier_parts):
                smaller = min(nodes.sizes[part].sum(), nodes.sizes[other].sum())
                if nodes.sizes[part & other].sum() > _OVERLAP * smaller:
                    shared = nodes.points[part & other]
                    raise PartError(
                        index,
                        f"its part overlaps that of condition {earlier + 1} "
                        f"({conditions[earlier].wording}), as at "
                        f"{coordinates(shared[len(shared) // 2], 4)}",
                    )
            earlier_parts.append(part)

    def nothing_picked(self, name: str) -> str:
        """Return the error message for a part that picks nothing of what has this name."""
        nodes = self.domain.outer.nodes
        extents = zip("xyz", nodes.min(axis=0), nodes.max(axis=0), strict=False)
        spans = ", ".join(f"{axis} from {low:.7g} to {high:.7g}" for axis, low, high in extents)
        axis = "; the axis is no surface, and needs no condition" if self.equation == RINGS else ""
        return f"it picks no part of {name}; {self.domain.names[0]} has {spans}{axis}"
