"""This module settles the units in which one measurement is solved, and converts to and from them.

They are the data's own: L for lengths, U for u and F for the flux. So dudn is in U/L, h in F/U
and k in F·L/U. A number without a unit is taken in these, except that beside a k, h or flux that
is written with its unit, such numbers are in watts or amperes whatever F is.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...body.quantities import POTENTIAL, Scale
from ...errors import InputError
from .given import QUANTITIES, Given, composed, kind_of, quantity_of, remedy_for
from .spelling import KINDS, si_unit
from .unit import Unit, UnknownUnitError

_FLOWS = ("W", "A")
"""These are the units of heat flow and of current, in the order of each kind's examples."""
_ASSUMED = {
    "x": "the files state no unit of length, so they are taken to be in {}; --unit x=UNIT says",
    "u": "the data state no unit of u, so it is taken to be {}; --unit u=UNIT says",
    "flux": "the data state no unit of the flux, so it is taken to be {}; --unit flux=UNIT says",
}


class Stated(NamedTuple):
    """This is a unit that is stated in a body's description, or in a file that it names."""

    key: str
    unit: Unit
    is_in_file: bool


class Units:
    """These are the units in which one measurement is solved.

    Attributes:
        length, u, flux: L, U and F. F is None if nothing states a unit that has it.
        flow: W or A, if a k, h or flux of the body's description has a unit.
        warnings: one for each assumption on which a conversion has rested so far.
    """

    def __init__(
        self, length: Unit | None, columns: Mapping[str, Given], stated: Sequence[Stated]
    ) -> None:
        """Settle the units. `columns` are the data's readings and their noise, by name."""
        self.warnings: dict[str, None] = {}
        self._columns = columns
        column_units = {name: given.unit for name, given in columns.items() if given.unit}
        column_units = {
            name: unit for name, unit in column_units.items() if not self._is_share(name)
        }
        self._is_stated = {"x": bool(length), "u": "u" in column_units}
        self._is_stated["flux"] = "flux" in column_units or "flux" not in columns
        conducted = [each for each in stated if QUANTITIES[quantity_of(each.key)].flux]
        physics = _physics([each for each in conducted if not each.is_in_file])
        self.flow = None if physics is None else si_unit(_FLOWS[physics])
        self.length = length or _length_in(column_units.get("dudn")) or si_unit("m")
        self.u = column_units.get("u") or self._implied_u(column_units, stated, _physics(conducted))
        self.flux = (
            column_units.get("flux")
            or column_units.get("flux_std")
            or self._implied_flux(conducted)
        )

    def _implied_u(
        self, own: Mapping[str, Unit], stated: Sequence[Stated], physics: int | None
    ) -> Unit:
        """Return U for data that state none, from the other units that are stated, or else K."""
        for key, unit, _ in stated:
            if QUANTITIES.get(key) == POTENTIAL:
                return unit
        if physics is not None:
            return si_unit(KINDS["u"].examples[physics])
        if "u_std" in own:
            return own["u_std"]
        return own["dudn"] * self.length if "dudn" in own else si_unit("K")

    def _implied_flux(self, conducted: Sequence[Stated]) -> Unit | None:
        """Return F for data that state none, from the body's units; None if those do not tell."""
        if self.flow:
            return self.flow / (self.length if "flux" in self._columns else si_unit("m")) ** 2
        for key, unit, is_in_file in conducted:
            if is_in_file:
                return unit / composed(QUANTITIES[key], Unit(), self.length, self.u)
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
        """Return the unit in which a quantity is solved. `flux`, if given, takes the place of F."""
        flux = flux or self.flux or si_unit("W") / self.length**2
        return composed(QUANTITIES[quantity_of(key)], flux, self.length, self.u)

    def of_bare(self, key: str) -> Unit:
        """Return the unit in which a constant without one is taken."""
        return self.of(key, self.flow and self.flow / self.length**2)

    def name_of(self, key: str, unit: Unit) -> str:
        """Name the unit in which bare numbers are taken; empty if nothing that is stated tells."""
        dimension = QUANTITIES[quantity_of(key)]
        if dimension.flux and self.flux:
            return str(unit)
        bases = [base for base, power in (("x", dimension.length), ("u", dimension.u)) if power]
        if dimension.flux:
            stated = [str(self.of(base)) for base in ("x", "u") if self._is_stated[base]]
            return f"units that fit {' and '.join(stated)}" if stated else ""
        is_known = [
            self._is_stated[quantity] or self._assumption(quantity) in self.warnings
            for quantity in bases
        ]
        return str(unit) if all(is_known) else ""

    def scale(self, key: str, unit: Unit | None) -> Scale:
        """Return the map from a constant's or a column's unit to that in which it is solved."""
        dimension = QUANTITIES[quantity_of(key)]
        wanted = self.of(key)
        if unit is None:
            return Scale((self.of_bare(key) / wanted).size)
        factor = unit.factor_to(wanted) if self.flux or not dimension.flux else None
        if factor is None:
            raise InputError(self._mismatch(key, unit))
        for base, power in zip(("flux", "x", "u"), dimension, strict=True):
            if power and not self._is_stated[base]:
                self.warnings[self._assumption(base)] = None
        is_level = dimension == POTENTIAL and not key.endswith("_std")
        return Scale(factor, unit.offset_to(wanted) if is_level else 0.0, str(unit))

    def _assumption(self, base: str) -> str:
        """Return the warning that the unit of x, u or the flux is assumed."""
        return _ASSUMED[base].format(self.of(base)) + " otherwise"

    def _mismatch(self, key: str, unit: Unit) -> str:
        """Return the message for a unit of the wrong dimension.

        It blames the data's unit instead, if that is the odd one.
        """
        quantity = quantity_of(key)
        text = unit.written or unit
        kind = kind_of(quantity)
        if unit.dimension in kind.dimensions:
            physics = kind.dimensions.index(unit.dimension)
            for name, given in self._columns.items():
                is_base = name in ("u", "flux") and getattr(QUANTITIES[quantity], name)
                if (
                    is_base
                    and given.unit
                    and given.unit.dimension != KINDS[name].dimensions[physics]
                ):
                    return (
                        f"'{text}' is no unit of {quantity} for these data, whose {name} is in "
                        f"'{given.unit.written}' ({given.place}); if it is not, {remedy_for(name)}"
                    )
        if QUANTITIES[quantity] == POTENTIAL:
            return f"{text} cannot be converted to {self.u}, the unit of u"
        usual = self.of(key) if self.flow or not QUANTITIES[quantity].flux else kind.examples[0]
        return f"'{text}' is no unit of {quantity} for these data, as {usual} would be"

    def _is_share(self, name: str) -> bool:
        """Tell whether a column of noise is in percent of the readings."""
        unit = self._columns[name].unit
        readings = self._columns.get(quantity_of(name))
        if unit is None or unit.written != "%" or readings is None:
            return False
        return readings.unit != unit

    def data(self) -> dict[str, Array]:
        """Return the data's columns in these units."""
        converted = {}
        for name, given in self._columns.items():
            if self._is_share(name):
                continue
            # A bare noise is in the unit of its readings.
            unit = given.unit or self._columns.get(quantity_of(name), given).unit
            converted[name] = given.values
            if unit is not None:
                converted[name] = self._converted(name, given._replace(unit=unit))
            elif name == "flux" and self.flow:
                self.warnings[self._assumption("flux")] = None
        for name in filter(self._is_share, self._columns):
            readings = np.abs(converted[quantity_of(name)])
            converted[name] = self._columns[name].values / 100 * readings
        return converted

    def _converted(self, name: str, given: Given) -> Array:
        try:
            return np.asarray(self.scale(name, given.unit).into(given.values))
        except UnknownUnitError:
            raise
        except InputError as error:
            raise InputError(f"{given.place}: {error}; {remedy_for(name)}") from None

    def echo(self) -> list[str]:
        """Describe each of the data's columns, once all has been converted."""
        lines = []
        for name, given in self._columns.items():
            readings = self._columns.get(quantity_of(name), given)
            taken_in = str(readings.unit or self.name_of(name, self.of(name)))
            lines.append(given.echo(name, taken_in))
        return lines

    def of_results(self, is_prism: bool) -> dict[str, Unit]:
        """Return the units of a result's quantities, as far as those that were stated tell."""
        units = {name: self.of(name) for name in ("x", "u") if self._is_stated[name]}
        slope = self._columns.get("dudn")
        if len(units) == 2 or (slope and slope.unit):
            units["dudn"] = self.of("dudn")
        if "x" in units:
            lengths = ("y", "z", "resolution", "face", "wear", "thickness", "least_thickness")
            units |= dict.fromkeys(lengths, units["x"])
        if self.flux:
            units["flux"] = self.flux
        if self.flux and (self.flow or "u" in units):
            units["h"] = self.of("h")
        if self.flux and (self.flow or "x" in units):
            units["heat_flow"] = units["heat_generated"] = self._heat_flow_units(is_prism)[1]
        return units

    def heat_flow_size(self, is_prism: bool) -> float:
        """Return the number by which an integral of the flux is divided, to be in its unit."""
        solved, reported = self._heat_flow_units(is_prism)
        return (reported / solved).size

    def _heat_flow_units(self, is_prism: bool) -> tuple[Unit, Unit]:
        """Return the unit of an integral of the flux, and the unit in which it is reported."""
        solved = self.of("flux") * self.length ** (1 if is_prism else 2)
        return solved, self.flow / si_unit("m") ** is_prism if self.flow else solved


def _physics(conducted: Sequence[Stated]) -> int | None:
    """Return 0 if heat flows and 1 if current does, by the first unit that tells."""
    for key, unit, _ in conducted:
        dimensions = kind_of(key).dimensions
        if unit.dimension in dimensions:
            return dimensions.index(unit.dimension)
    return None


def _length_in(unit: Unit | None) -> Unit | None:
    """Return the unit of length below the slash of a gradient or a flux."""
    for symbol, power in unit.factors if unit else ():
        if power < 0 and symbol.dimension == si_unit("m").dimension:
            return Unit(((symbol, 1),))
    return None
