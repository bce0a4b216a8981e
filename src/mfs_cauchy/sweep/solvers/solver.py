"""This module defines the interface of a study's solvers, which the loop in `sweep/solve.py` calls.

A `Case` is a simulated problem or a measurement. It gives its draws (samples of the noise) in
batches, each of which is an `Experiments`. A solver turns a batch and a `Task` into an `Answer`,
the reconstructed fields. A `Sweep` is the study's checked config, and a cell maps axes to values.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...config.dependence import is_generator_method
from ...config.names import STEPS
from ...config.records import Cell, Sweep
from ...geometry.places import Places
from ...scoring.answer import Answer
from ..cases.case import Case, Experiments


class Task(NamedTuple):
    """A task is one way to solve each draw: a criterion, rule or method, with its parameters."""

    criterion: str | None
    """This names the criterion, rule or method. None means the fixed α of the cell."""
    cell: Cell
    """This has the values of all axes that the task depends on, except δ."""
    factor: float = 1.0
    """This factor multiplies the α that the criterion chooses."""


def runs(sweep: Sweep, tasks: Sequence[Task]) -> list[list[Task]]:
    """Group the tasks into runs: one task, or an iterative method's steps in ascending order."""
    by_run: dict[str, list[Task]] = {}
    for task in tasks:
        cell = dict(task.cell)
        if is_generator_method(sweep, task.criterion):
            cell[STEPS] = None  # so that all its steps have one key
        key = repr(task._replace(cell=cell))
        by_run.setdefault(key, []).append(task)
    return [sorted(run, key=lambda task: task.cell.get(STEPS, 0)) for run in by_run.values()]


class Solver(ABC):
    """A solver carries out a list of tasks on the draws of one case.

    Attributes:
        batch: the most draws that it takes at once.
    """

    batch = 1

    def __init__(self, sweep: Sweep, case: Case, tasks: list[Task]) -> None:
        self.sweep = sweep
        self.case = case
        self.tasks = tasks

    @classmethod
    def groups(cls, case: Case, tasks: list[Task]) -> Iterator[list[Task]]:
        """Divide the tasks among solvers that each fit in memory."""
        yield tasks

    @abstractmethod
    def solve(self, experiments: Experiments, task: Task, places: Sequence[Places]) -> Answer:
        """Return an answer that has values at least at these places."""
