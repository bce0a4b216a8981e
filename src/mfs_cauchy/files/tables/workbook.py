"""This module reads a table from an xlsx workbook.

`read_table` calls `read_sheet`, and the reader of images calls `sheet_cells`. Every cell is turned
into text, so that `find_header` and `table_from_cells` treat a sheet as they do a text file. A
`Row` is the pair (its number in the sheet, its cells), and the `Request` says which columns and
which sheet are wanted.

An xlsx file is a zip archive of XML files. Those are searched directly for merged cells and for
formulas, so that only a workbook that has them pays for the slower ways of loading it.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils.datetime import to_excel

from ...errors import InputError, suggestion
from ..formats import check_size, unsupported
from .cells import HEADER_DEPTH, Header, find_header, table_from_cells
from .columns import Request
from .reshaping import Row
from .table import Table

_FORMULA_TAG = re.compile(rb"[<:]f[ >]")
"""This finds a formula in a sheet's XML, as in '<f>A1+1</f>' or '<x:f t="shared">'."""
_CALCULATE_ON_LOAD = re.compile(rb'fullCalcOnLoad="(1|true)"')
"""This finds 'fullCalcOnLoad="1"', which says that the formulas' stored values are not current."""
_SECONDS_PER_DAY = 86400


def read_sheet(path: Path, content: bytes, request: Request) -> Table:
    """Return the table in the only sheet that has the columns, or in the one the request names."""
    with _opened(path, content) as archive:
        sheet_files = [member for member in archive.namelist() if "worksheets/" in member]
        sheets_xml = b"".join(archive.read(member) for member in sheet_files)
        is_uncalculated = _CALCULATE_ON_LOAD.search(archive.read("xl/workbook.xml")) is not None
        book = _load(content, cached=True, whole=b"mergeCell " in sheets_xml)
        name, header = _choose_sheet(path, book, request)
        start = header.start
        labels = header.labels

        rows = list(enumerate(_cells(book[name]), 1))
        above = [(n, cells) for n, cells in rows[:start] if cells != labels and any(cells)]
        rows = rows[start:]
        _spread_merged(book[name], rows, start)
        zero_columns = []
        if _FORMULA_TAG.search(sheets_xml):
            formulas = _formulas(content, name)[start:]
            zero_columns = _expose_formulas(rows, formulas, is_uncalculated)

    table = table_from_cells(path, (start, labels), rows, request, above)
    zero_labels = {labels[position] for position in zero_columns if position < len(labels)}
    for label in sorted(
        zero_labels - table.others.keys()
    ):  # `others` are the columns that are not used
        table.warn(f"every formula in the column {label} gives 0; were they calculated?")
    if request.is_for_data and request.sheet not in (None, name):
        table.warn(f"it has no sheet '{request.sheet}'; its only sheet, '{name}', is used")
    return table


def sheet_cells(path: Path, content: bytes, name: str | None) -> list[list[str]]:
    """Return the rows, at one width, of the sheet with this name or of the only one in use."""
    with _opened(path, content):
        sheets = _load(content, cached=True).worksheets
        used = {sheet.title: sheet for sheet in sheets if _has_text(_cells(sheet, HEADER_DEPTH))}
        if not name and len(used) == 1:
            name = next(iter(used))
        if name not in used:
            raise InputError(f"{path}: name a sheet with --sheet; {suggestion(name or '', used)}")
        rows = _cells(used[name])
    width = max(map(len, rows))
    return [row + [""] * (width - len(row)) for row in rows]


@contextmanager
def _opened(path: Path, content: bytes) -> Iterator[zipfile.ZipFile]:
    """Open the workbook's archive, and turn any failure to read it into an `InputError`."""
    try:
        # openpyxl warns of styles and extensions, which are not used here.
        with (
            zipfile.ZipFile(io.BytesIO(content)) as archive,
            warnings.catch_warnings(action="ignore"),
        ):
            _check_archive(path, archive)
            yield archive
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        raise InputError(f"{path}: not a readable xlsx workbook ({error})") from None


def _check_archive(path: Path, archive: zipfile.ZipFile) -> None:
    """Refuse an archive that is not an ordinary xlsx workbook, or that is too large unpacked."""
    names = archive.namelist()
    if "xl/workbook.xml" not in names:
        formats = {"content.xml": "an OpenDocument file", "xl/workbook.bin": "an xlsb workbook"}
        for name in names:
            if name in formats:
                raise unsupported(path, formats[name])
        raise unsupported(path, "a zip archive")
    check_size(path, sum(member.file_size for member in archive.infolist()))
    if b"purl.oclc.org/ooxml" in archive.read("xl/workbook.xml"):
        raise InputError(
            f"{path}: it is in Strict Open XML, and that format is not supported; save it as an "
            "ordinary Excel workbook"
        )


def _load(content: bytes, cached: bool, whole: bool = False) -> Any:
    """Open the workbook with its formulas' stored values if `cached`, or else with the formulas.

    `whole` turns off openpyxl's read-only mode, which does not show merged cells.
    """
    return openpyxl.load_workbook(io.BytesIO(content), read_only=not whole, data_only=cached)


def _formulas(content: bytes, name: str) -> list[list[str]]:
    """Return a sheet's rows as text, with each formula in place of its value."""
    book = _load(content, cached=False)
    return _cells(book[name])


def _has_text(rows: list[list[str]]) -> bool:
    return any(any(cells) for cells in rows)


def _choose_sheet(path: Path, book: Any, request: Request) -> tuple[str, Header]:
    """Return the name of the sheet to read, and its header, from the top rows of every sheet."""
    tops = {sheet.title: _cells(sheet, HEADER_DEPTH) for sheet in book.worksheets}
    tops = {name: top for name, top in tops.items() if name == request.sheet or _has_text(top)}
    if request.sheet in tops:
        tops = {request.sheet: tops[request.sheet]}
    elif request.sheet and request.is_for_data and len(tops) > 1:
        hint = suggestion(request.sheet, tops)
        raise InputError(f"{path}: --sheet {request.sheet}: there is no such sheet; {hint}")
    headers = {}
    faults = []
    for name, top in tops.items():
        try:
            place = Path(f"{path}, sheet {name}") if len(book.worksheets) > 1 else path
            lines = ([cells] for cells in top)  # a sheet's row can be split in only one way
            headers[name] = find_header(place, lines, request)
        except InputError as fault:
            faults.append(fault)
    if len(headers) > 1:
        hint = suggestion(request.sheet or "", headers)
        raise InputError(f"{path}: several sheets hold a table; name one with --sheet: {hint}")
    if not headers:
        raise faults[0] if faults else InputError(f"{path}: the workbook is empty")
    return headers.popitem()


def _spread_merged(sheet: Any, rows: list[Row], start: int) -> None:
    """Copy the value of a cell that is merged over several rows into each of them.

    `rows` are the sheet's rows after its first `start`. openpyxl counts from 1.
    """
    if not hasattr(sheet, "merged_cells"):  # the read-only mode
        return
    for merged in sheet.merged_cells.ranges:
        if merged.min_row <= start:
            continue
        column = merged.min_col - 1
        first = merged.min_row - 1 - start
        stop = merged.max_row - start
        spanned = [cells for _, cells in rows[first:stop]]
        for cells in spanned:
            cells[column] = spanned[0][column]


def _expose_formulas(rows: list[Row], written: list[list[str]], uncalculated: bool) -> list[int]:
    """Put the text of each uncalculated formula in its cell, so that parsing refuses it.

    Such a formula would otherwise read as empty or as 0. Return the positions of the columns whose
    formulas all give 0, which are suspect even if the workbook claims to be calculated.

    Args:
        rows: the rows with the formulas' stored values, which are changed in place.
        written: the same rows with the formulas themselves.
        uncalculated: whether the workbook says that it has yet to be calculated.
    """
    by_column: dict[int, list[tuple[list[str], str]]] = {}
    for (_, cells), formulas in zip(rows, written, strict=False):
        for column, formula in enumerate(formulas[: len(cells)]):
            if formula.startswith("="):
                by_column.setdefault(column, []).append((cells, formula))
    zero_columns = []
    for column, entries in by_column.items():
        all_zero = all(cells[column] == _text(0) for cells, _ in entries)
        if all_zero:
            zero_columns.append(column)
        for cells, formula in entries:
            may_give_blank = not uncalculated and '""' in formula  # as =IF(A1>0, A1, "") does
            lacks_value = not cells[column] and not may_give_blank
            if lacks_value or (all_zero and uncalculated):
                cells[column] = formula
    return zero_columns


def _cells(sheet: Any, limit: int | None = None) -> list[list[str]]:
    """Return a sheet's rows as text, up to `limit` rows."""
    if hasattr(sheet, "reset_dimensions"):
        sheet.reset_dimensions()  # some writers record a wrong size
    elif limit:
        limit = min(limit, sheet.max_row)  # asking for more rows would create them
    rows = sheet.iter_rows(max_row=limit, values_only=True)
    return [[_text(value) for value in row] for row in rows]


def _text(value: Any) -> str:
    """Return a cell's value as text.

    A number gets an exponent, so that no rule for decimal marks can misread it.
    """
    if isinstance(value, datetime) and value.year <= 1900:  # a clock time past 24 hours
        days = to_excel(value)
        value = timedelta(seconds=round(_SECONDS_PER_DAY * days, 3))
    if isinstance(value, timedelta):
        sign = "-" if value.days < 0 else ""
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        hours, minutes = divmod(minutes, 60)
        return f"{sign}{hours:.0f}:{minutes:02.0f}:{seconds:09.6f}"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{value:.17e}"
    if value is None:
        return ""
    return str(getattr(value, "text", value))  # an array formula is an object with a `text`
