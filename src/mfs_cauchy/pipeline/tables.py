"""This module writes and reads the CSV tables that span all studies.

The rule `judge_claims` writes reproduction.csv, with a verdict on each claim: a published value or
bound that the config lists. The rule `compare_criteria` writes comparison.csv, with the errors of
each criterion in each cell of a study's grid. The report and the overview figure read them.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from ..analysis import comparison, reproduction
from ..config.records import Claim
from ..files.outputs import netcdf  # noqa: F401 (turns file locking off)
from ..files.outputs.atomic import replacing
from ..files.outputs.spreadsheets import as_text_cell

_TEXTS = ("group", "study", "cell", "criterion", "claim", "relation", "verdict")
"""These columns hold text, and all others hold numbers."""


def write_reproduction(claims: Mapping[str, Sequence[Claim]], path: str) -> None:
    """Judge each study's published claims against its results, and write the verdicts to `path`.

    The studies' folders lie beside `path`.
    """
    results = Path(path).parent
    rows: list[dict[str, Any]] = []
    for name, published in claims.items():
        # A claim is about the quantity `of`, divided by the quantity `over` if that is not None.
        quantities = [quantity for claim in published for quantity in (claim["of"], claim["over"])]
        needs_fits = any(quantity and quantity["fit"] for quantity in quantities)
        lines = xr.load_dataset(results / name / "fits.nc") if needs_fits else None
        with xr.open_dataset(results / name / "data.nc") as data:
            rows += reproduction.judge_claims(name, published, data, lines)
    _write(rows, reproduction.COLUMNS, path)


def write_comparison(groups: Mapping[str, str], summaries: Sequence[str], path: str) -> None:
    """Write a row for each study, cell and criterion. `groups` maps each study to its group."""
    rows: list[dict[str, Any]] = []
    for (name, group), summary in zip(groups.items(), summaries, strict=True):
        rows += comparison.compare_criteria(group, name, xr.load_dataset(summary))
    order = list(groups.values())
    _write(sorted(rows, key=lambda row: order.index(row["group"])), comparison.COLUMNS, path)


def _write(rows: Sequence[Mapping[str, Any]], columns: Sequence[str], path: str) -> None:
    """Write the rows as CSV. Text that a spreadsheet would take for a formula gets a leading '."""
    table = pd.DataFrame(rows, columns=list(columns))
    table = table.map(lambda cell: as_text_cell(cell) if isinstance(cell, str) else cell)
    with replacing(path) as partial:  # Excel needs the byte order mark to detect UTF-8
        table.to_csv(partial, index=False, float_format="%.6g", encoding="utf-8-sig")


def read_table(path: str | Path) -> pd.DataFrame:
    """Read one of these tables. Text columns stay text, even where a cell is empty or "NA"."""
    table = pd.read_csv(path, dtype=str, keep_default_na=False)
    for name, column in table.items():
        table[name] = column.str.removeprefix("'") if name in _TEXTS else pd.to_numeric(column)
    return table
