"""Cutting a study into chunks, each named by what it computes."""

import json
from collections.abc import Iterator, Mapping
from hashlib import sha256
from itertools import product

from ..arrays import spans
from ..config.dependence import axis_lengths, chunk_sizes, count_chunks, ignored_axes, strands
from ..config.records import Cell, Study, Sweep
from .costs import seconds

LONGEST_JOB = 40
"""In seconds. A study without `chunks` is halved until its jobs are shorter."""
_MOST_DEFAULT_JOBS = 1000


def split(study: Study) -> Iterator[Sweep]:
    for strand in strands(study):
        yield from _chunks(strand, study["chunks"] or _default_sizes(strand), study["first"])


def _default_sizes(study: Sweep) -> dict[str, int]:
    """Each time, halve the axis along which the pieces repeat the least work."""
    sizes = axis_lengths(study)
    while (longest := _longest(study, sizes)) > LONGEST_JOB:
        halved = [chunk_sizes(study, sizes | {x: -(-size // 2)}) for x, size in sizes.items()]
        useful = [
            option
            for option in halved
            if _longest(study, option) < 0.8 * longest
            and count_chunks(study, option) <= _MOST_DEFAULT_JOBS
        ]
        if not useful:
            break
        sizes = min(useful, key=lambda x: _longest(study, x) * count_chunks(study, x))
    return sizes


def _longest(study: Sweep, sizes: Mapping[str, int]) -> float:
    """The seconds of a chunk that has the largest values of each axis."""
    grid = {name: sorted(values)[-sizes[name] :] for name, values in study["grid"].items()}
    return seconds({**study, "grid": grid, "draws": sizes["draw"]})


def _chunks(study: Sweep, sizes: Mapping[str, int], first: Cell) -> Iterator[Sweep]:
    sizes = chunk_sizes(study, sizes)
    pieces = {name: spans(n, sizes[name]) for name, n in axis_lengths(study).items()}
    ignored = {name: ignored_axes(study, name) for name in [*study["criteria"], None]}
    for slices in product(*pieces.values()):
        piece = dict(zip(pieces, slices, strict=True))
        draws = piece.pop("draw")
        grid = {name: study["grid"][name][part] for name, part in piece.items()}
        # What does not depend on an axis is computed only beside the value that was written first.
        later = {name for name, values in grid.items() if first[name] not in values}
        criteria = [name for name in study["criteria"] if later.isdisjoint(ignored[name])]
        at_alpha = study["at_alpha"] and later.isdisjoint(ignored[None])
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
    """`code` is the fingerprint of what the chunk's job runs."""
    return sha256((json.dumps(chunk, sort_keys=True) + code).encode()).hexdigest()[:16]
