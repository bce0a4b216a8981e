"""This module holds Tikhonov's problem for several right-hand sides b,

    min ‖Aw − b‖² + α²‖w‖²,    with A = U diag(σ) Vᵀ and β = Uᵀb.

A rule for α takes a `System` and returns `Regularized` solutions, which studies then evaluate and
score through the system. A solution is given by its *coordinates* Vᵀw, and its field is

    φ = particular solution + Σⱼ coordinateⱼ · modeⱼ,

where the modes are the basis functions combined by V. Under known conditions an unpenalized
intercept is one more mode. φ is Kirchhoff's potential, which is u where the conductivity is
constant. The *reference solution* has the α of highest marginal likelihood, and shows when another
has run away.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...body.body import Body
from ...body.functions import Basis
from ...geometry.places import Places
from ...regularization.path import RegularizationPath
from ...regularization.plausibility import ReferenceSolution
from .layout import FixedLayout


class Regularized(NamedTuple):
    """This holds one regularized solution for each right-hand side."""

    coordinates: Array
    """These are Vᵀw, followed by the weight of the intercept if that is an unknown."""
    alpha: Array
    """This is each solution's α, or NaN where a rule gave filter factors."""
    status: Array
    """This is the `Status` of each search for α."""
    filter_factors: Array | None = None
    """These are the filter factors γ, if a rule gave them in place of α."""
    is_judged: bool = True
    """This says whether to compare it with the reference solution. The oracle knows better."""


@dataclass
class System:
    """This is Tikhonov's problem for one layout, and for a study's draws or a recording's frames.

    Attributes:
        layout: the SVD of A, and the modes.
        path: β for each b, from which the solution follows for any α.
        body: the body with the values of the uncertain parameters that b was made with.
        particular: the particular solution, which meets the known conditions. It is one function
            for all right-hand sides, wherever values of the field are asked for.
    """

    layout: FixedLayout
    path: RegularizationPath
    body: Body
    particular: Basis

    @cached_property
    def reference_solution(self) -> ReferenceSolution:
        return self.layout.reference_solution(self.path)

    def status(self, solved: Regularized) -> Array:
        """Return each solution's status, after any comparison with the reference solution."""
        if not solved.is_judged:
            return solved.status
        return self.reference_solution.judged(solved.coordinates, solved.status)

    def u(self, coordinates: Array, places: Places) -> Array:
        """Return the (…, points) values of solutions with (…, modes) coordinates."""
        potential = self.potential(coordinates, places)
        if self.body.materials.is_certain:
            return potential
        return self.body.materials.temperature(places.points, potential)

    def potential(self, coordinates: Array, places: Places, is_normal: bool = False) -> Array:
        """Return the (…, points) values of φ, or of ∂φ/∂n, for (…, modes) coordinates."""
        modes, particular = self.layout.traces_at(places, is_normal, self.particular)
        values = coordinates @ modes
        if self.layout.has_intercept or self.body.materials.heat_sources:
            values += particular
        return np.asarray(values)

    def norms(self, alpha: Array) -> dict[str, Array]:
        """Return ‖Aw − b‖ and ‖w‖, for one α a right-hand side."""
        filters = self.path.filters(alpha[:, None])
        return {
            "residual_norm": np.sqrt(self.path.squared_residual(filters)[:, 0]),
            "solution_norm": np.sqrt(self.path.squared_norm(filters)[:, 0]),
        }

    def condition_numbers(self) -> dict[str, float]:
        """Return σ₁/σₙ, and ‖b‖/(σₙ‖w‖) for the one right-hand side's least-squares solution w."""
        sigma = self.layout.svd.sigma
        (beta,) = self.path.beta
        outside_range = self.path.outside[0]  # ‖b − Uβ‖²
        data_norm = np.sqrt(beta @ beta + outside_range)
        effective = data_norm / np.linalg.norm(beta * (sigma[-1] / sigma))
        return {"condition_number": sigma[0] / sigma[-1], "effective_condition_number": effective}
