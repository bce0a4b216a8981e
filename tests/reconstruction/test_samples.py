"""Whole fields from the posterior, against the bands that come from its moments."""

import tracemalloc
from functools import cache

import builds
import numpy as np
import pytest
from helpers import measure, point_source

from mfs_cauchy import CauchyData, Circle, Domain, InputError, Sphere, reconstruct
from mfs_cauchy.reconstruction import solver

DISK, HIDDEN = Domain(Circle()), Circle().sample(30, 0.5, 1).points
FACE = np.linspace((0.0005, 0.02), (0.0995, 0.02), 100)
TABLE = {"u": [[300, 18], [500, 24]]}


def recording(frames):
    u = builds.temperature(builds.SENSORS) + np.random.default_rng(0).normal(0, 0.1, (frames, 16))
    return CauchyData(builds.SENSORS, u, u_std=0.1, u_offset_std=0.3)


@cache
def case(name):
    if name in ("wall", "tolerances", "recipe"):
        options = {"criterion": "evidence"} if name == "recipe" else {}
        return builds.built(0, name != "wall", **options), FACE
    if name == "table":
        body = {"known": builds.known(), "conductivity": TABLE, "conductivity_std": 0.5}
        return reconstruct(builds.DOMAIN, recording(2), **body), FACE
    if name == "sphere":
        data = measure(point_source((0, 0, -2.5)), Sphere().sample(150, 0, 0.5), 0.002)
        return reconstruct(Domain(Sphere()), data, conductivity=2), Sphere().sample(30).points
    data = CauchyData(measure().points, measure().u) if name == "blind" else measure()
    return reconstruct(DISK, data, conductivity=2), HIDDEN


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["wall", "tolerances", "recipe", "table", "disk", "sphere", "blind"]
)
def test_they_have_the_fields_mean_and_spread(name):
    field, points = case(name)
    samples = field.samples(8000)
    for quantity in ("u", "flux", "gradient"):
        values = getattr(samples, quantity)(points)
        mean, std = (getattr(field, quantity + end)(points) for end in ("", "_std"))
        assert values.shape == (8000, *mean.shape)
        np.testing.assert_allclose(values.std(axis=0), std, rtol=0.1)
        assert np.abs((values.mean(axis=0) - mean) / std).max() < 0.06


@pytest.mark.slow
@pytest.mark.parametrize("name", ["wall", "tolerances", "recipe"])
def test_their_errors_are_correlated_as_the_heat_flows_band_says(name):
    field, points = case(name)
    flows = field.samples(4000).flux(points).mean(axis=1) * builds.LENGTH
    hidden = field.to_dataset().sel(part="outer boundary, hidden part")
    np.testing.assert_allclose(flows.std(), hidden.heat_flow_std, rtol=0.1)
    assert abs(flows.mean() - hidden.heat_flow) < 0.1 * hidden.heat_flow_std


@pytest.mark.slow(except_for=["blind"])
@pytest.mark.parametrize("name", ["tolerances", "table", "blind"])
def test_a_sample_is_one_field_in_every_call(name):
    field, points = case(name)
    samples, many = field.samples(5, seed=3), np.repeat(points, 40, axis=0)
    u, size = samples.u(points), field.u_std(points).max()
    np.testing.assert_allclose(samples.u(many[::-1])[..., ::-40], u, atol=1e-6 * size)
    np.testing.assert_array_equal(field.samples(5, seed=3).u(points), u)
    assert np.abs(field.samples(5, seed=4).u(points) - u).max() > 0.1 * size
    if name != "table":  # there it holds to first order
        inner, step = 0.95 * points[5:-5], np.array([0, 1e-5 * field.domain.outer.radius])
        differences = (samples.u(inner + step) - samples.u(inner - step)) / (2 * step[1])
        atol = 0.05 * field.gradient_std(inner).max()
        np.testing.assert_allclose(samples.gradient(inner)[..., 1], differences, atol=atol)


@pytest.mark.slow
def test_frames_share_the_errors_of_inputs_and_no_others(monkeypatch):
    monkeypatch.setattr(solver, "KEPT_FRAMES", 0)  # as in a long recording
    field = reconstruct(builds.DOMAIN, recording(12), known=builds.known(), conductivity=20)
    u = field.samples(3000).u([(0.05, 0.02), (0.05, 0.015)])
    np.testing.assert_allclose(u.std(axis=0), field.u_std([(0.05, 0.02), (0.05, 0.015)]), rtol=0.1)
    covariance = np.cov(u[..., 1].T)
    np.testing.assert_allclose(covariance[~np.eye(12, dtype=bool)], 0.3**2, rtol=0.1)
    assert 0.02 < np.std(u[:, 0, 1] - u[:, 1, 1]) < 0.2


@pytest.mark.slow
def test_memory_goes_with_what_is_asked_for():
    body = {"known": builds.known(), "conductivity": 20, "criterion": "evidence"}
    field = reconstruct(builds.DOMAIN, recording(300), **body)
    tracemalloc.start()
    u = field.samples(2000).u([(0.05, 0.02)])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert u.shape == (2000, 300, 1) and peak < 5 * u.nbytes


def test_bad_requests_are_refused():
    field = case("disk")[0]
    for arguments in [(0,), (2.5,), (10**6,), (5, -1), (5, None)]:
        with pytest.raises(InputError, match="must be a whole number"):
            field.samples(*arguments)
    with pytest.raises(InputError, match="past the limit"):
        field.samples(100_000).u(np.zeros((3000, 2)))
    with pytest.raises(InputError, match="not in the domain"):
        field.samples(2).u([(2, 0)])
    with pytest.raises(InputError, match="needs the conductivity"):
        reconstruct(DISK, measure(), alpha=0.1).samples(2).flux(HIDDEN)
    assert np.isnan(field.samples(2).flux([(0, 0)])).all()
