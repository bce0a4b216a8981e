"""What instruments and simulators write: names, marks of failure, times and layouts."""

from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from scipy.io import savemat
from unit_disk import CLEAN, LOG, NAMES, SENSORS, SHIFTS, X, Y, solved

pytestmark = pytest.mark.usefixtures("disk")
NAMED = "--sensors sensors.csv"
SHUFFLED = np.random.default_rng(0).permutation(24)


def logged(times, label="time", log=LOG, flags="", shifts=SHIFTS):
    pd.concat([pd.DataFrame({label: times}), log], axis=1).to_csv("log.csv", index=False)
    return solved("log.csv", f"{NAMED} {flags}", shifts)


@pytest.mark.slow(except_for=["{}-Channel {}-None"])
@pytest.mark.parametrize(
    ("name", "header", "unit"),
    [
        ("{}", "{} <TC{}> (C)", "degC"),
        ("TC{}", "{} <TC{}> (C)", "degC"),
        ("{}", "{} (°C)- wall", "°C"),
        ("TC{}", "TC{} Ave. (C)", "degC"),
        ("TC{}", "TC{} degF", "degF"),
        ("TC{}", "TC{} / K", "K"),
        ("TC{}", "TC{}_Deg_C", "degC"),
        ("TC{}", "Temp (TC{})", None),
        ("{}", "Channel {}", None),
        ("TC{}", "Temp, °F (LGR S/N: 101, LBL: TC{})", "°F"),
        ("T_Avg({})", "T_Avg({})", None),
        ("T[{}]", "T[{}] [K]", "K"),
        ("wall {} (left)", "wall {} (left)", None),
    ],
)
def test_a_header_may_hold_more_than_the_name(name, header, unit):
    SENSORS.assign(name=[name.format(101 + i) for i in range(24)]).to_csv("sensors.csv")
    log = LOG.set_axis([header.format(101 + i, 101 + i) for i in range(24)], axis=1)
    result = logged([0, 60, 120], log=log.iloc[:, SHUFFLED])
    assert (result.warnings, result.u.attrs.get("units")) == ("", unit)


@pytest.mark.parametrize("label", ["sensor", "station_name"])
@pytest.mark.parametrize("dims", [("time", "sensor"), ("sensor", "time")])
def test_netcdf_labels_match_the_sensors(label, dims):
    u = xr.DataArray(LOG.values[:, SHUFFLED], dims=("time", "sensor")).transpose(*dims)
    xr.Dataset({"u": u}, {label: ("sensor", np.array(NAMES)[SHUFFLED])}).to_netcdf("log.nc")
    solved("log.nc", NAMED, SHIFTS)


@pytest.mark.slow
@pytest.mark.parametrize("dims", [("time", "sensor"), ("sensor", "time")])
def test_named_dimensions_settle_a_square_matrix(dims):
    u = xr.DataArray(np.add.outer(np.arange(24), CLEAN.u.values), dims=("time", "sensor"))
    xr.Dataset({"u": u.transpose(*dims)}).to_netcdf("log.nc")
    solved("log.nc", NAMED, np.arange(24))


def test_labels_that_are_not_the_sensors_are_not_passed_over(refusal):
    labels = {"sensor": [f"P{index}" for index in range(24)]}
    xr.Dataset({"u": (("time", "sensor"), LOG.values)}, labels).to_netcdf("log.nc")
    assert "the names in sensor are not those of --sensors" in refusal("log.nc", NAMED)


@pytest.mark.parametrize("time", ["t", "time"])
def test_matlab_tells_names_by_their_case_and_sensors_by_their_labels(time):
    labels = np.array(NAMES, object)[SHUFFLED]
    savemat("log.mat", {"T": LOG.values[:, SHUFFLED], time: [5, 10, 20], "labels": labels})
    assert solved("log.mat", NAMED, SHIFTS).time.values.tolist() == [5, 10, 20]


@pytest.mark.slow
@pytest.mark.parametrize(
    "mark",
    [
        "9.9E+37",
        "-9.90000000E+37",
        "-9999",
        "7999",
        "OVER",
        "+OL",
        "BURNOUT",
        "Open TC",
        "####",
        "+++++",
    ],
)
@pytest.mark.parametrize("row", [0, 1])
def test_a_mark_of_failure_is_a_gap_with_the_sensors_name(mark, row):
    log = LOG.astype(object)
    log.loc[row, "TC7"] = mark
    assert "TC7" in logged([0, 60, 120], log=log).warnings


def test_a_mark_among_rows_of_positions_names_the_place():
    CLEAN.assign(flux=["OVER", *CLEAN.flux[1:]]).to_csv("d.csv")
    assert "flux at (1, 0) has a mark for a failed reading" in solved("d.csv").warnings


@pytest.mark.parametrize("left", [0, 2])
def test_a_scan_that_failed_costs_only_its_frame(left):
    log = LOG.astype(object)
    log.iloc[0, left:] = "OVER"
    result = logged([0, 60, 120], log=log, shifts=SHIFTS[1:])
    assert result.time.values.tolist() == [60, 120] and "left out" in result.warnings


def test_a_word_that_is_no_mark_is_refused(refusal):
    LOG.assign(TC7=[300, "warm", 300]).to_csv("log.csv", index=False)
    assert "row 3: 'warm' in the column TC7" in refusal("log.csv", NAMED)


@pytest.mark.slow
def test_a_sign_set_apart_does_not_make_a_row_of_units():
    logged([0, 60, 120], log=LOG.map("+ {}".format))


@pytest.mark.slow(except_for=["times1", "times3", "times4"])
@pytest.mark.parametrize(
    ("label", "times", "seconds"),
    [
        ("time", ["23:59:00", "00:00:00", "00:01:00"], [86340, 86400, 86460]),
        ("Time (mm:ss)", ["58:30", "59:30", "60:30"], [3510, 3570, 3630]),
        ("time", ["00:00:01:250", "00:00:01:500", "00:00:02:000"], [1.25, 1.5, 2]),
        ("Elapsed", [f"00{day}:01:00:00.500" for day in "012"], [3600.5, 90000.5, 176400.5]),
        ("Time (hh:mm)", ["08:30", "09:30", "10:30"], [30600, 34200, 37800]),
    ],
)
def test_clock_times_keep_their_order_and_their_form(label, times, seconds):
    assert logged(times, label).time.values.tolist() == seconds


@pytest.mark.slow(except_for=["Datum [TT/MM/JJJJ]", "03T02:30"])
@pytest.mark.parametrize(
    ("label", "flags", "first"),
    [
        ("Date", "--date-order dmy", "2026-04-03T08:00"),
        ("Date", "--date-order mdy", "2026-03-04T08:00"),
        ("Date (MM/DD/YYYY)", "", "2026-03-04T08:00"),
        ("Datum [TT/MM/JJJJ]", "", "2026-04-03T08:00"),
        ("Date Time, GMT+05:30", "--date-order dmy", "2026-04-03T02:30"),
    ],
)
def test_a_flag_or_the_header_says_how_dates_are_meant(label, flags, first):
    result = logged([f"03/04/2026 08:0{minute}:00" for minute in range(3)], label, flags=flags)
    assert result.time.values[0] == np.datetime64(first)
    assert result.time.attrs.get("time_zone") == ("+05:30" if "GMT" in label else None)


@pytest.mark.slow
def test_labels_with_spaces_and_commas_are_not_cut_into_words():
    log = LOG.rename(columns="Temp, °C (LBL: {})".format)
    result = logged([f"03/14/26 01:0{m}:00 PM" for m in SHIFTS], "Date Time, GMT-07:00", log)
    assert result.time.values[0] == np.datetime64("2026-03-14T20:00")


@pytest.mark.slow
def test_beside_plain_names_a_longer_label_is_no_reading():
    log = LOG.drop(columns="TC7").assign(**{"TC7 alarm": 0})
    assert "'TC7' have no column" in logged([0, 60, 120], log=log).warnings


@pytest.mark.parametrize("word", ["Time stamp", "Seconds"])
def test_each_channel_may_have_its_own_time(word):
    times = {f"{name} ({word})": np.add([0, 60, 120], n / 100) for n, name in enumerate(NAMES)}
    LOG.add_suffix(" (C)").assign(**times).to_csv("log.csv", index=False)
    assert solved("log.csv", NAMED, SHIFTS).time.values.tolist() == [0, 60, 120]


def test_an_index_of_dates_needs_no_label():
    dates = pd.date_range("2026-03-31", periods=3, freq="min")
    LOG.set_axis(dates).to_csv("log.csv")
    np.testing.assert_array_equal(solved("log.csv", NAMED, SHIFTS).time, dates)


def test_milliseconds_may_have_a_column():
    result = logged(["2026-03-31 08:00:00"] * 3, log=LOG.assign(ms=[0, 250, 500]))
    assert (np.diff(result.time) == np.timedelta64(250, "ms")).all() and not result.warnings


@pytest.mark.parametrize("times", [[0, 60, 90], [60]])
def test_a_column_for_each_time_is_a_recording(times):
    columns = {f"T (degC) @ t={t}": CLEAN.u + shift for shift, t in enumerate(times)}
    CLEAN[["x", "y"]].assign(**columns).to_csv("d.csv", index=False)
    result = solved("d.csv", shifts=range(len(times)))
    assert (result.time.values.tolist(), result.u.units) == (times, "degC")


def test_columns_of_two_sweeps_are_refused(refusal):
    columns = {f"T (K) @ t={t}, k={k}": CLEAN.u for t in (0, 1) for k in (1, 2)}
    CLEAN[["x", "y"]].assign(**columns).to_csv("d.csv", index=False)
    assert "export one sweep at a time" in refusal("d.csv")


def test_probes_have_their_positions_in_the_header():
    places = [f"# Probe {i} ({x} {y} 0.05)" for i, (x, y) in enumerate(zip(X, Y, strict=True))]
    top = [*places, "#   Probe " + "  ".join(map(str, range(24))), "#   Time"]
    rows = LOG.set_axis([0.5, 1, 1.5]).to_csv(sep=" ", header=False)
    Path("T").write_text("\n".join([*top, rows]))
    assert solved("T", shifts=SHIFTS).time.values.tolist() == [0.5, 1, 1.5]


def test_a_column_may_be_repeated_only_with_its_values(refusal):
    pd.concat([CLEAN, CLEAN[["x", "y"]]], axis=1).to_csv("d.csv")
    solved("d.csv")
    pd.concat([CLEAN, CLEAN[["u"]] + 1], axis=1).to_csv("d.csv")
    assert "the column u appears twice" in refusal("d.csv")


def lines_of(log):
    return log.to_csv(index=False).splitlines()


@pytest.mark.slow(except_for=["messages-Scan"])
@pytest.mark.parametrize("first", ["Scan", "time"])
@pytest.mark.parametrize(
    "footer",
    [["Average" + ",300" * 24, "Std. Dev." + ",1" * 24], ["-" * 20, "End of File"]]
    + [["Message Data", "7,heater on,None"]],
    ids=["statistics", "an end", "messages"],
)
def test_rows_that_are_no_readings_are_left_out_and_named(first, footer):
    lines = lines_of(pd.concat([pd.DataFrame({first: [1, 2, 3]}), LOG], axis=1))
    Path("log.csv").write_text("\n".join(lines + footer))
    warnings = solved("log.csv", NAMED, SHIFTS).warnings
    assert f"row(s) 5 ({footer[0].partition(',')[0]!r}), 6 (" in warnings
    assert ("frames are counted" in warnings) == (first == "Scan")


def test_a_recorders_block_of_headings_gives_the_unit_and_keeps_the_dates():
    headings = {"Id": range(24), "Unit": ["°C"] * 24, "Type": ["Meas"] * 24}
    header, *rows = lines_of(LOG.set_axis([f"2026/03/14 09:00:0{i}" for i in SHIFTS]).reset_index())
    block = [",".join([label, *map(str, cells)]) for label, cells in headings.items()]
    Path("log.csv").write_text("\n".join([header, *block, "Sampling Data", *rows]))
    result = solved("log.csv", NAMED, SHIFTS)
    assert (result.u.units, str(result.time.values[2])[:19]) == ("°C", "2026-03-14T09:00:02")


def test_two_columns_of_one_sensor_are_told_apart(refusal):
    header, *rows = lines_of(LOG.assign(other=1))
    kinds = "Min," * 24 + "Max"
    Path("log.csv").write_text("\n".join([header.replace("other", "TC1"), kinds, *rows]))
    assert "columns 'TC1' (Min) and 'TC1' (Max); delete all but one" in refusal("log.csv", NAMED)


def test_a_header_is_cut_as_its_rows_are(refusal):
    SENSORS.assign(name=range(101, 125)).to_csv("sensors.csv")
    log = LOG.set_axis([f"Probe {101 + i}" for i in range(24)], axis=1).assign(Spare=0)
    pd.concat([pd.DataFrame({"Elapsed Time": [0, 1, 2]}), log], axis=1).to_csv(
        "log.csv", index=False
    )
    assert "are not among 'Elapsed Time', 'Probe 101'" in refusal("log.csv", NAMED)


def test_a_real_time_goes_before_a_count_and_needs_no_label():
    assert logged([1, 2, 3], "frame", LOG.assign(Zeit=[0, 0.5, 1])).time.values[1] == 0.5
    result = logged([46095.25, 46095.5, 46095.75], "")
    assert result.time.values[1] == 46095.5 and "has no label" in result.warnings


@pytest.mark.parametrize(
    "times", [["08:00:00", "08:00:10", "soon"], ["0", "10", "08:00:20"], ["1:00", "2:00", "3"]]
)
def test_the_odd_time_is_blamed(times, refusal):
    LOG.assign(time=times).to_csv("log.csv", index=False)
    assert "row 4: " in refusal("log.csv", NAMED)


@pytest.mark.parametrize("form", ["[h]:mm:ss", "h:mm:ss"])
def test_a_workbook_with_durations_and_two_rows_of_header(form):
    book = openpyxl.Workbook()
    book.active.append(["Time (h)", "Temperature (°F)"])
    book.active.append([None, *NAMES])
    for row, days in enumerate([0, 0.5, 1.25]):
        book.active.append([days, *LOG.iloc[row]])
        book.active.cell(row + 3, 1).number_format = form
    book.active.merge_cells("A1:A2")
    book.save("log.xlsx")
    result = solved("log.xlsx", NAMED, SHIFTS)
    assert result.time.values.tolist() == [0, 43200, 108000]
    assert (result.time.units_label, result.u.units) == ("s", "°F")


def save_hdf5(arrays):
    """A MATLAB file of version 7.3, whose header's text says otherwise."""
    with h5py.File("log.mat", "w", userblock_size=512) as file:
        for name, (array, attrs) in arrays.items():
            file.create_dataset(name, data=np.atleast_2d(array).T).attrs.update(attrs)
    with Path("log.mat").open("r+b") as file:
        file.write(b"MATLAB 7.0 MAT-file".ljust(124) + b"\0\2IM")


def test_matlabs_names_are_read_or_refused(refusal):
    signals = {"T": (LOG.values[:, SHUFFLED], {})}
    letters = np.array([list(map(ord, NAMES[index].ljust(4))) for index in SHUFFLED], "u2")
    as_object = {"MATLAB_class": np.bytes_("string"), "MATLAB_object_decode": 3}
    dates = {"time": ([1] * 6, as_object | {"MATLAB_class": np.bytes_("datetime")})}
    save_hdf5(signals | dates | {"names": (letters, {"MATLAB_class": np.bytes_("char")})})
    assert "frames are counted" in solved("log.mat", NAMED, SHIFTS).warnings
    save_hdf5(signals | {"names": ([1] * 6, as_object)})
    assert "names is a MATLAB string" in refusal("log.mat", NAMED)
    savemat("log.mat", {"T": LOG.values, "names": [f"P{index}" for index in range(24)]})
    assert "the names in names are not those of --sensors" in refusal("log.mat", NAMED)


@pytest.mark.parametrize("header", [range(101, 125), ["# P0", *(f"P{i}" for i in range(1, 24))]])
def test_a_matrix_under_other_names_is_not_taken_in_order(header, refusal):
    LOG.set_axis(header, axis=1).to_csv("log.csv", index=False)
    assert "sensors" in refusal("log.csv", NAMED)


def test_a_first_reading_with_a_word_for_its_time_is_no_heading(refusal):
    pd.concat([pd.DataFrame({"time": ["about 0", 1, 2]}), LOG], axis=1).to_csv(
        "log.csv", index=False
    )
    assert "row 2: 'about 0'" in refusal("log.csv", NAMED)
