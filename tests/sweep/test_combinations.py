"""Every kind of case with every kind of solver, error and figure. Each works, or is refused."""

import re

import numpy as np
import pytest
import xarray as xr
from cases import CASES, MEASURED, study_of, users_code
from helpers import ROOT, solve_cells, sweep

from mfs_cauchy import InputError
from mfs_cauchy.config.views import SOLVED_FIGURES
from mfs_cauchy.pipeline.draw import draw_figures
from mfs_cauchy.regularization.criteria import CRITERIA
from mfs_cauchy.scoring.errors import errors_stored
from mfs_cauchy.sweep.plan import load_plan

SOLVERS = [*CRITERIA, "auto", "mine:tikhonov"]
METHOD = "mine:level"
ERRORS = errors_stored("on request")
FIGURES = {kind: {"kind": kind} for kind in ("layout", *SOLVED_FIGURES)} | {
    "curve": {"kind": "curve", "x": "alpha", "y": ["error_at_alpha", "solution_norm"]},
    "contour": {"kind": "contour", "x": "alpha", "y": "R", "z": "error_at_alpha"},
    "table": {"kind": "table", "x": "R"},
}
REFUSED = (
    {
        (case, name): "needs a part with `h: unknown`"
        for case in CASES
        for name in ("h_error", "mean_h_error")
    }
    | {
        (case, name): "needs a truth, which a measurement lacks"
        for case in MEASURED
        for name in ("oracle", *ERRORS, "error_map", "error_split")
    }
    | {
        ("unstated noise", "discrepancy"): "needs the measurement's u_std and dudn_std",
        ("sphere", "solution"): "a surface has no trace to draw",
        ("helmholtz", "auto"): "`auto` is for Laplace's equation",
    }
)


def allowed(case, names):
    return [name for name in names if (case, name) not in REFUSED]


def test_the_lists_here_leave_out_no_kind():
    kinds = (ROOT / "src/mfs_cauchy/plots/kinds").glob("[a-z]*.py")
    assert {path.stem for path in kinds} == FIGURES.keys()
    assert {"oracle", "discrepancy"} < set(SOLVERS) and len(ERRORS) > 2


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_all_that_is_not_refused_works(case, module, tmp_path):
    module(users_code(case))
    criteria, errors = allowed(case, SOLVERS), allowed(case, ERRORS)
    figures = {name: FIGURES[name] for name in allowed(case, FIGURES)}
    shown = allowed(case, ["evidence", "auto", "mine:tikhonov", METHOD])
    for name in figures.keys() & {"solution", "error_map"}:
        figures[name] = figures[name] | {"criteria": shown}
    if "solution" in figures:
        figures["factors"] = {"kind": "solution", "of": "dudn", "factors": [0.1, 10]}
    study = {"criteria": criteria, "methods": METHOD, "errors": errors, "figures": figures}
    raw = study_of(case, grid={"alpha": [1e-3, 1e-2]}, **study)
    grid = raw["studies"]["s"]["grid"]
    grid["R"] = [grid["R"], 1.1 * grid["R"]]
    folder = tmp_path / "s"
    data, plan = sweep(raw, folder), load_plan(raw)

    of_flow = ["hidden_heat_flow"] * (case in MEASURED)
    of_svd = ["residual_norm", "solution_norm", "condition_number", "effective_condition_number"]
    for name in ["error", *errors, *of_flow, "error_at_alpha", *of_svd]:
        assert np.isfinite(data[name]).all(), name
    error = data.error.median("draw").squeeze()
    assert (
        error.sel(criterion=allowed(case, ["evidence", "auto"])) < 0.5 * error.sel(criterion=METHOD)
    ).all()
    by_rule = data.error.sel(criterion="mine:tikhonov", drop=True)
    xr.testing.assert_allclose(*xr.broadcast(by_rule, data.error_at_alpha), rtol=1e-3)
    if "oracle" in criteria:
        least = data.error.sel(criterion=list(CRITERIA)).min("criterion")
        assert (data.error.sel(criterion="oracle") < 1.1 * least).all()

    solve_cells(plan, folder)
    suffixes = ("png", "pdf", "figure.nc", "csv", "tex")
    paths = [folder / f"{name}.{suffix}" for name in figures for suffix in suffixes]
    draw_figures(plan.views["s"]["figures"], {}, [], plan.style, folder / "summary.nc", [], paths)
    for name in figures:
        assert (folder / f"{name}.png").stat().st_size > 5000
        for key, values in xr.load_dataset(folder / f"{name}.figure.nc").items():
            assert not values.size or values.notnull().any(), (name, key)


@pytest.mark.parametrize(("case", "name"), REFUSED)
def test_the_rest_is_refused_with_its_reason(case, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    key = "criteria" if name in SOLVERS else "errors" if name in ERRORS else "figures"
    study = {key: {"f": FIGURES[name]} if key == "figures" else name}
    with pytest.raises(InputError) as refusal:
        load_plan(study_of(case, **study))
    message = str(refusal.value)
    assert f"studies.s.{key}" in message and REFUSED[case, name] in message


def test_the_manual_lists_these_refusals_and_no_others():
    section = (ROOT / "docs/rig-studies.md").read_text().partition("## What has no meaning")[2]
    cells = [line.split("|")[2] for line in section.splitlines() if line.startswith("| ")]
    listed = set(re.findall(r"`(\w+)`", " ".join(cells)))
    assert listed == {name for _, name in REFUSED} | {"delta", "M"}
