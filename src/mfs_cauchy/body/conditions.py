"""A known boundary condition is of the Dirichlet, Neumann or Robin kind.

Each is written as a linear equation for Kirchhoff's potential φ = ∫k du / k₀, about an estimate û
of u:

    a ∂φ/∂n + bφ = g

Here k is the conductivity, k₀ its nominal value, and s = dφ/du = k/k₀. Where k is constant, φ is u.
`build_body` makes a `Condition` of each entry that a user gives, and `Linearization` collocates
their a, b and g at the nodes of a boundary `Quadrature`. A *frame* is one time of a recording, and
values that hold in all frames have one row.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..geometry.quadrature import Quadrature
from .materials import Materials
from .parts import Part
from .placeholders import is_unknown
from .quantities import (
    FLUX,
    GRADIENT,
    HEAT_TRANSFER,
    POTENTIAL,
    Dimension,
    Lookup,
    Profile,
    Scale,
    affine,
    profile,
    table_of,
    worded,
)

# A node's label is the index of its condition, or else one of these.
HIDDEN = -1
"""Nothing is known at this node."""
AXIS = -2
"""This node lies on the axis of revolution."""
SAME_U = -3
"""This node lies on the side of an interface that keeps u continuous."""
SAME_FLUX = -4
"""This node lies on the side of an interface that keeps the flux continuous."""
_LEAST_RATE = 0.2
"""H′/h is kept at or above this.

Where a boiling curve falls, the linear problem could otherwise have no solution.
"""


class State(NamedTuple):
    """A condition is linearized about this state. Its arrays are (1 or frames, nodes)."""

    nodes: Quadrature
    materials: Materials
    u: Array
    """This is the estimate û."""
    values: Array
    """These are the condition's `values`, in the frames of that estimate."""

    @property
    def k0(self) -> Array:
        """This is the nominal conductivity k₀ at each node."""
        return self.materials.nominal(self.nodes.points)

    @property
    def s(self) -> Array:
        """This is s = dφ/du at û."""
        return self.materials.slope(self.nodes.points, self.u)

    def potential(self, u: Array) -> Array:
        """Return φ(u) at the nodes."""
        return self.materials.potential(self.nodes.points, u)


@dataclass(frozen=True, eq=False)
class Condition(ABC):
    """A condition a ∂φ/∂n + bφ = g holds on the nodes that `covers` picks.

    Attributes:
        given: for each of its keys, a number, a table or a function.
        axes: the coordinates against which those tables may run, with their indices.
        tolerances: the standard uncertainties of those keys that have one.
        origin: stands in messages for the given values, if no user wrote those.
        scales: the unit conversion of each key that was converted.
        takes_the_rest: whether it covers what the others leave, as its entry names no part.
    """

    dimensions: ClassVar[dict[str, Dimension]]
    """This maps each key to its physical dimension. The last key holds the `values`."""
    coefficients: ClassVar[tuple[str, ...]] = ()
    """These keys are positive factors, like h. Their tables may run against u."""
    fixes_constant: ClassVar[bool] = False
    """This tells whether b > 0. Otherwise a constant could be added to u."""
    is_known: ClassVar[bool] = True
    """This tells whether the condition gives an equation. If not, its part counts as hidden."""
    a: ClassVar[float] = 1.0

    covers: Part
    given: Mapping[str, Any]
    axes: Mapping[str, int] = field(default_factory=dict)
    tolerances: Mapping[str, float] = field(default_factory=dict)
    origin: str = ""
    scales: Mapping[str, Scale] = field(default_factory=dict)
    takes_the_rest: bool = False

    def b(self, state: State) -> Array | float:
        """Return the coefficient of φ, as a number or as (1 or frames, nodes)."""
        return 0.0

    @abstractmethod
    def g(self, state: State, b: Array) -> Array:
        """Return the right-hand side for this b, which may come from an earlier estimate."""

    @abstractmethod
    def values_for(self, nodes: Quadrature, u: Array, dudn: Array, flux: Array) -> Array:
        """Return the `values` with which a field of this u, ∂u/∂n and flux meets the condition."""

    def prescribed_flux(self, nodes: Quadrature, materials: Materials) -> Array | None:
        """Return the (1 or frames, nodes) outward flux, if the condition alone settles it."""
        return None

    def simplified(self) -> "Condition":
        """Return the simplest condition that says the same."""
        return self

    @property
    def needs_conductivity(self) -> bool:
        """This tells whether a value is in units of a flux, which only k relates to ∂u/∂n."""
        return any(dimension.flux for dimension in self.dimensions.values())

    @property
    def is_insulated(self) -> bool:
        """This tells whether the condition says that the flux is exactly 0."""
        return False

    @property
    def key(self) -> str:
        """This is the last key, which holds the `values`."""
        return list(self.dimensions)[-1]

    @property
    def wording(self) -> str:
        """This describes the condition for messages, in the units that the user gave."""
        values = (worded(self.given[key], key, self.scale(key)) for key in self.dimensions)
        return self.origin or ", ".join(values)

    def scale(self, key: str) -> Scale:
        """Return the unit conversion that a key's values went through."""
        return self.scales.get(key, Scale())

    @cached_property
    def tables(self) -> dict[str, Lookup]:
        """These are the coefficients that depend on u, which make the condition nonlinear."""
        tables = {}
        for key in self.coefficients:
            value = self.given[key]
            if isinstance(value, Mapping) and value.keys().isdisjoint(self.axes):
                _, tables[key] = table_of(value, key, [*self.axes, "u"])
        return tables

    @cached_property
    def _profiles(self) -> dict[str, Profile]:
        """These map nodes to the values of each key that does not depend on u."""
        keys = [key for key in self.dimensions if key not in self.tables]
        return {key: profile(self.given[key], key, self.axes) for key in keys}

    def values(self, nodes: Quadrature) -> Array:
        """Return the (1 or frames, nodes) values of its last key."""
        return self._profiles[self.key](nodes)

    def added_flux(self, nodes: Quadrature) -> Array | float:
        """Return the outward flux that is given beside convection, as a heater's is."""
        return self._profiles["flux"](nodes) if "flux" in self.given else 0.0

    def coefficient(self, key: str, nodes: Quadrature, u: Array) -> Array:
        """Return the values of one of its `coefficients`, where u is (frames, nodes)."""
        return self.tables[key](u) if key in self.tables else self._profiles[key](nodes)

    def all_values(self, key: str, nodes: Quadrature) -> Array:
        """Return the values that a key takes on these nodes, or else in its table against u."""
        return self.tables[key].values if key in self.tables else self._profiles[key](nodes)

    def check(self, nodes: Quadrature) -> None:
        """Refuse values that are unfit. A function or a file may not be defined on the nodes."""
        for key in self.dimensions:
            least = self.all_values(key, nodes).min()
            if key in self.coefficients and least < 0:
                raise InputError(f"{key} must not be negative, as {least:g} is")

    def moved(self, key: str, factor: float, offset: float) -> Self:
        """Return the condition with factor · value + offset for this key."""
        given = {**self.given, key: affine(self.given[key], factor, offset)}
        return replace(self, given=given, origin=self.wording)


class Dirichlet(Condition):
    """The value of u is given, so φ = φ(u)."""

    dimensions = {"u": POTENTIAL}
    fixes_constant = True
    a = 0.0

    def b(self, state: State) -> float:
        return 1.0

    def g(self, state: State, b: Array) -> Array:
        return state.potential(state.values)

    def values_for(self, nodes: Quadrature, u: Array, dudn: Array, flux: Array) -> Array:
        return u


class Neumann(Condition):
    """The normal derivative is given: ∂φ/∂n = s(û) · dudn."""

    dimensions = {"dudn": GRADIENT}

    def g(self, state: State, b: Array) -> Array:
        return state.values * state.s

    def values_for(self, nodes: Quadrature, u: Array, dudn: Array, flux: Array) -> Array:
        return dudn

    def prescribed_flux(self, nodes: Quadrature, materials: Materials) -> Array | None:
        if not materials.is_certain:
            return None
        return -materials.nominal(nodes.points) * self.values(nodes)

    @property
    def is_insulated(self) -> bool:
        return bool(self.given[self.key] == 0 and not self.tolerances)


class NeumannFlux(Neumann):
    """The outward flux −k ∂u/∂n is given: ∂φ/∂n = −flux / k₀."""

    dimensions = {"flux": FLUX}

    def g(self, state: State, b: Array) -> Array:
        return -state.values / state.k0

    def values_for(self, nodes: Quadrature, u: Array, dudn: Array, flux: Array) -> Array:
        return flux

    def prescribed_flux(self, nodes: Quadrature, materials: Materials) -> Array:
        return self.values(nodes)

    @property
    def needs_conductivity(self) -> bool:
        return not self.is_insulated


class Robin(Condition):
    """The outward flux is H(u) = h · (u − ambient), as in convection.

    Newton's linearization is ∂φ/∂n + bφ = b φ(û) − H(û)/k₀, with b = H′(û) / (k₀ s(û)).
    """

    dimensions = {"h": HEAT_TRANSFER, "ambient": POTENTIAL}
    coefficients = ("h",)
    fixes_constant = True

    def b(self, state: State) -> Array:
        return self._rate(state) / (state.k0 * state.s)

    def _rate(self, state: State) -> Array:
        """Return H′(û) = h + (dh/du)(û − ambient), with the ambient's mean over the frames."""
        u = state.u
        h = self.coefficient("h", state.nodes, u)
        table = self.tables.get("h")
        if table is None or not table.varies:
            return h
        step = 0.01 * np.ptp(table.knots)  # a wide difference smooths the table's kinks
        dhdu = (table(u + step) - table(u - step)) / (2 * step)
        rate = h + dhdu * (u - state.values.mean(axis=0))
        positive_h = np.maximum(h, _LEAST_RATE * table.values.mean())
        return np.maximum(rate, _LEAST_RATE * positive_h)

    def g(self, state: State, b: Array) -> Array:
        H = self.coefficient("h", state.nodes, state.u) * (state.u - state.values)
        H = H + self.added_flux(state.nodes)
        return b * state.potential(state.u) - H / state.k0

    def values_for(self, nodes: Quadrature, u: Array, dudn: Array, flux: Array) -> Array:
        return u - (flux - self.added_flux(nodes)) / self.coefficient("h", nodes, u)

    def simplified(self) -> Condition:
        """Return a Neumann condition if h is 0, and otherwise this one."""
        if self.given["h"] != 0:
            return self
        if "h" in self.tolerances:
            raise InputError("an h of 0 cannot have a tolerance; give flux: 0 with a flux_std")
        if "flux" not in self.given:
            return NeumannFlux(self.covers, {"flux": 0.0}, origin="h = 0")
        tolerances = {key: std for key, std in self.tolerances.items() if key == "flux"}
        return NeumannFlux(self.covers, {"flux": self.given["flux"]}, self.axes, tolerances)

    def check(self, nodes: Quadrature) -> None:
        super().check(nodes)
        if not self.all_values("h", nodes).any():
            raise InputError("h is 0 all over this part; write flux: 0 instead")


class RobinWithFlux(Robin):
    """The outward flux is H(u) = flux + h · (u − ambient), as under a heater that loses heat."""

    dimensions = {"flux": FLUX, **Robin.dimensions}


class UnknownH(Condition):
    """The part is hidden, and its h = outward flux / (u − ambient) is sought."""

    dimensions = {"ambient": POTENTIAL}
    is_known = False

    def g(self, state: State, b: Array) -> Array:
        raise TypeError("a part whose h is unknown has no equation")

    def values_for(self, nodes: Quadrature, u: Array, dudn: Array, flux: Array) -> Array:
        raise TypeError("any ambient fits a part whose h is unknown")

    @property
    def needs_conductivity(self) -> bool:
        return True

    @property
    def wording(self) -> str:
        return self.origin or f"h unknown, {super().wording}"


class UnknownHWithFlux(UnknownH):
    """The unknown h lies under a heater, whose given flux is subtracted from the outward flux."""

    dimensions = {"flux": FLUX, **UnknownH.dimensions}


class UnknownShape(Dirichlet):
    """A melt holds u at a known value, on a face that is only roughly where the outline has it."""

    is_known = False

    @property
    def wording(self) -> str:
        return self.origin or f"{super().wording}, shape unknown"


CONDITIONS: list[type[Condition]] = [Dirichlet, Neumann, NeumannFlux, RobinWithFlux, Robin]
"""These are the kinds of known condition. An entry's keys tell which it is."""
DIMENSIONS = {key: dimension for kind in CONDITIONS for key, dimension in kind.dimensions.items()}
"""This maps the keys of all kinds of condition to their physical dimensions."""


def kind_of(entry: Mapping[str, Any]) -> type[Condition]:
    """Return the kind of condition whose keys the entry has."""
    kinds = CONDITIONS
    keys = entry.keys() & DIMENSIONS.keys()
    if "shape" in entry:
        if keys != {"u"}:
            raise InputError("a part of unknown shape needs the u that holds there, and that alone")
        return UnknownShape
    if is_unknown(entry.get("h")):
        kinds = [UnknownH, UnknownHWithFlux]
        keys = keys - {"h"}
    for kind in kinds:
        if kind.dimensions.keys() == keys:
            return kind
    alone = [key for kind in CONDITIONS if len(kind.dimensions) == 1 for key in kind.dimensions]
    raise InputError(
        f"give exactly one of {', '.join(alone)}, or h together with ambient; only a flux may "
        "stand beside h"
    )
