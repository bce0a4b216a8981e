"""This module cuts a study into chunks, each named by a hash of what it computes.

A chunk is the work of one job: a block of the grid of the study's axes, and a range of its draws
(samples of the noise). `sizes` maps each axis, and "draw", to the number of its values in a chunk.
The plan calls `split` and `name_of` for every study. A sub-study is a part that shares no work with
the rest: each user's method is one, and all other criteria together are one.

A `Sweep` is the record of a study or of a part of one. A criterion of None stands for the results
at fixed values of α, which a sweep stores if `at_alpha` is true.
"""

import json
from collections.abc import Iterator, Mapping
from hashlib import sha256
from itertools import product

from ..arrays import spans
from ..config.dependence import axis_lengths, chunk_sizes, count_chunks, ignored_axes, substudies
from ..config.records import Cell, Study, Sweep
from .costs import seconds

LONGEST_JOB = 40
"""A study without `chunks` is halved until a job is estimated to take at most this many seconds."""
_MOST_DEFAULT_JOBS = 1000
"""Halving stops before a sub-study has more jobs than this."""
_USEFUL_SHARE = 0.8
"""A halving is useful only if it leaves less than this share of the longest job's time."""


def split(study: Study) -> Iterator[Sweep]:
    """Yield the chunks of each of the study's sub-studies."""
    for substudy in substudies(study):
        sizes = study["chunks"] or _default_sizes(substudy)
        yield from _chunks(substudy, sizes, study["first"])


def _default_sizes(study: Sweep) -> dict[str, int]:
    """Return the number of values of each axis in a chunk, so that jobs fit in `LONGEST_JOB`.

    Each step halves the axis along which the pieces repeat the least work. Halving stops early if
    it would save at most a fifth of a job's time, or make too many jobs.
    """
    sizes = axis_lengths(study)
    longest = _longest(study, sizes)
    while longest > LONGEST_JOB:
        halved = [
            chunk_sizes(study, sizes | {axis: (size + 1) // 2}) for axis, size in sizes.items()
        ]
        useful = [
            option
            for option in halved
            if _longest(study, option) < _USEFUL_SHARE * longest
            and count_chunks(study, option) <= _MOST_DEFAULT_JOBS
        ]
        if not useful:
            break
        sizes = min(
            useful, key=lambda option: _longest(study, option) * count_chunks(study, option)
        )
        longest = _longest(study, sizes)
    return sizes


def _longest(study: Sweep, sizes: Mapping[str, int]) -> float:
    """Estimate the seconds taken by the chunk that has the largest values of each axis."""
    grid = {name: sorted(values)[-sizes[name] :] for name, values in study["grid"].items()}
    return seconds({**study, "grid": grid, "draws": sizes["draw"]})


def _chunks(study: Sweep, sizes: Mapping[str, int], first: Cell) -> Iterator[Sweep]:
    """Yield the chunks of a sub-study. `first` has the value of each axis that is written first."""
    sizes = chunk_sizes(study, sizes)
    pieces = {name: spans(n, sizes[name]) for name, n in axis_lengths(study).items()}
    ignored = {name: ignored_axes(study, name) for name in [*study["criteria"], None]}
    for slices in product(*pieces.values()):
        piece = dict(zip(pieces, slices, strict=True))
        draws = piece.pop("draw")
        grid = {name: study["grid"][name][part] for name, part in piece.items()}
        # A result that ignores an axis is computed only in chunks with that axis's `first` value.
        lacking_first = {name for name, values in grid.items() if first[name] not in values}
        criteria = [name for name in study["criteria"] if lacking_first.isdisjoint(ignored[name])]
        at_alpha = study["at_alpha"] and lacking_first.isdisjoint(ignored[None])
        if criteria or at_alpha:
            yield Sweep(
                problem=study["problem"],
                facts=study["facts"],
                grid=grid,
                criteria=criteria,
                rules=study["rules"],
                methods=study["methods"],
                own_axes=study["own_axes"],
                at_alpha=at_alpha,
                errors=study["errors"],
                own_errors=study["own_errors"],
                timed=study["timed"],
                seed=study["seed"],
                first_draw=draws.start,
                draws=draws.stop - draws.start,
            )


def name_of(chunk: Sweep, code: str) -> str:
    """Return a hash of the chunk and of `code`, the fingerprint of the code that its job runs."""
    text = json.dumps(chunk, sort_keys=True) + code
    return sha256(text.encode()).hexdigest()[:16]
