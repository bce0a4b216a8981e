"""This module reads meshes from files, as vertices and the faces of their surfaces."""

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


def read_faces(path: Path, sheet: str | None = None) -> Faces | None:
    """Return the mesh in a file, or None if the file is no mesh, and so perhaps a table."""
    content = read_bytes(path)
    suffix = path.suffix.lower()[1:]
    match format_of(path, content):
        case "mesh" if suffix in ("vtk", "vtu", "msh"):
            return faces_of(path, *read_cells(path, content, suffix))
        case "mesh" if suffix == "obj":
            return _from_obj(path, content)
        case "mesh":
            return _with_trimesh(path, content, suffix)
        case "matlab":
            from ..tables.matlab import read_geometry

            geometry = read_geometry(path, sheet)
            return None if geometry is None else _counted_from_one(path, *geometry)
        case "text" if len(halves := with_companion(str(path))) == 2:
            points, faces = sorted(map(Path, halves), key=lambda p: p.suffix.lower() == ".fac")
            return _counted_from_one(faces, _triples(points), _triples(faces))
    if suffix == "fac":
        raise InputError(f"{path}: its vertices must lie beside it, in {path.stem}.pts")
    return None


def _triples(path: Path) -> Array:
    """Read three numbers from each row. A fourth column numbers groups, and is ignored."""
    matrix = read_matrix(path, read_bytes(path), None)
    if matrix is None or matrix.shape[1] not in (3, 4):
        raise InputError(f"{path}: needs three numbers in each row, and no header")
    return matrix[:, :3]


def _counted_from_one(path: Path, vertices: Array, faces: Array) -> Faces:
    return Faces(vertices.astype(float), vertex_indices(path, faces, len(vertices)))


def vertex_indices(path: Path, numbers: Array, count: int) -> Array:
    """Return the indices of numbered vertices. The numbers count from 1, unless one is 0."""
    indices = numbers - (0 if (numbers == 0).any() else 1.0)
    bad = ~np.isin(indices, np.arange(count))
    if bad.any():
        row = np.argwhere(bad)[0][0] + 1
        cause = f"{numbers[bad][0]:g} is not the number of one of the {count} vertices"
        raise InputError(f"{path}, row {row}: {cause}")
    return indices.astype(int)


def _with_trimesh(path: Path, content: bytes, kind: str) -> Faces:
    import trimesh

    logging.getLogger("trimesh").setLevel(logging.CRITICAL)  # it logs tracebacks about textures
    counted = 84 + 50 * int.from_bytes(content[80:84], "little")
    if not (b"format binary" in content[:400] or (kind == "stl" and len(content) == counted)):
        content = decode(path, content).strip().encode("ascii", "replace") + b"\n"
    try:
        mesh = trimesh.load_mesh(io.BytesIO(content), kind, process=False, skip_materials=True)
        return Faces(np.reshape(mesh.vertices, (-1, 3)), np.reshape(mesh.faces, (-1, 3)))
    except Exception as error:  # each of its parsers fails in its own way
        raise InputError(f"{path}: not a readable {kind.upper()} mesh ({error!r:.200})") from None


def _from_obj(path: Path, content: bytes) -> Faces:
    """Parse an OBJ file. trimesh would renumber the vertices if faces have normals or textures."""
    vertices = []
    triangles = []
    for number, line in enumerate(decode(path, content).replace("\\\n", " ").split("\n"), 1):
        kind, *words = line.partition("#")[0].split() or [""]
        if kind in ("surf", "curv"):
            raise unsupported(path, "an OBJ file of free-form surfaces")
        try:
            if kind == "v":
                x, y, z = map(float, words[:3])
                vertices.append((x, y, z))
            elif kind == "f":  # a negative number counts back from the last vertex so far
                corners = [int(word.partition("/")[0]) for word in words]
                corners = [n - 1 if n > 0 else len(vertices) + n if n else -1 for n in corners]
                triangles += [(corners[0], *pair) for pair in pairwise(corners[1:])]
        except ValueError:
            raise InputError(f"{path}, row {number}: not a readable OBJ vertex or face") from None
    return Faces(np.reshape(vertices, (-1, 3)), np.array(triangles, int).reshape(-1, 3))
