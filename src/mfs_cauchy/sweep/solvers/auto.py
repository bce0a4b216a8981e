"""This solver serves a study's criterion `auto`, one draw at a time.

`auto` is the Bayesian reconstruction that `mfs-cauchy solve` runs by default. It places its sources
and estimates the noise itself, so a task has no settings for it.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache

from ...body.body import Body
from ...geometry.places import Places
from ...reconstruction.factorizations import Factorizations
from ...scoring.answer import Answer
from ..cases.case import Experiments
from .as_solve import FieldAnswer
from .solver import Solver, Task


@lru_cache(maxsize=1)
def _factorizations_on(body: Body) -> Factorizations:
    """Return the same cache for consecutive cases on one body.

    Cases that differ only in their noise then share a set-up. The cache empties itself if the
    sensors change.
    """
    return Factorizations()


class Auto(Solver):
    """This solver runs `auto`, which takes a stretch of fluxes of exactly 0 as insulated."""

    @cached_property
    def _shared(self) -> Factorizations:
        """This cache lets a draw reuse the factorizations of earlier draws.

        A timed solver starts with an empty one, since its seconds include its set-up.
        """
        return Factorizations() if self.sweep["timed"] else _factorizations_on(self.case.body)

    def solve(self, experiments: Experiments, task: Task, places: Sequence[Places]) -> Answer:
        experiment = experiments.experiment(zeros_are_exact=True)
        return FieldAnswer(experiment, tikhonov=None, shared=self._shared)
