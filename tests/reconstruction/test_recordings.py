"""Whole recordings: quiet frames, gaps, and sensors that die."""

from dataclasses import replace

import faults
import numpy as np
import population
import problems
import pytest
from helpers import config, measure, sweep

from mfs_cauchy import CauchyData, Circle, Domain, Polygon, reconstruct
from mfs_cauchy.body.body import Body
from mfs_cauchy.body.functions import Functionals
from mfs_cauchy.experiment.experiment import Experiment
from mfs_cauchy.reconstruction.auto import solver
from mfs_cauchy.reconstruction.auto.fit import Fit
from mfs_cauchy.reconstruction.auto.priors.catalogue import catalogue
from mfs_cauchy.reconstruction.auto.priors.layouts import Layout
from mfs_cauchy.reconstruction.auto.reduction import Reduction
from mfs_cauchy.reconstruction.auto.whitening import NoiseScale, WhitenedSystem
from mfs_cauchy.reconstruction.shells import Shells
from mfs_cauchy.regularization.search import Status

PIPE, WALL, SENSORS = (
    Domain(Circle(), [Circle(0.7)]),
    *(Circle(r).sample(32).points for r in (0.7, 1)),
)


def exact(points, phase=0.0):
    z = points @ (1, 1j) * np.exp(1j * phase)
    u = 500 - 100 * np.log(np.abs(z)) + np.real(4 / z + 1j / z**2)
    return u, -100 + np.real(-4 / z - 2j / z**2)


def recording(frames=1, **stated):
    u, dudn = np.swapaxes([exact(SENSORS, 0.05 * frame) for frame in range(frames)], 0, 1)
    noise = np.random.default_rng(0).standard_normal((2, *u.shape))
    return CauchyData(SENSORS, u + 0.1 * noise[0], dudn + noise[1], **stated)


def errors(field):
    u = field.u(WALL)
    return np.abs(u - [exact(WALL, 0.05 * frame)[0] for frame in range(len(u))]).max(axis=1)


@pytest.mark.slow(except_for=["dudn-broken3-0-stated"])
@pytest.mark.parametrize("stated", [{}, {"u_std": 0.1, "dudn_std": 1}], ids=["estimated", "stated"])
@pytest.mark.parametrize(
    ("kind", "broken", "reading"),
    [("u", [6], 0), ("u", [6, 15, 26], 0), ("u", [3, 4, 5], 499), ("dudn", [9, 10, 20], 0)],
)
def test_faulty_sensors_are_named_and_count_as_absent(kind, broken, reading, stated):
    faulty, without = recording(**stated), recording(**stated)
    getattr(faulty, kind)[:, broken], getattr(without, kind)[:, broken] = reading, np.nan
    field = reconstruct(PIPE, faulty)
    assert list(np.flatnonzero(field.suspect[kind])) == broken
    for warning, index in zip(field.warnings, broken, strict=True):
        assert warning.startswith(f"{kind} at ({SENSORS[index, 0]:.7g}")
    assert errors(field) <= 1.2 * errors(reconstruct(PIPE, without))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1039, 1063, 1103, 1175])
def test_a_stuck_sensor_among_few_is_not_fitted_as_a_peak(seed):
    """In these problems the noise is stated, and a rough field could pass through every reading."""
    row = faults.score(seed)
    assert row["stated"] and row["sensors"] < 20
    assert row["within twice"] and row["all named"] and not row["others named"]


@pytest.mark.slow(except_for=["1261"])
@pytest.mark.parametrize("seed", [1181, 1261, 1553, 2121])
def test_a_stuck_sensor_among_few_does_not_pass_for_noise(seed):
    row = faults.score(seed)
    assert row["within twice"] and row["all named"] and not row["others named"]


@pytest.mark.slow
@pytest.mark.parametrize(("count", "jitter"), [(100, 0), (100, 0.02), (400, 0)])
def test_a_tenth_of_the_sensors_in_a_row_stick_at_one_value(count, jitter):
    random, sensors = np.random.default_rng(0), Circle().sample(count).points
    angle, broken = np.angle(sensors @ (1, 1j)), np.arange(count // 10) + count // 5
    u = 500 + 4 * np.cos(angle) + np.sin(5 * angle) + 0.02 * random.standard_normal(count)
    u[broken] = 502.5 + jitter * random.standard_normal(len(broken))
    field = reconstruct(PIPE, CauchyData(sensors, u), insulated=True)
    assert list(np.flatnonzero(field.suspect["u"])) == list(broken)


@pytest.mark.slow
def test_dead_neighbours_with_amplifier_noise_are_found_on_a_rough_field():
    row = faults.score(42, frames=20)
    assert row["within twice"] and row["all named"] and not row["others named"]


@pytest.mark.slow
def test_a_stuck_sensor_stays_out_while_the_field_passes_its_reading():
    data = recording(40)
    crossed = np.abs(data.u[-1] - data.u[0]).argmax()
    data.u[:, crossed] = data.u[20, crossed] + 0.1 * np.random.default_rng(1).standard_normal(40)
    suspect = reconstruct(PIPE, data).suspect["u"]
    assert suspect[:, crossed].all() and suspect.sum() == 40


@pytest.mark.slow
@pytest.mark.parametrize("seed", [155, 180, 372, 390])
def test_a_sharp_peak_under_sound_sensors_is_no_faulty_patch(seed):
    assert "check that sensor" not in population.score(seed)["warning"]


@pytest.mark.slow
@pytest.mark.parametrize("count", [20, 30, 40])
@pytest.mark.parametrize("degree", [1, 2, 3])
def test_rounding_errors_in_exact_data_are_no_faults(count, degree):
    for stop in (0.25, 0.5, 0.75):
        points = Circle().sample(count, stop=stop).points
        u = ((points @ [1, 1j]) ** degree).real
        assert not reconstruct(Domain(Circle()), CauchyData(points, u, degree * u)).warnings


def without_a_stretch(seed, first, stop):
    """A problem in which the sensors at one end are cut off from the others."""
    problem = problems.generate(seed)
    for values in (problem.data.u, problem.data.dudn):
        if values is not None:
            values[first:stop] = np.nan
    return problem


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "first", "stop"),
    [(1, 16, 67), (19, 5, 22), (54, 34, 44), (239, 7, 33), (334, 126, 159)],
)
def test_sound_sensors_that_stand_apart_are_kept(seed, first, stop):
    problem = without_a_stretch(seed, first, stop)
    field = reconstruct(problem.domain, problem.data, **problem.options)
    assert not any(flags.any() for flags in field.suspect.values())


@pytest.mark.slow
@pytest.mark.parametrize("reading", [0, -999])
def test_dead_sensors_that_stand_apart_are_named(reading):
    problem = without_a_stretch(239, 7, 40)
    problem.data.u[:] += 300
    problem.data.u[:7] = reading
    field = reconstruct(problem.domain, problem.data, **problem.options)
    assert list(np.flatnonzero(field.suspect["u"])) == list(range(7))


def test_a_sensor_that_sticks_in_mid_recording_and_a_spike_are_flagged_where_they_occur():
    data, expected = recording(30), np.zeros((30, 32), bool)
    data.u[10:, 4], data.u[20, 17] = data.u[10, 4], 520
    expected[10:, 4] = expected[20, 17] = True
    field = reconstruct(PIPE, data)
    np.testing.assert_array_equal(field.suspect["u"], expected)
    assert "stuck" in field.warnings[0] and len(field.warnings) == 2 and errors(field).max() < 1


@pytest.mark.slow
def test_a_coarse_logger_in_a_steady_state_has_no_stuck_sensors():
    u = np.round(exact(SENSORS)[0] + 0.02 * np.random.default_rng(0).normal(size=(30, 32)), 1)
    assert not reconstruct(PIPE, replace(recording(30), u=u)).suspect["u"].any()


@pytest.mark.slow
@pytest.mark.parametrize("stuck", [[], [9]])
def test_a_coarse_logger_tells_a_stuck_sensor_from_one_where_the_field_stands_still(stuck):
    u = 500 + np.outer(np.linspace(0, 20, 40), SENSORS[:, 0] - SENSORS[5, 0])
    u = np.round(u + 0.02 * np.random.default_rng(0).normal(size=u.shape), 1)
    u[10:, stuck] = u[10, stuck]
    field = reconstruct(PIPE, CauchyData(SENSORS, u), insulated=True)
    assert list(np.flatnonzero(field.suspect["u"].any(axis=0))) == stuck
    assert field.suspect["u"][15:, stuck].all()


@pytest.mark.slow
def test_scattered_gaps_share_one_factorization_and_cost_no_accuracy(monkeypatch):
    whole, data, made = reconstruct(PIPE, recording(40)), recording(40), []
    data.u[np.random.default_rng(1).random(data.u.shape) < 0.04] = np.nan
    weighting = solver.Weighting
    monkeypatch.setattr(solver, "Weighting", lambda *a: made.append(1) or weighting(*a))
    field = reconstruct(PIPE, data)
    assert len(made) == 1 and not field.warnings
    assert np.median(errors(field)) < 1.1 * np.median(errors(whole))
    np.testing.assert_array_equal(np.isnan(field.residuals["u"]), np.isnan(data.u))


@pytest.mark.slow
@pytest.mark.parametrize("count", [10, 300])
def test_a_gap_gives_the_posterior_of_the_other_rows(count):
    data = measure(samples=Circle().sample(count, 0, 0.5))
    experiment = Experiment(Body(Domain(Circle())), data)
    priors, missing = catalogue(Shells(experiment.space), data.points), np.zeros(2 * count, bool)
    missing[[0, 1, count + 3]] = True
    answers, functionals = [], Functionals.at(Circle().sample(50).points)
    for kept in (np.ones(2 * count, bool), ~missing):
        values, gaps = (experiment.values + 0.01 * missing)[:, kept], missing[None, kept]
        reduction, std = (
            Reduction(experiment.observations.select(kept), priors),
            np.ones(kept.sum()),
        )
        fit = Fit(
            WhitenedSystem(reduction, values, gaps, std, NoiseScale(1e-4)),
            Layout(4).members(priors),
        )
        mean, variance = fit.posterior(np.arange(1)).moments(functionals, fit.modes.at(functionals))
        answers.append((mean, np.sqrt(variance)))
    (mean, std), (exact_mean, exact_std) = answers
    assert (np.abs(mean - exact_mean) < 0.15 * exact_std).all()
    np.testing.assert_allclose(std, exact_std, rtol=0.1)


@pytest.mark.slow
def test_quiet_frames_change_neither_the_loud_ones_nor_their_warning():
    random, sensors = np.random.default_rng(0), Circle().sample(120).points
    z = sensors @ (1, 1j)
    misplaced = z * np.exp(0.03j * np.sin(37 * np.angle(z) / 2) * np.cos(np.angle(z)))
    u = np.real(np.outer(np.exp(1j * np.arange(10)), misplaced + 1 / misplaced))
    u = np.vstack([u, 1e-3 * u.repeat(5, axis=0)]) + 1e-3 * random.standard_normal((60, 120))
    alone, within = (reconstruct(PIPE, CauchyData(sensors, x), insulated=True) for x in (u[:10], u))
    np.testing.assert_allclose(within.u(WALL)[:10], alone.u(WALL), atol=1e-6)
    assert alone.warnings and set(alone.warnings) <= set(within.warnings)


def test_a_baseline_before_the_signal_casts_no_doubt_on_the_noise():
    sensors = Circle().sample(16).points
    noise = 0.005 * np.random.default_rng(0).normal(size=(4, 16))
    u = np.outer([0, 0, 1, 1], sensors[:, 0]) + noise
    baseline = reconstruct(PIPE, CauchyData(sensors, u[:2]), insulated=True)
    whole = reconstruct(PIPE, CauchyData(sensors, u), insulated=True)
    assert "in doubt" in baseline.warnings[0] and not whole.warnings


@pytest.mark.slow
def test_a_wrong_condition_is_contradicted_by_sensors_at_two_depths():
    points = np.vstack([Circle(radius).sample(16).points for radius in (1, 0.95)])
    u = exact(points)[0] + 0.1 * np.random.default_rng(0).standard_normal(32)
    field = reconstruct(PIPE, CauchyData(points, u), insulated=True)
    assert any("contradict the known conditions" in warning for warning in field.warnings)


def test_a_runaway_alpha_is_flagged_from_the_data(tmp_path):
    grid, criteria = {"M": 200, "N": 28}, ["gcv", "creso", "lcurve_projected", "evidence"]
    data = sweep(config(grid=grid, draws=300, criteria=criteria), tmp_path)
    flagged, error = data.status.values != Status.OK, data.error.values
    assert flagged[error > 1].mean() >= 0.98 and flagged[error < 0.2].mean() <= 0.02
    assert (data.status == Status.RUNAWAY).sum() > 100


def test_a_runaway_alpha_warns_in_solve_whatever_the_offset():
    data = measure(samples=Circle().sample(200, 0, 0.25))
    for offset, criterion, warns in [
        (0, "creso", True),
        (300, "creso", True),
        (0, "evidence", False),
    ]:
        field = reconstruct(Domain(Circle()), replace(data, u=data.u + offset), criterion=criterion)
        assert any("run away" in warning for warning in field.warnings) == warns


@pytest.mark.slow
def test_a_field_that_the_data_have_lost_is_flagged_whatever_the_criterion(tmp_path):
    square = {"shape": "polygon", "vertices": [[0, 0], [1, 0], [1, 1], [0, 1]]}
    hadamard = {"outer": square, "solution": {"term": "hadamard", "decay": 1}}
    grid = {"delta": 1e-4, "M": 200, "N": 60, "R": 1.2, "frequency": [1, 2, 14, 16]}
    data = sweep(config(hadamard, grid, criteria=["lcurve_projected", "evidence"]), tmp_path)
    resolved, lost = data.sel(frequency=[1, 2]), data.sel(frequency=[14, 16])
    assert (resolved.error < 0.2).all() and (resolved.status == Status.OK).all()
    assert (lost.error > 0.8).all() and (lost.status != Status.OK).all()
    assert (lost.status.sel(criterion="evidence") == Status.UNRESOLVED).all()


@pytest.mark.parametrize(("offset", "unit"), [(0, 1), (300, 1), (0, 1e-6)])
def test_solve_counts_the_frames_whose_field_is_lost(offset, unit):
    square = Domain(Polygon([(0, 0), (1, 0), (1, 1), (0, 1)]))
    points, frequencies = square.sample(0, 200, 0, 0.25).points, np.array([[1], [2], [14]])
    noise = 1e-4 * np.random.default_rng(0).standard_normal((2, 3, 200))
    u = np.sin(frequencies * points[:, 0]) + noise[0]
    u[0, 7] = np.nan  # which makes that frame another fit
    data = CauchyData(points, offset + unit * u, unit * noise[1])
    field = reconstruct(square, data, criterion="evidence", N=60, R=1.2)
    assert any("do not resolve the field in 1 of 3 frame(s)" in text for text in field.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [276, 301])
def test_a_large_detail_that_the_data_show_leaves_room_for_another(seed):
    assert population.score(seed)["coverage"] > 0.8


@pytest.mark.slow
def test_the_band_holds_on_a_few_random_problems():
    score = population.score
    rows = [score(seed) for seed in range(2000, 2020)]
    assert np.mean([row["coverage"] for row in rows]) > 0.87
    assert np.median([row["error"] for row in rows]) < 0.2
