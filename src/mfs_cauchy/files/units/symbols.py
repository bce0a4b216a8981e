"""This module looks up the words of units. pint gives their sizes, and is imported when needed.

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
_BASES = {
    "meter": "m",
    "kilogram": "kg",
    "second": "s",
    "kelvin": "K",
    "ampere": "A",
    "mole": "mol",
}
_NO_MEASURES = re.compile(r"(point|pica|link|hand|chain)s?")
"""This matches words that pint knows as lengths, but that mean something else in a header."""
_SHORTEST_NAME = 4


def symbols_for(word: str) -> tuple[list[Symbol], list[Symbol]]:
    """Return what the word means as it is written, and all that it could mean in another case."""
    lower = word.lower()
    if lower in _ALIASES:
        return [symbol(_ALIASES[lower])], [symbol(_ALIASES[lower])]
    in_any_case = [symbol(name) for name in _NAMES if name.lower() == lower]
    if in_any_case or len(word) < _SHORTEST_NAME:
        return [candidate for candidate in in_any_case if candidate.name == word], in_any_case
    return _spelt_out(lower), _spelt_out(lower)


@cache
def symbol(name: str) -> Symbol:
    """Return the symbol that has this name in UDUNITS."""
    return _from_pint(name, _IN_PINT.get(name, name), is_cf=True)


@cache
def _spelt_out(word: str) -> list[Symbol]:
    """Return a list of the one symbol for a full name such as "millimetre", or an empty list."""
    for prefix, name, _ in _registry().parse_unit_name(word):
        if not word.startswith(prefix) or _NO_MEASURES.fullmatch(word):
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
    """Return the symbol for one of pint's units, from the SI values of 0 and 2³⁰ of it."""
    zero, far = (_registry().Quantity(value, in_pint).to_base_units() for value in (0.0, 2.0**30))
    dimension = frozenset((_BASES[base], int(power)) for base, power in far.unit_items())
    size = float(f"{(far.magnitude - zero.magnitude) / 2.0**30:.15g}")
    return Symbol(name, dimension, size, zero.magnitude, is_cf)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
