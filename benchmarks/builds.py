"""The tutorial's wall, built many times to its tolerances: python benchmarks/builds.py.

Each build has its own k, h and places of the thermocouples. The solver is told the drawing.
"""

from functools import partial
from multiprocessing import Pool

import numpy as np

from mfs_cauchy import CauchyData, Domain, Polygon, reconstruct
from mfs_cauchy.reconstruction.quantities.flows import heat_flows

LENGTH, THICKNESS, K, H, WATER, NOISE = 0.1, 0.02, 20.0, 2000.0, 300.0, 0.1
K_STD, H_STD, POSITION_STD = 0.6, 200.0, 3e-4
HEATING = np.array([1e5, 2e4, -3e4, -1.5e4, 5e3])
"""W/m² into the hot face, in the modes cos(nπx/L)."""
_WAVES = np.pi / LENGTH * np.arange(len(HEATING)) + 1e-6
DOMAIN = Domain(Polygon([(0, 0), (LENGTH, 0), (LENGTH, THICKNESS), (0, THICKNESS)]))
SENSORS = np.linspace((0.005, 0.015), (0.095, 0.015), 16)
FACE = np.linspace((0.001, THICKNESS), (0.099, THICKNESS), 50)
FLUX = -np.cos(np.outer(FACE[:, 0], _WAVES)) @ HEATING


def temperature(points, k=K, h=H):
    x, y = points.T[..., None] * _WAVES
    top, ratio = _WAVES * THICKNESS, h / k / _WAVES
    slope = k * _WAVES * (np.sinh(top) + ratio * np.cosh(top))
    return WATER + (np.cos(x) * (np.cosh(y) + ratio * np.sinh(y)) / slope) @ HEATING


def known(**tolerances):
    ends = [{"where": {"x": x}, "flux": 0} for x in (0, LENGTH)]
    return [*ends, {"where": {"y": 0}, "h": H, "ambient": WATER, **tolerances}]


def built(seed, is_told=True, **options):
    random = np.random.default_rng(seed)
    places = random.normal(SENSORS, POSITION_STD)
    u = random.normal(temperature(places, random.normal(K, K_STD), random.normal(H, H_STD)), NOISE)
    data = CauchyData(SENSORS, u, u_std=NOISE, position_std=is_told * POSITION_STD)
    body = {"known": known(h_std=is_told * H_STD), "conductivity_std": is_told * K_STD}
    return reconstruct(DOMAIN, data, conductivity=K, **body, **options)


def score(seed, **options):
    """The flux's error and coverage, the total's error and standard deviation, and any warning."""
    field = built(seed, **options)
    gap, flows = field.flux(FACE) - FLUX, heat_flows(field)
    return (
        np.linalg.norm(gap) / np.linalg.norm(FLUX),
        np.mean(np.abs(gap) <= 1.96 * field.flux_std(FACE)),
        flows.outward[0, -1] + HEATING[0] * LENGTH,
        flows.std[0, -1],
        bool(field.warnings),
    )


if __name__ == "__main__":
    print("| | Flux: error | Coverage | Total: in its band | Stated std | Scatter | Warned |")
    for name, options in {
        "With the tolerances": {},
        "The same by the paper's recipe, with `evidence`": {"criterion": "evidence"},
        "Without them": {"is_told": False},
    }.items():
        with Pool(2) as pool:
            error, covered, miss, std, warned = np.transpose(
                pool.map(partial(score, **options), range(100))
            )
        print(
            f"| {name} | {np.median(error):.3f} | {covered.mean():.2f} | "
            f"{np.sum(np.abs(miss) <= 1.96 * std)} | {np.median(std):.0f} | "
            f"{np.sqrt(np.mean(miss**2)):.0f} | {warned.sum():.0f} |",
            flush=True,
        )
