"""This module finds the header among rows of text cells, and turns them into named columns."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ...errors import InputError
from .columns import Column, NoHeaderError, Request
from .dates import is_date
from .headings import add_stated_units
from .labels import is_time
from .numbers import as_written, is_numeric, to_columns
from .reshaping import Row, unstacked, without_twins
from .rows import sort_rows
from .table import Table
from .timing import as_plain_times, fill_times, has_dates

HEADER_DEPTH = 200
"""The header must lie within this many lines of the top."""
_TEXTS = ("name", "kind")


def find_header(
    path: Path, readings: Iterable[list[list[str]]], request: Request
) -> tuple[int, int, list[str]]:
    """Return the number of lines before the data, the index of the right split, and the labels.

    `readings` holds, for each line, its cells as split at each possible delimiter. Where only x and
    y are required, two or three columns of numbers without a header are taken as x, y and z.
    """
    header = None
    nearest = None
    numbers = None
    most = 0
    above: list[list[str]] = []
    for index, line in enumerate(readings):
        names = [request.matches(cells) for cells in line]
        # Cutting a logger's long labels into words may turn up a "time", but no more sensors.
        counts = [sum(map(str.isdigit, matched)) or len(matched) for matched in names]
        choice = counts.index(max(counts))
        n_matched = len(names[choice])
        if request.accepts(names[choice]) and not (request.sensors and n_matched <= most):
            header, most = (index + 1, choice, line[choice]), n_matched  # an earlier may be a title
        elif header and any(sum(map(is_numeric, cells)) >= 2 for cells in line[header[1] :]):
            break
        elif n_matched and (nearest is None or n_matched >= len(nearest[1])):
            nearest = (index + 1, names[choice], line[choice])
        for choice, cells in enumerate(line):
            filled = [cell for cell in cells if cell.strip()]
            if numbers is None and len(filled) > 1 and all(map(is_numeric, filled)):
                numbers = (index, choice, len(filled), above[choice] if above else [])
        above = line if any(line[0]) else above
    if header:
        return header
    if numbers and list(request.required) == ["x", "y"] and numbers[2] <= 3:
        start, choice, width, before = numbers
        # A line of the same width names other columns, or is a first row with a fault.
        if sum(map(bool, before)) != width:
            return start, choice, list("xyz"[:width])
    if nearest:
        raise request.lacking(f"{path}, row {nearest[0]}", nearest[2])
    if numbers and sum(map(bool, numbers[3])) >= numbers[2]:
        raise request.lacking(f"{path}, row {numbers[0]}", numbers[3])
    if request.sensors:
        raise NoHeaderError(f"{path}: found no header that names the sensors")
    raise NoHeaderError(
        f"{path}: found no header that names the columns {', '.join(request.required)}"
    )


def table_from_cells(
    path: Path,
    header: Row,
    rows: list[Row],
    request: Request,
    above: Sequence[Row] = (),
    semicolons: bool = False,
) -> Table:
    """Return the table of the rows under a header. The lines `above` it may state units."""
    labels = header[1]
    rows = [row for row in rows if row[1] != labels and "".join(row[1]).strip()]
    if _has_unnamed_index(labels, rows):
        labels = ["", *labels]
    if request.is_for_data and above and above[-1][0] == header[0] - 1:
        labels = _with_time_from_above(labels, above[-1][1])
    positions = {name: first.position for name, (first, *_) in request.matches(labels).items()}
    heading, rows, warnings = sort_rows(labels, rows, positions)
    if request.is_for_data and rows and not any(map(is_time, labels)):
        labels, of_time = _with_time_named(labels, rows, request)
        warnings += of_time
    labels, rows = unstacked(path, (header[0], without_twins(labels, rows, request)), rows, request)
    try:
        columns = request.resolve(labels, [cells for _, cells in heading])
    except InputError as error:
        raise InputError(f"{path}, row {header[0]}: {error}") from None
    table = _table(path, labels, rows, columns)
    for warning in warnings:
        table.warn(warning)
    positions = {name: column.position for name, column in columns.items()}
    add_stated_units(table, positions, above, heading)
    with table.error_context():
        _parse(table, request, semicolons)
    for name, column in columns.items():
        if column.sign < 0 and table.columns[name].dtype == float:
            table.columns[name] = -table.columns[name]
    return table


def _table(path: Path, labels: list[str], rows: list[Row], columns: dict[str, Column]) -> Table:
    """Return the table with its cells still as text."""
    for number, cells in rows:
        if len(cells) > len(labels) and "".join(cells[len(labels) :]).strip():
            raise InputError(
                f"{path}, row {number}: {len(cells)} cells under {len(labels)} columns; "
                "is a comma both the delimiter and the decimal mark?"
            )
        cells += [""] * (len(labels) - len(cells))
    every = list(zip(*(cells for _, cells in rows), strict=False)) or [()] * len(labels)
    used = {column.position for column in columns.values()}
    others = {
        label.strip(): np.array(every[position], object)
        for position, label in enumerate(map(as_written, labels))
        if position not in used and label.strip()
    }
    numbers = np.array([number for number, _ in rows], int)
    table = Table(path, {}, numbers, others=others)
    for name, (position, unit, _) in columns.items():
        table.columns[name] = np.array(every[position], object)
        table.labels[name] = as_written(labels[position]).strip()
        if unit:
            table.units[name] = unit
    return table


def _parse(table: Table, request: Request, semicolons: bool) -> None:
    """Convert the table's text cells in place to numbers, times and names."""
    texts = {name: cells.tolist() for name, cells in table.columns.items()}
    for name in texts.keys() & _TEXTS:
        cells = [as_written(cell).strip() for cell in texts.pop(name)]
        table.columns[name] = np.array(cells, object)
    if "time" in texts:
        texts["time"] = as_plain_times(texts["time"])
        if has_dates(texts["time"]):
            fill_times(table, texts.pop("time"), request)
    labels = {str(index): name for index, name in enumerate(request.sensors)}
    readings = set(filter(request.is_reading, texts))
    table.columns |= to_columns(texts, request.decimal, semicolons, labels, readings)


def _has_unnamed_index(labels: list[str], rows: list[Row]) -> bool:
    """Tell whether each row starts with a row number that has no label, as R writes it."""
    if not rows or any(len(cells) != len(labels) + 1 for _, cells in rows):
        return False
    first = [cells[0].strip() for _, cells in rows]
    return any(first == [str(i + start) for i in range(len(rows))] for start in (0, 1))


def _with_time_from_above(labels: list[str], above: list[str]) -> list[str]:
    """Fill in the time's label, which may span both rows of a header."""
    above = above + [""] * len(labels)
    return [
        over if not label.strip() and is_time(over) else label
        for label, over in zip(labels, above, strict=False)
    ]


def _with_time_named(
    labels: list[str], rows: list[Row], request: Request
) -> tuple[list[str], list[str]]:
    """Return the labels, with an unlabelled first column called time if it is one, and warnings.

    It is the time if it starts with a date or, in a logger's table, holds distinct numbers that are
    not a row index.
    """
    if not labels or labels[0].strip() or "time" in request.headers:
        return labels, []
    if is_date(rows[0][1][0]):
        return ["time", *labels[1:]], []
    cells = [as_written(row[0]).strip() for _, row in rows]
    if not request.sensors or len(rows) < 2 or not any(cells):
        return labels, []
    if all(map(str.isdigit, cells)) and set(np.diff(list(map(int, cells)))) == {1}:
        return labels, []
    if all(map(is_numeric, cells)) and len(set(cells)) == len(cells):
        return ["time", *labels[1:]], ["the first column has no label, and is taken as the time"]
    return labels, ["the first column has no label and is not used, so the frames are counted"]
