"""This module reads signals from a NetCDF variable over time and sensor."""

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
    """Return the signals in the variable u(time, sensor).

    Return None if there is no such variable, since each sensor may have one of its own.
    """
    with netcdf_variables(path) as variables:
        of_field = replace(request, sensors=()).asking(("u",))
        matches = of_field.matches(names := list(variables)).get("u", [])
        if len(matches) != 1 or names[matches[0].position] in request.sensors:
            return None
        u = variables[names[matches[0].position]]
        check_count(path, np.prod(list(u.sizes.values()), dtype=float), MAX_VALUES, "values")
        along, labels = _sensor_dimension(path, u, variables, request, count)
        values = np.moveaxis(
            matches[0].sign * u.load().astype(float), list(u.sizes).index(along), -1
        )
        values = values.reshape(-1, u.sizes[along])
        unit = u.unit or matches[0].unit
        if labels:
            signals = by_name(path, values, labels, request, unit)
        else:
            signals = in_order(path, values, unit, request.sensors)
            for name, variable in variables.items():
                if list(variable.sizes) == [along] and variable.load().dtype.kind in "OU":
                    warn_of_order(signals, name)
        for dim in u.sizes.keys() - {along}:
            time = time_along(signals.table, dim, len(values), variables)
            signals.table.columns["time"] = read_times(signals.table, time)
    return signals


def _sensor_dimension(
    path: Path, u: Variable, variables: dict[str, Variable], request: Request, count: int
) -> tuple[str, list[str]]:
    """Return u's dimension over the sensors, and their labels if the file has any."""
    if not 0 < len(u.sizes) <= 2:
        raise InputError(
            f"{path}: the signals have the dimensions {list(u.sizes)}, not time and sensor"
        )
    timelike = [dim for dim in u.sizes if is_time(dim) or " since " in _units_of(dim, variables)]
    others = [dim for dim in u.sizes if dim not in timelike]
    unmatched: dict[str, list[str]] = {}
    for name, variable in variables.items() if request.sensors else ():
        if len(variable.sizes) == 1 and (dim := next(iter(variable.sizes))) in others:
            values = variable.load()
            is_text = values.dtype.kind in "OU"
            labels = [str(value).strip() if is_text else f"{value:.12g}" for value in values]
            # Other numbers may be a mere count, so they are ids only if every sensor has one.
            is_id = is_text or "cf_role" in variable.attrs
            if are_sensors(labels, request) if is_id else set(request.sensors) <= set(labels):
                return dim, labels
            is_numbered = name == dim and values.dtype.kind in "iuf" and (values % 1 == 0).all()
            if is_id or (is_numbered and not _is_a_count(values)):
                unmatched[name] = labels
    for name, labels in unmatched.items():
        raise unmatched_names(path, name, labels, request)
    fitting = [dim for dim in others if u.sizes[dim] == count]
    if len(fitting) != 1:
        sizes = " × ".join(f"{size} {dim}" for dim, size in u.sizes.items())
        cause = (
            "they are square; call one dimension time"
            if fitting
            else f"--sensors has {count} sensors"
        )
        raise InputError(f"{path}: the signals are {sizes}, but {cause}")
    return fitting[0], []


def _is_a_count(numbers: Array) -> bool:
    """Tell whether the numbers count up in steps of 1, from 0 or 1."""
    return numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def _units_of(name: str, variables: dict[str, Variable]) -> str:
    return variables[name].unit if name in variables else ""
