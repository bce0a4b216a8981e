"""One small study of each kind of case, for the tests that run through them all."""

import builds
import numpy as np
import pandas as pd
from helpers import ROOT, config

CORNERS = [[0.1, 0.02], [0, 0.02], [0, 0], [0.1, 0]]
SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]
K_OF_U = {"u": [[250, 18], [700, 24]]}
_WALL = {
    "outer": {"shape": "polygon", "vertices": CORNERS},
    "measured": {"points": builds.SENSORS.tolist(), "measures": "u"},
    "known": builds.known(),
    "conductivity": 20,
    "solution": {"conditions": {"flux": {"x": [[0, -8e4], [0.1, -1.2e5]]}}},
    "noise": {"kind": "absolute", "distribution": "gaussian"},
}
_WALL_GRID = {"delta": 0.1, "M": None, "N": 30, "R": 0.1}
_HALF, _SMALL_NOISE = {"measured": {"stop": 0.5}}, {"delta": 0.001}

SIMULATED = {
    "disk": (_HALF, _SMALL_NOISE),
    "central hole": (
        {"holes": [{"shape": "circle", "radius": 0.4}], "measured": {}}
        | {"solution": [{"term": "source", "at": [0.05, 0]}, {"term": "exp_cos"}]},
        _SMALL_NOISE | {"N": 40, "R_in": 0.2},
    ),
    "zero flux": (
        {"outer": {"shape": "polygon", "vertices": SQUARE}}
        | {"solution": {"term": "hadamard", "decay": 1}},
        {"delta": 1e-4, "N": 40, "R": 1.2},
    ),
    "known conditions": (_WALL, _WALL_GRID),
    "tolerances": (_WALL | {"conductivity_std": 0.2, "position_std": 1e-5}, _WALL_GRID),
    "k(u)": (_WALL | {"conductivity": K_OF_U}, _WALL_GRID),
    "regions": (
        _WALL | {"materials": [{"where": {"y": [0, 0.005]}, "conductivity": 40}]},
        _WALL_GRID,
    ),
    "revolution": (_WALL | {"axisymmetric": True, "known": builds.known()[1:]}, _WALL_GRID),
    "sphere": (
        {"outer": {"shape": "sphere"}, "measured": {"stop": 0.7}}
        | {"solution": {"term": "source", "at": [0, 1, 3]}},
        _SMALL_NOISE | {"M": 100, "N": 60},
    ),
    "helmholtz": (
        _HALF
        | {"equation": {"kind": "helmholtz", "k": 1}}
        | {"solution": {"term": "plane_wave", "direction": [1, 1]}},
        _SMALL_NOISE,
    ),
}
_WALL_FILES = {
    "data": "data.csv",
    "boundaries": "outline.csv",
    "known": builds.known(),
    "conductivity": 20,
}
_PIPE = ROOT / "config/examples/pipe"
MEASURED = {
    "measurement": (_WALL_FILES, {"N": 30, "R": 0.1}),
    "recording": (
        _WALL_FILES | {"conductivity": K_OF_U, "conductivity_std": 0.2},
        {"N": 30, "R": 0.1},
    ),
    "unstated noise": (
        {"data": str(_PIPE / "sensors.csv"), "conductivity": 0.045}
        | {"boundaries": [str(_PIPE / f"{name}.csv") for name in ("outer", "inner")]},
        {"N": 60, "R": 330, "R_in": 40},
    ),
}
CASES = [*SIMULATED, *MEASURED]


def study_of(case, body=None, grid=None, **study):
    """The config of the study `s`. A measurement's files are written to the working folder."""
    study = {"draws": 2} | study
    if case in SIMULATED:
        problem, own_grid = SIMULATED[case]
        return config(problem | (body or {}), own_grid | (grid or {}), **study)
    _record((0.5, 1, 1.2) if case == "recording" else (1,))
    measurement, own_grid = MEASURED[case]
    study |= {"measurement": "m", "grid": own_grid | (grid or {})}
    return {"measurements": {"m": measurement | (body or {})}, "studies": {"s": study}}


def _record(gains):
    u = 300 + np.outer(gains, builds.temperature(builds.SENSORS) - 300)
    u = np.random.default_rng(0).normal(u, 0.1)
    columns = {"x": builds.SENSORS[:, 0], "y": builds.SENSORS[:, 1], "u_std": 0.1}
    frames = [pd.DataFrame({"time": time, **columns, "u": row}) for time, row in enumerate(u)]
    pd.concat(frames).to_csv("data.csv", index=False)
    pd.DataFrame(CORNERS, columns=["x", "y"]).to_csv("outline.csv", index=False)


_USERS_CODE = """
from mfs_cauchy import CauchyData, reconstruct

BODY = ("known", "conductivity", "conductivity_std", "materials", "axisymmetric")

def like_auto(domain, data, points, normals, options={}, **given):
    stated = {"normals": data.normals, "position_std": data.position_std}
    draws = [CauchyData(data.points, u, dudn, **stated) for u, dudn in zip(data.u, data.dudn)]
    answer = {"u": [], "u_std": [], "dudn": [], "flux": []}
    for draw in [data] if IS_MEASURED else draws:
        field = reconstruct(domain, draw, **{key: given[key] for key in BODY}, **options)
        dudn = field.evaluate(points, normals)[0]
        flux = field.flux(points) if given["conductivity"] else -dudn
        for values, own in zip(answer.values(), [*field.evaluate(points), dudn, flux]):
            values.append(own)
    return {name: np.vstack(values) for name, values in answer.items()}

def like_evidence(N, R, R_in=None, **given):
    return like_auto(options={"criterion": "evidence", "N": N, "R": R, "R_in": R_in}, **given)

def level(data, points):
    u = np.nanmean(data.u, axis=1, keepdims=True) + np.zeros(len(points))
    return {"u": u, "dudn": 0 * u, "u_std": 1}

def tikhonov(sigma, beta, alpha):
    return np.tile(sigma**2 / (sigma**2 + alpha**2), (len(beta), 1))
"""


def users_code(case):
    """A module with three methods and a rule."""
    return f"IS_MEASURED = {case in MEASURED}{_USERS_CODE}"
