"""Layers, k(u), h(u) and conditions that vary, against exact solutions and finite elements."""

import builds
import numpy as np
import pytest
import trimesh
from walls import WALLS

from mfs_cauchy import CauchyData, Circle, Domain, InputError, Mesh, Polygon, reconstruct
from mfs_cauchy.body import space
from mfs_cauchy.body.build import build_body
from mfs_cauchy.body.description import checked_body
from mfs_cauchy.body.linearization import LinearizationPoint
from mfs_cauchy.body.quantities import Lookup
from mfs_cauchy.reconstruction import iteration
from mfs_cauchy.reconstruction.quantities.flows import heat_flows

PLATE = Domain(Polygon([(0, 0), (1, 0), (1, 0.3), (0, 0.3)]))
ENDS = [{"where": {"x": x}, "flux": 0} for x in (0, 1)]
COATED = [{"where": {"y": [0.25, 0.3]}, "conductivity": 2}, {"conductivity": 10}]
DOUBLING = {"u": [[0, 10], [1000, 30]]}
RECIPES = pytest.mark.parametrize("recipe", [{}, {"criterion": "evidence"}], ids=["auto", "plain"])


def row(y, count=20):
    return np.column_stack([(np.arange(count) + 0.5) / count, np.full(count, y)])


def noisy(values, std=0.01):
    return np.random.default_rng(0).normal(values, std)


def assert_found(found, std, exact, largest_error):
    assert np.abs(found - exact).max() < largest_error and np.median(std) < largest_error
    assert np.sqrt(np.mean(((found - exact) / std) ** 2)) < 2


def layered(points):
    """u and the upward flux in the coated plate, whose base is at 0."""
    x, y = np.pi * points.T
    inner, outer = np.minimum(y, np.pi / 4), np.maximum(y - np.pi / 4, 0)
    wave = np.sinh(inner) * np.cosh(outer) + 5 * np.cosh(inner) * np.sinh(outer)
    slope = np.sinh(inner) * np.sinh(outer) / 5 + np.cosh(inner) * np.cosh(outer)
    return 10 * (np.cos(x) * wave + inner + 5 * outer), -100 * np.pi * (np.cos(x) * slope + 1)


@pytest.mark.slow
@RECIPES
def test_a_coated_plate_with_sensors_in_both_layers(recipe):
    sensors, top = np.vstack([row(0.15), row(0.27, 7)]), row(0.3)
    data, known = (
        CauchyData(sensors, noisy(layered(sensors)[0])),
        [*ENDS, {"where": {"y": 0}, "u": 0}],
    )
    field = reconstruct(PLATE, data, known=known, materials=COATED, **recipe)
    assert_found(*field.evaluate(top), layered(top)[0], 0.15)
    assert_found(field.flux(top), field.flux_std(top), layered(top)[1], 15)
    np.testing.assert_allclose(field.flux(row(0)), -layered(row(0))[1], atol=1)
    below, above = (field.gradient(row(0.25 + side))[:, 1] for side in (-1e-6, 1e-6))
    np.testing.assert_allclose(5 * below, above, atol=0.02)
    assert heat_flows(field).outward[0, -1] == pytest.approx(-100 * np.pi, rel=1e-3)
    assert not field.warnings


@pytest.mark.slow
def test_layers_need_no_known_condition():
    base, top = row(0, 60), row(0.3)
    u, flux = layered(base)
    data = CauchyData(base, noisy(u, 1e-3), noisy(flux / 10, 3e-3))
    assert_found(*reconstruct(PLATE, data, materials=COATED).evaluate(top), layered(top)[0], 1.5)


@pytest.mark.slow
def test_a_lined_pipe_whose_regions_are_outlines():
    def exact(points):
        z = points @ (1, 1j)
        r = np.abs(z)
        in_steel = np.log(r) + 0.1 * np.real(z - 1 / z)
        value, slope = 0.1 * (0.8 - 1 / 0.8), 0.5 * (1 + 1 / 0.64)  # of the wave, just inside 0.8
        wave = (value / 0.8 + slope) / 2 * r + (value * 0.8 - slope * 0.64) / 2 / r
        return -100 * np.where(
            r > 0.8, in_steel, np.log(0.8) + 5 * np.log(r / 0.8) + wave * z.real / r
        )

    sensors, wall = Circle(0.85).sample(24).points, Circle(0.7).sample(50).points
    materials = [{"outline": Circle(0.8), "conductivity": 2}]
    data, pipe = CauchyData(sensors, noisy(exact(sensors))), Domain(Circle(), [Circle(0.7)])
    field = reconstruct(pipe, data, known={"u": 0}, materials=materials, conductivity=10)
    assert_found(*field.evaluate(wall), exact(wall), 0.3)
    assert heat_flows(field).outward[0, 0] == pytest.approx(2000 * np.pi, rel=1e-3)
    assert not field.warnings


def kirchhoff(theta):
    """The u at which ∫k du is θ, for k = 10 + u/50."""
    return 50 * (np.sqrt(100 + theta / 25) - 10)


def theta(points, gain=1.0):
    x, y = points.T[[0, -1]]
    return np.squeeze(np.outer(gain, 4e4 * y + 2e3 * np.cos(np.pi * x) * np.sinh(np.pi * y)))


def top_flux(x, gain=1.0):
    return -np.squeeze(np.outer(gain, 4e4 + 2e3 * np.pi * np.cos(np.pi * x) * np.cosh(0.3 * np.pi)))


def test_a_table_is_integrated_and_inverted_exactly():
    table, u = Lookup(np.array([100, 300, 400.0]), np.array([5, 9, 2.0])), np.linspace(0, 600, 601)
    summed = np.append(0, np.cumsum((table(u)[1:] + table(u)[:-1]) / 2))
    np.testing.assert_allclose(table.integral(u), summed)
    np.testing.assert_allclose(table.upper_limit(summed), u, atol=1e-9)


@pytest.mark.slow(except_for=["plain"])
@RECIPES
def test_a_conductivity_that_doubles_with_sensors_of_u_and_of_its_slope(recipe):
    sensors, top = row(0.2), row(0.3)
    u = kirchhoff(theta(sensors))
    slope = (theta(row(0.2001)) - theta(row(0.1999))) / 2e-4 / (10 + u / 50)
    data = CauchyData(sensors, noisy(u, 0.1), noisy(slope, 1), normals=[(0, 1)] * 20)
    known = [*ENDS, {"where": {"y": 0}, "u": 0}]
    field = reconstruct(PLATE, data, known=known, conductivity=DOUBLING, **recipe)
    np.testing.assert_allclose(field.u(top), kirchhoff(theta(top)), atol=0.5)
    assert np.abs(field.flux(top) / top_flux(top[:, 0]) - 1).max() < 0.01
    np.testing.assert_allclose(field.gradient(sensors)[:, 1], slope, atol=2)
    assert np.abs(field.residuals["u"]).max() < 0.5 and not field.warnings


@pytest.mark.parametrize("conductivity", [20, DOUBLING], ids=["constant k", "k(u)"])
def test_a_known_derivative_conducts_by_the_conductivity_there(conductivity):
    """A uniform flux of 1200 leaves through the base, where u is 100 and k(u) is 12."""
    if conductivity == 20:
        u, dudn = 100 + 60 * 0.2, -60
    else:
        u, dudn = kirchhoff(10 * 100 + 100**2 / 100 + 1200 * 0.2), -100
    data = CauchyData(row(0.2), noisy(np.full(20, u)), u_std=0.01)
    known = [*ENDS, {"where": {"y": 0}, "dudn": dudn}]
    field = reconstruct(PLATE, data, known=known, conductivity=conductivity, criterion="evidence")
    np.testing.assert_allclose(field.u(row(0)), 100, atol=0.05)
    np.testing.assert_allclose(heat_flows(field).outward[0, -2:], [1200, -1200], rtol=0.005)


def radiating(gain, count=14):
    """Readings under a uniform flux, whose back loses heat by h = 20 + u/5 to an ambient of 0."""
    back = 2.5 * (np.sqrt(400 + 0.8 * gain) - 20)
    at_sensors = 10 * back + back**2 / 100 + 0.2 * gain
    known = [*ENDS, {"where": {"y": 0}, "h": {"u": [[0, 20], [1000, 220]]}, "ambient": 0}]
    u = noisy(np.outer(kirchhoff(at_sensors), np.ones(count)), 0.05)
    return CauchyData(row(0.2, count), u, u_std=0.05), {"known": known, "conductivity": DOUBLING}


@pytest.mark.slow
def test_a_recording_from_cold_to_hot_shares_a_few_factorizations(monkeypatch):
    gain, made, factorize = np.linspace(200, 3e4, 40), [], space.Space._factorize
    monkeypatch.setattr(space.Space, "_factorize", lambda own: made.append(1) or factorize(own))
    data, options = radiating(gain)
    field, alone = reconstruct(PLATE, data, **options), len(made)
    flux, std = field.flux(row(0.3)), field.flux_std(row(0.3))
    assert_found(flux, std, -gain[:, None], 150)
    assert alone <= 12 and not field.warnings


@pytest.mark.slow
def test_a_dead_sensor_and_a_gap_do_not_spoil_the_linearization():
    data, options = radiating(np.array([1e4, 2e4]))
    data.u[0, 3], data.u[1, 5], data.u[1, 9] = 0, np.nan, -9999
    field = reconstruct(PLATE, data, **options)
    assert np.argwhere(field.suspect["u"]).tolist() == [[0, 3], [1, 9]] and len(field.warnings) == 2
    np.testing.assert_allclose(field.flux(row(0.3)).mean(axis=1), [-1e4, -2e4], rtol=1e-3)


def test_a_field_beyond_its_tables_or_an_unsettled_iteration_gets_a_warning(monkeypatch):
    data, options = radiating(np.array([3e4]))
    short = reconstruct(PLATE, data, **options | {"conductivity": {"u": [[0, 10], [600, 22]]}})
    assert "covers only 0 to 600" in short.warnings[0] and len(short.warnings) == 1
    monkeypatch.setattr(iteration, "MAX_ITERATIONS", 1)
    assert "has not settled" in reconstruct(PLATE, data, **options).warnings[0]


def test_a_boiling_curve_that_allows_several_fields_gets_a_warning():
    known = builds.known(h={"u": [[300, 500], [330, 2e4], [345, 2e4], [380, 300], [600, 300]]})
    data = CauchyData(builds.SENSORS, noisy(builds.temperature(builds.SENSORS)))
    (warning,) = reconstruct(builds.DOMAIN, data, known=known, conductivity=20).warnings
    assert "less heat leaves as u rises past 34" in warning


@pytest.mark.slow
def test_k_of_u_and_an_h_that_varies_in_three_dimensions():
    def ambient(x, y, z):
        points = np.column_stack([x, y, z])
        inflow = 4e4 + 2e3 * np.pi * np.cos(np.pi * x)
        return kirchhoff(theta(points) + 2e3) - inflow / (400 + 200 * y)

    box = trimesh.creation.box(bounds=[(0, 0, 0), (1, 0.6, 0.3)])
    sensors, top = (
        np.vstack([np.insert(row(z, 8), 1, y, 1) for y in (0.1, 0.3, 0.5)]) for z in (0.2, 0.3)
    )
    known = [*ENDS, *({"where": {"y": y}, "flux": 0} for y in (0, 0.6))]
    known.append({"where": {"z": 0}, "h": {"y": [[0, 400], [1, 600]]}, "ambient": ambient})
    data = CauchyData(sensors, noisy(kirchhoff(theta(sensors) + 2e3), 0.1))
    field = reconstruct(
        Domain(Mesh(box.vertices, box.faces)), data, known=known, conductivity=DOUBLING
    )
    assert_found(field.flux(top), field.flux_std(top), top_flux(top[:, 0]), 800)
    assert not field.warnings


@pytest.mark.slow
def test_the_cube_of_ithaca_fv():
    import cube

    error, coverage, warnings = cube.score(0)
    assert error < 0.005 and coverage > 0.85 and not warnings


@pytest.mark.slow
@pytest.mark.parametrize("form", ["table", "function", "file"])
def test_an_h_and_an_ambient_that_vary_in_any_form(form, tmp_path):
    x = np.linspace(0, builds.LENGTH, 201)
    back = builds.temperature(np.column_stack([x, 0 * x]))
    h = 1000 + 3e4 * x
    stated = {}
    for key, values in {"h": h, "ambient": back - builds.H * (back - builds.WATER) / h}.items():
        path = tmp_path / f"{key}.csv"
        np.savetxt(
            path, np.c_[x, 0 * x, values][::-1], delimiter=",", header=f"x,y,{key}", comments=""
        )
        forms = {
            "table": {"x": np.c_[x, values]},
            "function": lambda x, y, table=(x, values): np.interp(x, *table),
            "file": path,
        }
        stated[key] = forms[form]
    data = CauchyData(builds.SENSORS, noisy(builds.temperature(builds.SENSORS)))
    field = reconstruct(builds.DOMAIN, data, known=builds.known(**stated), conductivity=builds.K)
    assert_found(field.flux(builds.FACE), field.flux_std(builds.FACE), builds.FLUX, 600)


@pytest.mark.slow
@pytest.mark.parametrize("name", list(WALLS)[5:])
def test_real_walls_against_finite_elements(name):
    errors, covered, peers, _, warnings = zip(*map(WALLS[name].compare, range(3)), strict=True)
    assert np.median(errors) <= 2 * np.median(peers) and np.mean(covered) >= 0.85
    assert not any(warnings)


def test_an_outline_may_be_a_list_of_vertices_and_reach_beyond_the_body():
    triangle = {"outline": [(0, -0.3), (0.5, 0.3), (0, 0.3)], "conductivity": 2}
    body = build_body(PLATE, checked_body({"materials": [triangle], "conductivity": 1}))
    areas = sorted(piece.area for piece in body.materials.regions.pieces)
    np.testing.assert_allclose(areas, [0.3 * (0.25 + 0.5) / 2, 0.3 - 0.3 * (0.25 + 0.5) / 2])


def test_frames_that_are_linearized_apart_keep_their_indices_and_their_fields():
    values = np.array([[10.0], [20.0], [30.0]])
    every = LinearizationPoint(lambda points: values + points[:, 0], np.array([4, 5, 6]))
    some = every.of(np.array([True, False, True]))
    assert some.frames.tolist() == [4, 6]
    np.testing.assert_array_equal(some.u(np.array([[1.0, 0], [2.0, 0]])), [[11, 12], [31, 32]])


@pytest.mark.slow
def test_one_material_cut_into_pieces_gives_the_same_answer():
    data = CauchyData(builds.SENSORS, noisy(builds.temperature(builds.SENSORS), 0.1))
    wedge = [(0.02, -1), (0.07, 0.0200000001), (0.03, 0.02)]
    pieces = [
        {"outline": wedge, "conductivity": 20},
        {"where": {"x": [0.09, 1]}, "conductivity": 20},
    ]
    whole, cut = (
        reconstruct(builds.DOMAIN, data, known=builds.known(), conductivity=20, materials=materials)
        for materials in (None, pieces)
    )
    gap = np.abs(whole.flux(builds.FACE) - cut.flux(builds.FACE))
    assert (gap < whole.flux_std(builds.FACE)).all() and not cut.warnings


LAYER = {"where": {"y": [0, 0.1]}, "conductivity": 1}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"materials": [LAYER]}, r"the part of the body about \(0.5, 0.2\) has no conductivity"),
        ({"materials": [LAYER, LAYER | {"where": {"x": [0, 0.5]}}]}, "material 2: .*overlaps"),
        ({"materials": [LAYER | {"where": {"y": [20, 22]}}], "conductivity": 1}, "1: .*no part of"),
        ({"materials": [LAYER | {"where": {"y": [-2, -1]}}], "conductivity": 1}, "1: .*no part of"),
        ({"materials": [LAYER | {"where": {"y": 0}}]}, "needs ranges"),
        ({"materials": [LAYER | {"where": {"y": [0, 1]}}], "conductivity": 1}, "no rest is left"),
        ({"materials": COATED, "conductivity": 1}, "material 2: .*keep one"),
        ({"materials": [{"conductivity": 1}] * 2}, "already the rest"),
        ({"materials": [{"where": {"y": [0, 1]}}]}, "needs a conductivity"),
        ({"materials": [{"conductivty": 1}]}, "did you mean 'conductivity'"),
        ({"materials": [{"outline": "absent.csv", "conductivity": 1}]}, "no file 'absent.csv'"),
        ({"materials": [{"outline": {"x": 1}, "conductivity": 1}]}, "an outline is"),
        ({"conductivity": {"x": [[0, 1], [1, 2]]}}, "runs against u"),
        ({"conductivity": {"u": [[0, 1], [1, 0]]}}, "must be positive"),
        ({"conductivity": {"u": [[0, 1], [0, 2]]}}, "repeated or out of order"),
        ({"conductivity": {"u": [0, 1]}}, "two or more rows"),
        ({"conductivity_std": 1}, "--conductivity, which is not given"),
        ({"known": {"u": {"u": [[0, 1], [1, 2]]}}}, "runs against x or y"),
        ({"known": {"u": 1, "h_std": 1}}, "which this entry does not have"),
        ({"known": {"u": 1, "u_std": -1}}, "must not be negative"),
        ({"known": {"flux": 0, "flux_std": 1}}, "needs the conductivity"),
        (
            {"known": {"h": {"x": [[0, -1], [1, 2]]}, "ambient": 0}, "conductivity": 1},
            "h must not be negative",
        ),
    ],
)
def test_a_faulty_body_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        reconstruct(PLATE, CauchyData(row(0.2), 1.0), **options)


def test_regions_in_three_dimensions_are_refused():
    box = trimesh.creation.box(bounds=[(0, 0, 0), (1, 1, 1)])
    with pytest.raises(InputError, match="a body in 3D has one material"):
        reconstruct(
            Domain(Mesh(box.vertices, box.faces)), CauchyData(box.vertices, 1), materials=COATED
        )
