"""A face of unknown shape moves along the field lines of a harmonic function τ.

Let τ be harmonic in the drawing's plane, with τ = 0 on the face, τ = 1 on the cold side, and no
flux through the sides. Its field lines never cross. A face is given by its *depth* on each line:
the τ at which it cuts that line. So it crosses neither itself nor the cold side, and corners are
rounded as they wear. In a plane wall, the depth is the share of the wall that has gone.

A negative depth is growth, for which `Growth` has other lines.

The depths are the unknowns when a worn wall is reconstructed. The `Drawing` is the body as built.
Its *sides* are the edges along which the face's ends slide, and its *cold side* is all the rest.
"""

import numpy as np
import shapely

from ...arrays import Array
from ...geometry.boundary import unit
from ...geometry.polygon import along, arc_lengths
from ...geometry.quadrature import Quadrature
from ..body import Body
from ..conditions import HIDDEN, Dirichlet, NeumannFlux
from ..forward import Forward
from .drawing import Drawing
from .growth import Growth, at_levels

LEAST_DEPTH = -1.0
"""A face may grow by about the wall's thickness."""
MOST_DEPTH = 0.92
"""A face may wear to this depth, which leaves a thin wall."""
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
_WIDE_GAP = 1.6
"""A line is added where two lie further apart than this multiple of an even spacing."""
_LEAST_GAP = 2e-3
"""No line is added between two that start closer than this, in units of the wall's thickness."""
_REFINEMENTS = 7
"""Lines are added in at most this many rounds."""
_MOST_STEPS = 300
"""A line is traced in at most this many steps."""
_DEPTH_STEP = 0.02
"""A step along a line raises τ by about this at most."""
_STEP_GROWTH = 1.3
"""A step along a line is at most this multiple of the one before."""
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
        # On a closed face, the last line repeats the first.
        kept = slice(-1) if drawing.is_closed else slice(None)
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
        levels = np.interp(depths, _DEPTHS, np.arange(len(_DEPTHS)))
        worn = at_levels(self._table, levels)
        return np.asarray(worn + self._growth.displacements(np.maximum(depths, LEAST_DEPTH)))

    def as_line(self, face: Array) -> shapely.LineString:
        """Return the line through a face's (n, 2) points."""
        return shapely.LinearRing(face) if self.drawing.is_closed else shapely.LineString(face)

    def locate(self, points: Array) -> tuple[Array, Array]:
        """Return the depth of each of some points in the drawing, and its nearest line."""
        from scipy.spatial import KDTree

        _, nearest = KDTree(self._table.reshape(-1, 2)).query(points)
        depths, _ = self._tau(points)
        return depths, nearest % self.count

    def _spread(self, count: int) -> tuple[Array, Array]:
        """Return where the lines start along the face, and their (depths, lines, 2) points."""
        starts = self._even_starts(count)
        table = self._traced(starts)
        for _ in range(_REFINEMENTS):
            gaps = _gaps(table)
            is_wide = (gaps > _WIDE_GAP * gaps.sum(axis=1, keepdims=True) / count).any(axis=0)
            is_wide &= np.diff(starts) > _LEAST_GAP * self.thickness
            if not is_wide.any():
                break
            places = np.flatnonzero(is_wide) + 1
            middles = (starts[places - 1] + starts[places]) / 2
            table = np.insert(table, places, self._traced(middles), axis=1)
            starts = np.insert(starts, places, middles)
        return starts, table

    def _even_starts(self, count: int) -> Array:
        """Return about `count` even lengths along the face, among them its ends and corners."""
        edges = np.diff(self.drawing.face @ (1, 1j))  # as complex numbers
        is_corner = np.abs(np.angle(edges[1:] / edges[:-1])) > _BEND
        corners = self._lengths[1:-1][is_corner]
        fixed = np.array([0, *corners, self._lengths[-1]])
        step = self._lengths[-1] / count
        starts = []
        for start, stop in zip(fixed[:-1], fixed[1:], strict=True):
            between = max(round((stop - start) / step), 1)
            starts.append(np.linspace(start, stop, between, endpoint=False))
        return np.concatenate([*starts, fixed[-1:]])

    def _traced(self, starts: Array) -> Array:
        """Return the (depths, lines, 2) points of the lines from these lengths along the face."""
        drawing = self.drawing
        is_at_end = (starts == 0) | (starts == self._lengths[-1])
        is_on_side = is_at_end & (not drawing.is_closed)
        on_face, inward, step = self._first_steps(starts)
        table = self._along_gradient(on_face, inward, step, is_on_side)
        table[0] = on_face
        for index in np.flatnonzero(is_on_side):
            side_end = drawing.side_ends[1 if starts[index] > 0 else 0]
            table[1:, index] = self._along_side(on_face[index], side_end)
        return table

    def _first_steps(self, starts: Array) -> tuple[Array, Array, Array]:
        """Return the lines' (n, 2) origins, and the directions and lengths of their first steps.

        A first step bisects the angle between the face's tangents before and after its origin.
        """
        drawing = self.drawing
        total = self._lengths[-1]
        tiny = 1e-6 * total
        around = starts + np.array([[-tiny], [0], [tiny]])
        around = around % total if drawing.is_closed else around.clip(0, total)
        before = along(drawing.face, self._lengths, around[0])
        on_face = along(drawing.face, self._lengths, around[1])
        after = along(drawing.face, self._lengths, around[2])
        tangents = [unit(on_face - before) @ (1, 1j), unit(after - on_face) @ (1, 1j)]  # complex
        orientation = -1 if drawing.boundary else 1
        inward = orientation * 1j * sum(tangents)
        # In a convex corner of the body, the gradient is too weak to start from.
        is_in_a_corner = orientation * np.angle(tangents[1] * tangents[0].conj()) > _BEND
        step = np.where(is_in_a_corner, 0.02, 1e-3) * self.thickness
        return on_face, unit(np.column_stack([inward.real, inward.imag])), step

    def _along_gradient(
        self, on_face: Array, inward: Array, step: Array, is_on_side: Array
    ) -> Array:
        """Follow ∇τ by the midpoint rule, and return the (depths, lines, 2) points.

        The lines on the sides take their first step alone.
        """
        points = on_face + step[:, None] * inward
        path = [on_face]
        depths = [np.zeros(len(on_face))]
        for _ in range(_MOST_STEPS):
            tau, gradient = self._tau(points)
            path.append(points)
            depths.append(np.maximum(tau, depths[-1]))
            is_running = (tau < MOST_DEPTH) & ~is_on_side
            if not is_running.any():
                break
            for_depth = _DEPTH_STEP / (np.linalg.norm(gradient, axis=1) + 1e-300)
            step = np.minimum(_STEP_GROWTH * step, for_depth)
            step = np.minimum(step, self.thickness / 10) * is_running
            halfway = points + step[:, None] / 2 * unit(gradient)
            _, gradient = self._tau(halfway)
            points = points + step[:, None] * unit(gradient)
        lines = zip(np.swapaxes(path, 0, 1), np.transpose(depths), strict=True)
        return np.stack([along(line, tau, _DEPTHS) for line, tau in lines], axis=1)

    def _along_side(self, origin: Array, side_end: Array) -> Array:
        """Return the points of a side, which is itself a field line, at the depths above 0."""
        shares = np.linspace(0, 1, 400)[:, None] ** 2  # denser near the face
        points = origin + shares * (side_end - origin)
        tau, _ = self._tau(points[1:])
        rising_tau = np.maximum.accumulate(np.append(0, tau))
        return along(points, rising_tau, _DEPTHS[1:])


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
        distances = shapely.distance(shapely.points(nodes.points), sides)
        return np.asarray(distances < 1e-9 * as_built.length)

    # Where conditions overlap, the first holds. So the last one covers the cold side.
    conditions = [
        Dirichlet(on_face, {"u": 0.0}),
        NeumannFlux(on_sides, {"flux": 0.0}),
        Dirichlet(lambda nodes: nodes.owner >= 0, {"u": 1.0}),
    ]
    return Body(as_built.domain, conditions)
