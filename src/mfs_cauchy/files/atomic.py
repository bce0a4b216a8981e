"""Writing files so that nobody ever sees half of one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """A file to write beside `path`, which takes its place only if all goes well.

    A program that has the old file open keeps reading the old file.
    """
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".partial-{os.getpid()}-{target.name[-100:]}")
    try:
        yield partial
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
