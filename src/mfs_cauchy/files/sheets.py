"""This module reads Matplotlib style files."""

import logging
import re
from logging.handlers import BufferingHandler
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from matplotlib import rc_params_from_file

from ..errors import InputError
from .tables.text import decode


def read_sheet(path: str) -> dict[str, Any]:
    """Return the settings of a Matplotlib style file.

    Matplotlib only logs a fault and skips its line, so what it logs is raised as an error here.
    """
    text = decode(Path(path), Path(path).read_bytes())
    log = logging.getLogger("matplotlib")
    complaints = BufferingHandler(10**6)
    log.addHandler(complaints)
    log.propagate = False
    try:
        with TemporaryDirectory() as folder:  # it reads only plain UTF-8, from a file
            (copy := Path(folder, "sheet")).write_text(text, "utf-8")
            settings: dict[Any, Any] = dict(rc_params_from_file(copy, use_default_template=False))
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    finally:
        log.removeHandler(complaints)
        log.propagate = True
    for record in complaints.buffer:
        if record.levelno >= logging.WARNING:
            cause = record.getMessage().strip().splitlines()[0]
            raise InputError(f"{path}: " + re.sub(r" in file .*?, (line \d+)", r" in \1", cause))
    if settings.get("text.usetex"):
        raise InputError(f"{path}: text.usetex cannot be used, since labels are plain Unicode text")
    return settings
