"""One experiment has one answer, whichever way it comes in."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from cases import CASES, MEASURED, SIMULATED, study_of, users_code
from helpers import case_in, sweep

from mfs_cauchy import Polygon, cli, reconstruct
from mfs_cauchy.regularization.search import Status

OF_LAPLACE = [case for case in CASES if case != "helmholtz"]
"""`reconstruct`, `solve` and tolerances are for that equation."""


def errors_in(case):
    return [] if case in MEASURED else ["rms_error", "flux_error"]


def scores_in(case):
    return ["error", *(errors_in(case) or ["hidden_heat_flow"])]


@pytest.mark.slow
@pytest.mark.parametrize("case", OF_LAPLACE)
def test_a_method_that_wraps_reconstruct_equals_the_built_in_criterion(case, module, tmp_path):
    module(users_code(case))
    criteria = ["auto", "evidence"]
    methods = [f"mine:like_{name}" for name in criteria]
    raw = study_of(case, criteria=criteria, methods=methods, errors=errors_in(case))
    data = sweep(raw, tmp_path / "s")
    for name in scores_in(case):
        ours, theirs = (data[name].sel(criterion=own) for own in (criteria, methods))
        np.testing.assert_allclose(theirs, ours, rtol=1e-3, equal_nan=False, err_msg=name)


@pytest.mark.slow(except_for=["disk"])
@pytest.mark.parametrize("case", sorted(set(OF_LAPLACE) - {"tolerances", "recording"}))
def test_a_negligible_tolerance_changes_nothing(case, module, tmp_path):
    module(users_code(case))
    criteria = ["auto", "evidence", "gcv", "mine:tikhonov"]
    criteria += ["discrepancy"] * (case != "unstated noise") + ["oracle"] * (case in SIMULATED)
    study = {"grid": {"alpha": 1e-3}, "criteria": criteria, "errors": errors_in(case)}
    k = (SIMULATED | MEASURED)[case][0].get("conductivity", 1)
    sure, unsure = (
        sweep(study_of(case, {"conductivity": k} | tolerance, **study), tmp_path / str(index))
        for index, tolerance in enumerate([{}, {"conductivity_std": 1e-12}])
    )
    assert (unsure.status == sure.status).all()
    # At the lower end of α the singular values are mere rounding, and so is part of the error.
    is_sound = sure.status != Status.AT_LOWER_END
    assert is_sound.sel(criterion=["auto", "evidence"]).all()
    for name in [*scores_in(case), "alpha_chosen"]:
        xr.testing.assert_allclose(
            *(own[name].where(is_sound) for own in (unsure, sure)), rtol=1e-3
        )
    for name in ("error_at_alpha", "residual_norm", "solution_norm"):
        np.testing.assert_allclose(unsure[name], sure[name], 1e-3, equal_nan=False, err_msg=name)
    assert sure.error.notnull().all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "body"),
    [
        ("disk", {}),
        ("zero flux", {}),
        ("known conditions", {}),
        ("disk", {"noise": {"position": 1e-3}}),
    ],
)
def test_discrepancy_is_told_the_noise_that_solve_would_be_told(case, body, tmp_path):
    raw = study_of(case, body, criteria="discrepancy", draws=1)
    stored, grid, problem = sweep(raw, tmp_path), raw["studies"]["s"]["grid"], case_in(raw)
    (draw,) = problem.experiments(range(1), [{"delta": grid["delta"]}])
    data = draw.data()
    std = np.sqrt(
        np.nanmean((np.hstack([data.u, data.dudn])[0][: len(problem.exact)] - problem.exact) ** 2)
    )
    field = reconstruct(
        problem.body.domain,
        replace(data, u_std=std, dudn_std=std),
        **{key: draw.description[key] for key in ("known", "conductivity")},
        **{"criterion": "discrepancy", "N": grid["N"], "R": grid["R"]},
    )
    assert stored.alpha_chosen.item() == pytest.approx(field.alpha.item(), rel=1e-4)


KEEPER = """
import pickle
def keep(domain, data, points, known, conductivity, conductivity_std, materials, axisymmetric):
    with open("draw.pickle", "wb") as file:
        pickle.dump({key: value for key, value in locals().items() if key != "file"}, file)
    return np.zeros((len(data.u), len(points)))
"""


def by_the_command(draw, options):
    """Returns the (frames, points) u that `mfs-cauchy solve` finds from files of this draw."""
    data, axes = draw["data"], ["x", "y"]
    columns = {"u": data.u, "dudn": data.dudn, "u_std": data.u_std}
    columns |= {
        "time": np.arange(len(data.u))[:, None],
        **dict(zip(axes, data.points.T, strict=True)),
    }
    table = {
        name: np.broadcast_to(np.asarray(x, float), data.u.shape).ravel()
        for name, x in columns.items()
    }
    pd.DataFrame(table).dropna(axis=1, how="all").to_csv("readings.csv", index=False)
    pd.DataFrame(draw["points"], columns=axes).to_csv("at.csv", index=False)
    pd.DataFrame(draw["domain"].outer.vertices, columns=axes).to_csv("body.csv", index=False)
    flags = {"boundary": "body.csv", "at": "at.csv", "out": "out.nc", **options}
    rest = [{"where": {"x": [-1, 1]}, "conductivity": draw["conductivity"]}]
    if isinstance(draw["conductivity"], dict):  # a table has no flag
        rest[0]["conductivity_std"] = draw["conductivity_std"]
        draw = draw | {"materials": rest, "conductivity": None, "conductivity_std": None}
    for key in ("known", "materials"):
        if draw[key]:
            Path(f"{key}.yaml").write_text(yaml.safe_dump(draw[key]))
            flags[key] = f"{key}.yaml"
    flags |= {"conductivity": draw["conductivity"], "conductivity-std": draw["conductivity_std"]}
    flags["position-std"] = data.position_std
    words = [f"--{flag}={value}" for flag, value in flags.items() if value]
    assert (
        cli.main(["solve", "readings.csv", *words, *["--axisymmetric"] * draw["axisymmetric"]]) == 0
    )
    return xr.load_dataset("out.nc").u.values.reshape(len(data.u), -1)


def by_the_function(draw, options):
    """The same by `reconstruct`, for circles and spheres, which no file describes exactly."""
    field = reconstruct(draw["domain"], draw["data"], conductivity=draw["conductivity"], **options)
    return field.u(draw["points"])


@pytest.mark.slow
@pytest.mark.parametrize("criterion", ["auto", "evidence"])
@pytest.mark.parametrize("case", sorted(set(OF_LAPLACE) - {"unstated noise"}))
def test_a_studys_draw_equals_solve_on_the_same_readings(case, criterion, module, tmp_path):
    module(KEEPER)
    raw = study_of(case, criteria=criterion, methods="mine:keep", draws=1)
    stored = sweep(raw, tmp_path / "s").error.sel(criterion=criterion).item()
    draw = pickle.loads(Path("draw.pickle").read_bytes())
    grid = raw["studies"]["s"]["grid"]
    recipe = {axis: grid[axis] for axis in ("N", "R", "R_in") if axis in grid}
    options = {"criterion": criterion} | ({} if criterion == "auto" else recipe)
    has_file = isinstance(draw["domain"].outer, Polygon)
    u = (by_the_command if has_file else by_the_function)(draw, options)
    if case in SIMULATED:
        exact = case_in(raw).solution(draw["points"])[0]
        error = np.abs(u - exact).max() / np.abs(exact).max()
    else:
        table = pd.read_csv("data.csv").pivot(index="time", columns="x", values="u")
        held = np.abs(table.columns.values - draw["points"][-3:, :1]).argmin(axis=1)
        miss = u[:, -3:] - table.values[:, held]
        error = np.sqrt(np.mean(miss**2) / table.var(axis=1, ddof=0).mean())
    assert stored == pytest.approx(error, rel=1e-3)
