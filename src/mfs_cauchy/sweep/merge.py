"""This module merges a study's chunks into one file, in tiles of bounded size."""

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
    positions = {
        axis: {value: index for index, value in enumerate(values)}
        for axis, values in study["grid"].items()
    }
    with create(path, f"The study {name}", study) as file:
        store = Store(file, study)
        for chunk_path in chunks:
            with read(chunk_path) as chunk:
                axes = positions.keys() & chunk.dimensions.keys()
                starts = {axis: positions[axis][chunk[axis][:1].tolist()[0]] for axis in axes}
                _add_chunk(chunk, starts | {"draw": int(chunk["draw"][0])}, store, study)
        store.finish()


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
            shifts = {
                dim: offsets[dim] for dim in offsets if dim not in ignored_axes(study, criterion)
            }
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
    repeats = prod(
        n for dim, n in zip(target.dimensions, target.shape, strict=True) if dim not in shifts
    )
    lengths = dict(zip(source.dimensions, source.shape, strict=True))
    shape = [n if dim in shifts and dim != "criterion" else 1 for dim, n in lengths.items()]
    for tile in tiles(shape, TILE // repeats):
        old = dict(zip(lengths, tile, strict=True)) | {"criterion": slice(criterion, criterion + 1)}
        values = source[tuple(old[dim] for dim in lengths)]
        new = tuple(
            slice(old[dim].start + shifts[dim], old[dim].stop + shifts[dim])
            if dim in shifts
            else slice(None)
            for dim in target.dimensions
        )
        lacking = [i for i, dim in enumerate(target.dimensions) if dim not in lengths]
        target[new] = np.expand_dims(values, lacking)
