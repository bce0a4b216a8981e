import numpy as np
import pytest
from helpers import kernel

from mfs_cauchy import Circle, Domain
from mfs_cauchy.equations.solutions import TERMS, sum_of_terms
from mfs_cauchy.equations.user_solutions import user_function


def scattered(dimension):
    random = np.random.default_rng(0)
    return random.uniform(-1, 1, (9, dimension)), 3 + random.uniform(-1, 1, (5, dimension))


def laplacian(function, points, h=1e-3):
    steps = h * np.eye(points.shape[1])
    return (
        sum(function(points + s) - 2 * function(points) + function(points - s) for s in steps)
        / h**2
    )


@pytest.mark.parametrize("dimension", [2, 3])
def test_kernel_derivative_matches_finite_differences(dimension):
    points, sources = scattered(dimension)
    along, h = np.random.default_rng(1).normal(size=points.shape), 1e-5
    differences = (kernel(points + h * along, sources) - kernel(points - h * along, sources)) / (
        2 * h
    )
    np.testing.assert_allclose(kernel(points, sources, along), differences, atol=1e-10)


@pytest.mark.parametrize("dimension", [2, 3])
def test_kernel_is_harmonic(dimension):
    points, sources = scattered(dimension)
    assert np.abs(laplacian(lambda p: kernel(p, sources), points)).max() < 1e-7


def test_kernel_has_the_textbook_scale():
    assert kernel(np.array([[np.e, 0]]), np.zeros((1, 2))) == pytest.approx(-1 / (2 * np.pi))
    assert kernel(np.array([[2.0, 0, 0]]), np.zeros((1, 3))) == pytest.approx(1 / (8 * np.pi))


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("name", [name for name in TERMS if name != "plane_wave"])
def test_terms_are_harmonic_and_have_the_right_gradient(name, dimension):
    offered = {"at": [3] * dimension, "direction": [1, 2, 3][:dimension], "degree": 4, "phase": 1}
    arguments = {key: offered[key] for key in offered if key in TERMS[name].__annotations__}
    solution = sum_of_terms([{"term": name, "scale": 2, **arguments}])
    points = scattered(dimension)[0]
    assert np.abs(laplacian(lambda p: solution(p)[0], points)).max() < 1e-4
    steps = 1e-6 * np.eye(dimension)
    slopes = [(solution(points + s)[0] - solution(points - s)[0]) / 2e-6 for s in steps]
    np.testing.assert_allclose(solution(points)[1], np.transpose(slopes), atol=1e-7)


def test_a_users_function_is_differentiated_to_many_digits():
    points = scattered(2)[0] + 2
    _, gradient = user_function("numpy:arctan2", None, Domain(Circle(1.5, (2, 2))))(points)
    exact = points[:, ::-1] * (1, -1) / np.sum(points**2, axis=1, keepdims=True)
    np.testing.assert_allclose(gradient, exact, atol=1e-11)
