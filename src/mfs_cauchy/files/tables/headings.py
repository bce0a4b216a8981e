"""This module reads the units that a table states outside its labels.

They may stand in a row of units, in a line of text near the header, or in a column of units. The
readers of tables, matrices and images call it to complete `Table.units`, which maps our name for a
column ("x", "u", or "0", "1", … for a logger's sensors) to the text of its unit.

A `Row` is the pair (its number in the file, its cells). A `Kind` says which dimensions a unit may
have: `kind_for(name)` gives a column's, or None if the column takes no unit, and
`is_unit(text, kind)` tells whether a text is a known unit of that kind.
"""

import re
from collections.abc import Iterator, Mapping, Sequence

from ...errors import InputError
from ..units.given import kind_of
from ..units.spelling import ANY_READING, KINDS, is_unit, read_unit
from .columns import kind_for
from .labels import as_unit, split_unit, unbracketed
from .numbers import as_written, count_filled, is_numeric
from .reshaping import Row
from .table import Table

UNIT_WORD = re.compile(r"(?i)\W*(units?|einheit(en)?)\W*")
"""This matches a cell that holds only the word for a unit, such as "Units:" or "[Einheit]"."""
_MENTIONS_UNITS = re.compile(r"(?i)(?<![a-z])(units?|einheit)")
"""This finds that word within a cell, as in "Y_Unit_Label"."""
_QUANTITY_WORDS = {
    "x": r"lengths?|coordinates?|positions?|locations?|dimensions?|distances?|geometry",
    "u": r"temp(?:erat\w+|s|\.)?|potentials?|voltages?|(?-i:T|u)",
    "flux": r"(?:heat\s*)?flux(?:es)?",
    "time": r"times?",
}
"""These patterns match a file's words for each quantity, such as "Coordinates" or "Temp."."""
_QUANTITY = rf"\b(?:{'|'.join(_QUANTITY_WORDS.values())})"
_UNIT_LINE = re.compile(
    # The line's start or a quantity comes first, and then the word for a unit.
    rf"(?i)(?:^\W*|(?P<before>{_QUANTITY})[\s_]*)(?:units?|einheit(?:en)?)\b"
    rf"(?:\s+of\s+(?P<after>{_QUANTITY}))?\"?"
    # A separator follows. A space will do only if a quantity came first.
    r"(?:\s*[:=,;\t]|(?(before)\s|(?!)))(?P<rest>.*)"
)
"""This matches a line such as "Unit: °F", "% Length unit: mm" or "Units of time = s"."""
_BEFORE_UNIT = re.compile(r"[:=]|\sin\s+(?=\S)")
"""This matches what separates a quantity from its unit, in "length=mm" or "length in mm"."""
_PHRASE = re.compile(
    rf"(?i)({_QUANTITY})\s+(?:are\s+|is\s+)?in\s+([^\t,;)]+?)\.?(?=\s*(?:[\t,;)]|$))"
)
"""This matches a phrase such as "All temperatures in °F"."""
_ROWS_NEAR = 8
"""A row of units is sought at most this many rows above the header."""


def add_stated_units(
    table: Table, positions: Mapping[str, int], above: Sequence[Row], below: Sequence[Row]
) -> None:
    """Give each column that has no unit the one that the file states elsewhere.

    Args:
        positions: each wanted column's position in a row, by name.
        above: the rows above the header.
        below: the rows between the header and the data.
    """
    positions = {name: position for name, position in positions.items() if kind_for(name)}
    names = list(positions)

    unit_row = _row_of_units(positions, above, below)
    if unit_row:
        number, cells = unit_row
        for name, cell in _cells_by_name(cells, positions).items():
            text = as_unit(unbracketed(as_written(cell)))
            if not UNIT_WORD.fullmatch(text):
                _record_unit(table, name, text, f"row {number}")

    other_rows = [row for row in [*above, *below] if row != unit_row]
    add_units_in_lines(table, names, other_rows)

    for label, column in table.others.items():
        if UNIT_WORD.fullmatch(label):
            _add_column_of_units(table, names, label, list(column))


def _cells_by_name(cells: list[str], positions: Mapping[str, int]) -> dict[str, str]:
    """Return a row's cell in each of the wanted columns that it reaches."""
    return {name: cells[position] for name, position in positions.items() if position < len(cells)}


def add_units_in_lines(table: Table, names: Sequence[str], lines: Sequence[Row]) -> None:
    """Give the columns `names` the units that lines state for a quantity, not for one column."""
    for number, cells in lines:
        for quantity, text in _units_in_line(cells):
            add_unit(table, names, quantity, text, f"row {number}")


def states_only_a_unit(cells: list[str]) -> bool:
    """Tell whether a line is one such as "Unit: °F", of which nothing is left once that is read."""
    return count_filled(cells) <= 2 and len(list(_units_in_line(cells))) == 1


def _add_column_of_units(table: Table, names: list[str], label: str, cells: list[str]) -> None:
    """Apply the unit in a column of units. Only a list of sensors may have several there."""
    distinct = dict.fromkeys(as_unit(cell.strip()) for cell in cells)
    texts = [text for text in distinct if text]
    if len(texts) == 1:
        add_unit(table, names, None, texts[0], f"the column '{label}'")
    elif texts and "name" not in table.columns:  # a list of sensors has the column `name`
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
    last_position = max(positions.values(), default=0)
    near = [*below, *reversed(above[-_ROWS_NEAR:])]
    wide_enough = [(number, cells) for number, cells in near if len(cells) > last_position]
    for number, cells in wide_enough:
        # A row of two cells, such as "Unit:" and "°F", is not aligned with the columns.
        if _MENTIONS_UNITS.search(cells[0]) and count_filled(cells) != 2:
            return number, cells

    # Below the header one unit is enough. Above it, most of the columns must have one.
    for number, cells in below:
        if _count_units(cells, positions) > 0:
            return number, cells
    for number, cells in wide_enough:
        if (number, cells) not in below and 2 * _count_units(cells, positions) > len(positions):
            return number, cells

    if below:
        number, cells = below[0]
        is_words = len(cells) > 1 and not any(map(is_numeric, cells))
        if is_words and not _UNIT_LINE.match("\t".join(cells)):
            return number, cells
    return None


def _count_units(cells: list[str], positions: Mapping[str, int]) -> int:
    """Count the wanted columns in which a row has a unit that suits the column."""
    return sum(
        is_unit(unbracketed(cell), kind_for(name) or ANY_READING)
        for name, cell in _cells_by_name(cells, positions).items()
    )


def _units_in_line(cells: list[str]) -> Iterator[tuple[str | None, str]]:
    """Yield each unit in a line, with the quantity that the line names for it, if any."""
    line = "\t".join(cells)
    match = _UNIT_LINE.search(line)
    if match:
        for piece in re.split(r"[,;\t]", match["rest"]):
            *words_before, text = _BEFORE_UNIT.split(piece)
            word = match["before"] or match["after"] or "".join(words_before)
            unit = as_unit(unbracketed(text.strip(" '")))
            yield _quantity_called(word.strip()), unit
        return
    for word, text in _PHRASE.findall(line):
        quantity = _quantity_called(word)
        if quantity and is_unit(text, KINDS[quantity]):
            yield quantity, text
    if any(map(is_numeric, cells)):
        return
    for cell in cells:  # a title such as "Temperature (°F)" may stand over the sensors' names
        stem, text = split_unit(cell.strip(" #%"))
        quantity = _quantity_called(stem)
        if quantity:
            yield quantity, text


def _quantity_called(word: str) -> str | None:
    """Return the quantity ("x", "u", "flux" or "time") that a file's word means, or None."""
    for quantity, pattern in _QUANTITY_WORDS.items():
        if re.fullmatch(f"(?i){pattern}", word):
            return quantity
    return None


def add_unit(
    table: Table, names: Sequence[str], quantity: str | None, text: str, place: str
) -> None:
    """Give the unit `text` to those of the columns `names` that hold the quantity.

    If `quantity` is None, it is inferred. `place` says where the unit stands, for messages.
    """
    if not text:
        return
    # A matrix, a logger's table and a list of sensors do not show which quantity each sensor reads.
    # So the unit is recorded under the quantity's name, and serves all of its sensors.
    if not names or any(name.isdigit() for name in names) or "name" in table.columns:
        names = [*names, "u", "dudn", "flux"]
    # That leaves out the sensors' columns, such as "0", and standard deviations, such as "u_std".
    names = [name for name in names if kind_for(name) and not re.search(r"std$|\d", name)]
    if quantity is None:
        quantity = _inferred_quantity(table, names, text)
    for name in names:
        if quantity and kind_of(name) == kind_of(quantity):
            _record_unit(table, name, text, place)


def _inferred_quantity(table: Table, names: Sequence[str], text: str) -> str | None:
    """Return the column for which a unit is meant, where the file does not say.

    The unit's dimension decides. Failing that, it is the first column without a unit, with the
    coordinates last.
    """
    fitting = [name for name in names if is_unit(text, kind_of(name))]
    if fitting:
        return fitting[0]
    lacking = [name for name in names if name not in table.units and name != "time"]
    lacking.sort(key=lambda name: name in ("x", "y", "z"))
    return lacking[0] if lacking else None


def _record_unit(table: Table, name: str, text: str, place: str) -> None:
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
