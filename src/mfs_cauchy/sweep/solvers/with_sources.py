"""This module holds what `Tikhonov` and `SharedSvd`, the solvers with fixed sources, share.

Both solve min ‖Aw − b‖² + α²‖w‖² for the weights w of the sources. A `System` holds the SVD
A = UΣVᵀ and one right-hand side b for each draw. A `Rule` maps it to the solutions' coordinates
Vᵀw. The modes are the fields whose weights are the columns of V, so that

    φ = Σ coordinates · modes + particular solution,    flux = −k₀ ∂φ/∂n = −k ∂u/∂n.

The potential φ is u itself where the conductivity k is constant. Otherwise it is the Kirchhoff
transform of u, with the nominal conductivity k₀.
"""

from abc import abstractmethod
from collections.abc import Iterator
from functools import partial

import numpy as np

from ...arrays import Array, spans
from ...config.records import Cell
from ...geometry.places import Places
from ...reconstruction.tikhonov.rules import ByCriterion, ByUser, GivenAlpha, Multiple, Oracle, Rule
from ...reconstruction.tikhonov.settings import SourceLayout
from ...reconstruction.tikhonov.system import System
from ...regularization.user_rules import UserRule
from ...scoring.answer import Answer
from ...scoring.errors import ERRORS, measured_errors
from ...scoring.truth import Truth
from ...user_code import UserFunction
from ..cases.case import Case, Experiments
from .solver import Solver, Task

_CACHED_ENTRIES = 2**16
"""Values stay in the CPU's cache up to this many draws times points."""


def sources_at(case: Case, cell: Cell) -> SourceLayout:
    """Return the cell's layout: N sources, placed by R outside the body and by R_in in holes."""
    return SourceLayout(int(cell["N"]), cell["R"], cell.get("R_in"), case.placement)


class WithSources(Solver):
    """This kind of solver uses the paper's method: fixed sources, and a rule that regularizes."""

    @abstractmethod
    def system(self, experiments: Experiments, cell: Cell) -> System:
        """Return Tikhonov's problem for these draws, with the cell's sources.

        It has one right-hand side for each draw.
        """

    def rule(self, experiments: Experiments, task: Task) -> Rule:
        """Return the task's regularization rule: a fixed α, a criterion, or a user's rule."""
        name = task.criterion
        if name is None:
            return GivenAlpha(task.cell["alpha"])
        rule: Rule = ByCriterion(name)
        if name == "oracle":
            rule = Oracle(partial(error_of, self.case.truth))
        elif name in self.sweep["rules"]:
            entry = self.sweep["rules"][name]
            cell = {**task.cell, **experiments.level}
            function = UserFunction("rule", name, entry["folder"])
            rule = ByUser(name, UserRule(function, {axis: cell[axis] for axis in entry["axes"]}))
        return rule if task.factor == 1 else Multiple(rule, task.factor)


def error_of(truth: Truth, system: System, coordinates: Array) -> Array:
    """Return max |u_N − u| / max |u|, which `oracle` minimizes, for (…, modes) coordinates.

    u_N is a solution and u the true one. The result has the shape (…).
    """
    *leading_shape, modes = coordinates.shape
    answer = Combinations(system, coordinates.reshape(-1, modes))
    errors = measured_errors({"error": ERRORS["error"]}, answer, truth)
    return errors["error"].reshape(leading_shape)


class Combinations(Answer):
    """These fields are linear combinations of a system's modes, by (draws, modes) coordinates."""

    def __init__(self, system: System, coordinates: Array) -> None:
        self.system = system
        self._coordinates = coordinates
        self.body = system.body

    def u(self, places: Places) -> Array:
        return self.system.u(self._coordinates, places)

    def dudn(self, places: Places) -> Array:
        k = self.system.body.materials.conductivity(places.points, self.u(places))
        return np.asarray(-self.flux(places) / k)

    def flux(self, places: Places) -> Array:
        k0 = self.system.body.materials.nominal(places.points)
        return np.asarray(-k0 * self.system.potential(self._coordinates, places, is_normal=True))

    def in_pieces(self, points: int) -> Iterator[Answer]:
        for part in spans(len(self._coordinates), _CACHED_ENTRIES // points):
            yield Combinations(self.system, self._coordinates[part])
