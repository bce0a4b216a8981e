"""This module converts a body's constants to the units of the data, before the body is built.

The constants are the numbers in a body's description: its boundary conditions ("known"), its
materials, and the conductivity k and the heat source of the whole body. `inputs/rig.py` calls
`stated_units`, from which `Units` settles the units of the solve, and then makes the `Constants`.

An entry is the dictionary of one condition or one material. A value in it has one of these forms:

    2000.0                          a bare number, which is one without a unit
    "2000 W/(m2 K)"                 a quantity
    {"u": [[300, 14], [700, 21]]}   a table against u or a coordinate
    a function of position          the user's, or one that interpolates a file; the latter has the
                                    attribute `given`, with the file's values and their unit

The key "where" holds a coordinate or a range for each axis, and "outline" may hold a list of
vertices. A key that ends in "_std" holds a tolerance (a standard uncertainty), perhaps in percent.

Each conversion is a `Scale`: the map v → factor · v + offset, with the name of the unit of v.
`QUANTITIES` gives each key's dimension, as the powers of the units of flux, length and u.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from ...body.description import (
    CONDITION,
    CONSTANTS,
    MATERIAL,
    BodyDescription,
    Entry,
    checked_body,
    in_entry,
)
from ...body.percentages import absolute_tolerance
from ...body.placeholders import is_percentage, is_quantity, split_quantity
from ...body.quantities import LENGTH, Scale, affine, number
from ...errors import InputError
from .given import QUANTITIES, kind_of, quantity_of
from .spelling import read_unit
from .system import Stated, Units
from .unit import Unit

_BEST_CONDUCTOR = 500.0
"""This is the largest plausible thermal conductivity, in W/(m K). Silver has 430."""


def stated_units(description: BodyDescription) -> list[Stated]:
    """Return every unit in a body's description, whose files must have been read."""
    stated = []
    for entry in [_body_constants(description), *description["known"], *description["materials"]]:
        for key, value in _values_within(entry):
            unit = _unit_of(key, value)
            if unit is not None:
                stated.append(Stated(key, unit, is_in_file=callable(value)))
    return stated


def has_bare_lengths(description: BodyDescription) -> bool:
    """Tell whether a condition or a material has a length other than 0 without a unit."""
    for entry in [*description["known"], *description["materials"]]:
        for key, value in _values_within(entry):
            if QUANTITIES.get(key) == LENGTH and isinstance(value, float) and value != 0:
                return True
    return False


def offset_tolerance(written: Any, units: Units) -> tuple[float, Scale, list[str]]:
    """Convert `u_offset_std`, the standard uncertainty of an error that all readings of u share.

    Return it in the unit of u, with the map from the unit that it was written in, and its lines for
    the summary.
    """
    if written is None:
        return 0.0, Scale(), []
    if is_percentage(written):
        raise InputError(
            f"u_offset_std is one amount for all readings, as 0.5 K, and not {written}"
        )
    unit = _unit_of("u_std", written)
    name = units.name_of("u", units.u)
    magnitude = written if unit is None else split_quantity(written)[0]
    value = number(magnitude, "u_offset_std")
    if value < 0:
        raise InputError(f"u_offset_std must not be negative, as {value:g} is")
    scale = Scale(unit=name) if unit is None else units.scale("u_std", unit)
    line = f"u_offset_std: {value:g} {scale.unit}".strip()
    return scale.into(value), scale, [line]


class Constants:
    """A `Constants` holds one body's constants, converted to the units of the data.

    Attributes:
        description: the body's description, with plain numbers.
        scales: for each condition and each material, the maps from the units that its values were
            given in. The constants of the whole body come after the materials, as one more.
        echo: a line of the summary for each entry, which says in what units its numbers were taken.
        has_bare: whether some k, h, flux or length lacks a unit.
    """

    def __init__(self, written: BodyDescription, units: Units) -> None:
        self._units = units
        self._bare: dict[str, float] = {}  # the largest bare magnitude under each key
        self.scales: dict[str, list[dict[str, Scale]]] = {CONDITION: [], MATERIAL: []}
        known = self._entries(written["known"], CONDITION)
        materials = self._entries(written["materials"], MATERIAL)
        constants = self._entry(_body_constants(written), MATERIAL)
        self.description = checked_body(
            {**written, **constants, "known": known, "materials": materials}
        )
        self.has_bare = bool(self._bare)
        self._warn_of_bare()
        self.echo = list(self._echo(written))

    def _entries(self, entries: list[Entry], what: str) -> list[Entry]:
        """Convert each entry. An error names the entry by `what` and its number."""
        converted = []
        for index, entry in enumerate(entries):
            with in_entry(index, what):
                converted.append(self._entry(entry, what))
        return converted

    def _entry(self, entry: Entry, what: str) -> Entry:
        """Return an entry with its values converted, and record their maps in `scales`."""
        converted = dict(entry)
        scales = {}
        for key, value in entry.items():
            if key == "where":
                converted[key] = {axis: self._ends(axis, ends) for axis, ends in value.items()}
            elif key == "outline" and isinstance(value, list):
                converted[key] = self._rows("x", "y", value)
            elif key in QUANTITIES:
                converted[key] = self._value(key, value)
                scales[key] = self._scale(key, _first_unit(key, value))
        for key in entry:
            if key.endswith("_std"):
                value_scale = scales.get(quantity_of(key))
                converted[key] = self._tolerance(key, converted, value_scale)
        self.scales[what].append(scales)
        return converted

    def _scale(self, key: str, unit: Unit | None) -> Scale:
        """Return the map for a value in `unit`. That for a bare one names the assumed unit."""
        scale = self._units.scale(key, unit)
        can_be_named = self._units.flux is not None or not QUANTITIES[key].flux
        if unit is None and can_be_named:
            assumed = self._units.of_bare(key)
            return scale._replace(unit=self._units.name_of(key, assumed))
        return scale

    def _tolerance(self, key: str, entry: Entry, value_scale: Scale | None) -> Any:
        """Convert the standard uncertainty under `key`, in an entry whose values are converted.

        A bare one is in the unit of its value, whose map is `value_scale`. A percentage is of the
        value as it was written: 10% of 20 °C is 2 K.
        """
        tolerance = entry[key]
        if is_percentage(tolerance):
            zero = value_scale.offset if value_scale else 0.0
            return absolute_tolerance(key, entry, zero=zero)
        if value_scale is None or is_quantity(tolerance):
            return self._number(key, tolerance)
        return tolerance * value_scale.factor

    def _value(self, key: str, value: Any) -> Any:
        """Convert a table, a function or a number."""
        if isinstance(value, Mapping):
            return {axis: self._rows(axis, key, rows) for axis, rows in value.items()}
        if callable(value):
            return self._function(key, value)
        return self._number(key, value)

    def _ends(self, axis: str, ends: Any) -> Any:
        """Convert a coordinate, or the two ends of its range, in a `where`."""
        if not isinstance(ends, list):
            return self._number("x", ends)
        converted = [self._number("x", end) for end in ends]
        # A bare end may be meant in the other end's unit. It passes only if that changes nothing.
        unit = _first_unit("x", ends)
        if unit and converted != [self._number("x", end, unit) for end in ends]:
            raise InputError(
                f"only one end of {axis} has a unit, so the other may be in {unit} or in "
                f"{self._units.length}; give each its unit"
            )
        return converted

    def _rows(self, first: str, second: str, rows: list[list[Any]]) -> list[list[Any]]:
        """Convert a table whose two columns hold the quantities `first` and `second`.

        In each column, a bare number has the unit of the others.
        """
        if first not in QUANTITIES:  # which is refused when the body is built
            return rows
        firsts = self._column(first, [row[0] for row in rows])
        seconds = self._column(second, [row[1] for row in rows])
        return [list(row) for row in zip(firsts, seconds, strict=True)]

    def _column(self, key: str, cells: list[Any]) -> list[Any]:
        unit = _first_unit(key, cells)
        return [self._number(key, cell, unit) for cell in cells]

    def _function(self, key: str, function: Callable[..., Any]) -> Callable[..., Any]:
        """Convert the values at a file's points, or those of a config's function."""
        unit = _unit_of(key, function)
        if unit is None:
            self._note_bare(key, 1.0)  # its magnitude is unknown, but must not count as zero
        scale = self._units.scale(key, unit)
        if scale.factor == 1 and scale.offset == 0:
            return function
        return affine(function, scale.factor, scale.offset)

    def _number(self, key: str, value: Any, unit: Unit | None = None) -> Any:
        """Convert one number, which is taken in `unit` if it is bare. Other values pass through."""
        if is_quantity(value):
            unit = _unit_of(key, value)
            value = split_quantity(value)[0]
        if not isinstance(value, float):
            return value
        if unit is None:
            self._note_bare(key, value)
        return self._units.scale(key, unit).into(value)

    def _note_bare(self, key: str, value: float) -> None:
        """Record the largest magnitude of each bare nonzero k, h, flux or length."""
        dimension = QUANTITIES[quantity_of(key)]
        if value and (dimension.flux or dimension == LENGTH):
            self._bare[key] = max(abs(value), self._bare.get(key, 0))

    def _warn_of_bare(self) -> None:
        """Warn where a k, h or flux is taken in another unit than a handbook has it in."""
        units = self._units
        keys_with_flux = [key for key in self._bare if QUANTITIES[quantity_of(key)].flux]
        bare = {key: units.of_bare(key) for key in keys_with_flux}
        doubtful = {key: unit for key, unit in bare.items() if not unit.is_si}
        # With no unit of length or of flux, k alone is a mere factor on a flux that has no unit.
        is_a_factor = bare.keys() == {"conductivity"} and not (units.flux or units.has_length)
        if not doubtful or is_a_factor or self._is_meant_per_length():
            return
        names = {key: units.name_of(key, unit) for key, unit in doubtful.items()}
        taken = ", ".join(f"{_letter(key)} in {name}" for key, name in names.items())
        cause = "a k, h or flux without a unit is taken to fit the data, not in SI units"
        if not units.length.is_si:
            cause = (
                f"the lengths are in {units.length}, so a k, h or flux without a unit is taken "
                f"per {units.length} too, not per m"
            )
        if units.lengths_differ and not units.flow:
            cause = f"the units of length differ, as the flux is in {units.flux}; {cause}"
        warning = (
            f"{cause} as in a handbook: {taken}. Write units to have them converted, as in "
            "--conductivity '20 W/(m K)' or h: 2000 W/(m2 K)"
        )
        units.warnings[warning] = None

    def _is_meant_per_length(self) -> bool:
        """Tell whether the user works in W and mm, say: the flux is in W/mm2, and k fits that."""
        units = self._units
        if units.flow or not units.flux or "conductivity" not in self._bare:
            return False
        unit = units.of_bare("conductivity")
        is_in_watts = (units.flux * units.length**2).is_si and units.u.is_si
        thermal_dimension, _ = kind_of("conductivity").dimensions  # the other is the electrical one
        is_thermal = unit.dimension == thermal_dimension
        is_plausible = self._bare["conductivity"] * unit.size <= _BEST_CONDUCTOR
        return is_in_watts and is_thermal and is_plausible

    def _echo(self, written: BodyDescription) -> Iterator[str]:
        """Yield the summary's lines for the body's constants, conditions and materials."""
        constants = _body_constants(written)
        for key, value in constants.items():
            yield f"{_letter(key)}: {self._described(key, value, constants)}"
        for what, entries in ((CONDITION, written["known"]), (MATERIAL, written["materials"])):
            for index, entry in enumerate(entries, 1):
                yield from self._echo_entry(f"{what} {index}", entry)

    def _echo_entry(self, title: str, entry: Entry) -> Iterator[str]:
        """Yield a line for the entry's numbers, and then one for each file of values."""
        values = {**entry.get("where", {}), **entry}
        texts = [
            f"{_letter(key)} = {self._described(key, value, entry)}"
            for key, value in values.items()
            if quantity_of(key) in QUANTITIES
        ]
        yield f"{title}: {'; '.join(texts)}"
        for key, value in entry.items():
            if hasattr(value, "given"):
                yield value.given.echo(key, self._taken_in(key, entry))

    def _described(self, key: str, value: Any, entry: Entry) -> str:
        """Describe a value as it was written, with the unit in which bare numbers are taken."""
        if callable(value):
            return f"that of {getattr(value, 'origin', 'a function')}"
        if isinstance(value, Mapping):
            ((axis, rows),) = value.items()  # a table has one axis
            knots = [row[0] for row in rows]
            values = [row[1] for row in rows]
            against = f"{axis} = {self._described(axis, knots, {})}"
            return f"{self._described(key, values, {})} in {len(rows)} rows, for {against}"
        cells = value if isinstance(value, list) else [value]
        texts = [cell if isinstance(cell, str) else f"{cell:g}" for cell in cells]
        text = texts[0]
        if texts[-1] != texts[0]:
            text += f" to {texts[-1]}"
        is_bare = not any(isinstance(cell, str) for cell in cells) and np.any(cells)
        taken_in = self._taken_in(key, entry) if is_bare else ""
        return f"{text}, taken in {taken_in}" if taken_in else text

    def _taken_in(self, key: str, entry: Entry) -> str:
        """Name the unit in which a bare number under `key` is taken.

        A bare tolerance has the unit of its value, if that states one.
        """
        quantity = quantity_of(key)
        value_unit = _first_unit(quantity, entry.get(quantity))
        if value_unit:
            return str(value_unit)
        return self._units.name_of(key, self._units.of_bare(key))


def _letter(key: str) -> str:
    """Return a key as messages write it, with k for the conductivity."""
    return key.replace("conductivity", "k")


def _body_constants(description: BodyDescription) -> Entry:
    """Return the constants of the body itself, outside its conditions and materials."""
    return {
        key: value for key, value in description.items() if key in CONSTANTS and value is not None
    }


def _unit_of(key: str, value: Any) -> Unit | None:
    """Return the unit of a number, or of the values at a file's points; None if there is none."""
    if hasattr(value, "given"):
        return value.given.unit
    if not is_quantity(value) or is_percentage(value):
        return None
    text = split_quantity(value)[1]
    quantity = quantity_of(key)
    kind = kind_of(quantity)
    remedy = f"'{text}' is no unit of {quantity} that leaves no doubt, as {kind.examples[0]} is"
    return read_unit(text, kind, remedy=remedy)


def _first_unit(key: str, value: Any) -> Unit | None:
    """Return the first unit that is stated in a number, a list or a table's values."""
    cells = [cell for name, cell in _values_within({key: value}) if name == key]
    units = [_unit_of(key, cell) for cell in cells]
    return next((unit for unit in units if unit is not None), None)


def _values_within(entry: Entry) -> Iterator[tuple[str, Any]]:
    """Yield each number and function of an entry, with the key or the axis that it belongs to."""
    for key, value in entry.items():
        if key == "where":
            yield from _values_within(value)
        elif key == "outline" and isinstance(value, list):
            yield from (("x", cell) for row in value for cell in row)
        elif quantity_of(key) not in QUANTITIES:
            continue
        elif isinstance(value, Mapping):
            for axis, rows in value.items():
                yield from _values_within({axis: [knot for knot, _ in rows]})
                yield from ((key, cell) for _, cell in rows)
        elif isinstance(value, list):
            yield from ((key, element) for element in value)
        else:
            yield key, value
