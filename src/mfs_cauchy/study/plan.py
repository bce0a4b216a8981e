"""From Snakemake's merged config to everything that the rules need, checked before any job."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..errors import suggestion
from ..geometry.domain import Domain
from ..regularization.criteria import check_criterion
from .chunks import count_chunks, split
from .config.base import ConfigError, under
from .config.check_problem import check_problem
from .config.check_study import check_views, complete_grid
from .config.locate import compose, from_pydantic, located
from .config.studies import Config
from .config.user_files import Folders
from .fingerprint import code_fingerprint, file_fingerprint
from .problem import Spec

MAX_JOBS = 20_000
_RESERVED = ("logs", "measurements")


@dataclass
class Plan:
    """Plain data, in slices small enough that an edit reruns only what it touches."""

    studies: dict[str, Spec] = field(default_factory=dict)
    """What decides each study's numbers."""
    views: dict[str, Spec] = field(default_factory=dict)
    """Each study's description, fits, figures, published values and heading in the comparison."""
    chunks: dict[str, dict[str, Spec]] = field(default_factory=dict)
    measurements: dict[str, Spec] = field(default_factory=dict)
    """The arguments of each."""
    descriptions: dict[str, str] = field(default_factory=dict)
    """Of the measurements."""
    digests: dict[str, str] = field(default_factory=dict)
    """Of each measurement's files."""
    only: list[str] = field(default_factory=list)

    def wanted(self, entries: Mapping[str, Any], having: str | None = None) -> list[str]:
        """The names of the entries that a whole run covers and that have a certain key set."""
        names = [name for name in entries if name in self.only or not self.only]
        return [name for name in names if having is None or entries[name][having]]


def load_plan(
    raw: Mapping[str, Any],
    files: Sequence[str | Path] = (),
    overrides: Mapping[str, Any] | None = None,
    home: Path = Path(),
) -> Plan:
    """`raw` is the config. `files` and `overrides` made it, and serve only to name places."""
    trees = [(str(path), compose(path)) for path in files]
    folders = Folders([Path(), *(Path(path).parent for path in reversed(files)), home])
    try:
        try:
            config = Config.model_validate(raw).model_dump(mode="json")
        except ValidationError as error:
            raise from_pydantic(error, raw) from None
        return _plan(config, folders)
    except ConfigError as error:
        raise located(error, trees, overrides or {}) from None


def _plan(config: Spec, folders: Folders) -> Plan:
    plan, problems, jobs = Plan(only=config["only"]), {}, 0
    for name, problem in config["problems"].items():
        with under("problems", name):
            problems[name] = _prepare_problem(problem, folders)
    for name, study in config["studies"].items():
        with under("studies", name):
            if name.lower() in _RESERVED:
                raise ConfigError((), "this name is taken by a folder under results/")
            if study["problem"] not in problems:
                hint = suggestion(study["problem"], problems)
                raise ConfigError(("problem",), f"unknown problem '{study['problem']}'; {hint}")
            problem, domain, fingerprint = problems[study["problem"]]
            study |= {"grid": complete_grid(study, problem, domain), "seed": config["seed"]}
            check_views(study, problem, domain)
            if (jobs := jobs + count_chunks(study)) > MAX_JOBS:
                raise ConfigError(("chunks",), f"{jobs:,} jobs are past the limit of {MAX_JOBS:,}")
        keys = ("description", "compare", "fits", "figures", "published")
        plan.views[name] = {key: study.pop(key) for key in keys}
        plan.studies[name] = study | {"problem": problem}
        plan.chunks[name] = split(plan.studies[name], fingerprint)
    for name, measurement in config["measurements"].items():
        with under("measurements", name):
            plan.descriptions[name] = measurement.pop("description")
            plan.measurements[name], plan.digests[name] = _prepare_measurement(measurement, folders)
    for name in set(plan.only) - set(known := [*plan.studies, *plan.measurements]):
        raise ConfigError(("only",), f"unknown study '{name}'; {suggestion(name, known)}")
    return plan


def _prepare_problem(problem: dict[str, Any], folders: Folders) -> tuple[Spec, Domain, str]:
    """The problem with its paths found, its domain, and the fingerprint of what solves it."""
    files: list[str | Path] = []
    holes = [(("holes", index), hole) for index, hole in enumerate(problem["holes"])]
    for key, shape in [(("outer",), problem["outer"]), *holes]:
        if shape["shape"] == "file":
            with under(*key, "path"):
                shape["path"] = folders.file(shape["path"])
            files.append(shape["path"])
    if isinstance(problem["solution"], str):
        with under("solution"):
            problem["module_folder"], modules = folders.module(problem["solution"])
        files += modules
    domain = check_problem(problem)
    return problem, domain, code_fingerprint("study.sweep") + file_fingerprint(files)


def _prepare_measurement(measurement: dict[str, Any], folders: Folders) -> tuple[Spec, str]:
    """The measurement with its paths found, and the fingerprint of its files."""
    for key in ("data", "at"):
        with under(key):
            measurement[key] = measurement[key] and folders.file(measurement[key])
    with under("boundaries"):
        measurement["boundaries"] = [folders.file(name) for name in measurement["boundaries"]]
    if name := measurement["criterion"]:
        with under("criterion"):
            check_criterion(name)
    files = [measurement["data"], *measurement["boundaries"], measurement["at"]]
    return measurement, file_fingerprint(filter(None, files))
