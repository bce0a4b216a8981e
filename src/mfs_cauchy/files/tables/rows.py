"""This module decides which rows under a header are readings.

The others continue the header, or are left out.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

from ..units.spelling import ANY_READING, KINDS, is_unit
from .dates import is_date
from .labels import plain_form, unbracketed
from .numbers import as_written, is_gap, is_numeric
from .reshaping import Row

_STATISTIC = re.compile(
    r"(?i)\W*(average|avg|mean|median|min(imum)?|max(imum)?|range|sum|total|count|rms|var(iance)?"
    r"|st(d|andard)?[ ._]*(dev(iation)?|err(or)?)|std|sd|sigma|σ|at node"
    r"|mittel(wert)?|summe|standardabweichung|stabw|moyenne)\W*([(\[].*)?"
)
_MASK = "vtkvalidpointmask"
"""This is ParaView's column that is 0 at points outside its mesh, whose values it writes as 0."""
_SAMPLE, _MOST_NAMED = 300, 8


class SortedRows(NamedTuple):
    heading: list[Row]
    """These rows lie between the header and the first reading, as a row of units does."""
    readings: list[Row]
    warnings: list[str]


def sort_rows(labels: list[str], rows: list[Row], positions: Mapping[str, int]) -> SortedRows:
    """Separate the non-blank rows into heading and readings, and warn of those left out.

    `positions` holds the positions of the wanted columns, by name.
    """
    is_counted = _has_counted_scans(rows, positions)
    start = 0
    while start < len(rows) and _continues_header(rows[start][1], positions, is_counted):
        start += 1
    heading = rows[:start]
    rows = rows[start:]

    reasons = {number: _shown(cells) for number, cells in heading if any(map(is_numeric, cells))}
    # A word in place of a time is more likely a fault, which is refused with its row.
    reasons |= _without_readings(rows, positions, is_counted and positions.get("time") != 0)
    warnings = []
    if reasons:
        named = [f"{number} ({text})" for number, text in sorted(reasons.items())[:_MOST_NAMED]]
        more = f" and {len(reasons) - len(named)} more" * (len(reasons) > len(named))
        warnings.append(f"the row(s) {', '.join(named)}{more} are no readings, and are left out")
    masked = _masked(labels, rows)
    if masked:
        warnings.append(
            f"{len(masked)} row(s), from row {min(masked)}, have a vtkValidPointMask of 0, and "
            "are left out"
        )
    if reasons or masked:
        rows = [row for row in rows if row[0] not in reasons and row[0] not in masked]
    return SortedRows(heading, rows, warnings)


def _has_counted_scans(rows: list[Row], positions: Mapping[str, int]) -> bool:
    """Tell whether it is a logger's table whose readings each start with a number or a date."""
    sensors = [position for name, position in positions.items() if name.isdigit()]
    if not sensors or 0 in sensors:
        return False
    firsts = [cells[0] for _, cells in rows[:_SAMPLE] if _has_number(cells, sensors)]
    return 2 * sum(not _is_word(cell) for cell in firsts) >= len(firsts) > 0


def _continues_header(cells: list[str], positions: Mapping[str, int], is_counted: bool) -> bool:
    """Tell whether a row above the first reading is still part of the header."""
    if _is_text_line(cells, positions):
        return True
    if is_counted and _is_word(cells[0]):  # it may number the channels, but has no readings
        return all(
            re.fullmatch(r"\s*\d+\s*", as_written(text)) for text in cells if is_numeric(text)
        )
    known = {name: cells[place] for name, place in positions.items() if place < len(cells)}
    name = known.pop("name", "")
    if re.search(r"\w", name) and not known.get("x", "").strip():
        return False
    if any(re.match(r"\s*(?:[-+−] *)?[.,]?\d(?!/)", cell) for cell in known.values()):
        return False
    # A row of data whose readings have all failed has a number or a date in some other column.
    if any(is_numeric(cell) or is_date(cell) for cell in cells):
        texts = [unbracketed(cell) for cell in known.values()]
        has_unit = any(is_unit(text, ANY_READING) or is_unit(text, KINDS["x"]) for text in texts)
        return has_unit and not any(map(is_date, cells))
    return not all(is_gap(cell) and re.search(r"[\w+]", cell) for cell in known.values())


def _without_readings(
    rows: list[Row], positions: Mapping[str, int], is_counted: bool
) -> dict[int, str]:
    """Return the rows to leave out, as an excerpt for each row number.

    They are rows of statistics, lines of text, and blocks without numbers under such lines. A block
    that has any number stays whole, so that a second header with other units is refused.
    """
    values = [place for name, place in positions.items() if name not in ("time", "name", "kind")]
    statistics = {}
    texts = {}
    blocks: list[list[Row]] = []
    for number, cells in rows:
        if not cells[0][:1].isdigit():
            first = next(cell for cell in cells if cell.strip())
            is_a_name = cells.index(first) == positions.get("name")
            if _is_text_line(cells, positions):
                texts[number] = _shown(cells)
                blocks.append([])
                continue
            if (_STATISTIC.fullmatch(first) and not is_a_name) or (
                is_counted and _is_word(cells[0])
            ):
                statistics[number] = _shown(cells)
        if blocks:
            blocks[-1].append((number, cells))
    for block in blocks:
        if not any(_has_number(cells, values) for _, cells in block):
            texts |= {number: _shown(cells) for number, cells in block}
    return texts | (statistics if len(statistics) + len(texts) < len(rows) else {})


def _masked(labels: list[str], rows: list[Row]) -> set[int]:
    """Return the numbers of the rows in which ParaView's mask is 0."""
    places = [place for place, label in enumerate(labels) if plain_form(label) == _MASK]
    return {
        number
        for place in places
        for number, cells in rows
        if place < len(cells) and re.fullmatch(r"\s*0([.,]0*)?([eE]\+?0+)?\s*", cells[place])
    }


def _is_text_line(cells: list[str], positions: Mapping[str, int]) -> bool:
    """Tell whether a row is a ruled line or a remark. Numbers with a wrong delimiter are not."""
    filled = [cell for cell in cells if cell.strip()]
    if len(filled) != 1 or is_numeric(filled[0]) or is_date(filled[0]):
        return False
    if len(cells) > 1 and cells.index(filled[0]) == positions.get("name"):
        return False
    words = re.split(r"[\s;,|]+", filled[0].strip())
    numbers = sum(map(is_numeric, words))
    return numbers < 2 or 2 * numbers <= len(words)


def _is_word(cell: str) -> bool:
    return cell.strip()[:1].isalpha() and not is_gap(cell) and not is_date(cell)


def _has_number(cells: list[str], positions: list[int]) -> bool:
    return any(is_numeric(cells[place]) for place in positions if place < len(cells))


def _shown(cells: list[str]) -> str:
    """Quote the start of a row's first filled cell, for a message."""
    return repr(next(cell.strip() for cell in cells if cell.strip())[:24])
