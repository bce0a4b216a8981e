"""This module reads signals from a NetCDF variable over time and sensor.

`read_signals` calls it. A signal is one sensor's readings, without its position. The signals are
matched with the sensors by name if the file labels them, and otherwise by their order.

A `Variable` has `sizes`, which maps its dimensions to their lengths, and `load()` gives its values.
`Request.sensors` lists the names in the file of `--sensors`, and is empty if that has none.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..tables.columns import MAX_VALUES, Request
from ..tables.labels import is_time
from ..tables.table import check_count
from ..tables.variables import Variable, netcdf_variables, read_times, time_along
from .matching import Signals, are_sensors, by_name, in_order, unmatched_names, warn_of_order


def netcdf_signals(path: Path, request: Request, count: int) -> Signals | None:
    """Return the signals of `count` sensors in the variable u(time, sensor).

    Return None if there is no such variable, since each sensor may have a separate one.
    """
    with netcdf_variables(path) as variables:
        names = list(variables)
        request_for_u = replace(request, sensors=()).for_columns(("u",))
        matches = request_for_u.matches(names).get("u", [])
        if len(matches) != 1:
            return None
        match = matches[0]
        u_name = names[match.position]
        if u_name in request.sensors:
            return None
        u = variables[u_name]
        check_count(path, np.prod(list(u.sizes.values()), dtype=float), MAX_VALUES, "values")

        sensor_dim, labels = _sensor_dimension(path, u, variables, request, count)
        sensor_axis = list(u.sizes).index(sensor_dim)
        values = match.sign * u.load().astype(float)
        values = np.moveaxis(values, sensor_axis, -1)
        values = values.reshape(-1, u.sizes[sensor_dim])  # (frames, sensors)

        unit = u.unit or match.unit
        if labels:
            signals = by_name(path, values, labels, request, unit)
        else:
            signals = in_order(path, values, unit, request.sensors)
            for name, variable in variables.items():
                if list(variable.sizes) == [sensor_dim] and _is_text(variable.load()):
                    warn_of_order(signals, name)
        for time_dim in u.sizes.keys() - {sensor_dim}:  # there is at most one
            time = time_along(signals.table, time_dim, len(values), variables)
            signals.table.columns["time"] = read_times(signals.table, time)
    return signals


def _sensor_dimension(
    path: Path, u: Variable, variables: dict[str, Variable], request: Request, count: int
) -> tuple[str, list[str]]:
    """Return u's dimension over the sensors, and their labels if the file has any.

    Without labels, it is the one dimension that is not the time and has the length `count`.
    """
    if not 0 < len(u.sizes) <= 2:
        raise InputError(
            f"{path}: the signals have the dimensions {list(u.sizes)}, not time and sensor"
        )
    candidates = [dim for dim in u.sizes if not _is_time_dimension(dim, variables)]
    if request.sensors:
        labelled = _labelled_dimension(path, candidates, variables, request)
        if labelled:
            return labelled
    fitting = [dim for dim in candidates if u.sizes[dim] == count]
    if len(fitting) != 1:
        sizes = " × ".join(f"{size} {dim}" for dim, size in u.sizes.items())
        if fitting:
            cause = "they are square; call one dimension time"
        else:
            cause = f"--sensors has {count} sensors"
        raise InputError(f"{path}: the signals are {sizes}, but {cause}")
    return fitting[0], []


def _labelled_dimension(
    path: Path, candidates: list[str], variables: dict[str, Variable], request: Request
) -> tuple[str, list[str]] | None:
    """Return the dimension along which some variable lists the sensors' names, and that list.

    Return None if no variable lists any names. Refuse a file that lists only other names.
    """
    first_mismatch = None
    for name, variable in variables.items():
        if len(variable.sizes) != 1:
            continue
        (dim,) = variable.sizes
        if dim not in candidates:
            continue
        values = variable.load()
        if _is_text(values):
            labels = [str(value).strip() for value in values]
        else:
            labels = [f"{value:.12g}" for value in values]

        # The CF conventions mark a variable of identifiers with the attribute `cf_role`. Other
        # numbers may be a mere count, so they are taken as names only if every sensor has one.
        holds_names = _is_text(values) or "cf_role" in variable.attrs
        if holds_names:
            has_sensors = are_sensors(labels, request)
        else:
            has_sensors = set(request.sensors) <= set(labels)
        if has_sensors:
            return dim, labels

        is_whole_coordinate = name == dim and _are_whole_numbers(values)
        holds_other_names = holds_names or (is_whole_coordinate and not _is_a_count(values))
        if holds_other_names and first_mismatch is None:
            first_mismatch = unmatched_names(path, name, labels, request)
    if first_mismatch is not None:
        raise first_mismatch
    return None


def _is_text(values: Array) -> bool:
    return values.dtype.kind in "OU"


def _are_whole_numbers(values: Array) -> bool:
    return values.dtype.kind in "iuf" and bool((values % 1 == 0).all())


def _is_a_count(numbers: Array) -> bool:
    """Tell whether the numbers count up in steps of 1, from 0 or 1."""
    return numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def _is_time_dimension(dim: str, variables: dict[str, Variable]) -> bool:
    """Tell whether a dimension has a time's name, or a unit such as "days since 2026-03-31"."""
    return is_time(dim) or (dim in variables and " since " in variables[dim].unit)
