"""Boundaries from files: outlines as tables, surfaces as meshes."""

import io
import logging
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..geometry.boundary import Boundary
from ..geometry.mesh import Mesh
from ..geometry.polygon import Polygon
from .reader import read_bytes, read_table
from .table import Request
from .text import decode

MAX_VERTICES = 100_000
_PLAINLY = Request(())
_MESHES = ("off", "ply", "stl", "obj")


def read_boundary(path: Path, reading: Request = _PLAINLY) -> Boundary:
    if path.suffix.lower()[1:] in _MESHES:
        return _read_mesh(path, path.suffix.lower()[1:])
    table = read_table(path, reading.asking(("x", "y"), ("z",)))
    vertices = table.points(2)
    with table.blamed():
        if len(vertices) > MAX_VERTICES:
            raise InputError(f"{len(vertices):,} vertices are past the limit of {MAX_VERTICES:,}")
        return Polygon(vertices.tolist())


def _read_mesh(path: Path, kind: str) -> Mesh:
    import trimesh

    logging.getLogger("trimesh").setLevel(logging.CRITICAL)  # it logs tracebacks about textures
    content = read_bytes(path)
    counted = 84 + 50 * int.from_bytes(content[80:84], "little")
    if not (b"format binary" in content[:400] or (kind == "stl" and len(content) == counted)):
        content = decode(path, content).strip().encode("ascii", "replace") + b"\n"
    try:
        mesh = trimesh.load_mesh(io.BytesIO(content), kind, process=False, skip_materials=True)
        vertices, faces = np.array(mesh.vertices), np.array(mesh.faces)
    except Exception as error:  # each of its parsers fails in its own way
        raise InputError(f"{path}: not a readable {kind.upper()} mesh ({error!r:.200})") from None
    try:
        if len(faces) > 2 * MAX_VERTICES:
            raise InputError(f"{len(faces):,} triangles are past the limit of {2 * MAX_VERTICES:,}")
        return Mesh(vertices.reshape(-1, 3), faces.reshape(-1, 3))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
