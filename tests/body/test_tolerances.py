"""Tolerances in the bands, the budget, and inputs that the data estimate."""

from dataclasses import replace

import builds
import numpy as np
import pytest
from body.test_materials import COATED, ENDS, PLATE, RECIPES, layered, noisy, radiating, row
from builds import DOMAIN, FACE, FLUX, SENSORS, H, K, known, temperature

from mfs_cauchy import CauchyData, InputError, reconstruct
from mfs_cauchy.body.tolerances import Parameter
from mfs_cauchy.reconstruction.quantities.flows import heat_flows

DATA = CauchyData(SENSORS, noisy(temperature(SENSORS), 0.1), u_std=0.1)
DEEP = np.vstack([SENSORS, SENSORS[::3] - (0, 0.01)])


def budget(field):
    """The standard deviation of the hidden heat flow from each source, in the first frame."""
    flows = heat_flows(field)
    return dict(zip(flows.sources, flows.std[0, -1] * np.sqrt(flows.shares[0, -1]), strict=True))


@pytest.mark.slow
@RECIPES
def test_the_budget_is_that_of_resistances_in_series(recipe):
    data, conditions = replace(DATA, position_std=3e-4), known(h_std=100, ambient_std=2)
    field = reconstruct(
        DOMAIN, data, known=conditions, conductivity=K, conductivity_std=0.6, **recipe
    )
    film, metal, flow = 1 / H, 0.015 / K, 1e4
    expected = {
        "k": 0.03 * metal / (film + metal) * flow,
        "h of known part 3": 0.05 * film / (film + metal) * flow,
        "ambient of known part 3": 2 / (film + metal) * 0.1,
    }
    found = budget(field)
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=0.02)
    assert 1 < found["positions"] / (3e-4 / 4 / K / (film + metal) * flow) < 1.7
    assert found["noise"] < found["positions"]


@pytest.mark.slow
def test_the_band_is_the_change_that_another_input_would_make():
    def outputs(k, u, **tolerances):
        sensors, top = row(0.15), row(0.3)
        materials = [COATED[0] | {"conductivity": k} | tolerances.pop("of_k", {}), COATED[1]]
        conditions = [*ENDS, {"where": {"y": 0}, "u": u, **tolerances}]
        data = CauchyData(sensors, noisy(layered(sensors)[0], 1e-4), u_std=1e-4)
        field = reconstruct(PLATE, data, known=conditions, materials=materials)
        return np.array(
            [
                field.evaluate(top),
                field.evaluate(top, (0, 1)),
                [field.flux(top), field.flux_std(top)],
            ]
        )

    nominal, told = outputs(2, 0), outputs(2, 0, u_std=0.2, of_k={"conductivity_std": 0.1})
    changes = [(outputs(*x)[:, 0] - nominal[:, 0]) * 10 for x in ((2.01, 0), (2, 0.02))]
    np.testing.assert_allclose(told[:, 1], np.hypot(*changes), rtol=0.1)


@pytest.mark.slow
def test_the_band_holds_over_builds_and_fails_without_the_tolerances():
    _, covered, miss, std, warned = np.transpose([builds.score(seed) for seed in range(8)])
    assert covered.mean() > 0.85 and (np.abs(miss) < 2.5 * std).all() and not warned.any()
    assert 350 < np.median(std) < 500
    assert abs(builds.score(1, is_told=False)[2]) > 5 * builds.score(1, is_told=False)[3]


@pytest.mark.slow(except_for=["4500-None-plain"])
@RECIPES
@pytest.mark.parametrize("u_std", [0.1, None])
@pytest.mark.parametrize("h", [900, 4500])
def test_sensors_at_two_depths_estimate_an_h_that_is_hardly_known(h, u_std, recipe):
    data = CauchyData(DEEP, noisy(temperature(DEEP, h=h), 0.1), u_std=u_std)
    field = reconstruct(DOMAIN, data, known=known(h_std=2000), conductivity=K, **recipe)
    (estimate,), (std,) = field.parameter_posterior.estimates()
    assert abs(estimate - h) < 3 * std < 0.05 * h and not field.warnings
    assert np.linalg.norm(field.flux(FACE) - FLUX) < 0.03 * np.linalg.norm(FLUX)


@pytest.mark.slow
def test_an_input_of_which_the_data_say_nothing_keeps_its_value_and_its_tolerance():
    field = reconstruct(DOMAIN, DATA, known=known(), conductivity=K, conductivity_std=8)
    np.testing.assert_allclose(np.ravel(field.parameter_posterior.estimates()), [K, 8], rtol=0.08)


@pytest.mark.slow
def test_an_input_far_outside_its_tolerance_gets_a_warning():
    data = CauchyData(DEEP, noisy(temperature(DEEP, h=3000), 0.1), u_std=0.1)
    field = reconstruct(DOMAIN, data, known=known(h_std=150), conductivity=K)
    assert "the data put the h of known part 3 at 29" in field.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize("u_std", [0.1, None])
def test_an_error_of_position_does_not_average_away_over_frames(u_std):
    places = np.random.default_rng(1).normal(DEEP, 3e-4)
    u, fields = noisy(np.tile(temperature(places), (30, 1)), 0.1), []
    for frames in (u[:1], u):
        data = CauchyData(DEEP, frames, u_std=u_std, position_std=3e-4)
        fields.append(reconstruct(DOMAIN, data, known=known(h_std=1000), conductivity=K))
    one, many = ([*budget(x).values(), x.parameter_posterior.estimates()[1][0]][1:] for x in fields)
    np.testing.assert_allclose(many, one, rtol=0.25)
    assert not fields[1].warnings


@pytest.mark.slow
def test_tolerances_with_tables_against_u():
    data, options = radiating(np.array([2e4]))
    options["known"][-1]["h_std"] = 12
    stated = budget(reconstruct(PLATE, data, **options, conductivity_std=1))
    nominal = heat_flows(reconstruct(PLATE, data, **radiating(np.array([2e4]))[1])).outward[0, -1]
    stiffer = radiating(np.array([2e4]))[1] | {"conductivity": {"u": [[0, 10.1], [1000, 30.3]]}}
    changed = heat_flows(reconstruct(PLATE, data, **stiffer)).outward[0, -1]
    assert stated["k"] == pytest.approx(5 * abs(changed - nominal), rel=0.05)


@pytest.mark.slow
def test_a_tolerance_shifts_a_table_as_it_does_a_number():
    budgets = [
        budget(reconstruct(DOMAIN, DATA, known=conditions, conductivity=K, criterion="evidence"))
        for ambient in (300, {"x": [[0, 300], [0.1, 300]]})
        for conditions in [known(ambient=ambient, ambient_std=2)]
    ]
    assert budgets[1] == pytest.approx(budgets[0], rel=1e-3)


@pytest.mark.slow
def test_an_uncertain_flux_is_part_of_its_own_heat_flow():
    conditions = known()
    conditions[0]["flux_std"] = 500
    flows = heat_flows(reconstruct(DOMAIN, DATA, known=conditions, conductivity=K))
    assert "known part 1" in flows.names[1] and flows.std[0, 1] == pytest.approx(10, rel=0.05)


@pytest.mark.slow
def test_a_faulty_sensor_is_still_named_and_moves_no_input():
    data = replace(DATA, u=DATA.u + 30 * (np.arange(16) == 6), position_std=1e-4)
    field = reconstruct(DOMAIN, data, known=known(h_std=200), conductivity=K)
    assert list(np.flatnonzero(field.suspect["u"])) == [6]
    assert field.parameter_posterior.estimates()[0][0] == pytest.approx(H, rel=0.02)


@pytest.mark.parametrize(
    ("std", "message"), [(-1, "negative"), ([1e-4] * 3, "has the shape"), (0.3, "units mixed")]
)
def test_a_faulty_position_std_is_refused(std, message):
    with pytest.raises(InputError, match=message):
        reconstruct(DOMAIN, replace(DATA, position_std=std))


def test_a_log_normal_input_has_the_stated_spread_over_its_mean():
    h = Parameter("h", 0, "h", stated=100, std=80, is_positive=True)
    deviates, weights = np.polynomial.hermite_e.hermegauss(30)
    values = np.array([h.value(deviate) for deviate in deviates])
    mean = np.average(values, weights=weights)
    assert np.sqrt(np.average((values - mean) ** 2, weights=weights)) / mean == pytest.approx(0.8)
