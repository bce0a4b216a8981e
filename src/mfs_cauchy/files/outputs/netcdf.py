"""This module writes NetCDF files, with the attributes that all of ours have in common.

The files follow the CF (Climate and Forecast) conventions. The command and the pipeline's jobs take
netCDF4's `Dataset` from here, since importing this module first turns off HDF5's file locking.
"""

import json
import os
from collections.abc import Mapping
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .atomic import replacing

# Locks fail on some network file systems, and no file is ever written in place.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

from netCDF4 import Dataset  # noqa: E402 (HDF5 reads the variable as it loads)

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["Dataset", "provenance", "save"]

FORMAT_VERSION = 1
"""This number rises when the layout of the stored variables changes."""


def provenance(title: str, config: Mapping[str, Any]) -> dict[str, Any]:
    """Return the global attributes. The config goes in as JSON, since attributes cannot nest."""
    packages = ("mfs-cauchy", "numpy", "scipy", "shapely", "netCDF4", "snakemake")
    attrs = {"title": title, **_stamp(), "config": json.dumps(config, ensure_ascii=False)}
    if "seed" in config:
        attrs["seed"] = config["seed"]
    attrs["package_versions"] = ", ".join(f"{name} {_version(name)}" for name in packages)
    return attrs


@cache
def _version(package: str) -> str:
    """Return a package's version. Each look-up would parse all of its metadata again."""
    return version(package)


def _stamp() -> dict[str, Any]:
    """Return the attributes that say when a file was written, by what, and in which format."""
    now = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"
    return {
        "Conventions": "CF-1.11",
        "history": f"{now}: written by mfs-cauchy {_version('mfs-cauchy')}",
        "format_version": FORMAT_VERSION,
    }


def save(dataset: "xr.Dataset", path: str | Path) -> None:
    """Write the Dataset atomically, stamped with the present time and version."""
    dataset = dataset.assign_attrs(_stamp())
    for name in dataset.indexes:  # CF allows no gaps in a coordinate
        dataset[name].encoding["_FillValue"] = None
    with replacing(path) as partial:
        dataset.to_netcdf(partial, engine="netcdf4")
