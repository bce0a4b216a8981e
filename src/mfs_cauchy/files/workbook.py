"""From an xlsx workbook to a table."""

import io
import warnings
from pathlib import Path
from typing import Any

import openpyxl

from ..errors import InputError, suggestion
from .cells import HEADER_DEPTH, find_header, table_from_cells
from .table import Request, Table


def read_sheet(path: Path, content: bytes, request: Request) -> Table:
    """The one sheet that has the columns, or the one that the request names."""
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=cached)
            for cached in (True, False)
        )
        headers, faults = {}, []
        for sheet in values.worksheets:
            try:
                top = [[cells] for cells in _cells(sheet, HEADER_DEPTH)]
                headers[sheet.title] = find_header(path, top, request)
            except InputError as fault:
                faults.append(fault)
        if not headers:
            raise faults[0]
        name = _choose(path, list(headers), request.sheet)
        start, _, labels = headers[name]
        rows = list(enumerate(_cells(values[name]), 1))[start:]
        if any("" in cells or len(cells) < len(labels) for _, cells in rows):
            # A formula that was never calculated reads as empty; let it fail as text instead.
            for (_, cells), written in zip(rows, _cells(formulas[name])[start:], strict=False):
                cells[:] = [
                    formula
                    if not value and formula.startswith("=") and '""' not in formula
                    else value
                    for value, formula in zip(cells, written, strict=True)
                ]
    return table_from_cells(path, (start, labels), rows, request)


def _choose(path: Path, names: list[str], wanted: str | None) -> str:
    if wanted in names or len(names) == 1:
        return wanted if wanted in names else names[0]
    hint = suggestion(wanted or "", names)
    raise InputError(f"{path}: several sheets hold a table; name one with --sheet: {hint}")


def _cells(sheet: Any, limit: int | None = None) -> list[list[str]]:
    sheet.reset_dimensions()  # some writers record a wrong size
    rows = sheet.iter_rows(max_row=limit, values_only=True)
    return [[_text(value) for value in row] for row in rows]


def _text(value: Any) -> str:
    """A true number gets an exponent, so that no rule for decimal marks can misread it."""
    number = isinstance(value, int | float) and not isinstance(value, bool)
    return f"{value:.17e}" if number else "" if value is None else str(value)
