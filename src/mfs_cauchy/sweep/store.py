"""This module defines the NetCDF layout of a study's results, which a chunk's file has too.

A chunk is one job's part of a study. The jobs and the merge both write through a `Store`. The
file's dimensions are the axes of the study's grid, `criterion` and `draw` (the sample of the
noise). Each variable has those on which it depends. A cell maps some dimensions to values.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array, spans, tiles
from ..config.dependence import dimensions
from ..config.names import RESERVED, RETURNED, SECONDS, has_texts, long_name
from ..config.records import Cell, Sweep
from ..files.outputs.atomic import replacing
from ..files.outputs.netcdf import Dataset, provenance
from ..regularization.search import Status
from ..user_code import UserCodeError
from .notes import Notes

TILE = 2**20
"""At most this many values are read or written at once."""
_BUFFERED = 2**19
"""A variable of at most this many values is written once, at the end, as a write costs 0.1 ms."""
_RETURNED = "returned by a method"
"""This long name marks the variables that a user's method has returned."""


class Store:
    """A store is an open results file. Until written, values are NaN and statuses are `failed`."""

    def __init__(self, file: Dataset, sweep: Sweep) -> None:
        self.file = file
        self.notes = Notes()
        self._sweep = sweep
        self._targets: dict[str, tuple[tuple[str, ...], Any]] = {}
        """This maps a name to the variable's dimensions, and to the variable or its buffer."""
        self._returned = {"alpha_chosen"}
        """These further results of solvers have a variable already."""
        self._indices = {
            dim: {value: index for index, value in enumerate(values)}
            for dim, values in (sweep["grid"] | {"criterion": sweep["criteria"]}).items()
        }
        add_coordinates(file, sweep)
        file.createDimension("draw", sweep["draws"])
        draws = add_variable(file, "draw", "i4", ["draw"], "index of the noise draw")
        for part in spans(sweep["draws"], TILE):
            draws[part] = sweep["first_draw"] + np.arange(part.start, part.stop)
        for name, dims in dimensions(sweep).items():
            self._add_result(name, dims)

    def _add_result(self, name: str, dims: Sequence[str]) -> None:
        """Create the variable of one result. `status` holds flags, and all others hold floats."""
        kind = "i1" if name == "status" else "f8"
        variable = add_variable(self.file, name, kind, dims, long_name(name, self._sweep))
        if name == SECONDS:
            variable.units = "s"
        if name == "status":
            variable.flag_values = np.array(list(Status), "i1")
            variable.flag_meanings = " ".join(status.name.lower() for status in Status)
            for tile in tiles(variable.shape, TILE):
                variable[tile] = Status.FAILED

    def put(self, cell: Cell, /, **values: Array | float) -> None:
        """Write each named value at a cell, which may include a `criterion` and a `draw` range.

        Values are repeated along the dimensions that the cell omits.
        """
        for name, value in values.items():
            if name not in self._targets:
                variable = self.file.variables[name]
                target = np.array(variable[...]) if variable.size <= _BUFFERED else variable
                self._targets[name] = (variable.dimensions, target)
            dims, target = self._targets[name]
            target[tuple(self._index(dim, cell) for dim in dims)] = value

    def _index(self, dim: str, cell: Cell) -> int | slice:
        """Return the cell's index along one dimension, or all of it if the cell has no value."""
        if dim not in cell:
            return slice(None)
        if dim == "draw":
            first = self._sweep["first_draw"]
            return slice(cell[dim].start - first, cell[dim].stop - first)
        return self._indices[dim][cell[dim]]

    def add_returned(self, name: str, method: str) -> None:
        """Create a variable, shaped like `error`, for a further result that a method returns."""
        if name in self._returned:
            return
        is_taken = name in (*self.file.variables, *RESERVED)
        if is_taken or not re.fullmatch(RETURNED, name):
            cause = "that name has a meaning here" if is_taken else "use letters, digits and _"
            raise UserCodeError(f"the method {method} must rename its entry {name!r}: {cause}")
        add_variable(self.file, name, "f8", self.file["error"].dimensions, _RETURNED)
        self._returned.add(name)

    def finish(self) -> None:
        """Write the buffers and the notes."""
        for name, (_, target) in self._targets.items():
            if isinstance(target, np.ndarray):
                self.file.variables[name][...] = target
        lines = self.notes.lines(self._sweep)
        if lines:
            self.file.notes = "\n".join(lines)
            self.file.all_notes = self.notes.as_json()


def returned_names(file: Dataset) -> list[str]:
    """Return the names of the variables that users' methods have added to the file."""
    return [name for name, variable in file.variables.items() if variable.long_name == _RETURNED]


def notes_of(file: Dataset) -> list[str]:
    """Return the notes and warnings that a results file holds, one for each line."""
    return str(getattr(file, "notes", "")).splitlines()


@contextmanager
def create(path: str | Path, title: str, config: Mapping[str, Any]) -> Iterator[Dataset]:
    """Yield a new NetCDF file with its provenance, which replaces `path` once it is complete."""
    with replacing(path) as partial, Dataset(partial, "w") as file:
        file.setncatts(provenance(title, config))
        yield file


def read(path: str | Path) -> Dataset:
    """Open a NetCDF file so that it gives plain arrays, not masked ones."""
    file = Dataset(path)
    file.set_auto_mask(False)
    return file


def add_coordinates(file: Dataset, sweep: Sweep) -> None:
    """Create a dimension and its coordinate for each axis of the grid, and for the criteria."""
    criteria = sweep["criteria"]
    for name, values in sweep["grid"].items():
        file.createDimension(name, len(values))
        is_text = has_texts(sweep["grid"], name)
        kind: Any = "f8"
        if is_text:
            kind = str
        elif name in ("M", "N"):  # the numbers of sensors and of sources
            kind = "i4"
        variable = add_variable(file, name, kind, [name], long_name(name, sweep))
        variable[:] = np.array(values, object if is_text else None)
    if criteria:
        file.createDimension("criterion", len(criteria))
        variable = add_variable(file, "criterion", str, ["criterion"], "criterion, rule or method")
        variable[:] = np.array(criteria, object)


def add_variable(file: Dataset, name: str, kind: Any, dims: Sequence[str], long_name: str) -> Any:
    """Create a variable of the type `kind`. Floats other than coordinates are filled with NaN."""
    fill = np.nan if kind == "f8" and name not in dims else None
    variable = file.createVariable(name, kind, tuple(dims), fill_value=fill)
    variable.set_auto_maskandscale(False)
    variable.long_name = long_name
    return variable
