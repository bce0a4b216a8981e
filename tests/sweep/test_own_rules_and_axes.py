"""What researchers add to a study: their own axes, rules and errors."""

import logging

import numpy as np
import pytest
import xarray as xr
import yaml
from helpers import ROOT, cauchy_matrix, config, kernel, papers_solution, sweep

from mfs_cauchy import CauchyData, Circle, Domain, InputError, reconstruct
from mfs_cauchy.sweep import chunks
from mfs_cauchy.sweep.cases.noise import unit_noise
from mfs_cauchy.sweep.plan import load_plan

HIDDEN = Circle().sample(540, 0.25, 1)


@pytest.mark.slow
def test_the_shipped_map_agrees_with_problems_written_out(tmp_path):
    raw = yaml.safe_load((ROOT / "config/topics/geometry.yaml").read_text())
    study = raw["studies"]["hole_and_poles"] | {"draws": 3, "figures": None}
    swept = sweep(raw | {"studies": {"s": study | {"chunks": {"hole": 4}}}}, tmp_path / "swept")
    fixed = {k: v for k, v in study["grid"].items() if k not in ("hole", "distance")}
    assert swept.error.sizes["hole"] * swept.error.sizes["distance"] == 60
    for hole in swept.hole.values.tolist():
        for distance in swept.distance.values.tolist():
            problem = {
                "holes": [{"shape": "circle", "radius": hole}],
                "solution": [
                    {"term": "source", "at": [distance, 0]},
                    {"term": "source", "at": [-distance, 0], "scale": -1},
                ],
            }
            literal = config(problem, fixed, draws=3, criteria=study["criteria"])
            expected = sweep(literal, tmp_path / "literal").error
            np.testing.assert_allclose(swept.error.sel(hole=hole, distance=distance), expected)


def noisy_data(draw):
    points, normals = Circle().sample(60, 0, 0.25)
    u, gradient = papers_solution(points)
    exact = np.append(u, np.sum(gradient * normals, axis=1))
    return exact, exact * (1 + 0.05 * unit_noise(0, range(draw, draw + 1), 120, "uniform")[0])


def relative_errors(u, dudn):
    exact, gradient = papers_solution(HIDDEN.points)
    pairs = (u, exact), (dudn, np.sum(gradient * HIDDEN.normals, axis=1))
    return [np.linalg.norm(ours - truth) / np.linalg.norm(truth) for ours, truth in pairs]


@pytest.mark.slow
def test_own_rules_and_further_errors_match_a_direct_computation(module, tmp_path):
    shipped = (ROOT / "config/examples/spectral_rules.py").read_text()
    module(
        shipped + "def third(beta, noise_norm, **_):\n    beta[:] = 0\n    return noise_norm / 3"
    )
    criteria = ["mine:third", "mine:truncated", "gcv", "auto"]
    raw = config(criteria=criteria, errors=["rms_error", "flux_error"], chunks={"draw": 4})
    stored = sweep(raw, tmp_path / "s").squeeze().sel(draw=5)

    sensors, sources, (exact, b) = (
        Circle().sample(60, 0, 0.25),
        Circle(3.2).sample(20)[0],
        noisy_data(5),
    )
    A, noise = cauchy_matrix(*sensors, sources), np.linalg.norm(b - exact)

    def tikhonov(alpha):
        return np.linalg.lstsq(np.vstack([A, alpha * np.eye(20)]), np.append(b, np.zeros(20)))[0]

    sigma = np.linalg.svd(A, compute_uv=False)
    truncations = (np.linalg.pinv(A, 0.999 * s / sigma[0]) @ b for s in sigma)
    weights = {
        "mine:third": tikhonov(noise / 3),
        "mine:truncated": next(w for w in truncations if np.linalg.norm(A @ w - b) <= 1.01 * noise),
        "gcv": tikhonov(stored.alpha_chosen.sel(criterion="gcv").item()),
    }
    traces = {
        name: (kernel(HIDDEN.points, sources) @ w, kernel(HIDDEN[0], sources, HIDDEN[1]) @ w)
        for name, w in weights.items()
    }
    field = reconstruct(Domain(Circle()), CauchyData(sensors.points, *np.split(b, 2)))
    traces["auto"] = field.u(HIDDEN.points), field.evaluate(*HIDDEN)[0]
    for name, trace in traces.items():
        own = stored.sel(criterion=name)
        np.testing.assert_allclose([own.rms_error, own.flux_error], relative_errors(*trace), 1e-4)
    np.testing.assert_allclose(stored.alpha_chosen[:2], [noise / 3, np.nan])
    assert "rms_error" not in sweep(config(), tmp_path / "plain")


def test_landweber_matches_its_iteration(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "config/examples")
    from spectral_rules import landweber

    sigma, beta, w = np.array([2, 1, 0.5]), np.array([3, 2, 1.0]), np.zeros(3)
    while np.linalg.norm(sigma * w - beta) > 1.01 * 1.1:
        w += sigma * (beta - sigma * w) / 8
    factors = landweber(sigma, beta[None], np.zeros(1), np.array([1.1]))[0]
    np.testing.assert_allclose(factors * beta / sigma, w)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("def rule(**_):\n    return 1 / 0", "raised ZeroDivisionError.*mine.py, line 2"),
        ("def rule(sigma, gamma):\n    pass", "needs 'gamma': give it a default, or an axis"),
        ("def rule(data, points):\n    pass", "needs 'data': only a method gets that"),
        ("def rule(sigma, **_):\n    return sigma", r"returned the shape \(20,\)"),
        ("def rule(**_):\n    pass", "returned None"),
        ("def rule(outside, **_):\n    return -outside", "returned a negative α"),
    ],
)
def test_a_faulty_rule_is_named(code, message, module, tmp_path):
    module(code)
    with pytest.raises(InputError, match=f"the rule mine:rule {message}"):
        sweep(config(criteria=["gcv", "mine:rule"]), tmp_path / "s")
    assert not list(tmp_path.glob("s/*"))


def test_editing_a_rule_renames_the_chunks_of_its_studies_alone(module):
    raw = config(criteria="mine:rule")
    raw["studies"]["other"] = config()["studies"]["s"]
    plans = []
    for factor in (1, 2):
        module(f"def rule(noise_norm, **_):\n    return {factor} * noise_norm")
        plans.append(load_plan(raw).chunks)
    assert plans[0]["s"].keys() != plans[1]["s"].keys() and plans[0]["other"] == plans[1]["other"]


def test_default_chunks_give_the_same_numbers_and_log_their_progress(tmp_path, monkeypatch, caplog):
    raw = config(grid={"R": [2, 3]}, draws=12, criteria=["auto", "evidence"])
    with caplog.at_level(logging.INFO):
        whole = sweep(raw, tmp_path / "whole")
    assert "36 of 36 draws" in caplog.text
    monkeypatch.setattr(chunks, "LONGEST_JOB", 0.1)
    assert len(load_plan(raw).chunks["s"]) > 1
    xr.testing.assert_allclose(sweep(raw, tmp_path / "cut"), whole, rtol=1e-7, atol=0)
