"""A solver turns experiments into answers. `config/solvers.py` lists the kinds."""

from collections.abc import Iterator, Sequence
from importlib import import_module

from ...config.records import Sweep
from ...config.solvers import Kind, kind_of
from ..cases.case import Case
from .solver import Solver, Task


def solvers_for(sweep: Sweep, case: Case, tasks: Sequence[Task]) -> Iterator[Solver]:
    """Yield solvers that do these tasks between them, one at a time to bound the memory."""
    by_kind: dict[Kind, list[Task]] = {}
    for task in tasks:
        by_kind.setdefault(kind_of(sweep, task.criterion), []).append(task)
    for kind, tasks_of_kind in by_kind.items():
        solver: type[Solver] = getattr(import_module(f".{kind.module}", __name__), kind.name)
        for group in solver.groups(case, tasks_of_kind):
            yield solver(sweep, case, group)
