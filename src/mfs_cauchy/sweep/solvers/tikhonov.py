"""This solver applies Tikhonov MFS, the paper's method, to one draw of a study at a time.

It solves min ‖Aw − b‖² + α²‖w‖² for the weights w of fixed sources, as `mfs-cauchy solve` would. It
is used where the matrix A differs from draw to draw: for a measurement, for uncertain parameters,
and where a table makes the problem nonlinear in u. Otherwise `SharedSvd` takes its place.
"""

from collections.abc import Sequence
from functools import cached_property

from ...config.records import Cell
from ...geometry.places import Places
from ...reconstruction.factorizations import Factorizations
from ...reconstruction.tikhonov.settings import TikhonovSettings
from ...reconstruction.tikhonov.system import System
from ..cases.case import Experiments
from .as_solve import FieldAnswer
from .solver import Task
from .with_sources import WithSources, sources_at


class Tikhonov(WithSources):
    """This solver takes the sources from a task's cell, and the rule for α from its criterion."""

    @cached_property
    def _shared(self) -> Factorizations:
        """This cache lets a solve reuse the factorizations of earlier ones."""
        return Factorizations()

    def solve(self, experiments: Experiments, task: Task, places: Sequence[Places]) -> FieldAnswer:
        experiment = experiments.experiment(zeros_are_exact=False)
        sources = sources_at(self.case, task.cell)
        rule = self.rule(experiments, task)
        tikhonov = TikhonovSettings(sources, rule, experiments.noise_std(experiment))
        return FieldAnswer(experiment, tikhonov, self._shared)

    def system(self, experiments: Experiments, cell: Cell) -> System:
        """Return the Tikhonov problem of the shown frame, linearized about a solution.

        That solution is the one by the criterion `evidence`, whose α hardly ever runs away.
        """
        answer = self.solve(experiments, Task("evidence", cell), [])
        return answer.system(self.case.shown_frame or 0)
