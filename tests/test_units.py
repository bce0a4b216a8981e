"""Constants with units, against a slab whose field is known: 100 kW/m² through 20 mm of steel."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from helpers import config, sweep

from mfs_cauchy import InputError, cli
from mfs_cauchy.commands.solve import solve_measurement
from mfs_cauchy.files.quantities import size
from mfs_cauchy.sweep.plan import load_plan

pytestmark = pytest.mark.usefixtures("disk")
K = "--conductivity '20 W/(m K)'"
COOLED = {"h": "2000 W/(m2 K)", "ambient": "25 °C"}
RECIPE = "--alpha 1e-6 --N 8"


def write_slab(length="mm", cooled=COOLED, u="°C"):
    """u is 75 °C on the cooled face, and rises by 5 K for each mm."""
    per_mm = {"mm": 1, "in": 1 / 25.4}.get(length, 1e-3)
    x, y = (f"{axis} [{length}]" if length else axis for axis in "xy")
    depths = np.resize([15, 10], 10)
    celsius = 75 + 5 * depths
    values = {"°C": celsius, "K": celsius + 273.15, "°F": 1.8 * celsius + 32}[u]
    places = {x: per_mm * np.linspace(5, 95, 10), y: per_mm * depths}
    pd.DataFrame({**places, f"T [{u}]": values}).to_csv("d.csv", index=False)
    corners = np.array([(0, 0), (100, 0), (100, 20), (0, 20)]) * per_mm
    pd.DataFrame(corners, columns=[x, y]).to_csv("slab.csv", index=False)
    known = [{"where": {"x": end}, "flux": 0} for end in (0, 100 * per_mm)]
    Path("known.yaml").write_text(yaml.safe_dump([*known, {"where": {"y": 0}, **cooled}]))


def run(flags):
    usual = "solve d.csv --boundary slab.csv --known known.yaml --out r.nc"
    return cli.main(shlex.split(f"{usual} {flags}"))


def solved(flags):
    assert run(flags) == 0
    return xr.load_dataset("r.nc")


def assert_is_the_slab(result):
    assert (result.heat_flow.units, result.flux.units) == ("W/m", "W/m2")
    assert result.heat_flow.min() == pytest.approx(-1e4, rel=0.01)
    assert result.flux[result.y == 0].median() == pytest.approx(1e5, rel=0.01)


@pytest.mark.parametrize(
    "spelling",
    [
        "W/(m K)",
        "W/mK",
        "W/m K",
        "W/m/K",
        "W/(m·K)",
        "W m-1 K-1",
        "W/m°C",
        "W m⁻¹ K⁻¹",
        "mW/(mm K)",
    ],
)
def test_a_unit_has_many_spellings(spelling):
    assert size(spelling, ("W", 1), ("m", -1), ("K", -1)) == 1


@pytest.mark.parametrize(
    ("length", "u", "cooled", "k"),
    [
        ("mm", "°C", COOLED, K),
        ("M", "K", COOLED, "--conductivity '0.2 W/(cm K)'"),
        ("in", "°F", COOLED, "--conductivity '11.556 Btu/(h ft °F)'"),
        ("mm", "K", {"h": {"x": [[0, "2 kW/(m2 K)"], ["0.1 m", 2]]}, "ambient": "77 °F"}, K),
        ("mm", "°C", {"flux": "10 W/cm2"}, K),
        ("mm", "°C", COOLED, "--materials materials.yaml"),
    ],
)
def test_any_units_give_the_same_slab(length, u, cooled, k):
    write_slab(length, cooled, u)
    Path("materials.yaml").write_text(
        "- {where: {y: [0 m, 0.5 cm]}, conductivity: 20 W/(m K)}\n- conductivity: 0.02 W/(mm K)"
    )
    result = solved(f"{k} {RECIPE}")
    assert_is_the_slab(result)
    assert "unit" not in result.warnings


def test_tolerances_are_converted_with_their_values():
    write_slab("m", {"h": 2000, "h_std": 200, "ambient": 25, "ambient_std": 1})
    bare = solved(f"--conductivity 20 --conductivity-std 0.6 --position-std 3e-4 {RECIPE}")
    write_slab("mm", COOLED | {"h_std": "0.2 kW/(m2 K)", "ambient_std": "1.8 °F"})
    stated = solved(f"{K} --conductivity-std 0.6 --position-std '300 µm' {RECIPE}")
    np.testing.assert_allclose(stated.input_stated_std, bare.input_stated_std)
    assert stated.heat_flow_std.max() == pytest.approx(bare.heat_flow_std.max().item(), rel=0.01)


def test_rows_of_flux_without_noise_are_the_condition_that_they_state():
    write_slab("m")
    Path("known.yaml").write_text("[{where: {x: 0}, flux: 0}, {where: {x: 0.1}, flux: 0}]")
    rows = {"x [m]": np.linspace(0.001, 0.099, 30), "y [m]": 0, "flux [W/m2]": 1e5, "flux_std": 0}
    table = pd.concat([pd.read_csv("d.csv").assign(u_std=0.01), pd.DataFrame(rows)])
    table.to_csv("d.csv", index=False)
    result = solved(f"{K} {RECIPE}")
    assert_is_the_slab(result)
    assert len(result.known.splitlines()) == 3


def test_a_column_of_flux_keeps_its_unit():
    write_slab()
    rows = pd.DataFrame({"x [mm]": [20, 40, 60, 80], "y [mm]": 20, "flux [kW/m2]": -100})
    pd.concat([pd.read_csv("d.csv"), rows]).to_csv("d.csv", index=False)
    result = solved(f"{K} {RECIPE}")
    assert result.heat_flow.min() == pytest.approx(-1e4, rel=0.01)
    assert (result.flux.units, round(result.flux.max().item())) == ("kW/m2", 100)


@pytest.mark.parametrize(("length", "is_doubted"), [("mm", True), ("m", False), ("", False)])
def test_bare_numbers_keep_their_meaning(length, is_doubted):
    scale = 1e-3 if length == "mm" else 1
    write_slab(length, {"h": 2000 * scale**2, "ambient": 25})
    result = solved(f"--conductivity {20 * scale} {RECIPE}")
    assert result.heat_flow.min() == pytest.approx(-1e4 * scale, rel=0.01)
    assert ("not per m as in a handbook" in result.warnings) == is_doubted


def test_a_unit_on_one_constant_does_not_vouch_for_the_others():
    write_slab("mm", {"h": 2000, "ambient": 25})
    assert "without a unit is taken per mm" in solved(f"{K} {RECIPE}").warnings


@pytest.mark.parametrize(
    ("cooled", "k", "message"),
    [
        (COOLED | {"h": "2000 W/(m K)"}, K, "known.yaml.*'W/\\(m K\\)' is no unit of h"),
        (COOLED | {"ambient": "25 mm"}, K, "known.yaml.*mm cannot be converted to °C"),
        (COOLED, "--conductivity '20 wotsits'", "'wotsits' is no unit of conductivity"),
    ],
)
def test_a_unit_of_something_else_is_refused(cooled, k, message, capsys):
    write_slab(cooled=cooled)
    assert run(k) == 1
    assert re.search(message, capsys.readouterr().err)


def test_a_measurement_takes_units_and_a_problem_does_not():
    write_slab()
    entry = {"data": "d.csv", "boundaries": ["slab.csv"], "conductivity": "20 W/(m K)"}
    entry |= {"known": yaml.safe_load(Path("known.yaml").read_text()), "alpha": 1e-6, "N": 8}
    assert_is_the_slab(
        solve_measurement(load_plan({"measurements": {"m": entry}}).measurements["m"])[1]
    )
    with pytest.raises(InputError, match="a problem has no units of its own"):
        load_plan(config({"conductivity": "20 W/(m K)"}))


def test_a_measurements_study_stores_its_heat_flow_in_the_unit_that_solve_reports():
    write_slab()
    entry = {"data": "d.csv", "boundaries": ["slab.csv"], "known": "known.yaml"}
    study = {"measurement": "m", "grid": {"N": 8, "R": 150}, "criteria": "evidence", "draws": 1}
    raw = {"measurements": {"m": entry | {"conductivity": "20 W/(m K)"}}, "studies": {"s": study}}
    assert sweep(raw, Path("s")).hidden_heat_flow.item() == pytest.approx(-1e4, rel=0.01)
