"""The one exception that stands for a fault in what the user gave us."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import SupportsInt


class InputError(ValueError):
    """Bad input: a `ValueError` whose one argument is a message that names the cause.

    Example:
        >>> from mfs_cauchy import Circle
        >>> try:
        ...     Circle(radius=-1)
        ... except InputError as error:
        ...     print(str(error).split(",")[0])
        radius must be positive
    """


class PointError(InputError):
    """A fault at one of the user's points. A reader of files swaps the index for the row."""

    def __init__(self, index: SupportsInt, cause: str, frame: SupportsInt = 0) -> None:
        super().__init__(f"point {index}: {cause}")
        self.index = int(index)
        self.cause = cause
        self.frame = int(frame)


Key = tuple[str | int, ...]
"""The steps that lead to a value in nested mappings and lists."""


class KeyedError(InputError):
    """A fault at a key, which is relative to whatever was being checked."""

    def __init__(self, key: Key, cause: str) -> None:
        super().__init__(cause)
        self.key = key


class PartError(InputError):
    """A fault in one of the conditions or materials. A reader swaps the index for the line."""

    def __init__(
        self, index: int, cause: str, what: str = "known condition", within: Key = ()
    ) -> None:
        """`within` is the place in that entry."""
        super().__init__(f"{what} {index + 1}: {cause}")
        self.index = index
        self.cause = cause
        self.what = what
        self.within = within


def coordinates(point: Iterable[float], digits: int = 7) -> str:
    return "(" + ", ".join(f"{value:.{digits}g}" for value in point) + ")"


def suggestion(word: object, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest choice, or all of them."""
    known = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(str(word).lower(), known, n=1)
    if nearest:
        return f"did you mean '{known[nearest[0]]}'?"
    return "choose from " + ", ".join(known.values()) if known else "none is defined"
