"""This module solves one chunk of a study, in bounded memory for any number of draws and cells.

A study runs over a grid of axes, such as the noise level δ and the number of sources N. A cell has
one value of each axis, and a draw is one sample of the noise. A chunk is a block of the grid with a
range of draws, and the workflow calls `solve_chunk` for each. The loops are, from the outside:

    case      the problem or measurement, at one value of each axis that sets its data
    solver    which holds the factorizations that some tasks share
    batch     of draws, and then its noise levels; each pair is one `Experiments`
    task      a criterion, rule or method with its settings; the criterion None means a fixed α

Each task's answer is scored by the case, and the scores go to the chunk's NetCDF file.
"""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import product
from pathlib import Path

import numpy as np

from ..arrays import spans
from ..config.dependence import errors_of, problem_axes, solver_axes, solvers_of
from ..config.names import LAYOUT_AXES, cells, describe
from ..config.records import Cell, Sweep
from ..regularization.search import Status
from ..scoring.errors import ERRORS, Error
from ..scoring.user_errors import user_error
from ..user_code import UserCodeError, UserFunction
from .cases import case_of
from .cases.case import Case, Experiments
from .progress import Progress, without_steps
from .solvers import solvers_for
from .solvers.solver import Solver, Task, runs
from .solvers.with_sources import WithSources, sources_at
from .stopwatch import Stopwatch
from .store import Store, create

_log = logging.getLogger(__name__)


def solve_chunk(chunk: Sweep, path: str | Path) -> None:
    """Solve every case of the chunk, and write the results to the NetCDF file at `path`."""
    with create(path, "One chunk of a study", chunk) as file, np.errstate(all="ignore"):
        store = Store(file, chunk)
        progress = Progress(chunk)
        for _, cell in cells(chunk["grid"], problem_axes(chunk)):
            with _logging_failure(cell), without_steps():
                _solve_case(chunk, cell, store, progress)
        store.finish()


def trials(
    solver: Solver, draws: range, levels: Sequence[Cell]
) -> Iterator[tuple[Experiments, Task]]:
    """Yield each of a solver's tasks with each batch of its case's draws, at each noise level.

    This is the one loop over draws, for a study's chunks and for its figures.
    """
    batch_size = min(solver.batch, solver.case.batch)
    for batch in spans(len(draws), batch_size):
        for experiments in solver.case.experiments(draws[batch], levels):
            for task in solver.tasks:
                yield experiments, task


def _solve_case(chunk: Sweep, cell: Cell, store: Store, progress: Progress) -> None:
    """Solve all of one case's tasks, draws and noise levels, and store the results."""
    case = case_of(chunk, cell)
    store.put(cell, **case.constants())
    draws = range(chunk["first_draw"], chunk["first_draw"] + chunk["draws"])
    levels: list[Cell] = [level for _, level in cells(chunk["grid"], ["delta"])]
    for solver, solver_levels in _solvers(chunk, case, _tasks(chunk, cell), levels):
        stopwatch = Stopwatch(solver)
        for experiments, task in trials(solver, draws, solver_levels):
            with _logging_failure({**task.cell, **experiments.level}):
                _solve_and_score(stopwatch, experiments, task, store)
            progress.advance(len(experiments.draws))
        if solver_levels[0] == levels[0]:  # condition numbers do not depend on δ
            _store_condition_numbers(solver, case, store)
        for task, seconds in stopwatch.seconds_per_draw():
            place = {**task.cell, **solver_levels[0], "criterion": task.criterion}
            store.put(place, seconds=seconds)
    store.notes.add(*case.notes())


def _solvers(
    chunk: Sweep, case: Case, tasks: list[Task], levels: list[Cell]
) -> Iterator[tuple[Solver, list[Cell]]]:
    """Yield each solver with the noise levels that it is to solve.

    A timed task gets a new solver at each level, so that it shares no work with others.
    """
    timed = [task for task in tasks if chunk["timed"] and task.criterion is not None]
    untimed = [task for task in tasks if not chunk["timed"] or task.criterion is None]
    for solver in solvers_for(chunk, case, untimed):
        yield solver, levels
    for run, level in product(runs(chunk, timed), levels):
        for solver in solvers_for(chunk, case, run):
            yield solver, [level]


def _tasks(chunk: Sweep, cell: Cell) -> list[Task]:
    """Return a case's tasks, sorted by layout, since those of one layout share a factorization."""
    tasks = [
        Task(criterion, {**cell, **solver_cell})
        for criterion in solvers_of(chunk)
        for _, solver_cell in cells(chunk["grid"], solver_axes(chunk, criterion))
    ]
    return sorted(tasks, key=lambda task: [task.cell.get(axis, 0) for axis in LAYOUT_AXES])


def _errors(sweep: Sweep, criterion: str | None, cell: Cell) -> dict[str, Error]:
    """Return the built-in and users' error measures that are stored for a criterion, by name."""
    errors = {}
    for name in errors_of(sweep, criterion):
        entry = sweep["own_errors"].get(name)
        if entry is None:
            errors[name] = ERRORS[name]
            continue
        function = UserFunction("error", entry["reference"], entry["folder"])
        errors[name] = user_error(function, {axis: cell[axis] for axis in entry["axes"]})
    return errors


def _solve_and_score(
    stopwatch: Stopwatch, experiments: Experiments, task: Task, store: Store
) -> None:
    """Solve one task on a batch of draws, and store its errors, status and further results.

    A draw whose `error` is not finite has failed, and all its errors are stored as NaN.
    """
    case = stopwatch.solver.case
    sweep = stopwatch.solver.sweep
    errors = _errors(sweep, task.criterion, {**task.cell, **experiments.level})
    answer = stopwatch.solve(experiments, task, case.places(experiments, errors))
    scores = case.scores(answer, experiments, errors)
    numbers = {name: experiments.per_draw(values) for name, values in answer.numbers().items()}
    store.notes.count(task.criterion, answer.warnings(scores))

    has_failed = ~np.isfinite(scores["error"])
    for name in sorted(errors.keys() & sweep["own_errors"]):
        count = int(np.sum(np.isnan(scores[name]) & ~has_failed))
        if count:
            warning = f"the error {name} is NaN, and counts as the worst"
            store.notes.count(task.criterion, {warning: count})
    scores = {name: np.where(has_failed, np.nan, values) for name, values in scores.items()}

    place = {**task.cell, **experiments.level, "draw": experiments.draws}
    if task.criterion is None:
        store.put(place, error_at_alpha=scores["error"], **numbers)
        return
    for name in numbers:
        store.add_returned(name, task.criterion)
    status = np.where(has_failed, Status.FAILED, answer.status())
    store.put({**place, "criterion": task.criterion}, status=status, **scores, **numbers)


def _store_condition_numbers(solver: Solver, case: Case, store: Store) -> None:
    """Store the condition numbers of each layout of fixed sources, for the unperturbed data."""
    if not isinstance(solver, WithSources):
        return
    reference = case.reference()
    cell_of_layout = {sources_at(case, task.cell): task.cell for task in solver.tasks}
    for cell in cell_of_layout.values():
        with _logging_failure(cell):
            store.put(cell, **solver.system(reference, cell).condition_numbers())


@contextmanager
def _logging_failure(cell: Cell) -> Iterator[None]:
    """Log a failure in this cell and go on, so that it keeps its NaN and the status `failed`.

    Faults of the machine and of users' code still end the job.
    """
    try:
        yield
    except UserCodeError as error:
        error.cell = error.cell or describe(cell)
        raise
    except (MemoryError, OSError, RuntimeError):  # netCDF4 raises the last
        raise
    except Exception as error:
        _log.warning("the solve failed at %s: %r", describe(cell), error)
