"""This module wraps every job in logging, checks of its job spec, and the writing of its record.

Each script in workflow/scripts/ imports within `importing` and works within `running`. The job spec
has the job's settings, and fingerprints of its code and of the user's files as they were when the
run began. The record lets a later run tell whether the job's outputs are stale.
"""

import gc
import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..fingerprint import PACKAGE, file_fingerprint
from .outdated import retire_report
from .records import JobSpec, write_record


@contextmanager
def importing() -> Iterator[None]:
    """Import a script's modules in this context, which keeps the garbage collector off them.

    Modules are never garbage, and scanning them again and again adds a tenth to their import.
    """
    gc.disable()
    yield
    _keep_xarray_from_importing_pint()
    gc.freeze()
    gc.enable()


def _keep_xarray_from_importing_pint() -> None:
    """Let xarray look for pint once while that is hidden. It remembers the answer.

    Otherwise it imports pint, which is slow, only to see whether an array is one of pint's. No
    Dataset here holds such an array. Our own code may still import pint afterwards.
    """
    if "xarray" in sys.modules and "pint" not in sys.modules:
        sys.modules["pint"] = None  # type: ignore[assignment]  # so that importing it fails
        sys.modules["xarray"].DataArray([0]).to_numpy()
        del sys.modules["pint"]


@contextmanager
def running(snakemake: Any) -> Iterator[dict[str, Any]]:
    """Run a job's script in this context, which yields the settings in its job spec.

    The user's files and the code must match the spec's fingerprints before and after the job. If
    they change while it runs, its outputs are deleted.
    """
    job_spec = snakemake.params.job_spec
    outputs = list(snakemake.output)
    with _logged(snakemake.log[0]):
        if Path(job_spec["output"]) not in map(Path, outputs):
            raise InputError(
                f"{job_spec['output']} has been moved, so it could not be told when it is stale; "
                "to move all results, use a module's `prefix:`"
            )
        retire_report(Path(job_spec["results"]), Path(job_spec["output"]))
        times_before = _verified(job_spec)
        yield job_spec["settings"]
        try:
            for path, modified in _verified(job_spec).items():
                if modified != times_before.get(path):  # edited, and the edit undone
                    raise _edited(path)
        except InputError:
            for path in outputs:
                Path(path).unlink(missing_ok=True)
            raise
        # A chunk needs no record, since its name is a hash of how it was made.
        if "chunk" not in job_spec["settings"]:
            is_merge = "chunks" in job_spec["settings"]  # its spec already names its inputs
            inputs = [] if is_merge else list(snakemake.input)
            write_record(job_spec, map(str, [*inputs, *outputs]))
    gc.freeze()  # or the garbage collector would scan every object once more at exit


def _verified(job_spec: JobSpec) -> dict[str, int]:
    """Check the job's files and code against the spec, and return each file's mtime in ns."""
    for path, fingerprint in job_spec["files"].items():
        if not Path(path).is_file() or file_fingerprint([path]) != fingerprint:
            raise _edited(path)
    code = [PACKAGE / name for name in job_spec["code"]["files"]]
    is_complete = all(path.is_file() for path in code)
    if not is_complete or file_fingerprint(code) != job_spec["code"]["fingerprint"]:
        raise _edited("the code of mfs-cauchy")
    user_files = [Path(path) for path in job_spec["files"]]
    return {str(path): path.stat().st_mtime_ns for path in user_files + code}


def _edited(what: str) -> InputError:
    return InputError(f"{what} has changed since this run began; start the run again")


@contextmanager
def _logged(path: str) -> Iterator[None]:
    """Send all messages to the log at `path`, and warnings to the terminal too.

    An exception is logged and ends the job with status 1. Bad input and `OSError` get no traceback.
    """
    log = logging.getLogger("mfs_cauchy")
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.WARNING)
    log.setLevel(logging.INFO)
    logging.raiseExceptions = False  # on a full disk, the log fails too
    start = time.monotonic()
    log.handlers = [terminal]
    try:
        log.addHandler(logging.FileHandler(path, "w", encoding="utf-8"))
        yield
    except (InputError, OSError) as error:
        log.error("%s", error)
        sys.exit(1)
    except Exception:
        log.exception("the job failed")
        sys.exit(1)
    log.info("finished in %.1f s", time.monotonic() - start)
