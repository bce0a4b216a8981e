"""This module labels a result's variables with their units, by the CF conventions."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from .unit import Unit

if TYPE_CHECKING:
    import xarray as xr

_DIFFERENCES = ("_std", "_noise", "_misfit")
_LEVELS = ("_low", "_high", "_mean")


def add_units(result: "xr.Dataset", units: Mapping[str, Unit]) -> None:
    """Give each variable its quantity's unit. One that UDUNITS cannot read is a `units_label`."""
    for name in map(str, result.variables):
        quantity = _quantity_of(name)
        is_difference = quantity != "u" or name.endswith(_DIFFERENCES)
        if quantity not in units:
            continue
        unit = units[quantity]
        attrs = result[name].attrs
        if unit.cf:
            attrs["units"] = unit.cf
        if unit.cf != str(unit):
            attrs["units_label"] = str(unit)
        if unit.cf and any(("K", 1) in symbol.dimension for symbol, _ in unit.factors):
            attrs["units_metadata"] = (
                f"temperature: {'difference' if is_difference else 'on_scale'}"
            )


def _quantity_of(name: str) -> str:
    """Return the quantity whose unit a variable has, as u for peak_u_low and x for peak_u_x."""
    if name.endswith(("_x", "_y", "_z")):
        return name[-1]
    for suffix in (*_DIFFERENCES, *_LEVELS):
        name = name.removesuffix(suffix)
    return name.removeprefix("peak_")


def unit_label(variable: "xr.DataArray") -> str:
    """Return a variable's unit as people read it; empty if it has none."""
    return str(variable.attrs.get("units_label") or variable.attrs.get("units", ""))
