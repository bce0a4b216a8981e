"""This module collects the notes on a study's cases and the warnings of its solves."""

import json
import re
from collections.abc import Mapping

from ..config.dependence import count_solves
from ..config.records import Sweep

_MOST_LINES = 20
"""At most this many notes are shown, and as many kinds of warning."""
_NUMBER = re.compile(r"[-+]?\b\d[\d.]*(e[-+]?\d+)?")


def _kind(text: str) -> str:
    """Replace each number by #, so that warnings that differ only in their numbers are equal."""
    return _NUMBER.sub("#", text)


class Notes:
    """This holds distinct notes, and counts the solves that gave each kind of warning."""

    def __init__(self) -> None:
        self._plain: dict[str, None] = {}
        self._counted: dict[tuple[str, str], tuple[str, int]] = {}
        """This maps (criterion, kind of warning) to an example and the number of solves."""

    def add(self, *notes: str) -> None:
        self._plain |= dict.fromkeys(notes)

    def count(self, criterion: str | None, warnings: Mapping[str, int]) -> None:
        """Add one answer's warnings, which map each text to its number of draws.

        Warnings of one kind count once. The example kept is the alphabetically first, so it does
        not depend on how the study is cut into chunks.
        """
        for text in {_kind(text): text for text in sorted(warnings, reverse=True)}.values():
            key = (criterion or "", _kind(text))
            example, solves = self._counted.get(key, (text, 0))
            self._counted[key] = (min(example, text), solves + warnings[text])

    def as_json(self) -> str:
        """Return all notes and counts as JSON, in which form a chunk passes them on to `merge`."""
        counted = [[criterion, *tally] for (criterion, _), tally in self._counted.items()]
        return json.dumps({"notes": list(self._plain), "warnings": counted}, ensure_ascii=False)

    def merge(self, text: str) -> None:
        """Add the notes and counts in a text from `as_json`."""
        other = json.loads(text)
        self.add(*other["notes"])
        for criterion, example, solves in other["warnings"]:
            self.count(criterion, {example: solves})

    def lines(self, sweep: Sweep) -> list[str]:
        """Return the notes, and then the warnings with the most frequent first."""
        warnings = []
        for key, (example, solves) in sorted(self._counted.items(), key=lambda x: (-x[1][1], x[0])):
            criterion = key[0] or None
            share = f"{solves:,} of {count_solves(sweep, [criterion]):,} solves"
            warnings.append(
                f"{example} (this or the like in {share} by {criterion or 'a fixed α'})"
            )
        return _shortened(list(self._plain), "notes") + _shortened(warnings, "kinds of warning")


def _shortened(lines: list[str], what: str) -> list[str]:
    if len(lines) <= _MOST_LINES:
        return lines
    rest = f"{len(lines) - _MOST_LINES:,} more {what} are in the attribute all_notes of data.nc"
    return [*lines[:_MOST_LINES], rest]
