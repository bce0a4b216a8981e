"""A `Request` says which columns to look for in a file, and matches the file's labels to them.

`files/inputs` builds a request for each file, and the reader of every format asks it which of the
file's columns or variables are wanted. These words are used throughout:

- A label is the file's text for a column, such as "Temp [°C]". Its stem is "Temp".
- A name is ours for a column, such as "u". `NAMES` lists them.
- A data logger's table has a column for each sensor. Those get the names "0", "1" and so on, in
  the order of `Request.sensors`, so `name.isdigit()` tells a sensor's column.
- A `Kind` says which dimensions a unit may have. `ANY_READING` allows those of u, ∂u/∂n and a flux.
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
"""These are the names of the quantities that a sensor may read."""
STDS = tuple(f"{name}_std" for name in VALUES)
"""These are the names of the readings' standard deviations."""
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
_MERIDIAN_NAMES = {"r": "x", "z": "y", "nr": "nx", "nz": "ny"}
"""A body of revolution is given in the plane of r and z, which are stored as x and y."""
_SWAPPED_NAMES = {"x": "y", "y": "x", "nx": "ny", "ny": "nx"}
"""This swaps the axes, for files whose axis of revolution is x."""
_CHANNEL_PREFIX = re.compile(r"(?i)^(ch(an(nel)?)?|kanal|sensor|tc)[\s_#.]*(?=\d+$)")
"""This matches the word before a channel's number: "Channel " in "Channel 7", "TC_" in "TC_7"."""
_POSSIBLE_UNIT = re.compile(r"°[CF]\b|(?<=[(\[])[^)\]]*")
"""This matches "°C" or "°F" anywhere, and whatever is in brackets, as "mV" in "TC1 (mV) raw"."""
_WORD_OR_LEADING_NUMBER = re.compile(r"^\d+\b|[^\W\d]\w*")
"""This matches "101" and "TC1" in "101 TC1 7". A later number, as in "Alarm 101", is no name."""
_ENCLOSED = re.compile(r"<([^>]*)>|\(([^)]*)\)")
"""This captures "TC1" in its first group, and "C" in its second, in "101 <TC1> (C)"."""
_ANNOTATION = re.compile(r"\s*<[^>]*>|\s*\(\D[^)]*\)")
"""This matches " <TC1>" and " (left)" in "101 <TC1> (left)", but not the index in "T(1)"."""
_MOST_SHOWN = 12
"""A message lists at most this many labels."""

# A match between a label and a name has one of three ranks, and the lowest wins. What `--column`
# says comes before all three.
_EXACT = 1
"""The label's stem is our name, or the sensor's."""
_ALIAS = 2
"""The label is another program's way to write it, as "Temperature" is for u."""
_MENTIONED = 3
"""The label only has a sensor's name among its words."""


class NoHeaderError(InputError):
    """The file lacks the columns that were asked for, though it may have others."""


class Column(NamedTuple):
    """A column has a position among the labels, a unit, and a sign to multiply its values by."""

    position: int
    unit: str
    sign: float = 1.0


class _Match(NamedTuple):
    """A match gives the name that a label stands for, how well it fits, and the label's unit."""

    name: str
    rank: int
    unit: str


@dataclass(frozen=True)
class Request:
    """A request says what to look for in a file, and how to settle what the file leaves open."""

    required: Sequence[str]
    """These are the names of the columns that the file must have."""
    optional: Sequence[str] = ()
    decimal: str | None = None
    """This is the decimal mark, if `--decimal` states it."""
    sheet: str | None = None
    """This names a workbook's sheet or a MATLAB file's struct."""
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

    def for_columns(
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
        """Tell whether the column with this name holds sensors' readings, which may have gaps."""
        return self.is_for_data and (name.isdigit() or name in VALUES)

    @cached_property
    def swaps_x_and_y(self) -> bool:
        """This is true if `--column` says that the files' x is the axis of revolution.

        Fluent's files are like that.
        """
        letters = {name: axis_letter(self.headers.get(name, "")) for name in "xy"}
        return self.axisymmetric and (letters["x"] == "y" or letters["y"] == "x")

    @cached_property
    def _wanted(self) -> dict[str, str]:
        """This maps each wanted name without its underscores, such as "ustd", to the name."""
        return {name.replace("_", ""): name for name in (*self.required, *self.optional)}

    @cached_property
    def _sensors(self) -> dict[str, str]:
        """This maps each sensor, as written and without case or spaces, to its column's name."""
        loose = {loosely(sensor): str(index) for index, sensor in enumerate(self.sensors)}
        exact = {sensor: str(index) for index, sensor in enumerate(self.sensors)}
        return loose | exact

    def matches(self, labels: Sequence[str]) -> dict[str, list[Column]]:
        """Return, for each wanted name that some label matches, the columns that match it best."""
        matched = self._chosen_by_user(labels)
        taken = {column.position for columns in matched.values() for column in columns}
        declared_absent = {name for name, header in self.headers.items() if not header}
        settled = matched.keys() | declared_absent

        best_ranks: dict[str, int] = {}
        first_axis = first_axis_number(labels)
        for position, label in enumerate(labels):
            match = self._match(label, first_axis)
            if match is None or match.name in settled or position in taken:
                continue
            column = Column(position, match.unit)
            if match.name not in best_ranks or match.rank < best_ranks[match.name]:
                best_ranks[match.name] = match.rank
                matched[match.name] = [column]
            elif match.rank == best_ranks[match.name]:
                matched[match.name].append(column)

        # Where some sensors' names stand alone, a label such as "TC1 alarm" is no reading.
        if any(name.isdigit() and rank < _MENTIONED for name, rank in best_ranks.items()):
            for name, rank in best_ranks.items():
                if rank == _MENTIONED:
                    del matched[name]
        return matched

    def first_positions(self, labels: Sequence[str]) -> dict[str, int]:
        """Return, for each name that some label matches, the position of its first best match."""
        return {name: columns[0].position for name, columns in self.matches(labels).items()}

    def _chosen_by_user(self, labels: Sequence[str]) -> dict[str, list[Column]]:
        """Return the columns that `--column` picks for wanted names, where the file has them."""
        chosen = {}
        for name, header in self.headers.items():
            if header and name in self._wanted.values():
                columns = _columns_labelled(header, labels, kind_for(name))
                if columns:
                    chosen[name] = columns
        return chosen

    def _match(self, label: str, first_axis: int) -> _Match | None:
        """Return the wanted column that a label stands for, or None.

        `first_axis` is the number, 0 or 1, that the file gives to x in labels such as "Points:0".
        """
        label = unicodedata.normalize("NFC", label).strip()
        stem, unit = split_unit(label)
        if self.sensors:
            match = self._match_sensor(label, stem, unit)
            if match:
                return match
        if label[:1].isdigit():
            return None
        name, rank = self._name_of_stem(stem, unit, first_axis)
        if name:
            return _Match(name, rank, unit)
        # The unit may follow without brackets, as in "x_mm".
        for start, end, is_surely_unit in suffixes(PARAMETER.sub("", label)):
            name, _ = self._name_of_stem(start, end, first_axis)
            if not name:
                continue
            kind = kind_for(name)
            if kind and (is_surely_unit or is_unit(end, kind)):
                return _Match(name, _ALIAS, end)
        return None

    def _match_sensor(self, label: str, stem: str, unit: str) -> _Match | None:
        """Return the sensor's column that a label stands for, or None.

        `stem` and `unit` are the label's parts before and inside its last brackets.
        """
        if is_time(label) and unit and label not in self._sensors:
            return None
        for rank, text in _possible_sensors(label, stem):
            name = self._sensor_called(text)
            if name is None:
                continue
            # Brackets that are part of the sensor's name hold a unit only if it is a known one.
            if text in (label, unit) and not is_unit(unit, ANY_READING):
                return _Match(name, rank, "")
            return _Match(name, rank, unit or _unit_in_name(label))
        # The unit may follow without brackets, as in "TC1_degC".
        for start, end, is_surely_unit in suffixes(label):
            name = self._sensor_called(_CHANNEL_PREFIX.sub("", start)) or self._sensor_called(start)
            if name is not None and (is_surely_unit or is_unit(end, ANY_READING)):
                return _Match(name, _ALIAS, end)
        mentioned = self._sensors_among(label)
        if len(mentioned) != 1:
            return None
        return _Match(mentioned.pop(), _MENTIONED, self._unit_among_words(label))

    def _unit_among_words(self, label: str) -> str:
        """Return the unit in a long label such as "TC1 (°C) average", or "".

        A known unit in brackets comes first, then one at the end, then any other text in brackets.
        """
        texts = [as_unit(text) for text in _POSSIBLE_UNIT.findall(label)]
        texts = [text for text in texts if text and not self._sensors_among(text)]
        known = [text for text in texts if is_unit(text, ANY_READING)]
        at_end = [end for _, end, _ in suffixes(label) if is_unit(end, ANY_READING)]
        candidates = known + at_end + texts
        return candidates[0] if candidates else ""

    def _sensor_called(self, text: str) -> str | None:
        """Return the column's name for the sensor that is called `text`, or None."""
        return self._sensors.get(text, self._sensors.get(loosely(text)))

    def _sensors_among(self, text: str) -> set[str]:
        """Return the columns' names for the sensors that are among a text's words."""
        words = _WORD_OR_LEADING_NUMBER.findall(text)
        return {self._sensors[word] for word in map(loosely, words) if word in self._sensors}

    def _name_of_stem(self, stem: str, unit: str, first_axis: int) -> tuple[str | None, int]:
        """Return the wanted name for a label's stem or None, and the rank of the match."""
        plain = plain_form(stem)
        rank = _EXACT
        letter = coordinate_of(plain, first_axis)
        if letter:
            plain = letter
            rank = _ALIAS
        elif plain == "reltime":
            plain = "time"
            rank = _ALIAS
        elif is_field(stem, unit):
            plain = "u"
            rank = _ALIAS
        elif plain in ("sensor", "label", "channel", "id"):
            plain = "name"
            rank = _ALIAS
        if self.swaps_x_and_y:
            plain = _SWAPPED_NAMES.get(plain, plain)
        if self.axisymmetric:
            plain = _MERIDIAN_NAMES.get(plain, plain)
        return self._wanted.get(plain), rank

    def accepts(self, found: Mapping[str, object]) -> bool:
        """Tell whether a row with these columns is the header.

        It must have all required columns and at least half of the sensors.
        """
        sensors = sum(name.isdigit() for name in found)
        return found.keys() >= set(self.required) and 2 * sensors >= len(self.sensors)

    def missing_column_error(
        self, place: str, labels: Sequence[str], word: str = "column"
    ) -> NoHeaderError:
        """Return the error for a header that is not accepted.

        `place` names the file and the row, and `word` is the format's word for a column.
        """
        shown = listing([label.strip() for label in labels if label.strip()])
        if self.sensors:
            names = ", ".join(self.sensors[:3])
            return NoHeaderError(f"{place}: most sensors ({names}, …) are not among {shown}")
        matched = self.matches(labels)
        missing = [name for name in self.required if name not in matched]
        name = missing[0] if missing else self.required[0]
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
        if self.is_for_data:
            self._check_chosen_exist(labels)
        resolved = {}
        for name, columns in matched.items():
            if len(columns) > 1:
                shown = _told_apart(labels, heading, [column.position for column in columns])
                raise self._ambiguous(name, shown)
            resolved[name] = columns[0]
        is_axis_stated = "x" in self.headers or "y" in self.headers
        if self.axisymmetric and not is_axis_stated and "x" in resolved and "y" in resolved:
            x_label = labels[resolved["x"].position].strip()
            y_label = labels[resolved["y"].position].strip()
            _check_axis(x_label, y_label)
        return resolved

    def _check_chosen_exist(self, labels: Sequence[str]) -> None:
        """Refuse a `--column` whose label the file lacks."""
        for name, header in self.headers.items():
            is_wanted = name in self._wanted.values()
            if header and is_wanted and not _columns_labelled(header, labels, None):
                hint = suggestion(header, [label.strip() for label in labels if label.strip()])
                raise InputError(f"--column {name}={header}: there is no such column; {hint:.300}")

    def _ambiguous(self, name: str, shown: str) -> InputError:
        """Return the error for a name that several labels, listed in `shown`, match equally."""
        if name.isdigit():
            return InputError(
                f"the sensor {self.sensors[int(name)]} has columns {shown}; delete all but "
                "one, or export a single value for each scan"
            )
        return InputError(
            f"the column {name} appears twice, as {shown}; say which it is with "
            f"--column {name}=HEADER"
        )


def kind_for(name: str) -> Kind | None:
    """Return the kind of unit that the column with this name takes; None if it has no unit."""
    if name.isdigit() or name == "std":
        return ANY_READING
    if name == "time" or quantity_of(name) in QUANTITIES:
        return kind_of(name)
    return None


def _unit_in_name(label: str) -> str:
    """Return the unit in which a sensor's name ends, as in TC_degC, or "".

    A single letter does not count, since the C of TC_C may be an index.
    """
    for _, end, _ in suffixes(label):
        if len(end) > 1 and is_unit(end, ANY_READING):
            return end
    return ""


def _told_apart(labels: Sequence[str], heading: Sequence[list[str]], positions: list[int]) -> str:
    """List the labels at `positions` for a message, with the heading's cells where they differ."""
    shown = [repr(labels[position].strip()) for position in positions]
    for cells in heading:
        if len(cells) <= max(positions):
            continue
        details = [cells[position] for position in positions]
        if len(set(details)) > 1:
            shown = [f"{text} ({detail})" for text, detail in zip(shown, details, strict=True)]
    return " and ".join(shown)


def _check_axis(x_label: str, y_label: str) -> None:
    """Refuse Fluent's labels for the coordinates, which leave the axis of revolution in doubt."""
    x_stem, _ = split_unit(x_label)
    if re.fullmatch("(?i)x-coordinate", x_stem):
        raise InputError(
            f"Fluent has such headers and revolves about x, while other programs revolve about y. "
            f"If x is the axis, add --column 'r={y_label}'; if y is, add --column 'r={x_label}'"
        )


def _possible_sensors(label: str, stem: str) -> list[tuple[int, str]]:
    """Return the parts of a label such as "101 <TC1> (C)" that may name a sensor, with ranks."""
    aliases = [_ANNOTATION.sub("", stem)]
    for in_angles, in_parentheses in _ENCLOSED.findall(label):
        enclosed = in_angles or in_parentheses
        if enclosed and not enclosed.isdigit():  # the 1 of "T(1)" is an index
            aliases.append(enclosed)
    aliases.append(_CHANNEL_PREFIX.sub("", stem))
    return [(_EXACT, label), (_EXACT, stem)] + [(_ALIAS, alias) for alias in aliases]


def parse_headers(
    entries: Sequence[str] | Mapping[str, str], axisymmetric: bool = False
) -> dict[str, str]:
    """Return the label for each name, from the NAME=HEADER entries of `--column`."""
    if isinstance(entries, Mapping):
        entries = [f"{name}={header or ''}" for name, header in entries.items()]
    headers: dict[str, str] = {}
    for entry in entries:
        name, equals, header = entry.partition("=")
        name = name.strip()
        header = header.strip()
        if not equals:
            raise InputError(f"--column {entry}: write NAME=HEADER, such as u=Temperature")
        if axisymmetric:
            name = _MERIDIAN_NAMES.get(name, name)
        if name not in NAMES:
            raise InputError(f"--column {entry}: unknown name '{name}'; {suggestion(name, NAMES)}")
        if name in headers or (header and header in headers.values()):
            raise InputError(f"--column {entry}: that name or header is given twice")
        headers[name] = header
    return headers


def listing(labels: Sequence[str]) -> str:
    """Quote the first few labels for a message, and count the rest."""
    shown = ", ".join(repr(label[:60]) for label in labels[:_MOST_SHOWN])
    if len(labels) > _MOST_SHOWN:
        shown += f" and {len(labels) - _MOST_SHOWN} more"
    return shown


def _columns_labelled(header: str, labels: Sequence[str], kind: Kind | None) -> list[Column]:
    """Return the columns whose label is `header`, with their units if they take a `kind` of unit.

    A leading minus that is not part of the label gives the sign −1.
    """
    sign = 1.0
    positions = _positions_of(header, labels)
    if not positions and header.startswith("-"):
        sign = -1.0
        positions = _positions_of(header[1:].strip(), labels)
    columns = []
    for position in positions:
        unit = unit_in(labels[position], kind) if kind else ""
        columns.append(Column(position, unit, sign))
    return columns


def _positions_of(header: str, labels: Sequence[str]) -> list[int]:
    """Return the positions of the labels that equal `header`.

    If there are none, case and spaces are ignored, and then the labels' units too.
    """
    exact = [position for position, label in enumerate(labels) if label.strip() == header]
    if exact:
        return exact
    wanted = loosely(header)
    loose = [position for position, label in enumerate(labels) if loosely(label) == wanted]
    if loose:
        return loose
    stems = [stem for stem, _ in map(split_unit, labels)]
    return [position for position, stem in enumerate(stems) if loosely(stem) == wanted]
