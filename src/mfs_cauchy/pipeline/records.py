"""This module records how each output was made, so that stale ones are detected anywhere.

A job ends with `write_record`, and the workflow asks `is_stale` whether to force it to run again.
A record is a JSON file under results/.made/, with a digest of the job spec and a signature of each
input and output. Snakemake's own records are in .snakemake/, which is often left behind when
results are copied.
"""

import json
import os
from collections.abc import Iterable
from hashlib import sha256
from pathlib import Path
from typing import Any, TypedDict

from ..files.outputs.atomic import replacing
from ..fingerprint import CodeFingerprint

_HASHED_BYTES = 2**16
"""This many bytes at each end of a file are hashed. They include a NetCDF file's timestamp."""


class JobSpec(TypedDict):
    """A job spec holds all that determines a job's outputs, except its input files."""

    results: str
    """This is the folder of all outputs."""
    output: str
    """This is the path of one of the job's outputs, by which its record is found."""
    settings: dict[str, Any]
    """These are the arguments of the function that the job's script calls."""
    code: CodeFingerprint
    """This lists the source files that the job may run, with one fingerprint of them all."""
    files: dict[str, str]
    """This maps each of the user's files that the job reads to its fingerprint."""


def write_record(job_spec: JobSpec, paths: Iterable[str]) -> None:
    """Record the job spec's digest and the signatures of `paths`, the job's inputs and outputs."""
    record = {"job_spec": _digest(job_spec), "files": {path: _signature(path) for path in paths}}
    record_path = _record_path(Path(job_spec["results"]), Path(job_spec["output"]))
    record_path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(record_path) as partial:
        partial.write_text(json.dumps(record, indent=1), "utf-8")


def read_record(results: Path, output: Path) -> dict[str, Any]:
    """Return the record of an output, or an empty dict if it is missing or unreadable."""
    try:
        return dict(json.loads(_record_path(results, output).read_text("utf-8")))
    except (OSError, ValueError):
        return {}


def is_stale(job_spec: JobSpec) -> bool:
    """Tell whether a job's existing outputs came from another job spec or from other inputs.

    An output that exists without a record is stale, as is one that has changed since it was made.
    """
    record = read_record(Path(job_spec["results"]), Path(job_spec["output"]))
    if not record:
        return Path(job_spec["output"]).exists()
    present = {
        path: signature for path, signature in record["files"].items() if Path(path).exists()
    }
    has_changed = any(_signature(path) != signature for path, signature in present.items())
    return has_changed or record.get("job_spec") != _digest(job_spec)


def _record_path(results: Path, output: Path) -> Path:
    """Return the path of an output's record."""
    return results / ".made" / f"{output.relative_to(results)}.json"


def _digest(job_spec: JobSpec) -> str:
    return sha256(json.dumps(job_spec).encode()).hexdigest()[:16]


def _signature(path: str) -> str:
    """Return a file's size and a hash of its two ends, which identify it without a full read."""
    with Path(path).open("rb") as file:
        start = file.read(_HASHED_BYTES)
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - _HASHED_BYTES, 0))
        end = file.read()
    return f"{size}:{sha256(start + end).hexdigest()[:16]}"
