"""This module defines `Unit` and its algebra, on which all conversions of units rest.

A unit is a product of integer powers of symbols, Π sᵢ^pᵢ, such as W¹ m⁻² K⁻¹. A value v in it is

    size · v + zero in SI units,    where size = Π size(sᵢ)^pᵢ.

The zero is 0 except on a scale such as °C. A value v in the unit a is, in the unit b,

    (size_a / size_b) · v + (zero_a − zero_b) / size_b.

A word that is not understood is a symbol with a dimension of its own. So it is carried along, and
it cancels against itself, but a conversion that it does not drop out of is refused.

Results follow the CF (Climate and Forecast) conventions for NetCDF files. These require units that
the library UDUNITS can read.
"""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from ...errors import InputError

Exponents = frozenset[tuple[str, int]]
"""A dimension is a set of powers of the SI's base units, such as {("m", 1), ("s", -1)}."""
_Base = TypeVar("_Base", bound=Hashable)


class UnknownUnitError(InputError):
    """A result depends on a unit that is not understood. The message says where that stands."""


@dataclass(frozen=True)
class Symbol:
    """A symbol is one word of a unit. A value v in it is size · v + zero in the SI.

    Attributes:
        is_cf: whether UDUNITS reads its name, and so a file that follows CF may have it.
        refusal: the message for a result that depends on it, if it is not understood.
    """

    name: str
    dimension: Exponents
    size: float = 1.0
    zero: float = 0.0
    is_cf: bool = True
    refusal: str = field(default="", compare=False)


def unknown_symbol(name: str, refusal: str) -> Symbol:
    """Return the symbol for a word that is not understood, with a dimension of its own."""
    is_a_number = name in ("1", "%", "count", "counts")  # UDUNITS reads these
    new_base = f"'{name}'"  # the quotes set it apart from every base unit of the SI
    return Symbol(name, frozenset({(new_base, 1)}), is_cf=is_a_number, refusal=refusal)


def _collected(powers: Iterable[tuple[_Base, int]]) -> tuple[tuple[_Base, int], ...]:
    """Add up the powers of equal bases, and drop those that cancel."""
    totals: dict[_Base, int] = {}
    for base, power in powers:
        totals[base] = totals.get(base, 0) + power
    return tuple((base, power) for base, power in totals.items() if power)


@dataclass(frozen=True)
class Unit:
    """A unit is a product of powers of symbols.

    Attributes:
        factors: the pairs (sᵢ, pᵢ) of a symbol and its power.
        written: the text that it was read from; empty for a product of units.
    """

    factors: tuple[tuple[Symbol, int], ...] = ()
    written: str = field(default="", compare=False)

    def __mul__(self, other: "Unit") -> "Unit":
        return Unit(_collected([*self.factors, *other.factors]))

    def __pow__(self, exponent: int) -> "Unit":
        return Unit(_collected((symbol, power * exponent) for symbol, power in self.factors))

    def __truediv__(self, other: "Unit") -> "Unit":
        return self * other**-1

    @property
    def dimension(self) -> Exponents:
        """The dimension holds the power of each base unit in the product."""
        powers = [
            (base, exponent * power)
            for symbol, power in self.factors
            for base, exponent in symbol.dimension
        ]
        return frozenset(_collected(powers))

    @property
    def size(self) -> float:
        """The size is Π size(sᵢ)^pᵢ, rounded so that equal units have a ratio of exactly 1."""
        size = math.prod(symbol.size**power for symbol, power in self.factors)
        return float(f"{size:.14g}")

    @property
    def zero(self) -> float:
        """The zero is that of the unit's scale in SI units, such as 273.15 for °C.

        It is 0 for a product, in which °C and °F stand for temperature differences.
        """
        if len(self.factors) != 1:
            return 0.0
        symbol, power = self.factors[0]
        return symbol.zero if power == 1 else 0.0

    @property
    def is_understood(self) -> bool:
        return not any(symbol.refusal for symbol, _ in self.factors)

    @property
    def is_si(self) -> bool:
        """A unit counts as SI if its size is 1, as that of °C is too."""
        return self.is_understood and self.size == 1

    def factor_to(self, other: "Unit") -> float | None:
        """Return how many of the other unit this one is; None if their dimensions differ.

        Raises:
            UnknownUnitError: if that depends on a word that is not understood.
        """
        ratio = self / other
        for symbol, _ in ratio.factors:
            if symbol.refusal:
                raise UnknownUnitError(symbol.refusal)
        return None if ratio.dimension else ratio.size

    def offset_to(self, other: "Unit") -> float:
        """Return the zero of this unit's scale on the other's, such as 32 from °C to °F."""
        offset = (self.zero - other.zero) / other.size
        return float(f"{offset:.12g}")

    def convert_values(self, other: "Unit", values: Any) -> Any:
        """Convert temperatures or potentials, and not differences of them, to the other unit."""
        return values * (self / other).size + self.offset_to(other)

    def __str__(self) -> str:
        """Spell it as UDUNITS does, as in W/(m2 K)."""
        if self.written in ("°C", "°F"):
            return self.written
        above = [_spelled(symbol.name, power) for symbol, power in self.factors if power > 0]
        below = [_spelled(symbol.name, -power) for symbol, power in self.factors if power < 0]
        text = " ".join(above) or "1"
        if len(below) > 1:
            return f"{text}/({' '.join(below)})"
        return f"{text}/{below[0]}" if below else text

    @property
    def cf(self) -> str | None:
        """The CF attribute `units` takes this text. It is None if a word is not understood.

        A unit that UDUNITS lacks is written as a multiple of base units, with any zero after "@".
        """
        if all(symbol.is_cf for symbol, _ in self.factors):
            return str(self)
        if not self.is_understood:
            return None
        bases = " ".join(_spelled(base, power) for base, power in sorted(self.dimension))
        text = f"{self.size:.14g} {bases}"
        if self.zero:
            text += f" @ {self.zero / self.size:.12g}"
        return text


def _spelled(name: str, power: int) -> str:
    """Write a power of a symbol, as in m or m2."""
    return name if power == 1 else f"{name}{power}"
