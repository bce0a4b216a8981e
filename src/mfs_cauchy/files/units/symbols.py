"""This module looks up one word of a unit, such as "mm" or "Celsius", for the parser in `spelling`.

The result is a `Symbol`: a name and a dimension, with the size and the zero by which a value v is
size · v + zero in SI units. The library pint gives these, and is imported when needed. Names are
spelt as in UDUNITS, the library that defines the units of NetCDF files.

Short words come from the list here alone, since pint reads nearly any as some unit: to it, C is
the coulomb, mil an angle, px a length and pins a picoinch. Any unit may be spelt out.
"""

import re
from functools import cache
from typing import Any

from .unit import Symbol

_PREFIXES = {
    "m": "kdcmun",
    "s": "mun",
    "K": "mu",
    "W": "GMkmun",
    "J": "Mkm",
    "cal": "Mk",
    "Btu": "k",
    "V": "Mkmun",
    "A": "Mkmun",
    "S": "Mkdmu",
    "ohm": "Mkm",
    "Pa": "Mkh",
    "bar": "m",
    "N": "k",
    "g": "km",
    "mol": "kmu",
    "L": "m",
}
"""Each of these units may take any one of the letters as a prefix: km, dm, cm and so on."""
_NAMES = [
    *(prefix + name for name, prefixes in _PREFIXES.items() for prefix in ("", *prefixes)),
    *("in", "ft", "yd", "mi", "mil", "min", "h", "d", "degC", "degF", "degR"),
    *("erg", "hp", "lbf", "psi", "atm"),
]
"""These are the short words that are accepted, as UDUNITS spells them."""
_OTHER_SPELLINGS = {
    "degC": "c oc centigrade",
    "degF": "f of",
    "degR": "r or",
    "mil": "mils thou",
    "in": "ins",
    "yd": "yds",
    "um": "micron microns",
    "s": "sec secs sek",
    "ms": "msec msecs",
    "min": "mins",
    "h": "hr hrs",
    "d": "day",
    "S": "mho",
    "V": "vdc",
    "mV": "mvdc",
}
"""These other spellings of each name are accepted in upper or lower case."""
_ALIASES = {word: name for name, words in _OTHER_SPELLINGS.items() for word in words.split()}
_IN_PINT = {"mil": "thou", "h": "hour"}
"""pint knows these short words by another name."""
_BASES = {
    "meter": "m",
    "kilogram": "kg",
    "second": "s",
    "kelvin": "K",
    "ampere": "A",
    "mole": "mol",
}
"""This maps pint's names for the base units of the SI to their symbols."""
_NOT_UNITS = re.compile(r"(point|pica|link|hand|chain)s?")
"""This matches words such as "points": lengths to pint, but something else in a file's header."""
_SHORTEST_NAME = 4
"""A word of fewer letters is never taken for the full name of a unit."""
_LARGE_VALUE = 2.0**30
"""A size is a difference quotient over this step, so long that a scale's zero costs no digits."""


def symbols_for(word: str) -> tuple[list[Symbol], list[Symbol]]:
    """Return what the word means as it is written, and all that it could mean in another case.

    For "mW" the lists are [mW] and [MW, mW]. The first never has more than one symbol.
    """
    lower = word.lower()
    if lower in _ALIASES:
        aliased = symbol(_ALIASES[lower])
        return [aliased], [aliased]
    in_any_case = [symbol(name) for name in _NAMES if name.lower() == lower]
    if in_any_case or len(word) < _SHORTEST_NAME:
        as_written = [candidate for candidate in in_any_case if candidate.name == word]
        return as_written, in_any_case
    spelt_out = _spelt_out(lower)
    return spelt_out, spelt_out


@cache
def symbol(name: str) -> Symbol:
    """Return the symbol that has this name in UDUNITS."""
    return _from_pint(name, _IN_PINT.get(name, name), is_cf=True)


@cache
def _spelt_out(word: str) -> list[Symbol]:
    """Return a list of the one symbol for a full name such as "millimetre", or an empty list."""
    for prefix, name, _ in _registry().parse_unit_name(word):
        if not word.startswith(prefix) or _NOT_UNITS.fullmatch(word):
            continue
        if prefix + name in _by_full_name():
            return [symbol(_by_full_name()[prefix + name])]
        try:
            candidate = _from_pint(word, prefix + name, is_cf=False)
        except (KeyError, TypeError, ValueError):  # a pixel, a decibel or a millicelsius
            continue
        if candidate.dimension:
            return [candidate]
    return []


@cache
def _by_full_name() -> dict[str, str]:
    """Return the map from pint's full names to the short words."""
    return {_registry().get_name(_IN_PINT.get(name, name)): name for name in _NAMES}


def _from_pint(name: str, in_pint: str, is_cf: bool) -> Symbol:
    """Return the symbol for one of pint's units. `is_cf` says whether UDUNITS reads `name`.

    If f converts a value to SI units, then zero = f(0) and size = (f(v) − f(0)) / v for a large v.
    """
    at_zero = _registry().Quantity(0.0, in_pint).to_base_units()
    at_large = _registry().Quantity(_LARGE_VALUE, in_pint).to_base_units()
    dimension = frozenset((_BASES[base], int(power)) for base, power in at_large.unit_items())
    size = (at_large.magnitude - at_zero.magnitude) / _LARGE_VALUE
    rounded_size = float(f"{size:.15g}")
    return Symbol(name, dimension, rounded_size, at_zero.magnitude, is_cf)


@cache
def _registry() -> Any:
    """Return pint's table of units, which is slow to load."""
    import pint

    return pint.UnitRegistry()
