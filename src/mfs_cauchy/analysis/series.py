"""This module builds the series of a curve or a table from a study's summary.

A series is one line of a curve, or one column of a table. `curves.py` and `comparison.py` collect
them. A `Slices` holds the figure's config and the summary, which has each variable's quantiles over
the draws (samples of the noise). These keys of the figure matter here:

    x          the axis of the study along which a series runs
    y          the variables that are shown
    by         a further axis, with one series for each of its values
    best       the axes along which the cell with the least median error is taken
    against    a criterion with which the others are compared, draw by draw
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..arrays import Array
from ..config.names import SECONDS, has_texts, value_text
from ..config.records import Cell
from ..config.views import cells_by
from .pairs import Paired, paired
from .slices import Slices
from .summary import QUANTILES


class Series(NamedTuple):
    """A `Series` holds one variable of one criterion along a figure's x, at one value of `by`."""

    variable: str
    criterion: str | None
    place: Cell
    """This maps the axis `by` to the series' value of it, and is empty without `by`."""
    group: str
    """This part of the label tells the series' variable and criterion from the others'."""
    member: str
    """This part of the label gives the value of `by`."""
    values: Array
    """These are the (x, 3) quantiles. Where the noise has no effect, all but the median are NaN."""
    published: Array
    """These are the (x,) published values, with NaN where there is none."""
    paired: Paired | None = None
    """This is the draw-by-draw comparison with the criterion under `against`."""
    orders: Array | None = None
    """These are the (x,) local orders of convergence, if the figure asks for them."""
    texts: Sequence[str] | None = None
    """These replace the values if the variable is the best value of an axis of texts."""

    @property
    def label(self) -> str:
        return ", ".join(filter(None, [self.group, self.member]))


def x_values(slices: Slices) -> list[Any]:
    """Return the x of each of a figure's rows or points. A table without an x has one row."""
    figure = slices.figure
    grid = slices.study["grid"]
    if not figure["x"]:
        return [""]
    if figure.get("values"):
        return figure["values"]
    on_axis = grid[figure["x"]]
    return on_axis if has_texts(grid, figure["x"]) else sorted(on_axis)


def title_names_criterion(slices: Slices) -> bool:
    """Tell whether there is one criterion for several series, which the title then names."""
    figure = slices.figure
    is_single = len(figure["criteria"] or slices.study["criteria"]) == 1
    return is_single and bool(figure["by"] or figure["best"])


def series_of(slices: Slices, name: str) -> Iterator[Series]:
    """Yield the series of one variable, for each criterion that has it and each value of `by`."""
    figure = slices.figure
    grid = slices.study["grid"]
    by = figure["by"]
    x = x_values(slices)
    has_orders = figure.get("orders") and name not in figure["best"]
    values = slices.variable(name)
    if "quantile" not in values.dims:
        values = values.expand_dims(quantile=[0.5])
    values = values.reindex(quantile=list(QUANTILES))
    criteria = values.criterion.values.tolist() if "criterion" in values.dims else [None]
    for criterion in criteria:
        criterion_values = values.sel(criterion=criterion) if criterion else values
        for place, text in cells_by(grid, by):
            quantiles = _by_rows(slices, criterion_values.sel(place), "quantile")
            medians = quantiles[:, 1]
            yield Series(
                variable=name,
                criterion=criterion,
                place=place,
                group=_group(slices, name, criterion),
                member=f"{slices.label(by)} = {slices.labels.get(text, text)}" if by else "",
                values=quantiles,
                published=_published(slices, name, criterion, place),
                paired=_paired(slices, name, criterion, place),
                orders=local_orders(np.array(x), medians) if has_orders else None,
                texts=_texts(slices, name, medians) if has_texts(grid, name) else None,
            )


def _group(slices: Slices, name: str, criterion: str | None) -> str:
    """Return the labels of a series' variable and criterion, as far as the figure needs them."""
    words = []
    if len(slices.figure["y"]) > 1:
        words.append(slices.label(name))
    if criterion and not title_names_criterion(slices):
        words.append(slices.label(criterion))
    return ", ".join(filter(None, words))


def local_orders(x: Array, y: Array) -> Array:
    """Return the local orders of convergence ln(yᵢ/yᵢ₋₁) / ln(xᵢ/xᵢ₋₁) of (n,) arrays.

    The first of the n orders is NaN, as is any whose four numbers are not all positive.
    """
    with np.errstate(all="ignore"):
        log_x = np.log(np.where(x > 0, x, np.nan))
        log_y = np.log(np.where(y > 0, y, np.nan))
        return np.append(np.nan, np.diff(log_y) / np.diff(log_x))


def _by_rows(slices: Slices, values: xr.DataArray, last: str) -> Array:
    """Return the values as a (rows, `last`) array, with a row for each of the figure's x."""
    axis = slices.figure["x"]
    if not axis:
        return np.asarray(values.values[None])
    at_x = values.sel({axis: x_values(slices)})
    return np.asarray(at_x.transpose(axis, last).values)


def _texts(slices: Slices, axis: str, indices: Array) -> list[str]:
    """Return the labels of an axis's values at these indices, with "" for NaN."""
    texts = [value_text(text, slices.labels) for text in slices.study["grid"][axis]]
    return ["" if np.isnan(index) else texts[int(index)] for index in indices]


def _paired(slices: Slices, name: str, criterion: str | None, place: Cell) -> Paired | None:
    """Return the series' comparison with the criterion under `against`, or None if it has none."""
    reference = slices.figure.get("against")
    if not reference or criterion in (None, reference) or name in slices.figure["best"]:
        return None
    values = _by_rows(slices, slices.draws(name, str(criterion), place), "draw")
    references = _by_rows(slices, slices.draws(name, reference, place), "draw")
    pairs = paired(values, references, slices.study["seed"])
    if name == SECONDS:  # the time is a mean over many draws, so it shows none of their scatter
        pairs = pairs._replace(interval=np.nan * pairs.interval)
    return pairs


def _published(slices: Slices, name: str, criterion: str | None, place: Cell) -> Array:
    """Return the values that were published for this series, by row, with NaN for none."""
    figure = slices.figure
    claims = [] if figure["best"] else slices.published_values
    values = {}
    for claim in claims:
        quantity = claim["of"]
        if quantity["variable"] != name or figure["x"] not in quantity["at"]:
            continue
        is_same_criterion = criterion is None or criterion == (
            quantity["criterion"] or _default_criterion(slices)
        )
        cell = {**slices.study["first"], **quantity["at"]}
        fixed_axes = [*slices.fixed_axes(name), *place]
        is_same_cell = slices.is_same_cell(cell, {**figure["at"], **place}, fixed_axes)
        if is_same_criterion and is_same_cell:
            values[cell[figure["x"]]] = claim["value"]
    return np.array([values.get(x, np.nan) for x in x_values(slices)])


def _default_criterion(slices: Slices) -> str:
    """Return the criterion beside which a published value is shown if it names none.

    That is the study's first criterion if the figure shows it, and else the figure's first.
    """
    shown = slices.figure["criteria"] or slices.study["criteria"]
    first = slices.study["criteria"][0]
    return first if first in shown else shown[0]
