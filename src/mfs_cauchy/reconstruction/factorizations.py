"""Experiments on the same body and sensors, such as a study's draws, share factorizations here."""

import numpy as np

from ..arrays import Array
from ..body.functions import Functionals
from ..experiment.experiment import Experiment
from .solver import Solver
from .tikhonov.settings import SourceLayout


class Factorizations:
    """This caches the solvers of an experiment's first space, and the probes of their fields.

    It changes no result. Only those of the latest experiment and sources are kept.
    """

    def __init__(self) -> None:
        self._experiment: Experiment | None = None
        self._sources: SourceLayout | None = None
        self._solvers: dict[bool, Solver] = {}
        self._probes: dict[bytes, Functionals] = {}

    def prepare(self, experiment: Experiment, sources: SourceLayout | None) -> None:
        """Empty the cache, unless the space, the rows and the sources are those of last time."""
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
            self._probes = {}
        self._experiment = experiment
        self._sources = sources

    def solver(self, is_pilot: bool) -> Solver:
        assert self._experiment is not None
        if is_pilot not in self._solvers:
            space = self._experiment.space
            self._solvers[is_pilot] = Solver(self._experiment, space, self._sources, is_pilot)
        return self._solvers[is_pilot]

    def functionals(self, points: Array, directions: Array | None = None) -> Functionals:
        """Return `Functionals.at`, with the values of all functions that it has been applied to."""
        key = points.tobytes() + (b"" if directions is None else b"n" + directions.tobytes())
        if key not in self._probes:
            self._probes[key] = Functionals.at(points, directions)
        return self._probes[key]
