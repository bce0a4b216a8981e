"""This module labels a result's variables with their units, and reads those labels back.

`mfs-cauchy solve` writes the labels, and the summary and the figures show them. They follow the CF
(Climate and Forecast) conventions for NetCDF files, with these attributes:

- `units` is the unit as the library UDUNITS reads it: `Unit.cf`, which is None for an unknown word.
- `units_label` is our addition, the unit as people read it, wherever that differs.
- `units_metadata` says whether a temperature is a point on its scale or a difference.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from .unit import Unit

if TYPE_CHECKING:
    import xarray as xr

_DIFFERENCE_SUFFIXES = ("_std", "_noise", "_misfit")
_ON_SCALE_SUFFIXES = ("_low", "_high", "_mean")


def add_units(result: "xr.Dataset", units: Mapping[str, Unit]) -> None:
    """Give each variable its quantity's unit, in place. `units` has keys such as "x" and "u"."""
    for name in map(str, result.variables):
        quantity = _quantity_of(name)
        if quantity not in units:
            continue
        unit = units[quantity]
        attrs = result[name].attrs
        if unit.cf:
            attrs["units"] = unit.cf
        if unit.cf != str(unit):
            attrs["units_label"] = str(unit)
        has_temperature = any(("K", 1) in symbol.dimension for symbol, _ in unit.factors)
        if unit.cf and has_temperature:
            is_difference = quantity != "u" or name.endswith(_DIFFERENCE_SUFFIXES)
            meaning = "difference" if is_difference else "on_scale"
            attrs["units_metadata"] = f"temperature: {meaning}"


def _quantity_of(name: str) -> str:
    """Return the quantity whose unit a variable has, as u for peak_u_low and x for peak_u_x."""
    if name.endswith(("_x", "_y", "_z")):
        return name[-1]
    for suffix in (*_DIFFERENCE_SUFFIXES, *_ON_SCALE_SUFFIXES):
        name = name.removesuffix(suffix)
    return name.removeprefix("peak_")


def unit_label(variable: "xr.DataArray") -> str:
    """Return a variable's unit as people read it; empty if it has none."""
    return str(variable.attrs.get("units_label") or variable.attrs.get("units", ""))
