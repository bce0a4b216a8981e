"""Records under results/ say how each output was made, so that stale ones are detected anywhere.

Snakemake's own records are in .snakemake/, which is often left behind when results are copied.
"""

import json
from collections.abc import Iterable
from hashlib import sha256
from pathlib import Path
from typing import Any, TypedDict

from ..files.outputs.atomic import replacing
from ..fingerprint import CodeFingerprint

_END = 2**16
"""This many bytes at each end of a file are hashed. They include a NetCDF file's timestamp."""


class JobSpec(TypedDict):
    """A brief specifies a job: it holds all that determines the outputs, except the input files."""

    results: str
    """This is the folder of all outputs."""
    output: str
    """This is the path of one of the job's outputs, by which its record is found."""
    settings: dict[str, Any]
    """These are the arguments of the function that the job's script calls."""
    code: CodeFingerprint
    files: dict[str, str]
    """This maps each of the user's files that the job reads to its fingerprint."""


def write_record(job_spec: JobSpec, paths: Iterable[str]) -> None:
    """Record the brief's digest and the signatures of `paths`, the job's inputs and outputs."""
    record = {"job_spec": _digest(job_spec), "files": {path: _signature(path) for path in paths}}
    place = _place(Path(job_spec["results"]), Path(job_spec["output"]))
    place.parent.mkdir(parents=True, exist_ok=True)
    with replacing(place) as partial:
        partial.write_text(json.dumps(record, indent=1), "utf-8")


def read_record(results: Path, output: Path) -> dict[str, Any]:
    """Return the record of an output, or an empty dict if it is missing or unreadable."""
    try:
        return dict(json.loads(_place(results, output).read_text("utf-8")))
    except (OSError, ValueError):
        return {}


def is_stale(job_spec: JobSpec) -> bool:
    """Tell whether a job's existing outputs came from another brief or from other inputs.

    An output that exists without a record is stale, as is one that has changed since it was made.
    """
    record = read_record(Path(job_spec["results"]), Path(job_spec["output"]))
    if not record:
        return Path(job_spec["output"]).exists()
    present = {path: mark for path, mark in record["files"].items() if Path(path).exists()}
    has_changed = any(_signature(path) != mark for path, mark in present.items())
    return has_changed or record.get("job_spec") != _digest(job_spec)


def _place(results: Path, output: Path) -> Path:
    """Return the path of an output's record."""
    return results / ".made" / f"{output.relative_to(results)}.json"


def _digest(job_spec: JobSpec) -> str:
    return sha256(json.dumps(job_spec).encode()).hexdigest()[:16]


def _signature(path: str) -> str:
    """Return a file's size and a hash of its two ends, which identify it without a full read."""
    with Path(path).open("rb") as file:
        start = file.read(_END)
        size = file.seek(0, 2)
        file.seek(max(size - _END, 0))
        return f"{size}:{sha256(start + file.read()).hexdigest()[:16]}"
