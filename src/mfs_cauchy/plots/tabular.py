"""This module builds a table's columns, and writes its numbers as CSV at full precision."""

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
    heading = data.labels[0]
    formats = {}
    for name in {each.variable for each in series}:
        medians = np.concatenate([each.values[:, 1] for each in series if each.variable == name])
        formats[name] = number_format(medians, is_exact=name in data.of_axes)
    x = np.zeros(data.sizes["x"]) if data.x_texts else data.x.values
    first = Column(heading, "", heading, _alone(x), number_format(x, is_exact=True))
    if data.x_texts:  # without an x, a study's one row has its name
        first = first._replace(texts=data.x_texts if heading else data.study.values.tolist())
    columns = [first]
    for index, each in enumerate(series):
        series_columns = _columns_of_series(each, formats[each.variable], data)
        columns += [column._replace(series=index) for column in series_columns]
    for index, each in enumerate(series):
        columns += [column._replace(series=index) for column in _paired_columns(each, data)]
    return columns


def _paired_columns(series: Series, data: xr.Dataset) -> list[Column]:
    """Return the columns of the median ratio and the share of draws won, if there are any."""
    if series.paired is None:
        return []
    ratio, interval, won = series.paired
    values = np.column_stack([interval[:, 0], ratio[:, 1], interval[:, 1]])
    group = f"{series.label or data.labels[1]} / {data.against}"
    return [
        Column(group, group, "ratio", values, _ratio, is_paired=True, is_interval=True),
        Column(f"{group}, share won", group, "won", _alone(won), "{:.0%}".format, is_paired=True),
    ]


def _columns_of_series(series: Series, format: Format, data: xr.Dataset) -> list[Column]:
    """Return a series' column, and those of its published values and orders if it has them."""
    name = series.label or data.labels[1]
    further = []
    if not np.isnan(series.published).all():
        further.append(Column("paper", "", "paper", _alone(series.published), format))
    if series.orders is not None:
        further.append(Column("order", "", "order", _alone(series.orders), "{:.2f}".format))
    if further and data.sizes["series"] > 1:
        member = (
            label(series.variable)
            if len({other.variable for other in data.described}) == 1
            else "median"
        )
        further = [column._replace(name=f"{name}, {column.name}", group=name) for column in further]
        return [Column(name, name, member, series.values, format), *further]
    group = series.group if series.member else ""
    member = series.member or name
    return [Column(name, group, member, series.values, format, texts=series.texts), *further]


def _alone(values: Array) -> Array:
    """Return (rows,) values as the medians of a (rows, 3) array whose outer columns are NaN."""
    return np.outer(values, [np.nan, 1, np.nan])


def _ratio(value: float) -> str:
    return f"{value:.0f}" if 100 <= abs(value) < 1e5 else f"{value:#.3g}".removesuffix(".")


def sections_of(data: xr.Dataset) -> list[tuple[str, range]]:
    """Return the heading and the rows of each study. A table of one study has no heading."""
    if "study" not in data.coords or not data.labels[0]:
        return [("", range(data.sizes["x"]))]
    sections = []
    start = 0
    for heading, rows in groupby(data.study.values.tolist()):
        sections.append((heading, range(start, start + len(list(rows)))))
        start = sections[-1][1].stop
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
        if (
            columns[series_indices[0]].is_paired
            and not columns[block[-1]].is_paired
            and not fits(every)
        ):
            yield block
            block = [0]
        for piece in (
            [series_indices]
            if fits([0, *series_indices])
            else [[index] for index in series_indices]
        ):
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
    if is_exact:
        sizes = _shortened(np.unique(sizes))
        decimals = max(len(np.format_float_positional(size).partition(".")[2]) for size in sizes)
        digits = max(len(np.format_float_scientific(size).partition("e")[0]) - 2 for size in sizes)
        is_short = sizes.max() < 1e6 and decimals <= (4 if sizes.max() < 30 * sizes.min() else 2)
    else:
        decimals = max(_DIGITS - 1 - int(np.floor(np.log10(sizes.min()))), 0)
        digits = _DIGITS - 1
        is_short = decimals <= 4 and sizes.max() < min(1e4, 300 * sizes.min())
    pattern = f".{decimals}f" if is_short else f".{digits}e"
    return lambda value: format(value, pattern) if value else "0"


def _shortened(values: Array) -> Array:
    """Round values with over six digits to the fewest, at least three, that keep them distinct.

    The values of a logarithmic range have twelve digits, which nobody chose.
    """

    def rounded(digits: int) -> Array:
        return np.unique([float(f"{value:.{digits}g}") for value in values])

    if np.array_equal(rounded(6), values):
        return values
    return next(
        shorter for digits in range(_DIGITS, 18) if len(shorter := rounded(digits)) == len(values)
    )


def as_csv(data: xr.Dataset) -> str:
    """Return the table as CSV, with a row for each x.

    Each column gives its median and then, if it has them, the edges of its band or interval.
    """
    fields: list[tuple[str, Sequence[str]]] = []
    columns = columns_of(data)
    if "study" in data.coords:
        fields.append(("study", list(map(as_text_cell, data.study.values.tolist()))))
        columns = columns if data.labels[0] else columns[1:]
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
    writer = csv.writer(text := io.StringIO())
    writer.writerow(as_text_cell(heading) for heading, _ in fields)
    writer.writerows(zip(*(cells for _, cells in fields), strict=True))
    return "\ufeff" + text.getvalue()  # the mark by which Excel knows UTF-8


def _cells(values: Array) -> list[str]:
    return ["" if np.isnan(value) else repr(value).removesuffix(".0") for value in values.tolist()]
