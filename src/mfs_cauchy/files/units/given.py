"""This module holds values as a file gives them, and says which units each quantity takes."""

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


class Given(NamedTuple):
    """These are values as a file gives them, with their unit and the place they come from."""

    values: Array
    unit: Unit | None
    place: str
    """This names the file and the column for messages, as in "log.csv, 'T [°F]'"."""

    def echo(self, name: str, taken_in: str = "") -> str:
        """Describe the values for the summary. `taken_in` names the unit of bare numbers."""
        values = self.values[~np.isnan(self.values)]
        span = f"{values.min():.6g} to {values.max():.6g}" if values.size else "nothing"
        if self.unit is None:
            unit = f", taken in {taken_in}" if taken_in else ", without a unit"
        else:
            unit = f" {self.unit}" + " (only a label)" * (not self.unit.is_understood)
        return f"{name}: {span}{unit}; {values.size:,} value(s) from {self.place}"


def quantity_of(name: str) -> str:
    """Return the quantity whose unit a column or a key has. A tolerance has that of its value."""
    return name.removesuffix("_std")


def setting_of(name: str) -> str | None:
    """Return the name under which `--unit` states this column's unit, if it can."""
    quantity = quantity_of(name)
    for setting in SETTINGS:
        if quantity == setting or QUANTITIES.get(quantity, 0) == QUANTITIES.get(setting):
            return setting
    return None


def kind_of(name: str) -> Kind:
    """Return the kind of unit that a column or a key takes."""
    quantity = quantity_of(name)
    if quantity in KINDS:
        return KINDS[quantity]
    dimension = QUANTITIES[quantity]
    pairs = zip(KINDS["flux"].examples, KINDS["u"].examples, strict=True)
    units = [composed(dimension, si_unit(flux), si_unit("m"), si_unit(u)) for flux, u in pairs]
    return Kind(tuple(map(str, units)))


def composed(dimension: Dimension, flux: Unit, length: Unit, u: Unit) -> Unit:
    """Return the unit that has this dimension, from those of the flux, of length and of u."""
    if dimension == POTENTIAL:
        return u
    if u.zero and u.size == 1:
        u = si_unit("K")  # as handbooks have it, in place of °C
    return flux**dimension.flux * length**dimension.length * u**dimension.u


def unit_at(place: str, name: str, text: str) -> Unit | None:
    """Return the unit that a file states at some place, for the column or key with this name."""
    return read_unit(text, kind_of(name), place, remedy_for(name)) if text else None


def remedy_for(name: str) -> str:
    """Return the advice, for a message, on how to state the unit of a column or a key."""
    setting = setting_of(name)
    if setting is None or name.endswith("_std"):
        advice = f"write it there as a unit such as {kind_of(name).examples[0]}"
        return advice + f", or add --unit {setting}=UNIT" * bool(setting)
    return f"say which it is with --unit {setting}=UNIT, as in --unit {setting}={SETTINGS[setting]}"


def parse_settings(entries: Sequence[str] | Mapping[str, str | None] | str) -> dict[str, str]:
    """Return the units that `--unit NAME=UNIT` gives. An empty one says that there is none."""
    if isinstance(entries, Mapping):
        entries = [f"{name}={text or ''}" for name, text in entries.items()]
    settings: dict[str, str] = {}
    for entry in [entries] if isinstance(entries, str) else entries:
        name, equals, text = (part.strip() for part in entry.partition("="))
        if not equals:
            raise InputError(f"--unit {entry}: write NAME=UNIT, such as u=degF")
        if name not in SETTINGS:
            hint = f"choose from {', '.join(SETTINGS)}; x stands for all coordinates"
            hint = hint if len(name) < 3 else suggestion(name, SETTINGS)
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
