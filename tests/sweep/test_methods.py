"""Users' own methods in a study, and axes for methods and rules."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import ROOT, config, sweep

from mfs_cauchy import InputError
from mfs_cauchy.analysis.fits import fit_lines
from mfs_cauchy.config.dependence import count_solves
from mfs_cauchy.pipeline.draw import draw_figures
from mfs_cauchy.pipeline.tables import read_table
from mfs_cauchy.regularization.search import Status
from mfs_cauchy.sweep.costs import seconds
from mfs_cauchy.sweep.plan import load_plan

NO_SOURCES = {"N": None, "R": None}
ERRORS = ["rms_error", "flux_error", "interior_error"]
WRAPPER = """
from mfs_cauchy import CauchyData, reconstruct

def fit(domain, known, conductivity, data, points, normals):
    answers = []
    for u, dudn in zip(data.u, data.dudn):
        one = CauchyData(data.points, u, dudn, normals=data.normals)
        field = reconstruct(domain, one, known=known, conductivity=conductivity)
        answers.append([*field.evaluate(points), field.evaluate(points, normals)[0]])
    return dict(zip(["u", "u_std", "dudn"], np.swapaxes(answers, 0, 1)))
"""
TIKHONOV = """
def fit(data, points, N, R, {alpha}, **others):
    angles = 2 * np.pi * (np.arange(N) + 0.5) / N
    sources = R * np.column_stack([np.cos(angles), np.sin(angles)])
    away = data.points[:, None] - sources
    r2 = np.sum(away**2, axis=2)
    A = np.vstack([np.log(r2) / 2, np.sum(away * data.normals[:, None], axis=2) / r2]) / (2 * np.pi)
    w = np.linalg.solve(A.T @ A + {alpha}**2 * np.eye(N), A.T @ np.hstack([data.u, data.dudn]).T)
    G = np.log(np.linalg.norm(points[:, None] - sources, axis=2)) / (2 * np.pi)
    return {{"u": (G @ w).T, "size": np.linalg.norm(w, axis=0)}}
"""
ZERO = "np.zeros((len(data.u), len(points)))"
WALL = {
    "outer": {"shape": "polygon", "vertices": [[0, 0], [2, 0], [2, 0.5], [0, 0.5]]},
    "measured": {"start": 0.02, "stop": 0.38, "depth": 0.3},
    "conductivity": 3,
    "known": [
        {"where": {"y": 0}, "h": 5, "ambient": "exact"},
        {"where": {"x": 0}, "u": "exact"},
        {"where": {"x": 2}, "flux": "exact"},
    ],
}


@pytest.mark.parametrize("problem", [{}, WALL], ids=["disk", "wall"])
@pytest.mark.slow
def test_a_wrapper_of_reconstruct_reproduces_auto(problem, module, tmp_path):
    module(WRAPPER)
    study = {"criteria": "auto", "methods": "mine:fit", "errors": ERRORS, "draws": 2}
    data = sweep(config(problem, NO_SOURCES | {"delta": 0.01}, **study), tmp_path / "s")
    for name in ["error", *ERRORS, "hidden_error", "coverage", "band_half_width"]:
        ours, theirs = (data[name].sel(criterion=label) for label in ("auto", "mine:fit"))
        np.testing.assert_allclose(theirs, ours, rtol=1e-4, equal_nan=False)


def test_a_known_value_is_given_on_its_own_part_alone(module, tmp_path):
    module(f"""
def fit(known, data, points):
    (on, beside, hidden) = known[1]["u"](np.array([0, 1e-3, 1]), np.array([0.2, 0.2, 0.5]))
    return {{"u": {ZERO}, "on": on, "beside": beside, "hidden": hidden}}""")
    data = sweep(config(WALL, NO_SOURCES, methods="mine:fit"), tmp_path / "s")
    np.testing.assert_allclose([data.on, data.beside], np.cos(0.2))
    assert data.hidden.isnull().all()


@pytest.mark.slow
@pytest.mark.parametrize("axis", ["alpha", "damping"])
@pytest.mark.parametrize("chunks", [{}, {"draw": 2, "R": 1, "delta": 1}, {"N": 1, "*": 2}], ids=str)
def test_tikhonov_in_numpy_reproduces_the_error_at_alpha(axis, chunks, module, tmp_path):
    module(TIKHONOV.format(alpha=axis))
    alphas = [0.1, 0.003, 0.01]
    grid = {"delta": [0.05, 0], "N": [12, 20], "R": [2, 3], "alpha": alphas, axis: alphas}
    chunks = {name.replace("*", axis): size for name, size in chunks.items()}
    raw = config(grid=grid, criteria="gcv", methods="mine:fit", chunks=chunks, draws=5)
    data = sweep(raw, tmp_path / "s")
    theirs = data.sel(criterion="mine:fit")
    np.testing.assert_allclose(theirs.error, data.error_at_alpha, rtol=1e-6, equal_nan=False)
    np.testing.assert_allclose(theirs["size"], data.solution_norm, rtol=1e-6)
    assert data["size"].sel(criterion="gcv").isnull().all()
    plain = sweep(config(grid=grid | {"damping": None}, criteria="gcv", draws=5), tmp_path / "p")
    for value in alphas:
        np.testing.assert_allclose(
            data.error.sel({axis: value, "criterion": ["gcv"]}), plain.error, rtol=1e-6
        )


@pytest.mark.slow
@pytest.mark.parametrize("chunks", [{}, {"cut": 1, "steps": 2, "R": 1}], ids=str)
def test_what_ignores_an_axis_is_solved_once(chunks, module, tmp_path):
    module(f"""
calls = []
def cut(sigma, beta, cut, **others):
    calls.append(["cut", cut, others["R"], others["delta"]])
    return np.tile(np.arange(len(sigma)) < len(range(cut)), (len(beta), 1))
def plain(noise_norm):
    calls.append(["plain"])
    return noise_norm
def fit(data, points, steps, **others):
    calls.append(["fit", steps, sorted(others.keys() & {{"cut", "R", "N", "M"}})])
    return {ZERO} + steps""")
    grid = {"R": [2, 3], "cut": [3, 6, 20], "steps": [0.5, 1, 2], "alpha": [0]}
    raw = config(grid=grid, criteria=["mine:cut", "mine:plain"], methods="mine:fit", chunks=chunks)
    data = sweep(raw, tmp_path / "s").squeeze()
    assert sorted(__import__("mine").calls) == [
        *(["cut", cut, R, 0.05] for cut in (3, 6, 20) for R in (2, 3)),
        *(["fit", steps, ["M", "N"]] for steps in (0.5, 1, 2)),
        *[["plain"]] * 2,
    ]
    assert count_solves(json.loads(data.config)) == 6 * (6 + 3 + 2 + 2)
    assert data.error.notnull().all() and "cut" not in data.error_at_alpha.dims
    untruncated = data.error.sel(criterion="mine:cut", cut=20, steps=2)
    np.testing.assert_allclose(untruncated, data.error_at_alpha, rtol=1e-3)
    varies = data.error.std("steps").max(["R", "cut", "draw"]) > 1e-3
    assert varies.values.tolist() == [False, False, True]


@pytest.mark.slow
def test_a_method_may_change_what_it_gets_and_the_working_folder(module, tmp_path):
    module(f"""
import os
def fit(data, points, known, degree):
    known[1]["where"]["x"] += 1
    os.chdir("..")
    return {{"u": {ZERO}, "seen": known[1]["where"]["x"]}}""")
    data = sweep(config(WALL, NO_SOURCES | {"degree": [1, 2, 3]}, methods="mine:fit"), Path("s"))
    assert (data.seen == 1).all() and Path.cwd() == tmp_path


def test_an_axis_that_a_method_shares_with_the_problem_unasked_is_warned_of(module):
    module("def fit(frequency):\n    pass")
    study = {"grid": {"frequency": [3, 4]}, "methods": "mine:fit"}
    (warning,) = load_plan(config(**study)).warnings
    assert "mine:fit takes the axis frequency, which also sets the problem's" in warning
    asked = {"solution": {"term": "exp_cos", "frequency": "$frequency"}}
    assert not load_plan(config(asked, **study)).warnings


@pytest.mark.slow(except_for=["cell"])
@pytest.mark.parametrize("axis", ["cell", "config"])
def test_an_axis_may_have_a_name_that_the_code_uses(axis, module, tmp_path):
    module(f"def fit(data, points, {axis}):\n    return {ZERO} + {axis}")
    figures = {"t": {"kind": "table", "x": "delta", "best": [axis]}}
    grid = NO_SOURCES | {"delta": [0.001, 0.01], axis: [9, 1]}
    raw = config(grid=grid, methods="mine:fit", figures=figures)
    least = sweep(raw, tmp_path).error.min().item()
    plan, paths = load_plan(raw), [f"t.{x}" for x in ("png", "pdf", "figure.nc", "csv", "tex")]
    draw_figures(
        {"t": plan.views["s"]["figures"]["t"]}, {}, [], plan.style, "summary.nc", [], paths
    )
    assert f"{least:.3g}" in Path("t.tex").read_text()


def test_nan_marks_a_failed_draw_and_a_missing_flux_is_said(module, tmp_path):
    module(f"""
def fit(data, points):
    u = {ZERO}
    u[1, 5], u[2, 0], data.u[:], points[:] = np.nan, np.inf, 0, 0
    return {{"u": u, "u_std": 9}}""")
    raw = config(grid=NO_SOURCES | {"delta": [0, 1]}, methods="mine:fit", errors=ERRORS)
    data = sweep(raw, tmp_path / "s").squeeze()
    assert data.criterion == "mine:fit" and "condition_number" not in data
    assert (data.status == [0, Status.FAILED, Status.FAILED, 0, 0, 0]).all()
    for name in ("error", "rms_error", "interior_error", "coverage"):
        np.testing.assert_allclose(data[name], [[1, np.nan, np.nan, 1, 1, 1]] * 2)
    summary = xr.load_dataset(tmp_path / "s/summary.nc")
    assert "mine:fit returned no dudn" in summary.notes
    np.testing.assert_allclose(summary.mean_coverage, 4 / 6)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return np.linalg.inv([[0]])", r"raised LinAlgError.*mine.py, line 2\), at δ = 0.05, M"),
        ("raise SystemExit(0)", "raised SystemExit"),
        ("pass", "returned None as u, not an array of real numbers"),
        (f"return {ZERO}.T", r"returned u in the shape \(720, 6\), not .* = \(6, 720\)"),
        ("return points[:, 0]", r"returned u in the shape \(720,\)"),
        (f"return 1j + {ZERO}", "returned array.*, not an array of real numbers"),
        (f"return {{'U': {ZERO}}}", r"returned a mapping without the key 'u', only \['U'\]"),
        (f"return {{'u': {ZERO}, 'std': {ZERO}}}", r"returned std in the shape .* \(draws,\)"),
        (f"return {{'u': {ZERO}, 'u_std': -1}}", "returned a negative u_std"),
        (f"return {{'u': {ZERO}, 'error': 1}}", "must rename its entry 'error'"),
        (f"return {{'u': {ZERO}, 'N': 1}}", "must rename its entry 'N'"),
        (f"return {{'u': {ZERO}, 'a/b': 1}}", "must rename its entry 'a/b': use letters"),
    ],
)
def test_a_faulty_method_is_named(body, message, module, tmp_path):
    module(f"def fit(data, points):\n    {body}")
    with pytest.raises(InputError, match=f"the method mine:fit {message}"):
        sweep(config(methods="mine:fit"), tmp_path / "s")
    assert not (tmp_path / "s/data.nc").exists()


@pytest.mark.parametrize(
    ("arguments", "study", "message"),
    [
        ("data, degree", {}, "methods[0]: the method mine:fit needs 'degree': give it a default"),
        ("data, degree", {"grid": {"degre": 1}}, "grid.degre: unknown key; did you mean 'degree'?"),
        ("data, **others", {"grid": {"degree": 1}}, "no rule or method names it"),
        ("data, N", {"grid": NO_SOURCES}, "needs 'N'"),
        ("sigma", {}, "needs 'sigma': only a rule gets that"),
        ("data, /", {}, "needs 'data': it must take it by keyword"),
        ("points", {"grid": {"points": 3}}, "grid.points: the axis needs another name"),
        ("draw", {"grid": {"draw": 3}}, "grid.draw: the axis needs another name"),
        ("data", {"criteria": "mine:fit"}, "is among both"),
        ("data", {"methods": "auto"}, "built-in ones go under `criteria`"),
        ("data", {"methods": "mine:nothing"}, "cannot load the method mine:nothing"),
        ("data", {"grid": NO_SOURCES, "figures": {"f": {"kind": "picard"}}}, "figures.f.at.N"),
    ],
)
def test_a_method_that_cannot_be_called_is_refused_at_once(arguments, study, message, module):
    module(f"def fit({arguments}):\n    pass")
    with pytest.raises(InputError, match=re.escape(message)):
        load_plan(config(**{"methods": "mine:fit"} | study))


def test_a_number_that_no_method_returned_is_named(module, tmp_path):
    module(f"def fit(data, points):\n    return {{'u': {ZERO}, 'steps': 3}}")
    raw = config(
        grid={"delta": [0.1, 1]}, methods="mine:fit", fits={"f": {"x": "delta", "y": "step"}}
    )
    with pytest.raises(InputError, match="'step', which no method returned; did you mean 'steps'"):
        fit_lines(sweep(raw, tmp_path / "s"), load_plan(raw).views["s"]["fits"])


@pytest.mark.slow
def test_a_method_has_its_own_short_jobs_and_an_edit_reruns_no_others(module):
    def chunks(code="", degree=(1, 2, 3)):
        module(f"def fit(degree):\n    pass{code}")
        raw = config(grid={"degree": list(degree)}, criteria="auto", methods="mine:fit", draws=600)
        return load_plan(raw).chunks["s"]

    before = chunks()
    assert len(before) > 3 and all(10 < seconds(chunk) <= 40 for chunk in before.values())
    of_auto = {name for name, chunk in before.items() if chunk["criteria"] == ["auto"]}
    assert chunks("  # edited").keys() & before.keys() == of_auto < before.keys()
    assert chunks(degree=(1, 9)).keys() >= of_auto != set()


@pytest.mark.slow
def test_the_shipped_methods_match_theory_on_a_ring_and_end_by_fitting_noise(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT / "config/examples")
    ring = {"holes": [{"shape": "circle", "radius": 0.5}], "measured": {}}
    ring["solution"] = {"term": "polynomial", "degree": 2}
    grid = {"delta": [0, 0.1], "M": 320, "degree": [2, 20], "iterations": [1, 2, 5, 10**8]}
    raw = config(ring, NO_SOURCES | grid, methods=["trefftz:fit", "alternating:solve"], draws=3)
    error = sweep(raw, tmp_path / "a").error.median("draw").squeeze()
    trefftz, alternating = (
        error.sel(criterion="trefftz:fit"),
        error.sel(criterion="alternating:solve"),
    )
    # Each iteration multiplies the error of the mode n by tanh²(n ln 2).
    expected = 0.25 * np.tanh(2 * np.log(2)) ** (2 * np.array([1, 2, 5]))
    np.testing.assert_allclose(alternating.sel(delta=0, degree=2)[:3], expected, rtol=0.02)
    assert trefftz.sel(delta=0).max() < 1e-8 and trefftz.sel(degree=2).max() < 0.02
    assert min(x.sel(delta=0.1, degree=20, iterations=10**8) for x in (trefftz, alternating)) > 1
    ring["solution"] = {"term": "source", "at": [0.1, 0.1]}
    raw = config(
        ring, NO_SOURCES | {"delta": 0, "degree": 12}, methods="trefftz:fit", errors=ERRORS
    )
    assert sweep(raw, tmp_path / "b").flux_error.max() < 1e-6


@pytest.mark.slow
def test_a_method_is_in_every_fit_figure_and_table(workspace):
    (workspace.folder / "mine.py").write_text(f"""import numpy as np
def fit(data, points, level, alpha):
    return {{"u": {ZERO} + level * alpha, "u_std": 0.5, "steps": level**2}}""")
    figures = {
        "curve": {"kind": "curve", "x": "level", "y": ["error", "coverage", "steps"]},
        "map": {"kind": "contour", "x": "level", "y": "alpha", "z": "steps"},
        "table": {"kind": "table", "x": "level"},
        "trace": {"kind": "solution", "criteria": ["mine:fit", "auto"], "at": {"level": 7}},
    }
    grid = NO_SOURCES | {"level": [1, 2], "alpha": [0.5, 1]}
    fits = {"f": {"x": "level", "y": "steps"}}
    study = {"criteria": "auto", "methods": "mine:fit", "compare": "All", "errors": "flux_error"}
    workspace.configure(config(grid=grid, figures=figures, fits=fits, draws=2, **study))
    assert "Warning for s: the method mine:fit returned no dudn" in workspace.run().stdout

    def load(name):
        return xr.load_dataset(workspace.results / f"s/{name}.nc")

    assert load("fits").slope.sel(criterion="mine:fit") == pytest.approx(2)
    assert len(load("curve.figure").series) == 5 and load("map.figure").z.max() == 4
    assert (load("trace.figure").u.sel(case="mine:fit") == 3.5).all()
    rows = read_table(workspace.results / "comparison.csv").query("criterion == 'mine:fit'")
    assert len(rows) == 4 and rows.coverage.between(0.1, 1).all()
    report = (workspace.results / "report.html").read_text()
    assert "returned no dudn" in report and "<small>coverage 0." in report
