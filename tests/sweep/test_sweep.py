import json
import tracemalloc

import numpy as np
import pytest
import xarray as xr
from helpers import cauchy_matrix, config, kernel, papers_solution, sweep

from mfs_cauchy import Circle
from mfs_cauchy.analysis.summary import quantiles
from mfs_cauchy.files.outputs.netcdf import save
from mfs_cauchy.reconstruction import solver
from mfs_cauchy.reconstruction.tikhonov import layout
from mfs_cauchy.regularization.criteria import CRITERIA, Criterion
from mfs_cauchy.regularization.search import Status
from mfs_cauchy.sweep.cases.noise import unit_noise
from mfs_cauchy.sweep.costs import BASE_MB, memory_mb, minutes
from mfs_cauchy.sweep.plan import load_plan
from mfs_cauchy.sweep.solve import solve_chunk


@pytest.mark.slow
def test_stored_values_match_a_direct_computation(tmp_path):
    data = sweep(config(grid={"alpha": [0.01]}, criteria=["lcurve", "oracle"]), tmp_path).squeeze()
    points, normals = Circle().sample(60, 0, 0.25)
    sources, rim = Circle(3.2).sample(20).points, Circle().sample(720).points
    A, (u, gradient), exact = (
        cauchy_matrix(points, normals, sources),
        papers_solution(points),
        papers_solution(rim)[0],
    )
    b = np.append(u, np.sum(gradient * normals, axis=1))
    b *= 1 + 0.05 * unit_noise(0, range(4, 5), 120, "uniform")[0]

    def direct(alpha):
        w = np.linalg.lstsq(np.vstack([A, alpha * np.eye(20)]), np.append(b, np.zeros(20)))[0]
        error = np.abs(kernel(rim, sources) @ w - exact).max() / np.abs(exact).max()
        return error, np.linalg.norm(A @ w - b), np.linalg.norm(w)

    draw = data.sel(draw=4)
    np.testing.assert_allclose(
        [draw.error_at_alpha, draw.residual_norm, draw.solution_norm], direct(0.01)
    )
    np.testing.assert_allclose(draw.error, [direct(a)[0] for a in draw.alpha_chosen.values])
    assert draw.error.sel(criterion="oracle") <= min(
        direct(a)[0] for a in np.geomspace(1e-5, 1, 300)
    )


@pytest.mark.slow
def test_the_condition_numbers_match_a_direct_computation(tmp_path):
    """With so few sources, much of b lies outside the range of A."""
    data = sweep(config({"measured": {}}, {"N": 3}), tmp_path)
    sensors, sources = Circle().sample(60), Circle(3.2).sample(3).points
    (u, gradient), A = papers_solution(sensors.points), cauchy_matrix(*sensors, sources)
    b = np.append(u, np.sum(gradient * sensors.normals, axis=1))
    w, _, _, sigma = np.linalg.lstsq(A, b)
    assert data.condition_number == pytest.approx(sigma[0] / sigma[-1])
    effective = np.linalg.norm(b) / (sigma[-1] * np.linalg.norm(w))
    assert data.effective_condition_number == pytest.approx(effective)


@pytest.mark.slow
@pytest.mark.parametrize(
    "chunks",
    [{"draw": 2}, {"delta": 1, "R": 1, "N": 1}, {"alpha": 2, "M": 1, "draw": 4, "R": 2}],
    ids=str,
)
def test_chunking_changes_nothing(chunks, tmp_path):
    grid = {"delta": [0.05, 0], "M": [30, 60], "N": [12, 28], "R": [5, 2, 3], "alpha": [0, 1e-3, 1]}
    whole, pieces = (
        sweep(config(grid=grid, draws=5, criteria=list(CRITERIA), chunks=c), tmp_path / str(len(c)))
        for c in ({}, chunks)
    )
    assert whole.error.notnull().all() and whole.error_at_alpha.notnull().all()
    xr.testing.assert_allclose(whole, pieces, rtol=1e-6, atol=0)


@pytest.mark.slow
def test_auto_ignores_the_sources_and_stores_its_band(tmp_path):
    grid = {"N": [12, 20], "R": [2, 3, 4]}
    swept = sweep(
        config(grid=grid, draws=3, criteria=["gcv", "auto"], chunks={"R": 2, "draw": 2}),
        tmp_path / "a",
    )
    alone = sweep(config(grid={"N": None, "R": None}, draws=3, criteria="auto"), tmp_path / "b")
    for name in ("error", "coverage", "band_half_width", "status"):
        ours = swept[name].sel(criterion="auto")
        assert ours.notnull().all()
        np.testing.assert_allclose(ours, np.broadcast_to(alone[name][..., 0, :], ours.shape))
    assert swept.coverage.sel(criterion="gcv").isnull().all()


@pytest.mark.slow(except_for=["False"])
@pytest.mark.parametrize("timed", [False, True])
def test_auto_is_set_up_once_for_all_errors_of_position_unless_timed(timed, tmp_path, monkeypatch):
    made, families = [], solver.families
    monkeypatch.setattr(solver, "families", lambda *given: made.append(1) or families(*given))
    problem = {"outer": {"shape": "circle", "radius": 0.9}, "noise": {"position": "$position"}}
    grid = {"position": [1e-3, 1e-2], "N": None, "R": None}
    data = sweep(config(problem, grid, criteria="auto", draws=1, timed=timed), tmp_path)
    assert (len(made) > 1) == timed and len(np.unique(data.error)) == 2


@pytest.mark.slow
def test_more_sources_than_rows_match_a_direct_computation(tmp_path):
    data = sweep(config(grid={"M": 6, "delta": 0, "alpha": 0.01}, draws=1), tmp_path)
    points, normals = Circle().sample(6, 0, 0.25)
    A, (u, gradient) = (
        cauchy_matrix(points, normals, Circle(3.2).sample(20)[0]),
        papers_solution(points),
    )
    b = np.append(u, np.sum(gradient * normals, axis=1))
    w = A.T @ np.linalg.solve(A @ A.T + 1e-4 * np.eye(12), b)
    np.testing.assert_allclose(data.solution_norm, np.linalg.norm(w))


@pytest.mark.slow
def test_exact_data_are_not_called_runaway(tmp_path):
    poles = [{"term": "source", "at": [0.2, 0]}, {"term": "source", "at": [-0.2, 0], "scale": -1}]
    annulus = {"holes": [{"shape": "circle", "radius": 0.5}], "solution": poles}
    data = sweep(config(annulus, {"delta": 0, "M": 600, "N": 60, "R_in": 0.4}, draws=1), tmp_path)
    assert data.error < 0.1 and data.status == Status.OK


@pytest.mark.slow
def test_a_corner_that_smooths_exact_data_away_is_flagged(tmp_path):
    grid = {"delta": [0, 1e-13], "M": [60, 600], "N": [28, 40, 100]}
    data = sweep(config(grid=grid, draws=1, criteria=["lcurve", "lcurve_projected"]), tmp_path)
    error, status = data.error.values, data.status.values
    assert (error > 1).sum() > 4 and (status[error > 1] == Status.RUNAWAY).all()
    assert (status[error < 0.01] != Status.RUNAWAY).all()


@pytest.mark.slow
def test_evidence_is_flagged_where_it_fits_the_error_of_too_few_sources(tmp_path):
    grid = {"delta": [1e-8, 1e-7], "M": 600, "N": 28, "R": 1.8}
    data = sweep(config(grid=grid, criteria=["evidence", "lcurve_projected"]), tmp_path)
    bad, good = data.sel(criterion="evidence"), data.sel(criterion="lcurve_projected")
    assert bad.error.min() > 1 and (bad.status == Status.RUNAWAY).all()
    assert good.error.max() < 0.1 and (good.status == Status.OK).all()


@pytest.mark.slow
def test_only_the_oracle_sees_the_exact_solution(tmp_path, monkeypatch):
    seen, choose = {}, layout.choose

    def spy(name, path):
        seen[name] = path.error_of is not None
        return choose(name, path)

    monkeypatch.setattr(layout, "choose", spy)
    sweep(config(criteria=sorted(CRITERIA)), tmp_path)
    assert seen == {name: name == "oracle" for name in CRITERIA}


@pytest.mark.parametrize(
    ("distribution", "moments"), [("uniform", [0, 1 / 3, 1 / 5]), ("gaussian", [0, 1, 3])]
)
def test_a_draw_depends_on_its_index_alone_and_has_its_distribution(distribution, moments):
    noise = unit_noise(7, range(2000), 100, distribution)
    np.testing.assert_array_equal(
        unit_noise(7, range(1234, 1236), 100, distribution), noise[1234:1236]
    )
    np.testing.assert_allclose(
        [np.mean(noise**k) for k in (1, 2, 4)], moments, rtol=0.02, atol=0.01
    )
    assert not np.isin(unit_noise(8, range(1), 100, distribution), noise).any()


@pytest.mark.slow
def test_additive_noise_is_relative_to_the_largest_value(tmp_path):
    problem = {"noise": {"kind": "additive", "distribution": "gaussian"}, "measured": {"stop": 1}}
    problem["solution"] = {"term": "polynomial", "degree": 3}
    data = sweep(config(problem, {"M": 4000, "alpha": 0}), tmp_path)
    np.testing.assert_allclose(data.residual_norm, 0.05 * np.sqrt(4000 * (1 + 9)), rtol=0.05)


def test_a_failing_cell_is_marked_and_counted_and_spares_the_rest(tmp_path, caplog):
    data = sweep(config(grid={"frequency": [1, 5000]}), tmp_path).squeeze()
    assert (data.status[0] != Status.FAILED).all() and (data.status[1] == Status.FAILED).all()
    assert data.error[1].isnull().all()
    assert list(xr.load_dataset(tmp_path / "summary.nc").failed.squeeze()) == [0, 6]
    assert "frequency = 5000" in caplog.text and "6 failed solves" in caplog.text


@pytest.mark.slow
def test_a_failing_criterion_spares_other_cells(tmp_path, monkeypatch):
    gcv = CRITERIA["gcv"].score

    def fragile(path, filters):
        if len(filters.sigma) == 12:
            raise np.linalg.LinAlgError
        return gcv(path, filters)

    monkeypatch.setitem(CRITERIA, "gcv", Criterion(fragile, "global", True))
    data = sweep(config(grid={"N": [12, 20]}, criteria="gcv"), tmp_path).squeeze()
    assert list(data.error.count("draw")) == [0, 6]


def test_failed_draws_count_as_the_worst():
    np.testing.assert_allclose(
        quantiles(np.arange(7.0), [0.05, 0.5]), np.quantile(range(7), [0.05, 0.5])
    )
    np.testing.assert_equal(
        quantiles(np.array([np.nan, 1, 2, np.nan, 3]), [0.5, 0.95]), [3, np.nan]
    )


@pytest.mark.slow
def test_files_explain_themselves(tmp_path):
    data = sweep(config(grid={"R": {"start": 3, "stop": 3.4, "step": 0.1}, "alpha": 1}), tmp_path)
    assert data.error.dims == ("delta", "M", "N", "R", "criterion", "draw")
    assert data.sel(R=3.3, delta=0.05).R == 3.3
    assert len(data.status.flag_values) == len(data.status.flag_meanings.split())
    for path in tmp_path.glob("*.nc"):
        file = xr.load_dataset(path)
        assert all(variable.attrs["long_name"] for variable in file.variables.values())
        assert (file.format_version, file.seed) == (1, 0) and "numpy" in file.package_versions
        assert json.loads(file.config)["problem"]["outer"]["shape"] == "circle"


@pytest.mark.slow
def test_absolute_noise_is_called_so(tmp_path):
    for kind, word in {"absolute": "absolute", "multiplicative": "relative"}.items():
        data = sweep(config({"noise": {"kind": kind}}), tmp_path / kind)
        assert data.delta.long_name == f"{word} noise level"


@pytest.mark.slow
def test_an_axis_is_stored_in_order_however_it_was_written(tmp_path):
    ordered, appended = (
        sweep(config(grid={"delta": values}, chunks={"delta": 1}), tmp_path / str(values[0]))
        for values in ([1e-4, 1e-3, 1e-2], [1e-3, 1e-2, 1e-4])
    )
    xr.testing.assert_equal(appended.error.sel(delta=slice(1e-4, 1e-2)), ordered.error)


@pytest.mark.slow
def test_a_file_that_is_open_can_be_replaced_and_survives_a_failed_write(tmp_path):
    old = sweep(config(), tmp_path)
    with xr.open_dataset(tmp_path / "data.nc") as notebook:
        sweep(config(draws=9), tmp_path)
        xr.testing.assert_equal(notebook.error, old.error)
    with pytest.raises(TypeError):
        save(old.assign_attrs(bad={}), tmp_path / "data.nc")
    assert xr.load_dataset(tmp_path / "data.nc").sizes["draw"] == 9
    assert not list(tmp_path.glob(".*"))


@pytest.mark.slow
def test_a_jobs_memory_does_not_grow_with_its_draws_and_stays_within_the_estimate(tmp_path):
    peaks, chunks = [], []
    for draws in (5000, 50_000):
        chunks += load_plan(config(grid={"M": 600}, draws=draws)).chunks["s"].values()
        tracemalloc.start()
        solve_chunk(chunks[-1], tmp_path / "chunk.nc")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0] < 1e6 * (memory_mb(chunks[1]) - BASE_MB)
    large = chunks[1] | {"draws": 10**7, "grid": chunks[1]["grid"] | {"M": [100_000]}}
    assert minutes(large) > minutes(chunks[1]) and memory_mb(large) > memory_mb(chunks[1])
