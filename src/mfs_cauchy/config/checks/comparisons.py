"""This module checks comparisons, which are tables that span several studies.

`config/check.py` calls it once all studies are checked. A comparison becomes one table for each of
its studies, which is then checked as a table of that study is. Its rows run along the axis `x`, and
it shows the stored variables `y`. The axes under `at` are held at given values, and those under
`best` take the values with the least median of `best_by`.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from ...errors import InputError, KeyedError, suggestion
from ..dependence import count_cells, dimensions, ignored_by_all
from ..records import Checked, Comparison, Figure, Study
from .views import NO_BEST, check_plot

_MOST_ROWS = 12
"""A study that gets more rows than this in the overview of `compare` causes a warning."""


def checked_comparison(written: dict[str, Any], studies: Mapping[str, Study]) -> Comparison:
    """Return the comparison with a table for each study, restricted to that study's axes."""
    for name in written["studies"]:
        if name not in studies:
            raise KeyedError(("studies",), f"unknown study '{name}'; {suggestion(name, studies)}")
    compared = {name: studies[name] for name in written["studies"]}
    all_criteria = [criterion for study in compared.values() for criterion in study["criteria"]]
    criteria = list(dict.fromkeys(all_criteria))
    axes = sorted({axis for study in compared.values() for axis in _used_axes(study)})
    _check_known(written, "criteria", criteria)
    _check_known(written, "best", axes)
    _check_known(written, "at", axes)
    if written["best_by"] and not written["best"]:
        raise KeyedError(("best_by",), NO_BEST)

    tables = {}
    for name, study in compared.items():
        try:
            tables[name] = _table(written, study)
        except InputError as error:
            raise KeyedError(getattr(error, "key", ()), f"in the study {name}, {error}") from None
    for axis in written["best"]:
        if not any(axis in table["best"] for table in tables.values()):
            raise KeyedError(("best",), f"{axis} has no effect on any of these criteria")
    return Comparison(
        tables=tables,
        x=written["x"],
        y=written["y"],
        criteria=written["criteria"] or criteria,
        caption=written["caption"],
        title=written["title"],
        width=written["width"],
    )


def _check_known(written: dict[str, Any], key: str, known: list[str]) -> None:
    """Refuse a name under `key` that is not among those that the compared studies have."""
    for name in written[key]:
        if name not in known:
            raise KeyedError((key,), f"no study here has '{name}'; {suggestion(name, known)}")


def _used_axes(study: Study) -> list[str]:
    """Return the study's axes, without the unused ones, which hold only 0. δ always counts."""
    return [axis for axis, values in study["grid"].items() if values != [0] or axis == "delta"]


def _table(written: dict[str, Any], study: Study) -> Figure:
    """Return the checked table that one study contributes to a comparison."""
    wanted = written["criteria"] or study["criteria"]
    criteria = [name for name in wanted if name in study["criteria"]]
    if not criteria:
        raise KeyedError(("criteria",), "none of these is run")
    axes = _used_axes(study)
    if written["x"] and written["x"] not in axes:
        hint = "leave x out, for one row a study"
        raise KeyedError(("x",), f"there is no axis {written['x']}; choose another, or {hint}")
    effective = set(axes) - ignored_by_all(study, criteria)
    best = [axis for axis in written["best"] if axis in effective]
    # `y` may name an axis under `best`, to show its best value. This study may have no such value.
    y = [name for name in written["y"] if name in best or name not in written["best"]]
    table = Figure(
        x=written["x"],
        values=written["values"],
        against=written["against"],
        orders=written["orders"],
        kind="table",
        y=y,
        by=None,
        criteria=criteria,
        at={axis: value for axis, value in written["at"].items() if axis in axes},
        best=best,
        best_by=written["best_by"] if best else None,
        caption="",
    )
    check_plot(study, table)
    return table


def long_overview_warnings(config: Checked) -> Iterator[str]:
    """Yield a warning for each study that is run and gets too many rows from `compare`.

    A study with the key `compare` joins an overview of the criteria, with a row for each cell.
    """
    for name, study in config.studies.items():
        rows = count_cells(study, dimensions(study).get("error", ()))
        is_run = not config.only or name in config.only
        if is_run and config.views[name]["compare"] and rows > _MOST_ROWS:
            yield (
                f"`compare` gives the study {name} a row for each of its {rows:,} cells; an entry "
                "under `comparisons` takes `x`, `y`, `at` and `best`, and also writes LaTeX"
            )
