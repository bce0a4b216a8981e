"""This module reads VTK, VTU and Gmsh files with meshio. A cell that meshio skips is an error.

`read_faces` calls `read_cells`, and then extracts the cells' surface. Most of this module rewrites
a file's bytes to get around a fault of meshio.

The cells come in blocks. Each is a `Cells`: meshio's name for their kind, their (cells, nodes)
indices of vertices, and each cell's physical group or material.
"""

import io
import re
from contextlib import redirect_stderr
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..formats import unsupported
from .cells import Cells

_GROUPING = re.compile(
    r"(?i)mat|phys|region|domain|zone|block|part(?!ition)|body|object|entity|geometry|volume_?id"
    r"|tags?$|attribute|label|marker|group|property|medit:ref"
)
"""This finds a sign that an array numbers materials, as in "MaterialID" or "gmsh:physical"."""
_LEGACY_TYPE = re.compile(
    rb"(?m)^(?P<declaration>SCALARS \S+|\S+ \d+ \d+) (?P<type>[a-zA-Z_]+)(?= \d+\r?$|\r?$)"
)
"""This matches the line that declares a legacy VTK array: "SCALARS id int" or "id 1 20 int"."""
_SIZED_TYPES = {
    **dict.fromkeys((b"int", b"vtkidtype"), b"int32"),
    **dict.fromkeys((b"char", b"signed_char"), b"int8"),
    b"short": b"int16",
    b"long": b"int64",
    b"unsigned_char": b"uint8",
    b"unsigned_short": b"uint16",
    b"unsigned_int": b"uint32",
    b"unsigned_long": b"uint64",
}
"""These are the sized names of legacy VTK's array types, which meshio misreads in version 5.1."""
_PIECE = re.compile(rb"<Piece\b[^>]*?(?:/>|>.*?</Piece>)", re.S)
"""This matches one part of a VTU file's mesh: "<Piece …>…</Piece>" or "<Piece …/>"."""
_NO_CELLS = re.compile(rb"NumberOfCells=\W0\W")
"""This finds 'NumberOfCells="0"' in a piece."""
_POINT_COUNT = re.compile(rb"NumberOfPoints=\W(\d+)")
"""This captures the 8 of 'NumberOfPoints="8"' in a piece."""
_CELL_COUNT = re.compile(rb"NumberOfCells=\W(\d+)|\nCELL_TYPES\s+(\d+)")
"""This captures the 6 of a VTU file's 'NumberOfCells="6"', or of a VTK file's "CELL_TYPES 6"."""
_GMSH_ENTITIES = re.compile(rb"(?s)\$Entities.*?\$EndEntities\s*")
"""This matches the section "$Entities … $EndEntities" of a Gmsh file."""
_GMSH_GROUP = re.compile(rb'(?m)^([23]) \d+ "')
"""This captures the dimension, 2 or 3, in a line that names a physical group: '3 1 "steel"'."""


def read_cells(path: Path, content: bytes, kind: str) -> tuple[Array, list[Cells]]:
    """Return the (n, 3) vertices, in the file's order, and all the cells.

    `kind` is the file's suffix: "vtk", "vtu" or "msh".
    """
    if kind == "msh" and b"$MeshFormat" not in content[:2000]:
        raise unsupported(path, "a .msh file of another program than Gmsh")
    if kind == "vtk" and b"DATASET POLYDATA" in content[:1000]:
        raise unsupported(path, "VTK polydata, not an unstructured grid")
    read = {"vtk": _from_vtk, "vtu": _from_vtu, "msh": _from_gmsh}[kind]
    try:
        vertices, blocks = read(content)
    except KeyError as error:
        cause = f"it has cells or data of the kind {error}, which cannot be read"
        raise InputError(f"{path}: {cause}; export triangles or tetrahedra") from None
    except Exception as error:  # each of its parsers fails in its own way
        raise InputError(f"{path}: not a readable {kind.upper()} mesh ({error!r:.200})") from None
    count = sum(int(in_vtu or in_vtk) for in_vtu, in_vtk in _CELL_COUNT.findall(content))
    lost = count - sum(len(block.nodes) for block in blocks)
    if lost > 0:
        raise InputError(
            f"{path}: {lost} of its {count} cells are of a kind that cannot be read, such as "
            "voxels or strips; export triangles or tetrahedra"
        )
    return vertices, blocks


def _with_meshio(content: bytes, kind: str) -> tuple[Array, list[Cells]]:
    """Return the (n, 3) vertices and the cells, as meshio's module `kind` reads them."""
    import meshio

    # meshio needs a file, and prints remarks on tags that are of no use here.
    with TemporaryDirectory() as folder, redirect_stderr(io.StringIO()):
        path = Path(folder, "mesh")
        path.write_bytes(content)
        mesh = getattr(meshio, kind).read(path)
    groups = _groups(mesh)
    blocks = [
        Cells(block.type, _nodes(block), groups[index]) for index, block in enumerate(mesh.cells)
    ]
    missing_axes = 3 - mesh.points.shape[1]
    vertices = np.pad(mesh.points, ((0, 0), (0, missing_axes))).astype(float)
    return vertices, blocks


def _groups(mesh: Any) -> list[Array]:
    """Return the cells' groups, as an array for each block; zeros if the mesh has none.

    Of the cell data that may number materials, that with the most distinct values is taken.
    """
    candidates = [
        arrays for name, arrays in mesh.cell_data.items() if _are_groups(name, arrays, mesh.cells)
    ]
    if not candidates:
        return [np.zeros(len(block)) for block in mesh.cells]
    return [np.ravel(array) for array in max(candidates, key=_distinct_count)]


def _distinct_count(arrays: list[Array]) -> int:
    values = np.concatenate([np.ravel(array) for array in arrays])
    return len(np.unique(values))


def _are_groups(name: str, arrays: list[Array], blocks: list[Any]) -> bool:
    """Tell whether there is a whole number for each cell, under a name that suits a material."""
    if not _GROUPING.search(name) or name == "gmsh:dim_tags":
        return False
    has_one_per_cell = [np.size(array) for array in arrays] == [len(block) for block in blocks]
    return has_one_per_cell and all((np.asarray(array) % 1 == 0).all() for array in arrays)


def _nodes(block: Any) -> Array:
    """Return the cells' nodes, or zeros for polyhedra, which list faces and are refused later."""
    return np.zeros((len(block), 1), int) if "polyhedron" in block.type else block.data.astype(int)


def _from_vtk(content: bytes) -> tuple[Array, list[Cells]]:
    """Read a legacy VTK file. In version 5, a type such as "int" first becomes "vtktypeint32"."""

    def with_sized_type(line: re.Match[bytes]) -> bytes:
        sized_type = _SIZED_TYPES.get(line["type"].lower())
        if sized_type is None:
            return line[0]
        return line["declaration"] + b" vtktype" + sized_type

    if b"Version 5" in content[:40]:
        content = _LEGACY_TYPE.sub(with_sized_type, content)
    return _with_meshio(content, "vtk")


def _from_gmsh(content: bytes) -> tuple[Array, list[Cells]]:
    """Read a Gmsh file, if need be without its list of entities.

    meshio fails where only some elements are in a physical group. Without the list of entities none
    is, and the groups are then counted by their names.
    """
    try:
        return _with_meshio(content, "gmsh")
    except ValueError:
        without_entities = _GMSH_ENTITIES.sub(b"", content, count=1)
        vertices, blocks = _with_meshio(without_entities, "gmsh")
    dimensions = _GMSH_GROUP.findall(content)
    group_count = dimensions.count(max(dimensions)) if dimensions else 1
    # Only the number of groups is used later, so the cells are dealt out among them in turn.
    blocks = [block._replace(groups=np.arange(len(block.nodes)) % group_count) for block in blocks]
    return vertices, blocks


def _from_vtu(content: bytes) -> tuple[Array, list[Cells]]:
    """Read a VTU file. meshio keeps only the last piece's cells, so each in turn is put last."""
    xml, appended_tag, appended = content.partition(b"<AppendedData")
    matches = list(_PIECE.finditer(xml))
    if len(matches) < 2:
        return _with_meshio(content, "vtu")
    before_pieces = xml[: matches[0].start()]
    after_pieces = xml[matches[-1].end() :]
    pieces = [match[0] for match in matches if not _NO_CELLS.search(match[0])]
    # meshio can decode raw appended data only if all the pieces that refer to it are there.
    needs_all_pieces = b'"raw"' in appended[:40]

    vertices = np.empty((0, 3))
    blocks = []
    for index, piece in enumerate(pieces):
        others = pieces[:index] + pieces[index + 1 :] if needs_all_pieces else []
        parts = [before_pieces, *others, piece, after_pieces, appended_tag, appended]
        points, cells = _with_meshio(b"".join(parts), "vtu")
        # This piece's points are the last of `points`, and are appended to `vertices`.
        point_count = int(_POINT_COUNT.findall(piece)[0])
        first_point = len(points) - point_count
        for block in cells:
            blocks.append(block._replace(nodes=block.nodes - first_point + len(vertices)))
        vertices = np.vstack([vertices, points[first_point:]])
    return vertices, blocks
