"""Selecting from a study's results: a slice, or at each point the best cell."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..arrays import Array
from ..config.dependence import ignored_axes
from ..config.names import NOT_AXES
from ..config.records import Cell, Figure, Selection, Study
from ..config.views import criteria_in_cell, ruler_of
from ..errors import InputError, suggestion

_CELL = "best cell"
"""A dimension that no axis can be called."""


def study_of(results: xr.Dataset) -> Study:
    """Return the study that a file is of. Older ones had no methods, and reordered no axis."""
    study = json.loads(results.attrs["config"])
    study.setdefault("first", {axis: values[0] for axis, values in study["grid"].items()})
    study.setdefault("methods", {})
    return study


def select(
    results: xr.Dataset, variable: xr.DataArray, at: Cell, keep: Sequence[str] = ()
) -> xr.DataArray:
    """Return the slice `at` some axes' values, and at the first of all others that are not kept."""
    fixed = [str(dim) for dim in variable.dims if dim not in (*NOT_AXES, *keep)]
    cell = {**study_of(results)["first"], **at} if fixed else {}
    return variable.sel({dim: cell[dim] for dim in fixed})


def variable_of(results: xr.Dataset, name: str, view: Selection) -> xr.DataArray:
    """A stored variable, or the values of one of the view's `best` axes."""
    best = view.get("best", [])
    if name in best:
        values = xr.DataArray(results[name].values.astype(float), {name: results[name].values})
    elif name in results.data_vars:
        values = results[name]
    else:  # the config's checks cannot know what a method will return
        hint = suggestion(name, map(str, results.data_vars))
        raise InputError(f"a fit or figure asks for '{name}', which no method returned; {hint}")
    if not best or "criterion" in values.dims or "criterion" not in ruler(results, view).dims:
        return values
    # A criterion that ignores an axis has no best value of it, nor of what follows from that.
    study, axes = study_of(results), set(values.dims) & set(best)
    has_a_best = [axes.isdisjoint(ignored_axes(study, each)) for each in study["criteria"]]
    return values.where(xr.DataArray(has_a_best, {"criterion": study["criteria"]}))


def ruler(results: xr.Dataset, view: Selection) -> xr.DataArray:
    """The error by which the view's `best` cell is chosen."""
    dimensions = {str(name): [*map(str, each.dims)] for name, each in results.data_vars.items()}
    return results[ruler_of(view, dimensions)]


def at_least_error(values: Array, errors: Array) -> Array:
    """Along the last axis, the value where the error is least; NaN if all errors are."""
    least = np.where(np.isnan(errors), np.inf, errors).argmin(axis=-1, keepdims=True)
    chosen = np.take_along_axis(values, least, axis=-1)[..., 0]
    return np.where(np.isnan(errors).all(axis=-1), np.nan, chosen)


def shown(summary: xr.Dataset, name: str, view: Selection, free: Sequence[str]) -> xr.DataArray:
    """A variable of the summary along the free axes, in the view's slice or in its best cells."""
    best = view["best"]
    values = select(summary, variable_of(summary, name, view), view["at"], [*free, *best])
    if not best:
        return values
    errors = select(summary, ruler(summary, view), view["at"], [*free, *best]).sel(
        quantile=0.5, drop=True
    )
    values, errors = (each.stack({_CELL: best}) for each in xr.broadcast(values, errors))
    return xr.apply_ufunc(at_least_error, values, errors, input_core_dims=[[_CELL], [_CELL]])


def best_cell(summary: xr.Dataset, figure: Figure) -> dict[str, Any]:
    """Return the values of the `best` axes, for a figure of one cell and one criterion.

    An axis that the criterion ignores is left out.
    """
    study = study_of(summary)
    criterion = criteria_in_cell(study, figure)[0]
    axes = [x for x in figure["best"] if x not in ignored_axes(study, criterion)]
    cell = {x: shown(summary, x, figure, []).sel(criterion=criterion) for x in axes}
    if any(value.isnull() for value in cell.values()):
        raise InputError(f"a figure asks for the best cell of {criterion}, which failed in all")
    return {axis: value.item() for axis, value in cell.items()}
