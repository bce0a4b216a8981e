"""The report: one page that needs no other file."""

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
from ..config.views import FLATTERY, fitted_values, names_in, regressions
from ..files.atomic import replacing
from ..files.mathematics import as_unicode
from ..files.netcdf import Dataset
from ..sweep.store import notes_of
from .outdated import OUTDATED
from .statuses import MEANINGS, flagged_draws
from .tables import read_table

_PIXELS_AN_INCH = 93
"""Two figures of the usual width then fit side by side. Narrow ones are enlarged."""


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
    """`measurements` maps names to descriptions. All results lie beside `path`."""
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
        flattery=FLATTERY,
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
    """Its width on the page follows its own, so that the type in all pictures can be read."""
    png = path.read_bytes()
    (pixels,), (per_metre,) = (
        struct.unpack_from(">I", png, png.index(tag) + 4) for tag in (b"IHDR", b"pHYs")
    )
    inches = pixels / per_metre / 0.0254
    return {
        "source": "data:image/png;base64," + base64.b64encode(png).decode(),
        "width": round(max(inches * _PIXELS_AN_INCH, min(1.4 * inches * _PIXELS_AN_INCH, 450))),
    }


def _headlines(studies: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """The first regression line and the first surface, if they might get lost among studies."""
    if len(studies) < 2:
        return
    figures = [(figure, study) for study in studies for figure in study["figures"]]
    yield from [f for f, study in figures if f["kind"] == "curve" and study["fits"]][:1]
    yield from [f for f, _ in figures if f["kind"] == "contour"][:1]


def _comparison(results: Path) -> dict[str, Any]:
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
    for axis, values in study["grid"].items():
        label = label_of(axis, labels)
        if has_texts(study["grid"], axis):
            yield f"{label} = {' or '.join(value_text(text, labels) for text in values)}"
        elif len(values) > 1:
            yield f"{len(values)} values of {label} from {min(values):g} to {max(values):g}"
        elif values[0] or axis not in LAYOUT_AXES:
            yield f"{label} = {values[0]:g}"


def _medians(folder: Path) -> Iterator[tuple[str, float, float]]:
    """For a study that asks for no picture: each criterion's least and largest median error."""
    with xr.open_dataset(folder / "summary.nc") as summary:
        for criterion in summary.criterion.values if "error" in summary else ():
            medians = summary.error.sel(criterion=criterion, quantile=0.5)
            yield criterion, medians.min().item(), medians.max().item()


def _fits(view: View, study: Study, folder: Path, labels: Labels) -> Iterator[dict[str, Any]]:
    """A row for each line and criterion, or an empty one for a line that no criterion has."""
    lines = xr.load_dataset(folder / "fits.nc") if view["fits"] else xr.Dataset()
    for name, fit in view["fits"].items():
        for at, own_labels in regressions(name, fit, study["grid"]):
            for label in own_labels.values():
                own = lines.sel(fit=label).drop_dims("draw")
                row = {
                    "name": label,
                    "wording": _wording(fit, at, study, labels),
                    "best": fit["best"],
                }
                criteria = own.criterion.values[np.isfinite(own.slope)]
                for criterion in criteria:
                    line = own.sel(criterion=criterion).items()
                    numbers = {str(key): values.values.tolist() for key, values in line}
                    yield row | {"criterion": criterion, **numbers}
                yield from [] if len(criteria) else [row | {"criterion": None}]


def _wording(fit: Fit, at: Cell, study: Study, labels: Labels) -> str:
    """Such as "error against δ from 0.001 to 0.1, power law, at N = 20, best R"."""
    grid = study["grid"]
    first = study["first"]
    xs = {x: fitted_values(grid, fit, x) for x in names_in(fit, "x")}
    spans = [f"{label_of(x, labels)} from {min(v):g} to {max(v):g}" for x, v in xs.items()]
    swept = [x for x in grid if len(grid[x]) > 1 and x not in (*xs, *fit["best"])]
    # Only some variables depend on a fixed α.
    cell = {
        x: at.get(x, first[x]) for x in swept if x != "alpha" or x in at or fit["y"] in BY_ALPHA
    }
    best = " and ".join(label_of(axis, labels) for axis in fit["best"])
    by = f" by {label_of(fit.get('best_by') or 'error', labels)}"
    words = [
        f"{label_of(fit['y'], labels)} against {' and '.join(spans)}",
        fit["kind"].replace("_", " "),
    ]
    words += [f"at {describe(cell, labels)}"] * bool(cell) + [f"best {best}{by}"] * bool(best)
    return ", ".join(words)


def _figure(folder: Path, name: str, kind: str) -> dict[str, Any]:
    with Dataset(folder / f"{name}.figure.nc") as numbers:
        caption = numbers.caption
    picture = _picture(folder / f"{name}.png")
    return {
        "study": folder.name,
        "name": name,
        "kind": kind,
        "exports": ["csv", "tex"] * (kind == "table"),
        "caption": caption,
        "picture": picture,
    }


def _measurement(name: str, description: str, folder: Path) -> dict[str, Any]:
    with xr.open_dataset(folder / "result.nc") as result:
        lines = summary_lines(result)
    return {
        "name": name,
        "description": description,
        "summary": lines,
        "warned": any(label == "warning" for label, _ in lines),
        "picture": _picture(folder / "field.png"),
    }
