"""The results of `make` against the paper, and against what the docs promise."""

import numpy as np
import pytest
import xarray as xr
from helpers import ROOT, run

from mfs_cauchy.pipeline.tables import read_table
from mfs_cauchy.regularization.search import Status

pytestmark = pytest.mark.full_run
PAPERS = {
    "disk": (2.1195e-3, 0.0732),
    "cassini": (2.3493e-2, 0.0260),
    "annulus_noisy": (6.3932e-3, 0.0239),
    "dipole": (1.5088e-3, 0.000706),
}
"""The paper's α, and the median error of `auto` in the first release."""


def load(name):
    return xr.load_dataset(ROOT / "results" / name)


def studies_with(variable):
    studies = {path.parent.name: load(path) for path in (ROOT / "results").glob("*/data.nc")}
    return {name: data for name, data in studies.items() if variable in data}


@pytest.mark.parametrize("study", PAPERS)
def test_the_papers_alpha_is_reproduced_and_auto_beats_its_recipe(study):
    (papers_alpha, released), median = PAPERS[study], load(f"{study}/data.nc").median("draw")
    recipe, auto = (median.sel(criterion=name).squeeze() for name in ("lcurve_projected", "auto"))
    assert recipe.alpha_chosen == pytest.approx(papers_alpha, rel=0.15)
    assert auto.error < recipe.error and auto.error <= 1.1 * released


def test_the_papers_slopes_are_reproduced():
    slopes = load("noise_level/fits.nc").slope.sel(
        criterion="lcurve_projected", fit=["error", "alpha"]
    )
    assert slopes.values == pytest.approx([0.38, 1.02], abs=0.04)


def test_every_claim_is_computed():
    claims = read_table(ROOT / "results/reproduction.csv")
    assert len(claims) > 20 and claims["median"].notna().all() and not claims.failed.any()


def test_the_band_of_auto_holds_in_every_study_and_is_tight():
    coverages = {
        name: data.coverage.mean().item() for name, data in studies_with("coverage").items()
    }
    assert len(coverages) >= 18 and min(coverages.values()) >= 0.85, coverages
    rows = read_table(ROOT / "results/comparison.csv").query("criterion == 'auto'")
    assert (rows.coverage >= 0.85).all() and not rows.failed.any()
    # docs/auto.md reports the wedge, whose width is at the limit.
    assert len(rows) >= 19 and set(rows.study[rows.width_over_error >= 5]) <= {"wedge"}


def test_no_solve_fails():
    assert not any((data.status == Status.FAILED).any() for data in studies_with("status").values())


def test_runaway_draws_are_flagged_and_good_ones_are_not():
    errors, statuses = [], []
    for data in studies_with("error").values():
        chosen = data.drop_sel(criterion=["oracle", "auto"], errors="ignore")
        errors.append(chosen.error.values.ravel())
        statuses.append(chosen.status.values.ravel())
    errors, statuses = np.concatenate(errors), np.concatenate(statuses)
    assert np.mean(statuses[errors > 1] != Status.OK) >= 0.98
    assert np.isin(statuses[errors < 0.2], [Status.RUNAWAY, Status.UNRESOLVED]).mean() <= 0.02


def test_the_shell_converges_with_the_noise_and_with_N():
    error = load("shell/data.nc").error.sel(R=3).median("draw").squeeze()
    assert (error.sel(N=320).diff("delta") > 0).all()
    assert (error.sel(delta=0).diff("N") < 0).all()


def test_a_second_run_does_nothing():
    assert "Nothing to be done" in run(["snakemake", "--dry-run"], ROOT).stdout
