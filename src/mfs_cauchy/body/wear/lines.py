"""A face of unknown shape moves along the field lines of a harmonic function τ.

Let τ be harmonic in the drawing's plane, with τ = 0 on the face, τ = 1 on the cold side, and no
flux through the sides. Its field lines never cross. A face is given by its *depth* on each line:
the τ at which it cuts that line. So it crosses neither itself nor the cold side, and corners are
rounded as they wear. In a plane wall, the depth is the share of the wall that has gone.

A negative depth is growth, for which `growth` has other lines.
"""

import numpy as np
import shapely

from ...arrays import Array
from ...geometry.boundary import unit
from ...geometry.quadrature import Quadrature
from ..body import Body
from ..conditions import HIDDEN, Dirichlet, NeumannFlux
from ..forward import Forward
from .drawing import Drawing, along, arc_lengths
from .growth import Growth, at_levels

LEAST_DEPTH, MOST_DEPTH = -1.0, 0.92
_DEPTHS = np.concatenate(
    [[0], np.geomspace(1e-3, 0.03, 8), np.arange(0.04, MOST_DEPTH + 0.01, 0.01)]
)
"""The lines are stored at these depths."""
_TYPICAL_DEPTHS = np.searchsorted(_DEPTHS, (0.095, 0.295, 0.495))
"""These index the depths 0.1, 0.3 and 0.5, at which the lines' spacing is measured."""
_LINES = (120, 300)
"""These are the least and the most lines, before more are put where they fan out."""
_LINES_A_LENGTH = 3
"""This many lines start within the length that the sensors resolve."""
_REFINEMENTS, _MOST_STEPS = 7, 300
_BEND = np.radians(5)
"""A vertex of the face that turns by more than this, in radians, is a corner and gets a line."""


class FieldLines:
    """One field line of τ runs through each of n points of the face as built.

    Attributes:
        thickness: the wall's usual one.
        positions: (n,) lengths along the face, as the lines are spaced well inside the wall.
        length: that of the whole face, measured likewise.
        turns: the (n,) angles by which the lines have turned since the first, either way round.
        turn: that along the whole face.
    """

    def __init__(self, drawing: Drawing, resolution: float) -> None:
        self.drawing = drawing
        self.cold_side = drawing.cold_side()
        self._lengths = arc_lengths(drawing.face)
        samples = along(drawing.face, self._lengths, np.linspace(0, self._lengths[-1], 50))
        self.thickness = float(np.median(shapely.distance(shapely.points(samples), self.cold_side)))
        self._tau = Forward(_with_depth_conditions(drawing), fineness=1.0)
        count = int(np.clip(_LINES_A_LENGTH * self._lengths[-1] / resolution, *_LINES))
        starts, table = self._spread(count)
        gaps = _gaps(table).mean(axis=0)
        self.length = float(gaps.sum())
        kept = slice(-1 if drawing.is_closed else None)
        self.positions = np.append(0, np.cumsum(gaps))[kept]
        directions = (table[_TYPICAL_DEPTHS[-1]] - table[0]) @ (1, 1j)
        turns = np.cumsum(np.abs(np.angle(directions[1:] / directions[:-1])))
        self.turns = np.append(0, turns)[kept]
        self.turn = float(turns[-1])
        self._table = table[:, kept]
        first = _TYPICAL_DEPTHS[0]
        outward = (self._table[0] - self._table[first]) / _DEPTHS[first]
        self._growth = Growth(drawing, starts[kept], outward, self.thickness)

    @property
    def count(self) -> int:
        return len(self.positions)

    def face(self, depths: Array) -> Array:
        """Return the (…, n, 2) points of the faces with these (…, n) depths."""
        worn = at_levels(self._table, np.interp(depths, _DEPTHS, np.arange(len(_DEPTHS))))
        return np.asarray(worn + self._growth.displacements(np.maximum(depths, LEAST_DEPTH)))

    def as_line(self, face: Array) -> shapely.LineString:
        """Return the line through a face's (n, 2) points."""
        return shapely.LinearRing(face) if self.drawing.is_closed else shapely.LineString(face)

    def locate(self, points: Array) -> tuple[Array, Array]:
        """Return the depth of each of some points in the drawing, and its nearest line."""
        from scipy.spatial import KDTree

        nearest = KDTree(self._table.reshape(-1, 2)).query(points)[1]
        return self._tau(points)[0], nearest % self.count

    def _spread(self, count: int) -> tuple[Array, Array]:
        """Return where the lines start along the face, and their (depths, lines, 2) points."""
        edges = np.diff(self.drawing.face @ (1, 1j))
        corners = self._lengths[1:-1][np.abs(np.angle(edges[1:] / edges[:-1])) > _BEND]
        fixed = np.array([0, *corners, self._lengths[-1]])
        step = self._lengths[-1] / count
        between = (
            np.linspace(start, stop, max(round((stop - start) / step), 1), endpoint=False)
            for start, stop in zip(fixed[:-1], fixed[1:], strict=True)
        )
        starts = np.concatenate([*between, fixed[-1:]])
        table = self._traced(starts)
        for _ in range(_REFINEMENTS):
            gaps = _gaps(table)
            is_wide = (gaps > 1.6 * gaps.sum(axis=1, keepdims=True) / count).any(axis=0)
            is_wide &= np.diff(starts) > 2e-3 * self.thickness
            if not is_wide.any():
                break
            places = np.flatnonzero(is_wide) + 1
            middles = (starts[places - 1] + starts[places]) / 2
            table = np.insert(table, places, self._traced(middles), axis=1)
            starts = np.insert(starts, places, middles)
        return starts, table

    def _traced(self, starts: Array) -> Array:
        """Return the (depths, lines, 2) points of the lines from these lengths along the face.

        They follow ∇τ by the midpoint rule.
        """
        drawing = self.drawing
        total = self._lengths[-1]
        tiny = 1e-6 * total
        around = starts + np.array([[-tiny], [0], [tiny]])
        around = around % total if drawing.is_closed else around.clip(0, total)
        before, on_face, after = (along(drawing.face, self._lengths, own) for own in around)
        tangents = [unit(on_face - before) @ (1, 1j), unit(after - on_face) @ (1, 1j)]
        side = -1 if drawing.boundary else 1
        inward = side * 1j * sum(tangents)
        # In a convex corner of the body, the gradient is too weak to start from.
        is_in_a_corner = side * np.angle(tangents[1] * tangents[0].conj()) > _BEND
        step = np.where(is_in_a_corner, 0.02, 1e-3) * self.thickness
        points = on_face + step[:, None] * unit(np.column_stack([inward.real, inward.imag]))
        path = [on_face]
        depths = [np.zeros(len(starts))]
        is_on_side = ((starts == 0) | (starts == total)) & (not drawing.is_closed)
        for _ in range(_MOST_STEPS):
            tau, gradient = self._tau(points)
            path.append(points)
            depths.append(np.maximum(tau, depths[-1]))
            is_running = (tau < MOST_DEPTH) & ~is_on_side
            if not is_running.any():
                break
            for_depth = 0.02 / (np.linalg.norm(gradient, axis=1) + 1e-300)
            step = np.minimum(np.minimum(1.3 * step, for_depth), self.thickness / 10) * is_running
            halfway = points + step[:, None] / 2 * unit(gradient)
            points = points + step[:, None] * unit(self._tau(halfway)[1])
        paths = zip(np.swapaxes(path, 0, 1), np.transpose(depths), strict=True)
        table = np.stack([along(own, tau, _DEPTHS) for own, tau in paths], axis=1)
        table[0] = on_face
        for index in np.flatnonzero(is_on_side):
            shares = np.linspace(0, 1, 400)[:, None] ** 2
            far = drawing.side_ends[int(starts[index] > 0)]
            on_side = on_face[index] + shares * (far - on_face[index])
            tau = np.maximum.accumulate(np.append(0, self._tau(on_side[1:])[0]))
            table[1:, index] = along(on_side, tau, _DEPTHS[1:])
        return table


def _gaps(table: Array) -> Array:
    """Return the (3, lines − 1) distances between neighbouring lines, at typical depths."""
    return np.asarray(np.linalg.norm(np.diff(table[_TYPICAL_DEPTHS], axis=1), axis=2))


def _with_depth_conditions(drawing: Drawing) -> Body:
    """Return the plane body of one material whose field is τ."""
    as_built = drawing.with_face(drawing.face)
    ends = drawing.face[[0, -1]]
    sides = shapely.MultiLineString(list(zip(ends, drawing.side_ends, strict=False)))

    def on_face(nodes: Quadrature) -> Array:
        return np.asarray(as_built.labels(nodes) == HIDDEN)

    def on_sides(nodes: Quadrature) -> Array:
        return np.asarray(
            shapely.distance(shapely.points(nodes.points), sides) < 1e-9 * as_built.length
        )

    conditions = [
        Dirichlet(on_face, {"u": 0.0}),
        NeumannFlux(on_sides, {"flux": 0.0}),
        Dirichlet(lambda nodes: nodes.owner >= 0, {"u": 1.0}),
    ]
    return Body(as_built.domain, conditions)
