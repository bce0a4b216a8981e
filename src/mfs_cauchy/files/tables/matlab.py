"""This module reads arrays, meshes and tables from MATLAB files of versions 5 and 7.3."""

import zlib
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..formats import check_size
from .columns import MAX_VALUES, Request
from .headings import add_unit
from .table import Table, check_count, points_table
from .variables import Variable, tabulate

Struct = dict[str, Array]
"""A struct maps names to the arrays of one MATLAB struct, or to those at the top of the file.

A MATLAB object, such as a string or a datetime, cannot be read. The name of its class stands for
it, in an array of the type `object`.
"""
_POINTS = ("pts", "node", "nodes", "vertices")
_FACES = ("fac", "face", "faces", "triangles")
_DEEPEST = 6


def read_structs(path: Path) -> dict[str, Struct]:
    """Return each struct by its name, and the file's top-level arrays under the name ""."""
    structs: dict[str, Struct] = {"": {}}
    try:
        with path.open("rb") as file:
            is_hdf5 = file.read(128)[124:] in (b"\0\2IM", b"\2\0MI")  # the text may say any version
        for (*owner, name), array in _version_7_3(path) if is_hdf5 else _version_5(path):
            structs.setdefault(".".join(owner), {})[name] = array
    except InputError:
        raise
    except Exception as error:  # neither library has one error for a damaged file
        raise InputError(f"{path}: not a readable MATLAB file ({error!r:.200})") from None
    return structs


def _version_5(path: Path) -> Iterator[tuple[tuple[str, ...], Array]]:
    """Yield each array of a version 5 file, after the names that lead to it."""
    from scipy.io.matlab import MatlabOpaque, loadmat, varmats_from_mat

    def arrays(place: tuple[str, ...], node: Any) -> Iterator[tuple[tuple[str, ...], Array]]:
        if isinstance(node, MatlabOpaque):
            texts = [
                part.decode() if isinstance(part, bytes) else part
                for part in node.ravel()[0].tolist()
            ]
            # Before SciPy 1.18 the name is in the object, and its key is None.
            name = texts[0] if place[-1] == "None" else place[-1]
            yield (*place[:-1], name), np.array(texts[-2], object)
        elif isinstance(node, dict):
            for name, child in node.items():
                yield from () if name.startswith("__") else arrays((*place, name), child)
        elif isinstance(node, list) or (isinstance(node, np.ndarray) and node.dtype.hasobject):
            for index, child in enumerate(np.ravel(node) if isinstance(node, np.ndarray) else node):
                yield from arrays((*place[:-1], f"{place[-1]}{{{index + 1}}}"), child)
        elif np.asarray(node).dtype.kind in "biufU":
            yield place, np.asarray(node)

    _check_unpacked_size(path)
    with path.open("rb") as file:  # one by one, since objects would replace each other
        for name, variable in varmats_from_mat(file):
            if not name.startswith("__"):
                yield from arrays((), loadmat(variable, simplify_cells=True))


def _check_unpacked_size(path: Path) -> None:
    """Refuse a version 5 file that would be too large once decompressed.

    A compressed element starts with the size of what it holds, so only that much is decompressed.
    """
    with path.open("rb") as file:
        order: Any = "little" if file.read(128)[-2:] == b"IM" else "big"
        total = 0
        while len(tag := file.read(8)) == 8:
            kind, size = (int.from_bytes(half, order) for half in (tag[:4], tag[4:]))
            content = file.read(size)
            if kind == 15:
                size = int.from_bytes(zlib.decompressobj().decompress(content, 8)[4:], order)
            check_size(path, total := total + size)


def _version_7_3(path: Path) -> Iterator[tuple[tuple[str, ...], Array]]:
    """Yield each array of a version 7.3 (HDF5) file, after the names that lead to it."""
    import h5py

    total = 0

    def arrays(place: tuple[str, ...], node: Any) -> Iterator[tuple[tuple[str, ...], Array]]:
        nonlocal total
        if len(place) > _DEEPEST or node.attrs.get("MATLAB_empty"):
            return
        if "MATLAB_object_decode" in node.attrs:
            yield place, np.array(np.asarray(node.attrs["MATLAB_class"]).astype(str).item(), object)
            return
        if isinstance(node, h5py.Group):
            for name in (name for name in node if not name.startswith("#")):
                if isinstance(node.get(name, getlink=True), h5py.HardLink):
                    yield from arrays((*place, name), node[name])
            return
        check_count(path, total := total + node.size, 2 * MAX_VALUES, "values")
        values = np.squeeze(np.transpose(node[()]))  # MATLAB's first index runs fastest
        if h5py.check_ref_dtype(node.dtype):
            for index, reference in enumerate(values.ravel()):
                name = f"{place[-1]}{{{index + 1}}}" if values.size > 1 else place[-1]
                yield from arrays((*place[:-1], name), file[reference])
        elif node.attrs.get("MATLAB_class") in (b"char", "char"):
            rows = np.atleast_2d(np.transpose(node[()]))
            yield place, np.squeeze(["".join(map(chr, row.ravel())) for row in rows])
        elif values.dtype.kind in "biuf":
            yield place, values

    with h5py.File(path, "r", locking=False) as file:
        yield from arrays((), file)


def field_of(struct: Struct, *names: str) -> Array | None:
    """Return the first field that has one of the names, or None.

    An exact match comes first. Then case is ignored, except in single letters, to tell T from t.
    """
    exact = (array for name, array in struct.items() if name in names)
    loose = (
        array
        for name, array in struct.items()
        if len(name) > 1 and name.lower() in map(str.lower, names)
    )
    return next(chain(exact, loose), None)


def is_object(array: Array) -> bool:
    return bool(array.dtype == object)


def unit_of(struct: Struct) -> str:
    """Return the text of the field `unit`. An object in its place is a unit not understood."""
    unit = field_of(struct, "unit", "units")
    if unit is not None and is_object(unit):
        return f"in a MATLAB {unit}"
    return str(unit).strip() if unit is not None and unit.dtype.kind == "U" else ""


def the_one(
    path: Path, structs: dict[str, Struct], test: Callable[[Struct], bool], sheet: str | None
) -> Struct | None:
    """Return the struct that passes the test, or None. Among several, `--sheet` must name one."""
    passing = {name: struct for name, struct in structs.items() if test(struct)}
    if len(passing) > 1 and sheet not in passing:
        raise InputError(
            f"{path}: {', '.join(name or 'the top' for name in passing)} could each be meant; "
            f"name one with --sheet, or as in {path}:{next(filter(None, passing))}"
        )
    return passing[sheet] if sheet in passing else next(iter(passing.values()), None)


def as_rows(path: Path, array: Array, widths: tuple[int, ...], what: str) -> Array:
    """Return the array as (n, width), for the first of `widths` that fits it or its transpose.

    MATLAB's users store points as rows or as columns.
    """
    array = np.atleast_2d(array)
    for width in widths:
        for turned in (array, array.T):
            if turned.ndim == 2 and turned.shape[1] == width:
                return turned
    raise InputError(f"{path}: the {what} have the shape {array.shape}; each needs 3 numbers")


def read_geometry(path: Path, sheet: str | None) -> tuple[Array, Array] | None:
    """Return the (n, 3) vertices and (m, 3) faces, numbered as in the file; None without a mesh."""

    def is_mesh(struct: Struct) -> bool:
        return field_of(struct, *_POINTS) is not None and field_of(struct, *_FACES) is not None

    struct = the_one(path, read_structs(path), is_mesh, sheet)
    if struct is None:
        return None
    points, faces = (np.asarray(field_of(struct, *names)) for names in (_POINTS, _FACES))
    return as_rows(path, points, (3,), "points"), as_rows(path, faces, (3,), "faces")


def matlab_table(path: Path, request: Request) -> Table:
    """Return the table made of arrays named after the columns, or of a matrix of points."""
    structs = {name: _with_axes(path, struct) for name, struct in read_structs(path).items()}
    struct = the_one(path, structs, lambda s: request.accepts(request.matches([*s])), request.sheet)
    if struct is None:
        labels = [label for fields in structs.values() for label in fields]
        if "potvals" in labels:
            raise InputError(f"{path}: potvals has no positions; give them with --sensors")
        raise request.lacking(str(path), labels, "variable")
    unit = unit_of(struct)
    objects = [f"{label} (a {array})" for label, array in struct.items() if is_object(array)]
    struct = {label: array for label, array in struct.items() if not is_object(array)}
    matched = request.matches(labels := list(struct))
    count = struct[labels[matched["x"][0].position]].size if "x" in matched else 0
    wanted = {labels[columns[0].position]: name for name, columns in matched.items()}
    variables = {}
    for label, array in struct.items():
        dims = ["point" if size == count else "frame" for size in array.shape]
        if wanted.get(label) == "time" and any(struct[other].ndim == 2 for other in wanted):
            dims = ["frame"] * array.ndim
        if len(set(dims)) == len(dims):
            sizes = dict(zip(dims, array.shape, strict=True))
            variables[label] = Variable(sizes, array.copy, {})
        elif label in wanted:
            raise InputError(
                f"{path}: {label} has the shape {array.shape}, which does not show which of its "
                f"dimensions runs over the {count} points"
            )
    table = tabulate(path, variables, request)
    table.rows = table.rows + 1
    add_unit(table, list(table.columns), None, unit, "the variable `unit`")
    if objects:
        table.warn(f"MATLAB's objects cannot be read, so {', '.join(objects)} is not used")
    return table


def _with_axes(path: Path, struct: Struct) -> Struct:
    """Return the struct with its matrix of points split into x, y and z, and without its faces.

    Other fields stay, such as a geometry's `channels`, which give each point's lead.
    """
    points = field_of(struct, *_POINTS)
    if points is None or points.ndim != 2 or "x" in struct:
        return struct
    rest = {name: array for name, array in struct.items() if name.lower() not in _POINTS + _FACES}
    return points_table(path, as_rows(path, points, (3, 2), "points"), "point").columns | rest
