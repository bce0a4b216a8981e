"""Tables and figures for a paper: comparisons, pairs, orders, traces and mathematics."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import study_of
from helpers import config, papers_solution, run, solve_cells, sweep
from plots.test_figures import assert_legible, legend_of
from scipy.stats import bootstrap

from mfs_cauchy import InputError
from mfs_cauchy.analysis.fits import fit_lines
from mfs_cauchy.analysis.pairs import median_interval, paired
from mfs_cauchy.files.outputs.netcdf import save
from mfs_cauchy.pipeline import draw
from mfs_cauchy.plots.latex import as_latex, preamble
from mfs_cauchy.plots.style import using
from mfs_cauchy.sweep.plan import load_plan

CODE = """
def fit(data, points, normals, degree, form):
    def basis(p, n):
        z, n, k = p @ [[1], [1j]], n @ [[1], [1j]], np.arange(degree + 1)
        values, slopes = z**k, k * z ** np.maximum(k - 1, 0) * n
        return np.hstack([values.real, values.imag]), np.hstack([slopes.real, slopes.imag])
    matrix, b = np.vstack(basis(data.points, data.normals)), np.hstack([data.u, data.dudn])
    rows = ~np.isnan(b[0]) & ((np.arange(len(matrix)) < len(matrix) // 2) | (form == "both"))
    w = np.linalg.lstsq(matrix[rows], b[:, rows].T)[0]
    u, dudn = basis(points, normals)
    return {"u": (u @ w).T, "dudn": (dudn @ w).T, "unknowns": 2 * degree + 1}
def diverging(data, points, delta):
    return np.full((len(data.u), len(points)), np.nan if delta > 0.05 else 1 + delta)
"""
AXES = {"degree": [2, 3, 4, 6], "form": ["u alone", "both"]}
GRID = AXES | {"delta": [1e-3, 1e-2, 1e-1], "M": 40, "R": [2, 4]}
STUDY = {"criteria": ["evidence", "gcv"], "methods": "mine:fit", "errors": "flux_error", "draws": 9}
HALF = {"measured": {"start": 0.1, "stop": 0.6}}
BEST = {"best": ["R", "degree", "form"]}


@pytest.fixture
def publish(module, tmp_path, monkeypatch):
    """Returns the study's data and the Figure `f`, whose files are in the folder `s`."""
    module(CODE)
    drawn = []
    original = draw.save
    monkeypatch.setattr(
        draw, "save", lambda figure, *paths: (drawn.append(figure), original(figure, *paths))
    )

    def publish(figure, style=None, raw=None, **study):
        raw = raw or config(HALF, GRID, **STUDY | study)
        raw["studies"]["s"]["figures"] = {"f": figure}
        data, plan = sweep(raw, Path("s")), load_plan(raw | {"style": style})
        view = plan.views["s"]
        solve_cells(plan, Path("s"))
        if view["fits"]:
            save(fit_lines(data, view["fits"]), "s/fits.nc")
        outputs = [f"s/f.{suffix}" for suffix in ("png", "pdf", "figure.nc", "csv", "tex")]
        settings = {"f": view["figures"]["f"]}, view["fits"], view["published"], plan.style
        draw.draw_figures(*settings, "s/summary.nc", ["s/fits.nc"] * bool(view["fits"]), outputs)
        return data.squeeze(), drawn[-1]

    return publish


def best(data, by, name=None):
    """Every draw, in the cells where the median of `by` is least."""
    return data[name or by].isel(data[by].median("draw").argmin(BEST["best"]))


def test_best_by_is_minimized_and_named_and_a_best_text_is_written_out(publish):
    table = {"kind": "table", "x": "delta", "y": ["flux_error", "form"], "best_by": "flux_error"}
    fits = {"rate": {"x": "delta", "y": "flux_error", "best_by": "flux_error", **BEST}}
    data, _ = publish(table | BEST, fits=fits)
    found, expected = pd.read_csv("s/f.csv"), best(data, "flux_error").sel(criterion="mine:fit")
    np.testing.assert_allclose(found["flux error, mine:fit"], expected.median("draw"))
    assert found["form, mine:fit"].tolist() == expected.form.values.tolist()
    assert "least median flux error" in Path("s/f.tex").read_text()
    slope = np.polyfit(np.log(GRID["delta"]), np.log(expected.median("draw")), 1)[0]
    assert xr.load_dataset("s/fits.nc").slope.sel(criterion="mine:fit") == pytest.approx(slope)


@pytest.mark.slow
def test_best_by_may_choose_another_cell_than_the_error(publish):
    table = {"kind": "table", "x": "delta", "y": "degree", "criteria": "mine:fit"}
    data, _ = publish(table | {"best": "degree", "best_by": "unknowns", "at": {"form": "both"}})
    assert pd.read_csv("s/f.csv").iloc[:, 1].tolist() == [2, 2, 2]
    errors = data.error.sel(criterion="mine:fit", form="both").median("draw")
    assert (errors.idxmin("degree") > 2).any()


@pytest.mark.slow
def test_a_criterion_with_no_choice_needs_no_value_of_best_by(publish):
    data, _ = publish({"kind": "table", "x": "delta", "best": "degree", "best_by": "unknowns"})
    expected = data.error.sel(degree=2, form="u alone", R=2).median("draw")
    np.testing.assert_allclose(pd.read_csv("s/f.csv")[["evidence", "gcv", "mine:fit"]], expected)


def test_a_curve_shows_the_ratios_of_the_same_draws(publish):
    data, figure = publish(
        {"kind": "curve", "x": "delta", "by": "form", "against": "gcv", "best": ["R", "degree"]}
    )
    errors = data.error.isel(data.error.median("draw").argmin(["R", "degree"]))
    ratios = errors.sel(criterion="mine:fit", form="both") / errors.sel(
        criterion="gcv", form="both"
    )
    shown = xr.load_dataset("s/f.figure.nc").y.sel(series="mine:fit, form = both")
    np.testing.assert_allclose(shown, ratios.quantile([0.05, 0.5, 0.95], "draw").T)
    looks = {(line.get_marker(), str(line._unscaled_dash_pattern)) for line in figure.axes[0].lines}
    assert len(looks) == len(figure.axes[0].lines) == 5
    assert figure.axes[0].get_ylabel() == "error / that of gcv"


@pytest.mark.slow
@pytest.mark.parametrize("count", [2, 9, 20, 401])
def test_the_interval_of_a_median_is_scipys(count):
    sample = np.random.default_rng(count).lognormal(size=count)
    medians = bootstrap((sample,), np.median, method="percentile", rng=0).bootstrap_distribution
    least, most = (np.quantile(medians, [0.025 + x, 0.975 + x]) for x in (-0.006, 0.006))
    ends = median_interval(sample, seed=0)
    assert (least - 1e-12 <= ends).all() and (ends <= most + 1e-12).all()


def test_a_failed_draw_loses_and_one_draw_has_no_interval():
    values, reference = np.array([[np.nan, 1, 1, np.nan, 0]]), np.array([[1, np.nan, 2, np.nan, 0]])
    pairs = paired(values, reference, seed=0)
    assert (pairs.ratio[0, 1], pairs.won[0]) == (1, 0.4)
    assert np.isnan(paired(np.ones((1, 1)), np.ones((1, 1)), 0).interval).all()


def test_orders_follow_the_rows_that_are_shown(publish):
    table = {
        "kind": "table",
        "x": "delta",
        "values": [0.1, 0.001],
        "orders": True,
        "criteria": "gcv",
    }
    data, _ = publish(table)
    errors = data.error.sel(criterion="gcv", R=2, degree=2, form="both").median("draw").values
    np.testing.assert_allclose(
        pd.read_csv("s/f.csv").order, [np.nan, np.log10(errors[2] / errors[0]) / 2]
    )


def test_one_variable_against_another_along_each_criterions_own_axis(publish):
    curve = {"kind": "curve", "x": "flux_error", "along": ["degree", "R"], "at": {"form": "both"}}
    data, figure = publish(curve, {"width": 3.3})
    medians = data[["flux_error", "error"]].sel(delta=1e-3, form="both").median("draw")
    lines = dict(zip(legend_of(figure), figure.axes[0].lines, strict=True))
    for name, fixed in (("gcv", {"degree": 2}), ("mine:fit", {"R": 2})):
        points = lines[name].get_xydata()
        expected = medians.sel(criterion=name, **fixed).to_array().T
        np.testing.assert_allclose(points[: len(expected)], expected)
    assert_legible(figure)


def test_texts_may_be_the_rows_of_a_table_or_the_points_of_a_curve(publish):
    _, figure = publish(
        {"kind": "curve", "x": "form"}, {"labels": {"both": "Cauchy"}, "width": 3.3}
    )
    assert [text.get_text() for text in figure.axes[0].get_xticklabels()] == ["u alone", "Cauchy"]
    publish({"kind": "table", "x": "form", "values": "both"})
    assert pd.read_csv("s/f.csv").form.tolist() == ["both"]


def test_each_series_has_its_own_published_values(publish):
    def claim(value, criterion, **at):
        return {
            "claim": "c",
            "value": value,
            "of": {"variable": "error", "criterion": criterion, "at": at},
        }

    published = [claim(0.011, "evidence", delta=1e-3), claim(0.555, "gcv", delta=1e-3)]
    published += [claim(0.022, None, delta=1e-2), claim(0.9, "gcv", delta=1e-2, R=4)]
    publish({"kind": "table", "x": "delta", "by": "R"}, published=published)
    columns = pd.read_csv("s/f.csv").filter(like="paper").fillna(0)
    assert columns.to_dict("list") == {
        "evidence, R = 2, paper": [0.011, 0.022, 0],
        "gcv, R = 2, paper": [0.555, 0, 0],
        "gcv, R = 4, paper": [0, 0.9, 0],
    }
    _, figure = publish({"kind": "curve", "x": "delta"}, published=published)
    assert {"paper, evidence", "paper, gcv"} < set(legend_of(figure))


def test_a_missing_fit_or_interval_is_explained_and_a_failed_median_marked(publish):
    raw = config(
        grid={"delta": GRID["delta"]},
        methods="mine:diverging",
        draws=1,
        fits={"rate": {"x": "delta"}},
    )
    _, figure = publish({"kind": "curve", "x": "delta", "title": ""}, raw=raw)
    assert xr.load_dataset("s/fits.nc").notes.splitlines() == [
        "rate, mine:diverging: no fit: the median failed at delta = 0.1; set `range`",
        "rate: no interval from one draw",
    ]
    assert figure.axes[0].get_xlim()[1] > 0.1 and "a median failed" in legend_of(figure)
    assert (
        not figure.get_suptitle()
        and "1 solve(s) failed" in xr.load_dataset("s/f.figure.nc").caption
    )
    lines = fit_lines(
        xr.load_dataset("s/data.nc"),
        {"rate": load_plan(raw).views["s"]["fits"]["rate"] | {"range": [0, 0.01]}},
    )
    assert lines.slope.notnull().all() and lines.slope_interval.isnull().all()


@pytest.mark.slow(except_for=["length"])
@pytest.mark.parametrize("x", ["angle", "length", "x", "fraction"])
def test_the_hidden_trace_is_one_stretch_with_a_curve_for_each_noise_level(x, publish):
    trace = {"kind": "solution", "part": "hidden", "x": x, "by": "delta", "criteria": "mine:fit"}
    data, figure = publish(trace | BEST | {"best": ["degree", "form"]}, {"width": 3.3})
    *curves, exact = figure.axes[0].lines
    assert legend_of(figure) == ["δ = 0.001", "δ = 0.01", "δ = 0.1", "exact"]
    angles = 2 * np.pi * (0.6 + (np.arange(360) + 0.5) / 720)
    along = {
        "angle": angles,
        "length": angles - 1.2 * np.pi,
        "x": np.cos(angles),
        "fraction": angles / 2 / np.pi,
    }
    truth = papers_solution(np.c_[np.cos(angles), np.sin(angles)])[0]
    np.testing.assert_allclose(exact.get_data(), [along[x], truth], atol=1e-4)
    misses = [np.abs(curve.get_ydata() - truth).max() for curve in curves]
    largest = best(data, "error").sel(criterion="mine:fit").max("draw") * data.solution_max
    assert misses == sorted(misses) and (misses < largest).all()
    assert len({curve.get_marker() for curve in curves}) == 3
    assert_legible(figure)


@pytest.mark.parametrize("case", ["tolerances", "central hole", "recording"])
@pytest.mark.slow
def test_traces_pairs_and_times_work_on_rigs_and_measurements(case, publish):
    def raw():
        return study_of(
            case, grid=AXES, criteria=["auto", "evidence"], methods="mine:fit", timed=True
        )

    trace = {"kind": "solution", "of": "flux", "part": "hidden", "x": "y", "together": True}
    trace |= {"by": "form", "best": "degree", "criteria": ["auto", "mine:fit"]}
    figure = publish(trace, raw=raw())[1]
    assert len(figure.axes) == 1 and legend_of(figure)[:2] == ["auto", "mine:fit, form = u alone"]
    publish({"kind": "table", "x": "degree", "orders": True, "against": "auto"}, raw=raw())
    assert pd.read_csv("s/f.csv").iloc[1:].notnull().all(axis=None)
    curve = {"kind": "curve", "x": "seconds", "along": "degree", "against": "evidence"}
    assert legend_of(publish(curve, raw=raw())[1]) == ["auto", "mine:fit"]


def test_a_comparison_takes_each_axis_where_a_study_has_it(module):
    module(CODE)
    raws = {
        "a": config(HALF, GRID, **STUDY),
        "b": study_of("measurement", criteria=["gcv", "auto"]),
    }
    data = {name: sweep(raw, Path(name)).squeeze() for name, raw in raws.items()}
    entry = {"studies": ["a", "b"], "at": {"delta": 0.01}, "against": "gcv", **BEST}
    raw = raws["a"] | raws["b"] | {"comparisons": {"c": entry}}
    plan = load_plan(raw | {"studies": {name: own["studies"]["s"] for name, own in raws.items()}})
    outputs = [f"c.{suffix}" for suffix in ("png", "pdf", "figure.nc", "csv", "tex")]
    draw.draw_comparison(
        plan.comparisons["c"], plan.style, ["a/summary.nc", "b/summary.nc"], outputs
    )
    table = pd.read_csv("c.csv", index_col="study")
    assert table.index.tolist() == ["a", "b, at held-out sensors"]
    expected = [*best(data["a"], "error").sel(delta=0.01).median("draw"), np.nan]
    np.testing.assert_allclose(table.iloc[0][["evidence", "gcv", "mine:fit", "auto"]], expected)
    errors = data["b"].error
    ratio = (errors.sel(criterion="auto") / errors.sel(criterion="gcv")).median()
    np.testing.assert_allclose(table["auto / gcv"], [np.nan, ratio])


@pytest.mark.parametrize(
    ("figure", "message"),
    [
        ({"kind": "table", "x": "delta", "best_by": "error"}, "best_by: it says what `best`"),
        ({"kind": "table", "x": "delta", "best": "R", "best_by": "rms_error"}, "add rms_error to"),
        ({"kind": "table", "x": "delta", "best": "R", "best_by": "seconds"}, "must not choose"),
        ({"kind": "table", "x": "delta", "against": "auto"}, "does not run 'auto'"),
        ({"kind": "table", "x": "R", "y": "condition_number", "against": "gcv"}, "no ratio"),
        ({"kind": "curve", "x": "R", "criteria": "gcv", "against": "gcv"}, "no other criterion"),
        ({"kind": "table", "x": "form", "orders": True}, "two rows whose x is a positive"),
        ({"kind": "curve", "x": "seconds"}, "say with `along`"),
        ({"kind": "curve", "x": "R", "along": "degree"}, "R is an axis"),
        ({"kind": "curve", "x": "seconds", "along": ["degree", "form"]}, "depends on both"),
        ({"kind": "contour", "x": "R", "y": "form"}, "form has texts"),
        ({"kind": "curve", "x": "R", "at": {"form": "all"}}, "all is not on the grid"),
        ({"kind": "solution", "at": {"delta": "low"}}, "low is not on the grid"),
        ({"kind": "solution", "by": "degree"}, "degree has no effect on evidence"),
        ({"kind": "solution", "by": "delta", "at": {"delta": 0.1}}, "leaves it one value"),
    ],
)
def test_a_figure_without_meaning_is_refused(figure, message, module):
    module(CODE)
    with pytest.raises(InputError, match=message):
        load_plan(config(HALF, GRID, **STUDY, timed=True, figures={"f": figure}))


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"studies": "t"}, "unknown study 't'"),
        ({"best": "degre"}, "no study here has 'degre'; did you mean 'degree'"),
        ({"x": "share"}, "in the study s, there is no axis share"),
        ({"y": "rms_error"}, "in the study s, .*add rms_error"),
        ({"best": "degree", "criteria": "gcv"}, "degree has no effect"),
        ({"orders": True}, "two rows"),
    ],
)
def test_a_faulty_comparison_is_refused(entry, message, module):
    module(CODE)
    with pytest.raises(InputError, match=message):
        load_plan(config(HALF, GRID, **STUDY) | {"comparisons": {"c": {"studies": "s"} | entry}})


def test_compare_warns_of_many_rows(module):
    module(CODE)
    (warning,) = load_plan(config(HALF, GRID, **STUDY, compare="All")).warnings
    assert "a row for each of its 48 cells" in warning


@pytest.mark.parametrize(
    "text",
    [
        r"$\input{x}$",
        r"$\text{\input{x}}$",
        r"$a^^5cinput$",
        r"$\item$",
        r"$\write18$",
        "5 $",
        "$a_$",
    ],
)
@pytest.mark.parametrize("key", ["label", "title", "caption"])
def test_what_is_no_mathematics_is_refused(text, key):
    figure = {"kind": "layout"} | ({} if key == "label" else {key: text})
    labels = {"delta": text} if key == "label" else {}
    load_plan(config(figures={"f": figure}) | {"style": {"labels": labels}})
    with pytest.raises(InputError, match=key):
        load_plan(config(figures={"f": figure}) | {"style": {"labels": labels, "math": True}})


def compiled(body, packages, width=20):
    """pdflatex's log."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    head = rf"\documentclass{{article}}{packages}\textwidth={width}in"
    Path("page.tex").write_text(rf"{head}\begin{{document}}{body}\end{{document}}")
    return run(["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "page"], Path()).stdout


@pytest.mark.slow(except_for=["2.5"])
@pytest.mark.parametrize("width", [2.5, 3.3, 5])
def test_mathematics_is_set_in_both_forms_and_a_wide_table_is_split(width, publish):
    labels = {
        "delta": r"noise $\delta \leq 1$",
        "gcv": r"$\mathbb{R}$ & 5% for \$3",
        "R": "$ρ_{a b}$",
    }
    table = {"kind": "table", "x": "delta", "by": "R", "against": "evidence", "title": r"$\alpha$"}
    _, figure = publish(table, {"math": True, "labels": labels, "width": width})
    assert figure.get_suptitle() == r"$\alpha$" and figure.texts[0].get_parse_math()
    latex = Path("s/f.tex").read_text()
    assert r"$\delta \leq 1$" in latex and r"\& 5\%" in latex and latex.count(r"\toprule") > 1
    assert len(re.findall(r"\\scriptsize", latex)) == 4 * 3
    assert_legible(figure)
    packages = re.search("% Needs (.*)", latex)[1]
    assert "Overfull" not in compiled(r"\input{s/f}", packages, width)


def test_symbols_compile_with_the_packages_that_are_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with using({"width": None, "sheet": None, "labels": {}, "math": False}):
        latex = as_latex("δ ⩽ 1% α̂ for ⌀ ≲ 1 ≳ ⩾ ℝ ∅ xᵢ Aᵀ « » „ ą ę ‖w‖ |x| ²")
        assert "LuaLaTeX" in preamble(as_latex("中"))[1]
        assert preamble(as_latex("δ × ∂u")) == [r"% Needs \usepackage{booktabs}"]
    (needs,) = preamble(latex)
    assert "Output written" in compiled(latex, needs.removeprefix("% Needs "))
