"""The errors, against integrals worked out by hand."""

import numpy as np
import pytest
from cases import study_of
from helpers import config, sweep

from mfs_cauchy import InputError
from mfs_cauchy.regularization.search import Status
from mfs_cauchy.scoring.truth import rms
from mfs_cauchy.sweep.plan import load_plan

ERRORS = ["rms_error", "flux_error", "interior_error"]
NO_SOURCES = {"N": None, "R": None, "delta": 0}
RING = {"holes": [{"shape": "circle", "radius": 0.1}]}


def scored(problem, module, folder, **returned):
    """The errors of a method that returns these expressions in x, y, nx and ny."""
    entries = ", ".join(f"{name!r}: [0 * x + {text}]" for name, text in returned.items())
    module(
        "def fit(points, normals):\n    x, y, nx, ny = *points.T, *normals.T\n"
        f"    return {{{entries}}}"
    )
    problem = {"measured": {"stop": 0.5}, "solution": {"term": "constant"}} | problem
    raw = config(problem, NO_SOURCES, methods="mine:fit", errors=ERRORS, draws=1)
    return sweep(raw, folder / "s").squeeze()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "off", "share"),
    [
        (RING, "np.hypot(x, y) < 0.5", 0.2 / 1.2),
        ({"outer": {"shape": "ellipse", "a": 3, "b": 0.5}}, "abs(x) > 2.7", 0.354**2),
    ],
    ids=["a small hole", "an ellipse's tips"],
)
def test_the_rms_error_weighs_by_length(problem, off, share, module, tmp_path):
    data = scored(problem, module, tmp_path, u=f"1 + 0.1 * ({off})")
    assert data.rms_error == pytest.approx(0.1 * np.sqrt(share), rel=0.005)


def test_each_error_of_a_linear_field_on_the_lower_half_circle(module, tmp_path):
    problem = {"solution": {"term": "linear", "direction": [0, 2]}, "conductivity": 3}
    data = scored(
        problem, module, tmp_path, u="2 * y + 0.1 * x", dudn="2 * ny + 0.1", u_std="0.025"
    )
    assert data.error == pytest.approx(0.05, rel=1e-3) == data.hidden_error
    assert data.rms_error == pytest.approx(0.05)
    assert data.interior_error == pytest.approx(0.05, rel=0.01)
    assert data.flux_error == pytest.approx(0.1 / np.sqrt(2))
    assert data.band_half_width == pytest.approx(1.96 * 0.025 / 2, rel=1e-3)
    assert data.coverage == pytest.approx(2 * np.arcsin(0.49) / np.pi, abs=0.005)


@pytest.mark.slow
def test_a_body_of_revolution_weighs_by_its_radius(module, tmp_path):
    cylinder = {
        "outer": {"shape": "polygon", "vertices": [[0, 0], [1, 0], [1, 1], [0, 1]]},
        "axisymmetric": True,
        "measured": {"where": {"y": 0}},
        "known": {"where": {"x": 1}, "flux": 0},
        "solution": {"conditions": {"u": 1}},
    }
    data = scored(cylinder, module, tmp_path, u="1 + 0.1 * x")
    # The mean of r² over a disk is 1/2, and along its radius 1/3.
    np.testing.assert_allclose([data.rms_error, data.interior_error], 0.1 / np.sqrt(2), rtol=0.02)


def test_a_field_that_vanishes_on_the_boundary_is_measured_by_its_size_inside(module, tmp_path):
    k = 2.404825557695773
    module(f"from scipy.special import j0\ndef mode(x, y):\n    return j0({k} * np.hypot(x, y))")
    problem = {"equation": {"kind": "helmholtz", "k": k}, "solution": "mine:mode"}
    grid = {"delta": 1e-6, "M": 120, "N": 40, "R": 2}
    data = sweep(config(problem | {"measured": {"stop": 0.6}}, grid, criteria="evidence"), tmp_path)
    assert 1e-6 < data.error.max() < 1e-3 and "its largest value inside" in data.notes
    assert data.solution_max == pytest.approx(1, rel=0.01)


def test_the_root_mean_square_does_not_depend_on_the_weights_scale():
    assert rms(np.array([1, 3]), np.array([50, 30])) == pytest.approx(2)


def test_an_unknown_error_is_refused():
    with pytest.raises(InputError, match="did you mean 'rms_error'"):
        load_plan(config(errors="rms_eror"))


@pytest.mark.slow
def test_a_measurements_error_and_heat_flow_for_a_field_known_by_hand(module, tmp_path):
    """The field is u = 400 + 5000 y, so 20 · 5000 W/m² enter through 0.1 m of the hot face."""
    module("""
def fit(points, normals, noise_norm):
    return {"u": [400 + 5e3 * points[:, 1]], "dudn": [5e3 * normals[:, 1]], "noise": noise_norm}""")
    raw = study_of("measurement", methods="mine:fit", draws=1)
    data = sweep(raw, tmp_path / "s").squeeze()
    u = np.loadtxt("data.csv", delimiter=",", skiprows=1)[:, -1]
    held = np.random.default_rng([0, 0]).permutation(16)[:3]
    assert data.error == pytest.approx(np.sqrt(np.mean((475 - u[held]) ** 2)) / u.std())
    assert data.hidden_heat_flow == pytest.approx(-1e4, rel=1e-3) and data.status == Status.OK
    assert data.noise == pytest.approx(0.1 * np.sqrt(13))
