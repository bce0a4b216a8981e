from dataclasses import replace

import numpy as np
import pytest
from helpers import cauchy_matrix, kernel, measure, papers_solution

import mfs_cauchy
from mfs_cauchy import CauchyData, Circle, Domain, InputError, Polygon, reconstruct

DISK, RIM, DATA = Domain(Circle()), Circle().sample(90).points, measure()


def test_the_public_names_are_these_and_all_exist():
    public = "CassiniOval CauchyData Circle Domain Ellipse Field InputError Mesh Polygon Sphere"
    assert mfs_cauchy.__all__ == [*public.split(), "plot_field", "reconstruct"]
    assert [getattr(mfs_cauchy, name).__name__ for name in mfs_cauchy.__all__] == mfs_cauchy.__all__


def test_the_papers_recipe_is_plain_tikhonov():
    sources = Circle(3.2).sample(28).points
    stacked = np.vstack([cauchy_matrix(DATA.points, DATA.points, sources), 2e-3 * np.eye(28)])
    w = np.linalg.lstsq(stacked, np.concatenate([DATA.u, DATA.dudn, np.zeros(28)]))[0]
    field = reconstruct(DISK, replace(DATA, normals=DATA.points), alpha=2e-3, N=28, R=3.2)
    np.testing.assert_allclose(field.u(RIM), kernel(RIM, sources) @ w, atol=1e-9)


def test_exact_data_converge_geometrically_in_N():
    data = measure(samples=Circle().sample(200), noise=0)
    data = replace(data, normals=data.points)
    fields = [reconstruct(DISK, data, alpha=0, N=N, R=3.2) for N in (8, 16, 24, 32)]
    errors = [np.abs(field.u(RIM) - papers_solution(RIM)[0]).max() for field in fields]
    assert (np.diff(np.log10(errors)) < -2).all() and errors[-1] < 1e-11


@pytest.mark.slow
def test_flux_at_a_corner_is_left_out_with_a_warning():
    square = Polygon([(0, 0), (1, 0), (1, 1), (0, 1)])
    points, normals = square.sample(80)
    data = measure(samples=(np.vstack([points, (1, 1)]), np.vstack([normals, (1, 0)])), noise=1e-3)
    field = reconstruct(Domain(square), data)
    assert "at corners" in field.warnings[0] and np.isnan(field.residuals["dudn"][-1])


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (replace(DATA, u=DATA.u[1:]), {}, "u has the shape"),
        (replace(DATA, normals=-DATA.points), {}, "point 0: the normal .* does not point out"),
        (replace(DATA, u_std=-1), {}, "u_std is negative"),
        (replace(DATA, u_std=[1] * 199 + [np.nan]), {}, "point 199: u_std is missing"),
        (CauchyData(DATA.points, None, DATA.dudn), {}, "u has 0 value"),
        (DATA, {"insulated": True}, "needs a hole"),
        (DATA, {"criterion": "oracle"}, "needs the exact solution"),
        (DATA, {"criterion": "lcurv"}, "did you mean 'lcurve'"),
        (DATA, {"criterion": "discrepancy"}, "needs u_std"),
        (DATA, {"criterion": "auto", "N": 30}, "picks alpha, N"),
        (DATA, {"criterion": "gcv", "alpha": 1}, "not both"),
        (DATA, {"R": 0.9}, "inside the domain"),
    ],
)
def test_bad_arguments_are_refused(data, options, message):
    with pytest.raises(InputError, match=message):
        reconstruct(DISK, data, **options)
