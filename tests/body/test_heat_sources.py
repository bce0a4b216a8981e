"""Heat that is generated in the body, and heaters on its faces."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import skfem
import trimesh
import xarray as xr
import yaml
from cf_checker import complaints
from helpers import config, sweep
from skfem.helpers import dot, grad

from mfs_cauchy import CauchyData, Circle, Domain, InputError, Mesh, Polygon, cli, reconstruct
from mfs_cauchy.sweep.plan import load_plan

LENGTH, THICKNESS, K, Q = 0.12, 0.002, 15.0, 1e7
OUTLINE = [(0, 0), (LENGTH, 0), (LENGTH, THICKNESS), (0, THICKNESS)]
PLATE = Domain(Polygon(OUTLINE))
PIXELS = np.linspace((0.0005, 0), (0.1195, 0), 120)
FACE = PIXELS + (0, THICKNESS)
INSULATED = [{"where": where, "flux": 0} for where in ({"x": 0}, {"x": LENGTH}, {"y": 0})]


def plate(points):
    """u, and the upward flux."""
    (x, y), wave = points.T, 2 * np.pi / LENGTH
    u = 340 - Q * y**2 / (2 * K) + 8 * np.cos(wave * x) * np.cosh(wave * y)
    return u, Q * y - 8 * K * wave * np.cos(wave * x) * np.sinh(wave * y)


def image(seed=0):
    return np.random.default_rng(seed).normal(plate(PIXELS)[0], 0.03)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_h_on_an_electrically_heated_plate_is_within_half_a_percent(seed):
    known = [*INSULATED, {"h": "unknown", "ambient": 300}]
    data = CauchyData(PIXELS, image(seed))
    field = reconstruct(PLATE, data, known=known, conductivity=K, heat_source=Q)
    result, (u, flux) = field.to_dataset(FACE), plate(FACE)
    h = flux / (u - 300)
    assert np.sqrt(np.mean((result.h / h - 1) ** 2)) < 0.005 and not result.warnings
    assert np.mean((result.h_low < h) & (h < result.h_high)) > 0.85
    assert np.median((result.h_high - result.h_low) / h) < 0.01
    np.testing.assert_allclose(result.h_mean, h.mean(), rtol=1e-3)
    np.testing.assert_allclose([*result.heat_flow, result.heat_generated], Q * LENGTH * THICKNESS)


def elements(lines, conductivity, source, axisymmetric=False):
    """u at any points of a box that is held at 300 below, and cooled above by an h that varies."""
    is_solid = len(lines) == 3
    mesh = (skfem.MeshTet if is_solid else skfem.MeshTri).init_tensor(*lines)
    basis = skfem.Basis(mesh, skfem.ElementTetP2() if is_solid else skfem.ElementTriP2())
    top = basis.boundary(mesh.facets_satisfying(lambda x: np.isclose(x[-1], lines[-1][-1])))

    def weight(w):
        return w.x[0] if axisymmetric else 1

    def h(w):
        return (1000 + 400 * np.cos(np.pi * w.x[0] / lines[0][-1])) * weight(w)

    conduction = skfem.BilinearForm(
        lambda u, v, w: conductivity(w.x) * dot(grad(u), grad(v)) * weight(w)
    )
    matrix = conduction.assemble(basis)
    matrix += skfem.BilinearForm(lambda u, v, w: h(w) * u * v).assemble(top)
    load = skfem.LinearForm(lambda v, w: source(w.x) * v * weight(w)).assemble(basis)
    held = basis.get_dofs(lambda x: np.isclose(x[-1], 0))
    u = skfem.solve(*skfem.condense(matrix, load, D=held))
    return lambda points: 300 + basis.probes(points.T) @ u


def assert_agrees(field, u, points):
    rise = u(points).max() - 300
    np.testing.assert_allclose(field.u(points), u(points), atol=0.005 * rise)
    assert 1.96 * field.u_std(points).max() < 0.03 * rise and field.warnings == []


@pytest.mark.slow(except_for=["revolved"])
@pytest.mark.parametrize("axisymmetric", [False, True], ids=["wall", "revolved"])
def test_layers_with_their_own_sources_agree_with_finite_elements(axisymmetric):
    u = elements(
        [np.linspace(0, 0.04, 41), np.linspace(0, 0.01, 21)],
        lambda x: np.where(x[1] < 0.004, 2, 15),
        lambda x: np.where(x[1] < 0.004, 2e6, 1e7),
        axisymmetric,
    )
    sides = [0.04] if axisymmetric else [0, 0.04]
    known = [{"where": {"y": 0}, "u": 300}, *({"where": {"x": x}, "flux": 0} for x in sides)]
    materials = [
        {"where": {"y": [0, 0.004]}, "conductivity": 2, "heat_source": 2e6},
        {"conductivity": 15, "heat_source": 1e7},
    ]
    sensors = np.linspace((0.001, 0.007), (0.039, 0.007), 16)
    field = reconstruct(
        Domain(Polygon([(0, 0), (0.04, 0), (0.04, 0.01), (0, 0.01)])),
        CauchyData(sensors, np.random.default_rng(0).normal(u(sensors), 0.01), u_std=0.01),
        known=known,
        materials=materials,
        axisymmetric=axisymmetric,
    )
    assert_agrees(field, u, np.vstack([sensors + (0, dy) for dy in (-0.005, -0.002, 0.003)]))
    result, area = field.to_dataset(), np.pi * 0.04**2 if axisymmetric else 0.04
    np.testing.assert_allclose(result.heat_generated, area * (8e3 + 6e4), rtol=1e-4)
    np.testing.assert_allclose(result.heat_flow[1:].sum(), result.heat_generated)
    below = np.linspace((2e-4, 1e-6), (0.0398, 1e-6), 100)
    mean_flux = np.average(2e6 * (u(below) - 300), weights=below[:, 0] ** axisymmetric)
    np.testing.assert_allclose(result.heat_flow[1], area * mean_flux, rtol=2e-3)


@pytest.mark.slow
def test_a_solid_with_a_source_agrees_with_finite_elements():
    size = (0.03, 0.02, 0.01)
    u = elements([np.linspace(0, side, 9) for side in size], lambda x: 15, lambda x: 1e7)
    box = trimesh.creation.box(bounds=[(0, 0, 0), size])
    sides = [{"where": {a: x}, "flux": 0} for a, s in zip("xy", size, strict=False) for x in (0, s)]
    sensors = np.mgrid[0.002:0.028:8j, 0.002:0.018:5j, 0.007:0.007:1j].reshape(3, -1).T
    field = reconstruct(
        Domain(Mesh(box.vertices, box.faces)),
        CauchyData(sensors, np.random.default_rng(0).normal(u(sensors), 0.01), u_std=0.01),
        known=[*sides, {"where": {"z": 0}, "u": 300}],
        conductivity=15,
        heat_source=1e7,
    )
    assert_agrees(field, u, np.vstack([sensors + (0, 0, dz) for dz in (-0.004, 0.003)]))
    np.testing.assert_allclose(field.to_dataset().heat_generated, 60, rtol=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"criterion": "evidence"}], ids=["auto", "recipe"])
def test_a_source_works_with_cauchy_data_and_no_condition(options):
    points, normals = Circle().sample(80, 0, 0.5)
    noise = 1e-3 * np.random.default_rng(0).standard_normal((2, 80))
    data = CauchyData(points, 1 + points[:, 0] + noise[0], normals[:, 0] - 2 + noise[1])
    field = reconstruct(Domain(Circle()), data, conductivity=3, heat_source=12, **options)
    np.testing.assert_allclose(field.u([(0, 0), (0, -1)]), [2, 1], atol=0.02)
    np.testing.assert_allclose(field.to_dataset().heat_flow[0], 12 * np.pi, rtol=1e-4)


@pytest.mark.slow
def test_the_sources_tolerance_is_in_the_band_and_the_budget():
    data, body = CauchyData(PIXELS, image()), {"conductivity": K, "heat_source": Q}
    result = reconstruct(PLATE, data, known=INSULATED, **body, heat_source_std="2%").to_dataset(
        FACE
    )
    np.testing.assert_allclose(result.flux_std, 0.02 * Q * THICKNESS, rtol=0.05)
    np.testing.assert_allclose(result.heat_flow_std, 0.02 * result.heat_flow, rtol=1e-3)
    assert (result.heat_flow_budget.sel(source="heat source") > 0.999).all()


@pytest.mark.slow
def test_readings_at_two_depths_find_the_source():
    sensors = np.vstack([PIXELS[::6], FACE[::6]])
    u = np.random.default_rng(0).normal(plate(sensors)[0], 0.01)
    stated = {"heat_source": 0.7 * Q, "heat_source_std": 0.3 * Q}
    data = CauchyData(sensors, u, u_std=0.01)
    result = reconstruct(PLATE, data, known=INSULATED, conductivity=K, **stated).to_dataset()
    assert abs(result.input_estimate - Q) < 3 * result.input_estimate_std < 0.05 * Q
    np.testing.assert_allclose(result.heat_flow, Q * LENGTH * THICKNESS, rtol=0.02)


def test_a_table_of_k_is_checked_at_the_hottest_point_inside():
    points, normals = Circle().sample(60)
    table = {"u": [[0, 1], [0.5, 1.001]]}
    data = CauchyData(points, 0 * normals[:, 0], 0 * normals[:, 0] - 2, u_std=0.01, dudn_std=0.01)
    field = reconstruct(Domain(Circle()), data, conductivity=table, heat_source=4)
    assert any("covers only 0 to 0.5" in text for text in field.warnings)


@pytest.mark.slow(except_for=["filled"])
@pytest.mark.usefixtures("few_sources")
@pytest.mark.parametrize(
    ("own", "share"), [({}, 1), ({"heat_source": 0}, 0.75)], ids=["filled", "own"]
)
def test_the_bodys_source_fills_its_listed_materials_and_says_so_if_its_k_does_not(own, share):
    body = {"known": INSULATED, "conductivity": K, "heat_source": Q}
    layer = {"where": {"y": [0, THICKNESS / 4]}, "conductivity": K}
    data = CauchyData(PIXELS[::6], image()[::6], u_std=0.03)
    result = reconstruct(PLATE, data, materials=[layer | own], **body).to_dataset(FACE[:1])
    np.testing.assert_allclose(result.heat_generated, share * Q * LENGTH * THICKNESS)
    assert ("fill its listed materials" in result.warnings) == (not own)


@pytest.mark.slow
def test_a_heater_that_loses_heat_has_a_tolerance_for_each():
    """The outward flux below is −20000 + 10 (u − 295), and u is linear across the wall."""
    heater = {"where": {"y": 0}, "flux": -2e4, "flux_std": 400, "h": 10, "h_std": 3, "ambient": 295}
    sensors, flux = PIXELS[::8] + (0, 0.001), 2e4 - 10 * (395 - 295)
    u = np.random.default_rng(0).normal(395 - flux / K * sensors[:, 1], 0.01)
    data = CauchyData(sensors, u, u_std=0.01)
    result = reconstruct(PLATE, data, known=[*INSULATED[:2], heater], conductivity=K).to_dataset()
    hidden = result.sel(part="outer boundary, hidden part")
    np.testing.assert_allclose(hidden.heat_flow, flux * LENGTH, rtol=1e-3)
    np.testing.assert_allclose(hidden.heat_flow_std, np.hypot(400, 300) * LENGTH, rtol=0.02)
    shares = hidden.heat_flow_budget.sel(source=["flux of known part 3", "h of known part 3"])
    np.testing.assert_allclose(shares, [0.64, 0.36], atol=0.02)


def test_a_heater_whose_h_is_0_is_a_flux():
    heater = {"where": {"y": 0}, "flux": -2e4, "flux_std": 400}
    data = CauchyData(PIXELS[::8], image()[::8], u_std=0.03)
    fields = [
        reconstruct(PLATE, data, known=[*INSULATED[:2], heater | more], conductivity=K, alpha=0.01)
        for more in ({}, {"h": 0, "ambient": 295})
    ]
    np.testing.assert_allclose(*((own.flux(FACE), own.flux_std(FACE)) for own in fields))


@pytest.mark.usefixtures("few_sources")
def test_the_flags_take_any_unit(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(1e3 * np.array(OUTLINE), columns=["x [mm]", "y [mm]"]).to_csv("o.csv", index=False)
    table = {"x [mm]": 1e3 * PIXELS[::3, 0], "y [mm]": 0, "T [degC]": image()[::3] - 273.15}
    pd.DataFrame(table).to_csv("d.csv", index=False)
    known = [{"where": where, "flux": 0} for where in ({"x": 0}, {"x": 120}, {"y": 0})]
    Path("k.yaml").write_text(yaml.safe_dump([*known, {"h": "unknown", "ambient": "300 K"}]))
    flags = [
        "--conductivity",
        "15 W/(m K)",
        "--heat-source",
        "10 W/cm3",
        "--heat-source-std",
        "0.1",
    ]
    files = ["solve", "d.csv", "--boundary", "o.csv", "--known", "k.yaml", "--out", "r.nc"]
    assert cli.main([*files, *flags]) == 0
    result, (u, flux) = xr.load_dataset("r.nc"), plate(FACE)
    np.testing.assert_allclose(result.h_mean, np.mean(flux / (u - 300)), rtol=2e-3)
    np.testing.assert_allclose(result.heat_flow_std, 24, rtol=1e-3)
    assert result.h_mean.units == result.h_low.units == "W/(m2 K)"
    assert result.peak_u_high.units_metadata == "temperature: on_scale"
    assert result.peak_u_x.units == "mm"
    assert complaints("r.nc") == []
    printed = capsys.readouterr().out
    assert "2400 W/m is generated" in printed and "heat source: 10 W/cm3 by the data" in printed


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"heat_source": 1}, "a heat source needs the conductivity"),
        ({"conductivity": 1, "heat_source_std": 1}, "tolerance of --heat-source, which is not"),
        ({"conductivity": 1, "heat_source": {"x": [[0, 1], [1, 2]]}}, "must be a finite number"),
        ({"materials": {"conductivity": 1, "heat_source_std": 1}}, "which this entry does not"),
        ({"materials": {"conductivity": 1, "heat_source": 1}, "heat_source": 2}, "none is left"),
        ({"conductivity": 1, "known": {"u": 1, "h": 1, "ambient": 0}}, "only a flux may stand"),
    ],
)
def test_what_has_no_meaning_is_refused(body, message):
    with pytest.raises(InputError, match=message):
        reconstruct(PLATE, CauchyData(PIXELS, image()), **body)


def test_a_study_takes_a_formula_that_solves_poissons_equation(module, tmp_path):
    module(
        "def u(x, y): return 2 + x - x**2 - y**2\n"
        "def method(domain, data, points, conductivity, heat_source):\n"
        "    return np.full((len(data.u), len(points)), heat_source / conductivity / 2)"
    )
    problem = {"solution": "mine:u", "conductivity": 3, "heat_source": 12}
    study = {"criteria": ["auto", "evidence"], "methods": "mine:method", "draws": 2}
    data = sweep(config(problem, {"delta": 1e-5}, **study, errors="flux_error"), tmp_path / "out")
    assert data.error.sel(criterion=["auto", "evidence"]).max() < 0.02
    assert data.flux_error.sel(criterion=["auto", "evidence"]).max() < 0.02
    np.testing.assert_allclose(data.error.sel(criterion="mine:method"), 1, rtol=1e-3)
    with pytest.raises(InputError, match="does not solve k Δu = −heat_source"):
        load_plan(config(problem | {"heat_source": 10}))
    with pytest.raises(InputError, match="these terms are harmonic"):
        load_plan(config({"heat_source": 10}))
