"""This module makes Cauchy data from a table with one row for each sensor and time.

`rig.py` calls `read_rows`, converts the units of `columns_of` that table, and hands the result to
`to_measured`. That sorts the rows into frames (one for each time) and sensors. A measured heat flux
q, positive where heat leaves the domain, becomes the Neumann datum

    ∂u/∂n = −q / k₀,    with the standard deviation σ_q / k₀,

where k₀ is the nominal conductivity at the sensor: the mean, if k depends on u.

A `Request` says which columns to look for, and its `headers` are the user's choices by `--column`.
The `Table` that results has those in `columns`, and the rest in `others` under the file's labels.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...arrays import Array
from ...body.body import Body
from ...errors import InputError
from ...experiment.experiment import LEAST_VALUES
from ...experiment.readings import MAX_SENSORS, CauchyData
from ..tables.columns import STDS, VALUES, NoHeaderError, Request, listing
from ..tables.labels import is_field, split_unit
from ..tables.reader import read_table
from ..tables.table import Table
from ..units.given import ValuesWithUnit
from .frames import arrange, find_time
from .times import time_axis

REQUIRED = ("x", "y", "u")
OPTIONAL = ("z", "dudn", "flux", "nx", "ny", "nz", *STDS, "position_std", "time")
_CAUCHY_COLUMNS = ("u", "dudn", "u_std", "dudn_std")
"""These are the readings and their noise, as `CauchyData` takes them."""
_FLUXLIKE = re.compile(
    r"(?i).*(flux|dudn|gradient|current.?density|stromdichte)|q\w?\b|.*W/[a-z]*m\^?[2²]"
)
"""This matches labels that suggest a flux, such as "Wall heat flux", "qw" or "HF1 [kW/m2]"."""
_LIKE_OUR_NAMES = re.compile(r"(?i)\W*(u|du|n[xyz]|time)(\W|_|$)|.*(std|sigma)")
"""This matches labels that resemble one of our other names, such as "u_err", "du/dx" or "sigma"."""
_VELOCITY_UNIT = re.compile(r"\w*m/s|m s\^?-1")
"""This matches "m/s", "mm/s" and "m s^-1"."""


class Measured(NamedTuple):
    """A `Measured` holds Cauchy data, with their times and their places in the file."""

    data: CauchyData
    time: xr.Variable | None
    table: Table
    """This is the table that has the sensors' positions."""
    indices: Array
    """These are the (frames, sensors) indices of rows of that table."""
    warnings: list[str]
    as_flux: Array
    """This marks the sensors of a flux. For them `data` has dudn at the nominal conductivity."""
    names: Array | None = None
    """These are the sensors' names, if a file gives them."""


def read_rows(path: Path, reading: Request) -> Table:
    """Read the table of the data, and find its column of times even under another name."""
    request = reading.for_columns(REQUIRED, OPTIONAL, MAX_SENSORS)
    try:
        table = read_table(path, request)
    except NoHeaderError as error:
        if "'x'" in str(error) or "no header" in str(error):
            hint = "If each sensor has a column of its own, give their positions with --sensors"
            raise InputError(f"{error}. {hint}") from None
        raise
    is_time_ruled_out = reading.headers.get("time") == ""  # by `--column time=`
    time_label = None if is_time_ruled_out else find_time(table)
    if time_label:
        headers = {**reading.headers, "time": time_label}
        table = read_table(path, replace(request, headers=headers))
        find_time(table)  # refuses or warns if positions still repeat within a frame
    if "u" not in reading.headers:
        _check_field(table)
    return table


def _check_field(table: Table) -> None:
    """Refuse or warn if the column u may not be the field: it may be a velocity, for instance."""
    # A label such as "T [K]" is a stem and a unit. `is_field` knows the usual stems of a
    # temperature or a potential. "V" is one, but beside u it may be a velocity's second component.
    labels = [label for label in table.others if is_field(*split_unit(label))]
    stem_of = {label: split_unit(label)[0] for label in table.others}
    has_v = any(stem.lower() == "v" for stem in stem_of.values())
    is_velocity = has_v or _VELOCITY_UNIT.fullmatch(table.units.get("u", ""))
    fields = [label for label in labels if stem_of[label] != "V"]
    if fields and is_velocity:
        raise InputError(
            f"{table.path}: the column u looks like a velocity, beside '{fields[0]}'; say which is "
            f"the field with --column 'u={fields[0]}', or with --column u=u"
        )
    if labels or is_velocity:
        other = f"not '{labels[0]}'" if labels else "though it looks like a velocity"
        table.warn(f"the column u is taken as the field, {other}; --column u=HEADER chooses")


def check_flux(table: Table, reading: Request, is_needed: bool) -> None:
    """Warn of unused columns that look like a flux, or refuse if a flux is needed and missing.

    Programs differ in the sign of a flux, so no such column is used unless the user names it.
    """
    labels = [
        label
        for label in table.others
        if _FLUXLIKE.match(label) and not _LIKE_OUR_NAMES.match(label)
    ]
    if not labels or reading.headers.keys() & {"flux", "dudn"}:
        return
    choice = (
        f"--column 'flux={labels[0]}' if it is positive where heat leaves the domain, "
        f"--column 'flux=-{labels[0]}' if it is positive where heat enters, or --column flux= to "
        "leave it out"
    )
    if is_needed and not table.columns.keys() & {"flux", "dudn"}:
        shown = listing(list(table.others))
        raise InputError(
            f"{table.path}: no column is called flux or dudn, and the others are {shown}. "
            f"Add {choice}"
        )
    table.warn(f"the column(s) {', '.join(map(repr, labels))} are not used. Add {choice}")


def columns_of(table: Table) -> dict[str, ValuesWithUnit]:
    """Return the readings and their standard uncertainties, without empty columns other than u."""
    names = [name for name in (*VALUES, *STDS, "position_std") if name in table.columns]
    return {
        key: table.given(key)
        for key in names
        if key == "u" or not np.isnan(table.columns[key]).all()
    }


def to_measured(table: Table, columns: Mapping[str, Array], body: Body) -> Measured:
    """Arrange the table's (rows,) `columns`, in the units of the solve, by frame and sensor."""
    values = with_dudn(table, columns, body)
    dimension = body.domain.dimension
    points = table.points(dimension)
    normals = table.normals(dimension)
    places = points if normals is None else np.column_stack([points, normals])
    # indices[frame, sensor] is a row of the table, and counts only where `present` is true.
    times, indices, present = arrange(table, places)
    readings: dict[str, Any] = {
        name: np.where(present, column[indices], np.nan) for name, column in values.items()
    }
    if times is None:
        readings = {name: array[0] for name, array in readings.items()}
    warnings = [*table.warnings, *_unused_column_warnings(table)]

    sensor_rows = indices[0]
    no_column = np.full(len(points), np.nan)
    position_std = columns.get("position_std", no_column)
    data = CauchyData(
        points[sensor_rows],
        normals=None if normals is None else normals[sensor_rows],
        position_std=position_std[sensor_rows],
        **readings,
    )
    row_has_flux = ~np.isnan(table.columns.get("flux", no_column))
    as_flux = np.asarray((row_has_flux[indices] & present).any(axis=0))
    return Measured(data, time_axis(times, table), table, indices, warnings, as_flux)


def _unused_column_warnings(table: Table) -> list[str]:
    """Return a warning if the labels of unused columns resemble our names, or else none."""
    # A column with exactly one of our names is left over only if `--column` has put it aside.
    others = [label for label in table.others if split_unit(label)[0] not in REQUIRED + OPTIONAL]
    suspects = [label for label in others if _LIKE_OUR_NAMES.match(label)]
    if not suspects:
        return []
    return [
        f"the column(s) {', '.join(map(repr, suspects))} are not used; "
        f"the known ones are {', '.join(REQUIRED + OPTIONAL)}"
    ]


def with_dudn(table: Table, given: Mapping[str, Array], body: Body) -> dict[str, Array]:
    """Return u, dudn and their noise, with each flux q converted to ∂u/∂n = −q / k₀.

    The last axis of each array runs over the table's rows. A row may give dudn or a flux, not both.
    """
    values = {name: column for name, column in given.items() if name in _CAUCHY_COLUMNS}
    if "flux" not in given:
        return values
    if not body.materials.is_stated:
        raise InputError(
            f"{table.path}: the column flux is taken as the outward flux −k ∂u/∂n, positive where "
            "heat leaves the domain, so its sign is opposite to that of dudn; give k with "
            "--conductivity, or name the column dudn if it holds ∂u/∂n"
        )
    k0 = body.materials.nominal(table.points(body.domain.dimension))
    for name, flux_name, sign in (("dudn", "flux", -1), ("dudn_std", "flux_std", 1)):
        if flux_name in given:
            converted = sign * given[flux_name] / k0
            direct = values.get(name, np.nan)
            both = ~np.isnan(converted) & ~np.isnan(direct)
            if both.any():
                raise table.fault(
                    both.argmax(), f"both {name} and {flux_name} have a value; keep one"
                )
            values[name] = np.where(np.isnan(converted), direct, converted)
    return values


def without_sparse_frames(measured: Measured) -> Measured:
    """Drop frames with too few readings, so that a few failures do not cost a recording."""
    data = measured.data
    u = np.asarray(data.u, float)
    dudn = np.asarray(data.dudn, float)  # None becomes one NaN
    if measured.time is None or u.ndim < 2:
        return measured
    u_counts = np.sum(~np.isnan(u), axis=1)
    dudn_counts = np.sum(~np.isnan(np.broadcast_to(dudn, u.shape)), axis=1)
    kept = np.maximum(u_counts, dudn_counts) >= LEAST_VALUES
    if kept.all() or not kept.any():
        return measured
    arrays = {name: getattr(data, name) for name in _CAUCHY_COLUMNS}
    shortened = {name: array[kept] for name, array in arrays.items() if np.ndim(array) == 2}
    data = replace(data, **shortened)
    warning = (
        f"{np.sum(~kept)} frame(s), from frame {kept.argmin() + 1}, have fewer than {LEAST_VALUES} "
        "readings, and are left out"
    )
    return measured._replace(
        data=data,
        time=measured.time[kept],
        indices=measured.indices[kept],
        warnings=[*measured.warnings, warning],
    )
