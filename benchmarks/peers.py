"""The CPU time of one L-curve reconstruction of the disk problem: ours, two peers', the floor."""

import os

os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

import sys
import time
from collections.abc import Callable

import numpy as np
import pytikhonov
import xarray as xr
from harness import DISK, run_study, scratch
from scipy.optimize import minimize_scalar

from mfs_cauchy.arrays import Array
from mfs_cauchy.body.functions import Sources
from mfs_cauchy.equations.laplace import LAPLACE
from mfs_cauchy.geometry.sources import place_sources
from mfs_cauchy.regularization.path import GRID_POINTS
from mfs_cauchy.sweep.cases.noise import unit_noise
from mfs_cauchy.sweep.cases.simulated import Simulated
from mfs_cauchy.sweep.plan import load_plan

CELL = {"delta": 0.05, "M": 600, "N": 28, "R": 3.2}
GRID = CELL | {"N": list(range(20, 41)), "R": [2.8 + 0.1 * step for step in range(10)]}
STUDY = {"grid": GRID, "draws": 10_000, "criteria": "lcurve"}
RECONSTRUCTIONS = len(GRID["N"]) * len(GRID["R"]) * STUDY["draws"]
PEER_DRAWS = 200
AGREEMENT = 0.01


def disk() -> tuple[Simulated, Array, Array]:
    """The problem, its matrix, and the data of the study's first draws."""
    study = {"problem": "disk", "grid": CELL}
    spec = load_plan({"problems": {"disk": DISK}, "studies": {"s": study}}).studies["s"]
    problem = Simulated(spec, spec["problem"], CELL)
    (sources,) = place_sources(problem.body.domain, CELL["N"], CELL["R"], None)
    noise = unit_noise(0, range(PEER_DRAWS), len(problem.exact), "uniform")
    matrix = problem.observations.matrix(Sources(sources, LAPLACE))
    return problem, matrix, problem.exact * (1 + CELL["delta"] * noise)


def timed(corner: Callable[[int], float]) -> tuple[float, Array]:
    corner(0)
    start = time.process_time()
    alphas = np.array([corner(draw) for draw in range(PEER_DRAWS)])
    return (time.process_time() - start) / PEER_DRAWS, alphas


def with_pytikhonov(matrix: Array, data: Array) -> tuple[float, Array]:
    """Only its corner search is timed. Its parameter is α²."""
    identity = np.eye(matrix.shape[1])
    gsvd = pytikhonov.TikhonovFamily(matrix, identity, data[0]).gsvd
    families = [pytikhonov.TikhonovFamily(matrix, identity, b, gsvd=gsvd) for b in data]
    return timed(lambda draw: np.sqrt(pytikhonov.lcorner(families[draw])["opt_lambdah"]))


def with_scipy(matrix: Array, data: Array) -> tuple[float, Array]:
    """One SVD, then for each draw a scan of the curvature and Brent's method."""
    U, sigma, _ = np.linalg.svd(matrix, full_matrices=False)
    grid = np.linspace(np.log(sigma[-1]), np.log(sigma[0]), GRID_POINTS)

    def corner(draw: int) -> float:
        beta = U.T @ data[draw]
        outside = np.sum((data[draw] - U @ beta) ** 2)

        def minus_curvature(log_alpha: Array) -> Array:
            alpha = np.exp(log_alpha)
            denominator = sigma**2 + alpha[..., None] ** 2
            eta = np.sum((sigma * beta / denominator) ** 2, axis=-1)
            rho = alpha**4 * np.sum((beta / denominator) ** 2, axis=-1) + outside
            slope = -4 * alpha * np.sum((sigma * beta) ** 2 / denominator**3, axis=-1)
            top = alpha**2 * slope * rho + 2 * alpha * eta * rho + alpha**4 * eta * slope
            return 2 * eta * rho / slope * top / (alpha**4 * eta**2 + rho**2) ** 1.5

        best = np.clip(minus_curvature(grid).argmin(), 1, len(grid) - 2)
        return np.exp(minimize_scalar(minus_curvature, bounds=grid[[best - 1, best + 1]]).x)

    return timed(corner)


def floor(problem: Simulated) -> float:
    """Uᵀb, three sums on the grid of α and the solution on the boundary, at the mean N."""
    N, draws, repeats = round(np.mean(GRID["N"])), 256, 400
    shapes = [(len(problem.exact), N), (N, 3 * GRID_POINTS), (N, len(problem.truth.u))]
    products = [(np.ones((draws, k)), np.ones((k, n)), np.ones((draws, n))) for k, n in shapes]
    start = time.process_time()
    for left, right, out in products * repeats:
        np.matmul(left, right, out=out)
    return (time.process_time() - start) / (draws * repeats)


def main() -> None:
    problem, matrix, data = disk()
    with scratch() as folder:
        ours = run_study(folder, STUDY).cpu / RECONSTRUCTIONS
        alphas = xr.load_dataset(folder / "results/s/data.nc").alpha_chosen.sel(CELL).squeeze()
    peers = {"pytikhonov": with_pytikhonov(matrix, data), "SciPy loop": with_scipy(matrix, data)}
    gaps = {
        name: np.abs(a / alphas.values[:PEER_DRAWS] - 1).max() for name, (_, a) in peers.items()
    }
    seconds = {name: cost for name, (cost, _) in peers.items()}
    seconds |= {"ours, whole run": ours, "floor": floor(problem)}

    print(f"{'':16} {'µs each':>9} {'over ours':>10} {'largest gap in α':>17}")
    for name, cost in seconds.items():
        gap = f"{gaps[name]:.3%}" if name in gaps else ""
        print(f"{name:16} {1e6 * cost:9.1f} {cost / ours:10.2f} {gap:>17}")
    if not all(gap < AGREEMENT for gap in gaps.values()):
        sys.exit(f"The methods' α differ by more than {AGREEMENT:.0%}.")


if __name__ == "__main__":
    main()
