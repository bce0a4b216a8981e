"""True information must not make `auto` worse, and each of its mechanisms must earn its place."""

import hearth
import mechanisms
import numpy as np
import population
import pytest
from helpers import config, sweep

from mfs_cauchy import CauchyData, Domain, Polygon, reconstruct

SQUARE = Domain(Polygon([(0, 0), (np.pi, 0), (np.pi, 1), (0, 1)]))
TOP = np.column_stack([np.linspace(0.02, 3.12, 50), np.ones(50)])


def textbook(points):
    return np.sin(points[:, 0]) * np.cosh(points[:, 1])


@pytest.mark.slow
def test_a_face_that_a_melt_holds_is_found_to_a_few_times_the_noise():
    errors, coverages, _, warnings = zip(*map(hearth.compare, range(3)), strict=True)
    assert np.median(errors) < 4 * hearth.NOISE and np.mean(coverages) > 0.85
    assert not any(warnings)


@pytest.mark.slow
@pytest.mark.parametrize("as_rows", [False, True])
def test_a_field_that_is_smooth_across_known_corners_is_found_to_a_few_digits(as_rows):
    random = np.random.default_rng(0)
    points = np.column_stack([random.uniform(0, np.pi, 1000), np.zeros(1000)])
    data = CauchyData(
        points, textbook(points) + random.normal(0, 0.01, 1000), 0 if as_rows else None
    )
    known = [{"where": {"x": x}, "u": 0} for x in (0, np.pi)]
    known += [{"where": {"y": 0}, "flux": 0}] * (not as_rows)
    u, std = reconstruct(SQUARE, data, known=known).evaluate(TOP)
    assert np.sqrt(np.mean((u - textbook(TOP)) ** 2)) < 0.005
    assert np.mean(np.abs(u - textbook(TOP)) < 1.96 * std) > 0.85 and np.median(std) < 0.1


def test_conditions_that_change_with_time_are_met_by_every_family():
    x, gains = (np.arange(60) + 0.5) / 60 * np.pi, np.array([[1], [-2], [3]])
    base, buried = (np.column_stack([x, np.full(60, y)]) for y in (0, 0.4))
    noise = np.random.default_rng(0).normal(0, 1e-3, (3, 60))
    u = np.hstack([gains * textbook(base), gains * textbook(buried) + noise])
    data = CauchyData(np.vstack([base, buried]), u, u_std=np.repeat([0, 1e-3], 60))
    field = reconstruct(SQUARE, data, known=[{"where": {"x": x}, "u": 0} for x in (0, np.pi)])
    np.testing.assert_allclose(field.u(base), u[:, :60], atol=2e-3)
    np.testing.assert_allclose(field.u(TOP), gains * textbook(TOP), atol=0.04)


def test_exact_data_are_no_worse_than_noisy_ones_on_motzs_problem(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "motz.py").write_text("def u(x, y):\n    return ((x + 1j * abs(y)) ** 0.5).real\n")
    motz = {
        "outer": {"shape": "polygon", "vertices": [[1, 0], [1, 1], [-1, 1], [-1, 0]]},
        "measured": {"start": 1 / 6, "stop": 0.5},
        "known": [
            {"where": {"y": 0, "x": [-1, 0]}, "u": 0},
            {"where": {"y": 0, "x": [0, 1]}, "dudn": 0},
        ],
        "solution": "motz:u",
        "sources": "offset",
    }
    grid = {"delta": [0, 1e-3], "M": 100, "N": 60, "R": 1}
    data = sweep(config(motz, grid, draws=3, criteria=["evidence", "auto"]), tmp_path / "out")
    error = data.error.median("draw")
    assert (error.sel(delta=0) < 2 * error.sel(delta=1e-3)).all() and (error < 0.01).all()


@pytest.mark.slow
def test_the_reported_noise_is_no_less_than_the_residuals_that_neighbours_share():
    for seed in (1, 4, 7, 10):
        problem = population.GENERATORS["flawed"](seed)
        field = reconstruct(problem.domain, problem.data, **problem.options)
        assert np.sqrt(np.mean((field.residuals["u"] / field.noise["u"]) ** 2)) < 1.3


@pytest.mark.slow(except_for=["The noise's pattern", "Floors"])
@pytest.mark.parametrize(
    ("mechanism", "error"),
    [
        ("Trying the best layouts' neighbours", lambda: population.score(17)["score"]),
        ("Further details", lambda: population.score(301)["score"]),
        ("The factor 1.3 on the band", lambda: 1 - population.score(86)["coverage"]),
        ("The noise's pattern", lambda: mechanisms.on_study("annulus_noisy", 12)),
        ("Bounded noise", lambda: mechanisms.on_study("disk", 20)),
        ("Shared errors", lambda: mechanisms.on_pipe(4)),
        ("Floors", lambda: 1.01 - population.score(20, "flawed")["coverage"]),
    ],
)
def test_a_problem_that_a_mechanism_is_for_is_worse_without_it(mechanism, error):
    with mechanisms.switched_off(mechanism):
        without = error()
    assert error() < 0.85 * without
