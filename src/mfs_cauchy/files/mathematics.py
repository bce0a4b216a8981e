"""This module handles users' texts with formulas between dollar signs. \\$ is a dollar sign.

Such texts are the labels and captions of figures and tables. The config's check refuses bad
formulas, the plots and the LaTeX output split the text, and the HTML report spells it in Unicode.
"""

import re

from ..errors import InputError

# This matches both dollar signs of "$x$", but not that of "\$5".
_DOLLAR = re.compile(r"(?<!\\)\$")
# This matches a \text with more than words in it, such as "\text{a_b}" or "\text{\input x}".
_MARKUP_IN_TEXT = re.compile(r"\\text\s*\{[^}]*[\\{^_]")
# This matches what surrounds the cause in "ParseException: Expected end (at char 3), (line:1…".
_AROUND_THE_CAUSE = re.compile(r"^\w+: |\s*\(at char.*")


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
        if "^^" in formula or "\n" in formula or _MARKUP_IN_TEXT.search(formula):
            raise InputError(f"${formula}$ may have no ^^ or line break, and only words in \\text")
        try:
            MathTextParser("path").parse(f"${formula}$")
        except (ValueError, RecursionError) as error:
            last_line = str(error).strip().splitlines()[-1]
            cause = _AROUND_THE_CAUSE.sub("", last_line)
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
