"""A table of numbers that remembers where in its file each row was."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import SupportsIndex

import numpy as np

from ...arrays import Array
from ...errors import InputError, PointError
from ..units.given import Given, unit_at
from ..units.settings import Settings
from ..units.unit import Unit, UnknownUnitError


@dataclass
class Table:
    path: Path
    columns: dict[str, Array]
    rows: Array
    """Each row's number in the file."""
    units: dict[str, str] = field(default_factory=dict)
    """As the file writes them, understood or not."""
    others: dict[str, Array] = field(default_factory=dict)
    """The columns that were not asked for, by their labels and as they stand."""
    row_word: str = "row"
    time_attrs: dict[str, str] = field(default_factory=dict)
    """The time's calendar or zone."""
    warnings: list[str] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)
    """What the file calls each column."""
    unit_places: dict[str, str] = field(default_factory=dict)
    """Where a unit stands, if not in its column's label."""
    has_clock: bool = False
    """Whether the times were written as dates or as h:mm:ss, and so have their own unit."""

    def fault(self, index: SupportsIndex, cause: str) -> InputError:
        return InputError(f"{self.path}, {self.row_word} {self.rows[index]}: {cause}")

    def warn(self, text: str) -> None:
        if f"{self.path}: {text}" not in self.warnings:
            self.warnings.append(f"{self.path}: {text}")

    def make_gaps(self, sensor: str, readings: Array, failed: Array) -> None:
        """Of an instrument's marks for failed readings, in a column with a reading in each row."""
        if failed.any():
            first = f"{self.row_word} {self.rows[failed.argmax()]}"
            self.warn(
                f"{sensor} has a mark for a failed reading {failed.sum()} time(s), from {first}; "
                "those are taken as gaps"
            )
            readings[failed] = np.nan

    def place(self, name: str) -> str:
        """Name a column, and where its unit stands, for a message or the summary."""
        label = f", '{self.labels[name]}'" if self.labels.get(name) else ""
        unit = f" with the unit of {self.unit_places[name]}" if name in self.unit_places else ""
        return f"{self.path}{label}{unit}"

    def unit(self, name: str) -> Unit | None:
        return unit_at(self.place(name), name, self.units.get(name, ""))

    def given(self, name: str) -> Given:
        return Given(self.columns[name], self.unit(name), self.place(name))

    def apply(self, settings: Settings, is_data: bool) -> None:
        """Let `--unit` replace the units that the file states."""
        names = [name for name in self.columns if not (name == "time" and self.has_clock)]
        for name in settings.apply(self.units, names, is_data):
            self.unit_places[name] = "--unit"

    @property
    def axes(self) -> list[str]:
        return [axis for axis in "xyz" if axis in self.columns]

    @property
    def length(self) -> Unit | None:
        """The first unit that a coordinate has."""
        return next(filter(None, map(self.unit, self.axes)), None)

    def convert_lengths(self, unit: Unit | None) -> bool:
        """Bring the coordinates to this unit, or else to their first. Returns if any changed.

        One without a unit has that of the others.
        """
        own = self.length
        if own is None:
            return False
        unit = unit or own
        factors = {axis: (self.unit(axis) or own).factor_to(unit) for axis in self.axes}
        for axis, factor in factors.items():
            self.columns[axis] = self.columns[axis] * factor
            self.units[axis] = unit.written
        return set(factors.values()) != {1}

    def echo(self, what: str, length: Unit | None) -> str:
        """Describe the coordinates for the summary, before they are converted to `length`."""
        spans = []
        for axis in self.axes:
            values = self.columns[axis]
            unit = self.unit(axis) or self.length
            label = self.labels.get(axis, axis)
            named = axis + f" ('{label}')" * (label != axis)
            span = f"{np.fmin.reduce(values):.7g} to {np.fmax.reduce(values):.7g}"
            spans.append(f"{named} {span} {unit or ''}".strip())
        unit_text = f", taken in {length}" if length else ", without a unit"
        if self.length:
            unit_text = " (only a label)" * (not self.length.is_understood)
        return f"{what}: {', '.join(spans)}{unit_text}; {len(self.rows):,} row(s) of {self.path}"

    def points(self, dimension: int, prefix: str = "") -> Array:
        """x, y and z, or with a prefix nx, ny and nz. A constant z in 2D is dropped."""
        self.convert_lengths(None)
        names = [prefix + axis for axis in "xyz"]
        missing = [name for name in names[:dimension] if name not in self.columns]
        if missing:
            raise InputError(f"{self.path}: in {dimension}D the column {missing[0]} is needed")
        points = np.column_stack([self.columns[name] for name in names[:dimension]])
        if not prefix and (empty := np.argwhere(np.isnan(points))).size:
            raise self.fault(empty[0, 0], f"{names[empty[0, 1]]} is empty")
        z = self.columns.get(names[2], np.zeros(0))
        z = z[~np.isnan(z)]
        rounding = 1e-7 * np.ptp(np.nan_to_num(points), axis=0).max()
        if dimension == 2 and len(z) and np.ptp(z) > rounding:
            raise InputError(
                f"{self.path}: the column {names[2]} varies, but an outline is 2D; "
                "in 3D every boundary is a mesh"
            )
        return points

    def normals(self, dimension: int) -> Array | None:
        return self.points(dimension, "n") if self.columns.keys() & {"nx", "ny"} else None

    @contextmanager
    def error_context(self, indices: Array | None = None) -> Iterator[None]:
        """Put this file's name on faults. `indices` leads from (frame, point) to rows."""
        try:
            yield
        except PointError as error:
            index = error.index if indices is None else indices[error.frame, error.index]
            raise self.fault(index, error.cause) from None
        except UnknownUnitError:
            raise
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None


def points_table(path: Path, points: Array, row_word: str) -> Table:
    columns = dict(zip("xyz", np.asarray(points, float).T, strict=False))
    return Table(path, columns, np.arange(len(points)) + 1, row_word=row_word)


def check_count(path: Path, count: float, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"{path}: {count:,.0f} {what} are past the limit of {limit:,}")
