"""This module reads boundaries: outlines from tables or flat meshes, and surfaces from meshes.

`files/inputs` calls `open_boundary`, converts the vertices' units, and then calls `domain_of`. A
study whose shape is a file calls `read_boundary`.

A `Boundary` is one closed curve (a `Polygon`) or one closed surface of triangles (a `Mesh`), and a
`Domain` is the inside of one boundary without its holes. A `Table` holds a file's columns x, y and
z, with their units and its warnings. The `Request` carries the user's options for reading files.
"""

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
_NO_OPTIONS = Request(())
_FLATNESS = 1e-9
"""A mesh is flat along an axis if its extent there is at most this fraction of its largest."""
_LENGTH_TOLERANCE = 1e-9
"""Curves are closed if the region in them has their length as its perimeter, to this fraction."""


@dataclass
class BoundaryFile:
    """This holds a file's vertices and cells, before they are made into boundaries."""

    table: Table
    """This table has the vertices, in the file's order."""
    triangles: Array | None = None
    """These are (m, 3) indices of vertices, or (m, 2) for a mesh of curves; None for an outline."""
    groups: int = 1
    """This is the number of physical groups or materials that the mesh's cells are in."""

    def warn_of_groups(self, has_regions: bool) -> None:
        """Warn that a mesh's materials are lost, unless it is flat and `--materials` gives them."""
        is_flat = _z_extent(self.table) == 0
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
        with self.table.error_context():
            return _mesh_boundaries(vertices, self.triangles)


def _z_extent(table: Table) -> float:
    """Return the range of a table's z, or 0 if it has none."""
    return float(np.ptp(table.columns.get("z", [0])))


def _mesh_boundaries(vertices: Array, cells: Array) -> list[Boundary]:
    """Return a mesh's outlines if it lies in a plane of x and y, and otherwise its surfaces.

    The vertices are (n, 3), and the cells (m, 3) triangles or (m, 2) segments.
    """
    extents = np.ptp(vertices, axis=0)
    if cells.min() < 0 or cells.max() >= len(vertices):
        raise InputError("a triangle has a vertex that the mesh lacks")
    x_extent, y_extent, z_extent = extents
    negligible = _FLATNESS * extents.max()
    if z_extent <= negligible:
        return _outlines(vertices[:, :2], cells)
    if min(x_extent, y_extent) <= negligible:
        plane = "y and z" if x_extent < y_extent else "x and z"
        raise InputError(
            f"the mesh is flat, in a plane of {plane}; a flat mesh must lie in the plane of x and y"
        )
    if z_extent > negligible and cells.shape[1] == 2:
        raise InputError("the mesh has only curves, and they do not lie in a plane of x and y")
    return _surfaces(vertices, cells)


def open_boundary(path: Path, reading: Request = _NO_OPTIONS) -> BoundaryFile:
    """Read a file's vertices and cells: as a mesh if it is one, or else as a table of vertices."""
    faces = read_faces(path, reading.sheet)
    if faces is not None:
        # If the file's axis of revolution is x, then x and y are swapped.
        axes = [1, 0, 2] if reading.swaps_x_and_y else [0, 1, 2]
        table = points_table(path, faces.vertices[:, axes], "vertex")
        for warning in faces.warnings:
            table.warn(warning)
        return BoundaryFile(table, faces.triangles, faces.groups)
    try:
        table = read_table(path, reading.for_columns(("x", "y"), ("z",), MAX_VERTICES))
    except InputError:
        check_suffix(path)  # an outline needs no header, so any text may have passed for one
        raise
    if path.suffix.lower() == ".pts" and _z_extent(table) > 0:
        raise InputError(f"{path}: its triangles must lie beside it, in {path.stem}.fac")
    return BoundaryFile(table)


def read_boundary(path: Path, reading: Request = _NO_OPTIONS) -> Boundary:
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

    # Vertices at one place get one index, since an STL file repeats them for each triangle.
    corners = merged_indices(vertices)[triangles]
    edge_starts = corners.ravel()
    edge_ends = np.roll(corners, 1, axis=1).ravel()
    n = len(vertices)
    adjacency = coo_array((np.ones(corners.size), (edge_starts, edge_ends)), shape=(n, n))
    _, component_of_vertex = connected_components(adjacency, directed=False)
    component_of_triangle = component_of_vertex[corners[:, 0]]
    meshes: list[Boundary] = [
        Mesh(vertices, triangles[component_of_triangle == component])
        for component in dict.fromkeys(component_of_triangle)
    ]
    largest = max(meshes, key=_bounding_box_volume)
    others = [mesh for mesh in meshes if mesh is not largest]
    return [largest, *others]


def _bounding_box_volume(boundary: Boundary) -> float:
    return float(np.ptp(boundary.nodes, axis=0).prod())


def _outlines(vertices: Array, cells: Array) -> list[Boundary]:
    """Return the outer outline and then the holes, of flat triangles or of closed curves."""
    import shapely

    if cells.shape[1] == 3:
        region = shapely.union_all(shapely.polygons(vertices[cells]))
    else:
        curves = shapely.multilinestrings(vertices[cells])
        region = shapely.build_area(curves)
        if abs(region.length - curves.length) > _LENGTH_TOLERANCE * curves.length:
            raise InputError("the mesh has only curves, and some of them are open or branch")
    if not isinstance(region, shapely.Polygon) or region.is_empty:
        raise InputError("the flat mesh must cover one connected region")
    return [Polygon(list(ring.coords)) for ring in (region.exterior, *region.interiors)]
