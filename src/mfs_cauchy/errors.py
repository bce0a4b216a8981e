"""The one exception that stands for a fault in what the user gave us."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message is complete, so front ends print it without a traceback."""


def suggestion(word: object, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest choice, or all of them."""
    known = {choice.lower(): choice for choice in choices}
    if nearest := get_close_matches(str(word).lower(), known, n=1):
        return f"did you mean '{known[nearest[0]]}'?"
    return "choose from " + ", ".join(known.values()) if known else "none is defined"
