"""This module splits a column's label into stem and unit, and recognizes axes, fields and times.

A label is a file's text for a column. That of "Temp [°C]" has the stem "Temp" and the unit "°C".
`Request.matches` calls these functions to decide what each label stands for. Several patterns apply
to a stem's `plain_form`, which has only lower-case letters and digits.

A `Kind` says which dimensions a unit may have, and `is_unit(text, kind)` tells whether a text is a
known unit of that kind.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from ..units.spelling import KINDS, Kind, is_unit
from .numbers import as_written

_AXIS_LETTERS = {"axial": "z", "radial": "r"}
PARAMETER = re.compile(r"\s*@\s*(.*)$")
"""This matches " @ t=60" in "T (K) @ t=60", by which COMSOL gives the time or a swept parameter."""
ZONE = re.compile(r"(?i)[\s,(\[]*\b(?:UTC|GMT)\s*(?:([-+−])\s*(\d\d?):?(\d\d)?)?\b[)\]]?")
"""This matches a zone such as " (UTC+02:00)" or "GMT", and captures its sign, hours and minutes."""
_UNIT = re.compile(r"\s*(?:\[([^\]]*)\]|\{([^}]*)\}|\(((?:[^()]|\([^()]*\))*)\))\s*$")
"""This matches the brackets at a label's end: "[K]", "{K}" or "(W/(m K))".

It has a group for each of the three sorts of bracket.
"""
_BEFORE_UNIT = re.compile(r"\s*/\s*|_|\s+in\s+|,?\s+")
"""This matches what stands between x and mm in "x / mm", "x_mm", "x in mm", "x, mm" and "x mm"."""
_LONE_LETTERS = "KCFVmsh"
"""These single letters may be a unit at a label's end. Any other is an index, as in T_f."""
_POSITION_WORD = "(?:coord(?:inate)?s?|pos(?:ition)?|loc(?:ation)?|points?)"
_AXIS = re.compile(rf"{_POSITION_WORD}([xyzr])|([xyzr]|axial|radial){_POSITION_WORD}")
"""This matches "positionx", "xcoordinate" or "radiallocation", and captures the axis."""
_NUMBERED_AXIS = re.compile(rf"{_POSITION_WORD}(?:coor)?([0-3])")
"""This matches "points0", "coordinate1" or "coordcoor2", and captures the number."""
_FIELDS = re.compile(r"(static|wall)?temp(eratur[ea]?)?|(electric)?potential|volt(s|age)|phi")
"""This matches other programs' names for u, such as "statictemperature" or "voltage"."""
_TIMES = re.compile(
    r"t|(date)?time(stamp|step|value|index)?|date|frame|step|(elapsed|flow|abs)time|elapsed|xvalue"
    r"|(uhr)?zeit|zeitstempel|datum(uhr)?(zeit)?|temps|tiempo|fecha"
)
"""This matches names for the time in several languages, such as "timestamp" or "uhrzeit"."""
_COUNTS = re.compile(r"frame|step|time(step|index)")
"""This matches those of the names that only number the frames, such as "timestep"."""
_CHANNEL_TIME = re.compile(r"(?i)time ?(stamp)?|seconds")
"""This matches the bracketed word in a label such as "101 (Time stamp)".

Some scanners write such a column of times beside each channel's readings.
"""


def split_unit(label: str) -> tuple[str, str]:
    """Return a label's stem and bracketed unit, such as "U_std" and "K" for "U_std [K]"."""
    label = PARAMETER.sub("", label)
    match = _UNIT.search(label)
    if match is None:
        return label.strip(), ""
    stem = label[: match.start()].strip()
    in_brackets = match[match.lastindex or 0]  # the one group that took part in the match
    return stem, as_unit(in_brackets.strip())


def as_unit(text: str) -> str:
    """Return the text, or "" if it is an index such as "1" or a dash, which state no unit."""
    return "" if re.fullmatch(r"[-–\d]*", text) else text


def unbracketed(cell: str) -> str:
    """Return a cell without the punctuation and brackets around it: "K" for "- [K] -"."""
    cell = cell.strip(" -=:")
    ends = cell[:1] + cell[-1:]
    return cell[1:-1].strip() if ends in ("()", "[]") else cell


def suffixes(label: str) -> Iterator[tuple[str, str, bool]]:
    """Yield each split of a label into a start and an end that may be a unit, as in T_degC.

    The third item tells whether the end is surely a unit, as a slash between spaces shows.
    """
    for separator in _BEFORE_UNIT.finditer(label, 1):
        start = label[: separator.start()]
        end = label[separator.end() :]
        is_surely_unit = separator[0] == " / "
        if end and (len(end) > 1 or end in _LONE_LETTERS or is_surely_unit):
            yield start, end, is_surely_unit


def unit_in(label: str, kind: Kind) -> str:
    """Return the unit in a label's last brackets, or else one of that kind in which it ends."""
    _, unit = split_unit(label)
    if unit:
        return unit
    for _, end, is_surely_unit in suffixes(label.strip()):
        if is_surely_unit or is_unit(end, kind):
            return end
    return ""


def is_field(stem: str, unit: str) -> bool:
    """Tell whether a label's stem is some program's name for u, a temperature or a potential.

    "T" is a temperature and "t" a time, unless the unit says otherwise. "V" with a unit such as
    "m/s" is a velocity.
    """
    if stem in ("T", "V"):
        return "/" not in unit and not is_unit(unit, KINDS["time"])
    if stem == "t":
        return is_unit(unit, Kind(("K",)))
    return _FIELDS.fullmatch(plain_form(stem)) is not None


def is_time(label: str) -> bool:
    """Tell whether a label stands for a time, a date or the number of a frame."""
    stem, unit = split_unit(ZONE.sub("", label))
    if _CHANNEL_TIME.fullmatch(unit):
        return True
    for start, end, is_surely_unit in [(stem, unit, True), *suffixes(stem)]:
        if not _TIMES.fullmatch(plain_form(start)):
            continue
        if (is_surely_unit or is_unit(end, KINDS["time"])) and not is_field(start, end):
            return True
    return False


def is_count(label: str) -> bool:
    """Tell whether a column that is like a time only numbers the frames."""
    return _COUNTS.fullmatch(plain_form(label)) is not None


def axis_letter(label: str) -> str:
    """Return the letter of the coordinate that a label stands for, or else its plain stem."""
    plain = _plain_stem(label)
    return coordinate_of(plain) or plain


def coordinate_of(plain: str, first: int = 0) -> str:
    """Return the axis, such as "x", for another tool's "xlocation" or "points0"; else "".

    Numbered axes are counted from `first`.
    """
    numbered = _NUMBERED_AXIS.fullmatch(plain)
    if numbered:
        letters_by_number = dict(enumerate("xyz", first))
        return letters_by_number.get(int(numbered[1]), "")
    named = _AXIS.fullmatch(plain)
    if named is None:
        return ""
    axis = named[1] or named[2]
    return _AXIS_LETTERS.get(axis, axis)


def first_axis_number(labels: Sequence[str]) -> int:
    """Return 1 if a header numbers its coordinates from 1, as Elmer and Abaqus do; else 0."""
    stems = [_plain_stem(label) for label in labels if "coor" in label.lower()]
    numbers = {match[1] for match in map(_NUMBERED_AXIS.fullmatch, stems) if match}
    return 1 if "1" in numbers and "0" not in numbers else 0


def _plain_stem(label: str) -> str:
    stem, _ = split_unit(label)
    return plain_form(stem)


def plain_form(text: str) -> str:
    """Return the text in lower case, with only its letters and digits, and d for ∂."""
    return re.sub(r"[\W_]", "", text.lower().replace("∂", "d"))


def loosely(text: str) -> str:
    """Return the text in a form for comparisons that ignore case and spaces."""
    normalized = unicodedata.normalize("NFC", as_written(text))
    return "".join(normalized.casefold().split())
