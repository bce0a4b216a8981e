"""This module defines the polygon, an outline that is given by its vertices."""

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
            place = re.findall(r"[-\d.]+(?:e[-+]?\d+)?", shapely.is_valid_reason(self._region))
            x, y = (float(number) for number in place[-2:])
            row = np.linalg.norm(np.array(self.vertices) - (x, y), axis=1).argmin()
            raise PointError(
                row,
                f"the outline crosses itself at ({x:g}, {y:g}), near this vertex; "
                "list the vertices in order around the boundary",
            )
        self._ring = ring if self._region.exterior.is_ccw else np.roll(ring[::-1], 1, axis=0)
        self._edges = np.roll(self._ring, -1, axis=0) - self._ring
        self._lengths = np.linalg.norm(self._edges, axis=1)
        self._normals = unit(self._edges[:, ::-1] * (1, -1))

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
        return (np.cumsum(self._lengths) - self._lengths) / self.measure, turns

    def at(self, fractions: Array) -> Samples:
        along = fractions % 1 * self.measure
        starts = np.cumsum(self._lengths) - self._lengths
        edge = np.searchsorted(starts, along, side="right") - 1
        fraction = (along - starts[edge]) / self._lengths[edge]
        points = self._ring[edge] + fraction[:, None] * self._edges[edge]
        return Samples(points, self._normals[edge])

    def nearest(self, points: Array) -> Nearest:
        edge = self._tree.query_nearest(shapely.points(points), all_matches=False)[1]
        relative = points - self._ring[edge]
        t = np.clip(np.sum(relative * self._edges[edge], axis=1) / self._lengths[edge] ** 2, 0, 1)
        away = relative - t[:, None] * self._edges[edge]
        distance = np.linalg.norm(away, axis=1)
        distance[shapely.contains_xy(self._region, *points.T)] *= -1
        return Nearest(distance, *self._normals_at(edge, t, distance), points - away)

    def _normals_at(self, edge: Array, t: Array, distance: Array) -> tuple[Array, Array]:
        """Return the (n, 2) normals at the share t of each edge, and which points are at a corner.

        They are the edges' normals, unless the points bulge out of the edges as if on a smooth
        curve, or lie very near a vertex. Let a and b be the edge's shares of the turning angles at
        its ends, or 0 at a corner. Then:

            bulge = length · t(1 − t)(a(1 − t) + bt)
            rotation of the normal = bt − a(1 − t)
        """
        angles = np.arctan2(self._normals[:, 1], self._normals[:, 0])
        turns = self.bends[1]
        gentle = np.abs(turns) < CORNER
        # On an arc through three vertices, the longer edge takes more of the turn.
        share = self._lengths / (self._lengths + np.roll(self._lengths, 1))
        following = (edge + 1) % len(angles)
        before = (turns * gentle * share)[edge]
        after = (turns * gentle * (1 - share))[following]
        bulge = self._lengths[edge] * t * (1 - t) * (before * (1 - t) + after * t)
        from_vertex = np.minimum(t, 1 - t)
        curved = (distance @ bulge > 0.5 * bulge @ bulge) | (from_vertex < 0.01)
        angle = angles[edge] + curved * (after * t - before * (1 - t))
        at_corner = (from_vertex < 1e-6) & ~gentle[np.where(t < 0.5, edge, following)]
        return np.column_stack([np.cos(angle), np.sin(angle)]), at_corner

    def offset(self, distance: float, count: int) -> Array:
        shifted = self._standard.buffer(distance / self.radius, quad_segs=32)
        if shifted.is_empty:
            return np.empty((0, 2))
        rings = shapely.get_rings(shapely.get_parts(shifted))
        # A fixed, oblique start keeps the points independent of the order of the vertices.
        far = shapely.Point(1e3 * np.cos(0.1), 1e3 * np.sin(0.1))
        points = [
            _along(ring, (midpoints(n) + ring.project(far, normalized=True)) % 1)
            for ring, n in zip(rings, apportion(count, shapely.length(rings)), strict=True)
        ]
        return self.centroid + self.radius * np.concatenate(points)

    @cached_property
    def core(self) -> tuple[Array, float]:
        deepest = shapely.get_coordinates(shapely.maximum_inscribed_circle(self._standard, 1e-3))
        return self._core_given(self.centroid + self.radius * deepest[0])

    @cached_property
    def _standard(self) -> shapely.Polygon:
        """This copy is free of position, units and vertex order, which sway Shapely's buffer."""
        ring = np.round((self._ring - self.centroid) / self.radius * 2**26) / 2**26
        return shapely.Polygon(ring).normalize()

    @cached_property
    def _tree(self) -> shapely.STRtree:
        shapely.prepare(self._region)
        ends = np.stack([self._ring, self._ring + self._edges], axis=1)
        return shapely.STRtree(shapely.linestrings(ends))


def _along(ring: shapely.LinearRing, fractions: Array) -> Array:
    """Return the (n, 2) points at fractions of the ring's length.

    Shapely's interpolation would walk the whole ring for each point.
    """
    vertices = shapely.get_coordinates(ring)
    lengths = np.append(0, np.cumsum(np.linalg.norm(np.diff(vertices, axis=0), axis=1)))
    return np.column_stack(
        [np.interp(fractions * lengths[-1], lengths, axis) for axis in vertices.T]
    )
