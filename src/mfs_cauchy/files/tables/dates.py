"""This module parses dates and times of day, and refuses those that are ambiguous.

The readers of tables call `is_date` to recognize a column of times, and `parse_times` to convert
it. A cell at fault raises a `PointError` with the cell's index, which the reader replaces by the
row's number in the file.
"""

import re
import warnings
from datetime import UTC, date, datetime, tzinfo

import numpy as np

from ...arrays import Array
from ...errors import PointError

CLOCK = re.compile(
    r"(?P<hours>-?\d{1,5}):(?P<minutes>\d\d):(?P<seconds>\d\d(?:[.,]\d+)?)\s*(?P<am_pm>[AaPp][Mm])?"
    r"|\d\d?:\d\d\s*([AaPp][Mm])?"
)
"""This matches a time of day or an elapsed time: "14:05:00.5", "-120:00:00" or "2:05 PM"."""
_NUMERIC_DATE = re.compile(
    r"(?P<first>\d{1,4})(?P<separator>[-/.])(?P<second>\d\d?)(?P=separator)(?P<third>\d{1,4})"
    r"(?![\d:])[\sT,_]*(?P<clock>.*)"
)
"""This matches three numbers in any order, and the rest: "31.03.26 14:05" or "2026-03-31"."""
_DATE_START = re.compile(r"\s*(-\d+:\d|\d+([-/:]\d|\.\d+\.)|\d{8}T)")
"""This matches the start of "-0:30:00", "14:05", "3/31/26", "31.03.26" or "20260331T1405"."""
_DAYS_AND_CLOCK = re.compile(r"(?P<days>\d{3}):(?P<hours>\d\d)(?P<rest>:\d\d:\d\d(?:[.,:]\d{3})?)")
"""This matches an elapsed time that starts with days, such as "001:02:30:00.500"."""
_COLON_BEFORE_MILLISECONDS = re.compile(r"(:\d\d:\d\d):(\d{3})")
"""This matches ":05:00:250" in "14:05:00:250"."""
_MONTH = re.compile(r"(?i)(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)")
"""This matches the start of a month's name, as in "31-Mar-2026"."""
_CENTURY_PIVOT = 70
"""A year of two digits is in the 2000s if it is below this, and otherwise in the 1900s."""
_LIKE_EXAMPLE = "like 2026-03-31 14:05:00"


def is_date(cell: str) -> bool:
    """Tell whether a cell looks like a date or a time of day."""
    if _DATE_START.match(cell):
        return True
    return bool(_MONTH.search(cell) and re.search(r"\d", cell))


def parse_times(
    cells: list[str], order: str | None = None, zone: tzinfo | None = None
) -> tuple[Array, dict[str, str]]:
    """Return the cells as datetimes, or as seconds if all are times of day, and their attributes.

    Dates with a zone are converted to UTC. The `order` of day, month and year, such as "dmy", and
    the `zone` apply where the cells do not show theirs. An empty cell gives NaT or NaN.
    """
    # Each distinct text is parsed once, and is kept under the first row that has it.
    distinct, first_rows, inverse = np.unique(
        np.strings.strip(cells), return_index=True, return_inverse=True
    )
    in_file_order = sorted(zip(first_rows.tolist(), distinct.tolist(), strict=True))
    texts = {row: _with_standard_clock(text) for row, text in in_file_order if text}

    date_rows = [row for row, text in texts.items() if not CLOCK.fullmatch(text)]
    if not date_rows:
        seconds = {row: _seconds(row, text) for row, text in texts.items()}
        distinct_seconds = np.array([seconds.get(row, np.nan) for row in first_rows])
        return distinct_seconds[inverse], {"units": "s"}
    if 2 * len(date_rows) <= len(texts):  # most are times of day, so the others are at fault
        row = date_rows[0]
        raise PointError(
            row, f"the time {texts[row][:40]!r} is not like the others, as 14:05:00 is"
        )

    moments = {}
    for row, text in _in_iso_order(texts, order).items():
        moment = _parse_date(row, text)
        moments[row] = moment if moment.tzinfo else moment.replace(tzinfo=zone)
    moments, attrs = _in_utc(moments, texts)
    distinct_moments = np.array([moments.get(row) for row in first_rows], "datetime64[us]")
    return distinct_moments[inverse], attrs


def _in_utc(
    moments: dict[int, datetime], texts: dict[int, str]
) -> tuple[dict[int, datetime], dict[str, str]]:
    """Convert the moments to UTC, and return them with the attribute `time_zone`.

    That is their common offset, such as "+02:00", or else "UTC". If none has a zone, they are
    returned unchanged. Both `moments` and their `texts` are keyed by row.
    """
    offsets = {moment.utcoffset() for moment in moments.values()}
    if offsets == {None}:
        return moments, {}
    for row, moment in moments.items():
        if moment.tzinfo is None:
            raise PointError(row, f"the time {texts[row]!r} has no zone, but others have one")
    first = next(iter(moments.values()))
    hhmm = f"{first:%z}" if len(offsets) == 1 else "+0000"
    time_zone = f"{hhmm[:3]}:{hhmm[3:5]}".replace("+00:00", "UTC")
    in_utc = {row: moment.astimezone(UTC).replace(tzinfo=None) for row, moment in moments.items()}
    return in_utc, {"time_zone": time_zone}


def _with_standard_clock(text: str) -> str:
    """Rewrite a logger's clock time as hours:minutes:seconds.

    Loggers may put a colon before the milliseconds too, or count days before the hours.
    """
    elapsed = _DAYS_AND_CLOCK.fullmatch(text)
    if elapsed:
        hours = 24 * int(elapsed["days"]) + int(elapsed["hours"])
        text = f"{hours}{elapsed['rest']}"
    return _COLON_BEFORE_MILLISECONDS.sub(r"\1.\2", text)


def _seconds(row: int, text: str) -> float:
    """Return a clock time in seconds from 0:00:00."""
    clock = CLOCK.fullmatch(text)
    if clock and clock["hours"] and not clock["am_pm"]:
        hours = abs(int(clock["hours"]))
        minutes = int(clock["minutes"])
        seconds = float(clock["seconds"].replace(",", "."))
        total = 3600 * hours + 60 * minutes + seconds
        return -total if text.startswith("-") else total
    # A time with AM or PM, or without seconds, is parsed as that time on an arbitrary day.
    moment = _parse_date(row, f"2000-01-01 {text}")
    return (moment - datetime(2000, 1, 1)).total_seconds()


def _in_iso_order(texts: dict[int, str], stated_order: str | None) -> dict[int, str]:
    """Rewrite numeric dates as year-month-day, reading all in the one order that suits them.

    `texts` is keyed by row. It is an error if no order suits them all, or if two do and differ.
    """
    dates = {}
    for row, text in texts.items():
        match = _NUMERIC_DATE.fullmatch(text)
        if match:
            dates[row] = match
    if not dates:
        return texts

    orders = _possible_orders(next(iter(dates.values())), stated_order)
    rewritten_by_order: dict[str, dict[int, str]] = {}
    failed_rows = []
    for order in orders:
        rewritten = {row: _as_iso(match, order) for row, match in dates.items()}
        invalid_rows = [row for row, text in rewritten.items() if not text]
        if invalid_rows:
            failed_rows.append(invalid_rows[0])
        elif rewritten not in rewritten_by_order.values():
            rewritten_by_order[order] = rewritten

    versions = list(rewritten_by_order.values())
    if not versions:
        row = max(failed_rows)  # the order that holds longest is the likeliest
        form = f"in the order {stated_order}" if orders == [stated_order] else _LIKE_EXAMPLE
        raise PointError(row, f"the time {texts[row][:40]!r} is no date {form}")
    if len(versions) > 1:
        row = next(row for row in dates if versions[0][row] != versions[1][row])
        either = " or ".join(version[row][: len("yyyy-mm-dd")] for version in versions)
        flags = " or ".join(f"--date-order {order}" for order in rewritten_by_order)
        raise PointError(row, f"the time {texts[row]!r} may mean {either}; add {flags}")
    return texts | versions[0]


def _possible_orders(first_date: re.Match[str], stated_order: str | None) -> list[str]:
    """Return the orders of day, month and year that a column's first date leaves open."""
    if len(first_date["first"]) == 4:
        return ["ymd"]
    if stated_order:
        return [stated_order]
    if first_date["separator"] == ".":  # nobody puts the month first between points
        return ["dmy"]
    return ["dmy", "mdy", "ymd"]


def _as_iso(numeric_date: re.Match[str], order: str) -> str:
    """Return a date in ISO form, with its fields read in `order`; empty if that gives no date."""
    fields = dict(zip(order, numeric_date.group("first", "second", "third"), strict=True))
    year = int(fields["y"])
    if len(fields["y"]) == 2:
        year += 2000 if year < _CENTURY_PIVOT else 1900
    try:
        day = date(year, int(fields["m"]), int(fields["d"]))
    except ValueError:
        return ""
    if len(fields["y"]) not in (2, 4):
        return ""
    return f"{day} {numeric_date['clock']}".strip()


def _parse_date(row: int, text: str) -> datetime:
    """Parse a date in ISO form, or in any form that states the month and a four-digit year."""
    from dateutil.parser import parse

    try:
        return datetime.fromisoformat(text)
    except ValueError:
        pass
    if re.search(r"\d{4}", text):
        try:
            with warnings.catch_warnings(action="error"):  # dateutil only warns of an unknown zone
                plain = re.sub(r"(UTC|GMT)(?=[-+])", "", text)  # "UTC+2" would be read as −2
                # dateutil takes missing fields from the default. Two defaults give the same date
                # only if the text states its year and month.
                one = parse(plain, default=datetime(2001, 1, 1))
                other = parse(plain, default=datetime(2002, 2, 1))
            if one == other:
                return one
        except (ValueError, OverflowError, Warning):
            pass
    raise PointError(row, f"the time {text[:40]!r} is not a number or {_LIKE_EXAMPLE}")
