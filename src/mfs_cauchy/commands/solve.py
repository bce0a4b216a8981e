"""From users' files to a reconstruction: the work of `mfs-cauchy solve` and `measurements:`."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from ..errors import InputError
from ..experiment.readings import Readings
from ..files.boundaries import read_boundary
from ..files.measurements import OPTIONAL, REQUIRED, to_measured
from ..files.netcdf import provenance
from ..files.reader import read_table
from ..files.table import Request
from ..geometry.domain import Domain
from ..reconstruction.datasets import result_dataset
from ..reconstruction.field import Field
from ..reconstruction.reconstruct import fit_frames, method

MAX_RESULTS = 50_000_000
"""Frames times points."""
_log = logging.getLogger(__name__)


def solve_measurement(options: Mapping[str, Any]) -> tuple[Field, xr.Dataset]:
    """`options` has the keys of an entry under `measurements:`. All is checked before solving."""
    reading, paths = (options["decimal"], options["sheet"]), options["boundaries"]
    _log.info("reading")
    outer, *holes = (read_boundary(Path(path), *reading) for path in paths)
    domain = Domain(outer, holes, paths)
    table = read_table(Path(options["data"]), Request(REQUIRED, OPTIONAL, *reading))
    measured = to_measured(table, domain.dimension, options["conductivity"])
    with table.blamed(measured.indices):
        readings = Readings(domain, measured.data, options["insulated"])
    readings.warnings += measured.warnings
    at = None
    if options["at"]:
        points = read_table(Path(options["at"]), Request(("x", "y"), ("z",), *reading))
        at = points.points(domain.dimension)
        with points.blamed():
            if (count := len(at) * len(readings.values)) > MAX_RESULTS:
                raise InputError(f"{count:,} points × frames are past the limit of {MAX_RESULTS:,}")
            domain.checked(at)

    recipe = {key: options[key] for key in ("insulated", "criterion", "alpha", "N", "R", "R_in")}
    field = fit_frames(domain, readings, method(domain, **recipe))
    result = result_dataset(field, at, measured.times)
    result.attrs |= provenance("A reconstruction from Cauchy data", options)
    for name in result.variables:
        like = "x" if name in ("y", "z") else str(name).split("_")[0]
        if like in table.units and result[name].dtype.kind == "f" and like[0] != "n":
            result[name].attrs["units"] = table.units[like]
    return field, result
