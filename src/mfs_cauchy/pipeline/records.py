"""Records under results/ of how each output was made, so that it can be told stale anywhere.

Snakemake's own records are in .snakemake/, which is often left behind when results are copied.
"""

import json
from collections.abc import Iterable
from hashlib import sha256
from pathlib import Path
from typing import Any, TypedDict

from ..files.atomic import replacing
from ..fingerprint import CodeFingerprint

_END = 2**16
"""The bytes at each end of a file that tell it from another. A NetCDF file's time is in them."""


class Brief(TypedDict):
    """What decides a job's outputs, beside its inputs."""

    results: str
    """The folder of all outputs."""
    output: str
    """One of the job's, by which its record is found."""
    settings: dict[str, Any]
    """The arguments of the function that its script calls."""
    code: CodeFingerprint
    files: dict[str, str]
    """The user's, each with its fingerprint."""


def write_record(brief: Brief, paths: Iterable[str]) -> None:
    """`paths` are the job's inputs and outputs."""
    record = {"brief": _digest(brief), "files": {path: _signature(path) for path in paths}}
    place = _place(Path(brief["results"]), Path(brief["output"]))
    place.parent.mkdir(parents=True, exist_ok=True)
    with replacing(place) as partial:
        partial.write_text(json.dumps(record, indent=1), "utf-8")


def read_record(results: Path, output: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(_place(results, output).read_text("utf-8")))
    except (OSError, ValueError):
        return {}


def is_stale(brief: Brief) -> bool:
    """Whether what exists of a job's outputs came from another brief or from other inputs."""
    record = read_record(Path(brief["results"]), Path(brief["output"]))
    if not record:
        return Path(brief["output"]).exists()
    present = {path: mark for path, mark in record["files"].items() if Path(path).exists()}
    has_changed = any(_signature(path) != mark for path, mark in present.items())
    return has_changed or record.get("brief") != _digest(brief)


def _place(results: Path, output: Path) -> Path:
    return results / ".made" / f"{output.relative_to(results)}.json"


def _digest(brief: Brief) -> str:
    return sha256(json.dumps(brief).encode()).hexdigest()[:16]


def _signature(path: str) -> str:
    with Path(path).open("rb") as file:
        start = file.read(_END)
        size = file.seek(0, 2)
        file.seek(max(size - _END, 0))
        return f"{size}:{sha256(start + file.read()).hexdigest()[:16]}"
