"""Running on other people's machines: clusters, odd home folders and full disks."""

import json
import resource
import shutil
import signal
import subprocess
import sys

import pytest
from helpers import ENVIRONMENT, ROOT, config, run
from sweep.test_measurement_studies import recorded, study
from sweep.test_rig_studies import of_wall

from mfs_cauchy.fingerprint import PACKAGE, package_files
from mfs_cauchy.sweep.costs import memory_mb, seconds
from mfs_cauchy.sweep.plan import load_plan

SPY = """
import atexit, json, os, resource, sys
opened = []
sys.addaudithook(lambda event, args: opened.append(str(args[0])) if event == "open" else None)
def report():
    modules = [m.__file__ for name, m in sys.modules.items() if name.startswith("mfs_cauchy")]
    peak = next(int(x.split()[1]) / 1024 for x in open("/proc/self/status") if "VmHWM" in x)
    job = getattr(sys.modules["__main__"], "snakemake", None)
    facts = {"peak": peak, "modules": modules, "opened": opened, "cpu": os.times().user}
    if hasattr(job, "rule"):
        facts |= {"rule": job.rule, "mem_mb": job.resources.mem_mb, "job_spec": job.params.job_spec}
    with open(os.environ["SPY"], "a") as file:
        print(json.dumps(facts), file=file)
atexit.register(report)
"""


def spy_on(workspace):
    """Returns a function that lists what each Python process of the workspace's runs did."""
    (workspace.folder / "spy").mkdir()
    (workspace.folder / "spy/sitecustomize.py").write_text(SPY)
    log = workspace.folder / "spy/log"
    spying = {"PYTHONPATH": str(log.parent), "SPY": str(log)}
    workspace.environment = workspace.environment | spying
    return lambda: [json.loads(line) for line in log.read_text().splitlines()]


@pytest.mark.slow
def test_every_rule_fits_its_memory_and_imports_only_what_its_fingerprint_covers(workspace):
    processes = spy_on(workspace)
    workspace.run("--config", "only=[disk,noise_level,shell,pipe]", "studies={disk: {draws: 20}}")
    *jobs, snakemake = (p for p in processes() if p["modules"])
    assert len({job["rule"] for job in jobs}) == 13
    frame = set(package_files("pipeline.job"))
    for job in jobs:
        assert job["peak"] + 2 * snakemake["peak"] < job["mem_mb"], job["rule"]
        covered = frame | {PACKAGE / name for name in job["job_spec"]["code"]["files"]}
        assert set(job["modules"]) <= set(map(str, covered)), job["rule"]


SPHERE = {"outer": {"shape": "sphere"}, "solution": {"term": "source", "at": [0, 1, 3]}}
SHELL = SPHERE | {"holes": [{"shape": "sphere", "radius": 0.5}], "measured": {"stop": 1}}
RING = {"holes": [{"shape": "circle", "radius": 0.4}]}
KNOWN = {"known": {"start": 0.5, "stop": 0.9, "dudn": "exact"}}
WAVE = {"equation": {"kind": "helmholtz", "k": 3}, "solution": {"term": "source", "at": [0, 2]}}
AUTO = {"criteria": "auto", "draws": 2}
CHUNKS = {
    "small": config(),
    "many draws": config(grid={"M": 600, "N": list(range(20, 60))}, draws=10_000),
    "correlated": config({"noise": {"correlation": 0.1}}, {"M": 4000}),
    "waves": config(WAVE, {"M": 2000, "N": 600}, errors="interior_error"),
    "many rows": config(grid={"M": 100_000, "N": 60}, draws=100),
    "many sources": config(grid={"M": 2000, "N": 1500}, criteria=["gcv", "oracle"]),
    "many alphas": config(grid={"alpha": list(range(500))}, draws=4000),
    "auto": config(RING, {"M": 20_000, "R_in": 0.2}, **AUTO),
    "auto, known": config(KNOWN, {"M": 2000}, **AUTO),
    "3D": config(SHELL, {"M": 2000, "N": 600, "R_in": 0.2}, errors="flux_error"),
    "3D auto": config(SHELL, {"M": 2000, "R_in": 0.2}, **AUTO),
    "3D auto, known": config(SPHERE | KNOWN, {"M": 300}, **AUTO),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", CHUNKS)
def test_a_chunk_fits_its_memory_beside_two_snakemake_processes(kind, workspace):
    processes = spy_on(workspace)
    workspace.configure(CHUNKS[kind])
    workspace.run("results/s/data.nc", "--until", "solve_chunk")
    *jobs, snakemake = (p for p in processes() if p["modules"])
    (chunk,) = load_plan(CHUNKS[kind]).chunks["s"].values()
    needed = jobs[0]["peak"] + 2 * min(snakemake["peak"], 160)  # a job's own check nothing
    print(kind, round(needed), memory_mb(chunk))
    assert needed < memory_mb(chunk) < 3 * needed


LAYERS = [{"where": {"y": [y, y + 0.002]}, "conductivity": 2} for y in (0.005, 0.018)]
STEEL = {"conductivity": {"u": [[300, 15], [600, 25]]}, "conductivity_std": 1}
HEATED = SPHERE | {"known": {"stop": 0.5, "u": 1}, "solution": {"conditions": {"flux": 1}}}
RIGS = {
    "layers": of_wall({"materials": LAYERS}, draws=3, criteria="auto"),
    "in passes": of_wall(STEEL, draws=4, criteria=["auto", "evidence"]),
    "3D truth": config(HEATED, {"M": 200, "N": 100}, draws=3, criteria="evidence"),
    "measurement": study({"N": [10, 20, 30], "R": 0.1}, criteria=["auto", "evidence"], draws=1),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", RIGS)
def test_a_rigs_or_a_measurements_chunk_is_near_its_estimates(kind, workspace, monkeypatch):
    monkeypatch.chdir(workspace.folder)
    shutil.copy(ROOT / "config/examples/wall/outline.csv", ".")
    recorded(gains=[1 + frame / 400 for frame in range(400)])
    RIGS[kind]["studies"]["s"]["chunks"] = {"draw": 10}
    processes = spy_on(workspace)
    workspace.configure(RIGS[kind])
    workspace.run("results/s/data.nc", "--until", "solve_chunk")
    job, snakemake = (p for p in processes() if p["modules"])
    (chunk,) = load_plan(RIGS[kind]).chunks["s"].values()
    needed = job["peak"] + 2 * min(snakemake["peak"], 160)
    print(kind, round(needed), memory_mb(chunk), job["cpu"], seconds(chunk))
    assert needed < memory_mb(chunk) < 3 * needed
    assert 0.1 < job["cpu"] / seconds(chunk) < 10  # which is what the time limit allows


@pytest.mark.slow
def test_a_clusters_job_does_not_read_the_measurements_of_others(workspace):
    processes = spy_on(workspace)
    shutil.copytree(ROOT / "config/examples/pipe", workspace.folder / "pipe")
    pipe = {"data": "pipe/sensors.csv", "boundaries": "pipe/outer.csv"}
    workspace.configure(config() | {"measurements": {"pipe": pipe}})
    (name,) = load_plan(config()).chunks["s"]
    workspace.run(f"results/s/chunks/{name}.nc", "--mode", "remote")
    opened = [path for process in processes() for path in process["opened"]]
    assert "config/config.yaml" in opened and not any("sensors.csv" in path for path in opened)


@pytest.mark.parametrize(("exit_code", "expected"), [(0, "sacct"), (1, "squeue")])
def test_the_profile_uses_accounting_where_it_works(exit_code, expected, tmp_path):
    (tmp_path / "sacct").write_text(f"#!/bin/sh\nexit {exit_code}\n")
    (tmp_path / "sacct").chmod(0o755)
    code = "import sys; from snakemake.profiles import ProfileConfigFileParser as Parser\n"
    code += "print(Parser().parse(open(sys.argv[1]))['slurm-status-command'])"
    command = [sys.executable, "-c", code, ROOT / "workflow/profiles/slurm/config.yaml"]
    environment = ENVIRONMENT | {"PATH": str(tmp_path)}
    assert run(command, tmp_path, environment=environment).stdout.split()[-1] == expected


@pytest.mark.slow
def test_a_home_that_cannot_be_written_to_does_no_harm(workspace):
    (workspace.folder / "file").touch()  # even root can make no folder in it
    own = ("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR")
    workspace.environment = {k: v for k, v in workspace.environment.items() if k not in own}
    workspace.environment["HOME"] = str(workspace.folder / "file/home")
    workspace.configure(config())
    assert "Traceback" not in workspace.run("results/s/data.nc").stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--sdm", "conda"], "run `conda env create --file environment.yml`"),
        (["results/ss/data.nc"], "the config has no study 'ss' (did you mean 's'?)"),
        (["results/measurements/mine/field.png"], "add --configfile"),
        (["results/s/chunks/0123456789abcdef.nc"], "has no chunk"),
    ],
)
def test_a_wrong_command_gets_one_message(arguments, message, workspace):
    workspace.configure(config())
    done = workspace.run(*arguments, check=False)
    assert done.returncode and message in done.stdout and "Traceback" not in done.stdout


@pytest.mark.slow
def test_a_file_that_cannot_grow_is_named_with_the_cause(tmp_path):
    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    code = f"import helpers; helpers.sweep({config(draws=20_000)}, helpers.Path('out'))"
    environment = ENVIRONMENT | {"PYTHONPATH": str(ROOT / "tests"), "PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, "-c", code]
    options = {"cwd": tmp_path, "env": environment, "capture_output": True, "text": True}
    done = subprocess.run(command, preexec_fn=limit, **options)
    assert ".nc: cannot write it: File too large" in done.stderr
    assert not list((tmp_path / "out").iterdir())
