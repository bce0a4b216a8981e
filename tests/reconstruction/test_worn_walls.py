"""Faces of unknown shape, against closed forms and finite elements."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
import worn
import xarray as xr
import yaml
from cf_checker import complaints
from helpers import ROOT, case_in, config, sweep

from mfs_cauchy import (
    CauchyData,
    Circle,
    Domain,
    InputError,
    Polygon,
    Sphere,
    cli,
    plot_field,
    reconstruct,
)
from mfs_cauchy.body.build import build_body
from mfs_cauchy.body.description import checked_body
from mfs_cauchy.body.wear.drawing import Drawing
from mfs_cauchy.body.wear.forward import WornForward
from mfs_cauchy.body.wear.lines import FieldLines
from mfs_cauchy.files.outputs.results import write_result
from mfs_cauchy.reconstruction import iteration
from mfs_cauchy.reconstruction.wear.steps import FaceSteps
from mfs_cauchy.sweep.plan import load_plan

WALL = [(0, 0), (1, 0), (1, 0.2), (0, 0.2)]
MELT = {"u": 1000, "shape": "unknown"}
KNOWN = [
    {"where": {"x": 0}, "flux": 0},
    {"where": {"x": 1}, "flux": 0},
    {"where": {"y": 0}, "h": 50, "ambient": 20},
]
SENSORS = np.linspace((0.04, 0.04), (0.96, 0.04), 12)


def plane(thickness, y=SENSORS[:, 1]):
    """u in a plane wall with k = 5. Beyond it is the melt."""
    u = 20 + 980 * (1 / 50 + y / 5) / (1 / 50 + thickness / 5)
    return np.random.default_rng(0).normal(np.minimum(u, 1000), 0.5)


def solved(u, sensors=SENSORS, melt=MELT, u_std=0.5, **options):
    body = {"known": [*KNOWN, melt], "conductivity": 5} | options
    return reconstruct(Domain(Polygon(WALL)), CauchyData(sensors, u, u_std=u_std), **body)


@cache
def worn_to(thickness):
    return solved(plane(thickness))


def assert_is_at(field, thickness, most_half_width=0.004):
    half_width = 1.96 * field.face_std
    assert (np.abs(field.face[:, 1] - thickness) < half_width).all()
    assert np.median(half_width) < most_half_width


@pytest.mark.slow(except_for=["worn"])
@pytest.mark.parametrize("thickness", [0.2, 0.1, 0.27], ids=["as built", "worn", "grown"])
def test_a_plane_wall_matches_its_closed_form(thickness):
    field = worn_to(thickness)
    result = field.to_dataset()
    assert_is_at(field, thickness)
    assert field.warnings == [] and np.allclose(field.face[[0, -1], 0], [1, 0])
    np.testing.assert_allclose(result.wear, 0.2 - thickness, atol=5e-4)
    np.testing.assert_allclose(result.thickness, thickness, atol=5e-4)
    assert thickness - 0.01 < result.least_thickness_low < thickness < result.least_thickness_high
    flow = result.heat_flow.sel(part="outer boundary, hidden part")
    np.testing.assert_allclose(flow, -980 / (1 / 50 + thickness / 5), rtol=2e-3)


def test_the_field_is_that_of_the_wall_that_is_left():
    field, points = worn_to(0.1), [(0.5, 0.05), (0.5, 0.15)]
    np.testing.assert_allclose(field.u(points), [755, np.nan], atol=1)
    np.testing.assert_allclose(field.gradient(points)[:, 1], [4900, np.nan], rtol=0.01)
    np.testing.assert_allclose(field.u(field.face), 1000, atol=1)
    np.testing.assert_allclose(field.flux(field.face[20:-20] + (1e-4, 0)), -24500, rtol=0.01)
    spread = field.samples(2000).u(points).std(axis=0)
    np.testing.assert_allclose(spread, field.u_std(points), rtol=0.1)
    assert field.to_dataset(points).u.isnull().values.tolist() == [False, True]
    assert 900 < worn_to(0.27).u([(0.5, 0.25)]) < 1000
    with pytest.raises(InputError, match="not in the domain"):
        field.u([(0.5, 0.25)])
    assert plot_field(field).axes[0].get_title() == "the face"


@pytest.mark.slow(except_for=["False-1.3"])
@pytest.mark.parametrize(("melt_is_inside", "radius"), [(True, 1.25), (False, 1.3), (True, 0.85)])
def test_a_ring_matches_its_closed_form(melt_is_inside, radius):
    cold, at = (1.5, 1.45) if melt_is_inside else (1.0, 1.05)
    sensors = Circle(at).sample(16).points
    resistances = 1 / (50 * cold) + np.abs(np.log(np.array([at, radius]) / cold)) / 5
    u = np.random.default_rng(0).normal(20 + 980 * resistances[0] / resistances[1], 0.5, 16)
    known = [{"boundary": int(not melt_is_inside), "h": 50, "ambient": 20}, MELT]
    data = CauchyData(sensors, u, u_std=0.5)
    field = reconstruct(Domain(Circle(1.5), [Circle(1)]), data, known=known, conductivity=5)
    miss = np.abs(np.hypot(*field.face.T) - radius)
    assert (miss < 1.96 * field.face_std).all() and np.median(field.face_std) < 0.005
    wear = radius - 1 if melt_is_inside else 1.5 - radius
    np.testing.assert_allclose(field.to_dataset().wear, wear, atol=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("thickness", [0.12, 0.17, 0.23], ids=["gone", "thinned", "grown"])
def test_a_layer_wears_away_or_grows_as_its_own_material(thickness):
    resistance = 1 / 50 + min(thickness, 0.15) / 5 + max(thickness - 0.15, 0) / 2
    u = np.random.default_rng(0).normal(20 + 980 * (1 / 50 + 0.04 / 5) / resistance, 0.5, 12)
    field = solved(u, materials={"where": {"y": [0.15, 0.2]}, "conductivity": 2})
    assert_is_at(field, thickness)
    assert field.warnings == []


@pytest.mark.slow
def test_k_may_depend_on_u_and_heat_may_be_generated():
    """With k = 5 + u/200 and 1e5 W/m³, ∫k du = flux · y − 1e5 y²/2 from the cold side's 520."""

    def u(y):
        integral = 5 * 520 + 520**2 / 400 + 25000 * y - 5e4 * y**2
        return 200 * (np.sqrt(25 + integral / 100) - 5)

    table = {"u": [[0, 5], [2000, 15]]}
    readings = np.random.default_rng(0).normal(u(0.04), 0.2, 12)
    melt = MELT | {"u": u(0.15)}
    field = solved(readings, melt=melt, u_std=0.2, conductivity=table, heat_source=1e5)
    assert_is_at(field, 0.15, 0.006)
    np.testing.assert_allclose(field.to_dataset().heat_generated, 1.5e4, rtol=0.01)


@pytest.mark.slow
def test_the_melts_tolerance_widens_the_band_by_its_distance_along_the_gradient():
    field = solved(plane(0.1), melt=MELT | {"u_std": 20})
    np.testing.assert_allclose(np.median(field.face_std), 20 / 4900, rtol=0.1)
    result = field.to_dataset()
    half_width = (result.least_thickness_high - result.least_thickness_low) / 2
    np.testing.assert_allclose(half_width, 1.96 * 20 / 4900, rtol=0.2)


@pytest.mark.usefixtures("few_sources")
def test_faulty_sensors_and_those_that_the_face_has_passed_are_named():
    sensors = np.vstack([SENSORS, [(0.2, 0.16), (0.5, 0.16), (0.8, 0.16)]])
    u = plane(0.1, sensors[:, 1])
    u[[3, 13, 14]] = 0, np.nan, 37
    field = solved(u, sensors)
    assert_is_at(field, 0.1, 0.006)
    assert [text.split(" at (")[0] for text in field.warnings] == [
        *["the face has passed the sensor"] * 3,
        "u",
    ]
    assert np.flatnonzero(field.suspect["u"]).tolist() == [3]


@pytest.mark.slow
def test_a_sound_sensor_just_behind_the_face_is_kept():
    sensors = np.vstack([SENSORS, [(0.5, 0.095)]])
    field = solved(plane(0.1, sensors[:, 1]), sensors)
    assert field.warnings == [] and abs(field.residuals["u"][-1]) < 1.5


@pytest.mark.usefixtures("few_sources")
def test_a_sensor_that_reads_the_melt_within_the_wall_is_reported():
    u = plane(0.1)
    u[5] = 1000
    assert "reads the melt's value and is not used" in solved(u).warnings[0]


@pytest.mark.usefixtures("few_sources")
def test_where_no_sensor_sees_the_face_the_band_says_so():
    field = solved(plane(0.18), SENSORS * (0.35, 1))
    is_seen, is_unseen = field.face[:, 0] < 0.3, field.face[:, 0] > 0.8
    assert field.face_std[is_seen].max() < 0.004 and field.face_std[is_unseen].min() > 0.03
    assert "of the face open by over a quarter" in field.warnings[0]
    assert field.to_dataset().least_thickness_low < 0.12


@pytest.mark.usefixtures("few_sources")
def test_few_readings_without_a_stated_noise_are_not_taken_for_noise():
    u = plane(0.15) + 40 * np.cos(np.pi * SENSORS[:, 0])
    field = solved(u[::2], SENSORS[::2], u_std=None)
    assert np.ptp(field.face[:, 1]) > 0.03 and field.face_std.max() < 0.02
    assert "taken as 2.1; state u_std" in field.warnings[0]


@pytest.mark.slow(except_for=["hotter than the melt"])
@pytest.mark.usefixtures("few_sources")
@pytest.mark.parametrize(
    ("u", "cause"),
    [
        (plane(0.1) + 500, "the readings fit no face"),
        (plane(2.0), "a crust that is thicker than the wall"),
        (np.random.default_rng(0).uniform(300, 900, 12), "the readings fit no face"),
    ],
    ids=["hotter than the melt", "too cold", "at random"],
)
def test_readings_that_fit_no_face_give_no_thickness(u, cause):
    field = solved(u)
    result = field.to_dataset()
    assert cause in field.warnings[0] and "no thickness is given" in field.warnings[0]
    assert result.thickness.isnull().all() and result.least_thickness.isnull()
    assert np.isnan(field.face_std).all() and len(plot_field(field).axes) > 3


def test_an_iteration_that_has_not_settled_gives_no_thickness(monkeypatch):
    monkeypatch.setattr(iteration, "MAX_ITERATIONS", 2)
    field = solved(plane(0.1))
    assert "has not settled" in field.warnings[0] and np.isnan(field.face_std).all()


@pytest.mark.slow
def test_each_frame_starts_from_the_last_face_and_ends_within_the_noise(monkeypatch):
    steps, remaining = [], FaceSteps.remaining

    def spy(self, solution):
        steps.append((self.face.depths.mean(), remaining(self, solution)))
        return steps[-1][1]

    monkeypatch.setattr(FaceSteps, "remaining", spy)
    solved([plane(0.1), plane(0.1)])
    depths, sizes = np.transpose(steps)
    assert depths[0] == 0 and (depths[1:] > 0.15).all()
    assert sizes[0] > 1 and sizes[-1] < 0.15


OUTLINES = {
    "steps": ([(0, 0), (7, 0), (7, 6), (5, 6), (5, 3.5), (4, 3.5), (4, 2), (0, 2)], (0.517, 0.923)),
    "part of an edge": (WALL, (0.6, 0.8)),
    "a dome": (Circle().sample(30, 0, 0.5).points, (0, 0.6)),
    "a triangle": ([(0, 0), (1, 0), (0.5, 1)], (0, 0.309017)),
}


@pytest.mark.slow(except_for=["a dome"])
@pytest.mark.parametrize("name", OUTLINES)
def test_no_depths_make_the_face_cross_itself_or_the_cold_side(name):
    vertices, (start, stop) = OUTLINES[name]
    known = [MELT | {"start": start, "stop": stop}, {"start": stop, "stop": start + 1, "u": 0}]
    body = build_body(Domain(Polygon(vertices)), checked_body({"known": known}))
    lines, random = FieldLines(Drawing(body), np.inf), np.random.default_rng(0)
    as_built = shapely.Polygon(vertices).buffer(1e-9)
    for _ in range(20):
        phases = np.outer(lines.positions / lines.length, np.arange(1, 6)) + random.random(5)
        depths = np.clip(0.45 + 0.15 * np.cos(2 * np.pi * phases).sum(axis=1), 0, 0.9)
        face = shapely.LineString(lines.face(depths))
        assert face.is_simple and as_built.contains(face)
    grown = lines.drawing.with_face(lines.face(np.full(lines.count, -0.1)))
    assert shapely.Polygon(grown.domain.outer.nodes).area > 1.005 * as_built.area


@pytest.mark.slow
@pytest.mark.parametrize("name", worn.BODIES)
def test_worn_bodies_are_found_nearly_as_well_as_by_finite_elements(name):
    error, coverage, half_width, peer, _ = worn.measured(worn.BODIES[name]())
    assert error <= 2 * peer and coverage >= 0.85 and half_width <= 10 * peer


@pytest.mark.parametrize(
    ("known", "options", "message"),
    [
        ([*KNOWN, {"flux": 5, "shape": "unknown"}], {}, "needs the u that holds there"),
        ([*KNOWN, {"u": 5, "shape": "round"}], {}, "shape can only be `unknown`"),
        ([*KNOWN, MELT | {"u": {"x": [[0, 1], [1, 2]]}}], {}, "u must be one number"),
        ([KNOWN[2], MELT | {"where": {"y": 0.2}}], {}, "all the rest needs a known condition"),
        ([MELT], {}, "needs a condition on the cold side"),
        ([{"where": {"y": y}, "u": 0} for y in (0, 0.2)] + [MELT], {}, "must be one stretch"),
        ([*KNOWN, MELT | {"u": 20}], {}, "no heat flows through the face"),
        ([*KNOWN, MELT], {"criterion": "evidence"}, "cannot move a face of unknown shape"),
    ],
)
def test_what_has_no_meaning_is_refused(known, options, message):
    with pytest.raises(InputError, match=message):
        solved(plane(0.1), known=known, **options)


def test_a_solid_and_too_many_frames_are_refused():
    data = CauchyData(Sphere(1.8).sample(20).points, np.ones(20))
    with pytest.raises(InputError, match="but not in 3D"):
        reconstruct(Domain(Sphere(2), [Sphere(1)]), data, known=[{"u": 0}, MELT])
    with pytest.raises(InputError, match="201 frames are past the limit of 200"):
        solved(np.tile(plane(0.1), (201, 1)))


@pytest.mark.usefixtures("few_sources")
def test_a_recording_gives_a_face_for_each_frame(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    thicknesses, names = [0.12, 2.0, 0.15], [f"T{i}" for i in range(12)]
    log = pd.DataFrame([plane(own) for own in thicknesses], columns=[f"{x} [°C]" for x in names])
    log.insert(0, "Date", [f"202{i}-03-01" for i in range(3)])
    log.to_csv("log.csv", index=False)
    places = pd.DataFrame(1e3 * SENSORS, columns=["x [mm]", "y [mm]"])
    places.assign(name=names, std=0.5).to_csv("tc.csv", index=False)
    pd.DataFrame(1e3 * np.array(WALL), columns=places.columns).to_csv("wall.csv", index=False)
    known = [KNOWN[0], {"where": {"x": 1000}, "flux": 0}, KNOWN[2] | {"h": "50 W/(m2 K)"}]
    Path("k.yaml").write_text(yaml.safe_dump([*known, MELT | {"u": "1273.15 K"}]))
    files = "solve log.csv --sensors tc.csv --boundary wall.csv --known k.yaml --out r.nc --plot"
    assert cli.main([*files.split(), "--conductivity", "5 W/(m K)"]) == 0
    result, printed = xr.load_dataset("r.nc"), capsys.readouterr().out
    np.testing.assert_allclose(result.least_thickness, [120, np.nan, 150], atol=0.7)
    assert result.face_x.dims == result.wear.dims == ("time", "face_point")
    assert {result[x].units for x in ("face_y", "face_std", "wear", "least_thickness_low")} == {
        "mm"
    }
    assert "frame 1 (time 2020-03-01 00:00:00), the least of all" in printed
    assert "in frame 2: the readings fit no face" in printed and Path("r.png").exists()
    assert complaints("r.nc") == []
    write_result(result, Path("r.csv"))
    table = pd.read_csv("r.csv")
    assert list(table) == ["time", "face_x", "face_y", "face_std", "wear", "thickness"]
    assert len(table) == result.face_x.size


@pytest.mark.slow
def test_a_measurement_with_a_worn_face_is_solved_and_reported_but_not_studied(workspace):
    folder = ROOT / "config/examples/ladle"
    files = {"data": "log.csv", "sensors": "thermocouples.csv", "boundaries": "drawing.csv"}
    entry = {key: str(folder / name) for key, name in (files | {"known": "known.yaml"}).items()}
    raw = {"measurements": {"m": entry | {"axisymmetric": True, "conductivity": "3 W/(m K)"}}}
    workspace.configure(raw)
    workspace.run()
    result = xr.load_dataset(workspace.results / "measurements/m/result.nc")
    np.testing.assert_allclose(result.least_thickness, [250, 215.5, 175, 135], atol=2.5)
    assert "the least thickness is 13" in (workspace.results / "report.html").read_text()
    with pytest.raises(InputError, match="solve it under `measurements` alone"):
        load_plan(raw | {"studies": {"s": {"measurement": "m", "criteria": "auto", "grid": {}}}})


@pytest.mark.slow
@pytest.mark.parametrize(
    "face",
    [[(0, 2.9), (3.9, 2.9), (4.4, 3.4), (4.4, 6)], [(0, 2.4), (4.8, 2.4), (4.8, 6)]],
    ids=["a crust that fills the corner", "unworn"],
)
def test_a_hearths_corner_need_not_be_worn(face):
    hearth = worn.BODIES["A hearth worn to a bowl, 27"]()
    domain, known = hearth.drawing()
    body = checked_body({"known": known, "conductivity": 12, "axisymmetric": True})
    drawing = Drawing(build_body(domain, body))
    u = WornForward(drawing, drawing.fitted(np.array(face)))(hearth.sensors)[0]
    field = hearth.reconstruct(np.random.default_rng(0).normal(u, hearth.noise))
    miss = shapely.distance(shapely.points(field.face), shapely.LineString(face))
    assert np.median(miss) < 0.03 and np.mean(miss < 1.96 * field.face_std) > 0.9
    assert np.median(field.face_std) < 2.2 / 20  # of the wall


def study(face=((0, 0.12), (0.5, 0.1), (1, 0.16)), problem=None, **keys):
    problem = {
        "outer": {"shape": "polygon", "vertices": WALL},
        "measured": {"where": {"y": 0}, "depth": "$depth"},
        "conductivity": 5,
        "known": [*KNOWN, MELT],
        "solution": {"face": face},
        "noise": {"kind": "absolute", "distribution": "gaussian"},
    } | (problem or {})
    grid = {"delta": 0.5, "M": 12, "depth": 0.04, "N": None, "R": None}
    return config(problem, grid, **{"criteria": "auto", "draws": 1} | keys)


@pytest.mark.usefixtures("few_sources")
def test_a_study_scores_the_face_against_the_true_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("face.csv").write_text("x,y\n1,0.16\n0.5,0.1\n0,0.12\nAverage,0.127\n")
    data = sweep(study("face.csv"), tmp_path / "s").squeeze()
    assert 1e-4 < data.face_error < data.face_half_width < 0.004
    assert data.coverage > 0.85 and data.status == 0 and data.solution_error < 1e-3
    assert "face.csv" in data.notes
    listed, from_file = (case_in(raw).exact for raw in (study(), study("face.csv")))
    np.testing.assert_allclose(from_file, listed, rtol=1e-9)


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (study(criteria=["auto", "gcv"]), "only `auto` can find a face"),
        (study(errors="flux_error"), "is taken on the drawing's face"),
        (study(problem={"known": KNOWN}), "goes with a part of `known`"),
        (study(problem={"solution": {"conditions": {"u": 1}}}), "goes with a part of `known`"),
        (study([(0, 0.1), (0.5, 0.1)]), "solution.face: .*it must end on the edges"),
        (study([(0, 0.1), (0.5, -0.1), (1, 0.1)]), "solution.face: .*the outline crosses itself"),
    ],
)
def test_a_study_refuses_what_has_no_meaning(raw, message):
    with pytest.raises(InputError, match=message):
        load_plan(raw)
