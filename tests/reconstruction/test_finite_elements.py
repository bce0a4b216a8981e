"""Data from a solver that shares nothing with ours."""

import numpy as np
import pytest
import skfem
from skfem.models import laplace

from mfs_cauchy import CauchyData, Circle, Domain, Polygon, reconstruct


def hole_radius(theta):
    return 0.5 + 0.08 * np.cos(3 * theta) + 0.05 * np.sin(2 * theta + 1) + 0.02 * np.cos(5 * theta)


@pytest.fixture(scope="module")
def solved():
    """u is set on the hole, and ∂u/∂n = −2u on the unit circle. Returns points and u on both."""
    rings, spokes = 60, 360
    theta, depth = 2 * np.pi * np.arange(spokes) / spokes, np.linspace(0, 1, rings)[:, None]
    z = (hole_radius(theta) * (1 - depth) + depth) * np.exp(1j * theta)
    index = np.arange(z.size).reshape(z.shape)
    turned = np.roll(index, -1, axis=1)
    quads = np.reshape([index[:-1], index[1:], turned[1:], turned[:-1]], (4, -1))
    mesh = skfem.MeshQuad(np.array([z.real.ravel(), z.imag.ravel()]), quads)
    element, outside = (
        skfem.ElementQuad1(),
        mesh.facets_satisfying(lambda x: np.hypot(*x) > 0.999, True),
    )
    cooling = skfem.BilinearForm(lambda u, v, _: 2 * u * v)
    matrix = laplace.assemble(skfem.Basis(mesh, element))
    matrix += cooling.assemble(skfem.FacetBasis(mesh, element, facets=outside))
    u = np.zeros(z.size)
    u[index[0]] = 3 + np.sin(theta) + 0.5 * np.cos(2 * theta)
    u = skfem.solve(*skfem.condense(matrix, x=u, D=index[0]))
    return [(mesh.p.T[ring], u[ring]) for ring in (index[0], index[-1, ::3])]


@pytest.mark.slow
def test_the_wall_of_an_irregular_hole_is_recovered_within_the_band(solved):
    (hole, truth), (sensors, u) = solved
    domain, covered = Domain(Circle(), [Polygon(hole)]), []
    for seed in range(5):
        noise = 1 + 0.01 * np.random.default_rng(seed).standard_normal((2, len(u)))
        field = reconstruct(domain, CauchyData(sensors, u * noise[0], -2 * u * noise[1]))
        mean, std = field.evaluate(hole)
        covered.append(np.abs(mean - truth) <= 1.96 * std)
        assert np.abs(mean - truth).max() < 0.15 * np.ptp(truth)
        assert 1.96 * std.max() < 0.25 * np.ptp(truth)
    assert np.mean(covered) >= 0.85
