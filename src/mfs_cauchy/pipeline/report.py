"""This module writes the report, a self-contained HTML page.

The rule `write_report` calls it last in a run. It gathers the files under results/ into plain
dicts, which fill the Jinja template workflow/report/report.html. A study's `View` is the part of
its config that says what to show: its figures, fits and published values. A cell is one value of
each axis of the study's grid, and `labels` are the user's display names.
"""

import base64
import json
import struct
from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import xarray as xr

from ..commands.summary import summary_lines
from ..config.dependence import count_solves
from ..config.names import BY_ALPHA, LAYOUT_AXES, describe, has_texts, label_of, value_text
from ..config.records import Cell, Fit, Labels, Study, View, is_measurement
from ..config.views import SELECTION_BIAS_NOTE, fitted_values, names_in, regressions
from ..files.mathematics import as_unicode
from ..files.outputs.atomic import replacing
from ..files.outputs.netcdf import Dataset
from ..sweep.store import notes_of
from .outdated import OUTDATED
from .statuses import MEANINGS, flagged_draws
from .tables import read_table

_PIXELS_AN_INCH = 93
"""At this many pixels per inch, two figures of the usual width fit side by side on the page."""
_ENLARGEMENT = 1.4
_ENLARGED_PIXELS = 450
"""A narrow figure is enlarged by the factor above, but not beyond this width."""
_METRES_AN_INCH = 0.0254


def write_report(
    path: str,
    template: str,
    views: Mapping[str, View],
    measurements: Mapping[str, str],
    comparisons: Sequence[str],
    warnings: Sequence[str],
    labels: Labels,
    has_math: bool,
) -> None:
    """Write the report to `path`, from the results in the same folder.

    `measurements` maps names to descriptions. With `has_math`, the formulas in users' texts are
    shown in Unicode.
    """
    results = Path(path).parent
    worded = as_unicode if has_math else str
    labels = {name: worded(text) for name, text in labels.items()}
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {"number": _number, "label": lambda name: labels.get(name, name)}
    environment.filters["worded"] = worded
    studies = [_study(name, view, results / name, labels) for name, view in views.items()]
    seen = {status for study in studies for row in study["flagged"] for status in row.counts}
    compared = any(view["compare"] for view in views.values())
    page = environment.from_string(Path(template).read_text("utf-8")).render(
        version=version("mfs-cauchy"),
        warnings=warnings,
        studies=studies,
        statuses={status: text for status, text in MEANINGS.items() if status in seen},
        flattery=SELECTION_BIAS_NOTE,
        headlines=list(_headlines(studies)),
        claims=read_table(results / "reproduction.csv").to_dict("records"),
        tables=[_figure(results / "comparisons", name, "table") for name in comparisons],
        comparison=_comparison(results) if compared else None,
        measurements=[
            _measurement(name, description, results / "measurements" / name)
            for name, description in measurements.items()
        ],
    )
    with replacing(path) as partial:
        partial.write_text(page, encoding="utf-8")
    (results / OUTDATED).unlink(missing_ok=True)


def _number(value: float, digits: int = 3) -> str:
    return "–" if np.isnan(value) else f"{value:.{digits}g}"


def _picture(path: Path) -> dict[str, Any]:
    """Return a PNG as a data URI, with its width on the page in pixels.

    That width follows the figure's width in inches, so that the type in all pictures is legible.
    Narrow figures are enlarged.
    """
    png = path.read_bytes()
    pixels = _first_integer(png, b"IHDR")
    pixels_per_metre = _first_integer(png, b"pHYs")
    inches = pixels / pixels_per_metre / _METRES_AN_INCH
    usual_width = inches * _PIXELS_AN_INCH
    enlarged_width = min(_ENLARGEMENT * inches * _PIXELS_AN_INCH, _ENLARGED_PIXELS)
    return {
        "source": "data:image/png;base64," + base64.b64encode(png).decode(),
        "width": round(max(usual_width, enlarged_width)),
    }


def _first_integer(png: bytes, tag: bytes) -> int:
    """Return the big-endian 32-bit integer that opens the PNG's chunk with this tag."""
    (value,) = struct.unpack_from(">I", png, png.index(tag) + len(tag))
    return int(value)


def _headlines(studies: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """Yield the first curve of a study with fits and the first contour plot, as headlines.

    They could get lost among several studies. With a single study, nothing is yielded.
    """
    if len(studies) < 2:
        return
    curves = []
    contours = []
    for study in studies:
        for figure in study["figures"]:
            if figure["kind"] == "curve" and study["fits"]:
                curves.append(figure)
            elif figure["kind"] == "contour":
                contours.append(figure)
    yield from curves[:1]
    yield from contours[:1]


def _comparison(results: Path) -> dict[str, Any]:
    """Return the picture and the rows of comparison.csv, for the template."""
    table = read_table(results / "comparison.csv")
    rows = [
        {
            "group": group,
            "study": study,
            "cell": cell,
            "by": part.set_index("criterion").to_dict("index"),
        }
        for (group, study, cell), part in table.groupby(["group", "study", "cell"], sort=False)
    ]
    return {
        "picture": _picture(results / "comparison.png"),
        "criteria": list(table.criterion.unique()),
        "rows": rows,
    }


def _study(name: str, view: View, folder: Path, labels: Labels) -> dict[str, Any]:
    """Return what the template shows of one study."""
    with Dataset(folder / "summary.nc") as summary:
        study = json.loads(summary.config)
        flagged = list(flagged_draws(summary))
        notes = notes_of(summary)
        failed = int(summary["failed"][:].sum()) if "failed" in summary.variables else 0
    if view["fits"]:
        with Dataset(folder / "fits.nc") as lines:
            notes += [f"the fit {note}" for note in notes_of(lines)]
    figures = [_figure(folder, key, figure["kind"]) for key, figure in view["figures"].items()]
    shows_results = view["fits"] or any(figure["kind"] != "layout" for figure in figures)
    return {
        "name": name,
        "description": view["description"],
        "problem": view["problem_name"],
        "is_measurement": is_measurement(study["problem"]),
        "grid": ", ".join(
            [*_axes(study, labels), f"{study['draws']} draws", f"seed {study['seed']}"]
        ),
        "criteria": study["criteria"],
        "solves": count_solves(study),
        "failed": failed,
        "flagged": flagged,
        "notes": notes,
        "fits": list(_fits(view, study, folder, labels)),
        "figures": figures,
        "only_compared": bool(view["compare"]) and not shows_results,
        "medians": [] if shows_results or view["compare"] else list(_medians(folder)),
    }


def _axes(study: Study, labels: Labels) -> Iterator[str]:
    """Yield a phrase for each axis of the grid, except a source axis whose only value is 0."""
    for axis, values in study["grid"].items():
        label = label_of(axis, labels)
        if has_texts(study["grid"], axis):
            yield f"{label} = {' or '.join(value_text(text, labels) for text in values)}"
        elif len(values) > 1:
            yield f"{len(values)} values of {label} from {min(values):g} to {max(values):g}"
        elif values[0] or axis not in LAYOUT_AXES:
            yield f"{label} = {values[0]:g}"


def _medians(folder: Path) -> Iterator[tuple[str, float, float]]:
    """Yield each criterion with its least and its largest median error over the cells.

    The report shows these for a study that asks for no picture of its results.
    """
    with xr.open_dataset(folder / "summary.nc") as summary:
        for criterion in summary.criterion.values if "error" in summary else ():
            medians = summary.error.sel(criterion=criterion, quantile=0.5)
            yield criterion, medians.min().item(), medians.max().item()


def _fits(view: View, study: Study, folder: Path, labels: Labels) -> Iterator[dict[str, Any]]:
    """Yield a row for each regression line and criterion.

    A line that no criterion has gets one row without numbers.
    """
    lines = xr.load_dataset(folder / "fits.nc") if view["fits"] else xr.Dataset()
    for name, fit in view["fits"].items():
        for at, line_labels in regressions(name, fit, study["grid"]):
            for label in line_labels.values():
                fitted = lines.sel(fit=label).drop_dims("draw")
                row = {
                    "name": label,
                    "wording": _describe_fit(fit, at, study, labels),
                    "best": fit["best"],
                }
                criteria = fitted.criterion.values[np.isfinite(fitted.slope)]
                for criterion in criteria:
                    line = fitted.sel(criterion=criterion)
                    numbers = {str(key): array.values.tolist() for key, array in line.items()}
                    yield row | {"criterion": criterion, **numbers}
                if len(criteria) == 0:
                    yield row | {"criterion": None}


def _describe_fit(fit: Fit, at: Cell, study: Study, labels: Labels) -> str:
    """Describe a fit in words.

    An example is "error against δ from 0.001 to 0.1, power law, at N = 20, best R by error".
    `at` has the axes' values that the regression sets. Other swept axes have their first value.
    """
    grid = study["grid"]
    first = study["first"]
    predictors = {name: fitted_values(grid, fit, name) for name in names_in(fit, "x")}
    spans = [
        f"{label_of(name, labels)} from {min(values):g} to {max(values):g}"
        for name, values in predictors.items()
    ]
    swept = [
        name for name in grid if len(grid[name]) > 1 and name not in (*predictors, *fit["best"])
    ]
    # Only some variables depend on a fixed α.
    cell = {
        name: at.get(name, first[name])
        for name in swept
        if name != "alpha" or name in at or fit["y"] in BY_ALPHA
    }
    best = " and ".join(label_of(axis, labels) for axis in fit["best"])
    by = f" by {label_of(fit.get('best_by') or 'error', labels)}"
    words = [
        f"{label_of(fit['y'], labels)} against {' and '.join(spans)}",
        fit["kind"].replace("_", " "),
    ]
    if cell:
        words.append(f"at {describe(cell, labels)}")
    if best:
        words.append(f"best {best}{by}")
    return ", ".join(words)


def _figure(folder: Path, name: str, kind: str) -> dict[str, Any]:
    """Return what the template shows of one figure."""
    with Dataset(folder / f"{name}.figure.nc") as numbers:
        caption = numbers.caption
    picture = _picture(folder / f"{name}.png")
    return {
        "study": folder.name,
        "name": name,
        "kind": kind,
        "exports": ["csv", "tex"] if kind == "table" else [],
        "caption": caption,
        "picture": picture,
    }


def _measurement(name: str, description: str, folder: Path) -> dict[str, Any]:
    """Return what the template shows of one measurement."""
    with xr.open_dataset(folder / "result.nc") as result:
        lines = summary_lines(result)
    return {
        "name": name,
        "description": description,
        "summary": lines,
        "warned": any(label == "warning" for label, _ in lines),
        "picture": _picture(folder / "field.png"),
    }
