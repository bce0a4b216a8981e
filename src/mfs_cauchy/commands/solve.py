"""From users' files to a reconstruction: the work of `mfs-cauchy solve` and `measurements:`."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..errors import InputError
from ..experiment.experiment import Experiment, known_surface
from ..experiment.readings import check_outward
from ..files.boundaries import read_boundary
from ..files.known import known_conditions
from ..files.measurements import OPTIONAL, REQUIRED, to_measured
from ..files.netcdf import provenance
from ..files.reader import read_table
from ..files.table import Request
from ..geometry.boundary import Samples, unit
from ..geometry.domain import Domain
from ..reconstruction.datasets import result_dataset
from ..reconstruction.field import Field
from ..reconstruction.reconstruct import solve

MAX_RESULTS = 50_000_000
"""Frames times points."""
_log = logging.getLogger(__name__)


def solve_measurement(options: Mapping[str, Any]) -> tuple[Field, xr.Dataset]:
    """`options` has the keys of an entry under `measurements:`. All is checked before solving."""
    reading = Request((), (), options["decimal"], options["sheet"], options["axisymmetric"])
    paths, conductivity = options["boundaries"], options["conductivity"]
    _log.info("reading")
    outer, *holes = (read_boundary(Path(path), reading) for path in paths)
    domain = Domain(outer, holes, paths)
    with known_conditions(options["known"]) as known:
        surface = known_surface(
            domain, known, options["insulated"], conductivity, options["axisymmetric"]
        )
    table = read_table(Path(options["data"]), reading.asking(REQUIRED, OPTIONAL))
    measured = to_measured(table, domain.dimension, conductivity)
    with table.blamed(measured.indices):
        experiment = Experiment(surface, measured.data)
    experiment.warnings += measured.warnings
    at = _read_points(Path(options["at"]), reading, experiment) if options["at"] else None

    recipe = {key: options[key] for key in ("criterion", "alpha", "N", "R", "R_in")}
    field = solve(experiment, conductivity, **recipe)
    result = result_dataset(field, at, measured.times)
    result.attrs |= provenance("A reconstruction from Cauchy data", {**options, "known": known})
    for name in result.variables:
        like = "x" if name in ("y", "z") else str(name).split("_")[0]
        if like in table.units and result[name].dtype.kind == "f" and like[0] != "n":
            result[name].attrs["units"] = table.units[like]
    return field, result


def _read_points(path: Path, reading: Request, experiment: Experiment) -> Samples:
    """The points of `--at`, with their normals or else NaN."""
    domain = experiment.surface.domain
    table = read_table(path, reading.asking(("x", "y"), ("z", "nx", "ny", "nz")))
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
