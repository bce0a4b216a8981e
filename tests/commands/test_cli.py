import logging
import re
import runpy
from pathlib import Path

import meshio
import numpy as np
import pandas as pd
import pytest
import trimesh
import xarray as xr
from helpers import ROOT, point_source

from mfs_cauchy import cli

SIMULATE = runpy.run_path(str(ROOT / "config/examples/pipe/simulate.py"))["simulate"]
GEOMETRY = "--boundary outer.csv --boundary inner.csv"
SOLVE = f"solve sensors.csv {GEOMETRY} --conductivity 0.045"
QUICK = f"{SOLVE} --criterion evidence"


@pytest.fixture(autouse=True)
def pipe(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SIMULATE(tmp_path)


def succeed(command):
    assert cli.main(command.split()) == 0


def edit(name, change):
    table = pd.read_csv(name).rename(columns=lambda label: label.split()[0])
    change(table).to_csv(name, index=False)


def test_the_shipped_example_is_what_its_script_writes():
    for path in Path().glob("*.csv"):
        pd.testing.assert_frame_equal(
            pd.read_csv(path), pd.read_csv(ROOT / "config/examples/pipe" / path)
        )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_pipes_hidden_wall_is_recovered_within_two_per_cent(seed, tmp_path):
    SIMULATE(tmp_path, seed)
    succeed(f"{SOLVE} --at truth.csv --out wall.csv")
    wall, truth = pd.read_csv("wall.csv"), pd.read_csv("truth.csv").to_numpy()
    np.testing.assert_array_equal(wall[["x", "y"]], truth[:, :2])
    assert np.abs(wall.u - truth[:, 2]).max() < 0.02 * np.ptp(truth[:, 2])


@pytest.mark.slow
def test_by_default_the_result_is_on_the_boundaries_with_a_summary_and_a_picture(capsys):
    succeed(f"{SOLVE} --out result.nc --plot")
    result, printed = xr.load_dataset("result.nc"), capsys.readouterr().out
    assert all(word in printed for word in ("noise", "misfit", "widest band", "result.png"))
    assert Path("result.png").read_bytes().startswith(b"\x89PNG")
    assert (result.format_version, result.u.units) == (1, "K")
    assert all(variable.attrs["long_name"] for variable in result.variables.values())
    entering, leaving = (
        result.dudn[result.boundary == b].mean().item() * r for b, r in ((1, 80), (0, -110))
    )
    assert entering > 0 and entering == pytest.approx(leaving, rel=1e-3)


@pytest.mark.slow
def test_flux_is_minus_k_times_the_normal_derivative():
    succeed(f"{QUICK} --out flux.nc")
    edit("sensors.csv", lambda t: t.assign(dudn=-t.pop("flux") / 0.045))
    succeed(f"solve sensors.csv {GEOMETRY} --criterion evidence --out dudn.nc")
    np.testing.assert_allclose(xr.load_dataset("flux.nc").u, xr.load_dataset("dudn.nc").u)


def test_units_of_length_that_differ_and_unused_columns_give_warnings(capsys):
    table = pd.read_csv("sensors.csv").rename(columns={"flux [W/mm2]": "flux [W/m²]"})
    table.assign(u_sigma=1, label="a").to_csv("sensors.csv")
    succeed(f"{QUICK} --out result.nc")
    printed = capsys.readouterr().out
    assert "units of length differ" in printed and "column(s) 'u_sigma' are not used" in printed


@pytest.mark.slow
@pytest.mark.parametrize("times", [[0.5, 2], ["2026-03-01 10:00", "2026-03-01 10:05"]], ids=str)
def test_time_frames_come_back_in_both_formats(times):
    edit(
        "sensors.csv",
        lambda t: pd.concat([t.assign(time=times[0]), t.assign(time=times[1], u=t.u + 50)]),
    )
    for name in ("result.nc", "result.csv", "result.xdmf"):
        succeed(f"{SOLVE} --at inner.csv --out {name}")
    result = xr.load_dataset("result.nc")
    assert result.u.dims == ("time", "point")
    np.testing.assert_allclose(result.u[1] - result.u[0], 50)
    np.testing.assert_allclose(pd.read_csv("result.csv").u, result.u.values.ravel())
    with meshio.xdmf.TimeSeriesReader("result.xdmf") as reader:
        reader.read_points_cells()
        np.testing.assert_allclose(reader.read_data(1)[1]["u"], result.u[1])


def test_three_dimensions_from_meshes_to_paraview():
    ball = trimesh.creation.icosphere(3)
    ball.export("outer.stl")
    ball.copy().apply_scale(0.5).export("inner.ply")
    solution, points = point_source((0.1, 0, 0)), ball.vertices[:162]
    u, gradient = solution(points)
    columns = {"u": u, "dudn": np.sum(gradient * points, axis=1)}
    frames = {name: (("time", "point"), np.outer([1, 2], v)) for name, v in columns.items()}
    coords = {axis: ("point", v) for axis, v in zip("xyz", points.T, strict=True)}
    xr.Dataset(frames, coords).to_netcdf("data.nc")
    meshes = "--boundary outer.stl --boundary inner.ply"
    succeed(f"solve data.nc {meshes} --out r.vtu --plot r.pdf --alpha 1e-3")
    result = meshio.read("r.vtu")
    assert len(result.cells_dict["triangle"]) == 2 * len(ball.faces)
    np.testing.assert_allclose(
        result.point_data["u_0001"], 2 * solution(result.points)[0], rtol=0.02
    )


def swap_two_vertices(table):
    return table.iloc[[*range(10), 70, *range(11, 70), 10, *range(71, 120)]]


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("sensors.csv", lambda t: t.assign(u=["hot", *t.u[1:]]), "sensors.csv, row 2: 'hot'"),
        (
            "sensors.csv",
            lambda t: t.assign(x=t.x.where(t.index != 5)),
            "sensors.csv, row 7: x is empty",
        ),
        ("sensors.csv", lambda t: t.assign(x=t.x / 1000, y=t.y / 1000), "Are the units mixed?"),
        (
            "sensors.csv",
            lambda t: t.assign(y=t.y + 40 * (t.index == 30)),
            "sensors.csv, row 32: the sensor",
        ),
        ("sensors.csv", lambda t: t[:3], "sensors.csv: too few points"),
        ("sensors.csv", lambda t: t.assign(dudn=1), "sensors.csv, row 2: both dudn and flux"),
        ("sensors.csv", lambda t: t.assign(z=t.index), "sensors.csv: the column z varies"),
        ("outer.csv", swap_two_vertices, "the outline crosses itself"),
        ("inner.csv", lambda t: t.assign(x=t.x + 500), "inner.csv does not lie inside outer.csv"),
        (
            "truth.csv",
            lambda t: t.assign(x=12500),
            "truth.csv, row 2: (12500, 8200) is not in the domain",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_get_one_message_and_leave_the_earlier_result(name, change, message, capsys):
    edit(name, change)
    Path("result.nc").write_text("earlier")
    before = sorted(Path().iterdir())
    assert cli.main(f"{SOLVE} --at truth.csv --out result.nc --plot".split()) == 1
    printed = capsys.readouterr().err
    assert message in printed and name in printed and printed.count("\n") == 1
    assert Path("result.nc").read_text() == "earlier" and sorted(Path().iterdir()) == before


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"solve sensors.csv {GEOMETRY} --out r.nc", "outward flux −k ∂u/∂n"),
        (f"solve absent.csv {GEOMETRY} --out r.nc", "absent.csv: cannot read it"),
        (f"{SOLVE} --out ./inner.csv", "would replace an input"),
        (f"{SOLVE} --out link.csv", "would replace an input"),
        (f"{SOLVE} --out r.txt", "ending in .nc, .csv"),
        (f"{SOLVE} --out nowhere/r.nc", "does not exist"),
    ],
)
def test_bad_commands_get_a_message(command, message, capsys):
    Path("link.csv").symlink_to("sensors.csv")
    assert cli.main(command.split()) == 1
    assert message in capsys.readouterr().err


@pytest.mark.slow
def test_long_work_shows_progress(monkeypatch, capsys):
    clock = iter(range(0, 10**6, 3))
    monkeypatch.setattr("mfs_cauchy.commands.main.monotonic", lambda: next(clock))
    succeed(f"{QUICK} --out r.nc")
    assert "evaluating: 0 of 720 points" in capsys.readouterr().err
    assert not logging.getLogger("mfs_cauchy").handlers


def test_init_overwrites_nothing(capsys):
    Path("new/config").mkdir(parents=True)
    Path("new/config/config.yaml").write_text("mine")
    succeed("init new")
    assert Path("new/config/config.yaml").read_text() == "mine"
    assert "kept new/config/config.yaml" in capsys.readouterr().out
    assert (
        Path("new/Snakefile").exists() and Path("new/workflow/profiles/slurm/config.yaml").exists()
    )


@pytest.mark.slow
def test_the_flux_and_its_direction_are_results_at_points_too(capsys):
    edit("truth.csv", lambda t: pd.concat([t[:3], pd.DataFrame({"x": [12595], "y": [8200]})]))
    succeed(f"{SOLVE} --at truth.csv --out r.nc")
    result, printed = xr.load_dataset("r.nc"), capsys.readouterr().out
    assert (result.flux[:3] < 0).all() and result.flux[3].isnull() and result.flux.units == "W/mm2"
    np.testing.assert_allclose(result.flux_std, 0.045 * result.dudn_std)
    measured = pd.read_csv("sensors.csv").iloc[:, 3].mean() * 2 * np.pi * 110
    np.testing.assert_allclose(result.heat_flow, [measured, -measured], rtol=5e-3)
    assert re.search("outer boundary: .* leaves the body", printed)
    edit("sensors.csv", lambda t: t.assign(flux=-t.flux))
    succeed(f"{QUICK} --out r.nc")
    assert re.search("outer boundary: .* enters the body", capsys.readouterr().out)


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_of_known_conditions_replaces_the_flux(encoding, capsys):
    edit("sensors.csv", lambda t: t.drop(columns="flux"))
    Path("known.yaml").write_text("# 27 °C\r\n- {h: 3e-4, ambient: 300}\r\n", encoding)
    succeed(f"{SOLVE} --known known.yaml --at truth.csv --out wall.csv")
    assert "h = 0.0003, ambient = 300, on 100% of outer boundary" in capsys.readouterr().out
    truth = pd.read_csv("truth.csv").iloc[:, 2]
    assert np.abs(pd.read_csv("wall.csv").u - truth).max() < 0.02 * np.ptp(truth)
    Path("known.yaml").write_text("- {stop: 0.5, u: 1}\n\n- {start: 0.4, flux: 0}\n", encoding)
    assert cli.main(f"{SOLVE} --known known.yaml --out r.nc".split()) == 1
    assert "known.yaml, line 3: its part overlaps" in capsys.readouterr().err


def test_columns_r_and_z_need_the_flag_for_a_body_of_revolution(capsys):
    Path("tube.csv").write_text("r,z\n1,0\n2,0\n2,3\n1,3\n")
    table = pd.DataFrame(
        {"r [m]": 2, "z [m]": np.linspace(0.1, 2.9, 20), "u": np.log(2), "dudn": 0.5}
    )
    table.to_csv("data.csv")
    command = "solve data.csv --boundary tube.csv --out r.nc"
    assert cli.main(command.split()) == 1 and "--axisymmetric" in capsys.readouterr().err
    succeed(f"{command} --axisymmetric")
    result = xr.load_dataset("r.nc")
    np.testing.assert_allclose(result.u, np.log(result.x), atol=2e-3)
