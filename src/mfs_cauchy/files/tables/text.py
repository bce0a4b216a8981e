"""This module decodes a text file, finds its delimiter and comments, and reads its table.

`read_table` calls `read_text`, which cuts the lines into cells and leaves their meaning to
`table_from_cells`. The readers of other text files use `decode`.

A `Row` is the pair (its number in the file, its cells), and labels are the header's cells. The
`Request` says which columns are wanted: its `matches` finds them among labels, and its `accepts`
tells whether those are enough. `start` is the number of lines before the data, and so also the
header's row number.
"""

import codecs
import csv
import re
from collections.abc import Callable
from pathlib import Path

from ...errors import InputError
from ..formats import check_suffix
from .cells import HEADER_DEPTH, Header, find_header, table_from_cells
from .columns import MAX_VALUES, Request
from .numbers import count_numeric, has_two_numbers, is_numeric
from .reshaping import Row, openfoam_probes
from .table import Table, check_count

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SNIFFED_BYTES = 400
"""This many bytes are searched for the zeros of UTF-16."""
_LONGEST_HEADER = 10**6
_LONGEST_REMARK = 10_000
"""A possible header, and any other line above the data, are cut to these numbers of characters."""
_SAMPLE_ROWS = 1000
"""This many rows are looked at to learn how the rows usually start."""

_SPACE = " "
_ALIGNED = "  "
"""This delimiter stands for two or more spaces, between columns whose cells may contain one."""
DELIMITERS = ("\t", ";", ",", "|", _SPACE, _ALIGNED)
"""These delimiters are tried, in this order."""

COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//)")
"""This matches "#", "%" or "//", but not a spreadsheet's error such as "#N/A" or "#DIV/0!"."""
_WORD = re.compile(
    r'"([^"]*)"'  # a text in quotes, or
    r"|([^\s\[(]+"  # a word,
    r"(?:\s*(?:\[[^\]]*\]|\((?:[^()]|\([^()]*\))*\)))?"  # perhaps with a unit in brackets
    r"(?: @ \S+)?"  # and COMSOL's parameter,
    r"|\S+)"  # or anything else up to a space
)
"""This matches one cell between spaces, such as '"Heat flux"', 'x [mm]' or 'T (K) @ t=60'."""
_CLOCK_AFTER_DATE = re.compile(r"(?<!\S)(\d+[-/.]\d+[-/.]\d+) (\d+:\d\S*(?: [AP]M)?)")
"""This matches "3/31/2026 2:05:00 PM", and captures the date and the time of day."""
_DETACHED_SIGN = re.compile(r"(?<!\S)([-+]) +(?=\d)")
"""This matches the sign and the spaces in "-  1.5"."""
_SPACES_AFTER_QUOTE = re.compile(r'" +(?=[,;\t|]|$)')
"""This matches the closing quote and the spaces in '"TC1"  ,', which strict CSV forbids."""


def decode(path: Path, content: bytes) -> str:
    """Return the file's text, with Unix line ends.

    Text that is not Unicode is read as Windows-1252. Names and numbers are ASCII, so the choice of
    a code page can only affect a unit's label.
    """
    try:
        text = content.decode(_encoding_of(content))
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    text = text.replace("\ufeff", "")  # byte order marks
    text = text.rstrip("\x1a\x00")  # DOS's mark for the end of a file, and padding
    if "\x00" in text:
        check_suffix(path)
        raise InputError(f"{path}: it is binary, and in no format that is supported")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _encoding_of(content: bytes) -> str:
    """Return the Unicode encoding that a file's first bytes suggest."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # In UTF-16, every second byte of ASCII text is zero.
    head = content[:_SNIFFED_BYTES]
    even_zeros = head[0::2].count(0)
    odd_zeros = head[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(head) / 4:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    return "utf-8"


def split(line: str, delimiter: str) -> list[str]:
    """Return a line's cells. A split at single spaces keeps a bracketed unit with its label."""
    if delimiter == _ALIGNED:
        return re.split(r"\s{2,}", line.strip())
    if delimiter == _SPACE:
        return [quoted or word for quoted, word in _WORD.findall(line)]
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:  # a long line without this delimiter
        return [line]


def _is_spaces(delimiter: str) -> bool:
    return delimiter in (_SPACE, _ALIGNED)


def _uncommented(line: str) -> str:
    """Return a line without the mark that makes it a comment, if it has one."""
    mark = COMMENT.match(line)
    return line[mark.end() :] if mark else line


def read_text(path: Path, text: str, request: Request) -> Table:
    """Return the table in a text, after finding its header and its delimiter."""
    if text.startswith("# Probe"):
        probes = openfoam_probes(text.split("\n"), request)
        if probes:
            probes_header, probes_rows = probes
            return table_from_cells(path, probes_header, probes_rows, request)

    top = text.split("\n", HEADER_DEPTH)[:HEADER_DEPTH]
    header = find_header(path, map(_every_split, top), request)
    start = header.start
    header_line = _uncommented(top[start - 1]) if start else ""
    _check_row_count(path, text, header, request)
    lines = text.split("\n")[start:]
    labels, delimiter = _labels_and_delimiter(path, header, header_line, lines, request)

    is_data = _row_test(labels, delimiter, request)
    warnings = _drop_comments(lines, start, is_data, delimiter)
    before_header = top[: max(start - 1, 0)]
    early = [number for number, line in enumerate(before_header, 1) if is_data(line)]
    if early:
        warnings.append(f"{len(early)} row(s) above the header, from row {early[0]}, are not used")

    if _is_spaces(delimiter):
        rows = _spaced_rows(path, lines, start, len(labels))
    else:
        rows = _delimited_rows(path, lines, start, delimiter)
    # For bare coordinates `find_header` makes up the labels, and no line is the header.
    has_header = labels != list("xyz"[: len(labels)]) or "x" in header_line
    lines_above = top[: start - 1] if has_header else top[:start]
    above = _rows_above(lines_above, delimiter)

    table = table_from_cells(path, (start, labels), rows, request, above, delimiter == ";")
    for warning in warnings:
        table.warn(warning)
    return table


def _every_split(line: str) -> list[list[str]]:
    """Return a possible header's cells under each of the `DELIMITERS`. It may be a comment."""
    line = _uncommented(line)[:_LONGEST_HEADER]
    return [split(line, delimiter) for delimiter in DELIMITERS]


def _labels_and_delimiter(
    path: Path, header: Header, header_line: str, lines: list[str], request: Request
) -> tuple[list[str], str]:
    """Return the labels and the rows' delimiter, after comparing the header with the first `lines`.

    numpy.savetxt leaves the header's delimiter to the user, so it need not be that of the rows.
    """
    sample = [line for line in map(_uncommented, lines[:HEADER_DEPTH]) if line.strip()]
    header_delimiter = DELIMITERS[header.split_index]
    labels = header.labels
    if header.start and header_delimiter == _SPACE and sample:
        labels = _with_words_rejoined(labels, header_line, sample)
    delimiter = _delimiter_of_rows(sample, len(labels), header_delimiter)
    if not _is_spaces(delimiter) and delimiter != header_delimiter:
        cells = split(header_line, delimiter)
        labels = _cut_as_the_rows(path, (header.start, labels), cells, request)
    return labels, delimiter


def _with_words_rejoined(labels: list[str], header_line: str, sample: list[str]) -> list[str]:
    """Return the header split only at runs of spaces if that suits the rows, or else `labels`.

    A split at single spaces takes the words of a label such as "Heat Flux" for separate labels.
    The width of the rows shows whether it has.
    """
    aligned = split(header_line, _ALIGNED)
    most_numeric_row = max((line.split() for line in sample), key=_numeric_fraction)
    if len(aligned) == len(most_numeric_row) < len(labels) and has_two_numbers(most_numeric_row):
        return aligned
    return labels


def _numeric_fraction(cells: list[str]) -> float:
    return count_numeric(cells) / len(cells)


def _delimiter_of_rows(sample: list[str], width: int, header_delimiter: str) -> str:
    """Return the first delimiter that cuts some line into a row of data, `width` cells or wider.

    The header's is tried first, and is also the answer if none does.
    """
    for delimiter in (header_delimiter, *DELIMITERS):
        for line in sample:
            cells = split(line, delimiter)
            if len(cells) >= width and has_two_numbers(cells):
                return delimiter
    return header_delimiter


def _cut_as_the_rows(path: Path, header: Row, cells: list[str], request: Request) -> list[str]:
    """Return `cells`, the header split at the rows' delimiter, as the labels.

    Labels split at another delimiter than the rows would shift the columns. They are kept only if
    the rows' delimiter gives too few cells to be the header's.
    """
    number, labels = header
    if 2 * len(cells) <= len(request.matches(labels)) + 1:
        return labels
    if not request.accepts(request.matches(cells)):
        raise request.missing_column_error(f"{path}, row {number}", cells)
    return cells


def _rows_above(lines: list[str], delimiter: str) -> list[Row]:
    """Return the lines above the header as rows. A single space does not split them."""
    if _is_spaces(delimiter):
        delimiter = _ALIGNED
    return [
        (number, split(_uncommented(line)[:_LONGEST_REMARK], delimiter))
        for number, line in enumerate(lines, 1)
        if line.strip()
    ]


def _check_row_count(path: Path, text: str, header: Header, request: Request) -> None:
    """Refuse a file with too many rows, before the slow work of parsing it."""
    line_count = text.count("\n")
    # With blank lines, only a very large number of lines shows that there are too many rows.
    if "\n\n" in text and line_count <= 3 * MAX_VALUES:
        return
    matched = request.matches(header.labels)
    has_other_columns = len(header.labels) > len(matched)
    may_have_frames = request.is_for_data and ("time" in matched or has_other_columns)
    values_per_row = max(len(request.sensors), 1)
    limit = MAX_VALUES // values_per_row if may_have_frames else request.most_rows
    if line_count - HEADER_DEPTH > limit:  # this allows for lines that are not rows
        check_count(path, line_count - header.start, limit, "rows")


def _row_test(labels: list[str], delimiter: str, request: Request) -> Callable[[str], bool]:
    """Return a function that tells whether a line looks like a row of the table.

    Such a line has numbers in at least two and at least half of the wanted columns, and nothing
    beyond the last label.
    """
    positions = list(request.first_positions(labels).values())
    least_numbers = max(2, len(positions) / 2)

    def is_data(line: str) -> bool:
        cells = split(line, delimiter)
        wanted = [cells[position] for position in positions if position < len(cells)]
        return count_numeric(wanted) >= least_numbers and not any(cells[len(labels) :])

    return is_data


def _drop_comments(
    lines: list[str], start: int, is_data: Callable[[str], bool], delimiter: str
) -> list[str]:
    """Blank the comment lines in place, and return warnings.

    A row whose first cell merely starts like a comment, as the sensor's name "#3" does, is kept.
    """
    marked = [index for index, line in enumerate(lines) if COMMENT.match(line)]
    if not marked:
        return []
    unmarked = [line for line in lines if line.strip() and not COMMENT.match(line)]
    usual_starts = {_first_cell_pattern(line, delimiter) for line in unmarked[:_SAMPLE_ROWS]}

    dropped = []
    kept = []
    for index in marked:
        line = lines[index]
        number = start + index + 1
        rest = _uncommented(line)
        # A row that was commented out has a space after its mark, or starts like the others once
        # the mark is gone. If every row has a mark, neither sign applies.
        is_set_off = bool(usual_starts) and rest[:1].isspace()
        may_be_row = is_data(line) and not is_set_off
        if may_be_row and _first_cell_pattern(rest, delimiter) not in usual_starts:
            kept.append(number)
            continue
        if is_data(rest) or is_data(line):
            dropped.append(number)
        lines[index] = ""

    warnings = []
    if dropped:
        warnings.append(
            f"{len(dropped)} row(s) are commented out, from row {dropped[0]}, and not used"
        )
    if 0 < len(kept) < len(unmarked):
        warnings.append(
            f"{len(kept)} row(s), from row {kept[0]}, have a label that starts like a comment, and "
            "are used; to leave a row out, put a space after the mark"
        )
    return warnings


def _first_cell_pattern(line: str, delimiter: str) -> str:
    """Return a line's first cell with 0 for each number, so that "TC1" and "TC12" are alike."""
    cell = split(line.strip(" "), delimiter)[0].strip()
    if is_numeric(cell) or not cell:
        return "0"
    return re.sub(r"\d+", "0", cell)


def _spaced_rows(path: Path, lines: list[str], start: int, width: int) -> list[Row]:
    """Return the rows of a table whose `width` columns are separated by spaces."""
    rows: list[Row] = []
    for number, line in enumerate(lines, start + 1):
        cells = split(line, _SPACE) if '"' in line else line.split()
        if len(cells) != width and _is_remark(line):
            cells = [line.strip()]
        elif len(cells) > width:
            cells = _with_cells_rejoined(line, cells[0], width)
        if len(cells) < width and any(map(is_numeric, cells)):
            raise InputError(
                f"{path}, row {number}: {len(cells)} values under {width} columns; between "
                "spaces, write nan for what is not measured"
            )
        rows.append((number, cells))
    return rows


def _with_cells_rejoined(line: str, first_word: str, width: int) -> list[str]:
    """Split a line that has more than `width` words, allowing for spaces within its cells.

    They may be in a name at its start, after a sign, or between a date and a time of day.
    """
    if first_word[0].isalpha():
        aligned = split(line, _ALIGNED)
        if len(aligned) == width:
            return aligned
    line = _DETACHED_SIGN.sub(r"\1", line)
    line = _CLOCK_AFTER_DATE.sub(r'"\1 \2"', line)
    return split(line, _SPACE)


def _is_remark(line: str) -> bool:
    """Tell whether a line of a table with spaces is words, such as "Line 2" or "@Loc 1  @Loc 1"."""
    starts_with_word = re.match(r"\s*[@A-Za-z]", line) is not None
    if not starts_with_word:
        return False
    for phrase in split(line, _ALIGNED):
        if is_numeric(phrase) or has_two_numbers(phrase.split()):
            return False
    return any(map(is_numeric, line.split()))


def _delimited_rows(path: Path, lines: list[str], start: int, delimiter: str) -> list[Row]:
    """Return the rows of a table with a delimiter other than spaces, by the rules of CSV."""
    trimmed = (_SPACES_AFTER_QUOTE.sub('"', line) if '" ' in line else line for line in lines)
    reader = csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[Row] = []
    try:
        for cells in reader:
            rows.append((start + reader.line_num, cells))
    except csv.Error as error:
        last_good_number = rows[-1][0] if rows else start
        raise InputError(
            f"{path}, row {last_good_number + 1}: a quote is not closed properly ({error})"
        ) from None
    return rows
