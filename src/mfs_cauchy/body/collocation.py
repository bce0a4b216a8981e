"""This module places the sources and collocation nodes of the mixed boundary value problem.

`Space` solves that problem by the method of fundamental solutions, to build the known conditions
into its functions. Sources follow each boundary at a small distance outside the domain. In 2D, more
lie on rays that close in geometrically on corners and on changes of condition, where the field may
be singular like r^λ.

Boundary 0 is the outer one, and the others are holes. A *fraction* is a boundary's parameter, from
0 to 1, and its `measure` is its length or area. A *piece* is a connected region of one material. An
*open* hole is one on which nothing is known.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..geometry.boundary import Loop, unit
from ..geometry.polygon import CORNER
from ..geometry.quadrature import Quadrature, even_quadrature, joined, midpoint_rule, nodes_at
from .body import Body
from .conditions import AXIS, SAME_FLUX, SAME_U
from .functions import PiecewiseSources, Sources
from .regions import Regions
from .resolution import COARSE, Resolution

_LEAST_IN_ALL = {2: 360, 3: 1200}
"""About this many sources at least follow the boundaries, by dimension.

Fewer would not satisfy the conditions accurately.
"""
_MOST_LENGTH = 2.5
"""The sources thin out once the pieces' outlines are this many times as long as the body's."""
BESIDE = 1e-9
"""A node of an interface lies this far within its own piece, in units of the domain's radius."""
_LEAST_SOURCES = {2: 48, 3: 200}
"""This is the least number of sources on one boundary, by dimension."""
_DEPTH = {2: 2.5, 3: 2.2}
"""This is the sources' distance from the boundary, in units of their spacing, by dimension."""
NODES_PER_SOURCE = 3
"""There are this many collocation nodes for each source that follows a boundary."""
_NODES_IN_OPEN_HOLE = 50
"""This many nodes serve to average over the wall of an open hole."""
_AT_EDGES = 14
"""Beside an edge in 3D, the area of one source gets this many further collocation points."""
_HALVINGS = 4
"""The sources' distance and spacing are halved up to this often where a slot leaves no room."""
_ROOM = 0.7
"""A source has room if all boundaries are further than this share of its intended distance."""
_RAY = np.geomspace(1e-5, 0.1, 20)
"""These are the distances of sources from a singular point, in units of its boundary's radius."""
_MOST_CORNERS = 30
"""Up to this many singular points on a boundary get rays with all of those sources."""
_LEAST_ON_RAY = 6
"""A ray keeps this many sources, however many singular points there are."""
_BEND = np.radians(12)
"""A vertex that turns by more than this, in radians, counts as a corner if there are few such."""


class Collocation(NamedTuple):
    """A collocation discretizes the mixed problem: it has the basis and the nodes."""

    sources: Sources
    """These are the basis functions, of which the last is the constant 1."""
    nodes: Quadrature
    """One equation is collocated at each of these."""
    reach: Array
    """This is each node's length that turns an error in its flux into one in the potential."""
    finer: Quadrature
    """This finer quadrature serves to check the conditions and to integrate."""


class _Placed(NamedTuple):
    """A placement is a `Collocation` of some boundaries, with the sources as (n, d) points."""

    sources: Array
    nodes: Quadrature
    reach: Array
    finer: Quadrature


def collocate(body: Body, resolution: Resolution = COARSE, fineness: float = 1.0) -> Collocation:
    """Return the sources and the collocation nodes for a body.

    Each piece of a material has sources all round it, as if it were a body. The `resolution` sets
    their number. `fineness` multiplies that, and divides their distances from the corners.
    """
    dimension = body.domain.dimension
    measure = _measure_without_open_holes(body)
    count = max(resolution.sources(measure, dimension), _LEAST_IN_ALL[dimension])
    regions = body.materials.regions
    if regions is None:
        placed = _around(body, count, fineness)
        sources = Sources(placed.sources, body.equation, body.length, with_constant=True)
        return Collocation(sources, placed.nodes, placed.reach, placed.finer)

    pieces = [_Piece(body, regions, index) for index in range(len(regions.pieces))]
    perimeters = np.array([piece.length for piece in regions.pieces])
    counts = count * perimeters / max(measure, perimeters.sum() / _MOST_LENGTH)
    parts = []
    for piece, count_of_piece in zip(pieces, counts, strict=True):
        parts.append(piece.in_body(_around(piece, count_of_piece, fineness)))
    placed = _together(parts)
    of_pieces = [
        Sources(part.sources, body.equation, body.length, with_constant=True) for part in parts
    ]
    sources = PiecewiseSources(
        placed.sources,
        body.equation,
        body.length,
        with_constant=True,
        parts=tuple(of_pieces),
        piece_at=regions.piece_at,
    )
    return Collocation(sources, placed.nodes, placed.reach, placed.finer)


def _measure_without_open_holes(body: Body) -> float:
    """Return the length or area of the boundaries that sources follow."""
    boundaries = enumerate(body.domain.boundaries)
    return sum(boundary.measure for index, boundary in boundaries if index not in body.open_holes)


class _Piece(Body):
    """A piece of one material acts as a body, but its nodes keep their labels in the whole."""

    def __init__(self, whole: Body, regions: Regions, index: int) -> None:
        super().__init__(regions.as_domain(index), (), whole.equation)
        self._whole = whole
        self._regions = regions
        self._index = index
        self.open_holes = []

    def labels(self, nodes: Quadrature) -> Array:
        return self._whole.labels(self._lifted(nodes))

    def in_body(self, placed: _Placed) -> _Placed:
        """Return the placement with its nodes turned into those of the whole body."""
        return placed._replace(nodes=self._lifted(placed.nodes), finer=self._lifted(placed.finer))

    def _lifted(self, nodes: Quadrature) -> Quadrature:
        """Return the piece's nodes as nodes of the body's boundary or of an interface.

        Of two pieces that meet, the first keeps u continuous, and the second the flux. The labels
        SAME_U and SAME_FLUX say so, as the owners of their nodes.
        """
        step = BESIDE * self._whole.length * nodes.normals
        beyond = nodes.points + step
        on_interface = self._regions.contains(beyond)
        neighbour = self._regions.piece_at(beyond[on_interface])
        on_boundary = self._regions.on_boundary(nodes.select(~on_interface))
        lifted = nodes.replaced(~on_interface, on_boundary)
        lifted.owner[on_interface] = np.where(neighbour > self._index, SAME_U, SAME_FLUX)
        lifted.points[on_interface] -= step[on_interface]
        return lifted


def _around(body: Body, sources: float, fineness: float) -> _Placed:
    """Place about this many sources around all boundaries, not counting those at corners."""
    domain = body.domain
    total = _measure_without_open_holes(body)
    dimension = domain.dimension
    parts = []
    for index, boundary in enumerate(domain.boundaries):
        count = round(fineness * max(sources * boundary.measure / total, _LEAST_SOURCES[dimension]))
        if index in body.open_holes:
            parts.append(_in_open_hole(body, index))
        elif dimension == 2:
            parts.append(_on_loop(body, index, count, _RAY / fineness))
        else:
            parts.append(_on_surface(body, index, count))
    points, nodes, reach, finer = _together(parts)
    off_axis = body.labels(nodes) != AXIS
    finer = finer.select(body.labels(finer) != AXIS)
    return _Placed(points, nodes.select(off_axis), reach[off_axis], finer)


def _together(parts: list[_Placed]) -> _Placed:
    """Concatenate several placements."""
    sources, nodes, reach, finer = zip(*parts, strict=True)
    return _Placed(np.vstack(sources), joined(nodes), np.concatenate(reach), joined(finer))


def _in_open_hole(body: Body, index: int) -> _Placed:
    """Place one source, for the net flux, in a hole on which nothing is known."""
    centre, depth = body.domain.boundaries[index].core
    nodes = even_quadrature(body.domain, index, _NODES_IN_OPEN_HOLE)
    finer = body.nodes.select(body.nodes.owner == index)
    return _Placed(centre[None], nodes, np.full(len(nodes.points), depth), finer)


def _on_surface(body: Body, index: int, count: int) -> _Placed:
    """Place `count` sources and their collocation points for one boundary in 3D."""
    from scipy.spatial import KDTree

    domain = body.domain
    boundary = body.domain.boundaries[index]
    spacing = np.sqrt(boundary.measure / count)
    depth = _DEPTH[3] * spacing
    if index == 0:
        sources = boundary.offset(depth, count)
    else:
        _, depth_of_hole = boundary.core
        sources = boundary.offset(-min(depth, 0.5 * depth_of_hole), count)
    nodes = even_quadrature(domain, index, NODES_PER_SOURCE * count)
    # The sources fan out around an edge. With too few equations there, heat leaks between them.
    nearest = boundary.nearest(sources)
    if nearest.at_corner.any():
        denser = even_quadrature(domain, index, _AT_EDGES * count)
        to_edge, _ = KDTree(nearest.feet[nearest.at_corner]).query(denser.points)
        nodes = joined([nodes, denser.select(to_edge < spacing / 2)])
    reach = np.full(len(nodes.points), depth)
    finer = body.nodes.select(body.nodes.owner == index)
    return _Placed(sources, nodes, reach, finer)


def _on_loop(body: Body, index: int, count: int, ray: Array) -> _Placed:
    """Place sources and collocation points for one boundary in 2D, graded at singular points."""
    domain = body.domain
    loop = body.domain.boundaries[index]
    assert isinstance(loop, Loop)
    sources, cuts = _following(body, index, count)
    singular = _singular_fractions(loop, body.junctions(index))
    if len(singular):
        # Past the budget the rays are shortened at their fine end, which matters least.
        on_ray = max(len(ray) * _MOST_CORNERS // len(singular), _LEAST_ON_RAY)
        distances = ray[-on_ray:] * loop.radius
        sources = np.vstack([sources, _rays(body, index, singular, distances)])
        # The boundary elements are graded like the rays, on both sides of each singular point.
        steps = np.geomspace(distances[0] / 4, distances[-1], 3 * len(distances)) / loop.measure
        cuts = np.append(cuts, singular[:, None] + np.concatenate([-steps, [0], steps]))
    nodes = midpoint_rule(domain, index, cuts)
    corners = nodes_at(domain, index, singular).points
    to_corners = np.linalg.norm(nodes.points[:, None] - corners, axis=2)
    # Far from the origin, rounding can put a node right on a corner.
    reach = np.clip(to_corners.min(axis=1, initial=np.inf), 1e-9 * loop.radius, 0.2 * loop.radius)
    # The finer quadrature halves each element, and is also cut at a polygon's vertices.
    vertices, _ = loop.bends
    finer_cuts = np.concatenate([cuts, nodes.fractions, vertices[: 3 * count]])
    return _Placed(sources, nodes, reach, midpoint_rule(domain, index, finer_cuts))


def _following(body: Body, index: int, count: int) -> tuple[Array, Array]:
    """Return (n, 2) sources along the normals, and the fractions at which the elements end.

    Both are denser, and the sources nearer, where the sources lack room.
    """
    domain = body.domain
    depth = _DEPTH[2] * domain.boundaries[index].measure / count
    sources = []
    cuts = [np.arange(NODES_PER_SOURCE * count) / (NODES_PER_SOURCE * count)]
    for halvings in range(_HALVINGS + 1):
        number = count * 2**halvings
        distance = depth / 2**halvings
        feet = nodes_at(domain, index, (np.arange(number) + 0.5) / number)
        if halvings:
            # Only those feet remain at which a source at twice the distance had no room.
            further = feet.points + 2 * distance * feet.normals
            feet = feet.select(~_have_room(body, further, 2 * _ROOM * distance))
        points = feet.points + distance * feet.normals
        has_room = _have_room(body, points, _ROOM * distance)
        sources.append(points[has_room])
        # Four cuts divide each source's share of the boundary into three elements.
        thirds = np.arange(-3, 4, 2) / (6 * number)
        cuts.append((feet.fractions[has_room, None] + thirds).ravel())
        if has_room.all():
            break
    return np.vstack(sources), np.concatenate(cuts)


def _have_room(body: Body, points: Array, room: Array | float) -> Array:
    """Return a mask of the points more than `room` outside the domain, and not beyond the axis."""
    if not len(points):
        return np.zeros(0, bool)
    nearest, _ = body.domain.nearest(points)
    return (nearest.distance > room) & (body.equation.from_axis(points) >= 0)


def _singular_fractions(loop: Loop, junctions: Array) -> Array:
    """Return the fractions of a loop where u may be singular: corners and changes of condition."""
    vertices, turns = loop.bends
    has_few_bends = np.sum(np.abs(turns) > _BEND) <= _MOST_CORNERS // 2
    least_turn = _BEND if has_few_bends else CORNER
    # The re-entrant vertices come first, and within each kind the sharpest.
    order = np.argsort(np.where(turns < 0, turns - np.pi, -turns))
    sharp = order[np.abs(turns[order]) > least_turn]
    corners = vertices[sharp[: 3 * _MOST_CORNERS]]
    distances = np.abs((junctions[:, None] - corners + 0.5) % 1 - 0.5)  # the shorter way round
    is_apart = distances.min(axis=1, initial=1) > 1e-7
    return np.append(corners, junctions[is_apart])


def _rays(body: Body, index: int, fractions: Array, distances: Array) -> Array:
    """Return (n, 2) sources on two rays from each singular point, which trisect the angle outside.

    One ray cannot make both r^λ cos λθ and r^λ sin λθ. Directions are complex numbers here.
    """
    before = nodes_at(body.domain, index, fractions - 1e-9)
    here = nodes_at(body.domain, index, fractions)
    after = nodes_at(body.domain, index, fractions + 1e-9)
    outward = unit(before.normals + after.normals) @ (1, 1j)
    turn = np.angle((after.normals @ (1, 1j)) / (before.normals @ (1, 1j)))
    opening = np.pi + (-turn if index else turn)  # the angle outside the domain
    rays = []
    # The sources of the second ray are staggered against those of the first.
    for side, stagger in ((-1, 1.0), (1, 0.8)):
        direction = outward * np.exp(1j * side * opening / 6)
        steps = np.outer(direction, stagger * distances)
        points = here.points[:, None] + np.stack([steps.real, steps.imag], axis=2)
        points = body.equation.clipped(points.reshape(-1, 2))
        # A source needs half of the room that a wedge with straight sides would leave it.
        room = 0.5 * np.sin(opening / 3)[:, None] * np.abs(steps)
        rays.append(points[_have_room(body, points, room.ravel())])
    return np.vstack(rays)
