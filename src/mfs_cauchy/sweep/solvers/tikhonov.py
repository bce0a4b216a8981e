"""The paper's recipe one draw at a time, where each has a matrix of its own.

That is so for a measurement, under tolerances, and with a table against u.
"""

from collections.abc import Sequence
from functools import cached_property

from ...config.records import Cell
from ...geometry.places import Places
from ...reconstruction.factorizations import Factorizations
from ...reconstruction.recipe.choices import Recipe
from ...reconstruction.recipe.system import System
from ..cases.case import Experiments
from .as_solve import FieldAnswer
from .solver import Task
from .with_sources import WithSources, sources_at


class Tikhonov(WithSources):
    @cached_property
    def _shared(self) -> Factorizations:
        return Factorizations()

    def solve(self, experiments: Experiments, task: Task, places: Sequence[Places]) -> FieldAnswer:
        experiment = experiments.experiment(zeros_are_exact=False)
        sources = sources_at(self.case, task.cell)
        rule = self.rule(experiments, task)
        recipe = Recipe(sources, rule, experiments.noise_std(experiment))
        return FieldAnswer(experiment, recipe, self._shared)

    def system(self, experiments: Experiments, cell: Cell) -> System:
        """It is linearized about the solution of `evidence`, whose α hardly ever runs away."""
        answer = self.solve(experiments, Task("evidence", cell), [])
        return answer.system(self.case.shown_frame or 0)
