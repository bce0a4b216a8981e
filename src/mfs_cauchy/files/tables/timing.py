"""This module builds a table's time from its dates or clock times.

It also uses what else the file says: their format, their zone, and other columns with parts of
them.
"""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from ...arrays import Array
from .columns import Request
from .dates import CLOCK, is_date, parse_times
from .labels import ZONE, is_time, split_unit
from .numbers import as_written
from .table import Table

_DAY = 86400
_DATE_FORM = re.compile(r"(?i)\b(d+|t+|m+|y+|j+)([-/.])(d+|t+|m+)\2(d+|t+|m+|y+|j+)\b")
_MINUTES_FORM = re.compile(r"(?i)(?<![:\w])m+(in)?:s")
_MILLISECONDS = re.compile(r"(?i)ms|msecs?|milli(s|secs?|seconds?|tm)")
_STEP_TIME = re.compile(r"(?i).*\btime\s*=\s*(\S+)\s*")
"""This matches a phrase that ends in the time, as Abaqus's "Increment 3: Step Time = 0.5"."""
_SAMPLE = 25


def as_plain_times(cells: list[str]) -> list[str]:
    """Return the cells, or the numbers in them if they are phrases that end in the time."""
    if not cells or not _STEP_TIME.fullmatch(cells[0]):
        return cells
    return [_STEP_TIME.sub(r"\1", cell) for cell in cells]


def has_dates(cells: list[str]) -> bool:
    """Tell whether most are dates or clock times, so that a fault is found in the odd row."""
    sample = [cell for cell in cells[:: len(cells) // _SAMPLE + 1] if cell.strip()] or cells[:1]
    return 2 * sum(map(is_date, sample)) >= len(sample) > 0


def fill_times(table: Table, cells: list[str], request: Request) -> None:
    """Parse the cells as dates or clock times, and store them as the table's time.

    The column's label, or a row of units, may state the format and the zone.
    """
    cells, other = _with_other_half(cells, table)
    unit = table.units.pop("time", "")
    table.has_clock = True
    table.unit_places.pop("time", None)
    stated = " ".join([table.labels["time"], other, unit])
    if _MINUTES_FORM.search(stated) or unit.lower() in ("min", "mins", "minutes", "s", "sec"):
        cells = [f"0:{cell.strip():0>5}" if cell.count(":") == 1 else cell for cell in cells]
        cells = [re.sub(r"^0:(\d):", r"0:0\1:", cell) for cell in cells]
    order = request.date_order
    if not order and (form := _DATE_FORM.search(stated)):
        letters = (part[0].lower() for part in form.group(1, 3, 4))
        order = "".join(letters).translate(str.maketrans("tj", "dy"))
    times, table.time_attrs = parse_times(cells, order, zone := _zone(stated))
    if "units" in table.time_attrs:
        table.units["time"] = table.time_attrs.pop("units")
        times = _across_midnight(times, may_repeat=not request.sensors)
    if not zone and (unknown := re.search(r"\b[A-Z]{1,3}[ESD]T\b", stated)):
        table.warn(f"the zone {unknown[0]} may mean several, so the times are kept without one")
    table.columns["time"] = _with_milliseconds(table, times)


def _with_other_half(times: list[str], table: Table) -> tuple[list[str], str]:
    """Join the date and the time of day, if each has its own column.

    Return the cells and the other column's label, which is empty if there is no such column.
    """
    has_clock = CLOCK.search(times[0]) is not None
    if has_clock and not CLOCK.fullmatch(times[0].strip()):
        return times, ""
    for label, cells in table.others.items():
        if (
            is_time(label)
            and is_date(cells[0])
            and has_clock != bool(CLOCK.fullmatch(cells[0].strip()))
        ):
            del table.others[label]
            pairs = zip(*((cells, times) if has_clock else (times, cells)), strict=True)
            return [f"{day.removesuffix(' 00:00:00')} {clock}" for day, clock in pairs], label
    return times, ""


def _zone(stated: str) -> tzinfo | None:
    """Return the zone that a text states, as "UTC+2" or "Europe/Berlin" does, or None."""
    match = ZONE.search(stated)
    if match:
        sign, hours, minutes = match.groups("0")
        offset = timedelta(hours=int(hours) % 24, minutes=int(minutes) % 60)
        return timezone(offset if sign == "+" else -offset) if offset else UTC
    try:
        return ZoneInfo(re.findall(r"\b[A-Z][a-z]+/[A-Z]\w+", stated)[0])
    except (LookupError, ValueError):
        return None


def _across_midnight(seconds: Array, may_repeat: bool) -> Array:
    """Return clock times in seconds, with a day added wherever they fall by half a day or more.

    In a file that runs backwards, a day is taken off wherever they rise that much. If rows
    `may_repeat` a time, only its first occurrence counts.
    """
    rows = np.flatnonzero(~np.isnan(seconds))
    if may_repeat:
        rows = rows[np.sort(np.unique(seconds[rows], return_index=True)[1])]
    if len(rows) < 2 or seconds[rows].max() >= _DAY or seconds[rows].min() < 0:
        return seconds
    steps = np.diff(seconds[rows])
    way = -1 if np.mean(steps < 0) > 0.5 and len(steps) > 1 else 1
    days = way * np.append(0, np.cumsum(way * steps <= -_DAY / 2))
    added = np.zeros(len(seconds))
    added[rows] = _DAY * (days - days.min())
    if may_repeat:
        order = rows[np.argsort(seconds[rows])]
        added = np.interp(seconds, seconds[order], added[order])
    return np.asarray(seconds + added)


def _with_milliseconds(table: Table, times: Array) -> Array:
    """Add the milliseconds from a column of their own, if any, and remove it from the table."""
    for label, cells in table.others.items():
        is_named = _MILLISECONDS.fullmatch(split_unit(label)[0])
        if is_named and all(re.fullmatch(r"\s*\d{1,3}\s*", as_written(cell)) for cell in cells):
            del table.others[label]
            step = np.timedelta64(1, "ms") if times.dtype.kind == "M" else 1e-3
            return np.asarray(times + cells.astype(float).astype(int) * step)
    return times
