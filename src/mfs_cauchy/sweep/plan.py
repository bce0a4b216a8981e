"""This module turns Snakemake's merged config into the plan, which has all that the rules need.

The workflow calls `load_plan` as it starts, so the config is checked before any job runs. Each
study is cut into chunks, which are the parts that single jobs solve. A fingerprint is a digest of
files' contents. A chunk's name includes that of its code, so an edit to that code reruns it.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from ..config.records import Checked, Sweep
from ..fingerprint import PACKAGE, CodeFingerprint, file_fingerprint, package_files
from .chunks import name_of, split
from .code import Code, solving_code


@dataclass
class Plan(Checked):
    """A plan is the checked config, with its studies cut into chunks.

    From `Checked` it has the `studies`, the `comparisons`, the user's `files` that each entry
    reads, and `only`, the names to which a full run is restricted, if any.
    """

    chunks: dict[str, dict[str, Sweep]] = field(default_factory=dict)
    """This maps each study's name to its chunks, by their names."""
    fingerprints: dict[str, str] = field(default_factory=dict)
    """This caches the fingerprint of each of the user's files, as first computed."""
    code: dict[str, CodeFingerprint] = field(default_factory=dict)
    """This caches the fingerprint of each job's code, as first computed."""

    def wanted(self, entries: Mapping[str, Any], having: str | None = None) -> list[str]:
        """Return the names of the entries that a full run covers and that set the key `having`."""
        names = [name for name in entries if name in self.only or not self.only]
        return [name for name in names if having is None or entries[name][having]]

    def wanted_comparisons(self) -> list[str]:
        """Return the names of the comparisons all of whose studies a full run covers."""
        studies = set(self.wanted(self.studies))
        return [
            name for name, entry in self.comparisons.items() if entry["tables"].keys() <= studies
        ]

    def of_files(self, paths: Iterable[str]) -> dict[str, str]:
        """Return each file's fingerprint, by its path."""
        return _fingerprinted(self.fingerprints, paths)

    def of_code(self, code: Code) -> CodeFingerprint:
        """Return the source files that this code may run, with their fingerprint."""
        key = json.dumps(code)
        if key not in self.code:
            files = package_files(*code.modules, unused=code.unused)
            names = [str(path.relative_to(PACKAGE)) for path in files]
            self.code[key] = {"files": names, "fingerprint": file_fingerprint(files)}
        return self.code[key]

    def files_of(self, study: str, sweep: Sweep) -> list[str]:
        """Return the user's files that a part of the study reads."""
        paths = list(self.files[f"studies/{study}"])
        for functions in (sweep["rules"], sweep["methods"], sweep["own_errors"]):
            for function in functions.values():
                paths += function["files"]
        return paths

    def chunk_code(self, study: str, chunk: Sweep) -> Code:
        """Return the modules that the job of one of the study's chunks runs."""
        return solving_code(chunk, self.files_of(study, chunk), "sweep.solve")


def _fingerprinted(known: dict[str, str], paths: Iterable[str]) -> dict[str, str]:
    """Return each file's fingerprint, and add those that are new to the cache `known`."""
    paths = list(paths)
    for path in paths:
        if path not in known:
            known[path] = file_fingerprint([path])
    return {path: known[path] for path in paths}


def load_plan(
    raw: Mapping[str, Any],
    files: Sequence[str | Path] = (),
    overrides: Mapping[str, Any] | None = None,
    home: Path = Path(),
    has_module_config: bool = False,
) -> Plan:
    """Check the config `raw`, and cut its studies into chunks.

    `home` is the Snakefile's folder. The other arguments say where the config came from: its
    `files`, the `overrides` from the command line, and `has_module_config` if it belongs to a
    workflow that uses this one as a module.
    """
    from ..config.check import checked_config  # loads pydantic, which cluster jobs do not need
    from ..config.layers import Origins

    fingerprints: dict[str, str] = {}
    origins = Origins(files, overrides or {}, has_module_config)
    checked = checked_config(raw, origins, home, partial(_fingerprinted, fingerprints))
    plan = Plan(**vars(checked), fingerprints=fingerprints)
    for name, study in plan.studies.items():
        plan.chunks[name] = {}
        for chunk in split(study):
            code = plan.of_code(plan.chunk_code(name, chunk))
            chunk_name = name_of(chunk, code["fingerprint"])
            plan.chunks[name][chunk_name] = chunk
    return plan
