"""This module parses the text of a unit, however it is spelt, into a `Unit`.

The dimension that is wanted settles what the text leaves open: W/mK is a conductivity and so has
a metre, while a noise in mK has a prefix. All after a slash is in the denominator.
"""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import islice, product
from typing import NamedTuple

from .symbols import symbols_for
from .unit import Exponents, Symbol, Unit, unknown_symbol


class Kind(NamedTuple):
    """A kind describes the units that a quantity may have."""

    examples: tuple[str, ...]
    """These are a unit for each usual dimension: in conduction of heat, then of current."""
    is_open: bool = True
    """This is true if a unit of any other dimension will do, as a pressure will for u."""

    @property
    def dimensions(self) -> list[Exponents]:
        return [si_unit(example).dimension for example in self.examples]


KINDS = {
    **dict.fromkeys(("x", "y", "z", "r", "position"), Kind(("m",), is_open=False)),
    "time": Kind(("s",), is_open=False),
    "u": Kind(("K", "V")),
    "dudn": Kind(("K/m", "V/m")),
    "flux": Kind(("W/m2", "A/m2")),
}
ANY_READING = Kind(KINDS["u"].examples + KINDS["dudn"].examples + KINDS["flux"].examples)

_LONGEST, _MOST_READINGS, _MOST_PIECES = 60, 500, 3
_REPLACEMENTS = (
    (r"[−–]", "-"),
    (r"μ", "u"),
    (r"Ω", "ohm"),
    (r"Å", "angstrom"),
    (r"^(\"|''|′′|”)$", "in"),
    (r"^['′’]$", "ft"),
    # Alone, C and F are never the coulomb and the farad here.
    (r"(?i)(delta_?|Δ)?([°\ufffd?]| \u030a|deg(rees?|s)?|grad)[\s_.]*(?=[cfkr])", " "),
    (r"(?i)delta_?|Δ|(?<=[cfk])°", ""),
    (r"(?i)\bsq(?:uare)?[._ ]*([a-z]+)\.?", r"\g<1>2"),
    (r"(?i)\s+per\s+", "/"),
    (r"\(([^()]*)\)\^?-1$", r"/\1"),
)
_FACTOR = re.compile(r"([^\W\d_]+)(?:(?:\^|\*\*)?([-+]?[1-4])|(?:\^|\*\*)[({]([-+]?[1-4])[)}])?")
_SEPARATORS = re.compile(r"^1\s*/|[\s()*·⋅∙•×._/-]")
_Word = tuple[str, int, int]
"""A word comes with its exponent, and with −1 if it is in the denominator or else 1."""


def read_unit(text: str, kind: Kind, place: str = "", remedy: str = "") -> Unit:
    """Return the unit, or a label (with unknown symbols) unless the text means exactly one.

    Args:
        place: where the text stands, for the refusal of a result that depends on a label.
        remedy: the end of that message.
    """
    readings = _readings(text, kind)
    if len(readings) == 1:
        return Unit(readings[0].factors, text)
    cause = f"may mean {' or '.join(map(str, readings))}" if readings else "is not understood"
    refusal = f"the unit '{text}' {cause}, and the result depends on it"
    refusal = f"{place}: " * bool(place) + refusal + f"; {remedy}" * bool(remedy)
    words = _words(text) if kind.is_open and not readings else []
    if len(words) < 2 or "." in text:
        return Unit(((unknown_symbol(text, refusal), 1),), text)
    unit = Unit()
    for word, exponent, sign in words:  # so that counts/mm can be converted to counts/m
        symbol, *_ = *symbols_for(word)[0], unknown_symbol(word, refusal)
        unit *= Unit(((symbol, sign * exponent),))
    return Unit(unit.factors, text)


def is_unit(text: str, kind: Kind) -> bool:
    """Tell whether the text stands for a unit with one of the kind's usual dimensions."""
    return bool(_readings(text, kind._replace(is_open=False)))


@cache
def si_unit(text: str) -> Unit:
    """Return the unit for a text in our own exact spelling, such as "W/m2"."""
    return next(_products(_words(text), as_written=True))


@cache
def _readings(text: str, kind: Kind) -> list[Unit]:
    """Return the different units of that kind which the text could stand for."""
    words = _words(text)
    if not words:
        return []
    # In MW/M2 or mw/m2 the case tells nothing, and the prefix may be mega or milli.
    keeps_case = not text.isupper() and not text.islower()
    dimensions = kind.dimensions
    for trusts_case in (True, False) if keeps_case else (False,):
        fitting = [
            unit
            for unit in _products(words, trusts_case=trusts_case)
            if unit.dimension in dimensions
        ]
        if fitting:
            return list(
                {
                    (unit.dimension, unit.size, unit.zero): unit for unit in reversed(fitting)
                }.values()
            )
    return list(_products(words, as_written=True)) if kind.is_open else []


def _words(text: str) -> list[_Word]:
    """Return a unit's words; none if the text has anything but words, exponents and separators."""
    with suppress(UnicodeError):  # UTF-8 that was once read as a Windows code page, as in Â°C
        text = text.encode("cp1252").decode("utf-8")
    text = unicodedata.normalize("NFKC", text).strip()
    for pattern, replacement in _REPLACEMENTS:
        text = re.sub(pattern, replacement, text)
    if len(text) > _LONGEST or _SEPARATORS.sub("", _FACTOR.sub("", text)):
        return []
    above, _, below = text.partition("/")
    return [
        (word, int(plain or bracketed or 1), sign)
        for sign, part in ((1, above), (-1, below))
        for word, plain, bracketed in _FACTOR.findall(part)
    ]


def _products(
    words: list[_Word], as_written: bool = False, trusts_case: bool = True
) -> Iterator[Unit]:
    """Yield the unit for each way to read the words. An exponent is that of a word's last piece."""
    choices = [
        [(exact,) for exact in symbols_for(word)[0]] if as_written else _pieces(word, trusts_case)
        for word, _, _ in words
    ]
    for choice in islice(product(*choices), _MOST_READINGS):
        unit = Unit()
        for (*leading, last), (_, exponent, sign) in zip(choice, words, strict=True):
            unit *= Unit((*((symbol, sign) for symbol in leading), (last, sign * exponent)))
        yield unit


@cache
def _pieces(word: str, trusts_case: bool, most: int = _MOST_PIECES) -> list[tuple[Symbol, ...]]:
    """Return the ways to cut a word such as hrft into symbols. W/mm is not W/(m m), though."""
    cuts = []
    for end in range(len(word), 0, -1) if most > 1 else [len(word)]:
        as_written, in_any_case = symbols_for(word[:end])
        for first in (trusts_case and as_written) or in_any_case:
            rests = _pieces(word[end:], trusts_case, most - 1) if word[end:] else [()]
            cuts += [
                (first, *rest)
                for rest in rests
                if all(other.dimension != first.dimension for other in rest)
            ]
    return cuts
