"""Dead and stuck sensors on the generator's problems: the error beside that without them.

Up to a tenth of the sensors of u read 0 K, or are stuck at a value from the data's own range.
"""

import argparse
from dataclasses import replace
from multiprocessing import Pool

import numpy as np
import pandas as pd
from problems import generate

from mfs_cauchy import reconstruct

KELVIN = 300.0
_HARMLESS = 10
"""A reading within so many standard deviations of the truth is not counted as a fault."""


def score(seed):
    problem, random = generate(seed), np.random.default_rng(seed)
    data, fault, stated = problem.data, ("dead", "stuck")[seed % 2], bool(seed // 2 % 2)
    if "known" not in problem.options:
        data, problem.u = replace(data, u=data.u + KELVIN), problem.u + KELVIN
    if stated:
        data = replace(data, u_std=problem.noise[0], dudn_std=problem.noise[1])
    count = random.integers(1, len(data.u) // 10 + 1)
    first = random.integers(len(data.u) - count)
    broken = first + np.arange(count) if seed % 3 == 0 else random.permutation(len(data.u))[:count]
    wrong, without = data.u.copy(), data.u.copy()
    wrong[broken] = 0 if fault == "dead" else random.uniform(data.u.min(), data.u.max(), count)
    harmless = np.abs(wrong - data.u) < _HARMLESS * problem.noise[0]
    wrong[harmless], broken = data.u[harmless], broken[~harmless[broken]]
    without[broken] = np.nan
    fields = [
        reconstruct(problem.domain, replace(data, u=u), **problem.options) for u in (wrong, without)
    ]
    ours, theirs = (np.linalg.norm(field.u(problem.points) - problem.u) for field in fields)
    return {
        "seed": seed,
        "fault": fault,
        "stated": stated,
        "sensors": len(wrong),
        "within twice": ours <= 2 * theirs,
        "all named": fields[0].suspect["u"][broken].all(),
        "others named": fields[0].suspect["u"].sum() > fields[0].suspect["u"][broken].sum(),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs=2, type=int, default=(5000, 5200), metavar=("FROM", "TO"))
    with Pool(2) as pool:
        table = pd.DataFrame(pool.map(score, range(*parser.parse_args().seeds))).set_index("seed")
    print(table.drop(columns="sensors").groupby(["fault", "stated"]).mean().round(2))
    print(table[~(table["within twice"] & table["all named"])].to_string())
