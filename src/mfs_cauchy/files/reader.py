"""The one reader of users' tables. The content tells the format, whatever the file is called."""

import io
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import InputError
from .table import MAX_VALUES, Request, Table
from .text import decode, read_text

MAX_BYTES = 100_000_000


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = b"" if path.stat().st_size > MAX_BYTES else file.read(MAX_BYTES + 1)
            size = max(path.stat().st_size, len(content))
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    check_size(path, size)
    if not content.strip():
        raise InputError(f"{path}: the file is empty")
    return content


def check_size(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{path}: {size / 1e6:,.0f} MB is past the limit of {MAX_BYTES // 10**6} MB"
        )


def read_table(path: Path, request: Request) -> Table:
    content = read_bytes(path)
    try:
        return _read(path, content, request)
    except InputError:
        other = replace(request, axisymmetric=not request.axisymmetric)
        try:
            table = _read(path, content, other)
        except InputError:
            table = None
        if table is None:
            raise
    if request.axisymmetric:  # x and y beside a z, which then must be constant
        return table
    raise InputError(
        f"{path}: the columns r and z describe a body of revolution; add --axisymmetric, or "
        "name them x and y if the body is a prism"
    )


def _read(path: Path, content: bytes, request: Request) -> Table:
    if content.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
        table = _read_netcdf(path, request)
    elif content.startswith(b"PK\x03\x04"):
        table = _read_workbook(path, content, request)
    else:
        table = read_text(path, decode(path, content), request)
    if not len(table.rows):
        raise InputError(f"{path}: there are no rows of numbers")
    for name, column in table.columns.items():
        if column.dtype == float and (huge := np.abs(column) > 1e30).any():
            raise table.fault(
                huge.argmax(), f"{name} is {column[huge][0]:g}; leave it empty instead"
            )
    return table


def _read_workbook(path: Path, content: bytes, request: Request) -> Table:
    from .workbook import read_sheet

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_size(path, sum(member.file_size for member in archive.infolist()))
        return read_sheet(path, content, request)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        raise InputError(f"{path}: not a readable xlsx workbook ({error})") from None


def _read_netcdf(path: Path, request: Request) -> Table:
    import xarray as xr

    from . import netcdf  # noqa: F401 (turns file locking off)

    try:
        with xr.open_dataset(path, engine="netcdf4", decode_times=False) as file:
            labels = {str(label): request.match(str(label))[0] for label in file.variables}
            found = {name: file[label].variable for label, name in labels.items() if name}
            if len(found) < sum(map(bool, labels.values())):
                raise InputError(f"{path}: two variables have the same name but for case")
            if missing := [name for name in request.required if name not in found]:
                raise InputError(f"{path}: no variable {missing[0]}, only {', '.join(labels)}")
            sizes = {dim: size for v in found.values() for dim, size in v.sizes.items()}
            place = list(dict.fromkeys(d for a in "xyz" if a in found for d in found[a].dims))
            frames = [dim for dim in sizes if dim not in place and sizes[dim] > 1]
            if len(frames) > 1 or (frames and frames[0] not in found["u"].dims):
                raise InputError(f"{path}: the variables' dimensions {list(sizes)} do not match")
            if (count := np.prod(list(sizes.values()), dtype=float)) > MAX_VALUES:
                raise InputError(
                    f"{path}: {count:,.0f} values are past the limit of {MAX_VALUES:,}"
                )
            if "time" in found and " since " in str(found["time"].attrs.get("units")):
                found["time"] = xr.decode_cf(xr.Dataset({"t": found["time"]})).t.variable
            elif frames:
                found.setdefault("time", xr.Variable(frames, np.arange(sizes[frames[0]])))
            order = {dim: sizes[dim] for dim in [*(d for d in sizes if d not in place), *place]}
            columns = {name: v.set_dims(order).values.ravel() for name, v in found.items()}
            columns = {n: c if c.dtype.kind == "M" else c.astype(float) for n, c in columns.items()}
    except InputError:
        raise
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"{path}: not a NetCDF file of numbers that can be read ({error})"
        ) from None
    units = {name: str(v.attrs["units"]) for name, v in found.items() if "units" in v.attrs}
    rows = np.arange(int(count)) % max(int(np.prod([sizes[dim] for dim in place])), 1)
    return Table(path, columns, rows, units, row_word="point")
