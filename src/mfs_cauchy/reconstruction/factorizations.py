"""This module lets experiments on the same body and sensors share their factorizations.

A study solves many draws of the noise whose matrices are all the same. It passes one
`Factorizations` to each call of `reconstruct.solve`, so that only the first draw factorizes them.
"""

import numpy as np

from ..arrays import Array
from ..body.functions import Functionals
from ..experiment.experiment import Experiment
from .solver import Solver
from .tikhonov.settings import SourceLayout


class Factorizations:
    """This caches the solvers for the first linearization, and the functionals of their fields.

    It changes no result. Only those of the latest experiment and sources are kept.
    """

    def __init__(self) -> None:
        self._experiment: Experiment | None = None
        self._sources: SourceLayout | None = None
        self._solvers: dict[bool, Solver] = {}
        self._functionals: dict[bytes, Functionals] = {}

    def prepare(self, experiment: Experiment, sources: SourceLayout | None) -> None:
        """Empty the cache, unless the space, the observations and the sources are as last time.

        `sources` are those of Tikhonov MFS, or None for `auto`, which places sources itself.
        """
        last = self._experiment
        is_alike = (
            last is not None
            and last.space is experiment.space
            and self._sources == sources
            and np.array_equal(last.used, experiment.used)
            and all(map(np.array_equal, last.observations, experiment.observations))
        )
        if not is_alike:
            self._solvers = {}
            self._functionals = {}
        self._experiment = experiment
        self._sources = sources

    def solver(self, is_pilot: bool) -> Solver:
        """Return the prepared experiment's solver, or its pilot, which is quicker and rougher."""
        assert self._experiment is not None
        if is_pilot not in self._solvers:
            space = self._experiment.space
            self._solvers[is_pilot] = Solver(self._experiment, space, self._sources, is_pilot)
        return self._solvers[is_pilot]

    def functionals(self, points: Array, directions: Array | None = None) -> Functionals:
        """Return the functionals for values at the points, or for derivatives along directions.

        They remember the values of every basis that they have been applied to.
        """
        key = points.tobytes() + (b"" if directions is None else b"n" + directions.tobytes())
        if key not in self._functionals:
            self._functionals[key] = Functionals.at(points, directions)
        return self._functionals[key]
