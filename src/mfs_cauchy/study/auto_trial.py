"""`auto` on a synthetic problem, scored against the exact solution that it never sees."""

import numpy as np

from ..arrays import Array
from ..experiment.functions import BlockValues
from ..experiment.rows import Rows
from ..reconstruction.auto.catalogue import Catalogue
from ..reconstruction.auto.solver import Auto
from ..reconstruction.mixture import BAND
from ..regularization.search import Status
from .problem import Problem


class AutoTrial:
    def __init__(self, problem: Problem, catalogue: Catalogue) -> None:
        points, normals = problem.collocation
        self._problem = problem
        self._auto = Auto(catalogue, Rows(points, points, normals))
        self._values = BlockValues(problem.test_points)

    def trace(self, data: Array) -> tuple[Array, Array, float, Status]:
        """u and the band's half-width at the test points, α and the status."""
        mixture = self._auto.fit(data[None])
        u, std = mixture.evaluate(self._values)
        if not np.isfinite([u, std]).all():
            raise ValueError("the reconstruction is not finite")
        status = Status.POOR_FIT if mixture.warnings else Status.OK
        return u[0], BAND * std[0], mixture.alpha[0], status

    def scores(self, data: Array) -> dict[str, float]:
        problem = self._problem
        u, band, alpha, status = self.trace(data)
        error = np.abs(u - problem.truth)
        hidden = problem.measured if problem.measured.all() else ~problem.measured
        return {
            "error": error.max() / problem.size,
            "alpha_chosen": alpha,
            "hidden_error": error[hidden].max() / problem.size,
            "coverage": np.mean(error[hidden] <= band[hidden]),
            "band_half_width": band[hidden].max() / problem.size,
            "status": status,
        }
