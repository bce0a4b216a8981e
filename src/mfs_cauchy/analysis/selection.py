"""This module selects from a study's results: a slice, or the best cell at each point.

Fits, figures and the verdicts on published claims all select through it. The results are either the
data, which have every draw (sample of the noise), or the summary, which has their quantiles.

A cell is one value of each axis of the grid. A view is the config of a fit or a figure. Its `at`
fixes axes at values. Along the axes under its `best`, it takes the cell with the least median of
the objective, which is the error unless `best_by` names another variable.
"""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..arrays import Array
from ..config.dependence import ignored_axes
from ..config.names import NOT_AXES, has_texts
from ..config.records import Cell, Figure, Selection, Study
from ..config.views import cells_by, criteria_in_cell, objective_of
from ..errors import InputError, suggestion


def study_of(results: xr.Dataset) -> Study:
    """Return the study whose results a file holds, with defaults for keys that older files lack."""
    study = json.loads(results.attrs["config"])
    study.setdefault("first", {axis: values[0] for axis, values in study["grid"].items()})
    study.setdefault("methods", {})
    study.setdefault("own_errors", {})
    return study


def select(
    results: xr.Dataset, variable: xr.DataArray, at: Cell, keep: Sequence[str] = ()
) -> xr.DataArray:
    """Return the slice of a variable at the axis values `at`.

    The axes in `keep` stay whole. Any other axis that `at` omits is taken at its first value.
    """
    fixed = [str(dim) for dim in variable.dims if dim not in (*NOT_AXES, *keep)]
    cell = {**study_of(results)["first"], **at} if fixed else {}
    return variable.sel({dim: cell[dim] for dim in fixed})


def variable_of(results: xr.Dataset, name: str, view: Selection) -> xr.DataArray:
    """Return a stored variable, or the values of a `best` axis, with indices in place of texts."""
    best = view.get("best", [])
    if name in best:
        axis = results[name].values
        is_text = has_texts(study_of(results)["grid"], name)
        numbers = np.arange(len(axis)) if is_text else axis
        values = xr.DataArray(numbers.astype(float), {name: axis})
    elif name in results.data_vars:
        values = results[name]
    else:
        raise _not_returned(results, name)
    if not best or "criterion" in values.dims:
        return values
    if "criterion" not in objective(results, view).dims:
        return values
    # A criterion that ignores an axis has no best value of it, nor of what follows from that.
    study = study_of(results)
    axes = set(values.dims) & set(best)
    has_a_best = [
        axes.isdisjoint(ignored_axes(study, criterion)) for criterion in study["criteria"]
    ]
    return values.where(xr.DataArray(has_a_best, {"criterion": study["criteria"]}))


def objective(results: xr.Dataset, view: Selection) -> xr.DataArray:
    """Return the error variable whose least median decides the view's `best` cell."""
    dimensions = {
        str(name): [str(dim) for dim in variable.dims]
        for name, variable in results.data_vars.items()
    }
    name = objective_of(view, dimensions)
    if name not in results.data_vars:
        raise _not_returned(results, name)
    return results[name]


def _not_returned(results: xr.Dataset, name: str) -> InputError:
    """Return the error for a variable that the results lack.

    The config's checks cannot catch this, since they do not know what a user's method returns.
    """
    hint = suggestion(name, map(str, results.data_vars))
    return InputError(f"a fit or figure asks for '{name}', which no method returned; {hint}")


def zeroed_if_indifferent(
    results: xr.Dataset, errors: xr.DataArray, view: Selection
) -> xr.DataArray:
    """Return the errors, set to 0 for each criterion that ignores all `best` axes.

    Any cell is best for such a criterion, even if it lacks the `best_by` variable that decides for
    the others. Without `best_by`, the errors are returned unchanged.
    """
    if "criterion" not in errors.dims or not view.get("best_by"):
        return errors
    study = study_of(results)
    names = [str(name) for name in errors.criterion.values]
    has_choice = [not set(view["best"]) <= set(ignored_axes(study, name)) for name in names]
    return errors.where(xr.DataArray(has_choice, {"criterion": names}), 0)


def at_least_error(values: Array, errors: Array) -> Array:
    """Return the value with the least error along the last axis, or NaN if all errors are NaN."""
    least = np.where(np.isnan(errors), np.inf, errors).argmin(axis=-1, keepdims=True)
    chosen = np.take_along_axis(values, least, axis=-1)[..., 0]
    return np.where(np.isnan(errors).all(axis=-1), np.nan, chosen)


def shown(
    summary: xr.Dataset,
    name: str,
    view: Selection,
    free: Sequence[str],
    data: xr.Dataset | None = None,
    criterion: str | None = None,
) -> xr.DataArray:
    """Return a variable along the `free` axes, in the view's slice or in its best cells.

    The values come from the summary or, if it is given, from `data`, which has every draw. A
    `criterion` restricts them to that one. The summary always decides which cells are best.
    """
    best = view["best"]
    only = {} if criterion is None else {"criterion": criterion}
    variable = variable_of(summary if data is None else data, name, view).sel(only)
    values = select(summary, variable, view["at"], [*free, *best])
    if not best:
        return values
    errors = select(summary, objective(summary, view), view["at"], [*free, *best])
    if "quantile" in errors.dims:
        errors = errors.sel(quantile=0.5, drop=True)
    errors = zeroed_if_indifferent(summary, errors, view).sel(only)
    least: Any = errors.fillna(np.inf).argmin(best)
    chosen = values.isel({axis: least[axis] for axis in best if axis in values.dims})
    has_a_best = errors.notnull().any(best)
    return chosen.drop_vars(best, errors="ignore").where(has_a_best)


def best_cell(summary: xr.Dataset, figure: Figure, criterion: str) -> dict[str, Any]:
    """Return the values of the `best` axes, for a figure of one cell.

    An axis that the criterion ignores is left out.
    """
    study = study_of(summary)
    cell = {}
    for axis in figure["best"]:
        if axis in ignored_axes(study, criterion):
            continue
        value = shown(summary, axis, figure, []).sel(criterion=criterion).item()
        if np.isnan(value):
            raise InputError(f"a figure asks for the best cell of {criterion}, which failed in all")
        values = study["grid"][axis]
        index = int(value) if has_texts(study["grid"], axis) else values.index(value)
        cell[axis] = values[index]
    return cell


def best_cells(summary: xr.Dataset, figure: Figure) -> Iterator[tuple[str, Cell, Cell]]:
    """Yield (criterion, value of `by`, best cell) for each criterion and value of a figure."""
    study = study_of(summary)
    for criterion in criteria_in_cell(study, figure):
        for place, _ in cells_by(study["grid"], figure.get("by")):
            there: Figure = {**figure, "at": {**figure["at"], **place}}
            yield criterion, place, best_cell(summary, there, criterion)
