"""This module decodes a text file, finds its delimiter and comments, and reads its table."""

import codecs
import csv
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..formats import check_suffix
from .cells import HEADER_DEPTH, find_header, table_from_cells
from .columns import MAX_VALUES, Request
from .numbers import is_numeric
from .reshaping import Row, probes
from .table import Table, check_count

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
DELIMITERS = ("\t", ";", ",", "|", " ", "  ")
"""These delimiters are tried. The last is for aligned columns whose labels contain spaces."""
COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//)")
"""This matches the mark that opens a comment, but not a spreadsheet's error such as #N/A."""
_WORD = re.compile(
    r'"([^"]*)"|([^\s\[(]+(?:\s*(?:\[[^\]]*\]|\((?:[^()]|\([^()]*\))*\)))?(?: @ \S+)?|\S+)'
)
_CLOCK_AFTER_DATE = re.compile(r"(?<!\S)(\d+[-/.]\d+[-/.]\d+) (\d+:\d\S*(?: [AP]M)?)")


def decode(path: Path, content: bytes) -> str:
    """Return the file's text, with Unix line ends.

    Text that is not Unicode is read as Windows-1252. Names and numbers are ASCII, so the choice of
    a code page can only affect a unit's label.
    """
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    even = content[:400:2].count(0)
    odd = content[1:400:2].count(0)
    if encoding == "utf-8" and max(even, odd) > len(content[:400]) / 4:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        check_suffix(path)
        raise InputError(f"{path}: it is binary, and in no format that is supported")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def split(line: str, delimiter: str) -> list[str]:
    """Return a line's cells. A split at single spaces keeps a bracketed unit with its label."""
    if delimiter == "  ":
        return re.split(r"\s{2,}", line.strip())
    if delimiter == " ":
        return [quoted or word for quoted, word in _WORD.findall(line)]
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:  # a long line without this delimiter
        return [line]


def _uncommented(line: str) -> str:
    return line[mark.end() :] if (mark := COMMENT.match(line)) else line


def read_text(path: Path, text: str, request: Request) -> Table:
    """Return the table in a text, after finding its header and its delimiter."""
    if text.startswith("# Probe") and (header_and_rows := probes(text.split("\n"), request)):
        return table_from_cells(path, *header_and_rows, request)
    top = text.split("\n", HEADER_DEPTH)[:HEADER_DEPTH]
    readings = ([split(_uncommented(line)[: 10**6], d) for d in DELIMITERS] for line in top)
    start, choice, labels = find_header(path, readings, request)
    if "\n" * 2 not in text or text.count("\n") > 3 * MAX_VALUES:
        _check_rows(
            path, text.count("\n") - HEADER_DEPTH, text.count("\n") - start, labels, request
        )
    lines = text.split("\n")[start:]
    sample = [_uncommented(line) for line in lines[:HEADER_DEPTH] if _uncommented(line).strip()]
    if start and DELIMITERS[choice] == " " and sample:
        # Words of a label such as "Heat Flux" may pass for names; the rows' width tells.
        aligned = split(_uncommented(top[start - 1]), "  ")
        cells = max(
            (line.split() for line in sample), key=lambda x: np.mean(list(map(is_numeric, x)))
        )
        if len(aligned) == len(cells) < len(labels) and sum(map(is_numeric, cells)) >= 2:
            labels = aligned
    # numpy.savetxt leaves the header's delimiter to the user, so it need not be the rows'.
    delimiter = max(
        (DELIMITERS[choice], *DELIMITERS),
        key=lambda d: any(
            len(cells := split(line, d)) >= len(labels) and sum(map(is_numeric, cells)) >= 2
            for line in sample
        ),
    )
    header_line = _uncommented(top[start - 1]) if start else ""
    if delimiter.strip(" ") and delimiter != DELIMITERS[choice]:
        labels = _cut_as_the_rows(path, (start, labels), split(header_line, delimiter), request)
    is_data = _row_test((start, labels), delimiter, request)
    warnings = _drop_comments(lines, start, is_data, delimiter)
    early = [n for n, line in enumerate(top[: max(start - 1, 0)], 1) if is_data(line)]
    if early:
        warnings.append(f"{len(early)} row(s) above the header, from row {early[0]}, are not used")
    if delimiter.strip(" "):
        rows = _delimited(path, lines, start, delimiter)
    else:
        rows = _spaced(path, lines, start, len(labels))
    has_header = labels != list("xyz"[: len(labels)]) or "x" in header_line
    lines_above = enumerate(top[: start - has_header], 1)
    above = [(n, _cells_above(line, delimiter)) for n, line in lines_above if line.strip()]
    table = table_from_cells(path, (start, labels), rows, request, above, delimiter == ";")
    for warning in warnings:
        table.warn(warning)
    return table


def _cut_as_the_rows(path: Path, header: Row, cells: list[str], request: Request) -> list[str]:
    """Return `cells`, the header split at the rows' delimiter, as the labels.

    Labels split at another delimiter than the rows would shift the columns. They are kept only if
    the rows' delimiter gives too few cells to be the header's.
    """
    if 2 * len(cells) <= len(request.matches(header[1])) + 1:
        return header[1]
    if not request.accepts(request.matches(cells)):
        raise request.lacking(f"{path}, row {header[0]}", cells)
    return cells


def _cells_above(line: str, delimiter: str) -> list[str]:
    """Return the cells of a line above the header."""
    return split(_uncommented(line)[:10_000], delimiter if delimiter.strip(" ") else "  ")


def _check_rows(path: Path, least: int, count: int, labels: list[str], request: Request) -> None:
    """Refuse a file with too many rows, before the slow work of parsing it.

    `least` is a lower bound that allows for lines that are not rows. `count` is for the message.
    """
    matched = request.matches(labels)
    may_have_frames = request.is_for_data and ("time" in matched or len(labels) > len(matched))
    limit = MAX_VALUES // max(len(request.sensors), 1) if may_have_frames else request.most_rows
    if least > limit:
        check_count(path, count, limit, "rows")


def _row_test(header: Row, delimiter: str, request: Request) -> Callable[[str], bool]:
    """Return a function that tells whether a line looks like a row of the table."""
    places = [first.position for first, *_ in request.matches(header[1]).values()]

    def is_data(line: str) -> bool:
        cells = split(line, delimiter)
        numbers = sum(is_numeric(cells[place]) for place in places if place < len(cells))
        return numbers >= max(2, len(places) / 2) and not any(cells[len(header[1]) :])

    return is_data


def _drop_comments(
    lines: list[str], start: int, is_data: Callable[[str], bool], delimiter: str
) -> list[str]:
    """Blank the comment lines in place, and return warnings.

    A row whose label merely starts like a comment is kept.
    """
    marked = [index for index, line in enumerate(lines) if COMMENT.match(line)]
    if not marked:
        return []

    def shape(line: str) -> str:
        label = split(line.strip(" "), delimiter)[0].strip()
        return "0" if is_numeric(label) or not label else re.sub(r"\d+", "0", label)

    plain = [line for line in lines if line.strip() and not COMMENT.match(line)]
    usual = {shape(line) for line in plain[:1000]}
    dropped = []
    kept = []
    for index in marked:
        rest = _uncommented(lines[index])
        # A row that was commented out looks like the others once its mark is gone.
        is_label = is_data(lines[index]) and not (usual and rest[:1].isspace())
        if is_label and shape(rest) not in usual:
            kept.append(start + index + 1)
        else:
            dropped += [start + index + 1] * (is_data(rest) or is_data(lines[index]))
            lines[index] = ""
    warnings = []
    if dropped:
        warnings.append(
            f"{len(dropped)} row(s) are commented out, from row {dropped[0]}, and not used"
        )
    if 0 < len(kept) < len(plain):
        warnings.append(
            f"{len(kept)} row(s), from row {kept[0]}, have a label that starts like a comment, and "
            "are used; to leave a row out, put a space after the mark"
        )
    return warnings


def _spaced(path: Path, lines: list[str], start: int, width: int) -> list[Row]:
    """Return the rows of a table whose `width` columns are separated by spaces."""
    rows: list[Row] = []
    for number, line in enumerate(lines, start + 1):
        cells = split(line, " ") if '"' in line else line.split()
        if len(cells) != width and _is_remark(line):
            cells = [line.strip()]
        elif len(cells) > width and cells[0][0].isalpha() and len(split(line, "  ")) == width:
            cells = split(line, "  ")  # a label with a space in it
        elif len(cells) > width:
            line = re.sub(r"(?<!\S)([-+]) +(?=\d)", r"\1", line)
            cells = split(_CLOCK_AFTER_DATE.sub(r'"\1 \2"', line), " ")
        if len(cells) < width and any(map(is_numeric, cells)):
            raise InputError(
                f"{path}, row {number}: {len(cells)} values under {width} columns; between "
                "spaces, write nan for what is not measured"
            )
        rows.append((number, cells))
    return rows


def _is_remark(line: str) -> bool:
    """Tell whether a line of a table with spaces is words, such as "Line 2" or "@Loc 1  @Loc 1"."""
    aligned = split(line, "  ")
    is_worded = re.match(r"\s*[@A-Za-z]", line) and not any(map(is_numeric, aligned))
    has_few_numbers = all(sum(map(is_numeric, cell.split())) < 2 for cell in aligned)
    return bool(is_worded) and has_few_numbers and any(map(is_numeric, line.split()))


def _delimited(path: Path, lines: list[str], start: int, delimiter: str) -> list[Row]:
    """Return the rows of a table with a delimiter other than spaces, by the rules of CSV."""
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
