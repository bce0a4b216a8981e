"""One cell of a study solved afresh, for figures that show more than the sweep stores."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from ..arrays import Array
from ..config.names import LAYOUT_AXES, Spec, describe
from ..regularization.family import Family
from ..sweep.noise import unit_noise
from ..sweep.problem import Problem
from ..sweep.trial import Trial, project_noise
from .summary import quantiles

_BAND = (0.05, 0.5, 0.95)
_MOST_DRAWS, _MOST_ENTRIES = 200, 8_000_000


class Details:
    """Each public method makes the Dataset for the kind of figure that has its name."""

    def __init__(self, study: Spec, figure: Spec) -> None:
        self._study, self._figure = study, figure
        first = {name: values[0] for name, values in study["grid"].items() if name != "alpha"}
        self._cell = {name: figure["at"].get(name, value) for name, value in first.items()}
        self._problem = Problem(study["problem"], self._cell)
        self._criteria = figure["criteria"] or study["criteria"][:1] or ["lcurve_projected"]
        if figure["kind"] == "solution" and self._criteria == ["auto"]:
            self._cell |= dict.fromkeys(LAYOUT_AXES, 0)

    @cached_property
    def _noise(self) -> Array:
        """The sweep's own first draws, at δ = 1."""
        rows, distribution = len(self._problem.data), self._problem.spec["noise"]["distribution"]
        draws = range(min(self._study["draws"], _MOST_DRAWS, _MOST_ENTRIES // rows))
        noise = unit_noise(self._study["seed"], draws, rows, distribution)
        return noise * self._problem.noise_amplitude

    @cached_property
    def _trial(self) -> Trial:
        return Trial(self._problem, self._problem.sources(self._cell))

    def _family(self, delta: float | None = None) -> Family:
        delta = self._cell["delta"] if delta is None else delta
        return self._trial.family(delta, *next(project_noise([self._trial], self._noise)))

    def _alpha(self, criterion: str) -> Array:
        norms = self._cell["delta"] * np.linalg.norm(self._noise, axis=1)
        return self._trial.choose(criterion, self._family(), norms).alpha

    def _dataset(self, variables: Mapping[str, Any], **coords: Any) -> xr.Dataset:
        return xr.Dataset(
            variables, {"quantile": list(_BAND), **coords}, {"title": describe(self._cell)}
        )

    def layout(self) -> xr.Dataset:
        problem = self._problem
        outline = problem.test.points.reshape(
            len(problem.domain.boundaries), -1, problem.domain.dimension
        )
        terms = [] if isinstance(problem.spec["solution"], str) else problem.spec["solution"]
        none = np.empty((0, problem.domain.dimension))
        return self._dataset(
            {
                "outline": (("boundary", "position", "axis"), outline),
                "points": (("point", "axis"), problem.sensors.points),
                "normals": (("point", "axis"), problem.sensors.normals),
                "measures": (("point", "kind"), problem.sensors.measures),
                "known": (("boundary", "position"), problem.known.reshape(len(outline), -1)),
                "sources": (
                    ("source", "axis"),
                    np.vstack(problem.sources(self._cell)) if self._cell["N"] else none,
                ),
                "poles": (
                    ("pole", "axis"),
                    np.vstack([none, *(t["at"] for t in terms if "at" in t)]),
                ),
            }
        )

    def solution(self) -> xr.Dataset:
        cases: dict[str, Sequence[Array] | Array] = {}
        for criterion in self._criteria:
            if criterion == "auto":
                cases["auto: the first draw and its own 95% band"] = self._auto_trace()
                continue
            alpha = self._alpha(criterion)
            for factor in self._figure["factors"]:
                u = self._family().coordinates_at(factor * alpha) @ self._trial.modes
                u += self._trial.mean
                label = criterion if factor == 1 else f"{factor:g} × {criterion}"
                label = f"{label}: α ≈ {factor * np.median(alpha):.2g}" if factor else "α = 0"
                cases[label] = quantiles(u.T, _BAND).T
        problem, along = self._problem, ("boundary", "position")
        shape = (len(problem.domain.boundaries), -1)
        traces = np.reshape(list(cases.values()), (len(cases), 3, *shape))
        return self._dataset(
            {
                "u": (("case", "quantile", *along), traces),
                "exact": (along, problem.truth.reshape(shape)),
                "measured": (along, problem.measured.reshape(shape)),
            },
            case=list(cases),
            position=problem.fractions,
        )

    def _auto_trace(self) -> list[Array]:
        from ..sweep.auto_trial import AutoTrial

        trial = AutoTrial(self._problem)
        u, band, _, _ = trial.trace(self._problem.data + self._cell["delta"] * self._noise[0])
        return [u - band, u, u + band]

    def lcurve(self) -> xr.Dataset:
        """Of the first draw."""
        family, grid = self._family()[:1], self._trial.svd.grid
        full = family.squared_residual(grid)[0]
        names = ["lcurve", "lcurve_projected"]
        residuals = np.sqrt([full, family.total(grid.stopped**2)[0]])
        return self._dataset(
            {
                "residual_norm": (("criterion", "alpha"), residuals),
                "solution_norm": ("alpha", np.sqrt(family.squared_norm(grid)[0])),
                "corner": ("criterion", [self._alpha(name)[0] for name in names]),
            },
            criterion=names,
            alpha=grid.alpha,
        )

    def picard(self) -> xr.Dataset:
        sigma = self._trial.svd.sigma
        return self._dataset(
            {
                "sigma": ("index", sigma),
                "exact": ("index", np.abs(self._family(0).beta[0])),
                "noisy": (("index", "quantile"), quantiles(np.abs(self._family().beta.T), _BAND)),
            },
            index=np.arange(1, len(sigma) + 1),
        )

    def error_split(self) -> xr.Dataset:
        trial, exact, noisy = self._trial, self._family(0)[:1], self._family()
        alphas = trial.svd.grid.alpha[::3]
        filters = exact.filters(alphas)
        smoothed, solutions = exact.coordinates(filters), noisy.coordinates(filters)
        errors = {
            "total": trial.error(solutions),
            "perturbation": trial.error(solutions - smoothed, truth=0 * self._problem.truth),
            "regularization": trial.error(smoothed),
        }
        dims = ("alpha", "quantile")
        variables = {name: (dims, quantiles(error.T, _BAND)) for name, error in errors.items()}
        return self._dataset(variables, alpha=alphas)
