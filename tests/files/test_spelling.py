"""The texts of units, against sizes from NIST's tables and from UDUNITS."""

import cf_units
import pytest

from mfs_cauchy.files.units.given import kind_of
from mfs_cauchy.files.units.spelling import read_unit

BTU_FLUX, BTU_K, BTU_H = 3.154591, 1.730735, 5.678263
SIZES = {
    "x": {
        1: "m, M, metres, Meter",
        1e-3: "mm, MM, Mm, millimeters",
        1e-6: "um, µm, μm, micron, Microns",
        0.0254: 'in, in., IN, inch, inches, "',
        0.3048: "ft, feet, Foot, FT, '",
        2.54e-5: "mil, mils, thou, MIL",
        0.9144: "yd, yards",
        201.168: "furlong",
    },
    "conductivity": {
        1: "W/(m K), W/mK, W/m K, W/m/K, W/(m·K), W m-1 K-1, W/m°C, W m⁻¹ K⁻¹, mW/(mm K), w/m-k, "
        "W/MK, Wm-1K-1, W/(m*degC), W (m K)-1, kg m s^-3 K^-1, watt per meter kelvin, S/m, 1/(Ω m)",
        1e3: "W/mmK, KW/(M K), kW/m/C",
        BTU_K: "Btu/(h ft °F), Btu/hr-ft-R, BTU/HR-FT-F, Btu/hrftF",
        BTU_K / 12: "Btu in/(h ft2 °F)",
        0.1: "mS/cm",
    },
    "h": {1: "W/m2K, W/(m² K), w/m2/k", BTU_H: "Btu/hr-ft2-F, Btu/h/sq ft/deg F"},
    "flux": {
        1: "W/m2, W/M2, w/m^2, W m-2, W/m**2, W.m-2, Wm⁻², J/(s m2), kg s-3, A/m2",
        1e3: "kW/m2, KW/m2, kw/m2, KW/M2, kilowatts per square metre",
        1e6: "MW/m2, W/mm2",
        10: "mW/cm2",
        BTU_FLUX: "BTU/HR-FT2, Btu/(h ft²), btu/hr/ft^2",
    },
    "u": {1e-3: "mV, mK, millivolts", 1e3: "kV, KV, kPa"},
    "time": {1: "s, S, sec, Seconds", 1e-3: "ms, MS", 60: "min, Mins", 3600: "h, hr, HOURS"},
}
BOILING = {
    373.15: "K, k, kelvin, °K, deg K, degrees_K",
    100: "°C, C, c, DEGC, oC, ºC, ℃, Â°C, Deg C, deg. C, Grad C, celsius, degree_Celsius, \ufffdC",
    212: "°F, F, f, degf, DEGF, DEG F, ℉, oF, degrees Fahrenheit, F°",
    671.67: "R, °R, degR, Rankine",
}


@pytest.mark.parametrize(
    ("name", "size", "texts"),
    [(name, size, texts) for name, sizes in SIZES.items() for size, texts in sizes.items()],
)
def test_each_spelling_has_its_size_here_and_in_udunits(name, size, texts):
    for text in texts.split(", "):
        unit = read_unit(text, kind_of(name))
        assert unit.is_understood and unit.size == pytest.approx(size, rel=1e-5), text
        first = cf_units.Unit(unit.cf).definition.split()[0]
        assert (float(first) if first[0].isdigit() else 1) == pytest.approx(size, rel=1e-5), text


@pytest.mark.parametrize(("boiling", "texts"), BOILING.items())
def test_each_scale_of_temperature_has_its_zero(boiling, texts):
    for text in texts.split(", "):
        unit = read_unit(text, kind_of("u"))
        assert unit.convert_values(read_unit("K", kind_of("u")), boiling) == pytest.approx(
            373.15
        ), text
        assert cf_units.Unit(unit.cf).convert(boiling, "K") == pytest.approx(373.15), text


@pytest.mark.parametrize(
    ("name", "texts"),
    [
        ("x", "px, pixels, pt, points, au, a.u., pins, daft, s, mm2, 1e-3 m, 0.1 mm"),
        ("u", "deg, °, degrees, a.u., MV, mv, 0.1 °C, °C x10, dB"),
        ("flux", "MW/M2, mw/m2, zork/m2, 10^3 W/m2"),
    ],
)
def test_what_leaves_doubt_is_not_understood(name, texts):
    for text in texts.split(", "):
        assert not read_unit(text, kind_of(name)).is_understood, text


@pytest.mark.parametrize(("name", "text"), [("flux", "W/mm"), ("h", "W/(mm K)"), ("h", "W/mK")])
def test_a_unit_of_something_else_is_not_bent_to_fit(name, text):
    assert read_unit(text, kind_of(name)).dimension not in kind_of(name).dimensions
