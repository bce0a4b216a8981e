"""This module fits regression lines through a study's medians, with bootstrap intervals.

The model, fitted by least squares over one or two axes of the grid, is

    y = c₁x₁ (+ c₂x₂) + c₀.

Here y is the log₁₀ of the median over the draws, or the median itself if the fit is linear. The x
are the axes' values, or their log₁₀ for a power law. The bootstrap resamples whole draws.
"""

import logging
from collections.abc import Iterator, Mapping
from itertools import product
from math import prod

import numpy as np
import xarray as xr

from ..arrays import Array, tiles
from ..config.names import describe
from ..config.records import Fit, Study
from ..config.views import FLATTERY, fitted_values, names_in, regressions
from ..files.outputs.netcdf import provenance
from ..sweep.store import TILE
from .selection import at_least_error, ruler, select, study_of, variable_of, with_no_choice
from .summary import quantiles

RESAMPLES = 1000
_MOST_VALUES = 200_000
"""The bootstrap takes enough first draws for this many values per criterion, and at least 200."""
NO_CRITERION = "none"
"""This is the criterion label of a fit to a variable that no criterion affects."""
ONE_DRAW = "no interval from one draw"
_log = logging.getLogger(__name__)


def fit_lines(data: xr.Dataset, fits: Mapping[str, Fit]) -> xr.Dataset:
    """Return the slopes and intercepts of a study's fits, over the dimensions (fit, criterion).

    Each is given for the line through the medians, with its 95% interval, and for single draws.
    """
    study = study_of(data)
    notes: list[str] = []
    with np.errstate(all="ignore"):
        parts = [part for name, fit in fits.items() for part in _fit(data, study, name, fit, notes)]
    for note in notes:
        _log.warning("%s", note)
    labels = list(dict.fromkeys(label for part in parts for label in part.criterion.values))
    lines = xr.concat(parts, "fit", join="outer").sel(criterion=labels)
    for name in ("slope", "intercept"):
        lines[name].attrs["long_name"] = f"{name} of the line through the medians; logs are base 10"
        lines[f"{name}_interval"].attrs["long_name"] = f"95% interval of the {name}, by resampling"
        lines[f"{name}_by_draw"].attrs["long_name"] = f"{name} of the line through a single draw"
    for name, meaning in [
        ("fit", "name of the fit in the config"),
        ("criterion", "criterion, rule or method"),
        ("draw", "index of the noise draw"),
        ("bound", "end of the interval"),
    ]:
        lines[name].attrs["long_name"] = meaning
    if notes:
        lines.attrs["notes"] = "\n".join(notes)
    through_best = [
        f"{name} (by the least median {ruler(data, fit).name})"
        for name, fit in fits.items()
        if fit.get("best")
    ]
    if through_best:
        lines.attrs["comment"] = f"{', '.join(through_best)}: {FLATTERY}"
    return lines.assign_attrs(provenance("Regression lines", {**study, "fits": fits}))


def _fit(
    data: xr.Dataset, study: Study, name: str, fit: Fit, notes: list[str]
) -> Iterator[xr.Dataset]:
    """Yield a Dataset of slopes and intercepts for each label of the fit.

    The reason for each missing line or interval is appended to `notes`.
    """
    xs = {axis: fitted_values(study["grid"], fit, axis) for axis in names_in(fit, "x")}
    points = np.array(list(product(*xs.values())), float)
    for at, labels in regressions(name, fit, study["grid"]):
        cells = _Cells(data, {**fit, "at": dict(at)}, xs)
        coefficients = _regressed(cells, points, fit["kind"], study["seed"])
        title = next(iter(labels.values())) if len(labels) == 1 else name
        notes += [f"{title}{text}" for text in _gaps(cells, list(xs), points, fit["kind"])]
        coords = {
            "criterion": cells.criteria,
            "draw": range(cells.sampled),
            "bound": ["lower", "upper"],
        }
        for index, label in enumerate(labels.values()):
            variables = {
                f"{coefficient}{suffix}": (("criterion", *dims), values[row])
                for coefficient, row in (("slope", index), ("intercept", -1))
                for suffix, dims, values in coefficients
            }
            yield xr.Dataset(variables, coords).expand_dims(fit=[label])


def _gaps(cells: "_Cells", axes: list[str], points: Array, kind: str) -> Iterator[str]:
    """Yield a note for each criterion that has no line, and one if there is no interval.

    A criterion gets no note if it merely lacks a variable, other than `error`, that others have.
    """
    medians = at_least_error(cells.medians[0], cells.medians[-1])
    is_unfit = ~np.isfinite(medians) | ((medians <= 0) & (kind != "linear"))
    has_any = np.asarray(~np.isnan(medians).all(axis=1))
    for criterion, values, unfit, has_values in zip(
        cells.criteria, medians, is_unfit, has_any, strict=True
    ):
        if unfit.any() and (has_values or not has_any.any() or cells.variable == "error"):
            first = unfit.argmax()
            fault = "is not positive" if values[first] <= 0 else "failed"
            place = describe(
                dict(zip(axes, points[first], strict=True)), {axis: axis for axis in axes}
            )
            whose = "" if criterion == NO_CRITERION else f", {criterion}"
            yield f"{whose}: no fit: the median {fault} at {place}; set `range`"
    if cells.has_one_draw:
        yield f": {ONE_DRAW}"


class _Cells:
    """This class holds a fit's y and the errors by which the best cell at each point is chosen.

    `medians` and `samples` each list y first and the errors last. Without `best` there is one cell
    at each point and nothing to choose, so they list y alone.
    """

    def __init__(self, data: xr.Dataset, fit: Fit, xs: Mapping[str, list[float]]) -> None:
        best = fit.get("best", [])
        variables = [variable_of(data, fit["y"], fit), *([ruler(data, fit)] if best else [])]
        slices = [select(data, each, fit["at"], [*xs, *best]) for each in variables]
        slices = [each.sel({axis: xs[axis] for axis in xs if axis in each.dims}) for each in slices]
        if best:
            slices[-1] = with_no_choice(data, slices[-1], fit)
        sizes = {dim: size for each in slices for dim, size in each.sizes.items()}
        self.criteria = data.criterion.values if "criterion" in sizes else [NO_CRITERION]
        self._dims = {dim: sizes.get(dim, 1) for dim in ("criterion", *xs, *best)}
        self._shape = (len(self.criteria), prod(map(len, xs.values())), -1)
        self.variable = fit["y"]
        self.draws = sizes.get("draw", 1)
        self.has_one_draw = sizes.get("draw") == 1
        self.sampled = min(
            max(_MOST_VALUES * len(self.criteria) // prod(self._dims.values()), 200), self.draws
        )
        self.medians = [self._arranged(_medians(each))[..., 0] for each in slices]
        """These are the medians over all draws, as (criteria, points, cells) arrays."""
        first = [each.isel(draw=slice(self.sampled), missing_dims="ignore") for each in slices]
        self.samples = [self._arranged(each) for each in first]
        """These are the first `sampled` draws, as (criteria, points, cells, draws) arrays.

        A variable that the noise does not affect has a single draw.
        """

    def _arranged(self, values: xr.DataArray) -> Array:
        """Broadcast and reshape the values to (criteria, points, cells, draws)."""
        spread = values.variable.set_dims(self._dims | {"draw": values.sizes.get("draw", 1)})
        return spread.values.reshape(*self._shape, spread.sizes["draw"])

    def resampled(self, draws: Array) -> list[Array]:
        """Return the (criteria, points, cells) medians over the draws with these indices."""
        chosen = [each if each.shape[-1] == 1 else each[..., draws] for each in self.samples]
        return [quantiles(each, [0.5])[..., 0] for each in chosen]


def _medians(values: xr.DataArray) -> xr.DataArray:
    """Return the medians over the draws as the summary has them, in tiles to bound the memory."""
    if "draw" not in values.dims:
        return values
    medians = np.empty(values.shape[:-1])
    for tile in tiles(medians.shape, TILE // values.sizes["draw"]):
        medians[tile] = quantiles(values[tile].values, [0.5])[..., 0]
    return xr.DataArray(medians, dims=values.dims[:-1])


def _regressed(
    cells: _Cells, points: Array, kind: str, seed: int
) -> list[tuple[str, tuple[str, ...], Array]]:
    """Return the least-squares coefficients c of y = c₁x₁ (+ c₂x₂) + c₀, with c₀ last.

    `points` has the shape (points, axes). The three results are the coefficients through the
    medians, their 95% bootstrap interval, and the coefficients of single draws. Each comes as the
    suffix of its name, its further dimensions, and its (coefficients, criteria, …) values. The
    logarithm is taken of the median, because the median is what a figure shows.
    """
    x = np.log10(points) if kind == "power_law" else points
    centred = x - x.mean(axis=0)  # on a full grid, these columns are orthogonal
    slopes = centred.T / np.sum(centred**2, axis=0)[:, None]
    weights = np.vstack([slopes, 1 / len(x) - x.mean(axis=0) @ slopes])

    def through(y: Array) -> Array:
        return np.einsum("kp,cp...->kc...", weights, y if kind == "linear" else np.log10(y))

    def through_best(medians: list[Array]) -> Array:
        return through(at_least_error(medians[0], medians[-1]))

    line = through_best(cells.medians)
    # A draw's noise is the same in every cell, so its values are resampled together. Each
    # resampling chooses its own best cells.
    random = np.random.default_rng(seed)
    count = cells.sampled
    choices = (random.integers(count, size=count) for _ in range(RESAMPLES))
    resampled = np.stack([through_best(cells.resampled(draws)) for draws in choices], axis=-1)
    interval = quantiles(resampled, [0.025, 0.975])
    if cells.has_one_draw:
        interval = np.nan * interval
    if count < cells.draws:  # the scatter of a median falls as the root of the number of draws
        scatter = interval - through_best(cells.resampled(np.arange(count)))[..., None]
        interval = line[..., None] + scatter * np.sqrt(count / cells.draws)
    by_cell = np.broadcast_to(cells.samples[0], (*cells.medians[0].shape, count)).swapaxes(2, 3)
    by_draw = through(at_least_error(by_cell, cells.medians[-1][:, :, None]))
    return [("", (), line), ("_interval", ("bound",), interval), ("_by_draw", ("draw",), by_draw)]
