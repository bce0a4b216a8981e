"""This module selects what one figure shows of a study's results, fits and published values.

The job that draws a study builds one `Slices` for each figure, from which the figure takes its
numbers, its title and its caption's notes. The `summary` has each variable's quantiles over the
draws (samples of the noise). A cell is one value of each axis of the study. Curves, contour maps
and tables run along the `free` axes, and the other kinds of figure show single cells.

These keys of the figure matter here:

    at         the values at which axes are fixed; any other axis is fixed at its first value
    by         an axis of which all values are shown together
    best       the axes along which the cell with the least median error, or `best_by`, is taken
    against    a criterion with which the others are compared, draw by draw
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from ..config.dependence import ignored_by_all
from ..config.names import NOT_AXES, describe, has_texts, label_of
from ..config.records import Cell, Claim, Figure, Fit, Labels
from ..config.views import (
    FIGURES_OF_CRITERIA,
    PLOTS,
    SELECTION_BIAS_NOTE,
    cell_of,
    criteria_in_cell,
    free_axes,
    names_in,
    sweep_of_cell,
)
from .selection import best_cell, best_cells, objective, select, shown, study_of


@dataclass
class Slices:
    """A `Slices` gives one figure its numbers, its title and the notes of its caption."""

    figure: Figure
    fitted: Mapping[str, Fit]
    """This is the config of the study's fits, by name."""
    published: Sequence[Claim]
    labels: Labels
    summary: xr.Dataset
    fits: xr.Dataset | None
    """This holds the slopes and intercepts of those fits."""
    cell_path: Path | None = None
    """This is the file of the stored numbers, if a cell was solved for the figure."""
    data: xr.Dataset | None = None
    """This holds every draw, if the figure compares criteria draw by draw."""

    def __post_init__(self) -> None:
        self.study = study_of(self.summary)
        self.published_values = [
            claim for claim in self.published if claim["value"] is not None and not claim["over"]
        ]
        """These are the claims that publish the value of one quantity, not a bound or a ratio."""
        self.free = free_axes(self.figure)
        figure = self.figure
        self._shows_best_cells = figure["kind"] not in PLOTS and bool(figure["best"])
        """This tells whether the figure shows single cells, which are chosen as the best."""
        self._has_several = len(figure["criteria"]) > 1 or bool(figure.get("by"))
        """This tells whether a figure of single cells has several best cells."""
        if self._shows_best_cells and not self._has_several:
            criterion = criteria_in_cell(self.study, figure)[0]
            best = best_cell(self.summary, figure, criterion)
            self.figure = {**figure, "at": figure["at"] | best}

    def label(self, name: str) -> str:
        """Return the text by which figures show an axis, a variable or a criterion."""
        return label_of(name, self.labels)

    def variable(self, name: str) -> xr.DataArray:
        """Return a variable along the figure's axes, for those of its criteria that have it."""
        values = shown(self.summary, name, self.figure, self.free).sortby(self.free)
        if "criterion" not in values.dims:
            return values
        values = values.sel(criterion=self.figure["criteria"] or self.study["criteria"])
        has_any = values.notnull().any([dim for dim in values.dims if dim != "criterion"])
        if name == "error" or not has_any.any():
            return values
        return values.sel(criterion=has_any)

    def draws(self, name: str, criterion: str, place: Cell) -> xr.DataArray:
        """Return every draw of a variable along the figure's x, at this value of its `by`."""
        assert self.data is not None
        view: Figure = {**self.figure, "at": {**self.figure["at"], **place}}
        free = names_in(self.figure, "x")
        return shown(self.summary, name, view, free, self.data, criterion)

    def fixed_axes(self, name: str) -> list[str]:
        """Return the axes on which the variable depends and which the figure holds fixed."""
        depending = (
            objective(self.summary, self.figure) if self.figure["best"] else self.summary[name]
        )
        others = (*NOT_AXES, *self.free, *self.figure["best"])
        return [str(dim) for dim in depending.dims if dim not in others]

    def is_same_cell(self, one: Cell, other: Cell, axes: Iterable[str]) -> bool:
        """Tell whether two cells agree on these axes. An omitted axis has its first value."""
        first = {axis: self.study["first"][axis] for axis in axes}
        return all(one.get(axis, value) == other.get(axis, value) for axis, value in first.items())

    def title(self, names: Sequence[str], criteria: Sequence[str]) -> str:
        """Return a title that names the cell in which these variables are shown.

        It omits the axes that all these criteria ignore. A further line counts any failed solves.
        """
        figure = self.figure
        first = self.study["first"]
        axes = {axis for name in names for axis in self.fixed_axes(name)}
        if criteria and all("criterion" in self.variable(name).dims for name in names):
            axes -= ignored_by_all(self.study, [*criteria, *names_in(figure, "against")])
        cell = describe({axis: figure["at"].get(axis, first[axis]) for axis in axes}, self.labels)
        title = ", ".join(filter(None, [cell, self._best_wording()]))
        return "\n".join([title, *self.failures(criteria)])

    def _best_wording(self) -> str:
        """Return words such as "best N and R by flux error", or "" without `best` axes."""
        if not self.figure["best"]:
            return ""
        axes = _listed(map(self.label, self.figure["best"]))
        wording = f"best {axes}"
        for name in names_in(self.figure, "best_by"):
            wording += f" by {self.label(name)}"
        return wording

    def failures(self, criteria: Sequence[str]) -> Iterator[str]:
        """Yield a clause if solves by these criteria failed in the cells that are shown."""
        if not criteria:
            return
        figure = self.figure
        kept = [*self.free, *figure["best"]]
        failed = select(self.summary, self.summary["failed"], figure["at"], kept)
        count = int(failed.sel(criterion=list(criteria)).sum())
        if count:
            yield f"{count} solve(s) failed, and count as the worst"

    def solved(self) -> xr.Dataset:
        """Load the numbers stored at `cell_path`, with the cell's description as their title."""
        assert self.cell_path is not None
        data = xr.load_dataset(self.cell_path).drop_encoding()
        title = ", ".join(filter(None, [self.cell_title(), data.attrs.get("frame")]))
        data.attrs = {"title": title}
        return data

    def cell_title(self) -> str:
        """Describe a figure's one cell, without the axes that have no effect on what it shows."""
        figure = self.figure
        omitted = set(self.study["own_axes"])  # only users' functions take these
        if figure["kind"] in FIGURES_OF_CRITERIA:
            sweep = sweep_of_cell(self.study, figure)
            omitted -= sweep["grid"].keys()
            omitted |= ignored_by_all(sweep, sweep["criteria"])
        omitted.update(names_in(figure, "by"))
        best = ""
        if self._has_several:
            omitted.update(figure["best"])
            best = self._best_wording()
        whole_cell = cell_of(self.study, figure["at"])
        cell = {axis: value for axis, value in whole_cell.items() if axis not in omitted}
        return ", ".join(filter(None, [describe(cell, self.labels), best]))

    def caveats(self) -> Iterator[str]:
        """Yield the caption's notes on the method, on the ends of ranges and on the best cells."""
        yield from self.method_notes()
        yield from self.ends_of_ranges()
        if self._shows_best_cells and self._has_several:
            chosen = []
            for criterion, place, cell in best_cells(self.summary, self.figure):
                if cell:
                    words = [self.label(criterion), describe(place, self.labels)]
                    whose = ", ".join(filter(None, words))
                    chosen.append(f"{whose}: {describe(cell, self.labels)}")
            yield f"The best cells are for {'; '.join(chosen)}."

    def method_notes(self) -> Iterator[str]:
        """Yield the sentences that say how cells were chosen, and what further numbers mean."""
        figure = self.figure
        if figure["best"]:
            minimized = self.label(str(objective(self.summary, figure).name))
            yield f"The best cell is that with the least median {minimized}."
            yield SELECTION_BIAS_NOTE
        for reference in map(self.label, names_in(figure, "against")):
            yield f"A ratio is that to {reference} on the same draw."
            if figure["kind"] == "table":
                interval = (
                    "its 95% bootstrap interval"
                    if self.study["draws"] > 1
                    else "no interval from one draw"
                )
                yield "A draw is won if it is below 1."
                yield f"Its median is given, with {interval}."
        if figure.get("orders"):
            yield "An order is the slope, in logarithms, between a row and the one above."

    def ends_of_ranges(self) -> Iterator[str]:
        """Yield a sentence for each axis whose best value is its least or greatest somewhere."""
        if self._shows_best_cells:
            return
        grid = self.study["grid"]
        for axis in self.figure["best"]:
            if len(grid[axis]) <= 2 or has_texts(grid, axis):
                continue
            chosen = self.variable(axis)
            count = int(chosen.isin([min(grid[axis]), max(grid[axis])]).sum())
            if count:
                yield (
                    f"At {count} of {int(chosen.count())} points, the best {self.label(axis)} is "
                    "at an end of its range, and a better one may lie beyond."
                )

    def published_alpha(self) -> float | None:
        """Return the α that was published for the figure's cell, or None."""
        for claim in self.published_values:
            is_here = self.is_same_cell(claim["of"]["at"], self.figure["at"], self.study["grid"])
            if claim["of"]["variable"] == "alpha_chosen" and is_here:
                return claim["value"]
        return None


def _listed(words: Iterable[str]) -> str:
    """Join the words as in "a, b and c"."""
    *others, last = words
    return " and ".join(filter(None, [", ".join(others), last]))
