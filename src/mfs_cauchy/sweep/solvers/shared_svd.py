"""This solver regularizes many draws at once, from one SVD for each layout of sources.

It serves a simulated study whose draws (samples of the noise) all have the same matrix, and the
sweep's speed rests on it. A layout is one choice of the sources' number N and distance R.

The method is Tikhonov MFS, min ‖Aw − b‖² + α²‖w‖² with A = UΣVᵀ. For b = exact + δ · noise,

    β = Uᵀb = Uᵀexact + δ Uᵀnoise,
    ‖b − Uβ‖² = ‖rest‖² + 2δ restᵀnoise + δ² ‖noise − UUᵀnoise‖²,

where rest = exact − UUᵀexact. So the noise is projected once for all δ. It is projected for all
layouts in one matrix product, since a narrow product runs at half the speed. Rounding then cannot
depend on which draws a chunk has, either.

A `RegularizationPath` holds `beta` = β and `outside` = ‖b − Uβ‖², from which the solutions for all
α follow. Under known boundary conditions it also has an intercept, which is one further unknown
that is not penalized. A `System` is such a path together with its layout.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...arrays import Array, spans
from ...config.records import Cell, Sweep
from ...geometry.places import Places
from ...reconstruction.tikhonov.layout import FixedLayout
from ...reconstruction.tikhonov.settings import SourceLayout
from ...reconstruction.tikhonov.system import Regularized, System
from ...regularization.path import RegularizationPath
from ...scoring.answer import Answer
from ..cases.case import Case, Experiments
from ..cases.noise import Errors
from ..cases.simulated import NoisyDraws, Simulated
from ..costs import SHARED_ENTRIES, SLAB_ENTRIES
from .solver import Task
from .with_sources import Combinations, WithSources, sources_at

_MOST_DRAWS = 4096
"""A batch has at most this many draws."""
_SPARE_ROWS = 1000
"""A layout's memory is estimated with this many rows besides the data and the boundary's nodes."""


class _Projected(NamedTuple):
    """A `_Projected` holds what one layout needs of (draws, rows) noise, whatever δ is."""

    path: RegularizationPath
    """This is the path of the noise alone, which has Uᵀnoise and ‖noise − UUᵀnoise‖²."""
    overlap: Array
    """This is restᵀnoise, (draws,), where rest is the exact data's part outside A's range."""


class _Factorized:
    """A `_Factorized` holds one layout's SVD, and the exact data split into Uᵀexact and `rest`.

    The data of the particular solution and of the intercept are subtracted first.
    """

    def __init__(self, case: Simulated, sources: SourceLayout) -> None:
        experiment = case.typical
        space = experiment.space
        observations = experiment.observations.select(experiment.used)
        self.layout = FixedLayout(space, sources.basis(space), observations)
        U = self.layout.svd.U

        readings = case.exact[case.rows_used(experiment)]
        particular = observations.data_of(space.particular).T  # (1, rows), like a single draw
        remainders, intercepts = self.layout.without_intercept(readings - particular)
        exact = remainders[0]
        self._intercept = intercepts[0]

        self._beta = exact @ U
        rest = exact - U @ self._beta
        self.rest = rest - U @ (rest @ U)  # a second projection removes the first one's rounding
        if U.shape[0] == U.shape[1]:  # a square U spans all data
            self.rest *= 0

    def project(self, noise: Array) -> _Projected:
        """Project (draws, rows) noise for this layout alone."""
        return _Projected(self.layout.project(noise), noise @ self.rest)

    def path(self, delta: float, projected: _Projected) -> RegularizationPath:
        """Return the regularization path for b = exact + δ · noise."""
        noise = projected.path
        beta = self._beta + delta * noise.beta
        outside = self.rest @ self.rest + delta * (2 * projected.overlap + delta * noise.outside)
        outside = np.abs(outside)  # rounding can make it negative
        intercept = None
        if noise.intercept is not None:
            intercept = self._intercept + delta * noise.intercept
        return RegularizationPath(self.layout.svd, beta, outside, noise.rows, intercept=intercept)


class _Slab:
    """A slab is a (draws, rows) array of noise, with its projection for each layout.

    Attributes:
        norms: each draw's ‖noise‖.
    """

    def __init__(self, noise: Array, layouts: dict[SourceLayout, _Factorized]) -> None:
        squared_norms = np.einsum("ij,ij->i", noise, noise)
        self.norms = np.sqrt(squared_norms)
        self._noise = noise
        self._projected: dict[SourceLayout, _Projected] = {}
        # A layout with an intercept must subtract it first, so it projects the noise separately.
        without_intercept = {
            sources: factorized
            for sources, factorized in layouts.items()
            if not factorized.layout.has_intercept
        }
        if without_intercept:
            self._project_together(without_intercept, squared_norms)

    def _project_together(
        self, layouts: dict[SourceLayout, _Factorized], squared_norms: Array
    ) -> None:
        """Project the noise for all these layouts by one product, noise · [rest₁ U₁ rest₂ U₂ …]."""
        columns = []
        for factorized in layouts.values():
            columns.append(factorized.rest)
            columns.append(factorized.layout.svd.U)
        product = self._noise @ np.column_stack(columns)

        start = 0
        for sources, factorized in layouts.items():
            svd = factorized.layout.svd
            stop = start + 1 + len(svd.sigma)
            overlap = product[:, start]
            beta = product[:, start + 1 : stop]
            path = svd.path(self._noise, beta, squared_norms)
            self._projected[sources] = _Projected(path, overlap)
            start = stop

    def projected(self, sources: SourceLayout, factorized: _Factorized) -> _Projected:
        """Return the noise's projection for one layout, which is computed only once."""
        if sources not in self._projected:
            self._projected[sources] = factorized.project(self._noise)
        return self._projected[sources]


class SharedSvd(WithSources):
    """This solver applies Tikhonov's method to a simulated case whose draws share one matrix."""

    def __init__(self, sweep: Sweep, case: Case, tasks: list[Task]) -> None:
        super().__init__(sweep, case, tasks)
        assert isinstance(case, Simulated)
        self._case = case
        self._sources = list(dict.fromkeys(sources_at(case, task.cell) for task in tasks))
        columns = case.body.equation.columns * sum(sources.N for sources in self._sources)
        self.batch = min(_MOST_DRAWS, SLAB_ENTRIES // columns)
        # Consecutive tasks mostly need the same slab and the same system, so the latest of each is
        # kept, with what it was made from.
        self._slab: _Slab | None = None
        self._slab_key: Errors | Experiments | None = None
        self._system: System | None = None
        self._system_key: tuple[Experiments, SourceLayout] | None = None

    @classmethod
    def groups(cls, case: Case, tasks: list[Task]) -> Iterator[list[Task]]:
        """Divide the tasks into groups of layouts whose factorizations fit in memory together."""
        by_layout = [
            list(layout_tasks)
            for _, layout_tasks in groupby(tasks, lambda task: sources_at(case, task.cell))
        ]
        columns = case.body.equation.columns * max(task.cell["N"] for task in tasks)
        rows = case.sensors.measures.sum() + len(case.nodes.points) + _SPARE_ROWS
        layouts_per_group = int(SHARED_ENTRIES // (rows * columns))
        for group in spans(len(by_layout), layouts_per_group):
            yield [task for layout_tasks in by_layout[group] for task in layout_tasks]

    @cached_property
    def _layouts(self) -> dict[SourceLayout, _Factorized]:
        """This maps each layout of sources to its factorization.

        A layout that cannot be factorized is left out, so that only its own tasks fail.
        """
        layouts = {}
        for sources in self._sources:
            with suppress(ValueError):
                layouts[sources] = _Factorized(self._case, sources)
        return layouts

    def system(self, experiments: Experiments, cell: Cell) -> System:
        assert isinstance(experiments, NoisyDraws)
        sources = sources_at(self.case, cell)
        key = (experiments, sources)
        if self._system is not None and self._system_key == key:
            return self._system

        factorized = self._layouts.get(sources)
        if factorized is None:  # if it could not be factorized before, this raises the reason
            factorized = _Factorized(self._case, sources)
        delta, slab = self._slab_of(experiments)
        path = factorized.path(delta, slab.projected(sources, factorized))
        path.noise_norm = delta * slab.norms
        particular = self._case.typical.space.particular
        self._system = System(factorized.layout, path, self.case.body, particular)
        self._system_key = key
        return self._system

    def _slab_of(self, draws: NoisyDraws) -> tuple[float, _Slab]:
        """Return a factor and a slab whose product is the errors of these draws.

        The factor is δ, so that one slab serves all noise levels. Errors due to misplaced sensors
        do not scale with δ, so with those the factor is 1 and each level has a separate slab.
        """
        scales_with_delta = draws.errors.misplaced is None
        key = draws.errors if scales_with_delta else draws
        if self._slab is None or self._slab_key is not key:
            self._free_slab()
            noise = draws.errors.unit if scales_with_delta else draws.noise
            used = self._case.rows_used(self._case.typical)
            if not used.all():
                noise = noise[:, used]
            self._slab = _Slab(noise, self._layouts)
            self._slab_key = key
        factor = draws.level["delta"] if scales_with_delta else 1.0
        return factor, self._slab

    def _free_slab(self) -> None:
        """Drop the slab and all that refers to its noise, to make room for the next."""
        self._slab = None
        self._slab_key = None
        self._system = None
        self._system_key = None

    def solve(self, experiments: Experiments, task: Task, places: Sequence[Places]) -> Answer:
        system = self.system(experiments, task.cell)
        regularize = self.rule(experiments, task)
        return _Solutions(system, regularize(system), is_alpha_given=task.criterion is None)


class _Solutions(Combinations):
    """These are the regularized solutions of a batch of draws, with their α and status."""

    def __init__(self, system: System, solved: Regularized, is_alpha_given: bool) -> None:
        super().__init__(system, solved.coordinates)
        self._solved = solved
        self._is_alpha_given = is_alpha_given

    def status(self) -> Array:
        return self.system.status(self._solved)

    def numbers(self) -> dict[str, Array]:
        """Return the chosen α, or the residual and solution norms if α was given."""
        alpha = self._solved.alpha
        return self.system.norms(alpha) if self._is_alpha_given else {"alpha_chosen": alpha}
