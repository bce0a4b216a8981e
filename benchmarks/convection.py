"""h and the peaks of a heated wall, built many times: python benchmarks/convection.py.

The wall generates heat, loses a little of it at its back, and is cooled on its hidden face with an
h that varies. Each build has its own k, heat source, ambient and places of the thermocouples, and
the solver is told the drawing. The truth is a cosine series.
"""

from functools import partial
from multiprocessing import Pool

import numpy as np

from mfs_cauchy import CauchyData, Domain, Polygon, reconstruct

LENGTH, THICKNESS, ROOM, LOSS = 0.1, 0.01, 295.0, 10.0
STATED = {"conductivity": 15.0, "heat_source": 5e6, "ambient": 300.0}
TOLERANCES = {"conductivity": 0.45, "heat_source": 1e5, "ambient": 0.5}
NOISE, POSITION_STD = 0.1, 2e-4
DOMAIN = Domain(Polygon([(0, 0), (LENGTH, 0), (LENGTH, THICKNESS), (0, THICKNESS)]))
SENSORS = np.linspace((0.003, 0.006), (0.097, 0.006), 20)
FACE = np.linspace((0.0005, THICKNESS), (0.0995, THICKNESS), 100)
PROFILES = {
    "A jet": lambda x: 700 + 900 * np.exp(-(((x - 0.04) / 0.02) ** 2)),
    "A boundary layer": lambda x: 1800 / (1 + x / 0.02) ** 0.5,
    "Uniform": lambda x: 1000 + 0 * x,
}
_WAVES = np.pi / LENGTH * np.arange(80) + 1e-6
_NODES = (np.arange(400) + 0.5) * LENGTH / 400


def exact(h, conductivity, heat_source, ambient):
    """Return u as a function of points. Galerkin's method fits the series to the cooled face."""
    k = conductivity

    def modes(points):
        x, y = points.T[..., None] * _WAVES
        scale, ratio = np.cosh(_WAVES * THICKNESS), LOSS / k / _WAVES
        u = np.cos(x) * (np.cosh(y) + ratio * np.sinh(y)) / scale
        return u, _WAVES * np.cos(x) * (np.sinh(y) + ratio * np.cosh(y)) / scale

    def particular(points):
        return ROOM - heat_source * points[:, 1] ** 2 / (2 * k)

    face = np.column_stack([_NODES, np.full(len(_NODES), THICKNESS)])
    (u, dudy), tests = modes(face), np.cos(np.outer(_WAVES, _NODES))
    matrix = k * dudy + h(_NODES)[:, None] * u
    load = heat_source * THICKNESS - h(_NODES) * (particular(face) - ambient)
    weights = np.linalg.solve(tests @ matrix, tests @ load)
    return lambda points: particular(points) + modes(points)[0] @ weights


def built(seed, h, is_exact=False, **options):
    """Return a build's field, its true u, and its true ambient."""
    random, spread = np.random.default_rng(seed), 0 if is_exact else 1
    true = {key: random.normal(STATED[key], spread * TOLERANCES[key]) for key in STATED}
    u = exact(h, **true)
    readings = random.normal(u(random.normal(SENSORS, spread * POSITION_STD)), NOISE)
    data = CauchyData(SENSORS, readings, u_std=NOISE, position_std=spread * POSITION_STD)
    values = STATED | {f"{key}_std": spread * std for key, std in TOLERANCES.items()}
    gas = {key: values.pop(key) for key in ("ambient", "ambient_std")}
    known = [
        *({"where": {"x": x}, "flux": 0} for x in (0, LENGTH)),
        {"where": {"y": 0}, "h": LOSS, "ambient": ROOM},
        {"h": "unknown", **gas},
    ]
    return reconstruct(DOMAIN, data, known=known, **values, **options), u, true["ambient"]


def score(seed, profile, **options):
    """For each quantity: the share in its band, the mean half-width, and the mean squared error."""
    h = PROFILES[profile]
    field, u, ambient = built(seed, h, **options)
    result = field.to_dataset(FACE)
    whole = np.linspace((0, THICKNESS), (LENGTH, THICKNESS), 401)
    truths = {
        "h": h(FACE[:, 0]),
        "h_mean": h(_NODES).mean(),
        "peak_u": u(whole).max(),
        "peak_flux": (h(whole[:, 0]) * (u(whole) - ambient)).max(),
    }
    scores = {}
    for name, truth in truths.items():
        value, low, high = (result[name + end].values for end in ("", "_low", "_high"))
        is_held = (low <= truth) & (truth <= high)
        scores[name] = is_held.mean(), np.mean(high - low) / 2, np.mean((value - truth) ** 2)
    return scores


def summary(scores, name):
    """The builds in 100 whose band holds, its median half-width, and the root mean square error."""
    held, half_width, square = np.transpose([own[name] for own in scores])
    return 100 * held.mean(), np.median(half_width), np.sqrt(square.mean())


if __name__ == "__main__":
    print("| h | Tolerances | h | Its mean | The highest u | The largest flux |")
    for profile in PROFILES:
        for is_exact in (False, True):
            with Pool(2) as pool:
                scores = pool.map(partial(score, profile=profile, is_exact=is_exact), range(100))
            cells = ["{:.0f}; {:.3g}; {:.3g}".format(*summary(scores, name)) for name in scores[0]]
            print(
                f"| {profile} | {'No' if is_exact else 'Yes'} | {' | '.join(cells)} |", flush=True
            )
