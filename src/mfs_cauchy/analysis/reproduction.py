"""This module judges published numbers and claims against the distribution of our draws.

A study lists its claims under `published`, and the table of verdicts takes its rows from
`judge_claims`. A claim is about the quantity `of`, or about its ratio to the quantity `over`. It
gives either a `value`, or the bounds `at_least` and `at_most`. A quantity is a stored variable in
one cell of the study, or a coefficient of a fit. It has one value for each draw of the noise.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..arrays import Array
from ..config.records import Claim, Quantity
from .selection import select
from .summary import quantiles

COLUMNS = [
    "study",
    "claim",
    "paper",
    "relation",
    "median",
    "q05",
    "q95",
    "percentile",
    "share_holding",
    "draws",
    "failed",
    "verdict",
]
"""These are the columns of the table of verdicts."""
REPRODUCED = "reproduced"
UNTYPICAL = "untypical"
NOT_REPRODUCED = "not reproduced"


def judge_claims(
    name: str, claims: Sequence[Claim], data: xr.Dataset, lines: xr.Dataset | None
) -> Iterator[dict[str, Any]]:
    """Yield a row with the keys of `COLUMNS` that apply, for each claim of the study `name`."""
    for claim in claims:
        row = {"study": name, "claim": claim["claim"], **_statement(claim)}
        try:
            ours = _draws(claim["of"], data, lines)
            if claim["over"]:
                with np.errstate(all="ignore"):
                    ours = ours / _draws(claim["over"], data, lines)
        except KeyError:  # an override has moved the grid or dropped the criterion
            yield row | {"verdict": "not computed"}
        else:
            yield row | judge(claim, ours)


def judge(claim: Claim, ours: Array) -> dict[str, Any]:
    """Return the verdict on a claim, with the statistics of our (draws,) values.

    A number is reproduced if it lies between our 5th and 95th percentiles, and untypical if it lies
    elsewhere within our draws' range. An inequality is reproduced if it holds in at least half of
    the draws, and untypical if it holds in some.
    """
    low, median, high = quantiles(ours, [0.05, 0.5, 0.95])
    row = {"median": median, "q05": low, "q95": high, "draws": len(ours)}
    row["failed"] = int(np.isnan(ours).sum())
    value = claim["value"]
    if value is not None:
        # Draws that equal the value count half.
        row["percentile"] = 50 * (np.mean(ours < value) + np.mean(ours <= value))
        typical = 5 <= row["percentile"] <= 95
        possible = (ours <= value).any() & (ours >= value).any()
    else:
        least = claim["at_least"]
        most = claim["at_most"]
        holds = ours >= (-np.inf if least is None else least)
        holds &= ours <= (np.inf if most is None else most)
        stated_bound = least if most is None else most
        row["percentile"] = 100 * np.mean(ours <= stated_bound)
        row["share_holding"] = holds.mean()
        typical = holds.mean() >= 0.5
        possible = holds.any()
    if typical:
        row["verdict"] = REPRODUCED
    elif possible:
        row["verdict"] = UNTYPICAL
    else:
        row["verdict"] = NOT_REPRODUCED
    return row


def _statement(claim: Claim) -> dict[str, Any]:
    """Return the columns `paper` and `relation`, which say what the claim states."""
    if claim["at_least"] is not None and claim["at_most"] is not None:
        return {"paper": claim["at_most"], "relation": f"from {claim['at_least']:g} to"}
    relations = {
        "equals": claim["value"],
        "at least": claim["at_least"],
        "at most": claim["at_most"],
    }
    relation = next(name for name, value in relations.items() if value is not None)
    return {"paper": relations[relation], "relation": relation}


def _draws(quantity: Quantity, data: xr.Dataset, lines: xr.Dataset | None) -> Array:
    """Return the (draws,) values of a stored variable, or of a fit's coefficient."""
    if quantity["fit"]:
        assert lines is not None
        variable = lines[f"{quantity['coefficient']}_by_draw"].sel(fit=quantity["fit"])
        variable = variable.dropna("draw", how="all").dropna("criterion", how="all")
        if not variable.size:
            raise KeyError(quantity["fit"])
    else:
        variable = select(data, data[quantity["variable"]], quantity["at"])
    if "criterion" in variable.dims:
        criterion = quantity["criterion"] or variable.criterion.values[0]
        variable = variable.sel(criterion=criterion)
    return np.atleast_1d(variable.values)
