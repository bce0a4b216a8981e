import json

import numpy as np
import pytest
import xarray as xr
from helpers import config, sweep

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
