"""The real workflow, run by Snakemake."""

import os
import re
import shutil
import signal
import subprocess
import time

import pytest
import xarray as xr
from helpers import ROOT, config, run, sweep


def two_studies():
    raw = config(
        grid={"delta": [1e-3, 0.01, 0.1], "R": [2, 3.2]},
        description="<script>alert('{study}')</script>",
        chunks={"R": 1},
        fits={"line": {"x": "delta"}},
        figures={"errors": {"kind": "curve", "x": "delta"}, "all": {"kind": "table", "x": "R"}},
        published=[{"claim": "a <b> claim", "value": 0.4, "of": {"fit": "line"}}],
        compare="$mine",
    )
    raw["studies"]["other"] = config(compare="NA")["studies"]["s"]
    return raw


def test_a_run_delivers_everything_and_a_new_value_costs_one_chunk(workspace):
    workspace.configure(two_studies())
    *_, flagged, report = workspace.run().stdout.splitlines()
    assert flagged == "  other: lcurve_projected 1 of 6 (1 runaway)"
    assert report == f"The report is {workspace.results}/report.html"

    page = (workspace.results / "report.html").read_text()
    assert "a &lt;b&gt; claim" in page and "<script" not in page
    assert 'id="study-other"' in page and "auto" not in page.split("<body>")[1]
    for link in re.findall(r'href="([^#][^":]*)"', page):
        assert (workspace.results / link).is_file()
    assert page.count('src="data:image/png') == page.count("src=") == 6
    assert "error against δ from 0.001 to 0.1, power law, at R = 2" in page and "all.tex" in page
    assert (workspace.results / "s/errors.pdf").read_bytes().startswith(b"%PDF")
    for path in workspace.results.rglob("*.nc"):
        assert xr.load_dataset(path).format_version == 1
    data = xr.load_dataset(workspace.results / "s/data.nc")
    xr.testing.assert_allclose(data, sweep(two_studies(), workspace.folder / "in_one_process"))

    raw = two_studies()
    raw["studies"]["s"]["grid"]["R"].append(2.5)
    workspace.configure(raw)
    pending = workspace.pending()
    assert pending["solve_chunk"] == pending["merge_chunks"] == 1 and "draw_other" not in pending


@pytest.mark.slow
def test_an_edit_reruns_only_what_it_touches(workspace):
    package = shutil.copytree(ROOT / "src/mfs_cauchy", workspace.folder / "code/mfs_cauchy")
    workspace.environment = workspace.environment | {"PYTHONPATH": str(package.parent)}
    workspace.configure(two_studies())
    workspace.run()
    assert workspace.pending() == {}
    workspace.run("--report", "snakemake.html")
    assert "errors.png" in (workspace.folder / "snakemake.html").read_text()

    def after(edit):
        raw = two_studies()
        edit(raw["studies"])
        workspace.configure(raw)
        return workspace.pending()

    redrawn = {"draw_s": 1, "write_report": 1}
    assert after(lambda studies: studies["s"]["figures"]["errors"].update(by="R")) == redrawn
    (workspace.folder / "sheet").write_text("font.size: 7")
    workspace.configure(two_studies() | {"style": {"sheet": "sheet"}})
    restyled = {**redrawn, "draw_other": 1, "draw_comparison": 1}
    assert workspace.pending() == restyled
    changed = after(lambda studies: studies["other"].update(draws=7))
    reported = {"compare_criteria": 1, "draw_comparison": 1, "write_report": 1}
    assert changed == {"solve_chunk": 1, "merge_chunks": 1, "draw_other": 1, **reported}

    workspace.configure(two_studies())
    with (package / "plots/kinds/curve.py").open("a") as file:
        file.write("EDITED = True\n")
    assert workspace.pending() == redrawn
    with (package / "analysis/reproduction.py").open("a") as file:
        file.write("EDITED = True\n")
    assert "judge_claims" in workspace.pending()
    with (package / "equations/laplace.py").open("a") as file:
        file.write("EDITED = True\n")
    assert workspace.pending()["solve_chunk"] == 3


@pytest.mark.slow
def test_overrides_reach_the_jobs_under_another_directory(workspace):
    override = (
        "studies={mine: {problem: disk, draws: 3, grid: {delta: 1e-3, M: 20, N: [16,32], R: 3}}}"
    )
    workspace.run("results/mine/data.nc", "--directory", "a b", "--config", override, "seed=5")
    path = workspace.folder / "a b/results/mine/data.nc"
    data = xr.load_dataset(path)
    assert (list(data.N), data.delta, data.seed) == ([16, 32], 1e-3, 5)
    if shutil.which("ncdump"):
        assert "status:flag_meanings" in run(["ncdump", "-h", path], ROOT).stdout


@pytest.mark.slow
@pytest.mark.parametrize("place", ["config/config.yaml, line", "--config"])
def test_a_bad_config_stops_before_any_job_with_one_message(place, workspace):
    workspace.configure(config(**({} if place == "--config" else {"draw": 3})))
    done = workspace.run(
        *(["--config", "studies={s: {draw: 3}}"] * (place == "--config")), check=False
    )
    assert done.returncode and place in done.stdout and "studies.s.draw: unknown key" in done.stdout
    assert "Traceback" not in done.stdout and not workspace.results.exists()


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_results(workspace):
    raw = config(grid={"M": 600, "R": [2, 3, 4, 5]}, draws=40_000, chunks={"R": 1})
    workspace.configure(raw)
    process = subprocess.Popen(
        workspace.command("--cores", "1"),
        cwd=workspace.folder,
        env=workspace.environment,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    chunks = workspace.results / "s/chunks"
    while not (list(chunks.glob("[0-9a-f]*.nc")) and list(chunks.glob(".partial*"))):
        assert process.poll() is None, "the run ended before it could be killed"
        time.sleep(0.005)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    assert not (workspace.results / "s/data.nc").exists()
    workspace.run("--unlock")
    workspace.run("--rerun-incomplete")
    resumed = xr.load_dataset(workspace.results / "s/data.nc")
    xr.testing.assert_allclose(resumed, sweep(raw, workspace.folder / "whole"), rtol=1e-9, atol=0)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ellipse", "bracket", "own_rules"])
def test_the_examples_run(name, workspace):
    workspace.run("--configfile", ROOT / f"config/examples/{name}.yaml")
    assert xr.load_dataset(workspace.results / name / "data.nc").error.median() < 0.1
    assert len(list((workspace.results / name).glob("*.png"))) == 3


@pytest.mark.slow
def test_the_example_methods_are_best_between_the_ends_of_their_axes(workspace):
    workspace.run("--configfile", ROOT / "config/examples/own_methods.yaml")
    for name, axis in [("trefftz", "degree"), ("alternating", "steps")]:
        error = xr.load_dataset(workspace.results / name / "data.nc").error.median("draw")
        own = error.isel(criterion=-1, delta=-1)
        assert 1.5 * own.min() < own.isel({axis: [0, -1]}).min()


@pytest.mark.slow
def test_the_example_with_many_draws_runs_with_few(workspace):
    example, few = ROOT / "config/examples/many_draws.yaml", "studies={many_draws: {draws: 3}}"
    workspace.run("results/comparison.csv", "--configfile", example, "--config", few)
    assert "many_draws,,auto,3," in (workspace.results / "comparison.csv").read_text()


@pytest.mark.slow
def test_a_measurement_runs_as_jobs_and_a_bad_file_gets_its_message(workspace):
    shutil.copytree(ROOT / "config/examples/pipe", workspace.folder / "my {pipe}")
    files = {
        "data": "my {pipe}/sensors.csv",
        "boundaries": ["my {pipe}/outer.csv", "my {pipe}/inner.csv"],
    }
    workspace.configure({"measurements": {"pipe": files | {"conductivity": 0.045}}})
    workspace.run()
    assert "widest band" in (workspace.results / "report.html").read_text()
    assert xr.load_dataset(workspace.results / "measurements/pipe/result.nc").u.max() > 580
    with (workspace.folder / files["data"]).open("a") as file:
        file.write("12610,8200,warm,0\n")
    done = workspace.run(check=False)
    assert done.returncode and "row 122: 'warm'" in done.stdout and "Traceback" not in done.stdout


@pytest.mark.slow
def test_resources_double_on_a_retry(workspace):
    (workspace.folder / "flaky.py").write_text(
        "import os, sys\n"
        "def f(x, y):\n"
        "    if 'solve_chunk' in sys.argv[0] and not os.path.exists('tried'):\n"
        "        open('tried', 'w').close()\n"
        "        raise MemoryError\n"
        "    return x * y\n"
    )
    workspace.configure(config({"solution": "flaky:f"}))
    lines = workspace.run("results/s/data.nc", "--retries", "1").stdout.split("mem_mb=")
    first, second = (int(line.split(",")[0]) for line in lines[1:3])
    assert second == 2 * first


@pytest.mark.slow
def test_the_end_of_a_run_and_the_report_name_each_status_and_explain_it_once(workspace):
    rule = (
        "def rule(noise_norm, delta):\n    return noise_norm * [float('nan'), 1e-12][delta > 0.06]"
    )
    (workspace.folder / "mine.py").write_text(rule)
    raw = config(grid={"delta": [0.05, 0.1]}, criteria=["mine:rule", "oracle"])
    workspace.configure(raw | {"style": {"labels": {"mine:rule": "<L>"}}})
    assert "s: mine:rule 12 of 12 (6 failed, 6 runaway)\n" in workspace.run().stdout
    page = (workspace.results / "report.html").read_text()
    assert '&lt;L&gt;, 6 of 12 <a href="#status-failed">failed</a>, 6 of 12 <a' in page
    assert re.findall(r'id="status-(\w+)"', page) == ["failed", "runaway"]
