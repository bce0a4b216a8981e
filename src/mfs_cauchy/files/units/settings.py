"""This module applies `--unit NAME=UNIT`, which states a unit in place of what the files say.

Each table of a measurement is passed through one `Settings` after it is read, the data first. Units
are still plain text here. A setting's name is x, u, dudn, flux or time, and it covers all columns
of that dimension: x covers y, and u covers u_std.
"""

from collections.abc import Mapping, MutableMapping

from .given import kind_of, setting_of
from .spelling import read_unit


class Settings:
    """The settings of `--unit` replace the units of the data.

    Another file, or a column of noise, keeps a unit that it states if that is understood, unless
    the same text was replaced in the data.
    """

    def __init__(self, texts: Mapping[str, str] | None = None) -> None:
        self._texts = texts or {}
        self._replaced: set[tuple[str, str]] = set()  # (setting, the text that the data had)
        self._used: set[str] = set()

    def unit_text(self, name: str, stated: str, is_data: bool) -> str:
        """Return the unit to take for the column `name`, whose file gives it the unit `stated`.

        `is_data` is true for the files of the readings and the sensors, and false for others, such
        as outlines.
        """
        setting = setting_of(name)
        if setting is None or setting not in self._texts:
            return stated
        is_noise = name.endswith("_std")
        if is_data and not is_noise:
            self._replaced.add((setting, stated))
        elif stated and (setting, stated) not in self._replaced:
            if stated == "%" or read_unit(stated, kind_of(name)).is_understood:
                return stated
        elif is_noise and not stated:
            return stated  # it will take the unit of its readings
        self._used.add(setting)
        return self._texts[setting]

    def apply(self, units: MutableMapping[str, str], names: list[str], is_data: bool) -> list[str]:
        """Change the units of a table's columns in place, and return the names of those changed."""
        changed = []
        # The noise comes last, since its unit depends on what was replaced in the readings.
        for name in sorted(names, key=lambda name: name.endswith("_std")):
            stated = units.get(name, "")
            text = self.unit_text(name, stated, is_data)
            if text != stated:
                units[name] = text
                changed.append(name)
        return changed

    def warnings(self) -> list[str]:
        """Return a warning for each setting that no file has used."""
        return [
            f"--unit {name}={text} is not used, since no file has plain numbers for {name}"
            for name, text in self._texts.items()
            if name not in self._used
        ]
