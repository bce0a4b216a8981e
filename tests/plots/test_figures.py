"""What figures and tables show, and their style."""

import re
import shutil
from importlib import import_module
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import (
    ROOT,
    case_in,
    cauchy_matrix,
    config,
    kernel,
    measure,
    papers_solution,
    run,
    solve_cells,
    sweep,
)

from mfs_cauchy import CauchyData, Circle, Domain, InputError, Polygon, plot_field, reconstruct
from mfs_cauchy.analysis.fits import fit_lines
from mfs_cauchy.analysis.slices import Slices
from mfs_cauchy.analysis.view import view_dataset
from mfs_cauchy.commands.solve import solve_measurement
from mfs_cauchy.pipeline.draw import draw_figures
from mfs_cauchy.pipeline.tables import read_table, write_comparison
from mfs_cauchy.plots.comparison import comparison
from mfs_cauchy.plots.field.picture import plot_view
from mfs_cauchy.plots.style import save, using
from mfs_cauchy.plots.tabular import number_format
from mfs_cauchy.sweep.cases.noise import unit_noise
from mfs_cauchy.sweep.plan import load_plan

STUDY = {
    "grid": {"delta": [0, 1e-4, 1e-3, 1e-2], "N": [20, 30], "R": [1.5, 2, 4, 8]},
    "criteria": ["gcv", "lcurve", "evidence", "oracle"],
    "draws": 10,
}
HOSTILE = r"=1+1 & 5% $a_b$ \input{x} <δ> | --"
KINDS = {
    "curve": {"x": "delta", "by": "R"},
    "contour": {"x": "delta", "y": "R", "criteria": ["gcv", "oracle"]},
    "table": {"x": "delta", "by": "R"},
    "solution": {"of": "dudn", "criteria": ["evidence", "gcv"]},
    **{
        kind: {"at": {"delta": 0.01}}
        for kind in ("error_map", "layout", "lcurve", "picard", "error_split")
    },
}


class Study:
    """Solved once, and drawn in many ways."""

    def __init__(self, folder):
        self.folder, self.data = folder, sweep(config(**STUDY), folder)
        self.summary = xr.load_dataset(folder / "summary.nc")

    def plan(self, figure, style=None, **more):
        return load_plan(config(**STUDY, figures={"f": figure}, **more) | {"style": style})

    def draw(self, figure, style=None, **more):
        """The figure's Dataset, and the Figure."""
        plan = self.plan(figure, style, **more)
        view, kind = plan.views["s"], import_module(f"mfs_cauchy.plots.kinds.{figure['kind']}")
        lines = fit_lines(self.data, view["fits"]) if view["fits"] else None
        solve_cells(plan, self.folder)
        settings = view["figures"]["f"], view["fits"], view["published"], plan.style["labels"]
        with using(plan.style), np.errstate(all="ignore"):
            slices = Slices(*settings, self.summary, lines, self.folder / "f.cell.nc")
            data = getattr(kind, "prepare", Slices.solved)(slices)
            drawn = kind.draw(data.assign_attrs(published_alpha=None))
            save(drawn, self.folder / "f.pdf")
        return data, drawn

    def export(self, table, style=None):
        plan = self.plan({"kind": "table", **table}, style)
        figures = {"f": plan.views["s"]["figures"]["f"]}
        paths = [
            self.folder / f"f.{suffix}" for suffix in ("png", "pdf", "figure.nc", "csv", "tex")
        ]
        draw_figures(figures, {}, [], plan.style, self.folder / "summary.nc", [], paths)
        return pd.read_csv(paths[3], dtype=str).map(float), paths[4].read_text()


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return Study(tmp_path_factory.mktemp("figures"))


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].texts]


def assert_legible(figure):
    """No text is tiny or beyond the page, and no two labels of an axis run together."""
    figure.draw_without_rendering()
    texts = [*figure.texts, *(text for legend in figure.legends for text in legend.texts)]
    for axes in figure.axes:
        texts += [axes.title, *axes.texts]
        for axis in (axes.xaxis, axes.yaxis) if axes.axison else ():
            low, high = sorted(axis.get_view_interval())
            ticks = [
                t.label1
                for t in axis.get_major_ticks() + axis.get_minor_ticks()
                if low <= t.get_loc() <= high
            ]
            ticks = [tick for tick in ticks if tick.get_visible() and tick.get_text()]
            for one, other in combinations(ticks, 2):
                assert not one.get_window_extent().overlaps(other.get_window_extent()), (one, other)
            texts += [axis.label, *ticks]
    for text in (text for text in texts if text.get_text()):
        corners = text.get_window_extent().corners()
        assert text.get_fontsize() > 6.5 and figure.bbox.padded(1).count_contains(corners) == 4, (
            text
        )


@pytest.mark.slow(
    except_for=["curve", "contour", "solution", "error_map", "lcurve", "picard", "error_split"]
)
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_has_exactly_a_columns_width_and_is_legible(kind, study, tmp_path):
    (sheet := tmp_path / "journal.mplstyle").write_text("savefig.bbox: tight\nfigure.figsize: 9, 9")
    style = {"width": 3.3, "sheet": str(sheet), "labels": {"gcv": HOSTILE, "delta": "$noise_$"}}
    _, figure = study.draw({"kind": kind, **KINDS[kind]}, style)
    assert b"/MediaBox [ 0 0 237.6 " in (study.folder / "f.pdf").read_bytes()
    assert_legible(figure)


@pytest.mark.slow(except_for=["3.3"])
@pytest.mark.parametrize("width", [None, 3.3])
def test_the_comparison_is_legible_and_labelled(width, study, tmp_path):
    write_comparison({"s": "All"}, [study.folder / "summary.nc"], tmp_path / "c.csv")
    with using({"width": width, "sheet": None, "labels": {"gcv": "_G $C$ V", "delta": "noise"}}):
        figure = comparison(
            read_table(tmp_path / "c.csv").query("cell.str.contains('= 0.01, N = 30')")
        )
    assert_legible(figure)
    assert " _G $C$ V" in legend_of(figure)
    assert "noise = 0.01" in figure.axes[0].get_yticklabels()[0].get_text()


def test_every_fit_is_drawn_through_its_own_curve_and_no_two_lines_look_alike(study):
    fits = {"near": {"x": "delta", "at": {"R": 1.5}}, "far": {"x": "delta", "at": {"R": 8}}}
    fits |= {
        "plane": {"x": ["R", "delta"], "range": {"R": [2, 4]}},
        "other": {"x": "delta", "at": {"N": 30}},
    }
    data, figure = study.draw({"kind": "curve", "x": "delta", "by": "R"}, fits=fits)
    labels = [line.label.partition(":")[0] for line in data.lines if "evidence" in line.label]
    names = [("near", 1.5), ("far", 8), ("plane", 2), ("plane", 4)]
    assert labels == [f"fit {name} to evidence, R = {R}" for name, R in names]
    for line in data.lines:  # a least-squares line passes through the mean of its points
        medians = data.y.values[line.series, 1:, 1]
        assert np.log(line.y).mean() == pytest.approx(np.log(medians).mean())
    lines = figure.axes[0].lines
    looks = {(str(x.get_color()), x.get_marker(), str(x._unscaled_dash_pattern)) for x in lines}
    assert len(looks) == len(lines) == len(legend_of(figure)) == 32


@pytest.mark.slow
@pytest.mark.parametrize("figure", [{"kind": "curve"}, {"kind": "contour", "y": "R"}], ids=str)
def test_exact_data_stand_apart_on_a_logarithmic_axis(figure, study):
    axes = study.draw(figure | {"x": "delta", "criteria": "evidence"})[1].axes[0]
    first, second = axes.get_xticklabels()[:2]
    assert axes.get_xscale() == "log" and first.get_text() == "0"
    assert axes.get_xlim()[0] < first.get_position()[0] < second.get_position()[0] == 1e-4


@pytest.mark.slow
def test_a_map_shows_each_criterion_and_interpolates_in_its_scales(study):
    data, _ = study.draw({"kind": "contour", "x": "N", "y": "R", "criteria": ["gcv", "oracle"]})
    expected = study.data.error.sel(delta=0, M=60, criterion=["gcv", "oracle"]).median("draw")
    np.testing.assert_allclose(data.z_by_criterion, expected.transpose("criterion", "R", "N"))
    ramp = xr.Dataset({"z": (("y", "x"), [[1e-8, 1]] * 2)}, {"x": [1e-4, 1], "y": [1, 2]})
    ramp.attrs = {"title": "", "labels": list("xyz"), "marks": []}
    axes = import_module("mfs_cauchy.plots.kinds.contour").draw(ramp).axes[0]
    lines = axes.collections[1]
    middle = lines.get_paths()[list(lines.levels).index(-4)].vertices
    on_axes = (lines.get_transform() - axes.transData).transform(middle)
    np.testing.assert_allclose(on_axes[:, 0], 1e-2)


def test_a_map_of_a_single_row_is_drawn_as_squares(study):
    data, figure = study.draw({"kind": "contour", "x": "R", "y": "M", "criteria": "oracle"})
    assert data.z.shape == (1, 4) and len(figure.axes[0].collections[0].get_offsets()) == 4


def test_the_error_map_and_the_flux_match_a_direct_computation(study):
    medians = study.data.error.sel(delta=0.01, criterion="evidence").median("draw")
    best = study.data.sel(delta=0.01, criterion="evidence").isel(medians.argmin(...))
    cell = {"at": {"delta": 0.01}, "best": ["N", "R"], "criteria": "evidence"}
    sensors, sources = Circle().sample(60, 0, 0.25), Circle(best.R.item()).sample(best.N.item())[0]
    (u, gradient), A = papers_solution(sensors.points), cauchy_matrix(*sensors, sources)
    b = np.append(u, np.sum(gradient * sensors.normals, axis=1))
    weights = np.transpose(
        [
            np.linalg.lstsq(
                np.vstack([A, alpha * np.eye(len(sources))]),
                np.append(b * (1 + 0.01 * noise), 0 * sources[:, 0]),
            )[0]
            for alpha, noise in zip(
                best.alpha_chosen.values, unit_noise(0, range(10), 120, "uniform"), strict=True
            )
        ]
    )
    data, _ = study.draw({"kind": "error_map", **cell})
    points = data.points.values
    errors = np.abs(kernel(points, sources) @ weights - papers_solution(points)[0][:, None])
    np.testing.assert_allclose(
        data.error[0], np.median(errors, axis=1) / best.solution_max.item(), atol=1e-8
    )
    (data, _), rim = study.draw({"kind": "solution", "of": "dudn", **cell}), Circle().sample(720)
    slopes = np.median(kernel(rim.points, sources, rim.normals) @ weights, axis=1)
    np.testing.assert_allclose(data.dudn.sel(quantile=0.5).squeeze(), slopes, atol=1e-6)
    np.testing.assert_allclose(data.exact[0], np.sum(papers_solution(rim[0])[1] * rim[1], axis=1))


@pytest.mark.slow
def test_the_error_splits_into_that_of_the_noise_and_that_of_smoothing(study):
    data = study.draw({"kind": "error_split", "at": {"delta": 0.01}})[0]
    data = data.sel(alpha=0.01, method="nearest").sel(quantile=0.5)
    sensors, sources = Circle().sample(60, 0, 0.25), Circle(1.5).sample(20).points
    (u, gradient), A = papers_solution(sensors.points), cauchy_matrix(*sensors, sources)
    b, rim = np.append(u, np.sum(gradient * sensors.normals, axis=1)), Circle().sample(720).points
    inverse = np.linalg.solve(A.T @ A + data.alpha.item() ** 2 * np.eye(20), A.T)
    to_rim, exact = kernel(rim, sources) @ inverse, papers_solution(rim)[0]
    of_noise = 0.01 * b * unit_noise(0, range(10), 120, "uniform") @ to_rim.T
    of_smoothing = to_rim @ b - exact
    misses = {"perturbation": of_noise, "regularization": of_smoothing}
    for name, miss in (misses | {"total": of_noise + of_smoothing}).items():
        assert data[name] == pytest.approx(np.median(abs(miss).max(axis=-1)) / abs(exact).max())


def test_a_solution_is_shown_at_multiples_of_alpha_and_auto_with_its_own_band(study):
    figure = {"kind": "solution", "criteria": ["evidence", "auto"], "factors": [1, 10]}
    study.draw(figure | {"at": {"delta": 0.01}})
    cell = xr.load_dataset(study.folder / "f.cell.nc")
    chosen = study.data.alpha_chosen.sel(criterion="evidence", delta=0.01, N=20, R=1.5).median()
    np.testing.assert_allclose(cell.alpha[:2], chosen.item() * np.array([1, 10]))
    (draw,) = case_in(config(**STUDY)).experiments(range(1), [{"delta": 0.01}])
    u, std = reconstruct(Domain(Circle()), draw.data()).evaluate(Circle().sample(720).points)
    np.testing.assert_allclose(cell.u[2, :, 0], u + np.outer([-1.96, 0, 1.96], std), atol=1e-4)


@pytest.mark.slow
def test_a_table_has_full_precision_and_one_format_and_keeps_text_as_text(study):
    table = {"x": "delta", "by": "R", "criteria": ["gcv", "oracle"]}
    numbers, latex = study.export(table, {"labels": {"gcv": HOSTILE, "delta": "[noise]"}})
    medians = study.summary.error.sel(M=60, N=20, R=4, criterion="gcv", quantile=0.5)
    assert numbers[f"'{HOSTILE}, R = 4"].tolist() == medians.values.tolist()
    assert numbers.shape == (4, 1 + 3 * 8) and numbers["[noise]"].tolist() == STUDY["grid"]["delta"]
    body = latex.partition("\\midrule\n")[2].partition("\\bottomrule")[0].splitlines()
    cells = [re.findall(r"& \$(\d\.\d\d) \\times 10\^\{(-?\d+)\}\$", row) for row in body]
    written = [[float("e".join(cell)) for cell in row] for row in cells]
    np.testing.assert_allclose(written, numbers.iloc[:, 1::3], rtol=5e-3)
    assert r"\& 5\% \$a\_b\$ {\textbackslash}input\{x\}" in latex and "\n{}[noise] &" in latex
    assert latex.isascii() and r"\cmidrule(lr){2-5}\cmidrule(lr){6-9}" in latex
    if shutil.which("pdflatex"):
        page = (
            r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{f}\end{document}"
        )
        run(["pdflatex", "-halt-on-error", "-interaction=batchmode", page], study.folder)


@pytest.mark.slow
def test_a_table_of_the_best_cells_names_them_and_warns(study):
    numbers, latex = study.export(
        {"x": "delta", "y": ["N", "R", "error"], "best": ["N", "R"], "criteria": "gcv"}
    )
    medians = study.data.error.sel(criterion="gcv").median("draw")
    best = medians.isel(medians.argmin(["N", "R"])).squeeze()
    np.testing.assert_allclose(numbers[["N", "R", "error"]].T, [best.N, best.R, best])
    assert "flatters its error" in latex and "at an end of its range" in latex


@pytest.mark.parametrize(
    ("values", "is_exact", "texts"),
    [
        ([0.0305, 0.27], False, ["0.0305", "0.2700"]),
        ([3e-5, 0.27], False, ["3.00e-05", "2.70e-01"]),
        ([20, 20000], True, ["20", "20000"]),
        ([3, 3.025], True, ["3.000", "3.025"]),
        ([0, 1e-4, 0.025], True, ["0", "1.0e-04", "2.5e-02"]),
        ([1, 3.16227766017], True, ["1.00", "3.16"]),
    ],
)
def test_a_column_of_numbers_has_one_format(values, is_exact, texts):
    assert list(map(number_format(np.array(values, float), is_exact), values)) == texts


@pytest.mark.slow
def test_a_style_file_is_used_however_it_was_saved(study, tmp_path):
    text = "# größer\r\nfont.size: 13\r\naxes.prop_cycle: cycler(color=['k', 'r', 'b', 'g'])\r\n"
    (tmp_path / "s").write_text(text, "utf-16")
    axes = study.draw({"kind": "curve", "x": "R"}, {"sheet": str(tmp_path / "s")})[1].axes[0]
    assert axes.xaxis.label.get_fontsize() == 13 and axes.lines[1].get_color() == "r"


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        ("font.size: 9\nfont.sise: 8", "Bad key font.sise in line 2"),
        ("font.size: huge", "Bad value in line 1"),
        ("font.size = 8", "Missing colon in line 1"),
        ("text.usetex: True", "text.usetex cannot be used"),
    ],
)
def test_a_faulty_style_file_is_refused_before_any_job(sheet, message, tmp_path):
    (tmp_path / "s").write_text(sheet)
    with pytest.raises(InputError, match=f"style.sheet: .*/s: {message}"):
        load_plan(config() | {"style": {"sheet": str(tmp_path / "s")}})


def test_a_label_for_nothing_gets_a_warning():
    plan = load_plan(config() | {"style": {"labels": {"detla": "noise", "error": "e"}}})
    assert plan.warnings == ["style.labels: nothing is named 'detla' (did you mean 'delta'?)"]


@pytest.mark.slow
def test_a_walls_picture_leads_with_its_hidden_face_in_its_units(monkeypatch):
    monkeypatch.chdir(ROOT / "config/examples/wall")
    entry = {"data": "sensors.csv", "boundaries": "outline.csv", "known": "known.yaml"}
    plan = load_plan({"measurements": {"m": entry | {"conductivity": 20}}})
    field, result = solve_measurement(plan.measurements["m"])
    figure = plot_view(view_dataset(field, result=result))
    of_u, of_flux = figure.axes[:2]
    assert (of_u.get_xlabel(), of_u.get_ylabel()) == ("x [m]", "u [K]")
    x, flux = of_flux.lines[0].get_data()
    truth = pd.read_csv("truth.csv").values
    np.testing.assert_allclose(np.interp(truth[:, 0], x[::-1], flux[::-1]), truth[:, 2], rtol=0.1)
    assert {"hidden part", "known: flux = 0", "sensors"} < set(legend_of(figure))
    assert_legible(figure)


def test_a_hidden_part_in_pieces_is_drawn_against_its_length():
    domain, data = Domain(Circle(), [Circle(0.3)]), measure(samples=Circle().sample(200, 0.25, 0.5))
    axes = plot_field(reconstruct(domain, data, criterion="evidence")).axes[0]
    (outer, u), (hole, _) = (line.get_data() for line in axes.lines[:2])
    np.testing.assert_allclose([np.ptp(outer), np.ptp(hole)], [1.5 * np.pi, 0.6 * np.pi], rtol=0.02)
    assert u[0] == pytest.approx(papers_solution(np.array([[-1, -0.02]]))[0], abs=0.05)
    assert [text.get_text() for text in axes.texts] == ["A", "B"]


@pytest.mark.slow
def test_a_body_that_is_measured_all_round_still_has_a_picture():
    domain = Domain(Polygon([(0, 0), (30, 0), (30, 1), (0, 1)]))
    points, normals = domain.sample(0, 300)
    field = reconstruct(domain, CauchyData(points, points[:, 1], normals[:, 1] + 0.1), alpha=1e-3)
    titles = [axes.get_title() for axes in plot_field(field).axes]
    assert titles[0].startswith("u on the measured part") and "u, not to scale" in titles
