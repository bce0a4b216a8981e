"""This module measures the processor time per draw, in a study that is timed.

`sweep/solve.py` makes every solve through a `Stopwatch`, which merely passes the call on if the
study is not timed. A task is one criterion or user's method with its settings, and a draw is one
sample of the noise.
"""

import resource
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache

from ..config.solvers import METHOD, kind_of
from ..experiment.experiment import Experiment
from ..geometry.places import Places
from ..scoring.answer import Answer
from .cases.case import Case, Experiments
from .solvers.solver import Solver, Task

_warmed_up: set[type[Solver]] = set()
"""These classes of solver have run once in this process, and so have done their imports."""


def processor_time() -> float:
    """Return the processor seconds of all threads, and of the programs that a method has run."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


class Stopwatch:
    """A stopwatch times a solver that has one task, or the steps of one iterative method.

    A task's time runs from the data to u on the boundary, and a step's time includes the earlier
    steps. The time is divided equally among the draws, so each bears its share of the set-up.
    """

    def __init__(self, solver: Solver) -> None:
        self.solver = solver
        criterion = solver.tasks[0].criterion
        self._is_on = solver.sweep["timed"] and criterion is not None
        self._is_built_in = kind_of(solver.sweep, criterion) != METHOD
        self._seconds = [0.0] * len(solver.tasks)

    def solve(self, experiments: Experiments, task: Task, places: Sequence[Places]) -> Answer:
        """Return the solver's answer. If the task is timed, add the time taken to its total."""
        solver = self.solver
        if not self._is_on:
            return solver.solve(experiments, task, places)
        if self._is_built_in:
            self._warm_up(experiments, task, places)
        start = processor_time()
        try:
            answer = solver.solve(experiments, task, places)
            answer.u(solver.case.boundary)
        finally:
            self._seconds[solver.tasks.index(task)] += processor_time() - start
        return answer

    def _warm_up(self, experiments: Experiments, task: Task, places: Sequence[Places]) -> None:
        """Run a spare solver of this class once in the process, so that imports are not timed."""
        solver_class = type(self.solver)
        if solver_class in _warmed_up:
            return
        _warmed_up.add(solver_class)
        with suppress(ValueError):
            spare = solver_class(self.solver.sweep, self.solver.case, [task])
            spare.solve(experiments, task, places)

    def seconds_per_draw(self) -> Iterator[tuple[Task, float]]:
        """Yield each timed task with its processor seconds per draw."""
        if not self._is_on:
            return
        total = _mixed_problem_seconds(self.solver.case) if self._is_built_in else 0.0
        for task, seconds in zip(self.solver.tasks, self._seconds, strict=True):
            total += seconds
            yield task, total / self.solver.sweep["draws"]


@lru_cache(maxsize=1)
def _mixed_problem_seconds(case: Case) -> float:
    """Return the seconds to build the known conditions into the basis, which a case does once."""
    if not case.body.is_constrained:
        return 0.0
    reference = case.reference()
    start = processor_time()
    experiment = Experiment(reference.body, reference.data(), trusted=True, zeros_are_exact=False)
    _ = experiment.space  # reading it builds it
    return processor_time() - start
