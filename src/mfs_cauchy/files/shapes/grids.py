"""This module reads VTK, VTU and Gmsh files with meshio. A cell that it skips is an error."""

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
"""This matches the names of arrays whose whole numbers may stand for materials."""
_LEGACY_TYPE = re.compile(rb"(?m)^(SCALARS \S+|\S+ \d+ \d+) ([a-zA-Z_]+)(?= \d+\r?$|\r?$)")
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


def read_cells(path: Path, content: bytes, kind: str) -> tuple[Array, list[Cells]]:
    """Return the (n, 3) vertices, in the file's order, and all the cells."""
    if kind == "msh" and b"$MeshFormat" not in content[:2000]:
        raise unsupported(path, "a .msh file of another program than Gmsh")
    if kind == "vtk" and b"DATASET POLYDATA" in content[:1000]:
        raise unsupported(path, "VTK polydata, not an unstructured grid")
    try:
        vertices, blocks = {"vtu": _from_pieces, "msh": _from_gmsh}.get(kind, _from_vtk)(content)
    except KeyError as error:
        cause = f"it has cells or data of the kind {error}, which cannot be read"
        raise InputError(f"{path}: {cause}; export triangles or tetrahedra") from None
    except Exception as error:  # each of its parsers fails in its own way
        raise InputError(f"{path}: not a readable {kind.upper()} mesh ({error!r:.200})") from None
    stated = re.findall(rb"NumberOfCells=\W(\d+)|\nCELL_TYPES\s+(\d+)", content)
    count = sum(int(b"".join(numbers)) for numbers in stated)
    lost = count - sum(len(block.nodes) for block in blocks)
    if lost > 0:
        raise InputError(
            f"{path}: {lost} of its {count} cells are of a kind that cannot be read, such as "
            "voxels or strips; export triangles or tetrahedra"
        )
    return vertices, blocks


def _with_meshio(content: bytes, kind: str) -> tuple[Array, list[Cells]]:
    import meshio

    with TemporaryDirectory() as folder, redirect_stderr(io.StringIO()):  # its remarks on tags
        (path := Path(folder, "mesh")).write_bytes(content)
        mesh = getattr(meshio, kind).read(path)
    tags = [own for name, own in mesh.cell_data.items() if _are_groups(name, own, mesh.cells)]
    tags.sort(key=lambda own: -len(np.unique(np.concatenate([np.ravel(array) for array in own]))))
    blocks = [
        Cells(block.type, _nodes(block), np.ravel(tags[0][index]) if tags else np.zeros(len(block)))
        for index, block in enumerate(mesh.cells)
    ]
    return np.pad(mesh.points, ((0, 0), (0, 3 - mesh.points.shape[1]))).astype(float), blocks


def _are_groups(name: str, arrays: list[Array], blocks: list[Any]) -> bool:
    """Tell whether there is a whole number for each cell, under a name that suits a material."""
    if not _GROUPING.search(name) or name == "gmsh:dim_tags":
        return False
    sizes = [np.size(array) for array in arrays] == list(map(len, blocks))
    return sizes and all((np.asarray(array) % 1 == 0).all() for array in arrays)


def _nodes(block: Any) -> Array:
    """Return the cells' nodes, or zeros for polyhedra, which list faces and are refused later."""
    return np.zeros((len(block), 1), int) if "polyhedron" in block.type else block.data.astype(int)


def _from_vtk(content: bytes) -> tuple[Array, list[Cells]]:
    def sized(line: re.Match[bytes]) -> bytes:
        kind = _SIZED_TYPES.get(line[2].lower())
        return line[1] + b" vtktype" + kind if kind else line[0]

    if b"Version 5" in content[:40]:
        content = _LEGACY_TYPE.sub(sized, content)
    return _with_meshio(content, "vtk")


def _from_gmsh(content: bytes) -> tuple[Array, list[Cells]]:
    """Read a Gmsh file, if need be without its list of entities.

    meshio fails where only some elements are in a physical group. Without the list of entities none
    is, and the groups are then counted by their names.
    """
    try:
        return _with_meshio(content, "gmsh")
    except ValueError:
        vertices, blocks = _with_meshio(
            re.sub(rb"(?s)\$Entities.*?\$EndEntities\s*", b"", content, count=1), "gmsh"
        )
    dimensions = re.findall(rb'(?m)^([23]) \d+ "', content)
    count = dimensions.count(max(dimensions, default=b"")) or 1
    return vertices, [
        block._replace(groups=np.arange(len(block.nodes)) % count) for block in blocks
    ]


def _from_pieces(content: bytes) -> tuple[Array, list[Cells]]:
    """Read a VTU file. meshio keeps only the last piece's cells, so each in turn is put last."""
    head, mark, appended = content.partition(b"<AppendedData")
    matches = list(_PIECE.finditer(head))
    if len(matches) < 2:
        return _with_meshio(content, "vtu")
    pieces = [piece[0] for piece in matches if not re.search(rb"NumberOfCells=\W0\W", piece[0])]
    vertices = np.empty((0, 3))
    blocks = []
    for index, piece in enumerate(pieces):
        others = pieces[:index] + pieces[index + 1 :] if b'"raw"' in appended[:40] else []
        rearranged = b"".join(
            [head[: matches[0].start()], *others, piece, head[matches[-1].end() :]]
        )
        points, cells = _with_meshio(rearranged + mark + appended, "vtu")
        before = len(points) - int(re.findall(rb"NumberOfPoints=\W(\d+)", piece)[0])
        blocks += [block._replace(nodes=block.nodes - before + len(vertices)) for block in cells]
        vertices = np.vstack([vertices, points[before:]])
    return vertices, blocks
