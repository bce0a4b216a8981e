"""This module has what Snakemake's main process does at the start and the end of a run.

workflow/rules/handlers.smk calls it. At the start it hands the plan, which is the checked config,
to a cluster's jobs. At the end it collects the lines that tell the user what needs attention.
"""

import json
import os
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..files.outputs.atomic import replacing
from ..files.outputs.netcdf import Dataset
from ..sweep.plan import Plan
from ..sweep.store import notes_of
from .outdated import OUTDATED, REPORT, retire_report
from .statuses import Flagged, flagged_draws

_PLAN_VARIABLE = "MFS_CAUCHY_PLAN"
"""This environment variable holds the path of the shared plan."""
_MOST_LISTED = 3
"""The closing lines list up to this many studies with flagged draws, and sum up any more."""
_USUAL_JOBS_PER_SECOND = 100
"""Snakemake starts at most this many jobs a second, unless it is given another limit."""


def drop_idle_rate_limit(scheduler: Any) -> None:
    """Remove Snakemake's usual limit on the rate of jobs, which no local run comes near.

    While there is a limit, each job that ends leaves a timer that wakes the scheduler every second,
    to work out the parameters of all waiting jobs again. A lower limit is the user's, and stays.
    """
    limiter = scheduler.job_rate_limiter
    if limiter and limiter.max_jobs >= _USUAL_JOBS_PER_SECOND * limiter.timespan:
        scheduler.job_rate_limiter = None


def share_plan(plan: Plan) -> None:
    """Save the plan to a file, and put its path in the environment for the jobs.

    A cluster's jobs read the Snakefile again. They then load this plan instead of checking the
    config anew.
    """
    path = Path(f".snakemake/mfs-cauchy-plan-{os.uname().nodename}-{os.getpid()}.json").absolute()
    with replacing(path) as partial:
        partial.write_text(json.dumps(vars(plan)), "utf-8")
    os.environ[_PLAN_VARIABLE] = str(path)


def shared_plan() -> Plan | None:
    """Return the plan that `share_plan` saved, or None if there is none."""
    try:
        return Plan(**json.loads(Path(os.environ[_PLAN_VARIABLE]).read_text("utf-8")))
    except (KeyError, OSError):
        return None


def drop_shared_plan() -> None:
    """Delete the file that `share_plan` saved, if there is one."""
    path = os.environ.pop(_PLAN_VARIABLE, None)
    if path:
        Path(path).unlink(missing_ok=True)


def closing_lines(plan: Plan, results: Path, outputs: Iterable[str]) -> list[str]:
    """Return the lines that end a run: flagged draws, warnings, and the report's path.

    `outputs` are the outputs of all the run's jobs. No other file is reported on.
    """
    outputs = set(outputs)
    lines = _lines_on_studies(plan, results, outputs)
    lines += _lines_on_measurements(plan, results, outputs)
    if not lines:
        lines.append("Nothing was flagged.")
    report = results / REPORT
    if str(report) in outputs and report.exists():
        lines.append(f"The report is {report.absolute()}")
    return lines


def _lines_on_studies(plan: Plan, results: Path, outputs: set[str]) -> list[str]:
    """Return the counts of the noise draws whose status is not ok, and then the warnings."""
    flagged = {}
    warnings = []
    for study in plan.studies:
        path = f"{results}/{study}/summary.nc"
        if path in outputs:
            with suppress(OSError), Dataset(path) as summary:
                of_criteria = list(flagged_draws(summary))
                if of_criteria:
                    flagged[study] = of_criteria
                warnings += [f"Warning for {study}: {note}" for note in notes_of(summary)]
        path = f"{results}/{study}/fits.nc"
        if path in outputs:
            with suppress(OSError), Dataset(path) as fits:
                warnings += [f"Warning for {study}: the fit {note}" for note in notes_of(fits)]
    return flagged_lines(flagged) + warnings


def flagged_lines(flagged: dict[str, list[Flagged]]) -> list[str]:
    """Return a line for each study that has flagged draws, or one for all if they are many.

    `flagged` maps each such study to its counts, which are by criterion and then by status.
    """
    if not flagged:
        return []
    heading = "Draws whose status is not ok:"
    if len(flagged) <= _MOST_LISTED:
        lines = [f"  {study}: {', '.join(map(str, each))}" for study, each in flagged.items()]
        return [heading, *lines]
    by_status: Counter[str] = Counter()
    for of_criteria in flagged.values():
        for of_criterion in of_criteria:
            by_status.update(of_criterion.counts)
    counts = ", ".join(f"{count:,} {status}" for status, count in by_status.most_common())
    return [heading, f"  in {len(flagged)} studies, which the report lists: {counts}"]


def _lines_on_measurements(plan: Plan, results: Path, outputs: set[str]) -> list[str]:
    """Return the warnings of each reconstruction from measured data."""
    lines = []
    for name in plan.measurements:
        path = f"{results}/measurements/{name}/result.nc"
        if path in outputs:
            with suppress(OSError), Dataset(path) as result:
                lines += [f"Warning for {name}: {text}" for text in result.warnings.splitlines()]
    return lines


def after_failure(results: Path, outputs: Iterable[str]) -> list[str]:
    """Set aside a report that the failed run should have replaced, and return the closing lines."""
    if str(results / REPORT) in outputs:
        retire_report(results, results / REPORT)
    if (results / REPORT).exists() or not (results / OUTDATED).exists():
        return []
    return [f"The run failed, so there is no report. The last one is {results / OUTDATED}"]
