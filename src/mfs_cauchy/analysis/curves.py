"""This module collects the numbers of a curve or a table: its series and their fitted lines.

The figures of the kinds `curve` and `table` call `curves`, and draw the Dataset that it returns. A
`Slices` holds the figure's config and the study's results. A `Series` is one variable of one
criterion along the figure's x, as its 5th, 50th and 95th percentiles over the draws of the noise.
Its `paired` compares it draw by draw with the criterion that the figure names under `against`.

A fit is the config of a regression through the medians, over one axis or, as a plane, over two. Its
line is drawn if it passes through one of the figure's series.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..arrays import Array
from ..config.dependence import ignored_axes
from ..config.names import value_text
from ..config.records import Figure, Fit
from ..config.views import Regression, fitted_values, names_in, regressions
from .fits import NO_CRITERION
from .pairs import Paired
from .series import Series, series_of, title_names_criterion, x_values
from .slices import Slices
from .summary import QUANTILES

_LINE_POINTS = 200


class Line(NamedTuple):
    """A `Line` is a regression line, ours or a published one, sampled for drawing."""

    label: str
    series: int | None
    """This is the index of the series that the line fits, or None for a published line."""
    kind: str
    x: Array
    y: Array


def curves(slices: Slices) -> xr.Dataset:
    """Return the Dataset of a curve or a table, with its fitted lines as the attribute `lines`.

    A curve with `against` shows each series as its ratio to that criterion. With `along`, the
    abscissae are the medians of a variable, and are stored as `x_value` over (series, x).
    """
    figure = slices.figure
    label = slices.label
    abscissae: list[Array] = []
    if figure.get("along"):
        abscissae, series = _one_against_another(slices)
        x: list[Any] = list(range(max(len(abscissa) for abscissa in abscissae)))
    else:
        x = x_values(slices)
        series = _all_series(slices)
    title = _title(slices, series)
    x_label = label(figure["x"])
    y_label = ", ".join(map(label, figure["y"]))

    is_ratio = figure["kind"] == "curve" and bool(figure.get("against"))
    if is_ratio:
        y_label += f" / that of {label(str(figure['against']))}"
        abscissae = [
            abscissa for abscissa, each in zip(abscissae, series, strict=False) if each.paired
        ]
        series = [_as_ratio(each) for each in series if each.paired]

    data = as_dataset(slices, x, series, [x_label, y_label], title)
    if abscissae:
        data["x_value"] = (("series", "x"), [_padded(abscissa, len(x)) for abscissa in abscissae])
    lines = list(_lines(slices, series))
    if is_ratio or abscissae:  # no fit is made in these coordinates
        lines = []
    return data.assign_attrs(is_ratio=is_ratio, lines=lines)


def _all_series(slices: Slices) -> list[Series]:
    """Return the series of all the variables under the figure's y."""
    return [series for name in slices.figure["y"] for series in series_of(slices, name)]


def _title(slices: Slices, series: Sequence[Series]) -> str:
    """Return the title, which names the cell, and the criterion if all series share one."""
    criteria = list(dict.fromkeys(each.criterion for each in series if each.criterion))
    title = slices.title(slices.figure["y"], criteria)
    if criteria and title_names_criterion(slices):
        return ", ".join(filter(None, [slices.label(criteria[0]), title]))
    return title


def as_dataset(
    slices: Slices, x: Sequence[Any], series: Sequence[Series], labels: list[str], title: str
) -> xr.Dataset:
    """Return the Dataset that stores these series, with hints for drawing as its attributes.

    Its variable `y` has the dimensions (series, x, quantile). Short series are padded with NaN.
    """
    figure = slices.figure
    count = len(x)

    def stacked(arrays: Sequence[Array | None], *shape: int) -> Array:
        """Stack one array for each series as (series, x, *shape), with NaN for a missing one."""
        nothing = np.zeros((0, *shape))
        return np.array([_padded(nothing if item is None else item, count) for item in arrays])

    y = stacked([each.values for each in series], len(QUANTILES))
    x_texts = []
    if isinstance(x[0], str):
        x_texts = [value_text(item, slices.labels) for item in x]
    data = xr.Dataset(
        {"y": (("series", "x", "quantile"), y)},
        {"series": [each.label or "ours" for each in series], "x": np.array(x)},
        {
            "title": title,
            "labels": labels,
            "x_texts": x_texts,
            "along_alpha": figure["x"] == "alpha",
            "described": series,
            "of_axes": [name for name in figure["y"] if name in figure["best"]],
            "against": slices.label(figure.get("against") or ""),
        },
    )
    pairs = [each.paired for each in series]
    if any(pairs):
        ratios = stacked([pair.ratio if pair else None for pair in pairs], len(QUANTILES))
        intervals = stacked([pair.interval if pair else None for pair in pairs], 2)
        shares_won = stacked([pair.won if pair else None for pair in pairs])
        data["ratio"] = (("series", "x", "quantile"), ratios)
        data["ratio_interval"] = (("series", "x", "bound"), intervals)
        data["share_won"] = (("series", "x"), shares_won)
    if figure.get("orders"):
        data["order"] = (("series", "x"), stacked([each.orders for each in series]))
    return data


def _padded(values: Array, count: int) -> Array:
    """Pad the first axis with NaN to the length `count`."""
    padding = np.full((count - len(values), *values.shape[1:]), np.nan)
    return np.concatenate([values, padding])


def _as_ratio(series: Series) -> Series:
    """Return the series with its ratios to the reference as its values, and none published."""
    assert series.paired is not None
    return series._replace(values=series.paired.ratio, published=np.nan * series.published)


def _one_against_another(slices: Slices) -> tuple[list[Array], list[Series]]:
    """Return the medians of the variable x, and the series of y at the same cells.

    Each criterion runs along the one of the `along` axes that it depends on, or is a single point.
    """
    abscissae: dict[tuple[str, str], Array] = {}
    series: dict[tuple[str, str], Series] = {}
    for axis in slices.figure["along"]:
        for x_series, y_series in _matching_series(slices, axis):
            criterion = y_series.criterion
            key = (y_series.variable, f"{criterion} {y_series.member}")
            is_point = criterion is not None and axis in ignored_axes(slices.study, criterion)
            if is_point and key in series:
                continue
            rows = slice(1) if is_point else slice(None)
            abscissae[key] = x_series.values[rows, 1]  # the medians
            series[key] = _in_rows(y_series, rows)
    return list(abscissae.values()), list(series.values())


def _matching_series(slices: Slices, axis: str) -> Iterator[tuple[Series, Series]]:
    """Yield the series of x and of y along one axis, paired by criterion and by value of `by`.

    A series of y that no criterion affects takes the criterion of its series of x.
    """
    on_axis: Figure = {**slices.figure, "x": axis, "along": []}
    y_slices = replace(slices, figure=on_axis)
    x_slices = replace(slices, figure={**on_axis, "against": None})
    all_x_series = list(series_of(x_slices, slices.figure["x"]))
    for y_series in _all_series(y_slices):
        for x_series in all_x_series:
            if x_series.place != y_series.place:
                continue
            if not y_series.criterion:
                labelled = y_series._replace(group=x_series.group, criterion=x_series.criterion)
                yield x_series, labelled
            elif x_series.criterion in (None, y_series.criterion):
                yield x_series, y_series


def _in_rows(series: Series, rows: slice) -> Series:
    """Return these rows of the series, without published values."""
    paired = series.paired
    if paired:
        paired = Paired(paired.ratio[rows], paired.interval[rows], paired.won[rows])
    nothing = np.nan * series.published[rows]
    return series._replace(values=series.values[rows], published=nothing, paired=paired)


def _lines(slices: Slices, series: list[Series]) -> Iterator[Line]:
    """Yield our fitted lines and then the published ones, each sampled over its fit's range."""
    matches = [
        (name, fit, regression, index)
        for name, fit in slices.fitted.items()
        for regression in regressions(name, fit, slices.study["grid"])
        for index, each in enumerate(series)
        if _is_fitted(slices, each, fit, regression)
    ]
    axis = slices.figure["x"]
    has_several = len({name for name, *_ in matches}) > 1
    published = {}
    for name, fit, regression, index in matches:
        slope, intercept = _coefficients(slices, series[index], fit, regression)
        ends = fitted_values(slices.study["grid"], fit, axis)
        words = ["fit"]
        if has_several:
            words.append(slices.label(name))
        if series[index].label:
            words.append(f"to {series[index].label}")
        if np.isfinite(slope):
            yield _line(" ".join(filter(None, words)), index, fit["kind"], ends, slope, intercept)
        label = regression.labels[axis]
        published_coefficients: dict[str, Any] = {
            claim["of"]["coefficient"]: claim["value"]
            for claim in slices.published_values
            if claim["of"]["fit"] == label
        }
        has_slope_and_intercept = len(published_coefficients) == 2
        is_plane = len(regression.labels) > 1
        if has_slope_and_intercept and not is_plane:
            published[label] = _line("paper", None, fit["kind"], ends, **published_coefficients)
    yield from published.values()


def _place_of(slices: Slices, series: Series) -> dict[str, Any]:
    """Return the value of each axis on which the series depends, except the figure's x."""
    at = slices.figure["at"]
    first = slices.study["first"]
    fixed = {axis: at.get(axis, first[axis]) for axis in slices.fixed_axes(series.variable)}
    return {**fixed, **series.place}


def _is_fitted(slices: Slices, series: Series, fit: Fit, regression: Regression) -> bool:
    """Tell whether this regression passes through the series, along the figure's x."""
    figure = slices.figure
    xs = names_in(fit, "x")
    if fit["y"] != series.variable or figure["x"] not in xs:
        return False
    if set(fit["best"]) != set(figure["best"]):
        return False
    if (fit.get("best_by") or "error") != (figure.get("best_by") or "error"):
        return False
    place = _place_of(slices, series)
    is_in_plane = all(
        place[axis] in fitted_values(slices.study["grid"], fit, axis) for axis in place.keys() & xs
    )
    return is_in_plane and slices.is_same_cell(regression.at, place, place.keys() - xs)


def _coefficients(
    slices: Slices, series: Series, fit: Fit, regression: Regression
) -> tuple[float, float]:
    """Return the fit's slope and intercept along the figure's x.

    A plane, which is fitted over two axes, is cut at the series' value of the other axis.
    """
    assert slices.fits is not None
    criterion_fits = slices.fits.sel(criterion=series.criterion or NO_CRITERION)
    place = _place_of(slices, series)
    line = criterion_fits.sel(fit=regression.labels[slices.figure["x"]])
    intercept = float(line.intercept)
    for axis in regression.labels.keys() & place:
        value = np.log10(place[axis]) if fit["kind"] == "power_law" else place[axis]
        intercept += float(criterion_fits.slope.sel(fit=regression.labels[axis])) * value
    return float(line.slope), intercept


def _line(
    label: str, series: int | None, kind: str, ends: list[float], slope: float, intercept: float
) -> Line:
    """Sample a line at even steps of X, from the least to the greatest of `ends`.

    The line is Y = slope·X + intercept. X is log₁₀ x for a power law and otherwise x. Y is y for a
    linear fit and otherwise log₁₀ y.
    """
    if kind == "power_law":
        x = np.geomspace(min(ends), max(ends), _LINE_POINTS)
        X = np.log10(x)
    else:
        x = np.linspace(min(ends), max(ends), _LINE_POINTS)
        X = x
    Y = slope * X + intercept
    y = Y if kind == "linear" else 10**Y
    return Line(f"{label}: slope {slope:.3g}", series, kind, x, y)
