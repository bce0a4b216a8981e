"""Each mechanism of `auto`, switched off in turn: python benchmarks/mechanisms.py [WORD ...].

It prints the table of docs/auto.md, or the rows whose mechanism has one of the words.
"""

import sys
from contextlib import chdir
from dataclasses import replace
from functools import cache, partial
from multiprocessing import Pool
from unittest.mock import patch

import block
import builds
import hearth
import numpy as np
import pandas as pd
import population
import yaml
from harness import ROOT
from problems import FLAWS, RIGS, generate
from scipy.linalg import cholesky
from scipy.spatial.distance import cdist

from mfs_cauchy import CauchyData, Circle, Domain, reconstruct
from mfs_cauchy.reconstruction.auto.priors.families import families
from mfs_cauchy.scoring.errors import ERRORS
from mfs_cauchy.sweep.cases import case_of
from mfs_cauchy.sweep.plan import load_plan
from mfs_cauchy.sweep.solve import trials
from mfs_cauchy.sweep.solvers import solvers_for
from mfs_cauchy.sweep.solvers.solver import Task


def on_hearth():
    return np.median([hearth.compare(seed)[0] for seed in range(5)])


def on_builds():
    """Their noise is stated, and their tolerances are not."""
    return np.median([builds.score(seed, is_told=False)[0] for seed in range(12)])


def on_pipe(draws=8):
    """Its 200 sensors share their errors over a fortieth of the way round."""
    sensors, wall = (Circle(radius).sample(200).points for radius in (1, 0.6))
    pipe, errors = Domain(Circle(), [Circle(0.6)]), []
    shared = np.exp(-cdist(sensors, sensors) / 0.15) + 0.02 * np.eye(200)

    def exact(points):
        z = points @ (1, 1j)
        return np.real(z + 1 / z + 0.3j * (z**2 - z**-2))

    for noise in np.random.default_rng(0).normal(0, 0.05, (draws, 200)) @ cholesky(shared):
        field = reconstruct(pipe, CauchyData(sensors, exact(sensors) + noise), insulated=True)
        errors.append(np.sqrt(np.mean((field.u(wall) - exact(wall)) ** 2)))
    return np.median(errors)


def on_study(name, draws=50):
    config = yaml.safe_load((ROOT / "config/config.yaml").read_text()) | {"only": [name]}
    with chdir(ROOT):
        study = load_plan(config).studies[name]
    cell, errors = study["first"], []
    case = case_of(study, cell)
    (solver,) = solvers_for(study, case, [Task("auto", cell)])
    for experiments, task in trials(solver, range(draws), [cell]):
        answer = solver.solve(experiments, task, [])
        errors.append(case.scores(answer, experiments, {"error": ERRORS["error"]})["error"])
    return np.median(errors)


def on_random(figure, kind=None):
    """A figure of population.py: on 150 of the usual problems, or on 50 of one kind."""
    generator, seeds = "plain", range(150)
    for name, kinds in {"rigs": RIGS, "flawed": FLAWS}.items():
        if kind in kinds:
            generator, seeds = name, seeds[kinds.index(kind) :: len(kinds)]
    table = pd.DataFrame([population.score(seed, generator) for seed in seeds])
    return population.summary(table.dropna(subset="error"))[figure]


def stuck_neighbours_named():
    """A tenth of the sensors in a row read one value, plus their noise."""
    named = []
    for seed in range(120):
        problem, random = generate(seed), np.random.default_rng(seed)
        u, noise, count = problem.data.u, problem.noise[0], max(len(problem.data.u) // 10, 1)
        broken, stuck = random.integers(len(u) - count) + np.arange(count), random.choice(u)
        if (np.abs(u - stuck) > 10 * noise)[broken].all():
            u[broken] = random.normal(stuck, noise[broken])
            field = reconstruct(problem.domain, problem.data, **problem.options)
            named.append(field.suspect["u"][broken].all())
    return np.mean(named)


def sound_outposts_named():
    """A third of the sensors is missing, so that a few stand apart."""
    named = []
    for problem in map(generate, range(160)):
        count = len(problem.data.points)
        kept = (np.arange(count) < count // 10) | (np.arange(count) > count * 0.43)
        blank = {kind: getattr(problem.data, kind) for kind in ("u", "dudn")}
        blank = {kind: np.where(kept, x, np.nan) for kind, x in blank.items() if x is not None}
        field = reconstruct(problem.domain, replace(problem.data, **blank), **problem.options)
        named.append(any(flags.any() for flags in field.suspect.values()))
    return np.mean(named)


def without_family(index):
    return lambda *arguments: [x for i, x in enumerate(families(*arguments)) if i != index]


def constant_variance(residual, fitted, freedom):
    return np.sum(residual**2) / freedom.sum()


BENCHMARKS = {
    "hearth": ("The hearth's error, in K", on_hearth),
    **{
        name: (f"The error on `{name}`", partial(on_study, name))
        for name in ("annulus_noisy", "disk", "corner")
    },
    "block": ("The flux's error on the block", lambda: block.score(10)["flux error"]),
    "across": ("The error on such fields", partial(on_random, "error", "smooth across")),
    "misplaced": ("The flux's error on built walls", on_builds),
    "shared": ("The error on a pipe that has them", on_pipe),
    "smooth": ("Coverage with smooth errors", partial(on_random, "coverage", "smooth errors")),
    "score": ("The score on random problems", partial(on_random, "score")),
    "coverage": ("Coverage on random problems", partial(on_random, "coverage")),
    "stuck": ("Stuck neighbours are all named", stuck_neighbours_named),
    "apart": ("A sound sensor is named", sound_outposts_named),
}
MECHANISMS = {
    "Lifted shells for the flux": ("block", "solver.families", without_family(1)),
    "A smooth hidden value": ("hearth", "solver.families", without_family(2)),
    "Fields smooth across corners": ("across", "solver.families", without_family(3)),
    "Details": ("coverage", "auto.priors.layouts._MOST_DETAILS", 0),
    "Further details": ("corner", "auto.priors.layouts._MOST_DETAILS", 1),
    "Trying the best layouts' neighbours": ("score", "auto.priors.layouts._MOST_FITS_PER_CLIMB", 1),
    "The factor 1.3 on the band": ("coverage", "auto.solver._BAND_WIDENING", 1.0),
    "The noise's pattern": (
        "annulus_noisy",
        "auto.noise.weighting.noise_variance",
        constant_variance,
    ),
    "Bounded noise": (
        "disk",
        "auto.solver.with_pseudo_observations",
        lambda pilot, _: pilot.system,
    ),
    "Shared errors": ("shared", "auto.solver.decorrelated", lambda pilot, *_: pilot.system),
    "Floors": ("smooth", "auto.noise.weighting._FLOORS", np.array([1e-6])),
    "Misplaced sensors": ("misplaced", "auto.solver._MISPLACED", 0.0),
    "Neighbourhoods of faulty sensors": (
        "stuck",
        "auto.solver.likeliest_neighbourhoods",
        lambda *_: [],
    ),
    "Sparing sensors that stand apart": (
        "apart",
        "auto.noise.screen.Screen.stranded",
        lambda _, aside, values: np.zeros_like(aside),
    ),
}
"""The benchmark that shows each one's use, and what to replace in order to switch it off."""


def switched_off(mechanism):
    _, name, replacement = MECHANISMS[mechanism]
    return patch(f"mfs_cauchy.reconstruction.{name}", replacement)


@cache
def with_everything(benchmark):
    return BENCHMARKS[benchmark][1]()


def row(mechanism):
    title, measure = BENCHMARKS[benchmark := MECHANISMS[mechanism][0]]
    with switched_off(mechanism):
        without = measure()
    return f"| {mechanism} | {title} | {with_everything(benchmark):.3g} | {without:.3g} |"


if __name__ == "__main__":
    chosen = [x for x in MECHANISMS if any(word in x for word in sys.argv[1:] or [""])]
    with Pool(2) as pool:
        for line in pool.imap(row, chosen):
            print(line, flush=True)
