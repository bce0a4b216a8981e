"""A `Table` holds the columns read from a file, and remembers where in the file each row was."""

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
    """A table holds columns of shape (rows,) under our names, with their units and origin."""

    path: Path
    columns: dict[str, Array]
    rows: Array
    """This holds each row's number in the file."""
    units: dict[str, str] = field(default_factory=dict)
    """These are the columns' units as the file writes them, understood or not."""
    others: dict[str, Array] = field(default_factory=dict)
    """These are the columns that were not asked for, unconverted and keyed by their labels."""
    row_word: str = "row"
    time_attrs: dict[str, str] = field(default_factory=dict)
    """These attributes give the calendar or the zone of the time."""
    warnings: list[str] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)
    """These are the file's own names for the columns."""
    unit_places: dict[str, str] = field(default_factory=dict)
    """This says where each unit is stated, if not in its column's label."""
    has_clock: bool = False
    """This is true if the times were written as dates or h:mm:ss, which fixes their unit."""

    def fault(self, index: SupportsIndex, cause: str) -> InputError:
        """Return an error that names the file, and the file's number for the row at `index`."""
        return InputError(f"{self.path}, {self.row_word} {self.rows[index]}: {cause}")

    def warn(self, text: str) -> None:
        if f"{self.path}: {text}" not in self.warnings:
            self.warnings.append(f"{self.path}: {text}")

    def make_gaps(self, sensor: str, readings: Array, failed: Array) -> None:
        """Set `readings` to NaN in place where the mask `failed` is true, and warn of it.

        Both arrays have the shape (rows,). `failed` shows an instrument's marks for failed
        readings.
        """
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
        """Return a column's values with their unit and their place in the file."""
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
        """This is the unit of the first coordinate that has one."""
        return next(filter(None, map(self.unit, self.axes)), None)

    def convert_lengths(self, unit: Unit | None) -> bool:
        """Convert the coordinates to `unit`, or else to `self.length`. Tell whether any changed.

        A coordinate without a unit is taken in `self.length`. If none has a unit, nothing changes.
        """
        stated = self.length
        if stated is None:
            return False
        unit = unit or stated
        factors = {axis: (self.unit(axis) or stated).factor_to(unit) for axis in self.axes}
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
        """Return the columns x, y and z, or with a prefix nx, ny and nz, as (rows, dimension).

        The coordinates are first converted to one unit. In 2D a constant z is dropped, and one that
        varies is refused.
        """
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
        """Add the file's name to input errors, and the row to errors about one point.

        `indices[frame, point]` is the index of the row, where that differs from the point's.
        """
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
    """Return a table of the (n, d) points, with its rows numbered from 1."""
    columns = dict(zip("xyz", np.asarray(points, float).T, strict=False))
    return Table(path, columns, np.arange(len(points)) + 1, row_word=row_word)


def check_count(path: Path, count: float, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"{path}: {count:,.0f} {what} are past the limit of {limit:,}")
