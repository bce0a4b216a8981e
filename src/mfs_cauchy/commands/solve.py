"""This module reconstructs a field from users' files.

`mfs-cauchy solve` calls it with its flags, and the pipeline with an entry under `measurements:` in
the config; both give the same keys. A `Rig` reads the domain and the sensors. From those and the
body's conditions it makes the `Contents`: the experiment to solve, its units and its times. The
solver is `auto`, the Bayesian method, unless the options ask for Tikhonov MFS.
"""

import logging
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..experiment.experiment import Experiment
from ..experiment.readings import check_outward
from ..files.inputs.known import YamlList
from ..files.inputs.rig import Contents, Rig
from ..files.outputs.datasets import TITLE, check_size, result_dataset
from ..files.outputs.netcdf import provenance
from ..files.tables.table import Table
from ..files.units.labels import add_units
from ..geometry.boundary import Samples, unit
from ..reconstruction.field import Field
from ..reconstruction.reconstruct import solve
from ..reconstruction.tikhonov.settings import (
    TikhonovSettings,
    check_tikhonov_settings,
    tikhonov_settings,
)

_INWARD_COSINE = -0.5
"""A given normal is refused if its cosine with the boundary's is below this: beyond 120°."""
_log = logging.getLogger(__name__)


class Prepared(NamedTuple):
    """A `Prepared` holds a measurement that has been read and checked, and is ready to solve.

    `tikhonov` has the settings of the paper's Tikhonov method, or is None for `auto`. `at` has the
    points at which the result is wanted, or is None for points on the boundaries.
    """

    rig: Rig
    contents: Contents
    tikhonov: TikhonovSettings | None
    at: Samples | None


def prepare_measurement(options: Mapping[str, Any]) -> Prepared:
    """Read and check a measurement. The options are those of an entry under `measurements:`."""
    _log.info("reading")
    rig = Rig(options)
    choices = {key: options[key] for key in ("criterion", "alpha", "N", "R", "R_in")}
    tikhonov = tikhonov_settings(rig.domain, **choices)
    # Only `auto` takes a dudn that reads 0 throughout for an exact Neumann condition.
    contents = rig.read(options, zeros_are_exact=tikhonov is None)
    experiment = contents.experiment
    if tikhonov is not None:
        check_tikhonov_settings(tikhonov, experiment)
    at = None
    if rig.points is not None:
        at = _checked_points(rig.points, experiment)
    return Prepared(rig, contents, tikhonov, at)


def solve_measurement(options: Mapping[str, Any]) -> tuple[Field, xr.Dataset]:
    """Read and solve a measurement, and return the field and its Dataset with units."""
    prepared = prepare_measurement(options)
    contents = prepared.contents
    field = solve(contents.experiment, prepared.tikhonov)
    result = result_dataset(field, prepared.at, contents.measured.time)

    # The result records the conditions and materials themselves, in place of their files' names.
    written = {key: YamlList(options[key], key).written for key in ("known", "materials")}
    result.attrs |= provenance(TITLE, {**options, **written})

    # A planar body is the section of a prism, whose heat flows are per unit of depth.
    is_prism = prepared.rig.domain.dimension == 2 and not options["axisymmetric"]
    for name in {"heat_flow", "heat_flow_std", "heat_generated"} & result.keys():
        result[name].values = result[name].values / contents.units.heat_flow_size(is_prism)
    add_units(result, contents.units.of_results(is_prism))
    result.attrs["read"] = "\n".join(contents.echo)  # how each file was understood
    return field, result


def _checked_points(table: Table, experiment: Experiment) -> Samples:
    """Check the (n, d) points of `--at`, and return them with unit normals, or NaN for none."""
    domain = experiment.body.domain
    points = table.points(domain.dimension)
    normals = table.normals(domain.dimension)
    with table.error_context():
        check_size(experiment, points)
        domain.checked(points)
        if normals is None:
            return Samples(points, np.full(points.shape, np.nan))
        is_nonzero = normals.any(axis=1, keepdims=True)
        normals = np.where(is_nonzero, unit(normals), np.nan)
        boundary_normals = experiment.body.normals(points)
        cosines = np.sum(normals * boundary_normals, axis=1)
        check_outward(normals, boundary_normals, cosines < _INWARD_COSINE)
    return Samples(points, normals)
