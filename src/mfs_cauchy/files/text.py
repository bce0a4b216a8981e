"""From the bytes of a text file to a table."""

import codecs
import csv
import re
from pathlib import Path

from ..errors import InputError
from .cells import HEADER_DEPTH, Row, find_header, is_numeric, table_from_cells
from .table import Request, Table

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DELIMITERS = ("\t", ";", ",", "|", " ")
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//)")
"""Spreadsheets' error values start with # too."""
_WORD = re.compile(r'"([^"]*)"|([^\s\[(]+(?:\s*(?:\[[^\]]*\]|\((?:[^()]|\([^()]*\))*\)))?|\S+)')


def decode(path: Path, content: bytes) -> str:
    """Names and numbers are ASCII, so the choice of a code page can only affect a unit's label."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    even, odd = content[:400:2].count(0), content[1:400:2].count(0)
    if encoding == "utf-8" and max(even, odd) > len(content[:400]) / 4:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{path}: not a table or mesh that can be read: it is binary or damaged")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [quoted or word for quoted, word in _WORD.findall(line)]
    return next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])


def read_text(path: Path, text: str, request: Request) -> Table:
    lines = text.split("\n")
    top = [
        line[m.end() :] if (m := _COMMENT.match(line)) else line for line in lines[:HEADER_DEPTH]
    ]
    readings = [[_split(line, delimiter) for delimiter in _DELIMITERS] for line in top]
    start, choice, labels = find_header(path, readings, request)
    lines = ["" if _COMMENT.match(line) else line for line in lines[start:]]
    # numpy.savetxt leaves the header's delimiter to the user, so it need not be the rows'.
    sample = [line for line in lines[:HEADER_DEPTH] if line.strip()]
    delimiter = max(
        (_DELIMITERS[choice], *_DELIMITERS),
        key=lambda d: any(
            len(cells := _split(line, d)) >= len(labels) and sum(map(is_numeric, cells)) >= 2
            for line in sample
        ),
    )
    if delimiter != " ":
        rows = _delimited(path, lines, start, delimiter)
        return table_from_cells(path, (start, labels), rows, request, delimiter == ";")
    split = (_split(line, " ") if '"' in line else line.split() for line in lines)
    rows = [(number, cells) for number, cells in enumerate(split, start + 1) if cells]
    for number, cells in rows:
        if len(cells) < len(labels) and any(map(is_numeric, cells)):
            raise InputError(
                f"{path}, row {number}: {len(cells)} values under {len(labels)} columns; between "
                "spaces, write nan for what is not measured"
            )
    return table_from_cells(path, (start, labels), rows, request)


def _delimited(path: Path, lines: list[str], start: int, delimiter: str) -> list[Row]:
    padded = (re.sub(r'" +(?=[,;\t|]|$)', '"', line) if '" ' in line else line for line in lines)
    reader = csv.reader(padded, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[Row] = []
    try:
        for cells in reader:
            rows.append((start + reader.line_num, cells))
    except csv.Error as error:
        number = rows[-1][0] + 1 if rows else start + 1
        raise InputError(
            f"{path}, row {number}: a quote is not closed properly ({error})"
        ) from None
    return rows
