"""This module makes a table of arrays with named dimensions, as NetCDF files hold them."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..outputs.netcdf import Dataset
from ..units.spelling import KINDS, is_unit
from .columns import MAX_VALUES, Request, listing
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
        texts = (value for key, value in self.attrs.items() if key.lower() in ("units", "unit"))
        return str(next(texts, "")).strip()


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
    from netCDF4 import chartostring

    stored.set_auto_chartostring(False)
    return np.asarray(chartostring(stored[...]), object)


def _unpacked(raw: Array, attrs: Mapping[str, Any]) -> Array:
    """Return raw · scale_factor + add_offset, with NaN for fill values and outside the valid range.

    netCDF4's own unpacking would apply a range that is meant for the unpacked values to the packed.
    """
    from netCDF4 import default_fillvals

    if raw.dtype.kind not in "iuf":
        return raw
    default: Any = default_fillvals[raw.dtype.str[1:]] if raw.itemsize > 1 else []
    fills = np.append(attrs.get("_FillValue", default), attrs.get("missing_value", []))
    missing = np.isin(raw, fills.astype(raw.dtype) if raw.dtype.kind == "f" else fills)
    missing |= (raw == np.array(default, raw.dtype)) if raw.itemsize > 2 else False
    if str(attrs.get("_Unsigned")).lower() == "true":
        raw = raw.astype(f"u{raw.itemsize}")
    values = raw.astype(float) * attrs.get("scale_factor", 1) + attrs.get("add_offset", 0)
    low, high = attrs.get("valid_range", (attrs.get("valid_min"), attrs.get("valid_max")))
    for limit, beyond in ((low, np.less), (high, np.greater)):
        if limit is not None:  # one of another type than packed data is meant for the unpacked
            is_packed = (np.asarray(limit).dtype.kind == "f") == (raw.dtype.kind == "f")
            missing |= beyond(raw if is_packed else values, limit)
    return np.where(missing, np.nan, values)


def netcdf_table(path: Path, request: Request) -> Table:
    with netcdf_variables(path) as variables:
        return tabulate(path, variables, request)


def tabulate(path: Path, variables: Mapping[str, Variable], request: Request) -> Table:
    """Return the table of the wanted variables, with one row for each point of each frame."""
    labels = list(variables)
    if not request.accepts(request.matches(labels)):
        raise request.lacking(str(path), labels, "variable")
    try:
        columns = request.resolve(labels)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    matched = {name: variables[labels[column.position]] for name, column in columns.items()}
    sizes = {dim: size for variable in matched.values() for dim, size in variable.sizes.items()}
    check_count(path, prod(sizes.values()), MAX_VALUES, "values")
    place = list(
        dict.fromkeys(dim for axis in "xyz" if axis in matched for dim in matched[axis].sizes)
    )
    frames = [dim for dim in sizes if dim not in place and sizes[dim] > 1]
    if len(frames) > 1 or (frames and "u" in matched and frames[0] not in matched["u"].sizes):
        raise InputError(f"{path}: the variables' dimensions {list(sizes)} do not match")
    order = {dim: sizes[dim] for dim in [*(dim for dim in sizes if dim not in place), *place]}
    rows = np.arange(prod(sizes.values())) % max(prod(sizes[dim] for dim in place), 1)
    table = Table(path, {}, rows, row_word="point")
    table.labels = {name: labels[column.position] for name, column in columns.items()}
    table.units = {name: column.unit for name, column in columns.items() if column.unit}
    if frames and frames[0] not in matched.get("time", _count("", 0)).sizes:
        matched["time"] = time_along(table, frames[0], sizes[frames[0]], variables)
    if "time" in matched:
        times = read_times(table, time := matched.pop("time"))
        table.columns["time"] = _spread(time._replace(load=lambda: times), order)
    for name, variable in matched.items():
        values = _spread(variable, order)
        is_text = name in ("name", "kind")
        table.columns[name] = (
            values.astype(str) if is_text else columns[name].sign * values.astype(float)
        )
        if variable.unit:
            table.units[name] = variable.unit
    used = {labels[column.position] for column in columns.values()} | set(frames)
    for label, variable in variables.items():
        if label not in used and variable.sizes and variable.sizes.keys() <= sizes.keys():
            table.others[label] = _spread(variable, order)
    return table


def time_along(
    table: Table, dimension: str, size: int, variables: Mapping[str, Variable]
) -> Variable:
    """Return a variable that looks like a time, or the dimension's coordinate, or else a count."""
    along = {name: v for name, v in variables.items() if list(v.sizes) == [dimension]}
    timelike = [name for name, v in along.items() if is_time(name) or " since " in v.unit]
    timelike += [name for name, v in along.items() if is_unit(v.unit, KINDS["time"])]
    timelike.sort(key=is_count)
    for name in [*timelike, *along.keys() & {dimension}]:
        table.labels["time"] = name
        unit = unit_in(name, KINDS["time"])
        if unit:
            table.units["time"] = unit
        return along[name]
    if along:
        table.warn(f"none of {listing(list(along))} is called time, so the frames are counted")
    return _count(dimension, size)


def _count(dimension: str, size: int) -> Variable:
    """Return a variable that counts from 0 along a dimension."""
    return Variable({dimension: size}, lambda: np.arange(size, dtype=float), {})


def read_times(table: Table, time: Variable) -> Array:
    """Return the values of the time, and record its unit, calendar and zone in the table."""
    values = time.load()
    if values.dtype.kind in "OU":
        dates, table.time_attrs = parse_times([str(value) for value in values.ravel()])
        table.has_clock = True
        table.units["time"] = table.time_attrs.pop("units", "")
        return dates.reshape(values.shape)
    table.time_attrs = {k: str(time.attrs[k]) for k in ("calendar", "time_zone") if k in time.attrs}
    if time.unit:
        table.units["time"] = time.unit
    return values


def _spread(variable: Variable, order: Mapping[str, int]) -> Array:
    """Broadcast a variable over the dimensions in `order`, and flatten it to a column."""
    import xarray as xr

    return xr.Variable(list(variable.sizes), variable.load()).set_dims(order).values.ravel()
