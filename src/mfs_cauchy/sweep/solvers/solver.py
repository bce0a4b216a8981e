"""What the loop over draws asks of a solver."""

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
    """One way to solve each draw."""

    criterion: str | None
    """None stands for the cell's α."""
    cell: Cell
    """The values of all axes that it depends on, but for δ."""
    factor: float = 1.0
    """On the α that the criterion chooses."""


def runs(sweep: Sweep, tasks: Sequence[Task]) -> list[list[Task]]:
    """Divide tasks into single ones, and the steps of each iteration in ascending order."""
    found: dict[str, list[Task]] = {}
    for task in tasks:
        shared = {STEPS: None} if is_iterated(sweep, task.criterion) else {}
        found.setdefault(repr(task._replace(cell={**task.cell, **shared})), []).append(task)
    return [sorted(run, key=lambda task: task.cell.get(STEPS, 0)) for run in found.values()]


class Solver(ABC):
    """It does some tasks on the draws of one case.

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
