"""h, the peaks, and the summary of a recording."""

from functools import cache
from pathlib import Path

import convection as rig
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from helpers import config, measure, sweep

from mfs_cauchy import CauchyData, Circle, Domain, InputError, Polygon, cli, plot_field, reconstruct
from mfs_cauchy.commands.summary import summary_lines
from mfs_cauchy.sweep.plan import load_plan

WALL = [(0, 0), (0.1, 0), (0.1, 0.02), (0, 0.02)]
KNOWN = [
    {"where": {"x": 0}, "flux": 0},
    {"where": {"x": 0.1}, "flux": 0},
    {"where": {"y": 0}, "h": 2000, "ambient": 300},
]
SENSORS = np.linspace((0.005, 0.015), (0.095, 0.015), 12)
FACE = np.linspace((0.001, 0.02), (0.099, 0.02), 50)


def readings(inflow):
    """Under a uniform inflow, of which 1e5 W/m² heat the face to 450 K."""
    u = 300 + np.multiply.outer(inflow, 1 / 2000 + SENSORS[:, 1] / 20)
    return np.random.default_rng(0).normal(u, 0.05)


def wall(*more, inflow=1e5, **options):
    data = CauchyData(SENSORS, readings(inflow), u_std=0.05)
    body = {"known": [*KNOWN, *more], "conductivity": 20} | options
    return reconstruct(Domain(Polygon(WALL)), data, **body)


@cache
def heated_by_gas():
    return wall({"h": "unknown", "ambient": 950})


def lines(result, label):
    return [text for name, text in summary_lines(result) if name == label]


@pytest.mark.slow
def test_h_is_given_on_its_part_alone_and_changes_nothing_else():
    result, plain = heated_by_gas().to_dataset(), wall().to_dataset()
    on_face = result.ny > 0.5
    assert result.h[~on_face].isnull().all() and result.h.count() >= on_face.sum() - 1
    np.testing.assert_allclose(result.h.dropna("point"), 200, rtol=0.01)
    assert result.h_mean_low < 200 < result.h_mean_high < result.h_mean_low + 0.5
    xr.testing.assert_allclose(result[list(plain)], plain)
    assert lines(result, "mean h")[0].startswith(
        "part 4 (h unknown, ambient = 950): 200 (95%: 199.9"
    )


@pytest.mark.slow
def test_an_uncertain_ambient_widens_the_band_by_its_share_of_the_difference():
    result = wall({"h": "unknown", "ambient": 950, "ambient_std": 10}).to_dataset(FACE)
    for name in ("h", "h_mean"):
        half_width = (result[f"{name}_high"] - result[f"{name}_low"]) / 2
        np.testing.assert_allclose(half_width, 1.96 * 200 * 10 / 500, rtol=0.12)


@pytest.mark.slow
def test_parts_have_their_own_ambients_and_heaters():
    left = {"where": {"y": 0.02, "x": [0, 0.05]}, "h": "unknown", "ambient": 700}
    result = wall({"h": "unknown", "ambient": 350, "flux": -1.5e5}, left).to_dataset(FACE)
    np.testing.assert_allclose(result.h, np.where(FACE[:, 0] < 0.05, 400, 500), rtol=0.02)
    np.testing.assert_allclose(result.h_mean, [500, 400], rtol=0.01)


@pytest.mark.usefixtures("few_sources")
def test_where_u_is_near_the_ambient_there_is_no_number():
    ambient = {"x": [[0, 950], [0.05, 950], [0.051, 450], [0.1, 450]]}
    field = wall({"h": "unknown", "ambient": ambient})
    result = field.to_dataset(FACE)
    assert result.h[:25].notnull().all() and result.h[26:].isnull().all()
    assert result.h_mean.isnull() and "none, since" in lines(result, "mean h")[0]
    assert any("too near the ambient" in text and "49% of it" in text for text in field.warnings)
    assert result.warnings == "\n".join(field.warnings)
    texts = plot_field(wall({"h": "unknown", "ambient": 450})).axes[2].texts
    assert "too near the ambient" in texts[0].get_text()


@pytest.mark.usefixtures("few_sources")
def test_an_ambient_on_the_wrong_side_is_warned_of():
    assert "h is negative on 100% of it" in wall({"h": "unknown", "ambient": 300}).warnings[0]


@pytest.mark.slow
def test_the_picture_shows_h_within_its_band():
    axes = plot_field(heated_by_gas()).axes[2]
    assert axes.get_title().startswith("h on the hidden part")
    np.testing.assert_allclose(axes.lines[0].get_ydata(), 200, rtol=0.01)


@pytest.mark.slow
def test_without_a_part_it_is_sought_where_the_flux_is_not_measured():
    points, normals = Circle(2).sample(60)
    noise = 1e-4 * np.random.default_rng(0).standard_normal((2, 60))
    data = CauchyData(points, np.log(2) + noise[0], 0.5 + noise[1])
    ring, known = Domain(Circle(2), [Circle(1)]), {"h": "unknown", "ambient": -1}
    result = reconstruct(ring, data, known=known, conductivity=3).to_dataset()
    assert result.h[result.boundary == 0].isnull().all()
    np.testing.assert_allclose(result.h[result.boundary == 1], 3, rtol=0.01)


@pytest.mark.slow
def test_sensors_may_lie_on_the_part_as_on_a_vane():
    points = Circle(2).sample(24, 0, 0.9).points
    data = CauchyData(points, np.random.default_rng(0).normal(np.log(2), 1e-4, 24), u_std=1e-4)
    known = [{"boundary": 1, "h": 3, "ambient": -1}, {"boundary": 0, "h": "unknown", "ambient": 2}]
    field = reconstruct(Domain(Circle(2), [Circle(1)]), data, known=known, conductivity=3)
    result = field.to_dataset()
    np.testing.assert_allclose(result.h[result.boundary == 0], 1.5 / (2 - np.log(2)), rtol=0.01)
    assert result.part.values.tolist() == ["outer boundary", "hole 1"]


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ([{"h": "unknown"}], "h together with ambient"),
        ([{"h": "unknown", "ambient": 1, "h_std": 1}], "an unknown h has no tolerance"),
        ([{"h": 5, "ambient": "unknown"}], "only h and shape can be `unknown`"),
        ([{"where": {"y": 0}, "h": "unknown", "ambient": 1}], "overlaps that of condition 3"),
        ([{"h": "unknown", "ambient": 1}] * 2, "an earlier entry already takes all that is left"),
        ([{"where": {"y": 0.02}, "u": 1}, {"h": "unknown", "ambient": 1}], "leave none"),
    ],
)
def test_what_has_no_meaning_is_refused(entries, message):
    with pytest.raises(InputError, match=message):
        wall(*entries)


def test_h_needs_the_conductivity():
    with pytest.raises(InputError, match="convection needs the conductivity"):
        wall(known={"h": "unknown", "ambient": 1}, conductivity=None)


@pytest.mark.slow
def test_a_peaks_band_is_that_of_the_samples_maxima():
    field, u, _ = rig.built(0, rig.PROFILES["A jet"], is_exact=True)
    result, whole = field.to_dataset(), np.linspace((0, 0.01), (0.1, 0.01), 201)
    assert result.peak_u_low < u(whole).max() < result.peak_u_high < result.peak_u_low + 1.5
    assert result.peak_u_x > 0.09 and abs(result.peak_flux_x - 0.04) < 0.005
    np.testing.assert_allclose(result.peak_u, field.u(whole).max(), atol=1e-3)
    samples = field.samples(4000, seed=1)
    for name, values in (("u", samples.u(whole)), ("flux", samples.flux(whole[1:-1]))):
        low, high = np.quantile(values.max(axis=1), [0.025, 0.975])
        ends = [result[f"peak_{name}_{end}"].item() for end in ("low", "high")]
        np.testing.assert_allclose(ends, [low, high], atol=0.25 * (high - low))


@pytest.mark.slow
def test_the_band_of_a_flat_top_is_lopsided_and_holds():
    result = wall().to_dataset(FACE)
    assert result.peak_flux_low < -1e5 < result.peak_flux_high
    assert result.peak_u_low < 450 < result.peak_u_high < 451
    assert result.peak_u_high > (result.u + 1.96 * result.u_std)[10:-10].max()
    assert lines(result, "peak")[1].endswith("where heat enters")


@pytest.mark.slow
def test_the_band_of_the_largest_flux_holds_a_uniform_one():
    for seed in range(3):
        held, half_width, _ = rig.score(seed, "Uniform", is_exact=True)["peak_flux"]
        assert held and half_width < 500  # of 50,000


@pytest.mark.slow
def test_without_a_conductivity_the_peak_is_that_of_dudn_and_corners_count():
    square = Polygon([(0, 0), (1, 0), (1, 1), (0, 1)])
    data = measure(lambda p: (p @ (1, 2), 0 * p + (1, 2)), square.sample(80, -0.2, 0.2), 1e-7)
    result = reconstruct(Domain(square), data).to_dataset().isel(hidden_part=0)
    np.testing.assert_allclose([result.peak_u, result.peak_u_x, result.peak_u_y], [3, 1, 1], 1e-5)
    np.testing.assert_allclose(abs(result.peak_dudn), 2, rtol=1e-3)
    assert result.peak_dudn_low <= result.peak_dudn <= result.peak_dudn_high


@pytest.mark.slow
def test_a_polygons_edges_add_no_peak_to_the_flux_in_a_round_hole():
    ring = Domain(Circle(2), [Polygon(Circle(1).sample(60).points)])

    def solution(p):
        return p[:, 0] + 0 * p[:, 1], 0 * p + (1, 0)

    data = measure(solution, Circle(2).sample(60), 1e-6)
    result = reconstruct(ring, data, conductivity=1).to_dataset()
    np.testing.assert_allclose(abs(result.peak_flux), 1, rtol=1e-4)
    np.testing.assert_allclose(result.peak_flux_y, 0, atol=1e-6)


@pytest.mark.slow
def test_the_bands_hold_over_a_hundred_builds():
    scores = [rig.score(seed, "A jet") for seed in range(100)]
    for name in scores[0]:
        held, half_width, error = rig.summary(scores, name)
        assert held >= 88 and half_width <= 10 * error, name


@pytest.mark.usefixtures("few_sources")
def test_python_gets_what_the_command_writes_and_a_recordings_summary_names_frames(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    inflows, gas = np.array([2e4, 3e5, 1e4]), {"h": "unknown", "ambient": 950, "ambient_std": 5}
    rows = {"time [min]": np.repeat([0, 5, 10], 12), "u": readings(inflows).ravel(), "u_std": 0.05}
    rows |= dict(zip("xy", np.tile(SENSORS, (3, 1)).T, strict=True))
    pd.DataFrame(rows).to_csv("d.csv", index=False, float_format="%.17g")
    pd.DataFrame(WALL, columns=["x", "y"]).to_csv("o.csv", index=False)
    Path("k.yaml").write_text(yaml.safe_dump([*KNOWN, gas]))
    command = "solve d.csv --boundary o.csv --known k.yaml --conductivity 20 --out r.nc"
    assert cli.main(command.split()) == 0
    written, ours = xr.load_dataset("r.nc"), wall(gas, inflow=inflows).to_dataset()
    for name in set(written.variables) - {"time", "peak_flux_x", "peak_u_x"}:
        xr.testing.assert_allclose(ours[name].variable, written[name].variable, 2e-2, 1e-3)
    assert ours.format_version == written.format_version and ours.time.values.tolist() == [0, 1, 2]

    flow = lines(written, "heat flow")[-1]
    assert "enters the body, in the median frame; the 3 frames have" in flow
    numbers = [float(word) for word in flow.split() if word[0].isdigit()]
    np.testing.assert_allclose(np.array(numbers)[[0, 3, 4]], [2000, 1000, 30000], rtol=0.01)
    assert "in frame 2 (time 5 min); the frames' peaks are 315" in lines(written, "peak")[0]
    assert "in the median frame; the 3 frames have 15.7" in lines(written, "mean h")[0]
    for label in ("range of u", "noise", "misfit", "alpha", "widest band", "budget"):
        assert "frame" in lines(written, label)[0]
    assert flow in capsys.readouterr().out


def rig_study(*more, **study):
    problem = {
        "outer": {"shape": "polygon", "vertices": WALL},
        "measured": {"where": {"y": 0.02}, "depth": 0.005},
        "conductivity": 20,
        "heat_source": 1e6,
        "known": [*KNOWN, *more],
        "solution": {"conditions": {"h": {"x": [[0, 200], [0.1, 300]]}, "ambient": 950}},
        "noise": {"kind": "absolute", "distribution": "gaussian"},
        "sources": "offset",
    }
    return config(problem, {"delta": 0.01, "M": 12, "N": 40, "R": 0.03}, draws=2, **study)


ERRORS = ["h_error", "mean_h_error", "peak_error", "peak_flux_error"]


def test_a_study_scores_h_and_the_peaks_of_any_solver(module, tmp_path):
    module(
        "def flat(data, points, known):\n"
        "    assert len(known) == 3\n"
        "    ones = np.ones((len(data.u), len(points)))\n"
        "    return {'u': 450 * ones, 'flux': -1e5 * ones}"
    )
    study = {"criteria": ["auto", "evidence"], "methods": "mine:flat", "errors": ERRORS}
    data = sweep(rig_study({"h": "unknown", "ambient": 950}, **study), tmp_path / "out").squeeze()
    ours, flat = data.sel(criterion=["auto", "evidence"]), data.sel(criterion="mine:flat")
    assert ours.h_error.max() < 0.01 and ours.mean_h_error.max() < 1e-3
    assert ours.peak_error.max() < 2e-3 and ours.peak_flux_error.max() < 0.03
    h = np.linspace(200, 300, 1000)
    np.testing.assert_allclose(flat.h_error, np.linalg.norm(h - 200) / np.linalg.norm(h), 1e-3)
    np.testing.assert_allclose(flat.mean_h_error, 0.2, rtol=1e-3)
    np.testing.assert_allclose(flat.peak_error, 1 - 450 / data.solution_max, rtol=1e-3)
    assert (flat.peak_flux_error > 0.2).all()


@pytest.mark.slow
def test_the_ambient_that_a_solver_is_told_is_off_by_its_tolerance(tmp_path):
    gas = {"h": "unknown", "ambient": 950, "ambient_std": 50}
    data = sweep(rig_study(gas, criteria="evidence", errors=ERRORS), tmp_path)
    assert 0.01 < data.mean_h_error.max() < 0.4 and data.peak_error.max() < 2e-3


def test_a_study_refuses_an_error_of_h_without_its_part_and_leaves_the_name_free():
    with pytest.raises(InputError, match="h_error needs a part with `h: unknown`"):
        load_plan(rig_study(errors="h_error"))
    raw = rig_study()
    raw["problems"]["p"]["solution"]["conditions"]["h"] = "unknown"
    with pytest.raises(InputError, match="the truth has nothing `unknown`"):
        load_plan(raw)
    plan = load_plan(config({"conductivity": "$h_error"}, {"h_error": [1, 2]}))
    assert plan.studies["s"]["grid"]["h_error"] == [1, 2]
