"""Tables as people save them."""

import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
import trimesh

from mfs_cauchy import Circle, Domain, InputError
from mfs_cauchy.body.body import Body
from mfs_cauchy.files.formats import MAX_BYTES
from mfs_cauchy.files.inputs.measurements import OPTIONAL, REQUIRED, to_measured
from mfs_cauchy.files.shapes.boundaries import read_boundary
from mfs_cauchy.files.tables.columns import Request
from mfs_cauchy.files.tables.reader import read_table

CLEAN = pd.DataFrame(
    {
        "x": [1250.5, -0.25, 3],
        "y": [0.001, 2, -1.125],
        "u": [600, 601.5, 0.5],
        "dudn": [0.5, np.nan, -2],
    }
)
CSV = CLEAN.to_csv(index=False)
BODY = CSV.partition("\n")[2]
REQUEST = Request(REQUIRED, OPTIONAL)


def savetxt(**options):
    np.savetxt(buffer := io.StringIO(), CLEAN, **options)
    return buffer.getvalue()


def workbook(*sheets, **options):
    with pd.ExcelWriter(buffer := io.BytesIO()) as writer:
        for index, sheet in enumerate(sheets):
            sheet.to_excel(writer, sheet_name=f"sheet {index}", **options)
    return buffer.getvalue()


def written(tmp_path, content, name="table.dat"):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return tmp_path / name


TITLED = "Prüfstand 7, x y u in °C\n\n" + CSV
FORMS = {
    "csv": CSV,
    "tsv": CLEAN.to_csv(index=False, sep="\t"),
    "aligned": CLEAN.to_string(index=False),
    "aligned with an index": CLEAN.to_string(),
    "savetxt": savetxt(header="x y u dudn"),
    "savetxt with commas": savetxt(header="made by a script\nx y u dudn", delimiter=","),
    "savetxt with commas in the header": savetxt(header="x, y, u, dudn"),
    "savetxt with units": savetxt(header="x [mm]  y [mm]  u (deg C)  dudn [K/mm]"),
    "xlsx": workbook(CLEAN, index=False),
    "xlsx with notes and offsets": workbook(
        pd.DataFrame({"note": ["hi"]}), CLEAN, startrow=3, startcol=2
    ),
    "netcdf": bytes(CLEAN.to_xarray().to_netcdf(engine="scipy")),
    **{
        name: TITLED.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "cp1251": ("Труба\n" + CSV).encode("cp1251"),
    "windows line ends": CSV.replace("\n", "\r\n"),
    "old mac line ends": CSV.replace("\n", "\r"),
    "semicolons and decimal commas": "sep=;\n" + CLEAN.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": CLEAN.to_csv(index=False, decimal=","),
    "spaces and decimal commas": CLEAN.to_string(index=False, decimal=","),
    "thousands": CSV.replace("1250.5", '"1,250.5"'),
    "german thousands": CLEAN.to_csv(index=False, sep=";", decimal=",").replace("1250", "1.250"),
    "french thousands": CLEAN.to_csv(index=False, sep=";", decimal=",").replace("1250", "1 250"),
    "xlsx with a number typed as text": workbook(CLEAN.assign(x=[1250.5, "-0,25", 3]), index=False),
    "case, spacing and units": ' X [mm] , Y(mm),"U [°C]", dU/dn \n' + BODY,
    "a row of units": "x,y,u,dudn\nmm,mm,K,K/mm\n" + BODY,
    "another order": CLEAN[["dudn", "u", "y", "x"]].to_csv(index=False),
    "an index and a text column": CLEAN.assign(note="a, b\nc").to_csv(),
    "blank rows and comments": CSV.replace("\n", "\n\n,,,\n# 1,2,3,4\n"),
    "fortran": savetxt(header="x y u dudn", fmt="%.8E").replace("E", "D"),
    "typographic minus": CSV.replace("-", "−"),
    "a spreadsheet's missing value": CLEAN[["dudn", "u", "y", "x"]].to_csv(
        index=False, na_rep="#N/A"
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(form, tmp_path):
    table = read_table(written(tmp_path, FORMS[form]), REQUEST)
    pd.testing.assert_frame_equal(pd.DataFrame(table.columns)[list(CLEAN)], CLEAN)


def test_spaces_in_every_number_do_not_hide_the_delimiter(tmp_path):
    path = written(tmp_path, "x;y\n12 580,0;8 200,5\n")
    assert read_table(path, Request(("x", "y"))).points(2).tolist() == [[12580, 8200.5]]


def with_formula():
    book = openpyxl.load_workbook(io.BytesIO(FORMS["xlsx"]))
    book.active["D3"] = "=C3/2"
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TITLED.replace("601.5", "warm"), ", row 5: 'warm' in the column u is not a number"),
        (CSV.replace("-0.25", "inf"), ", row 3: x is inf"),
        (CSV.replace("1250.5", "#DIV/0!"), ", row 2: '#DIV/0!' in the column x"),
        (CSV.replace(",u,", ",W,"), ", row 1: no column 'u' among 'x', 'y', 'W'"),
        (CSV.replace("dudn", "U"), ", row 1: the column u appears twice"),
        (CSV.replace(".", ","), ", row 2: 8 cells under 4 columns"),
        (CSV.replace("601.5", '"601.5'), ", row 3: a quote is not closed"),
        (CSV.replace(",", " "), ", row 3: 3 values under 4 columns"),
        (
            "x;y;u\n1,5;2;3\n1.5;2;3\n",
            ", row 3: '1.5' in the column x is not a number in a file whose",
        ),
        ('x,y,u\n"1,250",2,3\n', ", row 2: the mark in '1,250' may be a decimal mark"),
        ("x;y;u\n1.250;2;3\n980;2;3\n", ", row 2: the mark in '1.250' may be a decimal mark"),
        (
            "x,y,u,time\n1,2,3,01/02/2026\n",
            ", row 2: the time '01/02/2026' may mean 2026-02-01 or 2026-01-02",
        ),
        (BODY, ": found no header"),
        ("x,y,u\n", ": there are no rows"),
        (" \n", ": the file is empty"),
        (bytes(range(256)), ": it is binary, and in no format"),
        (FORMS["xlsx"][:900], ": not a readable xlsx"),
        (FORMS["netcdf"][:60], ": not a NetCDF file"),
        (workbook(CLEAN, CLEAN), ": several sheets hold a table"),
        (with_formula(), ", row 3: '=C3/2' in the column dudn is not a number; open and save"),
    ],
    ids=lambda value: value if isinstance(value, str) and value[0] in ",:" else "",
)
def test_a_fault_is_named_with_its_file_and_row(content, message, tmp_path):
    with pytest.raises(InputError, match=re.escape("table.dat" + message)):
        read_table(written(tmp_path, content), REQUEST)


def test_options_settle_what_a_file_leaves_open(tmp_path):
    path = written(tmp_path, 'x,y,u\n"1,250",2,3\n')
    assert [read_table(path, Request(REQUIRED, decimal=m)).columns["x"] for m in ".,"] == [
        1250,
        1.25,
    ]
    path = written(tmp_path, workbook(CLEAN, 2 * CLEAN))
    assert read_table(path, Request(REQUIRED, sheet="sheet 1")).columns["u"][0] == 1200


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(1000 * MAX_BYTES)
    with pytest.raises(InputError, match="big.csv: 100,000 MB is past the limit of 100 MB"):
        read_table(tmp_path / "big.csv", REQUEST)


def test_rows_in_any_order_and_netcdf_in_any_layout_give_the_same_frames(tmp_path):
    long = pd.concat([CLEAN.assign(time=t, u=CLEAN.u + t, point=range(3)) for t in (2, 1)])
    wide = long.set_index(["point", "time"]).to_xarray()
    wide.assign(x=wide.x[:, 0], y=wide.y[:, 0]).to_netcdf(tmp_path / "wide.nc")
    for path in (written(tmp_path, long.to_csv()), tmp_path / "wide.nc"):
        table = read_table(path, REQUEST)
        data, times, *_ = to_measured(table, table.columns, Body(Domain(Circle())))
        np.testing.assert_array_equal(data.u, [CLEAN.u + 1, CLEAN.u + 2])
        np.testing.assert_array_equal(data.points, CLEAN[["x", "y"]])
        assert list(times) == [1, 2]


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n0,0\n4,0\n4,1\n0,1\n",
        "y;x\n0;0\n1;0\n1;4\n0;4\n0;0\n",
        "0 0\n4 0\n4 1\n0 1\n",
        "A plate\n0,0,7\n4,0,7\n4,1,7\n0,1,7",
    ],
)
def test_outlines_may_run_either_way_close_themselves_and_lack_a_header(text, tmp_path):
    outline = read_boundary(written(tmp_path, text))
    np.testing.assert_array_equal(outline.nodes, [(0, 0), (4, 0), (4, 1), (0, 1)])


@pytest.mark.parametrize("kind", ["off", "ply", "stl", "stl_ascii", "obj"])
def test_meshes_are_read_and_open_ones_refused(kind, tmp_path):
    ball, name = trimesh.creation.icosphere(1), f"ball.{kind[:3].upper()}"
    mesh = read_boundary(written(tmp_path, ball.export(file_type=kind), name))
    assert len(mesh.nodes) == 42 and mesh.measure == pytest.approx(ball.area)
    ball.update_faces(np.arange(1, 80))
    with pytest.raises(InputError, match=f"{name}: the surface is not closed"):
        read_boundary(written(tmp_path, ball.export(file_type=kind), name))
    with pytest.raises(InputError, match=name):
        read_boundary(written(tmp_path, "not a mesh", name))
