"""`auto` on a synthetic problem, scored against the exact solution that it never sees."""

import numpy as np

from ..arrays import Array
from ..experiment.experiment import Experiment
from ..experiment.functions import Probe
from ..experiment.readings import CauchyData
from ..reconstruction.mixture import BAND
from ..reconstruction.solver import Solver
from ..regularization.search import Status
from .problem import Problem


class AutoTrial:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        points, normals, measures = problem.sensors
        present = measures.T.ravel()
        # A flux that is zero in every draw becomes a known condition, as it would in `solve`.
        template = np.full(len(present), np.nan)
        template[present] = np.abs(problem.data) + np.abs(problem.noise_amplitude)
        data = CauchyData(points, *np.split(template, 2), normals=normals)
        experiment = Experiment(problem.space.surface, data, trusted=True)
        if experiment.surface is problem.space.surface:
            experiment.space = problem.space
        self._solver, self._used = Solver(experiment), experiment.used
        self._kept = experiment.used[present]
        self._probe = Probe.at(problem.test.points)
        self._mean = self._probe[experiment.space.mean][0][:, 0]

    def trace(self, data: Array) -> tuple[Array, Array, float, Status]:
        """u and the band's half-width at the test points, α and the status."""
        values = np.full((1, len(self._used)), np.nan)
        values[0, self._used] = data[self._kept]
        ((*_, mixture),), suspect = self._solver.fit(values)
        u, std = mixture.evaluate(self._probe)
        if not np.isfinite([u, std]).all():
            raise ValueError("the reconstruction is not finite")
        status = Status.POOR_FIT if mixture.concerns or suspect.any() else Status.OK
        return self._mean + u[0], BAND * std[0], mixture.alpha[0], status

    def scores(self, data: Array) -> dict[str, float]:
        problem, hidden = self._problem, self._problem.hidden
        u, band, alpha, status = self.trace(data)
        error = np.abs(u - problem.truth)
        return {
            "error": error.max() / problem.size,
            "alpha_chosen": alpha,
            "hidden_error": error[hidden].max() / problem.size,
            "coverage": np.mean(error[hidden] <= band[hidden]),
            "band_half_width": band[hidden].max() / problem.size,
            "status": status,
        }
