"""Our NetCDF files under the IOOS checker of the CF conventions."""

from pathlib import Path

import pytest
import xarray as xr
from cf_checker import complaints
from helpers import config, sweep
from unit_disk import LOG, SENSORS, SHIFTS, solved

from mfs_cauchy.analysis.fits import fit_lines
from mfs_cauchy.files.outputs.netcdf import save
from mfs_cauchy.sweep.plan import load_plan

pytestmark = pytest.mark.usefixtures("disk")


@pytest.mark.slow(except_for=["Date-times2-a.u."])
@pytest.mark.parametrize(
    ("label", "times", "unit"),
    [
        ("Time (minutes)", [0, 10, 20], "Deg F"),
        ("Time", ["08:00:00", "08:00:10", "08:00:20"], "C"),
        ("Date", [f"2026-03-31T08:0{minute}:00+02:00" for minute in range(3)], "a.u."),
    ],
)
def test_a_result_follows_cf(label, times, unit):
    SENSORS.rename(columns={"x": "x [feet]"}).to_csv("sensors.csv", index=False)
    LOG.add_suffix(f" ({unit})").assign(**{label: times}).to_csv("log.csv", index=False)
    k = "" if unit == "a.u." else "--conductivity '5 BTU/HR-FT-F'"
    result = solved("log.csv", f"--sensors sensors.csv --conductivity-std 1% {k}", SHIFTS)
    assert complaints("r.nc") == []
    assert (result.time.dtype.kind == "M") == (label == "Date")
    if k:
        assert result.u.units_metadata == "temperature: on_scale"
        assert result.u_std.units_metadata == result.u_noise.units_metadata
        assert result.u_std.units_metadata == "temperature: difference"


def test_elapsed_times_stay_numbers_also_when_they_are_read_again():
    LOG.assign(**{"t [min]": [0, 10, 20]}).to_csv("log.csv", index=False)
    time = solved("log.csv", "--sensors sensors.csv", SHIFTS).time
    xr.Dataset({"u": (("time", "sensor"), LOG.values)}, {"time": time}).to_netcdf("log.nc")
    again = solved("log.nc", "--sensors sensors.csv", SHIFTS).time
    assert (again.values.tolist(), again.units_label) == ([0, 10, 20], "min")


@pytest.mark.slow
def test_a_studys_files_follow_cf():
    raw = config(grid={"delta": [0.1, 0.001, 0.01]}, fits={"f": {"x": "delta"}})
    data = sweep(raw, Path("s"))
    save(fit_lines(data, load_plan(raw).views["s"]["fits"]), "s/fits.nc")
    for name in ("data", "summary", "fits"):
        assert complaints(f"s/{name}.nc") == []
