"""This module reads meshes from files, as vertices and the faces of their surfaces.

`open_boundary` calls `read_faces`, which picks the reader for the file's format. The result is a
`Faces`: all the (n, 3) vertices, and the (m, 3) indices of the triangles' corners. The vertices
keep the file's order, since a file of sensors may refer to them by number.

A mesh may also be a pair of text files: NAME.pts with the vertices, and NAME.fac with the faces.
"""

import io
import logging
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..formats import format_of, read_bytes, unsupported, with_companion
from ..tables.matrices import read_matrix
from ..tables.text import decode
from .cells import Faces, faces_of
from .grids import read_cells

# A binary STL file has a title, then the number of its triangles, and then those.
_STL_TITLE_BYTES = 80
_STL_HEADER_BYTES = 84
_STL_TRIANGLE_BYTES = 50


def read_faces(path: Path, sheet: str | None = None) -> Faces | None:
    """Return the mesh in a file, or None if the file is no mesh, and so perhaps a table."""
    content = read_bytes(path)
    suffix = path.suffix.lower()[1:]
    match format_of(path, content):
        case "mesh" if suffix in ("vtk", "vtu", "msh"):
            vertices, blocks = read_cells(path, content, suffix)
            return faces_of(path, vertices, blocks)
        case "mesh" if suffix == "obj":
            return _from_obj(path, content)
        case "mesh":
            return _with_trimesh(path, content, suffix)
        case "matlab":
            from ..tables.matlab import read_geometry

            geometry = read_geometry(path, sheet)
            if geometry is None:
                return None
            vertices, faces = geometry
            return _from_numbered(path, vertices, faces)
        case "text":
            pair = with_companion(str(path))  # this file, and the other of a pair if it exists
            if len(pair) == 2:
                if suffix == "fac":
                    pair.reverse()
                pts_path, fac_path = map(Path, pair)
                return _from_numbered(fac_path, _triples(pts_path), _triples(fac_path))
    if suffix == "fac":
        raise InputError(f"{path}: its vertices must lie beside it, in {path.stem}.pts")
    return None


def _triples(path: Path) -> Array:
    """Read three numbers from each row. A fourth column numbers groups, and is ignored."""
    matrix = read_matrix(path, read_bytes(path), None)
    if matrix is None or matrix.shape[1] not in (3, 4):
        raise InputError(f"{path}: needs three numbers in each row, and no header")
    return matrix[:, :3]


def _from_numbered(path: Path, vertices: Array, faces: Array) -> Faces:
    """Return the mesh whose (m, 3) faces give their vertices' numbers as the file does."""
    return Faces(vertices.astype(float), vertex_indices(path, faces, len(vertices)))


def vertex_indices(path: Path, numbers: Array, count: int) -> Array:
    """Return the indices, from 0, for the numbers of some of `count` vertices.

    The numbers count from 1, unless one of them is 0.
    """
    first_number = 0 if (numbers == 0).any() else 1.0
    indices = numbers - first_number
    bad = ~np.isin(indices, np.arange(count))
    if bad.any():
        first_bad = np.argwhere(bad)[0]
        row = first_bad[0] + 1
        cause = f"{numbers[bad][0]:g} is not the number of one of the {count} vertices"
        raise InputError(f"{path}, row {row}: {cause}")
    return indices.astype(int)


def _is_binary(content: bytes, kind: str) -> bool:
    """Tell whether a file is binary, as a PLY file's header says or an STL file's length shows."""
    if b"format binary" in content[:400]:
        return True
    triangle_count = int.from_bytes(content[_STL_TITLE_BYTES:_STL_HEADER_BYTES], "little")
    binary_length = _STL_HEADER_BYTES + _STL_TRIANGLE_BYTES * triangle_count
    return kind == "stl" and len(content) == binary_length


def _with_trimesh(path: Path, content: bytes, kind: str) -> Faces:
    """Read a mesh of triangles with trimesh. `kind` is the file's suffix, such as "stl"."""
    import trimesh

    logging.getLogger("trimesh").setLevel(logging.CRITICAL)  # it logs tracebacks about textures
    if not _is_binary(content, kind):  # then trimesh gets plain ASCII, whatever the encoding
        content = decode(path, content).strip().encode("ascii", "replace") + b"\n"
    try:
        mesh = trimesh.load_mesh(io.BytesIO(content), kind, process=False, skip_materials=True)
        return Faces(np.reshape(mesh.vertices, (-1, 3)), np.reshape(mesh.faces, (-1, 3)))
    except Exception as error:  # each of its parsers fails in its own way
        raise InputError(f"{path}: not a readable {kind.upper()} mesh ({error!r:.200})") from None


def _from_obj(path: Path, content: bytes) -> Faces:
    """Parse an OBJ file. trimesh would renumber the vertices if faces have normals or textures."""
    text = decode(path, content).replace("\\\n", " ")  # a backslash continues a line
    vertices = []
    triangles = []
    for number, line in enumerate(text.split("\n"), 1):
        statement, _, _ = line.partition("#")
        if not statement.strip():
            continue
        keyword, *words = statement.split()
        if keyword in ("surf", "curv"):
            raise unsupported(path, "an OBJ file of free-form surfaces")
        try:
            if keyword == "v":
                x, y, z = map(float, words[:3])
                vertices.append((x, y, z))
            elif keyword == "f":  # a polygon, which is cut into a fan of triangles
                corners = [_obj_vertex_index(word, len(vertices)) for word in words]
                triangles += [(corners[0], *pair) for pair in pairwise(corners[1:])]
        except ValueError:
            raise InputError(f"{path}, row {number}: not a readable OBJ vertex or face") from None
    return Faces(np.reshape(vertices, (-1, 3)), np.array(triangles, int).reshape(-1, 3))


def _obj_vertex_index(corner: str, count_so_far: int) -> int:
    """Return the index of the vertex in a face's corner, which is "vertex/texture/normal".

    A positive number counts from 1, and a negative one back from the last vertex so far. The
    number 0 is invalid, and gives −1, which is refused later.
    """
    vertex, _, _ = corner.partition("/")
    number = int(vertex)
    if number < 0:
        return count_so_far + number
    return number - 1
