"""The few things that we know of units: lengths, and how the results' units follow."""

import re
from collections.abc import Mapping

_METRES = {"m": 1.0, "km": 1e3, "dm": 0.1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}
_METRES |= {"µm": 1e-6, "μm": 1e-6, "in": 0.0254, "inch": 0.0254, "inches": 0.0254, "ft": 0.3048}
_WORDS = {"kilo": "k", "centi": "c", "milli": "m", "micro": "u", "": ""}
TIMES = ("s", "ms", "sec", "min", "h")
SUFFIXES = "|".join([*_METRES, *TIMES, "K", "(?:°|deg ?)?[CF]", "m?V"])
"""Units that a label may end in without brackets."""
_LENGTH = re.compile(r"(?<![a-zµμ])(mm|cm|dm|km|um|µm|μm|nm|m|in|ft)(?![a-z])")


def metres(unit: str | None) -> float | None:
    """The size of a unit of length; None if it is not one that we know."""
    unit = (unit or "").strip().lower()
    if word := re.fullmatch(r"(kilo|centi|milli|micro|)met(?:er|re)s?", unit):
        unit = _WORDS[word[1]] + "m"
    return _METRES.get(unit)


def unit_warnings(units: Mapping[str, str]) -> list[str]:
    """Lengths are brought to one unit, but a flux and a noise are taken as they stand."""
    warnings = []
    lengths = {
        n: found[-1] for n in ("x", "dudn", "flux") if (found := _LENGTH.findall(units.get(n, "")))
    }
    if len(set(map(metres, lengths.values()))) > 1:
        labels = ", ".join(f"{name} [{units[name]}]" for name in lengths)
        warnings.append(
            f"the units of length differ ({labels}), and the flux is not converted: dudn, or flux "
            "divided by the conductivity, must be in units of u per unit of x"
        )
    for name in ("u", "dudn", "flux"):
        own, of_noise = units.get(name), units.get(f"{name}_std")
        if of_noise == "%" or (own and of_noise and step_of(own) != step_of(of_noise)):
            warnings.append(
                f"{name}_std is in {of_noise}, but it is taken to be in the unit of {name}"
            )
    return warnings


def step_of(unit: str) -> str:
    """The same for units of equal step, such as K and °C."""
    return re.sub(r"\b(°|º|deg ?)?C\b|℃|[Kk]elvin", "K", unit).replace("°", "").replace(" ", "")


def result_units(units: Mapping[str, str], planar: bool, with_flux: bool) -> dict[str, str]:
    """Those that follow from the input's. A 2D prism's heat flow is for a unit of depth."""
    found = {name: units[name] for name in ("u", "dudn", "flux") if name in units}
    if length := units.get("x"):
        found |= dict.fromkeys("xyz", length)
        if "u" in units:
            found.setdefault("dudn", f"{units['u']}/{length}")
        per_area = rf"(.+?)\s*(?:/\s*{re.escape(length)}\^?[2²]|\s{re.escape(length)}\^?-2)"
        if with_flux and (power := re.fullmatch(per_area, units.get("flux", ""))):
            found["heat_flow"] = f"{power[1]}/{length}" if planar else power[1]
    return found
