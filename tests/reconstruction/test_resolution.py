"""Thin walls, and results that claim no more than the data show."""

import numpy as np
import pytest
import thin_walls
from builds import DOMAIN, FACE, SENSORS, H, K, known, temperature
from scipy.fft import dct, idct
from thin_walls import WALLS, Wall, body, on_face

from mfs_cauchy import CauchyData, Circle, Domain, Polygon, reconstruct
from mfs_cauchy.body import resolution
from mfs_cauchy.body.build import build_body
from mfs_cauchy.body.damping import Damping
from mfs_cauchy.body.description import checked_body
from mfs_cauchy.body.forward import Forward
from mfs_cauchy.body.space import Space
from mfs_cauchy.reconstruction import solver
from mfs_cauchy.reconstruction.auto import solver as auto
from mfs_cauchy.reconstruction.auto.noise.peaks import Peaks
from mfs_cauchy.reconstruction.auto.priors import families
from mfs_cauchy.reconstruction.posterior.mixture import RefittedComponents

BOILING = {"u": [[300, 1000], [373, 1000], [380, 5000], [400, 50000], [420, 60000]]}


def noise(shape, std, seed=0):
    return std * np.random.default_rng(seed).standard_normal(shape)


def body_of(domain, conditions, conductivity=15):
    return build_body(domain, checked_body({"known": conditions, "conductivity": conductivity}))


def truth_of(domain, conditions, last, conductivity):
    """Under the conditions and a last one on the rest."""
    body = body_of(domain, conditions, conductivity)
    rest = body_of(domain, [last], conductivity).conditions
    return Forward(body.with_conditions([*body.conditions, *rest]))


@pytest.mark.slow
@pytest.mark.parametrize("name", WALLS)
def test_a_thin_wall_is_resolved_nearly_as_well_as_by_its_series(name):
    found = thin_walls.score(WALLS[name])
    assert found["error"] < (2.2 if name == "jets" else 1.5) * found["peer"]
    assert found["coverage"] >= 0.85 and found["half-width"] < 10 * found["error"]
    assert not found["dropped"] and not found["warnings"]


@pytest.mark.parametrize(("pixels", "length"), [(1000, 0.005), (50, 0.02)])
def test_the_resolution_is_the_thickness_or_the_spacing(pixels, length):
    wall = Wall((1.0,), (pixels,), 0.005, None)
    built = body_of(*body(wall))
    found = resolution.resolution_of_sensors(built, on_face(wall, 0))
    assert found == pytest.approx((length, length), rel=0.1)
    assert resolution.resolution_of_walls(built).of_data == pytest.approx(0.005, rel=0.1)


def test_past_the_limit_of_sources_the_solver_blames_itself(monkeypatch):
    monkeypatch.setitem(resolution.MOST_SOURCES, 2, 100)
    wall = WALLS["ribs"]._replace(pattern=lambda x: 0.5 * np.cos(2 * np.pi * 60 * x / 0.8))
    domain, conditions = body(wall)
    data = CauchyData(on_face(wall, 0), thin_walls.exact(wall)[1] + noise(800, 0.03))
    warnings = reconstruct(domain, data, known=conditions, conductivity=15).warnings
    assert warnings and all("lacks the resolution" in x and "0.032" in x for x in warnings)


def pipe_under_a_camera(hidden_u):
    """A pipe of radius 1 with a wall of 0.02, insulated outside."""
    angles = 2 * np.pi * np.arange(1200) / 1200
    points, n = np.column_stack([np.cos(angles), np.sin(angles)]), np.arange(601)
    u = np.fft.irfft(np.fft.rfft(hidden_u(angles)) / np.cosh(n * np.log(0.98)))
    data = CauchyData(points, u + noise(1200, 0.03))
    field = reconstruct(Domain(Circle(), [Circle(0.98)]), data, insulated=True)
    return field, *field.evaluate(0.98 * points), hidden_u(angles)


@pytest.mark.slow
def test_a_hot_spot_in_a_thin_pipe_is_found_and_is_no_fault():
    field, u, std, exact = pipe_under_a_camera(lambda x: 200 + 10 * np.exp(-((x - 2) ** 2) / 1e-3))
    assert not field.suspect["u"].any() and not field.warnings
    assert u.max() == pytest.approx(210, abs=0.4)
    assert np.mean(np.abs(u - exact) < 1.96 * std) > 0.85 and np.median(std) < 0.2


@pytest.mark.slow
def test_a_dead_pixel_beside_a_hot_spot_is_still_named():
    wall = WALLS["hot spot"]._replace(pattern=lambda x: 5 * np.exp(-(((x - 0.37) / 0.004) ** 2)))
    (domain, conditions), u = body(wall), thin_walls.exact(wall)[1] + noise(1000, 0.03)
    u[600] += 3
    field = reconstruct(domain, CauchyData(on_face(wall, 0), u), known=conditions, conductivity=15)
    assert np.flatnonzero(field.suspect["u"]).tolist() == [600]


@pytest.mark.slow(except_for=["150-dead1"])
@pytest.mark.parametrize(("pixels", "dead"), [(150, []), (150, [100]), (250, [])])
def test_a_lone_hot_spot_under_few_pixels_is_neither_dropped_nor_taken_for_noise(pixels, dead):
    wall = Wall((1.0,), (pixels,), 0.005, None)
    (domain, conditions), x, g = body(wall), thin_walls.centres(wall)[0], np.pi * np.arange(pixels)
    hidden = 200 + 10 * np.exp(-(((x - 0.4) / 0.008) ** 2))
    u = idct(dct(hidden) / np.cosh(g * wall.thickness)) + noise(pixels, 0.03)
    u[dead] = 0
    conditions[0]["flux"] = 0
    field = reconstruct(domain, CauchyData(on_face(wall, 0), u), known=conditions)
    assert np.flatnonzero(field.suspect["u"]).tolist() == dead and len(field.warnings) == len(dead)
    assert field.u(on_face(wall, 0.005)).max() == pytest.approx(hidden.max(), abs=0.5)


def test_a_patch_with_sharp_edges_is_a_fault_and_one_that_fades_is_a_peak():
    points, aside = np.c_[np.arange(20.0), np.zeros(20)], np.zeros(20, bool)
    excess, aside[3:8], aside[12:17] = np.zeros(20), True, True
    excess[3:8], excess[12:17] = [10, 40, 90, 50, 12], [60, 62, 90, 61, 58]
    assert np.flatnonzero(Peaks(points, 1).among(aside, aside, excess)).tolist() == [3, 4, 5, 6, 7]
    assert not Peaks(points, 4).among(aside, aside, excess).any()  # too narrow for that depth


@pytest.mark.slow
def test_no_heat_leaks_at_the_edges_of_a_thin_plate():
    wall = WALLS["jets"]
    space = Space(body_of(*body(wall)))
    points = on_face(wall, 0)[::13]
    assert np.ptp(space.particular.sources[0].values(points) @ space.particular.coefficients) < 0.05


def test_a_layer_that_is_thinner_than_its_outlines_kinks_gets_a_warning():
    def ring(radius, count):
        return Polygon(radius * Circle().sample(count).points)

    def warnings(liner):
        sensors = 0.065 * Circle().sample(24).points
        u = 300 + 2500 * (1 / 500 / 0.07 + np.log(0.07 / 0.065) / 45) + noise(24, 0.05)
        materials = [{"outline": liner, "conductivity": 0.1}, {"conductivity": 45}]
        domain = Domain(ring(0.07, 240), [ring(0.05, 240)])
        data, cooled = CauchyData(sensors, u, u_std=0.05), [{"h": 500, "ambient": 300}]
        return reconstruct(domain, data, known=cooled, materials=materials).warnings

    assert "lacks the resolution for a layer" in " ".join(warnings(ring(0.0501, 240)))
    assert not warnings(ring(0.053, 240))


@pytest.mark.slow
def test_values_on_a_surface_say_nothing_of_its_conductivity():
    sensors, domain = (
        Circle(0.02).sample(40).points,
        Domain(Circle(0.02), [Circle(0.005, (0.008, 0))]),
    )
    cooled = {"boundary": 1, "h": 1000, "ambient": 400}
    truth = truth_of(domain, [cooled], {"h": 800, "ambient": 800}, 19)
    data = CauchyData(sensors, truth(sensors)[0] + noise(40, 0.5), u_std=0.5)
    field = reconstruct(domain, data, known=[cooled], conductivity=19, conductivity_std=1.9)
    np.testing.assert_allclose(
        np.ravel(field.parameter_posterior.estimates()), [19, 1.9], atol=0.2 * 1.9
    )


@pytest.mark.slow(except_for=["2000000.0"])
@pytest.mark.parametrize("flux", [2e6, 5e5])
def test_a_boiling_curve_settles(flux):
    u = np.linspace(300, 420, 100_001)
    back = np.interp(flux, np.interp(u, *np.transpose(BOILING["u"])) * (u - 300), u)
    conditions = [*known()[:2], {"where": {"y": 0}, "h": BOILING, "ambient": 300}]
    data = CauchyData(SENSORS, back + flux * 0.015 / 200 + noise(16, 0.1), u_std=0.1)
    field = reconstruct(DOMAIN, data, known=conditions, conductivity=200)
    assert not field.warnings and field.flux(FACE).mean() == pytest.approx(-flux, rel=0.01)
    truth = truth_of(DOMAIN, conditions, {"where": {"y": 0.02}, "flux": -flux}, 200)
    assert truth(np.array([[0.05, 0]]))[0] == pytest.approx(back, abs=0.01)


def test_damping_halves_a_swing_and_leaves_quick_steps_whole():
    damping = Damping(2, 1)
    assert damping.shares(np.array([[1.0], [1.0]])).tolist() == [1, 1]
    assert damping.shares(np.array([[-1.0], [0.01]])).tolist() == [0.5, 1]


@pytest.mark.slow
def test_a_sensor_on_an_interface_is_as_uncertain_as_both_sides_make_it():
    materials = [{"where": {"y": [0.015, 0.02]}, "conductivity": 1.5}, {"conductivity": K}]
    above = noise(16, 1e-4)
    u = 300 + 1e5 * (1 / H + 0.015 / K + above / np.where(above > 0, 1.5, K))
    data = CauchyData(SENSORS, u, u_std=0.1, position_std=1e-4)
    field = reconstruct(DOMAIN, data, known=known(), materials=materials)
    expected = 1e-4 * 1e5 * np.sqrt((1.5**-2 + K**-2) / 2)
    assert not field.warnings and np.median(field.noise["u"]) == pytest.approx(expected, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(("share", "is_warned"), [(5 / 6, False), (1 / 3, True)])
def test_a_known_h_gives_the_slope_across_the_sensors_but_nothing_far_from_them(share, is_warned):
    sensors = Circle(0.02).sample(50, 0, share).points
    data = CauchyData(sensors, 534.66 + noise(50, 0.5), u_std=0.5)
    domain, cooled = (
        Domain(Circle(0.02), [Circle(0.005)]),
        {"boundary": 1, "h": 1000, "ambient": 400},
    )
    warnings = reconstruct(domain, data, known=[cooled], conductivity=20).warnings
    assert ["says nothing of the part" in text for text in warnings] == [True] * is_warned


def test_a_hat_between_cold_walls_does_not_oscillate_and_a_vague_band_gets_a_warning(monkeypatch):
    x, n = (np.arange(100) + 0.5) * np.pi / 100, np.arange(1, 40, 2)
    u = np.sin(np.outer(x, n)) @ (8 / (np.pi * n) ** 2 * np.sin(n * np.pi / 2) / np.cosh(n))
    conditions = [{"where": {"x": end}, "u": 0} for end in (0, np.pi)]
    conditions.append({"where": {"y": 0}, "dudn": 0})
    domain = Domain(Polygon([(0, 0), (np.pi, 0), (np.pi, 1), (0, 1)]))
    data = CauchyData(np.c_[x, 0 * x], u + noise(100, 0.01))
    field = reconstruct(domain, data, known=conditions)
    found, std = field.evaluate(np.c_[x, 1 + 0 * x])
    hat = 1 - np.abs(2 * x / np.pi - 1)
    assert np.linalg.norm(found - hat) < 0.08 * np.linalg.norm(hat) and std.max() < 0.2
    assert not field.warnings
    monkeypatch.setattr(families, "_LEAST_SEEN", 0)
    assert "times the range of u" in reconstruct(domain, data, known=conditions).warnings[0]


@pytest.mark.usefixtures("few_sources")
def test_a_long_recording_is_refitted_and_gives_what_it_would_if_kept(monkeypatch):
    u = 300 + np.outer(np.linspace(0.5, 1, 12), temperature(SENSORS) - 300) + noise((12, 16), 0.1)
    data, options = CauchyData(SENSORS, u, u_std=0.1), {"known": known(), "conductivity": K}
    whole = reconstruct(DOMAIN, data, **options)
    monkeypatch.setattr(auto, "FRAMES_AT_ONCE", 4)
    kept = reconstruct(DOMAIN, data, **options)
    monkeypatch.setattr(solver, "KEPT_FRAMES", 4)
    refitted = reconstruct(DOMAIN, data, **options)
    held = [part.mixture.components for part in refitted.solutions[0].parts]
    assert [isinstance(own, RefittedComponents) for own in held] == [False, True, True]
    np.testing.assert_array_equal(refitted.evaluate(FACE), kept.evaluate(FACE))
    assert (np.abs(kept.u(FACE) - whole.u(FACE)) < 0.5 * whole.u_std(FACE)).all()
