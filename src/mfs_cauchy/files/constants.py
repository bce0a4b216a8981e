"""A body's constants, brought to the units of the data.

With L the unit of length, U that of u and F that of the flux, k is in F·L/U and h in F/U. If no k,
h or flux has a unit, nothing is converted: the numbers must fit L and U as they stand.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from ..body.conditions import DIMENSIONS
from ..body.description import CONDITION, CONSTANTS, MATERIAL, Body, Entry, checked_body, in_entry
from ..body.placeholders import is_quantity, split_quantity
from ..body.quantities import CONDUCTIVITY, LENGTH, POTENTIAL, affine
from ..errors import InputError
from .quantities import level, metres, size

_POWERS = {
    **DIMENSIONS,
    "conductivity": CONDUCTIVITY,
    **dict.fromkeys(("x", "y", "z", "r", "position"), LENGTH),
}
"""Of F, L and U."""
_CONDUCTED = [key for key, dimension in _POWERS.items() if dimension.flux]
_LEVELS = [key for key, dimension in _POWERS.items() if dimension == POTENTIAL]
_FLOWS = (("W", "K"), ("A", "V"))
"""What flows, and the unit of u if the data state none."""


class Converter:
    """Brings one body's constants to the units of the data.

    Attributes:
        flux: F, if a constant's unit settles it; else empty.
        flow: what flows, such as W.
    """

    def __init__(self, body: Body, units: Mapping[str, str], has_flux: bool) -> None:
        """`units` are those that the data state, and `has_flux` says whether they have a flux."""
        entries = [_constants(body), *body["known"], *body["materials"]]
        stated = [pair for entry in entries for pair in _units_within(entry)]
        self._units = units
        self.warnings: dict[str, None] = {}
        self._length = units["x"] if metres(units.get("x")) else "m"
        self._u, self.flux, self.flow = units.get("u", ""), "", ""
        self._u = self._u or next((x for key, x in stated if key in _LEVELS), "")
        for key, unit in [pair for pair in stated if pair[0] in _CONDUCTED][:1]:
            for flow, u in _FLOWS:
                if size(unit, *zip((f"{flow}/m2", "m", self._u or u), _POWERS[key], strict=True)):
                    self._u, self.flow = self._u or u, flow
        if self.flow:
            self.flux = units.get("flux") or f"{self.flow}/{self._length if has_flux else 'm'}2"
        if has_flux and self.flow and "flux" not in units:
            self._note_bare()

    @property
    def conductivity_unit(self) -> float:
        """W/(m K) or the like in F·L/U, for showing conductivities as they are usually written."""
        return (
            self._size("conductivity", f"{self.flow}/(m {dict(_FLOWS)[self.flow]})")
            if self.flow
            else 1
        )

    def flow_unit(self, is_prism: bool) -> tuple[str, float]:
        """W or the like, per m in a prism; and its size in F·L or F·L², which flows come in."""
        if not self.flow:
            return "", 1.0
        unit = self.flow + "/m" * is_prism
        return unit, size(unit, (self.flux, 1), (self._length, 1 if is_prism else 2)) or 1.0

    def body(self, body: Body) -> Body:
        """Return the body with plain numbers in the units of the data."""
        constants = self._entry(_constants(body))
        known = self._entries(body["known"], CONDITION)
        materials = self._entries(body["materials"], MATERIAL)
        return checked_body({**body, **constants, "known": known, "materials": materials})

    def _entries(self, entries: list[Entry], what: str) -> list[Entry]:
        converted = []
        for index, entry in enumerate(entries):
            with in_entry(index, what):
                converted.append(self._entry(entry))
        return converted

    def _entry(self, entry: Entry) -> Entry:
        converted = dict(entry)
        for key, value in entry.items():
            if key == "where":
                converted[key] = {axis: self._value("x", ends) for axis, ends in value.items()}
            elif key in (*DIMENSIONS, "conductivity"):
                converted[key] = self._value(key, value)
            elif (of := str(key).removesuffix("_std")) in _POWERS and of != key:
                # A bare tolerance is in its value's own unit.
                unit = next((x for name, x in _units_within({of: entry.get(of)}) if name == of), "")
                converted[key] = self._number(of, value, unit, is_step=True)
        return converted

    def _value(self, key: str, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [self._number(key, own) for own in value]
        if isinstance(value, Mapping):
            return {axis: self._rows(key, axis, rows) for axis, rows in value.items()}
        if callable(value):
            return self._function(key, value)
        return self._number(key, value)

    def _rows(self, key: str, axis: str, rows: Any) -> Any:
        """In each column, a bare number has the unit of the others."""
        if axis not in _POWERS:
            return rows
        columns = []
        for name, column in zip((axis, key), zip(*rows, strict=True), strict=False):
            unit = next((split_quantity(x)[1] for x in column if is_quantity(x)), "")
            columns.append([self._number(name, cell, unit) for cell in column])
        return [list(row) for row in zip(*columns, strict=True)]

    def _function(self, key: str, function: Callable[..., Any]) -> Callable[..., Any]:
        """Of a file's points, whose column may state a unit; or of a config's module."""
        unit = getattr(function, "unit", "")
        if unit and key in _CONDUCTED and not self.flow:
            unit = ""
        zero, one = (self._number(key, value, unit) for value in (0.0, 1.0))
        return function if (zero, one) == (0, 1) else affine(function, one - zero, zero)

    def _number(self, key: str, value: Any, unit: str = "", is_step: bool = False) -> Any:
        if is_quantity(value):
            value, unit = split_quantity(value)
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            return value
        if isinstance(value, bool) or not (unit or (key in _CONDUCTED and number)):
            return value
        if not unit:
            self._note_bare()
            per_area = f"{self.flow}/{self._length}2"
            return number * self._size("flux", per_area) if self.flow else value
        if key in _LEVELS and not is_step:
            if "u" not in self._units:
                self.warnings[f"the data state no unit of u, so it is taken to be {self._u}"] = None
            return float(level(number, unit, self._u or unit))
        return number * self._size(key, unit)

    def _size(self, key: str, unit: str) -> float:
        of_flux, of_length, _ = powers = _POWERS[key]
        if of_length and not metres(self._units.get("x")):
            self.warnings["the files state no unit of length, so they are taken to be in m"] = None
        bases = zip((self.flux, self._length, self._u or "K"), powers, strict=True)
        if (of_flux and not self.flow) or not (found := size(unit, *(x for x in bases if x[1]))):
            example = {"conductivity": "W/(m K)", "h": "W/(m2 K)", "flux": "W/m2", "dudn": "K/m"}
            usual = example.get(key, "mm" if of_length else self._u or "K")
            raise InputError(f"'{unit}' is no unit of {key} for these data, as {usual} would be")
        return found

    def _note_bare(self) -> None:
        """The unit of a column of flux may show that the user works in this unit of length."""
        length, flux = self._length, self._units.get("flux", "")
        if metres(length) != 1 and (self.flow or length not in flux):
            self.warnings[
                f"the lengths are in {length}, so a k, h or flux without a unit is taken per "
                f"{length} too, not per m as in a handbook; write units to have them converted, "
                "as in --conductivity '20 W/(m K)' or h: 2000 W/(m2 K)"
            ] = None


def _constants(body: Body) -> Entry:
    return {key: value for key, value in body.items() if key in CONSTANTS}


def _units_within(node: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Each unit in an entry's values, with the key or the table's axis that it belongs to."""
    if is_quantity(node):
        yield key, split_quantity(node)[1]
    elif isinstance(node, Mapping):
        for own, child in node.items():
            if not key:
                yield from _units_within(child, str(own))
                continue
            for row in child if isinstance(child, list) else ():
                for name, cell in zip(
                    (own, key), row if isinstance(row, list) else (), strict=False
                ):
                    yield from _units_within(cell, name)
