from dataclasses import replace

import numpy as np
import pytest
import trimesh
from helpers import measure, papers_solution, point_source

from mfs_cauchy import CauchyData, Circle, Domain, Mesh, Polygon, Sphere, reconstruct

DISK, RIM = Domain(Circle()), Circle().sample(90).points
EXACT = papers_solution(RIM)[0]


def assert_within_band(field, points, exact, largest_error):
    u, std = field.evaluate(points)
    assert np.abs(u - exact).max() < largest_error
    assert np.mean(np.abs(u - exact) <= 1.96 * std) >= 0.85


@pytest.mark.slow
def test_the_field_its_gradient_and_the_noise_are_recovered():
    data = measure()
    field = reconstruct(
        DISK, replace(data, dudn=data.dudn + 0.05 * np.random.default_rng(1).normal(size=200))
    )
    assert_within_band(field, RIM, EXACT, 0.3)
    inside = 0.7 * RIM
    gap = np.abs(field.gradient(inside) - papers_solution(inside)[1])
    assert np.mean(gap <= 1.96 * field.gradient_std(inside)) > 0.85
    slopes = [(field.u(inside + s) - field.u(inside - s)) / 2e-4 for s in 1e-4 * np.eye(2)]
    np.testing.assert_allclose(field.gradient(inside), np.transpose(slopes), atol=1e-5)
    assert np.median(field.noise["u"]) == pytest.approx(0.01, rel=0.15)
    assert np.median(field.noise["dudn"]) == pytest.approx(0.051, rel=0.15)
    assert not field.warnings


def transformed(scale=1.0, shift=(0, 0), degrees=0, gain=1.0, offset=0.0, order=slice(None)):
    """The answer to a problem with a hole in other coordinates and units, brought back."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))

    def moved(points):
        return scale * points @ [[cos, sin], [-sin, cos]] + shift

    def solution(points):
        return [
            a + b
            for a, b in zip(papers_solution(points), point_source((0.2, 0))(points), strict=True)
        ]

    outer, hole = Circle().sample(90).points, Circle(0.3, (0.2, 0.1)).sample(40).points
    domain = Domain(Polygon(moved(outer)), [Polygon(moved(hole))])
    data = measure(solution, Circle().sample(150, 0, 0.7))
    columns = moved(data.points), gain * data.u + offset, gain / scale * data.dudn
    field = reconstruct(domain, CauchyData(*(column[order] for column in columns)))
    u, std = field.evaluate(moved(np.vstack([outer, hole])))
    return (u - offset) / gain, std / abs(gain)


@pytest.fixture(scope="module")
def reference():
    return transformed()


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        {"shift": (1e4, -300)},
        {"scale": 1000},
        {"scale": 1e-6},
        {"gain": 1e-9},
        {"gain": -1e7},
        {"offset": 600},
        {"order": np.random.default_rng(0).permutation(150)},
    ],
    ids=lambda change: next(iter(change)),
)
def test_the_answer_is_invariant(change, reference):
    np.testing.assert_allclose(transformed(**change), reference, atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("degrees", [17, 200])
def test_rotation_changes_the_answer_by_less_than_its_uncertainty(degrees, reference):
    u, std = transformed(degrees=degrees)
    assert np.abs(u - reference[0]).max() < 0.5 * reference[1].max()
    assert std.max() == pytest.approx(reference[1].max(), rel=0.3)


@pytest.mark.slow
def test_exact_data_give_many_digits_and_no_warning():
    field = reconstruct(DISK, measure(noise=0))
    assert np.abs(field.u(RIM) - EXACT).max() < 1e-5
    assert not field.warnings


@pytest.mark.slow
@pytest.mark.parametrize("level", [0, 293.15])
def test_a_constant_is_reconstructed_as_one(level):
    field = reconstruct(DISK, CauchyData(measure().points, level, 0))
    np.testing.assert_allclose(field.evaluate(RIM), np.outer([level, 0], np.ones(90)), atol=1e-6)


@pytest.mark.slow
def test_potential_and_flux_may_be_measured_at_different_points():
    data, even = measure(), np.arange(200) % 2 == 0
    data = replace(data, u=np.where(even, data.u, np.nan), dudn=np.where(even, np.nan, data.dudn))
    assert_within_band(reconstruct(DISK, data), RIM, EXACT, 0.3)


@pytest.mark.slow
def test_stated_noise_weights_the_rows():
    std = np.where(np.arange(200) % 4, 0.3, 0.001)
    field = reconstruct(DISK, replace(measure(noise=std), u_std=std, dudn_std=std))
    assert_within_band(field, RIM, EXACT, 0.15)
    np.testing.assert_allclose(field.noise["u"], std, rtol=0.15)


@pytest.mark.slow
def test_stated_noise_that_is_too_low_warns_and_does_not_narrow_the_band():
    field = reconstruct(DISK, replace(measure(), u_std=0.001, dudn_std=0.001))
    assert "times the stated u_std" in field.warnings[0]
    assert_within_band(field, RIM, EXACT, 0.3)


@pytest.mark.slow
def test_a_broken_sensor_is_named_and_does_little_harm():
    data = measure()
    data.u[50] += 3
    field = reconstruct(DISK, data)
    assert [w for w in field.warnings if f"u at ({data.points[50, 0]:.7g}" in w]
    assert_within_band(field, RIM, EXACT, 0.3)


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["source inside", "sign of the flux"])
def test_data_that_no_layout_fits_give_a_warning(fault):
    solution = point_source((0.3, 0.2)) if fault == "source inside" else papers_solution
    data = measure(solution, Circle().sample(200))
    data = data if fault == "source inside" else replace(data, dudn=-data.dudn)
    assert any("no layout fits" in warning for warning in reconstruct(DISK, data).warnings)


def test_frames_are_fitted_each_to_its_own_data_with_gaps_and_scales():
    gains = np.array([1, -30, 0.01, 2, 0])[:, None]
    frames = [measure(seed=seed) for seed in range(5)]
    u, dudn = (gains * [getattr(frame, name) for frame in frames] for name in ("u", "dudn"))
    u[3, :40] = np.nan
    mean, std = reconstruct(DISK, CauchyData(frames[0].points, u, dudn)).evaluate(RIM)
    assert (np.abs(mean - gains * EXACT) <= 0.3 * np.abs(gains) + 1e-9).all()
    assert np.mean(np.abs(mean - gains * EXACT) <= 1.96 * std + 1e-9) > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("recipe", [{}, {"criterion": "evidence"}], ids=["auto", "plain"])
def test_an_insulated_wall_is_a_constraint(recipe):
    def exact(points):
        z = points @ (1, 1j)
        return 300 + np.real(z + 1 / z + 0.1j * (z**2 - z**-2))

    sensors, normals = Circle().sample(60)
    u = exact(sensors) + 0.01 * np.random.default_rng(0).normal(size=60)
    domain, hole = Domain(Circle(), [Circle(0.5)]), Circle(0.5).sample(50).points
    field = reconstruct(domain, CauchyData(sensors, u), insulated=True, **recipe)
    assert_within_band(field, hole, exact(hole), 0.1)
    assert np.abs(field.evaluate(sensors, normals)[0]).max() < 1e-4


def ring_with_a_wall(sign, count, **stated):
    """Zero flux (sign 1) or zero potential (−1) on the unit circle, known exactly."""

    def solution(points):
        z = points @ (1, 1j)
        u = z + sign / z + 0.2j * (z**3 - sign * z**-3)
        slope = 1 - sign / z**2 + 0.6j * (z**2 + sign * z**-4)
        return u.real, np.column_stack([slope.real, -slope.imag])

    data = replace(measure(solution, Circle().sample(count)), **stated)
    data = replace(data, dudn=0) if sign > 0 else replace(data, u=0)
    hole = Circle(0.6).sample(50).points
    return reconstruct(Domain(Circle(), [Circle(0.6)]), data), hole, solution(hole)[0]


@pytest.mark.slow
@pytest.mark.parametrize(("sign", "noisy"), [(1, "u"), (-1, "dudn")])
def test_one_exact_kind_does_not_turn_the_other_into_noise(sign, noisy):
    field, hole, exact = ring_with_a_wall(sign, 40)
    assert_within_band(field, hole, exact, 0.1)
    drawn = 0.01 * np.random.default_rng(0).standard_normal((2, 40))[int(noisy == "dudn")]
    assert np.median(field.noise[noisy]) == pytest.approx(drawn.std(), rel=0.2)
    assert not field.warnings


@pytest.mark.slow
def test_too_few_sensors_to_tell_signal_from_noise_ask_for_the_noise():
    assert "state dudn_std" in ring_with_a_wall(-1, 12)[0].warnings[0]
    assert_within_band(*ring_with_a_wall(-1, 12, u_std=0.001, dudn_std=0.01), 0.2)


@pytest.mark.slow(except_for=["4"])
@pytest.mark.parametrize("count", [4, 6, 8])
def test_a_few_evenly_spaced_sensors_that_a_layout_can_match_exactly(count):
    def solution(points):
        z = points @ (1, 1j)
        slope = -3 / z - 0.3 / z**2 + 0.2 + 0.2 * z - 0.2j / z**3
        u = -3 * np.log(z) + 0.3 / z + 0.2 * z + 0.1 * z**2 + 0.1j / z**2
        return u.real, np.column_stack([slope.real, -slope.imag])

    domain, hole = Domain(Circle(), [Circle(0.6)]), Circle(0.6).sample(50).points
    for seed in range(3):
        field = reconstruct(domain, measure(solution, Circle().sample(count), seed=seed))
        u, std = field.evaluate(hole)
        assert np.abs(u - solution(hole)[0]).max() < 0.5 and std.max() < 1


@pytest.mark.slow
def test_a_hidden_surface_is_recovered_in_three_dimensions():
    ball = trimesh.creation.icosphere(2, 0.5)
    domain = Domain(Sphere(), [Mesh(ball.vertices * (1, 0.8, 1.2), ball.faces)])
    solution = point_source((0.1, 0, 0.1))
    field = reconstruct(domain, measure(solution, Sphere().sample(150), 0.002))
    hidden = domain.holes[0].nodes
    assert_within_band(field, hidden, solution(hidden)[0], 0.15)


@pytest.mark.slow
def test_many_sensors_give_the_same_answer_in_panels_as_in_one_matrix(monkeypatch):
    data, points = measure(samples=Circle().sample(2000, 0, 0.5)), Circle().sample(50).points
    mean, std = reconstruct(Domain(Circle()), data).evaluate(points)
    monkeypatch.setattr("mfs_cauchy.reconstruction.auto.reduction.LEAST_ROWS", 10**6)
    dense_mean, dense_std = reconstruct(Domain(Circle()), data).evaluate(points)
    assert (np.abs(mean - dense_mean) < 0.02 * dense_std).all()
    np.testing.assert_allclose(std, dense_std, rtol=0.02)
