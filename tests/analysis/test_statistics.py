import json
import re

import numpy as np
import pytest
import xarray as xr
from helpers import config, sweep

from mfs_cauchy import InputError
from mfs_cauchy.analysis import fits
from mfs_cauchy.analysis.fits import fit_lines
from mfs_cauchy.analysis.reproduction import judge
from mfs_cauchy.pipeline.tables import read_table, write_reproduction
from mfs_cauchy.sweep.plan import load_plan

X = np.array([1.0, 2, 4, 8, 16])


def fitted(y, **fit):
    study = {"grid": {"delta": list(X)}, "seed": 0}
    error = xr.DataArray(y[:, None], {"delta": X, "criterion": ["gcv"], "draw": range(y.shape[1])})
    data = xr.Dataset({"error": error}, attrs={"config": json.dumps(study)})
    fit = {"kind": "power_law", "x": "delta", "y": "error", "at": {}, "range": None} | fit
    return fit_lines(data, {"f": fit}).squeeze(["fit", "criterion"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "y"),
    [("power_law", 100 * X**0.5), ("exponential", 10 ** (2 + X / 2)), ("linear", 2 + X / 2)],
)
def test_a_fit_finds_the_line_within_its_range(kind, y):
    line = fitted(np.where(X > 8, 1e9, y)[:, None], kind=kind, range=[1, 8])
    assert (line.slope, line.intercept) == pytest.approx((0.5, 2))


def test_intervals_resample_whole_draws():
    # Each draw is the same line at its own height, so only the intercept is uncertain.
    line = fitted(X[:, None] * 10 ** np.random.default_rng(0).normal(size=400))
    np.testing.assert_allclose(line.slope_interval, 1)
    error_of_a_median = np.sqrt(np.pi / 2 / 400)
    assert np.ptp(line.intercept_interval.values) == pytest.approx(
        3.92 * error_of_a_median, rel=0.3
    )


def test_a_line_goes_through_the_medians_that_a_figure_shows():
    bimodal = np.column_stack([X, X, 1e4 / X, 1e6 + 0 * X])
    slope, intercept = np.polyfit(np.log10(X), np.log10(np.median(bimodal, axis=1)), 1)
    line = fitted(bimodal)
    assert (line.slope, line.intercept) == pytest.approx((slope, intercept))


def test_a_line_takes_all_draws_even_if_its_interval_takes_few(monkeypatch):
    y = X[:, None] * 10 ** np.random.default_rng(0).normal(size=(5, 5000))
    whole = fitted(y)
    monkeypatch.setattr(fits, "_MOST_VALUES", 5 * 500)
    line = fitted(y)
    assert line.slope == whole.slope and line.sizes["draw"] == 500
    assert line.slope_interval[0] < line.slope < line.slope_interval[1]
    assert np.ptp(line.slope_interval.values) == pytest.approx(
        np.ptp(whole.slope_interval.values), rel=0.3
    )


GRID = {"delta": [0, 1e-4, 1e-3, 1e-2], "M": [30, 60, 90], "N": [12, 20], "R": [1.5, 2, 4]}
LOG_DELTA = np.array([-4, -3, -2])


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    """The data, and a function from the config's fits to their lines."""
    study = {
        "grid": GRID | {"alpha": [1e-5, 1e-3, 0.1]},
        "criteria": ["gcv", "evidence"],
        "draws": 10,
    }
    data = sweep(config(**study), tmp_path_factory.mktemp("fits"))

    def lines(**fits):
        return fit_lines(data, load_plan(config(**study, fits=fits)).views["s"]["fits"])

    return data.sel(delta=slice(1e-4, 1)), lines


@pytest.mark.slow
def test_fits_by_an_axis_match_numpy(swept):
    data, lines = swept
    ours = lines(rate={"x": "delta", "by": "R", "at": {"N": 20}}, plain={"x": "N"})
    assert ours.fit.values.tolist() == ["rate[R=1.5]", "rate[R=2]", "rate[R=4]", "plain"]
    for R in GRID["R"]:
        errors = data.error.sel(M=30, N=20, R=R, criterion="gcv").values
        line = ours.sel(fit=f"rate[R={R}]", criterion="gcv")
        expected = np.polyfit(LOG_DELTA, np.log10(np.median(errors, axis=1)), 1)
        np.testing.assert_allclose([line.slope, line.intercept], expected)
        np.testing.assert_allclose(
            line.slope_by_draw, np.polyfit(LOG_DELTA, np.log10(errors), 1)[0]
        )


def test_a_plane_matches_numpy(swept):
    data, lines = swept
    ours = lines(rate={"x": ["delta", "M"], "range": {"M": [50, 100]}, "by": "N"})
    medians = data.error.sel(M=[60, 90], N=20, R=1.5, criterion="evidence").median("draw")
    design = [(delta, M, 1) for delta in LOG_DELTA for M in np.log10([60, 90])]
    *slopes, intercept = np.linalg.lstsq(design, np.log10(medians.values.ravel()))[0]
    plane = ours.sel(fit=["rate[delta,N=20]", "rate[M,N=20]"], criterion="evidence")
    np.testing.assert_allclose([plane.slope, plane.intercept], [slopes, [intercept] * 2])
    assert lines(rate={"x": ["delta", "M"]}).fit.values.tolist() == ["rate[delta]", "rate[M]"]


@pytest.mark.slow(except_for=["error"])
@pytest.mark.parametrize("y", ["error", "R", "alpha_chosen", "condition_number"])
def test_a_fit_through_the_best_cells_matches_numpy_and_resamples_the_choice(y, swept):
    data, lines = swept
    here = data.sel(M=60, criterion="evidence")
    errors, values = (
        x.transpose(*here.error.dims).values.reshape(3, 6, 10)
        for x in xr.broadcast(here.error, here[y])
    )

    def line(draws):
        best = np.median(errors[..., draws], axis=2).argmin(axis=1)
        return np.polyfit(
            LOG_DELTA, np.log10(np.median(values[range(3), best][:, draws], axis=1)), 1
        )

    ours = lines(f={"x": "delta", "y": y, "best": ["N", "R"], "at": {"M": 60}})
    assert "flatters" in ours.comment
    ours, random = ours.sel(fit="f", criterion="evidence"), np.random.default_rng(0)
    np.testing.assert_allclose([ours.slope, ours.intercept], line(np.arange(10)), atol=1e-12)
    slopes = [line(random.integers(10, size=10))[0] for _ in range(1000)]
    np.testing.assert_allclose(ours.slope_interval, np.quantile(slopes, [0.025, 0.975]), atol=1e-12)
    assert np.ptp(ours.slope_interval.values) > 0


def test_the_best_alpha_is_chosen_by_the_error_at_alpha(swept):
    data, lines = swept
    best = data.error_at_alpha.sel(M=30, N=20, R=4).median("draw").idxmin("alpha")
    ours = lines(f={"x": "delta", "y": "alpha", "best": "alpha", "at": {"N": 20, "R": 4}})
    assert ours.slope.item() == pytest.approx(np.polyfit(LOG_DELTA, np.log10(best), 1)[0])


@pytest.mark.slow
def test_at_a_fixed_alpha_the_best_cell_is_chosen_by_the_error_there(swept):
    data, lines = swept
    best = data.error_at_alpha.sel(M=30, N=20, alpha=1e-3).median("draw").idxmin("R")
    fit = {"x": "delta", "y": "R", "best": "R", "at": {"N": 20}}
    ours = lines(by=fit | {"by": "alpha"}, at=fit | {"at": {"N": 20, "alpha": 1e-3}})
    slopes = ours.slope.sel(fit=["by[alpha=0.001]", "at"], criterion="none")
    np.testing.assert_allclose(slopes, np.polyfit(LOG_DELTA, np.log10(best), 1)[0], atol=1e-12)


def test_a_criterion_that_ignores_an_axis_has_no_best_value_of_it(tmp_path):
    fit = {"f": {"x": "delta", "y": "R", "best": "R"}, "g": {"x": "delta", "best": "R"}}
    fit["h"] = {"x": "delta", "y": "condition_number", "best": "R"}
    raw = config(
        grid={"delta": [0.01, 0.1], "R": [2, 3]}, criteria=["gcv", "auto"], draws=1, fits=fit
    )
    slopes = fit_lines(sweep(raw, tmp_path), load_plan(raw).views["s"]["fits"]).slope
    assert slopes.isnull().values.tolist() == [[False, True], [False, False], [False, True]]
    with pytest.raises(InputError, match="f.best: R has no effect on auto"):
        load_plan(config(grid={"delta": [0.01, 0.1], "R": [2, 3]}, criteria="auto", fits=fit))


@pytest.mark.parametrize(
    ("fit", "message"),
    [
        ({"x": "delta", "y": "R"}, "f.y: R is an axis; for its best value, list it under `best`"),
        ({"x": "delta", "by": "R", "best": "R"}, "axes that differ"),
        ({"x": "delta", "best": "R", "at": {"R": 2}}, "f.at.R: this axis is under `best`"),
        ({"x": "delta", "best": "r"}, "f.best: unknown axis 'r'; did you mean 'R'?"),
        ({"x": "delta", "best": "share"}, "f.best: the grid has no axis 'share'"),
        ({"x": "delta", "best": "alpha"}, "error depends on no axis under `best`; error_at_alpha"),
        ({"x": "alpha", "best": "R"}, "error has no best cell by error_at_alpha"),
        ({"x": "N", "by": "delta", "y": "condition_number"}, "f.by: condition_number does not"),
        ({"x": ["delta", "M"], "range": [0, 1]}, "f.range: a plane needs it by axis"),
        ({"x": "delta", "range": {"M": [0, 1]}}, "f.range.M: the fit has no such x"),
        ({"x": ["delta", "alpha"], "y": "error_at_alpha"}, "a line needs two values of alpha"),
        ({"x": ["delta", "M", "N"]}, "f.x: List should have at most 2 items"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fit_that_means_nothing_is_refused(fit, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_plan(config(grid=GRID | {"alpha": 1}, fits={"f": fit}))


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ({"value": 50}, "reproduced"),
        ({"value": 2}, "untypical"),
        ({"value": 101}, "not reproduced"),
        ({"at_most": 60}, "reproduced"),
        ({"at_least": 10, "at_most": 30}, "untypical"),
        ({"at_least": 200}, "not reproduced"),
    ],
)
def test_verdicts_follow_the_stated_rule(claim, verdict):
    row = judge(dict.fromkeys(["value", "at_least", "at_most"]) | claim, np.arange(100.0))
    assert row["verdict"] == verdict


def test_claims_stay_text_in_spreadsheets_and_may_lie_off_the_grid(tmp_path):
    claims = [
        {"claim": "=1+1", "at_most": 1e9, "of": {"variable": "error"}},
        {"claim": "off", "value": 1, "of": {"variable": "error", "at": {"N": 99}}},
    ]
    raw = config(published=claims)
    sweep(raw, tmp_path / "s")
    write_reproduction({"s": load_plan(raw).views["s"]["published"]}, tmp_path / "r.csv")
    assert ",'=1+1," in (tmp_path / "r.csv").read_text()
    table = read_table(tmp_path / "r.csv")
    assert list(table.claim) == ["=1+1", "off"]
    assert list(table.verdict) == ["reproduced", "not computed"]
