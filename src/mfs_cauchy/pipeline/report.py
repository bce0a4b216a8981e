"""The report: one page that needs no other file."""

import base64
import json
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import xarray as xr

from ..commands.summary import summary_lines
from ..config.names import Spec, meaning
from ..files.atomic import replacing
from ..plots.kinds import KINDS
from .tables import read_table


def write_report(
    template: str, views: Mapping[str, Spec], measurements: Mapping[str, str], path: str
) -> None:
    """`measurements` maps names to descriptions. All results lie beside `path`."""
    results = Path(path).parent
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["number"] = _number
    compared = any(view["compare"] for view in views.values())
    page = environment.from_string(template).render(
        version=version("mfs-cauchy"),
        claims=read_table(results / "reproduction.csv").to_dict("records"),
        comparison=_comparison(results) if compared else None,
        studies=[_study(name, view, results / name) for name, view in views.items()],
        measurements=[
            _measurement(name, description, results / "measurements" / name)
            for name, description in measurements.items()
        ],
    )
    with replacing(path) as partial:
        partial.write_text(page, encoding="utf-8")


def _number(value: float, digits: int = 3) -> str:
    return "–" if np.isnan(value) else f"{value:.{digits}g}"


def _picture(path: Path) -> str:
    return "data:image/png;base64," + base64.b64encode(path.read_bytes()).decode()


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


def _study(name: str, view: Spec, folder: Path) -> dict[str, Any]:
    with xr.open_dataset(folder / "summary.nc") as summary:
        study = json.loads(summary.attrs["config"])
        failed = int(summary.failed.sum()) if "failed" in summary else 0
    grid = [
        f"{meaning(axis).label} = {values[0]:g}"
        if len(values) == 1
        else f"{len(values)} values of {meaning(axis).label} from {min(values):g} "
        f"to {max(values):g}"
        for axis, values in study["grid"].items()
        if any(values) or axis == "delta"
    ]
    lines = xr.load_dataset(folder / "fits.nc") if view["fits"] else None
    return {
        "name": name,
        "description": view["description"],
        "grid": ", ".join([*grid, f"{study['draws']} draws", f"seed {study['seed']}"]),
        "failed": failed,
        "fits": [
            {
                "name": key,
                "criterion": criterion,
                **fit,
                **{n: v.values.tolist() for n, v in line.items()},
            }
            for key, fit in view["fits"].items()
            if lines is not None
            for criterion in lines.criterion.values
            if (line := lines.sel(fit=key, criterion=criterion)).slope.notnull()
        ],
        "figures": [
            {
                "name": key,
                "picture": _picture(folder / f"{key}.png"),
                "caption": figure["caption"] or KINDS[figure["kind"]].__doc__,
            }
            for key, figure in view["figures"].items()
        ],
    }


def _measurement(name: str, description: str, folder: Path) -> dict[str, Any]:
    with xr.open_dataset(folder / "result.nc") as result:
        lines = summary_lines(result)
    return {
        "name": name,
        "description": description,
        "summary": lines,
        "picture": _picture(folder / "field.png"),
    }
