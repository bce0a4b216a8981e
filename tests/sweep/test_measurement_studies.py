"""Studies of a measurement, scored on held-out sensors."""

import shutil
from pathlib import Path

import builds
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import ROOT, case_in, sweep

from mfs_cauchy import CauchyData, InputError, cli, reconstruct
from mfs_cauchy.reconstruction.quantities.flows import heat_flows
from mfs_cauchy.sweep.plan import load_plan

WALL = {"data": "data.csv", "boundaries": "outline.csv", "conductivity": 20}
LAYOUT = {"N": [10, 30], "R": 0.1}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copy(ROOT / "config/examples/wall/outline.csv", tmp_path)
    monkeypatch.chdir(tmp_path)


def recorded(gains=(1,), sensors=builds.SENSORS):
    """Writes the readings, with a frame for each gain."""
    u = 300 + np.outer(gains, builds.temperature(sensors) - 300)
    u = np.random.default_rng(0).normal(u, 0.1)
    columns = {"x": sensors[:, 0], "y": sensors[:, 1]}
    frames = [pd.DataFrame({"time": time, **columns, "u": row}) for time, row in enumerate(u)]
    pd.concat(frames).to_csv("data.csv", index=False)
    return u


def study(grid, measurement=None, **keys):
    entry = WALL | {"known": builds.known(h="$h" if "h" in grid else 2000)} | (measurement or {})
    own = {"measurement": "m", "grid": grid, "draws": 3, "criteria": "evidence"} | keys
    return {"seed": 7, "measurements": {"m": entry}, "studies": {"s": own}}


@pytest.mark.parametrize("gains", [(1,), (0.5, 1, 2)], ids=["one frame", "a recording"])
@pytest.mark.slow
def test_a_study_agrees_with_a_plain_loop_over_reconstruct(gains, tmp_path):
    u, grid = recorded(gains), LAYOUT | {"h": [1500, 2000], "alpha": 1e-3}
    raw = study(grid, criteria=["evidence", "auto"], draws=2, chunks={"draw": 1, "N": 1})
    data = sweep(raw, tmp_path / "s").sel(h=1500, N=30).squeeze()
    for draw in range(2):
        held = np.random.default_rng([7, draw]).permutation(16)[:3]
        kept = CauchyData(np.delete(builds.SENSORS, held, 0), np.delete(u, held, 1))
        for criterion in ("evidence", "auto", None):
            recipe = {"N": 30, "R": 0.1, "alpha": None if criterion else 1e-3}
            options = {"criterion": criterion} | (recipe if criterion != "auto" else {})
            field = reconstruct(
                builds.DOMAIN, kept, known=builds.known(h=1500), conductivity=20, **options
            )
            miss = field.u(builds.SENSORS[held]) - u[:, held]
            error = np.sqrt(np.mean(miss**2) / u.var(axis=1).mean())
            if criterion is None:
                assert data.error_at_alpha[draw] == pytest.approx(error, rel=1e-4)
                continue
            stored = data.sel(criterion=criterion, draw=draw)
            assert stored.error == pytest.approx(error, rel=1e-4) and error < 0.1
            flows = heat_flows(field)
            assert stored.hidden_heat_flow == pytest.approx(flows.outward[:, -1].mean(), rel=1e-6)
            assert stored.hidden_heat_flow_std == pytest.approx(flows.std[:, -1].mean(), rel=1e-3)
    assert "held-out" in data.error.long_name and "coverage" not in data


@pytest.mark.slow
def test_a_dead_sensor_is_named_and_is_no_yardstick(tmp_path):
    recorded()
    table = pd.read_csv("data.csv")
    table.loc[np.random.default_rng([7, 0]).permutation(16)[0], "u"] = 0
    table.to_csv("data.csv", index=False)
    data = sweep(study({}, criteria="auto", draws=1), tmp_path / "s")
    assert data.error < 0.1 and "check that sensor" in data.notes


def test_sensors_of_u_and_flux_around_a_pipe(tmp_path):
    pipe = ROOT / "config/examples/pipe"
    files = {
        "data": str(pipe / "sensors.csv"),
        "boundaries": [str(pipe / f"{x}.csv") for x in ("outer", "inner")],
    }
    raw = study(
        {"k": [0.045, 0.09]},
        files | {"known": None, "conductivity": "$k"},
        criteria="auto",
        draws=2,
    )
    data = sweep(raw, tmp_path / "s").squeeze()
    assert (data.error < 0.5).all() and (data.hidden_heat_flow < 0).all()
    np.testing.assert_allclose(*data.hidden_heat_flow.transpose("k", ...), rtol=0.01)


@pytest.mark.slow
def test_the_report_warns_of_what_the_error_is_and_an_edit_of_the_data_reruns_it(workspace):
    recorded()
    figures = {"flow": {"kind": "curve", "x": "h", "y": "hidden_heat_flow"}}
    workspace.configure(study(LAYOUT | {"h": [1000, 2000]}, figures=figures))
    workspace.run()
    before = xr.load_dataset(workspace.results / "s/data.nc").hidden_heat_flow.sel(h=2000).median()
    assert before == pytest.approx(-1e4, rel=0.01) and not workspace.pending()
    assert "cannot vouch for the hidden side" in (workspace.results / "report.html").read_text()
    recorded((2,))
    workspace.run("results/s/data.nc")
    after = xr.load_dataset(workspace.results / "s/data.nc").hidden_heat_flow.sel(h=2000).median()
    assert after == pytest.approx(-2e4, rel=0.01)


@pytest.mark.parametrize(
    ("grid", "keys", "message"),
    [
        ({"delta": 0.1}, {}, "has its own sensors and noise"),
        ({"M": 10}, {}, "has its own sensors and noise"),
        ({"g": 1}, {}, "unknown key"),
        ({"h": [-1]}, {}, r"known\W2\W+.*h must not be negative.* .at h = -1"),
        ({"R": 0.01}, {}, "grid.R"),
        ({}, {"criteria": "oracle"}, "'oracle' needs a truth"),
        ({}, {"criteria": "discrepancy"}, "needs the measurement's u_std"),
        ({}, {"errors": "flux_error"}, "needs a truth"),
        ({}, {"figures": {"f": {"kind": "error_map"}}}, "needs a truth"),
        ({}, {"figures": {"f": {"kind": "curve", "x": "N", "y": "coverage"}}}, "stores only"),
        ({}, {"problem": "disk"}, "not both"),
        ({}, {"measurement": {"conductivity": "$k"}}, r"\$k is undefined"),
    ],
)
def test_what_a_measurement_cannot_give_is_refused(grid, keys, message):
    recorded()
    with pytest.raises(InputError, match=message):
        load_plan(study(LAYOUT | grid, **keys))


def test_too_few_sensors_and_a_variable_without_a_study_are_refused():
    recorded(sensors=builds.SENSORS[:4])
    with pytest.raises(InputError, match="4 sensors are too few"):
        load_plan(study(LAYOUT))
    with pytest.raises(InputError, match=r"\$h has a value only in a study"):
        load_plan(study({"h": 1}) | {"studies": {}})


def test_a_dollar_sign_in_a_measurements_texts_stays_text(tmp_path):
    recorded()
    (tmp_path / "data.csv").rename("$data.csv")
    plan = load_plan(study(LAYOUT, {"data": "$data.csv", "description": "$5 sensors"}))
    assert plan.measurements["m"]["data"] == plan.studies["s"]["problem"]["data"] == "$data.csv"


def test_a_method_gets_a_measured_flux_as_the_derivative_for_k_at_that_u(module, tmp_path):
    """u = 300 + 5000 y is 400 on the hot face, where k is 15."""
    module(
        "def fit(data, points):\n    return {'u': [points[:, 1]], 'seen': np.nanmean(data.dudn)}"
    )
    rows = pd.DataFrame({"x": np.linspace(0.01, 0.09, 10), "y": 0.02, "u": 400, "flux": -75_000})
    rows.assign(u=rows.u + 0.01 * rows.x).to_csv("data.csv", index=False)
    body = {"conductivity": {"u": [[300, 10], [700, 30]]}}
    data = sweep(study({}, body, criteria=[], methods="mine:fit", draws=1), tmp_path / "s")
    assert data.seen == pytest.approx(5000, rel=1e-4)


@pytest.mark.usefixtures("few_sources")
def test_where_and_an_axis_may_have_units(tmp_path):
    recorded()
    plain = sweep(study(LAYOUT | {"h": 2000}), tmp_path / "plain")
    for name in ("data.csv", "outline.csv"):
        table = pd.read_csv(name).rename(columns=lambda header: header.split()[0])
        table[["x", "y"]] *= 1000
        table.rename(columns={"x": "x [mm]", "y": "y [mm]", "u": "u [K]"}).to_csv(name, index=False)
    known = builds.known(h="$h kW/(m2 K)")
    known[1]["where"] = {"x": "10 cm"}
    body = {"known": known, "conductivity": "20 W/(m K)"}
    data = sweep(study(LAYOUT | {"h": 2, "R": 100}, body), tmp_path / "units")
    np.testing.assert_allclose(*(x.hidden_heat_flow.sel(N=30) for x in (data, plain)), rtol=0.01)


@pytest.mark.slow(except_for=["change0", "change2"])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"known": [{"where": {"y": 0}, "h": 2000}]}, "h together with ambient"),
        ({"known": [{"where": {"y": 7}, "flux": 0}]}, "picks no part"),
        ({"boundaries": "data.csv"}, "data.csv"),
    ],
)
def test_check_refuses_what_the_job_of_a_lone_measurement_would(change, message, capsys):
    recorded()
    Path("mine.yaml").write_text(str({"only": ["m"], "measurements": {"m": WALL | change}}))
    assert cli.main(["check", "mine.yaml"]) == 1
    assert message in (said := capsys.readouterr().err) and "measurements.m" in said


def test_a_rule_that_requires_the_noise_is_refused_unless_that_is_stated(module):
    recorded()
    module("def rule(noise_norm):\n    return noise_norm")
    with pytest.raises(InputError, match="mine:rule needs 'noise_norm'"):
        load_plan(study(LAYOUT, criteria="mine:rule"))


def test_the_noise_norm_is_that_of_the_sensors_that_are_kept():
    recorded()
    pd.read_csv("data.csv").assign(u_std=0.1).to_csv("data.csv", index=False)
    (draw,) = case_in(study(LAYOUT)).experiments(range(1), [{}])
    assert draw.noise_norm() == pytest.approx([0.1 * np.sqrt(16 - 3)])
