"""Sentences that a reader of a study's results must see: on its cases, and its solves' warnings."""

import json
import re
from collections.abc import Mapping

from ..config.dependence import count_solves
from ..config.records import Sweep

_MOST_LINES = 20
"""Of each of the two sorts."""
_NUMBER = re.compile(r"[-+]?\b\d[\d.]*(e[-+]?\d+)?")


def _kind(text: str) -> str:
    """Return what warnings share that differ only in their figures."""
    return _NUMBER.sub("#", text)


class Notes:
    def __init__(self) -> None:
        self._plain: dict[str, None] = {}
        self._counted: dict[tuple[str, str], tuple[str, int]] = {}
        """By criterion and kind: an example, and the number of solves."""

    def add(self, *notes: str) -> None:
        self._plain |= dict.fromkeys(notes)

    def count(self, criterion: str | None, warnings: Mapping[str, int]) -> None:
        """Count one answer's warnings, each for so many draws, and those of one kind once.

        The example kept is the first in the alphabet, so that no chunking changes it.
        """
        for text in {_kind(text): text for text in sorted(warnings, reverse=True)}.values():
            key = (criterion or "", _kind(text))
            example, solves = self._counted.get(key, (text, 0))
            self._counted[key] = (min(example, text), solves + warnings[text])

    def as_json(self) -> str:
        """Return them in the form in which a chunk hands them on to `merge`."""
        counted = [[criterion, *tally] for (criterion, _), tally in self._counted.items()]
        return json.dumps({"notes": list(self._plain), "warnings": counted}, ensure_ascii=False)

    def merge(self, text: str) -> None:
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
