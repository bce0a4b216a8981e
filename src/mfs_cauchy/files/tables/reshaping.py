"""This module reshapes other layouts to a column for each quantity and a row for each reading."""

import re
from pathlib import Path

from ...errors import InputError
from .columns import Request
from .labels import PARAMETER

Row = tuple[int, list[str]]
"""A row is its number in the file, and its cells."""
_SETTING = re.compile(r"(?:\d+: *)?(\w+) *= *([-+\d.eE]+) *\[?(\w*)\]?")
_PROBE = re.compile(r"#\s*Probe\s+(\d+)\s+\(([^)]*)\)")


def without_twins(labels: list[str], rows: list[Row], request: Request) -> list[str]:
    """Return the labels, blanking any whose column repeats another's name and values."""

    def values(position: int) -> list[str | float]:
        cells = (row[position].strip() if position < len(row) else "" for _, row in rows)
        return [
            float(cell) if re.fullmatch(r"-?\d+\.?\d*([eE][-+]?\d+)?", cell) else cell
            for cell in cells
        ]

    labels = list(labels)
    for first, *others in request.matches(labels).values():
        for other in others:
            is_plain = not PARAMETER.search(labels[other.position])
            if is_plain and values(other.position) == values(first.position):
                labels[other.position] = ""
    return labels


def unstacked(
    path: Path, header: Row, rows: list[Row], request: Request
) -> tuple[list[str], list[Row]]:
    """Return labels and rows in which each time's columns have become a block of rows.

    Such columns have labels like "T (K) @ t=60". Any other table is returned unchanged.
    """
    number, labels = header
    settings = [match[1].strip() if (match := PARAMETER.search(text)) else "" for text in labels]
    is_picked = any(PARAMETER.search(label) for label in request.headers.values())
    if not any(settings) or is_picked or not request.is_for_data or request.sensors:
        return labels, rows
    times = {group: _SETTING.fullmatch(group) for group in settings if group}
    swept = {match and match.group(1, 3) for match in times.values()}
    if len(swept) > 1 or None in swept:
        raise InputError(
            f"{path}, row {number}: its columns differ in more than one number, so they are no "
            "recording; export one sweep at a time"
        )
    fixed = [index for index, group in enumerate(settings) if not group]
    stacked = []
    names = None
    unit = ""
    for setting, match in times.items():
        group = [index for index, other in enumerate(settings) if other == setting]
        stems = [PARAMETER.sub("", labels[index]) for index in group]
        if not match or stems != (names := names or stems):
            raise InputError(
                f"{path}, row {number}: the columns at {setting} differ from the first"
            )
        unit = match[3] or ("" if match[1] in ("t", "time") else match[1])
        for line, cells in rows:
            padded = cells + [""] * (len(labels) - len(cells))
            stacked.append(
                (line, [*(padded[i] for i in fixed + group), match[2], *cells[len(labels) :]])
            )
    return [*(labels[index] for index in fixed), *(names or ()), f"time [{unit}]"], stacked


def probes(lines: list[str], request: Request) -> tuple[Row, list[Row]] | None:
    """Return the header and rows of an OpenFOAM probes file; None for any other file.

    The file's comments give each probe's position.
    """
    places = {match[1]: match[2] for line in lines if (match := _PROBE.match(line))}
    if not places or not _PROBE.match(lines[0]) or not request.is_for_data:
        return None
    rows = [(n, line.split()) for n, line in enumerate(lines, 1) if line.strip()[:1] not in "#"]
    if request.sensors:
        return (len(places), ["time", *places]), rows
    stacked = []
    for number, (time, *readings) in rows:
        # Too many readings, as a vector has, make a row too long, which is then refused.
        readings += [""] * (len(places) - len(readings))
        for index, place in enumerate(places.values()):
            stacked.append(
                (number, [time, *place.split(), readings[index], *readings[len(places) :]])
            )
    return (len(places), ["time", "x", "y", "z", "u"]), stacked
