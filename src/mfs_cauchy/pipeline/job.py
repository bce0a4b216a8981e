"""The frame around every job."""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import InputError


@contextmanager
def logged(path: str) -> Iterator[None]:
    """All messages go to the log, and warnings to the terminal too. Bad input ends the job."""
    log, terminal = logging.getLogger("mfs_cauchy"), logging.StreamHandler()
    terminal.setLevel(logging.WARNING)
    log.setLevel(logging.INFO)
    log.handlers = [logging.FileHandler(path, "w", encoding="utf-8"), terminal]
    start = time.monotonic()
    try:
        yield
    except InputError as error:
        log.error("%s", error)
        sys.exit(1)
    except Exception:
        log.exception("the job failed")
        sys.exit(1)
    log.info("finished in %.1f s", time.monotonic() - start)
