"""A mesh is a boundary in 3D that is given by triangles, as users' STL and CAD files are.

A point of the face with the vertices v₁, v₂, v₃ is x = Σ λₖ vₖ, with barycentric coordinates λ. Its
normal is Σ λₖ nₖ scaled to length 1, where nₖ is the normal of the vertex, or that of the face if
the vertex is on a *crease*: a sharp edge. A *fraction* is a share of the area, from the top down.
The `radius` is the greatest distance of a vertex from the centroid.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, spans
from ..errors import InputError, coordinates
from .boundary import Boundary, Nearest, Samples, midpoints, unit
from .sphere import Sphere

_CREASE = np.cos(np.radians(35))
"""Below this cosine between a vertex's normal and a face's, the vertex is on a crease."""
_COPLANAR = 1e-4
"""Neighbouring faces lie in one plane if their normals differ by less than this, in radians."""
_NEARLY_UP = (1e-4, np.pi * 1e-4, 1)
"""Faces are ordered by their height along this direction, whose tilt from z breaks ties."""
_ROBERTS_STEPS = (0.7548776662, 0.5698402910)
"""Roberts' low-discrepancy sequence in the square has the steps 1/φ and 1/φ², where φ³ = φ + 1."""
_CANDIDATES = 12
"""The face nearest to a point is sought among those of this many nearest pieces of faces."""
_LEAST_CLEARANCE = 0.8
"""An offset point must keep this share of its distance from all of the surface."""


class Mesh(Boundary):
    """A mesh is a closed surface of triangles. Its fractions are of its area, from the top down.

    Args:
        vertices: (n, 3) lengths. Repeated ones are merged.
        triangles: (m, 3) indices of vertices, counted from 0. They may face either way.

    Example:
        >>> corners = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]
        >>> tetrahedron = Mesh(corners, [(0, 1, 2), (0, 1, 3), (0, 2, 3), (1, 2, 3)])
        >>> tetrahedron.sample(50).normals.shape
        (50, 3)
    """

    dimension = 3

    def __init__(self, vertices: ArrayLike, triangles: ArrayLike) -> None:
        import trimesh  # half a second, which 2D work need not pay

        self._vertices, faces = _merged(np.asarray(vertices, float), np.asarray(triangles, int))
        mesh = trimesh.Trimesh(self._vertices - self._vertices.mean(axis=0), faces, process=False)
        _check_closed(mesh, self._vertices)
        mesh.fix_normals()
        if not mesh.volume > 1e-9 * mesh.area**1.5:
            raise InputError("the surface encloses no volume")
        self._centroid = mesh.center_mass + self._vertices.mean(axis=0)
        self._triangles = np.array(mesh.faces)
        self._face_normals = np.array(mesh.face_normals)
        self._areas = np.array(mesh.area_faces)
        self._vertex_normals = np.array(mesh.vertex_normals)
        # A face is part of a plane if it is normal to an axis, or coplanar with a neighbour.
        self._planar = np.abs(self._face_normals).max(axis=1) > 1 - 1e-9
        self._planar[mesh.face_adjacency[mesh.face_adjacency_angles < _COPLANAR]] = True
        self._creases = _creases(mesh, self._triangles)

    @property
    def centroid(self) -> Array:
        return self._centroid

    @property
    def nodes(self) -> Array:
        return self._vertices

    @property
    def triangles(self) -> Array:
        return self._triangles

    @property
    def measure(self) -> float:
        return float(self._areas.sum())

    def sample(self, count: int, start: float = 0.0, stop: float = 1.0) -> Samples:
        points, face, barycentric = self._spread_over_faces(count, start, stop)
        return Samples(points, self._normals_at(face, barycentric))

    def facets(self, count: int) -> Samples:
        points, face, barycentric = self._spread_over_faces(count, 0, 1)
        flat = self._face_normals[face]
        smooth = self._normals_at(face, barycentric)
        return Samples(points, np.where(self._planar[face, None], flat, smooth))

    def _spread_over_faces(
        self, count: int, start: float, stop: float
    ) -> tuple[Array, Array, Array]:
        """Return (count, 3) points spread by area, their faces and barycentric coordinates."""
        centres = (self.nodes[self.triangles].mean(axis=1) - self.centroid) / self.radius
        order = np.argsort(-centres @ _NEARLY_UP)
        ends = np.cumsum(self._areas[order]) / self.measure
        fractions = midpoints(count, start, stop) % 1
        face = order[np.searchsorted(ends[:-1], fractions + 1e-9)]
        # Points of the unit square are folded into the triangle below its diagonal.
        pairs = (0.5 + np.outer(np.arange(1, count + 1), _ROBERTS_STEPS)) % 1
        pairs = np.where(pairs.sum(axis=1, keepdims=True) > 1, 1 - pairs, pairs)
        barycentric = np.column_stack([pairs, 1 - pairs.sum(axis=1)])
        points = np.einsum("nk,nkd->nd", barycentric, self.nodes[self.triangles[face]])
        return points, face, barycentric

    def _normals_at(self, face: Array, barycentric: Array) -> Array:
        """Interpolate the vertices' normals at (n, 3) barycentric coordinates in the faces.

        At a vertex on a crease, the face's normal is used instead.
        """
        flat = self._face_normals[face, None]
        corners = self._vertex_normals[self.triangles[face]]
        smooth = np.sum(flat * corners, axis=2, keepdims=True) > _CREASE
        return unit(np.einsum("nk,nkd->nd", barycentric, np.where(smooth, corners, flat)))

    def nearest(self, points: Array) -> Nearest:
        from trimesh.triangles import points_to_barycentric

        face, foot, distance = self._project(points)
        corners = (self.nodes[self.triangles[face]] - foot[:, None]) / self.radius
        barycentric = points_to_barycentric(corners, np.zeros_like(foot))
        on_crease = ((barycentric < 1e-6) & self._creases[face]).any(axis=1)
        return Nearest(distance, self._normals_at(face, barycentric), on_crease, foot)

    def _project(self, points: Array) -> tuple[Array, Array, Array]:
        """Return each point's nearest face, the nearest point on it and the signed distance."""
        batches = [self._project_batch(points[span]) for span in spans(len(points), 4096)]
        faces, feet, distances = zip(*batches, strict=True)
        return np.concatenate(faces), np.concatenate(feet), np.concatenate(distances)

    def _project_batch(self, points: Array) -> tuple[Array, Array, Array]:
        """Return `_project(points)`, by way of arrays of the shape (points, candidate faces)."""
        from trimesh.triangles import closest_point

        tree, face_of_piece = self._search_tree
        scaled = (points - self.centroid) / self.radius
        _, pieces = tree.query(scaled, k=min(_CANDIDATES, len(face_of_piece)))
        faces = face_of_piece[pieces]
        corners = (self.nodes[self.triangles[faces.ravel()]] - self.centroid) / self.radius
        feet = closest_point(corners, np.repeat(scaled, faces.shape[1], axis=0))
        away = scaled[:, None] - feet.reshape(*faces.shape, 3)
        distances = np.linalg.norm(away, axis=2)
        heights = np.sum(away * self._face_normals[faces], axis=2)
        # Of the faces that share the nearest edge, the one seen most squarely tells the side.
        is_tied = distances <= distances.min(axis=1, keepdims=True) + 1e-9
        squarest = np.where(is_tied, np.abs(heights), -1).argmax(axis=1)
        best = (np.arange(len(faces)), squarest)
        distance = np.copysign(distances[best], heights[best]) * self.radius
        return faces[best], points - away[best] * self.radius, distance

    @cached_property
    def _search_tree(self) -> tuple[Any, Array]:
        """This is a k-d tree of the centres of small pieces of the faces, and each piece's face.

        A tree of whole faces would fail on the long triangles that CAD programs write.
        """
        from scipy.spatial import KDTree

        pieces = (self.nodes[self.triangles] - self.centroid) / self.radius
        owners = np.flatnonzero(self._areas > 1e-12 * self._areas.mean())
        pieces = pieces[owners]
        # A piece is bisected until its sides are about those of a mesh of 600 even triangles.
        longest_side = 2.7 * np.sqrt(self.measure / 2000) / self.radius
        while True:
            sides = np.linalg.norm(pieces - np.roll(pieces, -1, axis=1), axis=2)
            is_long = sides.max(axis=1) > longest_side
            if not is_long.any():
                return KDTree(pieces.mean(axis=1)), owners
            # The corners are named so that ab is the longest side.
            order = (sides[is_long].argmax(axis=1)[:, None] + np.arange(3)) % 3
            corners = np.take_along_axis(pieces[is_long], order[..., None], axis=1)
            a, b, c = corners.swapaxes(0, 1)
            halves = [np.stack([end, (a + b) / 2, c], axis=1) for end in (a, b)]
            pieces = np.concatenate([pieces[~is_long], *halves])
            owners = np.concatenate([owners[~is_long], owners[is_long], owners[is_long]])

    def offset(self, distance: float, count: int) -> Array:
        """Return up to `count` points at a signed distance, thinned out from many candidates."""
        points, normals = self.sample(4 * count + 500)
        candidates = points + distance * normals
        if distance > 0:  # seen from afar, edges and corners open into fans that normals miss
            around = Sphere(self.radius + distance).sample(2 * count).points + self.centroid
            candidates = np.vstack([candidates, around])
        _, foot, height = self._project(candidates)
        is_on_right_side = height * distance > 0
        at_distance = foot + abs(distance) * unit(candidates - foot)
        candidates = at_distance[is_on_right_side]
        if len(candidates):
            _, _, height = self._project(candidates)
            candidates = candidates[height / distance > _LEAST_CLEARANCE]
        return _spread(candidates, count)

    @cached_property
    def core(self) -> tuple[Array, float]:
        """This is the centroid, or the deepest of some points on inward normals, and its depth."""
        points, normals = self.sample(200)
        depths = self.radius * np.geomspace(0.01, 1, 14)
        inside = (points - depths[:, None, None] * normals).reshape(-1, 3)
        _, _, distances = self._project(inside)
        return self._core_given(inside[distances.argmin()])


def _check_closed(mesh: Any, vertices: Array) -> None:
    """Refuse a Trimesh that is not a single closed surface."""
    edges, uses = np.unique(mesh.edges_sorted, axis=0, return_counts=True)
    bad_edges = edges[uses != 2]
    if len(bad_edges):
        place = coordinates(vertices[bad_edges[0, 0]])
        raise InputError(
            f"the surface is not closed: {len(bad_edges)} edges do not join exactly two "
            f"triangles, one of them at {place}"
        )
    if mesh.body_count > 1:
        raise InputError(f"the mesh has {mesh.body_count} separate surfaces; give each a file")


def _creases(mesh: Any, triangles: Array) -> Array:
    """Return an (m, 3) mask of a Trimesh's sharp edges, each listed under the opposite corner."""
    is_sharp = np.cos(mesh.face_adjacency_angles / 2) < _CREASE
    creases = np.zeros(triangles.shape, bool)
    # Each edge has a face on either side, and each of those has one vertex off the edge.
    for faces, apexes in zip(mesh.face_adjacency.T, mesh.face_adjacency_unshared.T, strict=True):
        corners = (triangles[faces] == apexes[:, None]).argmax(axis=1)
        creases[faces[is_sharp], corners[is_sharp]] = True
    return creases


def merged_indices(vertices: Array) -> Array:
    """Return for each vertex the index of the first vertex at the same place."""
    size = np.ptp(vertices, axis=0).max() + 1e-300
    grid = np.round((vertices - vertices.mean(axis=0)) / size, 8) + 0.0  # turns −0 into 0
    _, first, same = np.unique(grid, axis=0, return_index=True, return_inverse=True)
    return np.asarray(first[same.ravel()])


def _merged(vertices: Array, faces: Array) -> tuple[Array, Array]:
    """Return the used, distinct vertices in their order, and the faces that keep three corners."""
    if vertices.ndim != 2 or vertices.shape[1] != 3 or faces.ndim != 2 or faces.shape[1] != 3:
        raise InputError("a mesh is a list of (x, y, z) vertices and of triangles' three indices")
    if len(faces) < 4 or faces.min() < 0 or faces.max() >= len(vertices):
        raise InputError("a mesh needs at least four triangles, of vertices that it has")
    if not np.isfinite(vertices).all() or not np.ptp(vertices, axis=0).all():
        raise InputError("the vertices must be finite and must not lie in a plane")
    faces = merged_indices(vertices)[faces]
    has_three_corners = (faces != np.roll(faces, 1, axis=1)).all(axis=1)
    used, faces = np.unique(faces[has_three_corners], return_inverse=True)
    return vertices[used], faces.reshape(-1, 3)


def _spread(candidates: Array, count: int) -> Array:
    """Return up to `count` of the candidates, chosen by farthest-point sampling."""
    chosen = []
    squared_distances = np.full(len(candidates), np.inf)  # from the nearest chosen point
    for _ in range(min(count, len(candidates))):
        # Rounding must not break ties.
        farthest = np.argmax(squared_distances >= squared_distances.max() * (1 - 1e-6))
        chosen.append(farthest)
        from_farthest = np.sum((candidates - candidates[farthest]) ** 2, axis=1)
        squared_distances = np.minimum(squared_distances, from_farthest)
    return candidates[chosen]
