"""This module reads Matplotlib style sheets, with which users restyle the figures.

The config's check calls it to find a sheet's faults early, and the plots call it for the settings.
"""

import logging
import re
from logging.handlers import BufferingHandler
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from matplotlib import rc_params_from_file

from ..errors import InputError
from .tables.text import decode

_FILE_AND_LINE = re.compile(r" in file .*?, (line \d+)")
"""This matches " in file '/tmp/sheet', line 3" in Matplotlib's message, and captures "line 3"."""


def read_sheet(path: str) -> dict[str, Any]:
    """Return the settings of a Matplotlib style file.

    Matplotlib only logs a fault and skips its line, so what it logs is raised as an error here.
    """
    text = decode(Path(path), Path(path).read_bytes())
    log = logging.getLogger("matplotlib")
    complaints = BufferingHandler(capacity=10**6)  # a full buffer would be emptied
    log.addHandler(complaints)
    log.propagate = False
    try:
        with TemporaryDirectory() as folder:  # Matplotlib reads only plain UTF-8, from a file
            copy = Path(folder, "sheet")
            copy.write_text(text, "utf-8")
            settings: dict[Any, Any] = dict(rc_params_from_file(copy, use_default_template=False))
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    finally:
        log.removeHandler(complaints)
        log.propagate = True
    for record in complaints.buffer:
        if record.levelno >= logging.WARNING:
            cause = record.getMessage().strip().splitlines()[0]
            cause = _FILE_AND_LINE.sub(r" in \1", cause)  # the file that it names is the copy
            raise InputError(f"{path}: {cause}")
    if settings.get("text.usetex"):
        raise InputError(f"{path}: text.usetex cannot be used, since labels are plain Unicode text")
    return settings
