"""`mfs-cauchy check` finds a config's faults, even those on which Snakemake itself stumbles."""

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
    files = [*default_config(HOME), *configfiles]
    raw: Any = {}
    for layer in map(read_layer, files):
        if not layer.values and layer.name in map(str, configfiles):
            raise InputError(f"{layer.name}: the file has no keys, which Snakemake refuses")
        raw = merged(raw, layer.values)
    plan = load_plan(raw, files, home=HOME)
    studies = plan.wanted(plan.studies)
    warnings = [*plan.warnings, *_measurements_warnings(plan)]
    for name in studies:
        _check_first_draw(name, plan.studies[name])
    chunks = [chunk for study in studies for chunk in plan.chunks[study].values()]
    yield (
        f"The config is sound: {len(studies)} study(s) in {len(chunks):,} solver job(s) of about "
        f"{sum(map(seconds, chunks)):,.0f} s in all, and {len(plan.wanted(plan.measurements))} "
        "measurement(s)."
    )
    yield from (f"Warning: {warning}" for warning in warnings)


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

    If conditions define the truth, this solves the forward problem, which a run leaves to its jobs.
    """
    try:
        with np.errstate(all="ignore"):
            case = case_of(study, study["first"])
            for experiments in case.experiments(range(1), [study["first"]]):
                experiments.experiment(zeros_are_exact=False)
    except InputError as error:
        raise InputError(f"studies.{name}: {error}") from None
