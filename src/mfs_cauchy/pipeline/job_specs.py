"""This module builds each job's spec: its settings, and fingerprints of its code and user files.

Together with the input files, the job spec determines the outputs. The rules in workflow/rules/
pass it to each job as its one parameter, and force the job if its outputs came from another spec.

The plan is the checked config. Its `studies` say what to solve, its `views` what to show of each
study, and its `chunks` are the parts of a study that one job each solves. A `Code` names the
modules that a job runs; the fingerprint covers them and all that they import.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ..config.views import SOLVED_FIGURES, sweep_of_cell, sweep_of_inputs, without_drawing_keys
from ..errors import InputError, suggestion
from ..sweep.code import Code, case_code, solving_code
from ..sweep.costs import check_inputs_size
from ..sweep.plan import Plan
from .records import JobSpec


class JobSpecs:
    """Each public method returns the job spec of one Snakemake rule, given the rule's wildcards."""

    def __init__(self, plan: Plan, results: Path, template: str) -> None:
        """Keep the plan, the folder of all outputs, and the path of the report's template."""
        self._plan = plan
        self._results = results
        self._template = template

    def _job_spec(
        self, output: str, code: Code, files: Iterable[str] = (), **settings: Any
    ) -> JobSpec:
        """Return a spec. `output` is relative to results/, and `files` are the user's files."""
        return {
            "results": str(self._results),
            "output": str(self._results / output),
            "settings": settings,
            "code": self._plan.of_code(code),
            "files": self._plan.of_files(files),
        }

    def _drawing(
        self, output: str, code: Code, files: Iterable[str] = (), **settings: Any
    ) -> JobSpec:
        """Return the spec of a job that draws, which includes the style and its style sheet."""
        style = self._plan.style
        sheets = [style["sheet"]] if style["sheet"] else []
        return self._job_spec(output, code, [*files, *sheets], style=style, **settings)

    def _views(self, key: str) -> dict[str, Any]:
        """Return the entry `key` of the view of each study in this run that sets it."""
        views: Mapping[str, Any] = self._plan.views
        return {study: views[study][key] for study in self._plan.wanted(views, key)}

    def chunk(self, study: str, chunk: str) -> JobSpec:
        """Return the spec for solving one chunk of a study."""
        chunks = _entry("study", study, self._plan.chunks)
        if chunk not in chunks:
            raise InputError(
                f"the study {study} has no chunk {chunk}: its config, its files or the code have "
                "changed since that name was given"
            )
        sweep = chunks[chunk]
        plan = self._plan
        code = plan.chunk_code(study, sweep)
        files = plan.files_of(study, sweep)
        return self._job_spec(f"{study}/chunks/{chunk}.nc", code, files, chunk=sweep)

    def merge(self, study: str) -> JobSpec:
        """Return the spec for merging a study's chunks into data.nc and summary.nc."""
        definition = _entry("study", study, self._plan.studies)
        code = Code(["sweep.merge", "analysis.summary"])
        chunks = list(self._plan.chunks[study])
        return self._job_spec(f"{study}/data.nc", code, study=definition, chunks=chunks)

    def inputs(self, study: str) -> JobSpec:
        """Return the spec for inputs.nc, which exports the data that a study's solvers get."""
        sweep = sweep_of_inputs(_entry("study", study, self._plan.studies))
        check_inputs_size(sweep)
        files = self._plan.files[f"studies/{study}"]
        code = case_code(sweep["problem"], files, "sweep.inputs")
        return self._job_spec(f"{study}/inputs.nc", code, files, sweep=sweep)

    def fits(self, study: str) -> JobSpec:
        """Return the spec for fitting a study's regression lines."""
        fits = _entry("study", study, self._plan.views)["fits"]
        if not fits:
            raise InputError(f"the study {study} has no `fits`, so there is no fits.nc")
        return self._job_spec(f"{study}/fits.nc", Code(["analysis.fits"]), fits=fits)

    def cell(self, study: str, figure: str) -> JobSpec:
        """Return the spec for solving a figure's cell, without the settings of its appearance."""
        figures = _entry("study", study, self._plan.views)["figures"]
        solved = {name: entry for name, entry in figures.items() if entry["kind"] in SOLVED_FIGURES}
        entry = without_drawing_keys(_entry("figure of one cell", figure, solved))
        sweep = sweep_of_cell(self._plan.studies[study], entry)
        modules = [f"analysis.cells.{entry['kind']}"]
        if entry["best"]:
            modules.append("pipeline.best_cell")
        files = self._plan.files_of(study, sweep)
        code = solving_code(sweep, files, *modules)
        return self._job_spec(f"{study}/{figure}.cell.nc", code, files, sweep=sweep, figure=entry)

    def figures(self, study: str) -> JobSpec:
        """Return the spec for drawing all of a study's figures."""
        view = self._plan.views[study]
        files = self._plan.files[f"studies/{study}"]
        kinds = sorted({f"plots.kinds.{figure['kind']}" for figure in view["figures"].values()})
        return self._drawing(
            f"{study}/{min(view['figures'])}.png",
            case_code(self._plan.studies[study]["problem"], files, "pipeline.draw", *kinds),
            files,
            figures=view["figures"],
            fitted=view["fits"],
            published=view["published"],
        )

    def measurement(self, measurement: str) -> JobSpec:
        """Return the spec for reconstructing the field from a user's measured data."""
        options = _entry("measurement", measurement, self._plan.measurements)
        folder = f"measurements/{measurement}"
        files = self._plan.files[folder]
        return self._job_spec(
            f"{folder}/result.nc", Code(["commands.solve", "analysis.view"]), files, options=options
        )

    def field(self, measurement: str) -> JobSpec:
        """Return the spec for drawing a measurement's reconstructed field."""
        _entry("measurement", measurement, self._plan.measurements)
        code = Code(["plots.field.picture", "files.outputs.netcdf"])
        return self._drawing(f"measurements/{measurement}/field.png", code)

    def claims(self) -> JobSpec:
        """Return the spec for reproduction.csv, which checks results against published ones."""
        claims = self._views("published")
        return self._job_spec("reproduction.csv", Code(["pipeline.tables"]), claims=claims)

    def comparison_table(self, comparison: str) -> JobSpec:
        """Return the spec for the table of one of the config's `comparisons`."""
        entry = _entry("comparison", comparison, self._plan.comparisons)
        code = Code(["pipeline.draw", "plots.kinds.table"])
        return self._drawing(f"comparisons/{comparison}.png", code, comparison=entry)

    def comparison(self) -> JobSpec:
        """Return the spec for comparison.csv, which covers the studies that have `compare`."""
        return self._job_spec(
            "comparison.csv", Code(["pipeline.tables"]), groups=self._views("compare")
        )

    def comparison_figure(self) -> JobSpec:
        """Return the spec for drawing comparison.csv."""
        if not self._views("compare"):
            raise InputError("no study of this run has `compare`, so there is no comparison")
        return self._drawing("comparison.png", Code(["plots.comparison", "pipeline.tables"]))

    def report(self) -> JobSpec:
        """Return the spec for report.html."""
        plan = self._plan
        return self._job_spec(
            "report.html",
            Code(["pipeline.report"]),
            [self._template],
            template=self._template,
            views={name: plan.views[name] for name in plan.wanted(plan.views)},
            measurements={name: plan.descriptions[name] for name in plan.wanted(plan.measurements)},
            comparisons=plan.wanted_comparisons(),
            warnings=plan.warnings,
            labels=plan.style["labels"],
            has_math=plan.style["math"],
        )


def _entry(word: str, name: str, entries: Mapping[str, Any]) -> Any:
    """Return `entries[name]`, or raise an `InputError` that calls the missing entry a `word`."""
    if name not in entries:
        raise InputError(
            f"the config has no {word} '{name}' ({suggestion(name, entries)}). If it stands in a "
            "file of your own, add --configfile"
        )
    return entries[name]
