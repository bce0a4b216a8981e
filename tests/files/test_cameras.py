"""A camera's data: its matrix of pixels, its calibration error, and keeping every reading."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
import trimesh
import xarray as xr
from body.test_materials import RECIPES
from builds import DOMAIN, FACE, SENSORS, H, K, known, temperature
from cases import study_of
from helpers import sweep
from scipy.io import savemat

from mfs_cauchy import CauchyData, InputError, reconstruct
from mfs_cauchy.commands.main import main
from mfs_cauchy.files.images.blocks import in_blocks, stray_pixels
from mfs_cauchy.files.images.image import read_image
from mfs_cauchy.files.tables.columns import Request

NOISE = np.random.default_rng(0).normal(0, 0.1, 16)
CORNERS = "0,0,0 0.05,0,0 0,0.04,0"
IMAGE = np.round(20.25 + np.add.outer(1.5 * np.arange(5), 0.25 * np.arange(6)), 2)
LINES = [",".join(map(str, row)) for row in IMAGE]
TELLER = """
def fit(data, points):
    return {"u": 0 * data.u[:, :1] + 0 * points[:, 0], "told": data.u_offset_std}
"""


def read(path, corners=CORNERS, keep_all=False, **reading):
    return read_image(path, Request((), **reading), corners, keep_all)[0]


def workbook(path):
    book = openpyxl.Workbook()
    for row in [["Camera 1"], [], *IMAGE.tolist()]:
        book.active.append(row)
    book.save(path)


def text(lines, encoding="utf-8"):
    return lambda path: path.write_bytes("\r\n".join(lines).encode(encoding))


GERMAN = [line.replace(",", ";").replace(".", ",") + ";" for line in LINES]
WRITERS = {
    "plain.csv": text(LINES),
    "spaces.txt": lambda path: np.savetxt(path, IMAGE, header="a remark"),
    "german.csv": text(["Emissionsgrad;0,95", "", *GERMAN, ""], "utf-16"),
    "frame.csv": text(["File:,a.jpg", "", "Frame 1," + LINES[0], *("," + x for x in LINES[1:])]),
    "pandas.csv": lambda path: pd.DataFrame(IMAGE).to_csv(path),
    "header.csv": lambda path: pd.DataFrame(IMAGE).to_csv(path, index=False),
    "image.xlsx": workbook,
    "image.mat": lambda path: savemat(path, {"T": IMAGE, "emissivity": 0.95}),
    "image.nc": lambda path: xr.Dataset({"T": (("row", "column"), IMAGE)}).to_netcdf(path),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_matrix_is_the_same_however_it_was_saved(name, tmp_path):
    WRITERS[name](tmp_path / name)
    x, y, z, u = (read(tmp_path / name).columns[key] for key in "xyzu")
    assert len(u) == IMAGE.size and not z.any()
    np.testing.assert_allclose(u, 20.25 + 25 * x + 150 * y)


def test_what_stands_around_the_matrix_is_understood_or_reported(tmp_path):
    text(["Unit: °F", "Run 7", *LINES[:-1], "-9999,nan,,22,22,22"])(tmp_path / "a.csv")
    table = read(tmp_path / "a.csv", "0,0,0 0,0.04,0 0.05,0,0")
    assert str(table.unit("u")) == "°F" and len(table.rows) == IMAGE.size - 3
    for words in (
        "1 line(s), from row 2, are no rows of pixels",
        "row 7, pixel 1, have a mark",
        "0.008 by 0.0125",
        "as 5 rows of 6",
    ):
        assert words in " ".join(table.warnings)


@pytest.mark.parametrize(
    ("lines", "corners", "message"),
    [
        ([*LINES[:-1], LINES[-1].rpartition(",")[0]], CORNERS, "row 5: 5 values, where others"),
        ([*LINES, "", *LINES], CORNERS, "row 6: an empty row cuts the matrix"),
        ([f"{'F' * (i % 2 == 0)},{x}" for i, x in enumerate(LINES)], CORNERS, "a second frame"),
        ([*LINES[:2], "1,2,warm,4,5,6", *LINES[3:]], CORNERS, "row 3, pixel 3"),
        (["x,y,z,u", *LINES[:1]], CORNERS, "it has none"),
        (["x,y,z,u", *["0,0,0,1"] * 5], CORNERS, "names the columns of a table"),
        (LINES, "0,0 1,0 0,1", "takes three points"),
        (LINES, "0,0,0 1,0,0 2,0,0", "different directions"),
    ],
)
def test_a_faulty_image_is_refused(lines, corners, message, tmp_path):
    text(lines)(tmp_path / "a.csv")
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.csv", corners)


def test_blocks_keep_the_height_of_a_wave_also_beside_gaps():
    def wave(row, column):
        return np.cos(row / 8) * np.cos(column / 9)

    image = wave(*np.indices((480, 637)))
    image[np.random.default_rng(0).random(image.shape) < 0.05] = np.nan
    blocks = in_blocks(image)
    assert blocks.side == 8 and len(blocks.values) == 60 * 80
    assert np.abs(blocks.values - wave(blocks.rows, blocks.columns)).max() < 0.005


def test_a_stray_pixel_is_left_out_of_its_block_but_a_narrow_peak_is_not(tmp_path):
    row, column = np.indices((90, 120))
    image = 20 + 30 * np.exp(-((row - 40) ** 2 + (column - 50) ** 2) / 9)
    image += np.random.default_rng(0).normal(0, 0.03, image.shape)
    image[10, 20] += 2
    assert np.argwhere(stray_pixels(image)).tolist() == [[10, 20]]
    np.savetxt(tmp_path / "a.txt", image)
    assert "1 pixel(s), from row 11, pixel 21" in read(tmp_path / "a.txt").warnings[0]
    assert not read(tmp_path / "a.txt", keep_all=True).warnings


@pytest.mark.slow
def test_an_image_of_a_block_gives_its_hidden_flux(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    trimesh.creation.box(bounds=[(0, 0, 0), (60, 40, 10)]).export("block.stl")
    x, g = np.linspace(0.25, 59.75, 120), np.pi / 0.06
    image = 70 - 5000 * np.cos(g * x / 1000) / (15 * g * np.sinh(g * 0.01)) + np.zeros((80, 1))
    np.savetxt("a.csv", image + np.random.default_rng(0).normal(0, 0.03, image.shape), "%.3f", ",")
    sides = [f"- {{where: {{{side}}}, flux: 0}}" for side in ("x: 0", "x: 60", "y: 0", "y: 40")]
    text([*sides, "- {where: {z: 0}, flux: -20 kW/m2}"])(tmp_path / "k.yaml")
    text(["x,y,z", "15,20,10", "45,20,10"])(tmp_path / "at.csv")
    flags = "--boundary block.stl --known k.yaml --at at.csv --unit x=mm --unit u=degC --out r.nc"
    corners = ["--image", "0.25,0.25,0 59.75,0.25,0 0.25,39.75,0", "--u-offset-std", "0.9 degF"]
    assert main(["solve", "a.csv", *flags.split(), *corners, "--conductivity", "15 W/(m K)"]) == 0
    result, summary = xr.load_dataset("r.nc"), capsys.readouterr().out
    np.testing.assert_allclose(result.flux, 2e4 + 5000 * np.array([1, -1]) / 2**0.5, rtol=0.003)
    np.testing.assert_allclose(result.u_std, 0.5, rtol=0.02)
    assert result.resolution.units == "mm" and result.resolution == pytest.approx(10, rel=0.1)
    assert "80 rows of 120 pixels; blocks of up to 2 × 2" in summary and "warning" not in summary
    assert "stated as 0 with 0.9" in summary and "calibration" not in summary


@pytest.mark.slow
@RECIPES
def test_a_calibration_error_does_not_average_away(recipe):
    def solved(offset, std):
        data = CauchyData(
            SENSORS, temperature(SENSORS) + NOISE + offset, u_std=0.1, u_offset_std=std
        )
        field = reconstruct(DOMAIN, data, known=known(), conductivity=K, **recipe)
        return *field.evaluate(FACE), field.flux_std([(0.05, 0)])

    (u, std, _), (shifted, _, _), (_, wider, flux_std) = (
        solved(*x) for x in ((0, None), (2, None), (0, 2))
    )
    np.testing.assert_allclose(np.sqrt(wider**2 - std**2), shifted - u, rtol=0.03)
    assert flux_std == pytest.approx(2 / (1 / H + 0.015 / K), rel=0.03)


@pytest.mark.slow
def test_an_offset_that_the_data_show_is_found():
    points = np.vstack([SENSORS, SENSORS - (0, 0.01)])
    data = CauchyData(
        points, temperature(points) + np.append(NOISE, NOISE[::-1]) + 3, u_std=0.1, u_offset_std=5
    )
    field = reconstruct(DOMAIN, data, known=known(), conductivity=K)
    offset, std = np.ravel(field.parameter_posterior.estimates())
    assert abs(offset - 3) < 2 * std < 0.4 and not field.warnings


@pytest.mark.parametrize("std", [-1, np.nan, [0.1, 0.2]])
def test_a_faulty_offset_is_refused(std):
    with pytest.raises(InputError, match="u_offset_std"):
        reconstruct(
            DOMAIN, CauchyData(SENSORS, NOISE, u_offset_std=std), known=known(), conductivity=K
        )


@pytest.mark.slow
@RECIPES
def test_keep_all_leaves_out_only_fill_values(recipe):
    u = temperature(SENSORS) + NOISE
    u[3], u[9] = -9999, u[9] + 40
    data, options = CauchyData(SENSORS, u, u_std=0.1), {"known": known(), "conductivity": K}
    kept = reconstruct(DOMAIN, data, keep_all=True, **options, **recipe)
    assert np.flatnonzero(kept.suspect["u"]).tolist() == [3]
    assert np.flatnonzero(reconstruct(DOMAIN, data, **options).suspect["u"]).tolist() == [3, 9]


@pytest.mark.usefixtures("few_sources")
def test_a_study_of_a_measurement_carries_the_offset(tmp_path, module):
    module(TELLER)
    raw = study_of("recording", methods="mine:fit")
    (measurement,) = raw["measurements"].values()
    measurement |= {"u_offset_std": "$offset", "keep_all": True}
    raw["studies"]["s"]["grid"]["offset"] = [0.5, 2]
    data = sweep(raw, tmp_path / "s")
    assert data.told.sel(criterion="mine:fit").median("draw").squeeze().values.tolist() == [0.5, 2]
