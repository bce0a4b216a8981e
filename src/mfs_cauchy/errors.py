"""`InputError` and its subclasses report faults in the user's input.

Every part of the package raises them, and the command prints the message without a traceback. A
subclass records which point, key or entry is at fault. The code that read the file catches it, and
names the row or the line instead.
"""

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
    """One of the user's points is at fault. A file reader replaces its index with its row.

    `frame` is the index of the time at which it is, if the data are a recording.
    """

    def __init__(self, index: SupportsInt, cause: str, frame: SupportsInt = 0) -> None:
        super().__init__(f"point {index}: {cause}")
        self.index = int(index)
        self.cause = cause
        self.frame = int(frame)


Key = tuple[str | int, ...]
"""A key is the sequence of names and indices that leads to a value in nested mappings and lists."""


class KeyedError(InputError):
    """The value at `key` is at fault. The key is relative to the object that was being checked."""

    def __init__(self, key: Key, cause: str) -> None:
        super().__init__(cause)
        self.key = key


class PartError(InputError):
    """A condition or a material is at fault. A file reader replaces its index with its line."""

    def __init__(
        self, index: int, cause: str, what: str = "known condition", within: Key = ()
    ) -> None:
        """Record the fault of the entry at `index`, counted from 0, in the user's list.

        `what` is the message's name for such an entry, and `within` is the key inside the entry.
        """
        super().__init__(f"{what} {index + 1}: {cause}")
        self.index = index
        self.cause = cause
        self.what = what
        self.within = within


def coordinates(point: Iterable[float], digits: int = 7) -> str:
    """Format a point as "(x, y)" or "(x, y, z)", to `digits` significant digits."""
    return "(" + ", ".join(f"{value:.{digits}g}" for value in point) + ")"


def suggestion(word: object, choices: Iterable[str]) -> str:
    """Return the end of a message about an unknown word: the nearest choice, or all choices."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    if not by_lower_case:
        return "none is defined"
    nearest = get_close_matches(str(word).lower(), by_lower_case, n=1)
    if nearest:
        return f"did you mean '{by_lower_case[nearest[0]]}'?"
    return "choose from " + ", ".join(by_lower_case.values())
