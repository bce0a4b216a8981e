"""This module extracts a mesh's surface from its cells. An unknown kind of cell is refused."""

import re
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


class _Shape(NamedTuple):
    """This describes a kind of cell. Each digit is a corner, numbered as in VTK.

    A quadratic cell lists its corners first, and then its middle nodes.
    """

    dimension: int
    sides: str
    edges: str
    """The edges are in the order in which a quadratic cell lists their middle nodes."""
    quadratic: tuple[int, ...]
    """These are the numbers of nodes that a quadratic cell may have."""


_SHAPES = {
    "line": _Shape(1, "01", "01", (3,)),
    "triangle": _Shape(2, "012", "01 12 20", (6, 7)),
    "quad": _Shape(2, "0123", "01 12 23 30", (8, 9)),
    "tetra": _Shape(3, "012 013 023 123", "01 12 20 03 13 23", (10,)),
    "hexahedron": _Shape(
        3, "0123 4567 0154 1265 2376 3047", "01 12 23 30 45 56 67 74 04 15 26 37", (20, 27)
    ),
    "wedge": _Shape(3, "012 345 0143 1254 2035", "01 12 20 34 45 53 03 14 25", (15, 18)),
    "pyramid": _Shape(3, "0123 014 124 234 304", "01 12 23 30 04 14 24 34", (13, 14)),
}
_ALIASES = {"curve": "line", "quadrilateral": "quad", "tetrahedron": "tetra"}


def faces_of(path: Path, vertices: Array, blocks: list[Cells]) -> Faces:
    """Return the sides that belong to only one volume cell or, without volumes, the cells."""
    shaped = [
        (block, _shape(path, block))
        for block in blocks
        if block.kind != "vertex" and block.nodes.size
    ]
    dimension = max((shape.dimension for _, shape in shaped), default=0)
    shaped = [(block, shape) for block, shape in shaped if shape.dimension == dimension]
    same = merged_indices(vertices)
    groups = set()
    sides: dict[int, list[Array]] = {}
    for shape in dict.fromkeys(shape for _, shape in shaped):
        alike = [block for block, other in shaped if other == shape]
        corners = same[np.vstack([block.nodes[:, : _corner_count(shape)] for block in alike])]
        first = _distinct(corners)[0]  # Gmsh repeats a cell for each group that it is in
        groups |= set(np.concatenate([block.groups for block in alike])[first])
        for side in shape.sides.split():
            sides.setdefault(len(side), []).append(corners[first][:, [int(c, 36) for c in side]])
    faces = []
    for block in map(np.vstack, sides.values()):
        first, uses = _distinct(block)
        faces.append(block[first[uses == 1] if dimension == 3 else first])
    middles = _middles(shaped, same)
    curved = _through_middles(vertices, faces, middles)
    unused = sum(len(block.nodes) for block, shape in shaped if _is_higher(block, shape))
    warnings = [
        f"{unused} of its cells are of a higher order that is not read, so only their corners count"
    ] * bool(unused)
    pieces = [_fanned(block) for block in curved or faces if len(block)] or [np.empty((0, 3), int)]
    is_filled = dimension == 3 or not np.ptp(vertices[:, 2])
    return Faces(
        vertices,
        np.vstack(pieces),
        len(groups) if is_filled and dimension > 1 else 1,
        tuple(warnings),
    )


def _shape(path: Path, cells: Cells) -> _Shape:
    name = re.sub(r"^vtk_lagrange_|\d+$", "", cells.kind.lower())
    if name == "polygon" and (count := cells.nodes.shape[1]) <= 36:
        return _Shape(2, "".join(np.base_repr(corner, 36) for corner in range(count)), "", ())
    shape = _SHAPES.get(_ALIASES.get(name, name))
    if shape is None:
        raise InputError(
            f"{path}: its cells of the kind '{name}' cannot be read; export triangles or tetrahedra"
        )
    # Lagrange solids other than the tetrahedron list their edges in another order.
    is_odd = "LAGRANGE" in cells.kind and name in ("hexahedron", "wedge", "pyramid")
    return shape._replace(quadratic=()) if is_odd else shape


def _corner_count(shape: _Shape) -> int:
    return len(set(shape.sides.replace(" ", "")))


def _is_higher(cells: Cells, shape: _Shape) -> bool:
    """Tell whether the cells are neither linear nor of a quadratic kind that can be read."""
    return cells.nodes.shape[1] not in (_corner_count(shape), *shape.quadratic)


def _distinct(cells: Array) -> tuple[Array, Array]:
    """Return the index of the first cell with each set of corners, and how many cells have it.

    They are in the file's order.
    """
    _, first, uses = np.unique(np.sort(cells), axis=0, return_index=True, return_counts=True)
    return np.sort(first), uses[np.argsort(first)]


def _middles(shaped: list[tuple[Cells, _Shape]], same: Array) -> dict[frozenset[int], int]:
    """Return the middle node of each edge that has one, keyed by the edge's two ends."""
    middles: dict[frozenset[int], int] = {}
    for cells, shape in shaped:
        if cells.nodes.shape[1] in shape.quadratic:
            nodes = same[cells.nodes]
            for column, edge in enumerate(shape.edges.split(), _corner_count(shape)):
                ends = nodes[:, [int(corner) for corner in edge]].tolist()
                middles |= zip(map(frozenset, ends), nodes[:, column].tolist(), strict=True)
    return middles


def _through_middles(
    vertices: Array, faces: list[Array], middles: dict[frozenset[int], int]
) -> list[Array]:
    """Return the faces, cut to pass through the middle nodes, or none if those bend no edge."""
    pieces = []
    bulge = 0.0
    for corners in faces if middles else ():
        following = np.roll(corners, -1, axis=1)
        pairs = zip(corners.ravel().tolist(), following.ravel().tolist(), strict=True)
        # An edge without a middle node has its first corner there, which leaves empty triangles.
        middle = np.reshape(
            [middles.get(frozenset(pair), pair[0]) for pair in pairs], corners.shape
        )
        off = vertices[middle] - (vertices[corners] + vertices[following]) / 2
        bulge = max(bulge, np.abs(off[middle != corners]).max(initial=0))
        if corners.shape[1] == 2:
            pieces += [np.column_stack([corners[:, end], middle[:, 0]]) for end in (0, 1)]
        else:
            tips = np.stack([np.roll(middle, 1, axis=1), corners, middle], axis=2).reshape(-1, 3)
            pieces += [tips[tips[:, 1] != tips[:, 2]], middle]
    return pieces if bulge > 1e-7 * np.ptp(vertices, axis=0).max() else []


def _fanned(faces: Array) -> Array:
    """Cut each polygon into a fan of triangles about its first corner. Keep segments whole."""
    if faces.shape[1] == 2:
        return faces
    return np.vstack([faces[:, [0, k - 1, k]] for k in range(2, faces.shape[1])])
