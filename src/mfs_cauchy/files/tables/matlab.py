"""This module reads arrays, meshes and tables from MATLAB files of versions 5 and 7.3.

`read_structs` flattens a file of either version to plain arrays, for the readers of signals and
images too. `read_geometry` finds a mesh among them. `matlab_table` finds the columns that a
`Request` asks for, by treating the arrays' names as a table's labels.
"""

import zlib
from collections.abc import Callable, Iterator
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
_Address = tuple[str, ...]
"""An address lists the names that lead to an array: ("ts", "names{2}") for `ts.names{2}`."""

_POINTS = ("pts", "node", "nodes", "vertices")
_FACES = ("fac", "face", "faces", "triangles")
"""These are the customary names of a mesh's two arrays."""
_MAX_DEPTH = 6
"""In a version 7.3 file, what is nested deeper than this is skipped."""
_HEADER_BYTES = 128
"""A file's header is free text, and ends in two bytes for the version and two for their order."""
_VERSION_7_3_ENDINGS = (b"\0\2IM", b"\2\0MI")
"""These end the header of a version 7.3 file, in little-endian and in big-endian order."""
_TAG_BYTES = 8
"""An element of a version 5 file starts with a tag of its type and its size, four bytes each."""
_COMPRESSED = 15
"""This is the type of a compressed element, miCOMPRESSED."""


def read_structs(path: Path) -> dict[str, Struct]:
    """Return each struct by its name, and the file's top-level arrays under the name ""."""
    structs: dict[str, Struct] = {"": {}}
    try:
        with path.open("rb") as file:
            header = file.read(_HEADER_BYTES)
        ending = header[_HEADER_BYTES - 4 :]  # the text before it may say any version
        arrays = _version_7_3(path) if ending in _VERSION_7_3_ENDINGS else _version_5(path)
        for address, array in arrays:
            struct = structs.setdefault(".".join(address[:-1]), {})
            struct[address[-1]] = array
    except InputError:
        raise
    except Exception as error:  # neither library has one error for a damaged file
        raise InputError(f"{path}: not a readable MATLAB file ({error!r:.200})") from None
    return structs


def _version_5(path: Path) -> Iterator[tuple[_Address, Array]]:
    """Yield the address and the values of each array in a version 5 file."""
    from scipy.io.matlab import MatlabOpaque, loadmat, varmats_from_mat

    def arrays_in(address: _Address, node: Any) -> Iterator[tuple[_Address, Array]]:
        """Walk through what SciPy has loaded: an object, a struct, a cell array or an array."""
        if isinstance(node, MatlabOpaque):
            yield _object_class(address, node)
        elif isinstance(node, dict):
            for name, child in node.items():
                if not name.startswith("__"):
                    yield from arrays_in((*address, name), child)
        elif isinstance(node, list) or (isinstance(node, np.ndarray) and node.dtype.hasobject):
            children = np.ravel(node) if isinstance(node, np.ndarray) else node
            for index, child in enumerate(children):
                yield from arrays_in(_cell_address(address, index), child)
        elif np.asarray(node).dtype.kind in "biufU":  # real numbers or text
            yield address, np.asarray(node)

    _check_unpacked_size(path)
    with path.open("rb") as file:  # one by one, since objects would replace each other
        for name, variable in varmats_from_mat(file):
            if not name.startswith("__"):
                yield from arrays_in((), loadmat(variable, simplify_cells=True))


def _object_class(address: _Address, opaque: Any) -> tuple[_Address, Array]:
    """Return the address of a MATLAB object that SciPy cannot decode, and the name of its class."""
    record = opaque.ravel()[0].tolist()
    texts = [part.decode() if isinstance(part, bytes) else part for part in record]
    class_name = texts[-2]
    # Before SciPy 1.18 the variable's name is in the record, and its key is "None".
    name = texts[0] if address[-1] == "None" else address[-1]
    return (*address[:-1], name), np.array(class_name, object)


def _cell_address(address: _Address, index: int) -> _Address:
    """Return the address of a cell array's element, such as "names{1}" for the index 0."""
    *owners, name = address
    return (*owners, name + "{" + str(index + 1) + "}")


def _check_unpacked_size(path: Path) -> None:
    """Refuse a version 5 file that would be too large once decompressed.

    A compressed element starts with the size of what it holds, so only that much is decompressed.
    """
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        byte_order: Any = "little" if header.endswith(b"IM") else "big"
        total = 0
        while len(tag := file.read(_TAG_BYTES)) == _TAG_BYTES:
            element_type = int.from_bytes(tag[:4], byte_order)
            size = int.from_bytes(tag[4:], byte_order)
            content = file.read(size)
            if element_type == _COMPRESSED:
                inner_tag = zlib.decompressobj().decompress(content, _TAG_BYTES)
                size = int.from_bytes(inner_tag[4:], byte_order)
            total += size
            check_size(path, total)


def _version_7_3(path: Path) -> Iterator[tuple[_Address, Array]]:
    """Yield the address and the values of each array in a version 7.3 (HDF5) file."""
    import h5py

    value_count = 0

    def arrays_in(address: _Address, node: Any) -> Iterator[tuple[_Address, Array]]:
        """Walk through an HDF5 node: an object, a struct, a cell array, a text or an array."""
        nonlocal value_count
        if len(address) > _MAX_DEPTH or node.attrs.get("MATLAB_empty"):
            return
        if "MATLAB_object_decode" in node.attrs:
            class_name = np.asarray(node.attrs["MATLAB_class"]).astype(str).item()
            yield address, np.array(class_name, object)
            return
        if isinstance(node, h5py.Group):
            for name in node:
                if name.startswith("#"):  # MATLAB's internal groups, such as "#refs#"
                    continue
                if isinstance(node.get(name, getlink=True), h5py.HardLink):  # not to other files
                    yield from arrays_in((*address, name), node[name])
            return
        value_count += node.size
        check_count(path, value_count, 2 * MAX_VALUES, "values")
        values = np.squeeze(np.transpose(node[()]))  # MATLAB's first index runs fastest
        if h5py.check_ref_dtype(node.dtype):  # a cell array holds references to its elements
            for index, reference in enumerate(values.ravel()):
                element = _cell_address(address, index) if values.size > 1 else address
                yield from arrays_in(element, file[reference])
        elif node.attrs.get("MATLAB_class") in (b"char", "char"):
            character_codes = np.atleast_2d(np.transpose(node[()]))
            texts = ["".join(map(chr, row.ravel())) for row in character_codes]
            yield address, np.squeeze(texts)
        elif values.dtype.kind in "biuf":  # real numbers
            yield address, values

    with h5py.File(path, "r", locking=False) as file:
        yield from arrays_in((), file)


def field_of(struct: Struct, *names: str) -> Array | None:
    """Return the first field that has one of the names, or None.

    An exact match comes first. Then case is ignored, except in single letters, to tell T from t.
    """
    for name, array in struct.items():
        if name in names:
            return array
    lower_names = [name.lower() for name in names]
    for name, array in struct.items():
        if len(name) > 1 and name.lower() in lower_names:
            return array
    return None


def is_object(array: Array) -> bool:
    """Tell whether an array stands for a MATLAB object, and so holds only its class's name."""
    return bool(array.dtype == object)


def unit_of(struct: Struct) -> str:
    """Return the text of the field `unit`. An object in its place is a unit not understood."""
    unit = field_of(struct, "unit", "units")
    if unit is None:
        return ""
    if is_object(unit):
        return f"in a MATLAB {unit}"
    return str(unit).strip() if unit.dtype.kind == "U" else ""


def pick_struct(
    path: Path, structs: dict[str, Struct], test: Callable[[Struct], bool], sheet: str | None
) -> Struct | None:
    """Return the struct that passes the test, or None. Among several, `--sheet` must name one."""
    passing = {name: struct for name, struct in structs.items() if test(struct)}
    if sheet in passing:
        return passing[sheet]
    if len(passing) > 1:
        candidates = ", ".join(name or "the top" for name in passing)
        example = next(name for name in passing if name)
        raise InputError(
            f"{path}: {candidates} could each be meant; "
            f"name one with --sheet, or as in {path}:{example}"
        )
    return next(iter(passing.values()), None)


def as_rows(path: Path, array: Array, widths: tuple[int, ...], what: str) -> Array:
    """Return the array as (n, width), for the first of `widths` that fits it or its transpose.

    MATLAB's users store points as rows or as columns.
    """
    array = np.atleast_2d(array)
    for width in widths:
        for oriented in (array, array.T):
            if oriented.ndim == 2 and oriented.shape[1] == width:
                return oriented
    raise InputError(f"{path}: the {what} have the shape {array.shape}; each needs 3 numbers")


def read_geometry(path: Path, sheet: str | None) -> tuple[Array, Array] | None:
    """Return the (n, 3) vertices and (m, 3) faces, numbered as in the file; None without a mesh."""

    def is_mesh(struct: Struct) -> bool:
        return field_of(struct, *_POINTS) is not None and field_of(struct, *_FACES) is not None

    struct = pick_struct(path, read_structs(path), is_mesh, sheet)
    if struct is None:
        return None
    points = np.asarray(field_of(struct, *_POINTS))
    faces = np.asarray(field_of(struct, *_FACES))
    return as_rows(path, points, (3,), "points"), as_rows(path, faces, (3,), "faces")


def matlab_table(path: Path, request: Request) -> Table:
    """Return the table made of arrays named after the columns, or of a matrix of points."""

    def has_columns(struct: Struct) -> bool:
        return request.accepts(request.matches(list(struct)))

    structs = {name: _with_axes(path, struct) for name, struct in read_structs(path).items()}
    struct = pick_struct(path, structs, has_columns, request.sheet)
    if struct is None:
        labels = [label for fields in structs.values() for label in fields]
        if "potvals" in labels:  # the customary name of a matrix of electrodes' signals
            raise InputError(f"{path}: potvals has no positions; give them with --sensors")
        raise request.missing_column_error(str(path), labels, "variable")

    unit = unit_of(struct)
    objects = [f"{label} (a {array})" for label, array in struct.items() if is_object(array)]
    arrays = {label: array for label, array in struct.items() if not is_object(array)}
    table = tabulate(path, _as_variables(path, arrays, request), request)
    table.rows = table.rows + 1  # MATLAB counts from 1
    add_unit(table, list(table.columns), None, unit, "the variable `unit`")
    if objects:
        table.warn(f"MATLAB's objects cannot be read, so {', '.join(objects)} is not used")
    return table


def _as_variables(path: Path, arrays: Struct, request: Request) -> dict[str, Variable]:
    """Name the arrays' dimensions, as `tabulate` needs: "point" if as long as x, or else "frame".

    An array whose dimensions would get the same name is left out or, if it is wanted, refused.
    """
    labels = list(arrays)
    label_of = {name: labels[index] for name, index in request.first_positions(labels).items()}
    name_of = {label: name for name, label in label_of.items()}
    point_count = arrays[label_of["x"]].size if "x" in label_of else 0
    has_frames = any(arrays[label].ndim == 2 for label in name_of)

    variables = {}
    for label, array in arrays.items():
        if name_of.get(label) == "time" and has_frames:
            dims = ["frame"] * array.ndim
        else:
            dims = ["point" if size == point_count else "frame" for size in array.shape]
        if len(set(dims)) == len(dims):
            sizes = dict(zip(dims, array.shape, strict=True))
            variables[label] = Variable(sizes, load=array.copy, attrs={})
        elif label in name_of:
            raise InputError(
                f"{path}: {label} has the shape {array.shape}, which does not show which of its "
                f"dimensions runs over the {point_count} points"
            )
    return variables


def _with_axes(path: Path, struct: Struct) -> Struct:
    """Return the struct with its matrix of points split into x, y and z, and without its faces.

    Other fields stay, such as a geometry's `channels`, which say which signal each point has.
    """
    points = field_of(struct, *_POINTS)
    if points is None or points.ndim != 2 or "x" in struct:
        return struct
    rest = {name: array for name, array in struct.items() if name.lower() not in _POINTS + _FACES}
    points = as_rows(path, points, (3, 2), "points")
    coordinates = points_table(path, points, "point").columns
    return coordinates | rest
