"""What to look for in a file, and which of its labels stands for which column."""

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
"""In one column."""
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
"""How a label matches: by our own name, by another tool's, or by holding a sensor's name as one of
its words. `--column` comes before all."""


class NoHeaderError(InputError):
    """The file lacks the columns that were asked for, and may yet have others."""


class Column(NamedTuple):
    position: int
    unit: str
    sign: float = 1.0


@dataclass(frozen=True)
class Request:
    """What to look for in a file, and how to settle what the file leaves open."""

    required: Sequence[str]
    optional: Sequence[str] = ()
    decimal: str | None = None
    sheet: str | None = None
    axisymmetric: bool = False
    """Then r and z stand for x and y."""
    headers: Mapping[str, str] = field(default_factory=dict)
    """Of `--column`: the label of a column, after a minus to flip it; empty for none."""
    sensors: Sequence[str] = ()
    """The labels of a logger's columns. The first is the column "0", and so on."""
    most_rows: int = MAX_VALUES
    """Unless some column may tell frames apart."""
    date_order: str | None = None
    """Such as "dmy"."""

    def asking(
        self, required: Sequence[str], optional: Sequence[str] = (), most_rows: int = MAX_VALUES
    ) -> "Request":
        return replace(self, required=required, optional=optional, most_rows=most_rows)

    @property
    def is_for_data(self) -> bool:
        """Options are meant for the data first, so other files may do without what they name."""
        return "time" in self.optional

    def is_reading(self, name: str) -> bool:
        return self.is_for_data and (name.isdigit() or name in VALUES)

    @cached_property
    def is_turned(self) -> bool:
        """Whether `--column` says that the files' x is the axis of revolution, as Fluent's is."""
        own = {name: axis_letter(self.headers.get(name, "")) for name in "xy"}
        return self.axisymmetric and (own["x"] == "y" or own["y"] == "x")

    @cached_property
    def _wanted(self) -> dict[str, str]:
        return {name.replace("_", ""): name for name in (*self.required, *self.optional)}

    @cached_property
    def _sensors(self) -> dict[str, str]:
        loose = {loosely(name): str(index) for index, name in enumerate(self.sensors)}
        return loose | {name: str(index) for index, name in enumerate(self.sensors)}

    def matches(self, labels: Sequence[str]) -> dict[str, list[Column]]:
        """For each column that a label may stand for, the best such labels."""
        found = {
            name: _named(header, labels, kind_for(name))
            for name, header in self.headers.items()
            if header and name in self._wanted.values()
        }
        found = {name: columns for name, columns in found.items() if columns}
        taken = {column.position for columns in found.values() for column in columns}
        settled = found.keys() | {name for name, header in self.headers.items() if not header}
        ranks: dict[str, int] = {}
        first_axis = first_axis_number(labels)
        for position, label in enumerate(labels):
            name, rank, unit = self._match(label, first_axis)
            if name is None or name in settled or position in taken:
                continue
            if rank < ranks.setdefault(name, rank):
                ranks[name], found[name] = rank, []
            if rank == ranks[name]:
                found.setdefault(name, []).append(Column(position, unit))
        # Beside plain names, a label such as "TC1 alarm" is no reading.
        if any(name.isdigit() and rank < _WORD for name, rank in ranks.items()):
            return {name: own for name, own in found.items() if ranks.get(name) != _WORD}
        return found

    def _match(self, label: str, first_axis: int) -> tuple[str | None, int, str]:
        label = unicodedata.normalize("NFC", label).strip()
        stem, unit = split_unit(label)
        if self.sensors and (found := self._sensor(label, stem, unit)):
            return found
        if label[:1].isdigit():
            return None, _USUAL, unit
        name, rank = self._name(stem, unit, first_axis)
        if name:
            return name, rank, unit
        for own, end, is_sure in suffixes(PARAMETER.sub("", label)):
            name, _ = self._name(own, end, first_axis)
            kind = name and kind_for(name)
            if kind and (is_sure or is_unit(end, kind)):
                return name, _USUAL, end
        return None, _USUAL, unit

    def _sensor(self, label: str, stem: str, unit: str) -> tuple[str, int, str] | None:
        if is_time(label) and unit and label not in self._sensors:
            return None
        for rank, text in _aliases(label, stem):
            sensor = self._sensor_called(text)
            if sensor is not None:
                # Brackets that are part of the name hold a unit only if it is one.
                is_in_name = text in (label, unit) and not is_unit(unit, ANY_READING)
                return sensor, rank, "" if is_in_name else unit or _unit_in_name(label)
        for own, end, is_sure in suffixes(label):
            sensor = self._sensor_called(_CHANNEL.sub("", own)) or self._sensor_called(own)
            if sensor is not None and (is_sure or is_unit(end, ANY_READING)):
                return sensor, _USUAL, end
        # A number is a name only at the start: "Alarm 101" and "S/N: 101" are no readings.
        named = self._sensors_among(label)
        if len(named) != 1:
            return None
        within = [as_unit(x) for x in re.findall(r"°[CF]\b|(?<=[(\[])[^)\]]*", label)]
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
        """Whether a row with these columns is the header."""
        sensors = sum(name.isdigit() for name in found)
        return found.keys() >= set(self.required) and 2 * sensors >= len(self.sensors)

    def lacking(self, place: str, labels: Sequence[str], word: str = "column") -> NoHeaderError:
        """The fault of a header that is not accepted."""
        shown = listing([label.strip() for label in labels if label.strip()])
        if self.sensors:
            names = ", ".join(self.sensors[:3])
            return NoHeaderError(f"{place}: most sensors ({names}, …) are not among {shown}")
        found = self.matches(labels)
        name = next((name for name in self.required if name not in found), self.required[0])
        return NoHeaderError(
            f"{place}: no {word} '{name}' among {shown}; name it with --column {name}=HEADER"
        )

    def resolve(
        self, labels: Sequence[str], heading: Sequence[list[str]] = ()
    ) -> dict[str, Column]:
        """Return the header's columns. Faults leave the file and the row to the caller.

        The `heading` is the rows between the header and the data, which may tell columns apart.
        """
        found = self.matches(labels)
        for name, header in self.headers.items() if self.is_for_data else ():
            if header and name in self._wanted.values() and not _named(header, labels, None):
                hint = suggestion(header, filter(None, map(str.strip, labels)))
                raise InputError(f"--column {name}={header}: there is no such column; {hint:.300}")
        for name, columns in found.items():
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
        if self.axisymmetric and "x" in found and not self.headers.keys() & {"x", "y"}:
            _check_axis([labels[found[name][0].position].strip() for name in "xy" if name in found])
        return {name: column for name, (column,) in found.items()}


def kind_for(name: str) -> Kind | None:
    """Return what the unit of the column with this name is for; None if it has no unit."""
    if name.isdigit() or name == "std":
        return ANY_READING
    return kind_of(name) if name == "time" or quantity_of(name) in QUANTITIES else None


def _unit_in_name(label: str) -> str:
    """Return the unit in which a sensor's own name ends. The C of TC_C may be an index."""
    ends = (end for _, end, _ in suffixes(label) if len(end) > 1 and is_unit(end, ANY_READING))
    return next(ends, "")


def _told_apart(labels: Sequence[str], heading: Sequence[list[str]], positions: list[int]) -> str:
    shown = [repr(labels[place].strip()) for place in positions]
    for cells in (cells for cells in heading if len(cells) > max(positions)):
        if len({cells[place] for place in positions}) > 1:
            shown = [f"{x} ({cells[place]})" for x, place in zip(shown, positions, strict=True)]
    return " and ".join(shown)


def _check_axis(labels: list[str]) -> None:
    if len(labels) == 2 and re.fullmatch("(?i)x-coordinate", split_unit(labels[0])[0]):
        x, y = labels
        raise InputError(
            f"Fluent has such headers and revolves about x, while other programs revolve about y. "
            f"If x is the axis, add --column 'r={y}'; if y is, add --column 'r={x}'"
        )


def _aliases(label: str, stem: str) -> list[tuple[int, str]]:
    """The names that a logger's label may hold, as "101 <TC1> (C)" does, each with its rank."""
    inner = [text for pair in re.findall(r"<([^>]*)>|\(([^)]*)\)", label) for text in pair if text]
    outer = re.sub(r"\s*<[^>]*>|\s*\(\D[^)]*\)", "", stem)
    # The 1 of "T(1)" is an index, and no sensor's name.
    others = [outer, *(text for text in inner if not text.isdigit())]
    others.append(_CHANNEL.sub("", stem))
    return [(_OWN, label), (_OWN, stem), *((_USUAL, text) for text in others)]


def parse_headers(
    entries: Sequence[str] | Mapping[str, str], axisymmetric: bool = False
) -> dict[str, str]:
    """From the NAME=HEADER of `--column`."""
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
    """For a message."""
    shown = ", ".join(repr(label[:60]) for label in labels[:_MOST_SHOWN])
    return f"{shown} and {len(labels) - _MOST_SHOWN} more" if len(labels) > _MOST_SHOWN else shown


def _named(header: str, labels: Sequence[str], kind: Kind | None) -> list[Column]:
    """The columns with this label; or else with it but for case, spaces and their unit."""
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
