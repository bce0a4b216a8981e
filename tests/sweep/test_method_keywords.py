"""What real methods need: axes of texts, random numbers, weights, generators, errors and times."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import study_of
from helpers import config, papers_solution, sweep

from mfs_cauchy import Circle, InputError
from mfs_cauchy.config.views import sweep_of_inputs
from mfs_cauchy.sweep.inputs import write_inputs
from mfs_cauchy.sweep.plan import load_plan

NO_SOURCES = {"N": None, "R": None}
ZERO = "np.zeros((len(data.u), len(points)))"
CASES = ["disk", "tolerances", "recording"]


@pytest.mark.slow
def test_an_axis_of_texts_reaches_methods_and_rules_in_its_order(module, tmp_path):
    module(f"""
def fit(data, points, stop):
    return {{"u": {ZERO}, "letters": len(stop)}}
def rule(beta, stop):
    return np.full(len(beta), len(stop))""")
    study = {"criteria": ["mine:rule", "gcv"], "methods": "mine:fit", "chunks": {"stop": 1}}
    data = sweep(config(grid={"stop": ["morozov", "fixed", "=é $"]}, **study), tmp_path / "s")
    assert data.stop.values.tolist() == ["morozov", "fixed", "=é $"]
    for name, criterion in (("letters", "mine:fit"), ("alpha_chosen", "mine:rule")):
        assert data[name].sel(criterion=criterion, draw=0).values.ravel().tolist() == [7, 5, 4]


def test_a_text_may_stand_for_a_problems_file(module, tmp_path):
    for name, count in (("few.csv", 10), ("many.csv", 40)):
        pd.DataFrame(Circle().sample(count, 0, 0.5).points, columns=["x", "y"]).to_csv(name)
    raw = config(
        {"measured": {"points": "$layout"}}, {"M": None, "layout": ["many.csv", "few.csv"]}
    )
    data, plan = sweep(raw, tmp_path / "s"), load_plan(raw)
    alone = sweep(config({"measured": {"points": "few.csv"}}, {"M": None}), tmp_path / "t")
    np.testing.assert_allclose(data.error.sel(layout="few.csv"), alone.error)
    assert plan.files["studies/s"] == ["many.csv", "few.csv"]
    Path("few.csv").write_text(Path("many.csv").read_text())
    assert load_plan(raw).chunks["s"].keys() != plan.chunks["s"].keys()


@pytest.mark.slow
def test_a_text_may_stand_for_a_measurements_data_or_a_conditions_values(module, tmp_path):
    raw = study_of("measurement", grid={"run": ["data.csv", "hot.csv"]}, criteria="evidence")
    table = pd.read_csv("data.csv")
    table.assign(u=300 + 2 * (table.u - 300))[1:].to_csv("hot.csv", index=False)
    Path("water.csv").write_text("x,y,ambient\n0,0,300\n0.1,0,300")
    raw["studies"]["s"]["grid"]["water"] = "water.csv"
    entry = raw["measurements"]["m"]
    entry |= {
        "data": "$run",
        "known": [*entry["known"][:2], entry["known"][2] | {"ambient": "$water"}],
    }
    flow = sweep(raw, tmp_path / "s").hidden_heat_flow.median("draw").squeeze()
    np.testing.assert_allclose(flow, [-1e4, -2e4], rtol=0.02)


@pytest.mark.parametrize(
    ("problem", "grid", "message"),
    [
        ({"measured": {"stop": "$a"}}, {"a": ["x"]}, r"\$a must be a number here, not 'x'"),
        ({"measured": {"points": "$a"}}, {"M": None, "a": 1}, "must be a file's name"),
        ({"measured": {"points": "$a"}}, {"M": None, "a": "b.csv"}, "no file 'b.csv'"),
        ({"known": "$a"}, {"a": "k.yaml"}, "cannot stand for this file"),
        ({"measured": {"stop": "$a"}}, {"a": [0.1, "0.2x"]}, "'0.2x' is not a finite number"),
        ({"measured": {"stop": "$a"}}, {"a": "0,5"}, "'0,5' is not a finite number"),
        ({}, {"N": "many"}, "'many' is not a finite number"),
    ],
)
def test_a_text_in_the_wrong_place_is_refused(problem, grid, message):
    with pytest.raises(InputError, match=message):
        load_plan(config(problem, grid))


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_random_numbers_belong_to_their_draw_in_every_cell_and_chunking(case, module, tmp_path):
    module(f"""
def fit(data, points, rngs, level):
    assert len(rngs) == len(data.u)
    return {{"u": {ZERO}, "first": [rng.random() for rng in rngs]}}""")
    whole, cut = (
        sweep(
            study_of(case, grid={"level": [1, 2]}, methods="mine:fit", draws=3, chunks=chunks),
            tmp_path / str(len(chunks)),
        ).first.squeeze()
        for chunks in ({}, {"draw": 2, "level": 1})
    )
    xr.testing.assert_equal(whole, cut)
    assert (whole[0] == whole[1]).all() and len(np.unique(whole)) == 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "whole", "hidden"), [("disk", 2 * np.pi, np.pi), ("recording", 0.24, 0.1)]
)
def test_a_method_is_told_the_hidden_part_and_its_weights(case, whole, hidden, module, tmp_path):
    module(f"""
def fit(data, points, hidden, weights):
    return {{"u": {ZERO}, "whole": weights.sum(), "part": weights[hidden].sum()}}""")
    data = sweep(study_of(case, methods="mine:fit"), tmp_path / "s")
    np.testing.assert_allclose([data.whole.mean(), data.part.mean()], [whole, hidden], rtol=1e-4)


@pytest.mark.slow
def test_an_axis_keeps_a_name_that_is_also_a_keyword(module, tmp_path):
    module(f"def fit(data, points, weights, seconds):\n    return {{'u': {ZERO}, 'w': weights}}")
    raw = config(grid=NO_SOURCES | {"weights": [3, 4], "seconds": 1}, methods="mine:fit")
    assert sweep(raw, tmp_path / "s").w.mean("draw").values.ravel().tolist() == [3, 4]


ITERATION = f"""
import itertools
calls = []
def iterate(data, points, steps, gain):
    calls.append(list(steps))
    u = {ZERO}
    for count in itertools.count(1):  # it goes on for ever, and changes its answer in place
        u += gain
        if count in steps:
            yield {{"u": u, "level": u[:, 0]}}
def too_few(data, points, steps):
    yield {ZERO}
def too_many(data, points, steps):
    for _ in range(max(steps)):
        yield {ZERO}
def raising(data, points, steps):
    yield {ZERO}
    raise KeyError("mine")
def stepless(data, points):
    yield {ZERO}
"""


@pytest.mark.slow(except_for=["disk"])
@pytest.mark.parametrize("case", CASES)
def test_an_iteration_runs_once_for_all_its_steps(case, module, tmp_path):
    module(ITERATION)
    grid = {"steps": [30, 5, 1], "gain": [1, 2]}
    raw = study_of(case, grid=grid, methods="mine:iterate", draws=1, chunks={"steps": 1})
    level = sweep(raw, tmp_path / "s").level.squeeze().transpose("gain", "steps")
    assert level.values.tolist() == [[30, 5, 1], [60, 10, 2]]
    assert sys.modules["mine"].calls == [[1, 5, 30]] * 2


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("too_few", r"yielded 1 answer\(s\) for 2"),
        ("too_many", "yielded more answers than the 2"),
        ("raising", r"raised KeyError\('mine'\) \(.*mine.py, line 18\), at .*steps = 5"),
    ],
)
def test_a_faulty_iteration_ends_the_job(name, message, module, tmp_path):
    module(ITERATION)
    with pytest.raises(InputError, match=message):
        sweep(config(grid=NO_SOURCES | {"steps": [2, 5]}, methods=f"mine:{name}"), tmp_path / "s")


def test_a_generator_without_steps_is_refused(module):
    module(ITERATION)
    with pytest.raises(InputError, match="is a generator, so it needs the argument 'steps'"):
        load_plan(config(methods="mine:stepless"))


NORMS = f"""
def relative(a, b, w, p=2):
    return (abs(a - b) ** p @ w / (abs(b) ** p @ w)) ** (1 / p)
def of_u(u, exact, weights, hidden, p, **others):
    return relative(u, exact, weights * hidden, p)
def of_flux(dudn, exact_dudn, weights, hidden):
    return relative(dudn, exact_dudn, weights * hidden)
def within(u, exact, weights, inside):
    return relative(u, exact, weights * inside)
def area(u, weights, inside, points, normals):
    return np.full(len(u), weights[inside].sum())
def fit(data, points):
    return {{"u": {ZERO} + 1, "dudn": {ZERO}}}
def scalar(u):
    return 1.0
def undefined(u):
    return np.nan * u[:, 0]
def error(u):
    return u[:, 0]
"""


@pytest.mark.slow(except_for=["central hole"])
@pytest.mark.parametrize(
    ("case", "area"), [("central hole", 0.84 * np.pi), ("revolution", 2e-4 * np.pi)]
)
def test_errors_of_ones_own_can_repeat_ours_for_every_solver(case, area, module, tmp_path):
    module(NORMS)
    pairs = {"of_u": "rms_error", "of_flux": "flux_error", "within": "interior_error"}
    errors = [*pairs.values(), *(f"mine:{name}" for name in [*pairs, "area"])]
    study = {"criteria": ["auto", "gcv"], "methods": "mine:fit", "errors": errors, "draws": 1}
    data = sweep(study_of(case, grid={"p": [1, 2]}, chunks={"p": 1}, **study), tmp_path / "s")
    for own, ours in pairs.items():
        np.testing.assert_allclose(data[own].sel(p=2), data[ours].sel(p=2), equal_nan=False)
    assert (data.of_u.sel(p=1) != data.of_u.sel(p=2)).all()
    np.testing.assert_allclose(data.area, area, rtol=0.01)


def test_a_faulty_error_is_refused_or_noted_and_an_edit_reruns_it(module, tmp_path):
    module(NORMS)
    with pytest.raises(InputError, match=r"the error mine:scalar returned the shape \(\)"):
        sweep(config(errors="mine:scalar"), tmp_path / "s")
    with pytest.raises(InputError, match="mine:error needs another name"):
        load_plan(config(errors="mine:error"))
    with pytest.raises(InputError, match="needs a truth"):
        load_plan(study_of("measurement", errors="mine:scalar"))
    raw = config(errors="mine:undefined")
    assert "the error undefined is NaN" in sweep(raw, tmp_path / "s").notes
    before = load_plan(raw).chunks["s"].keys()
    module(NORMS + "# edited")
    assert load_plan(raw).chunks["s"].keys() != before


@pytest.mark.slow(except_for=["disk", "known conditions"])
@pytest.mark.parametrize("case", ["disk", "known conditions", "measurement"])
def test_timing_changes_nothing_else_under_any_chunking(case, module, tmp_path):
    module(NORMS)
    study = {"criteria": ["gcv", "evidence"], "methods": "mine:fit"}
    plain, timed = (
        sweep(study_of(case, grid={"alpha": 0.01}, **study, **more), tmp_path / str(len(more)))
        for more in ({}, {"timed": True, "chunks": {"draw": 1}})
    )
    assert (timed.seconds > 0).all() and timed.seconds.dims == timed.error.dims
    xr.testing.assert_allclose(timed.drop_vars("seconds"), plain, rtol=1e-5)


def test_a_draw_has_its_share_of_the_set_up_and_of_all_earlier_steps(module, tmp_path, monkeypatch):
    module(f"""
clock = [0.0]
def iterate(data, points, steps):
    clock[0] += 12
    for done, count in zip([0, *steps], steps):
        clock[0] += (count - done) * len(data.u)
        yield {ZERO}""")
    raw = config(
        grid=NO_SOURCES | {"steps": [1, 5], "delta": [0, 1]}, methods="mine:iterate", timed=True
    )
    monkeypatch.setattr(
        "mfs_cauchy.sweep.stopwatch.processor_time", lambda: sys.modules["mine"].clock[0]
    )
    seconds = sweep(raw, tmp_path / "s").seconds.mean("draw").squeeze()
    assert seconds.values.tolist() == [[12 / 6 + 1, 12 / 6 + 5]] * 2


def inputs_of(raw):
    write_inputs(sweep_of_inputs(load_plan(raw).studies["s"]), "inputs.nc")
    return xr.load_dataset("inputs.nc")


KEEPER = f"""
seen = []
def fit(data, points, **others):
    seen.append(dict(others, data=data, points=points))
    return {ZERO}"""


@pytest.mark.slow
def test_the_inputs_are_what_a_method_gets_with_the_truth(module, tmp_path):
    module(KEEPER)
    raw = config(grid={"delta": [0.1, 0.01], "M": [8, 12]}, methods="mine:fit", chunks={"draw": 4})
    sweep(raw, tmp_path / "s")
    inputs = inputs_of(raw)
    assert inputs.u.dims == ("delta", "M", "draw", "sensor") and inputs.format_version == 1
    for call in sys.modules["mine"].seen:
        draws = slice(0, 4) if len(call["data"].u) == 4 else slice(4, 6)
        own = inputs.sel(delta=call["delta"], M=call["M"]).isel(draw=draws).dropna("sensor")
        np.testing.assert_array_equal([own.u, own.dudn], [call["data"].u, call["data"].dudn])
        np.testing.assert_array_equal(np.c_[own.sensor_x, own.sensor_y], call["data"].points)
        np.testing.assert_array_equal([own.weights, own.hidden], [call["weights"], call["hidden"]])
        u, gradient = papers_solution(np.c_[own.x, own.y])
        dudn = np.sum(gradient * np.c_[own.nx, own.ny], axis=1)
        np.testing.assert_allclose([own.exact, own.exact_dudn], [u, dudn], atol=1e-12)


def test_the_inputs_have_told_values_and_held_out_sensors(module, tmp_path):
    module(KEEPER)
    raw = study_of("tolerances", methods="mine:fit")
    sweep(raw, tmp_path / "s")
    told = [call["conductivity"] for call in sys.modules["mine"].seen]
    np.testing.assert_allclose(inputs_of(raw).input_told.squeeze(), told)
    raw = study_of("recording", methods="mine:fit")
    sweep(raw, tmp_path / "t")
    inputs = inputs_of(raw)
    kept = inputs.u.values[:, inputs.held_out[1] == 0]
    np.testing.assert_array_equal(kept, sys.modules["mine"].seen[-1]["data"].u)
