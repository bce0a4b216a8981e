"""This module reads signals from a MATLAB file's matrix, with its bad leads and its times.

`read_signals` calls it. It follows the conventions of electrocardiography, in which a lead is one
recorded channel and `potvals` is the (leads, frames) matrix of potentials. A matrix under any other
name may lie either way.

A `Struct` maps names to the arrays of one MATLAB struct. A MATLAB object, such as a string or a
datetime, cannot be read, and an array with the name of its class stands for it (`is_object`). In
the `Request`, `sensors` lists the sensors' names, if known, and `headers` maps "u" and "time" to
the variables that `--column` picks for them.
"""

import re
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..tables.columns import Request, listing
from ..tables.labels import is_count, is_time, unit_in
from ..tables.matlab import Struct, field_of, is_object, pick_struct, read_structs, unit_of
from ..tables.table import Table
from ..units.spelling import KINDS
from .matching import (
    Signals,
    are_sensors,
    by_frames,
    by_name,
    in_order,
    unmatched_names,
    warn_of_order,
)

_MATRIX_NAMES = ("potvals", "u", "U")
"""The matrix is sought under these names first."""
_TIME_CLASSES = ("datetime", "duration")
"""These classes of MATLAB objects hold times."""
_SUGGESTS_NAMES = re.compile(r"(?i)name|label|chan|sensor|tag|header|column|lead|^ids?$")
"""This finds a sign that a variable lists the sensors, as in "channelNames" or "ids"."""
_CELL_INDEX = re.compile(r"\{\d+\}")
"""This matches "{2}" in "names{2}", the name of an element of a cell array."""


def matlab_signals(path: Path, request: Request, count: int, leads: Array | None) -> Signals | None:
    """Return the signals in the file's matrix; None if each sensor has a vector under its name.

    `count` is the number of sensors. `leads`, if given, holds each sensor's lead, numbered from 1.
    A sensor with a lower number has no readings.
    """
    structs = read_structs(path)
    chosen = request.headers.get("u", "")
    if not chosen and any(are_sensors(list(struct), request) for struct in structs.values()):
        return None
    labels = _sensor_labels(structs, request)
    if labels:
        count = len(labels)

    struct, names = _find_matrix(path, structs, request, count)
    matrix = np.asarray(field_of(struct, *names))
    if not _is_real(matrix):
        raise InputError(f"{path}: the signals are not a matrix of numbers; save them as one")
    sign = -1.0 if chosen.startswith("-") else 1.0  # a float, since the matrix may be unsigned
    matrix = matrix * sign

    is_potvals = field_of(struct, "potvals") is not None
    lead_count = len(matrix) if leads is not None and is_potvals else count
    values = by_frames(path, matrix, lead_count, rows_are_sensors=is_potvals)
    values[:, _bad_leads(path, struct, lead_count)] = np.nan
    if leads is not None:
        values = _select_leads(path, values, leads)

    unit = unit_of(struct) or unit_in(names[0], KINDS["u"])
    if labels and leads is None:
        signals = by_name(path, values, labels, request, unit)
    else:
        signals = in_order(path, values, unit, request.sensors)
        if leads is None:
            _check_unnamed(signals, structs, request)
    _add_times(signals.table, struct, request)
    return signals


def _sensor_labels(structs: dict[str, Struct], request: Request) -> list[str] | None:
    """Return the file's first list of texts that names at least half of the sensors, or None."""
    for texts in _text_lists(structs).values():
        if are_sensors(texts, request):
            return texts
    return None


def _find_matrix(
    path: Path, structs: dict[str, Struct], request: Request, count: int
) -> tuple[Struct, tuple[str, ...]]:
    """Return the struct that holds the matrix of signals, and the names that it may have there.

    It is the one that `--column` picks, or one with a customary name, or else the only array that
    has a dimension of the length `count`.
    """
    chosen = request.headers.get("u", "")
    names = (chosen.lstrip("-"),) if chosen else _MATRIX_NAMES

    def has_matrix(struct: Struct) -> bool:
        return field_of(struct, *names) is not None

    struct = pick_struct(path, structs, has_matrix, request.sheet)
    if struct is not None:
        return struct, names

    owners = {name: owner for owner in structs.values() for name in owner}
    arrays = {name: owner[name] for name, owner in owners.items()}
    fitting = [name for name, array in arrays.items() if count in array.shape and _is_real(array)]
    matrices = [name for name in fitting if arrays[name].ndim == 2]
    candidates = matrices or fitting
    if chosen or len(candidates) != 1:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(
            f"{path}: it has no potvals, and not just one array for the {count} sensors among "
            f"{shapes:.300}; name it with --column u=NAME"
        )
    name = candidates[0]
    return owners[name], (name,)


def _is_real(array: Array) -> bool:
    """Tell whether an array holds booleans, integers or floats."""
    return array.dtype.kind in "biuf"


def _select_leads(path: Path, values: Array, leads: Array) -> Array:
    """Return (frames, sensors) readings from (frames, leads) values, given each sensor's lead."""
    lead_count = values.shape[1]
    if leads.max() > lead_count:
        raise InputError(f"{path}: it has {lead_count} leads, but a channel is {leads.max():g}")
    has_lead = leads >= 1
    columns = np.maximum(leads.astype(int), 1) - 1
    return np.where(has_lead, values[:, columns], np.nan)


def _check_unnamed(signals: Signals, structs: dict[str, Struct], request: Request) -> None:
    """Refuse to take the signals in order if the file may have names for them.

    Where the sensors have no names to compare, or an object is unlikely to hold any, only warn.
    """
    path = signals.table.path
    count = signals.values.shape[1]
    for name, texts in _text_lists(structs).items():
        are_mostly_distinct = len(set(texts)) > count / 2  # unlike a list of units
        if len(texts) == count and are_mostly_distinct:
            if request.sensors:
                raise unmatched_names(path, name, texts, request)
            warn_of_order(signals, name)
    for struct in structs.values():
        for name, array in struct.items():
            if not is_object(array) or array.item() in _TIME_CLASSES:
                continue
            cause = f"{name} is a MATLAB {array}, which cannot be read"
            if request.sensors and _SUGGESTS_NAMES.search(name):
                raise InputError(f"{path}: {cause}; save the sensors' names as cellstr({name})")
            signals.table.warn(f"{cause}, so the signals are taken in the sensors' order")


def _add_times(table: Table, struct: Struct, request: Request) -> None:
    """Set the table's time from a vector of times or from a sampling rate.

    Otherwise the frames are counted, with a warning if some variable might have been the time.
    """
    count = len(table.rows)
    chosen = request.headers.get("time")
    timelike = _timelike_names(table.path, struct, chosen)
    # A vector of times has a different number for each frame.
    vectors = [
        name
        for name, array in struct.items()
        if array.dtype.kind in "iuf" and len(np.unique(array)) == array.size == count
    ]
    for name in timelike:
        if name in vectors:
            table.columns["time"] = struct[name].ravel().astype(float)
            table.labels["time"] = name
            table.units["time"] = unit_in(name, KINDS["time"])
            return

    rate = field_of(struct, "samplefrequency", "fs")
    if rate is not None and rate.size == 1 and rate.dtype.kind in "iuf" and rate > 0:
        table.columns["time"] = np.arange(count) / rate.item()
        table.units["time"] = "s"
        return

    time_objects = [
        name for name, array in struct.items() if is_object(array) and array.item() in _TIME_CLASSES
    ]
    unusable = timelike + time_objects
    if unusable:
        table.warn(
            f"its time, {unusable[0]}, is not {count} different plain numbers, so the "
            "frames are counted"
        )
    elif vectors and count > 1 and chosen is None:
        table.warn(
            f"the frames are counted; if one of {listing(vectors)} is the time, add --column "
            "time=NAME"
        )


def _timelike_names(path: Path, struct: Struct, chosen: str | None) -> list[str]:
    """Return the names of the variables that may be the time, with mere counts of frames last.

    `chosen` is what `--column time=` gives: a name, "" for no time, or None if it is not used.
    """
    if chosen is None:
        return sorted(filter(is_time, struct), key=is_count)
    if not chosen:
        return []
    if chosen not in struct:
        raise InputError(f"{path}: --column time={chosen}: there is no such variable")
    return [chosen]


def _text_lists(structs: dict[str, Struct]) -> dict[str, list[str]]:
    """Return the lists of texts in cell arrays and in matrices of characters, by their names."""
    lists: dict[str, list[str]] = {}
    for owner, struct in structs.items():
        for name, array in struct.items():
            if array.dtype.kind == "U":
                full_name = f"{owner}.{name}".lstrip(".")
                texts = lists.setdefault(_CELL_INDEX.sub("", full_name), [])
                texts.extend(str(text).strip() for text in array.ravel())
    return lists


def _bad_leads(path: Path, struct: Struct, count: int) -> Array:
    """Return the (count,) mask of the bad leads.

    `badleads` gives them as a mask or by their numbers from 1, and `leadinfo` by its lowest bit.
    """
    bad = np.zeros(count, bool)
    info = field_of(struct, "leadinfo")
    if info is not None and info.size:
        if info.size != count:
            raise InputError(f"{path}: leadinfo has {info.size} entries for {count} leads")
        bad |= info.ravel().astype(int) % 2 == 1
    listed = field_of(struct, "badleads", "bad_leads")
    if listed is not None:
        if listed.size == count and np.isin(listed, (0, 1)).all():
            return bad | (listed.ravel() == 1)
        if not np.isin(listed, np.arange(1, count + 1)).all():
            raise InputError(f"{path}: badleads must be numbers of leads, from 1 to {count}")
        bad[listed.ravel().astype(int) - 1] = True
    return bad
