"""This module holds values as a file gives them, and says which units each quantity takes.

The readers of tables ask here for the unit of a column, and the conversions for that of a key in a
condition or a material. Both go by a name such as "u", "x", "h" or "flux_std".

- A `Dimension` (a, b, c) says that a quantity's unit is Fᵃ Lᵇ Uᶜ, where F, L and U are the units of
  the flux, of length and of u. The conductivity has (1, 1, −1).
- A `Kind` lists a quantity's usual units in the SI: for heat, and for electric current.
- A setting is a unit that the user states with the flag `--unit NAME=UNIT`.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...body.conditions import DIMENSIONS
from ...body.quantities import CONDUCTIVITY, HEAT_SOURCE, LENGTH, POTENTIAL, Dimension
from ...errors import InputError, suggestion
from .spelling import KINDS, Kind, read_unit, si_unit
from .unit import Unit

QUANTITIES: Mapping[str, Dimension] = {
    **DIMENSIONS,
    "conductivity": CONDUCTIVITY,
    "heat_source": HEAT_SOURCE,
    **dict.fromkeys(("x", "y", "z", "r", "position"), LENGTH),
}
"""This gives the dimension of each column and each key, except the time."""
SETTINGS = {"x": "mm", "u": "degC", "dudn": "K/mm", "flux": "kW/m2", "time": "s"}
"""These are the names that `--unit` takes, each with an example."""


class ValuesWithUnit(NamedTuple):
    """These are values as a file gives them, with their unit and their place in the file."""

    values: Array
    unit: Unit | None
    place: str
    """This names the file and the column for messages, as in "log.csv, 'T [°F]'"."""

    def echo(self, name: str, taken_in: str = "") -> str:
        """Describe the values for the summary. `taken_in` names any unit that is assumed."""
        values = self.values[~np.isnan(self.values)]
        span = f"{values.min():.6g} to {values.max():.6g}" if values.size else "nothing"
        if self.unit is None:
            unit = f", taken in {taken_in}" if taken_in else ", without a unit"
        elif self.unit.is_understood:
            unit = f" {self.unit}"
        else:
            unit = f" {self.unit} (only a label)"
        return f"{name}: {span}{unit}; {values.size:,} value(s) from {self.place}"


def quantity_of(name: str) -> str:
    """Return the quantity whose unit a column or a key has, as u for the uncertainty u_std."""
    return name.removesuffix("_std")


def setting_of(name: str) -> str | None:
    """Return the name under which `--unit` states this column's unit, as x for y, if it can."""
    quantity = quantity_of(name)
    for setting in SETTINGS:
        has_same_dimension = quantity in QUANTITIES and QUANTITIES[quantity] == QUANTITIES.get(
            setting
        )
        if quantity == setting or has_same_dimension:
            return setting
    return None


def kind_of(name: str) -> Kind:
    """Return the kind of unit that a column or a key takes."""
    quantity = quantity_of(name)
    if quantity in KINDS:
        return KINDS[quantity]
    dimension = QUANTITIES[quantity]
    examples = []  # for heat from W/m2 and K, and for current from A/m2 and V
    for flux, u in zip(KINDS["flux"].examples, KINDS["u"].examples, strict=True):
        unit = composed(dimension, si_unit(flux), si_unit("m"), si_unit(u))
        examples.append(str(unit))
    return Kind(tuple(examples))


def composed(dimension: Dimension, flux: Unit, length: Unit, u: Unit) -> Unit:
    """Return Fᵃ Lᵇ Uᶜ for the dimension (a, b, c), where F = `flux`, L = `length` and U = `u`."""
    if dimension == POTENTIAL:
        return u
    is_celsius = u.zero != 0 and u.size == 1
    if is_celsius:
        u = si_unit("K")  # as handbooks have it within a product
    return flux**dimension.flux * length**dimension.length * u**dimension.u


def unit_at(place: str, name: str, text: str) -> Unit | None:
    """Return the unit that a file states at some place, for the column or key with this name."""
    return read_unit(text, kind_of(name), place, remedy_for(name)) if text else None


def remedy_for(name: str) -> str:
    """Return the advice, for a message, on how to state the unit of a column or a key."""
    setting = setting_of(name)
    if setting is None or name.endswith("_std"):
        advice = f"write it there as a unit such as {kind_of(name).examples[0]}"
        if setting:
            advice += f", or add --unit {setting}=UNIT"
        return advice
    return f"say which it is with --unit {setting}=UNIT, as in --unit {setting}={SETTINGS[setting]}"


def parse_settings(entries: Sequence[str] | Mapping[str, str | None] | str) -> dict[str, str]:
    """Return the units that `--unit NAME=UNIT` gives, by name. An empty text means no unit.

    A config may give them as a mapping, or as a single text.
    """
    if isinstance(entries, Mapping):
        entries = [f"{name}={text or ''}" for name, text in entries.items()]
    elif isinstance(entries, str):
        entries = [entries]
    settings: dict[str, str] = {}
    for entry in entries:
        name, equals, text = entry.partition("=")
        name = name.strip()
        text = text.strip()
        if not equals:
            raise InputError(f"--unit {entry}: write NAME=UNIT, such as u=degF")
        if name not in SETTINGS:
            if len(name) < 3:  # such as y or T, which is too short to guess from
                hint = f"choose from {', '.join(SETTINGS)}; x stands for all coordinates"
            else:
                hint = suggestion(name, SETTINGS)
            raise InputError(f"--unit {entry}: unknown name '{name}'; {hint}")
        if name in settings:
            raise InputError(f"--unit {entry}: the unit of {name} is given twice")
        unit = read_unit(text, KINDS[name])
        if text and not unit.is_understood:
            raise InputError(
                f"--unit {entry}: '{text}' is no unit of {name} that leaves no doubt; write one "
                f"such as {SETTINGS[name]}, or spell it out"
            )
        settings[name] = text
    return settings
