"""Misplaced sensors, fill values, and known conditions that come as rows."""

import re

import numpy as np
import pytest
import trimesh

from mfs_cauchy import CauchyData, Domain, Mesh, Polygon, reconstruct
from mfs_cauchy.body.body import Body
from mfs_cauchy.experiment.experiment import Experiment
from mfs_cauchy.experiment.fills import fill_values

WALL = Domain(Polygon([(0, 0), (0.2, 0), (0.2, 0.03), (0, 0.03)]))
ENDS = [{"where": {"x": x}, "flux": 0} for x in (0, 0.2)]
OPTIONS = {"known": [*ENDS, {"where": {"y": 0}, "u": 290}], "conductivity": 1}
WAVE = np.pi / 0.1


def row(count, y):
    return np.column_stack([(np.arange(count) + 0.5) / count * 0.2, np.full(count, y)])


def temperature(points):
    x, y = points.T
    return 290 + 4000 * y + 30 * np.cos(WAVE * x) * np.sinh(WAVE * y)


def flux_error(field):
    face = row(40, 0.03)
    exact = -4000 - 30 * WAVE * np.cos(WAVE * face[:, 0]) * np.cosh(WAVE * 0.03)
    return np.linalg.norm(field.flux(face) - exact, axis=-1) / np.linalg.norm(exact)


def built(seed, offset, u_std):
    random, drawn = np.random.default_rng(seed), row(18, 0.022)
    u = temperature(drawn + random.normal(0, offset, drawn.shape)) + random.normal(0, 0.1, 18)
    return reconstruct(WALL, CauchyData(drawn, u, u_std=u_std), **OPTIONS)


@pytest.mark.slow
def test_stating_the_noise_does_no_harm_when_sensors_are_misplaced():
    stated, unstated = ([built(seed, 4e-4, std) for seed in range(5)] for std in (0.1, None))
    errors = [np.median([flux_error(field) for field in fields]) for fields in (stated, unstated)]
    assert errors[0] < 1.5 * errors[1] < 0.1
    offsets = [re.search(r"sensors about (\S+) from", " ".join(x.warnings))[1] for x in stated]
    assert np.median(np.array(offsets, float)) == pytest.approx(4e-4, rel=0.3)


@pytest.mark.slow
def test_sensors_in_their_places_keep_their_stated_noise():
    for field in (built(seed, 0, 0.1) for seed in range(5)):
        assert not field.warnings and field.noise["u"].max() < 0.15 and flux_error(field) < 0.02


def recording(frames=4):
    sensors = row(10, 0.022)
    return sensors, temperature(sensors) + np.random.default_rng(0).normal(0, 0.05, (frames, 10))


@pytest.mark.slow
@pytest.mark.parametrize("recipe", [{}, {"criterion": "evidence"}], ids=["auto", "plain"])
@pytest.mark.parametrize("fill", [-999, 9.9e37, -123456])
def test_fill_values_are_left_out_however_many_sensors_have_them(fill, recipe):
    sensors, u = recording()
    u[1, ::2] = fill
    field = reconstruct(WALL, CauchyData(sensors, u), **OPTIONS, **recipe)
    gaps = CauchyData(sensors, np.where(u == fill, np.nan, u))
    np.testing.assert_allclose(
        field.u(sensors), reconstruct(WALL, gaps, **OPTIONS, **recipe).u(sensors)
    )
    assert (field.suspect["u"] == (u == fill)).all() and f"{fill:.6g}" in " ".join(field.warnings)


@pytest.mark.parametrize(
    "readings",
    [
        [[998.2, 999.9, 1003.1]],
        [[20, 20, 20], [300.1, 300.2, 300.4]],
        [[0, 0, 300.1, 300.2]],
        [[-999, -500, 40, 700]],
    ],
)
def test_real_readings_are_no_fill_values(readings):
    assert not fill_values(np.array(readings, float), is_continuous=True).any()


@pytest.mark.slow(except_for=["-9999"])
@pytest.mark.parametrize("reading", [289.9, 0, -9999])
def test_a_frame_in_which_all_sensors_read_alike_spares_the_others(reading):
    sensors, u = recording()
    u[0] = reading
    field = reconstruct(WALL, CauchyData(sensors, u), **OPTIONS)
    assert flux_error(field)[1:].max() < 0.03
    if reading == 289.9:
        np.testing.assert_allclose(field.u(row(9, 0.03))[0], 289.9, atol=0.1)
    assert ("frame 1, so that result means nothing" in " ".join(field.warnings)) == (reading < 0)


def from_rows(domain, points, dudn, **stated):
    u = points[:, 0] + np.random.default_rng(0).normal(0, 0.01, len(points))
    return Experiment(Body(domain), CauchyData(points, u, dudn, **stated)).body


@pytest.mark.slow
@pytest.mark.parametrize("count", [30, 300, 3000])
@pytest.mark.parametrize("varies", [False, True])
def test_exact_rows_at_random_places_along_a_face_are_one_condition(count, varies):
    x = np.random.default_rng(count).uniform(0, 0.2, count)
    body = from_rows(WALL, np.column_stack([x, 0 * x]), varies * np.sin(9 * x), dudn_std=0)
    (condition,), nodes = body.conditions, body.nodes
    np.testing.assert_array_equal(condition.covers(nodes), nodes.normals[:, 1] < -0.99)


def test_evenly_spaced_rows_leave_a_gap_between_them_hidden():
    points = np.delete(row(40, 0), np.s_[17:23], axis=0)
    body = from_rows(WALL, points, np.zeros(34))
    below = body.hidden.points[body.hidden.points[:, 1] == 0, 0]
    np.testing.assert_allclose([below.min(), below.max()], [0.085, 0.115], atol=0.002)


def test_a_face_whose_exact_values_repeat_along_lines_is_one_condition():
    box = trimesh.creation.box(bounds=[(0, 0, 0), (1, 1, 1)])
    points = np.insert(np.mgrid[0.05:1:0.1, 0.05:1:0.1].reshape(2, -1).T, 2, 0, axis=1)
    body = from_rows(Domain(Mesh(box.vertices, box.faces)), points, 3 * points[:, 1], dudn_std=0)
    (condition,) = body.conditions
    face = body.nodes.select(condition.covers(body.nodes))
    assert face.sizes.sum() == pytest.approx(1, abs=0.02)
    np.testing.assert_allclose(condition.values(face)[0], 3 * face.points[:, 1], atol=0.03)
