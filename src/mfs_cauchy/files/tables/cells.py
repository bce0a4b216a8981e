"""This module finds the header among rows of text cells, and turns the rows into named columns.

The readers of text files and of workbooks call `find_header`, and then `table_from_cells`.

A `Row` is the pair (its number in the file, its cells). A label is the file's text for a column,
such as "Temp [°C]", and a name is ours, such as "u". The `Request` lists the wanted names, and its
method `matches` maps each to the columns whose labels fit it. A data logger's table has a column
for each sensor, and those get the names "0", "1" and so on.
"""

from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from .columns import Column, NoHeaderError, Request
from .dates import is_date
from .headings import add_stated_units
from .labels import is_time
from .numbers import as_written, count_filled, has_two_numbers, is_numeric, to_columns
from .reshaping import Row, times_as_rows, without_duplicates
from .rows import sort_rows
from .table import Table
from .timing import as_plain_times, fill_times, has_dates

HEADER_DEPTH = 200
"""The header must lie within this many lines of the top."""
_TEXT_COLUMNS = ("name", "kind")
"""These columns hold words, and are not converted to numbers."""


class Header(NamedTuple):
    """A header says where the data start, and what their columns are called."""

    start: int
    """This is the number of lines before the data, and so the header's row number from 1."""
    split_index: int
    """This says which of the ways to split a line gives the labels."""
    labels: list[str]


class _NumericLine(NamedTuple):
    """A numeric line holds nothing but numbers, and so may be the first row of data."""

    start: int
    """This is the number of lines before it."""
    split_index: int
    width: int
    """This is the number of its filled cells."""
    cells_above: list[str]
    """These are the cells of the last line above it that is not blank."""


def find_header(path: Path, lines: Iterable[list[list[str]]], request: Request) -> Header:
    """Return the header, which is the last line before the data that has the wanted labels.

    `lines` holds, for each line, a list of its cells for each delimiter that is tried.
    """
    header = None
    matched_in_header = 0
    nearest_miss = None
    matched_in_nearest_miss = 0
    first_numbers = None
    previous_splits: list[list[str]] = []
    for index, splits in enumerate(lines):
        matches = [request.matches(cells) for cells in splits]
        scores = [_score(matched) for matched in matches]
        best = scores.index(max(scores))
        matched = matches[best]
        candidate = Header(index + 1, best, splits[best])

        # A later line replaces an earlier one, which may be a title. In a logger's table it must
        # also match more columns.
        may_replace = not request.sensors or len(matched) > matched_in_header
        if request.accepts(matched) and may_replace:
            header = candidate
            matched_in_header = len(matched)
        elif header and any(map(has_two_numbers, splits[header.split_index :])):
            break  # the data have begun
        elif matched and len(matched) >= matched_in_nearest_miss:
            nearest_miss = candidate
            matched_in_nearest_miss = len(matched)

        if first_numbers is None:
            first_numbers = _as_numeric_line(index, splits, previous_splits)
        if any(splits[0]):
            previous_splits = splits

    if header:
        return header
    if first_numbers and _is_bare_coordinates(first_numbers, request):
        labels = list("xyz"[: first_numbers.width])
        return Header(first_numbers.start, first_numbers.split_index, labels)
    raise _missing_header(path, request, nearest_miss, first_numbers)


def _score(matched_names: Collection[str]) -> int:
    """Rate a split of a line by the sensors that it names or, without any, by all its matches.

    Cutting a logger's long labels into words may turn up a "time", but no more sensors.
    """
    sensor_count = sum(name.isdigit() for name in matched_names)
    return sensor_count or len(matched_names)


def _as_numeric_line(
    index: int, splits: list[list[str]], previous_splits: list[list[str]]
) -> _NumericLine | None:
    """Describe a line by its first split that gives two or more numbers and nothing else."""
    for split_index, cells in enumerate(splits):
        filled = [cell for cell in cells if cell.strip()]
        if len(filled) > 1 and all(map(is_numeric, filled)):
            cells_above = previous_splits[split_index] if previous_splits else []
            return _NumericLine(index, split_index, len(filled), cells_above)
    return None


def _is_bare_coordinates(line: _NumericLine, request: Request) -> bool:
    """Tell whether two or three columns of numbers without a header may be taken as x, y and z."""
    if list(request.required) != ["x", "y"] or line.width > 3:
        return False
    # A line of the same width above them names other columns, or is a first row with a fault.
    return count_filled(line.cells_above) != line.width


def _missing_header(
    path: Path, request: Request, nearest_miss: Header | None, numbers: _NumericLine | None
) -> NoHeaderError:
    """Return the error for a file without a header. It quotes the line most like one, if any."""
    if nearest_miss:
        return request.missing_column_error(
            f"{path}, row {nearest_miss.start}", nearest_miss.labels
        )
    if numbers and count_filled(numbers.cells_above) >= numbers.width:
        return request.missing_column_error(f"{path}, row {numbers.start}", numbers.cells_above)
    if request.sensors:
        return NoHeaderError(f"{path}: found no header that names the sensors")
    return NoHeaderError(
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
    """Return the table of the rows under a header.

    Args:
        above: the lines above the header, which may state units.
        semicolons: whether the cells were separated by semicolons, which hints at decimal commas.
    """
    header_number, labels = header
    rows = [row for row in rows if not _is_blank_or_header(row, labels)]

    # Complete the labels, and set aside the rows that are no readings.
    if _has_unnamed_index(labels, rows):
        labels = ["", *labels]
    if request.is_for_data and above:
        number_above, cells_above = above[-1]
        if number_above == header_number - 1:
            labels = _with_time_from_above(labels, cells_above)
    heading, rows, warnings = sort_rows(labels, rows, request.first_positions(labels))
    if request.is_for_data and rows and not any(map(is_time, labels)):
        labels, time_warnings = _with_time_named(labels, rows, request)
        warnings += time_warnings

    # Find the one column for each name.
    labels = without_duplicates(labels, rows, request)
    labels, rows = times_as_rows(path, (header_number, labels), rows, request)
    try:
        columns = request.resolve(labels, [cells for _, cells in heading])
    except InputError as error:
        raise InputError(f"{path}, row {header_number}: {error}") from None

    table = _text_table(path, labels, rows, columns)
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


def _is_blank_or_header(row: Row, labels: list[str]) -> bool:
    """Tell whether a row is blank, or repeats the header."""
    _, cells = row
    return cells == labels or not "".join(cells).strip()


def _text_table(
    path: Path, labels: list[str], rows: list[Row], columns: dict[str, Column]
) -> Table:
    """Return the table with its cells still as text. Short rows are padded in place."""
    width = len(labels)
    for number, cells in rows:
        if len(cells) > width and "".join(cells[width:]).strip():
            raise InputError(
                f"{path}, row {number}: {len(cells)} cells under {width} columns; "
                "is a comma both the delimiter and the decimal mark?"
            )
        cells += [""] * (width - len(cells))
    by_column = list(zip(*(cells for _, cells in rows), strict=False))
    if not by_column:
        by_column = [()] * width

    used = {column.position for column in columns.values()}
    others = {
        label.strip(): np.array(by_column[position], object)
        for position, label in enumerate(map(as_written, labels))
        if position not in used and label.strip()
    }
    row_numbers = np.array([number for number, _ in rows], int)
    table = Table(path, {}, row_numbers, others=others)
    for name, column in columns.items():
        table.columns[name] = np.array(by_column[column.position], object)
        table.labels[name] = as_written(labels[column.position]).strip()
        if column.unit:
            table.units[name] = column.unit
    return table


def _parse(table: Table, request: Request, semicolons: bool) -> None:
    """Convert the table's text cells in place to numbers, times and names."""
    texts = {name: cells.tolist() for name, cells in table.columns.items()}
    for name in texts.keys() & _TEXT_COLUMNS:
        cells = [as_written(cell).strip() for cell in texts.pop(name)]
        table.columns[name] = np.array(cells, object)
    if "time" in texts:
        texts["time"] = as_plain_times(texts["time"])
        if has_dates(texts["time"]):
            fill_times(table, texts.pop("time"), request)
    sensor_labels = {str(index): sensor for index, sensor in enumerate(request.sensors)}
    readings = set(filter(request.is_reading, texts))
    table.columns |= to_columns(texts, request.decimal, semicolons, sensor_labels, readings)


def _has_unnamed_index(labels: list[str], rows: list[Row]) -> bool:
    """Tell whether each row starts with a row number that has no label, as R writes it."""
    if not rows or any(len(cells) != len(labels) + 1 for _, cells in rows):
        return False
    first = [cells[0].strip() for _, cells in rows]
    return any(first == [str(i + start) for i in range(len(rows))] for start in (0, 1))


def _with_time_from_above(labels: list[str], cells_above: list[str]) -> list[str]:
    """Return the labels, with a blank one replaced by the cell above it if that names a time.

    In a header of two rows, the time's label may stand in the upper one.
    """
    with_exact_conditions = list(labels)
    for position, (label, cell_above) in enumerate(zip(labels, cells_above, strict=False)):
        if not label.strip() and is_time(cell_above):
            with_exact_conditions[position] = cell_above
    return with_exact_conditions


def _with_time_named(
    labels: list[str], rows: list[Row], request: Request
) -> tuple[list[str], list[str]]:
    """Return the labels, with an unlabelled first column called time if it is one, and warnings.

    It is the time if it starts with a date or, in a logger's table, holds distinct numbers that are
    not a row index.
    """
    if not labels or labels[0].strip() or "time" in request.headers:
        return labels, []
    with_time = ["time", *labels[1:]]
    _, first_row = rows[0]
    if is_date(first_row[0]):
        return with_time, []
    column = [as_written(cells[0]).strip() for _, cells in rows]
    if not request.sensors or len(rows) < 2 or not any(column) or _counts_up(column):
        return labels, []
    if all(map(is_numeric, column)) and len(set(column)) == len(column):
        return with_time, ["the first column has no label, and is taken as the time"]
    return labels, ["the first column has no label and is not used, so the frames are counted"]


def _counts_up(cells: list[str]) -> bool:
    """Tell whether the cells are whole numbers that rise in steps of 1."""
    if not all(cell.isdigit() for cell in cells):
        return False
    steps = np.diff([int(cell) for cell in cells])
    return set(steps) == {1}
