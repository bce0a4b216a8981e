"""This module handles users' texts with formulas between dollar signs. \\$ is a dollar sign."""

import re

from ..errors import InputError

_DOLLAR = re.compile(r"(?<!\\)\$")


def split_formulas(text: str) -> list[str]:
    """Return the text's plain pieces and its formulas in turn, starting with a plain piece."""
    return _DOLLAR.split(text)


def check_formulas(text: str) -> None:
    """Refuse what Matplotlib's mathtext cannot parse, so that no other command reaches LaTeX."""
    from matplotlib.mathtext import MathTextParser

    pieces = split_formulas(text)
    if len(pieces) % 2 == 0:
        raise InputError("a $ is not closed; with `math: true`, write \\$ for a dollar sign")
    for formula in pieces[1::2]:
        # mathtext takes anything within \text, and TeX takes ^^ for the code of a character.
        if "^^" in formula or "\n" in formula or re.search(r"\\text\s*\{[^}]*[\\{^_]", formula):
            raise InputError(f"${formula}$ may have no ^^ or line break, and only words in \\text")
        try:
            MathTextParser("path").parse(f"${formula}$")
        except (ValueError, RecursionError) as error:
            cause = re.sub(r"^\w+: |\s*\(at char.*", "", str(error).strip().splitlines()[-1])
            raise InputError(
                f"${formula}$ is no mathematics that mathtext knows: {cause}"
            ) from None


def as_unicode(text: str) -> str:
    """Return the text with its formulas spelt in Unicode, as well as that goes."""
    from pylatexenc.latex2text import LatexNodes2Text

    pieces = split_formulas(text)
    pieces[::2] = [piece.replace("\\$", "$") for piece in pieces[::2]]
    pieces[1::2] = [LatexNodes2Text().latex_to_text(f"${piece}$") for piece in pieces[1::2]]
    return "".join(pieces)
