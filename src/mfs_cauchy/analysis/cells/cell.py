"""This module solves one cell of a study again, for a figure that shows more than is stored.

A cell is one value of each axis of the study. The workflow calls `solve_cell`, which hands a `Cell`
to the function `numbers` in the module of the figure's kind, and stores what that returns.

The cases, the solvers and the loop over draws (samples of the noise) are those of the sweep, so a
figure shows the very solutions that the study scored. A `System` is Tikhonov's problem for fixed
sources: the matrix's SVD, with one right-hand side for each draw. A figure's `by` is an axis of
which it shows all values.
"""

from collections.abc import Iterator, Mapping, Sequence
from importlib import import_module
from typing import Any

import numpy as np

from ...arrays import Array
from ...config.dependence import problem_axes
from ...config.records import Figure, Sweep
from ...config.solvers import METHOD, SHARED_SVD, kind_of
from ...geometry.places import Places
from ...reconstruction.tikhonov.system import System
from ...scoring.answer import Answer
from ...sweep.cases import case_of
from ...sweep.cases.case import Case, Experiments
from ...sweep.solve import trials
from ...sweep.solvers import solvers_for
from ...sweep.solvers.solver import Solver, Task
from ...sweep.solvers.with_sources import WithSources
from ...sweep.store import create
from ..summary import QUANTILES

Variables = Mapping[str, tuple[tuple[str, ...], Any]]
"""This type maps each variable's name to its dimensions and its values."""
_SLOW_DRAWS = 50
"""This is the most draws that `auto` and users' methods solve, since they share no SVD."""
_SLOWEST_DRAWS = 10
"""This is the most draws solved if each has a different body or sensors to factorize for."""


class Cell:
    """A `Cell` solves a study's problem at one value of each axis, for a figure.

    Its sweep has the figure's criteria, and a single value on each axis but the figure's `by`.
    """

    def __init__(self, sweep: Sweep, figure: Figure, case: Case | None = None) -> None:
        self.sweep = sweep
        self.figure = figure
        self.criteria = sweep["criteria"]
        self._values = {axis: values[0] for axis, values in sweep["grid"].items()}
        self.case = case or case_of(sweep, self._values)

    def at(self, place: Mapping[str, Any], criterion: str | None = None) -> "Cell":
        """Return the cell at this value of `by`, and at the criterion's best cell if it has one."""
        values = {**self._values, **place}
        for best_criterion, best_place, best in self.sweep.get("best_cells", ()):
            if best_criterion == criterion and best_place == place:
                values |= best
        is_same_case = all(values[axis] == self._values[axis] for axis in problem_axes(self.sweep))
        sweep: Sweep = {**self.sweep, "grid": {axis: [value] for axis, value in values.items()}}
        return Cell(sweep, self.figure, self.case if is_same_case else None)

    def _trials(self, task: Task, most: int | None) -> Iterator[tuple[Solver, Experiments]]:
        """Yield the solver with each batch of the study's first draws.

        There are at most `most` draws or, by default, as many as the solver's cost allows.
        """
        kind = kind_of(self.sweep, task.criterion)
        if most is None and kind != SHARED_SVD:
            is_quicker = kind == METHOD or self.sweep["facts"]["shares_svd"]
            most = _SLOW_DRAWS if is_quicker else _SLOWEST_DRAWS
        draws = range(self.sweep["draws"])[:most]
        level = {axis: value for axis, value in self._values.items() if axis == "delta"}
        (solver,) = solvers_for(self.sweep, self.case, [task])
        for experiments, _ in trials(solver, draws, [level]):
            yield solver, experiments

    def answers(
        self, criterion: str, places: Places, factor: float = 1.0, most: int | None = None
    ) -> Iterator[Answer]:
        """Yield the criterion's answer for each batch of draws, with α multiplied by `factor`."""
        task = Task(criterion, self._values, factor)
        for solver, experiments in self._trials(task, most):
            yield solver.solve(experiments, task, [places])

    def stacked(self, values: Sequence[Array]) -> Array:
        """Join the answers' values along the draws, keeping only a recording's shown frame."""
        frame = self.case.shown_frame
        if frame is None:
            return np.concatenate(values)
        return np.concatenate([frames[[frame]] for frames in values])

    def systems(self, most: int | None = None) -> Iterator[System]:
        """Yield the Tikhonov systems, which have one right-hand side for each draw.

        The criterion `evidence` only serves to select a solver with fixed sources.
        """
        for solver, experiments in self._trials(Task("evidence", self._values), most):
            assert isinstance(solver, WithSources)
            yield solver.system(experiments, self._values)

    def exact_system(self) -> System:
        """Return the Tikhonov system for data without noise."""
        (solver,) = solvers_for(self.sweep, self.case, [Task("evidence", self._values)])
        assert isinstance(solver, WithSources)
        return solver.system(self.case.reference(), self._values)


def solve_cell(sweep: Sweep, figure: Figure, path: str) -> None:
    """Solve a figure's cell, and write the figure's numbers to the NetCDF file at `path`."""
    cell = Cell(sweep, figure)
    with np.errstate(all="ignore"):
        module = import_module(f".{figure['kind']}", __package__)
        variables = module.numbers(cell)
    with create(path, "One cell of a study", {**sweep, "figure": figure}) as file:
        if cell.case.shown_frame is not None:
            file.frame = f"frame {cell.case.shown_frame + 1} of {sweep['facts']['frames']}"
        for name, (dims, values) in {"quantile": (("quantile",), QUANTILES), **variables}.items():
            _store(file, name, dims, np.asarray(values))


def _store(file: Any, name: str, dims: tuple[str, ...], values: Array) -> None:
    """Write one variable to the NetCDF file, with any dimensions that the file still lacks."""
    for dim, length in zip(dims, values.shape, strict=True):
        if dim not in file.dimensions:
            file.createDimension(dim, length)
    kind: Any = values.dtype
    if values.dtype.kind == "U":
        kind = str
    elif values.dtype == bool:  # NetCDF has no booleans
        kind = "i1"
    variable = file.createVariable(name, kind, dims)
    variable.long_name = name.replace("_", " ")
    if values.dtype == bool:
        variable.setncattr("dtype", "bool")  # as xarray marks them
    variable[...] = values.astype(object if kind is str else kind)
