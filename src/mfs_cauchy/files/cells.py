"""From rows of text cells to named columns."""

import re
from pathlib import Path

import numpy as np

from ..errors import InputError
from .numbers import to_columns
from .table import Request, Table

HEADER_DEPTH = 200
"""The header must lie within this many lines of the top."""
Row = tuple[int, list[str]]
"""A row's number in the file, and its cells."""

_NUMERIC = re.compile(r"\s*[-+−]?[.,]?\d([\d.,]|[\s'’](?=\d{3}\b))*([eEdD][-+−]?\d+)?\s*")


def is_numeric(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell) is not None


def find_header(
    path: Path, readings: list[list[list[str]]], request: Request
) -> tuple[int, int, list[str]]:
    """How many lines precede the data, which reading of a line is right, and the columns' labels.

    Each line comes with its readings: its cells under each possible delimiter.
    """
    header, nearest, numbers = None, None, None
    for index, line in enumerate(readings):
        names = [{request.match(cell)[0] for cell in cells} - {None} for cells in line]
        choice = max(range(len(line)), key=lambda i: len(names[i]))
        if names[choice] >= set(request.required):
            header = (index + 1, choice, line[choice])  # a later one wins: this may be a title
        elif names[choice] and (nearest is None or len(names[choice]) >= len(nearest[1])):
            nearest = (index + 1, names[choice], line[choice])
        elif header and any(sum(map(is_numeric, cells)) >= 2 for cells in line[header[1] :]):
            break
        for choice, cells in enumerate(line):
            filled = [cell for cell in cells if cell.strip()]
            if numbers is None and len(filled) > 1 and all(map(is_numeric, filled)):
                numbers = (index, choice, len(filled))
    if header:
        return header
    if numbers and list(request.required) == ["x", "y"] and numbers[2] <= 3:
        start, choice, width = numbers
        above = [line[choice] for line in readings[:start] if any(line[choice])][-1:]
        # A line of the same width names other columns, or is a first row with a fault.
        if not above or sum(map(bool, above[0])) != width:
            return start, choice, list("xyz"[:width])
    needed = ", ".join(request.required)
    if nearest:
        missing = next(name for name in request.required if name not in nearest[1])
        raise InputError(
            f"{path}, row {nearest[0]}: no column '{missing}' among "
            f"{', '.join(map(repr, nearest[2]))[:200]}; the header needs {needed}"
        )
    raise InputError(f"{path}: found no header that names the columns {needed}")


def table_from_cells(
    path: Path, header: Row, rows: list[Row], request: Request, semicolons: bool = False
) -> Table:
    labels = header[1]
    rows = [row for row in rows if row[1] != labels and "".join(row[1]).strip()]
    if _has_unnamed_index(labels, rows):
        labels = ["", *labels]
    positions, units, ignored = {}, {}, []
    for position, label in enumerate(labels):
        name, unit = request.match(label)
        if name in positions:
            raise InputError(f"{path}, row {header[0]}: the column {name} appears twice")
        if name:
            positions[name], units[name] = position, unit
        elif label.strip():
            ignored.append(label.strip())
    while rows and _is_units(rows[0][1], positions):
        cells = rows.pop(0)[1] + [""] * len(labels)
        units = {name: units[name] or cells[i].strip(" []()-=:") for name, i in positions.items()}
    for number, cells in rows:
        if len(cells) > len(labels) and "".join(cells[len(labels) :]).strip():
            raise InputError(
                f"{path}, row {number}: {len(cells)} cells under {len(labels)} columns; "
                "is a comma both the delimiter and the decimal mark?"
            )
    texts = {
        name: [cells[position] if position < len(cells) else "" for _, cells in rows]
        for name, position in positions.items()
    }
    numbers = np.array([number for number, _ in rows], int)
    table = Table(path, {}, numbers, {name: unit for name, unit in units.items() if unit}, ignored)
    with table.blamed():
        table.columns = to_columns(texts, request.decimal, semicolons)
    return table


def _has_unnamed_index(labels: list[str], rows: list[Row]) -> bool:
    """As R writes it: one cell more than the header has, and the first counts the rows."""
    if not rows or any(len(cells) != len(labels) + 1 for _, cells in rows):
        return False
    first = [cells[0].strip() for _, cells in rows]
    return any(first == [str(i + start) for i in range(len(rows))] for start in (0, 1))


def _is_units(cells: list[str], positions: dict[str, int]) -> bool:
    """A row of units, or a rule, under the header: no known column has a number."""
    known = [cells[i] for i in positions.values() if i < len(cells)]
    return not any(re.match(r"\s*[-+−]?[.,]?\d(?!/)", cell) for cell in known)
