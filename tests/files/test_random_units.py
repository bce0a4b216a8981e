"""One experiment in random units, spellings and layouts: 100 kW/m² through 20 mm of steel."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from cf_units import Unit

from mfs_cauchy import cli

SIZES = {
    "x": {"m": 1, "MM": 1e-3, "cm": 0.01, "in.": 0.0254, "feet": 0.3048, "mil": 2.54e-5},
    "u": {"K": 1, "°C": 1, "DEGC": 1, "deg F": 5 / 9, "℉": 5 / 9, "degR": 5 / 9},
    "flux": {"W/m2": 1, "KW/m2": 1e3, "w/cm²": 1e4, "BTU/HR-FT2": 3.154591},
    "h": {"W/m2K": 1, "kW/(m2 K)": 1e3, "Btu/hr-ft2-F": 5.678263},
    "k": {"W/mK": 1, "w/cm-k": 100, "Btu/(h ft °F)": 1.730735},
}
ZEROS = {"°C": 273.15, "DEGC": 273.15, "deg F": 459.67 * 5 / 9, "℉": 459.67 * 5 / 9}
X, Y = np.linspace(0.005, 0.095, 10), np.resize([0.015, 0.01], 10)
GAUGES = np.array([0.02, 0.04, 0.06, 0.08])


class Writer:
    """Writes the files. Of the inputs in turn, some may lack a unit, and one may have nonsense."""

    def __init__(self, seed, bare_share=0.0, nonsense_at=None):
        self.rng = np.random.default_rng(seed)
        self.bare_share, self.nonsense_at, self.count = bare_share, nonsense_at, 0

    def written(self, kind, values, is_step=False):
        """Returns the values in a random unit, and its text. Bare numbers are in SI units."""
        text = str(self.rng.choice(list(SIZES[kind])))
        is_bare = self.rng.random() < self.bare_share
        self.count += 1
        if is_bare:
            return values, ""
        values = (values - (0 if is_step else ZEROS.get(text, 0))) / SIZES[kind][text]
        return values, "zork" if self.count - 1 == self.nonsense_at else text

    def constant(self, kind, value):
        return "{} {}".format(*self.written(kind, value)).strip()

    def table(self, name, columns):
        """`columns` has (values, unit) by label."""
        form = self.rng.choice(["{} [{}]", "{} ({})", "{} / {}", "row"])
        frame = pd.DataFrame({label: pd.Series(x) for label, (x, _) in columns.items()})
        units = [unit for _, unit in columns.values()]
        if form == "row":
            frame = pd.concat([pd.DataFrame([units], columns=frame.columns), frame])
        else:
            frame.columns = [
                form.format(*x) if x[1] else x[0] for x in zip(frame, units, strict=True)
            ]
        frame.to_csv(name, index=False, sep=self.rng.choice([",", ";", "\t"]))

    def places(self, x, y):
        both, unit = self.written("x", np.array([x, y], float))
        return {"x": (both[0], unit), "y": (both[1], unit)}

    def arguments(self):
        self.table("slab.csv", self.places([0, 0.1, 0.1, 0], [0, 0, 0.02, 0.02]))
        places = self.places(np.r_[X, GAUGES], np.r_[Y, 0 * GAUGES + 0.02])
        u, u_unit = self.written("u", 350 + 5000 * Y)
        flux, flux_unit = self.written("flux", 0 * GAUGES - 1e5)
        flags = []
        if self.rng.random() < 0.5:
            flux = np.r_[np.nan * X, flux]
            self.table("d.csv", places | {"T": (u, u_unit), "flux": (flux, flux_unit)})
        else:
            names, kinds = [f"S{i}" for i in range(14)], ["u"] * 10 + ["flux"] * 4
            self.table("places.csv", {"name": (names, ""), "kind": (kinds, "")} | places)
            readings = [([x], u_unit) for x in u] + [([x], flux_unit) for x in flux]
            self.table("d.csv", dict(zip(names, readings, strict=True)))
            flags = ["--sensors", "places.csv"]
        cooled = {"h": self.constant("h", 2000), "ambient": self.constant("u", 300)}
        for key, kind, value in (("h", "h", 2000), ("ambient", "u", 300)):
            if self.rng.random() < 0.3:
                column = {key: self.written(kind, np.full(2, value))}
                self.table(f"{key}.csv", self.places([0, 0.1], [0, 0]) | column)
                cooled[key] = f"{key}.csv"
        known = [{"where": {"x": self.constant("x", end)}, "flux": 0} for end in (0, 0.1)]
        Path("known.yaml").write_text(yaml.safe_dump([*known, {"where": {"y": 0}, **cooled}]))
        usual = "solve d.csv --boundary slab.csv --known known.yaml --alpha 1e-6 --N 8 --out r.nc"
        return [*usual.split(), *flags, "--conductivity", self.constant("k", 20)]


@pytest.fixture
def solve(tmp_path, monkeypatch, capsys):
    """Returns whether the result is the slab's, and the refusal or the warnings."""
    monkeypatch.chdir(tmp_path)

    def run(writer):
        if cli.main(writer.arguments()):
            return False, capsys.readouterr().err
        result = xr.load_dataset("r.nc")

        def in_si(name, unit, reduce):
            own = result[name].attrs.get("units", unit)
            return Unit(own).convert(float(reduce(result[name])), unit)

        found = [in_si("u", "K", np.max), in_si("flux", "W/m2", np.max)]
        found.append(in_si("heat_flow", "W/m", np.max))
        return np.allclose(found, [450, 1e5, 1e4], rtol=3e-3), result.warnings

    return run


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(15))
def test_units_on_every_input_give_the_same_slab(seed, solve):
    is_right, message = solve(Writer(seed))
    assert is_right and "unit" not in message, message


@pytest.mark.slow(except_for=["100", "103", "111"])
@pytest.mark.parametrize("seed", range(100, 130))
def test_units_on_some_give_it_or_a_message_about_units(seed, solve):
    is_right, message = solve(Writer(seed, bare_share=0.3))
    assert is_right or "unit" in message or "picks no part" in message, message


@pytest.mark.slow(except_for=["211"])
@pytest.mark.parametrize("seed", range(200, 230))
def test_nonsense_for_one_unit_is_quoted_in_a_refusal(seed, solve):
    is_right, message = solve(Writer(seed, nonsense_at=seed % 10))
    assert is_right or ("'zork'" in message and "error" in message), message
