"""This module logs a job's progress."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from ..config.dependence import count_solves
from ..config.records import Sweep

_INTERVAL = 2.0
"""At first, messages are this many seconds apart. The gap grows, to keep a long job's log short."""
_log = logging.getLogger(__name__)


class Progress:
    """This counts a chunk's solves, and logs the count at intervals."""

    def __init__(self, chunk: Sweep) -> None:
        self._total = count_solves(chunk)
        self._done = 0
        self._start = self._last = monotonic()
        _log.info("%s draws to solve", f"{self._total:,}")

    def advance(self, draws: int) -> None:
        self._done = self._done + draws
        now = monotonic()
        is_due = now - self._last > max(_INTERVAL, 0.02 * (now - self._start))
        if is_due or self._done == self._total:
            self._last = now
            _log.info(f"{self._done:,} of {self._total:,} draws after {now - self._start:.0f} s")


@contextmanager
def without_steps() -> Iterator[None]:
    """Keep the steps of each single solve out of the log, which would grow with the draws."""
    steps = logging.getLogger("mfs_cauchy.reconstruction")
    level = steps.level
    steps.setLevel(logging.WARNING)
    try:
        yield
    finally:
        steps.setLevel(level)
