"""Known conditions, buried sensors and bodies of revolution, against exact solutions."""

from dataclasses import replace

import block
import numpy as np
import plate
import pytest
import trimesh
from helpers import config, kernel, measure, papers_solution, sweep
from scipy.special import i0, i1
from walls import WALLS

from mfs_cauchy import CauchyData, Circle, Domain, InputError, Mesh, Polygon, reconstruct
from mfs_cauchy.body import collocation
from mfs_cauchy.body.body import Body
from mfs_cauchy.equations.laplace import RINGS
from mfs_cauchy.experiment.experiment import Experiment
from mfs_cauchy.files.outputs.datasets import result_dataset
from mfs_cauchy.reconstruction.quantities.flows import heat_flows
from mfs_cauchy.sweep.plan import load_plan

PLATE = Domain(Polygon([(0, 0), (1, 0), (1, 0.25), (0, 0.25)]))
SIDES = [{"where": {"x": 0}, "flux": 0}, {"where": {"x": 1}, "flux": 0}]
KNOWN = [*SIDES, {"where": {"y": 0}, "h": 6, "ambient": 20}]
TOP, BURIED = np.linspace((0.01, 0.25), (0.99, 0.25), 50), np.linspace((0.03, 0.2), (0.97, 0.2), 14)


def cooled(points):
    """Meets KNOWN with a conductivity of 2. Returns u and ∂u/∂y."""
    x, y, k = *points.T, np.pi
    u = 20 + 10 * (1 + 3 * y) + np.cos(k * x) * (np.cosh(k * y) + 3 / k * np.sinh(k * y))
    return u, 30 + np.cos(k * x) * (k * np.sinh(k * y) + 3 * np.cosh(k * y))


def noisy(values, level=0.01):
    return values + level * np.random.default_rng(0).standard_normal(np.shape(values))


@pytest.mark.slow
@pytest.mark.parametrize("recipe", [{}, {"criterion": "evidence"}], ids=["auto", "plain"])
def test_buried_sensors_and_conditions_give_the_hot_flux_and_the_heat_flow(recipe):
    data = CauchyData(BURIED, noisy(cooled(BURIED)[0]))
    field = reconstruct(PLATE, data, known=KNOWN, conductivity=2, **recipe)
    np.testing.assert_allclose(field.flux(TOP), -2 * cooled(TOP)[1], rtol=0.03)
    back = TOP * (1, 0)
    np.testing.assert_allclose(field.flux(back), 6 * (field.u(back) - 20), rtol=1e-4)
    flows = heat_flows(field)
    np.testing.assert_allclose(flows.outward[0], [0, 60, -60], rtol=2e-3)
    assert abs(flows.outward[0, 1] - 60) < 3 * flows.std[0, 1] < 0.2 and not field.warnings


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_small_wall_far_from_the_origin_keeps_its_answer():
    corners, origin = np.array([(0, 0), (0.1, 0), (0.1, 0.02), (0, 0.02)]), (1000, 5000)
    known = [{"where": {"x": x}, "flux": 0} for x in (1000, 1000.1)]
    known.append({"where": {"y": 5000}, "h": 2000, "ambient": 20})
    data = CauchyData(BURIED * (0.1, 0.075) + origin, noisy(np.full(14, 145.0)))
    field = reconstruct(Domain(Polygon(corners + origin)), data, known=known, conductivity=20)
    np.testing.assert_allclose(field.flux(TOP * (0.1, 0.08) + origin), -1e5, rtol=0.01)


@pytest.mark.slow
def test_units_and_offsets_change_nothing():
    u = noisy(cooled(BURIED)[0])
    here = reconstruct(PLATE, CauchyData(BURIED, u), known=KNOWN, conductivity=2)
    known = [{"where": {"x": x}, "flux": 0} for x in (500, 1500)]
    known.append({"where": {"y": 500}, "h": 6e-6, "ambient": 293.15})
    plate = Domain(Polygon(1000 * PLATE.outer.nodes + 500))
    data = CauchyData(1000 * BURIED + 500, u + 273.15)
    there = reconstruct(plate, data, known=known, conductivity=2e-3)
    assert (
        np.abs(there.u(1000 * TOP + 500) - 273.15 - here.u(TOP)).max() < 0.1 * here.u_std(TOP).min()
    )


@pytest.mark.parametrize("name", list(WALLS)[:5])
@pytest.mark.slow
def test_the_flux_is_within_twice_the_error_of_the_best_tikhonov_on_finite_elements(name):
    errors, covered, peers, _, _ = zip(*(WALLS[name].compare(s) for s in range(4)), strict=True)
    assert np.median(errors) <= 2 * np.median(peers) and np.mean(covered) >= 0.85


@pytest.mark.slow
def test_the_plate_is_the_same_with_rows_as_with_known_conditions():
    rows, known = (
        np.array([plate.score(2.5, 1, s, how) for s in range(4)]) for how in (True, False)
    )
    np.testing.assert_allclose(rows, known, atol=0.01)
    assert np.median(known[:, 0]) < 0.05 and known[:, 1].mean() > 0.85 and not known[:, 2].any()


@pytest.mark.slow
def test_a_box_of_eight_vertices_gets_results_on_the_face_that_is_sought():
    box = trimesh.creation.box(bounds=[(0, 0, 0), (0.1, 0.08, 0.02)])
    sensors = block.lattice((4, 4), 0.015)
    domain = Domain(Mesh(box.vertices, box.faces))
    data = CauchyData(sensors, noisy(np.full(16, 425.0)))
    field = reconstruct(domain, data, known=block.KNOWN, conductivity=20)
    result = result_dataset(field, None, None)
    np.testing.assert_array_equal(result.x[:8], box.vertices[:, 0])
    face = result.flux[result.nz > 0.99]
    assert len(face) > 100 and np.median(np.abs(face + 1e5)) < 1e3


@pytest.mark.slow
def test_a_block_in_three_dimensions():
    scores = block.score(3)
    assert scores["flux error"] < 0.01 and scores["flux coverage"] > 0.85 and not scores["warnings"]


def test_the_ring_kernel_is_the_mean_over_a_ring_of_point_sources():
    points, along = np.array([(0, 0.3), (1e-7, 1), (0.8, -0.2)]), np.tile((0.6, 0.8), (3, 1))
    angle = 2 * np.pi * np.arange(400) / 400
    for radius in (0, 0.5):
        ring = np.column_stack([radius * np.cos(angle), np.full(400, 0.1), radius * np.sin(angle)])
        for directions in (None, along):
            padded = [
                None if a is None else np.pad(a, ((0, 0), (0, 1))) for a in (points, directions)
            ]
            ours = RINGS.kernel(points, np.array([(radius, 0.1)]), directions)[:, 0]
            np.testing.assert_allclose(ours, kernel(padded[0], ring, padded[1]).mean(axis=1))


@pytest.mark.parametrize("recipe", [{}, {"criterion": "evidence"}], ids=["auto", "plain"])
@pytest.mark.parametrize("bore", [0, 0.5])
def test_a_body_of_revolution_with_and_without_a_bore(bore, recipe):
    def solution(points):
        r, z = points.T
        u, u_r = i0(r) * np.cos(z), i1(r) * np.cos(z)
        if bore:
            u, u_r = u + np.log(r), u_r + 1 / r
        return u, np.column_stack([u_r, -i0(r) * np.sin(z)])

    domain = Domain(Polygon([(bore, 0), (1, 0), (1, 2), (bore, 2)]))
    sensors = np.linspace((1, 0.02), (1, 1.98), 40), np.tile((1, 0), (40, 1))
    field = reconstruct(domain, measure(solution, sensors, 1e-4), axisymmetric=True, **recipe)
    inner = np.linspace((bore, 0.3), (bore, 1.7), 20)
    assert np.abs(field.u(inner) - solution(inner)[0]).max() < 0.02


def rows_on(*edges):
    """Sensors of u inside the plate, and rows of the flux along some edges."""
    points = np.vstack([BURIED, *edges])
    u = np.append(cooled(BURIED)[0], np.full(len(points) - len(BURIED), np.nan))
    return CauchyData(points, u, np.where(np.isnan(u), 0, np.nan))


def shares(data):
    body = Experiment(Body(PLATE), data).body
    labels, sizes = body.labels(body.nodes), body.nodes.sizes
    return sorted(sizes[labels == i].sum() for i in range(len(body.conditions)))


def test_rows_of_zero_flux_reach_to_a_corner_but_not_round_it_or_past_an_open_end():
    side, half = np.linspace((0, 0.05), (0, 0.2), 4), np.linspace((0.025, 0), (0.475, 0), 10)
    np.testing.assert_allclose(shares(rows_on(side, half)), [0.25, 0.5], atol=0.01)


def test_a_few_zeros_amid_measured_fluxes_are_no_condition():
    data = rows_on(np.linspace((0.01, 0), (0.99, 0), 32))
    data.dudn[14:] = 5
    data.dudn[20:23] = 0
    assert shares(data) == []


@pytest.mark.slow
def test_exact_values_that_vary_along_a_stretch_and_in_time():
    base = np.linspace((0.025, 0), (0.975, 0), 20)
    points, std = np.vstack([BURIED, base]), np.repeat([0.01, 0], [14, 20])
    u = np.outer([1, -2], cooled(points)[0]) + noisy(np.zeros((2, 34)), std)
    field = reconstruct(PLATE, CauchyData(points, u, u_std=std), known=SIDES)
    np.testing.assert_allclose(
        field.u(TOP * (1, 0)), np.outer([1, -2], cooled(TOP * (1, 0))[0]), atol=0.01
    )
    np.testing.assert_allclose(field.u(TOP), np.outer([1, -2], cooled(TOP)[0]), atol=0.1)
    assert np.isnan(field.noise["u"][:, 14:]).all()


def in_the_pipe(*radii):
    points = np.vstack([Circle(radius).sample(16).points for radius in radii])
    return points, 500 - 100 * np.log(np.hypot(*points.T)) + 5 * points[:, 0]


@pytest.mark.slow
@pytest.mark.parametrize("recipe", [{}, {"criterion": "evidence"}], ids=["auto", "plain"])
def test_one_ring_of_sensors_cannot_determine_a_pipe_and_two_can(recipe):
    pipe, (wall, truth) = Domain(Circle(), [Circle(0.7)]), in_the_pipe(0.7)
    for radii, determined in [((1,), False), ((0.9,), False), ((0.95, 0.85), True)]:
        points, u = in_the_pipe(*radii)
        field = reconstruct(pipe, CauchyData(points, noisy(u, 0.05)), **recipe)
        assert any("cannot determine" in warning for warning in field.warnings) != determined
        assert "insulated" not in " ".join(field.warnings)
        if determined and not recipe:
            assert np.abs(field.u(wall) - truth).max() < 0.5
        elif not determined:
            assert (np.abs(field.u(wall) - truth) < 1.96 * field.u_std(wall)).all()


@pytest.mark.slow
def test_potentials_on_an_arc_alone_warn():
    field = reconstruct(Domain(Circle()), replace(measure(), dudn=None))
    rim = Circle().sample(90).points
    assert "cannot determine" in field.warnings[0]
    assert np.mean(np.abs(field.u(rim) - papers_solution(rim)[0]) < 1.96 * field.u_std(rim)) > 0.9


def test_conditions_that_are_not_met_warn_and_say_where(monkeypatch):
    monkeypatch.setattr(collocation, "_singular_fractions", lambda *_: np.empty(0))
    monkeypatch.setitem(collocation._LEAST_IN_ALL, 2, 60)
    warnings = WALLS["change in mid-edge"].compare(0)[-1]
    assert any("is not met near (0.0" in warning for warning in warnings)


@pytest.mark.parametrize(
    ("known", "message"),
    [
        ([{"where": {"y": 0}, "u": 1}, {"stop": 0.1, "flux": 0}], "2: its part overlaps .* 1"),
        ([{"where": {"x": 0.5}, "flux": 0}], "picks no part .* x from 0 to 1"),
        ([{"where": {"y": 0, "x": [1, 2]}, "flux": 0}], "picks no part"),
        ([{"where": {"y": 0}, "h": 5, "ambient": 1}], "convection needs the conductivity"),
        ([{"where": {"y": 0}, "flux": 3}], "needs the conductivity"),
        ([{"where": {"y": 0}, "h": 5}], "h together with ambient"),
        ([{"where": {"y": 0}, "u": 5, "flux": 0}], "exactly one"),
        ([{"where": {"r": 0}, "flux": 0}], "--axisymmetric"),
        ([{"wher": {"y": 0}, "flux": 0}], "did you mean 'where'"),
        ([{"boundary": 1, "flux": 0}], "no boundary 1"),
        ([{"u": "hot"}], "u must be a finite number"),
        ([{"u": 1}], "cover every boundary"),
        ("sides", "must be a list"),
    ],
)
def test_bad_conditions_are_refused(known, message):
    with pytest.raises(InputError, match=message):
        reconstruct(PLATE, CauchyData(BURIED, cooled(BURIED)[0]), known=known)


def test_mixed_units_are_caught_where_the_sensors_land_inside_the_domain():
    with pytest.raises(InputError, match="1000 times as large. Are the units mixed"):
        reconstruct(PLATE, CauchyData(BURIED / 1000, cooled(BURIED)[0]))


WALL = {
    "outer": {"shape": "polygon", "vertices": PLATE.outer.nodes.tolist()},
    "measured": [
        {"start": 0.5, "stop": 0.9, "depth": "$depth"},
        {"start": 0.55, "stop": 0.65, "measures": "flux"},
    ],
    "known": [
        {"where": {"x": 0}, "u": "exact"},
        {"where": {"x": 1}, "flux": "exact"},
        {"where": {"y": 0}, "h": 4, "ambient": "exact"},
    ],
    "noise": {"kind": "additive", "distribution": "gaussian"},
}


@pytest.mark.slow
def test_a_study_takes_buried_sensors_and_conditions_from_its_solution(tmp_path):
    grid = {"delta": [0, 0.01], "depth": [0.02, 0.2], "M": 25}
    data = sweep(config(WALL, grid, criteria=["evidence", "oracle", "auto"]), tmp_path)
    error = data.error.median("draw").squeeze()
    assert (error.sel(delta=0) < 1e-3).all() and (error < 0.2).all()
    assert (error.sel(delta=0.01).diff("depth") > 0).all() and data.coverage.mean() > 0.8


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({}, r"measured\[0\].depth: .* outside the domain \(at depth = 0.3\)"),
        ({"known": {"where": {"x": 0}, "flux": 0}}, r"known\[0\]: .* write `exact`"),
    ],
)
def test_a_study_that_cannot_be_built_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        load_plan(config(WALL | change, {"depth": [0.1, 0.3]}))
