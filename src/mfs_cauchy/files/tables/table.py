"""A `Table` holds the columns read from a file, and remembers where in the file each row was.

The reader of every format returns one, and `files/inputs` builds boundaries and sensors from it.
Its columns go by our names for them, such as "x" and "u", and a label is the file's text for one.

A table keeps each unit as text until it is needed. It is then parsed to a `Unit`, which may be a
mere label that is not understood and cannot be converted. A `ValuesWithUnit` bundles values with
their unit and their origin. A `PointError` is an input error that carries the index of the point at
fault.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import SupportsIndex

import numpy as np

from ...arrays import Array
from ...errors import InputError, PointError
from ..units.given import ValuesWithUnit, unit_at
from ..units.settings import Settings
from ..units.unit import Unit, UnknownUnitError

FAILED_ABOVE = 1e30
"""A reading of a larger magnitude is an instrument's mark for a failure, as 9.9e37 is."""
_FLATNESS = 1e-7
"""In 2D, z counts as constant if it varies by at most this fraction of the points' extent."""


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
    """This is what messages call a row, such as "vertex" or "frame"."""
    time_attrs: dict[str, str] = field(default_factory=dict)
    """These attributes give the calendar or the zone of the time."""
    warnings: list[str] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)
    """These are the columns' labels in the file, by name."""
    unit_places: dict[str, str] = field(default_factory=dict)
    """This says where each unit is stated, if not in its column's label."""
    has_clock: bool = False
    """This is true if the times were written as dates or h:mm:ss, which fixes their unit."""

    def fault(self, index: SupportsIndex, cause: str) -> InputError:
        """Return an error that names the file, and the file's number for the row at `index`."""
        return InputError(f"{self.path}, {self.row_word} {self.rows[index]}: {cause}")

    def warn(self, text: str) -> None:
        """Record a warning under the file's name, unless it is there already."""
        warning = f"{self.path}: {text}"
        if warning not in self.warnings:
            self.warnings.append(warning)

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
        """Return a column's parsed unit, or None if it has none."""
        return unit_at(self.place(name), name, self.units.get(name, ""))

    def given(self, name: str) -> ValuesWithUnit:
        """Return a column's values with their unit and their place in the file."""
        return ValuesWithUnit(self.columns[name], self.unit(name), self.place(name))

    def apply(self, settings: Settings, is_data: bool) -> None:
        """Let `--unit` replace the units that the file states.

        `settings` holds that flag's entries, and `is_data` is true for the file of readings.
        """
        names = [name for name in self.columns if not (name == "time" and self.has_clock)]
        for name in settings.apply(self.units, names, is_data):
            self.unit_places[name] = "--unit"

    @property
    def axes(self) -> list[str]:
        """These are those of x, y and z that the table has."""
        return [axis for axis in "xyz" if axis in self.columns]

    @property
    def length(self) -> Unit | None:
        """This is the unit of the first coordinate that has one."""
        for axis in self.axes:
            unit = self.unit(axis)
            if unit:
                return unit
        return None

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
        """Describe the coordinates for the summary, before they are converted to `length`.

        The line starts with `what`, which says what the points are.
        """
        ranges = ", ".join(self._describe_range(axis) for axis in self.axes)
        stated = self.length
        if stated:
            remark = "" if stated.is_understood else " (only a label)"
        elif length:
            remark = f", taken in {length}"
        else:
            remark = ", without a unit"
        return f"{what}: {ranges}{remark}; {len(self.rows):,} row(s) of {self.path}"

    def _describe_range(self, axis: str) -> str:
        """Describe one coordinate, as in "x ('Pos X') 0 to 25 mm"."""
        values = self.columns[axis]
        unit = self.unit(axis) or self.length
        label = self.labels.get(axis, axis)
        title = axis if label == axis else f"{axis} ('{label}')"
        lowest = np.fmin.reduce(values)  # fmin and fmax ignore NaN
        highest = np.fmax.reduce(values)
        return f"{title} {lowest:.7g} to {highest:.7g} {unit or ''}".strip()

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
        if not prefix and np.isnan(points).any():  # only a normal may be left empty
            row, axis = np.argwhere(np.isnan(points))[0]
            raise self.fault(row, f"{names[axis]} is empty")
        z = self.columns.get(names[2], np.zeros(0))
        z = z[~np.isnan(z)]
        extent = np.ptp(np.nan_to_num(points), axis=0).max()
        if dimension == 2 and len(z) and np.ptp(z) > _FLATNESS * extent:
            raise InputError(
                f"{self.path}: the column {names[2]} varies, but an outline is 2D; "
                "in 3D every boundary is a mesh"
            )
        return points

    def normals(self, dimension: int) -> Array | None:
        """Return the (rows, dimension) normals, or None if the table has none."""
        if "nx" in self.columns or "ny" in self.columns:
            return self.points(dimension, "n")
        return None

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
        except UnknownUnitError:  # its message already says where the unit stands
            raise
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None


def points_table(path: Path, points: Array, row_word: str) -> Table:
    """Return a table of the (n, d) points, with its rows numbered from 1."""
    columns = dict(zip("xyz", np.asarray(points, float).T, strict=False))
    return Table(path, columns, np.arange(len(points)) + 1, row_word=row_word)


def check_count(path: Path, count: float, limit: int, what: str) -> None:
    """Refuse a file that has more than `limit` of `what`, such as "rows" or "pixels"."""
    if count > limit:
        raise InputError(f"{path}: {count:,.0f} {what} are past the limit of {limit:,}")
