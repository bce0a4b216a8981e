"""This module settles the units in which one measurement is solved, and converts to and from them.

The readers make one `Units` for a measurement. It converts the data, gives the conversion of each
of the body's constants, and names the units of the result. The solver itself knows no units.

The three base units are those of the data: L for lengths, U for u and F for the flux. A quantity of
the dimension (a, b, c), which `QUANTITIES` lists by name, is solved in

    Fᵃ Lᵇ Uᶜ.

So dudn is in U/L, the heat transfer coefficient h in F/U, and the conductivity k in F·L/U. A value
v in another unit becomes factor · v + offset. A `Scale` holds that map, with the name of v's unit.

A bare number is one without a unit, and is taken in these units. There is one exception: if any k,
h or flux of the body is written with its unit, bare ones are taken with W/L² (or A/L²) for F.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...body.quantities import POTENTIAL, Scale
from ...errors import InputError
from .given import QUANTITIES, ValuesWithUnit, composed, kind_of, quantity_of, remedy_for
from .spelling import KINDS, si_unit
from .unit import Unit, UnknownUnitError

_FLOWS = ("W", "A")
"""These are the units of heat flow and of current, in the order of each kind's examples."""
_ASSUMED = {
    "x": "the files state no unit of length, so they are taken to be in {}; --unit x=UNIT says",
    "u": "the data state no unit of u, so it is taken to be {}; --unit u=UNIT says",
    "flux": "the data state no unit of the flux, so it is taken to be {}; --unit flux=UNIT says",
}
"""These are the warnings that a base unit is assumed. The base units go by these three names."""
_OTHER_LENGTHS = ("y", "z", "resolution", "face", "wear", "thickness", "least_thickness")
"""These quantities of a result have the unit of x."""


class Stated(NamedTuple):
    """A `Stated` is the unit of one key, such as "h", in the body's conditions or materials."""

    key: str
    unit: Unit
    is_in_file: bool
    """This is true if the unit heads a column of a file that the key names."""


class Units:
    """A `Units` holds the units in which one measurement is solved.

    Attributes:
        length, u, flux: L, U and F. F is None if nothing states a unit that has it.
        flow: W or A, if a k, h or flux of the body's description has a unit.
        warnings: one for each assumption on which a conversion has rested so far. The dictionary
            serves as an ordered set.
    """

    def __init__(
        self, length: Unit | None, columns: Mapping[str, ValuesWithUnit], stated: Sequence[Stated]
    ) -> None:
        """Settle the units.

        Args:
            length: the unit of the coordinates, if a file states it.
            columns: the data's readings and their noise, under names such as "u" and "u_std".
            stated: the units in the body's description.
        """
        self.warnings: dict[str, None] = {}
        self._columns = columns
        column_units = {
            name: given.unit
            for name, given in columns.items()
            if given.unit and not self._is_percentage(name)
        }
        self._is_stated = {
            "x": length is not None,
            "u": "u" in column_units,
            "flux": "flux" in column_units or "flux" not in columns,  # no column, no assumption
        }
        with_flux = [item for item in stated if _involves_flux(item.key)]
        physics = _physics([item for item in with_flux if not item.is_in_file])
        self.flow = None if physics is None else si_unit(_FLOWS[physics])
        self.length = length or _length_in(column_units.get("dudn")) or si_unit("m")
        self.u = column_units.get("u") or self._implied_u(column_units, stated, _physics(with_flux))
        self.flux = (
            column_units.get("flux")
            or column_units.get("flux_std")
            or self._implied_flux(with_flux)
        )

    def _implied_u(
        self, column_units: Mapping[str, Unit], stated: Sequence[Stated], physics: int | None
    ) -> Unit:
        """Return U for data that state none, from the other units that are stated, or else K."""
        for item in stated:
            if QUANTITIES.get(item.key) == POTENTIAL:  # a Dirichlet value or an ambient
                return item.unit
        if physics is not None:
            return si_unit(KINDS["u"].examples[physics])  # K or V
        if "u_std" in column_units:
            return column_units["u_std"]
        if "dudn" in column_units:
            return column_units["dudn"] * self.length
        return si_unit("K")

    def _implied_flux(self, with_flux: Sequence[Stated]) -> Unit | None:
        """Return F for data that state none, from the body's units; None if those do not tell."""
        if self.flow:
            length = self.length if "flux" in self._columns else si_unit("m")
            return self.flow / length**2
        for item in with_flux:
            if item.is_in_file:  # its unit is F Lᵇ Uᶜ
                other_factors = composed(QUANTITIES[item.key], Unit(), self.length, self.u)
                return item.unit / other_factors
        return None

    @property
    def has_length(self) -> bool:
        """This is true if a file states L."""
        return self._is_stated["x"]

    @property
    def lengths_differ(self) -> bool:
        """This is true if the length in F's denominator is not L."""
        return _length_in(self.flux) not in (None, self.length)

    def of(self, key: str, flux: Unit | None = None) -> Unit:
        """Return Fᵃ Lᵇ Uᶜ, in which a quantity is solved. A given `flux` takes the place of F."""
        flux = flux or self.flux or si_unit("W") / self.length**2
        return composed(QUANTITIES[quantity_of(key)], flux, self.length, self.u)

    def of_bare(self, key: str) -> Unit:
        """Return the unit in which a constant without one is taken."""
        if self.flow:
            return self.of(key, flux=self.flow / self.length**2)
        return self.of(key)

    def name_of(self, key: str, unit: Unit) -> str:
        """Name the `unit` in which bare numbers are taken; empty if nothing stated tells."""
        dimension = QUANTITIES[quantity_of(key)]
        if dimension.flux and self.flux:
            return str(unit)
        if dimension.flux:
            stated = [str(self.of(base)) for base in ("x", "u") if self._is_stated[base]]
            return f"units that fit {' and '.join(stated)}" if stated else ""
        for base, power in (("x", dimension.length), ("u", dimension.u)):
            if power and not self._is_stated_or_assumed(base):
                return ""
        return str(unit)

    def _is_stated_or_assumed(self, base: str) -> bool:
        """Tell whether the unit of x or u is stated, or a conversion has already assumed it."""
        return self._is_stated[base] or self._assumption(base) in self.warnings

    def scale(self, key: str, unit: Unit | None) -> Scale:
        """Return the map from a constant's or a column's unit to that in which it is solved.

        A `unit` of None stands for a bare number. If the map rests on a base unit that nothing
        states, a warning is recorded.
        """
        dimension = QUANTITIES[quantity_of(key)]
        wanted = self.of(key)
        if unit is None:
            ratio = self.of_bare(key) / wanted
            return Scale(ratio.size)
        lacks_flux_unit = dimension.flux and self.flux is None
        factor = None if lacks_flux_unit else unit.factor_to(wanted)
        if factor is None:
            raise InputError(self._mismatch(key, unit))
        for base, power in zip(("flux", "x", "u"), dimension, strict=True):
            if power and not self._is_stated[base]:
                self.warnings[self._assumption(base)] = None
        # Only a value of u has an offset, as from °C to K. A difference of two values has none.
        is_on_scale = dimension == POTENTIAL and not key.endswith("_std")
        offset = unit.offset_to(wanted) if is_on_scale else 0.0
        return Scale(factor, offset, str(unit))

    def _assumption(self, base: str) -> str:
        """Return the warning that the unit of x, u or the flux is assumed."""
        return _ASSUMED[base].format(self.of(base)) + " otherwise"

    def _mismatch(self, key: str, unit: Unit) -> str:
        """Return the message for a unit of the wrong dimension.

        It blames the data's unit instead, if that is the odd one.
        """
        quantity = quantity_of(key)
        dimension = QUANTITIES[quantity]
        text = unit.written or unit
        kind = kind_of(quantity)
        if unit.dimension in kind.dimensions:
            physics = kind.dimensions.index(unit.dimension)
            powers = {"u": dimension.u, "flux": dimension.flux}
            for name, given in self._columns.items():
                if not powers.get(name) or given.unit is None:
                    continue
                if given.unit.dimension != KINDS[name].dimensions[physics]:
                    return (
                        f"'{text}' is no unit of {quantity} for these data, whose {name} is in "
                        f"'{given.unit.written}' ({given.place}); if it is not, {remedy_for(name)}"
                    )
        if dimension == POTENTIAL:
            return f"{text} cannot be converted to {self.u}, the unit of u"
        usual = self.of(key) if self.flow or not dimension.flux else kind.examples[0]
        return f"'{text}' is no unit of {quantity} for these data, as {usual} would be"

    def _is_percentage(self, name: str) -> bool:
        """Tell whether a column of noise is in percent of the readings."""
        unit = self._columns[name].unit
        readings = self._columns.get(quantity_of(name))
        if unit is None or unit.written != "%" or readings is None:
            return False
        return readings.unit != unit  # readings in % make it an ordinary unit

    def data(self) -> dict[str, Array]:
        """Return the data's columns in these units."""
        converted = {}
        for name, given in self._columns.items():
            if self._is_percentage(name):
                continue
            # A bare noise is in the unit of its readings.
            unit = given.unit or self._readings_of(name).unit
            converted[name] = given.values
            if unit is not None:
                converted[name] = self._converted(name, given._replace(unit=unit))
            elif name == "flux" and self.flow:
                self.warnings[self._assumption("flux")] = None
        for name in filter(self._is_percentage, self._columns):
            readings = np.abs(converted[quantity_of(name)])
            converted[name] = self._columns[name].values / 100 * readings
        return converted

    def _readings_of(self, name: str) -> ValuesWithUnit:
        """Return the readings that a column of noise belongs to, or else the column itself."""
        return self._columns.get(quantity_of(name), self._columns[name])

    def _converted(self, name: str, given: ValuesWithUnit) -> Array:
        """Convert one column. If its unit does not fit, the error names the column's place."""
        try:
            scale = self.scale(name, given.unit)
            return np.asarray(scale.into(given.values))
        except UnknownUnitError:  # its message has the place already
            raise
        except InputError as error:
            raise InputError(f"{given.place}: {error}; {remedy_for(name)}") from None

    def echo(self) -> list[str]:
        """Describe each of the data's columns, once all has been converted."""
        lines = []
        for name, given in self._columns.items():
            readings = self._readings_of(name)
            taken_in = str(readings.unit or self.name_of(name, self.of(name)))
            lines.append(given.echo(name, taken_in))
        return lines

    def of_results(self, is_prism: bool) -> dict[str, Unit]:
        """Return the units of a result's quantities, as far as those that were stated tell.

        `is_prism` is true for a planar body, whose heat flows are per unit of depth.
        """
        units = {name: self.of(name) for name in ("x", "u") if self._is_stated[name]}
        dudn = self._columns.get("dudn")
        if ("x" in units and "u" in units) or (dudn and dudn.unit):
            units["dudn"] = self.of("dudn")
        if "x" in units:
            units |= dict.fromkeys(_OTHER_LENGTHS, units["x"])
        if self.flux:
            units["flux"] = self.flux
        if self.flux and (self.flow or "u" in units):
            units["h"] = self.of("h")
        if self.flux and (self.flow or "x" in units):
            _, reported = self._heat_flow_units(is_prism)
            units["heat_flow"] = reported
            units["heat_generated"] = reported
        return units

    def heat_flow_size(self, is_prism: bool) -> float:
        """Return the number by which an integral of the flux is divided, to be in its unit."""
        solved, reported = self._heat_flow_units(is_prism)
        return (reported / solved).size

    def _heat_flow_units(self, is_prism: bool) -> tuple[Unit, Unit]:
        """Return the unit of an integral of the flux, and the unit in which it is reported.

        The first is F·L for a prism, and otherwise F·L². If `flow` is W, the second is W/m or W.
        """
        measure = self.length if is_prism else self.length**2
        solved = self.of("flux") * measure
        if self.flow is None:
            return solved, solved
        reported = self.flow / si_unit("m") if is_prism else self.flow
        return solved, reported


def _involves_flux(key: str) -> bool:
    """Tell whether the key's unit has F in it, as those of k, h, a flux and a heat source do."""
    return QUANTITIES[quantity_of(key)].flux != 0


def _physics(with_flux: Sequence[Stated]) -> int | None:
    """Return 0 if heat flows and 1 if current does, by the first unit that tells.

    This number indexes `_FLOWS`, and the usual units and dimensions that `kind_of` gives for a key.
    """
    for item in with_flux:
        dimensions = kind_of(item.key).dimensions
        if item.unit.dimension in dimensions:
            return dimensions.index(item.unit.dimension)
    return None


def _length_in(unit: Unit | None) -> Unit | None:
    """Return the unit of length below the slash of a gradient or a flux."""
    if unit is None:
        return None
    for symbol, power in unit.factors:
        if power < 0 and symbol.dimension == si_unit("m").dimension:
            return Unit(((symbol, 1),))
    return None
