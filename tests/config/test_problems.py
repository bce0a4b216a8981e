"""What a problem may ask for: its noise, its sensors, further errors and condition numbers."""

import re
import sys

import numpy as np
import pytest
import xarray as xr
from helpers import ROOT, case_in, cauchy_matrix, config, kernel, papers_solution, run, sweep
from scipy import stats

from mfs_cauchy import Circle, Domain, InputError, Sphere
from mfs_cauchy.geometry.filling import fill
from mfs_cauchy.sweep.plan import load_plan

ARC = Circle().sample(60, 0, 0.25)
SQUARE = {"shape": "polygon", "vertices": [[1, 0], [1, 1], [0, 1], [0, 0]]}
ERRORS = ["rms_error", "flux_error", "interior_error"]


def problem(M=60, **keys):
    return case_in(config(keys, {"M": M}))


def at_points(points, **keys):
    return problem(None, measured={"points": points, **keys}, outer=SQUARE)


def exact_data():
    u, gradient = papers_solution(ARC.points)
    return np.append(u, np.sum(gradient * ARC.normals, axis=1))


@pytest.mark.slow
def test_condition_numbers_match_numpy(tmp_path):
    data = sweep(config(grid={"N": [8, 12], "R": [1.5, 3]}, chunks={"R": 1, "draw": 4}), tmp_path)
    assert data.condition_number.dims == ("M", "N", "R")
    for N, R in [(8, 1.5), (8, 3), (12, 1.5), (12, 3)]:
        A, b = cauchy_matrix(*ARC, Circle(R).sample(N).points), exact_data()
        w, *_, sigma = np.linalg.lstsq(A, b)
        here = data.sel(N=N, R=R, M=60)
        assert here.condition_number == pytest.approx(np.linalg.cond(A), rel=1e-6)
        effective = np.linalg.norm(b) / (sigma[-1] * np.linalg.norm(w))
        assert here.effective_condition_number == pytest.approx(effective, rel=1e-6)


@pytest.mark.slow
def test_the_interior_error_matches_a_quadrature(tmp_path):
    raw = config(grid={"delta": 0, "N": 8}, errors="interior_error", criteria="gcv", draws=1)
    data = sweep(raw, tmp_path).squeeze()
    sources, alpha = Circle(3.2).sample(8).points, data.alpha_chosen.item()
    A = np.vstack([cauchy_matrix(*ARC, sources), alpha * np.eye(8)])
    w = np.linalg.lstsq(A, np.append(exact_data(), np.zeros(8)))[0]
    radii = np.sqrt((np.arange(200) + 0.5) / 200)  # rings of equal area
    points = np.vstack([Circle(radius).sample(200).points for radius in radii])
    u = papers_solution(points)[0]
    expected = np.linalg.norm(kernel(points, sources) @ w - u) / np.linalg.norm(u)
    assert data.interior_error == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(("shape", "mean_square"), [(Circle, 0.905), (Sphere, 0.9066)])
def test_points_fill_a_thin_shell_evenly(shape, mean_square):
    squares = np.sum(fill(Domain(shape(), [shape(0.9)]), 2000) ** 2, axis=1)
    assert len(squares) == 2000 and 0.81 < squares.min() < squares.max() < 1
    assert squares.mean() == pytest.approx(mean_square, abs=0.003)


@pytest.mark.slow(except_for=["solution2-vanishing2"])
@pytest.mark.parametrize(
    ("solution", "vanishing"),
    [
        ({"term": "exp_cos"}, ["flux_error"]),
        ({"term": "polynomial", "degree": 2, "phase": np.pi / 2}, ["rms_error"]),
        ({"term": "constant"}, ["flux_error"]),
        ({"term": "exp_sin"}, []),
    ],
)
def test_an_error_stays_finite_where_the_truth_is_zero_and_says_so(solution, vanishing, tmp_path):
    square = {"outer": SQUARE, "measured": {"stop": 0.75}, "solution": solution}
    raw = config(square, {"delta": 1e-4, "R": 2}, criteria=["evidence", "auto"], errors=ERRORS)
    data = sweep(raw, tmp_path)
    assert all(((data[name] > 1e-8) & (data[name] < 0.01)).all() for name in ERRORS)
    notes = xr.load_dataset(tmp_path / "summary.nc").attrs.get("notes", "")
    assert re.findall(r"\w+_error", notes) == vanishing


@pytest.mark.parametrize(
    ("noise", "u", "dudn"),
    [
        ({"kind": "absolute"}, 1, 1),
        ({"kind": "absolute", "only": "flux"}, 0, 1),
        ({"kind": "additive", "only": "u"}, np.abs(exact_data()[:60]).max(), 0),
        ({"only": "dudn"}, 0, np.abs(exact_data()[60:])),
    ],
)
def test_noise_has_its_size_on_each_datum(noise, u, dudn):
    largest = np.abs(problem(noise=noise).noise.draw(0, range(2000))).max(axis=0)
    np.testing.assert_allclose(largest[:60], u, rtol=0.01)
    np.testing.assert_allclose(largest[60:], dudn, rtol=0.01)


@pytest.mark.parametrize(
    ("distribution", "law"), [("gaussian", stats.norm()), ("uniform", stats.uniform(-1, 2))]
)
def test_correlated_noise_has_its_length_and_its_distribution(distribution, law):
    keys = {"kind": "absolute", "distribution": distribution, "correlation": 0.2}
    noise = problem(noise=keys).noise
    draws = noise.draw(0, range(6000))
    alike = np.exp(-np.sum((ARC.points[:, None] - ARC.points) ** 2, axis=2) / (2 * 0.2**2))
    np.testing.assert_allclose(np.corrcoef(draws.T), np.kron(np.eye(2), alike), atol=0.06)
    assert stats.kstest(draws[:, 70], law.cdf).statistic < 0.025
    np.testing.assert_allclose(noise.draw(0, range(77, 80)), draws[77:80], atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("in_file", [False, True])
def test_sensors_at_given_points_match_those_spread_over_a_part(in_file, tmp_path):
    np.savetxt(tmp_path / "$1.csv", ARC.points, delimiter=",", header="x,y", comments="")
    measured = {"points": str(tmp_path / "$1.csv") if in_file else ARC.points.tolist()}
    study = {"criteria": ["evidence", "auto"], "errors": ERRORS, "draws": 2}
    given = sweep(config({"measured": measured}, {"M": None}, **study), tmp_path / "given")
    spread = sweep(config(**study), tmp_path / "spread").squeeze("M", drop=True)
    names = [*ERRORS, "error", "coverage", "data_max"]
    xr.testing.assert_allclose(given[names], spread[names], rtol=1e-3)
    assert "notes" not in given.attrs


def test_what_a_given_sensor_measures_depends_on_its_place(tmp_path):
    points = [[0.5, -0.001], [0.5, 0.5], [1, 1], [0.3, 0.004]]
    sensors = at_points(points).sensors
    assert sensors.measures.tolist() == [[True, True], [True, False], [True, False], [True, True]]
    np.testing.assert_allclose(sensors.points[0], (0.5, 0), atol=1e-12)
    assert "at corners" in sensors.notes[0] and "1 sensor(s) up to 0.004 deep" in sensors.notes[1]
    assert not at_points(points, measures="u").sensors.notes
    (tmp_path / "s.csv").write_text("name,x,y,nx,ny,kind\na,0.5,0.5,0,2,flux\nb,0.5,0,,,u\n")
    rows = at_points(str(tmp_path / "s.csv")).observations
    assert [x.tolist() for x in rows] == [[[0.5, 0]], [[0.5, 0.5]], [[0, 1]]]


def given(points, grid=None, **problem):
    return config({"measured": {"points": points}} | problem, {"M": None} | (grid or {}))


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (given([[1, 0]], {"M": 5}), "grid.M: the problem's sensors are at given points"),
        (config(grid={"M": None}), "grid.M: this key is required"),
        (given([[1, 0], [2, 0]]), "points[1]: (2, 0) is not in the domain"),
        (given([[1, 0], [0, 1, 0]]), "points[1]: needs 2 numbers"),
        (given([[1, 0], ["$x", 0]], {"x": [0, 3]}), "(at x = 3)"),
        (given((ARC.points / 1000).tolist()), "Are the units mixed?"),
        (given([[1, 0]], {"share": 0.5}), "sensors at given points cannot stretch"),
        (given([[0, 0]] * 10_001), "10,001 points are past the limit"),
        (given("no.csv"), "points: no file 'no.csv'"),
        (config({"measured": [{"points": [[1, 0]]}, {"stop": 0.5}]}), "but not both"),
        (config({"measured": {"points": [[1, 0]], "depth": 1}}), "measured.depth: unknown key"),
        (given([[0, 0]], noise={"only": "dudn"}), "noise.only: no sensor measures dudn"),
        (config({"noise": {"correlation": 1}}, {"M": 6001}), "6,000 for correlated noise"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faulty_sensors_are_refused(raw, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_plan(raw)


@pytest.mark.slow
def test_a_laplace_job_with_all_of_these_imports_no_scipy(tmp_path):
    raw = given(ARC.points.tolist(), noise={"correlation": 0.1})
    raw["studies"]["s"]["errors"] = ERRORS
    (chunk,) = load_plan(raw).chunks["s"].values()
    code = "import sys; from mfs_cauchy.sweep.solve import solve_chunk\n"
    code += f"solve_chunk({chunk!r}, {str(tmp_path / 'c.nc')!r}); print(*sys.modules)"
    assert "scipy" not in run([sys.executable, "-c", code], ROOT).stdout.split()
    assert xr.load_dataset(tmp_path / "c.nc").interior_error.notnull().all()
