"""This module reshapes other layouts to a column for each quantity and a row for each reading.

The readers of text files and workbooks call it while the cells are still text. It handles columns
that appear twice, COMSOL's exports with columns for each time, and OpenFOAM's probes files.

The `Request` says which columns are wanted. Its `is_for_data` is true for the file of readings, its
`sensors` are set if each sensor is expected in a separate column, and its `headers` are the labels
that `--column` picks. `PARAMETER` matches the end " @ t=60" of a COMSOL label, and captures "t=60".
"""

import re
from pathlib import Path

from ...errors import InputError
from .columns import Request
from .labels import PARAMETER

Row = tuple[int, list[str]]
"""A row is its number in the file, and its cells."""
_SETTING = re.compile(
    r"(?:\d+: *)?(?P<parameter>\w+) *= *(?P<value>[-+\d.eE]+) *\[?(?P<unit>\w*)\]?"
)
"""This matches a setting of one swept parameter, such as "t=60" or "2: t=1.5 [min]"."""
_PROBE = re.compile(r"#\s*Probe\s+(?P<number>\d+)\s+\((?P<coordinates>[^)]*)\)")
"""This matches a comment that places one of OpenFOAM's probes, such as "# Probe 0 (0.1 0.2 0)"."""
_PLAIN_NUMBER = re.compile(r"-?\d+\.?\d*([eE][-+]?\d+)?")
"""This matches a number such as "-1.5e3", with a decimal point and no other marks."""


def without_duplicates(labels: list[str], rows: list[Row], request: Request) -> list[str]:
    """Return the labels, blanking any whose column repeats another's meaning and values."""
    labels = list(labels)
    for first, *others in request.matches(labels).values():
        for other in others:
            if PARAMETER.search(labels[other.position]):  # equal values at another time must stay
                continue
            if _column_values(rows, other.position) == _column_values(rows, first.position):
                labels[other.position] = ""
    return labels


def _column_values(rows: list[Row], position: int) -> list[str | float]:
    """Return a column's cells, with plain numbers converted so that "1" equals "1.0"."""
    values: list[str | float] = []
    for _, cells in rows:
        cell = cells[position].strip() if position < len(cells) else ""
        values.append(float(cell) if _PLAIN_NUMBER.fullmatch(cell) else cell)
    return values


def times_as_rows(
    path: Path, header: Row, rows: list[Row], request: Request
) -> tuple[list[str], list[Row]]:
    """Return labels and rows in which each time's columns have become a block of rows.

    So the labels "x", "T @ t=0" and "T @ t=60" become "x", "T" and "time []", over twice as many
    rows. A table without such labels is returned unchanged.
    """
    header_number, labels = header
    settings = [_setting_in(label) for label in labels]
    user_picked_one = any(PARAMETER.search(label) for label in request.headers.values())
    if not any(settings) or user_picked_one or not request.is_for_data or request.sensors:
        return labels, rows

    place = f"{path}, row {header_number}"
    sweep = _parse_sweep(place, settings)
    common_columns = [index for index, setting in enumerate(settings) if not setting]
    first_stems: list[str] = []
    unit = ""
    stacked = []
    for setting, parts in sweep.items():
        swept_columns = [index for index, other in enumerate(settings) if other == setting]
        stems = [PARAMETER.sub("", labels[index]) for index in swept_columns]
        if not first_stems:
            first_stems = stems
        if stems != first_stems:
            raise InputError(f"{place}: the columns at {setting} differ from the first")
        unit = _unit_of_sweep(parts)
        for number, cells in rows:
            padded = cells + [""] * (len(labels) - len(cells))
            kept = [padded[index] for index in common_columns + swept_columns]
            surplus = cells[len(labels) :]  # a row that is too long stays so, and is refused later
            stacked.append((number, [*kept, parts["value"], *surplus]))
    common_labels = [labels[index] for index in common_columns]
    return [*common_labels, *first_stems, f"time [{unit}]"], stacked


def _setting_in(label: str) -> str:
    """Return the setting at a label's end, such as "t=60" for "T (K) @ t=60", or ""."""
    match = PARAMETER.search(label)
    return match[1].strip() if match else ""


def _parse_sweep(place: str, settings: list[str]) -> dict[str, re.Match[str]]:
    """Return the parts of each distinct setting. All must set one parameter, in one unit."""
    distinct = {setting for setting in settings if setting}
    sweep = {}
    for setting in settings:
        parts = _SETTING.fullmatch(setting)
        if parts:
            sweep[setting] = parts
    swept = {parts.group("parameter", "unit") for parts in sweep.values()}
    if len(swept) > 1 or len(sweep) < len(distinct):
        raise InputError(
            f"{place}: its columns differ in more than one number, so they are no "
            "recording; export one sweep at a time"
        )
    return sweep


def _unit_of_sweep(parts: re.Match[str]) -> str:
    """Return a setting's unit or, without one, the parameter's name unless that is the time."""
    if parts["unit"]:
        return parts["unit"]
    return "" if parts["parameter"] in ("t", "time") else parts["parameter"]


def openfoam_probes(lines: list[str], request: Request) -> tuple[Row, list[Row]] | None:
    """Return the header and rows of an OpenFOAM probes file; None for any other file.

    The file's comments give each probe's position. Each other line has a time, and then a reading
    for each probe. Unless the request names sensors, each reading becomes a row with its position.
    """
    probes = {match["number"]: match["coordinates"] for match in map(_PROBE.match, lines) if match}
    if not probes or not _PROBE.match(lines[0]) or not request.is_for_data:
        return None
    header_number = len(probes)  # the last of the comments that place the probes
    rows = [
        (number, line.split())
        for number, line in enumerate(lines, 1)
        if line.strip() and not line.strip().startswith("#")
    ]
    if request.sensors:
        return (header_number, ["time", *probes]), rows
    stacked = []
    for number, (time, *readings) in rows:
        readings += [""] * (len(probes) - len(readings))
        # Too many readings, as a vector has, make a row too long, which is then refused.
        surplus = readings[len(probes) :]
        for index, coordinates in enumerate(probes.values()):
            stacked.append((number, [time, *coordinates.split(), readings[index], *surplus]))
    return (header_number, ["time", "x", "y", "z", "u"]), stacked
