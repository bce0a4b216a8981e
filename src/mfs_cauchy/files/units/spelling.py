"""This module parses the text of a unit, however it is spelt, into a `Unit`.

The readers call it for the units in files' headers, in `--unit` and in values such as "20 W/mK". A
`Unit` is a product of powers of symbols, such as W¹ m⁻¹ K⁻¹. Parsing takes three steps:

1. `_words` normalizes the text and splits it into words. All after a slash is in the denominator.
2. `_products` lists the ways to read the words: "mK" is a millikelvin, or a metre times a kelvin.
3. `_interpretations` keeps those that have a dimension of the `Kind` of quantity that is wanted. So
   W/mK has a metre if it is a conductivity, while a noise in mK has a prefix.

Unless exactly one is left, the text is only a label. It is carried along as an unknown symbol, and
any conversion that depends on it is refused.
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
        """The usual dimensions are those of the examples, as powers of the SI's base units."""
        return [si_unit(example).dimension for example in self.examples]


KINDS = {
    **dict.fromkeys(("x", "y", "z", "r", "position"), Kind(("m",), is_open=False)),
    "time": Kind(("s",), is_open=False),
    "u": Kind(("K", "V")),
    "dudn": Kind(("K/m", "V/m")),
    "flux": Kind(("W/m2", "A/m2")),
}
ANY_READING = Kind(KINDS["u"].examples + KINDS["dudn"].examples + KINDS["flux"].examples)
"""This kind serves a sensor's column, before it is known what the sensor measures."""

_LONGEST_TEXT = 60
_MOST_PRODUCTS = 500
"""No more ways to read one text are tried than this."""
_MOST_PIECES = 3
"""One word is cut into at most this many symbols, as "hrftF" is."""
_REPLACEMENTS = (
    (r"[−–]", "-"),
    (r"μ", "u"),
    (r"Ω", "ohm"),
    (r"Å", "angstrom"),
    # A text that is only " means inches, and one that is only ' means feet.
    (r"^(\"|''|′′|”)$", "in"),
    (r"^['′’]$", "ft"),
    # "°C", "deg F", "delta_degC" and the garbled "?C" lose all but their last letter. Alone, C and
    # F are never the coulomb and the farad here.
    (r"(?i)(delta_?|Δ)?([°\ufffd?]| \u030a|deg(rees?|s)?|grad)[\s_.]*(?=[cfkr])", " "),
    (r"(?i)delta_?|Δ|(?<=[cfk])°", ""),  # "ΔK" becomes "K", and "C°" becomes "C"
    (r"(?i)\bsq(?:uare)?[._ ]*([a-z]+)\.?", r"\g<1>2"),  # "sq. ft" becomes "ft2"
    (r"(?i)\s+per\s+", "/"),  # "K per m" becomes "K/m"
    (r"\(([^()]*)\)\^?-1$", r"/\1"),  # "W (m K)^-1" becomes "W /m K"
)
"""These pairs of a pattern and its replacement normalize a text, in this order."""
_FACTOR = re.compile(r"([^\W\d_]+)(?:(?:\^|\*\*)?([-+]?[1-4])|(?:\^|\*\*)[({]([-+]?[1-4])[)}])?")
"""This matches a word with any exponent, such as "m", "m2", "m^-2" or "m**(-2)".

Its groups are the letters, an exponent without brackets, and an exponent within brackets.
"""
_SEPARATORS = re.compile(r"^1\s*/|[\s()*·⋅∙•×._/-]")
"""This matches what may stand between words, as in "W/(m·K)", and the "1/" of "1/s"."""


class _Word(NamedTuple):
    """A word is a run of letters with its exponent. It may hold several symbols, as "mK" does."""

    letters: str
    exponent: int
    sign: int
    """The sign is −1 in the denominator, and otherwise 1."""


def read_unit(text: str, kind: Kind, place: str = "", remedy: str = "") -> Unit:
    """Return the unit, or a label (with unknown symbols) unless the text means exactly one.

    Args:
        place: where the text stands, for the refusal of a result that depends on a label.
        remedy: the end of that message.
    """
    candidates = _interpretations(text, kind)
    if len(candidates) == 1:
        return Unit(candidates[0].factors, text)
    refusal = _refusal(text, candidates, place, remedy)
    words = _words(text) if kind.is_open and not candidates else []
    if len(words) < 2 or "." in text:  # "a.u." is one label, and no product
        whole_text = unknown_symbol(text, refusal)
        return Unit(((whole_text, 1),), text)
    # The known words keep their meaning, so that counts/mm can be converted to counts/m.
    unit = Unit()
    for word in words:
        as_written, _ = symbols_for(word.letters)
        symbol = as_written[0] if as_written else unknown_symbol(word.letters, refusal)
        unit *= Unit(((symbol, word.sign * word.exponent),))
    return Unit(unit.factors, text)


def _refusal(text: str, candidates: list[Unit], place: str, remedy: str) -> str:
    """Return the message for a result that depends on a text with no meaning, or with several."""
    cause = f"may mean {' or '.join(map(str, candidates))}" if candidates else "is not understood"
    message = f"the unit '{text}' {cause}, and the result depends on it"
    if place:
        message = f"{place}: {message}"
    if remedy:
        message += f"; {remedy}"
    return message


def is_unit(text: str, kind: Kind) -> bool:
    """Tell whether the text stands for a unit with one of the kind's usual dimensions."""
    return bool(_interpretations(text, kind._replace(is_open=False)))


@cache
def si_unit(text: str) -> Unit:
    """Return the unit for a text that is spelt exactly, such as "W/m2"."""
    return next(_products(_words(text), as_written=True))


@cache
def _interpretations(text: str, kind: Kind) -> list[Unit]:
    """Return the different units of that kind which the text could stand for."""
    words = _words(text)
    if not words:
        return []
    # In MW/M2 or mw/m2 the case tells nothing, and the prefix may be mega or milli. A mixed case is
    # trusted at first, and is ignored only if nothing fits.
    has_mixed_case = not text.isupper() and not text.islower()
    attempts = (True, False) if has_mixed_case else (False,)
    dimensions = kind.dimensions
    for trusts_case in attempts:
        products = _products(words, trusts_case=trusts_case)
        fitting = [unit for unit in products if unit.dimension in dimensions]
        if fitting:
            return _distinct(fitting)
    return list(_products(words, as_written=True)) if kind.is_open else []


def _distinct(units: list[Unit]) -> list[Unit]:
    """Keep the first of any units that have the same dimension, size and zero."""
    by_meaning = {(unit.dimension, unit.size, unit.zero): unit for unit in reversed(units)}
    return list(by_meaning.values())


def _words(text: str) -> list[_Word]:
    """Return a unit's words; none if the text has anything but words, exponents and separators."""
    with suppress(UnicodeError):  # UTF-8 that was once read as a Windows code page, as in Â°C
        text = text.encode("cp1252").decode("utf-8")
    text = unicodedata.normalize("NFKC", text).strip()  # makes m2 of m², for example
    for pattern, replacement in _REPLACEMENTS:
        text = re.sub(pattern, replacement, text)
    if len(text) > _LONGEST_TEXT:
        return []
    between_words = _FACTOR.sub("", text)
    other_characters = _SEPARATORS.sub("", between_words)
    if other_characters:
        return []
    numerator, _, denominator = text.partition("/")
    words = []
    for sign, part in ((1, numerator), (-1, denominator)):
        for letters, plain, bracketed in _FACTOR.findall(part):
            exponent = int(plain or bracketed or 1)
            words.append(_Word(letters, exponent, sign))
    return words


def _products(
    words: list[_Word], as_written: bool = False, trusts_case: bool = True
) -> Iterator[Unit]:
    """Yield the unit for each way to read the words.

    With `as_written`, each word must be one symbol in its exact case. Otherwise it may be cut into
    several, and its exponent is then that of the last: "hrft2" is hr ft².
    """
    cuts_of_each_word: list[list[tuple[Symbol, ...]]] = []
    for word in words:
        if as_written:
            exact_symbols, _ = symbols_for(word.letters)
            cuts_of_each_word.append([(symbol,) for symbol in exact_symbols])
        else:
            cuts_of_each_word.append(_cuts(word.letters, trusts_case))
    for cuts in islice(product(*cuts_of_each_word), _MOST_PRODUCTS):
        unit = Unit()
        for word, symbols in zip(words, cuts, strict=True):
            factors = [(symbol, word.sign) for symbol in symbols[:-1]]
            factors.append((symbols[-1], word.sign * word.exponent))
            unit *= Unit(tuple(factors))
        yield unit


@cache
def _cuts(word: str, trusts_case: bool, most: int = _MOST_PIECES) -> list[tuple[Symbol, ...]]:
    """Return the ways to cut a word such as hrft into at most `most` symbols, longest first.

    No two of a word's symbols may have the same dimension, so W/mm is not W/(m m).
    """
    shortest_head = 1 if most > 1 else len(word)
    cuts = []
    for length in range(len(word), shortest_head - 1, -1):
        head = word[:length]
        tail = word[length:]
        as_written, in_any_case = symbols_for(head)
        head_symbols = as_written if trusts_case and as_written else in_any_case
        for first in head_symbols:
            tail_cuts = _cuts(tail, trusts_case, most - 1) if tail else [()]
            for rest in tail_cuts:
                if all(other.dimension != first.dimension for other in rest):
                    cuts.append((first, *rest))
    return cuts
