"""This module logs the progress of a job that solves a chunk, which is its part of a study.

`sweep/solve.py` reports each batch of draws (samples of the noise) that it has solved.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from ..config.dependence import count_solves
from ..config.records import Sweep

_INTERVAL = 2.0
"""At first, messages are this many seconds apart. The gap grows, to keep a long job's log short."""
_INTERVAL_SHARE = 0.02
"""The gap is at least this share of the time that the job has run."""
_log = logging.getLogger(__name__)


class Progress:
    """A `Progress` counts a chunk's solves, and logs the count at intervals."""

    def __init__(self, chunk: Sweep) -> None:
        self._total = count_solves(chunk)
        self._done = 0
        self._start = monotonic()
        self._last_message = self._start
        _log.info("%s draws to solve", f"{self._total:,}")

    def advance(self, draws: int) -> None:
        """Count these further solves, and log the count if a message is due or all are done."""
        self._done += draws
        now = monotonic()
        elapsed = now - self._start
        is_due = now - self._last_message > max(_INTERVAL, _INTERVAL_SHARE * elapsed)
        if is_due or self._done == self._total:
            self._last_message = now
            _log.info(f"{self._done:,} of {self._total:,} draws after {elapsed:.0f} s")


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
