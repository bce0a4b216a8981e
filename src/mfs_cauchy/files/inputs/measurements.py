"""This module makes Cauchy data from a table with one row for each sensor and time."""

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
from ...experiment.observations import KINDS
from ...experiment.readings import MAX_SENSORS, CauchyData
from ..tables.columns import STDS, VALUES, NoHeaderError, Request, listing
from ..tables.labels import is_field, split_unit
from ..tables.reader import read_table
from ..tables.table import Table
from ..units.given import Given
from .frames import arrange, find_time
from .times import time_axis

REQUIRED = ("x", "y", "u")
OPTIONAL = ("z", "dudn", "flux", "nx", "ny", "nz", *STDS, "position_std", "time")
_FLUXLIKE = re.compile(
    r"(?i).*(flux|dudn|gradient|current.?density|stromdichte)|q\w?\b|.*W/[a-z]*m\^?[2²]"
)
_ALIKE = re.compile(r"(?i)\W*(u|du|n[xyz]|time)(\W|_|$)|.*(std|sigma)")


class Measured(NamedTuple):
    """This holds Cauchy data, with their times and their places in the file."""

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


def read_rows(path: Path, reading: Request) -> Table:
    """Read the table of the data, and find its column of times even under another name."""
    request = reading.asking(REQUIRED, OPTIONAL, MAX_SENSORS)
    try:
        table = read_table(path, request)
    except NoHeaderError as error:
        if "'x'" in str(error) or "no header" in str(error):
            hint = "If each sensor has a column of its own, give their positions with --sensors"
            raise InputError(f"{error}. {hint}") from None
        raise
    if reading.headers.get("time") != "" and (label := find_time(table)):
        table = read_table(path, replace(request, headers={**reading.headers, "time": label}))
        find_time(table)
    if "u" not in reading.headers:
        _check_field(table)
    return table


def _check_field(table: Table) -> None:
    """Refuse or warn if the column u may not be the field: it may be a velocity, for instance."""
    labels = [label for label in table.others if is_field(*split_unit(label))]
    stems = {split_unit(label)[0].lower() for label in table.others}
    is_velocity = "v" in stems or re.fullmatch(r"\w*m/s|m s\^?-1", table.units.get("u", ""))
    fields = [label for label in labels if split_unit(label)[0] != "V"]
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
    labels = [label for label in table.others if _FLUXLIKE.match(label) and not _ALIKE.match(label)]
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


def columns_of(table: Table) -> dict[str, Given]:
    """Return the readings and their standard uncertainties, without empty columns other than u."""
    names = [name for name in (*VALUES, *STDS, "position_std") if name in table.columns]
    return {
        key: table.given(key)
        for key in names
        if key == "u" or not np.isnan(table.columns[key]).all()
    }


def to_measured(table: Table, columns: Mapping[str, Array], body: Body) -> Measured:
    """Arrange the table's `columns`, which are in the units of the solve, by frame and sensor."""
    values = with_dudn(table, columns, body)
    dimension = body.domain.dimension
    points = table.points(dimension)
    normals = table.normals(dimension)
    times, indices, present = arrange(table, points if normals is None else np.c_[points, normals])
    shaped: dict[str, Any] = {
        name: np.where(present, column[indices], np.nan) for name, column in values.items()
    }
    if times is None:
        shaped = {name: array[0] for name, array in shaped.items()}
    normals = None if normals is None else normals[indices[0]]
    warnings = list(table.warnings)
    # A column with one of our own names is left over only if `--column` has put it aside.
    others = [header for header in table.others if split_unit(header)[0] not in REQUIRED + OPTIONAL]
    suspects = [label for label in others if _ALIKE.match(label)]
    if suspects:
        warnings.append(
            f"the column(s) {', '.join(map(repr, suspects))} are not used; "
            f"the known ones are {', '.join(REQUIRED + OPTIONAL)}"
        )
    tolerances = columns.get("position_std", np.full(len(points), np.nan))[indices[0]]
    data = CauchyData(points[indices[0]], normals=normals, position_std=tolerances, **shaped)
    has_flux = ~np.isnan(table.columns.get("flux", np.full(len(points), np.nan)))
    as_flux = np.asarray((has_flux[indices] & present).any(axis=0))
    return Measured(data, time_axis(times, table), table, indices, warnings, as_flux)


def with_dudn(table: Table, given: Mapping[str, Array], body: Body) -> dict[str, Array]:
    """Return the readings and their noise, with each flux converted to dudn = −flux / k₀.

    k₀ is the nominal conductivity at the sensor. The last axis of each array runs over the table's
    rows.
    """
    values = {name: column for name, column in given.items() if name.split("_")[0] in KINDS}
    if "flux" not in given:
        return values
    if not body.materials.is_stated:
        raise InputError(
            f"{table.path}: the column flux is taken as the outward flux −k ∂u/∂n, positive where "
            "heat leaves the domain, so its sign is opposite to that of dudn; give k with "
            "--conductivity, or name the column dudn if it holds ∂u/∂n"
        )
    conductivity = body.materials.nominal(table.points(body.domain.dimension))
    for name, flux_name, factor in (("dudn", "flux", -1), ("dudn_std", "flux_std", 1)):
        if flux_name in given:
            converted = factor * given[flux_name] / conductivity
            direct = values.get(name, np.nan)
            both = ~np.isnan(converted) & ~np.isnan(direct)
            if both.any():
                raise table.fault(
                    both.argmax(), f"both {name} and {flux_name} have a value; keep one"
                )
            values[name] = np.where(np.isnan(converted), direct, converted)
    return values


def without_thin_frames(measured: Measured) -> Measured:
    """Drop frames with too few readings, so that a few failures do not cost a recording."""
    data = measured.data
    u, dudn = (np.asarray(values, float) for values in (data.u, data.dudn))
    if measured.time is None or u.ndim < 2:
        return measured
    counts = [np.sum(~np.isnan(np.broadcast_to(values, u.shape)), axis=1) for values in (u, dudn)]
    kept = np.maximum(*counts) >= LEAST_VALUES
    if kept.all() or not kept.any():
        return measured
    arrays = {name: getattr(data, name) for name in (*KINDS, "u_std", "dudn_std")}
    data = replace(
        data, **{name: array[kept] for name, array in arrays.items() if np.ndim(array) == 2}
    )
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
