"""This module checks the whole config, and turns it into the typed records of a `Checked`.

`sweep/plan.py` calls `checked_config` before any job is planned. In the records, every path is
resolved and every study holds a copy of its problem or measurement.

An entry is one problem or measurement of the config. Its variables are the values written `$name`,
which a study's axis of that name sets. `written` is always a part of the config as pydantic
returns it. A fault is a `KeyedError`, whose key leads to the value at fault, and
`with under(*key)` prefixes the key of any fault in its block.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

from pydantic import ValidationError

from ..errors import InputError, KeyedError, suggestion
from .checks.comparisons import checked_comparison, long_overview_warnings
from .checks.functions import (
    LoadedFunction,
    check_names,
    check_noise_is_known,
    find_functions,
    given_axes,
    shared_axis_warnings,
)
from .checks.problem import Bodies, check_problem, checked_cells
from .checks.study import check_study, function_only_axes
from .checks.style import check_math, check_sheet, unused_label_warnings
from .checks.views import check_views
from .dependence import count_chunks, substudies
from .entries import EntryReader
from .facts import measurement_facts, problem_facts
from .layers import Layer, Origins, inheritance_warnings, merged, read_layer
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
_RESERVED_FOLDERS = ("logs", "measurements")
"""These folders lie under results/ beside those of the studies, so no study may have their name."""
_MAX_WHOLE_NUMBER = 1e15
"""Below this size, a float holds every integer exactly."""
Fingerprints = Callable[[list[str]], Mapping[str, str]]
"""Such a function maps each of a list of files to the digest of its contents."""


def checked_config(
    raw: Mapping[str, Any], origins: Origins, home: Path, fingerprints: Fingerprints
) -> Checked:
    """Merge the config over the files that it includes, check it, and return its records.

    `raw` is the config that Snakemake made from the files and flags in `origins`, and `home` is the
    Snakefile's folder. A layer is one source of values, and later layers override earlier ones.
    """
    layers = origins.layers(raw)
    config_folders = [Path(path).parent for path in origins.files]
    try:
        # The last layer has the values of `--config`, with the text "null" read as null.
        raw = merged(raw, layers[-1].values)
        included = _included(raw, Folders([*config_folders, home / "config"]))
        layers = [*included, *layers]
        config = _validated(_merged_over(included, raw))

        # A relative path is looked for in the working folder, then beside each file from the last
        # layer to the first, and then beside the Snakefile.
        included_folders = [Path(layer.name).parent for layer in included]
        folders = Folders([Path(), *reversed(config_folders), *reversed(included_folders), home])
        checked = _Checker(config, folders, fingerprints).check()
    except KeyedError as error:
        raise located(error, layers) from None
    checked.warnings += inheritance_warnings(layers)
    checked.warnings += unused_label_warnings(checked)
    checked.warnings += long_overview_warnings(checked)
    return checked


def _merged_over(included: list[Layer], raw: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return the config merged over the included layers."""
    beneath: Any = {}
    for layer in included:
        beneath = merged(beneath, layer.values)
    return merged(beneath, raw, upper_first=True)


def _validated(raw: Mapping[str, Any]) -> dict[str, Any]:
    """Validate the config by its pydantic model, and return it as plain data with its defaults."""
    try:
        return Config.model_validate(raw).model_dump(mode="json")
    except ValidationError as error:
        raise from_pydantic(error, raw) from None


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
    """A checker collects the `Checked` records of a config that has passed its pydantic model.

    In its methods, `kind` is "problem" or "measurement".
    """

    def __init__(self, config: dict[str, Any], folders: Folders, fingerprints: Fingerprints):
        self._config = config
        self._folders = folders
        self._fingerprints = fingerprints
        self._checked = Checked(only=_selected_names(config), style=config["style"])
        self._entries: dict[str, dict[str, Any]] = {"problem": {}, "measurement": {}}
        self._jobs = 0

    def check(self) -> Checked:
        """Check each section of the config in turn, and return the records."""
        config = self._config
        checked = self._checked
        for name, written in config["problems"].items():
            with under("problems", name):
                self._add_problem(name, written)
        for name, written in config["measurements"].items():
            with under("measurements", name):
                self._add_measurement(name, written)
        for name, written in config["studies"].items():
            self._add_study(name, written)
        self._add_standalone_measurements()
        for name, written in config["comparisons"].items():
            with under("comparisons", name):
                checked.comparisons[name] = checked_comparison(written, checked.studies)
        check_sheet(checked.style, self._folders)
        check_math(checked)
        known = [*checked.studies, *checked.measurements, *checked.comparisons]
        for name in sorted(set(checked.only) - set(known)):
            raise KeyedError(("only",), f"unknown study '{name}'; {suggestion(name, known)}")
        return checked

    def _joint_fingerprint(self, files: list[str]) -> str:
        """Return a text that changes whenever the contents of any of the files do."""
        return " ".join(self._fingerprints(files).values())

    def _add_problem(self, name: str, written: dict[str, Any]) -> None:
        """Read a problem, and check it unless it has variables. Then each study of it checks it."""
        reader = EntryReader(self._folders)
        problem = reader.problem(written)
        problem["digest"] = self._joint_fingerprint(reader.files)
        if not variables(problem):
            check_problem(problem)
        self._entries["problem"][name] = problem
        self._checked.files[f"problems/{name}"] = reader.files

    def _add_measurement(self, name: str, written: dict[str, Any]) -> None:
        """Read a measurement's keys and find its files. Its readings are not loaded here."""
        reader = EntryReader(self._folders)
        self._entries["measurement"][name] = reader.measurement(written)
        self._checked.files[f"measurements/{name}"] = reader.files

    def _add_standalone_measurements(self) -> None:
        """Record the measurements without variables, which can be solved outside any study.

        Refuse one with variables if no study names it, or if `only` asks for it.
        """
        checked = self._checked
        in_studies = {study["measurement"] for study in self._config["studies"].values()}
        for name, measurement in self._entries["measurement"].items():
            for variable, key in variables(measurement).items():
                if name not in in_studies or name in checked.only:
                    cause = f"${variable} has a value only in a study that names this measurement"
                    raise KeyedError(("measurements", name, *key), cause)
            if not variables(measurement):
                checked.descriptions[name] = measurement.pop("description")
                checked.measurements[name] = measurement

    def _add_study(self, name: str, written: dict[str, Any]) -> None:
        """Check a study, and record what it computes (`Study`) and what it shows (`View`)."""
        kind = "problem" if written["measurement"] is None else "measurement"
        entry_name = written[kind]
        grid = {axis: values for axis, values in written["grid"].items() if values}

        with under("studies", name):
            self._check_study_name(name)
            entry = self._entry(kind, entry_name)
            functions = list(find_functions(written, self._folders))
            # The axes `share` and `frequency` set a problem's keys even where it has no `$`.
            template = entry if is_measurement(entry) else with_implied_variables(entry, grid)
            function_axes = function_only_axes(grid, template, functions, written["errors"])
            check_names(functions, grid, written["timed"])
            function_records = self._function_records(functions, grid, function_axes)

        with under(f"{kind}s", entry_name), _in_study(name):
            entry_files = self._checked.files[f"{kind}s/{entry_name}"]
            template, files = self._with_axis_files(template, grid, entry_files)
            problem, bodies, facts = self._checked_case(entry, template, grid, files)

        study = Study(
            problem=problem,
            facts=facts,
            grid=grid,
            criteria=written["criteria"] + written["methods"],
            rules=function_records["rule"],
            methods=function_records["method"],
            own_axes=function_axes,
            at_alpha=False,  # set by check_study
            errors=[error for error in written["errors"] if ":" not in error],
            own_errors=function_records["error"],
            timed=written["timed"],
            seed=self._config["seed"],
            first_draw=0,
            draws=written["draws"],
            chunks=written["chunks"],
            first={},  # set by check_study
        )
        view = _view_of(written, entry_name)
        with under("studies", name):
            check_noise_is_known(functions, facts)
            check_study(study, bodies)
            _, first_body = bodies[0]
            check_views(study, view, first_body)
            self._count_jobs(study)
        _add_layout(view["figures"])

        checked = self._checked
        checked.studies[name] = study
        checked.views[name] = view
        checked.files[f"studies/{name}"] = files
        if not checked.only or name in checked.only:
            checked.warnings += shared_axis_warnings(name, entry, template, functions)

    def _check_study_name(self, name: str) -> None:
        """Refuse a name that another folder under results/ has."""
        taken = list(_RESERVED_FOLDERS)
        if self._config["comparisons"]:
            taken.append("comparisons")
        if name.lower() in taken:
            raise KeyedError((), "this name is taken by a folder under results/")

    def _entry(self, kind: str, name: str) -> Any:
        """Return the record of the problem or the measurement that a study names."""
        entries = self._entries[kind]
        if name not in entries:
            raise KeyedError((kind,), f"unknown {kind} '{name}'; {suggestion(name, entries)}")
        return entries[name]

    def _function_records(
        self, functions: list[LoadedFunction], grid: dict[str, list[Any]], function_axes: list[str]
    ) -> dict[str, dict[str, Function]]:
        """Return the records of a study's user functions, by role and then by name.

        `function_axes` lists the axes that only these functions take. The axes of whole numbers
        that they name become integers in `grid`.
        """
        by_role: dict[str, dict[str, Function]] = {"rule": {}, "method": {}, "error": {}}
        for loaded in functions:
            _convert_whole_axes(grid, loaded.axes)
            by_role[loaded.role][loaded.name] = Function(
                reference=loaded.reference,
                folder=loaded.folder,
                files=loaded.files,
                code=self._joint_fingerprint(loaded.files),
                axes=given_axes(loaded, grid, function_axes),
                is_generator=loaded.function.is_generator,
                looks_inside=loaded.role == "error" and "inside" in loaded.function.named,
            )
        return by_role

    def _with_axis_files(
        self, template: Problem | Measurement, grid: Axes, entry_files: list[str]
    ) -> tuple[Problem | Measurement, list[str]]:
        """Find the files whose names are the values of an axis, as `data: $run` needs.

        Return the entry with their paths, and all its files: `entry_files` and then these.
        """
        reader = EntryReader(self._folders)
        paths = reader.paths(template, grid)
        files = [*entry_files, *reader.files]
        if paths:
            template = cast(Problem, {**template, "paths": paths})
            template["digest"] = self._joint_fingerprint(files)
        return template, files

    def _checked_case(
        self, entry: Any, template: Problem | Measurement, grid: Axes, files: list[str]
    ) -> tuple[Problem | Measurement, Bodies, Facts]:
        """Check a study's problem or measurement at every combination of its variables' values.

        Return its record, its body for each combination, and its `Facts`. `entry` is the record as
        it was written, and `template` also has the variables that the grid implies.
        """
        if not is_measurement(template):
            bodies = _problem_bodies(grid, entry, template)
            first_cell = {axis: values[0] for axis, values in grid.items()}
            return template, bodies, problem_facts(template, bodies, first_cell)
        from .checks.measurement import checked_measurement  # slow: imports the file readers

        # A study makes these choices itself, so an edit of them need not rerun it.
        left_out = ("description", "at", "criterion", "alpha", *LAYOUT_AXES)
        measurement = cast(
            Measurement, {key: value for key, value in template.items() if key not in left_out}
        )
        measurement["digest"] = self._joint_fingerprint(files)
        bodies, experiments = checked_measurement(measurement, grid)
        return measurement, bodies, measurement_facts(experiments, bodies)

    def _count_jobs(self, study: Study) -> None:
        """Add the study's chunks to the config's count of jobs, and refuse more than `MAX_JOBS`."""
        self._jobs += sum(count_chunks(substudy, study["chunks"]) for substudy in substudies(study))
        if self._jobs > MAX_JOBS:
            cause = f"{self._jobs:,} jobs are past the limit of {MAX_JOBS:,}"
            raise KeyedError(("chunks",), cause)


def _selected_names(config: dict[str, Any]) -> list[str]:
    """Return the names under `only`, followed by the studies of the comparisons among them."""
    selected = list(config["only"])
    for name, comparison in config["comparisons"].items():
        if name in config["only"]:
            selected += [study for study in comparison["studies"] if study in config["studies"]]
    return selected


def _view_of(written: dict[str, Any], entry_name: str) -> View:
    """Return the keys of a study that say what is shown of it."""
    return View(
        description=written["description"],
        problem_name=entry_name,
        compare=written["compare"],
        fits=written["fits"],
        figures=written["figures"],
        published=written["published"],
    )


def _convert_whole_axes(grid: dict[str, list[Any]], arguments: list[str]) -> None:
    """Convert to integers each user-defined axis among `arguments` whose values are all whole.

    A user's function can then pass such a value to range(), or use it in a slice.
    """
    user_defined = set(arguments) - AXES.keys()
    for axis in sorted(grid.keys() & user_defined):
        if has_texts(grid, axis):
            continue
        values = grid[axis]
        if all(float(value).is_integer() and abs(value) < _MAX_WHOLE_NUMBER for value in values):
            grid[axis] = list(map(int, values))


@contextmanager
def _in_study(name: str) -> Iterator[None]:
    """Add the study's name to the message of any `InputError` that is raised in the block."""
    try:
        yield
    except InputError as error:
        raise KeyedError(getattr(error, "key", ()), f"in the study {name}, {error}") from None


def _problem_bodies(axes: Axes, entry: Problem, template: Problem) -> Bodies:
    """Check a problem at the combinations of its variables, and return the body for each.

    `entry` is the problem as it was written, and `template` also has the implied variables.
    """
    grid = dict(axes)
    # Of an implied share only the largest is checked, as it is the worst case. An implied
    # frequency is not checked, because one that overflows fails only the cells that have it.
    if "share" in grid and "share" not in variables(entry):
        grid["share"] = [max(grid["share"])]
    return checked_cells({**template, "solution": entry["solution"]}, grid)


def _add_layout(figures: dict[str, Figure]) -> None:
    """Add a `layout` figure if there is none, because the report shows every study's problem."""
    if all(figure["kind"] != "layout" for figure in figures.values()):
        name = "layout"
        while name in map(str.lower, figures):
            name += "_"
        figures[name] = cast(Figure, Detail(kind="layout").model_dump(mode="json"))
