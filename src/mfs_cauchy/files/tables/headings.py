"""This module reads the units that a table states outside its labels.

They may stand in a row of units, in a line of text near the header, or in a column of units.
"""

import re
from collections.abc import Iterator, Mapping, Sequence

from ...errors import InputError
from ..units.given import kind_of
from ..units.spelling import ANY_READING, KINDS, is_unit, read_unit
from .columns import kind_for
from .labels import as_unit, split_unit, unbracketed
from .numbers import as_written, is_numeric
from .reshaping import Row
from .table import Table

UNIT_WORD = re.compile(r"(?i)\W*(units?|einheit(en)?)\W*")
_WORDS = {
    "x": r"lengths?|coordinates?|positions?|locations?|dimensions?|distances?|geometry",
    "u": r"temp(?:erat\w+|s|\.)?|potentials?|voltages?|(?-i:T|u)",
    "flux": r"(?:heat\s*)?flux(?:es)?",
    "time": r"times?",
}
_QUANTITY = rf"\b(?:{'|'.join(_WORDS.values())})"
_UNIT_LINE = re.compile(
    rf"(?i)(?:^\W*|(?P<before>{_QUANTITY})[\s_]*)(?:units?|einheit(?:en)?)\b"
    rf"(?:\s+of\s+(?P<after>{_QUANTITY}))?\"?(?:\s*[:=,;\t]|(?(before)\s|(?!)))(?P<rest>.*)"
)
"""This matches a line such as "Unit: °F" or "% Length unit: mm"."""
_PHRASE = re.compile(
    rf"(?i)({_QUANTITY})\s+(?:are\s+|is\s+)?in\s+([^\t,;)]+?)\.?(?=\s*(?:[\t,;)]|$))"
)
"""This matches a phrase such as "All temperatures in °F"."""
_ROWS_NEAR = 8


def add_stated_units(
    table: Table, positions: Mapping[str, int], above: Sequence[Row], below: Sequence[Row]
) -> None:
    """Give each column that has no unit the one that the rows above or below the header state."""
    positions = {name: place for name, place in positions.items() if kind_for(name)}
    row = _row_of_units(positions, above, below)
    number, cells = row or (0, [])
    for name, place in positions.items():
        text = as_unit(unbracketed(as_written(cells[place]))) if place < len(cells) else ""
        if not UNIT_WORD.fullmatch(text):
            _state(table, name, text, f"row {number}")
    add_units_in_lines(table, list(positions), [line for line in [*above, *below] if line != row])
    for label, column in table.others.items():
        if UNIT_WORD.fullmatch(label):
            _add_column_of_units(table, list(positions), label, list(column))


def add_units_in_lines(table: Table, names: Sequence[str], lines: Sequence[Row]) -> None:
    """Give the columns `names` the units that lines state for a quantity, not for one column."""
    for number, cells in lines:
        for quantity, text in _statements(cells):
            add_unit(table, names, quantity, text, f"row {number}")


def states_only_a_unit(cells: list[str]) -> bool:
    """Tell whether a line is one such as "Unit: °F", of which nothing is left once that is read."""
    return sum(map(bool, cells)) <= 2 and len(list(_statements(cells))) == 1


def _add_column_of_units(table: Table, names: list[str], label: str, cells: list[str]) -> None:
    """Apply the unit in a column of units. Only a list of sensors may have several there."""
    texts = list(dict.fromkeys(filter(None, (as_unit(cell.strip()) for cell in cells))))
    if len(texts) == 1:
        add_unit(table, names, None, texts[0], f"the column '{label}'")
    elif texts and "name" not in table.columns:  # a list of sensors may give each its own
        raise InputError(
            f"{table.path}: the column '{label}' has both {texts[0]} and {texts[1]}; bring all "
            "rows to one unit, and put it in the header"
        )


def _row_of_units(
    positions: Mapping[str, int], above: Sequence[Row], below: Sequence[Row]
) -> Row | None:
    """Return the row of units, or None.

    It is a row labelled as such, or else one that holds units, or else the first row below the
    header if that has no numbers.
    """
    near = [*below, *reversed(above[-_ROWS_NEAR:])]
    wide = [row for row in near if len(row[1]) > max(positions.values(), default=0)]
    for number, cells in wide:
        is_called = re.search(r"(?i)(?<![a-z])(units?|einheit)", cells[0])
        if is_called and sum(map(bool, cells)) != 2:  # as it is in "Unit: °F"
            return number, cells
    for number, cells in [*below, *(row for row in wide if row not in below)]:
        texts = {name: unbracketed(cells[at]) for name, at in positions.items() if at < len(cells)}
        count = sum(is_unit(text, kind_for(name) or ANY_READING) for name, text in texts.items())
        if count and ((number, cells) in below or 2 * count > len(positions)):
            return number, cells
    for number, cells in below[:1]:
        if (
            len(cells) > 1
            and not any(map(is_numeric, cells))
            and not _UNIT_LINE.match("\t".join(cells))
        ):
            return number, cells
    return None


def _statements(cells: list[str]) -> Iterator[tuple[str | None, str]]:
    """Yield each unit in a line, with the quantity that the line names for it, if any."""
    line = "\t".join(cells)
    match = _UNIT_LINE.search(line)
    if match:
        for piece in re.split(r"[,;\t]", match["rest"]):
            *named, text = re.split(r"[:=]|\sin\s+(?=\S)", piece)
            word = match["before"] or match["after"] or "".join(named)
            yield _quantity_called(word.strip()), as_unit(unbracketed(text.strip(" '")))
        return
    for word, text in _PHRASE.findall(line):
        quantity = _quantity_called(word)
        if quantity and is_unit(text, KINDS[quantity]):
            yield quantity, text
    for cell in () if any(map(is_numeric, cells)) else cells:  # "Temperature (°F)" over the names
        stem, text = split_unit(cell.strip(" #%"))
        if _quantity_called(stem):
            yield _quantity_called(stem), text


def _quantity_called(word: str) -> str | None:
    for quantity, pattern in _WORDS.items():
        if re.fullmatch(f"(?i){pattern}", word):
            return quantity
    return None


def add_unit(
    table: Table, names: Sequence[str], quantity: str | None, text: str, place: str
) -> None:
    """Give a unit to those of the columns `names` that hold the quantity.

    If no quantity is named, the unit's dimension decides. Failing that, the quantity is that of the
    first column without a unit, with the coordinates last.
    """
    if not text:
        return
    if not names or any(name.isdigit() for name in names) or "name" in table.columns:
        names = [*names, "u", "dudn", "flux"]  # for the sensors of each kind
    names = [name for name in names if kind_for(name) and not re.search(r"std$|\d", name)]
    if quantity is None:
        fitting = [name for name in names if is_unit(text, kind_of(name))]
        lacking = [name for name in names if name not in table.units and name != "time"]
        lacking.sort(key=lambda name: name in ("x", "y", "z"))
        quantity = next(iter(fitting or lacking), None)
    for name in names:
        if quantity and kind_of(name) == kind_of(quantity):
            _state(table, name, text, place)


def _state(table: Table, name: str, text: str, place: str) -> None:
    """Record a column's unit. An earlier one stays, unless only the new one is understood."""
    kind = kind_for(name)
    former = table.units.get(name)
    assert kind is not None
    if not text or text == former:
        return
    if former is None or (not read_unit(former, kind).is_understood and is_unit(text, kind)):
        table.units[name] = text
        table.unit_places[name] = place
    elif is_unit(text, kind) and read_unit(text, kind) != read_unit(former, kind):
        table.warn(
            f"{table.labels.get(name, name)} is taken to be in {former}, though {place} says {text}"
        )
