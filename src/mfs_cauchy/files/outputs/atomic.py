"""This module writes files atomically, so that nobody ever sees half of one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...errors import InputError


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a temporary path beside `path`, which takes its place only if the block succeeds.

    A program that has the old file open keeps reading the old file.
    """
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".partial-{os.getpid()}-{target.name[-100:]}")
    try:
        yield partial
        partial.replace(target)
    except (OSError, RuntimeError):
        cause = _refusal(partial)
        if cause:
            raise InputError(f"{path}: cannot write it: {cause}") from None
        raise
    finally:
        partial.unlink(missing_ok=True)


def _refusal(path: Path) -> str | None:
    """Return why the system will not let the file grow, such as a full disk, or else None.

    HDF5 does not report the cause, so this tries to append to the file.
    """
    try:
        with path.open("ab") as file:
            file.write(os.urandom(2**24))
            os.fsync(file.fileno())
    except OSError as error:
        return error.strerror
    return None
