"""A `Request` says which columns to look for in a file, and matches the file's labels to them.

A label is the file's text for a column, such as "Temp [°C]". A name is ours, such as "u".
"""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from ...errors import InputError, suggestion
from ..units.given import QUANTITIES, kind_of, quantity_of
from ..units.spelling import ANY_READING, Kind, is_unit
from .labels import (
    PARAMETER,
    as_unit,
    axis_letter,
    coordinate_of,
    first_axis_number,
    is_field,
    is_time,
    loosely,
    plain_form,
    split_unit,
    suffixes,
    unit_in,
)

MAX_VALUES = 10_000_000
"""This is the largest number of values that one column may hold."""
VALUES = ("u", "dudn", "flux")
STDS = tuple(f"{name}_std" for name in VALUES)
NAMES = (
    "x",
    "y",
    "z",
    "nx",
    "ny",
    "nz",
    *VALUES,
    *STDS,
    "time",
    "name",
    "kind",
    "std",
    "position_std",
)
_OF_REVOLUTION = {"r": "x", "z": "y", "nr": "nx", "nz": "ny"}
_TURNED = {"x": "y", "y": "x", "nx": "ny", "ny": "nx"}
_CHANNEL = re.compile(r"(?i)^(ch(an(nel)?)?|kanal|sensor|tc)[\s_#.]*(?=\d+$)")
_MOST_SHOWN = 12
_OWN, _USUAL, _WORD = 1, 2, 3
"""These rank how a label matches, best first.

It may be our own name, be another tool's name, or hold a sensor's name as one of its words.
`--column` comes before all three.
"""


class NoHeaderError(InputError):
    """The file lacks the columns that were asked for, though it may have others."""


class Column(NamedTuple):
    """A column has a position among the labels, a unit, and a sign to multiply its values by."""

    position: int
    unit: str
    sign: float = 1.0


@dataclass(frozen=True)
class Request:
    """A request says what to look for in a file, and how to settle what the file leaves open."""

    required: Sequence[str]
    optional: Sequence[str] = ()
    decimal: str | None = None
    sheet: str | None = None
    axisymmetric: bool = False
    """If this is true, r and z stand for x and y."""
    headers: Mapping[str, str] = field(default_factory=dict)
    """This maps names to the labels that `--column` gives them.

    A leading minus flips the column's sign. An empty label says that there is no such column.
    """
    sensors: Sequence[str] = ()
    """These are the labels of a logger's columns. The first gets the name "0", and so on."""
    most_rows: int = MAX_VALUES
    """This limits the number of rows, unless some column may tell frames apart."""
    date_order: str | None = None
    """This is the order of day, month and year in dates, such as "dmy"."""

    def asking(
        self, required: Sequence[str], optional: Sequence[str] = (), most_rows: int = MAX_VALUES
    ) -> "Request":
        """Return a request with the same options, for other columns."""
        return replace(self, required=required, optional=optional, most_rows=most_rows)

    @property
    def is_for_data(self) -> bool:
        """This is true for the file of readings, the one that may have a time.

        Options are meant for that file first, so other files may lack what the options name.
        """
        return "time" in self.optional

    def is_reading(self, name: str) -> bool:
        return self.is_for_data and (name.isdigit() or name in VALUES)

    @cached_property
    def is_turned(self) -> bool:
        """This is true if `--column` says that the files' x is the axis of revolution.

        Fluent's files are like that.
        """
        letters = {name: axis_letter(self.headers.get(name, "")) for name in "xy"}
        return self.axisymmetric and (letters["x"] == "y" or letters["y"] == "x")

    @cached_property
    def _wanted(self) -> dict[str, str]:
        return {name.replace("_", ""): name for name in (*self.required, *self.optional)}

    @cached_property
    def _sensors(self) -> dict[str, str]:
        loose = {loosely(name): str(index) for index, name in enumerate(self.sensors)}
        return loose | {name: str(index) for index, name in enumerate(self.sensors)}

    def matches(self, labels: Sequence[str]) -> dict[str, list[Column]]:
        """Return, for each wanted name that some label matches, the columns that match it best."""
        matched = {
            name: _named(header, labels, kind_for(name))
            for name, header in self.headers.items()
            if header and name in self._wanted.values()
        }
        matched = {name: columns for name, columns in matched.items() if columns}
        taken = {column.position for columns in matched.values() for column in columns}
        settled = matched.keys() | {name for name, header in self.headers.items() if not header}
        ranks: dict[str, int] = {}
        first_axis = first_axis_number(labels)
        for position, label in enumerate(labels):
            name, rank, unit = self._match(label, first_axis)
            if name is None or name in settled or position in taken:
                continue
            if rank < ranks.setdefault(name, rank):
                ranks[name], matched[name] = rank, []
            if rank == ranks[name]:
                matched.setdefault(name, []).append(Column(position, unit))
        # Beside plain names, a label such as "TC1 alarm" is no reading.
        if any(name.isdigit() and rank < _WORD for name, rank in ranks.items()):
            return {
                name: candidates for name, candidates in matched.items() if ranks.get(name) != _WORD
            }
        return matched

    def _match(self, label: str, first_axis: int) -> tuple[str | None, int, str]:
        """Return the name that a label stands for or None, the rank of the match, and the unit."""
        label = unicodedata.normalize("NFC", label).strip()
        stem, unit = split_unit(label)
        if self.sensors and (sensor_match := self._sensor(label, stem, unit)):
            return sensor_match
        if label[:1].isdigit():
            return None, _USUAL, unit
        name, rank = self._name(stem, unit, first_axis)
        if name:
            return name, rank, unit
        for start, end, is_sure in suffixes(PARAMETER.sub("", label)):
            name, _ = self._name(start, end, first_axis)
            kind = name and kind_for(name)
            if kind and (is_sure or is_unit(end, kind)):
                return name, _USUAL, end
        return None, _USUAL, unit

    def _sensor(self, label: str, stem: str, unit: str) -> tuple[str, int, str] | None:
        """Return the column name, rank and unit for a label that names a sensor, or else None."""
        if is_time(label) and unit and label not in self._sensors:
            return None
        for rank, text in _aliases(label, stem):
            sensor = self._sensor_called(text)
            if sensor is not None:
                # Brackets that are part of the name hold a unit only if it is one.
                is_in_name = text in (label, unit) and not is_unit(unit, ANY_READING)
                return sensor, rank, "" if is_in_name else unit or _unit_in_name(label)
        for start, end, is_sure in suffixes(label):
            sensor = self._sensor_called(_CHANNEL.sub("", start)) or self._sensor_called(start)
            if sensor is not None and (is_sure or is_unit(end, ANY_READING)):
                return sensor, _USUAL, end
        # A number is a name only at the start: "Alarm 101" and "S/N: 101" are no readings.
        named = self._sensors_among(label)
        if len(named) != 1:
            return None
        within = [
            as_unit(bracketed) for bracketed in re.findall(r"°[CF]\b|(?<=[(\[])[^)\]]*", label)
        ]
        within = [text for text in within if text and not self._sensors_among(text)]
        units = [text for text in within if is_unit(text, ANY_READING)]
        ends = [end for _, end, _ in suffixes(label) if is_unit(end, ANY_READING)]
        return named.pop(), _WORD, next(iter(units + ends + within), "")

    def _sensor_called(self, text: str) -> str | None:
        return self._sensors.get(text, self._sensors.get(loosely(text)))

    def _sensors_among(self, text: str) -> set[str]:
        words = re.findall(r"^\d+\b|[^\W\d]\w*", text)
        return {self._sensors[word] for word in map(loosely, words) if word in self._sensors}

    def _name(self, stem: str, unit: str, first_axis: int) -> tuple[str | None, int]:
        """Return the wanted name for a label's stem or None, and the rank of the match."""
        plain = plain_form(stem)
        rank = _OWN
        letter = coordinate_of(plain, first_axis)
        if letter:
            plain = letter
            rank = _USUAL
        elif plain == "reltime":
            plain = "time"
            rank = _USUAL
        elif is_field(stem, unit):
            plain = "u"
            rank = _USUAL
        elif plain in ("sensor", "label", "channel", "id"):
            plain = "name"
            rank = _USUAL
        if self.is_turned:
            plain = _TURNED.get(plain, plain)
        if self.axisymmetric:
            plain = _OF_REVOLUTION.get(plain, plain)
        return self._wanted.get(plain), rank

    def accepts(self, found: Mapping[str, object]) -> bool:
        """Tell whether a row with these columns is the header.

        It must have all required columns and at least half of the sensors.
        """
        sensors = sum(name.isdigit() for name in found)
        return found.keys() >= set(self.required) and 2 * sensors >= len(self.sensors)

    def lacking(self, place: str, labels: Sequence[str], word: str = "column") -> NoHeaderError:
        """Return the error for a header that is not accepted."""
        shown = listing([label.strip() for label in labels if label.strip()])
        if self.sensors:
            names = ", ".join(self.sensors[:3])
            return NoHeaderError(f"{place}: most sensors ({names}, …) are not among {shown}")
        matched = self.matches(labels)
        name = next((name for name in self.required if name not in matched), self.required[0])
        return NoHeaderError(
            f"{place}: no {word} '{name}' among {shown}; name it with --column {name}=HEADER"
        )

    def resolve(
        self, labels: Sequence[str], heading: Sequence[list[str]] = ()
    ) -> dict[str, Column]:
        """Return the one column for each matched name, and refuse ambiguous labels.

        The caller adds the file and the row to errors. `heading` holds the rows between the header
        and the data, which may tell columns apart in a message.
        """
        matched = self.matches(labels)
        for name, header in self.headers.items() if self.is_for_data else ():
            if header and name in self._wanted.values() and not _named(header, labels, None):
                hint = suggestion(header, filter(None, map(str.strip, labels)))
                raise InputError(f"--column {name}={header}: there is no such column; {hint:.300}")
        for name, columns in matched.items():
            if len(columns) > 1:
                shown = _told_apart(labels, heading, [column.position for column in columns])
                if name.isdigit():
                    raise InputError(
                        f"the sensor {self.sensors[int(name)]} has columns {shown}; delete all but "
                        "one, or export a single value for each scan"
                    )
                raise InputError(
                    f"the column {name} appears twice, as {shown}; say which it is with "
                    f"--column {name}=HEADER"
                )
        if self.axisymmetric and "x" in matched and not self.headers.keys() & {"x", "y"}:
            _check_axis(
                [labels[matched[name][0].position].strip() for name in "xy" if name in matched]
            )
        return {name: column for name, (column,) in matched.items()}


def kind_for(name: str) -> Kind | None:
    """Return the kind of unit that the column with this name takes; None if it has no unit."""
    if name.isdigit() or name == "std":
        return ANY_READING
    return kind_of(name) if name == "time" or quantity_of(name) in QUANTITIES else None


def _unit_in_name(label: str) -> str:
    """Return the unit in which a sensor's own name ends. The C of TC_C may be an index."""
    ends = (end for _, end, _ in suffixes(label) if len(end) > 1 and is_unit(end, ANY_READING))
    return next(ends, "")


def _told_apart(labels: Sequence[str], heading: Sequence[list[str]], positions: list[int]) -> str:
    """List the labels at `positions` for a message, with the heading's cells where they differ."""
    shown = [repr(labels[place].strip()) for place in positions]
    for cells in (cells for cells in heading if len(cells) > max(positions)):
        if len({cells[place] for place in positions}) > 1:
            shown = [
                f"{text} ({cells[place]})" for text, place in zip(shown, positions, strict=True)
            ]
    return " and ".join(shown)


def _check_axis(labels: list[str]) -> None:
    """Refuse Fluent's labels for the coordinates, which leave the axis of revolution in doubt."""
    if len(labels) == 2 and re.fullmatch("(?i)x-coordinate", split_unit(labels[0])[0]):
        x, y = labels
        raise InputError(
            f"Fluent has such headers and revolves about x, while other programs revolve about y. "
            f"If x is the axis, add --column 'r={y}'; if y is, add --column 'r={x}'"
        )


def _aliases(label: str, stem: str) -> list[tuple[int, str]]:
    """Return the names that a logger's label such as "101 <TC1> (C)" may hold, with ranks."""
    inner = [text for pair in re.findall(r"<([^>]*)>|\(([^)]*)\)", label) for text in pair if text]
    outer = re.sub(r"\s*<[^>]*>|\s*\(\D[^)]*\)", "", stem)
    # The 1 of "T(1)" is an index, and no sensor's name.
    others = [outer, *(text for text in inner if not text.isdigit())]
    others.append(_CHANNEL.sub("", stem))
    return [(_OWN, label), (_OWN, stem), *((_USUAL, text) for text in others)]


def parse_headers(
    entries: Sequence[str] | Mapping[str, str], axisymmetric: bool = False
) -> dict[str, str]:
    """Return the label for each name, from the NAME=HEADER entries of `--column`."""
    if isinstance(entries, Mapping):
        entries = [f"{name}={header or ''}" for name, header in entries.items()]
    headers: dict[str, str] = {}
    for entry in entries:
        name, equals, header = (part.strip() for part in entry.partition("="))
        if not equals:
            raise InputError(f"--column {entry}: write NAME=HEADER, such as u=Temperature")
        name = _OF_REVOLUTION.get(name, name) if axisymmetric else name
        if name not in NAMES:
            raise InputError(f"--column {entry}: unknown name '{name}'; {suggestion(name, NAMES)}")
        if name in headers or (header and header in headers.values()):
            raise InputError(f"--column {entry}: that name or header is given twice")
        headers[name] = header
    return headers


def listing(labels: Sequence[str]) -> str:
    """Quote the first few labels for a message, and count the rest."""
    shown = ", ".join(repr(label[:60]) for label in labels[:_MOST_SHOWN])
    return f"{shown} and {len(labels) - _MOST_SHOWN} more" if len(labels) > _MOST_SHOWN else shown


def _named(header: str, labels: Sequence[str], kind: Kind | None) -> list[Column]:
    """Return the columns whose label is `header`.

    If there are none, case and spaces are ignored, and then the unit too. A leading minus that is
    not part of the label gives the sign −1.
    """
    readings = [(header, 1.0)] + [(header[1:].strip(), -1.0)] * header.startswith("-")
    for text, sign in readings:
        for form, wanted in (
            (str.strip, text),
            (loosely, loosely(text)),
            (lambda label: loosely(split_unit(label)[0]), loosely(text)),
        ):
            places = [i for i, label in enumerate(labels) if form(label) == wanted]
            if places:
                return [Column(i, unit_in(labels[i], kind) if kind else "", sign) for i in places]
    return []
