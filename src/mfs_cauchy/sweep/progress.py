"""A job's progress, for its log."""

import logging
from math import prod
from time import monotonic

from ..config.names import LAYOUT_AXES, Spec

_INTERVAL = 2.0
"""In seconds, at first. It grows, so that a job of days leaves a short log."""
_log = logging.getLogger(__name__)


class Progress:
    """Counts draws: those of each cell with fixed sources, and those of `auto`."""

    def __init__(self, chunk: Spec) -> None:
        lengths = {name: len(values) for name, values in chunk["grid"].items()}
        is_fixed = lengths.pop("alpha", 0) or set(chunk["criteria"]) - {"auto"}
        layouts = prod(lengths.pop(name, 1) for name in LAYOUT_AXES)
        passes = (layouts if is_fixed else 0) + ("auto" in chunk["criteria"])
        self._total, self._done = chunk["draws"] * prod(lengths.values()) * passes, 0
        self._start = self._last = monotonic()
        _log.info("%s draws to solve", f"{self._total:,}")

    def advance(self, draws: int) -> None:
        self._done, now = self._done + draws, monotonic()
        is_due = now - self._last > max(_INTERVAL, 0.02 * (now - self._start))
        if is_due or self._done == self._total:
            self._last = now
            _log.info(f"{self._done:,} of {self._total:,} draws after {now - self._start:.0f} s")
