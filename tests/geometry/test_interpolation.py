"""Values at points of a boundary, against the functions that they were taken from."""

import numpy as np
import pandas as pd
import pytest
import trimesh

from mfs_cauchy import Circle, Domain, Mesh, Polygon, Sphere
from mfs_cauchy.files.inputs.named import Resolver
from mfs_cauchy.geometry.interpolation import interpolant_on

CORNERS = np.array([(0, 0.02), (0, 0), (0.1, 0), (0.1, 0.02)])
WALL = Domain(Polygon(CORNERS.tolist()))
BOX = trimesh.creation.box(bounds=[(0, 0, 0), (1, 1, 0.02)])
PLATE = Domain(Mesh(BOX.vertices, BOX.faces))
ALONG = np.linspace(0, 1, 50)


def linear(points):
    return 300 + points @ [100, 5000, 7][: points.shape[1]]


def side(index, fractions=ALONG):
    return CORNERS[index] + np.outer(fractions, CORNERS[(index + 1) % 4] - CORNERS[index])


def on_circle(degrees):
    return np.c_[np.cos(np.radians(degrees)), np.sin(np.radians(degrees))]


def cap(count, start, stop):
    return Sphere().sample(count, start, stop).points


def grid(first, second, z=0.0):
    x, y = np.meshgrid(first, second)
    return np.c_[x.ravel(), y.ravel(), np.full(x.size, z)]


def test_it_is_linear_along_each_side_round_corners_and_in_any_order():
    points = np.random.default_rng(0).permutation(np.vstack([CORNERS, side(1, [0.01, 0.7])]))
    at = np.vstack([side(0), side(1), side(2)])
    np.testing.assert_allclose(interpolant_on(WALL, points, linear(points))(at), linear(at))


def test_a_kink_stays_a_kink_and_a_closed_curve_has_no_seam():
    angles = np.arange(10, 360, 20)
    found = interpolant_on(Domain(Circle()), on_circle(angles), np.abs(angles - 190.0))
    np.testing.assert_allclose(found(on_circle([0, 180, 195])), [170, 10, 5], atol=0.3)


@pytest.mark.parametrize(
    ("domain", "points", "covered", "uncovered"),
    [
        (Domain(Circle()), on_circle(np.arange(0, 271, 10)), on_circle([275]), on_circle([315])),
        (WALL, side(1, [0, 1]), side(1), side(3)),
        (WALL, side(1, ALONG[:25]), side(1, [0.49]), side(1, [0.55, 1])),
        (WALL, side(1, np.arange(0.05, 1, 0.1)), side(1), side(0, [0.3])),
        (WALL, side(1, np.r_[ALONG[:9], ALONG[-9:]]), side(1, [0.1]), side(1, [0.5])),
        (Domain(Circle(), [Circle(0.95)]), on_circle([0, 120, 240]), on_circle([60]), [[0.95, 0]]),
        (PLATE, grid(ALONG, ALONG), grid([0.5], [1]), grid([0.5], [0.5], 0.02)),
        (PLATE, grid(ALONG, ALONG[:25]), grid([0.5], [0.49]), grid([0.5], [0.6])),
        (
            PLATE,
            np.vstack([grid(ALONG, ALONG[:20]), grid(ALONG[:20], ALONG[20:])]),
            grid([0.3], [0.9]),
            grid([0.8], [0.8]),
        ),
        (Domain(Sphere()), cap(300, 0, 0.8), cap(20, 0, 0.8), cap(20, 0.97, 1)),
    ],
)
def test_it_is_nan_where_the_points_do_not_reach(domain, points, covered, uncovered):
    found = interpolant_on(domain, points, np.ones(len(points)))
    np.testing.assert_allclose(found(covered), 1)
    assert np.isnan(found(np.array(uncovered))).all()


@pytest.mark.slow
@pytest.mark.parametrize("counts", [(2, 2), (30, 30), (400, 11), (11, 400), (1000, 5), (150, 150)])
@pytest.mark.parametrize("is_centred", [False, True])
def test_any_grid_gives_its_own_face_of_a_thin_plate(counts, is_centred):
    def smooth(points):
        finer = points[:, np.argmax(counts)]
        return points[:, :2].sum(axis=1) + 0.1 * np.sin(3 * finer) * (max(counts) > 2)

    axes = [(np.arange(n) + 0.5) / n if is_centred else np.linspace(0, 1, n) for n in counts]
    below, above = grid(*axes), grid(*axes, 0.02)
    values = np.r_[smooth(below), smooth(above) + 50 * above[:, 0]]
    at = grid(*np.random.default_rng(0).uniform(0.01, 0.99, (2, 12)))
    found = interpolant_on(PLATE, np.vstack([below, above]), values)(at)
    np.testing.assert_allclose(found, smooth(at), atol=0.02)


@pytest.mark.slow
def test_rings_of_points_cover_a_cylinder():
    solid = trimesh.creation.cylinder(1, 4, sections=90)
    rings = np.vstack([np.c_[on_circle(np.arange(0, 360, 0.4)), [z] * 900] for z in (-2, 0, 2)])
    at = np.c_[0.999 * on_circle(np.arange(0, 360, 23)), np.linspace(-1.9, 1.9, 16)]
    found = interpolant_on(Domain(Mesh(solid.vertices, solid.faces)), rings, linear(rings))
    np.testing.assert_allclose(found(at), linear(at), rtol=1e-4)


def test_a_whole_fields_file_gives_only_its_points_on_the_boundary(tmp_path):
    points = grid(np.linspace(0, 0.1, 21), np.linspace(0, 0.02, 11))[:, :2]
    points[21:-21, 0] = 0.002 + 0.95 * points[21:-21, 0]
    table = pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "u": linear(points)})
    table.to_csv(tmp_path / "u.csv")
    (entry,) = Resolver(WALL, False).entries([{"u": str(tmp_path / "u.csv")}], "condition")
    np.testing.assert_allclose(entry["u"](*side(1).T), linear(side(1)))
