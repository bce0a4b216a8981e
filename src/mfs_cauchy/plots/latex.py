"""Users' text as LaTeX. It stays text, but for its formulas under `style: {math: true}`."""

import re
import unicodedata

from pylatexenc.latexencode import UnicodeToLatexEncoder

from ..files.mathematics import split_formulas
from .style import has_math

_ACCENTS = {"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar", "\u0307": "dot", "\u20d7": "vec"}
_OTHERS = {"⌀": r"\ensuremath{\varnothing}", "‖": r"\ensuremath{\|}"}
_ONLY_IN_MATHTEXT = {r"\\math(default|regular)\b": r"\\mathrm", r"\\degree\b": r"{}^\\circ"}
_NEEDS_T1 = re.compile(
    r"\\(guil\w+|quotedblbase|quotesinglbase|k|DH|dh|DJ|dj|TH|th|NG|ng|textquotedbl)\b"
)
_IN_PLAIN_LATEX = re.compile(
    r"(?i)(var)?(alpha|beta|gamma|delta|epsilon|zeta|eta|theta|iota|kappa|lambda|mu|nu|xi|pi|rho"
    r"|sigma|tau|upsilon|phi|chi|psi|omega)|times|infty|partial|approx|pm|[lg]eq?|sqrt|frac|hat"
    r"|math(rm|bf|it|cal)|text[a-z]+|ensuremath|begin|end|[a-z]+rule|multicolumn|shortstack"
    r"|scriptsize|emph|par|medskip|noindent|addlinespace"
)
"""The commonest commands that need no more than booktabs. Any other may be one of the AMS's."""
_encoder = UnicodeToLatexEncoder(unknown_char_warning=False)


def as_latex(text: str) -> str:
    text = " ".join(text.split())
    if not has_math():
        return _escaped(text)
    pieces = split_formulas(text)
    pieces[::2] = [_escaped(piece.replace("\\$", "$")) for piece in pieces[::2]]
    pieces[1::2] = [f"${_formula(piece)}$" for piece in pieces[1::2]]
    return "".join(pieces)


def preamble(latex: str) -> list[str]:
    """Return comments that say what a document needs for this LaTeX."""
    commands = re.findall(r"\\([a-zA-Z]+)", latex)
    needs_ams = not all(map(_IN_PLAIN_LATEX.fullmatch, commands)) or re.search(
        r"\\var[A-Zk]", latex
    )
    packages = r"\usepackage{booktabs" + ",amsmath,amssymb" * bool(needs_ams) + "}"
    packages += r" \usepackage[T1]{fontenc}" * bool(_NEEDS_T1.search(latex))
    lines = [f"% Needs {packages}"]
    others = sorted({letter for letter in latex if not letter.isascii()})
    if others:
        lines.append(
            f"% {' '.join(others)} need a package for their script, or fontspec and LuaLaTeX"
        )
    return lines


def _escaped(text: str) -> str:
    latex = "".join(map(_letter, _letters(text)))
    # It leaves the bar and the ligatures, and a bracket that the rule above would take for its own.
    latex = re.sub(r"(?<=-)(?=-)|(?<=[!?])(?=`)|^(?=[\[*(])", "{}", latex)
    return re.sub(r"(?<!\\)\|", r"\\textbar{}", latex)


def _formula(formula: str) -> str:
    for pattern, replacement in _ONLY_IN_MATHTEXT.items():
        formula = re.sub(pattern, replacement, formula)
    formula = re.sub(r"(?<!\\)([%#&])", r"\\\1", formula)
    return "".join(
        x if x.isascii() else rf"\mbox{{{_letter(x)}}}" if _is_text(x) else _letter(x)
        for x in _letters(formula)
    )


def _is_text(letter: str) -> bool:
    return not _letter(letter).startswith(r"\ensuremath")


def _letters(text: str) -> list[str]:
    """Split a text into its characters, each with the accents that follow it."""
    return re.findall(f".[{''.join(_ACCENTS)}]*", unicodedata.normalize("NFC", text), re.S)


def _letter(letter: str) -> str:
    if len(letter) > 1:
        return rf"\ensuremath{{\{_ACCENTS[letter[-1]]}{{{_formula_of(letter[:-1])}}}}}"
    latex = _OTHERS.get(letter) or str(_encoder.unicode_to_latex(letter))
    place = {"<sub>": "_", "<super>": "^"}.get(unicodedata.decomposition(letter).partition(" ")[0])
    if place and not latex.isascii():
        return rf"\ensuremath{{{place}{{{_formula_of(unicodedata.normalize('NFKC', letter))}}}}}"
    return latex


def _formula_of(letter: str) -> str:
    return letter if letter.isascii() and letter.isalnum() else rf"\mbox{{{_letter(letter)}}}"
