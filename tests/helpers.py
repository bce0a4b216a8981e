"""What several test files need."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import xarray as xr
import yaml

from mfs_cauchy import CauchyData, Circle
from mfs_cauchy.analysis.cells.cell import solve_cell
from mfs_cauchy.analysis.summary import summarize
from mfs_cauchy.config.views import SOLVED_FIGURES, sweep_of_cell
from mfs_cauchy.equations.laplace import LAPLACE
from mfs_cauchy.pipeline.best_cell import in_best_cell
from mfs_cauchy.sweep.cases import case_of
from mfs_cauchy.sweep.merge import merge_chunks
from mfs_cauchy.sweep.plan import load_plan
from mfs_cauchy.sweep.solve import solve_chunk

ROOT = Path(__file__).parents[1]
ENVIRONMENT = os.environ | {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
}
DISK = {
    "outer": {"shape": "circle"},
    "measured": {"stop": 0.25},
    "solution": [{"term": "exp_cos"}, {"term": "exp_sin", "scale": -1}],
}
GRID = {"delta": 0.05, "M": 60, "N": 20, "R": 3.2}


def papers_solution(points):
    x, y = points.T
    u = np.exp(x) * np.cos(y) - np.exp(y) * np.sin(x)
    u_x = np.exp(x) * np.cos(y) - np.exp(y) * np.cos(x)
    u_y = -np.exp(x) * np.sin(y) - np.exp(y) * np.sin(x)
    return u, np.column_stack([u_x, u_y])


def kernel(points, sources, directions=None):
    return LAPLACE.kernel(points, sources, directions)


def cauchy_matrix(points, normals, sources):
    """The paper's matrix A: the potentials at the points, then the normal derivatives."""
    return np.vstack([kernel(points, sources), kernel(points, sources, normals)])


def point_source(at):
    def solution(points):
        away = points - at
        r2 = np.sum(away**2, axis=1)
        if len(at) == 2:
            return np.log(r2) / 2, away / r2[:, None]
        return r2**-0.5, -away / r2[:, None] ** 1.5

    return solution


def measure(solution=papers_solution, samples=None, noise=0.01, seed=0):
    """Cauchy data with Gaussian noise, by default on half of the unit circle."""
    points, normals = Circle().sample(200, 0, 0.5) if samples is None else samples
    u, gradient = solution(points)
    errors = noise * np.random.default_rng(seed).standard_normal((2, len(u)))
    return CauchyData(points, u + errors[0], np.sum(gradient * normals, axis=1) + errors[1])


def config(problem=None, grid=None, **study):
    """One small study `s` of the problem `p`: the disk, with the given changes."""
    study = {"problem": "p", "grid": GRID | (grid or {}), "draws": 6} | study
    study["grid"] = {name: axis for name, axis in study["grid"].items() if axis is not None}
    return {"problems": {"p": DISK | (problem or {})}, "studies": {"s": study}}


def sweep(raw, folder):
    """The jobs of the study `s`, without Snakemake. Returns its data."""
    plan = load_plan(raw)
    folder.mkdir(exist_ok=True)
    chunks = {folder / f"{name}.nc": chunk for name, chunk in plan.chunks["s"].items()}
    for path, chunk in chunks.items():
        solve_chunk(chunk, path)
    merge_chunks("s", plan.studies["s"], chunks, folder / "data.nc")
    summarize(folder / "data.nc", folder / "summary.nc")
    return xr.load_dataset(folder / "data.nc")


def solve_cells(plan, folder):
    """The jobs that solve cells for the figures of the study `s`, after `sweep`."""
    for name, figure in plan.views["s"]["figures"].items():
        if figure["kind"] in SOLVED_FIGURES:
            cell = sweep_of_cell(plan.studies["s"], figure)
            if figure["best"]:
                cell = in_best_cell(cell, figure, folder / "summary.nc")
            solve_cell(cell, figure, folder / f"{name}.cell.nc")


def case_in(raw, **cell):
    """The case of the study `s`, in its first cell but for these values."""
    study = load_plan(raw).studies["s"]
    return case_of(study, study["first"] | cell)


def run(command, folder, check=True, environment=ENVIRONMENT):
    """A command's exit code, with all that it printed in `stdout`."""
    done = subprocess.run(
        command,
        cwd=folder,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=900,
    )
    assert done.returncode == 0 or not check, done.stdout
    return done


class Workspace:
    """A folder in which the real workflow runs."""

    def __init__(self, folder):
        self.folder, self.results, self.environment = folder, folder / "results", ENVIRONMENT

    def configure(self, raw):
        (self.folder / "config").mkdir(exist_ok=True)
        (self.folder / "config/config.yaml").write_text(yaml.safe_dump(raw, sort_keys=False))

    def command(self, *arguments):
        return ["snakemake", "--snakefile", ROOT / "Snakefile", "--cores", "2", *arguments]

    def run(self, *arguments, check=True):
        return run(self.command(*arguments), self.folder, check, self.environment)

    def pending(self):
        """The jobs that a run would start, counted by rule."""
        stats = self.run("--dry-run").stdout.partition("Job stats:")[2].partition("total")[0]
        counts = dict(line.split() for line in stats.strip().splitlines()[2:])
        return {rule: int(count) for rule, count in counts.items() if rule != "all"}
