"""This module deletes the chunks that are no longer needed, for the rule `prune_chunks`.

A chunk is the part of a study that one job solves. Its file is results/STUDY/chunks/NAME.nc, where
the name is a digest of its config, code and files, so every edit leaves old chunks behind.
results/STUDY/chunks.txt lists those that were merged into the study's data.nc.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

_CHUNK_NAME = re.compile(r"[0-9a-f]{16}|\.partial-.*")
"""This matches a chunk's name, or that of a file whose writing was cut short."""


def prune_chunks(results: Path, planned: Mapping[str, Sequence[str]]) -> str:
    """Delete the chunks that neither the config nor a study's data.nc uses, and their logs.

    `planned` has the names of each study's current chunks. Return a sentence on what was deleted.
    """
    count = 0
    size = 0
    for folder in results.glob("*/chunks"):
        study = folder.parent.name
        listing = folder.with_suffix(".txt")
        if study not in planned and not listing.exists():
            continue
        listed = listing.read_text("utf-8").split() if listing.exists() else []
        kept = {*planned.get(study, ()), *(Path(line).stem for line in listed)}
        for path in folder.glob("*.nc"):
            if _CHUNK_NAME.fullmatch(path.stem) and path.stem not in kept:
                count += 1
                size += path.stat().st_size
                path.unlink()
                Path(results, "logs", study, f"{path.stem}.log").unlink(missing_ok=True)
    return f"Deleted {count:,} old chunk(s), {size / 1e6:,.1f} MB."
