"""This module checks the whole config, and turns it into typed records.

In the records, every path is resolved and every study holds its own problem or measurement.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

from pydantic import ValidationError

from ..errors import InputError, KeyedError, suggestion
from .checks.comparisons import checked_comparison, crowded_comparison
from .checks.functions import (
    Found,
    check_names,
    check_noise_is_known,
    find_functions,
    given_axes,
    shared_axes,
)
from .checks.problem import Bodies, check_problem, checked_cells
from .checks.study import check_study, own_axes
from .checks.style import check_math, check_sheet, idle_labels
from .checks.views import check_views
from .dependence import count_chunks, substudies
from .entries import EntryReader
from .facts import measurement_facts, problem_facts
from .layers import Layer, Origins, inheritances, merged, read_layer
from .locate import from_pydantic, located
from .models.base import listed, under
from .models.studies import Config, Detail
from .names import AXES, LAYOUT_AXES, has_texts
from .records import (
    Axes,
    Checked,
    Facts,
    Figure,
    Function,
    Measurement,
    Problem,
    Study,
    View,
    is_measurement,
)
from .user_files import Folders
from .variables import variables, with_implied_variables

MAX_JOBS = 20_000
_RESERVED = ("logs", "measurements")
Fingerprints = Callable[[list[str]], Mapping[str, str]]


def checked_config(
    raw: Mapping[str, Any], origins: Origins, home: Path, fingerprints: Fingerprints
) -> Checked:
    """Merge the config over the files that it includes, check it, and return its records.

    `raw` is the config that Snakemake made from `origins`, and `home` is the Snakefile's folder.
    `fingerprints` returns the digest of each of a list of files.
    """
    layers = origins.layers(raw)
    beside = [Path(path).parent for path in origins.files]
    try:
        raw = merged(raw, layers[-1].values)
        layers[:0] = included = _included(raw, Folders([*beside, home / "config"]))
        beneath: Any = {}
        for layer in included:
            beneath = merged(beneath, layer.values)
        raw = merged(beneath, raw, upper_first=True)
        try:
            config = Config.model_validate(raw).model_dump(mode="json")
        except ValidationError as error:
            raise from_pydantic(error, raw) from None
        beside[:0] = [Path(layer.name).parent for layer in included]
        checked = _Checker(config, Folders([Path(), *beside[::-1], home]), fingerprints).check()
    except KeyedError as error:
        raise located(error, layers) from None
    checked.warnings += [*inheritances(layers), *idle_labels(checked), *crowded_comparison(checked)]
    return checked


def _included(raw: Mapping[str, Any], folders: Folders) -> list[Layer]:
    """Read the files that are listed under `include`. They may not include others."""
    with under("include"):
        paths = [folders.file(str(name)) for name in listed(raw.get("include") or [])]
    layers = list(map(read_layer, paths))
    for layer in layers:
        if layer.values.get("include"):
            raise InputError(f"{layer.name}: include: an included file cannot include others")
    return layers


class _Checker:
    """This collects the `Checked` records of a config that has passed its pydantic model."""

    def __init__(self, config: dict[str, Any], folders: Folders, fingerprints: Fingerprints):
        self._config = config
        self._folders = folders
        self._fingerprints = fingerprints
        named = [
            comparison
            for name, comparison in config["comparisons"].items()
            if name in config["only"]
        ]
        compared = [
            study
            for comparison in named
            for study in comparison["studies"]
            if study in config["studies"]
        ]
        self._checked = Checked(only=[*config["only"], *compared], style=config["style"])
        self._entries: dict[str, dict[str, Any]] = {"problem": {}, "measurement": {}}
        self._jobs = 0

    def check(self) -> Checked:
        config = self._config
        checked = self._checked
        for word in self._entries:
            for name, written in config[f"{word}s"].items():
                with under(f"{word}s", name):
                    self._add_entry(word, name, written)
        for name, written in config["studies"].items():
            self._add_study(name, written)
        in_studies = {study["measurement"] for study in config["studies"].values()}
        for name, measurement in self._entries["measurement"].items():
            for variable, key in variables(measurement).items():
                if name not in in_studies or name in checked.only:
                    cause = f"${variable} has a value only in a study that names this measurement"
                    raise KeyedError(("measurements", name, *key), cause)
            if not variables(measurement):
                checked.descriptions[name] = measurement.pop("description")
                checked.measurements[name] = measurement
        for name, written in config["comparisons"].items():
            with under("comparisons", name):
                checked.comparisons[name] = checked_comparison(written, checked.studies)
        check_sheet(checked.style, self._folders)
        check_math(checked)
        known = [*checked.studies, *checked.measurements, *checked.comparisons]
        for name in set(checked.only) - set(known):
            raise KeyedError(("only",), f"unknown study '{name}'; {suggestion(name, known)}")
        return checked

    def _joint_fingerprint(self, files: list[str]) -> str:
        return " ".join(self._fingerprints(files).values())

    def _add_entry(self, word: str, name: str, written: dict[str, Any]) -> None:
        """Read an entry of the config. `word` says whether it is a "problem" or a "measurement".

        A problem without variables is checked here, and one with variables by each study of it.
        """
        reader = EntryReader(self._folders)
        if word == "measurement":
            self._entries[word][name] = reader.measurement(written)
        else:
            problem = self._entries[word][name] = reader.problem(written)
            problem["digest"] = self._joint_fingerprint(reader.files)
            if not variables(problem):
                check_problem(problem)
        self._checked.files[f"{word}s/{name}"] = reader.files

    def _add_study(self, name: str, written: dict[str, Any]) -> None:
        """Check a study, and record both what it computes and what it shows."""
        word = "problem" if written["measurement"] is None else "measurement"
        entries = self._entries[word]
        entry_name = written[word]
        grid = {axis: values for axis, values in written["grid"].items() if values}
        with under("studies", name):
            if name.lower() in (*_RESERVED, *["comparisons"] * bool(self._config["comparisons"])):
                raise KeyedError((), "this name is taken by a folder under results/")
            if entry_name not in entries:
                hint = suggestion(entry_name, entries)
                raise KeyedError((word,), f"unknown {word} '{entry_name}'; {hint}")
            entry = entries[entry_name]
            functions = list(find_functions(written, self._folders))
            swept = entry if is_measurement(entry) else with_implied_variables(entry, grid)
            only_of_functions = own_axes(grid, swept, functions, written["errors"])
            check_names(functions, grid, written["timed"])
            records = [self._function(func, grid, only_of_functions) for func in functions]
        with under(f"{word}s", entry_name), _in_study(name):
            reader = EntryReader(self._folders)
            paths = reader.paths(swept, grid)
            files = [*self._checked.files[f"{word}s/{entry_name}"], *reader.files]
            if paths:
                swept = cast(Problem, {**swept, "paths": paths})
                swept["digest"] = self._joint_fingerprint(files)
            problem, bodies, facts = self._case(entry, swept, grid, files)
        by_role = list(zip(functions, records, strict=True))
        study = Study(
            problem=problem,
            facts=facts,
            grid=grid,
            criteria=written["criteria"] + written["methods"],
            rules={func.reference: record for func, record in by_role if func.role == "rule"},
            methods={func.reference: record for func, record in by_role if func.role == "method"},
            own_axes=only_of_functions,
            at_alpha=False,
            errors=[error for error in written["errors"] if ":" not in error],
            own_errors={func.name: record for func, record in by_role if func.role == "error"},
            timed=written["timed"],
            seed=self._config["seed"],
            first_draw=0,
            draws=written["draws"],
            chunks=written["chunks"],
            first={},
        )
        view = View(
            description=written["description"],
            problem_name=entry_name,
            compare=written["compare"],
            fits=written["fits"],
            figures=written["figures"],
            published=written["published"],
        )
        with under("studies", name):
            check_noise_is_known(functions, facts)
            check_study(study, bodies)
            check_views(study, view, bodies[0][1])
            self._count_jobs(study)
        _add_layout(view["figures"])
        checked = self._checked
        checked.studies[name], checked.views[name] = study, view
        checked.files[f"studies/{name}"] = files
        if not checked.only or name in checked.only:
            checked.warnings += shared_axes(name, entry, swept, functions)

    def _case(
        self, entry: Any, swept: Problem | Measurement, grid: Axes, files: list[str]
    ) -> tuple[Problem | Measurement, Bodies, Facts]:
        """Check a study's problem or measurement at every combination of its variables' values.

        Return its record, its body for each combination, and its `Facts`. `entry` is the record as
        it was written, and `swept` also has the variables that the grid implies.
        """
        if not is_measurement(swept):
            bodies = _problem_bodies(grid, entry, swept)
            first = {axis: values[0] for axis, values in grid.items()}
            return swept, bodies, problem_facts(swept, bodies, first)
        from .checks.measurement import checked_measurement  # slow: imports the file readers

        # A study makes these choices itself, so an edit of them need not rerun it.
        left_out = ("description", "at", "criterion", "alpha", *LAYOUT_AXES)
        measurement = cast(
            Measurement, {key: value for key, value in swept.items() if key not in left_out}
        )
        measurement["digest"] = self._joint_fingerprint(files)
        bodies, experiments = checked_measurement(measurement, grid)
        return measurement, bodies, measurement_facts(experiments, bodies)

    def _function(self, found: Found, grid: dict[str, list[Any]], own: list[str]) -> Function:
        """Return the record of a user's function, which decides the names of its chunks.

        Each user-defined axis that the function names is converted to integers in `grid`, if all
        its values are whole. `own` lists the axes that only users' functions take.
        """
        for axis in grid.keys() & set(found.axes) - AXES.keys():
            if not has_texts(grid, axis) and all(
                float(value).is_integer() and abs(value) < 1e15 for value in grid[axis]
            ):
                grid[axis] = list(map(int, grid[axis]))  # for range() and slices
        return Function(
            reference=found.reference,
            folder=found.folder,
            files=found.files,
            code=self._joint_fingerprint(found.files),
            axes=given_axes(found, grid, own),
            is_generator=found.function.is_generator,
            looks_inside=found.role == "error" and "inside" in found.function.named,
        )

    def _count_jobs(self, study: Study) -> None:
        """Add the study's chunks to the config's count of jobs, and refuse more than `MAX_JOBS`."""
        self._jobs += sum(count_chunks(substudy, study["chunks"]) for substudy in substudies(study))
        if self._jobs > MAX_JOBS:
            cause = f"{self._jobs:,} jobs are past the limit of {MAX_JOBS:,}"
            raise KeyedError(("chunks",), cause)


@contextmanager
def _in_study(name: str) -> Iterator[None]:
    """Add the study's name to the message of any `InputError` that is raised in the block."""
    try:
        yield
    except InputError as error:
        raise KeyedError(getattr(error, "key", ()), f"in the study {name}, {error}") from None


def _problem_bodies(axes: Axes, written: Problem, swept: Problem) -> Bodies:
    """Check a problem at the combinations of its variables, and return the body for each."""
    grid = dict(axes)
    # Of an implied share only the largest is checked, as it is the worst case. An implied
    # frequency is not checked, because one that overflows fails only its own cells.
    if "share" in grid and "share" not in variables(written):
        grid["share"] = [max(grid["share"])]
    return checked_cells({**swept, "solution": written["solution"]}, grid)


def _add_layout(figures: dict[str, Figure]) -> None:
    """Add a `layout` figure if there is none, because the report shows every study's problem."""
    if all(figure["kind"] != "layout" for figure in figures.values()):
        name = "layout"
        while name in map(str.lower, figures):
            name += "_"
        figures[name] = cast(Figure, Detail(kind="layout").model_dump(mode="json"))
