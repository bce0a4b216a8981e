"""A unit is a product of powers of symbols. A value v in it is size · v + zero in the SI.

A word that is not understood is a symbol with a dimension of its own. So it is carried along, and
it cancels against itself, but a conversion that it does not drop out of is refused.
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
    is_a_number = name in ("1", "%", "count", "counts")
    return Symbol(name, frozenset({(f"'{name}'", 1)}), is_cf=is_a_number, refusal=refusal)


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
        powers = [
            (base, exponent * power)
            for symbol, power in self.factors
            for base, exponent in symbol.dimension
        ]
        return frozenset(_collected(powers))

    @property
    def size(self) -> float:
        """This is the unit's size in SI units, rounded so that equal units have a ratio of 1."""
        return float(f"{math.prod(symbol.size**power for symbol, power in self.factors):.14g}")

    @property
    def zero(self) -> float:
        """This is the zero of the unit's scale, in SI units.

        It is 0 for a product, in which °C and °F stand for temperature differences.
        """
        return self.factors[0][0].zero if [power for _, power in self.factors] == [1] else 0.0

    @property
    def is_understood(self) -> bool:
        return not any(symbol.refusal for symbol, _ in self.factors)

    @property
    def is_si(self) -> bool:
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
        return float(f"{(self.zero - other.zero) / other.size:.12g}")

    def level_in(self, other: "Unit", values: Any) -> Any:
        """Convert temperatures or potentials to a unit of the same dimension."""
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
        """This is the text for the CF attribute `units`; None if a word is not understood."""
        if all(symbol.is_cf for symbol, _ in self.factors):
            return str(self)
        if not self.is_understood:
            return None
        bases = " ".join(_spelled(base, power) for base, power in sorted(self.dimension))
        return f"{self.size:.14g} {bases}" + f" @ {self.zero / self.size:.12g}" * bool(self.zero)


def _spelled(name: str, power: int) -> str:
    return name if power == 1 else f"{name}{power}"
