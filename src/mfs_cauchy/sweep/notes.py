"""This module collects the notes on a study's cases and the warnings of its solves.

Each results file keeps one `Notes`, and the merge adds up those of the study's jobs. A note is a
caveat about the problem, and is kept once. A warning comes from single solves, and is counted by
criterion and by kind. Two warnings are of one kind if they differ only in their numbers.
"""

import json
import re
from collections.abc import Mapping
from typing import NamedTuple

from ..config.dependence import count_solves
from ..config.records import Sweep

_MOST_LINES = 20
"""At most this many notes are shown, and as many kinds of warning."""
_NUMBER = re.compile(r"[-+]?\b\d[\d.]*(e[-+]?\d+)?")


def _kind(text: str) -> str:
    """Replace each number by #, so that warnings that differ only in their numbers are equal."""
    return _NUMBER.sub("#", text)


class _Tally(NamedTuple):
    """A tally holds one example of a kind of warning, and the number of solves that gave it."""

    example: str
    solves: int


class Notes:
    """A `Notes` holds distinct notes, and counts the solves that gave each kind of warning."""

    def __init__(self) -> None:
        self._notes: dict[str, None] = {}
        """The keys are the notes, in the order in which they were first added."""
        self._counted: dict[tuple[str, str], _Tally] = {}
        """This maps (criterion, kind of warning) to its tally. The criterion "" is a fixed α."""

    def add(self, *notes: str) -> None:
        self._notes |= dict.fromkeys(notes)

    def count(self, criterion: str | None, warnings: Mapping[str, int]) -> None:
        """Add one answer's warnings, which map each text to its number of draws.

        Warnings of one kind count once. The example kept is the alphabetically first, so it does
        not depend on how the study is cut into chunks.
        """
        first_of_kind = {_kind(text): text for text in sorted(warnings, reverse=True)}
        for kind, text in first_of_kind.items():
            key = (criterion or "", kind)
            tally = self._counted.get(key, _Tally(text, 0))
            self._counted[key] = _Tally(min(tally.example, text), tally.solves + warnings[text])

    def as_json(self) -> str:
        """Return all notes and counts as JSON, in which form a chunk passes them on to `merge`."""
        counted = [[criterion, *tally] for (criterion, _), tally in self._counted.items()]
        return json.dumps({"notes": list(self._notes), "warnings": counted}, ensure_ascii=False)

    def merge(self, text: str) -> None:
        """Add the notes and counts in a text from `as_json`."""
        other = json.loads(text)
        self.add(*other["notes"])
        for criterion, example, solves in other["warnings"]:
            self.count(criterion, {example: solves})

    def lines(self, sweep: Sweep) -> list[str]:
        """Return the notes, and then the warnings with the most frequent first."""
        warnings = []
        for key in sorted(self._counted, key=lambda key: (-self._counted[key].solves, key)):
            example, solves = self._counted[key]
            criterion = key[0] or None
            share = f"{solves:,} of {count_solves(sweep, [criterion]):,} solves"
            warnings.append(
                f"{example} (this or the like in {share} by {criterion or 'a fixed α'})"
            )
        return _shortened(list(self._notes), "notes") + _shortened(warnings, "kinds of warning")


def _shortened(lines: list[str], what: str) -> list[str]:
    """Return the first lines, and a last one that says how many more of `what` there are."""
    if len(lines) <= _MOST_LINES:
        return lines
    rest = f"{len(lines) - _MOST_LINES:,} more {what} are in the attribute all_notes of data.nc"
    return [*lines[:_MOST_LINES], rest]
