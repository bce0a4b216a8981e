"""From Snakemake's merged config to everything that the rules need, checked before any job."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..config.base import ConfigError, under
from ..config.check_problem import Domains, check_problem, checked_cells
from ..config.check_study import check_views, complete_grid, swept_problem
from ..config.locate import compose, from_pydantic, located
from ..config.names import Spec
from ..config.studies import Config
from ..config.user_files import Folders
from ..config.variables import variables
from ..errors import InputError, suggestion
from ..regularization.criteria import check_criterion
from .chunks import count_chunks, split
from .fingerprint import code_fingerprint, file_fingerprint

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
            problem = swept_problem(study, problems[study["problem"]])
        with under("problems", study["problem"]):
            domains = _checked(name, study, problems[study["problem"]], problem)
        with under("studies", name):
            study |= {"grid": complete_grid(study, problem, domains), "seed": config["seed"]}
            check_views(study, problem, domains[0][1])
            if (jobs := jobs + count_chunks(study)) > MAX_JOBS:
                raise ConfigError(("chunks",), f"{jobs:,} jobs are past the limit of {MAX_JOBS:,}")
        keys = ("description", "compare", "fits", "figures", "published")
        plan.views[name] = {key: study.pop(key) for key in keys}
        plan.studies[name] = study | {"problem": problem}
        plan.chunks[name] = split(plan.studies[name], code_fingerprint("sweep.solve"))
    for name, measurement in config["measurements"].items():
        with under("measurements", name):
            plan.descriptions[name] = measurement.pop("description")
            plan.measurements[name], plan.digests[name] = _prepare_measurement(measurement, folders)
    for name in set(plan.only) - set(known := [*plan.studies, *plan.measurements]):
        raise ConfigError(("only",), f"unknown study '{name}'; {suggestion(name, known)}")
    return plan


def _prepare_problem(problem: dict[str, Any], folders: Folders) -> Spec:
    """The problem with its paths found, and the digest of its files."""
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
    problem["digest"] = file_fingerprint(files)
    if not any(variables(problem)):
        check_problem(problem)
    return problem


def _checked(name: str, study: Spec, written: Spec, swept: Spec) -> Domains:
    """The study's problem, checked at all values of its variables."""
    grid = {axis: values for axis, values in study["grid"].items() if values}
    # An implied frequency that overflows fails only its own cells; a share is worst when large.
    template = {**swept, "solution": written["solution"]}
    if "share" in grid and "share" not in dict(variables(written)):
        grid["share"] = [max(grid["share"])]
    try:
        return list(checked_cells(template, grid))
    except InputError as error:
        raise ConfigError(getattr(error, "key", ()), f"in the study {name}, {error}") from None


def _prepare_measurement(measurement: dict[str, Any], folders: Folders) -> tuple[Spec, str]:
    """The measurement with its paths found, and the fingerprint of its files."""
    single = [key for key in ("data", "at", "known") if isinstance(measurement[key], str)]
    for key in single:
        with under(key):
            measurement[key] = measurement[key] and folders.file(measurement[key])
    with under("boundaries"):
        measurement["boundaries"] = [folders.file(name) for name in measurement["boundaries"]]
    if name := measurement["criterion"]:
        with under("criterion"):
            check_criterion(name)
    files = [*(measurement[key] for key in single), *measurement["boundaries"]]
    return measurement, file_fingerprint(filter(None, files))
