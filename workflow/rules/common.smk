# This file checks the config, and defines the helpers that turn it into the rules' paths,
# parameters and resources. The Snakefile includes it first.
#
# `plan` is the checked config, with each study cut into chunks that one job each solves. A job spec
# holds all that determines a job's outputs, except its input files. Each method of `job_specs`
# makes that of one rule from the rule's wildcards.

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
    """Call the function, and end the run with a message and no traceback if the input is bad."""
    try:
        return function(*arguments, **keywords)
    except InputError as error:
        sys.exit(f"Error: {error}")


# A cluster's job reads this file again, and loads the plan that the main process has saved.
plan = None if workflow.is_main_process else run.shared_plan()
if plan is None:
    # A module with a `config:` of its own still sees the flags of the workflow that uses it.
    modifier = workflow.modifier
    has_module_config = (
        modifier.skip_configfile and config is not modifier.parent_modifier.globals["config"]
    )
    files = default_config(HOME)
    if files and not has_module_config and or_exit(read_layer, files[0]).values:

        configfile: files[0]

    files += workflow.config_settings.configfiles
    plan = or_exit(
        load_plan, config, files, workflow.config_settings.config, HOME, has_module_config
    )
    plan.warnings += repeated_flag(sys.argv)


job_specs = JobSpecs(plan, RESULTS, TEMPLATE)


wildcard_constraints:
    study=r"[\w-]+",
    measurement=r"[\w-]+",
    figure=r"[\w-]+",
    comparison=r"[\w-]+",
    chunk="[0-9a-f]{16}",


def spec_from(make_spec, **fixed):
    """Return a function from a rule's wildcards to its job spec. `fixed` adds further arguments."""
    return lambda wildcards: or_exit(make_spec, **wildcards, **fixed)


def force_if_stale(make_spec, **fixed):
    """Return an input function that names no file, but forces the job if its outputs are stale."""

    def check(wildcards):
        wanted = spec_from(make_spec, **fixed)(wildcards)
        if workflow.is_main_process and workflow.dag is not None and is_stale(wanted):
            workflow.dag.forcefiles.add(wanted["output"])
        return []

    return check


def refuse_unplanned_chunk(wildcards):
    """Refuse a chunk which the config does not have. As an input function, this names no file."""
    spec_from(job_specs.chunk)(wildcards)
    return []


def doubled_on_retry(estimate):
    """Return a resource that starts at the estimate and doubles with each retry.

    The estimate is a number, or a function of the sweep that the job solves.
    """

    def resource(wildcards, attempt):
        first = estimate(sweep_of(wildcards)) if callable(estimate) else estimate
        return first * 2 ** (attempt - 1)

    return resource


def sweep_of(wildcards):
    """Return the part of a study that the job of a chunk, or of a figure's cell, solves."""
    if "chunk" in wildcards.keys():
        return plan.chunks[wildcards.study][wildcards.chunk]
    job_spec = or_exit(job_specs.cell, **wildcards)
    return job_spec["settings"]["sweep"]


def summary_if_best(wildcards):
    """Return the study's summary.nc if the figure shows the best cell, which is looked up there."""
    job_spec = or_exit(job_specs.cell, **wildcards)
    figure = job_spec["settings"]["figure"]
    return [f"results/{wildcards.study}/summary.nc"] if figure["best"] else []


def draws_if_paired(study, figures):
    """Return the study's data.nc, which has every draw, if a figure takes ratios draw by draw."""
    is_needed = any(figure.get("against") for figure in figures)
    return [f"results/{study}/data.nc"] if is_needed else []


def compared_files(wildcards):
    """Return the input files of a table that compares several studies."""
    job_spec = or_exit(job_specs.comparison_table, **wildcards)
    tables = job_spec["settings"]["comparison"]["tables"]
    draws = []
    for study, table in tables.items():
        draws += draws_if_paired(study, [table])
    return {"summaries": [f"results/{study}/summary.nc" for study in tables], "draws": draws}


def chunk_files(*studies):
    """Return the paths of all the chunks of these studies."""
    names = [(study, name) for study in studies for name in plan.chunks.get(study, ())]
    return [f"results/{study}/chunks/{name}.nc" for study, name in names]


def study_files(name, having=None):
    """Return the path of the file `name` for each study of this run that sets the key `having`."""
    return [f"results/{study}/{name}" for study in plan.wanted(plan.views, having)]


def figure_files(study, suffix, kinds=None):
    """Return the path with this suffix for each of the study's figures, or those of some kinds."""
    figures = plan.views[study]["figures"]
    names = [name for name in figures if kinds is None or figures[name]["kind"] in kinds]
    return [f"results/{study}/{name}.{suffix}" for name in names]


def drawing_rule(study):
    """Return the name of the rule that draws the study's figures.

    `draw_comparison` and `draw_measurement` are taken, so studies of those names get a suffix. It
    clashes with nothing, since no study's name has a dot.
    """
    return f"draw_{study}.study" if study in ("comparison", "measurement") else f"draw_{study}"
