"""This module merges a study's chunks into one file, data.nc, in tiles of bounded size.

A chunk is one job's NetCDF file. It has a block of the study's grid, a range of its draws, and some
of its criteria. The workflow calls `merge_chunks` once all are solved. A criterion is solved at
only one value of an axis that it ignores, so the merge repeats its results along that axis.
"""

from collections.abc import Iterable, Mapping
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import tiles
from ..config.dependence import ignored_axes
from ..config.records import Study
from ..files.outputs.atomic import replacing
from ..files.outputs.netcdf import Dataset
from .store import TILE, Store, create, read, returned_names


def merge_chunks(name: str, study: Study, chunks: Iterable[str | Path], path: str | Path) -> None:
    """Merge the files `chunks` of the study `name` into a new file at `path`."""
    positions = {
        axis: {value: index for index, value in enumerate(values)}
        for axis, values in study["grid"].items()
    }
    with create(path, f"The study {name}", study) as file:
        store = Store(file, study)
        for chunk_path in chunks:
            with read(chunk_path) as chunk:
                _add_chunk(chunk, _starts(chunk, positions), store, study)
        store.finish()


def _starts(chunk: Dataset, positions: Mapping[str, Mapping[Any, int]]) -> dict[str, int]:
    """Return the index in the study at which the chunk starts, for its axes and for `draw`.

    `positions` maps each axis of the study, and each of its values, to that value's index.
    """
    starts = {}
    for axis in positions.keys() & chunk.dimensions.keys():
        (first_value,) = chunk[axis][:1].tolist()
        starts[axis] = positions[axis][first_value]
    starts["draw"] = int(chunk["draw"][0])
    return starts


def _add_chunk(chunk: Dataset, starts: Mapping[str, int], store: Store, study: Study) -> None:
    """Copy a chunk's notes and variables to the store. `starts` has its offset along each axis."""
    if "all_notes" in chunk.ncattrs():
        store.notes.merge(chunk.all_notes)
    for name in returned_names(chunk):
        store.add_returned(name, chunk["criterion"][0])
    for name, source in chunk.variables.items():
        if name in chunk.dimensions:
            continue
        if "criterion" not in source.dimensions:
            _copy(source, store.file[name], starts)
            continue
        for index, criterion in enumerate(chunk["criterion"][:]):
            offsets = {**starts, "criterion": study["criteria"].index(criterion) - index}
            ignored = ignored_axes(study, criterion)
            shifts = {dim: offset for dim, offset in offsets.items() if dim not in ignored}
            _copy(source, store.file[name], shifts, criterion=index)


def list_chunks(chunks: Iterable[str], path: str) -> None:
    """Write the list of the current chunks, one on each line.

    Older chunks stay in their folder, so that undoing an edit costs nothing. The list tells the two
    apart.
    """
    with replacing(path) as partial:
        partial.write_text("".join(f"{chunk}\n" for chunk in chunks), "utf-8")


def _copy(source: Any, target: Any, shifts: Mapping[str, int], criterion: int = 0) -> None:
    """Copy a variable with its indices shifted; if it has criteria, only the one at `criterion`.

    The source's first values are repeated along each dimension of the target that has no shift.
    """
    target_lengths = dict(zip(target.dimensions, target.shape, strict=True))
    repeats = prod(length for dim, length in target_lengths.items() if dim not in shifts)
    source_dims = source.dimensions
    copied_shape = [
        length if dim in shifts and dim != "criterion" else 1
        for dim, length in zip(source_dims, source.shape, strict=True)
    ]
    new_axes = [index for index, dim in enumerate(target_lengths) if dim not in source_dims]

    for tile in tiles(copied_shape, TILE // repeats):
        source_slices = dict(zip(source_dims, tile, strict=True))
        source_slices["criterion"] = slice(criterion, criterion + 1)
        values = source[tuple(source_slices[dim] for dim in source_dims)]
        target_slices = []
        for dim in target_lengths:
            if dim in shifts:
                part = source_slices[dim]
                target_slices.append(slice(part.start + shifts[dim], part.stop + shifts[dim]))
            else:
                target_slices.append(slice(None))
        target[tuple(target_slices)] = np.expand_dims(values, new_axes)
