"""Cauchy data from a table with one row for each sensor and time."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Array
from ..errors import InputError
from ..experiment.readings import CauchyData
from ..experiment.rows import KINDS
from .table import MAX_VALUES, Table

REQUIRED = ("x", "y", "u")
OPTIONAL = ("z", "dudn", "flux", "nx", "ny", "nz", "u_std", "dudn_std", "flux_std", "time")
_LENGTHS = r"(?<![a-zµμ])(mm|cm|dm|km|um|µm|μm|nm|m|in|ft)(?![a-z])"


class Measured(NamedTuple):
    data: CauchyData
    times: Array | None
    indices: Array
    """(frames, sensors) rows of the table."""
    warnings: list[str]


def to_measured(table: Table, dimension: int, conductivity: float | None) -> Measured:
    values = _values(table, conductivity)
    points = table.points(dimension)
    normals = table.normals(dimension)
    times, indices, present = _arrange(table, points if normals is None else np.c_[points, normals])
    shaped = {name: np.where(present, column[indices], np.nan) for name, column in values.items()}
    if times is None:
        shaped = {name: array[0] for name, array in shaped.items()}
    normals = None if normals is None else normals[indices[0]]
    return Measured(
        CauchyData(points[indices[0]], normals=normals, **shaped), times, indices, _warnings(table)
    )


def _values(table: Table, conductivity: float | None) -> dict[str, Array]:
    columns = {name: c for name, c in table.columns.items() if name == "u" or not pd.isna(c).all()}
    values = {name: c for name, c in columns.items() if name.split("_")[0] in KINDS}
    if "flux" not in columns:
        return values
    if conductivity is None:
        raise InputError(
            f"{table.path}: the column flux is taken as the outward flux −k ∂u/∂n, positive where "
            "heat leaves the domain, so its sign is opposite to that of dudn; give k with "
            "--conductivity, or name the column dudn if it holds ∂u/∂n"
        )
    for name, own, factor in (("dudn", "flux", -1), ("dudn_std", "flux_std", 1)):
        converted = factor * columns.get(own, np.full(len(table.rows), np.nan)) / conductivity
        direct = values.get(name, np.full(len(converted), np.nan))
        if (both := ~np.isnan(converted) & ~np.isnan(direct)).any():
            raise table.fault(both.argmax(), f"both {name} and {own} have a value; keep one")
        values[name] = np.where(np.isnan(converted), direct, converted)
    return values


def _arrange(table: Table, places: Array) -> tuple[Array | None, Array, Array]:
    """The times, the row of each (frame, sensor), and whether it has one of its own."""
    if "time" not in table.columns:
        return None, np.arange(len(places))[None], np.ones((1, len(places)), bool)
    if (empty := pd.isna(table.columns["time"])).any():
        raise table.fault(empty.argmax(), "time is empty")
    times, frame = np.unique(table.columns["time"], return_inverse=True)
    keys = pd.DataFrame(np.nan_to_num(places))
    # A place may occur twice in a frame: with u in one row and the flux in another, say.
    keys["repeat"] = keys.groupby([frame, *keys.columns]).cumcount()
    sensor = keys.groupby(list(keys.columns), sort=False).ngroup().to_numpy()
    first = np.unique(sensor, return_index=True)[1]
    if len(times) * len(first) > MAX_VALUES:
        raise InputError(
            f"{table.path}: {len(times):,} times of {len(first):,} sensors are past the limit of "
            f"{MAX_VALUES:,} values; rows of one frame need the very same time"
        )
    indices, present = np.tile(first, (len(times), 1)), np.zeros((len(times), len(first)), bool)
    indices[frame, sensor], present[frame, sensor] = np.arange(len(frame)), True
    return times, indices, present


def _warnings(table: Table) -> list[str]:
    warnings = []
    alike = r"(?i)\W*(u|du|flux|n[xyz]|time|t)(\W|_|$)|.*(std|sigma|flux|dudn)"
    if suspects := [label for label in table.ignored if re.match(alike, label)]:
        warnings.append(
            f"the column(s) {', '.join(map(repr, suspects))} are not used; "
            f"the known ones are {', '.join(REQUIRED + OPTIONAL)}"
        )
    lengths = {
        name: found[-1]
        for name in ("x", "y", "z", "dudn", "flux")
        if (found := re.findall(_LENGTHS, table.units.get(name, "")))
    }
    if len(set(lengths.values())) > 1:
        labels = ", ".join(f"{name} [{table.units[name]}]" for name in lengths)
        warnings.append(
            f"the units of length differ ({labels}), and none is converted: dudn, or flux divided "
            "by the conductivity, must be in units of u per unit of x"
        )
    return warnings
