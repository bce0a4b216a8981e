import json
from pathlib import Path

import numpy as np
import pytest
from helpers import cauchy_matrix, papers_solution
from scipy.stats import multivariate_normal

from mfs_cauchy import Circle
from mfs_cauchy.regularization.criteria import CRITERIA, curvature
from mfs_cauchy.regularization.path import Decomposition
from mfs_cauchy.regularization.search import Status, choose

REGTOOLS = json.loads((Path(__file__).parents[1] / "data/regtools-disk.json").read_text())["cases"]
SAMPLES = Circle().sample(60, 0, 0.25)
DISK = cauchy_matrix(*SAMPLES, Circle(3.2).sample(28).points)


def ill_posed(rows=40, columns=12, draws=3):
    random = np.random.default_rng(rows)
    size = min(rows, columns)
    U, V = (np.linalg.qr(random.normal(size=(n, size)))[0] for n in (rows, columns))
    A = U * np.geomspace(1, 1e-5, size) @ V.T
    return A, A @ random.normal(size=columns) + 1e-3 * random.normal(size=(draws, rows))


def stacked(A, b, alpha):
    identity = np.eye(A.shape[1])
    return np.linalg.lstsq(np.vstack([A, alpha * identity]), np.append(b, 0 * identity[0]))[0]


@pytest.mark.parametrize("shape", [(40, 12), (12, 12), (8, 12)])
@pytest.mark.parametrize("alpha", [0, 1e-4, 0.3])
def test_tikhonov_matches_stacked_least_squares(shape, alpha):
    A, b = ill_posed(*shape)
    path = Decomposition(A).project(b)
    filters = path.filters(np.array([alpha]))
    w = np.array([stacked(A, row, alpha) for row in b])
    np.testing.assert_allclose(path.coordinates(filters)[:, 0] @ path.svd.V.T, w, atol=1e-7)
    np.testing.assert_allclose(path.squared_norm(filters)[:, 0], np.sum(w**2, axis=1))
    residual = np.sum((w @ A.T - b) ** 2, axis=1)
    np.testing.assert_allclose(path.squared_residual(filters)[:, 0], residual, atol=1e-20)


@pytest.mark.parametrize("projected", [False, True])
def test_curvature_matches_numerical_differentiation(projected):
    A, b = ill_posed(draws=1)
    target = A @ np.linalg.lstsq(A, b[0])[0] if projected else b[0]
    path, h = Decomposition(A).project(b), 1e-3
    for alpha in np.geomspace(1e-4, 0.3, 7):
        w = np.array([stacked(A, b[0], alpha * np.exp(t)) for t in (-h, 0, h)])
        curve = np.log([np.linalg.norm(w @ A.T - target, axis=1), np.linalg.norm(w, axis=1)])
        (x1, y1), (x2, y2) = curve @ (-1, 0, 1) / (2 * h), curve @ (1, -2, 1) / h**2
        ours = curvature(path, path.filters(np.array([alpha])), projected)
        assert ours == pytest.approx((x1 * y2 - x2 * y1) / np.hypot(x1, y1) ** 3, rel=2e-3)


def by_definition(name, A, b, alpha):
    """Each criterion from dense matrices, with no SVD."""
    m, h = len(b), 1e-4
    influence = A @ np.array([stacked(A, e, alpha) for e in np.eye(m)]).T
    gcv = np.sum((b - influence @ b) ** 2) / (m - np.trace(influence)) ** 2
    below, w, above = (stacked(A, b, alpha * np.exp(t)) for t in (-h, 0, h))
    covariance = np.eye(m) + A @ A.T / alpha**2
    variance = b @ np.linalg.solve(covariance, b) / m
    return {
        "gcv": gcv,
        "robust_gcv": gcv * (0.1 + 0.9 * np.trace(influence @ influence) / m),
        "quasi_optimality": np.linalg.norm(above - below),
        "creso": -(w @ w + (above @ above - below @ below) / (2 * h)),
        "evidence": -multivariate_normal(cov=variance * covariance).logpdf(b),
    }[name]


@pytest.mark.parametrize("name", ["gcv", "robust_gcv", "quasi_optimality", "creso", "evidence"])
def test_a_criterions_alpha_is_a_minimum_of_its_definition(name):
    A, b = ill_posed()
    alpha, status = choose(name, Decomposition(A).project(b))
    assert (status == Status.OK).all()
    for row, chosen in zip(b, alpha, strict=True):
        below, at, above = (by_definition(name, A, row, chosen * f) for f in (0.98, 1, 1.02))
        assert at < min(below, above)


def test_gcv_takes_the_lowest_of_its_minima():
    u, gradient = papers_solution(SAMPLES.points)
    exact = np.append(u, np.sum(gradient * SAMPLES.normals, axis=1))
    path = Decomposition(DISK).project(
        exact * np.random.default_rng(0).uniform(0.95, 1.05, (100, 120))
    )
    score, grid = CRITERIA["gcv"].score, path.svd.grid.alpha
    fine = score(path, path.filters(np.geomspace(grid[0], grid[-1], 5000)))
    dips = (fine[:, 1:-1] < fine[:, :-2]) & (fine[:, 1:-1] < fine[:, 2:])
    assert np.median(dips.sum(axis=1)) > 1
    ours = score(path, path.filters(choose("gcv", path).alpha[:, None]))[:, 0]
    assert (ours <= fine.min(axis=1) * (1 + 1e-4)).all()


def ratios_to_regtools(name):
    path = Decomposition(DISK).project(np.array([case["b"] for case in REGTOOLS]))
    path.noise_norm = np.array([case["noise_norm"] for case in REGTOOLS])
    return choose(name, path).alpha / [case["alpha"][name] for case in REGTOOLS]


@pytest.mark.parametrize("name", ["lcurve", "gcv", "discrepancy"])
def test_agrees_with_regularization_tools(name):
    np.testing.assert_allclose(ratios_to_regtools(name), 1, rtol=0.005)


def test_projected_corner_agrees_with_regularization_tools():
    np.testing.assert_allclose(ratios_to_regtools("lcurve_projected"), 1, rtol=0.12)


def test_an_optimum_at_an_end_of_the_range_has_a_status():
    A, b = ill_posed(draws=2)
    path = Decomposition(A).project(b)
    path.noise_norm = np.array([0, 1e3])
    assert list(choose("discrepancy", path).status) == [Status.AT_LOWER_END, Status.AT_UPPER_END]


def test_a_curve_without_a_corner_has_a_status():
    path = Decomposition(np.diag([2.0, 1.5, 1.0])).project(np.ones((1, 3)))
    assert choose("lcurve", path).status == Status.NO_OPTIMUM


@pytest.mark.parametrize("name", [name for name in CRITERIA if name != "oracle"])
def test_zero_exact_and_nan_data_do_not_pass_nan_off_as_the_best(name):
    A, b = ill_posed()
    path = Decomposition(A).project(np.array([0 * b[0], A[:, 0], np.nan * b[0], b[0]]))
    path.noise_norm = np.array([0, 0, 1, 7e-3])
    alpha, status = choose(name, path)
    assert np.isfinite(alpha[[0, 1, 3]]).all()
    assert status[0] != Status.OK and status[2] == Status.FAILED
