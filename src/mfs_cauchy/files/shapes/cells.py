"""This module extracts a mesh's surface from its cells. An unknown kind of cell is refused.

`read_faces` calls `faces_of` for the finite element meshes in VTK, VTU and Gmsh files. Only the
cells of the highest dimension count. The surface of a volume mesh consists of the faces that belong
to just one cell, while a cell of a lower dimension is its own face. The faces are then cut into
triangles, which pass through the mid-edge nodes of quadratic cells if those are curved.

`merged_indices` maps each vertex to the first one at the same place, so that neighbouring cells
share their corners even if the file repeats them.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...geometry.mesh import merged_indices


class Cells(NamedTuple):
    """This holds cells of one kind, with their (cells, nodes) indices of vertices."""

    kind: str
    """This is meshio's name for the kind of cell."""
    nodes: Array
    groups: Array
    """This is each cell's physical group or material, or 0."""


class Faces(NamedTuple):
    """This holds a mesh's vertices and the triangles of its surface."""

    vertices: Array
    """These are all the (n, 3) vertices of the file, in its order."""
    triangles: Array
    """These are the (m, 3) triangles or, if the mesh has only curves, their (m, 2) segments."""
    groups: int = 1
    """This is the number of physical groups or materials that the cells are in."""
    warnings: tuple[str, ...] = ()


_Corners = tuple[int, ...]


class _Shape(NamedTuple):
    """A shape describes a kind of cell by its corners, which are numbered as in VTK.

    A quadratic cell lists its corners first, and then its mid-edge nodes.
    """

    dimension: int
    faces: tuple[_Corners, ...]
    edges: tuple[_Corners, ...]
    """The edges are in the order in which a quadratic cell lists their mid-edge nodes."""
    quadratic_sizes: tuple[int, ...]
    """These are the numbers of nodes that a quadratic cell may have."""

    @property
    def corner_count(self) -> int:
        return len({corner for face in self.faces for corner in face})


def _corner_lists(text: str) -> tuple[_Corners, ...]:
    """Read each digit as a corner, so that "01 12" gives ((0, 1), (1, 2))."""
    return tuple(tuple(map(int, word)) for word in text.split())


_SHAPES = {
    "line": _Shape(1, _corner_lists("01"), _corner_lists("01"), (3,)),
    "triangle": _Shape(2, _corner_lists("012"), _corner_lists("01 12 20"), (6, 7)),
    "quad": _Shape(2, _corner_lists("0123"), _corner_lists("01 12 23 30"), (8, 9)),
    "tetra": _Shape(
        dimension=3,
        faces=_corner_lists("012 013 023 123"),
        edges=_corner_lists("01 12 20 03 13 23"),
        quadratic_sizes=(10,),
    ),
    "hexahedron": _Shape(
        dimension=3,
        faces=_corner_lists("0123 4567 0154 1265 2376 3047"),
        edges=_corner_lists("01 12 23 30 45 56 67 74 04 15 26 37"),
        quadratic_sizes=(20, 27),
    ),
    "wedge": _Shape(
        dimension=3,
        faces=_corner_lists("012 345 0143 1254 2035"),
        edges=_corner_lists("01 12 20 34 45 53 03 14 25"),
        quadratic_sizes=(15, 18),
    ),
    "pyramid": _Shape(
        dimension=3,
        faces=_corner_lists("0123 014 124 234 304"),
        edges=_corner_lists("01 12 23 30 04 14 24 34"),
        quadratic_sizes=(13, 14),
    ),
}
_ALIASES = {"curve": "line", "quadrilateral": "quad", "tetrahedron": "tetra"}
_ORDER_AFFIX = re.compile(r"^vtk_lagrange_|\d+$")
"""This matches what gives the order in a cell's kind, as in "vtk_lagrange_wedge" or "tetra10"."""
_MOST_POLYGON_CORNERS = 36
"""A polygon with more corners is refused."""
_STRAIGHTNESS = 1e-7
"""An edge is straight if its mid-edge node is off by at most this fraction of the mesh's size."""


def faces_of(path: Path, vertices: Array, blocks: list[Cells]) -> Faces:
    """Return the surface of a mesh with (n, 3) vertices, whose cells come in blocks of one kind."""
    shaped = [
        (block, _shape(path, block))
        for block in blocks
        if block.kind != "vertex" and block.nodes.size
    ]
    dimension = max((shape.dimension for _, shape in shaped), default=0)
    shaped = [(block, shape) for block, shape in shaped if shape.dimension == dimension]
    merged = merged_indices(vertices)

    all_faces, group_count = _all_faces(shaped, merged)
    surface = []
    for faces in all_faces:
        first, uses = _distinct(faces)
        if dimension == 3:
            first = first[uses == 1]  # a face of two cells is inside the body
        surface.append(faces[first])

    curved = _through_mid_edge_nodes(vertices, surface, _mid_edge_nodes(shaped, merged))
    if curved:
        surface = curved
    pieces = [_triangle_fans(faces) for faces in surface if len(faces)]
    triangles = np.vstack(pieces) if pieces else np.empty((0, 3), int)

    # Groups may be materials only if the cells fill the body: as volumes, or as areas in a plane.
    fills_body = dimension == 3 or (not np.ptp(vertices[:, 2]) and dimension == 2)
    return Faces(vertices, triangles, group_count if fills_body else 1, _order_warnings(shaped))


def _all_faces(shaped: list[tuple[Cells, _Shape]], merged: Array) -> tuple[Iterator[Array], int]:
    """Return the faces of all cells, and the number of groups that the cells are in.

    The faces come as one (faces, corners) array of vertices' indices for each number of corners.
    """
    groups = set()
    by_corner_count: dict[int, list[Array]] = {}
    for shape in dict.fromkeys(shape for _, shape in shaped):
        alike = [block for block, other in shaped if other == shape]
        corners = merged[np.vstack([block.nodes[:, : shape.corner_count] for block in alike])]
        group_of_cell = np.concatenate([block.groups for block in alike])
        first, _ = _distinct(corners)  # Gmsh repeats a cell for each group that it is in
        corners = corners[first]
        groups |= set(group_of_cell[first])
        for face in shape.faces:
            by_corner_count.setdefault(len(face), []).append(corners[:, list(face)])
    return (np.vstack(faces) for faces in by_corner_count.values()), len(groups)


def _shape(path: Path, cells: Cells) -> _Shape:
    """Return the shape of a block's cells, or refuse their kind."""
    name = _ORDER_AFFIX.sub("", cells.kind.lower())
    node_count = cells.nodes.shape[1]
    if name == "polygon" and node_count <= _MOST_POLYGON_CORNERS:
        corners = tuple(range(node_count))
        return _Shape(dimension=2, faces=(corners,), edges=(), quadratic_sizes=())
    shape = _SHAPES.get(_ALIASES.get(name, name))
    if shape is None:
        raise InputError(
            f"{path}: its cells of the kind '{name}' cannot be read; export triangles or tetrahedra"
        )
    # Lagrange solids other than the tetrahedron list their edges in another order.
    if "LAGRANGE" in cells.kind and name in ("hexahedron", "wedge", "pyramid"):
        return shape._replace(quadratic_sizes=())
    return shape


def _order_warnings(shaped: list[tuple[Cells, _Shape]]) -> tuple[str, ...]:
    """Return a warning if any cells are neither linear nor of a quadratic kind that can be read."""
    count = 0
    for block, shape in shaped:
        cell_count, node_count = block.nodes.shape
        if node_count != shape.corner_count and node_count not in shape.quadratic_sizes:
            count += cell_count
    if not count:
        return ()
    return (
        f"{count} of its cells are of a higher order that is not read, so only their corners count",
    )


def _distinct(cells: Array) -> tuple[Array, Array]:
    """Return the index of the first cell with each set of corners, and how many cells have it.

    They are in the file's order.
    """
    _, first, uses = np.unique(np.sort(cells), axis=0, return_index=True, return_counts=True)
    return np.sort(first), uses[np.argsort(first)]


def _mid_edge_nodes(shaped: list[tuple[Cells, _Shape]], merged: Array) -> dict[frozenset[int], int]:
    """Return the mid-edge node of each edge that has one, keyed by the edge's two ends."""
    middles: dict[frozenset[int], int] = {}
    for block, shape in shaped:
        if block.nodes.shape[1] not in shape.quadratic_sizes:
            continue
        nodes = merged[block.nodes]
        for column, edge in enumerate(shape.edges, start=shape.corner_count):
            ends = map(frozenset, nodes[:, list(edge)].tolist())
            middles.update(zip(ends, nodes[:, column].tolist(), strict=True))
    return middles


def _through_mid_edge_nodes(
    vertices: Array, faces: list[Array], middles: dict[frozenset[int], int]
) -> list[Array]:
    """Return the faces, cut to pass through the mid-edge nodes, or none if those bend no edge.

    A segment is cut in two. A polygon is cut into a triangle at each corner, and the polygon of its
    mid-edge nodes. Each array in `faces` and in the result is (faces, corners).
    """
    if not middles:
        return []
    pieces = []
    largest_offset = 0.0
    for corners in faces:
        # Edge k runs from corners[:, k] through middle[:, k] to following[:, k]. An edge without a
        # mid-edge node has its first corner there, which leaves empty triangles.
        following = np.roll(corners, -1, axis=1)
        edges = zip(corners.ravel().tolist(), following.ravel().tolist(), strict=True)
        middle = np.reshape(
            [middles.get(frozenset((start, end)), start) for start, end in edges], corners.shape
        )
        offsets = vertices[middle] - (vertices[corners] + vertices[following]) / 2
        has_middle = middle != corners
        largest_offset = max(largest_offset, np.abs(offsets[has_middle]).max(initial=0))

        if corners.shape[1] == 2:
            pieces.append(np.column_stack([corners[:, 0], middle[:, 0]]))
            pieces.append(np.column_stack([corners[:, 1], middle[:, 0]]))
        else:
            previous_middle = np.roll(middle, 1, axis=1)
            at_corners = np.stack([previous_middle, corners, middle], axis=2).reshape(-1, 3)
            pieces.append(at_corners[has_middle.ravel()])
            pieces.append(middle)
    size = np.ptp(vertices, axis=0).max()
    return pieces if largest_offset > _STRAIGHTNESS * size else []


def _triangle_fans(faces: Array) -> Array:
    """Cut each polygon into a fan of triangles about its first corner. Keep segments whole."""
    if faces.shape[1] == 2:
        return faces
    return np.vstack([faces[:, [0, k - 1, k]] for k in range(2, faces.shape[1])])
