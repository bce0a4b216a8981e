"""A table of numbers that remembers where in its file each row was."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import SupportsIndex

import numpy as np

from ..arrays import Array
from ..errors import InputError, PointError

MAX_VALUES = 10_000_000
"""In one column."""
_OF_REVOLUTION = {"r": "x", "z": "y", "nr": "nx", "nz": "ny"}
_UNIT = re.compile(r"\s*[\[({](.*)[\])}]\s*$")


@dataclass(frozen=True)
class Request:
    """What to look for in a file, and how to settle what the file leaves open."""

    required: Sequence[str]
    optional: Sequence[str] = ()
    decimal: str | None = None
    sheet: str | None = None
    axisymmetric: bool = False
    """Then r and z stand for x and y."""

    def asking(self, required: Sequence[str], optional: Sequence[str] = ()) -> "Request":
        return replace(self, required=required, optional=optional)

    def match(self, label: str) -> tuple[str | None, str]:
        """The column that a label such as "U_std [K]" stands for, if any, and its unit."""
        label = unicodedata.normalize("NFC", label).strip()
        unit = _UNIT.search(label)
        plain = re.sub(r"[\W_]", "", _UNIT.sub("", label).lower().replace("∂", "d"))
        names = {name.replace("_", ""): name for name in (*self.required, *self.optional)}
        if self.axisymmetric:
            plain = _OF_REVOLUTION.get(plain, plain)
        return names.get(plain), unit[1].strip() if unit else ""


@dataclass
class Table:
    path: Path
    columns: dict[str, Array]
    rows: Array
    """Each row's number in the file."""
    units: dict[str, str] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)
    """The labels of other columns."""
    row_word: str = "row"

    def fault(self, index: SupportsIndex, cause: str) -> InputError:
        return InputError(f"{self.path}, {self.row_word} {self.rows[index]}: {cause}")

    def points(self, dimension: int, prefix: str = "") -> Array:
        """x, y and z, or with a prefix nx, ny and nz. A constant z in 2D is dropped."""
        names = [prefix + axis for axis in "xyz"]
        if missing := [name for name in names[:dimension] if name not in self.columns]:
            raise InputError(f"{self.path}: in {dimension}D the column {missing[0]} is needed")
        z = self.columns.get(names[2], np.zeros(0))
        if dimension == 2 and len(np.unique(z[~np.isnan(z)])) > 1:
            raise InputError(
                f"{self.path}: the column {names[2]} varies, but an outline is 2D; "
                "in 3D every boundary is a mesh (OFF, PLY, STL or OBJ)"
            )
        points = np.column_stack([self.columns[name] for name in names[:dimension]])
        if not prefix and (empty := np.argwhere(np.isnan(points))).size:
            raise self.fault(empty[0, 0], f"{names[empty[0, 1]]} is empty")
        return points

    def normals(self, dimension: int) -> Array | None:
        return self.points(dimension, "n") if self.columns.keys() & {"nx", "ny"} else None

    @contextmanager
    def blamed(self, indices: Array | None = None) -> Iterator[None]:
        """Put this file's name on faults. `indices` leads from (frame, point) to rows."""
        try:
            yield
        except PointError as error:
            index = error.index if indices is None else indices[error.frame, error.index]
            raise self.fault(index, error.cause) from None
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
