"""This module writes files atomically, so that nobody ever sees half of one.

The command and the pipeline's jobs write within `with replacing(path) as partial`. They write to
`partial`, which is then renamed in one step.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...errors import InputError

_LONGEST_NAME = 100
"""A temporary name keeps this many characters of the target's, since file systems limit names."""
_TRIAL_BYTES = 2**24
"""This many bytes are appended to find out why a write has failed."""


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a temporary path beside `path`, which takes its place only if the block succeeds.

    A program that has the old file open keeps reading the old file.
    """
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".partial-{os.getpid()}-{target.name[-_LONGEST_NAME:]}")
    try:
        yield partial
        partial.replace(target)
    except (OSError, RuntimeError):  # netCDF4 raises the latter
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
            file.write(os.urandom(_TRIAL_BYTES))  # random, so that the disk cannot compress them
            os.fsync(file.fileno())
    except OSError as error:
        return error.strerror
    return None
