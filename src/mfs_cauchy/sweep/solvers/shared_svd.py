"""This solver regularizes many draws at once, from one SVD for each layout of sources.

It is the paper's method, min ‖Aw − b‖² + α²‖w‖² with A = UΣVᵀ. For b = exact + δ · noise,

    β = Uᵀb = Uᵀexact + δ Uᵀnoise,
    ‖b − Uβ‖² = ‖rest‖² + 2δ restᵀnoise + δ² ‖noise − UUᵀnoise‖²,

where rest = exact − UUᵀexact. So the noise is projected once for all δ. It is projected for all
layouts in one matrix product, since a narrow product runs at half the speed. Rounding then cannot
depend on which draws a chunk has, either.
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


class _Projected(NamedTuple):
    """This is the projection of (draws, rows) noise for one layout."""

    path: RegularizationPath
    overlap: Array
    """This is restᵀnoise, (draws,), where rest is the exact data's part outside A's range."""


class _Factorized:
    """This holds one layout's SVD, and the exact data split into Uᵀexact and the `rest`.

    The particular solution and the level (the unpenalized intercept) are subtracted first.
    """

    def __init__(self, case: Simulated, sources: SourceLayout) -> None:
        experiment = case.typical
        space = experiment.space
        rows = experiment.observations.select(experiment.used)
        self.layout = FixedLayout(space, sources.basis(space), rows)
        U = self.layout.svd.U
        exact = case.exact[case.rows_used(experiment)] - rows.data_of(space.particular).T
        (data,), (self._intercept,) = self.layout.without_intercept(exact)
        self._beta = data @ U
        rest = data - U @ self._beta
        self.rest = (rest - U @ (rest @ U)) * (U.shape[0] > U.shape[1])

    def project(self, noise: Array) -> _Projected:
        return _Projected(self.layout.project(noise), noise @ self.rest)

    def path(self, factor: float, projected: _Projected) -> RegularizationPath:
        """Return the regularization path for b = exact + factor · noise."""
        noise, overlap = projected
        beta = self._beta + factor * noise.beta
        outside = self.rest @ self.rest + factor * (2 * overlap + factor * noise.outside)
        intercept = None if noise.intercept is None else self._intercept + factor * noise.intercept
        return RegularizationPath(
            self.layout.svd, beta, np.abs(outside), noise.rows, intercept=intercept
        )


class _Slab:
    """A slab is a (draws, rows) array of noise, with its projection for each layout."""

    def __init__(self, noise: Array, layouts: dict[SourceLayout, _Factorized]) -> None:
        squared_norms = np.einsum("ij,ij->i", noise, noise)
        self.norms = np.sqrt(squared_norms)
        self._noise = noise
        self._projected = {}
        # A layout with a free level must subtract it first, so it projects the noise separately.
        plain = {
            sources: factorized
            for sources, factorized in layouts.items()
            if not factorized.layout.has_intercept
        }
        if plain:
            columns = [
                block
                for factorized in plain.values()
                for block in (factorized.rest, factorized.layout.svd.U)
            ]
            product = noise @ np.column_stack(columns)
        for sources, factorized in plain.items():
            svd = factorized.layout.svd
            overlap, beta, product = np.split(product, [1, 1 + len(svd.sigma)], axis=1)
            path = svd.path(noise, beta, squared_norms)
            self._projected[sources] = _Projected(path, overlap[:, 0])

    def projected(self, sources: SourceLayout, factorized: _Factorized) -> _Projected:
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
        self._slab: tuple[Errors | Experiments, _Slab] | None = None
        self._system: tuple[Experiments, SourceLayout, System] | None = None

    @classmethod
    def groups(cls, case: Case, tasks: list[Task]) -> Iterator[list[Task]]:
        """Divide the tasks into groups of layouts whose factorizations fit in memory together."""
        by_layout = [
            list(layout_tasks)
            for _, layout_tasks in groupby(tasks, lambda x: sources_at(case, x.cell))
        ]
        columns = case.body.equation.columns * max(task.cell["N"] for task in tasks)
        entries = (case.sensors.measures.sum() + len(case.nodes.points) + 1000) * columns
        for group in spans(len(by_layout), int(SHARED_ENTRIES // entries)):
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
        if self._system is None or self._system[:2] != (experiments, sources):
            factorized = self._layouts.get(sources) or _Factorized(self._case, sources)
            factor, slab = self._slab_of(experiments)
            path = factorized.path(factor, slab.projected(sources, factorized))
            path.noise_norm = factor * slab.norms
            system = System(
                factorized.layout, path, self.case.body, self._case.typical.space.particular
            )
            self._system = (experiments, sources, system)
        return self._system[2]

    def _slab_of(self, draws: NoisyDraws) -> tuple[float, _Slab]:
        """Return a factor and a slab whose product is the errors of these draws.

        The factor is δ, so that one slab serves all noise levels. Errors due to misplaced sensors
        do not scale with δ, so with those the factor is 1 and each level has its own slab.
        """
        scales = draws.errors.misplaced is None
        owner = draws.errors if scales else draws
        if self._slab is None or self._slab[0] is not owner:
            self._slab = self._system = None  # to free them first
            noise = draws.errors.unit if scales else draws.noise
            used = self._case.rows_used(self._case.typical)
            self._slab = (owner, _Slab(noise if used.all() else noise[:, used], self._layouts))
        return draws.level["delta"] if scales else 1.0, self._slab[1]

    def solve(self, experiments: Experiments, task: Task, places: Sequence[Places]) -> Answer:
        system = self.system(experiments, task.cell)
        return _Solutions(system, self.rule(experiments, task)(system), task.criterion is None)


class _Solutions(Combinations):
    """These are the regularized solutions of a batch of draws, with their α and status."""

    def __init__(self, system: System, solved: Regularized, has_norms: bool) -> None:
        super().__init__(system, solved.coordinates)
        self._solved = solved
        self._has_norms = has_norms

    def status(self) -> Array:
        return self.system.status(self._solved)

    def numbers(self) -> dict[str, Array]:
        alpha = self._solved.alpha
        return self.system.norms(alpha) if self._has_norms else {"alpha_chosen": alpha}
