"""The flag that a message suggests cures the fault, and loses nothing."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import savemat
from unit_disk import CLEAN, LOG, SHIFTS, TWO, command, solved

from mfs_cauchy import InputError, cli
from mfs_cauchy.files.trees import parse_tree

pytestmark = pytest.mark.usefixtures("disk")


def advice(message):
    """The first flag that it spells out."""
    return re.findall(r"--[a-z-]+ (?:'[^']+'|\w+=\w*|[dmy]{3})", message)[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "table",
    [
        TWO.rename(columns={"flux": "Heat Flux (W/m2)"}),
        TWO.assign(temperature=TWO.u, u=0.1, v=0.2),
        TWO.rename(columns={"time": "load case"}),
        TWO.assign(time=TWO.time.map({0: "03/04/2026 08:00", 1: "03/04/2026 09:00"})),
    ],
)
def test_a_flag_that_is_spelt_out_works_as_it_stands(table, refusal):
    table.to_csv("d.csv", index=False)
    result = solved("d.csv", advice(refusal("d.csv")), shifts=[0, 20])
    assert not result.warnings and "time" in result.coords


@pytest.mark.slow
def test_a_loggers_dates_survive_the_advice(refusal):
    LOG.assign(Time=[f"6/03/2026 10:00:0{s}:250" for s in SHIFTS]).to_csv("log.csv", index=False)
    flags = f"--sensors sensors.csv {advice(refusal('log.csv', '--sensors sensors.csv'))}"
    assert solved("log.csv", flags, SHIFTS).time[0] == np.datetime64("2026-03-06T10:00:00.25")


@pytest.mark.slow
def test_a_column_that_is_named_keeps_its_unit(refusal):
    CLEAN.rename(columns={"u": "probe [K]"}).to_csv("d.csv", index=False)
    assert "--column u=HEADER" in refusal("d.csv")
    assert solved("d.csv", "--column u=probe").u.units == "K"


@pytest.mark.slow
def test_signals_without_positions_ask_for_sensors(refusal):
    LOG.to_csv("log.csv", index=False)
    assert "--sensors" in refusal("log.csv")
    solved("log.csv", "--sensors sensors.csv", SHIFTS)


def test_one_of_several_matrices_is_named(refusal):
    savemat("log.mat", {"raw": 0 * LOG.values, "filtered": LOG.values})
    assert "--column u=NAME" in refusal("log.mat", "--sensors sensors.csv")
    solved("log.mat", "--sensors sensors.csv --column u=filtered", SHIFTS)


@pytest.mark.slow
def test_a_decimal_mark_is_named(refusal):
    LOG.map("{:.3f}".format).to_csv("log.csv", index=False, sep=";")
    assert "--decimal" in refusal("log.csv", "--sensors sensors.csv")
    solved("log.csv", "--sensors sensors.csv --decimal .", SHIFTS)


@pytest.mark.parametrize("answer", [None, "--column r=y-coordinate --column z=x-coordinate"])
def test_the_axis_of_revolution_is_asked_for_where_it_may_be_x(answer, refusal):
    """A tube about x, with u = 300 + 10 ln r."""
    labels = ["x-coordinate", "y-coordinate"]
    pd.DataFrame([(0, 1), (3, 1), (3, 2), (0, 2)], columns=labels).to_csv("disk.csv", index=False)
    places = pd.DataFrame({labels[0]: np.linspace(0.1, 2.9, 20), labels[1]: 2})
    places.assign(temperature=300 + 10 * np.log(2), flux=-25).to_csv("d.csv", index=False)
    Path("at.csv").write_text("r,z\n1.5,1\n")
    answer = answer or advice(refusal("d.csv", "--axisymmetric"))
    assert cli.main(command("d.csv", f"--axisymmetric {answer}")) == 0
    assert xr.load_dataset("r.nc").u.item() == pytest.approx(300 + 10 * np.log(1.5), abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("flag", ["--known", "--materials"])
def test_deep_yaml_is_refused(flag, refusal):
    CLEAN.to_csv("d.csv")
    Path("deep.yaml").write_text("[" * 50_000 + "]" * 50_000)
    assert "deep.yaml, line 1: it is nested past the limit" in refusal("d.csv", f"{flag} deep.yaml")


@pytest.mark.slow
def test_a_config_has_the_same_limit(capsys):
    Path("deep.yaml").write_text("studies: " + "{a: " * 5000 + "}" * 5000)
    assert cli.main(["check", "deep.yaml"]) == 1
    assert "past the limit of 50 levels" in capsys.readouterr().err


@pytest.mark.parametrize(
    "text",
    [
        "&a [*a]",
        "- &a0 [1]\n" + "".join(f"- &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(9)),
    ],
    ids=["itself", "many"],
)
def test_aliases_count_as_what_they_stand_for(text):
    with pytest.raises(InputError, match="past the limit"):
        parse_tree("own.yaml", text)
