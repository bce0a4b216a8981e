"""Materials, varying conditions and tolerances as files, flags and config keys."""

import re
import shutil

import builds
import meshio
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from body.test_materials import kirchhoff, layered, noisy, row, theta, top_flux
from helpers import ROOT, measure, papers_solution

from mfs_cauchy import Circle
from mfs_cauchy.commands.main import main
from mfs_cauchy.errors import InputError
from mfs_cauchy.sweep.plan import load_plan

ENDS = "- {where: {x: 0}, flux: 0}\n- {where: {x: 1}, flux: 0}\n"
COATING = "- {outline: coating.csv, conductivity: 2, conductivity_std: 0.1}\n- {conductivity: 10}\n"


def table(name, points, **columns):
    pd.DataFrame({"x": points[:, 0], "y": points[:, 1], **columns}).to_csv(name, index=False)


@pytest.fixture
def solve(tmp_path, monkeypatch, capsys):
    """In a folder with the coated plate's files, some of which lie one folder down."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rig").mkdir()
    table("outline.csv", np.array([(0, 0), (1, 0), (1, 0.3), (0, 0.3)]))
    table("rig/coating.csv", np.array([(0, 0.25), (1, 0.25), (1, 0.3), (0, 0.3)]))
    table("rig/base.csv", np.array([(0, 0), (0.4, 0), (1, 0)]), T=0)
    table("data.csv", row(0.15), u=noisy(layered(row(0.15))[0]))
    table("top.csv", row(0.3))
    (tmp_path / "rig/known.yaml").write_text(ENDS + "- {where: {y: 0}, u: base.csv}\n")
    (tmp_path / "rig/materials.yaml").write_text(COATING)

    def run(*flags, data="data.csv", known="rig/known.yaml", boundary="outline.csv", out="out.nc"):
        given = ["--boundary", boundary, "--out", out, *["--known", known] * bool(known)]
        code, said = main(["solve", data, *given, *flags]), capsys.readouterr()
        return said.err if code else (xr.load_dataset(out), said.out)

    return run


@pytest.mark.usefixtures("few_sources")
def test_the_result_and_the_summary_have_the_materials_the_inputs_and_the_budget(solve):
    flags = "--materials", "rig/materials.yaml", "--at", "top.csv", "--position-std", "1e-4"
    result, summary = solve(*flags, "--plot")
    assert np.abs(result.flux - layered(row(0.3))[1]).max() < 15 and not result.warnings
    np.testing.assert_allclose(result.flux, -2 * result.dudn)
    assert result.source.values.tolist() == ["noise", "positions", "k of material 1"]
    np.testing.assert_allclose(result.heat_flow_budget[1:].sum("source"), 1)
    assert result.input_estimate.item() == 2 and result.input_estimate_std == pytest.approx(
        0.1, 0.01
    )
    for line in (
        "material     k = 2, in 16.7% of the section",
        "budget       outer boundary, hidden part: of the heat flow's variance, ",
        "input        k of material 1: 2 by the data, with a standard deviation of 0.1",
        "exact        calibration, k, known u: ",
    ):
        assert line in summary


@pytest.mark.slow
def test_without_tolerances_one_line_says_what_is_taken_for_exact(solve):
    result, summary = solve("--conductivity", "10")
    assert "heat_flow_budget" not in result and "input" not in result.dims
    assert (
        summary.count("for exact") == 1
        and "exact        positions, calibration, k, known u: " in summary
    )


@pytest.mark.slow
def test_a_measured_flux_takes_the_conductivity_at_its_sensor(solve, tmp_path):
    base, u = row(0, 40), kirchhoff(theta(row(0, 40)) + 5e3)
    flux = 4e4 + 2e3 * np.pi * np.cos(np.pi * base[:, 0])
    (tmp_path / "known.yaml").write_text(ENDS)
    (tmp_path / "k.yaml").write_text("conductivity: {u: [[0, 10], [1500, 40]]}")
    for noise in (1, 0):  # exact rows become a condition
        table(
            "data.csv", base, u=noisy(u, 1e-3), u_std=1e-3, flux=noisy(flux, noise), flux_std=noise
        )
        result, _ = solve("--materials", "k.yaml", "--at", "top.csv", known="known.yaml")
        np.testing.assert_allclose(result.u, kirchhoff(theta(row(0.3)) + 5e3), atol=1)
        np.testing.assert_allclose(result.flux, top_flux(row(0.3)[:, 0]), rtol=0.02)


@pytest.mark.slow
def test_heat_flux_sensors_estimate_the_conductivity(solve, tmp_path):
    shutil.copytree(ROOT / "config/examples/wall", tmp_path, dirs_exist_ok=True)
    back = builds.SENSORS[::3] * (1, 0)
    u, flux = (
        builds.temperature(builds.SENSORS, k=27),
        builds.H * (builds.temperature(back, k=27) - 300),
    )
    lacking = np.full(22, np.nan)
    readings = {
        "u": np.r_[noisy(u, 0.1), lacking[16:]],
        "flux": np.r_[lacking[:16], noisy(flux, 100)],
    }
    table("data.csv", np.vstack([builds.SENSORS, back]), **readings, u_std=0.1, flux_std=100)
    result, _ = solve("--conductivity", "20", "--conductivity-std", "10", known="known.yaml")
    assert abs(result.input_estimate - 27) < 3 * result.input_estimate_std < 0.3
    assert not result.warnings


@pytest.mark.usefixtures("few_sources")
def test_position_std_as_a_column_in_its_own_unit_is_the_flag(solve, tmp_path):
    shutil.copytree(ROOT / "config/examples/wall", tmp_path, dirs_exist_ok=True)
    wall, built = {"known": "known.yaml"}, pd.read_csv("built.csv")
    flag, _ = solve("--conductivity", "20", "--position-std", "3e-4", data="built.csv", **wall)
    built.assign(**{"position_std [mm]": 0.3}).to_csv("rows.csv", index=False)
    names = [f"TC{index}" for index in range(16)]
    sensors = built.drop(columns="u [K]").assign(name=names, position_std=3e-4)
    sensors.to_csv("places.csv", index=False)
    pd.DataFrame([built["u [K]"].values], columns=names).to_csv("log.csv", index=False)
    for data, more in (("rows.csv", []), ("log.csv", ["--sensors", "places.csv"])):
        column, _ = solve("--conductivity", "20", *more, data=data, **wall)
        np.testing.assert_allclose(column.u_std, flag.u_std, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("recipe", [[], ["--criterion", "evidence"]], ids=["auto", "plain"])
def test_tolerances_need_no_known_condition(solve, recipe):
    data = measure()
    table("outline.csv", Circle().sample(400).points)
    table("data.csv", data.points, u=data.u, flux=-2 * data.dudn)
    plain, told = (
        solve("--conductivity", "2", *recipe, *more, known=None)[0]
        for more in ([], ["--conductivity-std", "0.1", "--position-std", "0.02"])
    )
    exact = papers_solution(np.c_[told.x, told.y])[0]
    assert told.u_std.median() > 1.5 * plain.u_std.median()
    assert np.mean(np.abs(told.u - exact) < 1.96 * told.u_std) > 0.8


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (
            "materials.yaml",
            COATING + "- {where: {x: [0, 0.5]}, conductivity: 1}",
            "line 3: .*overlaps",
        ),
        (
            "materials.yaml",
            "- {outline: absent.csv, conductivity: 1}",
            "line 1: no file 'absent.csv'",
        ),
        ("materials.yaml", "# none", "materials.yaml: needs a list of materials"),
        (
            "base.csv",
            "x,y,u\n0,0,0\n1000,0,0\n",
            "line 3: rig/base.csv: only 1 of 2 .* units mixed",
        ),
        ("base.csv", "x,y,u\n0,0,0\n0.1,0,0\n0.2,0,0\n", "line 3: .*do not cover"),
        ("base.csv", "x,y,h\n0,0,0\n1,0,0\n", "needs a column called u"),
        ("base.csv", "x,y,u\n0,0,0\n1,0,\n", "row 3: u is empty"),
        ("base.csv", "x,y,u\n0,0,0\n1,0,1\n1,0,2\n", "row 4: .*another value"),
        (
            "known.yaml",
            "- {where: {y: 0}, u: 'os:getcwd'}",
            "line 1: u may be a function only in the config",
        ),
    ],
)
def test_a_faulty_file_is_refused_with_its_line(solve, tmp_path, name, content, message):
    (tmp_path / "rig" / name).write_text(content)
    error = solve("--materials", "rig/materials.yaml")
    assert re.search(message, error), error
    assert not (tmp_path / "out.nc").exists()


def test_the_output_never_replaces_a_file_that_a_list_names(solve):
    assert "would replace an input" in solve("--conductivity", "1", out="rig/base.csv")


@pytest.mark.slow(except_for=["one k"])
@pytest.mark.usefixtures("few_sources")
@pytest.mark.parametrize(
    "flags", ["--conductivity 10", "--materials rig/materials.yaml"], ids=["one k", "materials"]
)
def test_a_mesh_of_several_physical_groups_is_not_merged_silently(flags, solve):
    points = [(0, 0, 0), (1, 0, 0), (1, 0.25, 0), (0, 0.25, 0), (1, 0.3, 0), (0, 0.3, 0)]
    tags = {"gmsh:physical": [[1, 2]], "gmsh:geometrical": [[1, 2]]}
    mesh = meshio.Mesh(points, [("quad", [(0, 1, 2, 3), (3, 2, 4, 5)])], cell_data=tags)
    mesh.write("plate.msh", "gmsh22", binary=False)
    warnings = solve(*flags.split(), boundary="plate.msh")[0].warnings
    assert "2 physical groups" in warnings if "conductivity" in flags else not warnings


@pytest.mark.slow
def test_a_measurement_takes_the_same_and_depends_on_every_file_that_is_named(solve, workspace):
    materials = [{"outline": "rig/coating.csv", "conductivity": {"u": [[0, 2], [99, 2.001]]}}]
    entry = {"data": "data.csv", "boundaries": "outline.csv", "known": "rig/known.yaml"}
    entry |= {
        "materials": materials,
        "conductivity": 10,
        "conductivity_std": "1e-1",
        "at": "top.csv",
    }
    workspace.configure({"measurements": {"m": entry | {"position_std": 1e-4}}})
    workspace.run()
    result = xr.load_dataset(workspace.results / "measurements/m/result.nc")
    assert np.abs(result.flux - layered(row(0.3))[1]).max() < 15
    assert "from k of material 2" in (workspace.results / "report.html").read_text()
    assert not workspace.pending()
    table(workspace.folder / "rig/base.csv", np.array([(0, 0), (1, 0)]), u=1)
    assert "solve_measurement" in workspace.pending()


def test_a_measurement_refuses_a_misspelt_tolerance(solve):
    known = [{"where": {"y": 0}, "h": {"x": [[0, 1], [1, 2]]}, "ambient": 0, "hstd": 1}]
    entry = {"data": "data.csv", "boundaries": "outline.csv", "known": known}
    with pytest.raises(InputError, match="did you mean 'h_std'"):
        load_plan({"measurements": {"m": entry}})
