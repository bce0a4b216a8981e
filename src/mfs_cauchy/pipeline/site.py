"""This module adapts a run to the machine that it starts on.

The workflow calls `shorten_interpreter_path` as it is read. Snakemake's profiles, the files of
default flags for a local run or for Slurm, call the other functions.
"""

import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path


def shorten_interpreter_path() -> None:
    """Replace `sys.executable` by its bare name, found on PATH, if the path needs shell quotes.

    Snakemake passes the path to the shell unquoted.
    """
    if shlex.quote(sys.executable) != sys.executable:
        python = Path(sys.executable)
        os.environ["PATH"] = os.pathsep.join([str(python.parent), *os.get_exec_path()])
        sys.executable = python.name


def move_caches(always: bool = False) -> None:
    """Move Snakemake's and Matplotlib's caches out of the home folder if that is read-only.

    With `always` they move in any case, since on a cluster the home folder may be read-only on the
    nodes alone. A location that the environment already sets is kept.
    """
    for variable, usual, name in (
        ("XDG_CACHE_HOME", "~/.cache/snakemake", "cache"),
        ("MPLCONFIGDIR", "~/.config/matplotlib", "matplotlib"),
    ):
        if os.environ.get(variable) or (not always and _is_writable(Path(usual).expanduser())):
            continue
        folder = Path(".snakemake", name).absolute()
        os.environ[variable] = str(folder) if _is_writable(folder) else tempfile.mkdtemp()


def _is_writable(folder: Path) -> bool:
    """Tell whether a file can be made in the folder, which is created if it is missing."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            return True
    except OSError:
        return False


def slurm_status_command() -> str:
    """Return "sacct" if Slurm's accounting answers a query, and else "squeue".

    Accounting remembers a finished job and why it failed, but `sacct` may be installed without it.
    """
    try:
        query = ["sacct", "--noheader", "--allocations", "--starttime", "now", "--format", "jobid"]
        subprocess.run(query, capture_output=True, timeout=30, check=True)
    except (OSError, subprocess.SubprocessError):
        return "squeue"
    return "sacct"
