"""This module defines what a solver gives to the loop over draws."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...config.dependence import is_iterated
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
        shared = {STEPS: None} if is_iterated(sweep, task.criterion) else {}
        by_run.setdefault(repr(task._replace(cell={**task.cell, **shared})), []).append(task)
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
