"""The part of a study's results, fits and published values that one figure shows."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from ..config.dependence import ignored_by_all
from ..config.names import NOT_AXES, describe, label_of
from ..config.records import Cell, Claim, Figure, Fit, Labels
from ..config.views import FIGURES_OF_CRITERIA, FLATTERY, cell_of, criteria_in_cell, free_axes
from .selection import best_cell, ruler, select, shown, study_of


@dataclass
class Slices:
    figure: Figure
    fitted: Mapping[str, Fit]
    published: Sequence[Claim]
    labels: Labels
    summary: xr.Dataset
    fits: xr.Dataset | None
    cell_path: Path | None = None
    """Of the stored numbers, if a cell was solved for the figure."""

    def __post_init__(self) -> None:
        self.study = study_of(self.summary)
        self.numbers = [c for c in self.published if c["value"] is not None and not c["over"]]
        """The claims that publish a number."""
        self.free = free_axes(self.figure)
        if self.figure["best"] and not self.free:
            self.figure = {
                **self.figure,
                "at": self.figure["at"] | best_cell(self.summary, self.figure),
            }

    def label(self, name: str) -> str:
        return label_of(name, self.labels)

    def variable(self, name: str) -> xr.DataArray:
        """Along the figure's axes, and for those of its criteria that have the variable."""
        values = shown(self.summary, name, self.figure, self.free).sortby(self.free)
        if "criterion" not in values.dims:
            return values
        values = values.sel(criterion=self.figure["criteria"] or self.study["criteria"])
        has_any = values.notnull().any([dim for dim in values.dims if dim != "criterion"])
        return values if name == "error" or not has_any.any() else values.sel(criterion=has_any)

    def fixed_axes(self, name: str) -> list[str]:
        """Those that the variable depends on, and that the figure holds at one value."""
        depending = ruler(self.summary, self.figure) if self.figure["best"] else self.summary[name]
        others = (*NOT_AXES, *self.free, *self.figure["best"])
        return [str(dim) for dim in depending.dims if dim not in others]

    def is_same_cell(self, one: Cell, other: Cell, axes: Iterable[str]) -> bool:
        first = {axis: self.study["first"][axis] for axis in axes}
        return all(one.get(axis, value) == other.get(axis, value) for axis, value in first.items())

    def title(self, names: Sequence[str], criteria: Sequence[str]) -> str:
        """The cell in which these variables are shown for these criteria, if they have any."""
        figure, first = self.figure, self.study["first"]
        axes = {axis for name in names for axis in self.fixed_axes(name)}
        if criteria and all("criterion" in self.variable(name).dims for name in names):
            axes -= ignored_by_all(self.study, criteria)
        words = [
            describe({axis: figure["at"].get(axis, first[axis]) for axis in axes}, self.labels)
        ]
        if figure["best"]:
            words.append(f"best {' and '.join(map(self.label, figure['best']))}")
        title = ", ".join(filter(None, words))
        if criteria:
            failed = select(
                self.summary, self.summary["failed"], figure["at"], [*self.free, *figure["best"]]
            )
            if count := int(failed.sel(criterion=list(criteria)).sum()):
                title += f"\n{count} solve(s) failed, and count as the worst"
        return title

    def solved(self) -> xr.Dataset:
        """Return those numbers, with the cell as their title."""
        assert self.cell_path is not None
        data = xr.load_dataset(self.cell_path).drop_encoding()
        title = ", ".join(filter(None, [self.cell_title(), data.attrs.get("frame")]))
        data.attrs = {"title": title}
        return data

    def cell_title(self) -> str:
        """Describe a figure's one cell, without the axes that have no effect on what it shows."""
        idle: Iterable[str] = self.study["own_axes"]
        if self.figure["kind"] in FIGURES_OF_CRITERIA:
            idle = ignored_by_all(self.study, criteria_in_cell(self.study, self.figure))
        cell = cell_of(self.study, self.figure["at"])
        return describe({axis: x for axis, x in cell.items() if axis not in idle}, self.labels)

    def caveats(self) -> Iterator[str]:
        """Sentences for the caption."""
        if not self.figure["best"]:
            return
        yield FLATTERY
        for axis in self.figure["best"] if self.free else ():
            chosen, values = self.variable(axis), self.study["grid"][axis]
            if len(values) > 2 and (count := int(chosen.isin([min(values), max(values)]).sum())):
                yield (
                    f"At {count} of {int(chosen.count())} points, the best {self.label(axis)} is "
                    "at an end of its range, and a better one may lie beyond."
                )

    def published_alpha(self) -> float | None:
        for claim in self.numbers:
            is_here = self.is_same_cell(claim["of"]["at"], self.figure["at"], self.study["grid"])
            if claim["of"]["variable"] == "alpha_chosen" and is_here:
                return claim["value"]
        return None
