"""This module decides which rows under a header are readings.

The others continue the header, as a row of units does, or are left out, as remarks and rows of
statistics are. `table_from_cells` calls `sort_rows` while the cells are still text.

A `Row` is the pair (its number in the file, its cells). `positions` maps our name for each wanted
column to its index among a row's cells. The name is "x", "u", "time" and so on, "name" for the
sensors' names, or "0", "1", … for the sensors of a data logger. A gap (`is_gap`) is a cell that is
empty or that marks a failed reading.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

from ..units.spelling import ANY_READING, KINDS, is_unit
from .dates import is_date
from .labels import plain_form, unbracketed
from .numbers import as_written, count_numeric, is_gap, is_numeric
from .reshaping import Row

_STATISTIC = re.compile(
    r"(?i)\W*(average|avg|mean|median|min(imum)?|max(imum)?|range|sum|total|count|rms|var(iance)?"
    r"|st(d|andard)?[ ._]*(dev(iation)?|err(or)?)|std|sd|sigma|σ|at node"
    r"|mittel(wert)?|summe|standardabweichung|stabw|moyenne)\W*([(\[].*)?"
)
"""This matches the title of a row of statistics, such as "Average:", "Std. dev." or "Max (°C)"."""
_STARTS_AS_NUMBER = re.compile(r"\s*(?:[-+−] *)?[.,]?\d(?!/)")
"""This matches the start of "-1.5" or "20 °C", but not that of a unit such as "1/s"."""
_WHOLE_NUMBER = re.compile(r"\s*\d+\s*")
"""This matches a cell such as " 101"."""
_ZERO = re.compile(r"\s*0([.,]0*)?([eE]\+?0+)?\s*")
"""This matches "0", "0,0" or "0.000e+00"."""
_MASK = "vtkvalidpointmask"
"""This is ParaView's column that is 0 at points outside its mesh, whose values it writes as 0."""
_SAMPLE_ROWS = 300
"""This many rows are looked at to learn how a logger's readings start."""
_MOST_NAMED = 8
"""A warning quotes at most this many rows."""


class SortedRows(NamedTuple):
    """This holds the rows under a header by their role, and warnings of those left out."""

    heading: list[Row]
    """These rows lie between the header and the first reading, as a row of units does."""
    readings: list[Row]
    warnings: list[str]


def sort_rows(labels: list[str], rows: list[Row], positions: Mapping[str, int]) -> SortedRows:
    """Separate the non-blank rows into heading and readings, and warn of those left out."""
    is_stamped = _are_readings_stamped(rows, positions)
    heading = []
    for number, cells in rows:
        if not _continues_header(cells, positions, is_stamped):
            break
        heading.append((number, cells))
    rows = rows[len(heading) :]

    # A row of the heading is worth a warning only if it has numbers.
    left_out = {number: _excerpt(cells) for number, cells in heading if any(map(is_numeric, cells))}
    # A word in place of a time is more likely a fault, which is refused with its row.
    words_are_titles = is_stamped and positions.get("time") != 0
    left_out |= _without_readings(rows, positions, words_are_titles)
    masked = _masked(labels, rows)

    warnings = []
    if left_out:
        warnings.append(_left_out_warning(left_out))
    if masked:
        warnings.append(
            f"{len(masked)} row(s), from row {min(masked)}, have a vtkValidPointMask of 0, and "
            "are left out"
        )
    if left_out or masked:
        dropped = left_out.keys() | masked
        rows = [row for row in rows if row[0] not in dropped]
    return SortedRows(heading, rows, warnings)


def _left_out_warning(excerpts: dict[int, str]) -> str:
    """Word the warning of rows that are no readings, from an excerpt for each row number."""
    first_few = sorted(excerpts.items())[:_MOST_NAMED]
    listed = ", ".join(f"{number} ({excerpt})" for number, excerpt in first_few)
    if len(excerpts) > _MOST_NAMED:
        listed += f" and {len(excerpts) - _MOST_NAMED} more"
    return f"the row(s) {listed} are no readings, and are left out"


def _are_readings_stamped(rows: list[Row], positions: Mapping[str, int]) -> bool:
    """Tell whether it is a logger's table whose rows of readings start with a number or a date.

    At least half of them must. In such a table, a row that starts with a word is no reading.
    """
    sensors = [position for name, position in positions.items() if name.isdigit()]
    if not sensors or 0 in sensors:
        return False
    first_cells = [cells[0] for _, cells in rows[:_SAMPLE_ROWS] if _has_number(cells, sensors)]
    stamps = [cell for cell in first_cells if not _is_word(cell)]
    return len(first_cells) > 0 and 2 * len(stamps) >= len(first_cells)


def _continues_header(cells: list[str], positions: Mapping[str, int], is_stamped: bool) -> bool:
    """Tell whether a row above the first reading is still part of the header.

    `is_stamped` says that the rows of readings start with a number or a date.
    """
    if _is_text_line(cells, positions):
        return True
    if is_stamped and _is_word(cells[0]):  # it may number the channels, but has no readings
        return all(_WHOLE_NUMBER.fullmatch(as_written(cell)) for cell in cells if is_numeric(cell))

    wanted = {name: cells[index] for name, index in positions.items() if index < len(cells)}
    sensor_name = wanted.pop("name", "")
    if re.search(r"\w", sensor_name) and not wanted.get("x", "").strip():
        return False  # a sensor that lacks its position
    if any(_STARTS_AS_NUMBER.match(cell) for cell in wanted.values()):
        return False
    # A row of data whose readings have all failed has a number or a date in some other column.
    if any(is_numeric(cell) or is_date(cell) for cell in cells):
        texts = [unbracketed(cell) for cell in wanted.values()]
        has_unit = any(is_unit(text, ANY_READING) or is_unit(text, KINDS["x"]) for text in texts)
        return has_unit and not any(map(is_date, cells))
    # "NaN", "OL" and "+++" are failed readings, while empty cells and "---" may be in a heading.
    have_all_failed = all(is_gap(cell) and re.search(r"[\w+]", cell) for cell in wanted.values())
    return not have_all_failed


def _without_readings(
    rows: list[Row], positions: Mapping[str, int], words_are_titles: bool
) -> dict[int, str]:
    """Return the rows to leave out, as an excerpt for each row number.

    They are rows of statistics, lines of text, and blocks without numbers under such lines. A block
    that has any number stays whole, so that a second header with other units is refused. If
    `words_are_titles`, any row that starts with a word counts as one of statistics.
    """
    statistics = {}
    remarks = {}
    blocks: list[list[Row]] = []  # the rows from each line of text to the next
    for number, cells in rows:
        if not cells[0][:1].isdigit():  # this spares most rows the slower tests
            if _is_text_line(cells, positions):
                remarks[number] = _excerpt(cells)
                blocks.append([])
                continue
            if _is_statistic(cells, positions) or (words_are_titles and _is_word(cells[0])):
                statistics[number] = _excerpt(cells)
        if blocks:
            blocks[-1].append((number, cells))

    numeric_columns = [
        position for name, position in positions.items() if name not in ("time", "name", "kind")
    ]
    for block in blocks:
        if not any(_has_number(cells, numeric_columns) for _, cells in block):
            remarks |= {number: _excerpt(cells) for number, cells in block}
    if len(statistics) + len(remarks) >= len(rows):  # then the statistics are the only readings
        return remarks
    return remarks | statistics


def _is_statistic(cells: list[str], positions: Mapping[str, int]) -> bool:
    """Tell whether a row starts with a title such as "Mean", other than as a sensor's name."""
    title = next(cell for cell in cells if cell.strip())
    is_sensor_name = cells.index(title) == positions.get("name")
    return _STATISTIC.fullmatch(title) is not None and not is_sensor_name


def _masked(labels: list[str], rows: list[Row]) -> set[int]:
    """Return the numbers of the rows in which ParaView's mask is 0."""
    masked = set()
    for position, label in enumerate(labels):
        if plain_form(label) != _MASK:
            continue
        for number, cells in rows:
            if position < len(cells) and _ZERO.fullmatch(cells[position]):
                masked.add(number)
    return masked


def _is_text_line(cells: list[str], positions: Mapping[str, int]) -> bool:
    """Tell whether a row is a ruled line or a remark. Numbers with a wrong delimiter are not."""
    filled = [cell for cell in cells if cell.strip()]
    if len(filled) != 1 or is_numeric(filled[0]) or is_date(filled[0]):
        return False
    if len(cells) > 1 and cells.index(filled[0]) == positions.get("name"):
        return False
    words = re.split(r"[\s;,|]+", filled[0].strip())
    number_count = count_numeric(words)
    return number_count < 2 or 2 * number_count <= len(words)


def _is_word(cell: str) -> bool:
    """Tell whether a cell starts with a letter, and is neither a gap nor a date."""
    return cell.strip()[:1].isalpha() and not is_gap(cell) and not is_date(cell)


def _has_number(cells: list[str], positions: list[int]) -> bool:
    """Tell whether a row has a number at any of the positions."""
    return any(is_numeric(cells[position]) for position in positions if position < len(cells))


def _excerpt(cells: list[str]) -> str:
    """Quote the start of a row's first filled cell, for a message."""
    return repr(next(cell.strip() for cell in cells if cell.strip())[:24])
