"""The files that loggers, simulators and MATLAB write, through the command."""

import re
import zipfile
from pathlib import Path

import h5py
import meshio
import netCDF4
import numpy as np
import openpyxl
import pandas as pd
import pytest
import skfem
import trimesh
import xarray as xr
from helpers import config
from scipy.io import savemat
from skfem.io.meshio import to_meshio
from unit_disk import CLEAN, TRUTH, TWO, X, Y, command, solved

from mfs_cauchy import InputError, cli
from mfs_cauchy.commands.solve import solve_measurement
from mfs_cauchy.files.shapes.boundaries import domain_of, open_boundary, read_boundary
from mfs_cauchy.files.tables.dates import parse_times
from mfs_cauchy.sweep.plan import load_plan

pytestmark = pytest.mark.usefixtures("disk")


@pytest.mark.slow(except_for=["# T POINT_DATA 24"])
@pytest.mark.parametrize(
    ("top", "separator", "flags"),
    [
        ("% Length unit:  m\n% x    y    z    T (K)    ht.ntflux (W/m^2)", "   ", "flux=ht.ntflux"),
        (
            "x-coordinate,  y-coordinate,  z-coordinate,  temperature, heat-flux",
            ", ",
            "flux=heat-flux",
        ),
        ("X Location (m)\tY Location (m)\tZ Location (m)\tTemperature (°C)\tq", "\t", "flux=q"),
        ('"Points:0","Points:1","Points:2","Electric Potential","flux"', ",", "flux=flux"),
        ("# T POINT_DATA 24\n#  x  y  z  T  wallHeatFlux", " ", "flux=wallheatflux"),
        (
            "Position X  Position Y  Position Z  Static Temperature  Heat Flux",
            "  ",
            "flux=Heat Flux",
        ),
        ("x_m;y_m;z_m;T_degC;q", ";", "flux=q"),
    ],
)
def test_simulators_exports_need_only_their_flux_named(top, separator, flags, refusal):
    rows = np.column_stack([X, Y, 0.1 + 1e-16 * X, CLEAN.u, CLEAN.flux])
    np.savetxt("export.txt", rows, delimiter=separator, header=top, comments="", encoding="utf-8")
    assert not solved("export.txt", f"--column '{flags}'").warnings
    if flags != "flux=flux":
        assert "--column 'flux=-" in refusal("export.txt")


def test_column_flips_a_sign_and_names_what_is_missing(refusal):
    CLEAN.assign(inflow=-CLEAN.flux).drop(columns="flux").to_csv("d.csv")
    solved("d.csv", "--column flux=-inflow")
    assert "did you mean 'inflow'" in refusal("d.csv", "--column flux=inflw")
    assert "unknown name 'flx'" in refusal("d.csv", "--column flx=inflow")


def test_a_velocity_is_not_taken_for_the_field(refusal):
    CLEAN.assign(temperature=CLEAN.u, u=0.1, v=0.2).to_csv("d.csv")
    assert "--column 'u=temperature'" in refusal("d.csv")
    solved("d.csv", "--column u=temperature")


@pytest.mark.slow
@pytest.mark.parametrize("label", ["Timestamp", "Date", "frame", "Zeit [s]", "t"])
def test_a_time_is_found_under_its_usual_names(label):
    TWO.rename(columns={"time": label}).to_csv("d.csv")
    solved("d.csv", shifts=[0, 20])


def test_repeated_positions_never_pass_silently(refusal):
    TWO.rename(columns={"time": "Lauf"}).to_csv("d.csv", index=False)
    assert "--column 'time=Lauf'" in refusal("d.csv")
    solved("d.csv", "--column time=Lauf", shifts=[0, 20])
    TWO.drop(columns="time").to_csv("d.csv", index=False)
    assert cli.main(command("d.csv", "")) == 0
    assert "24 rows repeat an earlier position" in xr.load_dataset("r.nc").warnings


def test_no_row_vanishes_unannounced():
    labelled = CLEAN.set_axis([f"#{i}" if i < 20 else f"B{i}" for i in range(24)])
    labelled.rename_axis("label").to_csv("d.csv")
    assert solved("d.csv").sizes["sensor"] == 24
    Path("d.csv").write_text(CLEAN.to_csv(index=False).replace("\n1.0,", "\n#1.0,"))
    result = solved("d.csv")
    assert (
        result.sizes["sensor"] == 23 and "1 row(s) are commented out, from row 2" in result.warnings
    )


def test_lengths_are_brought_to_the_unit_of_the_data(refusal):
    CLEAN.set_axis(["x [mm]", "y [mm]", "u [K]", "flux [W/mm2]"], axis=1).to_csv("d.csv")
    Path("at.csv").write_text("x [m],y [cm]\n0.0005,0\n-0.0002,0.03\n")
    (CLEAN[["x", "y"]] / 10).set_axis(["x (cm)", "y (cm)"], axis=1).to_csv("disk.csv")
    result = solved("d.csv")
    assert "disk.csv: it is in cm" in result.warnings
    units = [result[name].units for name in ("x", "sensor_y", "u_std", "dudn_noise", "heat_flow")]
    assert units == ["mm", "mm", "K", "K/mm", "W/mm"]
    Path("known.yaml").write_text("- {where: {x: [0, 1]}, u: 1}")
    assert "unit of the known conditions" in refusal("d.csv", "--known known.yaml")


def test_the_named_sheet_is_solved_or_nothing(refusal):
    with pd.ExcelWriter("d.xlsx") as writer:
        CLEAN.assign(u=0).to_excel(writer, sheet_name="Monday")
        CLEAN.rename(columns={"u": "warm"}).to_excel(writer, sheet_name="Tuesday")
    assert "sheet Tuesday, row 1: no column 'u'" in refusal("d.xlsx", "--sheet Tuesday")
    assert "did you mean 'Tuesday'" in refusal("d.xlsx", "--sheet Tusday")
    solved("d.xlsx", "--sheet Tuesday --column u=warm")


def test_formulas_stored_as_zero_are_refused(refusal):
    CLEAN.assign(flux="=A2*1").to_excel("plain.xlsx", index=False)
    with zipfile.ZipFile("plain.xlsx") as old, zipfile.ZipFile("d.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>0</v>", old.read(name)))
    assert openpyxl.load_workbook("d.xlsx", data_only=True).active["D2"].value == 0
    assert "row 2: '=A2*1' in the column flux" in refusal("d.xlsx")


def test_merged_time_cells_hold_for_their_rows():
    TWO.reset_index().set_index(["time", "index"]).to_excel("d.xlsx")
    solved("d.xlsx", shifts=[0, 20])
    pd.read_excel("d.xlsx").to_csv("d.csv")
    solved("d.csv", shifts=[0, 20])


def write_netcdf(kind="f8", gap=None, time=None, **attrs):
    with netCDF4.Dataset("d.nc", "w") as file:
        file.createDimension("point", 24), file.createDimension("t", 2)
        for name in ("x", "y", "flux"):
            file.createVariable(name, "f8", "point")[:] = CLEAN[name]
        (u := file.createVariable("u", kind, ("t", "point"))).setncatts(attrs)
        u.set_auto_mask(False)
        u[:, 1:] = [CLEAN.u[1:], CLEAN.u[1:] + 20]
        if gap is not None:
            u[:, 0] = gap
        (axis := file.createVariable("t", "f8", "t")).setncatts(time or {})
        axis[:] = [58, 59]


@pytest.mark.parametrize(
    "options",
    [
        {"kind": "f4"},
        {"kind": "i2", "scale_factor": 0.002, "add_offset": 300},
        {"gap": -1, "valid_range": [0.0, 900.0]},
        {"gap": 999, "valid_max": 900.0},
        {"kind": "i2", "gap": 250, "scale_factor": 0.002, "add_offset": 300, "valid_min": 260.0},
    ],
    ids=str,
)
def test_what_netcdf_calls_missing_is_missing(options):
    write_netcdf(**options)
    solved("d.nc", shifts=[0, 20])


@pytest.mark.slow(except_for=["time1-2024-03-01", "time2-59"])
@pytest.mark.parametrize(
    ("time", "last"),
    [
        ({"units": "days since 2024-01-01"}, "2024-02-29"),
        ({"units": "days since 2024-01-01", "calendar": "noleap"}, "2024-03-01"),
        ({"units": "s since start"}, "59"),
    ],
)
def test_a_time_axis_keeps_its_meaning_in_every_format(time, last):
    write_netcdf(time=time)
    assert str(solved("d.nc", shifts=[0, 20]).time.values[1]).startswith(last)
    for name in ("r.csv", "r.xdmf"):
        assert cli.main(command("d.nc", f"--out {name}")) == 0
    assert Path("r.csv").read_text().splitlines()[-1].startswith(last)


def test_a_zone_is_kept_and_lines_state_their_nodes():
    TWO.assign(time=TWO.time.map("2026-03-31T14:0{}:00+02:00".format)).to_csv("d.csv")
    time = solved("d.csv", shifts=[0, 20]).time
    assert str(time.values[0]).startswith("2026-03-31T12:00") and time.time_zone == "+02:00"
    assert cli.main(command("d.csv", "--out r.csv")) == 0
    assert "2026-03-31 14:01:00+02:00" in Path("r.csv").read_text()
    assert cli.main(command("d.csv", "--at '' --out r.xdmf")) == 0
    assert 'NodesPerElement="2"' in Path("r.xdmf").read_text()


@pytest.mark.parametrize(
    "text",
    ["31.03.2026 14:05", "3/31/2026 2:05 PM", "31/03/2026 14:05:00:000", "Mar 31, 2026 14:05"]
    + ["2026/03/31 14:05", "31-Mar-2026 14:05:00", "20260331T140500", "31.03.26 16:05 UTC+2"],
)
def test_a_date_that_has_one_reading_is_read(text):
    assert parse_times([text])[0] == np.datetime64("2026-03-31T14:05")


def test_one_row_settles_the_order_of_all_dates():
    assert str(parse_times(["01/02/2026", "13/02/2026"])[0][0]).startswith("2026-02-01")
    with pytest.raises(InputError, match="may mean"):
        parse_times(["01/02/2026", "01/03/2026"])


def logger(names=None):
    """Two rows, with the sensors' columns in reverse."""
    names = names or [f"{kind}{i}" for kind in ("TC", "HF") for i in range(24)]
    sensors = pd.concat([CLEAN.assign(kind=""), CLEAN.assign(kind="flux")])[["x", "y", "kind"]]
    sensors.assign(name=names).to_csv("sensors.csv", index=False)
    rows = [[*(CLEAN.u + shift), *CLEAN.flux] for shift in (0, 20)]
    return pd.DataFrame(rows, columns=names).iloc[:, ::-1]


@pytest.mark.slow(except_for=["numbers", "nc", "bare by rows", "mat"])
@pytest.mark.parametrize("form", ["csv", "xlsx", "numbers", "nc", "bare", "bare by rows", "mat"])
def test_a_loggers_table_takes_its_positions_from_the_sensors_file(form):
    table = logger(list(range(101, 149)) if form == "numbers" else None)
    dated = table.assign(Date="31.03.2026", Time=["14:05:00", "14:06:00"])
    matrix, name = table.iloc[:, ::-1].to_numpy(), "d.xlsx" if form in ("xlsx", "numbers") else "d"
    {
        "csv": lambda: dated.add_suffix(" (K)").to_csv(name, sep=";", decimal=",", index=False),
        "nc": lambda: table.rename_axis("time").to_xarray().to_netcdf(name),
        "bare": lambda: np.savetxt(name, matrix),
        "bare by rows": lambda: np.savetxt(name, matrix.T, delimiter=","),
        "mat": lambda: savemat(name, {"ECG": matrix.T, "fs": 4}, appendmat=False),
    }.get(form, lambda: dated.to_excel(name, index=False))()
    result = solved(name, "--sensors sensors.csv", shifts=[0, 20])
    assert not result.warnings and result.sensor_name.size == 48
    if form in ("csv", "xlsx", "numbers"):
        assert result.time[1] == np.datetime64("2026-03-31T14:06")


def test_a_loggers_faults_are_named(refusal):
    table = logger().assign(time=[0, 1])
    table.drop(columns="TC3").assign(spare=1, TC5=0, TC9=None).to_csv("d.csv", index=False)
    assert "--sensors" in refusal("d.csv")
    assert cli.main(command("d.csv", "--sensors sensors.csv")) == 0
    warnings = xr.load_dataset("r.nc").warnings
    assert all(text in warnings for text in ("'TC3' have no column", "'spare'", "TC5, u at"))
    assert "'TC9' have no reading" in warnings
    table.assign(time=0).to_csv("d.csv")
    assert "d.csv, row 3: the time is repeated" in refusal("d.csv", "--sensors sensors.csv")
    table.rename(columns={"TC1": "TC1 [K]", "TC2": "TC2 [°C]"}).to_csv("d.csv")
    assert "bring them to one unit" in refusal("d.csv", "--sensors sensors.csv")


@pytest.mark.slow
def test_the_same_options_work_in_a_measurement():
    logger().assign(when=[5, 7]).to_csv("d.csv", index=False)
    entry = {"data": "d.csv", "boundaries": "disk.csv", "at": "at.csv", "sensors": "sensors.csv"}
    entry |= {"columns": {"time": "when"}, "conductivity": 5, "alpha": 1e-7}
    plan = load_plan(config() | {"measurements": {"m": entry}})
    _, result = solve_measurement(plan.measurements["m"])
    np.testing.assert_allclose(result.u.sel(time=7), TRUTH + 20, atol=0.02)
    assert "sensors.csv" in plan.files["measurements/m"]


def save_7_3(name, structs):
    with h5py.File(name, "w", userblock_size=512) as file:
        for label, struct in structs.items():
            for key, array in struct.items():
                file[f"{label}/{key}"] = np.atleast_2d(array).T
    with Path(name).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.mark.slow(except_for=["save_7_3"])
@pytest.mark.parametrize("save", [savemat, save_7_3])
def test_electrocardiographers_files_give_what_ours_give(save):
    torso, heart = trimesh.creation.icosphere(1), trimesh.creation.icosphere(1, radius=0.4)
    torso.export("torso.off", digits=17), heart.export("heart.off", digits=17)
    u = np.outer([1, 2, 3], torso.vertices[:, 2] + torso.vertices[:, 0] ** 2)
    u[:, [4, 9]] = 99
    coords = {axis: ("point", values) for axis, values in zip("xyz", torso.vertices.T, strict=True)}
    xr.Dataset({"u": (("time", "point"), np.where(u == 99, np.nan, u))}, coords).to_netcdf("d.nc")
    np.savetxt("torso.pts", torso.vertices), np.savetxt("torso.fac", torso.faces + 1, "%d")
    np.savetxt("leads.nodes", np.arange(42) + 1, "%d")
    save("heart.mat", {"heart": {"node": heart.vertices.T, "face": heart.faces.T + 1.0}})
    save("geometry.mat", {"g": {"pts": torso.vertices[::-1], "channels": np.arange(42, 0, -1)}})
    save("ts.mat", {"ts": {"potvals": u.T, "leadinfo": 1.0 * (np.arange(42) == 4), "badleads": 10}})
    results = []
    for files in (
        "d.nc --boundary torso.off --boundary heart.off",
        "ts.mat --sensors leads.nodes --boundary torso.pts --boundary heart.mat",
        "ts.mat --sensors geometry.mat --boundary torso.fac --boundary heart.mat",
    ):
        assert cli.main(f"solve {files} --alpha 1e-3 --N 60 --out r.nc".split()) == 0
        results.append(xr.load_dataset("r.nc").u)
    np.testing.assert_allclose(results[1:], [results[0]] * 2, atol=1e-8)


@pytest.mark.slow
def test_column_flips_the_sign_of_a_matlab_matrix_of_unsigned_counts():
    counts = np.round(1000 + 100 * np.outer([1, 2], X)).astype("uint16")
    savemat("log.mat", {"counts": counts})
    savemat("flipped.mat", {"counts": -1.0 * counts})
    results = []
    for name, column in (("log.mat", "u=-counts"), ("flipped.mat", "u=counts")):
        flags = f"--sensors disk.csv --boundary disk.csv --column {column} --alpha 1e-3 --N 12"
        assert cli.main(f"solve {name} {flags} --out r.nc".split()) == 0
        results.append(xr.load_dataset("r.nc").u)
    assert results[0].max() < 0
    np.testing.assert_allclose(*results)


@pytest.mark.slow
def test_matlab_vectors_are_a_table():
    savemat("d.mat", {**CLEAN.to_dict("list"), "u": np.c_[CLEAN.u, CLEAN.u + 20], "t": [3, 4]})
    assert list(solved("d.mat", shifts=[0, 20]).time) == [3, 4]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "cell", "name"),
    [(skfem.MeshTet, "tetra", "m.vtu"), (skfem.MeshHex, "hexahedron", "m.vtk")]
    + [(skfem.MeshTet, "tetra", "m.msh"), (skfem.MeshTri, "triangle", "m.vtu")],
)
def test_a_hollow_volume_mesh_gives_its_outer_boundary_and_its_hole(kind, cell, name):
    dimension = 2 if cell == "triangle" else 3
    mesh = kind.init_tensor(*[np.arange(4.0)] * dimension)
    mesh = mesh.restrict(np.abs(mesh.p[:, mesh.t].mean(axis=1) - 1.5).max(axis=0) > 0.5)
    cells = to_meshio(mesh).cells_dict[cell]
    points = np.pad(mesh.p.T, ((0, 0), (0, 3 - dimension)))
    meshio.Mesh(points, [(cell, cells)]).write(name, "gmsh" if name == "m.msh" else None)
    domain = domain_of([open_boundary(Path(name))])
    assert [b.measure for b in domain.boundaries] == pytest.approx(
        [54, 6] if dimension == 3 else [12, 4]
    )


def test_an_obj_file_with_several_materials_is_one_surface():
    lines = trimesh.creation.box().export(file_type="obj").splitlines()
    lines.insert(-5, "usemtl blue"), lines.insert(9, "usemtl red")
    Path("box.obj").write_text("\n".join(lines))
    assert read_boundary(Path("box.obj")).measure == pytest.approx(6)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("d.xls", b"\xd0\xcf\x11\xe0\xa1\xb1"),
        ("d.csv", b"\x1f\x8b\x08\0"),
        ("d.dat", b"PAR1\0"),
        ("d.json", b'{"a": [1]}'),
        ("d.vtp", b"<?xml version='1.0'?>"),
        ("d.edf", b"0   \0\0\1"),
    ],
)
def test_a_format_that_is_not_supported_is_called_that(name, content, refusal):
    Path(name).write_bytes(content)
    assert "that format is not supported" in refusal(name)


def test_too_many_values_are_refused_before_they_are_read(refusal, monkeypatch):
    outline = open_boundary(Path("disk.csv"))
    monkeypatch.setattr("mfs_cauchy.files.tables.text.table_from_cells", None)
    monkeypatch.setattr("mfs_cauchy.files.inputs.rig.open_boundary", lambda *_: outline)
    Path("rows.csv").write_text("x,y,u,flux\n" + "1,0,1,1\n" * 400_000)
    assert "rows are past the limit of 300,000" in refusal("rows.csv")
    with netCDF4.Dataset("d.nc", "w") as file:
        file.createDimension("point", 24), file.createDimension("time", 10**9)
        for name, dims in {
            "x": "point",
            "y": "point",
            "time": "time",
            "u": ("time", "point"),
        }.items():
            file.createVariable(name, "f8", dims, zlib=True)
    assert "24,000,000,000 values are past the limit" in refusal("d.nc")


def test_points_that_paraview_masks_are_left_out():
    missed = CLEAN[:5].assign(u=0, flux=0, vtkValidPointMask=0)
    pd.concat([CLEAN.assign(vtkValidPointMask=1), missed]).to_csv("d.csv", index=False)
    assert "5 row(s), from row 26, have a vtkValidPointMask of 0" in solved("d.csv").warnings


@pytest.mark.slow
def test_blocks_are_joined_only_under_the_same_header(refusal):
    first, second = (part.to_csv(index=False) for part in (CLEAN[:9], CLEAN[9:]))
    Path("d.csv").write_text(f"{first}\n[Name]\nLine 2\n{second}")
    assert solved("d.csv").sizes["sensor"] == 24
    Path("d.csv").write_text(f"{first}\n[Name]\nLine 2\n{second.replace('u,', 'u [°F],')}")
    assert "row 14: " in refusal("d.csv")


def test_coordinates_may_be_numbered_from_one_and_times_stand_in_phrases():
    table = TWO.rename(columns={"x": "coordinate 1", "y": "coordinate 2", "time": "Frame"})
    table.assign(Frame=table.Frame.map("Increment 7: Step Time = {}.5".format)).to_csv("d.csv")
    assert solved("d.csv", shifts=[0, 20]).time.values.tolist() == [0.5, 1.5]


def test_a_report_with_aligned_columns_and_remarks():
    table = CLEAN.set_axis(["COORD.COOR1", "COORD.COOR2", "T", "flux"], axis=1)
    header, *rows = (
        table.rename_axis("Node Label")
        .reset_index()
        .to_string(index=False, col_space=14)
        .split("\n")
    )
    footer = ["  Minimum  -1  -1  298  -10", "  At Node  12  18  12  0"]
    Path("d.rpt").write_text("\n".join([header, "   @Loc 1" * 4, "-" * 60, *rows, *footer]))
    assert solved("d.rpt").sizes["sensor"] == 24


def test_a_strict_workbook_is_named(refusal):
    CLEAN.to_excel("plain.xlsx")
    usual, strict = (
        b"schemas.openxmlformats.org/spreadsheetml/2006",
        b"purl.oclc.org/ooxml/spreadsheetml",
    )
    with zipfile.ZipFile("plain.xlsx") as old, zipfile.ZipFile("d.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(usual, strict))
    assert "Strict Open XML" in refusal("d.xlsx")


SQUARES = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (2, 0, 0), (2, 1, 0)], float)
QUADS = [("quad", [(0, 1, 2, 3), (1, 4, 5, 2)])]


@pytest.mark.parametrize(
    ("name", "groups"),
    [("GeometryIds", 2), ("ansys_material_type", 2), ("cell_tags", 2), ("PartID", 2)]
    + [("vtkOriginalCellIds", 1), ("partition", 1)],
)
@pytest.mark.parametrize("kind", [b"int", b"vtkIdType"])
def test_whole_numbers_on_cells_are_read_and_may_be_materials(name, groups, kind):
    meshio.Mesh(SQUARES, QUADS, cell_data={name: [np.array([1, 2], "i4")]}).write("m.vtk")
    Path("m.vtk").write_bytes(Path("m.vtk").read_bytes().replace(b"vtktypeint32", kind))
    assert open_boundary(Path("m.vtk")).groups == groups


def test_a_flat_mesh_in_another_plane_is_called_that():
    meshio.Mesh(SQUARES[:, [0, 2, 1]], QUADS).write("m.vtu")
    with pytest.raises(InputError, match="must lie in the plane of x and y"):
        read_boundary(Path("m.vtu"))
