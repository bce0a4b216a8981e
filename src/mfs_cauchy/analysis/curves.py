"""This module collects the numbers of a curve or a table: its series and their fitted lines."""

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
from .series import Series, is_titled, series_of, x_values
from .slices import Slices
from .summary import QUANTILES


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
    names = figure["y"]
    abscissae: list[Array] = []
    if figure.get("along"):
        abscissae, series = _one_against_another(slices)
        x: list[Any] = list(range(max(len(abscissa) for abscissa in abscissae)))
    else:
        x = x_values(slices)
        series = [each for name in names for each in series_of(slices, name)]
    criteria = list(dict.fromkeys(each.criterion for each in series if each.criterion))
    title = slices.title(names, criteria)
    if criteria and is_titled(slices):
        title = ", ".join(filter(None, [label(criteria[0]), title]))
    labels = [label(figure["x"]), ", ".join(map(label, names))]
    is_ratio = figure["kind"] == "curve" and bool(figure.get("against"))
    if is_ratio:
        labels[1] += f" / that of {label(str(figure['against']))}"
        abscissae = [
            abscissa for abscissa, each in zip(abscissae, series, strict=False) if each.paired
        ]
        series = [_as_ratio(each) for each in series if each.paired]
    data = as_dataset(slices, x, series, labels, title)
    if abscissae:
        data["x_value"] = (("series", "x"), [_padded(abscissa, len(x)) for abscissa in abscissae])
    has_lines = not is_ratio and not abscissae
    return data.assign_attrs(is_ratio=is_ratio, lines=list(_lines(slices, series)) * has_lines)


def as_dataset(
    slices: Slices, x: Sequence[Any], series: Sequence[Series], labels: list[str], title: str
) -> xr.Dataset:
    """Return the Dataset that stores these series, with hints for drawing as its attributes.

    Its variable `y` has the dimensions (series, x, quantile). Short series are padded with NaN.
    """
    figure = slices.figure
    count = len(x)

    def stacked(arrays: Sequence[Array | None], *shape: int) -> Array:
        nothing = np.zeros((0, *shape))
        return np.array([_padded(nothing if item is None else item, count) for item in arrays])

    data = xr.Dataset(
        {"y": (("series", "x", "quantile"), stacked([each.values for each in series], 3))},
        {"series": [each.label or "ours" for each in series], "x": np.array(x)},
        {
            "title": title,
            "labels": labels,
            "x_texts": [value_text(item, slices.labels) for item in x] * isinstance(x[0], str),
            "along_alpha": figure["x"] == "alpha",
            "described": series,
            "of_axes": [name for name in figure["y"] if name in figure["best"]],
            "against": slices.label(figure.get("against") or ""),
        },
    )
    pairs = [each.paired for each in series]
    if any(pairs):
        data["ratio"] = (
            data.y.dims,
            stacked([x.ratio if x else None for x in pairs], len(QUANTILES)),
        )
        intervals = stacked([x.interval if x else None for x in pairs], 2)
        data["ratio_interval"] = (("series", "x", "bound"), intervals)
        data["share_won"] = (("series", "x"), stacked([x.won if x else None for x in pairs]))
    if figure.get("orders"):
        data["order"] = (("series", "x"), stacked([each.orders for each in series]))
    return data


def _padded(values: Array, count: int) -> Array:
    """Pad the first axis with NaN to the length `count`."""
    return np.concatenate([values, np.full((count - len(values), *values.shape[1:]), np.nan)])


def _as_ratio(series: Series) -> Series:
    assert series.paired is not None
    return series._replace(values=series.paired.ratio, published=np.nan * series.published)


def _one_against_another(slices: Slices) -> tuple[list[Array], list[Series]]:
    """Return the medians of the variable x, and the series of y at the same cells.

    Each criterion runs along the one of the `along` axes that it depends on, or is a single point.
    """
    figure = slices.figure
    study = slices.study
    abscissae: dict[tuple[str, str], Array] = {}
    series: dict[tuple[str, str], Series] = {}
    for axis in figure["along"]:
        on_axis: Figure = {**figure, "x": axis, "along": []}
        axis_slices = replace(slices, figure=on_axis)
        of_x = list(series_of(replace(slices, figure={**on_axis, "against": None}), figure["x"]))
        for y_series in (each for name in figure["y"] for each in series_of(axis_slices, name)):
            for x_series in of_x:
                criterion = y_series.criterion or x_series.criterion
                if x_series.place != y_series.place or x_series.criterion not in (None, criterion):
                    continue
                each = (
                    y_series
                    if y_series.criterion
                    else y_series._replace(group=x_series.group, criterion=criterion)
                )
                key = (each.variable, f"{criterion} {each.member}")
                is_point = criterion is not None and axis in ignored_axes(study, criterion)
                if not is_point or key not in series:
                    rows = slice(1 if is_point else None)
                    abscissae[key], series[key] = x_series.values[rows, 1], _in_rows(each, rows)
    return list(abscissae.values()), list(series.values())


def _in_rows(series: Series, rows: slice) -> Series:
    paired = Paired(*(field[rows] for field in series.paired)) if series.paired else None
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
        words = [
            "fit",
            slices.label(name) * has_several,
            series[index].label and f"to {series[index].label}",
        ]
        if np.isfinite(slope):
            yield _line(" ".join(filter(None, words)), index, fit["kind"], ends, slope, intercept)
        label = regression.labels[axis]
        theirs: dict[str, Any] = {
            c["of"]["coefficient"]: c["value"] for c in slices.numbers if c["of"]["fit"] == label
        }
        if len(theirs) == 2 and len(regression.labels) == 1:
            published[label] = _line("paper", None, fit["kind"], ends, **theirs)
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
    if fit["y"] != series.variable or figure["x"] not in xs or {*fit["best"]} != {*figure["best"]}:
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
    """Sample a line at 200 points from the least to the greatest of `ends`.

    The line is Y = slope·X + intercept. X is log₁₀ x for a power law and otherwise x. Y is y for a
    linear fit and otherwise log₁₀ y.
    """
    x = (np.geomspace if kind == "power_law" else np.linspace)(min(ends), max(ends), 200)
    y = slope * (np.log10(x) if kind == "power_law" else x) + intercept
    return Line(f"{label}: slope {slope:.3g}", series, kind, x, y if kind == "linear" else 10**y)
