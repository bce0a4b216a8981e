"""This module makes a result's time axis, with the dates, calendar and zone that the data had.

The readers of the data call `time_axis`. The summary, the figures and the writers of results call
the other functions, to show those times. A frame is one time of a recording.

The axis follows the CF (Climate and Forecast) conventions for NetCDF files, in which a time has a
unit such as "s since 2020-01-01" that the library UDUNITS can read. Dates are kept in UTC.
"""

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
    """Return the time coordinate, if any. It is a time in CF's sense unless its unit is unknown.

    The (frames,) `times` are dates or numbers. `table` has their unit, calendar and zone.
    """
    if times is None:
        return None
    attrs = {"long_name": "time", **table.time_attrs}
    if "time_zone" in attrs:
        attrs["long_name"] = "time in UTC; time_zone is that of the data"
    unit_text = table.units.get("time", "").removesuffix(_NO_DATE)
    if times.dtype.kind == "M":  # NumPy's dates
        return _as_dates(xr.Variable("time", times, attrs))
    if "since" in unit_text:
        try:
            with warnings.catch_warnings(action="ignore"):
                encoded = xr.Dataset({"dates": ("time", times, attrs | {"units": unit_text})})
                decoded = xr.decode_cf(encoded)
                return _as_dates(decoded["dates"].variable.load())
        except (ValueError, OverflowError, TypeError):
            # The origin is no date, as in "s since start". xarray could not open such a result.
            unit_text, _, origin = unit_text.partition("since")
            attrs = {"long_name": f"time since{origin}"}
    return _elapsed_axis(times, unit_text.strip(), attrs)


def _elapsed_axis(times: Array, unit_text: str, attrs: dict[str, str]) -> xr.Variable:
    """Return the axis for times that are plain numbers, and add their unit to `attrs`."""
    unit = unit_at("", "time", unit_text)
    if unit and unit.is_understood:
        label = str(unit)
        if unit.cf != label:  # UDUNITS may not read this name, so convert to seconds
            label = "s"
            times = times * unit.size
        attrs |= {"standard_name": "time", "axis": "T", "units": label + _NO_DATE}
        attrs |= {"units_label": label, "comment": "elapsed time; the date has no meaning"}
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
    if not _are_dates(time.values) and "units_label" not in time.attrs:
        span += ", without a unit"
    source = f"from {table.place('time')}" if "time" in table.columns else "counted"
    return [f"time: {span}; {time.size:,} frame(s) {source}"]


def time_as_text(time: xr.Variable, frame: int) -> str:
    """Return one frame's time as text, with its unit or zone."""
    unit = "UTC" if "time_zone" in time.attrs else time.attrs.get("units_label", "")
    return f"{_bare_text(time, frame)} {unit}".rstrip()


def _bare_text(time: xr.Variable, frame: int) -> str:
    """Return one frame's time as text, without a unit or a zone."""
    value = time.values[frame]
    if _are_dates(time.values):
        text = re.sub(r"\.0+$", "", str(value))  # drops the ".000" of "2020-01-01T12:00:00.000"
        return text.replace("T", " ")
    return f"{value:.12g}"


def _are_dates(times: Array) -> bool:
    """Tell whether these are NumPy's dates, or objects, which are dates of another calendar."""
    return times.dtype.kind in "MO"


def elapsed(time: xr.DataArray) -> Array:
    """Return dates as seconds from the first, and other times as they are."""
    values = time.values
    if not _are_dates(values):
        return values
    durations = (values - values[0]).astype("timedelta64[us]")
    return np.asarray(durations / np.timedelta64(1, "s"))


def as_text(time: xr.DataArray) -> Array:
    """Return the times for a table. Dates with a zone become text in that zone, and state it."""
    if "time_zone" not in time.attrs:
        return time.values
    in_utc = time.to_index().tz_localize("UTC")
    in_zone = in_utc.tz_convert(time.time_zone)
    return np.asarray(in_zone.astype(str))
