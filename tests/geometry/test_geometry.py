import numpy as np
import pytest
import trimesh

from mfs_cauchy import CassiniOval, Circle, Domain, Ellipse, InputError, Mesh, Polygon, Sphere
from mfs_cauchy.body.body import Body
from mfs_cauchy.body.space import Space
from mfs_cauchy.geometry.sources import place_sources
from mfs_cauchy.reconstruction.auto.priors.catalogue import catalogue
from mfs_cauchy.reconstruction.shells import Shells

L_SHAPE = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]
TORUS = trimesh.creation.torus(1, 0.4, 48, 24)


def in_torus(points):
    return np.hypot(np.hypot(*points.T[:2]) - 1, points[:, 2]) < 0.385


@pytest.mark.parametrize(
    ("boundary", "volume"),
    [
        (Circle(2, (5, 1)), 4 * np.pi),
        (Polygon(L_SHAPE), 3),
        (Polygon(L_SHAPE[::-1] + L_SHAPE[-1:]), 3),
        (Sphere(2), 32 * np.pi / 3),
        (Mesh(TORUS.vertices, TORUS.faces[:, ::-1]), TORUS.volume),
    ],
)
def test_samples_and_normals_satisfy_the_divergence_theorem(boundary, volume):
    points, normals = boundary.sample(4000)
    flux = boundary.measure * np.mean(np.sum((points - boundary.centroid) * normals, axis=1))
    assert flux / boundary.dimension == pytest.approx(volume, rel=0.02)


def test_cassini_oval_meets_its_definition_and_its_normals_are_the_gradient():
    points, normals = CassiniOval(1, 1.01).sample(50)
    left, right = points + (1, 0), points - (1, 0)
    a, b = (np.sum(v**2, axis=1, keepdims=True) for v in (left, right))
    np.testing.assert_allclose(a * b, 1.01**4)
    gradient = left * b + right * a
    np.testing.assert_allclose(
        normals * np.linalg.norm(gradient, axis=1)[:, None], gradient, atol=1e-12
    )


def test_points_are_at_the_papers_angles():
    angles = np.angle(Circle().sample(6, 0, 0.25).points @ (1, 1j))
    np.testing.assert_allclose(angles, 2 * np.pi * np.arange(6) / 24 + np.pi / 24)
    outer, inner = place_sources(Domain(Circle(), [Circle(0.5)]), 30, 3.2, 0.2)
    turns = np.exp(2j * np.pi * np.arange(15) / 15 + 1j * np.pi / 15)
    np.testing.assert_allclose([outer @ (1, 1j), inner @ (1, 1j)], [3.2 * turns, 0.2 * turns])


def test_an_outline_of_a_curve_gives_the_curves_normals():
    outline = Polygon(Ellipse(2, 1).sample(120).points)
    points, normals = Ellipse(2, 1).sample(47)
    np.testing.assert_allclose(outline.nearest(points).normals, normals, atol=5e-3)


def test_a_rectangle_keeps_its_flat_sides():
    found = Polygon([(0, 0), (4, 0), (4, 1), (0, 1)]).nearest(
        np.array([(0.1, 0), (4, 0.9), (4, 1.0)])
    )
    np.testing.assert_allclose(found.normals[:2], [(0, -1), (1, 0)], atol=1e-12)
    assert list(found.at_corner) == [False, False, True]


def test_a_mesh_is_mended_from_loose_triangles_facing_both_ways():
    box = trimesh.creation.box((2, 2, 20))
    loose = np.arange(36).reshape(12, 3)
    loose[::3] = loose[::3, ::-1]
    mesh = Mesh(box.triangles.reshape(-1, 3), loose)
    found = mesh.nearest(np.array([(1.5, 0.2, 9.0), (0.1, -0.7, -3)]))
    assert len(mesh.nodes) == 8
    np.testing.assert_allclose(found.distance, [0.5, -0.3])
    np.testing.assert_allclose(found.normals, [(1, 0, 0), (0, -1, 0)], atol=1e-9)


def test_every_source_of_auto_stays_outside_a_non_convex_domain():
    torus = Mesh(TORUS.vertices, TORUS.faces)
    for domain, in_domain in [
        (Domain(torus), in_torus),
        (Domain(Sphere(2), [torus]), lambda p: ~in_torus(p) & (np.linalg.norm(p, axis=1) < 2)),
        (Domain(Polygon(L_SHAPE)), lambda p: (p > 0).all(1) & (p < 2).all(1) & (p < 1).any(1)),
    ]:
        priors = catalogue(Shells(Space(Body(domain))), domain.outer.nodes[:2])
        blocks = priors.outer + priors.inner + [detail.basis for detail in priors.details]
        sources = np.vstack([block.sources[0].points for block in blocks])
        assert (domain.nearest(sources)[0].distance > 0).all()
        assert in_domain(sources).mean() < 0.01  # the formula and the facets differ a little


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Polygon([(0, 0), (1, 1), (1, 0), (0, 1)]), r"crosses itself at \(0.5, 0.5\)"),
        (lambda: Polygon([(0, 0), (1, 1), (0, 0)]), "three distinct vertices"),
        (lambda: Mesh(TORUS.vertices, TORUS.faces[1:]), "not closed: 3 edges"),
        (lambda: CassiniOval(1, 0.9), "b must exceed a"),
        (lambda: Domain(Circle(0.5), [Circle()]), "outer boundary comes first"),
        (lambda: Domain(Circle(), [Circle(0.5, (0.6, 0))]), "hole 1 does not lie inside"),
        (lambda: Domain(Circle(), [Circle(0.5), Circle(0.1)]), "hole 1 and hole 2 overlap"),
        (lambda: Domain(Sphere(), [Circle(0.5)]), "is 2D"),
        (lambda: Domain(Circle()).checked(np.empty((0, 2))), "there are no points"),
    ],
)
def test_bad_geometry_is_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()
