"""Studies of real bodies: truths from conditions, misplaced sensors and tolerances."""

import builds
import numpy as np
import pytest
import xarray as xr
from helpers import case_in, config, sweep
from walls import WALLS

from mfs_cauchy import InputError
from mfs_cauchy.sweep.plan import load_plan
from mfs_cauchy.sweep.solvers.shared_svd import SharedSvd
from mfs_cauchy.sweep.solvers.solver import Task
from mfs_cauchy.sweep.solvers.tikhonov import Tikhonov

CORNERS = [[0.1, 0.02], [0, 0.02], [0, 0], [0.1, 0]]
ALONG = np.linspace(0, 0.1, 101)
HEATING = -np.cos(np.outer(ALONG, np.pi / 0.1 * np.arange(5))) @ builds.HEATING
WALL = {
    "outer": {"shape": "polygon", "vertices": CORNERS},
    "measured": {"points": builds.SENSORS.tolist()},
    "known": builds.known(),
    "conductivity": 20,
    "solution": {"conditions": {"flux": {"x": np.c_[ALONG, HEATING].tolist()}}},
    "noise": {"kind": "absolute", "distribution": "gaussian"},
    "sources": "offset",
}
GRID = {"delta": 0.1, "M": None, "N": 40, "R": 0.03}


def of_wall(problem=None, grid=None, **study):
    return config(WALL | (problem or {}), GRID | (grid or {}), **{"criteria": "evidence"} | study)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ceramic on steel", "tube", "lined hearth"])
def test_a_truth_from_conditions_agrees_with_finite_elements(name, module):
    wall = WALLS[name]
    module(
        "from walls import WALLS\nimport shapely\n"
        f"def flux(x, y, wall=WALLS[{name!r}]):\n"
        "    face = shapely.LineString(wall.hot)\n"
        "    return wall.flux(face.project(shapely.points(x, y), normalized=True))"
    )
    body = {"known": wall.known, "materials": wall.materials, "axisymmetric": wall.axisymmetric}
    body |= {"outer": {"shape": "polygon", "vertices": wall.outline}, "conductivity": None}
    body |= {"measured": {"points": wall.sensors.tolist(), "measures": "u"}}
    problem = case_in(of_wall(body | {"solution": {"conditions": [{"flux": "mine:flux"}]}}))
    elements, nodal, *_ = wall.solved
    points, exact = elements.basis.doflocs.T[::37], nodal[::37]
    assert np.abs(problem.solution(points)[0] - exact).max() < 1e-3 * np.ptp(exact)
    assert 0 < problem.constants()["solution_error"] < 1e-3


@pytest.mark.slow
def test_a_truth_with_radiation_a_held_face_and_several_conditions():
    known = [
        *builds.known()[:2],
        {"where": {"y": 0}, "h": {"u": [[0, 0], [2000, 4000]]}, "ambient": 0},
    ]
    hot = [{"where": {"x": ends}, "u": 1000} for ends in ([0, 0.03], [0.03, 0.1])]
    problem = case_in(of_wall({"known": known, "solution": {"conditions": hot}}))
    u, gradient = problem.solution(np.array([(0.05, 0)]))  # 2u² = 1000 (1000 − u)
    np.testing.assert_allclose([*u, *gradient[0]], [500, 0, 25000], atol=0.01)


@pytest.mark.slow
def test_the_truths_error_is_stored_and_a_warning_says_where_it_matters(tmp_path):
    data = sweep(of_wall(grid={"delta": [0, 0.1]}, errors="flux_error"), tmp_path)
    assert 0 < data.solution_error < 1e-4 and data.flux_error.sel(delta=0.1).median() < 0.02
    assert "at δ = 0, the error of the truth" in data.notes and "0.1" not in data.notes


@pytest.mark.slow
def test_misplaced_sensors_are_drawn_afresh_and_alike_under_any_chunking(tmp_path):
    noise, grid = (
        {"noise": WALL["noise"] | {"position": "$off"}},
        {"off": [0, 3e-4], "delta": [0.01, 0.1]},
    )
    study = {"draws": 4, "criteria": ["evidence", "discrepancy", "auto"]}
    whole = sweep(of_wall(noise, grid, **study), tmp_path / "a")
    cut = sweep(of_wall(noise, grid, **study, chunks={"draw": 3, "delta": 1}), tmp_path / "b")
    xr.testing.assert_allclose(whole.error, cut.error, rtol=1e-6)
    error = whole.error.median("draw").sel(delta=0.01)
    assert (error.sel(off=3e-4) > 5 * error.sel(off=0)).all()

    problem = case_in(of_wall(noise, grid), off=3e-4)
    misplaced = problem.errors(range(400)).misplaced
    steepness = np.linalg.norm(problem.solution(builds.SENSORS)[1], axis=1)
    np.testing.assert_allclose(misplaced.std(axis=0), 3e-4 * steepness, rtol=0.15)


@pytest.mark.slow
def test_a_tolerance_is_drawn_and_told_and_any_of_its_numbers_is_an_axis(tmp_path):
    body = {"known": builds.known(h_std="$doubt"), "position_std": 1e-5}
    study = {
        "draws": 3,
        "criteria": ["auto", "evidence"],
        "errors": ["flux_error", "interior_error"],
    }
    data = sweep(of_wall(body, {"doubt": [0, 400], "alpha": 1e-3}, **study), tmp_path)
    sure, unsure = (data.sel(doubt=value).median("draw") for value in (0, 400))
    assert (sure.flux_error < 0.01).all() and (unsure.flux_error > 0.02).all()
    assert data.coverage.sel(criterion="auto").mean() > 0.85 and data.error_at_alpha.notnull().all()
    assert (unsure.band_half_width > 2 * sure.band_half_width).sel(criterion="auto")


@pytest.mark.slow
def test_materials_and_a_method_that_is_told_them(module, tmp_path):
    module(
        "from mfs_cauchy import reconstruct\n"
        "def fit(domain, data, points, known, materials, conductivity, axisymmetric):\n"
        "    body = dict(known=known, materials=materials, conductivity=conductivity)\n"
        "    return reconstruct(domain, data, axisymmetric=axisymmetric, **body).u(points)"
    )
    body = {"materials": {"where": {"y": ["$from", 1]}, "conductivity": 2}}
    study = {"draws": 1, "criteria": ["auto", "oracle"], "methods": "mine:fit"}
    error = sweep(of_wall(body, {"from": 0.018}, **study), tmp_path / "s").error.squeeze()
    assert error.max() < 0.02
    assert error.sel(criterion="mine:fit") == pytest.approx(
        error.sel(criterion="auto").item(), rel=0.05
    )


@pytest.mark.slow
def test_the_figures_of_a_body_of_revolution_with_k_of_u(workspace):
    (workspace.folder / "known.yaml").write_text(
        "- {where: {r: 0.1}, flux: 0}\n- {where: {z: 0}, h: $h, ambient: 300}"
    )
    body = {
        "axisymmetric": True,
        "conductivity": {"u": [[300, 15], [600, 25]]},
        "known": "known.yaml",
    }
    figures = {kind: {"kind": kind} for kind in ("solution", "error_map")}
    workspace.configure(of_wall(body, {"h": 2000}, draws=2, figures=figures))
    workspace.run()
    assert xr.load_dataset(workspace.results / "s/data.nc").error.max() < 0.01
    assert xr.load_dataset(workspace.results / "s/error_map.figure.nc").error.max() < 0.01
    (workspace.folder / "known.yaml").write_text("- {where: {z: 0}, h: $h, ambient: 300}")
    assert "solve_chunk" in workspace.pending()


@pytest.mark.slow
@pytest.mark.parametrize("chunks", [{}, {"draw": 1}], ids=str)
def test_the_warnings_of_solves_are_counted_under_any_chunking(chunks, tmp_path):
    narrow = {"conductivity": {"u": [[300, 20], [400, 21]]}}
    notes = sweep(of_wall(narrow, draws=2, chunks=chunks), tmp_path).notes.splitlines()
    (note,) = (text for text in notes if "covers only 300 to 400" in text)
    assert note.endswith("(this or the like in 2 of 2 solves by evidence)")


SQUARE = {"outer": {"shape": "polygon", "vertices": [[0, 0], [1, 0], [1, 1], [0, 1]]}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "where", "fractions"),
    [
        (SQUARE, {"x": 1}, {"start": 0.25, "stop": 0.5}),
        (SQUARE, {"x": [0, 0.5]}, {"start": 0.625, "stop": 1.125}),
        ({}, {"y": [0.5, 1]}, {"start": 1 / 12, "stop": 5 / 12}),
    ],
)
def test_the_measured_part_may_be_named_by_where(shape, where, fractions):
    named, counted = (
        case_in(config(shape | {"measured": x})) for x in ({"where": where}, fractions)
    )
    np.testing.assert_allclose(named.sensors.points, counted.sensors.points, atol=1e-5)
    assert (named.truth.hidden == counted.truth.hidden).all()


def test_measured_parts_share_the_sensors_by_their_length():
    parts = [{"where": {"y": 0}}, {"where": {"x": 1, "y": [0.5, 1]}}]
    points = case_in(config(SQUARE | {"measured": parts})).sensors.points
    assert np.isclose(points[:, 1], 0).sum() == 40 and len(points) == 60


@pytest.mark.slow
def test_under_k_of_u_a_rule_is_told_the_noise_of_the_potential_that_is_fitted(module, tmp_path):
    """That is Kirchhoff's, whose noise is that of u times k(u) / k₀."""
    module("told = []\ndef rule(noise_norm):\n    told.append(noise_norm)\n    return [1e-3]")
    raw = of_wall({"conductivity": {"u": [[300, 10], [2300, 50]]}}, criteria="mine:rule", draws=1)
    sweep(raw, tmp_path / "s")
    (draw,) = case_in(raw).experiments(range(1), [{"delta": 0.1}])
    k = np.interp(draw.data().u, [300, 2300], [10, 50])
    expected = draw.noise_norm() * np.sqrt(np.mean((k / 30) ** 2))
    np.testing.assert_allclose(__import__("mine").told[-1], expected, rtol=1e-3)


def test_where_spreads_sensors_evenly_over_a_cap():
    sphere = {"outer": {"shape": "sphere"}, "solution": {"term": "source", "at": [0, 0, 3]}}
    case = case_in(config(sphere | {"measured": {"where": {"x": [0.5, 1]}}}, {"M": 200}))
    x = case.sensors.points[:, 0]
    assert len(x) == 200 and x.min() > 0.49 and x.mean() == pytest.approx(0.75, abs=0.01)
    assert case.truth.hidden.mean() == pytest.approx(0.75, abs=0.01)


@pytest.mark.parametrize(
    ("measured", "message"),
    [
        ({"where": {"x": 5}}, "picks no part"),
        ({"where": {"w": 0}}, "'w'"),
    ],
)
def test_a_faulty_measured_part_is_refused(measured, message):
    with pytest.raises(InputError, match=f"measured.*{message}"):
        load_plan(config({"measured": measured}))


def conditions(*entries):
    return {"solution": {"conditions": list(entries)}}


@pytest.mark.parametrize(
    ("problem", "study", "message"),
    [
        (conditions({"where": {"x": [0, 0.05]}, "u": 1}), {}, "has no condition at .*0.02"),
        (conditions({"u": 1}, {"u": 2}), {}, r"conditions\W1\W+its part overlaps"),
        (
            conditions({"u": 1}, {"where": {"y": 0}, "u": 2}),
            {},
            "picks no part of the boundary that",
        ),
        (conditions({"flux": 1}) | {"known": []}, {}, "leave the level of u open"),
        (conditions({"u": "exact"}), {}, "none of them can be `exact`"),
        (conditions({"u": 1, "u_std": 1}), {}, "u_std: unknown key"),
        (conditions({"u": "absent.csv"}), {}, "no file 'absent.csv'"),
        (conditions({"u": "math:nothing"}), {}, "cannot evaluate math:nothing|no module"),
        ({"known": builds.known(ambient="exact")}, {}, "none of them can be `exact`"),
        (
            {"solution": {"term": "constant"}, "axisymmetric": True, "known": []},
            {},
            "give this one its truth",
        ),
        ({"known": [], "equation": {"kind": "helmholtz", "k": 1}}, {}, "for Laplace's equation"),
        (
            {"materials": {"where": {"y": [5, 6]}, "conductivity": 1}},
            {},
            r"materials\W0\W+.*no part",
        ),
        (
            {"materials": {"where": {"y": [0, 0.01]}, "conductivity": 1}, "conductivity": None},
            {},
            "has no conductivity",
        ),
    ],
)
def test_a_faulty_rig_is_refused_before_any_job(problem, study, message):
    with pytest.raises(InputError, match=message):
        load_plan(of_wall(problem, **study))


def test_a_file_of_conditions_runs_no_code_in_a_problem_either(module, tmp_path):
    module("raise SystemExit")
    (tmp_path / "known.yaml").write_text(
        "- {where: {x: 0}, flux: 0}\n- {where: {y: 0}, u: 'mine:u'}"
    )
    with pytest.raises(
        InputError, match=r"known.yaml, line 2: u may be a function only in the config"
    ):
        load_plan(of_wall({"known": "known.yaml"}))


def test_misplacing_adds_its_distance_times_the_gradient_whatever_the_noise():
    places = 0.5 * np.c_[np.cos(np.arange(40)), np.sin(np.arange(40))]
    problem = {
        "measured": {"points": places.tolist(), "measures": "u"},
        "solution": {"term": "source", "at": [50, 0]},
        "noise": {"kind": "absolute", "position": 0.01},
    }
    case = case_in(config(problem, {"M": None, "delta": 0}))
    (draws,) = case.experiments(range(200), [{"delta": 0.0}])
    slope = np.linalg.norm(case.solution(places)[1], axis=1).mean()
    assert draws.noise.std() == pytest.approx(0.01 * slope, rel=0.05)


def test_the_shared_svd_lets_noise_move_the_level_and_divides_the_flux_by_k():
    problem = {"known": {"start": 0.5, "stop": 0.7, "flux": "exact"}, "conductivity": 4}
    raw = config(problem, {"delta": 0.3, "alpha": 1e-2}, draws=1)
    study, case = load_plan(raw).studies["s"], case_in(raw)
    (draw,) = case.experiments(range(1), [{"delta": 0.3}])
    task, places = Task(None, study["first"]), case.truth.boundary
    shared, alone = (
        kind(study, case, [task]).solve(draw, task, [places]) for kind in (SharedSvd, Tikhonov)
    )
    np.testing.assert_allclose(shared.u(places), alone.u(places), atol=1e-6)
    np.testing.assert_allclose(shared.dudn(places), alone.dudn(places), atol=1e-5)
