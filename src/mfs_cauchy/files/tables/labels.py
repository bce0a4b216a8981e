"""This module splits a column's label into stem and unit, and recognizes axes, fields and times."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from ..units.spelling import KINDS, Kind, is_unit
from .numbers import as_written

_LETTERS = {"axial": "z", "radial": "r"}
PARAMETER = re.compile(r"\s*@\s*(.*)$")
"""This matches the end of a COMSOL label, which gives the time or another swept parameter."""
ZONE = re.compile(r"(?i)[\s,(\[]*\b(?:UTC|GMT)\s*(?:([-+−])\s*(\d\d?):?(\d\d)?)?\b[)\]]?")
_UNIT = re.compile(r"\s*(?:\[([^\]]*)\]|\{([^}]*)\}|\(((?:[^()]|\([^()]*\))*)\))\s*$")
"""This matches a label's last pair of brackets, which may hold another pair."""
_BEFORE_UNIT = re.compile(r"\s*/\s*|_|\s+in\s+|,?\s+")
_LONE_LETTERS = "KCFVmsh"
"""These single letters may be a unit at a label's end. Any other is an index, as in T_f."""
_PLACE = "(?:coord(?:inate)?s?|pos(?:ition)?|loc(?:ation)?|points?)"
_AXIS = re.compile(rf"{_PLACE}([xyzr])|([xyzr]|axial|radial){_PLACE}")
_NUMBERED_AXIS = re.compile(rf"{_PLACE}(?:coor)?([0-3])")
_FIELDS = re.compile(r"(static|wall)?temp(eratur[ea]?)?|(electric)?potential|volt(s|age)|phi")
_TIMES = re.compile(
    r"t|(date)?time(stamp|step|value|index)?|date|frame|step|(elapsed|flow|abs)time|elapsed|xvalue"
    r"|(uhr)?zeit|zeitstempel|datum(uhr)?(zeit)?|temps|tiempo|fecha"
)
_COUNTS = re.compile(r"frame|step|time(step|index)")
_OF_CHANNEL = re.compile(r"(?i)time ?(stamp)?|seconds")
"""This matches the bracketed word that marks a channel's own time, beside its reading.

Some scanners write such a time for each channel.
"""


def split_unit(label: str) -> tuple[str, str]:
    """Return a label's stem and bracketed unit, such as "U_std" and "K" for "U_std [K]"."""
    label = PARAMETER.sub("", label)
    match = _UNIT.search(label)
    if match is None:
        return label.strip(), ""
    return label[: match.start()].strip(), as_unit(match[match.lastindex or 0].strip())


def as_unit(text: str) -> str:
    """Return the text, unless it is an index or a dash, which state no unit."""
    return "" if re.fullmatch(r"[-–\d]*", text) else text


def unbracketed(cell: str) -> str:
    cell = cell.strip(" -=:")
    return cell[1:-1].strip() if cell[:1] + cell[-1:] in ("()", "[]") else cell


def suffixes(label: str) -> Iterator[tuple[str, str, bool]]:
    """Yield each split of a label into a stem and an end that may be a unit, as in T_degC.

    The third item tells whether a slash between spaces shows that the end is a unit.
    """
    for separator in _BEFORE_UNIT.finditer(label, 1):
        end = label[separator.end() :]
        if end and (len(end) > 1 or end in _LONE_LETTERS or separator[0] == " / "):
            yield label[: separator.start()], end, separator[0] == " / "


def unit_in(label: str, kind: Kind) -> str:
    """Return the unit in a label's last brackets, or else one of that kind in which it ends."""
    ends = (end for _, end, is_sure in suffixes(label.strip()) if is_sure or is_unit(end, kind))
    return split_unit(label)[1] or next(ends, "")


def is_field(stem: str, unit: str) -> bool:
    """Tell whether a label's stem is some tool's name for a temperature or a potential.

    Case tells T from t, unless the unit does.
    """
    if stem in ("T", "V"):
        return "/" not in unit and not is_unit(unit, KINDS["time"])
    if stem == "t":
        return is_unit(unit, Kind(("K",)))
    return _FIELDS.fullmatch(plain_form(stem)) is not None


def is_time(label: str) -> bool:
    stem, unit = split_unit(ZONE.sub("", label))
    if _OF_CHANNEL.fullmatch(unit):
        return True
    for start, end, is_sure in [(stem, unit, True), *suffixes(stem)]:
        is_named = _TIMES.fullmatch(plain_form(start)) is not None
        if is_named and (is_sure or is_unit(end, KINDS["time"])) and not is_field(start, end):
            return True
    return False


def is_count(label: str) -> bool:
    """Tell whether a column that is like a time only numbers the frames."""
    return _COUNTS.fullmatch(plain_form(label)) is not None


def axis_letter(label: str) -> str:
    """Return the letter of the coordinate that a label stands for, or else its plain stem."""
    return coordinate_of(plain := plain_form(split_unit(label)[0])) or plain


def coordinate_of(plain: str, first: int = 0) -> str:
    """Return the axis, such as "x", for another tool's "xlocation" or "points0"; else "".

    Numbered axes are counted from `first`.
    """
    numbered = _NUMBERED_AXIS.fullmatch(plain)
    if numbered:
        return dict(enumerate("xyz", first)).get(int(numbered[1]), "")
    axis = _AXIS.fullmatch(plain)
    return _LETTERS.get(letter := axis[1] or axis[2], letter) if axis else ""


def first_axis_number(labels: Sequence[str]) -> int:
    """Return 1 if a header numbers its coordinates from 1, as Elmer and Abaqus do; else 0."""
    plain = [plain_form(split_unit(label)[0]) for label in labels if "coor" in label.lower()]
    numbers = {match[1] for match in map(_NUMBERED_AXIS.fullmatch, plain) if match}
    return int("1" in numbers and "0" not in numbers)


def plain_form(text: str) -> str:
    """Return the text in lower case, with only its letters and digits, and d for ∂."""
    return re.sub(r"[\W_]", "", text.lower().replace("∂", "d"))


def loosely(text: str) -> str:
    """Return the text in a form for comparisons that ignore case and spaces."""
    return "".join(unicodedata.normalize("NFC", as_written(text)).casefold().split())
