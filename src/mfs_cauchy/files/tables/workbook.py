"""This module reads a table from an xlsx workbook."""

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
from .cells import HEADER_DEPTH, find_header, table_from_cells
from .columns import Request
from .reshaping import Row
from .table import Table

_Header = tuple[int, int, list[str]]


def read_sheet(path: Path, content: bytes, request: Request) -> Table:
    """Return the table in the only sheet that has the columns, or in the one the request names."""
    with _opened(path, content) as archive:
        sheets = b"".join(archive.read(n) for n in archive.namelist() if "worksheets/" in n)
        awaits_calculation = re.search(
            rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")
        )
        values = _load(content, cached=True, whole=b"mergeCell " in sheets)
        name, (start, _, labels) = _choose(path, values, request)
        rows = list(enumerate(_cells(values[name]), 1))
        above = [row for row in rows[:start] if row[1] != labels]
        rows = rows[start:]
        _spread_merged(values[name], rows, start)
        zeros = []
        if re.search(rb"[<:]f[ >]", sheets):
            formulas = _cells(_load(content, cached=False)[name])[start:]
            zeros = _expose_formulas(rows, formulas, bool(awaits_calculation))
    table = table_from_cells(path, (start, labels), rows, request, [x for x in above if any(x[1])])
    for label in {labels[i] for i in zeros if i < len(labels)} - table.others.keys():
        table.warn(f"every formula in the column {label} gives 0; were they calculated?")
    if request.is_for_data and request.sheet not in (None, name):
        table.warn(f"it has no sheet '{request.sheet}'; its only sheet, '{name}', is used")
    return table


def sheet_cells(path: Path, content: bytes, name: str | None) -> list[list[str]]:
    """Return the rows, at one width, of the sheet with this name or of the only one in use."""
    with _opened(path, content):
        sheets = _load(content, cached=True).worksheets
        used = {
            sheet.title: sheet for sheet in sheets if any(map(any, _cells(sheet, HEADER_DEPTH)))
        }
        if name not in used and (name or len(used) != 1):
            raise InputError(f"{path}: name a sheet with --sheet; {suggestion(name or '', used)}")
        rows = _cells(used[name or next(iter(used))])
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
        kinds = {"content.xml": "an OpenDocument file", "xl/workbook.bin": "an xlsb workbook"}
        raise unsupported(path, next((kinds[n] for n in names if n in kinds), "a zip archive"))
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


def _choose(path: Path, book: Any, request: Request) -> tuple[str, _Header]:
    """Return the name of the sheet to read, and its header as `find_header` gives it."""
    tops = {sheet.title: _cells(sheet, HEADER_DEPTH) for sheet in book.worksheets}
    tops = {name: top for name, top in tops.items() if name == request.sheet or any(map(any, top))}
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
            headers[name] = find_header(place, ([cells] for cells in top), request)
        except InputError as fault:
            faults.append(fault)
    if len(headers) > 1:
        hint = suggestion(request.sheet or "", headers)
        raise InputError(f"{path}: several sheets hold a table; name one with --sheet: {hint}")
    if not headers:
        raise faults[0] if faults else InputError(f"{path}: the workbook is empty")
    return headers.popitem()


def _spread_merged(sheet: Any, rows: list[Row], start: int) -> None:
    """Copy the value of a cell that is merged over several rows into each of them."""
    for block in sheet.merged_cells.ranges if hasattr(sheet, "merged_cells") else ():
        if block.min_row > start:
            merged_rows = rows[block.min_row - start - 1 : block.max_row - start]
            for _, cells in merged_rows:
                cells[block.min_col - 1] = merged_rows[0][1][block.min_col - 1]


def _expose_formulas(rows: list[Row], written: list[list[str]], uncalculated: bool) -> list[int]:
    """Put the text of each uncalculated formula in its cell, so that parsing refuses it.

    Such a formula would otherwise read as empty or as 0. Return the positions of the columns whose
    formulas all give 0, which are suspect even if the workbook claims to be calculated.
    """
    by_column: dict[int, list[tuple[list[str], str]]] = {}
    for (_, cells), formulas in zip(rows, written, strict=False):
        for column, formula in enumerate(formulas[: len(cells)]):
            if formula.startswith("="):
                by_column.setdefault(column, []).append((cells, formula))
    zeros = []
    for column, entries in by_column.items():
        all_zero = all(cells[column] == _text(0) for cells, _ in entries)
        zeros += [column] * all_zero
        for cells, formula in entries:
            is_blank = not cells[column] and (uncalculated or '""' not in formula)
            if is_blank or (all_zero and uncalculated):
                cells[column] = formula
    return zeros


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
        value = timedelta(seconds=round(86400 * to_excel(value), 3))
    if isinstance(value, timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{value:.17e}"
    return "" if value is None else str(getattr(value, "text", value))
