"""Fitting a run to the machine that it starts on. The profiles call some of this."""

import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path


def shorten_interpreter_path() -> None:
    """Snakemake hands the path to the shell unquoted; if it needs quotes, use the bare name."""
    if shlex.quote(sys.executable) != sys.executable:
        python = Path(sys.executable)
        os.environ["PATH"] = os.pathsep.join([str(python.parent), *os.get_exec_path()])
        sys.executable = python.name


def move_caches(always: bool = False) -> None:
    """Snakemake and Matplotlib write under the home folder, which may be read-only.

    On a cluster it may be so on the nodes alone, which is what `always` is for.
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
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            return True
    except OSError:
        return False


def slurm_status_command() -> str:
    """Accounting remembers a job, and why it failed. But `sacct` may be there without it."""
    try:
        query = ["sacct", "--noheader", "--allocations", "--starttime", "now", "--format", "jobid"]
        subprocess.run(query, capture_output=True, timeout=30, check=True)
    except (OSError, subprocess.SubprocessError):
        return "squeue"
    return "sacct"
