"""This module builds a table's columns, and writes its numbers as CSV at full precision.

`kinds/table.py` draws these columns, and `tabular_latex.py` typesets them. A table has a row for
each value of one axis x of a study's grid, and a column for each `Series`: one variable of one
criterion, as quantiles over the noise draws. `data` is the Dataset from `analysis/curves.py`, with

    described   the list of the `Series`
    labels      the labels of x and of the variables
    x_texts     the values of x if they are texts, and else an empty list
    of_axes     the variables that are the best value of an axis, and so are exact numbers
    against     the label of the criterion with which the series are compared draw by draw
    study       the study of each row, only in a table of several studies
"""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..analysis.series import Series
from ..arrays import Array
from ..files.outputs.spreadsheets import as_text_cell
from .style import label

Format = Callable[[float], str]
_DIGITS = 3
"""A computed value is shown with at least this many significant digits."""
_DIGITS_OF_A_DOUBLE = 17
"""This many significant digits tell any two floating-point numbers apart."""
_BYTE_ORDER_MARK = "\ufeff"
"""Excel reads a CSV file as UTF-8 only if it starts with this character."""


class Column(NamedTuple):
    """A `Column` holds the headings, the values and the number format of one column of a table."""

    name: str
    """This is the full heading, for where a single one has to do."""
    group: str
    """This is the upper heading, which the column shares with its neighbours. It may be empty."""
    member: str
    """This is the column's own heading, below the group's. It may be empty."""
    values: Array
    """These are the (rows, 3) 5th percentiles, medians and 95th. The outer two may be NaN."""
    format: Format
    series: int = -1
    """This is the index of the series whose numbers the column has, or -1 for the axis x."""
    is_paired: bool = False
    """This tells whether the column compares that series with another."""
    is_interval: bool = False
    """This tells whether the outer two values are the median's 95% interval instead."""
    texts: Sequence[str] | None = None
    """These texts, if given, are shown in place of the numbers."""


def columns_of(data: xr.Dataset) -> list[Column]:
    """Return the columns: the axis x, those of each series, and then those of the ratios.

    All values of one variable have the same number format.
    """
    series = data.described
    formats = {}
    for name in {each.variable for each in series}:
        medians = np.concatenate([each.values[:, 1] for each in series if each.variable == name])
        formats[name] = number_format(medians, is_exact=name in data.of_axes)
    columns = [_x_column(data)]
    for index, each in enumerate(series):
        series_columns = _columns_of_series(each, formats[each.variable], data)
        columns += [column._replace(series=index) for column in series_columns]
    for index, each in enumerate(series):
        columns += [column._replace(series=index) for column in _paired_columns(each, data)]
    return columns


def _x_column(data: xr.Dataset) -> Column:
    """Return the first column, which has the values of the axis x."""
    heading = data.labels[0]
    x = np.zeros(data.sizes["x"]) if data.x_texts else data.x.values
    column = Column(heading, "", heading, _without_band(x), number_format(x, is_exact=True))
    if not data.x_texts:
        return column
    # Without an x, each study has one row, which gets the study's name.
    return column._replace(texts=data.x_texts if heading else data.study.values.tolist())


def _paired_columns(series: Series, data: xr.Dataset) -> list[Column]:
    """Return the columns that compare a series draw by draw with the criterion under `against`.

    They have the median ratio with its 95% interval, and the share of the draws that the series
    wins. A series that is not compared has neither.
    """
    if series.paired is None:
        return []
    ratio, interval, won = series.paired
    values = np.column_stack([interval[:, 0], ratio[:, 1], interval[:, 1]])
    group = f"{series.label or data.labels[1]} / {data.against}"
    return [
        Column(group, group, "ratio", values, _format_ratio, is_paired=True, is_interval=True),
        Column(
            f"{group}, share won", group, "won", _without_band(won), "{:.0%}".format, is_paired=True
        ),
    ]


def _columns_of_series(series: Series, format: Format, data: xr.Dataset) -> list[Column]:
    """Return a series' column, and those of its published values and orders if it has them."""
    name = series.label or data.labels[1]
    further = []
    if not np.isnan(series.published).all():
        further.append(Column("paper", "", "paper", _without_band(series.published), format))
    if series.orders is not None:
        further.append(Column("order", "", "order", _without_band(series.orders), "{:.2f}".format))
    if further and data.sizes["series"] > 1:
        variables = {other.variable for other in data.described}
        member = label(series.variable) if len(variables) == 1 else "median"
        further = [column._replace(name=f"{name}, {column.name}", group=name) for column in further]
        return [Column(name, name, member, series.values, format), *further]
    group = series.group if series.member else ""
    member = series.member or name
    return [Column(name, group, member, series.values, format, texts=series.texts), *further]


def _without_band(values: Array) -> Array:
    """Return (rows,) values as the medians of a (rows, 3) array whose outer columns are NaN."""
    return np.outer(values, [np.nan, 1, np.nan])


def _format_ratio(value: float) -> str:
    """Return a ratio with three significant digits, or as a whole number from 100 to 10⁵."""
    return f"{value:.0f}" if 100 <= abs(value) < 1e5 else f"{value:#.3g}".removesuffix(".")


def sections_of(data: xr.Dataset) -> list[tuple[str, range]]:
    """Return the heading and the rows of each study. A table of one study has no heading."""
    if "study" not in data.coords or not data.labels[0]:
        return [("", range(data.sizes["x"]))]
    sections = []
    start = 0
    for heading, rows in groupby(data.study.values.tolist()):
        stop = start + len(list(rows))
        sections.append((heading, range(start, stop)))
        start = stop
    return sections


def blocks(columns: Sequence[Column], fits: Callable[[list[int]], bool]) -> Iterator[list[int]]:
    """Split the columns' indices into blocks that fit, each of which starts with column 0.

    The columns of one series stay together if they can. Unless the whole table fits, the ratios
    start a block of their own.
    """
    block = [0]
    every = list(range(len(columns)))
    for _, indices in groupby(every[1:], lambda i: (columns[i].series, columns[i].is_paired)):
        series_indices = list(indices)
        first_column = columns[series_indices[0]]
        previous_column = columns[block[-1]]
        starts_ratios = first_column.is_paired and not previous_column.is_paired
        if starts_ratios and not fits(every):
            yield block
            block = [0]
        if fits([0, *series_indices]):
            pieces = [series_indices]
        else:
            pieces = [[index] for index in series_indices]
        for piece in pieces:
            if len(block) > 1 and not fits(block + piece):
                yield block
                block = [0]
            block += piece
    yield block


def number_format(values: Array, is_exact: bool) -> Format:
    """Return one format for all values: decimals if they stay short, or else as in 1.20e-03.

    Values get at least three significant digits. Exact values, such as those of an axis, get as
    many as they have or, if they have over six, as many as they need to differ.
    """
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not len(sizes):
        return "{:.0f}".format
    pattern = _exact_pattern(sizes) if is_exact else _rounded_pattern(sizes)
    return lambda value: format(value, pattern) if value else "0"


def _exact_pattern(sizes: Array) -> str:
    """Return the format specification that shows all the digits of these positive numbers."""
    sizes = _shortened(np.unique(sizes))
    decimals = max(_decimals(np.format_float_positional(size)) for size in sizes)
    are_alike = sizes.max() < 30 * sizes.min()
    most_decimals = 4 if are_alike else 2
    if sizes.max() < 1e6 and decimals <= most_decimals:
        return f".{decimals}f"
    decimals = max(_decimals(np.format_float_scientific(size)) for size in sizes)
    return f".{decimals}e"


def _decimals(number: str) -> int:
    """Return the number of digits after the point, in a text such as 0.25 or 2.5e-01."""
    mantissa, _, _ = number.partition("e")
    _, _, fraction = mantissa.partition(".")
    return len(fraction)


def _rounded_pattern(sizes: Array) -> str:
    """Return the format specification that gives the least of these positive numbers 3 digits."""
    least_exponent = int(np.floor(np.log10(sizes.min())))
    decimals = max(_DIGITS - 1 - least_exponent, 0)
    is_short = decimals <= 4 and sizes.max() < min(1e4, 300 * sizes.min())
    return f".{decimals}f" if is_short else f".{_DIGITS - 1}e"


def _shortened(values: Array) -> Array:
    """Round values with over six digits to the fewest, at least three, that keep them distinct.

    The values of a logarithmic range have twelve digits, which nobody chose.
    """

    def rounded(digits: int) -> Array:
        return np.unique([float(f"{value:.{digits}g}") for value in values])

    if np.array_equal(rounded(6), values):
        return values
    candidates = (rounded(digits) for digits in range(_DIGITS, _DIGITS_OF_A_DOUBLE + 1))
    return next(shorter for shorter in candidates if len(shorter) == len(values))


def as_csv(data: xr.Dataset) -> str:
    """Return the table as CSV, with a row for each x.

    Each column gives its median and then, if it has them, the edges of its band or interval.
    Texts go through `as_text_cell`, so that no spreadsheet takes them for formulas.
    """
    fields: list[tuple[str, Sequence[str]]] = []
    columns = columns_of(data)
    if "study" in data.coords:
        fields.append(("study", list(map(as_text_cell, data.study.values.tolist()))))
        if not data.labels[0]:  # without an x, the first column would repeat the studies' names
            columns = columns[1:]
    for column in columns:
        low, median, high = column.values.T
        cells = _cells(median) if column.texts is None else list(map(as_text_cell, column.texts))
        fields.append((column.name, cells))
        if column.is_interval or not np.isnan(low).all():
            levels = ("2.5%", "97.5%") if column.is_interval else ("5%", "95%")
            fields += [
                (f"{column.name} ({level})", _cells(edge))
                for level, edge in zip(levels, (low, high), strict=True)
            ]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(as_text_cell(heading) for heading, _ in fields)
    writer.writerows(zip(*(cells for _, cells in fields), strict=True))
    return _BYTE_ORDER_MARK + text.getvalue()


def _cells(values: Array) -> list[str]:
    """Return the values as texts at full precision, with an empty text for NaN."""
    return ["" if np.isnan(value) else repr(value).removesuffix(".0") for value in values.tolist()]
