"""Snakemake hands the interpreter's path to the shell unquoted, where a space would split it."""

import os
import shlex
import sys
from pathlib import Path


def shorten_interpreter_path() -> None:
    """If the path needs quotes, let jobs find this interpreter by its bare name."""
    if shlex.quote(sys.executable) != sys.executable:
        python = Path(sys.executable)
        os.environ["PATH"] = os.pathsep.join([str(python.parent), *os.get_exec_path()])
        sys.executable = python.name
