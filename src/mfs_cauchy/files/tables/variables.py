"""This module makes a table of arrays with named dimensions, as NetCDF files hold them.

`read_table` calls `netcdf_table`, and the reader of MATLAB files calls `tabulate`. The variables'
labels, which are their names in the file, are matched with the columns that the `Request` wants.
A frame is one time of a recording. So x(point), time(frame) and u(frame, point) are broadcast to
three columns, with a row for each point of each frame.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..outputs.netcdf import Dataset
from ..units.spelling import KINDS, is_unit
from .columns import MAX_VALUES, Column, Request, listing
from .dates import parse_times
from .labels import is_count, is_time, unit_in
from .table import Table, check_count


class Variable(NamedTuple):
    """A variable is an array with named dimensions and attributes, loaded on demand."""

    sizes: dict[str, int]
    """These are the sizes of its dimensions, in order."""
    load: Callable[[], Array]
    """This returns the values. It is called only once the sizes are known to be within limits."""
    attrs: Mapping[str, Any]

    @property
    def unit(self) -> str:
        """This is the text of the attribute `units` or `unit`, in any case, or else empty."""
        for key, value in self.attrs.items():
            if key.lower() in ("units", "unit"):
                return str(value).strip()
        return ""


@contextmanager
def netcdf_variables(path: Path) -> Iterator[dict[str, Variable]]:
    """Open a NetCDF file and yield its variables, which can be loaded inside the context."""
    try:
        with Dataset(path) as file:
            file.set_auto_maskandscale(False)
            yield {name: _variable(variable) for name, variable in file.variables.items()}
    except InputError:
        raise
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        cause = f"not a NetCDF file of numbers that can be read ({error})"
        raise InputError(f"{path}: {cause}") from None


def _variable(stored: Any) -> Variable:
    """Wrap a netCDF4 variable. The last dimension of an array of characters becomes strings."""
    sizes = dict(zip(stored.dimensions, stored.shape, strict=True))
    attrs = vars(stored)
    if stored.dtype == "S1" and sizes:
        sizes.popitem()
        return Variable(sizes, lambda: _strings(stored), attrs)
    return Variable(sizes, lambda: _unpacked(np.asarray(stored[...]), attrs), attrs)


def _strings(stored: Any) -> Array:
    """Load a netCDF4 variable of characters as an array of strings."""
    from netCDF4 import chartostring

    stored.set_auto_chartostring(False)
    return np.asarray(chartostring(stored[...]), object)


def _unpacked(raw: Array, attrs: Mapping[str, Any]) -> Array:
    """Return raw · scale_factor + add_offset, with NaN for fill values and outside the valid range.

    netCDF4's unpacking would apply a range that is meant for the unpacked values to the packed.
    """
    if raw.dtype.kind not in "iuf":  # not numbers
        return raw
    missing = _is_fill_value(raw, attrs)
    if str(attrs.get("_Unsigned")).lower() == "true":
        raw = raw.astype(f"u{raw.itemsize}")
    values = raw.astype(float) * attrs.get("scale_factor", 1) + attrs.get("add_offset", 0)
    low, high = attrs.get("valid_range", (attrs.get("valid_min"), attrs.get("valid_max")))
    for limit, is_beyond in ((low, np.less), (high, np.greater)):
        if limit is None:
            continue
        # A limit is meant for the packed values if both are floats or both are integers.
        is_for_packed = _is_float(np.asarray(limit)) == _is_float(raw)
        missing |= is_beyond(raw if is_for_packed else values, limit)
    return np.where(missing, np.nan, values)


def _is_fill_value(raw: Array, attrs: Mapping[str, Any]) -> Array:
    """Return the mask of the stored values that stand for missing ones.

    They are `_FillValue` and `missing_value`. NetCDF's default fill value for the type counts too:
    never in one byte, in two bytes if there is no `_FillValue`, and in larger types always.
    """
    from netCDF4 import default_fillvals

    type_code = raw.dtype.str[1:]  # such as "f8", without the byte order
    default: Any = default_fillvals[type_code] if raw.itemsize > 1 else []
    fills = np.append(attrs.get("_FillValue", default), attrs.get("missing_value", []))
    if _is_float(raw):
        fills = fills.astype(raw.dtype)
    missing = np.isin(raw, fills)
    if raw.itemsize > 2:
        missing |= raw == np.array(default, raw.dtype)
    return missing


def _is_float(array: Array) -> bool:
    return array.dtype.kind == "f"


def netcdf_table(path: Path, request: Request) -> Table:
    """Return the table of the wanted variables in a NetCDF file."""
    with netcdf_variables(path) as variables:
        return tabulate(path, variables, request)


def tabulate(path: Path, variables: Mapping[str, Variable], request: Request) -> Table:
    """Return the table of the wanted variables, with one row for each point of each frame."""
    labels = list(variables)
    columns = _wanted_columns(path, labels, request)
    label_of = {name: labels[column.position] for name, column in columns.items()}
    wanted = {name: variables[label] for name, label in label_of.items()}

    sizes = {dim: size for variable in wanted.values() for dim, size in variable.sizes.items()}
    row_count = prod(sizes.values())
    check_count(path, row_count, MAX_VALUES, "values")
    point_dims = _point_dimensions(wanted)
    frame_dim = _frame_dimension(path, sizes, point_dims, wanted)
    # The points vary fastest along the rows, and messages name a row by its point.
    other_dims = [dim for dim in sizes if dim not in point_dims]
    layout = {dim: sizes[dim] for dim in other_dims + point_dims}
    point_count = prod(sizes[dim] for dim in point_dims)
    point_of_row = np.arange(row_count) % max(point_count, 1)

    table = Table(path, {}, point_of_row, row_word="point")
    table.labels = dict(label_of)
    table.units = {name: column.unit for name, column in columns.items() if column.unit}

    time = wanted.pop("time", None)
    if frame_dim is not None and (time is None or frame_dim not in time.sizes):
        time = time_along(table, frame_dim, sizes[frame_dim], variables)
    if time is not None:
        table.columns["time"] = _as_column(read_times(table, time), time.sizes, layout)

    for name, variable in wanted.items():
        values = _as_column(variable.load(), variable.sizes, layout)
        if name in ("name", "kind"):
            table.columns[name] = values.astype(str)
        else:
            table.columns[name] = columns[name].sign * values.astype(float)
        if variable.unit:
            table.units[name] = variable.unit

    used = {*label_of.values(), frame_dim}
    for label, variable in variables.items():
        if label not in used and variable.sizes and variable.sizes.keys() <= sizes.keys():
            table.others[label] = _as_column(variable.load(), variable.sizes, layout)
    return table


def _wanted_columns(path: Path, labels: list[str], request: Request) -> dict[str, Column]:
    """Return the position among the labels, the unit and the sign of each wanted variable."""
    if not request.accepts(request.matches(labels)):
        raise request.missing_column_error(str(path), labels, "variable")
    try:
        return request.resolve(labels)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _point_dimensions(wanted: Mapping[str, Variable]) -> list[str]:
    """Return the dimensions of the coordinates: one for a list of points, several for a grid."""
    dims = [dim for axis in "xyz" if axis in wanted for dim in wanted[axis].sizes]
    return list(dict.fromkeys(dims))


def _frame_dimension(
    path: Path, sizes: dict[str, int], point_dims: list[str], wanted: Mapping[str, Variable]
) -> str | None:
    """Return the dimension that runs over several frames, or None if there is only one frame."""
    candidates = [dim for dim, size in sizes.items() if dim not in point_dims and size > 1]
    if not candidates:
        return None
    frame_dim = candidates[0]
    if len(candidates) > 1 or ("u" in wanted and frame_dim not in wanted["u"].sizes):
        raise InputError(f"{path}: the variables' dimensions {list(sizes)} do not match")
    return frame_dim


def time_along(
    table: Table, dimension: str, size: int, variables: Mapping[str, Variable]
) -> Variable:
    """Return the variable that serves as the time along a dimension, and note it in the table.

    That is one that looks like a time, or the dimension's coordinate, or else a count from 0.
    """
    along = {
        label: variable
        for label, variable in variables.items()
        if list(variable.sizes) == [dimension]
    }
    # The unit of a date is like "seconds since 2026-03-31".
    candidates = [label for label in along if is_time(label) or " since " in along[label].unit]
    candidates += [label for label in along if is_unit(along[label].unit, KINDS["time"])]
    candidates.sort(key=is_count)  # a mere number of the frame goes last
    if dimension in along:
        candidates.append(dimension)
    if candidates:
        label = candidates[0]
        table.labels["time"] = label
        unit = unit_in(label, KINDS["time"])
        if unit:
            table.units["time"] = unit
        return along[label]
    if along:
        table.warn(f"none of {listing(list(along))} is called time, so the frames are counted")
    return _count(dimension, size)


def _count(dimension: str, size: int) -> Variable:
    """Return a variable that counts from 0 along a dimension."""
    return Variable({dimension: size}, lambda: np.arange(size, dtype=float), {})


def read_times(table: Table, time: Variable) -> Array:
    """Return the values of the time, and record its unit, calendar and zone in the table."""
    values = time.load()
    if values.dtype.kind in "OU":  # texts
        dates, table.time_attrs = parse_times([str(value) for value in values.ravel()])
        table.has_clock = True
        table.units["time"] = table.time_attrs.pop("units", "")
        return dates.reshape(values.shape)
    table.time_attrs = {
        key: str(time.attrs[key]) for key in ("calendar", "time_zone") if key in time.attrs
    }
    if time.unit:
        table.units["time"] = time.unit
    return values


def _as_column(values: Array, dims: Iterable[str], layout: Mapping[str, int]) -> Array:
    """Broadcast values over all the dimensions in `layout`, in that order, and flatten them.

    `dims` names the dimensions that the values have.
    """
    import xarray as xr

    broadcast = xr.Variable(list(dims), values).set_dims(layout)
    return broadcast.values.ravel()
