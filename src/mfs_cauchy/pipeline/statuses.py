"""This module counts the draws whose status is not ok, and explains each status to the reader.

A draw is one sample of a study's noise. Each criterion for α gives each draw a status, which a
study's summary.nc counts in `status_count`, over (the grid's axes, criterion, status). The report
and the lines that close a run show the totals.
"""

from collections.abc import Iterator
from typing import NamedTuple

from ..files.outputs.netcdf import Dataset

MEANINGS = {
    "at_lower_end": "The criterion's optimum is the least α that was searched, so there is next to "
    "no regularization. That suits exact data; with noise, expect a large error.",
    "at_upper_end": "The optimum is the largest α that was searched, so the field is smoothed "
    "almost away. Expect a large error.",
    "no_optimum": "The criterion found no corner or minimum, and the least α was used. That is "
    "often harmless where the problem is well conditioned, and else the error is large.",
    "poor_fit": "auto warned that it explains the data poorly, so its band may be too narrow.",
    "failed": "There is no solution. The draw counts as the worst in every quantile, and the logs "
    "give the cause, unless a user's rule or method returned NaN.",
    "runaway": "The criterion found a proper optimum, but its solution is far from any that the "
    "data support. The error is nearly always large: the criterion has failed, or the sources are "
    "too few for such precise data.",
    "unresolved": "The field grows away from the sensors faster than the data can follow. No α "
    "helps: this is a limit of the data, and no fault of the criterion.",
}


class Flagged(NamedTuple):
    """A `Flagged` counts one criterion's draws whose status is not ok."""

    criterion: str
    total: int
    """This is the number of all the criterion's draws, in all cells."""
    counts: dict[str, int]
    """This maps each status but ok to its number of draws, the most frequent first."""

    def __str__(self) -> str:
        counts = ", ".join(f"{count:,} {status}" for status, count in self.counts.items())
        return f"{self.criterion} {sum(self.counts.values()):,} of {self.total:,} ({counts})"


def flagged_draws(summary: Dataset) -> Iterator[Flagged]:
    """Yield the counts of each criterion that has a draw whose status is not ok."""
    if "status_count" not in summary.variables:
        return
    statuses = summary["status"][:]
    for index, criterion in enumerate(summary["criterion"][:]):
        counts_by_cell = summary["status_count"][..., index, :].reshape(-1, len(statuses))
        counts = counts_by_cell.sum(axis=0, dtype=int)
        pairs = sorted(zip(statuses, counts.tolist(), strict=True), key=lambda pair: -pair[1])
        flagged = {status: count for status, count in pairs if count and status != "ok"}
        if flagged:
            yield Flagged(criterion, int(counts.sum()), flagged)
