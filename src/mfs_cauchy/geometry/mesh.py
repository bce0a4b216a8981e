"""This module defines closed triangle meshes. Their fractions measure area, from the top down."""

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


class Mesh(Boundary):
    """A closed surface of triangles. Fractions of it are fractions of its area, from the top down.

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
        edges, uses = np.unique(mesh.edges_sorted, axis=0, return_counts=True)
        if (uses != 2).any():
            place = coordinates(self._vertices[edges[uses != 2][0, 0]])
            raise InputError(
                f"the surface is not closed: {(uses != 2).sum()} edges do not join exactly two "
                f"triangles, one of them at {place}"
            )
        if mesh.body_count > 1:
            raise InputError(f"the mesh has {mesh.body_count} separate surfaces; give each a file")
        mesh.fix_normals()
        if not mesh.volume > 1e-9 * mesh.area**1.5:
            raise InputError("the surface encloses no volume")
        self._centroid = mesh.center_mass + self._vertices.mean(axis=0)
        self._triangles = np.array(mesh.faces)
        self._face_normals = np.array(mesh.face_normals)
        self._areas = np.array(mesh.area_faces)
        self._vertex_normals = np.array(mesh.vertex_normals)
        self._planar = np.abs(self._face_normals).max(axis=1) > 1 - 1e-9
        self._planar[mesh.face_adjacency[mesh.face_adjacency_angles < 1e-4]] = True
        sharp = np.cos(mesh.face_adjacency_angles / 2) < _CREASE
        self._creases = np.zeros(self.triangles.shape, bool)  # of the edge opposite each corner
        for side, apex in zip(mesh.face_adjacency.T, mesh.face_adjacency_unshared.T, strict=True):
            corner = (self.triangles[side] == apex[:, None]).argmax(axis=1)
            self._creases[side[sharp], corner[sharp]] = True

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
        points, face, weights = self._spread_over_faces(count, start, stop)
        return Samples(points, self._normals_at(face, weights))

    def facets(self, count: int) -> Samples:
        points, face, weights = self._spread_over_faces(count, 0, 1)
        flat = self._face_normals[face]
        smooth = self._normals_at(face, weights)
        return Samples(points, np.where(self._planar[face, None], flat, smooth))

    def _spread_over_faces(
        self, count: int, start: float, stop: float
    ) -> tuple[Array, Array, Array]:
        """Return (count, 3) points spread by area, their faces and barycentric coordinates."""
        centres = (self.nodes[self.triangles].mean(axis=1) - self.centroid) / self.radius
        order = np.argsort(-centres @ (1e-4, np.pi * 1e-4, 1))  # the tilt breaks ties
        ends = np.cumsum(self._areas[order]) / self.measure
        face = order[np.searchsorted(ends[:-1], midpoints(count, start, stop) % 1 + 1e-9)]
        # Roberts' low-discrepancy sequence, folded into the triangle.
        pairs = (0.5 + np.outer(np.arange(1, count + 1), (0.7548776662, 0.5698402910))) % 1
        pairs = np.where(pairs.sum(axis=1, keepdims=True) > 1, 1 - pairs, pairs)
        weights = np.column_stack([pairs, 1 - pairs.sum(axis=1)])
        points = np.einsum("nk,nkd->nd", weights, self.nodes[self.triangles[face]])
        return points, face, weights

    def _normals_at(self, face: Array, weights: Array) -> Array:
        """Interpolate the vertices' normals at (n, 3) barycentric coordinates in the faces.

        At a vertex on a crease, the face's normal is used instead.
        """
        flat = self._face_normals[face, None]
        corners = self._vertex_normals[self.triangles[face]]
        smooth = np.sum(flat * corners, axis=2, keepdims=True) > _CREASE
        return unit(np.einsum("nk,nkd->nd", weights, np.where(smooth, corners, flat)))

    def nearest(self, points: Array) -> Nearest:
        from trimesh.triangles import points_to_barycentric

        face, foot, distance = self._project(points)
        corners = (self.nodes[self.triangles[face]] - foot[:, None]) / self.radius
        weights = points_to_barycentric(corners, np.zeros_like(foot))
        on_crease = ((weights < 1e-6) & self._creases[face]).any(axis=1)
        return Nearest(distance, self._normals_at(face, weights), on_crease, foot)

    def _project(self, points: Array) -> tuple[Array, Array, Array]:
        """Return each point's nearest face, the nearest point on it and the signed distance."""
        from trimesh.triangles import closest_point

        tree, owners = self._search_tree
        results = []
        for part in spans(len(points), 4096):
            scaled = (points[part] - self.centroid) / self.radius
            faces = owners[tree.query(scaled, k=min(12, len(owners)))[1]]
            corners = (self.nodes[self.triangles[faces.ravel()]] - self.centroid) / self.radius
            feet = closest_point(corners, np.repeat(scaled, faces.shape[1], axis=0))
            away = scaled[:, None] - feet.reshape(*faces.shape, 3)
            distances = np.linalg.norm(away, axis=2)
            heights = np.sum(away * self._face_normals[faces], axis=2)
            # Of the faces that share the nearest edge, the one seen most squarely tells the side.
            tied = distances <= distances.min(axis=1, keepdims=True) + 1e-9
            best = np.arange(len(faces)), np.where(tied, np.abs(heights), -1).argmax(axis=1)
            distance = np.copysign(distances[best], heights[best]) * self.radius
            results.append((faces[best], points[part] - away[best] * self.radius, distance))
        face, foot, distance = (np.concatenate(parts) for parts in zip(*results, strict=True))
        return face, foot, distance

    @cached_property
    def _search_tree(self) -> tuple[Any, Array]:
        """This is a k-d tree of the centres of small pieces of the faces, and each piece's face.

        A tree of whole faces would fail on the long triangles that CAD programs write.
        """
        from scipy.spatial import KDTree

        pieces = (self.nodes[self.triangles] - self.centroid) / self.radius
        owners = np.flatnonzero(self._areas > 1e-12 * self._areas.mean())
        pieces = pieces[owners]
        limit = 2.7 * np.sqrt(self.measure / 2000) / self.radius
        while True:
            sides = np.linalg.norm(pieces - np.roll(pieces, -1, axis=1), axis=2)
            long = sides.max(axis=1) > limit
            if not long.any():
                return KDTree(pieces.mean(axis=1)), owners
            turn = (sides[long].argmax(axis=1)[:, None] + np.arange(3)) % 3
            a, b, c = np.take_along_axis(pieces[long], turn[..., None], axis=1).swapaxes(0, 1)
            halves = [np.stack([end, (a + b) / 2, c], axis=1) for end in (a, b)]
            pieces = np.concatenate([pieces[~long], *halves])
            owners = np.concatenate([owners[~long], owners[long], owners[long]])

    def offset(self, distance: float, count: int) -> Array:
        points, normals = self.sample(4 * count + 500)
        candidates = points + distance * normals
        if distance > 0:  # seen from afar, edges and corners open into fans that normals miss
            around = Sphere(self.radius + distance).sample(2 * count).points + self.centroid
            candidates = np.vstack([candidates, around])
        _, foot, height = self._project(candidates)
        candidates = (foot + abs(distance) * unit(candidates - foot))[height * distance > 0]
        if len(candidates):
            candidates = candidates[self._project(candidates)[2] / distance > 0.8]
        return _spread(candidates, count)

    @cached_property
    def core(self) -> tuple[Array, float]:
        points, normals = self.sample(200)
        depths = self.radius * np.geomspace(0.01, 1, 14)
        inside = (points - depths[:, None, None] * normals).reshape(-1, 3)
        return self._core_given(inside[self._project(inside)[2].argmin()])


def merged_indices(vertices: Array) -> Array:
    """Return for each vertex the index of the first vertex at the same place."""
    size = np.ptp(vertices, axis=0).max() + 1e-300
    grid = np.round((vertices - vertices.mean(axis=0)) / size, 8) + 0.0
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
    faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
    used, faces = np.unique(faces, return_inverse=True)
    return vertices[used], faces.reshape(-1, 3)


def _spread(candidates: Array, count: int) -> Array:
    """Return up to `count` of the candidates, chosen by farthest-point sampling."""
    chosen = []
    distances = np.full(len(candidates), np.inf)
    for _ in range(min(count, len(candidates))):
        # Rounding must not break ties.
        chosen.append(np.argmax(distances >= distances.max() * (1 - 1e-6)))
        distances = np.minimum(
            distances, np.sum((candidates - candidates[chosen[-1]]) ** 2, axis=1)
        )
    return candidates[chosen]
