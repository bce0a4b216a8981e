"""This module measures the processor time per draw, in a study that is timed."""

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
        if self._is_built_in and type(solver) not in _warmed_up:  # so as not to time imports
            _warmed_up.add(type(solver))
            with suppress(ValueError):
                type(solver)(solver.sweep, solver.case, [task]).solve(experiments, task, places)
        start = processor_time()
        try:
            answer = solver.solve(experiments, task, places)
            answer.u(solver.case.boundary)
        finally:
            self._seconds[solver.tasks.index(task)] += processor_time() - start
        return answer

    def seconds_a_draw(self) -> Iterator[tuple[Task, float]]:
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
    _ = Experiment(reference.body, reference.data(), trusted=True, zeros_are_exact=False).space
    return processor_time() - start
