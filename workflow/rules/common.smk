# The checked config, and the helpers that turn it into paths and resources.

import sys
from pathlib import Path

from mfs_cauchy.errors import InputError
from mfs_cauchy.pipeline.interpreter import shorten_interpreter_path
from mfs_cauchy.sweep.chunks import memory_mb, minutes
from mfs_cauchy.config.locate import compose
from mfs_cauchy.sweep.fingerprint import code_fingerprint
from mfs_cauchy.sweep.plan import load_plan

shorten_interpreter_path()

# Under --directory the working directory may have no config; then take the Snakefile's.
HOME = Path(workflow.basedir)
CONFIG = next(filter(Path.exists, [Path("config/config.yaml"), HOME / "config/config.yaml"]), None)
CONDA = "../../environment.yml"


def or_exit(function, *arguments):
    try:
        return function(*arguments)
    except InputError as error:
        sys.exit(f"Error: {error}")


if CONFIG and or_exit(compose, CONFIG):

    configfile: CONFIG


FILES = [*filter(None, [CONFIG]), *workflow.config_settings.configfiles]
plan = or_exit(load_plan, config, FILES, workflow.config_settings.config, HOME)


wildcard_constraints:
    study=r"[\w-]+",
    measurement=r"[\w-]+",
    chunk="[0-9a-f]{16}",


def chunk_files(*studies):
    return [f"results/{study}/chunks/{name}.nc" for study in studies for name in plan.chunks[study]]


def study_files(name, having=None):
    return [f"results/{study}/{name}" for study in plan.wanted(plan.views, having)]


def figure_files(study, suffix):
    return [f"results/{study}/{name}.{suffix}" for name in plan.views[study]["figures"]]


def view_of(study, *keys):
    return {key: plan.views[study][key] for key in keys}


def views_by_study(key):
    return {study: plan.views[study][key] for study in plan.wanted(plan.views, key)}


def chunk_of(wildcards):
    return plan.chunks[wildcards.study][wildcards.chunk]


def raised(estimate):
    """A resource that doubles with each retry. The estimate is a number or a function of a chunk."""

    def resource(wildcards, attempt):
        first = estimate(chunk_of(wildcards)) if callable(estimate) else estimate
        return first * 2 ** (attempt - 1)

    return resource
