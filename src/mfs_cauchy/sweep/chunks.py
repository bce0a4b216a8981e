"""Cutting a study into chunks, each named by what it computes."""

import json
from collections.abc import Iterator
from hashlib import sha256
from itertools import product
from math import prod

from ..arrays import spans
from ..config.names import LAYOUT_AXES, Spec
from .problem import TEST_POINTS
from .solve import SHARED_ENTRIES


def count_chunks(study: Spec) -> int:
    lengths = _lengths(study)
    return prod(-(-lengths[name] // size) for name, size in study["chunks"].items())


def split(study: Spec, fingerprint: str) -> dict[str, Spec]:
    """The chunks by name. `fingerprint` stands for the code and the files that they read."""
    return {_name(chunk, fingerprint): chunk for chunk in _chunks(study)}


def _lengths(study: Spec) -> dict[str, int]:
    return {name: len(values) for name, values in study["grid"].items()} | {"draw": study["draws"]}


def _chunks(study: Spec) -> Iterator[Spec]:
    pieces = {name: spans(n, study["chunks"].get(name, n)) for name, n in _lengths(study).items()}
    for slices in product(*pieces.values()):
        piece = dict(zip(pieces, slices, strict=True))
        draws = piece.pop("draw")
        # What does not depend on an axis is computed in that axis's first piece only.
        later = {name for name, part in piece.items() if part.start}
        criteria = [
            name
            for name in study["criteria"]
            if "alpha" not in later and not (name == "auto" and later.intersection(LAYOUT_AXES))
        ]
        if criteria or "alpha" in piece:
            yield {
                "problem": study["problem"],
                "grid": {name: study["grid"][name][part] for name, part in piece.items()},
                "criteria": criteria,
                "first_draw": draws.start,
                "draws": draws.stop - draws.start,
                "seed": study["seed"],
            }


def _name(chunk: Spec, fingerprint: str) -> str:
    return sha256((json.dumps(chunk, sort_keys=True) + fingerprint).encode()).hexdigest()[:16]


def memory_mb(chunk: Spec) -> int:
    """A generous estimate: the interpreter, the shared factorizations and one SVD's workspace."""
    rows, N = 2 * max(chunk["grid"]["M"]), max(chunk["grid"]["N"])
    entries = 2 * SHARED_ENTRIES + 5 * (rows + 3 * TEST_POINTS[3]) * N + 4e5 * N**0.5
    if "auto" in chunk["criteria"]:
        entries += 3e7 + 1500 * rows
    return round(300 + 8e-6 * entries)


def minutes(chunk: Spec) -> int:
    """A generous estimate, for a core that does 2e9 operations a second."""
    grid, draws, criteria = chunk["grid"], chunk["draws"], chunk["criteria"]
    rows, N = 2 * max(grid["M"]), max(grid["N"])
    counts = {name: len(values) for name, values in grid.items()}
    alphas, deltas = counts.pop("alpha", 0), counts.pop("delta")
    evaluations = 10 * len(criteria) + alphas + 240 * ("oracle" in criteria)
    per_draw = 2 * rows * N + deltas * evaluations * 4000 * N
    work = prod(counts.values()) * (20 * rows * N**2 + draws * per_draw + deltas * 2e7)
    if "auto" in criteria:
        problems = prod(count for name, count in counts.items() if name not in LAYOUT_AXES)
        work += problems * (10 + deltas * draws) * (4e9 + 2e5 * rows)
    return round(5 + work / 2e9 / 60)
