"""`mfs-cauchy check` finds a config's faults, even those on which Snakemake itself stumbles.

It merges the config files as Snakemake would, and makes the plan: the checked studies and
measurements, with each study cut into chunks of one solver job each. It then does the checks that
a run leaves to its jobs. A study is a sweep over parameters and random draws of the noise, and a
measurement is one reconstruction from a user's files.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..config.layers import merged, read_layer
from ..config.records import Study
from ..errors import InputError
from ..project import HOME, default_config
from ..sweep.cases import case_of
from ..sweep.costs import seconds
from ..sweep.plan import Plan, load_plan
from .solve import prepare_measurement


def check_config(configfiles: Sequence[Path]) -> Iterator[str]:
    """Check these config files, and yield a line on what a run would do and then its warnings."""
    plan = _plan_of(configfiles)
    studies = plan.wanted(plan.studies)  # those that the key `only` leaves
    warnings = [*plan.warnings, *_measurements_warnings(plan)]
    for name in studies:
        _check_first_draw(name, plan.studies[name])
    chunks = [chunk for study in studies for chunk in plan.chunks[study].values()]
    estimated_seconds = sum(seconds(chunk) for chunk in chunks)
    measurements = plan.wanted(plan.measurements)
    yield (
        f"The config is sound: {len(studies)} study(s) in {len(chunks):,} solver job(s) of about "
        f"{estimated_seconds:,.0f} s in all, and {len(measurements)} measurement(s)."
    )
    for warning in warnings:
        yield f"Warning: {warning}"


def _plan_of(configfiles: Sequence[Path]) -> Plan:
    """Lay these files over the default config, each over those before it, and return the plan."""
    files = [*default_config(HOME), *configfiles]
    given_names = [str(path) for path in configfiles]
    config: Any = {}
    for path in files:
        layer = read_layer(path)
        if not layer.values and layer.name in given_names:
            raise InputError(f"{layer.name}: the file has no keys, which Snakemake refuses")
        config = merged(config, layer.values)
    return load_plan(config, files, home=HOME)


def _measurements_warnings(plan: Plan) -> Iterator[str]:
    """Read and check each measurement as its job would, and yield its warnings.

    A run leaves these checks to the job, so as to start quickly.
    """
    for name in plan.wanted(plan.measurements):
        try:
            experiment = prepare_measurement(plan.measurements[name]).contents.experiment
        except InputError as error:
            raise InputError(f"measurements.{name}: {error}") from None
        yield from (f"measurements.{name}: {text}" for text in experiment.warnings)


def _check_first_draw(name: str, study: Study) -> None:
    """Build a study's first draw as a job would, and raise any fault under the study's name.

    If boundary conditions define the true field, this solves the forward problem, which a run
    leaves to its jobs.
    """
    first_cell = study["first"]  # the first value of each of the study's axes
    try:
        with np.errstate(all="ignore"):
            case = case_of(study, first_cell)  # the source of the data: simulated, or measured
            for experiments in case.experiments(range(1), [first_cell]):
                experiments.experiment(zeros_are_exact=False)
    except InputError as error:
        raise InputError(f"studies.{name}: {error}") from None
