"""An insulated 1 × 1/4 plate, measured below, whose top has a random power-law spectrum.

There u = Σ cₖ cos(kπx), and cₖ has the standard deviation (1 + k²)^(−p/2).
"""

import numpy as np

from mfs_cauchy import CauchyData, Domain, Polygon, reconstruct

HEIGHT, MODES = 0.25, np.arange(128)
PLATE = Domain(Polygon([(0, 0), (1, 0), (1, HEIGHT), (0, HEIGHT)]))
KNOWN = [{"where": where, "flux": 0} for where in ({"y": 0}, {"x": 0}, {"x": 1})]
CASES = {"p = 2.5": (2.5, 1.0), "p = 1.5": (1.5, 1.0), "p = 2.5, half the sensors": (2.5, 0.5)}


def score(exponent, share, seed, as_rows):
    """The relative 2-norm error on top, and the coverage there."""
    random = np.random.default_rng(seed)
    amplitudes = random.standard_normal(len(MODES)) * (1 + MODES**2) ** (-exponent / 2)
    x, top = (np.arange(round(64 * share)) + 0.5) / 64, (np.arange(256) + 0.5) / 256
    u = np.cos(np.pi * np.outer(x, MODES)) @ (amplitudes / np.cosh(np.pi * HEIGHT * MODES))
    u += 0.01 * np.sqrt(np.mean(u**2)) * random.standard_normal(len(u))
    truth, sensors = np.cos(np.pi * np.outer(top, MODES)) @ amplitudes, np.column_stack([x, 0 * x])
    if as_rows:
        base, side = (np.arange(64) + 0.5) / 64, (np.arange(16) + 0.5) / 64
        points = [(s, 0) for s in base] + [(s, y) for s in (0, 1) for y in side]
        values = np.append(u, np.full(len(points) - len(u), np.nan))
        field = reconstruct(PLATE, CauchyData(points, values, 0))
    else:
        field = reconstruct(PLATE, CauchyData(sensors, u), known=KNOWN)
    mean, std = field.evaluate(np.column_stack([top, HEIGHT + 0 * top]))
    error = np.linalg.norm(mean - truth) / np.linalg.norm(truth)
    return error, np.mean(np.abs(mean - truth) <= 1.96 * std), bool(field.warnings)


if __name__ == "__main__":
    print(f"{'40 draws':36} {'median error':>12} {'coverage':>9} {'warned':>7}")
    for as_rows in (False, True):
        for name, case in CASES.items():
            errors, covered, warned = np.transpose([score(*case, s, as_rows) for s in range(40)])
            label = f"{name}, {'rows' if as_rows else 'known'}"
            print(f"{label:36} {np.median(errors):12.3f} {covered.mean():9.2f} {warned.sum():7.0f}")
