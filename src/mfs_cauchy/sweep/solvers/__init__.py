"""A solver turns a batch of a case's data into an `Answer`, the reconstructed fields.

`sweep/solve.py` and the figures of one cell get their solvers from `solvers_for`. A task names a
criterion, with its values of the study's axes. `config/solvers.py` says which kind of solver serves
each criterion, and a kind's module is imported only when a task needs it.
"""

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
        kind = kind_of(sweep, task.criterion)
        by_kind.setdefault(kind, []).append(task)
    for kind, tasks_of_kind in by_kind.items():
        module = import_module(f".{kind.module}", __name__)
        solver_class: type[Solver] = getattr(module, kind.name)
        for group in solver_class.groups(case, tasks_of_kind):
            yield solver_class(sweep, case, group)
