"""From users' files to a reconstruction: the work of `mfs-cauchy solve` and `measurements:`."""

import logging
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..errors import InputError
from ..experiment.experiment import Experiment
from ..experiment.readings import check_outward
from ..files.datasets import result_dataset
from ..files.known import Listing
from ..files.netcdf import provenance
from ..files.rig import Contents, Rig
from ..files.sensors import read_points
from ..files.tables.table import Table
from ..files.units import result_units
from ..geometry.boundary import Samples, unit
from ..reconstruction.field import Field
from ..reconstruction.recipe.choices import Recipe, check_recipe, chosen_recipe
from ..reconstruction.reconstruct import solve

MAX_RESULTS = 50_000_000
"""Frames times points."""
_log = logging.getLogger(__name__)


class Prepared(NamedTuple):
    rig: Rig
    contents: Contents
    recipe: Recipe | None
    at: Samples | None


def prepare_measurement(options: Mapping[str, Any]) -> Prepared:
    """Read and check all that is needed. The keys are those of an entry under `measurements:`."""
    _log.info("reading")
    rig, at = Rig(options), None
    choices = {key: options[key] for key in ("criterion", "alpha", "N", "R", "R_in")}
    recipe = chosen_recipe(rig.domain, **choices)
    contents = rig.read(options, zeros_are_exact=recipe is None)
    experiment = contents.experiment
    if recipe is not None:
        check_recipe(recipe, experiment)
    if options["at"]:
        path, reading = rig.part(options["at"])
        places = read_points(path, reading.asking(("x", "y"), ("z", "nx", "ny", "nz")))
        places.convert_lengths(rig.length)
        at = _checked_points(places, experiment)
        experiment.warnings += places.warnings
    return Prepared(rig, contents, recipe, at)


def solve_measurement(options: Mapping[str, Any]) -> tuple[Field, xr.Dataset]:
    rig, (experiment, _, measured, converter), recipe, at = prepare_measurement(options)
    field = solve(experiment, recipe)
    result = result_dataset(field, at, measured.time)
    written = {key: Listing(options[key], key).written for key in ("known", "materials")}
    result.attrs |= provenance("A reconstruction from Cauchy data", {**options, **written})
    is_prism = rig.domain.dimension == 2 and not options["axisymmetric"]
    given = measured.units | ({"x": rig.length} if rig.length else {})
    units = result_units(given, is_prism, experiment.surface.materials.is_stated)
    if converter.flow:  # the flux may be per another length than that of the coordinates
        flow, flow_size = converter.flow_unit(is_prism)
        for name in ("heat_flow", "heat_flow_std"):
            result[name].values /= flow_size
        units |= {"flux": converter.flux, "heat_flow": flow}
    _add_units(result, units)
    return field, result


def _checked_points(table: Table, experiment: Experiment) -> Samples:
    """The points of `--at`, with their normals or else NaN."""
    domain = experiment.surface.domain
    points = table.points(domain.dimension)
    normals = table.normals(domain.dimension)
    with table.blamed():
        if (count := len(points) * len(experiment.values)) > MAX_RESULTS:
            raise InputError(f"{count:,} points × frames are past the limit of {MAX_RESULTS:,}")
        domain.checked(points)
        if normals is None:
            return Samples(points, np.full(points.shape, np.nan))
        normals = np.where(normals.any(axis=1, keepdims=True), unit(normals), np.nan)
        own = experiment.surface.normals(points)
        check_outward(normals, own, np.sum(normals * own, axis=1) < -0.5)
    return Samples(points, normals)


def _add_units(result: xr.Dataset, units: Mapping[str, str]) -> None:
    for name in map(str, result.variables):
        quantity = name.removeprefix("sensor_")
        for suffix in ("_std", "_noise", "_misfit"):
            quantity = quantity.removesuffix(suffix)
        if quantity in units:
            result[name].attrs["units"] = units[quantity]
