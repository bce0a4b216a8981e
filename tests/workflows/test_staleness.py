"""No result may pass for current when it is not."""

import shutil
from pathlib import Path

import pytest
import xarray as xr
from cases import study_of
from helpers import ROOT, Workspace, config, run

from mfs_cauchy.pipeline.job_specs import JobSpecs
from mfs_cauchy.sweep.plan import load_plan

SELF_EDITING = """
import pathlib, sys
if "solve_chunk" in sys.argv[0] and pathlib.Path("edit").exists():
    source = pathlib.Path(TARGET)
    source.write_text(source.read_text() + "# edited\\n")
def f(x, y):
    return x * y
"""


@pytest.mark.slow
@pytest.mark.parametrize("target", ["field.py", "code/mfs_cauchy/equations/laplace.py"])
def test_an_edit_during_a_run_leaves_no_chunk(target, workspace):
    shutil.copytree(ROOT / "src/mfs_cauchy", workspace.folder / "code/mfs_cauchy")
    workspace.environment = workspace.environment | {"PYTHONPATH": str(workspace.folder / "code")}
    (workspace.folder / "field.py").write_text(SELF_EDITING.replace("TARGET", repr(target)))
    (workspace.folder / "edit").touch()
    workspace.configure(config({"solution": "field:f"}, {"R": [2, 3]}, chunks={"R": 1}))
    done = workspace.run("results/s/data.nc", "--keep-going", "--cores", "1", check=False)
    assert done.returncode and done.stdout.count("has changed since this run began") == 2
    assert not list(workspace.results.rglob("*.nc"))


@pytest.mark.slow
def test_results_alone_show_what_is_stale_and_a_failed_run_retires_the_report(
    workspace, tmp_path_factory
):
    def study(R=(2, 3, 4), delta=0.01):
        raw = config(grid={"R": list(R), "delta": [0.01, 0.1]}, chunks={"R": 1})
        raw["studies"]["s"]["fits"] = {"line": {"x": "R", "at": {"delta": delta}}}
        files = {"data": "sensors.csv", "boundaries": ["outer.csv", "inner.csv"]}
        return raw | {"measurements": {"pipe": files | {"conductivity": 0.045, "alpha": 1e-3}}}

    shutil.copytree(ROOT / "config/examples/pipe", workspace.folder, dirs_exist_ok=True)
    workspace.configure(study())
    assert workspace.run().stdout.rstrip().endswith(f"{workspace.results}/report.html")
    workspace.run("--touch", "--forceall")
    assert [path.name for path in workspace.results.glob("*.html")] == ["report.html"]
    copy = Workspace(tmp_path_factory.mktemp("copy"))
    hidden = shutil.ignore_patterns(".snakemake")
    shutil.copytree(workspace.folder, copy.folder, ignore=hidden, dirs_exist_ok=True)
    assert copy.pending() == {}
    copy.configure(study(delta=0.1))
    assert copy.pending().keys() == {"fit_lines", "judge_claims", "draw_s", "write_report"}

    copy.configure(study(R=(2, 3)))
    with (copy.folder / "sensors.csv").open("a") as file:
        file.write("12610,8200,warm,0\n")
    done = copy.run("--keep-going", check=False)
    assert done.returncode and "'warm'" in done.stdout and "there is no report" in done.stdout
    assert list(xr.load_dataset(copy.results / "s/data.nc").R) == [2, 3]
    assert not (copy.results / "report.html").exists()
    assert "out of date" in (copy.results / "report.outdated.html").read_text()

    current = {copy.folder / line for line in (copy.results / "s/chunks.txt").read_text().split()}
    assert len(current) == 2 and current < set((copy.results / "s/chunks").iterdir())
    assert "Deleted 1 old chunk" in copy.run("prune_chunks").stdout
    assert current == set((copy.results / "s/chunks").iterdir())


@pytest.mark.slow
def test_an_inherited_key_is_the_last_word_and_stands_in_the_report(workspace):
    raw = config()
    raw["problems"]["p"]["noise"] = {"kind": "additive"}
    raw["studies"] = {"comparison": raw["studies"]["s"] | {"compare": "Mine"}}
    workspace.configure(raw)
    (workspace.folder / "mine.yaml").write_text(str({"problems": config()["problems"]}))
    last = workspace.run("--configfile", "mine.yaml").stdout.splitlines()[-1]
    assert last.startswith("Warning: ") and "inherits noise" in last
    assert "inherits noise" in (workspace.results / "report.html").read_text()


@pytest.mark.slow
def test_a_job_reruns_for_the_code_that_it_runs_and_no_other(tmp_path, monkeypatch):
    def files(raw):
        plan = load_plan(raw)
        (name,) = plan.chunks["s"]
        return JobSpecs(plan, Path("results"), "").chunk("s", name)["code"]["files"]

    monkeypatch.chdir(tmp_path)
    plain, by_auto, measured = map(
        files, [config(), config(criteria="auto"), study_of("measurement")]
    )
    (dates,) = (name for name in measured if name.endswith("dates.py"))
    assert dates not in plain + by_auto
    assert "reconstruction/auto/fit.py" in set(by_auto) - set(plain)
    assert "regularization/criteria.py" in plain


HELPED = """
from helper import FACTOR
def fit(data, points):
    print(len(data.u), file=open("calls", "a"))
    return FACTOR * data.u[:, :1] + 0 * points[:, 0]
"""


@pytest.mark.slow
def test_a_method_reruns_alone_for_a_module_that_it_imports_and_not_for_the_style(workspace):
    folder = workspace.folder
    figures = {"u": {"kind": "solution", "criteria": "mine:fit"}}
    workspace.configure(config(criteria="evidence", methods="mine:fit", figures=figures))
    (folder / "config/mine.py").write_text(HELPED)
    (folder / "helper.py").write_text("FACTOR = 1")
    workspace.run()
    run(["mfs-cauchy", "check"], folder)
    workspace.run("--config", "style={width: 3.3}")
    assert (folder / "calls").read_text().split() == ["6", "6"]
    (folder / "helper.py").write_text("FACTOR = 100")
    pending = workspace.pending()
    assert (pending["solve_chunk"], pending["solve_cell"]) == (1, 1)
    workspace.run("results/s/data.nc")
    assert xr.load_dataset(folder / "results/s/data.nc").error.sel(criterion="mine:fit").min() > 50


@pytest.mark.slow
def test_a_second_configfile_flag_is_warned_of(workspace):
    workspace.configure(config())
    for name in "ab":
        (workspace.folder / f"{name}.yaml").write_text("seed: 7")
    done = workspace.run("results/s/data.nc", "--configfile", "a.yaml", "--configfile", "b.yaml")
    assert "ignores all but the last --configfile" in done.stdout.splitlines()[-1]


MODULE = """
from mfs_cauchy.project import SNAKEFILE
configfile: "config/config.yaml"
module ours:
    snakefile: SNAKEFILE
    config: config
    MOVE
use rule * from ours as our_*
"""


def run_module(workspace, move, *arguments, check=True):
    (workspace.folder / "Snakefile").write_text(MODULE.replace("MOVE", move))
    return run(["snakemake", "--cores", "2", *arguments], workspace.folder, check)


@pytest.mark.slow
def test_a_modules_prefix_moves_the_records_too(workspace):
    def study(R):
        return config(grid={"R": [2, 3], "N": [10, 20]}, fits={"line": {"x": "N", "at": {"R": R}}})

    def planned():
        shutil.rmtree(workspace.folder / ".snakemake")
        return run_module(workspace, 'prefix: "sub"', "--dry-run", "our_all").stdout

    workspace.configure(study(2))
    run_module(workspace, 'prefix: "sub"', "our_all")
    assert not workspace.results.exists() and "Nothing to be done" in planned()
    workspace.configure(study(3))
    assert "rule our_fit_lines" in (jobs := planned()) and "rule our_solve_chunk" not in jobs
    run_module(workspace, 'prefix: "sub"', "sub/results/s/fits.nc")
    reports = [path.name for path in workspace.folder.glob("sub/results/*.html")]
    assert reports == ["report.outdated.html"]


@pytest.mark.slow
def test_outputs_that_are_moved_one_by_one_are_refused(workspace):
    workspace.configure(config())
    done = run_module(
        workspace,
        'replace_prefix: {"results/reproduction": "claims"}',
        "claims.csv",
        check=False,
    )
    assert done.returncode and "has been moved" in done.stdout


@pytest.mark.slow
def test_a_storage_plugin_is_refused(workspace):
    workspace.configure(config())
    flags = ["--default-storage-provider", "fs", "--default-storage-prefix", "store"]
    done = workspace.run(*flags, check=False)
    assert done.returncode and "--default-storage-provider cannot work" in done.stdout


@pytest.mark.slow
def test_a_module_with_its_own_config_takes_nothing_from_its_hosts(workspace):
    workspace.configure({"samples": ["a"], "sweep": config() | {"seed": 5}})
    (workspace.folder / "more.yaml").write_text("run: 010")
    own = MODULE.replace("config: config", 'config: config["sweep"]').replace("MOVE", "")
    (workspace.folder / "Snakefile").write_text(own)
    flags = ["--config", "seed=42", "other=1", "--configfile", "more.yaml"]
    run(["snakemake", "results/s/data.nc", "--cores", "1", *flags], workspace.folder)
    assert xr.load_dataset(workspace.results / "s/data.nc").seed == 5
