"""What a release offered keeps working, and what it stored opens whole.

Each data/release-N is a working folder of that release, with a program, and what both gave then.
The first is commit 4d44d7d, the second 66ca00e, and the third 27a99be.
"""

import json
import re
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import ROOT, Workspace, run

from mfs_cauchy.analysis.fits import fit_lines
from mfs_cauchy.analysis.summary import summarize
from mfs_cauchy.commands.summary import summary_lines
from mfs_cauchy.config.models.studies import Config

CORRECTED = ("status", "flagged", "slope", "intercept", "slope_interval", "intercept_interval")
"""More is flagged now, and lines go through the logarithms of medians, not medians of those."""
CORRECTED_IN = {"release-2": ("rms_error", "flux_error", "slope_by_draw", "intercept_by_draw")}
"""Its ring's L² errors gave the small hole as much weight as the outer circle."""
UNTOLD_IN = {"release-3": ("input_estimate_std", "u_std", "dudn_std")}
"""It let the pipe's readings narrow a k of which they say nothing, by 2.5e-4 of its tolerance."""


@pytest.fixture(params=[1, 2, 3], ids="release-{}".format)
def release(request):
    return ROOT / f"tests/data/release-{request.param}"


def interface(release):
    return json.loads((release / "interface.json").read_text())


@pytest.mark.slow(except_for=["release-3"])
def test_its_program_prints_the_same(release, tmp_path):
    printed = json.loads(run([sys.executable, release / "program.py"], tmp_path).stdout)
    for now, then in zip(printed, json.loads((release / "printed.json").read_text()), strict=True):
        np.testing.assert_allclose(now, then, rtol=1e-4, atol=1e-8)


@pytest.mark.slow
def test_its_working_folder_runs_and_gives_the_same_numbers(release, tmp_path):
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)
    shutil.copytree(ROOT / "config/examples", tmp_path / "config/examples")
    run(["snakemake", "--cores", "2", "--configfile", "mine.yaml"], tmp_path)
    for path in (path.relative_to(release) for path in release.rglob("*.nc")):
        now, then = xr.load_dataset(tmp_path / path), xr.load_dataset(release / path)
        assert now.attrs.keys() >= then.attrs.keys() | {"Conventions"} and now.history
        assert now.format_version == then.format_version
        for name, variable in then.variables.items():
            assert now[name].dims == variable.dims
            if name in UNTOLD_IN.get(release.name, ()):
                np.testing.assert_allclose(now.input_estimate_std, now.input_stated_std, rtol=1e-5)
                xr.testing.assert_allclose(now[name].variable, variable, rtol=2.5e-4)
            elif name not in (*CORRECTED, *CORRECTED_IN.get(release.name, ())):
                xr.testing.assert_allclose(now[name].variable, variable, rtol=1e-5)
    for name in ("reproduction.csv", "comparison.csv"):
        now, then = (pd.read_csv(folder / "results" / name) for folder in (tmp_path, release))
        columns = then.columns.drop("flagged", errors="ignore")
        pd.testing.assert_frame_equal(now[columns], then[columns], rtol=1e-4)


def test_its_stored_results_can_be_summarized_fitted_and_reported(release, tmp_path):
    folder = release / "results/mine"
    summarize(folder / "data.nc", tmp_path / "summary.nc")
    summary, fits = (xr.load_dataset(folder / name) for name in ("summary.nc", "fits.nc"))
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / "summary.nc")[list(summary)], summary)
    again = fit_lines(xr.load_dataset(folder / "data.nc"), json.loads(fits.config)["fits"])
    np.testing.assert_allclose(again.slope_by_draw, fits.slope_by_draw)
    assert {k: v.sizes for k, v in again.items()} == {k: v.sizes for k, v in fits.items()}
    np.testing.assert_allclose(again.slope, fits.slope, atol=0.02)
    result = xr.load_dataset(release / "results/measurements/wall/result.nc")
    assert dict(summary_lines(result))["result"] == "120 points"


@pytest.mark.slow
def test_its_config_keys_and_flags_remain(release):
    schema = Config.model_json_schema()
    models = {"Config": schema, **schema["$defs"]}
    for name, keys in interface(release)["keys"].items():
        assert set(keys) <= models[name].get("properties", {}).keys(), name
    usage = run(["mfs-cauchy", "solve", "--help"], ROOT).stdout
    assert set(interface(release)["flags"]) <= set(re.findall(r"--?[A-Za-z][\w-]*", usage))


@pytest.mark.parametrize("config", ["its own", "today's"])
@pytest.mark.slow
def test_its_default_run_keeps_every_output_path(config, release, tmp_path):
    if config == "its own":
        shutil.copytree(release / "config", tmp_path / "config")
        shutil.copytree(ROOT / "config/examples", tmp_path / "config/examples")
    planned = set(re.findall(r"results/([^\s,]+)", Workspace(tmp_path).run("--dry-run").stdout))
    assert set(interface(release)["paths"]) <= planned
