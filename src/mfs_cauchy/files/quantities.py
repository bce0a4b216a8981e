"""Numbers with units, as people write them. pint knows the units, and is imported when needed."""

import re
from functools import cache
from typing import Any

from ..errors import InputError

METRES = {"m": 1.0, "km": 1e3, "dm": 0.1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}
METRES |= {"µm": 1e-6, "μm": 1e-6, "in": 0.0254, "inch": 0.0254, "inches": 0.0254, "ft": 0.3048}
"""Lengths, which nearly every file has, are known without pint."""
_WORDS = {"kilo": "k", "centi": "c", "milli": "m", "micro": "u", "": ""}
_SUPERSCRIPTS = str.maketrans("⁻¹²³⁴º−", "-1234°-")
_DEGREES = re.compile(r"(?:°|[Dd]eg(?:rees?)?[ _.]?)\s*([CFK])(?:elsius|ahrenheit|elvin)?\b")
_FACTOR = re.compile(r"([A-Za-zµμΩ_]+)(?:\^|\*\*)?(-?\d)?")
_SCALES = {"C": "degC", "celsius": "degC", "F": "degF", "fahrenheit": "degF", "Kelvin": "K"}
_SCALES |= {"Celsius": "degC", "Fahrenheit": "degF"}
_USUAL = re.compile(r"[kcmuµ]?[mV]|K|[^\W\d]?°?[CF]|deg ?[CF]|[mk]?W/[cm]?m\^?[2²]|m?s|%|a\.u\.")
"""These are known without pint."""


def metres(unit: str | None) -> float | None:
    """The size of a unit of length; None if it is not one that we know."""
    unit = (unit or "").strip().lower()
    if word := re.fullmatch(r"(kilo|centi|milli|micro|)met(?:er|re)s?", unit):
        unit = _WORDS[word[1]] + "m"
    return METRES.get(unit)


def is_unit(text: str) -> bool:
    return bool(_USUAL.fullmatch(text)) or (text[:1].isprintable() and _parsed(text) is not None)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def _parsed(text: str, is_level: bool = False) -> Any:
    """pint's unit, or None. C and F are steps of temperature, unless this is a level.

    All that follows a slash is below it, so that W/m K, W/mK and W/(m K) are the same.
    """
    text = _DEGREES.sub(r" \1", text.translate(_SUPERSCRIPTS).replace("℃", "°C")).strip()
    if (
        len(text) > 60
        or not _FACTOR.search(text)
        or re.sub(r"^1/|[\s()*·⋅./-]", "", _FACTOR.sub("", text))
    ):
        return None
    above, _, below = text.partition("/")
    below = re.sub(r"(?<=m)(?=[KC]\b)", " ", below)
    unit = _registry().dimensionless
    for sign, part in ((1, above), (-1, below)):
        for name, power in _FACTOR.findall(part):
            # Headers come in capitals too, and nobody here means moles or megametres.
            name = name.lower() if metres(name) else _SCALES.get(name, name)
            name = f"delta_{name}" if name in ("degC", "degF") and not is_level else name
            try:
                unit *= _registry().Unit({"h": "hour"}.get(name, name)) ** (sign * int(power or 1))
            except Exception:  # pint has several errors for a word that it does not know
                return None
    return unit


def size(unit: str, *wanted: tuple[str, int]) -> float | None:
    """Of the unit, in a product of powers of others; None if it is of another dimension."""
    own, factors = _parsed(unit), [(_parsed(name), power) for name, power in wanted]
    if own is None or any(factor is None for factor, _ in factors):
        return None
    for factor, power in factors:
        own /= factor**power
    ratio = _registry().Quantity(1.0, own)
    return float(f"{ratio.m_as(''):.14g}") if ratio.dimensionless else None


def level(value: Any, unit: str, wanted: str) -> Any:
    """A temperature or a potential in another unit, whose zero may differ."""
    if size(unit, (wanted, 1)) is None:
        raise InputError(f"{unit} cannot be converted to {wanted}, the unit of u")
    return _registry().Quantity(value, _parsed(unit, True)).m_as(_parsed(wanted, True))
