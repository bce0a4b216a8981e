"""This module reads boundaries: outlines from tables or flat meshes, and surfaces from meshes."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...geometry.boundary import Boundary
from ...geometry.domain import Domain
from ...geometry.mesh import Mesh, merged_indices
from ...geometry.polygon import Polygon
from ..formats import check_suffix
from ..tables.columns import Request
from ..tables.reader import read_table
from ..tables.table import Table, check_count, points_table
from .meshes import read_faces

MAX_VERTICES = 100_000
_PLAINLY = Request(())


@dataclass
class BoundaryFile:
    """This holds a file's vertices and cells, before they are made into boundaries."""

    table: Table
    """This table has the vertices, in the file's order."""
    triangles: Array | None = None
    groups: int = 1

    def warn_of_groups(self, has_regions: bool) -> None:
        is_flat = not np.ptp(self.table.columns.get("z", [0]))
        if self.groups > 1 and not (is_flat and has_regions):
            cure = "give their regions with --materials" if is_flat else "the result is wrong"
            self.table.warn(
                f"its cells are in {self.groups} physical groups, which are merged into one "
                f"material; if their conductivities differ, {cure}"
            )

    def boundaries(self) -> list[Boundary]:
        """Return the file's boundaries, the outer one first. A hollow solid has holes too."""
        if self.triangles is None:
            vertices = self.table.points(2)
            check_count(self.table.path, len(vertices), MAX_VERTICES, "vertices")
            with self.table.error_context():
                return [Polygon(vertices.tolist())]
        check_count(self.table.path, len(self.triangles), 2 * MAX_VERTICES, "triangles")
        if not len(self.triangles):
            raise InputError(f"{self.table.path}: the mesh has no surface or volume cells")
        vertices = self.table.points(3)
        spans = np.ptp(vertices, axis=0)
        with self.table.error_context():
            if self.triangles.min() < 0 or self.triangles.max() >= len(vertices):
                raise InputError("a triangle has a vertex that the mesh lacks")
            if spans[2] > 1e-9 * spans.max() and spans[:2].min() <= 1e-9 * spans.max():
                plane = "y and z" if spans[0] < spans[1] else "x and z"
                raise InputError(
                    f"the mesh is flat, in a plane of {plane}; a flat mesh must lie in the plane "
                    "of x and y"
                )
            if spans[2] > 1e-9 * spans.max() and self.triangles.shape[1] == 2:
                raise InputError(
                    "the mesh has only curves, and they do not lie in a plane of x and y"
                )
            if spans[2] <= 1e-9 * spans.max():
                return _outlines(vertices[:, :2], self.triangles)
            return _surfaces(vertices, self.triangles)


def open_boundary(path: Path, reading: Request = _PLAINLY) -> BoundaryFile:
    faces = read_faces(path, reading.sheet)
    if faces is not None:
        table = points_table(
            path, faces.vertices[:, [1, 0, 2] if reading.is_turned else [0, 1, 2]], "vertex"
        )
        for warning in faces.warnings:
            table.warn(warning)
        return BoundaryFile(table, faces.triangles, faces.groups)
    try:
        table = read_table(path, reading.asking(("x", "y"), ("z",), MAX_VERTICES))
    except InputError:
        check_suffix(path)  # an outline needs no header, so any text may have passed for one
        raise
    if path.suffix.lower() == ".pts" and np.ptp(table.columns.get("z", [0])) > 0:
        raise InputError(f"{path}: its triangles must lie beside it, in {path.stem}.fac")
    return BoundaryFile(table)


def read_boundary(path: Path, reading: Request = _PLAINLY) -> Boundary:
    """Return the boundary in a file that must hold just one."""
    first, *others = open_boundary(path, reading).boundaries()
    if others:
        raise InputError(f"{path}: it holds {1 + len(others)} boundaries; give each a file here")
    return first


def domain_of(files: Sequence[BoundaryFile]) -> Domain:
    """Return the domain inside the files' first boundary, with all the others as its holes."""
    boundaries: list[Boundary] = []
    names = []
    for file in files:
        in_file = file.boundaries()
        if len(in_file) > 1 and boundaries:  # then each is a hole
            names += [f"part {index + 1} of {file.table.path}" for index in range(len(in_file))]
        else:
            names += [str(file.table.path)]
            names += [f"hole {index} of {file.table.path}" for index in range(1, len(in_file))]
        boundaries += in_file
    return Domain(boundaries[0], boundaries[1:], names)


def _surfaces(vertices: Array, triangles: Array) -> list[Boundary]:
    """Return the connected surfaces: the largest, then the others in the file's order."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    corners = merged_indices(vertices)[triangles]
    edges = corners.ravel(), np.roll(corners, 1, axis=1).ravel()
    graph = coo_array((np.ones(corners.size), edges), (len(vertices),) * 2)
    piece = connected_components(graph, directed=False)[1][corners[:, 0]]
    meshes: list[Boundary] = [Mesh(vertices, triangles[piece == p]) for p in dict.fromkeys(piece)]
    largest = max(meshes, key=lambda mesh: np.ptp(mesh.nodes, axis=0).prod())
    return [largest, *(mesh for mesh in meshes if mesh is not largest)]


def _outlines(vertices: Array, triangles: Array) -> list[Boundary]:
    """Return the outer outline and then the holes, of a flat mesh or of closed curves."""
    import shapely

    if triangles.shape[1] == 3:
        region = shapely.union_all(shapely.polygons(vertices[triangles]))
    else:
        curves = shapely.multilinestrings(vertices[triangles])
        region = shapely.build_area(curves)
        if abs(region.length - curves.length) > 1e-9 * curves.length:
            raise InputError("the mesh has only curves, and some of them are open or branch")
    if not isinstance(region, shapely.Polygon) or region.is_empty:
        raise InputError("the flat mesh must cover one connected region")
    return [Polygon(list(ring.coords)) for ring in (region.exterior, *region.interiors)]
