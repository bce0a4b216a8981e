"""This module reads signals from a MATLAB file's matrix, with its bad leads and its times.

A lead is one recorded channel: a row of `potvals`.
"""

import re
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..tables.columns import Request, listing
from ..tables.labels import is_count, is_time, unit_in
from ..tables.matlab import Struct, field_of, is_object, read_structs, the_one, unit_of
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

_FIELD_NAMES = ("potvals", "u", "U")
_OF_TIMES = ("datetime", "duration")
_OF_NAMES = re.compile(r"(?i)name|label|chan|sensor|tag|header|column|lead|^ids?$")


def matlab_signals(path: Path, reading: Request, count: int, leads: Array | None) -> Signals | None:
    """Return the signals in the file's matrix; None if each sensor has a vector under its name.

    `leads`, if given, holds each sensor's lead, numbered from 1. A sensor with a lower number has
    no readings.
    """
    structs = read_structs(path)
    wanted = reading.headers.get("u", "")
    if not wanted and any(are_sensors(list(fields), reading) for fields in structs.values()):
        return None
    lists = _texts(structs)
    labels = next((texts for texts in lists.values() if are_sensors(texts, reading)), None)
    count = len(labels) if labels else count
    names = (wanted.lstrip("-"),) if wanted else _FIELD_NAMES
    struct = the_one(path, structs, lambda s: field_of(s, *names) is not None, reading.sheet)
    if struct is None:
        arrays = {name: (fields, a) for fields in structs.values() for name, a in fields.items()}
        fitting = [
            name
            for name, (_, array) in arrays.items()
            if count in array.shape and array.dtype.kind in "biuf"
        ]
        fitting = [name for name in fitting if arrays[name][1].ndim == 2] or fitting
        if wanted or len(fitting) != 1:
            shapes = ", ".join(f"{name} {array.shape}" for name, (_, array) in arrays.items())
            raise InputError(
                f"{path}: it has no potvals, and not just one array for the {count} sensors among "
                f"{shapes:.300}; name it with --column u=NAME"
            )
        struct = arrays[fitting[0]][0]
        names = (fitting[0],)
    matrix = np.asarray(field_of(struct, *names))
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"{path}: the signals are not a matrix of numbers; save them as one")
    matrix = matrix * (-1 if wanted.startswith("-") else 1)
    is_potvals = field_of(struct, "potvals") is not None
    width = len(matrix) if leads is not None and is_potvals else count
    values = by_frames(path, matrix, width, is_potvals)
    bad = _bad_leads(path, struct, width)
    values[:, bad] = np.nan
    if leads is not None:
        if leads.max() > width:
            raise InputError(f"{path}: it has {width} leads, but a channel is {leads.max():g}")
        values = np.where(leads >= 1, values[:, np.maximum(leads.astype(int), 1) - 1], np.nan)
    unit = unit_of(struct) or unit_in(names[0], KINDS["u"])
    if labels and leads is None:
        signals = by_name(path, values, labels, reading, unit)
    else:
        signals = in_order(path, values, unit, reading.sensors)
        if leads is None:
            _check_unnamed(signals, structs, reading)
    _add_times(signals.table, struct, reading)
    return signals


def _check_unnamed(signals: Signals, structs: dict[str, Struct], reading: Request) -> None:
    """Refuse to take the signals in order if the file has names for them."""
    path = signals.table.path
    count = signals.values.shape[1]
    for name, texts in _texts(structs).items():
        if len(texts) == count and len(set(texts)) > count / 2:
            if reading.sensors:
                raise unmatched_names(path, name, texts, reading)
            warn_of_order(signals, name)
    for struct in structs.values():
        for name, array in struct.items():
            if not is_object(array) or array.item() in _OF_TIMES:
                continue
            cause = f"{name} is a MATLAB {array}, which cannot be read"
            if reading.sensors and _OF_NAMES.search(name):
                raise InputError(f"{path}: {cause}; save the sensors' names as cellstr({name})")
            signals.table.warn(f"{cause}, so the signals are taken in the sensors' order")


def _add_times(table: Table, struct: Struct, reading: Request) -> None:
    """Set the table's time from a vector of times or from a sampling rate.

    Otherwise the frames are counted, with a warning if some variable might have been the time.
    """
    count = len(table.rows)
    wanted = reading.headers.get("time")
    if wanted and wanted not in struct:
        raise InputError(f"{table.path}: --column time={wanted}: there is no such variable")
    timelike = sorted((name for name in struct if is_time(name)), key=is_count)
    timelike = timelike if wanted is None else [wanted] * bool(wanted)
    vectors = [
        name
        for name, array in struct.items()
        if array.dtype.kind in "iuf" and len(np.unique(array)) == array.size == count
    ]
    rate = field_of(struct, "samplefrequency", "fs")
    for name in (name for name in timelike if name in vectors):
        table.columns["time"], table.labels["time"] = struct[name].ravel().astype(float), name
        table.units["time"] = unit_in(name, KINDS["time"])
        return
    if rate is not None and rate.size == 1 and rate.dtype.kind in "iuf" and rate > 0:
        table.columns["time"], table.units["time"] = np.arange(count) / rate.item(), "s"
        return
    dated = [
        name for name, value in struct.items() if is_object(value) and value.item() in _OF_TIMES
    ]
    if timelike or dated:
        table.warn(
            f"its time, {[*timelike, *dated][0]}, is not {count} different plain numbers, so the "
            "frames are counted"
        )
    elif vectors and count > 1 and wanted is None:
        table.warn(
            f"the frames are counted; if one of {listing(vectors)} is the time, add --column "
            "time=NAME"
        )


def _texts(structs: dict[str, Struct]) -> dict[str, list[str]]:
    """Return the lists of texts in cell arrays and in matrices of characters, by their names."""
    lists: dict[str, list[str]] = {}
    for owner, struct in structs.items():
        for name, array in struct.items():
            if array.dtype.kind == "U":
                whole = re.sub(r"\{\d+\}", "", f"{owner}.{name}".lstrip("."))
                lists.setdefault(whole, []).extend(str(text).strip() for text in array.ravel())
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
