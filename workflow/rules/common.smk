# The checked config, and the helpers that turn it into paths, parameters and resources.

import sys
from pathlib import Path

from mfs_cauchy.config.layers import read_layer, repeated_flag
from mfs_cauchy.config.views import SOLVED_FIGURES
from mfs_cauchy.errors import InputError
from mfs_cauchy.pipeline import run
from mfs_cauchy.pipeline.job_specs import JobSpecs
from mfs_cauchy.pipeline.records import is_stale
from mfs_cauchy.pipeline.site import shorten_interpreter_path
from mfs_cauchy.project import default_config
from mfs_cauchy.sweep import costs
from mfs_cauchy.sweep.plan import load_plan

shorten_interpreter_path()

HOME = Path(workflow.basedir)
# A module's `prefix:` moves every path of a rule.
RESULTS = Path(workflow.modifier.path_modifier.replace_prefix("results/report.html")).parent
CONDA = "../../environment.yml"
TEMPLATE = str(Path(str(workflow.current_basedir)).parent / "report" / "report.html")

if any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method):
    sys.exit(
        "Error: --sdm conda cannot work, since the jobs need the package that reads this Snakefile. "
        "In a checkout, run `conda env create --file environment.yml`, then `conda activate "
        "mfs-cauchy`, then snakemake without that flag."
    )

if workflow.storage_settings.default_storage_provider:
    sys.exit(
        "Error: --default-storage-provider cannot work, since stale results are told by reading "
        "results/ itself. Run on a shared file system, and copy results/ to the storage afterwards."
    )


def or_exit(function, *arguments, **keywords):
    try:
        return function(*arguments, **keywords)
    except InputError as error:
        sys.exit(f"Error: {error}")


plan = None if workflow.is_main_process else run.shared_plan()
if plan is None:
    # A module with a `config:` of its own still sees the flags of the workflow that uses it.
    modifier = workflow.modifier
    is_hosts = modifier.skip_configfile and config is not modifier.parent_modifier.globals["config"]
    files = default_config(HOME)
    if files and not is_hosts and or_exit(read_layer, files[0]).values:

        configfile: files[0]

    files += workflow.config_settings.configfiles
    plan = or_exit(load_plan, config, files, workflow.config_settings.config, HOME, is_hosts)
    plan.warnings += repeated_flag(sys.argv)


job_specs = JobSpecs(plan, RESULTS, TEMPLATE)


wildcard_constraints:
    study=r"[\w-]+",
    measurement=r"[\w-]+",
    figure=r"[\w-]+",
    comparison=r"[\w-]+",
    chunk="[0-9a-f]{16}",


def given(job_spec, **fixed):
    """A rule's parameter."""
    return lambda wildcards: or_exit(job_spec, **wildcards, **fixed)


def unless_current(job_spec, **fixed):
    """An input that names no file, but forces the job if results/ shows its outputs to be stale."""

    def check(wildcards):
        wanted = given(job_spec, **fixed)(wildcards)
        if workflow.is_main_process and workflow.dag is not None and is_stale(wanted):
            workflow.dag.forcefiles.add(wanted["output"])
        return []

    return check


def if_planned(wildcards):
    """An input that names no file, but refuses a chunk which the config does not have."""
    given(job_specs.chunk)(wildcards)
    return []


def raised(estimate):
    """A resource that doubles with each retry. The estimate is a number or a function of a sweep."""

    def resource(wildcards, attempt):
        first = estimate(sweep_of(wildcards)) if callable(estimate) else estimate
        return first * 2 ** (attempt - 1)

    return resource


def sweep_of(wildcards):
    """What the job of a chunk, or of a figure's cell, solves."""
    if "chunk" in wildcards.keys():
        return plan.chunks[wildcards.study][wildcards.chunk]
    return given(job_specs.cell)(wildcards)["settings"]["sweep"]


def summary_if_best(wildcards):
    """The stored errors say which cell is the best."""
    is_needed = given(job_specs.cell)(wildcards)["settings"]["figure"]["best"]
    return [f"results/{wildcards.study}/summary.nc"] if is_needed else []


def draws_if_paired(study, figures):
    """Ratios are taken draw by draw."""
    is_needed = any(figure.get("against") for figure in figures)
    return [f"results/{study}/data.nc"] if is_needed else []


def compared_files(wildcards):
    tables = given(job_specs.main_table)(wildcards)["settings"]["comparison"]["tables"]
    return {
        "summaries": [f"results/{study}/summary.nc" for study in tables],
        "draws": [path for study, own in tables.items() for path in draws_if_paired(study, [own])],
    }


def chunk_files(*studies):
    names = [(study, name) for study in studies for name in plan.chunks.get(study, ())]
    return [f"results/{study}/chunks/{name}.nc" for study, name in names]


def study_files(name, having=None):
    return [f"results/{study}/{name}" for study in plan.wanted(plan.views, having)]


def figure_files(study, suffix, kinds=None):
    figures = plan.views[study]["figures"]
    names = [name for name in figures if kinds is None or figures[name]["kind"] in kinds]
    return [f"results/{study}/{name}.{suffix}" for name in names]


def drawing_rule(study):
    """Two rules have such names already. No study's name has a dot."""
    return f"draw_{study}.study" if study in ("comparison", "measurement") else f"draw_{study}"
