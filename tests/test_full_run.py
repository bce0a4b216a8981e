"""The results of `make` against the paper, and against what the docs promise."""

import pytest
import xarray as xr
from helpers import ROOT, run

from mfs_cauchy.pipeline.tables import read_table

pytestmark = pytest.mark.full_run


def load(name):
    return xr.load_dataset(ROOT / "results" / name)


@pytest.mark.parametrize(
    ("study", "papers_alpha", "error_of_auto"),
    [
        ("disk", 2.1195e-3, 0.085),
        ("cassini", 2.3493e-2, 0.055),
        ("annulus_noisy", 6.3932e-3, 0.04),
        ("dipole", 1.5088e-3, 0.01),
    ],
)
def test_the_papers_alpha_is_reproduced_and_auto_beats_it(study, papers_alpha, error_of_auto):
    median = load(f"{study}/data.nc").median("draw").squeeze()
    assert median.alpha_chosen.sel(criterion="lcurve_projected") == pytest.approx(
        papers_alpha, rel=0.15
    )
    assert median.error.sel(criterion="auto") <= error_of_auto


def test_the_papers_slopes_are_reproduced():
    slopes = load("noise_level/fits.nc").slope.sel(
        criterion="lcurve_projected", fit=["error", "alpha"]
    )
    assert slopes.values == pytest.approx([0.38, 1.02], abs=0.04)


def test_every_claim_is_computed():
    claims = read_table(ROOT / "results/reproduction.csv")
    assert len(claims) > 20 and claims["median"].notna().all() and not claims.failed.any()


def test_the_band_of_auto_holds_and_is_tight():
    rows = read_table(ROOT / "results/comparison.csv").query("criterion == 'auto'")
    missed = rows[~((rows.coverage >= 0.85) & (rows.width_over_error < 5))]
    assert len(rows) >= 19 and not rows.failed.any()
    # docs/auto.md reports these three, on which nothing may be tuned.
    assert set(missed.study) <= {"growth", "wedge", "borehole"}


def test_the_shell_converges_with_the_noise_and_with_N():
    error = load("shell/data.nc").error.sel(R=3).median("draw").squeeze()
    assert (error.sel(N=320).diff("delta") > 0).all()
    assert (error.sel(delta=0).diff("N") < 0).all()


def test_a_second_run_does_nothing():
    assert "Nothing to be done" in run(["snakemake", "--dry-run"], ROOT).stdout
