"""This module makes a result's time axis, with the dates, calendar and zone that the data had."""

import re
import warnings

import numpy as np
import xarray as xr

from ...arrays import Array
from ..tables.table import Table
from ..units.given import unit_at

_NO_DATE = " SINCE 1970-01-01"
"""This suffix gives elapsed times the date of reference that the CF conventions require.

UDUNITS reads the word in capitals. xarray does not, and so makes no dates of the numbers.
"""


def time_axis(times: Array | None, table: Table) -> xr.Variable | None:
    """Return the time coordinate, if any. It is a time in CF's sense unless its unit is unknown."""
    if times is None:
        return None
    attrs = {"long_name": "time", **table.time_attrs}
    if "time_zone" in attrs:
        attrs["long_name"] = "time in UTC; time_zone is that of the data"
    text = table.units.get("time", "").removesuffix(_NO_DATE)
    if times.dtype.kind == "M":
        return _as_dates(xr.Variable("time", times, attrs))
    if "since" in text:
        try:
            with warnings.catch_warnings(action="ignore"):
                stored = xr.Dataset({"dates": ("time", times, attrs | {"units": text})})
                return _as_dates(xr.decode_cf(stored).dates.variable.load())
        except (ValueError, OverflowError, TypeError):
            # Such as "s since start", at which xarray would refuse to open the result.
            text, _, origin = text.partition("since")
            attrs = {"long_name": f"time since{origin}"}
    unit = unit_at("", "time", text.strip())
    if unit and unit.is_understood:
        step = str(unit) if unit.cf == str(unit) else "s"
        times = times if step == str(unit) else times * unit.size
        attrs |= {"standard_name": "time", "axis": "T", "units": step + _NO_DATE}
        attrs |= {"units_label": step, "comment": "elapsed time; the date has no meaning"}
    elif unit:
        attrs["units_label"] = str(unit)
    return xr.Variable("time", times, attrs)


def _as_dates(time: xr.Variable) -> xr.Variable:
    """Add the CF attributes of an axis of dates, in place, and return the variable."""
    time.attrs |= {"standard_name": "time", "axis": "T"}
    if time.encoding.get("calendar", "standard") in ("standard", "proleptic_gregorian", "julian"):
        time.attrs["units_metadata"] = "leap_seconds: none"
    return time


def echo_times(time: xr.Variable | None, table: Table) -> list[str]:
    """Describe the times for the summary, if there are any."""
    if time is None:
        return []
    span = f"{_bare_text(time, 0)} to {time_as_text(time, -1)}"
    if time.dtype.kind not in "MO" and "units_label" not in time.attrs:
        span += ", without a unit"
    source = f"from {table.place('time')}" if "time" in table.columns else "counted"
    return [f"time: {span}; {time.size:,} frame(s) {source}"]


def time_as_text(time: xr.Variable, frame: int) -> str:
    """Return one frame's time as text, with its unit or zone."""
    unit = "UTC" if "time_zone" in time.attrs else time.attrs.get("units_label", "")
    return f"{_bare_text(time, frame)} {unit}".rstrip()


def _bare_text(time: xr.Variable, frame: int) -> str:
    value = time.values[frame]
    if time.dtype.kind in "MO":
        return re.sub(r"\.0+$", "", str(value)).replace("T", " ")
    return f"{value:.12g}"


def elapsed(time: xr.DataArray) -> Array:
    """Return dates as seconds from the first, and other times as they are."""
    values = time.values
    if values.dtype.kind not in "MO":
        return values
    return np.asarray((values - values[0]).astype("timedelta64[us]") / np.timedelta64(1, "s"))


def as_text(time: xr.DataArray) -> Array:
    """Return the times for a table. Dates with a zone become text in that zone, and state it."""
    if "time_zone" not in time.attrs:
        return time.values
    return np.asarray(time.to_index().tz_localize("UTC").tz_convert(time.time_zone).astype(str))
