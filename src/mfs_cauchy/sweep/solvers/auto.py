"""This solver runs `auto` on one draw at a time."""

from collections.abc import Sequence
from functools import cached_property

from ...geometry.places import Places
from ...reconstruction.factorizations import Factorizations
from ...scoring.answer import Answer
from ..cases.case import Experiments
from .as_solve import FieldAnswer
from .solver import Solver, Task


class Auto(Solver):
    @cached_property
    def _shared(self) -> Factorizations:
        return Factorizations()

    def solve(self, experiments: Experiments, task: Task, places: Sequence[Places]) -> Answer:
        return FieldAnswer(experiments.experiment(zeros_are_exact=True), None, self._shared)
