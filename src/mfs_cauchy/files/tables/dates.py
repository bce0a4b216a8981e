"""This module parses dates and times of day, and refuses those that are ambiguous."""

import re
import warnings
from datetime import UTC, date, datetime, tzinfo

import numpy as np

from ...arrays import Array
from ...errors import PointError

CLOCK = re.compile(
    r"(-?\d{1,5}):(\d\d):(\d\d(?:[.,]\d+)?)\s*([AaPp][Mm])?|\d\d?:\d\d\s*([AaPp][Mm])?"
)
_NUMBERS = re.compile(r"(\d{1,4})([-/.])(\d\d?)\2(\d{1,4})(?![\d:])[\sT,_]*(.*)")
_MONTH = re.compile(r"(?i)(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)")
_LIKE = "like 2026-03-31 14:05:00"


def is_date(cell: str) -> bool:
    """Tell whether a cell looks like a date or a time of day."""
    numeric = re.match(r"\s*(-\d+:\d|\d+([-/:]\d|\.\d+\.)|\d{8}T)", cell)
    return bool(numeric or (_MONTH.search(cell) and re.search(r"\d", cell)))


def parse_times(
    cells: list[str], order: str | None = None, zone: tzinfo | None = None
) -> tuple[Array, dict[str, str]]:
    """Return the cells as datetimes, or as seconds if all are times of day, and their attributes.

    Dates with a zone are converted to UTC. The `order` of day, month and year, and the `zone`,
    apply where the cells do not show theirs.
    """
    texts, first, where = np.unique(np.strings.strip(cells), return_index=True, return_inverse=True)
    rows = dict(sorted(zip(first.tolist(), texts.tolist(), strict=True)))
    rows = {row: _with_three_fields(text) for row, text in rows.items() if text}
    others = [row for row, text in rows.items() if not CLOCK.fullmatch(text)]
    if 0 < 2 * len(others) <= len(rows):
        text = rows[others[0]][:40]
        raise PointError(others[0], f"the time {text!r} is not like the others, as 14:05:00 is")
    if not others:
        seconds = {row: _seconds(row, text) for row, text in rows.items()}
        return np.array([seconds.get(row, np.nan) for row in first])[where], {"units": "s"}
    moments = {row: _moment(row, text) for row, text in _in_iso_order(rows, order).items()}
    moments = {row: m if m.tzinfo else m.replace(tzinfo=zone) for row, m in moments.items()}
    offsets = {moment.utcoffset() for moment in moments.values()}
    attrs = {}
    if offsets != {None}:
        for row in (row for row, moment in moments.items() if moment.tzinfo is None):
            raise PointError(row, f"the time {rows[row]!r} has no zone, but others have one")
        shift = f"{next(iter(moments.values())):%z}" if len(offsets) == 1 else "+0000"
        attrs["time_zone"] = f"{shift[:3]}:{shift[3:5]}".replace("+00:00", "UTC")
        moments = {row: m.astimezone(UTC).replace(tzinfo=None) for row, m in moments.items()}
    return np.array([moments.get(row) for row in first], "datetime64[us]")[where], attrs


def _with_three_fields(text: str) -> str:
    """Rewrite a logger's clock time as hours:minutes:seconds.

    Loggers may put a colon before the milliseconds too, or count days before the hours.
    """
    elapsed = re.fullmatch(r"(\d{3}):(\d\d)(:\d\d:\d\d(?:[.,:]\d{3})?)", text)
    if elapsed:
        text = f"{24 * int(elapsed[1]) + int(elapsed[2])}{elapsed[3]}"
    return re.sub(r"(:\d\d:\d\d):(\d{3})", r"\1.\2", text)


def _seconds(row: int, text: str) -> float:
    """Return a clock time in seconds from 0:00:00."""
    clock = CLOCK.fullmatch(text)
    if clock and clock[1] and not clock[4]:
        seconds = 3600 * abs(int(clock[1])) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
        return -seconds if text.startswith("-") else seconds
    return (_moment(row, f"2000-01-01 {text}") - datetime(2000, 1, 1)).total_seconds()


def _in_iso_order(rows: dict[int, str], stated: str | None) -> dict[int, str]:
    """Rewrite numeric dates as year-month-day, reading all in the one order that suits them."""
    parts = {row: match for row, text in rows.items() if (match := _NUMBERS.fullmatch(text))}
    if not parts:
        return rows
    first = next(iter(parts))
    orders = ["ymd"] if len(parts[first][1]) == 4 else ["dmy", "mdy", "ymd"]
    if parts[first][2] == "." and len(orders) > 1:  # nobody puts the month first between points
        orders = ["dmy"]
    if stated and len(parts[first][1]) < 4:
        orders = [stated]
    readings = []
    failures = []
    fitting = []
    for order in orders:
        reading = {row: _iso(match, order) for row, match in parts.items()}
        bad = [row for row, text in reading.items() if not text]
        if bad:
            failures.append(bad[0])
        elif reading not in readings:
            readings.append(reading)
            fitting.append(order)
    if not readings:
        form = f"in the order {stated}" if orders == [stated] else _LIKE
        raise PointError(max(failures), f"the time {rows[max(failures)][:40]!r} is no date {form}")
    if len(readings) > 1:
        row = next(row for row in parts if readings[0][row] != readings[1][row])
        either = " or ".join(reading[row][:10] for reading in readings)
        flags = " or ".join(f"--date-order {order}" for order in fitting)
        raise PointError(row, f"the time {rows[row]!r} may mean {either}; add {flags}")
    return rows | readings[0]


def _iso(found: re.Match[str], order: str) -> str:
    """Return a date in ISO form, with its fields read in `order`; empty if that gives no date."""
    fields = dict(zip(order, found.group(1, 3, 4), strict=True))
    year = int(fields["y"])
    if len(fields["y"]) == 2:
        year += 2000 if year < 70 else 1900
    try:
        day = date(year, int(fields["m"]), int(fields["d"]))
    except ValueError:
        return ""
    return f"{day} {found[5]}".strip() if len(fields["y"]) in (2, 4) else ""


def _moment(row: int, text: str) -> datetime:
    """Parse a date in ISO form, or in any form that states the month and a four-digit year."""
    from dateutil.parser import parse

    try:
        return datetime.fromisoformat(text)
    except ValueError:
        pass
    if re.search(r"\d{4}", text):
        try:
            with warnings.catch_warnings(action="error"):  # of a zone that it does not know
                plain = re.sub(r"(UTC|GMT)(?=[-+])", "", text)  # "UTC+2" would be read as −2
                one, other = (parse(plain, default=datetime(y, y - 2000, 1)) for y in (2001, 2002))
            if one == other:
                return one
        except (ValueError, OverflowError, Warning):
            pass
    raise PointError(row, f"the time {text[:40]!r} is not a number or {_LIKE}")
