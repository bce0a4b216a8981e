"""Constants with units, against a slab whose field is known: 100 kW/m² through 20 mm of steel."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from helpers import case_in, config, measure, sweep

from mfs_cauchy import Circle, Domain, InputError, cli, reconstruct
from mfs_cauchy.commands.solve import solve_measurement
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_tolerances_are_converted_with_their_values():
    write_slab("m", {"h": 2000, "h_std": 200, "ambient": 25, "ambient_std": 1})
    bare = solved(f"--conductivity 20 --conductivity-std 0.6 --position-std 3e-4 {RECIPE}")
    write_slab("mm", COOLED | {"h_std": "0.2 kW/(m2 K)", "ambient_std": "1.8 °F"})
    stated = solved(f"{K} --conductivity-std 0.6 --position-std '300 µm' {RECIPE}")
    np.testing.assert_allclose(stated.input_stated_std, bare.input_stated_std)
    np.testing.assert_allclose(stated.input_stated, [20, 2000, 25])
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


@pytest.mark.slow
def test_a_column_of_flux_keeps_its_unit():
    write_slab()
    rows = pd.DataFrame({"x [mm]": [20, 40, 60, 80], "y [mm]": 20, "flux [kW/m2]": -100})
    pd.concat([pd.read_csv("d.csv"), rows]).to_csv("d.csv", index=False)
    result = solved(f"{K} {RECIPE}")
    assert result.heat_flow.min() == pytest.approx(-1e4, rel=0.01)
    assert (result.flux.units, round(result.flux.max().item())) == ("kW/m2", 100)


@pytest.mark.slow
@pytest.mark.parametrize(("length", "is_doubted"), [("mm", True), ("m", False), ("", False)])
def test_bare_numbers_keep_their_meaning(length, is_doubted):
    scale = 1e-3 if length == "mm" else 1
    write_slab(length, {"h": 2000 * scale**2, "ambient": 25})
    result = solved(f"--conductivity {20 * scale} {RECIPE}")
    assert result.heat_flow.min() == pytest.approx(-1e4 * scale, rel=0.01)
    assert ("not per m as in a handbook" in result.warnings) == is_doubted


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_measurements_study_stores_its_heat_flow_in_the_unit_that_solve_reports():
    write_slab()
    entry = {"data": "d.csv", "boundaries": ["slab.csv"], "known": "known.yaml"}
    study = {"measurement": "m", "grid": {"N": 8, "R": 150}, "criteria": "evidence", "draws": 1}
    raw = {"measurements": {"m": entry | {"conductivity": "20 W/(m K)"}}, "studies": {"s": study}}
    in_mm = sweep(raw, Path("s"))
    assert in_mm.hidden_heat_flow.item() == pytest.approx(-1e4, rel=0.01)
    write_slab("m")
    study["grid"]["R"] = 0.15
    in_m = sweep(raw, Path("t"))
    assert 0.3 < in_mm.hidden_heat_flow_std.item() / in_m.hidden_heat_flow_std.item() < 3


def relabel(name, old, new):
    Path(name).write_text(Path(name).read_text().replace(old, new))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "old", "quoted", "setting"),
    [
        ("d.csv", "°C", "d.csv, 'T [zork]'", "u=degC"),
        ("d.csv", "mm", "d.csv, 'x [zork]'", "x=mm"),
        ("slab.csv", "mm", "slab.csv, 'x [zork]'", "x=mm"),
    ],
)
def test_an_unknown_unit_is_refused_with_the_flag_that_settles_it(
    name, old, quoted, setting, capsys
):
    write_slab()
    relabel(name, old, "zork")
    assert run(K) == 1
    message = capsys.readouterr().err
    assert f"{quoted}: the unit 'zork'" in message and f"--unit {setting}" in message
    assert_is_the_slab(solved(f"{K} {RECIPE} --unit {setting}"))


def test_the_flag_replaces_the_datas_unit_and_leaves_another_files_own():
    write_slab(u="°F")
    relabel("d.csv", "°F", "K")
    relabel("d.csv", "mm", "in")
    Path("slab.csv").write_text("x [cm],y [cm]\n0,0\n10,0\n10,2\n0,2")
    relabel("known.yaml", "x: 100", "x: 0.1 m")
    result = solved(f"{K} {RECIPE} --unit u=degF --unit x=mm --unit time=s")
    assert_is_the_slab(result)
    assert result.u.max() == pytest.approx(347, abs=0.1) and result.u.units == "degF"
    assert result.warnings == "--unit time=s is not used, since no file has plain numbers for time"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--unit u", "write NAME=UNIT"),
        ("--unit y=mm", "x stands for all coordinates"),
        ("--unit x=K", "'K' is no unit of x"),
        ("--unit flux=MW/M2", "leaves no doubt"),
        ("--unit u=K --unit u=C", "given twice"),
        ("--unit u=V", "whose u is in 'V'"),
        ("--position-std 1%", "position_std cannot be a percentage"),
    ],
)
def test_a_faulty_flag_is_refused(flags, message, capsys):
    write_slab()
    assert run(f"{K} {flags}") == 1 and message in capsys.readouterr().err


@pytest.mark.slow
def test_a_unit_on_which_nothing_depends_is_carried_as_a_label(capsys):
    write_slab("m", {"u": 75})
    relabel("d.csv", "°C", "a.u.")
    result = solved(RECIPE)
    assert "units" not in result.u.attrs and result.dudn.units_label == "a.u./m"
    assert "125 to 150 a.u. (only a label); 10 value(s)" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    ["Unit: F", "# Units: mm, °F", "Temperature unit;deg F", "All temperatures in °F", ",,T (°F)"],
)
def test_a_line_above_the_table_states_the_unit(line):
    write_slab(u="°F")
    Path("d.csv").write_text(f"{line}\n" + Path("d.csv").read_text().replace(" [°F]", ""))
    result = solved(f"{K} {RECIPE}")
    assert_is_the_slab(result)
    assert not result.warnings


def test_nonsense_above_the_table_is_refused_and_a_contradiction_reported(capsys):
    write_slab()
    table = Path("d.csv").read_text()
    Path("d.csv").write_text("Unit: zork\n" + table.replace(" [°C]", ""))
    assert run(K) == 1 and "with the unit of row 1: the unit 'zork'" in capsys.readouterr().err
    Path("d.csv").write_text("Unit: °F\n" + table)
    assert "taken to be in °C, though row 1 says °F" in solved(f"{K} {RECIPE}").warnings


def test_each_sensor_may_have_its_own_unit():
    write_slab()
    table = pd.read_csv("d.csv").assign(name=list("abcdefghij"))
    table.drop(columns="T [°C]").assign(unit=["°C", "°F"] * 5).to_csv("s.csv", index=False)
    pd.DataFrame([[150, 257] * 5], columns=table.name).to_csv("d.csv", index=False)
    assert_is_the_slab(solved(f"{K} {RECIPE} --sensors s.csv"))


@pytest.mark.slow(except_for=["[%]-std2"])
@pytest.mark.parametrize(
    ("label", "std"), [("[mK]", 900), ("[°F]", 1.62), ("[%]", [0.6, 0.72] * 5)]
)
def test_a_noise_is_converted_as_a_difference(label, std):
    write_slab()
    pd.read_csv("d.csv").assign(**{f"u_std {label}": std}).to_csv("d.csv", index=False)
    assert solved(K).u_noise.item() == pytest.approx(0.9)


@pytest.mark.slow
def test_a_gradient_is_converted_to_fit_u_and_x():
    write_slab("in", u="°F")
    rows = {"x [in]": [1, 2, 2.5, 3], "y [in]": 20 / 25.4, "dudn [K/mm]": 5}
    pd.concat([pd.read_csv("d.csv"), pd.DataFrame(rows)]).to_csv("d.csv", index=False)
    result = solved(f"{K} {RECIPE}")
    assert result.dudn_misfit < 0.01 and result.dudn.max() == pytest.approx(228.6, rel=1e-3)


def test_inputs_come_back_as_given_and_a_tolerance_may_be_a_percentage(capsys):
    write_slab(
        cooled={"h": "h.csv", "h_std": 0.2, "ambient": "25 °C", "ambient_std": "4 %"}, u="°F"
    )
    Path("h.csv").write_text("x [m],y [m],h [kW/(m2 K)]\n0,0,2\n0.1,0,2")
    result = solved(f"--conductivity '0.2 W/(cm K)' --conductivity-std 3% {RECIPE}")
    np.testing.assert_allclose(result.input_stated, [0.2, 2, 25])
    np.testing.assert_allclose(result.input_stated_std, [0.006, 0.2, 1])
    np.testing.assert_allclose(result.input_estimate, [0.2, 2, 25], rtol=0.01)
    assert result.input_units.values.tolist() == ["W/(cm K)", "kW/(m2 K)", "°C"]
    printed = capsys.readouterr().out
    assert "k: 0.2 W/(cm K) by the data" in printed and "ambient = 25, on" in printed


@pytest.mark.slow
def test_a_percentage_serves_in_a_problem_and_in_python():
    case = case_in(config({"conductivity": 20, "conductivity_std": "3%"}))
    assert case.body.materials.each[0].std == pytest.approx(0.6)
    field = reconstruct(Domain(Circle()), measure(), conductivity=20, conductivity_std="3%", N=8)
    assert field.parameter_posterior.parameters[0].std == pytest.approx(0.6)


@pytest.mark.slow
def test_the_summary_echoes_each_input(capsys):
    write_slab(cooled={"h": 0.002, "ambient": "77 °F"})
    solved(f"--conductivity 0.02 {RECIPE}")
    printed = capsys.readouterr().out
    for line in (
        "u: 125 to 150 °C; 10 value(s) from d.csv, 'T [°C]'",
        "sensors: x ('x [mm]') 5 to 95 mm, y ('y [mm]') 10 to 15 mm; 10 row(s) of d.csv",
        "outer boundary: x ('x [mm]') 0 to 100 mm",
        "k: 0.02, taken in units that fit mm and °C",
        "known condition 2: x = 100, taken in mm; flux = 0",
    ):
        assert f"read         {line}" in printed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("unit", "flux", "k", "taken_in"),
    [("kW/m2", -100, 20, "kW/(m K)"), ("W/m2", -1e5, 20, None)]
    + [("W/mm2", -0.1, 20, "W/(mm K)"), ("W/mm2", -0.1, 0.02, None)],
)
def test_a_bare_k_is_doubted_unless_it_is_in_the_likeliest_unit(unit, flux, k, taken_in):
    length, top = ("mm", 20) if "mm" in unit else ("m", 0.02)
    write_slab(length, {"u": 75})
    rows = {f"x [{length}]": top * np.arange(1, 5), f"y [{length}]": top, f"flux [{unit}]": flux}
    pd.concat([pd.read_csv("d.csv"), pd.DataFrame(rows)]).to_csv("d.csv", index=False)
    warnings = solved(f"--conductivity {k} {RECIPE}").warnings
    assert f"k in {taken_in}" in warnings if taken_in else "unit" not in warnings


def test_a_range_with_one_unit_is_refused(capsys):
    write_slab("m")
    Path("m.yaml").write_text("[{where: {y: [5, 10 mm]}, conductivity: 8}, {conductivity: 20}]")
    assert run("--materials m.yaml") == 1 and "only one end of y" in capsys.readouterr().err


def test_a_problem_notes_a_files_unit_since_it_converts_none():
    angles = np.linspace(0, 6, 40)
    columns = {"x": np.cos(angles), "y": np.sin(angles), "u [mV]": np.cos(angles)}
    pd.DataFrame(columns).to_csv("u.csv", index=False)
    case = case_in(config({"solution": {"conditions": {"u": "u.csv"}}}))
    assert "u is in mV, and is taken as it stands" in case.notes()[0]


def test_a_measurement_takes_the_flag_as_a_key():
    write_slab()
    relabel("d.csv", "°C", "zork")
    entry = {
        "data": "d.csv",
        "boundaries": "slab.csv",
        "known": "known.yaml",
        "alpha": 1e-6,
        "N": 8,
    }
    entry |= {"conductivity": "20 W/(m K)", "units": {"u": "degC"}}
    plan = load_plan({"measurements": {"m": entry}})
    assert_is_the_slab(solve_measurement(plan.measurements["m"])[1])
    with pytest.raises(InputError, match="measurements.m.units"):
        load_plan({"measurements": {"m": entry | {"units": {"u": "zork"}}}})


@pytest.mark.slow
def test_a_header_in_the_opposite_case_reads_alike():
    write_slab(u="°F")
    Path("d.csv").write_text(Path("d.csv").read_text().swapcase())
    assert_is_the_slab(solved(f"{K} {RECIPE}"))
