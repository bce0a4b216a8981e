"""A plane section is divided into pieces of one material each."""

from collections.abc import Sequence
from copy import copy
from itertools import combinations

import numpy as np
import shapely

from ..arrays import Array
from ..errors import InputError, PartError, coordinates
from ..geometry.boundary import Boundary, Loop, unit
from ..geometry.domain import Domain
from ..geometry.polygon import Polygon
from ..geometry.quadrature import TOLERANCE, Quadrature, nodes_at

MAX_PIECES = 12
_SLIVER = 1e-4
"""A slit or overlap thinner than this, in units of the domain's radius, comes from rounding.

Such a sliver joins a neighbour.
"""
CURVE_VERTICES = 1024
"""A smooth curve is replaced by a polygon with this many vertices."""


class Regions:
    """The pieces share their edges exactly, so that a point just beside an edge is in no doubt.

    Attributes:
        pieces: connected Shapely polygons.
        material: the index of each one's material.
    """

    def __init__(self, domain: Domain, shapes: Sequence[shapely.Polygon | None]) -> None:
        """Divide the body by each material's shape, which may reach beyond it; None is the rest."""
        self._enclose(domain)
        faces = self._faces([shape.boundary for shape in shapes if shape is not None])
        owners = self._owners(faces, shapes)
        for index in range(len(shapes)):
            if not (owners == index).any():
                cause = (
                    f"its region has no part of the body, or none thicker than {self._thinnest:.2g}"
                    "; are the units mixed?"
                )
                if shapes[index] is None:
                    cause = "the regions cover the whole body, so no rest is left for this one"
                raise PartError(index, cause, "material")
        self._join(faces, owners)

    def within(self, domain: Domain) -> "Regions":
        """Return the same materials in a body that has worn or grown.

        A material may be gone. What has grown is of the material that it has grown on.
        """
        moved = copy(self)
        moved._enclose(domain)
        faces = moved._faces([self._continued_interfaces()])
        inside = shapely.get_coordinates(shapely.point_on_surface(faces))
        moved._join(faces, moved._with_slivers(faces, self.material[self.piece_at(inside)]))
        return moved

    def _continued_interfaces(self) -> shapely.Geometry:
        """Return the lines between pieces, which go on along the normal where they end outside."""
        shared = [a.boundary.intersection(b.boundary) for a, b in combinations(self.pieces, 2)]
        lines = [part for part in shapely.get_parts(shared) if part.length]
        points = np.unique(shapely.get_coordinates(lines), axis=0)
        distances = shapely.distance(shapely.points(points), self._body.boundary)
        for end in points[distances < self._thinnest]:
            beside = shapely.Point(end).buffer(10 * self._thinnest).difference(self._body)
            outward = unit(shapely.get_coordinates(beside.centroid)[0] - end)
            lines.append(shapely.LineString([end, end + self._domain.outer.radius * outward]))
        return shapely.union_all(lines)

    def _enclose(self, domain: Domain) -> None:
        """Store the domain, and its boundaries as Shapely rings and as one polygon."""
        self._domain = domain
        self._thinnest = _SLIVER * domain.outer.radius
        self._rings = [_ring(boundary) for boundary in domain.boundaries]
        shell, *holes = (ring for ring, _ in self._rings)
        self._body = shapely.Polygon(shell, holes)

    def _faces(self, dividers: list[shapely.Geometry]) -> Array:
        """Return the parts of the body that none of these lines divides."""
        lines = self._body.boundary
        for divider in dividers:
            snapped = shapely.snap(divider, lines, TOLERANCE * self._domain.outer.radius)
            lines = shapely.union(lines, snapped)
        faces = shapely.get_parts(shapely.polygonize([lines]))
        return np.asarray(faces[shapely.contains(self._body, shapely.point_on_surface(faces))])

    def _is_sliver(self, faces: Array) -> Array:
        return np.asarray(2 * shapely.area(faces) < self._thinnest * shapely.length(faces))

    def _owners(self, faces: Array, shapes: Sequence[shapely.Polygon | None]) -> Array:
        """Return the index of each face's material."""
        owners = np.zeros(len(faces), int)
        solid = np.flatnonzero(~self._is_sliver(faces))
        rest = [index for index, shape in enumerate(shapes) if shape is None]
        for face, point in zip(solid, shapely.point_on_surface(faces[solid]), strict=True):
            inside = np.flatnonzero(shapely.contains(shapes, point)).tolist() or rest
            place = coordinates(point.coords[0], 4)
            if not inside:
                raise InputError(
                    f"the part of the body about {place} has no conductivity; add a material "
                    "without a region for the rest, or give --conductivity"
                )
            if len(inside) > 1:
                cause = f"its region overlaps that of material {inside[0] + 1}, as at {place}"
                raise PartError(inside[1], cause, "material")
            owners[face] = inside[0]
        return self._with_slivers(faces, owners)

    def _with_slivers(self, faces: Array, owners: Array) -> Array:
        """Give each sliver to the neighbour with which it shares the most."""
        is_sliver = self._is_sliver(faces)
        solid = np.flatnonzero(~is_sliver)
        for face in np.flatnonzero(is_sliver):
            shared = shapely.length(shapely.intersection(faces[solid], faces[face]))
            nearness = shared - shapely.distance(faces[solid], faces[face])
            owners[face] = owners[solid[nearness.argmax()]]
        return owners

    def _join(self, faces: Array, owners: Array) -> None:
        """Merge the faces of each material into connected pieces."""
        self.pieces: list[shapely.Polygon] = []
        material = []
        for index in np.unique(owners):
            merged = shapely.get_parts(shapely.union_all(faces[owners == index]))
            self.pieces += list(merged)
            material += [index] * len(merged)
        if len(material) > MAX_PIECES:
            raise InputError(
                f"{len(material)} pieces of material are past the limit of {MAX_PIECES}"
            )
        self.material = np.array(material)
        shapely.prepare([self._body, *self.pieces])

    def piece_at(self, points: Array) -> Array:
        """Return the index of the piece that each point is in, or nearest to."""
        indices = np.full(len(points), -1)
        for index, piece in enumerate(self.pieces):
            indices[shapely.intersects_xy(piece, *points.T)] = index
        outside = indices < 0
        if outside.any():
            strays = shapely.points(points[outside])[:, None]
            indices[outside] = shapely.distance(self.pieces, strays).argmin(axis=1)
        return indices

    def contains(self, points: Array) -> Array:
        return np.asarray(shapely.contains_xy(self._body, *points.T))

    def as_domain(self, index: int) -> Domain:
        """Return one piece as a domain of its own."""
        rings = shapely.get_rings(self.pieces[index])
        outer, *holes = (Polygon(list(ring.coords)) for ring in rings)
        name = f"the region of material {self.material[index] + 1}"
        return Domain(outer, holes, [name, *["a hole in it"] * len(holes)])

    def on_surface(self, nodes: Quadrature) -> Quadrature:
        """Return the body's own patches for those patches of a piece that lie on its surface."""
        points = shapely.points(nodes.points)
        rings = [ring for ring, _ in self._rings]
        owner = shapely.distance(rings, points[:, None]).argmin(axis=1)
        lifted = Quadrature(*(np.array(array) for array in nodes))
        for index in np.unique(owner):
            ring, cuts = self._rings[index]
            on_ring = owner == index
            steps = np.linalg.norm(np.diff(shapely.get_coordinates(ring), axis=0), axis=1)
            along = shapely.line_locate_point(shapely.LineString(ring), points[on_ring])
            fractions = np.interp(along, np.append(0, np.cumsum(steps)), np.append(cuts, 1))
            of_body = nodes_at(self._domain, int(index), fractions, nodes.sizes[on_ring])
            for array, values in zip(lifted, of_body, strict=True):
                array[on_ring] = values
        return lifted

    def centres(self) -> Array:
        """Return a point well inside each piece, as (pieces, 2)."""
        return shapely.get_coordinates(shapely.point_on_surface(self.pieces))

    def interfaces(self) -> Array:
        """Return the (n, 2) vertices of the lines between pieces, each line followed by NaN."""
        edges = shapely.union_all(shapely.boundary(self.pieces))
        inner = shapely.line_merge(
            edges.difference(self._body.boundary.buffer(self._thinnest / 10))
        )
        lines = map(shapely.get_coordinates, shapely.get_parts(inner))
        return np.vstack([np.vstack([line, (np.nan, np.nan)]) for line in lines])


def _ring(boundary: Boundary) -> tuple[shapely.LinearRing, Array]:
    """Return the boundary as a polygon, and the fraction of the boundary at each vertex."""
    assert isinstance(boundary, Loop)
    cuts = boundary.bends[0]
    if len(cuts):
        return shapely.LinearRing(boundary.nodes), cuts
    cuts = np.arange(CURVE_VERTICES) / CURVE_VERTICES
    return shapely.LinearRing(boundary.at(cuts).points), cuts


def outline_shape(boundary: Boundary) -> shapely.Polygon:
    return shapely.Polygon(_ring(boundary)[0])


def box_shape(domain: Domain, ranges: dict[int, tuple[float, float]]) -> shapely.Polygon:
    """Return the box of these coordinate ranges. A side at the body's edge moves well past it."""
    low = domain.outer.nodes.min(axis=0)
    high = domain.outer.nodes.max(axis=0)
    radius = domain.outer.radius
    start = low - radius
    stop = high + radius
    for axis, (first, last) in ranges.items():
        if first > low[axis] + TOLERANCE * radius:
            start[axis] = min(first, stop[axis] - radius / 2)
        if last < high[axis] - TOLERANCE * radius:
            stop[axis] = max(last, start[axis] + radius / 2 * (last < low[axis]))
    return shapely.box(start[0], start[1], stop[0], stop[1])
