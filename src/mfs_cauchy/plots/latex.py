"""This module converts users' text to LaTeX, for the tables that `tabular_latex.py` writes.

All of it is escaped, except its formulas under `style: {math: true}`. Those stand between dollar
signs, and are in mathtext, Matplotlib's subset of LaTeX.
"""

import re
import unicodedata

from pylatexenc.latexencode import UnicodeToLatexEncoder

from ..files.mathematics import split_formulas
from .style import has_math

_ACCENTS = {"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar", "\u0307": "dot", "\u20d7": "vec"}
"""This maps Unicode's combining accents to LaTeX's commands for them."""
_OTHERS = {"⌀": r"\ensuremath{\varnothing}", "‖": r"\ensuremath{\|}"}
"""These characters are converted here, and not by pylatexenc."""
_SCRIPT_SIGNS = {"<sub>": "_", "<super>": "^"}
"""This maps Unicode's tags of a subscript and a superscript to LaTeX's signs for them."""
_ONLY_IN_MATHTEXT = {r"\\math(default|regular)\b": r"\\mathrm", r"\\degree\b": r"{}^\\circ"}
"""This maps the patterns of commands that LaTeX lacks to their replacements."""
_NEEDS_T1 = re.compile(
    r"\\(guil\w+|quotedblbase|quotesinglbase|k|DH|dh|DJ|dj|TH|th|NG|ng|textquotedbl)\b"
)
"""This matches the commands that exist only in the font encoding T1."""
_IN_PLAIN_LATEX = re.compile(
    r"(?i)(var)?(alpha|beta|gamma|delta|epsilon|zeta|eta|theta|iota|kappa|lambda|mu|nu|xi|pi|rho"
    r"|sigma|tau|upsilon|phi|chi|psi|omega)|times|infty|partial|approx|pm|[lg]eq?|sqrt|frac|hat"
    r"|math(rm|bf|it|cal)|text[a-z]+|ensuremath|begin|end|[a-z]+rule|multicolumn|shortstack"
    r"|scriptsize|emph|par|medskip|noindent|addlinespace"
)
"""This matches the commonest commands that need only booktabs. Others may need the AMS packages."""
_encoder = UnicodeToLatexEncoder(unknown_char_warning=False)


def as_latex(text: str) -> str:
    """Return the text as one line of LaTeX."""
    text = " ".join(text.split())
    if not has_math():
        return _escaped(text)
    pieces = split_formulas(text)  # plain text and formulas in turn
    pieces[::2] = [_escaped(piece.replace("\\$", "$")) for piece in pieces[::2]]
    pieces[1::2] = [f"${_formula(piece)}$" for piece in pieces[1::2]]
    return "".join(pieces)


def preamble(latex: str) -> list[str]:
    """Return comments that say what a document needs for this LaTeX."""
    commands = re.findall(r"\\([a-zA-Z]+)", latex)
    is_plain = all(_IN_PLAIN_LATEX.fullmatch(command) for command in commands)
    has_ams_greek = re.search(r"\\var[A-Zk]", latex)  # such as \varGamma or \varkappa
    if is_plain and not has_ams_greek:
        packages = r"\usepackage{booktabs}"
    else:
        packages = r"\usepackage{booktabs,amsmath,amssymb}"
    if _NEEDS_T1.search(latex):
        packages += r" \usepackage[T1]{fontenc}"
    lines = [f"% Needs {packages}"]
    others = sorted({letter for letter in latex if not letter.isascii()})
    if others:
        lines.append(
            f"% {' '.join(others)} need a package for their script, or fontspec and LuaLaTeX"
        )
    return lines


def _escaped(text: str) -> str:
    """Return plain text as LaTeX that prints it literally."""
    latex = "".join(map(_letter, _letters(text)))
    # The encoder leaves ligatures, the bar, and a leading [, * or ( that the table's preceding
    # command would take for its argument.
    latex = re.sub(r"(?<=-)(?=-)|(?<=[!?])(?=`)|^(?=[\[*(])", "{}", latex)
    return re.sub(r"(?<!\\)\|", r"\\textbar{}", latex)


def _formula(formula: str) -> str:
    """Convert a formula from Matplotlib's mathtext to LaTeX's math mode."""
    for pattern, replacement in _ONLY_IN_MATHTEXT.items():
        formula = re.sub(pattern, replacement, formula)
    formula = re.sub(r"(?<!\\)([%#&])", r"\\\1", formula)
    pieces = []
    for letter in _letters(formula):
        if letter.isascii():
            pieces.append(letter)
        elif _is_text(letter):
            pieces.append(rf"\mbox{{{_letter(letter)}}}")
        else:
            pieces.append(_letter(letter))
    return "".join(pieces)


def _is_text(letter: str) -> bool:
    """Tell whether a character's LaTeX needs text mode."""
    return not _letter(letter).startswith(r"\ensuremath")


def _letters(text: str) -> list[str]:
    """Split a text into its characters, each with the accents that follow it."""
    return re.findall(f".[{''.join(_ACCENTS)}]*", unicodedata.normalize("NFC", text), re.S)


def _letter(letter: str) -> str:
    """Return the LaTeX for one character with its accents."""
    if len(letter) > 1:
        accent = _ACCENTS[letter[-1]]
        base = _formula_of(letter[:-1])
        return rf"\ensuremath{{\{accent}{{{base}}}}}"
    latex = _OTHERS.get(letter) or str(_encoder.unicode_to_latex(letter))
    tag, _, _ = unicodedata.decomposition(letter).partition(" ")
    if tag in _SCRIPT_SIGNS and not latex.isascii():  # such as ᵢ, if the encoder has left it
        base = _formula_of(unicodedata.normalize("NFKC", letter))
        return rf"\ensuremath{{{_SCRIPT_SIGNS[tag]}{{{base}}}}}"
    return latex


def _formula_of(letter: str) -> str:
    """Return the LaTeX for one character within math mode."""
    return letter if letter.isascii() and letter.isalnum() else rf"\mbox{{{_letter(letter)}}}"
