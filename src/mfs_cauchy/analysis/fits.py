"""This module fits regression lines through a study's medians, with bootstrap intervals.

The model, fitted by least squares over one or two axes of the grid, is

    y = c₁x₁ (+ c₂x₂) + c₀.

Here y is the log₁₀ of the median over the draws, or the median itself if the fit is linear. The x
are the axes' values, or their log₁₀ for a power law. With x̄ their mean over the n points,

    cⱼ = Σ (xⱼ − x̄ⱼ) y / Σ (xⱼ − x̄ⱼ)²,        c₀ = Σ y / n − Σⱼ x̄ⱼ cⱼ,

since the centred xⱼ are orthogonal on a full grid. The bootstrap resamples whole draws.

The workflow calls `fit_lines` with a study's data, which have every draw (sample of the noise). A
point is one value of each x. If the fit lists axes under `best`, a point has several cells, one for
each combination of their values, and y is taken in the cell with the least median error.
"""

import logging
from collections.abc import Iterator, Mapping
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..arrays import Array, tiles
from ..config.names import describe
from ..config.records import Fit, Study
from ..config.views import SELECTION_BIAS_NOTE, fitted_values, names_in, regressions
from ..files.outputs.netcdf import provenance
from ..sweep.store import TILE
from .selection import (
    at_least_error,
    objective,
    select,
    study_of,
    variable_of,
    zeroed_if_indifferent,
)
from .summary import quantiles

RESAMPLES = 1000
"""The bootstrap takes this many resamples."""
_MOST_VALUES = 200_000
"""The bootstrap resamples only the first draws, as many as make this many values per criterion."""
_LEAST_DRAWS = 200
"""It takes at least this many draws, if the study has them."""
NO_CRITERION = "none"
"""This is the criterion label of a fit to a variable that no criterion affects."""
ONE_DRAW = "no interval from one draw"
_log = logging.getLogger(__name__)


class _Coefficients(NamedTuple):
    """These arrays hold c₁ (, c₂) and c₀ along their first axis, and the criteria on the second."""

    of_medians: Array
    """This is the line through the medians, as (coefficients, criteria)."""
    interval: Array
    """This is its 95% bootstrap interval, as (coefficients, criteria, 2)."""
    by_draw: Array
    """These are the lines through single draws, as (coefficients, criteria, draws)."""


def fit_lines(data: xr.Dataset, fits: Mapping[str, Fit]) -> xr.Dataset:
    """Return the slopes and intercepts of a study's fits, over the dimensions (fit, criterion).

    Each is given for the line through the medians, with its 95% interval, and for single draws.
    """
    study = study_of(data)
    notes: list[str] = []
    parts: list[xr.Dataset] = []
    with np.errstate(all="ignore"):
        for name, fit in fits.items():
            parts.extend(_fit(data, study, name, fit, notes))
    for note in notes:
        _log.warning("%s", note)
    labels = list(dict.fromkeys(label for part in parts for label in part.criterion.values))
    lines = xr.concat(parts, "fit", join="outer").sel(criterion=labels)
    _add_long_names(lines)
    if notes:
        lines.attrs["notes"] = "\n".join(notes)
    through_best = [
        f"{name} (by the least median {objective(data, fit).name})"
        for name, fit in fits.items()
        if fit.get("best")
    ]
    if through_best:
        lines.attrs["comment"] = f"{', '.join(through_best)}: {SELECTION_BIAS_NOTE}"
    return lines.assign_attrs(provenance("Regression lines", {**study, "fits": fits}))


def _add_long_names(lines: xr.Dataset) -> None:
    for name in ("slope", "intercept"):
        lines[name].attrs["long_name"] = f"{name} of the line through the medians; logs are base 10"
        lines[f"{name}_interval"].attrs["long_name"] = f"95% interval of the {name}, by resampling"
        lines[f"{name}_by_draw"].attrs["long_name"] = f"{name} of the line through a single draw"
    lines["fit"].attrs["long_name"] = "name of the fit in the config"
    lines["criterion"].attrs["long_name"] = "criterion, rule or method"
    lines["draw"].attrs["long_name"] = "index of the noise draw"
    lines["bound"].attrs["long_name"] = "end of the interval"


def _fit(
    data: xr.Dataset, study: Study, name: str, fit: Fit, notes: list[str]
) -> Iterator[xr.Dataset]:
    """Yield a Dataset of slopes and intercepts for each label of the fit.

    A fit has one regression for each value of its axis `by`, and that has one label for each x.
    The reason for each missing line or interval is appended to `notes`.
    """
    xs = {axis: fitted_values(study["grid"], fit, axis) for axis in names_in(fit, "x")}
    points = np.array(list(product(*xs.values())), float)
    for at, labels in regressions(name, fit, study["grid"]):
        cells = _Cells(data, {**fit, "at": dict(at)}, xs)
        c = _regressed(cells, points, fit["kind"], study["seed"])
        title = next(iter(labels.values())) if len(labels) == 1 else name
        notes += [f"{title}{text}" for text in _gaps(cells, list(xs), points, fit["kind"])]
        coords = {
            "criterion": cells.criteria,
            "draw": range(cells.sampled),
            "bound": ["lower", "upper"],
        }
        for index, label in enumerate(labels.values()):
            variables: dict[str, tuple[tuple[str, ...], Array]] = {}
            for coefficient, row in (("slope", index), ("intercept", -1)):
                variables[coefficient] = (("criterion",), c.of_medians[row])
                variables[f"{coefficient}_interval"] = (("criterion", "bound"), c.interval[row])
                variables[f"{coefficient}_by_draw"] = (("criterion", "draw"), c.by_draw[row])
            yield xr.Dataset(variables, coords).expand_dims(fit=[label])


def _gaps(cells: "_Cells", axes: list[str], points: Array, kind: str) -> Iterator[str]:
    """Yield a note for each criterion that has no line, and one if there is no interval.

    A criterion gets no note if it merely lacks a variable, other than `error`, that others have.
    """
    medians = _in_best_cells(cells.medians)
    is_unusable = ~np.isfinite(medians)
    if kind != "linear":  # the logarithm is taken
        is_unusable |= medians <= 0
    has_values = np.asarray(~np.isnan(medians).all(axis=1))
    for index, criterion in enumerate(cells.criteria):
        lacks_variable = has_values.any() and not has_values[index] and cells.variable != "error"
        if lacks_variable or not is_unusable[index].any():
            continue
        first = is_unusable[index].argmax()
        fault = "is not positive" if medians[index, first] <= 0 else "failed"
        point = dict(zip(axes, points[first], strict=True))
        place = describe(point, labels={axis: axis for axis in axes})
        whose = "" if criterion == NO_CRITERION else f", {criterion}"
        yield f"{whose}: no fit: the median {fault} at {place}; set `range`"
    if cells.has_one_draw:
        yield f": {ONE_DRAW}"


def _in_best_cells(medians: list[Array]) -> Array:
    """Return the (criteria, points) medians of y, each in the cell with the least median error.

    `medians` lists those of y first and those of the errors last, as (criteria, points, cells).
    """
    return at_least_error(values=medians[0], errors=medians[-1])


class _Cells:
    """This class holds a fit's y and the errors by which the best cell at each point is chosen.

    `medians` and `samples` each list y first and the errors last. Without `best` there is one cell
    at each point and nothing to choose, so they list y alone.
    """

    def __init__(self, data: xr.Dataset, fit: Fit, xs: Mapping[str, list[float]]) -> None:
        """Select the values from the data. `xs` maps each x axis to the values that are fitted."""
        best = fit.get("best", [])
        slices = [_sliced(data, variable_of(data, fit["y"], fit), fit, xs)]
        if best:
            errors = _sliced(data, objective(data, fit), fit, xs)
            slices.append(zeroed_if_indifferent(data, errors, fit))

        sizes = {dim: size for values in slices for dim, size in values.sizes.items()}
        self.criteria = data.criterion.values if "criterion" in sizes else [NO_CRITERION]
        self._dims = {dim: sizes.get(dim, 1) for dim in ("criterion", *xs, *best)}
        self._point_count = prod(len(values) for values in xs.values())
        self.variable = fit["y"]
        self.draws = sizes.get("draw", 1)
        self.has_one_draw = sizes.get("draw") == 1
        affordable = _MOST_VALUES * len(self.criteria) // prod(self._dims.values())
        self.sampled = min(max(affordable, _LEAST_DRAWS), self.draws)
        """The bootstrap uses this many first draws."""

        self.medians = [self._arranged(_medians(values))[..., 0] for values in slices]
        """These are the medians over all draws, as (criteria, points, cells) arrays."""
        first = [values.isel(draw=slice(self.sampled), missing_dims="ignore") for values in slices]
        self.samples = [self._arranged(values) for values in first]
        """These are the first `sampled` draws, as (criteria, points, cells, draws) arrays.

        A variable that the noise does not affect has a single draw.
        """

    def _arranged(self, values: xr.DataArray) -> Array:
        """Broadcast and reshape the values to (criteria, points, cells, draws)."""
        draws = values.sizes.get("draw", 1)
        broadcast = values.variable.set_dims(self._dims | {"draw": draws})
        return broadcast.values.reshape(len(self.criteria), self._point_count, -1, draws)

    def resampled(self, draws: Array) -> list[Array]:
        """Return the (criteria, points, cells) medians over the draws with these indices."""
        medians = []
        for sample in self.samples:
            chosen = sample if sample.shape[-1] == 1 else sample[..., draws]
            medians.append(quantiles(chosen, [0.5])[..., 0])
        return medians


def _sliced(
    data: xr.Dataset, variable: xr.DataArray, fit: Fit, xs: Mapping[str, list[float]]
) -> xr.DataArray:
    """Return a variable in the fit's slice, along its fitted values of x and its `best` axes."""
    values = select(data, variable, fit["at"], keep=[*xs, *fit.get("best", [])])
    return values.sel({axis: xs[axis] for axis in xs if axis in values.dims})


def _medians(values: xr.DataArray) -> xr.DataArray:
    """Return the medians over the draws as the summary has them, in tiles to bound the memory."""
    if "draw" not in values.dims:
        return values
    medians = np.empty(values.shape[:-1])
    for tile in tiles(medians.shape, TILE // values.sizes["draw"]):
        medians[tile] = quantiles(values[tile].values, [0.5])[..., 0]
    return xr.DataArray(medians, dims=values.dims[:-1])


def _least_squares_weights(x: Array) -> Array:
    """Return the (coefficients, points) matrix W with c = Wy and c₀ last, for (points, axes) x."""
    mean = x.mean(axis=0)
    centred = x - mean
    for_slopes = centred.T / np.sum(centred**2, axis=0)[:, None]
    for_intercept = 1 / len(x) - mean @ for_slopes
    return np.vstack([for_slopes, for_intercept])


def _regressed(cells: _Cells, points: Array, kind: str, seed: int) -> _Coefficients:
    """Return the least-squares coefficients c of y = c₁x₁ (+ c₂x₂) + c₀, with c₀ last.

    `points` has the shape (points, axes). The logarithm is taken of the median, because the median
    is what a figure shows.
    """
    x = np.log10(points) if kind == "power_law" else points
    W = _least_squares_weights(x)

    def line_through(values: Array) -> Array:
        """Return the (coefficients, criteria, …) lines through (criteria, points, …) values."""
        y = values if kind == "linear" else np.log10(values)
        return np.einsum("kp,cp...->kc...", W, y)

    def line_of_resample(draws: Array) -> Array:
        """Return the line through the medians of these draws, which choose their best cells."""
        return line_through(_in_best_cells(cells.resampled(draws)))

    line = line_through(_in_best_cells(cells.medians))

    # A draw's noise is the same in every cell, so its values are resampled together.
    random = np.random.default_rng(seed)
    count = cells.sampled
    resampled = [line_of_resample(random.integers(count, size=count)) for _ in range(RESAMPLES)]
    interval = quantiles(np.stack(resampled, axis=-1), [0.025, 0.975])
    if cells.has_one_draw:
        interval = np.nan * interval
    if count < cells.draws:  # the scatter of a median falls as the root of the number of draws
        scatter = interval - line_of_resample(np.arange(count))[..., None]
        interval = line[..., None] + scatter * np.sqrt(count / cells.draws)

    # Each single draw is taken in the cells whose median error is least.
    median_errors = cells.medians[-1]
    samples = np.broadcast_to(cells.samples[0], (*cells.medians[0].shape, count))
    cells_last = samples.swapaxes(2, 3)  # (criteria, points, draws, cells)
    by_draw = line_through(at_least_error(cells_last, median_errors[:, :, None]))
    return _Coefficients(line, interval, by_draw)
