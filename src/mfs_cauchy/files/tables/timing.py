"""This module builds a table's time from its dates or clock times.

`table_from_cells` calls it for a column of times that are not plain numbers. `parse_times` converts
the cells to datetimes or, if they have no date, to seconds. This module adds what else the file
says: their format, their zone, and other columns with parts of them. Those are in `Table.others`,
which holds the cells of the columns that were not asked for, by label.

`CLOCK` matches a time of day such as "14:05:00", and `ZONE` a zone such as "UTC+2".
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
"""This is the length of a day in seconds."""
_DATE_FORM = re.compile(r"(?i)\b(d+|t+|m+|y+|j+)([-/.])(d+|t+|m+)\2(d+|t+|m+|y+|j+)\b")
"""This matches a format such as "dd/mm/yyyy" or the German "TT.MM.JJJJ".

Groups 1, 3 and 4 are its fields.
"""
_MINUTES_FORM = re.compile(r"(?i)(?<![:\w])m+(in)?:s")
"""This finds the format "mm:ss" or "min:s", but not the end of "hh:mm:ss"."""
_NAMED_ZONE = re.compile(r"\b[A-Z][a-z]+/[A-Z]\w+")
"""This matches a zone's name such as "Europe/Berlin"."""
_ABBREVIATED_ZONE = re.compile(r"\b[A-Z]{1,3}[ESD]T\b")
"""This matches a zone's abbreviation such as "CET" or "EST"."""
_MILLISECONDS = re.compile(r"(?i)ms|msecs?|milli(s|secs?|seconds?|tm)")
"""This matches the label of a column of milliseconds, such as "msec" or "Millitm"."""
_UP_TO_THREE_DIGITS = re.compile(r"\s*\d{1,3}\s*")
"""This matches a cell of that column, such as "250"."""
_STEP_TIME = re.compile(r"(?i).*\btime\s*=\s*(\S+)\s*")
"""This matches a phrase that ends in the time, as Abaqus's "Increment 3: Step Time = 0.5"."""
_SAMPLE_CELLS = 25
"""At most this many cells, evenly spaced, decide whether a column holds dates."""


def as_plain_times(cells: list[str]) -> list[str]:
    """Return the cells, or the numbers in them if they are phrases that end in the time."""
    if not cells or not _STEP_TIME.fullmatch(cells[0]):
        return cells
    return [_STEP_TIME.sub(r"\1", cell) for cell in cells]


def has_dates(cells: list[str]) -> bool:
    """Tell whether at least half of the cells are dates or clock times.

    Not all need be, so that a faulty cell is later reported with its row.
    """
    stride = len(cells) // _SAMPLE_CELLS + 1
    sample = [cell for cell in cells[::stride] if cell.strip()]
    if not sample:
        return False
    date_count = sum(map(is_date, sample))
    return 2 * date_count >= len(sample)


def fill_times(table: Table, cells: list[str], request: Request) -> None:
    """Parse the cells as dates or clock times, and store them as the table's time.

    The column's label, or a row of units, may state the format and the zone.
    """
    cells, other_label = _join_date_and_clock(cells, table)
    unit = table.units.pop("time", "")
    table.has_clock = True
    table.unit_places.pop("time", None)
    stated = " ".join([table.labels["time"], other_label, unit])
    if _MINUTES_FORM.search(stated) or unit.lower() in ("min", "mins", "minutes", "s", "sec"):
        cells = [_with_zero_hours(cell) for cell in cells]

    order = request.date_order or _date_order(stated)
    zone = _zone(stated)
    times, attrs = parse_times(cells, order, zone)
    table.time_attrs = attrs
    if "units" in attrs:  # the cells have no date, and the times are seconds
        table.units["time"] = attrs.pop("units")
        # Only a logger's table, with a column for each sensor, has a single row for each time.
        times = _across_midnight(times, may_repeat=not request.sensors)
    abbreviation = _ABBREVIATED_ZONE.search(stated)
    if abbreviation and not zone:
        table.warn(
            f"the zone {abbreviation[0]} may mean several, so the times are kept without one"
        )
    table.columns["time"] = _with_milliseconds(table, times)


def _with_zero_hours(cell: str) -> str:
    """Rewrite minutes:seconds as hours:minutes:seconds, so that "5:30.2" becomes "0:05:30.2"."""
    if cell.count(":") == 1:
        cell = "0:" + cell.strip().rjust(len("mm:ss"), "0")
    return re.sub(r"^0:(\d):", r"0:0\1:", cell)


def _date_order(stated: str) -> str | None:
    """Return the order, such as "dmy", of a date format within a text, or None."""
    form = _DATE_FORM.search(stated)
    if form is None:
        return None
    initials = "".join(field[0].lower() for field in form.group(1, 3, 4))
    return initials.replace("t", "d").replace("j", "y")  # from the German Tag and Jahr


def _join_date_and_clock(times: list[str], table: Table) -> tuple[list[str], str]:
    """Join the date and the time of day, if they are in separate columns.

    `times` is one of the two, and the other is removed from the table. Return the joined cells and
    the other column's label, which is empty if there is no such column.
    """
    has_clock = CLOCK.search(times[0]) is not None
    if has_clock and not CLOCK.fullmatch(times[0].strip()):  # it has the date too
        return times, ""
    for label, cells in table.others.items():
        if not (is_time(label) and is_date(cells[0])):
            continue
        other_is_clock = CLOCK.fullmatch(cells[0].strip()) is not None
        if other_is_clock == has_clock:
            continue
        del table.others[label]
        days = cells if has_clock else times
        clocks = times if has_clock else cells
        joined = [
            f"{day.removesuffix(' 00:00:00')} {clock}"  # a workbook's dates come with midnight
            for day, clock in zip(days, clocks, strict=True)
        ]
        return joined, label
    return times, ""


def _zone(stated: str) -> tzinfo | None:
    """Return the zone that a text states, as "UTC+2" or "Europe/Berlin" does, or None."""
    match = ZONE.search(stated)
    if match:
        sign, hours, minutes = match.groups("0")
        offset = timedelta(hours=int(hours) % 24, minutes=int(minutes) % 60)
        if not offset:
            return UTC
        return timezone(offset if sign == "+" else -offset)
    name = _NAMED_ZONE.search(stated)
    if name is None:
        return None
    try:
        return ZoneInfo(name[0])
    except (LookupError, ValueError):
        return None


def _across_midnight(seconds: Array, may_repeat: bool) -> Array:
    """Return clock times in seconds, with a day added wherever they fall by half a day or more.

    In a file that runs backwards, a day is taken off wherever they rise that much. If rows
    `may_repeat` a time, only its first occurrence counts.
    """
    rows = np.flatnonzero(~np.isnan(seconds))
    if may_repeat:
        _, first_occurrences = np.unique(seconds[rows], return_index=True)
        rows = rows[np.sort(first_occurrences)]
    clock = seconds[rows]
    if len(clock) < 2 or clock.max() >= _DAY or clock.min() < 0:  # not times of day
        return seconds

    steps = np.diff(clock)
    runs_backwards = np.mean(steps < 0) > 0.5 and len(steps) > 1
    direction = -1 if runs_backwards else 1
    passes_midnight = direction * steps <= -_DAY / 2
    days = direction * np.append(0, np.cumsum(passes_midnight))
    added = np.zeros(len(seconds))
    added[rows] = _DAY * (days - days.min())
    if may_repeat:
        # Interpolating at the nodes themselves gives each row the days of its first occurrence.
        by_time = rows[np.argsort(clock)]
        added = np.interp(seconds, seconds[by_time], added[by_time])
    return np.asarray(seconds + added)


def _with_milliseconds(table: Table, times: Array) -> Array:
    """Add the milliseconds from a separate column, if any, and remove that from the table."""
    for label, cells in table.others.items():
        stem, _ = split_unit(label)
        if not _MILLISECONDS.fullmatch(stem):
            continue
        if all(_UP_TO_THREE_DIGITS.fullmatch(as_written(cell)) for cell in cells):
            del table.others[label]
            counts = cells.astype(float).astype(int)
            are_datetimes = times.dtype.kind == "M"
            millisecond = np.timedelta64(1, "ms") if are_datetimes else 1e-3
            return np.asarray(times + counts * millisecond)
    return times
