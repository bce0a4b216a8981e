"""The Helmholtz equations, and the check that a user's function solves the problem's equation."""

import re

import numpy as np
import pytest
from helpers import config, sweep
from scipy import special

from mfs_cauchy import Circle, Domain, InputError, Polygon, Sphere
from mfs_cauchy.equations.helmholtz import WITH_WAVENUMBER
from mfs_cauchy.equations.solutions import sum_of_terms
from mfs_cauchy.equations.user_solutions import user_function
from mfs_cauchy.regularization.criteria import CRITERIA
from mfs_cauchy.sweep.cases.noise import unit_noise
from mfs_cauchy.sweep.plan import load_plan

K = 1.7
KERNELS = {
    ("helmholtz", 2): lambda r: 0.25j * special.hankel1(0, K * r),
    ("helmholtz", 3): lambda r: np.exp(1j * K * r) / (4 * np.pi * r),
    ("modified_helmholtz", 2): lambda r: special.kv(0, K * r) / (2 * np.pi),
    ("modified_helmholtz", 3): lambda r: np.exp(-K * r) / (4 * np.pi * r),
}
MOTZ = [[1, 0], [1, 1], [-1, 1], [-1, 0]]


def wave(kind="helmholtz", k=K, dimension=2, **problem):
    return {
        "equation": {"kind": kind, "k": k},
        "outer": {"shape": "circle" if dimension == 2 else "sphere"},
        "measured": {"stop": 0.5},
        "solution": {"term": "plane_wave", "direction": [3, 4, 0][:dimension]},
    } | problem


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "dimension"), KERNELS)
def test_a_study_matches_a_direct_computation(kind, dimension, tmp_path):
    data = sweep(config(wave(kind, K, dimension), {"alpha": 0.01}), tmp_path).squeeze()
    shape = Circle if dimension == 2 else Sphere
    (points, normals), sources = shape().sample(60, 0, 0.5), shape(3.2).sample(20).points
    rim = shape().sample(720 if dimension == 2 else 1500).points

    def basis(p):
        G = KERNELS[kind, dimension](np.linalg.norm(p[:, None] - sources, axis=2))
        return np.hstack([G.real, G.imag]) if kind == "helmholtz" else G

    def exact(p):
        return (np.cos if kind == "helmholtz" else np.exp)(K * (0.6 * p[:, 0] + 0.8 * p[:, 1]))

    h = 1e-5 * normals
    A, b = (
        np.concatenate([f(points), (f(points + h) - f(points - h)) / 2e-5]) for f in (basis, exact)
    )
    b *= 1 + 0.05 * unit_noise(0, range(2, 3), 120, "uniform")[0]
    w = np.linalg.solve(A.T @ A + 1e-4 * np.eye(A.shape[1]), A.T @ b)
    error = np.abs(basis(rim) @ w - exact(rim)).max() / np.abs(exact(rim)).max()
    assert data.error_at_alpha[2] == pytest.approx(error, rel=1e-5)


@pytest.mark.parametrize(("kind", "dimension"), KERNELS)
def test_a_source_follows_the_equation(kind, dimension):
    term = {"term": "source", "at": [2] + [0] * (dimension - 1)}
    points = np.random.default_rng(0).uniform(-1, 1, (9, dimension))
    u, gradient = sum_of_terms([term], WITH_WAVENUMBER[kind](K))(points)

    def exact(p):
        G = KERNELS[kind, dimension](np.linalg.norm(p - term["at"], axis=1)).real
        return {2: -2, 3: 4}[dimension] * np.pi * G

    slopes = [(exact(points + h) - exact(points - h)) / 2e-6 for h in 1e-6 * np.eye(dimension)]
    np.testing.assert_allclose(u, exact(points))
    np.testing.assert_allclose(gradient, np.transpose(slopes), atol=1e-8)


@pytest.mark.slow
def test_a_plane_wave_is_recovered_at_every_kind_of_resonance(tmp_path):
    of_disk = [special.jn_zeros(0, 1)[0], special.jnp_zeros(1, 1)[0]]
    of_sources = [special.yn_zeros(0, 2)[1] / 3.2, special.jn_zeros(0, 2)[1] / 3.2]
    grid = {"k": of_disk + of_sources, "delta": [0, 1e-4], "M": 200, "N": 30}
    error = sweep(config(wave(k="$k"), grid, criteria="evidence"), tmp_path / "disk").error
    assert error.sel(delta=0).max() < 1e-5 and error.max() < 0.02
    grid = {"k": [np.pi, np.pi / 2], "delta": 0, "M": 400, "N": 150, "R": 3}  # cos(3π/2) = 0
    raw = config(wave(k="$k", dimension=3, measured={}), grid, criteria="evidence", draws=1)
    assert sweep(raw, tmp_path / "ball").error.max() < 1e-4


@pytest.mark.parametrize("kind", WITH_WAVENUMBER)
def test_every_criterion_and_a_rule_work(kind, module, tmp_path):
    module("def rule(noise_norm, **others):\n    return noise_norm / 30")
    criteria = [*CRITERIA, "mine:rule"]
    data = sweep(config(wave(kind), {"delta": 1e-3}, criteria=criteria), tmp_path / "s")
    median = data.error.median("draw").squeeze()
    assert data.error.notnull().all() and median.sel(criterion="oracle") == median.min()
    assert median.sel(criterion=["evidence", "discrepancy", "mine:rule"]).max() < 0.1


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (config(wave(), criteria="auto"), "s.criteria: `auto` is for Laplace's equation"),
        (
            config(wave(), figures={"f": {"kind": "solution", "criteria": "auto"}}),
            "f.criteria: `auto` is for Laplace's equation",
        ),
        (
            config(wave(known={"start": 0.5, "stop": 0.6, "u": "exact"})),
            "p.known: known conditions are for Laplace's equation",
        ),
        (
            {"measurements": {"m": {"data": "d", "boundaries": "b", "equation": "helmholtz"}}},
            "m.equation: measurements are solved with Laplace's equation",
        ),
        (config(wave(solution={"term": "exp_cos"})), "exp_cos is harmonic, and does not solve"),
        (config(wave(equation="laplace")), "a plane wave needs an `equation`"),
        (config(wave(equation="helmholtz")), "p.equation: needs its wavenumber"),
        (config(wave(kind="laplace")), "equation.k: Laplace's equation has no k"),
        (config(wave(k="$k"), {"k": [1, 0]}), "should be greater than 0, not 0 (at k = 0)"),
        (config(wave(solution={"term": "plane_wave", "direction": [0, 0]})), "cannot be zero"),
        (config(wave(), {"N": 1001}), "the limit of 1,000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_does_not_go_with_an_equation_is_refused(raw, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_plan(raw)


@pytest.mark.parametrize(
    ("formula", "equation", "message"),
    [
        ("np.sin(x) * np.sin(y)", None, "is not harmonic"),
        ("300 + x + 0.01 * (x**2 + y**2) * x * y", None, "is not harmonic"),
        ("np.sin(x) * np.sin(y)", ("helmholtz", 2**0.5), None),
        ("np.sin(x) * np.sin(y)", ("helmholtz", 1.42), r"does not solve Δu \+ k²u"),
        ("np.sin(x) * np.sin(y)", ("modified_helmholtz", 2**0.5), "does not solve Δu − k²u"),
        ("np.exp(x) * np.cos(y)", ("helmholtz", 1), "does not solve"),
        ("np.cos(40 * x)", ("helmholtz", 40), None),
        ("np.cosh(12 * y)", ("modified_helmholtz", 12), None),
        ("((x + 1j * y) ** 40).real", None, None),
        ("1e6 + 1e-2 * x * y", None, None),
        ("(np.exp(x) * np.cos(y)).round(7)", None, None),
        ("np.log(np.hypot(x - 1.01, y))", None, None),
        ("np.log(np.hypot(x - 0.3, y))", None, "breaks Green's identity"),
        ("np.exp(x) * np.cos(y), 0 * x, 0 * y", None, "breaks Green's identity"),
        ("np.cos(x), np.sin(x), 0 * y", ("helmholtz", 1), "breaks Green's identity"),
        ("np.where(np.hypot(x, y) < 0.5, np.nan, x)", None, "is not finite at"),
    ],
)
def test_a_function_must_solve_the_problems_equation(formula, equation, message, module):
    module(f"def u(x, y):\n    return {formula}")
    raw = config((wave(*equation) if equation else {}) | {"solution": "mine:u"})
    if message is None:
        assert load_plan(raw).chunks["s"]
    else:
        with pytest.raises(InputError, match=f"p.solution: the function {message}"):
            load_plan(raw)


@pytest.mark.slow
@pytest.mark.parametrize("angle", ["np.arctan2(y, x)", "np.where(y < 0, np.nan, np.arctan2(y, x))"])
def test_a_branch_cut_on_the_boundary_is_taken_and_has_its_flux(angle, module):
    module(f"def u(x, y):\n    return np.sqrt(np.hypot(x, y)) * np.cos({angle} / 2)")
    load_plan(config({"outer": {"shape": "polygon", "vertices": MOTZ}, "solution": "mine:u"}))
    domain = Domain(Polygon(MOTZ))
    points = domain.sample(0, 720).points
    slope = 0.5 / np.sqrt(points[:, 0] + 1j * points[:, 1])
    gradient = user_function("mine:u", None, domain)(points)[1]
    np.testing.assert_allclose(gradient, np.column_stack([slope.real, -slope.imag]), atol=1e-5)
