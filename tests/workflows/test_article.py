"""The shipped numerical section: its tables against NumPy and SciPy, and its pages in LaTeX."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import ROOT, Workspace, run
from scipy.stats import bootstrap

EXAMPLE = ROOT / "config/examples/article"
CRITERIA = {
    "auto": "auto",
    "L-curve": "lcurve_projected",
    "Trefftz": "trefftz:fit",
    "Alternating": "alternating:iterate",
}


def best_draws(data, criterion, **at):
    """(δ, draws) errors in the cell with the least median."""
    errors = data.rms_error.sel(criterion=criterion, **at).transpose("delta", ..., "draw").values
    errors = errors.reshape(len(errors), -1, errors.shape[-1])
    return errors[np.arange(len(errors)), np.median(errors, axis=2).argmin(axis=1)]


def printed_rows(path):
    """The numbers in each row of a table's LaTeX, with its blocks side by side."""
    blocks = []
    for tabular in path.read_text().split(r"\begin{tabular}")[1:]:
        rows = [row for row in tabular.partition(r"\midrule")[2].splitlines() if row[:1] == "$"]
        rows = [
            re.sub(r" \\times 10\^\{(-?\d+)\}", r"e\1", row).replace(r"\%", "e-2") for row in rows
        ]
        rows = [row.replace("--", "nan") for row in rows]
        numbers = [re.findall(r"nan|-?[\d.]+(?:e-?\d+)?", row) for row in rows]
        blocks.append(np.array(numbers, float)[:, bool(blocks) :])
    return np.hstack(blocks)


def check_main_table(results):
    table, expected = pd.read_csv(results / "comparisons/main.csv"), []
    for study, (_, rows) in zip(
        ["half_disk", "oval", "ring"], table.groupby("study", sort=False), strict=True
    ):
        data = xr.load_dataset(results / study / "data.nc")
        errors = {label: best_draws(data, name) for label, name in CRITERIA.items()}
        columns = [data.delta.values]
        for label, own in errors.items():
            found = rows[[f"{label} (5%)", label, f"{label} (95%)"]].T
            np.testing.assert_allclose(found, np.quantile(own, [0.05, 0.5, 0.95], axis=1))
            columns.append(np.median(own, axis=1))
        for label in list(CRITERIA)[1:]:
            ratios, name = errors[label] / errors["auto"], f"{label} / auto"
            np.testing.assert_allclose(rows[name], np.median(ratios, axis=1))
            np.testing.assert_allclose(rows[f"{name}, share won"], np.mean(ratios < 1, axis=1))
            ends = rows[[f"{name} (2.5%)", f"{name} (97.5%)"]].values.T
            options = {"axis": 1, "method": "percentile", "n_resamples": 20_000, "rng": 0}
            medians = bootstrap((ratios,), np.median, **options).bootstrap_distribution
            # The distribution has steps, so its quantiles are bracketed within the sampling error.
            least, most = (
                np.quantile(medians, [0.025 + x, 0.975 + x], axis=1) for x in (-0.006, 0.006)
            )
            assert ((least * (1 - 1e-9) <= ends) & (ends <= most * (1 + 1e-9))).all()
            columns += [rows[name], *ends, rows[f"{name}, share won"]]
        expected.append(np.column_stack(columns))
    np.testing.assert_allclose(
        printed_rows(results / "comparisons/main.tex"), np.vstack(expected), 5e-3
    )


def check_orders(results):
    data, table = (
        xr.load_dataset(results / "oval/data.nc"),
        pd.read_csv(results / "oval/orders.csv"),
    )
    columns = [data.delta.values]
    for label in ("Trefftz", "Alternating"):
        errors = np.median(best_draws(data, CRITERIA[label]), axis=1)
        orders = np.log(errors[1:] / errors[:-1]) / np.log(
            data.delta.values[1:] / data.delta.values[:-1]
        )
        columns += [errors, np.append(np.nan, orders)]
        np.testing.assert_allclose(table[[label, f"{label}, order"]].T, columns[-2:])
    printed = printed_rows(results / "oval/orders.tex")
    np.testing.assert_allclose(printed[:, [0, 1, 3]], np.transpose(columns)[:, [0, 1, 3]], 5e-3)
    np.testing.assert_allclose(printed[:, [2, 4]], np.transpose(columns)[:, [2, 4]], atol=0.005)


@pytest.mark.slow
def test_the_article_has_the_right_numbers_and_fits_its_columns(tmp_path):
    workspace, config = Workspace(tmp_path), ["--configfile", f"{EXAMPLE}.yaml"]
    assert "Warning" not in workspace.run(*config).stdout
    check_main_table(workspace.results)
    check_orders(workspace.results)
    report = (workspace.results / "report.html").read_text()
    assert 'href="comparisons/main.tex"' in report and r"\delta" not in report
    assert "Nothing to be done" in workspace.run(*config, "--dry-run").stdout
    looks = "studies={half_disk: {figures: {traces: {x: x, part: all, title: mine}}}}"
    restyled = workspace.run(*config, "--dry-run", "--config", "style={width: 5}", looks).stdout
    assert "draw_half_disk" in restyled and "solve_" not in restyled
    workspace.run("results/ring/inputs.nc", *config)
    assert (workspace.results / "report.html").exists()
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    log = run(
        ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", f"{EXAMPLE}.tex"], tmp_path
    )
    assert "Overfull" not in log.stdout and "Output written" in log.stdout
