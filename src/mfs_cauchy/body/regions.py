"""This module divides a body in 2D into *pieces*: connected regions of one material each.

`build_body` makes the `Regions` from the shapes that users give for their materials. Each piece
then gets sources of its own, with which the conditions on its edges are met, and `piece_at` tells
the piece at any point. A `Quadrature` is a set of nodes on the boundary, with weights `sizes`.

The work is done by Shapely: all outlines together cut the body into *faces*, each face is given to
a material, and the faces of one material are merged. A *fraction* is a boundary's parameter, from 0
to 1.
"""

from collections.abc import Sequence
from copy import copy
from itertools import combinations

import numpy as np
import shapely

from ..arrays import Array
from ..errors import InputError, PartError, coordinates
from ..geometry.boundary import Boundary, Loop, unit, vertex_fractions
from ..geometry.domain import Domain
from ..geometry.polygon import Polygon, arc_lengths
from ..geometry.quadrature import TOLERANCE, Quadrature, nodes_at

MAX_PIECES = 12
_SLIVER = 1e-4
"""A slit or overlap thinner than this, in units of the domain's radius, comes from rounding.

Such a sliver joins a neighbour.
"""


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
        owners = self.material[self.piece_at(inside)]
        moved._join(faces, moved._with_slivers(faces, owners))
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
        rings = [ring for ring, _ in self._rings]
        self._body = shapely.Polygon(rings[0], holes=rings[1:])

    def _faces(self, dividers: list[shapely.Geometry]) -> Array:
        """Return the parts of the body that none of these lines divides."""
        lines = self._body.boundary
        for divider in dividers:
            snapped = shapely.snap(divider, lines, TOLERANCE * self._domain.outer.radius)
            lines = shapely.union(lines, snapped)
        faces = shapely.get_parts(shapely.polygonize([lines]))
        return np.asarray(faces[shapely.contains(self._body, shapely.point_on_surface(faces))])

    def _is_sliver(self, faces: Array) -> Array:
        """Tell for each face whether its mean thickness, 2 · area / perimeter, is negligible."""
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
        """Return a mask of the (n, 2) points that lie strictly inside the body."""
        return np.asarray(shapely.contains_xy(self._body, *points.T))

    def as_domain(self, index: int) -> Domain:
        """Return one piece as a domain."""
        rings = shapely.get_rings(self.pieces[index])
        polygons = [Polygon(list(ring.coords)) for ring in rings]
        holes = polygons[1:]
        names = [f"the region of material {self.material[index] + 1}"]
        names += ["a hole in it"] * len(holes)
        return Domain(polygons[0], holes, names)

    def on_boundary(self, nodes: Quadrature) -> Quadrature:
        """Turn nodes of a piece that lie on the body's boundary into nodes of that boundary."""
        points = shapely.points(nodes.points)
        rings = [ring for ring, _ in self._rings]
        owner = shapely.distance(rings, points[:, None]).argmin(axis=1)
        lifted = nodes
        for index in np.unique(owner):
            ring, cuts = self._rings[index]
            on_ring = owner == index
            of_vertices = arc_lengths(shapely.get_coordinates(ring))
            of_nodes = shapely.line_locate_point(shapely.LineString(ring), points[on_ring])
            fractions = np.interp(of_nodes, of_vertices, np.append(cuts, 1))
            of_body = nodes_at(self._domain, int(index), fractions, nodes.sizes[on_ring])
            lifted = lifted.replaced(on_ring, of_body)
        return lifted

    def centres(self) -> Array:
        """Return a point well inside each piece, as (pieces, 2)."""
        return shapely.get_coordinates(shapely.point_on_surface(self.pieces))

    def interfaces(self) -> Array:
        """Return the (n, 2) vertices of the lines between pieces, each line followed by NaN."""
        edges = shapely.union_all(shapely.boundary(self.pieces))
        near_boundary = self._body.boundary.buffer(self._thinnest / 10)
        inner = shapely.line_merge(edges.difference(near_boundary))
        lines = map(shapely.get_coordinates, shapely.get_parts(inner))
        return np.vstack([np.vstack([line, (np.nan, np.nan)]) for line in lines])


def _ring(boundary: Boundary) -> tuple[shapely.LinearRing, Array]:
    """Return the boundary as a polygon, and the fraction of the boundary at each vertex."""
    assert isinstance(boundary, Loop)
    cuts = vertex_fractions(boundary)
    # A polygon's vertices are taken as they are, free of the rounding in `at`.
    vertices = boundary.nodes if isinstance(boundary, Polygon) else boundary.at(cuts).points
    return shapely.LinearRing(vertices), cuts


def outline_shape(boundary: Boundary) -> shapely.Polygon:
    """Return the region that a closed curve encloses."""
    ring, _ = _ring(boundary)
    return shapely.Polygon(ring)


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
            # A range that misses the body still gives a box of some width.
            least_width = radius / 2 if last < low[axis] else 0.0
            stop[axis] = max(last, start[axis] + least_width)
    return shapely.box(start[0], start[1], stop[0], stop[1])
