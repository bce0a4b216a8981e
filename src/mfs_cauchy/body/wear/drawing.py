"""The *drawing* is a body as it was built. Moving its face of unknown shape gives a worn body.

That face is the hidden part of a 2D boundary, on which a melt holds u at a known value. A
reconstruction calls `Drawing.with_face` for each position that it tries, and a study for the true
one. A *fraction* is a boundary's parameter, which runs from 0 to 1 anticlockwise, and a *junction*
is a fraction at which the condition changes. Boundary 0 is the outer one, and the others are holes.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely

from ...arrays import Array
from ...errors import InputError, coordinates
from ...geometry.boundary import Loop, vertex_fractions
from ...geometry.domain import Domain
from ...geometry.polygon import CORNER, Polygon, arc_lengths
from ...geometry.quadrature import Quadrature, nodes_at
from ..body import Body
from ..conditions import AXIS, HIDDEN
from ..parts import Part

_SAME = 1e-6
"""Fractions of a boundary that differ by less are those of one vertex."""
_STRAIGHT = np.radians(0.1)
"""An edge counts as straight across a vertex that turns by less than this, in radians."""
_SHORT_SIDE = 0.02
"""This is the length of a short side, as a fraction of the face's length."""
_LONGEST_SIDE = 0.4
"""Sides that would leave no cold side are cut to this share of the boundary beyond the face."""


class Drawing:
    """A drawing has the face's boundary as a polygon, anticlockwise from the face's start.

    Each end of the face slides along its *side*: the straight edge that it meets at a convex
    corner. Any other end has only a short side, and so stays in place. All the rest is the *cold
    side*.

    Attributes:
        body: the body as built.
        boundary: the index of the boundary that has the face.
        is_closed: whether the face is all of it.
        face: the (n, 2) vertices of the face as built. If it is closed, the last repeats the first.
        side_ends: the far ends of the sides, at the start of the face and at its end.
    """

    def __init__(self, body: Body) -> None:
        self.body = body
        self.boundary = int(body.hidden.owner[0])
        junctions = body.junctions(self.boundary)
        cuts = self._vertices(junctions)
        middles = cuts + np.diff(cuts, append=cuts[0] + 1) / 2
        is_face = body.labels(self._nodes(middles)) == HIDDEN
        starts = np.flatnonzero(is_face & ~np.roll(is_face, 1))
        if len(starts) > 1 or (body.hidden.owner != self.boundary).any():
            raise InputError("a face of unknown shape must be one stretch of one boundary")
        self.is_closed = not len(starts)
        first = 0 if self.is_closed else starts[0]
        # The cuts now run once round from the face's start, and the face ends at cuts[end].
        cuts = np.concatenate([cuts[first:], cuts[: first + 1] + 1])
        end = int(is_face.sum())
        self._face_span = (cuts[0], cuts[end])
        self.face = self._nodes(cuts[: end + 1]).points
        self._fixed = cuts[:0] if self.is_closed else self._beyond_sides(cuts, end, junctions)
        self._fixed_points = self._nodes(self._fixed).points
        self.side_ends = self._fixed_points if self.is_closed else self._fixed_points[[-1, 0]]

    def _nodes(self, fractions: Array) -> Quadrature:
        """Return the nodes at these fractions of the face's boundary, as it was built."""
        return nodes_at(self.body.domain, self.boundary, fractions)

    def _vertices(self, junctions: Array) -> Array:
        """Return the ascending fractions of the vertices, and of the changes of condition."""
        loop = self.body.domain.boundaries[self.boundary]
        assert isinstance(loop, Loop)
        vertices = vertex_fractions(loop)
        return np.sort(np.append(vertices, junctions[~_is_among(junctions, vertices)]))

    def _beyond_sides(self, cuts: Array, end: int, junctions: Array) -> Array:
        """Return the fractions of the vertices that never move. `cuts[end]` ends the face."""
        edges = np.diff(self._nodes(cuts).points @ (1, 1j))  # as complex numbers
        orientation = -1 if self.boundary else 1
        turns = np.angle(edges / np.roll(edges, 1)) * orientation  # positive where convex

        # The rest of the boundary runs from the face's end round to its start.
        rest = cuts[end:]
        turns = np.append(turns, turns[0])[end:]
        # A change of condition ends a side, as a sharp corner does.
        at_junctions = 1 + np.flatnonzero(_is_among(rest[1:-1], junctions))
        turns[at_junctions] = np.pi

        short = _SHORT_SIDE * (cuts[end] - cuts[0])
        after = _side_length(rest - rest[0], turns, short)
        before = _side_length((rest[-1] - rest)[::-1], turns[::-1], short)
        whole = rest[-1] - rest[0]
        if after + before > whole - _SAME:
            after = min(after, _LONGEST_SIDE * whole)
            before = min(before, _LONGEST_SIDE * whole)
        low = rest[0] + after
        high = rest[-1] - before
        is_between = (low + _SAME < rest) & (rest < high - _SAME)
        return np.array([low, *rest[is_between], high])

    def with_face(self, face: Array) -> Body:
        """Return the body with this (n, 2) face, whose vertices run as those of `self.face` do.

        Its other parts keep their conditions. It is refused if the face crosses itself or them.
        """
        built = self.body
        vertices = np.vstack([face, self._fixed_points, face[:1]])
        if not shapely.LinearRing(vertices).is_ccw:
            raise InputError("the face has closed up, or has crossed the cold side")
        boundaries = list(built.domain.boundaries)
        boundaries[self.boundary] = Polygon(vertices.tolist())
        domain = Domain(boundaries[0], boundaries[1:], built.domain.names)
        lengths = arc_lengths(vertices)
        start, stop = self._face_span
        built_fractions = np.concatenate(
            [np.linspace(start, stop, len(face)), self._fixed, [start + 1]]
        )

        def as_built(nodes: Quadrature) -> Quadrature:
            """Map nodes of the worn body to the drawing, where the conditions' parts are named."""
            on_boundary = nodes.owner == self.boundary
            worn_fractions = lengths / lengths[-1]
            fractions = np.interp(nodes.fractions[on_boundary], worn_fractions, built_fractions)
            return nodes.replaced(on_boundary, self._nodes(fractions))

        conditions = [
            replace(condition, covers=_through(condition.covers, as_built))
            for condition in built.conditions
        ]
        materials = built.materials
        if materials.regions:
            materials = replace(materials, regions=materials.regions.within(domain))
        return Body(domain, conditions, built.equation, materials)

    def fitted(self, points: Array) -> Array:
        """Return a user's (n, 2) face in the order of `self.face`, with its ends on the sides."""
        if self.is_closed:
            ring = Polygon(points.tolist()).nodes
            return np.vstack([ring, ring[:1]])
        ends = self.face[[0, -1]]
        sides = self.side_ends - ends
        # The points may run either way. Each order is tried, with its ends projected on the sides.
        candidates = []
        for face in (points.copy(), points[::-1].copy()):
            shares = np.sum((face[[0, -1]] - ends) * sides, axis=1) / np.sum(sides**2, axis=1)
            feet = ends + np.minimum(shares, 1)[:, None] * sides
            misses = np.linalg.norm(face[[0, -1]] - feet, axis=1)
            face[[0, -1]] = feet
            candidates.append((misses.max(), misses.argmax(), face))
        miss, worst, face = min(candidates, key=lambda candidate: candidate[0])
        if miss > _SHORT_SIDE * arc_lengths(self.face)[-1]:
            raise InputError(
                f"it must end on the edges that the drawing's face ends on, as on that from "
                f"{coordinates(ends[worst], 4)} to {coordinates(self.side_ends[worst], 4)}"
            )
        return face

    def cold_side(self) -> shapely.MultiLineString:
        """Return the cold side, from which the wall's thickness is measured.

        Insulated parts and the axis are left out, unless nothing else remains.
        """
        body = self.body
        lines = [] if self.is_closed else [(self.boundary, self._fixed)]
        for index, loop in enumerate(body.domain.boundaries):
            if index != self.boundary:
                assert isinstance(loop, Loop)
                cuts = np.append(vertex_fractions(loop), 1)
                lines.append((index, np.union1d(cuts, body.junctions(index))))
        segments = []
        labels = []
        for index, cuts in lines:
            points = nodes_at(body.domain, index, cuts).points
            segments.append(np.stack([points[:-1], points[1:]], axis=1))
            labels.append(body.labels(nodes_at(body.domain, index, (cuts[:-1] + cuts[1:]) / 2)))
        insulated = [i for i, condition in body.known.items() if condition.is_insulated]
        is_cooled = ~np.isin(np.concatenate(labels), [AXIS, *insulated])
        kept = np.vstack(segments)
        if is_cooled.any():
            kept = kept[is_cooled]
        return shapely.MultiLineString(list(kept))


def _is_among(fractions: Array, others: Array) -> Array:
    """Return a mask of the fractions that equal one of the others, modulo 1."""
    distances = np.abs((fractions[:, None] - others + 0.5) % 1 - 0.5)
    return np.asarray(distances.min(axis=1, initial=1) < _SAME)


def _side_length(distances: Array, turns: Array, short: float) -> float:
    """Return the length of the side at one end of the face, as a fraction of the boundary.

    `distances` run from that end to the vertices beyond it, as such fractions. The first of the
    turns is that at the end itself, and is positive if it is convex.
    """
    beyond = distances[1:]
    angles = np.abs(turns[1:])
    to_bend = beyond[angles > _STRAIGHT].min(initial=distances[-1])
    to_corner = beyond[angles > CORNER].min(initial=distances[-1])
    length = min(short, to_corner)
    if turns[0] > CORNER:
        length = max(to_bend, length)
    return float(length)


def _through(part: Part, mapping: Callable[[Quadrature], Quadrature]) -> Part:
    """Return the part that holds the nodes which the mapping takes into `part`."""
    return lambda nodes: part(mapping(nodes))
