"""A polygon is a boundary in 2D that is given by its vertices, as users' outlines are.

Its edge i is x(t) = vᵢ + t (vᵢ₊₁ − vᵢ) for 0 ≤ t ≤ 1, with the vertices v in anticlockwise order. A
*fraction* is an arc length from the first vertex, divided by the perimeter. Smooth curves use a
fine polygon for their distances and offsets. The last two functions serve any polyline.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ..arrays import Array
from ..errors import InputError, PointError
from .boundary import Loop, Nearest, Samples, apportion, midpoints, unit

CORNER = np.radians(35)
"""A vertex that turns by less than this angle, in radians, may be a point of a smooth curve."""
_AT_VERTEX = 1e-6
"""A point within this share of an edge's length from a vertex is at the vertex."""
_NEAR_VERTEX = 0.01
"""Within this share of an edge's length from a vertex that is no corner, normals are smoothed."""
_GRID = 2**26
"""`Polygon._standard` rounds coordinates to the radius divided by this."""


@dataclass(eq=False)
class Polygon(Loop, name="polygon"):
    """A polygon. Fractions of it are fractions of its length, anticlockwise from the first vertex.

    Args:
        vertices: (n, 2) lengths. They may run either way round, and may repeat the first.

    Example:
        >>> Polygon([(0, 0), (2, 0), (2, 1), (0, 1)]).sample(2, start=0, stop=1 / 3).points
        array([[0.5, 0. ],
               [1.5, 0. ]])
    """

    vertices: Sequence[tuple[float, float]]

    def __post_init__(self) -> None:
        ring = np.array(self.vertices, float)
        if ring.ndim != 2 or ring.shape[1] != 2 or not np.isfinite(ring).all():
            raise InputError("an outline is a list of finite (x, y) vertices")
        steps = np.linalg.norm(np.roll(ring, -1, axis=0) - ring, axis=1)
        ring = ring[steps > 1e-9 * steps.sum()]
        if len(ring) < 3:
            raise InputError(f"an outline needs three distinct vertices, and this has {len(ring)}")
        self._region = shapely.Polygon(ring)
        if not self._region.is_valid:
            raise self._crossing_error()
        if not self._region.exterior.is_ccw:
            ring = np.roll(ring[::-1], 1, axis=0)  # the first vertex stays first
        self._ring = ring
        self._edges = np.roll(self._ring, -1, axis=0) - self._ring
        self._lengths = np.linalg.norm(self._edges, axis=1)
        self._normals = unit(self._edges[:, ::-1] * (1, -1))

    def _crossing_error(self) -> PointError:
        """Return the error for an outline that crosses itself, at the place that Shapely names."""
        reason = shapely.is_valid_reason(self._region)
        numbers = re.findall(r"[-\d.]+(?:e[-+]?\d+)?", reason)
        x = float(numbers[-2])
        y = float(numbers[-1])
        row = np.linalg.norm(np.array(self.vertices) - (x, y), axis=1).argmin()
        return PointError(
            row,
            f"the outline crosses itself at ({x:g}, {y:g}), near this vertex; "
            "list the vertices in order around the boundary",
        )

    @cached_property
    def centroid(self) -> Array:
        return shapely.get_coordinates(self._region.centroid)[0]

    @property
    def nodes(self) -> Array:
        return self._ring

    @property
    def measure(self) -> float:
        return float(self._lengths.sum())

    @cached_property
    def bends(self) -> tuple[Array, Array]:
        angles = np.arctan2(self._normals[:, 1], self._normals[:, 0])
        turns = (angles - np.roll(angles, 1) + np.pi) % (2 * np.pi) - np.pi
        starts = np.cumsum(self._lengths) - self._lengths
        return starts / self.measure, turns

    def at(self, fractions: Array) -> Samples:
        arc_length = fractions % 1 * self.measure
        starts = np.cumsum(self._lengths) - self._lengths
        edge = np.searchsorted(starts, arc_length, side="right") - 1
        t = (arc_length - starts[edge]) / self._lengths[edge]
        points = self._ring[edge] + t[:, None] * self._edges[edge]
        return Samples(points, self._normals[edge])

    def nearest(self, points: Array) -> Nearest:
        edge = self._tree.query_nearest(shapely.points(points), all_matches=False)[1]
        relative = points - self._ring[edge]
        t = np.clip(np.sum(relative * self._edges[edge], axis=1) / self._lengths[edge] ** 2, 0, 1)
        away = relative - t[:, None] * self._edges[edge]
        distance = np.linalg.norm(away, axis=1)
        distance[shapely.contains_xy(self._region, *points.T)] *= -1
        normals, at_corner = self._normals_at(edge, t, distance)
        return Nearest(distance, normals, at_corner, feet=points - away)

    def _normals_at(self, edge: Array, t: Array, distance: Array) -> tuple[Array, Array]:
        """Return the (n, 2) normals at the share t of each edge, and which points are at a corner.

        They are the edges' normals, unless the points bulge out of the edges as if on a smooth
        curve, or lie very near a vertex. Let a and b be the edge's shares of the turning angles at
        its ends, or 0 at a corner. Then:

            bulge = length · t(1 − t)(a(1 − t) + bt)
            rotation of the normal = bt − a(1 − t)

        The points count as on a smooth curve if the least-squares fit of their signed distances by
        a multiple of the bulge gives a factor above ½.
        """
        angles = np.arctan2(self._normals[:, 1], self._normals[:, 0])
        _, turns = self.bends
        is_gentle = np.abs(turns) < CORNER
        gentle_turns = turns * is_gentle
        # On an arc through three vertices, the longer edge takes more of the turn.
        share = self._lengths / (self._lengths + np.roll(self._lengths, 1))
        following = (edge + 1) % len(angles)
        a = (gentle_turns * share)[edge]
        b = (gentle_turns * (1 - share))[following]
        bulge = self._lengths[edge] * t * (1 - t) * (a * (1 - t) + b * t)
        rotation = b * t - a * (1 - t)

        from_vertex = np.minimum(t, 1 - t)
        are_on_curve = distance @ bulge > 0.5 * bulge @ bulge
        is_rotated = are_on_curve | (from_vertex < _NEAR_VERTEX)
        angle = angles[edge] + is_rotated * rotation
        nearer_vertex = np.where(t < 0.5, edge, following)
        at_corner = (from_vertex < _AT_VERTEX) & ~is_gentle[nearer_vertex]
        return np.column_stack([np.cos(angle), np.sin(angle)]), at_corner

    def offset(self, distance: float, count: int) -> Array:
        shifted = self._standard.buffer(distance / self.radius, quad_segs=32)
        if shifted.is_empty:
            return np.empty((0, 2))
        rings = shapely.get_rings(shapely.get_parts(shifted))
        # A fixed, oblique start keeps the points independent of the order of the vertices.
        far = shapely.Point(1e3 * np.cos(0.1), 1e3 * np.sin(0.1))
        counts = apportion(count, shapely.length(rings))
        points = []
        for ring, on_ring in zip(rings, counts, strict=True):
            fractions = (midpoints(on_ring) + ring.project(far, normalized=True)) % 1
            # Shapely's interpolation would walk the whole ring for each point.
            vertices = shapely.get_coordinates(ring)
            lengths = arc_lengths(vertices)
            points.append(along(vertices, lengths, fractions * lengths[-1]))
        return self.centroid + self.radius * np.concatenate(points)

    @cached_property
    def core(self) -> tuple[Array, float]:
        circle = shapely.maximum_inscribed_circle(self._standard, tolerance=1e-3)
        centre = shapely.get_coordinates(circle)[0]
        return self._core_given(self.centroid + self.radius * centre)

    @cached_property
    def _standard(self) -> shapely.Polygon:
        """This copy is free of position, units and vertex order, which sway Shapely's buffer."""
        ring = np.round((self._ring - self.centroid) / self.radius * _GRID) / _GRID
        return shapely.Polygon(ring).normalize()

    @cached_property
    def _tree(self) -> shapely.STRtree:
        """This tree finds the edge that is nearest to a point."""
        shapely.prepare(self._region)
        ends = np.stack([self._ring, self._ring + self._edges], axis=1)
        return shapely.STRtree(shapely.linestrings(ends))


def arc_lengths(points: Array) -> Array:
    """Return the (n,) lengths along a polyline from the first of its (n, 2) vertices."""
    return np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))


def along(points: Array, positions: Array, at: Array) -> Array:
    """Return the (m, 2) points of a polyline at the (m,) parameter values `at`.

    Its (n, 2) vertices have the ascending parameter values `positions`, such as their arc lengths.
    """
    return np.column_stack([np.interp(at, positions, axis) for axis in points.T])
