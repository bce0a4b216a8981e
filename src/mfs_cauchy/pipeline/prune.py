"""This module deletes the chunks that are no longer needed."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path


def prune_chunks(results: Path, planned: Mapping[str, Sequence[str]]) -> str:
    """Delete the chunks that neither the config nor a study's data.nc uses, and their logs.

    `planned` has the names of each study's current chunks. Return a sentence on what was deleted.
    """
    count = size = 0
    for folder in results.glob("*/chunks"):
        study = folder.parent.name
        listing = folder.with_suffix(".txt")
        if study not in planned and not listing.exists():
            continue
        listed = listing.read_text("utf-8").split() if listing.exists() else []
        kept = {*planned.get(study, ()), *(Path(line).stem for line in listed)}
        for path in folder.glob("*.nc"):
            if re.fullmatch(r"[0-9a-f]{16}|\.partial-.*", path.stem) and path.stem not in kept:
                count = count + 1
                size = size + path.stat().st_size
                path.unlink()
                Path(results, "logs", study, f"{path.stem}.log").unlink(missing_ok=True)
    return f"Deleted {count:,} old chunk(s), {size / 1e6:,.1f} MB."
