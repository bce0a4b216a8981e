"""The series of a curve or a table, and the fitted lines that belong to them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..arrays import Array
from ..config.records import Cell, Fit
from ..config.views import Regression, fitted_values, names_in, places_by, regressions
from .fits import NO_CRITERION
from .slices import Slices
from .summary import QUANTILES


class Series(NamedTuple):
    variable: str
    criterion: str | None
    place: Cell
    """Its value of the axis `by`, if there is one."""
    group: str
    """The words that tell its variable and criterion from the others'."""
    member: str
    """Those for its place."""
    values: Array
    """Over (x, quantiles). Only the median is a number, where the noise has no effect."""

    @property
    def label(self) -> str:
        return ", ".join(filter(None, [self.group, self.member]))


class Line(NamedTuple):
    label: str
    series: int | None
    """The index of the one that it fits; None for a published line."""
    kind: str
    x: Array
    y: Array


def curves(slices: Slices) -> xr.Dataset:
    figure, label = slices.figure, slices.label
    axis, names = figure["x"], figure["y"]
    x = np.array(figure.get("values") or sorted(slices.study["grid"][axis]))
    series = [each for name in names for each in _series(slices, name, x)]
    criteria = list(dict.fromkeys(each.criterion for each in series if each.criterion))
    title = slices.title(names, criteria)
    if criteria and _is_titled(slices):
        title = ", ".join(filter(None, [label(criteria[0]), title]))
    marks = [
        (claim["of"]["at"][axis], claim["value"])
        for claim in slices.numbers
        if (name := claim["of"]["variable"]) in names
        and axis in claim["of"]["at"]
        and not figure["best"]
        and slices.is_same_cell(claim["of"]["at"], figure["at"], slices.fixed_axes(str(name)))
    ]
    return xr.Dataset(
        {"y": (("series", "x", "quantile"), [each.values for each in series])},
        {"series": [each.label or "ours" for each in series], "x": x},
        {
            "title": title,
            "labels": [label(axis), ", ".join(map(label, names))],
            "marks": marks,
            "along_alpha": axis == "alpha",
            "described": series,
            "of_axes": [name for name in names if name in figure["best"]],
            "lines": list(_lines(slices, series)),
        },
    )


def _is_titled(slices: Slices) -> bool:
    """Whether there is one criterion for several series, which the title then names for all."""
    figure = slices.figure
    return len(figure["criteria"] or slices.study["criteria"]) == 1 and bool(
        figure["by"] or figure["best"]
    )


def _series(slices: Slices, name: str, x: Array) -> Iterator[Series]:
    figure, label, by = slices.figure, slices.label, slices.figure["by"]
    values = slices.variable(name).sel({figure["x"]: x})
    if "quantile" not in values.dims:
        values = values.expand_dims(quantile=[0.5])
    values = values.reindex(quantile=list(QUANTILES))
    criteria = values.criterion.values.tolist() if "criterion" in values.dims else [None]
    for criterion in criteria:
        words = [label(name) * (len(figure["y"]) > 1)]
        words += [label(criterion)] if criterion and not _is_titled(slices) else []
        own = values.sel(criterion=criterion) if criterion else values
        for place, text in places_by(slices.study["grid"], by):
            member = f"{label(by)} = {text}" if by else ""
            numbers = own.sel(place).transpose(figure["x"], "quantile").values
            yield Series(name, criterion, place, ", ".join(filter(None, words)), member, numbers)


def _lines(slices: Slices, series: list[Series]) -> Iterator[Line]:
    """Ours and the published ones, each sampled over its range."""
    matches = [
        (name, fit, regression, index)
        for name, fit in slices.fitted.items()
        for regression in regressions(name, fit, slices.study["grid"])
        for index, each in enumerate(series)
        if _is_fitted(slices, each, fit, regression)
    ]
    axis, has_several = slices.figure["x"], len({name for name, *_ in matches}) > 1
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
    """The values of all axes but x on which the series depends."""
    at, first = slices.figure["at"], slices.study["first"]
    fixed = {axis: at.get(axis, first[axis]) for axis in slices.fixed_axes(series.variable)}
    return {**fixed, **series.place}


def _is_fitted(slices: Slices, series: Series, fit: Fit, regression: Regression) -> bool:
    figure, xs = slices.figure, names_in(fit, "x")
    if fit["y"] != series.variable or figure["x"] not in xs or {*fit["best"]} != {*figure["best"]}:
        return False
    place = _place_of(slices, series)
    is_in_plane = all(
        place[x] in fitted_values(slices.study["grid"], fit, x) for x in place.keys() & xs
    )
    return is_in_plane and slices.is_same_cell(regression.at, place, place.keys() - xs)


def _coefficients(
    slices: Slices, series: Series, fit: Fit, regression: Regression
) -> tuple[float, float]:
    """The slope and the intercept along the figure's x. A plane is cut at the series' place."""
    assert slices.fits is not None
    own, place = (
        slices.fits.sel(criterion=series.criterion or NO_CRITERION),
        _place_of(slices, series),
    )
    line = own.sel(fit=regression.labels[slices.figure["x"]])
    intercept = float(line.intercept)
    for axis in regression.labels.keys() & place:
        value = np.log10(place[axis]) if fit["kind"] == "power_law" else place[axis]
        intercept += float(own.slope.sel(fit=regression.labels[axis])) * value
    return float(line.slope), intercept


def _line(
    label: str, series: int | None, kind: str, ends: list[float], slope: float, intercept: float
) -> Line:
    x = (np.geomspace if kind == "power_law" else np.linspace)(min(ends), max(ends), 200)
    y = slope * (np.log10(x) if kind == "power_law" else x) + intercept
    return Line(f"{label}: slope {slope:.3g}", series, kind, x, y if kind == "linear" else 10**y)
