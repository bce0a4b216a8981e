"""Files of every released format must open whole, and mean what they meant."""

import json

import numpy as np
import pytest
import xarray as xr
from helpers import ROOT

from mfs_cauchy.analysis.fits import fit_lines
from mfs_cauchy.analysis.summary import summarize
from mfs_cauchy.commands.summary import summary_lines

FOLDER = ROOT / "tests/data/format-1"


@pytest.mark.parametrize("name", ["data", "summary", "fits", "result"])
def test_a_stored_file_explains_itself(name):
    stored = xr.load_dataset(FOLDER / f"{name}.nc")
    assert stored.format_version == 1 and json.loads(stored.config)
    assert all(variable.attrs["long_name"] for variable in stored.variables.values())


def test_stored_data_give_the_stored_summary_and_fits(tmp_path):
    summarize(FOLDER / "data.nc", tmp_path / "summary.nc")
    summary, fits = (xr.load_dataset(FOLDER / name) for name in ("summary.nc", "fits.nc"))
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / "summary.nc"), summary)
    again = fit_lines(xr.load_dataset(FOLDER / "data.nc"), json.loads(fits.config)["fits"])
    np.testing.assert_allclose(again.slope, fits.slope)


def test_a_stored_reconstruction_can_be_reported():
    assert dict(summary_lines(xr.load_dataset(FOLDER / "result.nc")))["result"] == "120 points"
